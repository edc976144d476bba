//! The revised simplex method: covers every item with the least sum of patterns, fractions allowed.
//! It is ours so that it counts its steps, and so that no update of a crate changes a plan.

use super::remainder::Remainder;
use crate::plan::solver::StepBudget;

pub const TOLERANCE: f64 = 1e-6;

/// Demands differ by multiples of this, so that no two pivots tie and the method does not cycle.
const NUDGE: f64 = 1e-9;

pub struct Simplex {
    rows: Vec<BasisRow>,
    /// What an item of each kind costs, in bins.
    pub prices: Vec<f64>,
}

struct BasisRow {
    column: Column,
    amount: f64,
    /// This row of the inverse of the basis.
    inverse: Vec<f64>,
}

#[derive(Clone, Copy)]
enum Column {
    Pattern(usize),
    /// Covers more items of this kind than there are.
    Surplus(usize),
}

impl Simplex {
    /// Starts with a bin for each item.
    pub fn new(remainder: &Remainder, budget: &mut StepBudget) -> Self {
        let size = remainder.kinds.len();
        budget.spend(size * (20 + size / 8));
        let row = |kind: usize| {
            let mut inverse = vec![0.0; size];
            inverse[kind] = 1.0;
            let nudge = NUDGE * (1 + kind * 389 % 997) as f64 / 100.0;
            let amount = remainder.kinds[kind].items.len() as f64 + nudge;
            BasisRow { column: Column::Pattern(kind), amount, inverse }
        };
        Self { rows: (0..size).map(row).collect(), prices: vec![1.0; size] }
    }

    /// The patterns in use, and how often each is used.
    pub fn mix(&self) -> impl Iterator<Item = (usize, f64)> {
        self.rows.iter().filter_map(|row| match row.column {
            Column::Pattern(pattern) if row.amount > TOLERANCE => Some((pattern, row.amount)),
            _ => None,
        })
    }

    pub fn bins(&self) -> f64 {
        self.mix().map(|(_, amount)| amount).sum()
    }

    /// Finds the best mix of the patterns that `remainder` knows, unless the budget runs out.
    pub fn optimise(&mut self, remainder: &Remainder, budget: &mut StepBudget) {
        while !budget.is_spent() {
            budget.spend(2 * remainder.patterns.len() + 4 * self.rows.len());
            let Some((column, saving)) = self.best_column(remainder) else {
                return;
            };
            if self.pivot(remainder, column, saving, budget).is_none() {
                return;
            }
        }
    }

    /// The column that saves most for each unit of it that enters.
    fn best_column(&self, remainder: &Remainder) -> Option<(Column, f64)> {
        let surpluses =
            self.prices.iter().enumerate().map(|(kind, price)| (Column::Surplus(kind), -price));
        let patterns = remainder.patterns.iter().enumerate().map(|(number, kinds)| {
            let worth: f64 = kinds.iter().map(|&kind| self.prices[kind]).sum();
            (Column::Pattern(number), worth - 1.0)
        });
        let savers = surpluses.chain(patterns).filter(|(_, saving)| *saving > TOLERANCE);
        savers.max_by(|(_, a), (_, b)| a.total_cmp(b))
    }

    /// Gives nothing when rounding has left no row for `column` to replace.
    fn pivot(
        &mut self,
        remainder: &Remainder,
        column: Column,
        saving: f64,
        budget: &mut StepBudget,
    ) -> Option<()> {
        let rate = |row: &BasisRow| match column {
            Column::Pattern(number) => {
                remainder.patterns[number].iter().map(|&kind| row.inverse[kind]).sum()
            }
            Column::Surplus(kind) => -row.inverse[kind],
        };
        let rates: Vec<f64> = self.rows.iter().map(rate).collect();
        let (leaving, amount) = (0..rates.len())
            .filter(|&row| rates[row] > TOLERANCE)
            .map(|row| (row, self.rows[row].amount.max(0.0) / rates[row]))
            .min_by(|(_, a), (_, b)| a.total_cmp(b))?;
        let inverse: Vec<f64> =
            self.rows[leaving].inverse.iter().map(|entry| entry / rates[leaving]).collect();
        for (row, &rate) in self.rows.iter_mut().zip(&rates) {
            if rate.abs() > NUDGE {
                budget.spend(4 + rates.len() / 8);
                row.amount -= rate * amount;
                subtract(&mut row.inverse, rate, &inverse);
            }
        }
        subtract(&mut self.prices, saving, &inverse);
        self.rows[leaving] = BasisRow { column, amount, inverse };
        Some(())
    }
}

fn subtract(from: &mut [f64], factor: f64, row: &[f64]) {
    for (entry, other) in from.iter_mut().zip(row) {
        *entry -= factor * other;
    }
}
