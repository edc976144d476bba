//! Puts the reels of titles on drives, in playing order where that costs nothing.
//!
//! Each drive that gets reels also gets new documents, whose size depends on the result. So a choice
//! of drives is first tried with the least that they could take, where a failure is a proof. What
//! fits is then measured, and a drive that overflows is tried again with that much less room.

mod filler;

use std::ops::Range;

use super::costs::DriveCosts;
use super::excess::overflows;
use super::shelf::{DriveClasses, DriveKind, Shelf};
use super::{Piece, Pieces, Placement, PlacementTask, Round, Unit};
use crate::plan::model::Plan;
use crate::plan::solver::{Bin, NEVER, StepBudget, Verdict};
use crate::value::{SubtitleTimes, total};
use filler::Filler;

/// Each measurement can push reels on to one more drive.
const MOST_MEASUREMENTS: usize = 24;

/// What the search must know of the units besides their files.
#[derive(Default)]
pub struct PartsTask {
    /// One for each unit. A title's come in playing order, and then its CPLs.
    pub roles: Vec<PartRole>,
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

pub enum PartRole {
    /// Whole packages, which may go anywhere.
    Folders,
    /// They add `listed` bytes to a PKL and a map, and `carried` to a carrier.
    Reels { listed: u64, carried: u64 },
    /// A reel that may be cut. Its pieces' lengths are in frames.
    Cuttable(CuttableUnit),
    /// All of a last part but its reels, which are these units.
    LastPart { documents: NewDocuments, reels: Range<usize> },
}

pub struct CuttableUnit {
    pub frames: u64,
    pub shortest_piece: u64,
    pub subtitles: SubtitleTimes,
    pub piece: PieceFiles,
}

/// The track files of some of a reel's frames.
type PieceFiles = Box<dyn Fn(&Range<u64>) -> Unit>;

/// What a drive holds of a title.
#[derive(Clone, Copy)]
pub enum PartKind {
    /// The last part, or a part that may turn out to be the last.
    Last,
    WithCarriers,
}

/// The drive that a bin stands for.
#[derive(Clone, Copy)]
struct ChosenDrive {
    slot: usize,
    bin: Bin,
}

impl NewDocuments {
    pub fn weight(&self, costs: &DriveCosts) -> u64 {
        costs.weigh(&self.files).saturating_add(costs.weigh_growth(self.bytes))
    }
}

impl PartRole {
    pub fn weight(&self, unit: &Unit, costs: &DriveCosts, kind: PartKind) -> u64 {
        let documents = match (self, kind) {
            (Self::Folders | Self::Cuttable(_), _) => 0,
            (Self::Reels { listed, .. }, PartKind::Last) => costs.weigh_growth(*listed),
            (Self::Reels { listed, carried }, PartKind::WithCarriers) => {
                costs.weigh_growth(listed + carried)
            }
            (Self::LastPart { documents, .. }, PartKind::Last) => documents.weight(costs),
            (Self::LastPart { .. }, PartKind::WithCarriers) => NEVER,
        };
        costs.weigh(unit).saturating_add(documents).min(NEVER)
    }
}

impl PartsTask {
    pub fn arrange(&self, task: PlacementTask) -> Option<Plan> {
        task.until_measured(1, |task, round| self.search(task, round))
    }

    fn search(&self, task: PlacementTask, round: &Round) -> Option<(Placement, usize)> {
        let DriveClasses { costs, kinds, .. } = DriveClasses::of(task, &round.reserve);
        let filler = Filler::new(task.units, self, costs);
        let shelf = Shelf {
            kinds: &kinds,
            weight: total((0..task.units.len()).map(|unit| filler.least_weight(unit))),
            attempt: &|bins, budget| self.attempt(task, &filler, &drives_for(&kinds, bins), budget),
        };
        let (choice, lower_bound) = task.choose_drives(&shelf, round)?;
        Some((choice.placed, lower_bound))
    }

    fn attempt(
        &self,
        task: PlacementTask,
        filler: &Filler,
        drives: &[ChosenDrive],
        budget: &mut StepBudget,
    ) -> Verdict<Placement> {
        let mut bins = Vec::from_iter(drives.iter().map(|drive| drive.bin));
        for round in 0..MOST_MEASUREMENTS {
            let filling = match filler.fill(&bins, budget) {
                Verdict::Fits(filling) => filling,
                Verdict::Impossible if round == 0 => return Verdict::Impossible,
                _ => return Verdict::Unknown,
            };
            // This makes a lone title's part numbers the same as its volume numbers.
            let order = match self.carrier {
                Some(_) => volumes_of_parts(&filling.pieces),
                None => volumes_by_first_use(&filling.pieces),
            };
            let placement = numbered(drives, &order, filling.pieces);
            let over = overflows(&(task.assemble)(&placement), task.drives);
            if over.iter().all(|&bytes| bytes == 0) {
                return Verdict::Fits(placement);
            }
            for (bin, over) in order.into_iter().zip(over).filter(|(_, over)| *over > 0) {
                let unusable = filling.gaps[bin].saturating_add(over);
                bins[bin].room = bins[bin].room.saturating_sub(unusable);
            }
        }
        Verdict::Unknown
    }
}

/// A drive for each bin, in the order in which the drives were given.
fn drives_for(kinds: &[DriveKind], bins: &[Bin]) -> Vec<ChosenDrive> {
    let mut drives = Vec::new();
    for (at, &DriveKind { bin, ref slots, .. }) in kinds.iter().enumerate() {
        let earlier = kinds[..at].iter().filter(|other| other.bin == bin);
        let served: usize = earlier.map(|other| other.slots.len()).sum();
        let wanted = bins.iter().filter(|&&other| other == bin).count().saturating_sub(served);
        drives.extend(slots.iter().take(wanted).map(|&slot| ChosenDrive { slot, bin }));
    }
    drives.sort_by_key(|drive| drive.slot);
    drives
}

/// `order` has the bin of each volume. Drives that are alike are used in the order given.
fn numbered(drives: &[ChosenDrive], order: &[usize], mut pieces: Pieces) -> Placement {
    for piece in pieces.iter_mut().flatten() {
        piece.volume = order.iter().position(|&bin| bin == piece.volume).unwrap_or(0);
    }
    let mut free = drives.to_vec();
    let mut slots = Vec::new();
    for &bin in order {
        let first_alike = free.iter().position(|other| other.bin == drives[bin].bin);
        slots.extend(first_alike.map(|at| free.remove(at).slot));
    }
    Placement { slots, pieces }
}

fn volumes_by_first_use(units: &[Vec<Piece>]) -> Vec<usize> {
    let mut volumes = Vec::new();
    for piece in units.iter().flatten() {
        if !volumes.contains(&piece.volume) {
            volumes.push(piece.volume);
        }
    }
    volumes
}

/// The volume of each part of the title that has these units. Parts go by their first reels, but
/// the one with the last unit, which holds the title's CPLs, is the last.
pub fn volumes_of_parts(units: &[Vec<Piece>]) -> Vec<usize> {
    let mut volumes = volumes_by_first_use(units);
    if let Some(last) = units.iter().flatten().last() {
        volumes.sort_by_key(|&volume| volume == last.volume);
    }
    volumes
}
