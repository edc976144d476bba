//! Fills given bins when some units may be cut: in as few chunks as it can find, and no slivers.

use super::super::solver::{self, Bin, NEVER, PseudoRandom, StepBudget, Verdict};
use super::{DriveCosts, Piece, Unit};
use crate::value::{first_true, total};

/// No piece is less than a hundredth of its asset or its volume, or than this.
const NO_SLIVER: u64 = 64 << 20;
const MOST_ORDERS: usize = 1_500;

pub type Pieces = Vec<Vec<Piece>>;

/// Places units in bins, and cuts those that may be cut.
pub struct Splitter<'a> {
    pub units: &'a [Unit],
    /// One per class.
    pub all_costs: Vec<&'a DriveCosts>,
    pub weights: Vec<Vec<u64>>,
    pub may_split: Vec<bool>,
    pub alignment: u64,
}

/// Bins being filled.
#[derive(Clone)]
struct PartialPacking {
    gaps: Vec<u64>,
    pieces: Pieces,
    /// Each unit's bytes that have no place yet.
    left: Vec<u64>,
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
            self.all_costs[class].weigh_piece(own, length)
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
        let all = || 0..self.units.len();
        let empty = PartialPacking {
            gaps: bins.iter().map(|bin| bin.room).collect(),
            pieces: vec![Vec::new(); self.units.len()],
            left: self.units.iter().map(Unit::size).collect(),
        };
        if !self.may_split.contains(&true) {
            return self
                .place_whole(bins, empty, &Vec::from_iter(all()), budget)
                .map(|partial| partial.pieces);
        }
        if self.least_weight() > total(empty.gaps.iter().copied()) {
            return Verdict::Impossible;
        }
        // The fewest chunks of all: oversize units fill whole bins, and their ends are packed.
        if let Some(cut) = self.cut_oversize(bins, empty.clone())
            && let Verdict::Fits(partial) = budget.share(budget.left() / 3, |budget| {
                self.place_whole(bins, cut, &Vec::from_iter(all()), budget)
            })
        {
            return Verdict::Fits(partial.pieces);
        }
        let (splittable, whole): (Vec<usize>, Vec<usize>) =
            all().partition(|&unit| self.may_split[unit]);
        let around_whole = match budget.share(budget.left() / 2, |budget| {
            self.place_whole(bins, empty.clone(), &whole, budget)
        }) {
            Verdict::Fits(partial) => partial,
            other => return other.map(|partial| partial.pieces),
        };
        self.best_of_many_orders(
            bins,
            [(empty, all().collect()), (around_whole, splittable)],
            budget,
        )
        .map_or(Verdict::Unknown, Verdict::Fits)
    }

    /// Places what is left of `units`, each in one piece.
    fn place_whole(
        &self,
        bins: &[Bin],
        mut partial: PartialPacking,
        units: &[usize],
        budget: &mut StepBudget,
    ) -> Verdict<PartialPacking> {
        let row = |class: usize| {
            units.iter().map(|&unit| self.weigh(class, unit, partial.left[unit])).collect()
        };
        let weights: Vec<Vec<u64>> = (0..self.weights.len()).map(row).collect();
        let rest: Vec<Bin> =
            bins.iter().zip(&partial.gaps).map(|(bin, &room)| Bin { room, ..*bin }).collect();
        solver::solve(&weights, &rest, budget).map(|packing| {
            for (&unit, bin) in units.iter().zip(packing) {
                let length = partial.left[unit];
                self.put(bins, &mut partial, unit, bin, length);
            }
            partial
        })
    }

    fn put(
        &self,
        bins: &[Bin],
        partial: &mut PartialPacking,
        unit: usize,
        bin: usize,
        length: u64,
    ) {
        partial.gaps[bin] -= self.weigh(bins[bin].class, unit, length);
        partial.left[unit] -= length;
        partial.pieces[unit].push(Piece { volume: bin, length });
    }

    fn fits(&self, bins: &[Bin], partial: &PartialPacking, unit: usize, bin: usize) -> bool {
        self.weigh(bins[bin].class, unit, partial.left[unit]) <= partial.gaps[bin]
    }

    /// Cuts as much off a unit as the bin takes, unless that makes a sliver. With `whole_files`
    /// the cut falls where the largest file size would put one anyway.
    fn cut(
        &self,
        bins: &[Bin],
        partial: &mut PartialPacking,
        unit: usize,
        bin: usize,
        whole_files: bool,
    ) -> bool {
        let costs = self.all_costs[bins[bin].class];
        let least = (self.units[unit].size().min(bins[bin].room) / 100).clamp(1, NO_SLIVER);
        let most = costs
            .longest_piece(&self.units[unit], partial.gaps[bin])
            .min(partial.left[unit].saturating_sub(least));
        let step =
            if whole_files && most > costs.max_file { costs.max_file } else { self.alignment };
        let length = most - most % step;
        if length >= least {
            self.put(bins, partial, unit, bin, length);
        }
        length >= least
    }

    fn cut_oversize(&self, bins: &[Bin], mut partial: PartialPacking) -> Option<PartialPacking> {
        let mut splittable: Vec<usize> =
            (0..self.units.len()).filter(|&unit| self.may_split[unit]).collect();
        splittable.sort_by_key(|&unit| std::cmp::Reverse(self.units[unit].size()));
        for unit in splittable {
            while !(0..bins.len()).any(|bin| self.fits(bins, &partial, unit, bin)) {
                let widest = (0..bins.len()).rev().max_by_key(|&bin| partial.gaps[bin])?;
                if !self.cut(bins, &mut partial, unit, widest, false) {
                    return None;
                }
            }
        }
        Some(partial)
    }

    /// Fills the bins in many orders, from either start, and keeps the result with the fewest files.
    fn best_of_many_orders(
        &self,
        bins: &[Bin],
        mut starts: [(PartialPacking, Vec<usize>); 2],
        budget: &mut StepBudget,
    ) -> Option<Pieces> {
        let files = |pieces: &Pieces| -> u64 {
            pieces
                .iter()
                .flatten()
                .map(|piece| self.all_costs[bins[piece.volume].class].files_in(piece.length))
                .sum()
        };
        for (_, queue) in &mut starts {
            queue.sort_by_key(|&unit| std::cmp::Reverse(self.least_of(unit)));
        }
        let (mut random, mut best) = (PseudoRandom::default(), None::<(u64, Pieces)>);
        for round in 0..MOST_ORDERS {
            if round >= 4 && budget.is_spent() {
                break;
            }
            let (start, queue) = &mut starts[round % 2];
            let mut order: Vec<usize> = (0..bins.len()).collect();
            order.sort_by_key(|&bin| std::cmp::Reverse(start.gaps[bin]));
            if round >= 4 {
                random.shuffle(queue);
            }
            if round % 8 >= 6 {
                random.shuffle(&mut order);
            }
            budget.spend((queue.len() * 4 + 1_000) * bins.len());
            let mut eager = || if round < 4 { round >= 2 } else { random.below(4) == 0 };
            if let Some(pieces) =
                self.fill_in_order(bins, &order, start.clone(), queue.clone(), &mut eager)
            {
                let count = files(&pieces);
                if best.as_ref().is_none_or(|(fewest, _)| count < *fewest) {
                    best = Some((count, pieces));
                }
            }
        }
        best.map(|(_, pieces)| pieces)
    }

    /// Fills bin after bin. A unit is cut only where the gap could not be spared, or when `eager`.
    fn fill_in_order(
        &self,
        bins: &[Bin],
        order: &[usize],
        mut partial: PartialPacking,
        mut queue: Vec<usize>,
        eager: &mut dyn FnMut() -> bool,
    ) -> Option<Pieces> {
        let mut slack = total(partial.gaps.iter().copied())
            .checked_sub(total(queue.iter().map(|&unit| self.least_of(unit))))?;
        for &bin in order {
            let is_oversize =
                |unit: usize| self.may_split[unit] && self.least_of(unit) > bins[bin].room;
            queue.retain(|&unit| {
                let (fits, left) = (self.fits(bins, &partial, unit, bin), partial.left[unit]);
                if fits {
                    self.put(bins, &mut partial, unit, bin, left);
                } else if !partial.pieces[unit].is_empty() || (is_oversize(unit) && !eager()) {
                    self.cut(bins, &mut partial, unit, bin, slack > 0 && eager());
                }
                !fits
            });
            if partial.gaps[bin] > slack || eager() {
                let is_new = |unit: usize| {
                    self.may_split[unit]
                        && partial.pieces[unit].last().is_none_or(|piece| piece.volume != bin)
                };
                if let Some(at) = queue.iter().position(|&unit| is_new(unit)) {
                    self.cut(bins, &mut partial, queue[at], bin, false);
                }
            }
            // What has been cut goes on in the next bin, before anything else.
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
            let most = |piece: &Piece| {
                let (class, costs) =
                    (bins[piece.volume].class, self.all_costs[bins[piece.volume].class]);
                let longest = costs.longest_piece(
                    &self.units[unit],
                    gaps[piece.volume] + self.weigh(class, unit, piece.length),
                );
                longest
                    .min(costs.files_in(piece.length).saturating_mul(costs.max_file))
                    .max(piece.length)
            };
            let (limits, size): (Vec<u64>, u64) =
                (pieces[unit].iter().map(most).collect(), self.units[unit].size());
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
