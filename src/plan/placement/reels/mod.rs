//! Puts the reels of titles on drives, in playing order where that costs nothing.
//!
//! Each drive that gets reels also gets new documents, whose size depends on the result. So a choice
//! of drives is first tried with the least that they could take, where a failure is a proof. What
//! fits is then measured, and a drive that overflows is tried again with that much less room.

mod cuts;
mod filler;

use std::ops::Range;

use super::excess::overflows;
use super::shelf::{DriveKind, Shelf};
use super::splitter::Pieces;
use super::{DriveCosts, Placement, PlacementTask, Reserve, Unit, volumes_in_order};
use crate::plan::Plan;
use crate::plan::solver::{Bin, NEVER, StepBudget, Verdict};
use crate::value::total;
use filler::Filling;

/// Each measuring can push reels on to one more drive.
const MOST_MEASURINGS: usize = 24;

/// What the search must know of the units besides their files.
pub struct PartsTask<'a> {
    /// One for each unit. A title's come in playing order, and then its CPLs.
    pub roles: Vec<PartRole<'a>>,
    /// The least that a drive loses unless it has the last part. It is known only when the delivery
    /// is one title, as every drive then holds a part.
    pub carrier: Option<NewDocuments>,
}

/// The least that new documents take.
#[derive(Clone, Default)]
pub struct NewDocuments {
    /// Each counts as a file of one byte.
    pub files: Unit,
    /// The rest of their bytes.
    pub bytes: u64,
}

pub enum PartRole<'a> {
    /// Whole packages, which may go anywhere.
    Folders,
    /// They add `listed` bytes to a PKL and a map, and `carried` to a carrier.
    Reels { listed: u64, carried: u64 },
    /// A reel that may be cut. Its pieces' lengths are in frames.
    Cuttable(CuttableUnit<'a>),
    /// All of a last part but its reels, which are these units.
    LastPart { documents: NewDocuments, reels: Range<usize> },
}

pub struct CuttableUnit<'a> {
    pub frames: u64,
    pub shortest_piece: u64,
    pub piece: PieceFiles<'a>,
}

/// The track files of some of a reel's frames.
type PieceFiles<'a> = Box<dyn Fn(&Range<u64>) -> Unit + 'a>;

impl NewDocuments {
    pub fn weight(&self, costs: &DriveCosts) -> u64 {
        costs.weigh(&self.files).saturating_add(costs.weigh_growth(self.bytes))
    }
}

impl PartRole<'_> {
    /// On a drive that has carriers, or on one that may have the last part.
    pub fn weight(&self, unit: &Unit, costs: &DriveCosts, has_carriers: bool) -> u64 {
        let documents = match self {
            Self::Folders | Self::Cuttable(_) => 0,
            Self::Reels { listed, carried } if has_carriers => costs.weigh_growth(listed + carried),
            Self::Reels { listed, .. } => costs.weigh_growth(*listed),
            Self::LastPart { .. } if has_carriers => NEVER,
            Self::LastPart { documents, .. } => documents.weight(costs),
        };
        costs.weigh(unit).saturating_add(documents).min(NEVER)
    }
}

/// The search under one reserve.
struct PartsSearch<'a> {
    task: PlacementTask<'a>,
    parts: &'a PartsTask<'a>,
    kinds: Vec<DriveKind>,
    classes: Vec<&'a DriveCosts>,
    /// Two rows for each class: on a drive that may have the last part, and on one with carriers.
    weights: Vec<Vec<u64>>,
}

