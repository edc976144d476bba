//! Judges the signatures that the reader has computed, and says who made them.

use serde::Serialize;

use super::certificates::{self, Purpose};
use super::{Checked, Listing, Package, PackageFile, PackageList};
use crate::finding::{Finding, Rule, Severity, words};
use crate::format::certificate::{Certificate, Chain, Trust};
use crate::format::document::{Composition, Kdm, PackingList, Signature};
use crate::value::{AssetId, Digest, Standard, Timestamp, listed};

/// The kinds of document that are signed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum SignedKind {
    /// A PKL.
    PackingList,
    /// A CPL.
    Composition,
    /// A KDM.
    Kdm,
}

/// A document that may have a signature.
pub struct SignedDocument<'a> {
    pub kind: SignedKind,
    pub id: Option<AssetId>,
    pub shown: &'a str,
    pub standard: Standard,
    pub is_imf: bool,
    /// This run writes it.
    pub is_new: bool,
    pub signature: &'a Signature,
}

/// Whether a signature holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum SignatureState {
    /// There is none.
    Unsigned,
    /// Nothing has changed since it was made.
    Valid,
    /// It does not hold.
    Invalid,
    /// It is of a kind that is not checked.
    Unchecked,
}

/// How one document's signature stands.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct SignatureSummary {
    /// What it is on.
    pub document: SignedKind,
    /// `None` for a new document, as a new PKL gets its id later.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub id: Option<AssetId>,
    /// The document's file.
    pub path: String,
    /// Whether this run has written it.
    pub new: bool,
    /// Whether it holds.
    pub state: SignatureState,
    /// Who made it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub signer: Option<SignerFacts>,
    /// `None` when no roots were given to trust.
    pub trusted: Option<bool>,
}

/// Who a chain says that its signer is.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct SignerFacts {
    /// The leaf's common name and organization.
    pub name: String,
    /// The leaf's whole name.
    pub subject: String,
    pub(crate) thumbprint: Digest,
    /// The root's name. `None` for a chain that is cut short.
    pub root: Option<String>,
    /// When the whole chain becomes valid.
    pub not_before: Timestamp,
    /// When the first of its certificates expires.
    pub not_after: Timestamp,
}

impl SignerFacts {
    pub(crate) fn of(chain: &Chain) -> Self {
        let leaf = chain.leaf();
        Self {
            name: leaf.subject.short(),
            subject: leaf.subject.to_string(),
            thumbprint: leaf.thumbprint(),
            root: chain.is_complete().then(|| chain.top().subject.short()),
            not_before: chain.not_before().clone(),
            not_after: chain.not_after().clone(),
        }
    }
}

impl<'a> SignedDocument<'a> {
    fn of_package_list(list: &'a PackageList, package: &Package) -> Self {
        Self {
            kind: SignedKind::PackingList,
            id: Some(list.id),
            shown: &list.shown,
            standard: list.standard,
            is_imf: package.is_imf(list),
            is_new: list.is_new,
            signature: &list.signature,
        }
    }

    pub fn of_list(list: &'a PackingList, shown: &'a str) -> Self {
        let PackingList { id, standard, is_imf, ref signature, .. } = *list;
        let kind = SignedKind::PackingList;
        Self { kind, id: Some(id), shown, standard, is_imf, is_new: false, signature }
    }

    pub fn of_composition(composition: &'a Composition, shown: &'a str) -> Self {
        let Composition { id, standard, is_imf, ref signature, .. } = *composition;
        let kind = SignedKind::Composition;
        Self { kind, id: Some(id), shown, standard, is_imf, is_new: false, signature }
    }

    pub fn of_kdm(kdm: &'a Kdm, shown: &'a str) -> Self {
        let Kdm { id, standard, ref signature, .. } = *kdm;
        Self { kind: SignedKind::Kdm, id, shown, standard, is_imf: false, is_new: false, signature }
    }

    /// IMF may use other shapes, and has no part in 430-2.
    fn state(&self) -> SignatureState {
        match self.signature {
            Signature::Absent | Signature::Lost => SignatureState::Unsigned,
            Signature::Foreign(_) if self.is_imf => SignatureState::Unchecked,
            Signature::Foreign(_) | Signature::Broken(_) => SignatureState::Invalid,
            Signature::Valid(_) => SignatureState::Valid,
        }
    }

    /// What is wrong with its signature, and then with its signer's chain.
    pub fn findings(&self) -> Vec<Finding> {
        let findings = [self.own_findings(), self.chain_findings()].concat();
        match self.kind {
            SignedKind::Kdm => findings.into_iter().map(Finding::about_a_kdm).collect(),
            SignedKind::PackingList | SignedKind::Composition => findings,
        }
    }

    pub fn own_findings(&self) -> Vec<Finding> {
        let says = |rule: Rule, fault: &str| rule.says(fault).said_of(self.shown);
        match self.signature {
            Signature::Absent => Vec::new(),
            Signature::Lost => {
                says(Rule::SignatureDeparture, "names a <Signer>, but has no <Signature>").into()
            }
            Signature::Foreign(_) if self.is_imf => {
                says(Rule::SignatureUnchecked, "has a signature of another shape than a DCP's")
                    .into()
            }
            Signature::Foreign(fault) | Signature::Broken(fault) => {
                says(Rule::SignatureInvalid, fault).into()
            }
            Signature::Valid(_) if self.is_imf => Vec::new(),
            Signature::Valid(valid) => {
                valid.departures.iter().map(|it| says(Rule::SignatureDeparture, it)).collect()
            }
        }
    }

