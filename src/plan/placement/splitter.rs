//! Fills given bins when some units may be cut: in as few chunks as it can find, and no slivers.

use std::cmp::Reverse;

use super::costs::DriveCosts;
use super::{Piece, Pieces, Unit};
use crate::plan::solver::{self, Bin, NEVER, PseudoRandom, StepBudget, Verdict};
use crate::value::{first_true, total};

/// No piece is less than a hundredth of its asset or its volume, or than this.
const NO_SLIVER: u64 = 64 << 20;
const MOST_ORDERS: usize = 1_500;

/// Places units in bins, and cuts those that may be cut.
pub struct Splitter<'a> {
    pub units: &'a [Unit],
    /// One per class.
    pub costs: Vec<DriveCosts>,
    pub weights: Vec<Vec<u64>>,
    pub may_split: Vec<bool>,
    pub alignment: u64,
}

/// Bins being filled.
#[derive(Clone)]
struct PartialPacking<'a> {
    bins: &'a [Bin],
    gaps: Vec<u64>,
    pieces: Pieces,
    /// Each unit's bytes that have no place yet.
    left: Vec<u64>,
}

/// Where a cut may fall.
#[derive(Clone, Copy, PartialEq)]
enum CutAt {
    Alignment,
    /// Where the largest file size would put one anyway, if the piece is that long.
    FileLimit,
}

/// A packing to start from, and the units that it has yet to place.
struct PackingStart<'a> {
    partial: PartialPacking<'a>,
    queue: Vec<usize>,
}

