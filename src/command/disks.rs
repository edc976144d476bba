//! Looks at a disk before anyone may erase it: what it is, what it holds, and what speaks against.
//! `drives` and `--erase` ask the same here.

use std::panic::AssertUnwindSafe;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::{fmt, io};

use serde::Serialize;

use crate::finding::{Finding, Rule, words};
use crate::format::drive::cinema::{BLOCK_BYTES, PARTITION_START};
use crate::format::drive::{Content, DriveBytes, Survey};
use crate::storage::{DiskFacts, Given, Obstacle, SourceTree, Storage, Tree, is_unfinished_pack};
use crate::value::{Digest, VolumeIndex, is_litter};

/// So many of the names at the top of a disk are shown.
const NAMES_SHOWN: usize = 6;
/// A disk on which we know nothing is read in so many places, to tell it from a blank one.
const SAMPLES: u64 = 64;
const SAMPLE_BYTES: u64 = 1 << 20;

/// A disk of this machine, and what it holds.
#[derive(Clone, Debug, Serialize)]
pub struct DiskReport {
    /// Its node, such as `/dev/sdb`, or the path that it was given by.
    pub device: String,
    /// In bytes.
    pub size: u64,
    /// In bytes.
    pub sector_size: u64,
    /// Where the system tells.
    pub model: Option<String>,
    /// Where the system tells.
    pub serial: Option<String>,
    /// The file behind a loop device.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub backing_file: Option<String>,
    /// Its partitions and file systems, in words. `None` if it was not read.
    pub content: Option<String>,
    /// The first at the top of an ext file system.
    pub names: Vec<String>,
    /// How many more there are.
    pub more_names: usize,
    /// Whether it may be erased.
    pub erasable: bool,
    /// Why it may not. Each is the rest of a sentence that starts with "it".
    pub reasons: Vec<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) action: Option<DiskAction>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) volume: Option<VolumeIndex>,
    /// `None` if it could not be read.
    #[serde(skip)]
    pub(crate) state: Option<DiskState>,
}

/// What a pack does with a disk.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum DiskAction {
    Erase,
    Resume,
    Leave,
}

/// A disk at one moment. Another disk, or this one with other content, differs in it.
#[derive(Clone, PartialEq)]
pub struct DiskState {
    pub facts: DiskFacts,
    /// `None` for a disk that the system has a use for, which is not even read.
    content: Option<DiskContent>,
}

impl fmt::Debug for DiskState {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("DiskState").field("node", &self.facts.node).finish_non_exhaustive()
    }
}

#[derive(Clone, PartialEq)]
struct DiskContent {
    survey: Survey,
    /// Of its bytes up to and with the first block of a usual first partition.
    start: Digest,
    kind: DiskContentKind,
}

#[derive(Clone, Copy, PartialEq)]
enum DiskContentKind {
    /// The survey names some of it.
    Known,
    UnfinishedPack,
    UnknownData,
    /// As far as it was read.
    Zeros,
}

impl DiskContentKind {
    fn of(survey: &Survey, drive: &mut dyn DriveBytes, length: u64) -> io::Result<Self> {
        if survey.is_known() {
            return Ok(Self::Known);
        }
        if is_unfinished_pack(drive)? {
            return Ok(Self::UnfinishedPack);
        }
        let last = length.saturating_sub(SAMPLE_BYTES);
        let step = (length / SAMPLES).next_multiple_of(SAMPLE_BYTES).max(SAMPLE_BYTES);
        for offset in (0..SAMPLES).map(|at| at * step).filter(|&it| it < last).chain([last]) {
            if drive.read(offset, SAMPLE_BYTES as usize)?.iter().any(|&byte| byte != 0) {
                return Ok(Self::UnknownData);
            }
        }
        Ok(Self::Zeros)
    }
}

impl fmt::Display for DiskContent {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.kind {
            DiskContentKind::Known => self.survey.fmt(f),
            DiskContentKind::UnfinishedPack => f.write_str("an unfinished pack"),
            DiskContentKind::UnknownData => {
                write!(f, "DATA that we cannot identify: {}", self.survey)
            }
            DiskContentKind::Zeros => f.write_str("only zeros, in the places that were sampled"),
        }
    }
}

/// Whoever may agree to the loss of what disks hold.
pub trait Consent {
    /// It is asked after every check, with the findings so far, and before any disk is opened for
    /// writing. Only the disks that have a volume are written.
    fn ask(&self, disks: &[DiskReport], findings: &[Finding]) -> Result<(), Finding>;
}

type Question = dyn Fn(&[DiskReport], &[Finding]) -> Result<(), String> + Send + Sync;

/// The consent of a caller of the library.
#[derive(Clone)]
pub enum GivenConsent {
    /// The disks as they were listed to it.
    Seen(Vec<DiskReport>),
    /// The wrapper keeps `Destination` unwind-safe, as it was released.
    Asked(Arc<AssertUnwindSafe<Box<Question>>>),
}

impl GivenConsent {
    pub fn asking(
        question: impl Fn(&[DiskReport], &[Finding]) -> Result<(), String> + Send + Sync + 'static,
    ) -> Self {
        Self::Asked(Arc::new(AssertUnwindSafe(Box::new(question))))
    }
}

impl fmt::Debug for GivenConsent {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("GivenConsent").finish_non_exhaustive()
    }
}

