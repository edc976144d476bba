//! The seeds of new ids, and the keys by which a command knows its own work again.
//!
//! Every field name and every string here is a stored format. Change one, and what an earlier
//! release began or finished is taken for another delivery. The planner has the seeds of parts.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

use crate::catalog::{Item, NewPackage};
use crate::command::destination::{Destination, DestinationKind};
use crate::command::source::Source;
use crate::format::document::{Signer, TitleInParts};
use crate::format::drive::cinema::Geometry;
use crate::plan::{Header, Layout, Plan, StoredPlan, VolumeSpec};
use crate::profile::{Profile, Rules};
use crate::storage::journal::JournalJob;
use crate::value::{AssetId, Digest, Hasher, RelPath, Timestamp, UserText, VolumeIndex};

/// The first line of a pack's journal.
#[derive(Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum JournalLine {
    Pack(PackJournal),
}

#[derive(Serialize, Deserialize)]
pub struct PackJournal {
    pub volume: VolumeIndex,
    /// `None` when a saved plan is followed.
    pub options: Option<LayoutKey>,
    /// The volumes of this run whose targets were mount points.
    #[serde(default)]
    pub on_drives: Vec<VolumeIndex>,
    #[serde(with = "StoredPlan")]
    pub plan: Plan,
}

impl JournalJob for JournalLine {
    fn has_parts(&self) -> bool {
        let Self::Pack(PackJournal { options, plan, .. }) = self;
        !plan.titles.is_empty() || options.as_ref().is_some_and(|options| options.parts)
    }
}

/// All that shapes a plan besides source, profile and free space.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct LayoutKey {
    standalone: bool,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    parts: bool,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    recut: bool,
    issuer: Option<UserText>,
    annotation: Option<UserText>,
    id: Option<AssetId>,
    issue_date: Option<Timestamp>,
    volumes: Vec<VolumeSpec>,
    /// Sorted, as drives may come back in another order.
    caps: Vec<Option<u64>>,
    mirror: bool,
}

impl LayoutKey {
    pub fn of(layout: &Layout, destination: &Destination) -> Self {
        let Layout { standalone, parts, recut, issuer, annotation, id, issue_date, profile: _ } =
            layout.clone();
        let mut caps: Vec<_> = destination.mounted_drives().iter().map(|drive| drive.cap).collect();
        caps.sort_unstable();
        Self {
            standalone,
            parts,
            recut,
            issuer,
            annotation,
            id,
            issue_date,
            volumes: destination.shelf.clone(),
            caps,
            mirror: destination.mirror,
        }
    }
}

/// What the record on a disk or an image says of its pack. It has no room for a plan, so it has
/// what makes the planner give the same one again.
#[derive(Clone, Serialize, Deserialize)]
pub struct DriveJob {
    pub delivery: DeliveryKey,
    /// The sizes of the disks that the plan was made for.
    pub disks: Vec<u64>,
    pub volume: VolumeIndex,
    /// Of the file system's size, and of its files' names and lengths in their order.
    pub placement: Digest,
    /// The file system's UUID.
    pub id: AssetId,
    /// Of its files, in seconds since 1970.
    pub time: i64,
}

/// A source under a header, and all options that shape its drives.
#[derive(Clone, Serialize, Deserialize)]
pub struct DeliveryKey {
    pub header: Header,
    /// Of the ids, sizes, hashes and names of all its files.
    source: Digest,
    /// `None` when a saved plan is followed.
    layout: Option<(LayoutKey, Profile)>,
    label: Option<String>,
    on_disks: bool,
}

impl DeliveryKey {
    /// `source` is issued under `header`.
    pub fn new(
        source: &Source,
        header: &Header,
        layout: Option<&Layout>,
        destination: &Destination,
    ) -> Self {
        let mut hasher = Hasher::default();
        for item in source.items() {
            let hash = item.hash.map(Digest::hex).unwrap_or_default();
            hasher.update(format!("{} {} {hash} {}\n", item.id, item.size, item.name).as_bytes());
        }
        Self {
            header: header.clone(),
            source: hasher.digest(),
            layout: layout.map(|it| (LayoutKey::of(it, destination), it.profile.clone())),
            label: destination.label.as_ref().map(|label| label.as_str().into()),
            on_disks: matches!(destination.kind, DestinationKind::Disks(..)),
        }
    }

    fn shaping(&self) -> Option<(&LayoutKey, &Rules)> {
        self.layout.as_ref().map(|(options, profile)| (options, &profile.rules))
    }
}

/// A profile's name and description shape nothing.
impl PartialEq for DeliveryKey {
    fn eq(&self, other: &Self) -> bool {
        (&self.header, self.source, self.shaping(), &self.label, self.on_disks)
            == (&other.header, other.source, other.shaping(), &other.label, other.on_disks)
    }
}

