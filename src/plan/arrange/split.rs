//! Fills given bins when some units may be cut: in as few chunks as it can find, and no slivers.

use super::super::solver::{self, Bin, Dice, NEVER, Verdict, Work, first_true};
use super::{Piece, Scale, Unit};
use crate::value::total;

/// No piece is less than a hundredth of its asset or its volume, or than this.
const NO_SLIVER: u64 = 64 << 20;
const MOST_POURS: usize = 1_500;

pub type Pieces = Vec<Vec<Piece>>;

pub struct Cutter<'a> {
    pub units: &'a [Unit],
    /// One per class.
    pub scales: Vec<&'a Scale>,
    pub weights: Vec<Vec<u64>>,
    pub may_split: Vec<bool>,
    pub alignment: u64,
}

/// Bins being filled.
#[derive(Clone)]
struct Filling {
    gaps: Vec<u64>,
    pieces: Pieces,
    /// Each unit's bytes that have no place yet.
    left: Vec<u64>,
}

impl Cutter<'_> {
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
            self.scales[class].weigh_piece(own, length)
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

    pub fn attempt(&self, bins: &[Bin], work: &mut Work) -> Verdict<Pieces> {
        let all = || 0..self.units.len();
        let empty = Filling {
            gaps: bins.iter().map(|bin| bin.room).collect(),
            pieces: vec![Vec::new(); self.units.len()],
            left: self.units.iter().map(Unit::size).collect(),
        };
        if !self.may_split.contains(&true) {
            return self
                .place_whole(bins, empty, &Vec::from_iter(all()), work)
                .map(|filling| filling.pieces);
        }
        if self.least_weight() > total(empty.gaps.iter().copied()) {
            return Verdict::Impossible;
        }
        // The fewest chunks of all: oversize units fill whole bins, and their ends are packed.
        if let Some(cut) = self.cut_oversize(bins, empty.clone())
            && let Verdict::Fits(filling) = work.share(work.left() / 3, |work| {
                self.place_whole(bins, cut, &Vec::from_iter(all()), work)
            })
        {
            return Verdict::Fits(filling.pieces);
        }
        let (fluid, rigid): (Vec<usize>, Vec<usize>) =
            all().partition(|&unit| self.may_split[unit]);
        let around_rigid = match work
            .share(work.left() / 2, |work| self.place_whole(bins, empty.clone(), &rigid, work))
        {
            Verdict::Fits(filling) => filling,
            other => return other.map(|filling| filling.pieces),
        };
        self.best_pour(bins, [(empty, all().collect()), (around_rigid, fluid)], work)
            .map_or(Verdict::Unknown, Verdict::Fits)
    }

    /// Places what is left of `units`, each in one piece.
    fn place_whole(
        &self,
        bins: &[Bin],
        mut filling: Filling,
        units: &[usize],
        work: &mut Work,
    ) -> Verdict<Filling> {
        let row = |class: usize| {
            units.iter().map(|&unit| self.weigh(class, unit, filling.left[unit])).collect()
        };
        let weights: Vec<Vec<u64>> = (0..self.weights.len()).map(row).collect();
        let rest: Vec<Bin> =
            bins.iter().zip(&filling.gaps).map(|(bin, &room)| Bin { room, ..*bin }).collect();
        solver::solve(&weights, &rest, work).map(|packing| {
            for (&unit, bin) in units.iter().zip(packing) {
                let length = filling.left[unit];
                self.put(bins, &mut filling, unit, bin, length);
            }
            filling
        })
    }

    fn put(&self, bins: &[Bin], filling: &mut Filling, unit: usize, bin: usize, length: u64) {
        filling.gaps[bin] -= self.weigh(bins[bin].class, unit, length);
        filling.left[unit] -= length;
        filling.pieces[unit].push(Piece { volume: bin, length });
    }

    fn fits(&self, bins: &[Bin], filling: &Filling, unit: usize, bin: usize) -> bool {
        self.weigh(bins[bin].class, unit, filling.left[unit]) <= filling.gaps[bin]
    }

    /// Cuts as much off a unit as the bin takes, unless that makes a sliver. With `whole_files`
    /// the cut falls where the largest file size would put one anyway.
    fn cut(
        &self,
        bins: &[Bin],
        filling: &mut Filling,
        unit: usize,
        bin: usize,
        whole_files: bool,
    ) -> bool {
        let scale = self.scales[bins[bin].class];
        let least = (self.units[unit].size().min(bins[bin].room) / 100).clamp(1, NO_SLIVER);
        let most = scale
            .longest_piece(&self.units[unit], filling.gaps[bin])
            .min(filling.left[unit].saturating_sub(least));
        let length = most
            - most
                % if whole_files && most > scale.max_file {
                    scale.max_file
                } else {
                    self.alignment
                };
        if length >= least {
            self.put(bins, filling, unit, bin, length);
        }
        length >= least
    }

    fn cut_oversize(&self, bins: &[Bin], mut filling: Filling) -> Option<Filling> {
        let mut fluid: Vec<usize> =
            (0..self.units.len()).filter(|&unit| self.may_split[unit]).collect();
        fluid.sort_by_key(|&unit| std::cmp::Reverse(self.units[unit].size()));
        for unit in fluid {
            while !(0..bins.len()).any(|bin| self.fits(bins, &filling, unit, bin)) {
                let widest = (0..bins.len()).rev().max_by_key(|&bin| filling.gaps[bin])?;
                self.cut(bins, &mut filling, unit, widest, false).then_some(())?;
            }
        }
        Some(filling)
    }

    /// Pours in many orders, from either start, and keeps the result with the fewest files.
    fn best_pour(
        &self,
        bins: &[Bin],
        mut starts: [(Filling, Vec<usize>); 2],
        work: &mut Work,
    ) -> Option<Pieces> {
        let files = |pieces: &Pieces| -> u64 {
            pieces
                .iter()
                .flatten()
                .map(|piece| self.scales[bins[piece.volume].class].files_in(piece.length))
                .sum()
        };
        starts.iter_mut().for_each(|(_, queue)| {
            queue.sort_by_key(|&unit| std::cmp::Reverse(self.least_of(unit)))
        });
        let (mut dice, mut best) = (Dice::default(), None::<(u64, Pieces)>);
        for round in 0..MOST_POURS {
            if round >= 4 && work.is_spent() {
                break;
            }
            let (start, queue) = &mut starts[round % 2];
            let mut order: Vec<usize> = (0..bins.len()).collect();
            order.sort_by_key(|&bin| std::cmp::Reverse(start.gaps[bin]));
            if round >= 4 {
                dice.shuffle(queue);
            }
            if round % 8 >= 6 {
                dice.shuffle(&mut order);
            }
            work.spend((queue.len() * 4 + 1_000) * bins.len());
            let mut eager = || if round < 4 { round >= 2 } else { dice.below(4) == 0 };
            if let Some(pieces) = self.pour(bins, &order, start.clone(), queue.clone(), &mut eager)
            {
                best = [best, Some((files(&pieces), pieces))]
                    .into_iter()
                    .flatten()
                    .min_by_key(|(count, _)| *count);
            }
        }
        best.map(|(_, pieces)| pieces)
    }

    /// Fills bin after bin. A unit is cut only where the gap could not be spared, or when `eager`.
    fn pour(
        &self,
        bins: &[Bin],
        order: &[usize],
        mut filling: Filling,
        mut queue: Vec<usize>,
        eager: &mut dyn FnMut() -> bool,
    ) -> Option<Pieces> {
        let mut slack = total(filling.gaps.iter().copied())
            .checked_sub(total(queue.iter().map(|&unit| self.least_of(unit))))?;
        for &bin in order {
            let is_oversize =
                |unit: usize| self.may_split[unit] && self.least_of(unit) > bins[bin].room;
            queue.retain(|&unit| {
                let (fits, left) = (self.fits(bins, &filling, unit, bin), filling.left[unit]);
                if fits {
                    self.put(bins, &mut filling, unit, bin, left);
                } else if !filling.pieces[unit].is_empty() || (is_oversize(unit) && !eager()) {
                    self.cut(bins, &mut filling, unit, bin, slack > 0 && eager());
                }
                !fits
            });
            if filling.gaps[bin] > slack || eager() {
                let is_new = |unit: usize| {
                    self.may_split[unit]
                        && filling.pieces[unit].last().is_none_or(|piece| piece.volume != bin)
                };
                if let Some(at) = queue.iter().position(|&unit| is_new(unit)) {
                    self.cut(bins, &mut filling, queue[at], bin, false);
                }
            }
            // What has been cut goes on in the next bin, before anything else.
            queue.sort_by_key(|&unit| filling.pieces[unit].is_empty());
            slack = slack.saturating_sub(filling.gaps[bin]);
        }
        queue.is_empty().then_some(filling.pieces)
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
                let (class, scale) =
                    (bins[piece.volume].class, self.scales[bins[piece.volume].class]);
                let longest = scale.longest_piece(
                    &self.units[unit],
                    gaps[piece.volume] + self.weigh(class, unit, piece.length),
                );
                longest
                    .min(scale.files_in(piece.length).saturating_mul(scale.max_file))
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
                pieces[unit]
                    .iter_mut()
                    .zip(levelled)
                    .for_each(|(piece, length)| piece.length = length);
            }
        }
    }
}
