//! The XML signature of a PKL, a CPL or a KDM: checking it, and making one.

mod shape;
mod signing;

use std::sync::Arc;

pub use signing::Signer;
pub(super) use signing::{finish, finished_length};

use super::DocumentKind;
use super::canonical::{self, Part};
use super::tree::Element;
use crate::format::certificate::{Certificate, Chain, HashKind};
use crate::value::{Standard, Timestamp};
use shape::{Shape, issuer_serials, names};

const NAMESPACE: &str = "http://www.w3.org/2000/09/xmldsig#";
const CANONICAL: &str = "http://www.w3.org/TR/2001/REC-xml-c14n-20010315";
const ENVELOPED: &str = "http://www.w3.org/2000/09/xmldsig#enveloped-signature";

/// How a document's signature stands. The caller prefixes the document's name to each text.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Signature {
    Absent,
    /// The document names a Signer, and has no Signature.
    Lost,
    /// It has not the shape that DCPs use, so nothing was computed.
    Foreign(String),
    Broken(String),
    Valid(Arc<ValidSignature>),
}

#[derive(Debug, PartialEq, Eq)]
pub struct ValidSignature {
    pub chain: Chain,
    /// `None` when it cannot be read, or is still to be the present.
    pub issue_date: Option<Timestamp>,
    /// How it departs from its standard, though it holds.
    pub departures: Vec<String>,
}

impl HashKind {
    /// What a standard's PKLs and CPLs are signed with. Their digest is SHA-1 in both.
    fn of_standard(standard: Standard) -> Self {
        match standard {
            Standard::Smpte => Self::Sha256,
            Standard::Interop => Self::Sha1,
        }
    }

    fn digest_method(self) -> &'static str {
        match self {
            Self::Sha1 => "http://www.w3.org/2000/09/xmldsig#sha1",
            Self::Sha256 => "http://www.w3.org/2001/04/xmlenc#sha256",
        }
    }

    fn signature_method(self) -> &'static str {
        match self {
            Self::Sha1 => "http://www.w3.org/2000/09/xmldsig#rsa-sha1",
            Self::Sha256 => "http://www.w3.org/2001/04/xmldsig-more#rsa-sha256",
        }
    }
}

impl Signature {
    /// `text` is the document that `root` was parsed from.
    pub(super) fn check(text: &str, root: &Element) -> Self {
        if root.child("Signature").is_none() {
            return if root.child("Signer").is_some() { Self::Lost } else { Self::Absent };
        }
        let is_kdm = DocumentKind::of_root(root.name()) == DocumentKind::Kdm;
        let shape = match Shape::read(root, is_kdm) {
            Ok(shape) => shape,
            Err(fault) => return Self::Foreign(fault),
        };
        let chain = match signing_chain(text, &shape) {
            Ok(chain) => chain,
            Err(fault) => return Self::Broken(fault.into()),
        };
        let header = if is_kdm { root.children.first().unwrap_or(root) } else { root };
        let issue_date = header.child("IssueDate").and_then(|date| date.text().parse().ok());
        let departures = if is_kdm { Vec::new() } else { departures(root, &shape, &chain) };
        Self::Valid(Arc::new(ValidSignature { chain, issue_date, departures }))
    }

    pub fn is_present(&self) -> bool {
        !matches!(self, Self::Absent | Self::Lost)
    }

    pub fn valid(&self) -> Option<&ValidSignature> {
        if let Self::Valid(valid) = self { Some(valid) } else { None }
    }

    /// Why a signature that is there does not hold.
    pub fn fault(&self) -> Option<&str> {
        if let Self::Foreign(fault) | Self::Broken(fault) = self { Some(fault) } else { None }
    }
}

/// The chain whose leaf has signed the document as it is.
fn signing_chain(text: &str, shape: &Shape) -> Result<Chain, &'static str> {
    let signed_info = [shape.position, 0];
    let mut parts = vec![Part::Element { path: &signed_info, with_comments: shape.with_comments }];
    for reference in &shape.references {
        // XML Signature leaves comments out of all that a URI within the document names.
        parts.push(match &reference.child {
            Some(child) => {
                Part::Element { path: std::slice::from_ref(child), with_comments: false }
            }
            None => Part::AllBut(&signed_info[..1]),
        });
    }
    let forms = canonical::of(text, &parts).unwrap_or_default();
    let (signed_info, covered) = forms.split_first().ok_or("has no canonical form")?;
    for (reference, form) in shape.references.iter().zip(covered) {
        if reference.hash.digest(form.as_bytes()) != reference.digest {
            return Err("has changed since it was signed: its digest is not the signed one");
        }
    }
    let has_signed = |chain: &Chain| {
        let key = chain.leaf().key.as_ref();
        key.is_some_and(|key| key.has_signed(shape.hash, signed_info.as_bytes(), &shape.value))
    };
    Chain::all_among(&shape.certificates).into_iter().find(has_signed).ok_or(
        "has a signature that is damaged, or was not made with the key of its leaf certificate",
    )
}

fn departures(root: &Element, shape: &Shape, chain: &Chain) -> Vec<String> {
    let mut departures = Vec::new();
    let standard = Standard::of_namespace(root.namespace());
    let expected = HashKind::of_standard(standard);
    if shape.hash != expected {
        departures.push(format!("is signed with {}, but {standard} uses {expected}", shape.hash));
    }
    if shape.references.iter().any(|reference| reference.hash != HashKind::Sha1) {
        departures.push("has a signature whose digest is not SHA-1".into());
    }
    if shape.with_comments {
        departures.push("has a signature that is canonicalized with comments".into());
    }
    match root.child("Signer") {
        None => departures.push("has a <Signature>, but no <Signer>".into()),
        Some(signer) if !issuer_serials(signer).any(|named| names(named, chain.leaf())) => {
            departures.push("names another certificate in <Signer> than the one that signed".into())
        }
        Some(_) => {}
    }
    if !shape.has_sound_key_info {
        departures.push(
            "has a <KeyInfo> with stray text, or with a name that none of its certificates has"
                .into(),
        );
    }
    // A chain that is cut short leaves its upper certificates over, and has a finding of its own.
    let is_spare = |it: &Certificate| !chain.certificates().contains(it);
    if chain.is_complete() && shape.certificates.iter().any(is_spare) {
        departures.push("has a certificate that is no part of its signer's chain".into());
    }
    departures
}
