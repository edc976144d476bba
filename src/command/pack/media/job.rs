//! What a drive's record says of its pack. It has no room for a plan, so it has what makes the
//! planner give the same one again.

use std::io;
use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use super::images;
use crate::command::pack::folders::folder::PlanOptions;
use crate::command::pack::{Destination, Media, issued};
use crate::command::source::Source;
use crate::format::drive::{Content, Partition};
use crate::plan::{Header, Layout};
use crate::profile::{Profile, Rules};
use crate::storage::{DriveRecord, RawDrive, Storage, is_unfinished_pack};
use crate::value::{AssetId, Digest, Hasher, VolumeIndex};

/// These fields are a format.
#[derive(Clone, Serialize, Deserialize)]
pub struct DriveJob {
    pub delivery: Delivery,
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
pub struct Delivery {
    pub header: Header,
    /// Of the ids, sizes, hashes and names of all its files.
    source: Digest,
    /// `None` when a saved plan is followed.
    layout: Option<(PlanOptions, Profile)>,
    label: Option<String>,
    on_disks: bool,
}

impl Delivery {
    pub fn new(
        source: &Source,
        header: &Header,
        layout: Option<&Layout>,
        destination: &Destination,
    ) -> Self {
        let mut hasher = Hasher::default();
        for item in issued(source, header).iter().flat_map(|dcp| &dcp.items) {
            let hash = item.hash.map(Digest::hex).unwrap_or_default();
            hasher.update(format!("{} {} {hash} {}\n", item.id, item.size, item.name).as_bytes());
        }
        Self {
            header: header.clone(),
            source: hasher.digest(),
            layout: layout.map(|it| (PlanOptions::of(it, destination), it.profile.clone())),
            label: destination.label.as_ref().map(|label| label.as_str().into()),
            on_disks: matches!(destination.media, Some(Media::Disks(_))),
        }
    }

    fn shaping(&self) -> Option<(&PlanOptions, &Rules)> {
        self.layout.as_ref().map(|(options, profile)| (options, &profile.rules))
    }
}

/// A profile's name and description shape nothing.
impl PartialEq for Delivery {
    fn eq(&self, other: &Self) -> bool {
        (&self.header, self.source, self.shaping(), &self.label, self.on_disks)
            == (&other.header, other.source, other.shaping(), &other.label, other.on_disks)
    }
}

/// `None` for a drive that has been formatted since. Formatting passes over the record's place.
pub fn read_record(drive: &RawDrive) -> io::Result<Option<DriveRecord<DriveJob>>> {
    let mut reader = drive.open()?;
    let Some(record) = DriveRecord::<DriveJob>::read(&mut reader)? else { return Ok(None) };
    let is_its_own = |partition: &Partition| match &partition.content {
        Content::Ext(superblock) => superblock.uuid() == record.job.id.to_bytes(),
        _ => false,
    };
    let is_current =
        is_unfinished_pack(&mut reader)? || drive.survey()?.partitions.iter().any(is_its_own);
    Ok(is_current.then_some(record))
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
    let drives = paths.iter().filter_map(|path| storage.drive(path).ok());
    let mut begun = drives.filter_map(|drive| Some(read_record(&drive).ok()??.job.delivery));
    let is_of_it = |begun: &Delivery| {
        let is_same =
            |source| Delivery::new(&source, &begun.header, Some(layout), destination) == *begun;
        source_under(&begun.header).is_some_and(is_same)
    };
    Some(begun.find(is_of_it)?.header)
}
