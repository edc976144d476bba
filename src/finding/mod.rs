//! What is wrong, under which rule, and what that means for the exit code.

mod allowance;
mod remedies;
mod rules;
mod wording;

use std::collections::HashSet;
use std::path::Path;
use std::sync::Arc;
use std::{fmt, io};

use serde::Serialize;
use serde::ser::SerializeMap;

use crate::value::{AssetId, Digest, Platform, VolumeIndex};
pub use allowance::AllowedRule;
pub(crate) use allowance::allow;
pub(crate) use remedies::Remedy;
pub(crate) use rules::{Facts, Rule};
pub use wording::Figure;
use wording::Fragment;
pub(crate) use wording::{Amount, Wording, WordingWriter, words};

/// How much a finding matters.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Severity {
    /// Worth knowing.
    Note,
    /// Not right, but the delivery is usable.
    Warning,
    /// The command failed.
    Error,
}

impl fmt::Display for Severity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Note => "note",
            Self::Warning => "warning",
            Self::Error => "error",
        })
    }
}

/// How a command ended. When several apply, the later one in this list wins.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Status {
    /// Done, and nothing is wrong.
    Done,
    /// Sound so far, but volumes of the set are missing.
    Incomplete,
    /// An I/O error, a drive full or gone, a target that cannot be used.
    Environment,
    /// Verification failed, the source is damaged, or it does not fit.
    Content,
    /// Wrong options or profile.
    Usage,
    /// Cancelled.
    Interrupted,
}

impl Status {
    /// The exit code of the command line.
    pub fn exit_code(self) -> u8 {
        match self {
            Self::Done => 0,
            Self::Content => 1,
            Self::Usage => 2,
            Self::Environment => 3,
            Self::Incomplete => 4,
            Self::Interrupted => 130,
        }
    }

    pub(crate) fn of(findings: &[Finding]) -> Self {
        let errors = findings.iter().filter(|finding| finding.is_error());
        errors.map(|finding| finding.rule.facts().status).max().unwrap_or(Self::Done)
    }
}

/// One thing that is wrong or worth knowing.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{}", .wording.text())]
pub struct Finding {
    pub(crate) rule: Rule,
    pub(crate) severity: Severity,
    /// Boxed, as most `Result`s of the crate can hold a finding.
    pub(crate) wording: Box<Wording>,
    pub(crate) asset: Option<AssetId>,
    pub(crate) path: Option<String>,
    pub(crate) volume: Option<VolumeIndex>,
    /// A root of the set that it was found in, as copies of a DCP share all their ids.
    pub(crate) root: Option<Arc<Path>>,
    /// The one CPL that it concerns, where others may use the same asset.
    pub(crate) composition: Option<AssetId>,
    pub(crate) waiver: Option<Waiver>,
    /// What it weighs for a screening, if `--bv21` or `master` has raised it.
    pub(crate) raised_from: Option<Severity>,
    /// Where its rule's remedy does not fit.
    pub(crate) own_remedy: Option<Remedy>,
}

/// Why a fault that is an error does not fail this command. It is there all the same.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Waiver {
    /// `--allow` names its rule.
    Allowed,
    /// The command only describes or plans.
    NotDelivering,
}

/// A finding's wording, taken apart at its subject.
pub(crate) struct Likeness<'a> {
    /// What to call the finding in a list of those that say the same.
    pub name: String,
    /// The fragments before and after that, without the asset's id. They are equal for findings that
    /// say the same of different files.
    pub rest: [Vec<&'a Fragment>; 2],
}

