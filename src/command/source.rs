//! The DCPs that a plan or a pack starts from, read and checked.

use std::borrow::Cow;
use std::path::PathBuf;
use std::sync::Arc;

use crate::catalog::{AssetKind, Dcp, Item, Links, Reader, VolumeSet};
use crate::check::parts::GivenParts;
use crate::check::{
    self, Checked, CompositionSummary, Credentials, Fate, Inside, Package, Reach, SignatureSummary,
};
use crate::command::destination::Destination;
use crate::command::film_summary::FilmSummary;
use crate::command::signer::StoredSigner;
use crate::essence::{Picture, SourceCutter, Subtitles};
use crate::finding::{AllowedRule, Finding, Rule, Severity, allow};
use crate::format::mxf::Depth;
use crate::plan::parts::{Issuing, TrackCutter};
use crate::plan::{Drive, Header, Layout, PlanRequest};
use crate::profile::Rules;
use crate::storage::{SourceTree, Tree};
use crate::value::AssetId;

/// DCPs that were opened for planning or packing. Nothing in them is ever written to.
#[derive(Clone)]
pub struct Source {
    /// As given.
    pub(crate) paths: Vec<PathBuf>,
    pub(crate) sets: Arc<[VolumeSet]>,
    pub(crate) dcps: Vec<Dcp>,
    pub(crate) findings: Vec<Finding>,
    pub(crate) compositions: Vec<CompositionSummary>,
    pub(crate) signatures: Vec<SignatureSummary>,
    /// What was checked, for the ends of compressed track files, which are checked later.
    pub(crate) packages: Arc<[Package]>,
    pub(crate) allowed: Vec<AllowedRule>,
    /// What `master` has made of frames and sound.
    pub(crate) film: Option<FilmSummary>,
    /// Signs the new documents of parts.
    pub(crate) signer: Option<StoredSigner>,
    pub(crate) cutter: Arc<dyn TrackCutter>,
}

impl std::fmt::Debug for Source {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Source").field("paths", &self.paths).finish_non_exhaustive()
    }
}

impl Source {
    pub(crate) fn open(storage: &dyn Tree, paths: &[PathBuf], rules: &Rules) -> Self {
        let tree = &SourceTree::new(storage);
        let mut findings = Vec::new();
        let (sets, strays) =
            Reader { tree, rules, links: Links::Follow }.open(paths, &mut findings);
        for set in &sets {
            findings.extend(VolumeSet::name_missing(&set.map, &set.missing_volumes()));
        }
        let leftovers = check::leftovers(tree, &strays, &sets, Fate::NotCopied, &mut findings);
        findings.extend(leftovers);
        let packages = Package::of_sets(&sets, Depth::HeadAndTail);
        let checked = check::all(&packages, &Credentials::default());
        findings.extend(checked.findings);
        // One part may be copied on its own, such as to replace a drive.
        let missing_parts = GivenParts::of(&packages).name_missing();
        findings.extend(missing_parts.into_iter().map(|it| it.at_most(Severity::Warning)));
        // Packing is the cure for a link, so it is no news here.
        findings.retain(|finding| finding.rule != Rule::LinkOutside);
        let dcps = sets.iter().flat_map(VolumeSet::dcps).collect();
        Self {
            paths: paths.to_vec(),
            sets: sets.into(),
            findings: findings.into_iter().map(Finding::mended_by_copying).collect(),
            compositions: checked.compositions,
            signatures: checked.signatures,
            packages: packages.into(),
            ..Self::of_dcps(dcps)
        }
    }

    /// DCPs that no map has listed, with nothing known of their files.
    pub(crate) fn of_dcps(dcps: Vec<Dcp>) -> Self {
        Self {
            paths: Vec::new(),
            sets: Arc::default(),
            dcps,
            findings: Vec::new(),
            compositions: Vec::new(),
            signatures: Vec::new(),
            packages: Arc::default(),
            allowed: Vec::new(),
            film: None,
            signer: None,
            cutter: Arc::new(SourceCutter::default()),
        }
    }

    /// What reading the documents and the track files' headers found. No essence has been read.
    pub fn findings(&self) -> &[Finding] {
        &self.findings
    }

    /// Makes warnings of these rules' errors, so that a flawed DCP can be packed knowingly.
    #[must_use]
    pub fn allowing(self, rules: &[AllowedRule]) -> Self {
        let allowed = [&self.allowed, rules].concat();
        Self { findings: allow(self.findings, rules), allowed, ..self }
    }

    /// Has the new PKLs and CPLs of parts signed. What is only carried is never altered.
    #[must_use]
    pub fn signed_by(self, signer: &StoredSigner) -> Self {
        Self { signer: Some(signer.clone()), ..self }
    }

