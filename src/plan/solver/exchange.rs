//! Local search. A few bins are held back, and the items without a bin wait in a pool. They are
//! exchanged, one or two at a time, for items in the other bins until the pool fits the bins
//! held back. An item gains value while it waits, so that awkward ones get placed.

use super::{Problem, PseudoRandom, StepBudget, Verdict, best_fit, completion};
use crate::value::total;

/// The value of the largest item, against which waiting is rewarded.
const TOP_VALUE: u64 = 1_000_000;
const WAITING_REWARD: usize = 20;
/// Rewards fade by a quarter this often, so that weight stays what counts most.
const FADE_STEPS: u64 = 300;

/// Places the `count` largest items, holding back `spare` bins.
pub fn search(
    problem: &Problem,
    count: usize,
    spare: usize,
    random: &mut PseudoRandom,
    budget: &mut StepBudget,
) -> Option<Vec<usize>> {
    let mut search = ExchangeSearch::new(problem, count, spare);
    while !budget.is_spent() {
        if let Some(packing) = search.finish(budget) {
            return Some(packing);
        }
        search.step += 1;
        if let Some(exchange) = search.best_exchange(budget) {
            search.apply(&exchange, random);
        }
        search.reward_waiting(random);
    }
    None
}

struct ExchangeSearch<'a> {
    problem: &'a Problem<'a>,
    contents: Vec<Vec<usize>>,
    gaps: Vec<u64>,
    pool: Vec<usize>,
    plain_values: Vec<i64>,
    values: Vec<i64>,
    /// The step until which an item stays in its bin.
    pinned_until: Vec<u64>,
    step: u64,
}

/// Up to two items that move together.
#[derive(Clone, Copy, Default)]
struct Pair {
    items: [Option<usize>; 2],
    weight: u64,
    value: i64,
}

struct Exchange {
    bin: usize,
    incoming: Pair,
    outgoing: Pair,
}

impl<'a> ExchangeSearch<'a> {
    fn new(problem: &'a Problem<'a>, count: usize, spare: usize) -> Self {
        let scale = problem.least.first().map_or(1, |&largest| largest / TOP_VALUE + 1);
        let values: Vec<i64> =
            problem.least[..count].iter().map(|&weight| (weight / scale) as i64 + 1).collect();
        let kept = problem.bins.len() - spare.min(problem.bins.len() / 2);
        let mut search = Self {
            problem,
            contents: vec![Vec::new(); kept],
            gaps: problem.bins[..kept].iter().map(|bin| bin.room).collect(),
            pool: Vec::new(),
            plain_values: values.clone(),
            values,
            pinned_until: vec![0; count],
            step: 0,
        };
        for item in 0..count {
            match best_fit::tightest(problem, &search.gaps, item) {
                Some((gap, bin)) => {
                    search.gaps[bin] = gap;
                    search.contents[bin].push(item);
                }
                None => search.pool.push(item),
            }
        }
        search
    }

    /// The whole packing, if a short exact search fits the pool into the bins held back.
    fn finish(&mut self, budget: &mut StepBudget) -> Option<Vec<usize>> {
        let problem = self.problem;
        let kept = self.gaps.len();
        let bins = &problem.bins[kept..];
        budget.spend(10 + self.pool.len());
        if total(self.pool.iter().map(|&item| problem.least[item]))
            > total(bins.iter().map(|bin| bin.room))
        {
            return None;
        }
        self.pool.sort_unstable();
        let pooled = |row: &Vec<u64>| self.pool.iter().map(|&item| row[item]).collect();
        let rest = Problem {
            weights: problem.weights.iter().map(pooled).collect(),
            least: pooled(&problem.least),
            bins,
            one_class: problem.one_class,
        };
        let search = |budget: &mut StepBudget| completion::search(&rest, self.pool.len(), budget);
        let Verdict::Fits(spare_bins) = budget.share(5_000, search) else {
            return None;
        };
        let mut packing = vec![0; self.values.len()];
        for (bin, items) in self.contents.iter().enumerate() {
            for &item in items {
                packing[item] = bin;
            }
        }
        for (&item, bin) in self.pool.iter().zip(spare_bins) {
            packing[item] = kept + bin;
        }
        Some(packing)
    }

    fn reward_waiting(&mut self, random: &mut PseudoRandom) {
        if self.step.is_multiple_of(FADE_STEPS) {
            for (value, plain) in self.values.iter_mut().zip(&self.plain_values) {
                *value -= (*value - plain) / 4;
            }
        }
        for &item in &self.pool {
            self.values[item] += (WAITING_REWARD + random.below(WAITING_REWARD)) as i64;
        }
    }

    fn best_exchange(&self, budget: &mut StepBudget) -> Option<Exchange> {
        let mut best = None;
        let mut best_gain = i64::MIN;
        let mut class = None;
        let mut incoming = Vec::new();
        let mut outgoing = Vec::new();
        for bin in 0..self.gaps.len() {
            if class != Some(self.problem.bins[bin].class) {
                class = Some(self.problem.bins[bin].class);
                self.list_offers(bin, &mut incoming);
                budget.spend(self.pool.len().pow(2) * 16);
            }
            let movable =
                self.contents[bin].iter().filter(|&&item| self.pinned_until[item] < self.step);
            self.list_pairs(bin, movable, &mut outgoing);
            outgoing.push(Pair::default());
            budget.spend(4 + outgoing.len() * 6);
            for out in &outgoing {
                let room = self.gaps[bin] + out.weight;
                let fitting = incoming.partition_point(|pair| pair.weight <= room);
                let Some(offer) = incoming[..fitting].last() else {
                    continue;
                };
                if offer.value - out.value > best_gain {
                    best_gain = offer.value - out.value;
                    best = Some(Exchange { bin, incoming: *offer, outgoing: *out });
                }
            }
        }
        best
    }

    /// The pool's pairs by rising weight, without those that a lighter one outvalues.
    fn list_offers(&self, bin: usize, offers: &mut Vec<Pair>) {
        self.list_pairs(bin, self.pool.iter(), offers);
        offers.sort_by_key(|pair| pair.weight);
        let mut highest = 0;
        offers.retain(|pair| {
            let worthwhile = pair.value > highest;
            highest = highest.max(pair.value);
            worthwhile
        });
    }

    fn list_pairs<'i>(
        &self,
        bin: usize,
        mut items: impl Iterator<Item = &'i usize> + Clone,
        pairs: &mut Vec<Pair>,
    ) {
        pairs.clear();
        let weights = &self.problem.weights[self.problem.bins[bin].class];
        while let Some(&first) = items.next() {
            let weight = weights[first];
            let value = self.values[first];
            pairs.push(Pair { items: [Some(first), None], weight, value });
            pairs.extend(items.clone().map(|&second| Pair {
                items: [Some(first), Some(second)],
                weight: weight + weights[second],
                value: value + self.values[second],
            }));
        }
    }

    fn apply(&mut self, exchange: &Exchange, random: &mut PseudoRandom) {
        let Exchange { bin, incoming, outgoing } = exchange;
        self.gaps[*bin] = self.gaps[*bin] + outgoing.weight - incoming.weight;
        self.contents[*bin].retain(|&item| !outgoing.items.contains(&Some(item)));
        self.pool.retain(|&item| !incoming.items.contains(&Some(item)));
        self.pool.extend(outgoing.items.iter().flatten());
        for &item in incoming.items.iter().flatten() {
            self.contents[*bin].push(item);
            self.pinned_until[item] = self.step + 1 + random.below(3) as u64;
        }
    }
}
