//! Decides whether whole items fit given bins: bounds, best fit, exact search, local search, patterns.

mod best_fit;
mod bounds;
mod budget;
mod completion;
mod exchange;
mod patterns;
#[cfg(test)]
mod tests;

use crate::value::total;
pub use budget::{PseudoRandom, StepBudget};

/// The weight of an item in a bin that cannot take it at all.
pub const NEVER: u64 = 1 << 60;

/// The searches recurse or scan per item, so only this many of the largest take part.
const SEARCHED_ITEMS: usize = 600;

/// How many bins each turn of the local search holds back, as tuned on generated instances.
const SPARE_BINS: [usize; 6] = [4, 3, 5, 6, 4, 5];

/// A local search that has not succeeded in this many steps does better to start again.
const LONGEST_WALK: u64 = 20_000_000;

/// The searches settle most problems within these steps, sooner than patterns would.
const FIRST_TURNS: u64 = 10_000_000;

/// A drive as the solver sees it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Bin {
    /// Which row of weights applies: a file takes more room on one file system than another.
    pub class: usize,
    pub room: u64,
}

/// Whether the items fit the bins.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Verdict<T> {
    Fits(T),
    /// Proven.
    Impossible,
    /// The budget ran out.
    Unknown,
}

impl<T> Verdict<T> {
    pub fn fit(self) -> Option<T> {
        if let Self::Fits(value) = self { Some(value) } else { None }
    }

    fn or_else(self, next: impl FnOnce() -> Self) -> Self {
        if let Self::Unknown = self { next() } else { self }
    }

    pub fn map<U>(self, change: impl FnOnce(T) -> U) -> Verdict<U> {
        match self {
            Self::Fits(value) => Verdict::Fits(change(value)),
            Self::Impossible => Verdict::Impossible,
            Self::Unknown => Verdict::Unknown,
        }
    }
}

/// The items, sorted with the heaviest first, and their bins.
struct Problem<'a> {
    weights: Vec<Vec<u64>>,
    /// Each item's weight in the bin that suits it best.
    least: Vec<u64>,
    bins: &'a [Bin],
    one_class: bool,
}

impl Problem<'_> {
    fn weight(&self, bin: usize, item: usize) -> u64 {
        self.weights[self.bins[bin].class][item]
    }

    /// The room that stays empty once the `count` largest items are placed.
    fn slack(&self, count: usize) -> Option<u64> {
        let room = total(self.bins.iter().map(|bin| bin.room));
        room.checked_sub(total(self.least[..count].iter().copied()))
    }
}

/// Gives the bin of each item. `weights` has one row per class and one column per item.
pub fn solve(weights: &[Vec<u64>], bins: &[Bin], budget: &mut StepBudget) -> Verdict<Vec<usize>> {
    let count = weights.first().map_or(0, Vec::len);
    let mut classes: Vec<usize> = bins.iter().map(|bin| bin.class).collect();
    classes.sort_unstable();
    classes.dedup();
    let least_of = |item: usize| classes.iter().map(|&class| weights[class][item]).min();
    let least: Vec<u64> = (0..count).map(|item| least_of(item).unwrap_or(NEVER)).collect();
    let mut order: Vec<usize> = (0..count).collect();
    order.sort_by_key(|&item| std::cmp::Reverse(least[item]));
    let sorted = |row: &Vec<u64>| order.iter().map(|&item| row[item]).collect();
    let problem = Problem {
        weights: weights.iter().map(sorted).collect(),
        least: sorted(&least),
        bins,
        one_class: classes.len() == 1,
    };
    budget.spend(count * (32 + bins.len()));
    solve_sorted(&problem, budget).map(|bin_by_rank| {
        let mut bin_by_item = vec![0; count];
        for (item, bin) in order.iter().zip(bin_by_rank) {
            bin_by_item[*item] = bin;
        }
        bin_by_item
    })
}

fn solve_sorted(problem: &Problem, budget: &mut StepBudget) -> Verdict<Vec<usize>> {
    if bounds::refute(problem) {
        return Verdict::Impossible;
    }
    if let Ok(packing) = best_fit::extend(problem, Vec::new()) {
        return Verdict::Fits(packing);
    }
    let count = problem.least.len().min(SEARCHED_ITEMS);
    let random = &mut PseudoRandom::default();
    if problem.bins.array_windows().any(|[one, next]| one != next) {
        return take_turns(problem, count, random, budget);
    }
    budget
        .share(FIRST_TURNS, |budget| take_turns(problem, count, random, budget))
        .or_else(|| {
            budget
                .share(budget.left() / 3 * 2, |budget| by_patterns(problem, count, random, budget))
        })
        .or_else(|| take_turns(problem, count, random, budget))
}

/// Tries the large items alone first: small ones multiply the patterns, and mostly find a gap.
fn by_patterns(
    problem: &Problem,
    most: usize,
    random: &mut PseudoRandom,
    budget: &mut StepBudget,
) -> Verdict<Vec<usize>> {
    let room = problem.bins.first().map_or(0, |bin| bin.room);
    let heavier_than = |limit: u64| problem.least[..most].partition_point(|&it| it > limit);
    let large = heavier_than(room / 8);
    let all = heavier_than(0);
    let mut attempt =
        |count, budget: &mut StepBudget| match patterns::search(problem, count, random, budget) {
            Verdict::Fits(start) => with_the_rest(problem, start),
            other => other,
        };
    let first = if large == 0 || large == all {
        Verdict::Unknown
    } else {
        budget.share(budget.left() / 4, |budget| attempt(large, budget))
    };
    first.or_else(|| attempt(all, budget))
}

fn with_the_rest(problem: &Problem, start: Vec<usize>) -> Verdict<Vec<usize>> {
    best_fit::extend(problem, start).map_or(Verdict::Unknown, Verdict::Fits)
}

fn take_turns(
    problem: &Problem,
    count: usize,
    random: &mut PseudoRandom,
    budget: &mut StepBudget,
) -> Verdict<Vec<usize>> {
    let mut spares = SPARE_BINS.into_iter().cycle();
    // Nothing tells which search will settle it, so they take ever longer turns.
    let mut turn = 250_000;
    while !budget.is_spent() {
        match budget.share(turn, |budget| search_largest_first(problem, count, budget)) {
            Verdict::Unknown => {}
            settled => return settled,
        }
        for spare in spares.by_ref().take((4 * turn).div_ceil(LONGEST_WALK) as usize) {
            let local =
                |budget: &mut StepBudget| exchange::search(problem, count, spare, random, budget);
            if let Some(start) = budget.share(LONGEST_WALK.min(4 * turn), local) {
                return with_the_rest(problem, start);
            }
        }
        turn += turn / 2;
    }
    Verdict::Unknown
}

/// Searches ever more of the largest items exactly. A few pictures that cannot be placed refute
/// the whole, long before the many ways to place the sound files have been tried.
fn search_largest_first(
    problem: &Problem,
    most: usize,
    budget: &mut StepBudget,
) -> Verdict<Vec<usize>> {
    let mut start = Vec::new();
    loop {
        budget.spend(problem.least.len() * problem.bins.len());
        let stuck = match best_fit::extend(problem, start) {
            Ok(packing) => return Verdict::Fits(packing),
            Err(stuck) if stuck < most => stuck,
            Err(_) => return Verdict::Unknown,
        };
        match completion::search(problem, stuck + 1, budget) {
            Verdict::Fits(packing) => start = packing,
            other => return other,
        }
    }
}
