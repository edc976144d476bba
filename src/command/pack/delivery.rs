//! A plan with the packages that will really be written: the source's DCPs, and its parts in place
//! of each title that goes in parts.

use std::cell::OnceCell;
use std::collections::HashSet;

use crate::catalog::{AssetKind, Dcp, Item};
use crate::check::{
    Checked, SignatureState, SignatureSummary, SignedKind, left_unsigned, new_document,
};
use crate::command::source::Source;
use crate::finding::{Finding, Rule, Severity, words};
use crate::plan::parts::{IssuedTitle, issue};
use crate::plan::{Contents, Plan};
use crate::value::{AssetId, RelPath, VolumeIndex, listed};

pub struct Delivery<'a> {
    pub source: &'a Source,
    pub plan: &'a Plan,
    titles: Vec<IssuedTitle>,
    /// It has the bytes of every map, which `plan` has no need of.
    contents: OnceCell<Vec<Contents<'a>>>,
}

impl<'a> Delivery<'a> {
    /// `source` is issued under the plan's header.
    pub fn new(source: &'a Source, plan: &'a Plan) -> Result<Self, Finding> {
        let issuing = source.issuing(&plan.header);
        if plan.titles.iter().any(|title| title.signer != issuing.thumbprint()) {
            return Err(Rule::SourceChanged.says("its parts have another signer"));
        }
        let titles = issue(plan, &source.dcps, issuing)?;
        Ok(Self { source, plan, titles, contents: OnceCell::new() })
    }

    pub fn dcps(&self) -> impl Iterator<Item = &Dcp> {
        let is_whole = |dcp: &&Dcp| self.titles.iter().all(|title| !title.lists.contains(&dcp.id));
        self.source.dcps.iter().filter(is_whole).chain(self.titles.iter().flat_map(parts_of))
    }

    /// For each volume in order.
    pub fn all_contents(&self) -> &[Contents<'a>] {
        self.contents.get_or_init(|| self.plan.contents())
    }

