//! Documents, from bytes to values and back. Parsing gives a value and its findings.

mod asset_map;
pub mod checksums;
mod composition;
mod encoding;
mod fields;
mod packing_list;
mod subtitle;
mod tree;
mod volume_index;
mod writer;

pub use asset_map::{AssetMap, MapAsset, MapChunk};
pub use composition::{Composition, ReelAsset};
pub use encoding::{Encoding, decode_text};
pub use packing_list::{ListedAsset, PackingList};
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
            Self::Other(root) => format!("XML with the root <{root}>"),
        }
    }
}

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
        Err(finding) => return Parsed { document: None, findings: vec![finding] },
    };
    drop(text);
    let document = match root.name() {
        "AssetMap" => AssetMap::read(&root, &mut remarks).map(Document::Map),
        "VolumeIndex" => IndexDocument::read(&root, &mut remarks).map(Document::Index),
        "PackingList" => PackingList::read(&root, &mut remarks).map(Document::PackingList),
        "CompositionPlaylist" => Composition::read(&root, &mut remarks).map(Document::Composition),
        "DCSubtitle" => Some(Document::Subtitle(Subtitle::read(&root))),
        other => Some(Document::Other(other.into())),
    };
    let mut findings = match document {
        Some(Document::Map(_) | Document::Index(_)) => found.findings(map_encoding),
        Some(Document::PackingList(_)) => found.findings(Encoding::Utf8),
        _ => Vec::new(),
    };
    findings.extend(remarks.into_findings());
    Parsed { document, findings }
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
