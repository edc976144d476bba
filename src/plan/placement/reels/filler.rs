//! Fills given drives: with the reels in playing order if some order of the drives allows it, and
//! else in any way that the solver finds.

use super::super::Piece;
use super::super::splitter::Pieces;
use super::{PartRole, PartsSearch};
use crate::plan::solver::{self, Bin, StepBudget, Verdict};
use crate::value::total;

/// All the orders of five different drives.
const MOST_ORDERS: usize = 120;

/// Drives being filled.
#[derive(Clone)]
pub struct Filling {
    pub pieces: Pieces,
    pub gaps: Vec<u64>,
    /// Each bin's row of weights.
    pub rows: Vec<usize>,
}

impl Filling {
    pub fn put(&mut self, unit: usize, bin: usize, length: u64, weight: u64) {
        self.gaps[bin] = self.gaps[bin].saturating_sub(weight);
        self.pieces[unit].push(Piece { volume: bin, length });
    }
}

impl PartsSearch<'_> {
    pub(super) fn fill(&self, bins: &[Bin], budget: &mut StepBudget) -> Verdict<Filling> {
        for order in orders(bins) {
            if budget.is_cancelled() {
                return Verdict::Unknown;
            }
            budget.spend(bins.len() + self.parts.roles.len());
            if let Some(filling) = self.in_playing_order(bins, &order, budget) {
                return Verdict::Fits(self.with_even_cuts(filling));
            }
        }
        let mut verdict = Verdict::Impossible;
        for last in self.last_bins(bins) {
            match budget.share(budget.left() / 2, |budget| self.in_any_order(bins, last, budget)) {
                Verdict::Fits(filling) => return Verdict::Fits(self.with_even_cuts(filling)),
                Verdict::Unknown => verdict = Verdict::Unknown,
                Verdict::Impossible => {}
            }
        }
        verdict
    }

    /// One of each kind, if it matters which has the last part.
    fn last_bins(&self, bins: &[Bin]) -> Vec<usize> {
        let mut last: Vec<usize> = Vec::new();
        for (at, bin) in bins.iter().enumerate().rev() {
            let is_new = last.iter().all(|&other| bins[other] != *bin);
            if last.is_empty() || (is_new && self.parts.carrier.is_some()) {
                last.push(at);
            }
        }
        last
    }

    fn empty(&self, bins: &[Bin], last: usize) -> Filling {
        let (mut gaps, mut rows) = (Vec::new(), Vec::new());
        let carriers = Vec::from_iter(
            self.classes.iter().map(|costs| Some(self.parts.carrier.as_ref()?.weight(costs))),
        );
        for (at, bin) in bins.iter().enumerate() {
            let carrier = carriers[bin.class].filter(|_| at != last);
            gaps.push(bin.room.saturating_sub(carrier.unwrap_or(0)));
            rows.push(2 * bin.class + usize::from(carrier.is_some()));
        }
        Filling { pieces: vec![Vec::new(); self.parts.roles.len()], gaps, rows }
    }

    fn units(&self, is_wanted: impl Fn(&PartRole) -> bool) -> Vec<usize> {
        (0..self.parts.roles.len()).filter(|&unit| is_wanted(&self.parts.roles[unit])).collect()
    }

    /// The reels choose first and whole packages take the gaps, or the other way round.
    fn in_playing_order(
        &self,
        bins: &[Bin],
        order: &[usize],
        budget: &mut StepBudget,
    ) -> Option<Filling> {
        let folders = self.units(|role| matches!(role, PartRole::Folders));
        let others = self.units(|role| !matches!(role, PartRole::Folders));
        let empty = self.empty(bins, *order.last()?);
        let mut solve = |filling| {
            budget.share(budget.left() / 8, |budget| self.solve(filling, &folders, budget)).fit()
        };
        solve(self.one_after_another(empty.clone(), &others, order)?)
            .or_else(|| self.one_after_another(solve(empty)?, &others, order))
    }

    fn in_any_order(&self, bins: &[Bin], last: usize, budget: &mut StepBudget) -> Verdict<Filling> {
        let empty = self.empty(bins, last);
        let all = 0..self.parts.roles.len();
        let roomiest = empty.gaps.iter().copied().max().unwrap_or(0);
        let least =
            |unit| self.least_weight(unit).saturating_add(self.least_for_cuts(unit, roomiest));
        if total(all.map(least)) > total(empty.gaps.iter().copied()) {
            return Verdict::Impossible;
        }
        let whole = self.units(|role| !matches!(role, PartRole::Cuttable(_)));
        let mut filling = match self.solve(empty, &whole, budget) {
            Verdict::Fits(filling) => filling,
            other => return other,
        };
        let mut order = Vec::from_iter(0..bins.len());
        order.sort_by_key(|&bin| bin == last);
        for unit in self.units(|role| matches!(role, PartRole::Cuttable(_))) {
            if self.cut(&mut filling, unit, &order).is_none() {
                return Verdict::Unknown;
            }
        }
        // The solver may have put a last part on a drive that has none of its reels.
        for unit in self.units(|role| matches!(role, PartRole::LastPart { .. })) {
            if let Some(Piece { volume: bin, .. }) = filling.pieces[unit].pop() {
                filling.gaps[bin] += self.weights[filling.rows[bin]][unit];
                self.put_last_part(&mut filling, unit, &[bin]);
            }
        }
        Verdict::Fits(filling)
    }

    fn solve(
        &self,
        mut filling: Filling,
        units: &[usize],
        budget: &mut StepBudget,
    ) -> Verdict<Filling> {
        if units.is_empty() {
            return Verdict::Fits(filling);
        }
        let row = |all: &Vec<u64>| units.iter().map(|&unit| all[unit]).collect();
        let weights: Vec<Vec<u64>> = self.weights.iter().map(row).collect();
        let bins =
            filling.rows.iter().zip(&filling.gaps).map(|(&class, &room)| Bin { class, room });
        solver::solve(&weights, &Vec::from_iter(bins), budget).map(|packing| {
            for (&unit, bin) in units.iter().zip(packing) {
                self.put_whole(&mut filling, unit, &[bin]);
            }
            filling
        })
    }

    /// No unit goes on an earlier drive than the one before it.
    fn one_after_another(
        &self,
        mut filling: Filling,
        units: &[usize],
        mut order: &[usize],
    ) -> Option<Filling> {
        for &unit in units {
            let passed = match self.parts.roles[unit] {
                PartRole::Cuttable(_) => self.cut(&mut filling, unit, order)?,
                PartRole::LastPart { .. } => self.put_last_part(&mut filling, unit, order)?,
                _ => self.put_whole(&mut filling, unit, order)?,
            };
            order = &order[passed..];
        }
        Some(filling)
    }

    /// In the first of `bins` that has room. Gives how many it passed over.
    fn put_whole(&self, filling: &mut Filling, unit: usize, bins: &[usize]) -> Option<usize> {
        let weight = |bin: usize| self.weights[filling.rows[bin]][unit];
        let passed = bins.iter().position(|&bin| weight(bin) <= filling.gaps[bin])?;
        filling.put(unit, bins[passed], self.task.units[unit].size(), weight(bins[passed]));
        Some(passed)
    }

    /// With the latest of its reels that leave room for it, or else in one of `bins`.
    fn put_last_part(&self, filling: &mut Filling, unit: usize, bins: &[usize]) -> Option<usize> {
        let PartRole::LastPart { reels, .. } = &self.parts.roles[unit] else { return None };
        let pieces = filling.pieces[reels.clone()].iter().flatten();
        let with_reels = Vec::from_iter(pieces.rev().map(|piece| piece.volume));
        match self.put_whole(filling, unit, &with_reels) {
            Some(_) => Some(0),
            None => self.put_whole(filling, unit, bins),
        }
    }
}

