//! What a pack stores so that the same command can finish it later.
//!
//! Every field name and every string that is hashed here is a stored format. Change one, and work
//! that an earlier release left unfinished is no longer known.

use serde::{Deserialize, Serialize};

use super::request::{PackRequest, PlanChoice};
use crate::command::destination::{Destination, DestinationKind};
use crate::command::source::Source;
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
    pub fn new(source: &Source, header: &Header, request: PackRequest) -> Self {
        let destination = request.destination;
        let mut hasher = Hasher::default();
        for item in source.items() {
            let hash = item.hash.map(Digest::hex).unwrap_or_default();
            hasher.update(format!("{} {} {hash} {}\n", item.id, item.size, item.name).as_bytes());
        }
        Self {
            header: header.clone(),
            source: hasher.digest(),
            layout: request
                .choice
                .layout()
                .map(|it| (LayoutKey::of(it, destination), it.profile.clone())),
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

/// Names the mount notes of a request. It is the same when the request is given again.
pub fn mount_note_key(request: PackRequest) -> String {
    match request.choice {
        PlanChoice::Saved(plan, None) => format!("plan {}", plan.header.id),
        PlanChoice::Saved(plan, Some(only)) => format!("plan {} {only}", plan.header.id),
        PlanChoice::New(_) => request.input.resume_key(),
    }
}