/// A [`DriveJob`]'s `placement`.
pub fn placement_digest(geometry: Geometry, files: &[(&RelPath, u64)]) -> Digest {
    let mut hasher = Hasher::default();
    hasher.update(format!("{} {}\n", geometry.drive_bytes(), geometry.free_inodes()).as_bytes());
    for (path, length) in files {
        hasher.update(format!("{length} {path}\n").as_bytes());
    }
    hasher.digest()
}

/// The UUID of an image's file system. An image comes out the same each time.
pub fn image_uuid(header: &Header, volume: VolumeIndex) -> AssetId {
    header.id.derive(&volume.image_name())
}

/// Names the mount notes of a saved plan, or of one volume of it.
pub fn plan_note_key(plan: &Plan, only: Option<VolumeIndex>) -> String {
    match only {
        Some(volume) => format!("plan {} {volume}", plan.header.id),
        None => format!("plan {}", plan.header.id),
    }
}

pub fn source_note_key(source: &Source) -> String {
    let assets: BTreeSet<String> = source.items().map(|item| item.id.bare()).collect();
    format!("pack {}", String::from_iter(assets))
}

/// From the identity of each of its tracks.
pub fn film_note_key(identities: impl Iterator<Item = Digest>) -> String {
    let identities = String::from_iter(identities.map(Digest::hex));
    format!("film {}", Digest::of(identities.as_bytes()).hex())
}

/// The seed of a film's ids. The date and the creator are in its files, and other bytes must have
/// another id.
pub struct FilmSeed(AssetId);

impl FilmSeed {
    pub fn of(header: &Header) -> Self {
        Self(header.id.derive(&format!("{} {}", header.issue_date, header.creator.text())))
    }

    pub fn track_id(&self, reel: usize, identity: Digest) -> AssetId {
        self.0.derive(&format!("reel {reel} {identity}"))
    }

    pub fn playlist_id(&self, content: Digest, signer: Option<&Signer>) -> AssetId {
        let signer = signer.map(|it| it.chain().leaf().thumbprint().hex());
        self.0.derive(&format!("playlist {content} {}", signer.unwrap_or_default()))
    }
}

/// The id of the new PKL of loose files, before it is issued. Another signer makes other bytes, so it
/// makes another id, and cannot resume this one's work.
pub fn draft_id(items: &[Item], signer: Option<&Signer>) -> AssetId {
    let seed = signer.map(|it| AssetId::NIL.derive(&it.chain().leaf().thumbprint().hex()));
    items.iter().fold(seed.unwrap_or(AssetId::NIL), |id, item| {
        id.derive(&format!("{} {} {:?}", item.id, item.size, item.hash.map(|hash| hash.hex())))
    })
}

/// The id of a loose font or image that has none in its name. `user` is its first subtitle file.
pub fn resource_id(user: AssetId, name: &RelPath, hash: Option<Digest>) -> AssetId {
    user.derive(&format!("{name} {}", hash.unwrap_or_default()))
}

/// The first line of the journal of `master --in-place`.
#[derive(Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum InPlaceJournal {
    MasterInPlace,
}

impl JournalJob for InPlaceJournal {}

/// The first line of an ingest's journal.
#[derive(PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum IngestJournal {
    Ingest {
        set: AssetId,
        map: Digest,
        select: BTreeSet<AssetId>,
        #[serde(default, skip_serializing_if = "std::ops::Not::not")]
        parts: bool,
    },
}

impl JournalJob for IngestJournal {
    fn has_parts(&self) -> bool {
        matches!(self, Self::Ingest { parts: true, .. })
    }
}

impl IngestJournal {
    /// The id of the map that the ingest writes, by which it is known once it is finished.
    pub fn result_id(&self) -> AssetId {
        let Self::Ingest { set, map, select, .. } = self;
        let select = Vec::from_iter(select.iter().map(|id| id.bare()));
        set.derive(&format!("ingest of {map} {select:?}"))
    }

    /// The ingest's name in the notes on mount points.
    pub fn mount_note_key(&self) -> String {
        format!("ingest {}", self.result_id())
    }
}

/// Takes the place of a map's digest, and is the same whichever part comes first.
pub fn title_digest(title: &TitleInParts) -> Digest {
    Digest::of(title.division.as_bytes())
}

/// The id of the new PKL of a joined title.
pub fn joined_list_id(header: &Header, date: &Timestamp, signer: Option<&Signer>) -> AssetId {
    let thumbprint = signer.map(|signer| signer.chain().leaf().thumbprint()).unwrap_or_default();
    let draft = AssetId::NIL.derive(&format!("{thumbprint} {date} {}", header.creator.text()));
    NewPackage::id_in_set(draft, header.id)
}