/// The order in which the drives were given, and then other orders of those that differ.
fn orders(bins: &[Bin]) -> impl Iterator<Item = Vec<usize>> {
    let kind_of = |bin: &Bin| bins.iter().position(|other| other == bin).unwrap_or(0);
    let kinds = Vec::from_iter(bins.iter().map(kind_of));
    let mut sorted = kinds.clone();
    sorted.sort_unstable();
    let given = kinds.clone();
    let others = std::iter::successors(Some(sorted), |order| next_permutation(order.clone()))
        .filter(move |order| *order != given);
    let of_bins = move |order: Vec<usize>| {
        let mut next_of_kind = Vec::from_iter(0..kinds.len());
        let mut bins = Vec::new();
        for kind in order {
            let bin = (next_of_kind[kind]..kinds.len()).find(|&bin| kinds[bin] == kind);
            next_of_kind[kind] = bin.map_or(kinds.len(), |bin| bin + 1);
            bins.extend(bin);
        }
        bins
    };
    [Vec::from_iter(0..bins.len())].into_iter().chain(others.map(of_bins)).take(MOST_ORDERS)
}

/// In the order of a dictionary.
fn next_permutation(mut order: Vec<usize>) -> Option<Vec<usize>> {
    let rising = order.array_windows().rposition(|[one, next]| one < next)?;
    let larger = order.iter().rposition(|&later| later > order[rising])?;
    order.swap(rising, larger);
    order[rising + 1..].reverse();
    Some(order)
}
