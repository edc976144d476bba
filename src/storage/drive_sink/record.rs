//! The record that a drive keeps of its pack, between its MBR and its partition, where no server
//! looks. It stays when the drive is finished, so that the same command knows the drive again.
//!
//! Its head is a line of JSON and a line with the SHA-1 of that. A block further on says how far
//! the files have been written. Like a journal it is a hint: whatever is kept is hashed again.

use std::io;
use std::ops::Range;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::format::drive::DriveBytes;
use crate::format::drive::cinema::{BLOCK_BYTES, PlacedBytes};
use crate::storage::RawDrive;
use crate::value::Digest;

const FORMAT: &str = "dcpspan-drive";
const VERSION: u32 = 1;
const HEAD: u64 = 512 << 10;
const PROGRESS: u64 = HEAD + (60 << 10);
/// Where on the drive it is.
pub const PLACE: Range<u64> = HEAD..PROGRESS + BLOCK_BYTES;

#[derive(Serialize, Deserialize)]
struct RecordHead<J> {
    format: String,
    version: u32,
    job: J,
}

#[derive(Serialize, Deserialize)]
struct RecordedProgress {
    written: u64,
}

#[derive(Clone)]
pub struct DriveRecord<J> {
    pub job: J,
    /// The files are on the drive up to this place on it.
    pub written: u64,
}

impl<J: DeserializeOwned> DriveRecord<J> {
    /// `None` too for one that is damaged, or of a later release.
    pub fn read(drive: &mut dyn DriveBytes) -> io::Result<Option<Self>> {
        let bytes = drive.read(HEAD, (PLACE.end - HEAD) as usize)?;
        let (head, progress) = bytes.split_at(bytes.len().min((PROGRESS - HEAD) as usize));
        let mut lines = head.split(|&byte| byte == b'\n');
        let json = lines.next().unwrap_or_default();
        let digest = lines.next().unwrap_or_default();
        let is_ours = |head: &RecordHead<J>| {
            (&*head.format, head.version) == (FORMAT, VERSION)
                && Digest::of(json).hex().as_bytes() == digest
        };
        let progress = progress.split(|&byte| byte == b'\n').next().unwrap_or_default();
        let written = serde_json::from_slice(progress).map_or(0, |it: RecordedProgress| it.written);
        let head = serde_json::from_slice(json).ok().filter(is_ours);
        Ok(head.map(|head| Self { job: head.job, written }))
    }
}

/// Whether a drive has a record of any version, and has got no table or file system since.
pub fn is_unfinished_pack(drive: &mut dyn DriveBytes) -> io::Result<bool> {
    let start = format!(r#"{{"format":"{FORMAT}""#);
    Ok(drive.read(HEAD, start.len())? == start.as_bytes() && starts_blank(drive)?)
}

/// Whether an image has nothing but zeros and perhaps a record, as when a run ends at its start.
pub fn is_blank_image(image: &RawDrive) -> io::Result<bool> {
    Ok(image.length <= PLACE.end && starts_blank(&mut image.open()?)?)
}

/// A pack clears all before the record first, and writes its table there last.
fn starts_blank(drive: &mut dyn DriveBytes) -> io::Result<bool> {
    Ok(drive.read(0, HEAD as usize)?.iter().all(|&byte| byte == 0))
}

pub(super) fn head(job: &impl Serialize) -> io::Result<PlacedBytes> {
    let json = serde_json::to_string(&RecordHead { format: FORMAT.into(), version: VERSION, job })?;
    let digest = Digest::of(json.as_bytes()).hex();
    padded(format!("{json}\n{digest}\n"), HEAD..PLACE.end)
}

pub(super) fn progress(written: u64) -> io::Result<PlacedBytes> {
    padded(serde_json::to_string(&RecordedProgress { written })? + "\n", PROGRESS..PLACE.end)
}

fn padded(text: String, place: Range<u64>) -> io::Result<PlacedBytes> {
    let mut bytes = text.into_bytes();
    if bytes.len() as u64 > PROGRESS - HEAD {
        return Err(io::Error::other("its record is too long"));
    }
    bytes.resize((place.end - place.start) as usize, 0);
    Ok(PlacedBytes { offset: place.start, bytes })
}