impl Finding {
    /// The rule's stable name, such as `hash-mismatch`.
    pub fn rule(&self) -> &'static str {
        self.rule.facts().name
    }

    /// How much it matters.
    pub fn severity(&self) -> Severity {
        self.severity
    }

    /// What was found. It may quote a stranger's text, control characters included.
    pub fn message(&self) -> &str {
        self.wording.text()
    }

    /// The message for a front that has no command line. `label` is given each flag that the message
    /// names, such as `--sign`, and returns the words to show in its place, or `None` to keep it.
    pub fn message_with_labels(&self, label: impl Fn(&str) -> Option<String>) -> String {
        self.wording.text_with(label)
    }

    /// The file, folder or drive concerned, as the message shows it. That is often longer than
    /// [`path`](Self::path), which may start at a volume's root. `None` if the message does not name it.
    pub fn subject(&self) -> Option<&str> {
        let position = self.wording.position_of(self.path()?)?;
        Some(&self.wording.fragments()[position].text)
    }

    /// The counts, sizes and hashes that the message gives, in its order. Each has a name such as
    /// `found` or `expected`. Findings of one rule may differ in which they have.
    pub fn figures(&self) -> &[(&'static str, Figure)] {
        self.wording.figures()
    }

    /// What to do about it.
    pub fn remedy(&self) -> &'static str {
        self.own_remedy.map_or(self.rule.remedy_on(Platform::THIS), Remedy::text)
    }

    /// The clause of the standard, where one applies.
    pub fn clause(&self) -> Option<&'static str> {
        Some(self.rule.facts().clause).filter(|clause| !clause.is_empty())
    }

    /// The asset concerned.
    pub fn asset(&self) -> Option<AssetId> {
        self.asset
    }

    /// The file concerned.
    pub fn path(&self) -> Option<&str> {
        self.path.as_deref()
    }

    /// The volume concerned.
    pub fn volume(&self) -> Option<u32> {
        self.volume.map(VolumeIndex::get)
    }

    /// `None` without a subject.
    pub(crate) fn likeness(&self) -> Option<Likeness<'_>> {
        let path = self.path()?;
        let fragments = self.wording.fragments();
        let subject = self.wording.position_of(path)?;
        // A file on a volume is named from the first name on, as in "OLD is NEW under another name".
        let start =
            if fragments[subject].text == path { subject } else { self.wording.first_name()? };
        let id = self.asset.map(|id| id.to_string());
        let rest = [&fragments[..start], &fragments[subject + 1..]].map(|side| {
            side.iter().filter(|fragment| Some(&fragment.text) != id.as_ref()).collect()
        });
        let name =
            fragments[start..=subject].iter().map(|fragment| fragment.text.as_str()).collect();
        Some(Likeness { name, rest })
    }

    /// Whether it says the same as another, so that only one of them is kept.
    pub(crate) fn repeats(&self, other: &Self) -> bool {
        self.rule == other.rule && self.wording.fragments() == other.wording.fragments()
    }

    /// False for a note, and for a warning whose remedy is to do nothing.
    pub(crate) fn calls_for_action(&self) -> bool {
        let can_be_left = matches!(
            self.rule,
            Rule::PklType
                | Rule::AssetUnlisted
                | Rule::Renamed
                | Rule::SoundFitted
                | Rule::SoundRounded
                | Rule::Bv21Advice
        );
        match self.severity {
            Severity::Error => true,
            Severity::Warning => !can_be_left || self.own_remedy.is_some(),
            Severity::Note => false,
        }
    }

    /// Whether it warns that a server may refuse or misplay the compositions that it concerns.
    pub(crate) fn is_risk(&self) -> bool {
        self.own_severity() == Severity::Warning && self.rule.is_about_playing()
    }

    /// Before `--allow`, `--bv21` or the command changed it. A screening goes by this.
    pub(crate) fn own_severity(&self) -> Severity {
        let before_waiver = if self.waiver.is_some() { Severity::Error } else { self.severity };
        self.raised_from.unwrap_or(before_waiver)
    }

    /// `master` sets out to make Bv2.1, so it warns where a film is not, or names an unknown language.
    pub(crate) fn of_a_new_film(self) -> Self {
        match self.rule {
            Rule::Bv21Departure | Rule::LanguageUnknown => self.raised_to(Severity::Warning),
            _ => self,
        }
    }

    /// Makes an error of a departure from Bv2.1.
    pub(crate) fn held_to_bv21(self) -> Self {
        if self.rule.departs_from_bv21() { self.raised_to(Severity::Error) } else { self }
    }

    /// Makes it weigh more for this command, and no more for a screening than before.
    pub(crate) fn raised_to(self, severity: Severity) -> Self {
        if self.severity >= severity {
            return self;
        }
        Self { severity, raised_from: Some(self.severity), ..self }
    }

    pub(crate) fn is_error(&self) -> bool {
        self.severity == Severity::Error
    }

    pub(crate) fn of_asset(self, asset: AssetId) -> Self {
        Self { asset: Some(asset), ..self }
    }

    pub(crate) fn in_set(self, roots: &[Arc<Path>]) -> Self {
        Self { root: roots.first().cloned(), ..self }
    }

    /// False only if it is known to be of another set.
    pub(crate) fn may_be_in_set(&self, roots: &[Arc<Path>]) -> bool {
        self.root.as_ref().is_none_or(|root| roots.contains(root))
    }

    pub(crate) fn of_composition(self, composition: AssetId) -> Self {
        Self { composition: Some(composition), ..self }
    }

    pub(crate) fn at(self, path: impl fmt::Display) -> Self {
        Self { path: Some(path.to_string()), ..self }
    }

    pub(crate) fn on(self, volume: impl Into<Option<VolumeIndex>>) -> Self {
        Self { volume: volume.into(), ..self }
    }

    /// Replaces the wording with one that is built around it.
    pub(crate) fn reworded(self, around: impl FnOnce(Wording) -> Wording) -> Self {
        Self { wording: Box::new(around(*self.wording)), ..self }
    }

    /// Prefixes "FILE: " to a message that was made without knowing the file.
    pub(crate) fn in_file(self, file: impl fmt::Display) -> Self {
        self.reworded(|fault| words!("{}: {}", file, fault)).at(file)
    }

    /// Prefixes the file's name to a message such as "is cut off".
    pub(crate) fn said_of(self, file: impl fmt::Display) -> Self {
        self.reworded(|fault| words!("{} {}", file, fault)).at(file)
    }

    pub(crate) fn with_severity(self, severity: Severity) -> Self {
        Self { severity, ..self }
    }

    pub(crate) fn with_remedy(self, remedy: Remedy) -> Self {
        Self { own_remedy: Some(remedy), ..self }
    }

    pub(crate) fn at_most(self, severity: Severity) -> Self {
        Self { severity: self.severity.min(severity), ..self }
    }

    /// Makes a warning of an error.
    pub(crate) fn waived(self, waiver: Waiver) -> Self {
        if self.is_error() {
            Self { severity: Severity::Warning, waiver: Some(waiver), ..self }
        } else {
            self
        }
    }

    /// For a command that writes the original name or bytes, and so mends what a transfer did.
    pub(crate) fn mended_by_copying(self) -> Self {
        let cure = match self.rule {
            Rule::FileRenamed => "a copy gets the original name",
            Rule::LineEndsChanged => "a copy gets the original bytes",
            _ => return self,
        };
        self.reworded(|fault| words!("{}; {cure}", fault)).at_most(Severity::Warning)
    }

    /// The rules for XML, signatures and certificates have the remedies of a DCP.
    pub(crate) fn about_a_kdm(self) -> Self {
        match self.severity {
            Severity::Error => self.with_remedy(Remedy::ReplaceKdm),
            Severity::Warning | Severity::Note => self.with_remedy(Remedy::ReplaceKdmIfRefused),
        }
    }

    pub(crate) fn not_a_folder(target: &Path) -> Self {
        let shown = target.display();
        Rule::TargetUnusable.says(words!("{} is not a folder", shown)).at(shown)
    }

    /// Lets a fault of a file's content pass through readers. `Finding::io` prefixes the file's name.
    pub(crate) fn into_io_error(self) -> io::Error {
        io::Error::new(io::ErrorKind::InvalidData, self)
    }

    pub(crate) fn carried_by(error: &io::Error) -> Option<&Self> {
        error.get_ref()?.downcast_ref()
    }

    /// The error `usage`, for a front that refuses what its user has given.
    pub fn usage(message: impl Into<String>) -> Self {
        Rule::Usage.says(message.into())
    }

    /// The error `interrupted`. `when` completes that word, as "before the end" does.
    pub fn interrupted(when: &str) -> Self {
        Rule::Interrupted.says(format!("interrupted {when}"))
    }

    /// The error for a failed system call. `action` completes "cannot ...".
    pub fn io(action: &str, path: &Path, error: &io::Error) -> Self {
        if let Some(fault) = Self::carried_by(error) {
            // A track file that is being wrapped fails in one of the files that it is made of.
            if fault.path.is_some() {
                return fault.clone();
            }
            return fault.clone().said_of(path.display());
        }
        let rule = match error.kind() {
            io::ErrorKind::StorageFull | io::ErrorKind::QuotaExceeded => Rule::TargetFull,
            _ => Rule::IoError,
        };
        let own_remedy = is_out_of_descriptors(error).then_some(Remedy::AllowMoreOpenFiles);
        let message = words!("cannot {action} {}: {error}", path.display());
        Self { own_remedy, ..rule.says(message).at(path.display()) }
    }
}

