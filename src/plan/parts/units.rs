//! A title as the search sees it: whole reels, reels that may be cut, and the rest of its last
//! part. And the way back, from where the search has put those to the title's division.

use std::ops::Range;

use super::cuttable_reel::CuttableReel;
use super::division::{Division, PlannedTitle, ReelPlace, Sharing};
use super::title::Title;
use super::weights::{FitTest, GroupWeight, TitleWeights, shortest_name, unit_of};
use crate::catalog::Item;
use crate::finding::{Finding, Rule, words};
use crate::plan::PlanRequest;
use crate::plan::placement::{
    CuttableUnit, PartKind, PartRole, PartsTask, Piece, Unit, volumes_of_parts,
};
use crate::value::{Recipe, SubtitleTimes, VolumeIndex};

/// All that is still to be placed. A title has its reels in playing order, and then the rest of
/// its last part.
#[derive(Default)]
pub struct Unplaced {
    pub units: Vec<Unit>,
    pub parts: PartsTask,
    /// In the order of the units.
    pub runs: Vec<UnitRun>,
}

/// What some consecutive units stand for.
pub enum UnitRun {
    /// One unit.
    Folders(Vec<Cargo>),
    Title {
        title: usize,
        divider: Divider,
    },
}

/// What a folder of the delivery holds.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Cargo {
    Dcp(usize),
    Part { title: usize, part: VolumeIndex },
}

/// What fits no drive.
pub enum Oversize {
    /// `refusal` says why they cannot be cut, if that was asked for.
    Reels { reels: Vec<usize>, size: u64, refusal: Option<Finding> },
    /// Even without any reel.
    LastPart { size: u64 },
}

/// Knows which reels each of a title's units stands for.
pub struct Divider {
    /// The reels of each unit but the last.
    reels: Vec<Vec<usize>>,
    /// For each of the title's reels, its frames if it may be cut.
    cut_frames: Vec<Option<u64>>,
    sharing: Sharing,
}

impl Unplaced {
    fn add(&mut self, unit: Unit, role: PartRole) {
        self.units.push(unit);
        self.parts.roles.push(role);
    }

    pub fn add_folders(&mut self, cargo: Vec<Cargo>, unit: Unit) {
        self.runs.push(UnitRun::Folders(cargo));
        self.add(unit, PartRole::Folders);
    }

    /// Adds the title at position `at`, and gives what of it fits no drive.
    pub fn add_title(
        &mut self,
        request: PlanRequest,
        at: usize,
        title: &Title,
        planned: &PlannedTitle,
        test: &FitTest,
    ) -> Result<Vec<Oversize>, Finding> {
        let mut weights = TitleWeights::of(request, title, planned, Sharing::OnePart)?;
        let apart = title.groups(Sharing::SharedFilesLast);
        let can_go_apart = |group: &GroupWeight| apart.iter().all(|it| it.reels != group.reels);
        if weights.groups.iter().any(|it| can_go_apart(it) && !weights.fits(it, test)) {
            weights = TitleWeights::of(request, title, planned, Sharing::SharedFilesLast)?;
        }
        let fitting = Vec::from_iter(weights.groups.iter().map(|it| weights.fits(it, test)));
        let TitleWeights { sharing, groups, carrier, mut last_documents, mut last_items } = weights;
        let cut_frames = vec![None; title.reels.len()];
        let mut divider = Divider { reels: Vec::new(), cut_frames, sharing };
        let first = self.units.len();
        let mut oversize = Vec::new();
        for (GroupWeight { reels, unit, role }, fits) in groups.into_iter().zip(fitting) {
            if fits {
                divider.reels.push(reels);
                self.add(unit, role);
                continue;
            }
            let mut refusal = None;
            if request.layout.recut {
                let add = |&reel| self.add_cuttable(request, title, reel, &mut divider);
                match reels.iter().try_for_each(add) {
                    Ok(()) => continue,
                    Err(fault) if fault.rule == Rule::ReelUncuttable => refusal = Some(fault),
                    Err(fault) => return Err(fault),
                }
            }
            oversize.push(Oversize::Reels { reels, size: unit.size(), refusal });
        }
        // A cut replaces files and CPLs, and then only the files that stay are sure to take room.
        if divider.cut_frames.iter().any(Option::is_some) {
            let replaced = title.replaced_items(|reel| divider.cut_frames[reel].is_some());
            let stays = |it: &Item| title.position(it.id).is_none_or(|at| !replaced.contains(&at));
            if !last_items.iter().all(stays) {
                last_documents.bytes = 0;
            }
            last_items.retain(|item| stays(item) && !item.kind.is_document());
        }
        let unit = unit_of(&last_items);
        let role = PartRole::LastPart { documents: last_documents, reels: first..self.units.len() };
        if !test.passes(|costs| role.weight(&unit, costs, PartKind::Last)) {
            oversize.push(Oversize::LastPart { size: unit.size() });
        }
        self.add(unit, role);
        self.runs.push(UnitRun::Title { title: at, divider });
        self.parts.carrier = Some(carrier);
        Ok(oversize)
    }

