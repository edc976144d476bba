//! Keeps what a transfer in text mode did from being sealed under a new hash.

use std::collections::HashMap;

use super::{Content, Loose, Taking};
use crate::catalog::{AssetKind, Promise, read_head, restore_line_ends};
use crate::command::master::Placing;
use crate::finding::Rule;
use crate::format::document::ListedAsset;
use crate::storage::Segment;
use crate::value::{AssetId, Digest};

/// Its line ends are there to expose such a transfer.
const PNG_SIGNATURE: &[u8] = b"\x89PNG\r\n\x1a\n";

impl Taking<'_> {
    /// What the PKLs, the CPLs and any old map say of each id.
    pub(super) fn promises(&self) -> HashMap<AssetId, Vec<Promise>> {
        let mut promises: HashMap<AssetId, Vec<Promise>> = HashMap::new();
        for (_, list) in &self.inventory.lists {
            for entry in &list.assets {
                promises.entry(entry.id).or_default().push(promise(entry));
            }
        }
        for known in &self.inventory.known {
            let Content::Composition(composition) = &known.content else { continue };
            for used in composition.assets() {
                promises.entry(used.id).or_default().push(Promise { size: None, hash: used.hash });
            }
        }
        for (&id, &size) in &self.mapped_sizes {
            promises.entry(id).or_insert_with(|| vec![Promise { size: Some(size), hash: None }]);
        }
        promises
    }

    pub(super) fn restore_documents(&mut self, promises: &HashMap<AssetId, Vec<Promise>>) {
        let mut inventory = std::mem::take(&mut self.inventory);
        let known = inventory.known.iter_mut().map(|known| &mut known.item);
        for item in known.chain(inventory.lists.iter_mut().map(|(own, _)| own)) {
            if item.kind != AssetKind::TrackFile
                && let (Some(promises), [file]) = (promises.get(&item.id), &mut item.segments[..])
                && let Some(hash) = self.restore(file, promises)
            {
                (item.size, item.hash) = (file.length, Some(hash));
            }
        }
        self.inventory = inventory;
    }

    /// For a font or image that no PKL knows by its hash. Gives the hash that it has if restored.
    pub(super) fn restore_resource(
        &mut self,
        file: &mut Loose,
        namesakes: &[&ListedAsset],
    ) -> Option<Digest> {
        let promises: Vec<Promise> = namesakes.iter().map(|entry| promise(entry)).collect();
        let hash = self.restore(&mut file.file, &promises);
        let head = read_head(std::slice::from_ref(&file.file)).unwrap_or_default();
        if head.starts_with(&PNG_SIGNATURE[..4]) && !head.starts_with(PNG_SIGNATURE) {
            let shown = file.file.file.display();
            let message = format!(
                "the line ends of {shown} were changed, as its PNG signature shows, and nothing given can restore them"
            );
            self.findings.push(Rule::LineEndsChanged.says(message).at(shown));
        }
        hash
    }

    fn restore(&mut self, file: &mut Segment, promises: &[Promise]) -> Option<Digest> {
        let (restored, finding) = restore_line_ends(file, promises)?;
        self.findings.push(match self.placing {
            Placing::Copied => finding.mended_by_copying(),
            Placing::InPlace => finding,
        });
        *file = restored;
        file.restored.as_deref().map(Digest::of)
    }
}

fn promise(entry: &ListedAsset) -> Promise {
    Promise { size: Some(entry.size), hash: entry.hash }
}
