//! Looks for patterns that are worth more than the bin they take: a knapsack problem, by branch and
//! bound. It counts in whole numbers, so that its proof holds however the prices were rounded.

use std::iter::repeat_n;

use super::remainder::{Pattern, Remainder};
use super::simplex::TOLERANCE;
use crate::plan::solver::StepBudget;

/// The price of one bin.
const BIN: f64 = (1u64 << 32) as f64;

/// Once there is a good pattern, the best one is not worth more steps than these.
const PATIENCE: u64 = 5_000;
const MOST_STEPS: u64 = 2_000_000;

/// The patterns that would improve the mix.
pub struct BetterPatterns {
    pub patterns: Vec<Pattern>,
    /// Proven: all items together are worth so many times the best that one bin can hold.
    pub least_bins: u64,
}

#[derive(Clone, Copy)]
struct PricedItem {
    kind: usize,
    weight: u64,
    value: u64,
}

pub fn search(remainder: &Remainder, prices: &[f64], budget: &mut StepBudget) -> BetterPatterns {
    let mut items = Vec::new();
    for (number, (kind, price)) in remainder.kinds.iter().zip(prices).enumerate() {
        let value = (price.clamp(0.0, 1.0) * BIN) as u64;
        let item = PricedItem { kind: number, weight: kind.weight, value };
        items.extend(repeat_n(item, if value > 0 { kind.items.len() } else { 0 }));
    }
    items.sort_by(|a, b| product(b.value, a.weight).cmp(&product(a.value, b.weight)));
    let mut lightest = vec![u64::MAX; items.len() + 1];
    for (at, item) in items.iter().enumerate().rev() {
        lightest[at] = lightest[at + 1].min(item.weight);
    }
    let mut knapsack = Knapsack {
        items: &items,
        lightest,
        chosen: Vec::new(),
        best: ((1.0 + 2.0 * TOLERANCE) * BIN) as u64,
        found: Vec::new(),
        steps: 0,
    };
    let is_complete = knapsack.add_from(0, remainder.room, 0);
    budget.spend(20 * items.len() + knapsack.steps as usize);
    let worth: u64 = items.iter().map(|item| item.value).sum();
    let least_bins = if is_complete { worth.div_ceil(knapsack.best) } else { 0 };
    BetterPatterns { patterns: knapsack.found, least_bins }
}

fn product(a: u64, b: u64) -> u128 {
    u128::from(a) * u128::from(b)
}

struct Knapsack<'a> {
    /// By falling value for their weight.
    items: &'a [PricedItem],
    /// The least weight in `items[n..]`.
    lightest: Vec<u64>,
    chosen: Pattern,
    best: u64,
    found: Vec<Pattern>,
    steps: u64,
}

impl Knapsack<'_> {
    /// Whether every way to add to the chosen items was tried or ruled out.
    fn add_from(&mut self, from: usize, gap: u64, value: u64) -> bool {
        if value > self.best {
            self.best = value;
            let mut pattern = self.chosen.clone();
            pattern.sort_unstable();
            self.found.push(pattern);
        }
        if self.steps > if self.found.is_empty() { MOST_STEPS } else { PATIENCE } {
            return false;
        }
        let mut tried = None;
        for (at, item) in self.items.iter().enumerate().skip(from) {
            self.steps += 1;
            let cannot_win = product(gap, item.value) <= product(self.best - value, item.weight);
            if cannot_win || gap < self.lightest[at] {
                break;
            }
            if item.weight <= gap && tried.replace(item.kind) != Some(item.kind) {
                self.steps += 2;
                self.chosen.push(item.kind);
                if !self.add_from(at + 1, gap - item.weight, value + item.value) {
                    return false;
                }
                self.chosen.pop();
            }
        }
        true
    }
}
