//! Exact search by bin completion: the largest free item opens a bin, and every undominated way
//! to fill that bin is tried.

use std::collections::HashSet;

use super::{Problem, StepBudget, Verdict, bounds};
use crate::value::total;

/// Places the `count` largest items.
pub fn search(problem: &Problem, count: usize, budget: &mut StepBudget) -> Verdict<Vec<usize>> {
    let Some(slack) = problem.slack(count) else {
        return Verdict::Impossible;
    };
    let mut search = CompletionSearch {
        problem,
        bin_of: vec![None; count],
        opened: vec![false; problem.bins.len()],
        dead_ends: HashSet::new(),
        budget,
    };
    if search.open_bin(slack) {
        Verdict::Fits(search.bin_of.into_iter().flatten().collect())
    } else if search.budget.is_spent() {
        Verdict::Unknown
    } else {
        Verdict::Impossible
    }
}

struct CompletionSearch<'a, 'b> {
    problem: &'a Problem<'a>,
    bin_of: Vec<Option<usize>>,
    opened: Vec<bool>,
    dead_ends: HashSet<Vec<u64>>,
    budget: &'a mut StepBudget<'b>,
}

/// The bin being filled, and what may go in.
struct OpenBin<'a> {
    bin: usize,
    items: &'a [usize],
    /// The weight of `items[n..]` together.
    rest: Vec<u64>,
    slack: u64,
}

impl CompletionSearch<'_, '_> {
    fn open_bin(&mut self, slack: u64) -> bool {
        let problem = self.problem;
        let free: Vec<usize> =
            (0..self.bin_of.len()).filter(|&item| self.bin_of[item].is_none()).collect();
        let Some((&largest, items)) = free.split_first() else {
            return true;
        };
        let bins: Vec<usize> = (0..self.opened.len()).filter(|&bin| !self.opened[bin]).collect();
        self.budget.spend(200 + 8 * (self.bin_of.len() + self.opened.len()));
        let weights: Vec<u64> = free.iter().map(|&item| problem.least[item]).collect();
        let rooms: Vec<u64> = bins.iter().map(|&bin| problem.bins[bin].room).collect();
        if !self.dead_ends.insert(self.state()) || bounds::too_many(&weights, &rooms) {
            return false;
        }
        let mut tried = Vec::new();
        for bin in bins {
            let gap = problem.bins[bin].room.checked_sub(problem.weight(bin, largest));
            let Some(gap) = gap.filter(|_| !tried.contains(&problem.bins[bin])) else {
                continue;
            };
            tried.push(problem.bins[bin]);
            let mut rest = vec![0; items.len() + 1];
            for (at, &item) in items.iter().enumerate().rev() {
                rest[at] = total([rest[at + 1], problem.weight(bin, item)]);
            }
            self.opened[bin] = true;
            self.bin_of[largest] = Some(bin);
            if self.fill(&OpenBin { bin, items, rest, slack }, 0, gap, slack.saturating_add(1)) {
                return true;
            }
            self.opened[bin] = false;
            self.bin_of[largest] = None;
        }
        false
    }

    /// Adds items from `from` on. A filling counts only if its final gap is under `limit`:
    /// any other wastes too much, or is beaten by one with an item that was passed over.
    fn fill(&mut self, open: &OpenBin, from: usize, gap: u64, mut limit: u64) -> bool {
        let problem = self.problem;
        let mut passed_over = None;
        for (at, &item) in open.items.iter().enumerate().skip(from) {
            self.budget.spend(3);
            if self.budget.is_spent() || gap.saturating_sub(open.rest[at]) >= limit {
                return false;
            }
            let weight = problem.weight(open.bin, item);
            let Some(smaller_gap) = gap.checked_sub(weight) else {
                continue;
            };
            let swap_limit = passed_over.map_or(limit, |larger: u64| limit.min(larger - weight));
            self.bin_of[item] = Some(open.bin);
            if swap_limit > 0 && self.fill(open, at + 1, smaller_gap, swap_limit) {
                return true;
            }
            self.bin_of[item] = None;
            if problem.one_class {
                // Smaller items must together beat this one, or it could take their place.
                limit = limit.min(smaller_gap);
                passed_over = Some(weight);
            } else {
                limit = limit.min(weight);
            }
        }
        gap < limit && self.open_bin(open.slack - gap)
    }

    /// A bit for each placed item and each opened bin.
    fn state(&self) -> Vec<u64> {
        let flags = self.bin_of.iter().map(Option::is_some).chain(self.opened.iter().copied());
        let mut words = vec![0; (self.bin_of.len() + self.opened.len()).div_ceil(64)];
        for (at, flag) in flags.enumerate() {
            words[at / 64] |= u64::from(flag) << (at % 64);
        }
        words
    }
}
