//! The journal of an unfinished pack or ingest: lines of JSON in the target's work folder.
//! The first says what the job is; the others are appended as it goes.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::io;
use std::path::Path;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::finding::{Finding, Rule, words};
use crate::format::document::MapAsset;
use crate::storage::{Tree, is_absence, work_folder};
use crate::value::{AssetId, Digest, Platform, RelPath, VolumeIndex, limits};

const FORMAT: &str = "dcpspan-journal";
/// Version 2 added `file_system_errors` and a pack's `on_drives`, and names files in flight after their own.
/// Version 3 added titles in parts. Other work stays at 2, so that an earlier release can finish it.
const VERSION: u32 = 3;
const VERSION_WITHOUT_PARTS: u32 = 2;

/// What a journal is of.
pub trait JournalJob: Serialize {
    fn has_parts(&self) -> bool {
        false
    }
}

/// The first line.
#[derive(Serialize, Deserialize)]
struct JournalHead<J> {
    format: String,
    version: u32,
    /// How many errors the file system had on record when the job was begun.
    #[serde(default)]
    file_system_errors: u64,
    job: J,
}

/// What any journal starts with, whatever its version and command.
#[derive(Deserialize)]
struct JournalTag {
    format: String,
}

/// Any later line.
#[derive(Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Record {
    /// The file of this name is ours.
    Placed(RelPath),
    /// These bytes of a staged asset were synced and read back.
    Joined { asset: AssetId, offset: u64, length: u64, digest: Digest },
    /// What was joined at this offset has turned out bad.
    Dropped { asset: AssetId, offset: u64 },
    /// A staged asset is about to get this name.
    Named { asset: AssetId, path: RelPath },
    /// The map of this package of a title in parts has these assets.
    Mapped { package: VolumeIndex, assets: Vec<MapAsset> },
}

/// What the records add up to.
#[derive(Clone, Default)]
pub struct JournalState {
    pub placed: HashSet<RelPath>,
    /// Length and digest by offset.
    pub joined: HashMap<AssetId, BTreeMap<u64, (u64, Digest)>>,
    pub named: HashMap<AssetId, RelPath>,
    pub mapped: BTreeMap<VolumeIndex, Vec<MapAsset>>,
}

impl JournalState {
    /// Whether a record would say what has been said.
    pub(super) fn has(&self, record: &Record) -> bool {
        match record {
            Record::Placed(path) => self.placed.contains(path),
            Record::Named { asset, path } => self.named.get(asset) == Some(path),
            Record::Dropped { asset, offset } => {
                !self.joined.get(asset).is_some_and(|pieces| pieces.contains_key(offset))
            }
            Record::Mapped { package, assets } => self.mapped.get(package) == Some(assets),
            Record::Joined { .. } => false,
        }
    }

    pub(super) fn apply(&mut self, record: Record) {
        match record {
            Record::Placed(path) => {
                self.placed.insert(path);
            }
            Record::Joined { asset, offset, length, digest }
                if offset.max(length) <= limits::BYTES =>
            {
                self.joined.entry(asset).or_default().insert(offset, (length, digest));
            }
            Record::Joined { .. } => {}
            Record::Dropped { asset, offset } => {
                self.joined.entry(asset).or_default().remove(&offset);
            }
            Record::Named { asset, path } => {
                self.named.insert(asset, path);
            }
            Record::Mapped { package, assets } => {
                self.mapped.insert(package, assets);
            }
        }
    }
}

pub struct Journal<J> {
    pub job: J,
    pub(super) state: JournalState,
    pub(super) length: u64,
    pub(super) file_system_errors: u64,
}

pub(super) fn head(job: &impl JournalJob, file_system_errors: u64) -> io::Result<Vec<u8>> {
    let version = if job.has_parts() { VERSION } else { VERSION_WITHOUT_PARTS };
    let head = JournalHead { format: FORMAT.into(), version, file_system_errors, job };
    Ok([&serde_json::to_vec(&head)?[..], b"\n"].concat())
}

/// A crash can leave half a record, or zeros. A line end on both sides keeps that from spoiling
/// the record before it or the one after.
pub(super) fn lines(records: &[Record]) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    for record in records {
        bytes.push(b'\n');
        serde_json::to_writer(&mut bytes, record)?;
        bytes.push(b'\n');
    }
    Ok(bytes)
}

pub fn read<J: DeserializeOwned>(
    tree: &dyn Tree,
    root: &Path,
) -> Result<Option<Journal<J>>, Finding> {
    let file = work_folder::journal().under(root);
    let bytes = match tree.read_start(&file, 2 * limits::DOCUMENT_BYTES) {
        Err(error) if is_absence(&error) => return Ok(None),
        other => other.map_err(|error| Finding::io("read", &file, &error))?,
    };
    let mut lines = bytes.split(|&byte| byte == b'\n');
    let first = lines.next().unwrap_or_default();
    let head = match serde_json::from_slice::<JournalHead<J>>(first) {
        Ok(head) if head.format == FORMAT && (1..=VERSION).contains(&head.version) => head,
        _ => return Err(unusable(root, first)),
    };
    let mut state = JournalState::default();
    for record in lines.filter_map(|line| serde_json::from_slice(line).ok()) {
        state.apply(record);
    }
    let JournalHead { job, file_system_errors, .. } = head;
    Ok(Some(Journal { job, state, length: bytes.len() as u64, file_system_errors }))
}

fn unusable(root: &Path, first_line: &[u8]) -> Finding {
    let root = root.display();
    let message = if serde_json::from_slice::<JournalTag>(first_line)
        .is_ok_and(|it| it.format == FORMAT)
    {
        words!("{} holds unfinished work of another command or a later release", root)
    } else {
        words!(
            "the journal in {} is damaged, so the work there cannot be resumed; if the drive was cut off, run {} on it before you start anew",
            root,
            Platform::THIS.repair_tool()
        )
    };
    Rule::ResumeMismatch.says(message).at(root)
}
