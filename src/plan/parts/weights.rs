//! The least that a title's reels add to the new documents of a part, which the proof rests on.

use super::super::PlanRequest;
use super::super::placement::{DriveCosts, NewDocuments, PartRole, Unit};
use super::packages::{Packager, PartPackage, PlannedTitle};
use super::title::{ReelGroup, Title};
use crate::catalog::{Item, NewPlaylist};
use crate::finding::Finding;
use crate::value::{RelPath, VolumeIndex, total};

/// Says whether something fits a drive, given what it weighs there.
pub type Fits<'a> = &'a dyn Fn(&dyn Fn(&DriveCosts) -> u64) -> bool;

/// The least that a title's reels take in one way of sharing.
pub struct TitleWeights {
    pub groups: Vec<WeighedGroup>,
    pub carrier: NewDocuments,
    /// The last part's new documents, and its items that are in no group.
    pub last: (NewDocuments, Vec<Item>),
}

pub struct WeighedGroup {
    pub reels: Vec<usize>,
    pub unit: Unit,
    pub role: PartRole<'static>,
}

impl TitleWeights {
    /// Measures trial packages, whose numbers are as short as they can be.
    pub fn of(
        request: PlanRequest,
        title: &Title,
        planned: &PlannedTitle,
    ) -> Result<Self, Finding> {
        let mut packager = Packager::new(title, planned, request.issuing())?;
        let mut contents = packager.contents()?;
        let rest = contents.items.remove(&planned.division.parts).unwrap_or_default();
        let mut last_part = |items: &[Item]| {
            packager.names = title.names.clone();
            let own = contents.playlists.iter().map(|it| &it.item).chain(items);
            let packages = packager.last_part(items.to_vec(), &contents);
            let documents = new_documents(request, &packages, own);
            // A map states its PKL's length, whose digits do not add up from reel to reel.
            let lists = packages.iter().filter_map(|package| package.dcp.items.first());
            let adding_up =
                documents.bytes - total(lists.map(|list| list.size.to_string().len() as u64));
            (documents, adding_up)
        };
        let (bare, last) = (last_part(&[]), last_part(&rest).0);
        let groups = title.groups(planned.division.sharing);
        let items_of = |group: &ReelGroup| {
            Vec::from_iter(group.items.iter().map(|&item| title.items[item].clone()))
        };
        let listed = Vec::from_iter(groups.iter().map(|it| last_part(&items_of(it)).1 - bare.1));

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
            carriers.push(NewDocuments { bytes, ..documents });
            let (unit, role) = (unit_of(items.iter()), PartRole::Reels { listed, carried });
            weighed.push(WeighedGroup { reels: group.reels, unit, role });
        }
        let carrier = carriers.into_iter().min_by_key(|it| (it.files.files.len(), it.bytes));
        let playlists = contents.playlists.into_iter().map(|it| it.item);
        let last = (last, playlists.chain(rest).collect());
        Ok(Self { groups: weighed, carrier: carrier.unwrap_or_default(), last })
    }

    /// In a part of its own, be that the last or another.
    pub fn fits(&self, WeighedGroup { unit, role, .. }: &WeighedGroup, fits: Fits) -> bool {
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
pub fn unit_of<'i>(items: impl Iterator<Item = &'i Item>) -> Unit {
    let file = |item: &Item| (RelPath::named(item.name.file_name()), item.size);
    Unit { files: items.map(file).collect(), splittable: false }
}

/// All that these packages hold besides the title's `own` items.
fn new_documents<'i>(
    request: PlanRequest,
    packages: &[PartPackage],
    own: impl Iterator<Item = &'i Item>,
) -> NewDocuments {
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
    NewDocuments { files: Unit { files, splittable: false }, bytes: bytes - count as u64 }
}
