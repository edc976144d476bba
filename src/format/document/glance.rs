//! What the start of a document tells without parsing it, even if it is cut off or not well-formed.

use super::{decode_text, looks_like_xml};
use crate::value::AssetId;

/// How much of a file a glance takes in.
pub const GLANCE_BYTES: usize = 16 << 10;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DocumentKind {
    Map,
    Index,
    PackingList,
    Composition,
    Subtitle,
    Kdm,
    Other,
}

impl DocumentKind {
    pub(super) fn of_root(name: &str) -> Self {
        match name {
            "AssetMap" => Self::Map,
            "VolumeIndex" => Self::Index,
            "PackingList" => Self::PackingList,
            "CompositionPlaylist" => Self::Composition,
            "DCSubtitle" => Self::Subtitle,
            "DCinemaSecurityMessage" => Self::Kdm,
            _ => Self::Other,
        }
    }
}

/// A document's kind, id and title, as its first bytes show them.
#[derive(Clone, Debug, PartialEq)]
pub struct Glance {
    pub kind: DocumentKind,
    pub id: Option<AssetId>,
    /// Of a CPL or a KDM, as written.
    pub title: Option<String>,
}

impl Glance {
    /// `None` when no root element is in sight.
    pub fn of(bytes: &[u8]) -> Option<Self> {
        let head = &bytes[..bytes.len().min(GLANCE_BYTES)];
        if !looks_like_xml(head) {
            return None;
        }
        let text = decode_text(head.to_vec());
        let tags = start_tags(&text);
        let text_of = |names: [&str; 2]| {
            tags.iter().find(|(name, _)| names.contains(name)).map(|(_, text)| text.trim())
        };
        Some(Self {
            kind: DocumentKind::of_root(tags.first()?.0),
            id: text_of(["Id", "SubtitleID"]).and_then(|id| id.parse().ok()),
            title: text_of(["ContentTitleText", "ContentTitle"]).map(String::from),
        })
    }
}

/// Each start tag's name without its prefix, and the text that follows the tag.
fn start_tags(mut rest: &str) -> Vec<(&str, &str)> {
    let mut tags = Vec::new();
    while let Some((_, tag)) = rest.split_once('<') {
        let end = if tag.starts_with("!--") { "-->" } else { ">" };
        let (inside, after) = tag.split_once(end).unwrap_or((tag, ""));
        if !inside.starts_with(['!', '?', '/']) {
            let name = inside.split(|c: char| c.is_whitespace() || c == '/').next().unwrap_or("");
            let text = after.split('<').next().unwrap_or("");
            tags.push((name.rsplit(':').next().unwrap_or(name), text));
        }
        rest = after;
    }
    tags
}
