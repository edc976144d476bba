//! Fills given drives: with the reels in playing order if some order of the drives allows it, and
//! else in any way that the solver finds. Reels are cut into the gaps, with no piece under the
//! shortest.

use std::ops::Range;

use super::{CuttableUnit, PartKind, PartRole, PartsTask};
use crate::plan::placement::{DriveCosts, Piece, Pieces, Unit};
use crate::plan::solver::{self, Bin, NEVER, StepBudget, Verdict};
use crate::value::{first_true, total};

/// All the orders of five different drives.
const MOST_ORDERS: usize = 120;
/// A drive's gap is shared out in this many steps.
const SHARES: u64 = 1024;
const MOST_GAPS_LEFT_OUT: usize = 8;

pub struct Filler<'a> {
    units: &'a [Unit],
    parts: &'a PartsTask,
    /// One for each class of drive.
    costs: Vec<DriveCosts>,
    /// Two rows for each class: on a drive that may have the last part, and on one with carriers.
    weights: Vec<Vec<u64>>,
}

/// Drives being filled.
#[derive(Clone)]
pub struct Filling {
    pub pieces: Pieces,
    pub gaps: Vec<u64>,
    /// Each bin's row of weights.
    rows: Vec<usize>,
}

impl Filling {
    fn put(&mut self, unit: usize, bin: usize, length: u64, weight: u64) {
        self.gaps[bin] = self.gaps[bin].saturating_sub(weight);
        self.pieces[unit].push(Piece { volume: bin, length });
    }
}

impl<'a> Filler<'a> {
    pub fn new(units: &'a [Unit], parts: &'a PartsTask, costs: Vec<DriveCosts>) -> Self {
        let mut weights = Vec::new();
        for costs in &costs {
            for kind in [PartKind::Last, PartKind::WithCarriers] {
                let roles = units.iter().zip(&parts.roles);
                weights.push(roles.map(|(unit, role)| role.weight(unit, costs, kind)).collect());
            }
        }
        Self { units, parts, costs, weights }
    }

    pub fn least_weight(&self, unit: usize) -> u64 {
        self.weights.iter().map(|row| row[unit]).min().unwrap_or(NEVER)
    }

    pub fn fill(&self, bins: &[Bin], budget: &mut StepBudget) -> Verdict<Filling> {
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

    /// The bins to try the last part in: one of each kind, if it matters which has it.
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
        let mut gaps = Vec::new();
        let mut rows = Vec::new();
        let carriers = Vec::from_iter(
            self.costs.iter().map(|costs| Some(self.parts.carrier.as_ref()?.weight(costs))),
        );
        for (at, bin) in bins.iter().enumerate() {
            let carrier = carriers[bin.class].filter(|_| at != last);
            gaps.push(bin.room.saturating_sub(carrier.unwrap_or(0)));
            rows.push(2 * bin.class + usize::from(carrier.is_some()));
        }
        Filling { pieces: vec![Vec::new(); self.parts.roles.len()], gaps, rows }
    }

    fn units_where(&self, is_wanted: impl Fn(&PartRole) -> bool) -> Vec<usize> {
        (0..self.parts.roles.len()).filter(|&unit| is_wanted(&self.parts.roles[unit])).collect()
    }

