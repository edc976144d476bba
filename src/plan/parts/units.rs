//! A title as the search sees it: units of reels, each with the least that it adds to the new
//! documents; and back from where they went to a division.

use std::ops::Range;
use std::rc::Rc;

use super::super::PlanRequest;
use super::super::arrange::{Cuttable, Documents, DriveCosts, PartRole, Piece, Unit};
use super::cuttable::CuttableReel;
use super::division::{Division, ReelPlace, Sharing};
use super::packages::{Packager, PartPackage, PlannedTitle};
use super::title::{ReelGroup, Title};
use crate::catalog::{Item, NewPlaylist};
use crate::finding::{Finding, Rule};
use crate::value::{RelPath, VolumeIndex, total};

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
    pub carrier: Documents,
}

/// Reels that fit no drive, or the rest of a last part if there are none.
pub struct Oversize {
    pub reels: Vec<usize>,
    pub size: u64,
    /// Why they cannot be cut, if that was asked for.
    pub refusal: Option<Finding>,
}

/// Says whether something fits a drive, given what it weighs there.
pub type Fits<'a> = &'a dyn Fn(&dyn Fn(&DriveCosts) -> u64) -> bool;

/// The least that a title's reels take in one way of sharing.
struct Weighed {
    groups: Vec<WeighedGroup>,
    carrier: Documents,
    /// The last part's new documents, and its items that are in no group.
    last: (Documents, Vec<Item>),
}

struct WeighedGroup {
    reels: Vec<usize>,
    unit: Unit,
    role: PartRole<'static>,
}

impl Weighed {
    /// Measures trial packages, whose numbers are as short as they can be.
    fn of(request: PlanRequest, title: &Title, planned: &PlannedTitle) -> Result<Self, Finding> {
        let mut packager = Packager::new(title, planned, request.issuing())?;
        let mut contents = packager.contents()?;
        let rest = contents.items.remove(&planned.division.parts).unwrap_or_default();
        let mut last_part = |items: &[Item]| {
            packager.names = title.names.clone();
            let own = contents.playlists.iter().map(|it| &it.item).chain(items);
            new_documents(request, &packager.last_part(items.to_vec(), &contents), own)
        };
        let (bare, last) = (last_part(&[]), last_part(&rest));
        let groups = title.groups(planned.division.sharing);
        let items_of = |group: &ReelGroup| {
            Vec::from_iter(group.items.iter().map(|&item| title.items[item].clone()))
        };
        let listed =
            Vec::from_iter(groups.iter().map(|it| last_part(&items_of(it)).bytes - bare.bytes));

        let (mut weighed, mut carriers) = (Vec::new(), Vec::new());
        for (group, listed) in groups.into_iter().zip(listed) {
            packager.names = title.names.clone();
            let items = items_of(&group);
            let package = packager.carrier_part(VolumeIndex::FIRST, items.clone(), &contents);
            let carried = total(package.dcp.playlists.iter().map(|playlist| match playlist {
                NewPlaylist::Derived(carrier) => carrier.tree().reel_bytes(),
                NewPlaylist::Mastered(_) => 0,
            }));
            let documents = new_documents(request, &[package], items.iter());
            let bytes = documents.bytes.saturating_sub(listed + carried);
            carriers.push(Documents { bytes, ..documents });
            let (unit, role) = (unit_of(items.iter()), PartRole::Reels { listed, carried });
            weighed.push(WeighedGroup { reels: group.reels, unit, role });
        }
        let carrier = carriers.into_iter().min_by_key(|it| (it.files.files.len(), it.bytes));
        let playlists = contents.playlists.into_iter().map(|it| it.item);
        let last = (last, playlists.chain(rest).collect());
        Ok(Self { groups: weighed, carrier: carrier.unwrap_or_default(), last })
    }

    /// In a part of its own, be that the last or another.
    fn fits(&self, WeighedGroup { unit, role, .. }: &WeighedGroup, fits: Fits) -> bool {
        let (documents, items) = &self.last;
        let rest = unit_of(items.iter());
        fits(&|costs| {
            let with_carrier = [role.weight(unit, costs, true), self.carrier.weight(costs)];
            let last =
                [role.weight(unit, costs, false), documents.weight(costs), costs.weigh(&rest)];
            total(with_carrier).min(total(last))
        })
    }
}

/// Folders are left out, as reels may share them.
fn unit_of<'i>(items: impl Iterator<Item = &'i Item>) -> Unit {
    let file = |item: &Item| (RelPath::named(item.name.file_name()), item.size);
    Unit { files: items.map(file).collect(), splittable: false }
}

/// All that these packages hold besides the title's `own` items.
fn new_documents<'i>(
    request: PlanRequest,
    packages: &[PartPackage],
    own: impl Iterator<Item = &'i Item>,
) -> Documents {
    let (mut count, mut bytes) = (0, 0);
    for PartPackage { dcp, .. } in packages {
        for (_, size) in request.files_of(request.part_map(dcp, &RelPath::named("_"))) {
            (count, bytes) = (count + 1, bytes + size);
        }
    }
    for item in own {
        (count, bytes) = (count - 1, bytes - item.size);
    }
    let files = vec![(RelPath::named("_"), 1); count];
    Documents { files: Unit { files, splittable: false }, bytes: bytes - count as u64 }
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
            Weighed::of(request, title, &planned)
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
                PartRole::Cuttable(Cuttable { frames, shortest_piece, piece }),
            );
            self.is_cut[at] = true;
        }
        Ok(())
    }

    /// A cut replaces files and CPLs, and then only the files that stay are sure to take room.
    fn add_last_part(&mut self, title: &Title, last: (Documents, Vec<Item>), first: usize) {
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

/// Turns the places of a title's units into its division.
pub struct Divider {
    /// The reels of each unit but the last, with their frames if they are cut.
    reels: Vec<(Vec<usize>, Option<u64>)>,
    reel_count: usize,
    sharing: Sharing,
}

impl Divider {
    pub fn unit_count(&self) -> usize {
        self.reels.len() + 1
    }

    /// `pieces` are those of this title's units. Also gives the volume of each part: they go by
    /// their first reels, but the one with the title's CPLs is the last.
    pub fn division(&self, pieces: &[Vec<Piece>]) -> (Division, Vec<usize>) {
        let mut volumes: Vec<usize> = Vec::new();
        for piece in pieces.iter().flatten() {
            if !volumes.contains(&piece.volume) {
                volumes.push(piece.volume);
            }
        }
        let last = pieces.iter().flatten().last().map(|piece| piece.volume);
        volumes.sort_by_key(|&volume| Some(volume) == last);
        let part = |piece: &Piece| {
            VolumeIndex::at(volumes.iter().position(|&it| it == piece.volume).unwrap_or(0))
        };
        let mut places = vec![ReelPlace::Whole(VolumeIndex::FIRST); self.reel_count];
        for ((reels, frames), own) in self.reels.iter().zip(pieces) {
            for &reel in reels {
                places[reel] = match (frames, &own[..]) {
                    (None, [only]) => ReelPlace::Whole(part(only)),
                    (Some(frames), [only]) => ReelPlace::Cut(vec![(part(only), *frames)]),
                    _ => ReelPlace::Cut(own.iter().map(|it| (part(it), it.length)).collect()),
                };
            }
        }
        let parts = VolumeIndex::at(volumes.len().saturating_sub(1));
        (Division { places, parts, sharing: self.sharing }, volumes)
    }
}
