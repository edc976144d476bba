//! The least that a title's reels and new documents take of a drive. The search's lower bound
//! depends on these never being too high.

use super::division::{Division, PlannedTitle, ReelPlace, Sharing};
use super::packages::{Packager, PartPackage};
use super::title::Title;
use crate::catalog::{Item, NewPlaylist};
use crate::finding::Finding;
use crate::plan::placement::{
    DriveCosts, NewDocuments, PartKind, PartRole, Reserve, Unit, share_out,
};
use crate::plan::{Drive, PlanRequest};
use crate::profile::Rules;
use crate::value::{RelPath, VolumeIndex, total};

/// More than the rounding that the least weights leave out.
const CLOSE_FIT_BYTES: u64 = 64 << 10;

/// What a DCP or a reel must fit to stay whole.
#[derive(Clone, Copy, PartialEq)]
pub enum MustFit {
    SomeDrive,
    EveryDrive,
}

/// Decides whether a DCP or a reel may stay whole.
pub struct FitTest {
    pub must_fit: MustFit,
    drives: Vec<DriveCosts>,
}

impl FitTest {
    pub fn new(must_fit: MustFit, drives: &[Drive], rules: &Rules) -> Self {
        let mut drives = drives.to_vec();
        if must_fit == MustFit::EveryDrive {
            share_out(&mut drives);
        }
        let usable = drives.iter().filter(|drive| drive.count > 0);
        let drives = usable.map(|it| DriveCosts::new(it, rules, &Reserve::default())).collect();
        Self { must_fit, drives }
    }

    pub fn passes(&self, weight_on: impl Fn(&DriveCosts) -> u64) -> bool {
        let mut drives = self.drives.iter();
        match self.must_fit {
            MustFit::SomeDrive => drives.any(|it| weight_on(it) <= it.room),
            MustFit::EveryDrive => {
                drives.all(|it| weight_on(it).saturating_add(CLOSE_FIT_BYTES) <= it.room)
            }
        }
    }
}

/// The least that a title takes in one way of sharing.
pub struct TitleWeights {
    pub sharing: Sharing,
    pub groups: Vec<GroupWeight>,
    /// What a part with a carrier takes besides its reels.
    pub carrier: NewDocuments,
    pub last_documents: NewDocuments,
    /// The title's CPLs, and its items that are in no group.
    pub last_items: Vec<Item>,
}

pub struct GroupWeight {
    pub reels: Vec<usize>,
    pub unit: Unit,
    pub role: PartRole,
}

/// The new documents of a trial last part.
struct TrialLastPart {
    documents: NewDocuments,
    /// Their bytes without the digits of each PKL's length in its map, which do not add up from
    /// reel to reel.
    additive_bytes: u64,
}

impl TitleWeights {
    /// Measures trial packages, whose numbers are as short as they can be. The division of
    /// `planned` is ignored.
    pub fn of(
        request: PlanRequest,
        title: &Title,
        planned: &PlannedTitle,
        sharing: Sharing,
    ) -> Result<Self, Finding> {
        let places = vec![ReelPlace::Whole(VolumeIndex::FIRST); title.reels.len()];
        let last_of_two = VolumeIndex::at(1);
        let division = Division { places, parts: last_of_two, sharing };
        let planned = PlannedTitle { division, ..planned.clone() };
        let mut packager = Packager::new(title, &planned, request.issuing())?;
        let mut contents = packager.contents()?;
        let rest = contents.items.remove(&last_of_two).unwrap_or_default();
        let last_part = |packager: &mut Packager, items: &[Item]| {
            let packages = packager.reset_names().last_part(items.to_vec(), &contents);
            let own = contents.playlists.iter().map(|it| &it.item).chain(items);
            let documents = new_documents(request, &packages, own);
            let lists = packages.iter().filter_map(|package| package.dcp.items.first());
            let digits = total(lists.map(|list| list.size.to_string().len() as u64));
            TrialLastPart { additive_bytes: documents.bytes - digits, documents }
        };
        let bare = last_part(&mut packager, &[]);
        let last_documents = last_part(&mut packager, &rest).documents;

        let mut groups = Vec::new();
        let mut carriers = Vec::new();
        for group in title.groups(sharing) {
            let items = Vec::from_iter(group.items.iter().map(|&item| title.items[item].clone()));
            let listed = last_part(&mut packager, &items).additive_bytes - bare.additive_bytes;
            let package =
                packager.reset_names().carrier_part(VolumeIndex::FIRST, items.clone(), &contents);
            let carried = total(package.dcp.playlists.iter().map(|playlist| match playlist {
                NewPlaylist::Derived(carrier) => carrier.tree().reel_bytes(),
                NewPlaylist::Mastered(_) => 0,
            }));
            let documents = new_documents(request, &[package], items.iter());
            let bytes = documents.bytes.saturating_sub(listed + carried);
            carriers.push(NewDocuments { bytes, ..documents });
            let role = PartRole::Reels { listed, carried };
            groups.push(GroupWeight { reels: group.reels, unit: unit_of(&items), role });
        }
        let least = carriers.into_iter().min_by_key(|it| (it.files.files.len(), it.bytes));
        let last_items = contents.playlists.into_iter().map(|it| it.item).chain(rest).collect();
        Ok(Self { sharing, groups, carrier: least.unwrap_or_default(), last_documents, last_items })
    }

    /// Whether a group fits in a part of its own, be that the last or another.
    pub fn fits(&self, GroupWeight { unit, role, .. }: &GroupWeight, test: &FitTest) -> bool {
        let rest = unit_of(&self.last_items);
        test.passes(|costs| {
            let reels = |kind| role.weight(unit, costs, kind);
            let with_carrier = [reels(PartKind::WithCarriers), self.carrier.weight(costs)];
            let last =
                [reels(PartKind::Last), self.last_documents.weight(costs), costs.weigh(&rest)];
            total(with_carrier).min(total(last))
        })
    }
}

/// Folders are left out, as reels may share them.
pub fn unit_of(items: &[Item]) -> Unit {
    Unit::whole(items.iter().map(|item| (RelPath::named(item.name.file_name()), item.size)))
}

/// For a file or folder whose real name is not known yet, and cannot be shorter.
pub fn shortest_name() -> RelPath {
    RelPath::named("_")
}

/// All that these packages hold besides the title's `own` items.
fn new_documents<'i>(
    request: PlanRequest,
    packages: &[PartPackage],
    own: impl Iterator<Item = &'i Item>,
) -> NewDocuments {
    let mut count = 0;
    let mut bytes = 0;
    for PartPackage { dcp, .. } in packages {
        for (_, size) in request.files_of(request.part_map(dcp, &shortest_name())) {
            count += 1;
            bytes += size;
        }
    }
    for item in own {
        count -= 1;
        bytes -= item.size;
    }
    let files = Unit::whole(vec![(shortest_name(), 1); count]);
    NewDocuments { files, bytes: bytes - count as u64 }
}
