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
pub use affinities::Affinity;
pub use costs::{DriveCosts, FileLimits, Reserve};
use excess::measure;
pub use excess::{adopt, share_out};
pub use reels::{CuttableUnit, NewDocuments, PartKind, PartRole, PartsTask, volumes_of_parts};
use shelf::{DriveChoice, DriveClasses, Shelf};
use splitter::Splitter;

/// Files that share a volume, or one file that may be split.
#[derive(Clone, Default)]
pub struct Unit {
    pub files: Vec<(RelPath, u64)>,
    pub splittable: bool,
}

impl Unit {
    pub fn whole(files: impl IntoIterator<Item = (RelPath, u64)>) -> Self {
        Self { files: files.into_iter().collect(), splittable: false }
    }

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

/// Each unit's pieces, in order.
pub type Pieces = Vec<Vec<Piece>>;

/// Which drives are used, and what goes on each.
pub struct Placement {
    /// Each volume's drive, or `NO_DRIVE`.
    pub slots: Vec<usize>,
    pub pieces: Pieces,
}

/// The slots of a trial plan: one volume without any limit, to learn how long its documents are.
pub const NO_DRIVE: &[usize] = &[];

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
    /// They are met where that costs nothing, the most wanted first.
    pub affinities: &'a [Affinity],
    pub effort: Effort,
    pub is_cancelled: &'a dyn Fn() -> bool,
    pub assemble: &'a dyn Fn(&Placement) -> Plan,
}

/// One search. If its result overflows when it is measured, another follows with more reserve.
struct Round {
    reserve: Reserve,
    /// It does not try fewer drives than these.
    fewest: usize,
    steps: StepLimits,
}

/// The steps that a round may spend on each of its goals.
#[derive(Clone, Copy)]
struct StepLimits {
    fewest_drives: u64,
    smallest_drives: u64,
    affinities: u64,
}

const FULL_STEPS: StepLimits =
    StepLimits { fewest_drives: 450_000_000, smallest_drives: 60_000_000, affinities: 20_000_000 };
/// For each round after the first.
const RERUN_STEPS: StepLimits =
    StepLimits { fewest_drives: 112_500_000, smallest_drives: 15_000_000, affinities: 5_000_000 };
const QUICK_STEPS: StepLimits =
    StepLimits { fewest_drives: 2_000_000, smallest_drives: 0, affinities: 0 };
const MOST_ROUNDS: usize = 12;

/// Which of the splittable units a search may split.
#[derive(Clone, Copy, PartialEq)]
enum MaySplit {
    /// Those that fit no drive.
    Oversize,
    Any,
}