/// `io::ErrorKind` has no name for it. The number is the same on Linux and macOS.
fn is_out_of_descriptors(error: &io::Error) -> bool {
    const EMFILE: i32 = 24;
    cfg!(unix) && error.raw_os_error() == Some(EMFILE)
}

impl Rule {
    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|rule| rule.facts().name == name)
    }

    /// Whether it means that a file's bytes could not be had.
    pub fn is_failed_read(self) -> bool {
        matches!(
            self,
            Self::IoError
                | Self::ArchiveDamaged
                | Self::ArchiveUnsupported
                | Self::DriveDamaged
                | Self::DriveUnreadable
        )
    }

    /// Whether it is about what a server plays, and not about the drive that it comes on.
    fn is_about_playing(self) -> bool {
        const TOPICS: [&str; 5] =
            ["Compositions", "Track files", "Picture", "Sound", "Subtitles and captions"];
        let is_about_a_signer = matches!(
            self,
            Self::SignatureDeparture
                | Self::CertificateDeparture
                | Self::CertificateDate
                | Self::KdmAuthenticator
                | Self::KdmBeyondSigner
        );
        is_about_a_signer || TOPICS.contains(&self.facts().topic)
    }

    /// Whether it breaks what Bv2.1 demands, and not only what it advises.
    fn departs_from_bv21(self) -> bool {
        self.facts().clause.contains("RDD 52")
            && !matches!(self, Self::Bv21Advice | Self::CreditsUnmarked)
    }

    pub fn says(self, wording: impl Into<Wording>) -> Finding {
        let wording = Box::new(wording.into());
        Finding {
            rule: self,
            severity: self.facts().severity,
            wording,
            asset: None,
            path: None,
            volume: None,
            root: None,
            composition: None,
            waiver: None,
            raised_from: None,
            own_remedy: None,
        }
    }
}

