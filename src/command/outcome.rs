//! What a command found and did, in the one form that text, JSON and HTML are all made from.

use std::collections::{BTreeSet, HashSet};
use std::path::PathBuf;

use serde::Serialize;

use crate::catalog::{Item, Origin};
use crate::check::{CompositionSummary, SignatureSummary, left_unsigned};
use crate::command::disks::DiskReport;
use crate::command::film_summary::FilmSummary;
use crate::finding::{Finding, Rule, Severity, Status, Waiver, any_error, drop_repeats};
use crate::format::document::TitleInParts;
use crate::plan::{Plan, PlannedMap, PlannedVolume};
use crate::value::{AssetId, Digest, RelPath, Timestamp, VolumeIndex, listed};

/// The result of a command. A fault is a finding in here, so that one run can name them all.
#[derive(Debug, Default)]
#[must_use = "the command may have failed"]
pub struct Outcome {
    pub(crate) findings: Vec<Finding>,
    pub(crate) plan: Option<Plan>,
    pub(crate) missing_volumes: Vec<VolumeIndex>,
    /// Those are the numbers of parts.
    pub(crate) misses_parts: bool,
    pub(crate) volumes: Vec<VolumeReport>,
    pub(crate) compositions: Vec<CompositionSummary>,
    pub(crate) signatures: Vec<SignatureSummary>,
    /// What `master` has made of frames and sound.
    pub(crate) film: Option<FilmSummary>,
    /// The moment that KDMs were checked for, if any were given.
    pub(crate) kdms_at: Option<Timestamp>,
    /// Whether what was written was read back. `None` when nothing was written.
    pub(crate) read_back: Option<bool>,
    pub(crate) strict: bool,
    /// Those that `--erase` named.
    pub(crate) disks: Vec<DiskReport>,
}

impl Outcome {
    /// How the command ended.
    pub fn status(&self) -> Status {
        let warned = self.strict
            && self.findings.iter().any(|finding| finding.severity == Severity::Warning);
        Status::of(&self.findings).max(if warned { Status::Content } else { Status::Done })
    }

    /// Whether the command did its job and nothing is wrong.
    pub fn is_ok(&self) -> bool {
        self.status() == Status::Done
    }

    /// All errors, warnings and notes.
    pub fn findings(&self) -> &[Finding] {
        &self.findings
    }

    /// The plan that `plan` made or `pack` followed.
    pub fn plan(&self) -> Option<&Plan> {
        self.plan.as_ref()
    }

    /// The volumes, or the parts of a title, that `verify` or `ingest` still needs.
    pub fn missing_volumes(&self) -> Vec<u32> {
        self.missing_volumes.iter().map(|index| index.get()).collect()
    }

    /// How each composition stands.
    pub fn compositions(&self) -> &[CompositionSummary] {
        &self.compositions
    }

