//! What a command found and did, in the one form that text, JSON and HTML are all made from.

mod comparison;
mod volumes;

use std::collections::{BTreeSet, HashSet};

pub use comparison::{Comparison, ComparisonRow, DrivesNeeded};
pub use volumes::{FileCheck, FileReport, PartReport, VolumeReport, VolumeState};

use crate::check::{CompositionSummary, SignatureSummary, left_unsigned};
use crate::command::disks::DiskReport;
use crate::command::film_summary::FilmSummary;
use crate::command::inspect::Inspection;
use crate::finding::{Finding, Severity, Status, Waiver, any_error, drop_repeats};
use crate::plan::Plan;
use crate::value::{AssetId, Timestamp, VolumeIndex};

/// Which command an outcome is of. That decides its JSON fields and its words.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Activity {
    /// One whose outcome has only findings.
    #[default]
    Other,
    /// `plan`, or a dry run.
    Plan,
    /// `pack` or `master`.
    Pack,
    /// `verify`.
    Verify,
    /// `ingest`.
    Ingest,
    /// `inspect`.
    Inspect,
}

/// The result of a command. A fault is a finding in here, so that one run can name them all.
///
/// It serialises to the object that `--json` prints.
#[derive(Debug, Default)]
#[must_use = "the command may have failed"]
pub struct Outcome {
    pub(crate) activity: Activity,
    pub(crate) findings: Vec<Finding>,
    pub(crate) plan: Option<Plan>,
    pub(crate) missing: Missing,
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
    pub(crate) comparison: Option<Comparison>,
    pub(crate) inspection: Inspection,
}

/// What was not given. Volumes and parts are numbered apart.
#[derive(Debug, Default)]
pub struct Missing {
    pub volumes: BTreeSet<VolumeIndex>,
    pub parts: BTreeSet<VolumeIndex>,
}

impl Missing {
    pub fn is_empty(&self) -> bool {
        self.volumes.is_empty() && self.parts.is_empty()
    }
}

impl Outcome {
    /// For a front whose command did not begin, or that has findings of its own to report.
    pub fn new(activity: Activity, findings: Vec<Finding>) -> Self {
        Self { activity, findings, ..Self::default() }
    }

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

    /// The volumes that `verify` or `ingest` still needs or, if it needs none, the parts of titles.
    pub fn missing_volumes(&self) -> Vec<u32> {
        let Missing { volumes, parts } = &self.missing;
        if volumes.is_empty() { parts } else { volumes }.iter().map(|index| index.get()).collect()
    }

    /// The parts of titles that `verify` or `ingest` still needs.
    pub fn missing_parts(&self) -> Vec<u32> {
        self.missing.parts.iter().map(|index| index.get()).collect()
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

    /// Runs a command that may stop early.
    pub(crate) fn of(command: impl FnOnce(&mut Self) -> Step) -> Self {
        let mut outcome = Self::default();
        if let Err(stop) = command(&mut outcome) {
            outcome.findings.extend(stop.into_findings());
        }
        outcome.concluded()
    }

    /// Keeps each finding once, and works out from them how each composition stands.
    pub(crate) fn concluded(mut self) -> Self {
        drop_repeats(&mut self.findings);
        let files = || self.volumes.iter().flat_map(|volume| &volume.files);
        let mut hashed: HashSet<AssetId> = files().map(|file| file.asset).collect();
        for file in files().filter(|file| file.checked == FileCheck::NotChecked) {
            hashed.remove(&file.asset);
        }
        for summary in &mut self.compositions {
            summary.conclude(&self.findings, &hashed);
        }
        self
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
        self.missing.volumes.extend(part.missing.volumes);
        self.missing.parts.extend(part.missing.parts);
        self.volumes.extend(part.volumes);
        self.compositions.extend(part.compositions);
        self.signatures.extend(part.signatures);
        self.read_back = self.read_back.or(part.read_back);
    }
}

/// Why a command stops early.
pub enum Stop {
    Because(Vec<Finding>),
    /// The reason is among the findings already.
    AlreadyReported,
}

impl Stop {
    pub fn into_findings(self) -> Vec<Finding> {
        match self {
            Self::Because(findings) => findings,
            Self::AlreadyReported => Vec::new(),
        }
    }
}

/// One step of a command, which may end it.
pub type Step<T = ()> = Result<T, Stop>;

impl From<Finding> for Stop {
    fn from(finding: Finding) -> Self {
        Self::Because(vec![finding])
    }
}

impl From<Vec<Finding>> for Stop {
    fn from(findings: Vec<Finding>) -> Self {
        Self::Because(findings)
    }
}
