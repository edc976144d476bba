//! Puts units on drives: fewest drives, then least capacity, then fewest chunks, then related
//! files together. What a volume's documents take depends on the result, so the search first runs
//! with the least that they could take, which gives the proof, and the result is then measured.

mod affinities;
mod costs;
mod excess;
mod reels;
mod shelf;
mod splitter;

use super::capacity::Drive;
use super::model::Plan;
use super::solver::{Bin, StepBudget};
use crate::profile::{Rules, Split};
use crate::value::{RelPath, total};
pub use affinities::DisjointSets;
pub use costs::{DriveCosts, Reserve, file_limits};
pub use excess::share_out;
use excess::{Excess, measure};
pub use reels::{CuttableUnit, NewDocuments, PartRole, PartsTask};
use shelf::DriveKind;

/// Files that share a volume, or one file that may be split.
#[derive(Clone, Default)]
pub struct Unit {
    pub files: Vec<(RelPath, u64)>,
    pub splittable: bool,
}

impl Unit {
    pub fn size(&self) -> u64 {
        total(self.files.iter().map(|(_, size)| *size))
    }
}

/// The bytes of a unit that go on one volume.
#[derive(Clone, Copy, Debug)]
pub struct Piece {
    pub volume: usize,
    pub length: u64,
}

/// The volumes that these units are on, by their first pieces. With `has_last_part`, that of the
/// last piece comes last.
pub fn volumes_in_order(units: &[Vec<Piece>], has_last_part: bool) -> Vec<usize> {
    let mut volumes = Vec::new();
    for piece in units.iter().flatten() {
        if !volumes.contains(&piece.volume) {
            volumes.push(piece.volume);
        }
    }
    if let Some(last) = units.iter().flatten().last().filter(|_| has_last_part) {
        volumes.sort_by_key(|&volume| volume == last.volume);
    }
    volumes
}

/// Which drives are used, and what goes on each.
#[derive(Clone, Default)]
pub struct Placement {
    /// Each volume's drive. None at all stands for one volume without any limit.
    pub slots: Vec<usize>,
    /// Each unit's pieces, in order.
    pub pieces: Vec<Vec<Piece>>,
}

/// How long the searches may go on.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Effort {
    Full,
    /// For advice, where any plan that fits will do.
    Quick,
}

/// The units to place, and the drives and rules to place them by.
#[derive(Clone, Copy)]
pub struct PlacementTask<'a> {
    pub units: &'a [Unit],
    pub drives: &'a [Drive],
    pub rules: &'a Rules,
    /// One map covers all volumes, and unit 0 belongs on the first.
    pub one_map: bool,
    /// Units that should share a volume where that costs nothing, most wanted first.
    pub affinities: &'a [Vec<Vec<usize>>],
    pub effort: Effort,
    pub is_cancelled: &'a dyn Fn() -> bool,
    pub assemble: &'a dyn Fn(&Placement) -> Plan,
}

/// Given a reserve, the fewest drives to try and whether it is a rerun, it finds a placement and a
/// lower bound.
type Search<'a> = &'a dyn Fn(PlacementTask, &Reserve, usize, bool) -> Option<(Placement, usize)>;

/// The steps that the searches may take: for the fewest drives, for smaller ones, and for
/// keeping related files together.
const STEPS: [u64; 3] = [450_000_000, 60_000_000, 20_000_000];
const QUICK_STEPS: u64 = 2_000_000;
const MOST_ROUNDS: usize = 12;