    /// The names of the rules whose errors were found, and count as warnings as they were allowed.
    pub fn allowed_rules(&self) -> Vec<&'static str> {
        let allowed = self.findings.iter().filter(|it| it.waiver == Some(Waiver::Allowed));
        Vec::from_iter(allowed.map(Finding::rule).collect::<BTreeSet<_>>())
    }

    /// How the signature of each PKL, CPL and KDM stands.
    pub fn signatures(&self) -> &[SignatureSummary] {
        &self.signatures
    }

    /// What `master` has made of frames and sound.
    pub fn film(&self) -> Option<&FilmSummary> {
        self.film.as_ref()
    }

    /// Of a command that could not begin.
    pub(crate) fn failed(fault: Finding) -> Self {
        Self { findings: vec![fault], ..Self::default() }
    }

    /// Adds what is to be said of a signer, and of the documents that it has not signed.
    pub(crate) fn with_signer(mut self, warnings: Vec<Finding>) -> Self {
        self.findings.extend(warnings.into_iter().chain(left_unsigned(&self.signatures)));
        self
    }

    /// Runs a command that may stop early, and keeps each finding once.
    pub(crate) fn of(command: impl FnOnce(&mut Self) -> Step) -> Self {
        let mut outcome = Self::default();
        if let Err(stop) = command(&mut outcome) {
            outcome.findings.extend(stop.into_finding());
        }
        drop_repeats(&mut outcome.findings);
        outcome.conclude_compositions();
        outcome
    }

    fn conclude_compositions(&mut self) {
        let files = || self.volumes.iter().flat_map(|volume| &volume.files);
        let mut hashed: HashSet<AssetId> = files().map(|file| file.asset).collect();
        for file in files().filter(|file| file.checked == FileCheck::NotChecked) {
            hashed.remove(&file.asset);
        }
        for summary in &mut self.compositions {
            summary.conclude(&self.findings, &hashed);
        }
    }

    /// Adds findings, and stops if there is an error by now.
    pub(crate) fn add_or_stop(&mut self, findings: impl IntoIterator<Item = Finding>) -> Step {
        self.findings.extend(findings);
        self.stop_if_failed()
    }

    pub(crate) fn stop_if_failed(&self) -> Step {
        if any_error(&self.findings) { Err(Stop::AlreadyReported) } else { Ok(()) }
    }

    /// Adds the outcome of one of several DCPs.
    pub(crate) fn absorb(&mut self, part: Self) {
        self.findings.extend(part.findings);
        self.missing_volumes.extend(part.missing_volumes);
        self.misses_parts |= part.misses_parts;
        self.volumes.extend(part.volumes);
        self.compositions.extend(part.compositions);
        self.signatures.extend(part.signatures);
        self.read_back = self.read_back.or(part.read_back);
    }

    /// Shows a plan's volumes with nothing written yet. A drive whose room was found to be
    /// unknown gets no capacity.
    pub(crate) fn show(&mut self, plan: &Plan) {
        self.volumes = VolumeReport::all_of(plan);
        for finding in self.findings.iter().filter(|finding| finding.rule == Rule::RoomUnknown) {
            for report in self.volumes.iter_mut().filter(|it| finding.path() == Some(&it.drive)) {
                report.capacity = None;
            }
        }
        self.plan = Some(plan.clone());
    }
}

/// Why a command stops early.
pub enum Stop {
    Because(Finding),
    /// The reason is among the findings already.
    AlreadyReported,
}

impl Stop {
    pub fn into_finding(self) -> Option<Finding> {
        match self {
            Self::Because(finding) => Some(finding),
            Self::AlreadyReported => None,
        }
    }
}

/// One step of a command, which may end it.
pub type Step<T = ()> = Result<T, Stop>;

