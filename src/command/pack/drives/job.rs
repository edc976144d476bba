//! What a drive's record says of its pack. It has no room for a plan, so it has what makes the
//! planner give the same one again.

use std::io;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::images;
use crate::command::pack::examining::PlanOptions;
use crate::command::pack::{Destination, Media, issued};
use crate::command::source::Source;
use crate::plan::{Header, Layout};
use crate::storage::{DriveRecord, Storage, Tree};
use crate::value::{AssetId, Digest, Hasher, VolumeIndex};

/// These fields are a format.
#[derive(Clone, Serialize, Deserialize)]
pub struct DriveJob {
    /// See [`delivery`].
    pub delivery: Digest,
    pub header: Header,
    /// The sizes of the disks that the plan was made for.
    pub disks: Vec<u64>,
    pub volume: VolumeIndex,
    /// Of the file system's size, and of its files' names and lengths in their order.
    pub layout: Digest,
    /// The file system's UUID.
    pub id: AssetId,
    /// Of its files, in seconds since 1970.
    pub time: i64,
}

impl DriveJob {
    pub fn is_of_same_set(&self, other: &Self) -> bool {
        self.header.id == other.header.id
    }
}

/// Stands for a source under a header, and for all options that shape its drives. A saved plan has
/// no `layout`.
pub fn delivery(
    source: &Source,
    header: &Header,
    layout: Option<&Layout>,
    destination: &Destination,
) -> Digest {
    let mut hasher = Hasher::default();
    let mut add = |text: &str| hasher.update(format!("{text}\n").as_bytes());
    add(if matches!(destination.media, Some(Media::Disks(_))) { "disks" } else { "images" });
    add(destination.label.as_ref().map_or("", |label| label.as_str()));
    if let Some(layout) = layout {
        let options = (PlanOptions::of(layout, destination), &layout.profile);
        // Neither has a map whose keys are not text, which is all that could fail.
        add(&serde_json::to_string(&options).unwrap_or_default());
    }
    for item in issued(source, header).iter().flat_map(|dcp| &dcp.items) {
        let hash = item.hash.map(Digest::hex).unwrap_or_default();
        add(&format!("{} {} {hash} {}", item.id, item.size, item.name));
    }
    hasher.digest()
}

pub fn read_record(tree: &dyn Tree, path: &Path) -> io::Result<Option<DriveRecord<DriveJob>>> {
    DriveRecord::read(&mut tree.drive(path)?.open()?)
}

/// The header that a film was begun with on one of these. The pack itself will say what is wrong
/// with a target.
pub fn begun_header(
    storage: &dyn Storage,
    media: &Media,
    layout: &Layout,
    destination: &Destination,
    source_under: &dyn Fn(&Header) -> Option<Source>,
) -> Option<Header> {
    let paths: Vec<PathBuf> = match media {
        Media::Image(path) => images::existing(storage, path, destination.numbered).ok()?,
        Media::Disks(nodes) => nodes.clone(),
    };
    let jobs = paths.iter().filter_map(|path| Some(read_record(storage, path).ok()??.job));
    let is_of_it = |job: &DriveJob| {
        let of_source = |source| delivery(&source, &job.header, Some(layout), destination);
        source_under(&job.header).map(of_source) == Some(job.delivery)
    };
    Some(jobs.into_iter().find(is_of_it)?.header)
}