impl PlacementTask<'_> {
    pub fn arrange(self) -> Option<Plan> {
        let on_one = self.on_one();
        if on_one.is_some() || (self.one_map && !self.rules.span) {
            return on_one;
        }
        let on_several =
            |may_split| self.until_measured(2, |task, round| task.search(round, may_split));
        match self.rules.split {
            Split::Never => on_several(MaySplit::Oversize),
            Split::WhenNeeded => {
                on_several(MaySplit::Oversize).or_else(|| on_several(MaySplit::Any))
            }
            Split::ToFill => on_several(MaySplit::Any),
        }
    }

    /// On the smallest drive that holds everything.
    fn on_one(self) -> Option<Plan> {
        let mut by_size: Vec<usize> =
            (0..self.drives.len()).filter(|&slot| self.drives[slot].count > 0).collect();
        by_size.sort_by_key(|&slot| self.drives[slot].capacity());
        let size = total(self.units.iter().map(Unit::size));
        for slot in by_size.into_iter().take_while(|_| !(self.is_cancelled)()) {
            let drive = &self.drives[slot];
            let costs = DriveCosts::new(drive, self.rules, &Reserve::default());
            if drive.capacity() >= size && self.units.iter().all(|unit| costs.has_room_for(unit)) {
                let mut plan = self.all_on(&[slot]);
                if measure(&mut plan, self.drives).is_none() {
                    return Some(plan);
                }
            }
        }
        None
    }

    /// Every unit on the first volume, unmeasured.
    fn all_on(self, slots: &[usize]) -> Plan {
        let pieces = self.units.iter().map(|unit| vec![Piece { volume: 0, length: unit.size() }]);
        (self.assemble)(&Placement { slots: slots.to_vec(), pieces: pieces.collect() })
    }

    /// The least that each of several volumes loses to documents.
    pub fn least_reserve(self) -> Reserve {
        Reserve::of(&self.all_on(NO_DRIVE).contents(), self.one_map)
    }

    /// Searches with ever more reserve, from `at_least` drives up, until the result really fits.
    /// `search` gives a placement and a lower bound, which is a proof in the first round only.
    fn until_measured(
        self,
        at_least: usize,
        search: impl Fn(PlacementTask, &Round) -> Option<(Placement, usize)>,
    ) -> Option<Plan> {
        let is_quick = self.effort == Effort::Quick;
        let steps = if is_quick { QUICK_STEPS } else { FULL_STEPS };
        let mut round = Round { reserve: self.least_reserve(), fewest: at_least, steps };
        let mut drives = self.drives.to_vec();
        let mut proven = None;
        for _ in 0..MOST_ROUNDS {
            let (placement, lower_bound) =
                search(PlacementTask { drives: &drives, ..self }, &round)?;
            let mut plan = (self.assemble)(&placement);
            plan.lower_bound = plan.volumes.len().min(*proven.get_or_insert(lower_bound));
            let excess = measure(&mut plan, &drives);
            if excess.is_none() {
                return Some(plan);
            }
            let actual = Reserve::of(&plan.contents(), self.one_map);
            round = Round {
                reserve: round.reserve.widened(actual, excess.bytes),
                fewest: placement.slots.len().max(at_least),
                steps: if is_quick { QUICK_STEPS } else { RERUN_STEPS },
            };
            if excess.pool {
                share_out(&mut drives);
            }
        }
        None
    }

    fn search(self, round: &Round, may_split: MaySplit) -> Option<(Placement, usize)> {
        let DriveClasses { costs, weights, kinds } = DriveClasses::of(self, &round.reserve);
        let fits_somewhere =
            |unit: usize| kinds.iter().any(|kind| weights[kind.bin.class][unit] <= kind.bin.room);
        let is_split = |unit: usize| {
            self.units[unit].splittable && (may_split == MaySplit::Any || !fits_somewhere(unit))
        };
        let may_split = (0..self.units.len()).map(is_split).collect();
        let alignment = self.rules.alignment;
        let splitter = Splitter { units: self.units, costs, weights, may_split, alignment };
        let shelf = Shelf {
            kinds: &kinds,
            weight: splitter.least_weight(),
            attempt: &|bins, budget| splitter.attempt(bins, budget),
        };
        let (choice, lower_bound) = self.choose_drives(&shelf, round)?;
        let DriveChoice { kinds: chosen, placed: mut pieces } = choice;
        let bins: Vec<Bin> = chosen.iter().map(|&kind| kinds[kind].bin).collect();
        let budget = &mut StepBudget::new(round.steps.affinities, self.is_cancelled);
        affinities::gather(&splitter, &bins, self.affinities, &mut pieces, budget);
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

    /// The fewest drives and then the smallest, with a lower bound for their number.
    fn choose_drives<T>(self, shelf: &Shelf<T>, round: &Round) -> Option<(DriveChoice<T>, usize)> {
        let budget = |steps| StepBudget::new(steps, self.is_cancelled);
        let (choice, lower_bound) =
            shelf.fewest(round.fewest, &mut budget(round.steps.fewest_drives))?;
        Some((shelf.smallest(choice, &mut budget(round.steps.smallest_drives)), lower_bound))
    }

    /// Volume 1 has the documents; the others follow in the order in which the drives were given.
    fn numbered(self, slots: &[usize], mut pieces: Pieces) -> Placement {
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
}
