//! The ids of a title's new files. Every seed here is a stored format: saved plans, journals and
//! finished drives hold these ids, and a later release must derive the same ones to finish them.

use super::division::PlannedTitle;
use super::title::Title;
use crate::catalog::Item;
use crate::plan::model::Header;
use crate::value::{AssetId, Digest, Recipe, VolumeIndex};

pub struct PartIds {
    /// It changes with anything that changes the bytes of a new file, except for the signer.
    key: AssetId,
    signer: Digest,
}

impl PartIds {
    pub fn new(title: &Title, planned: &PlannedTitle, header: &Header) -> Self {
        let PlannedTitle { division, folder, issuer, signer, .. } = planned;
        let Header { id: set, issue_date, creator, recipe } = header;
        let mut key = set.derive(&format!("parts {division} {issue_date} {}", creator.text()));
        key = key.derive(folder.as_deref().unwrap_or_default()).derive(issuer.text());
        key = match recipe {
            Recipe::First => key,
            Recipe::Second => key.derive("recipe 2"),
        };
        for Item { id, size, hash, name, .. } in &title.items {
            key = key.derive(&format!("{id} {size} {} {name}", hash.unwrap_or_default()));
        }
        Self { key, signer: signer.unwrap_or_default() }
    }

    /// In a part's mark, it tells this title with this division from any other in any set.
    pub fn division_tag(&self) -> String {
        self.key.short()
    }

    pub fn piece(&self, reel: usize, first_frame: u64, track: usize) -> AssetId {
        self.key.derive(&format!("piece {reel} {first_frame} {track}"))
    }

    pub fn recut_playlist(&self, position: usize) -> AssetId {
        self.document(&format!("playlist {position}"))
    }

    pub fn carrier(&self, package: VolumeIndex, position: usize) -> AssetId {
        self.document(&format!("carrier {package} {position}"))
    }

    pub fn list(&self, package: VolumeIndex) -> AssetId {
        self.document(&format!("list {package}"))
    }

    /// Another signer gives a document other bytes, so it must get another id.
    fn document(&self, purpose: &str) -> AssetId {
        self.key.derive(&format!("{purpose} {}", self.signer))
    }
}