impl Splitter<'_> {
    fn least_of(&self, unit: usize) -> u64 {
        self.weights.iter().map(|row| row[unit]).min().unwrap_or(NEVER)
    }

    pub fn least_weight(&self) -> u64 {
        total((0..self.units.len()).map(|unit| self.least_of(unit)))
    }

    pub fn weigh(&self, class: usize, unit: usize, length: u64) -> u64 {
        let own = &self.units[unit];
        if !own.splittable || length == own.size() {
            self.weights[class][unit]
        } else {
            self.costs[class].weigh_piece(own, length)
        }
    }

    /// What the pieces leave of each bin.
    pub fn gaps(&self, bins: &[Bin], pieces: &Pieces) -> Vec<u64> {
        let mut gaps: Vec<u64> = bins.iter().map(|bin| bin.room).collect();
        for (unit, own) in pieces.iter().enumerate() {
            for piece in own {
                let weight = self.weigh(bins[piece.volume].class, unit, piece.length);
                gaps[piece.volume] = gaps[piece.volume].saturating_sub(weight);
            }
        }
        gaps
    }

    pub fn attempt(&self, bins: &[Bin], budget: &mut StepBudget) -> Verdict<Pieces> {
        let all = Vec::from_iter(0..self.units.len());
        let empty = PartialPacking {
            bins,
            gaps: bins.iter().map(|bin| bin.room).collect(),
            pieces: vec![Vec::new(); self.units.len()],
            left: self.units.iter().map(Unit::size).collect(),
        };
        if !self.may_split.contains(&true) {
            return self.place_whole(empty, &all, budget).map(|partial| partial.pieces);
        }
        if self.least_weight() > total(empty.gaps.iter().copied()) {
            return Verdict::Impossible;
        }
        // The fewest chunks of all: oversize units fill whole bins, and their ends are packed.
        if let Some(cut) = self.cut_oversize(empty.clone())
            && let Verdict::Fits(partial) =
                budget.share(budget.left() / 3, |budget| self.place_whole(cut, &all, budget))
        {
            return Verdict::Fits(partial.pieces);
        }
        let (splittable, whole): (Vec<usize>, Vec<usize>) =
            all.iter().partition(|&&unit| self.may_split[unit]);
        let half = budget.left() / 2;
        let partial = match budget.share(half, |it| self.place_whole(empty.clone(), &whole, it)) {
            Verdict::Fits(partial) => partial,
            other => return other.map(|partial| partial.pieces),
        };
        let starts = [
            PackingStart { partial: empty, queue: all },
            PackingStart { partial, queue: splittable },
        ];
        self.best_of_many_orders(bins, starts, budget).map_or(Verdict::Unknown, Verdict::Fits)
    }

    /// Places what is left of `units`, each in one piece.
    fn place_whole<'b>(
        &self,
        mut partial: PartialPacking<'b>,
        units: &[usize],
        budget: &mut StepBudget,
    ) -> Verdict<PartialPacking<'b>> {
        let row = |class: usize| {
            units.iter().map(|&unit| self.weigh(class, unit, partial.left[unit])).collect()
        };
        let weights: Vec<Vec<u64>> = (0..self.weights.len()).map(row).collect();
        let rest = partial.bins.iter().zip(&partial.gaps).map(|(bin, &room)| Bin { room, ..*bin });
        solver::solve(&weights, &Vec::from_iter(rest), budget).map(|packing| {
            for (&unit, bin) in units.iter().zip(packing) {
                let length = partial.left[unit];
                self.put(&mut partial, unit, bin, length);
            }
            partial
        })
    }

    fn put(&self, partial: &mut PartialPacking, unit: usize, bin: usize, length: u64) {
        partial.gaps[bin] -= self.weigh(partial.bins[bin].class, unit, length);
        partial.left[unit] -= length;
        partial.pieces[unit].push(Piece { volume: bin, length });
    }

    fn fits(&self, partial: &PartialPacking, unit: usize, bin: usize) -> bool {
        self.weigh(partial.bins[bin].class, unit, partial.left[unit]) <= partial.gaps[bin]
    }

    /// Cuts as much off a unit as the bin takes, unless that makes a sliver. Says whether it did.
    fn cut(&self, partial: &mut PartialPacking, unit: usize, bin: usize, at: CutAt) -> bool {
        let Bin { class, room } = partial.bins[bin];
        let costs = &self.costs[class];
        let least = (self.units[unit].size().min(room) / 100).clamp(1, NO_SLIVER);
        let most = costs
            .longest_piece(&self.units[unit], partial.gaps[bin])
            .min(partial.left[unit].saturating_sub(least));
        let chunk = costs.longest.chunk;
        let step = if at == CutAt::FileLimit && most > chunk { chunk } else { self.alignment };
        let length = most - most % step;
        if length >= least {
            self.put(partial, unit, bin, length);
        }
        length >= least
    }

    fn cut_oversize<'b>(&self, mut partial: PartialPacking<'b>) -> Option<PartialPacking<'b>> {
        let bins = 0..partial.bins.len();
        let mut splittable: Vec<usize> =
            (0..self.units.len()).filter(|&unit| self.may_split[unit]).collect();
        splittable.sort_by_key(|&unit| Reverse(self.units[unit].size()));
        for unit in splittable {
            while !bins.clone().any(|bin| self.fits(&partial, unit, bin)) {
                let widest = bins.clone().rev().max_by_key(|&bin| partial.gaps[bin])?;
                if !self.cut(&mut partial, unit, widest, CutAt::Alignment) {
                    return None;
                }
            }
        }
        Some(partial)
    }

    /// Fills the bins in many orders, from either start, and keeps the result with the fewest files.
    /// The first four rounds go largest first, and the others are shuffled.
    fn best_of_many_orders(
        &self,
        bins: &[Bin],
        mut starts: [PackingStart; 2],
        budget: &mut StepBudget,
    ) -> Option<Pieces> {
        let files_in = |piece: &Piece| self.costs[bins[piece.volume].class].files_in(piece.length);
        for start in &mut starts {
            start.queue.sort_by_key(|&unit| Reverse(self.least_of(unit)));
        }
        let mut random = PseudoRandom::default();
        let mut best = None;
        let mut fewest_files = u64::MAX;
        for round in 0..MOST_ORDERS {
            if round >= 4 && budget.is_spent() {
                break;
            }
            let start = &mut starts[round % 2];
            let mut order: Vec<usize> = (0..bins.len()).collect();
            order.sort_by_key(|&bin| Reverse(start.partial.gaps[bin]));
            if round >= 4 {
                random.shuffle(&mut start.queue);
            }
            if round % 8 >= 6 {
                random.shuffle(&mut order);
            }
            budget.spend((start.queue.len() * 4 + 1_000) * bins.len());
            let mut eager = || if round < 4 { round >= 2 } else { random.below(4) == 0 };
            let Some(pieces) = self.fill_in_order(start, &order, &mut eager) else { continue };
            let files = pieces.iter().flatten().map(files_in).sum();
            if files < fewest_files {
                fewest_files = files;
                best = Some(pieces);
            }
        }
        best
    }

    /// Fills bin after bin. A unit is cut only where the gap could not be spared, or when `eager`.
    fn fill_in_order(
        &self,
        start: &PackingStart,
        order: &[usize],
        eager: &mut dyn FnMut() -> bool,
    ) -> Option<Pieces> {
        let mut partial = start.partial.clone();
        let mut queue = start.queue.clone();
        let mut slack = total(partial.gaps.iter().copied())
            .checked_sub(total(queue.iter().map(|&unit| self.least_of(unit))))?;
        for &bin in order {
            let room = partial.bins[bin].room;
            let is_oversize = |unit: usize| self.may_split[unit] && self.least_of(unit) > room;
            queue.retain(|&unit| {
                let fits = self.fits(&partial, unit, bin);
                if fits {
                    let left = partial.left[unit];
                    self.put(&mut partial, unit, bin, left);
                } else if !partial.pieces[unit].is_empty() || (is_oversize(unit) && !eager()) {
                    let at = if slack > 0 && eager() { CutAt::FileLimit } else { CutAt::Alignment };
                    self.cut(&mut partial, unit, bin, at);
                }
                !fits
            });
            if partial.gaps[bin] > slack || eager() {
                let is_new = |&unit: &usize| {
                    self.may_split[unit]
                        && partial.pieces[unit].last().is_none_or(|piece| piece.volume != bin)
                };
                if let Some(unit) = queue.iter().copied().find(is_new) {
                    self.cut(&mut partial, unit, bin, CutAt::Alignment);
                }
            }
            // A unit that has been cut continues in the next bin, before anything else.
            queue.sort_by_key(|&unit| partial.pieces[unit].is_empty());
            slack = slack.saturating_sub(partial.gaps[bin]);
        }
        queue.is_empty().then_some(partial.pieces)
    }

    /// Levels the pieces of a unit whose smallest is under a tenth of its largest.
    pub fn even_out(&self, bins: &[Bin], pieces: &mut Pieces) {
        for unit in 0..pieces.len() {
            let lengths = || pieces[unit].iter().map(|piece| piece.length);
            if lengths().min() >= lengths().max().map(|longest| longest / 10) {
                continue;
            }
            let gaps = self.gaps(bins, pieces);
            // A piece may grow into its bin's gap, but not into one more file.
            let most = |piece: &Piece| {
                let class = bins[piece.volume].class;
                let costs = &self.costs[class];
                let room = gaps[piece.volume] + self.weigh(class, unit, piece.length);
                let in_its_files = costs.files_in(piece.length).saturating_mul(costs.longest.chunk);
                costs.longest_piece(&self.units[unit], room).min(in_its_files).max(piece.length)
            };
            let limits: Vec<u64> = pieces[unit].iter().map(most).collect();
            let size = self.units[unit].size();
            let at = |level: u64| {
                limits.iter().map(move |&limit| limit.min(level) / self.alignment * self.alignment)
            };
            let mut levelled: Vec<u64> =
                at(first_true(0..size, |level| total(at(level)) >= size)).collect();
            let surplus = total(levelled.iter().copied()).checked_sub(size);
            if let Some((surplus, longest)) = surplus.zip(levelled.iter_mut().max()) {
                *longest = longest.saturating_sub(surplus);
            }
            if total(levelled.iter().copied()) == size
                && levelled.iter().copied().min() > lengths().min()
            {
                for (piece, length) in pieces[unit].iter_mut().zip(levelled) {
                    piece.length = length;
                }
            }
        }
    }
}
