//! The answer to an operator's question: can this composition be screened?

use std::collections::{BTreeSet, HashSet};
use std::path::Path;
use std::sync::Arc;

use serde::Serialize;

use super::composition::{Resolved, Track, Whereabouts};
use super::{FileContent, KdmSummary, Package, PackageFile, PackageList};
use super::{PictureSummary, SoundSummary, SubtitleSummary, signatures, sound, subtitles};
use crate::finding::{Finding, Rule, Severity, Status};
use crate::value::AssetId;

/// Where several apply, the later one in this list wins.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Readiness {
    /// All that it uses is there, and agrees with its CPL.
    Complete,
    /// It is complete and encrypted, and no KDM was given.
    NeedsKdm,
    /// It uses assets that were not given.
    NeedsOv,
    /// Some of it was not at hand, or could not be read.
    Unknown,
    /// It has an error, allowed or not, or is IMF.
    CannotPlay,
}

/// What one composition is, and how it stands.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct CompositionSummary {
    /// The id of its CPL.
    pub id: AssetId,
    /// It may be a stranger's text, control characters included.
    pub title: String,
    /// The folders that it was read from.
    pub source: String,
    /// What most stands in the way of a screening.
    pub state: Readiness,
    /// Whether it uses assets that were not given.
    pub needs_ov: bool,
    /// The parts of its title that were not given.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub missing_parts: Vec<u32>,
    /// Whether it only carries a part of a title onto a server, and is not to be screened.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub carrier: bool,
    /// Whether it is encrypted. A carrier needs no KDM, as it is not played.
    pub needs_kdm: bool,
    /// Whether a KDM that was given opens it. `None` if none was given, or it needs none.
    pub has_kdm: Option<bool>,
    /// The KDMs that were given and name it.
    pub kdms: Vec<KdmSummary>,
    /// Whether it uses assets of another package that was given with it.
    pub uses_given_ov: bool,
    /// Whether every file of it that was given was hashed.
    pub hashed: bool,
    /// The names of the rules for which it cannot play.
    pub causes: BTreeSet<&'static str>,
    /// The names of the rules for which it may not play.
    pub risks: BTreeSet<&'static str>,
    /// How many warnings its CPL has.
    pub warnings: usize,
    /// Its ContentKind, such as `feature`.
    pub kind: Option<String>,
    /// As `HH:MM:SS:FF`.
    pub running_time: Option<String>,
    /// How many reels it has. `None` if its CPL could not be read.
    pub reels: Option<usize>,
    /// When its end credits start, as `HH:MM:SS:FF`.
    pub end_credits: Option<String>,
    /// `None` if it has none.
    pub picture: Option<PictureSummary>,
    /// `None` if it has none.
    pub sound: Option<SoundSummary>,
    /// Its tracks of subtitles and captions.
    pub subtitles: Vec<SubtitleSummary>,
    /// The id of its CPL as it was read. A cut gives it another.
    #[serde(skip)]
    source_id: AssetId,
    /// The ids that a finding about it may have: its assets', its PKL's and its map's.
    #[serde(skip)]
    concerns: HashSet<AssetId>,
    /// Of its own set, and of any that has its original version.
    #[serde(skip)]
    roots: Vec<Arc<Path>>,
    /// Its CPL and the assets that were given.
    #[serde(skip)]
    files: HashSet<AssetId>,
    /// What is wrong with its signers' chains and its KDMs. These name no asset, and a chain's
    /// fault is kept once however many films it has signed.
    #[serde(skip)]
    shared_faults: Vec<Finding>,
}

impl CompositionSummary {
    pub(super) fn of_unread(playlist: &PackageFile, title: &str, package: &Package) -> Self {
        let lists = package.lists_with(playlist.id).map(|list| list.id);
        Self {
            id: playlist.id,
            source_id: playlist.id,
            title: if title.is_empty() { playlist.name.to_string() } else { title.into() },
            source: package.shown.clone(),
            state: Readiness::Unknown,
            needs_ov: false,
            missing_parts: Vec::new(),
            carrier: false,
            needs_kdm: false,
            has_kdm: None,
            kdms: Vec::new(),
            uses_given_ov: false,
            hashed: false,
            causes: BTreeSet::new(),
            risks: BTreeSet::new(),
            warnings: 0,
            kind: None,
            running_time: None,
            reels: None,
            end_credits: None,
            picture: None,
            sound: None,
            subtitles: Vec::new(),
            concerns: lists.chain(package.map_id).collect(),
            roots: package.roots.clone(),
            files: HashSet::from([playlist.id]),
            shared_faults: Vec::new(),
        }
    }

