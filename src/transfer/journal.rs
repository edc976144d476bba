//! The journal of an unfinished pack or ingest: lines of JSON in the target's work folder.
//! The first says what the job is; the others are appended as it goes.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::io;
use std::path::Path;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::drive;
use crate::finding::{Finding, Rule};
use crate::value::{AssetId, Digest, RelPath, WORK_FOLDER, limits};

const FORMAT: &str = "dcpspan-journal";
const VERSION: u32 = 1;

#[derive(Serialize, Deserialize)]
struct Head<J> {
    format: String,
    version: u32,
    job: J,
}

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
}

/// What the records add up to.
#[derive(Clone, Default)]
pub struct State {
    pub placed: HashSet<RelPath>,
    /// Length and digest by offset.
    pub joined: HashMap<AssetId, BTreeMap<u64, (u64, Digest)>>,
    pub named: HashMap<AssetId, RelPath>,
}

impl State {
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
        }
    }
}

pub struct Journal<J> {
    pub job: J,
    pub(super) state: State,
    pub(super) length: u64,
}

pub fn path() -> RelPath {
    RelPath::named("journal").inside(Some(&RelPath::named(WORK_FOLDER)))
}

pub(super) fn head(job: &impl Serialize) -> io::Result<Vec<u8>> {
    let head = serde_json::to_vec(&Head { format: FORMAT.into(), version: VERSION, job })?;
    Ok([&head[..], b"\n"].concat())
}

/// A crash can leave half a record, or zeros. A line end on both sides keeps that from spoiling
/// the record before it or the one after.
pub(super) fn line(record: &Record) -> io::Result<Vec<u8>> {
    Ok([b"\n", &serde_json::to_vec(record)?[..], b"\n"].concat())
}

pub fn read<J: DeserializeOwned>(root: &Path) -> Result<Option<Journal<J>>, Finding> {
    let file = path().under(root);
    let bytes = match drive::read_start(&file, 2 * limits::DOCUMENT_BYTES) {
        Err(error)
            if matches!(error.kind(), io::ErrorKind::NotFound | io::ErrorKind::NotADirectory) =>
        {
            return Ok(None);
        }
        other => other.map_err(|error| Finding::io("read", &file, &error))?,
    };
    let mut lines = bytes.split(|&byte| byte == b'\n');
    let head = lines.next().and_then(|line| serde_json::from_slice::<Head<J>>(line).ok());
    let Some(head) = head.filter(|head| head.format == FORMAT && head.version == VERSION) else {
        let root = root.display();
        let message = format!(
            "{root} holds unfinished work of another command or a later release, or its journal is damaged"
        );
        return Err(Rule::ResumeMismatch.says(message).at(root));
    };
    let mut state = State::default();
    lines
        .filter_map(|line| serde_json::from_slice(line).ok())
        .for_each(|record| state.apply(record));
    Ok(Some(Journal { job: head.job, state, length: bytes.len() as u64 }))
}