    fn chain_findings(&self) -> Vec<Finding> {
        let Some(valid) = self.signature.valid().filter(|_| !self.is_imf) else {
            return Vec::new();
        };
        let purpose = match self.kind {
            SignedKind::Kdm => Purpose::Kdm,
            SignedKind::PackingList | SignedKind::Composition => Purpose::Content(self.standard),
        };
        let mut findings = certificates::departures(&valid.chain, purpose);
        findings.extend(certificates::dates(&valid.chain, valid.issue_date.as_ref()));
        findings.extend(certificates::oddities(&valid.chain));
        findings.into_iter().map(|finding| finding.at(self.shown)).collect()
    }

    pub fn summary(&self, trusted: &[Certificate]) -> SignatureSummary {
        let chain = self.signature.valid().map(|valid| &valid.chain);
        let is_trusted = || chain.is_some_and(|chain| chain.trust(trusted) == Trust::Vouched);
        SignatureSummary {
            document: self.kind,
            id: self.id.filter(|_| !self.is_new),
            path: self.shown.into(),
            new: self.is_new,
            state: self.state(),
            signer: chain.map(SignerFacts::of),
            trusted: (!trusted.is_empty()).then(is_trusted),
        }
    }
}

/// How a document will stand that this run signs as it does `list`, and what is wrong with the
/// signer's chain.
pub fn new_document(
    kind: SignedKind,
    shown: &str,
    list: &PackingList,
) -> (SignatureSummary, Vec<Finding>) {
    let document = SignedDocument { kind, is_new: true, ..SignedDocument::of_list(list, shown) };
    (document.summary(&[]), document.chain_findings())
}

/// What is wrong with the chains that have signed a CPL and its PKLs.
pub(super) fn chain_faults(composition: &Composition, package: &Package) -> Vec<Finding> {
    let mut faults = SignedDocument::of_composition(composition, "").chain_findings();
    for list in package.lists_with(composition.id) {
        faults.extend(SignedDocument::of_package_list(list, package).chain_findings());
    }
    faults
}

/// Checks every PKL and CPL of a package.
pub(super) fn check(package: &Package, trusted: &[Certificate], checked: &mut Checked) {
    let mut documents = Vec::new();
    for list in &package.lists {
        documents.push(SignedDocument::of_package_list(list, package));
    }
    for composition in &package.compositions {
        let file = package.files.get(&composition.id);
        documents.extend(file.map(|file| SignedDocument {
            is_new: package.is_being_mastered() && file.segments.is_empty(),
            ..SignedDocument::of_composition(composition, &file.shown)
        }));
    }
    for document in documents {
        let file = document.id.and_then(|id| package.files.get(&id));
        let summary = document.summary(trusted);
        let mut own = document.own_findings();
        if summary.trusted == Some(false) {
            own.extend(distrust(&document, file, trusted));
        }
        for finding in own {
            checked.findings.push(match file {
                Some(file) => file.weigh_as_playlist(file.blame(finding)),
                None => Finding { asset: document.id, ..finding },
            });
        }
        checked.findings.extend(document.chain_findings());
        checked.signatures.push(summary);
    }
    if !trusted.is_empty() && package.lists.is_empty() {
        let message = words!("{} has no PKL at hand to hold against --trust", package.shown);
        checked.findings.push(Rule::NotChecked.says(message));
    }
}

/// Taking a signature off must not get a document past `--trust`. A CPL needs none of its own where
/// a PKL gives its hash.
fn distrust(
    document: &SignedDocument,
    file: Option<&PackageFile>,
    trusted: &[Certificate],
) -> Option<Finding> {
    let has_listed_hash = document.kind == SignedKind::Composition
        && file.is_some_and(|file| file.listing == Listing::Listed && file.hash.is_some());
    let fault = match (document.signature.valid(), document.state()) {
        (Some(valid), _) => {
            let SignerFacts { name, root, .. } = SignerFacts::of(&valid.chain);
            match (valid.chain.trust(trusted), root) {
                (Trust::Vouched, _) => return None,
                (Trust::Flawed(flaw), _) => words!("is signed by {name}, in whose chain {flaw}"),
                (Trust::Stranger, Some(root)) => words!(
                    "is signed by {name} under the root {root}, which --trust does not vouch for"
                ),
                (Trust::Stranger, None) => {
                    words!("is signed by {name}, whose chain reaches no root that --trust gives")
                }
            }
        }
        (None, SignatureState::Unsigned) if has_listed_hash => return None,
        (None, SignatureState::Unsigned) => "is unsigned, so no trusted root vouches for it".into(),
        (None, _) => "has no signature that holds, so no trusted root vouches for it".into(),
    };
    Some(Rule::SignerUntrusted.says(fault).said_of(document.shown))
}

/// What a run with `--sign` must say, lest its user think that all is signed.
pub fn left_unsigned(signatures: &[SignatureSummary]) -> Option<Finding> {
    let unsigned = || signatures.iter().filter(|it| it.state == SignatureState::Unsigned);
    if unsigned().next().is_some() {
        let names = listed(unsigned().map(|it| &it.path));
        let message =
            words!("--sign alters nothing that is only carried, so this stays unsigned: {names}");
        let has_list = unsigned().any(|it| it.document == SignedKind::PackingList);
        let most = if has_list { Severity::Warning } else { Severity::Note };
        return Some(Rule::NotSigned.says(message).at_most(most));
    }
    let is_unused = !signatures.is_empty() && signatures.iter().all(|it| !it.new);
    let message = words!(
        "--sign had nothing to sign, as every PKL and CPL is carried with its own signature"
    );
    is_unused.then(|| Rule::NotSigned.says(message).at_most(Severity::Note))
}