impl From<Finding> for Vec<Finding> {
    fn from(finding: Finding) -> Self {
        vec![finding]
    }
}

/// Keeps each finding once.
pub(crate) fn drop_repeats(findings: &mut Vec<Finding>) {
    let mut seen = HashSet::new();
    findings.retain(|finding| seen.insert((finding.rule, finding.wording.fragments().to_vec())));
}

pub(crate) fn any_error(findings: &[Finding]) -> bool {
    findings.iter().any(Finding::is_error)
}

/// The finding for an asset whose bytes are not the promised ones.
pub(crate) fn hash_mismatch(
    shown: impl fmt::Display,
    asset: AssetId,
    found: Digest,
    expected: Digest,
) -> Finding {
    let fault = words!(
        "{} ({}) has the SHA-1 {found}, but should have {expected}",
        shown,
        asset,
        found = found,
        expected = expected
    );
    Rule::HashMismatch.says(fault).of_asset(asset)
}

pub(crate) fn checksum_mismatch(file: &Path) -> Finding {
    Rule::ChecksumMismatch
        .says(words!("{} does not have the SHA-1 that its volume's SHA1SUMS gives", file.display()))
}

impl Serialize for Finding {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut map = serializer.serialize_map(None)?;
        map.serialize_entry("rule", self.rule())?;
        map.serialize_entry("severity", &self.severity)?;
        map.serialize_entry("message", self.message())?;
        if let Some(asset) = &self.asset {
            map.serialize_entry("asset", asset)?;
        }
        if let Some(path) = &self.path {
            map.serialize_entry("path", path)?;
        }
        if let Some(volume) = &self.volume {
            map.serialize_entry("volume", volume)?;
        }
        if let Some(clause) = self.clause() {
            map.serialize_entry("clause", clause)?;
        }
        map.serialize_entry("remedy", self.remedy())?;
        map.end()
    }
}