    /// Refuses a signer that is unfit, or whose key would travel. Gives its warnings.
    pub(crate) fn check_signer(
        &self,
        destination: &Destination,
        tree: &dyn Tree,
    ) -> Result<Vec<Finding>, Finding> {
        let Some(signer) = &self.signer else { return Ok(Vec::new()) };
        signer.keep_out_of(&self.dcps, tree)?;
        signer.admit(destination, tree)
    }

    /// How its compositions and signatures stand, with its findings as a command has weighed them.
    pub(crate) fn summary(&self, findings: Vec<Finding>) -> Checked {
        Checked {
            findings,
            compositions: self.compositions.clone(),
            signatures: self.signatures.clone(),
        }
    }

    /// With each new PKL given the id and the date of the delivery.
    pub(crate) fn issued(&self, header: &Header) -> Cow<'_, Self> {
        let mut source = Cow::Borrowed(self);
        if self.dcps.iter().any(|dcp| dcp.draft.is_some()) {
            for dcp in &mut source.to_mut().dcps {
                dcp.issue_draft(header.id, &header.issue_date, &header.creator);
            }
        }
        source
    }

    pub(crate) fn plan_request<'a>(
        &'a self,
        layout: &'a Layout,
        header: &'a Header,
        drives: &'a [Drive],
    ) -> PlanRequest<'a> {
        let Issuing { signer, cutter, .. } = self.issuing(header);
        PlanRequest { signer, cutter, ..PlanRequest::new(&self.dcps, layout, header, drives) }
    }

    pub(crate) fn issuing<'a>(&'a self, header: &'a Header) -> Issuing<'a> {
        Issuing {
            header,
            signer: self.signer.as_ref().map(|stored| &stored.signer),
            cutter: &*self.cutter,
        }
    }

    fn kind_of(&self, id: AssetId) -> Option<AssetKind> {
        self.sets.iter().find_map(|set| set.asset(id)).map(|asset| asset.kind)
    }

    /// The findings for a run that needs the bytes of only some assets. A PKL is always needed.
    pub(crate) fn findings_needing(&self, needed: impl Fn(AssetId) -> bool) -> Vec<Finding> {
        let weigh = |finding: &Finding| {
            let spared = finding.asset.filter(|&id| !needed(id)).and_then(|id| self.kind_of(id));
            match (finding.rule, spared) {
                (_, None | Some(AssetKind::PackingList)) => finding.clone(),
                (Rule::FileMissing, _) | (Rule::IoError, Some(AssetKind::TrackFile)) => {
                    finding.clone().at_most(Severity::Warning)
                }
                _ => finding.clone(),
            }
        };
        self.findings.iter().map(weigh).collect()
    }

    pub(crate) fn look_inside(&self, reach: Reach) -> Inside {
        Inside::read(&self.packages, &self.packages, reach)
    }

    /// What is wrong inside its track files, as far as has been seen. The summaries get the figures.
    pub(crate) fn judge(
        &self,
        inside: &Inside,
        summaries: &mut [CompositionSummary],
    ) -> Vec<Finding> {
        let mut findings = inside.judge(&self.packages, &self.packages, summaries);
        if self.film.is_some() {
            findings.retain(|finding| !Picture::has_checked(finding.rule));
            findings.retain(|it| !self.packages.iter().any(|own| Subtitles::has_checked(it, own)));
            findings = findings.into_iter().map(Finding::of_a_new_film).collect();
        }
        allow(findings, &self.allowed)
    }

    pub(crate) fn items(&self) -> impl Iterator<Item = &Item> {
        self.dcps.iter().flat_map(|dcp| &dcp.items)
    }

    /// Whether this PKL's DCP lies where the first release did not look: in the folder of another,
    /// or in an archive.
    pub(crate) fn was_once_unseen(&self, list: AssetId) -> bool {
        let sets = self.sets.iter().filter(|set| set.asset(list).is_some());
        let mut positions = sets.flat_map(|set| set.volumes.values()).map(|volume| volume.position);
        positions.any(|position| position.is_inside_another || position.is_in_archive())
    }

    /// The folders that nothing may be written into.
    pub(crate) fn folders(&self) -> Vec<PathBuf> {
        let roots = self.sets.iter().flat_map(VolumeSet::roots).map(PathBuf::from);
        self.paths.iter().cloned().chain(roots).collect()
    }
}

#[cfg(test)]
mod tests {
    use std::panic::{RefUnwindSafe, UnwindSafe};

    /// A `dyn` inside it could take one of these away unnoticed.
    const _: () = {
        const fn has_its_released_traits<T: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe>() {}
        has_its_released_traits::<super::Source>();
    };
}