    pub fn contents(&self, volume: VolumeIndex) -> &Contents<'a> {
        &self.all_contents()[volume.position()]
    }

    /// The files of a volume that are made and not copied, in the order in which they are placed.
    pub fn document_names(&self, volume: VolumeIndex) -> Vec<RelPath> {
        let contents = self.contents(volume);
        let dcps = Vec::from_iter(self.dcps());
        let mut names = Vec::new();
        for (asset, chunk) in &contents.files {
            if dcps.iter().any(|dcp| dcp.is_drafted(asset.id)) {
                names.push(chunk.path.clone());
            }
        }
        names.extend(contents.checksums.clone());
        names.extend(contents.documents().map(|(name, _)| name.clone()));
        names
    }

    /// A server refuses encrypted content whose PKL or CPL is unsigned.
    pub fn lacks_signer(&self) -> Option<Finding> {
        let encrypted = self.titles.iter().filter(|title| title.is_encrypted);
        let encrypted = Vec::from_iter(encrypted.map(|title| &title.name));
        if self.source.signer.is_some() || encrypted.is_empty() {
            return None;
        }
        Some(Rule::SignerNeeded.says(words!(
            "the parts of {} are encrypted, so packing them needs --sign DIR; `dcpspan signer new DIR --organization NAME` makes a signer. The KDMs hold as they are",
            listed(encrypted)
        )))
    }

    /// Its compositions and signatures, with those of the source's findings that still hold. What
    /// is to be said of its parts goes to `findings`.
    pub fn summary(&self, of_source: &Checked, findings: &mut Vec<Finding>) -> Checked {
        let is_moot = |finding: &&Finding| {
            finding.rule == Rule::PklUnsigned
                && self.titles.iter().any(|title| match finding.asset {
                    Some(id) => replaces(title, id),
                    None => title.is_being_mastered,
                })
        };
        let mut summary = Checked {
            findings: of_source.findings.iter().filter(|it| !is_moot(it)).cloned().collect(),
            compositions: of_source.compositions.clone(),
            signatures: Vec::new(),
        };
        let given: HashSet<AssetId> = self.source.items().map(|item| item.id).collect();
        let is_new = |item: &&Item| !given.contains(&item.id);
        let mut carried = Vec::from_iter(&self.source.signatures);
        for title in &self.titles {
            let items = || parts_of(title).flat_map(|dcp| &dcp.items);
            let delivered: HashSet<AssetId> = items().map(|item| item.id).collect();
            let pieces = items().filter(is_new).filter(|item| item.kind == AssetKind::TrackFile);
            let pieces = Vec::from_iter(pieces.map(|item| item.id));
            for composition in &mut summary.compositions {
                if let Some(&new) = title.new_playlists.get(&composition.id) {
                    composition.follow_cut(new, &delivered, &pieces);
                }
            }
            findings.extend(title.findings.iter().cloned());
            let replaced = carried.extract_if(.., |it| replaces_document(title, it));
            findings.extend(lost_signatures(title, replaced));
        }
        summary.signatures.extend(carried.into_iter().cloned());
        for dcp in self.titles.iter().flat_map(parts_of) {
            let Some(draft) = &dcp.draft else { continue };
            for item in dcp.items.iter().filter(is_new) {
                let kind = match item.kind {
                    AssetKind::PackingList => SignedKind::PackingList,
                    AssetKind::Composition => SignedKind::Composition,
                    _ => continue,
                };
                let (signature, faults) = new_document(kind, item.name.as_str(), &draft.list);
                summary.signatures.push(signature);
                findings.extend(faults);
            }
        }
        summary
    }

    /// A saved plan may lack DCPs that the source has. They stay behind, with a warning.
    pub fn leave_out_unplanned(&self, summary: &mut Checked, findings: &mut Vec<Finding>) {
        let documents = self.plan.assets().filter(|asset| !asset.kind.is_media());
        let planned: HashSet<AssetId> = documents.map(|asset| asset.id).collect();
        for dcp in self.dcps().filter(|dcp| !planned.contains(&dcp.id)) {
            let message = format!("the DCP {} is not in the plan, and stays behind", dcp.folder);
            findings.push(Rule::LeftBehind.says(message).of_asset(dcp.id));
        }
        summary.compositions.retain(|composition| planned.contains(&composition.id));
        summary.signatures.retain(|it| it.id.is_none_or(|id| planned.contains(&id)));
        if self.source.signer.is_some() {
            findings.extend(left_unsigned(&summary.signatures));
        }
    }
}

fn parts_of(title: &IssuedTitle) -> impl Iterator<Item = &Dcp> {
    title.packages.iter().map(|package| &package.dcp)
}

/// The source's PKLs do not travel, and nor does a CPL that has a reel cut.
fn replaces(title: &IssuedTitle, document: AssetId) -> bool {
    title.lists.contains(&document) || title.new_playlists.contains_key(&document)
}

fn replaces_document(title: &IssuedTitle, signature: &SignatureSummary) -> bool {
    match signature.id {
        Some(id) => replaces(title, id),
        // One that `master` would have made.
        None if !title.is_being_mastered => false,
        None => signature.document == SignedKind::PackingList || !title.new_playlists.is_empty(),
    }
}

fn lost_signatures<'s>(
    title: &IssuedTitle,
    replaced: impl Iterator<Item = &'s SignatureSummary>,
) -> Option<Finding> {
    let signed = replaced.filter(|it| it.state != SignatureState::Unsigned);
    let signed = Vec::from_iter(signed.map(|it| &it.path));
    let mut drafts = parts_of(title).filter_map(|dcp| dcp.draft.as_ref());
    (!signed.is_empty() && drafts.all(|draft| draft.signer.is_none())).then(|| {
        let message = words!(
            "the parts have unsigned documents in place of the signed {}; --sign signs them",
            listed(signed)
        );
        Rule::NotSigned.says(message).at_most(Severity::Warning)
    })
}