impl From<Finding> for Stop {
    fn from(finding: Finding) -> Self {
        Self::Because(finding)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum VolumeState {
    Planned,
    /// Written by this run, or found finished and checked.
    Finished,
    Unfinished,
    /// Read by `verify`.
    Examined,
    Damaged,
    Missing,
}

/// What vouches for a file's bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum FileCheck {
    NotChecked,
    /// Its asset has the hash in the PKL or, where that has none, in a CPL.
    PackingList,
    /// It is a PKL, and its signature holds.
    Signature,
    /// It has the hash in `SHA1SUMS`.
    Checksums,
    /// No document gives a hash, but it equals what it was copied from.
    Source,
    /// This run made it, as it does of frames and sound, so no earlier hash exists.
    Made,
    /// This run cut it from a track file that has the hash in its PKL or CPL.
    Cut,
    /// Read in full, with no hash to hold it against, as an unsigned PKL is.
    Read,
    Failed,
}

impl FileCheck {
    /// For an item whose bytes have all passed. `None` for a copy that no document vouches for.
    pub fn by_documents(item: &Item) -> Option<Self> {
        match item.origin {
            _ if item.is_signed_list => Some(Self::Signature),
            Origin::Source => item.hash_is_listed.then_some(Self::PackingList),
            Origin::Made => Some(Self::Made),
            Origin::Rewritten | Origin::Cut(_) => Some(Self::Cut),
        }
    }
}

#[derive(Clone, Debug, Serialize)]
pub struct VolumeReport {
    pub index: VolumeIndex,
    #[serde(skip)]
    pub of: VolumeIndex,
    #[serde(skip)]
    pub set: AssetId,
    #[serde(skip)]
    pub title: String,
    /// Whether it is one of a set that has to be joined.
    #[serde(skip)]
    pub needs_joining: bool,
    pub state: VolumeState,
    #[serde(skip_serializing_if = "String::is_empty")]
    pub drive: String,
    #[serde(skip_serializing_if = "Option::is_none", serialize_with = "lossy")]
    pub root: Option<PathBuf>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub capacity: Option<u64>,
    pub used: u64,
    pub files: Vec<FileReport>,
    /// The parts of titles that it holds.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub parts: Vec<PartReport>,
    /// It is one part as it was found, so its number is the part's and not a drive's.
    #[serde(skip)]
    pub is_part: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub struct PartReport {
    pub title: TitleInParts,
    pub part: VolumeIndex,
    /// Whether the title has new track files and a new CPL.
    pub is_recut: bool,
}

impl Serialize for PartReport {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let Self { title, part, is_recut } = self;
        let TitleInParts { name, parts, set, .. } = title;
        serde_json::json!({ "title": name, "part": part, "of": parts, "set": set, "recut": is_recut })
            .serialize(serializer)
    }
}

#[derive(Clone, Debug, Serialize)]
pub struct FileReport {
    pub asset: AssetId,
    pub path: RelPath,
    pub offset: u64,
    pub length: u64,
    /// Which chunk of how many, both from 1.
    #[serde(skip)]
    pub chunk: (usize, usize),
    /// Of the whole asset.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub hash: Option<Digest>,
    pub checked: FileCheck,
}

fn lossy<S: serde::Serializer>(path: &Option<PathBuf>, serializer: S) -> Result<S::Ok, S::Error> {
    path.as_ref().map(|path| path.to_string_lossy()).serialize(serializer)
}

impl VolumeReport {
    pub fn all_of(plan: &Plan) -> Vec<Self> {
        let needs_joining = plan.is_spanned_or_chunked();
        let report = |volume: &PlannedVolume| {
            let is_here = |map: &&PlannedMap| {
                map.folder.is_none()
                    || map
                        .assets
                        .iter()
                        .flat_map(|it| &it.chunks)
                        .take(1)
                        .any(|it| it.volume == volume.index)
            };
            let mut parts = Vec::new();
            for (division, mark) in plan.maps.iter().filter(is_here).filter_map(PlannedMap::part) {
                parts.push(PartReport {
                    part: mark.part(),
                    title: mark.title,
                    is_recut: division.has_cuts(),
                });
            }
            parts.dedup();
            let mut titles = Vec::from_iter(plan.maps.iter().filter(is_here).map(|map| &map.title));
            titles.dedup_by(|one, other| !parts.is_empty() && one == other);
            Self {
                index: volume.index,
                of: VolumeIndex::at(plan.volumes.len().saturating_sub(1)),
                set: plan.header.id,
                title: listed(titles),
                needs_joining,
                state: VolumeState::Planned,
                drive: volume.drive.clone(),
                root: None,
                capacity: Some(volume.capacity),
                used: volume.used,
                files: Vec::new(),
                parts,
                is_part: false,
            }
        };
        let mut reports: Vec<Self> = plan.volumes.iter().map(report).collect();
        for asset in plan.assets() {
            for (position, chunk) in asset.chunks.iter().enumerate() {
                let (path, offset, length) = (chunk.path.clone(), chunk.offset, chunk.length);
                let number = (position + 1, asset.chunks.len());
                let file = FileReport {
                    asset: asset.id,
                    path,
                    offset,
                    length,
                    chunk: number,
                    hash: asset.hash,
                    checked: FileCheck::NotChecked,
                };
                if let Some(report) = reports.get_mut(chunk.volume.position()) {
                    report.files.push(file);
                }
            }
        }
        reports
    }
}