    pub(super) fn of(resolved: &Resolved) -> Self {
        let Resolved { composition, playlist, package, tracks, part, missing_parts } = resolved;
        let mut summary = Self::of_unread(playlist, &composition.title, package);
        let mut is_known = composition.knows_all_assets;
        for Track { used, whereabouts, .. } in tracks {
            summary.concerns.insert(used.id);
            if let Whereabouts::Beside(_, original) = whereabouts {
                let is_of_its_title = |list: &PackageList| {
                    list.part
                        .as_ref()
                        .zip(*part)
                        .is_some_and(|(other, own)| other.title == own.title)
                };
                summary.uses_given_ov |= !original.lists.iter().any(is_of_its_title);
                summary.roots.extend(original.roots.iter().cloned());
            }
            let Some(file) = whereabouts.file() else {
                summary.needs_ov = true;
                continue;
            };
            is_known &= !matches!(file.content, FileContent::NotAtHand | FileContent::Unread);
            summary.files.insert(file.id);
            summary.files.extend(&file.resources);
        }
        summary.kind = Some(composition.content_kind.clone()).filter(|kind| !kind.is_empty());
        summary.reels = Some(composition.reels.len());
        if !composition.is_imf {
            summary.running_time = composition.timecode(composition.running_seconds());
            summary.end_credits = composition.end_credits();
            summary.picture = PictureSummary::of(resolved);
            summary.sound = sound::summary(resolved);
            summary.subtitles = subtitles::summaries(resolved);
        }
        summary.shared_faults = signatures::chain_faults(composition, package);
        summary.carrier = resolved.is_carrier();
        summary.missing_parts = missing_parts.iter().map(|part| part.get()).collect();
        summary.needs_kdm = composition.is_encrypted() && !summary.carrier;
        summary.state = match summary {
            _ if !is_known => Readiness::Unknown,
            Self { needs_ov: true, .. } => Readiness::NeedsOv,
            Self { needs_kdm: true, .. } => Readiness::NeedsKdm,
            _ => Readiness::Complete,
        };
        // Every other cause comes from an error, so that no command succeeds in spite of it.
        if composition.is_imf {
            summary.causes.insert(Rule::ImfPackage.facts().name);
        }
        summary
    }

    pub(super) fn is_of(&self, resolved: &Resolved) -> bool {
        self.source_id == resolved.playlist.id
            && self.roots.first() == resolved.package.roots.first()
    }

    pub(super) fn take_kdms(&mut self, kdms: Vec<KdmSummary>, faults: &[Finding]) {
        self.shared_faults.extend(faults.iter().filter(|it| it.composition.is_none()).cloned());
        let has_kdm = kdms.iter().any(|kdm| kdm.usable);
        if has_kdm && self.state == Readiness::NeedsKdm {
            self.state = Readiness::Complete;
        }
        self.has_kdm = Some(has_kdm);
        self.kdms = kdms;
    }

    /// Becomes the summary of the CPL that a cut makes of it. `delivered` has all that travels of
    /// its title, and `new` the track files that stand in for those that do not.
    pub(crate) fn follow_cut(
        &mut self,
        id: AssetId,
        delivered: &HashSet<AssetId>,
        new: &[AssetId],
    ) {
        self.id = id;
        self.concerns.extend(&self.files);
        self.files.retain(|file| delivered.contains(file));
        self.files.extend(new.iter().chain([&id]));
    }

    /// Takes in what the whole run has found, and which assets it has hashed.
    pub(crate) fn conclude(&mut self, findings: &[Finding], hashed: &HashSet<AssetId>) {
        self.warnings = 0;
        for finding in findings {
            if !self.is_concerned_by(finding) {
                continue;
            }
            if stops_a_screening(finding) {
                self.causes.insert(finding.rule());
            }
            if finding.is_risk() {
                self.risks.insert(finding.rule());
            }
            let is_about_its_cpl = finding.composition.or(finding.asset) == Some(self.id);
            if is_about_its_cpl && finding.severity == Severity::Warning {
                self.warnings += 1;
            }
        }
        if !self.causes.is_empty() {
            self.state = Readiness::CannotPlay;
        }
        self.hashed = self.files.is_subset(hashed);
    }

    /// Whether a finding is about its CPL, a file that it uses, their PKL or map, a signer or a KDM.
    pub(crate) fn is_concerned_by(&self, finding: &Finding) -> bool {
        let has_its_id = match (finding.composition, finding.asset) {
            (Some(composition), _) => composition == self.id || composition == self.source_id,
            (None, Some(id)) => self.files.contains(&id) || self.concerns.contains(&id),
            (None, None) => return self.shared_faults.iter().any(|own| own.repeats(finding)),
        };
        has_its_id && finding.may_be_in_set(&self.roots)
    }

    /// Whether a finding was made in the set that has its CPL.
    pub(crate) fn shares_set_with(&self, finding: &Finding) -> bool {
        finding.root.is_some() && finding.root.as_ref() == self.roots.first()
    }
}

fn stops_a_screening(finding: &Finding) -> bool {
    let is_about_the_layout = matches!(
        finding.rule,
        Rule::AssetTooLarge
            | Rule::ReelUncuttable
            | Rule::SubtitleConflict
            | Rule::PathCharacters
            | Rule::PathLength
            | Rule::PathDepth
            | Rule::PathCollision
            | Rule::ProfileChunked
            | Rule::ProfileChunkSize
    );
    finding.own_severity() == Severity::Error
        && finding.rule.facts().status == Status::Content
        && !is_about_the_layout
        && finding.rule != Rule::SignerUntrusted
}
