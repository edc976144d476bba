//! For many bins that are all alike: the linear programme of Gilmore and Gomory, which mixes ways
//! to fill a bin. When no mix is small enough, no packing is. Otherwise the patterns that the mix
//! uses most are fixed, and the programme is solved again for the rest.

mod knapsack;
mod remainder;
mod simplex;

use super::{Problem, PseudoRandom, StepBudget, Verdict};
use remainder::Remainder;
use simplex::Simplex;

/// What rounding may add to a number of bins.
const ROUNDING: f64 = 1e-3;

/// Places the `count` largest items. The bins must be alike, and no item heavier than their room.
pub fn search(
    problem: &Problem,
    count: usize,
    random: &mut PseudoRandom,
    budget: &mut StepBudget,
) -> Verdict<Vec<usize>> {
    let remainder =
        Remainder::new(&problem.least[..count], problem.bins.len(), problem.bins[0].room);
    let mut levels = match Level::solve(remainder, budget) {
        Verdict::Fits(root) => vec![root],
        Verdict::Impossible => return Verdict::Impossible,
        Verdict::Unknown => return Verdict::Unknown,
    };
    while let Some(level) = levels.last().filter(|_| !budget.is_spent()) {
        let rest = level.remainder.without(&level.choose(random), budget);
        if rest.kinds.is_empty() {
            return Verdict::Fits(rest.bin_of);
        }
        match Level::solve(rest, budget).fit() {
            Some(deeper) => levels.push(deeper),
            None => levels.truncate(1 + random.below(levels.len())),
        }
    }
    Verdict::Unknown
}

/// A remainder, and a mix of its patterns that needs no more bins than it has.
struct Level {
    remainder: Remainder,
    /// Each pattern in use, and how often it is used.
    mix: Vec<(usize, f64)>,
}

impl Level {
    fn solve(mut remainder: Remainder, budget: &mut StepBudget) -> Verdict<Self> {
        // The last improvements take longest to find, and are not needed while there is room.
        let good_enough = remainder.load().midpoint(remainder.bins as f64) + ROUNDING;
        let mut simplex = Simplex::new(&remainder, budget);
        loop {
            simplex.optimise(&remainder, budget);
            if budget.is_spent() || simplex.bins() <= good_enough {
                break;
            }
            let offer = knapsack::search(&remainder, &simplex.prices, budget);
            if offer.least_bins > remainder.bins as u64 {
                return Verdict::Impossible;
            }
            if offer.patterns.is_empty() {
                break;
            }
            remainder.patterns.extend(offer.patterns);
        }
        if simplex.bins() <= remainder.bins as f64 + ROUNDING {
            Verdict::Fits(Self { remainder, mix: simplex.mix().collect() })
        } else {
            Verdict::Unknown
        }
    }

    /// Most of the whole patterns, and one of the larger fractions. Chance varies each new try.
    fn choose(&self, random: &mut PseudoRandom) -> Vec<usize> {
        let mut chosen = Vec::new();
        let mut best = None;
        for &(pattern, amount) in &self.mix {
            let whole = (amount + ROUNDING) as usize;
            chosen.extend((0..whole).filter(|_| random.below(4) > 0).map(|_| pattern));
            let fraction = (amount - whole as f64).max(0.0);
            let score = (fraction * (100 + random.below(150)) as f64) as usize;
            best = best.max(Some((score, pattern)));
        }
        let fraction = best.filter(|&(score, _)| score > 0 || chosen.is_empty());
        chosen.extend(fraction.map(|(_, pattern)| pattern));
        chosen
    }
}
