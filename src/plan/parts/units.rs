//! A title as the search sees it: whole reels, reels that may be cut, and the rest of its last part.

use std::ops::Range;
use std::rc::Rc;

use super::super::PlanRequest;
use super::super::placement::{CuttableUnit, NewDocuments, PartRole, Unit};
use super::cuttable_reel::CuttableReel;
use super::divider::Divider;
use super::division::{Division, ReelPlace, Sharing};
use super::packages::PlannedTitle;
use super::title::Title;
use super::weights::{Fits, TitleWeights, WeighedGroup, unit_of};
use crate::catalog::Item;
use crate::finding::{Finding, Rule};
use crate::value::{RelPath, VolumeIndex};

/// The units of one title: its reels in playing order, and then the rest of its last part.
pub struct TitleUnits<'a> {
    pub units: Vec<Unit>,
    pub roles: Vec<PartRole<'a>>,
    /// The reels of each unit but the last.
    reels: Vec<Vec<usize>>,
    /// Whether each of the title's reels is cut.
    is_cut: Vec<bool>,
    sharing: Sharing,
    /// The least that a part with a carrier takes besides its reels.
    pub carrier: NewDocuments,
}

/// Reels that fit no drive, or the rest of a last part if there are none.
pub struct Oversize {
    pub reels: Vec<usize>,
    pub size: u64,
    /// Why they cannot be cut, if that was asked for.
    pub refusal: Option<Finding>,
}

impl<'a> TitleUnits<'a> {
    /// `planned` need not have its division yet. `first` is the position of the title's first unit
    /// in the search. The outer error is one of the source.
    pub fn of(
        request: PlanRequest,
        title: &Title,
        mut planned: PlannedTitle,
        first: usize,
        fits: Fits,
    ) -> Result<Result<Self, Vec<Oversize>>, Finding> {
        let mut weigh = |sharing| {
            let places = vec![ReelPlace::Whole(VolumeIndex::FIRST); title.reels.len()];
            planned.division = Division { places, parts: VolumeIndex::at(1), sharing };
            TitleWeights::of(request, title, &planned)
        };
        let (mut sharing, mut weighed) = (Sharing::OnePart, weigh(Sharing::OnePart)?);
        let apart = title.groups(Sharing::SharedFilesLast);
        let can_go_apart = |group: &WeighedGroup| apart.iter().all(|it| it.reels != group.reels);
        if weighed.groups.iter().any(|it| can_go_apart(it) && !weighed.fits(it, fits)) {
            (sharing, weighed) = (Sharing::SharedFilesLast, weigh(Sharing::SharedFilesLast)?);
        }

        let (is_cut, carrier) = (vec![false; title.reels.len()], weighed.carrier.clone());
        let (units, roles, reels) = Default::default();
        let (mut all, mut oversize) =
            (Self { units, roles, reels, is_cut, sharing, carrier }, Vec::new());
        let fitting = Vec::from_iter(weighed.groups.iter().map(|it| weighed.fits(it, fits)));
        for (WeighedGroup { reels, unit, role }, does_fit) in
            weighed.groups.into_iter().zip(fitting)
        {
            if does_fit {
                all.add(reels, unit, role);
                continue;
            }
            let refusal =
                match request.layout.recut.then(|| all.add_cuttable(request, title, &reels)) {
                    Some(Ok(())) => continue,
                    Some(Err(fault)) if fault.rule != Rule::ReelUncuttable => return Err(fault),
                    Some(Err(refusal)) => Some(refusal),
                    None => None,
                };
            oversize.push(Oversize { reels, size: unit.size(), refusal });
        }
        all.add_last_part(title, weighed.last, first);
        if let Some((unit, role)) = all.units.last().zip(all.roles.last())
            && !fits(&|costs| role.weight(unit, costs, false))
        {
            oversize.push(Oversize { reels: Vec::new(), size: unit.size(), refusal: None });
        }
        Ok(if oversize.is_empty() { Ok(all) } else { Err(oversize) })
    }

    fn add(&mut self, reels: Vec<usize>, unit: Unit, role: PartRole<'a>) {
        self.reels.push(reels);
        self.units.push(unit);
        self.roles.push(role);
    }

    fn add_cuttable(
        &mut self,
        request: PlanRequest,
        title: &Title,
        reels: &[usize],
    ) -> Result<(), Finding> {
        for &at in reels {
            let reel = Rc::new(CuttableReel::open(title, at, request.cutter)?);
            // Another DCP's CPL cannot follow a cut, and would miss its files.
            for dcp in request.dcps.iter().filter(|it| title.dcps.iter().all(|own| own.id != it.id))
            {
                if reel.tracks.iter().any(|track| dcp.needs().contains(&track.id)) {
                    let reason = format!("is played by the version file (VF) {} too", dcp.folder);
                    return Err(Rule::ReelUncuttable.says(reason));
                }
            }
            let (frames, shortest_piece) = (reel.frames, reel.shortest_piece());
            let piece = Box::new(move |frames: &Range<u64>| {
                let files =
                    reel.least_lengths(frames).into_iter().map(|it| (RelPath::named("_"), it));
                Unit { files: files.collect(), splittable: false }
            });
            let unit = Unit { splittable: true, ..piece(&(0..frames)) };
            self.add(
                vec![at],
                unit,
                PartRole::Cuttable(CuttableUnit { frames, shortest_piece, piece }),
            );
            self.is_cut[at] = true;
        }
        Ok(())
    }

    /// A cut replaces files and CPLs, and then only the files that stay are sure to take room.
    fn add_last_part(&mut self, title: &Title, last: (NewDocuments, Vec<Item>), first: usize) {
        let (mut documents, mut items) = last;
        if self.is_cut.contains(&true) {
            let replaced = title.replaced_items(|reel| self.is_cut[reel]);
            let stays =
                |item: &Item| title.position(item.id).is_none_or(|at| !replaced.contains(&at));
            if !items.iter().all(stays) {
                documents.bytes = 0;
            }
            items.retain(|item| stays(item) && !item.kind.is_document());
        }
        let reels = first..first + self.units.len();
        self.units.push(unit_of(items.iter()));
        self.roles.push(PartRole::LastPart { documents, reels });
    }

    /// All that `division` needs, as the units and roles go to the search.
    pub fn divider(&self) -> Divider {
        let frames = |role: &PartRole| match role {
            PartRole::Cuttable(reel) => Some(reel.frames),
            _ => None,
        };
        Divider {
            reels: self.reels.iter().cloned().zip(self.roles.iter().map(frames)).collect(),
            reel_count: self.is_cut.len(),
            sharing: self.sharing,
        }
    }
}