impl PlacementTask<'_> {
    pub fn arrange(self) -> Option<Plan> {
        let mut by_size: Vec<usize> =
            (0..self.drives.len()).filter(|&slot| self.drives[slot].count > 0).collect();
        by_size.sort_by_key(|&slot| self.drives[slot].capacity());
        let size = total(self.units.iter().map(Unit::size));
        let could_hold_all = |slot: &usize| {
            let costs = DriveCosts::new(&self.drives[*slot], self.rules, &Reserve::default());
            self.drives[*slot].capacity() >= size
                && self.units.iter().all(|unit| costs.weigh(unit) <= costs.room)
        };
        let on_one = by_size
            .into_iter()
            .take_while(|_| !(self.is_cancelled)())
            .filter(could_hold_all)
            .find_map(|slot| self.measured(&self.all_on(slot), 1).ok());
        if on_one.is_some() || (self.one_map && !self.rules.span) {
            return on_one;
        }
        match self.rules.split {
            Split::WhenNeeded => self.on_several(false).or_else(|| self.on_several(true)),
            split => self.on_several(split == Split::ToFill),
        }
    }

    pub fn all_on(self, slot: usize) -> Placement {
        Placement {
            slots: vec![slot],
            pieces: self
                .units
                .iter()
                .map(|unit| vec![Piece { volume: 0, length: unit.size() }])
                .collect(),
        }
    }

    /// The least that each of several volumes loses to documents.
    pub fn least_reserve(self) -> Reserve {
        let whole = Placement { slots: Vec::new(), ..self.all_on(0) };
        Reserve::of(&(self.assemble)(&whole).contents(), self.one_map)
    }

    fn on_several(self, split_any: bool) -> Option<Plan> {
        self.until_measured(2, &|task, reserve, fewest, is_rerun| {
            task.search(reserve, split_any, fewest, is_rerun)
        })
    }

    /// Searches with ever more reserve, from `at_least` drives up, until the result really fits.
    fn until_measured(self, at_least: usize, search: Search) -> Option<Plan> {
        let (mut reserve, mut drives) = (self.least_reserve(), self.drives.to_vec());
        let (mut proven, mut fewest) = (None, at_least);
        for _ in 0..MOST_ROUNDS {
            let task = PlacementTask { drives: &drives, ..self };
            let (placement, lower_bound) = search(task, &reserve, fewest, proven.is_some())?;
            let lower_bound = *proven.get_or_insert(lower_bound);
            let (plan, excess) = match task.measured(&placement, lower_bound) {
                Ok(plan) => return Some(plan),
                Err(overflow) => *overflow,
            };
            fewest = placement.slots.len().max(at_least);
            reserve = reserve.widened(Reserve::of(&plan.contents(), self.one_map), excess.bytes);
            if excess.pool {
                share_out(&mut drives);
            }
        }
        None
    }

    fn search(
        self,
        reserve: &Reserve,
        split_any: bool,
        fewest: usize,
        is_rerun: bool,
    ) -> Option<(Placement, usize)> {
        let all_costs = self.costs(reserve);
        let (classes, weights, kinds) = self.classify(&all_costs);
        let fits_somewhere =
            |unit: usize| kinds.iter().any(|kind| weights[kind.bin.class][unit] <= kind.bin.room);
        let may_split = (0..self.units.len())
            .map(|unit| self.units[unit].splittable && (split_any || !fits_somewhere(unit)))
            .collect();
        let splitter = splitter::Splitter {
            units: self.units,
            all_costs: classes,
            weights,
            may_split,
            alignment: self.rules.alignment,
        };
        let [count_steps, size_steps, grouping_steps] = self.steps(is_rerun);
        let shelf = shelf::Shelf {
            kinds: &kinds,
            weight: splitter.least_weight(),
            attempt: &|bins, budget| splitter.attempt(bins, budget),
        };
        let (fit, lower_bound) =
            shelf.fewest(fewest, &mut StepBudget::new(count_steps, self.is_cancelled))?;
        let (chosen, mut pieces) =
            shelf.smallest(fit, &mut StepBudget::new(size_steps, self.is_cancelled));
        let bins: Vec<Bin> = chosen.iter().map(|&kind| kinds[kind].bin).collect();
        affinities::gather(
            &splitter,
            &bins,
            self.affinities,
            &mut pieces,
            &mut StepBudget::new(grouping_steps, self.is_cancelled),
        );
        let mut free: Vec<_> = kinds.iter().map(|kind| kind.slots.iter().copied()).collect();
        let slots: Vec<usize> =
            chosen.iter().map(|&kind| free[kind].next()).collect::<Option<_>>()?;
        if self.one_map {
            let first = (0..bins.len()).min_by_key(|&bin| slots[bin])?;
            affinities::move_documents(&splitter, &bins, first, &mut pieces);
        }
        splitter.even_out(&bins, &mut pieces);
        Some((self.numbered(&slots, pieces), lower_bound))
    }

    fn costs(self, reserve: &Reserve) -> Vec<DriveCosts> {
        self.drives.iter().map(|drive| DriveCosts::new(drive, self.rules, reserve)).collect()
    }

    fn steps(self, is_rerun: bool) -> [u64; 3] {
        match self.effort {
            Effort::Quick => [QUICK_STEPS, 0, 0],
            Effort::Full if is_rerun => STEPS.map(|steps| steps / 4),
            Effort::Full => STEPS,
        }
    }

    /// Drives that weigh every unit alike share a class; those alike in room too are one kind.
    fn classify(
        self,
        all_costs: &[DriveCosts],
    ) -> (Vec<&DriveCosts>, Vec<Vec<u64>>, Vec<DriveKind>) {
        let (mut classes, mut weights, mut kinds) =
            (Vec::<&DriveCosts>::new(), Vec::new(), Vec::<DriveKind>::new());
        for (slot, (drive, costs)) in self
            .drives
            .iter()
            .zip(all_costs)
            .enumerate()
            .filter(|(_, (drive, costs))| drive.count > 0 && costs.room > 0)
        {
            let row: Vec<u64> = self.units.iter().map(|unit| costs.weigh(unit)).collect();
            let class = (0..classes.len())
                .find(|&class| weights[class] == row && classes[class].max_file == costs.max_file)
                .unwrap_or_else(|| {
                    classes.push(costs);
                    weights.push(row);
                    classes.len() - 1
                });
            let (bin, size, slots) =
                (Bin { class, room: costs.room }, drive.capacity(), vec![slot; drive.count]);
            match kinds.iter_mut().find(|kind| (kind.bin, kind.size) == (bin, size)) {
                Some(kind) => kind.slots.extend(slots),
                None => kinds.push(DriveKind { bin, size, slots }),
            }
        }
        (classes, weights, kinds)
    }

    /// Volume 1 has the documents; the others follow in the order in which the drives were given.
    fn numbered(self, slots: &[usize], mut pieces: Vec<Vec<Piece>>) -> Placement {
        let documents =
            pieces.iter().flatten().next().map(|piece| piece.volume).filter(|_| self.one_map);
        let mut first_unit = vec![None; slots.len()];
        for (unit, own) in pieces.iter().enumerate() {
            for piece in own {
                first_unit[piece.volume].get_or_insert(unit);
            }
        }
        let mut order: Vec<usize> =
            (0..slots.len()).filter(|&bin| first_unit[bin].is_some()).collect();
        order.sort_by_key(|&bin| (Some(bin) != documents, slots[bin], first_unit[bin]));
        let mut number = vec![0; slots.len()];
        for (volume, &bin) in order.iter().enumerate() {
            number[bin] = volume;
        }
        for own in &mut pieces {
            for piece in own.iter_mut() {
                piece.volume = number[piece.volume];
            }
            // Only an asset's last chunk may be unaligned.
            own.sort_by_key(|piece| (piece.length % self.rules.alignment != 0, piece.volume));
        }
        Placement { slots: order.into_iter().map(|bin| slots[bin]).collect(), pieces }
    }

    fn measured(
        self,
        placement: &Placement,
        lower_bound: usize,
    ) -> Result<Plan, Box<(Plan, Excess)>> {
        let mut plan = (self.assemble)(placement);
        plan.lower_bound = lower_bound.min(plan.volumes.len());
        match measure(&mut plan, self.drives) {
            excess if excess == Excess::default() => Ok(plan),
            excess => Err(Box::new((plan, excess))),
        }
    }

    /// For a placement that was made earlier, and need not fit what is free now.
    pub fn adopt(self, placement: &Placement) -> Plan {
        let mut plan = self.measured(placement, 1).unwrap_or_else(|overflow| overflow.0);
        for volume in &mut plan.volumes {
            volume.capacity = volume.capacity.max(volume.used);
        }
        plan
    }
}
