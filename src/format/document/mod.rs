//! Documents, from bytes to values and back. Parsing gives a value and its findings.

mod asset_map;
mod canonical;
pub mod checksums;
mod code_page;
mod composition;
mod composition_metadata;
mod composition_schema;
pub mod derived_playlist;
mod encoding;
mod fields;
mod glance;
pub mod isdcf_name;
mod kdm;
pub mod line_ends;
mod markers;
pub mod new_playlist;
mod node;
mod packing_list;
mod part_mark;
mod reel_asset;
mod signature;
pub mod subtitle;
pub mod subtitle_reel;
mod tree;
mod volume_index;
mod writer;

pub use asset_map::{AssetMap, MapAsset, MapChunk};
pub use composition::Composition;
pub use composition_metadata::{CompositionMetadata, MetadataExtension};
pub use encoding::{Encoding, decode_text};
pub use glance::{DocumentKind, GLANCE_BYTES, Glance};
pub use kdm::Kdm;
pub use markers::{Marker, ReelMarkers};
pub use node::Node;
pub use packing_list::{DraftList, ListedAsset, PackingList};
pub use part_mark::{NOT_TO_BE_SCREENED, PartMark, TitleInParts};
pub use reel_asset::{ReelAsset, Role, reel_seconds};
pub use signature::{Signature, Signer};
pub use subtitle::Subtitle;
pub use volume_index::IndexDocument;

use crate::finding::{Finding, Rule};
use fields::Remarks;

pub enum Document {
    Map(AssetMap),
    Index(IndexDocument),
    PackingList(PackingList),
    Composition(Composition),
    Subtitle(Subtitle),
    Kdm(Kdm),
    /// Well-formed XML of another kind, with the name of its root.
    Other(String),
}

impl Document {
    pub fn kind(&self) -> String {
        match self {
            Self::Map(_) => "an asset map".into(),
            Self::Index(_) => "a volume index".into(),
            Self::PackingList(_) => "a packing list".into(),
            Self::Composition(_) => "a composition playlist".into(),
            Self::Subtitle(_) => "an Interop subtitle file".into(),
            Self::Kdm(_) => "a KDM".into(),
            Self::Other(root) => format!("XML with the root <{root}>"),
        }
    }
}

/// A document, and what is wrong with it.
pub struct Parsed {
    /// `None` comes with an error among the findings.
    pub document: Option<Document>,
    pub findings: Vec<Finding>,
}

/// Reads any document. A map or index is expected in `map_encoding`, a PKL in UTF-8.
pub fn parse(bytes: Vec<u8>, map_encoding: Encoding) -> Parsed {
    let mut remarks = Remarks::default();
    let (text, found) = encoding::decode_xml(bytes);
    let root = match tree::parse(&text) {
        Ok(root) => root,
        Err(mut fault) => {
            let kind = Glance::of(text.as_bytes()).map(|glance| glance.kind);
            if fault.rule == Rule::XmlMalformed && kind == Some(DocumentKind::Composition) {
                fault.rule = Rule::CplMalformed;
            }
            return Parsed { document: None, findings: vec![fault] };
        }
    };
    let kind = DocumentKind::of_root(root.name());
    let signature = match kind {
        DocumentKind::PackingList | DocumentKind::Composition | DocumentKind::Kdm => {
            Signature::check(found.strict_text.as_ref().unwrap_or(&text), &root)
        }
        _ => Signature::Absent,
    };
    // Only a CPL keeps its text. That of a map or a PKL can be large.
    let text = Some(text).filter(|_| kind == DocumentKind::Composition).unwrap_or_default();
    let document = match kind {
        DocumentKind::Map => AssetMap::read(&root, &mut remarks).map(Document::Map),
        DocumentKind::Index => IndexDocument::read(&root, &mut remarks).map(Document::Index),
        DocumentKind::PackingList => {
            PackingList::read(&root, signature, &mut remarks).map(Document::PackingList)
        }
        DocumentKind::Composition => {
            Composition::read(&root, text, signature, &mut remarks).map(Document::Composition)
        }
        DocumentKind::Subtitle => Some(Document::Subtitle(Subtitle::read(&root))),
        DocumentKind::Kdm => Some(Document::Kdm(Kdm::read(&root, signature))),
        DocumentKind::Other => Some(Document::Other(root.name().into())),
    };
    let mut findings = match document {
        Some(Document::Map(_) | Document::Index(_)) => found.findings(map_encoding),
        Some(Document::PackingList(_)) => found.findings(Encoding::Utf8),
        Some(Document::Composition(_)) => found.composition_findings(),
        _ => Vec::new(),
    };
    findings.extend(remarks.into_findings());
    Parsed { document, findings }
}

#[cfg(fuzzing)]
pub fn canonical_form(text: &str) -> Option<String> {
    let (text, _) = encoding::decode_xml(text.into());
    tree::parse(&text).ok()?;
    canonical::of(&text, &[canonical::Part::AllBut(&[usize::MAX])])?.pop()
}

/// Whether a file that starts with `head` could be XML, in any encoding.
pub fn looks_like_xml(head: &[u8]) -> bool {
    let is_lead_in = |byte: &u8| {
        matches!(byte, 0 | 0xef | 0xbb | 0xbf | 0xfe | 0xff) || byte.is_ascii_whitespace()
    };
    head.iter().find(|byte| !is_lead_in(byte)) == Some(&b'<')
}

fn over_limit(what: &str, limit: impl std::fmt::Display) -> Finding {
    Rule::LimitExceeded.says(format!("more than {limit} {what}"))
}

#[cfg(test)]
mod tests;