impl Consent for GivenConsent {
    fn ask(&self, disks: &[DiskReport], findings: &[Finding]) -> Result<(), Finding> {
        let seen = match self {
            Self::Seen(seen) => seen,
            Self::Asked(question) => {
                let refusal =
                    |why| Rule::EraseUnconfirmed.says(format!("{why}; nothing was written"));
                return (question.0)(disks, findings).map_err(refusal);
            }
        };
        let is_seen = |disk: &&DiskReport| {
            seen.iter().any(|seen| seen.state.is_some() && seen.state == disk.state)
        };
        match disks.iter().filter(|disk| disk.volume.is_some()).find(|disk| !is_seen(disk)) {
            Some(other) => Err(changed(other.device.as_ref())),
            None => Ok(()),
        }
    }
}

pub fn changed(node: &Path) -> Finding {
    Rule::DriveChanged.says("is not as it was when it was shown").said_of(node.display())
}

/// `action` completes "cannot ...".
pub fn fault(action: &str, node: &Path, error: &io::Error) -> Finding {
    if let Some(obstacle) = Obstacle::of_claim(error) {
        return refusal(node, &[obstacle]);
    }
    let shown = node.display();
    match error.kind() {
        io::ErrorKind::Unsupported => Rule::Usage.says(
            words!("disks are erased only on Linux; here, write an image with `pack --image FILE`, and flash that to the drive"),
        ),
        io::ErrorKind::PermissionDenied => {
            Rule::TargetUnwritable.says(words!("{} is not yours to {action}; run this as root", shown)).at(shown)
        }
        _ => Finding::io(action, node, error),
    }
}

pub fn refusal(node: &Path, obstacles: &[Obstacle]) -> Finding {
    let reasons = Vec::from_iter(obstacles.iter().map(Obstacle::to_string)).join(", and ");
    Rule::EraseRefused.says(reasons).said_of(node.display())
}

impl DiskState {
    /// Reads the disk unless something is known to speak against it.
    pub fn read(storage: &dyn Storage, mut facts: DiskFacts, node: &Path) -> io::Result<Self> {
        if !facts.obstacles.is_empty() {
            return Ok(Self { facts, content: None });
        }
        let raw = storage.drive(node)?;
        if (raw.length, raw.sector_bytes) != (facts.size, Some(facts.sector_bytes)) {
            return Err(io::Error::other("the system gives it two different sizes"));
        }
        let survey = raw.survey()?;
        let mut reader = raw.open()?;
        for content in survey.partitions.iter().map(|it| &it.content).chain([&survey.whole]) {
            let Content::Member(pool) = content else { continue };
            let obstacle = Obstacle::Member(pool.clone());
            if !facts.obstacles.contains(&obstacle) {
                facts.obstacles.push(obstacle);
            }
        }
        let start = Digest::of(&reader.read(0, (PARTITION_START + BLOCK_BYTES) as usize)?);
        let kind = DiskContentKind::of(&survey, &mut reader, raw.length)?;
        Ok(Self { facts, content: Some(DiskContent { survey, start, kind }) })
    }

    /// Likewise for a disk that we have not claimed ourselves.
    pub fn examine(storage: &dyn Storage, mut facts: DiskFacts, node: &Path) -> io::Result<Self> {
        if facts.obstacles.is_empty()
            && let Err(error) = storage.test_claim(&facts, node)
        {
            facts.obstacles.push(Obstacle::of_claim(&error).ok_or(error)?);
        }
        Self::read(storage, facts, node)
    }

    pub fn report(&self, storage: &dyn Storage, node: &Path) -> DiskReport {
        let mut names = if self.content.is_some() { top_names(storage, node) } else { Vec::new() };
        let more_names = names.drain(names.len().min(NAMES_SHOWN)..).count();
        let content = self.content.as_ref().map(DiskContent::to_string);
        let state = Some(self.clone());
        DiskReport { content, names, more_names, state, ..DiskReport::of(&self.facts, node) }
    }
}

/// None where there is no ext file system that can be read.
fn top_names(storage: &dyn Tree, node: &Path) -> Vec<String> {
    let tree = SourceTree::new(storage);
    let is_open = tree.open_given(node, &[]) == Ok(Given::Folder);
    let entries = if is_open { tree.entries(node).unwrap_or_default() } else { Vec::new() };
    entries.into_iter().map(|entry| entry.name).filter(|name| !is_litter(name)).collect()
}

impl DiskReport {
    /// The volume that a pack would write to it. `None` for a disk that is left as it is.
    pub fn volume(&self) -> Option<u32> {
        self.volume.map(VolumeIndex::get)
    }

    fn of(facts: &DiskFacts, node: &Path) -> Self {
        let shown = |path: &PathBuf| path.display().to_string();
        Self {
            device: node.display().to_string(),
            size: facts.size,
            sector_size: facts.sector_bytes,
            model: facts.model.clone(),
            serial: facts.serial.clone(),
            backing_file: facts.backing_file.as_ref().map(shown),
            content: None,
            names: Vec::new(),
            more_names: 0,
            erasable: facts.obstacles.is_empty(),
            reasons: facts.obstacles.iter().map(Obstacle::to_string).collect(),
            action: None,
            volume: None,
            state: None,
        }
    }
}

/// Every disk of the machine.
pub fn list(storage: &dyn Storage) -> Result<Vec<DiskReport>, Finding> {
    let mut reports = Vec::new();
    for facts in storage.disks().map_err(|error| fault("list", "the disks".as_ref(), &error))? {
        let node = &facts.node;
        reports.push(match DiskState::examine(storage, facts.clone(), node) {
            Ok(state) => state.report(storage, node),
            Err(error) => {
                let reason = match error.kind() {
                    io::ErrorKind::PermissionDenied => "can be looked into only by root".into(),
                    _ => format!("cannot be read: {error}"),
                };
                DiskReport {
                    erasable: false,
                    reasons: vec![reason],
                    ..DiskReport::of(&facts, node)
                }
            }
        });
    }
    Ok(reports)
}
