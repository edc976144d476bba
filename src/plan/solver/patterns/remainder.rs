//! What is left to pack: bins that are all alike, items grouped by weight, and the ways to fill a
//! bin that are known so far.

use std::ops::Range;

use crate::plan::solver::StepBudget;

/// The kinds of item that share a bin, in rising order, each as often as it occurs.
pub type Pattern = Vec<usize>;

/// Items of one weight.
#[derive(Clone)]
pub struct WeightGroup {
    pub weight: u64,
    pub items: Range<usize>,
}

/// The items and bins that are still to be packed.
pub struct Remainder {
    pub bins: usize,
    pub room: u64,
    pub kinds: Vec<WeightGroup>,
    /// Pattern n holds one item of kind n alone. The fuller ones follow those.
    pub patterns: Vec<Pattern>,
    /// The bin of each item that is no longer among `kinds`.
    pub bin_of: Vec<usize>,
}

impl Remainder {
    /// `weights` are sorted, the largest first, and each lies between 1 and `room`.
    pub fn new(weights: &[u64], bins: usize, room: u64) -> Self {
        let mut end = 0;
        let kind = |equals: &[u64]| {
            end += equals.len();
            WeightGroup { weight: equals[0], items: end - equals.len()..end }
        };
        let kinds: Vec<WeightGroup> = weights.chunk_by(|a, b| a == b).map(kind).collect();
        let patterns = singles(&kinds).collect();
        Self { bins, room, kinds, patterns, bin_of: vec![0; weights.len()] }
    }

    /// How many bins the items would fill if they could be cut anywhere.
    pub fn load(&self) -> f64 {
        let weights = self.kinds.iter().map(|kind| kind.weight as f64 * kind.items.len() as f64);
        weights.sum::<f64>() / self.room as f64
    }

    /// Fills one bin by each of the `chosen` patterns, with those of its items that are still there.
    pub fn without(&self, chosen: &[usize], budget: &mut StepBudget) -> Self {
        budget.spend(200 + 30 * self.patterns.len());
        let mut bins = self.bins;
        let mut kinds = self.kinds.clone();
        let mut bin_of = self.bin_of.clone();
        for &pattern in chosen.iter().take(self.bins) {
            bins -= 1;
            for &kind in &self.patterns[pattern] {
                if let Some(item) = kinds[kind].items.next() {
                    bin_of[item] = bins;
                }
            }
        }
        let mut survivors = 0;
        let renumber = |kind: &WeightGroup| {
            let number = survivors;
            survivors += usize::from(!kind.items.is_empty());
            number
        };
        let numbers: Vec<usize> = kinds.iter().map(renumber).collect();
        let is_left = |pattern: &&Pattern| {
            pattern.chunk_by(|a, b| a == b).all(|same| same.len() <= kinds[same[0]].items.len())
        };
        let fuller: Vec<Pattern> = self.patterns[kinds.len()..]
            .iter()
            .filter(is_left)
            .map(|pattern| pattern.iter().map(|&kind| numbers[kind]).collect())
            .collect();
        kinds.retain(|kind| !kind.items.is_empty());
        let patterns = singles(&kinds).chain(fuller).collect();
        Self { bins, room: self.room, kinds, patterns, bin_of }
    }
}

fn singles(kinds: &[WeightGroup]) -> impl Iterator<Item = Pattern> {
    (0..kinds.len()).map(|kind| vec![kind])
}