    fn add_cuttable(
        &mut self,
        request: PlanRequest,
        title: &Title,
        at: usize,
        divider: &mut Divider,
    ) -> Result<(), Finding> {
        let reel = CuttableReel::open(title, at, request.cutter)?;
        // Another DCP's CPL cannot follow a cut, and would miss its files.
        for dcp in request.dcps.iter().filter(|it| title.dcps.iter().all(|own| own.id != it.id)) {
            let needs = dcp.needs();
            if reel.tracks.iter().any(|track| needs.contains(&track.id)) {
                let reason = words!("is played by the version file (VF) {} too", dcp.folder);
                return Err(Rule::ReelUncuttable.says(reason));
            }
        }
        let frames = reel.frames;
        let shortest_piece = reel.shortest_piece();
        let subtitles = match request.header.recipe {
            Recipe::First => SubtitleTimes::default(),
            Recipe::Second => reel.subtitle_times(),
        };
        let piece = Box::new(move |frames: &Range<u64>| {
            Unit::whole(reel.least_lengths(frames).into_iter().map(|it| (shortest_name(), it)))
        });
        let unit = Unit { splittable: true, ..piece(&(0..frames)) };
        self.add(
            unit,
            PartRole::Cuttable(CuttableUnit { frames, shortest_piece, subtitles, piece }),
        );
        divider.reels.push(vec![at]);
        divider.cut_frames[at] = Some(frames);
        Ok(())
    }
}

impl Divider {
    pub fn unit_count(&self) -> usize {
        self.reels.len() + 1
    }

    /// `pieces` are those of this title's units. Also gives the volume of each part.
    pub fn division(&self, pieces: &[Vec<Piece>]) -> (Division, Vec<usize>) {
        let volumes = volumes_of_parts(pieces);
        let part = |piece: &Piece| {
            VolumeIndex::at(volumes.iter().position(|&it| it == piece.volume).unwrap_or(0))
        };
        let mut places = vec![ReelPlace::Whole(VolumeIndex::FIRST); self.cut_frames.len()];
        for (reels, own) in self.reels.iter().zip(pieces) {
            for &reel in reels {
                places[reel] = match (self.cut_frames[reel], &own[..]) {
                    (None, [only]) => ReelPlace::Whole(part(only)),
                    (Some(frames), [only]) => ReelPlace::Cut(vec![(part(only), frames)]),
                    _ => ReelPlace::Cut(own.iter().map(|it| (part(it), it.length)).collect()),
                };
            }
        }
        let parts = VolumeIndex::at(volumes.len().saturating_sub(1));
        (Division { places, parts, sharing: self.sharing }, volumes)
    }
}