    /// The reels choose first and whole packages take the gaps, or the other way round.
    fn in_playing_order(
        &self,
        bins: &[Bin],
        order: &[usize],
        budget: &mut StepBudget,
    ) -> Option<Filling> {
        let folders = self.units_where(|role| matches!(role, PartRole::Folders));
        let others = self.units_where(|role| !matches!(role, PartRole::Folders));
        let empty = self.empty(bins, *order.last()?);
        let mut solve = |filling| {
            budget
                .share(budget.left() / 8, |budget| self.pack_whole(filling, &folders, budget))
                .fit()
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
        let whole = self.units_where(|role| !matches!(role, PartRole::Cuttable(_)));
        let mut filling = match self.pack_whole(empty, &whole, budget) {
            Verdict::Fits(filling) => filling,
            other => return other,
        };
        let mut order = Vec::from_iter(0..bins.len());
        order.sort_by_key(|&bin| bin == last);
        for unit in self.units_where(|role| matches!(role, PartRole::Cuttable(_))) {
            if self.cut(&mut filling, unit, &order).is_none() {
                return Verdict::Unknown;
            }
        }
        // The solver may have put a last part on a drive that has none of its reels.
        for unit in self.units_where(|role| matches!(role, PartRole::LastPart { .. })) {
            if let Some(Piece { volume: bin, .. }) = filling.pieces[unit].pop() {
                filling.gaps[bin] += self.weights[filling.rows[bin]][unit];
                self.put_last_part(&mut filling, unit, &[bin]);
            }
        }
        Verdict::Fits(filling)
    }

    fn pack_whole(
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

    /// Puts a unit in the first of `bins` that has room. Gives how many it passed over.
    fn put_whole(&self, filling: &mut Filling, unit: usize, bins: &[usize]) -> Option<usize> {
        let weight = |bin: usize| self.weights[filling.rows[bin]][unit];
        let passed = bins.iter().position(|&bin| weight(bin) <= filling.gaps[bin])?;
        filling.put(unit, bins[passed], self.units[unit].size(), weight(bins[passed]));
        Some(passed)
    }

    /// Puts a last part with the latest of its reels that leave room for it, or else in one of `bins`.
    fn put_last_part(&self, filling: &mut Filling, unit: usize, bins: &[usize]) -> Option<usize> {
        let PartRole::LastPart { reels, .. } = &self.parts.roles[unit] else { return None };
        let pieces = filling.pieces[reels.clone()].iter().flatten();
        let with_reels = Vec::from_iter(pieces.rev().map(|piece| piece.volume));
        match self.put_whole(filling, unit, &with_reels) {
            Some(_) => Some(0),
            None => self.put_whole(filling, unit, bins),
        }
    }

    fn cuttable(&self, unit: usize) -> Option<&CuttableUnit> {
        if let PartRole::Cuttable(reel) = &self.parts.roles[unit] { Some(reel) } else { None }
    }

    fn weigh(&self, filling: &Filling, bin: usize, reel: &CuttableUnit, frames: Range<u64>) -> u64 {
        self.costs[filling.rows[bin] / 2].weigh(&(reel.piece)(&frames))
    }

    /// The end of the longest piece from `start` that takes no more than `room`.
    fn longest_piece(
        &self,
        filling: &Filling,
        bin: usize,
        reel: &CuttableUnit,
        start: u64,
        room: u64,
    ) -> u64 {
        let is_too_long = |end| self.weigh(filling, bin, reel, start..end) > room;
        first_true(start + 1..reel.frames + 1, is_too_long) - 1
    }

    /// The headers that a reel's pieces must have beyond the first, where no drive has more room.
    fn least_for_cuts(&self, unit: usize, room: u64) -> u64 {
        let cuts = self.least_weight(unit).div_ceil(room.max(1)).saturating_sub(1);
        self.cuttable(unit).map_or(0, |reel| (reel.piece)(&(0..0)).size().saturating_mul(cuts))
    }

    /// Cuts a reel into the gaps of `bins`, one after the other. Gives how many it passed over.
    fn cut(&self, filling: &mut Filling, unit: usize, bins: &[usize]) -> Option<usize> {
        let mut usable = bins.to_vec();
        for _ in 0..MOST_GAPS_LEFT_OUT {
            let homes = self.homes(filling, self.cuttable(unit)?, &usable)?;
            if let Some(spread) = self.spread(filling.clone(), unit, &homes, SHARES) {
                *filling = spread;
                return bins.iter().position(|bin| homes.last() == Some(bin));
            }
            // The reel is too short for so many pieces, and may do without the smallest gap.
            let smallest = homes.into_iter().min_by_key(|&bin| filling.gaps[bin])?;
            usable.retain(|&bin| bin != smallest);
        }
        None
    }

    /// The bin of each piece, if each is as long as it can be.
    fn homes(
        &self,
        filling: &Filling,
        reel: &CuttableUnit,
        mut bins: &[usize],
    ) -> Option<Vec<usize>> {
        let mut gaps = filling.gaps.clone();
        let mut homes = Vec::new();
        let mut start = 0;
        while start < reel.frames {
            let bin = *bins.first()?;
            // A rest that is too short will take frames from the piece before it.
            let from = start.min(reel.frames - reel.shortest_piece);
            let mut room = gaps[bin];
            if homes.last() == Some(&bin) {
                let weigh = |frames| self.weigh(filling, bin, reel, frames);
                room += weigh(from..start).saturating_sub(weigh(from..from));
            }
            let end = self.longest_piece(filling, bin, reel, from, room);
            if end - from < reel.shortest_piece {
                bins = &bins[1..];
                continue;
            }
            gaps[bin] = room - self.weigh(filling, bin, reel, from..end);
            homes.push(bin);
            start = end;
        }
        Some(homes)
    }

    /// Puts one piece in each of `homes`, and takes at most `share` of any gap where it can choose.
    fn spread(
        &self,
        mut filling: Filling,
        unit: usize,
        homes: &[usize],
        share: u64,
    ) -> Option<Filling> {
        let reel = self.cuttable(unit)?;
        let spared = Vec::from_iter(filling.gaps.iter().map(|gap| gap / SHARES * (SHARES - share)));
        let mut start = 0;
        for (number, &bin) in (1..).zip(homes) {
            let for_the_rest = reel.shortest_piece * (homes.len() - number) as u64;
            let earliest = start + reel.shortest_piece;
            let latest = reel.frames.checked_sub(for_the_rest)?;
            let room = filling.gaps[bin].saturating_sub(spared[bin]);
            let end =
                self.longest_piece(&filling, bin, reel, start, room).max(earliest).min(latest);
            let weight = self.weigh(&filling, bin, reel, start..end);
            if end < earliest || weight > filling.gaps[bin] {
                return None;
            }
            filling.put(unit, bin, end - start, weight);
            start = end;
        }
        (start == reel.frames).then_some(filling)
    }

    /// Moves the cuts so that no drive is full to its last byte while another is nearly empty.
    fn with_even_cuts(&self, mut filling: Filling) -> Filling {
        for unit in 0..self.parts.roles.len() {
            let Some(reel) = self.cuttable(unit) else { continue };
            let mut without = filling.clone();
            let mut homes = Vec::new();
            let mut start = 0;
            for Piece { volume: bin, length } in std::mem::take(&mut without.pieces[unit]) {
                without.gaps[bin] += self.weigh(&filling, bin, reel, start..start + length);
                homes.push(bin);
                start += length;
            }
            let spread = |share| self.spread(without.clone(), unit, &homes, share);
            filling = spread(first_true(1..SHARES, |it| spread(it).is_some())).unwrap_or(filling);
            self.move_cuts_off_subtitles(&mut filling, unit, reel);
        }
        filling
    }

    /// Moves each cut to an end of the subtitle that it divides, where both drives allow that.
    fn move_cuts_off_subtitles(&self, filling: &mut Filling, unit: usize, reel: &CuttableUnit) {
        let mut start = 0;
        for at in 1..filling.pieces[unit].len() {
            let [one, next] = [at - 1, at].map(|it| filling.pieces[unit][it]);
            let cut = start + one.length;
            let end = cut + next.length;
            let gaps_with = |new: u64| {
                if new < start + reel.shortest_piece || new + reel.shortest_piece > end {
                    return None;
                }
                let weigh = |piece: Piece, frames| self.weigh(filling, piece.volume, reel, frames);
                let mut gaps = filling.gaps.clone();
                gaps[one.volume] += weigh(one, start..cut);
                gaps[next.volume] += weigh(next, cut..end);
                gaps[one.volume] = gaps[one.volume].checked_sub(weigh(one, start..new))?;
                gaps[next.volume] = gaps[next.volume].checked_sub(weigh(next, new..end))?;
                Some(gaps)
            };
            let clear = reel.subtitles.clear_cut(cut, |new| gaps_with(new).is_some());
            if let Some(gaps) = gaps_with(clear) {
                filling.gaps = gaps;
                filling.pieces[unit][at - 1].length = clear - start;
                filling.pieces[unit][at].length = end - clear;
            }
            start = clear;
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

/// In lexicographic order.
fn next_permutation(mut order: Vec<usize>) -> Option<Vec<usize>> {
    let rising = order.array_windows().rposition(|[one, next]| one < next)?;
    let larger = order.iter().rposition(|&later| later > order[rising])?;
    order.swap(rising, larger);
    order[rising + 1..].reverse();
    Some(order)
}