impl PlacementTask<'_> {
    pub fn arrange_in_parts(self, parts: &PartsTask) -> Option<Plan> {
        self.until_measured(1, &|task, reserve, fewest, is_rerun| {
            task.search_in_parts(parts, reserve, fewest, is_rerun)
        })
    }

    fn search_in_parts(
        self,
        parts: &PartsTask,
        reserve: &Reserve,
        fewest: usize,
        is_rerun: bool,
    ) -> Option<(Placement, usize)> {
        let all_costs = self.costs(reserve);
        let (classes, _, kinds) = self.classify(&all_costs);
        let mut weights = Vec::new();
        for costs in &classes {
            for has_carriers in [false, true] {
                let units = self.units.iter().zip(&parts.roles);
                weights
                    .push(units.map(|(it, role)| role.weight(it, costs, has_carriers)).collect());
            }
        }
        let search = PartsSearch { task: self, parts, kinds, classes, weights };
        let shelf = Shelf {
            kinds: &search.kinds,
            weight: total((0..self.units.len()).map(|unit| search.least_weight(unit))),
            attempt: &|bins, budget| search.attempt(bins, budget),
        };
        let [count_steps, size_steps, _] = self.steps(is_rerun);
        let (fit, lower_bound) =
            shelf.fewest(fewest, &mut StepBudget::new(count_steps, self.is_cancelled))?;
        let (_, placement) =
            shelf.smallest(fit, &mut StepBudget::new(size_steps, self.is_cancelled));
        Some((placement, lower_bound))
    }
}

impl PartsSearch<'_> {
    fn least_weight(&self, unit: usize) -> u64 {
        self.weights.iter().map(|row: &Vec<u64>| row[unit]).min().unwrap_or(NEVER)
    }

    fn attempt(&self, bins: &[Bin], budget: &mut StepBudget) -> Verdict<Placement> {
        let drives = self.drives_for(bins);
        let mut rooms = Vec::from_iter(drives.iter().map(|&(_, bin)| bin));
        for round in 0..MOST_MEASURINGS {
            let Filling { pieces, gaps, .. } = match self.fill(&rooms, budget) {
                Verdict::Fits(filling) => filling,
                Verdict::Impossible if round == 0 => return Verdict::Impossible,
                _ => return Verdict::Unknown,
            };
            let (placement, bin_of_volume) = self.numbered(&drives, pieces);
            let over = overflows(&(self.task.assemble)(&placement), self.task.drives);
            if over.iter().all(|&bytes| bytes == 0) {
                return Verdict::Fits(placement);
            }
            for (bin, over) in bin_of_volume.into_iter().zip(over).filter(|(_, over)| *over > 0) {
                rooms[bin].room = rooms[bin].room.saturating_sub(gaps[bin].saturating_add(over));
            }
        }
        Verdict::Unknown
    }

    /// A slot for each bin, in the order in which the drives were given.
    fn drives_for(&self, bins: &[Bin]) -> Vec<(usize, Bin)> {
        let mut drives = Vec::new();
        for (at, kind) in self.kinds.iter().enumerate() {
            let earlier = self.kinds[..at].iter().filter(|other| other.bin == kind.bin);
            let served: usize = earlier.map(|other| other.slots.len()).sum();
            let wanted = bins.iter().filter(|&&bin| bin == kind.bin).count().saturating_sub(served);
            drives.extend(kind.slots.iter().take(wanted).map(|&slot| (slot, kind.bin)));
        }
        drives.sort_by_key(|&(slot, _)| slot);
        drives
    }

    /// Volumes go by their first units, so that a lone title's part numbers are its volumes'.
    /// Drives that are alike are used in the order given. Also gives each volume's bin.
    fn numbered(&self, drives: &[(usize, Bin)], mut pieces: Pieces) -> (Placement, Vec<usize>) {
        let order = volumes_in_order(&pieces, self.parts.carrier.is_some());
        for piece in pieces.iter_mut().flatten() {
            piece.volume = order.iter().position(|&bin| bin == piece.volume).unwrap_or(0);
        }
        let (mut free, mut slots) = (drives.to_vec(), Vec::new());
        for &bin in &order {
            let first_alike = free.iter().position(|&(_, other)| other == drives[bin].1);
            slots.extend(first_alike.map(|at| free.remove(at).0));
        }
        (Placement { slots, pieces }, order)
    }
}
