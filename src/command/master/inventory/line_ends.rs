//! Keeps what a transfer in text mode did from being sealed under a new hash.

use std::collections::HashMap;

use super::{Identified, InventoryBuilder, LooseFile};
use crate::catalog::{AssetKind, Expectation, Restored, read_head, restore_line_ends};
use crate::command::master::Placing;
use crate::finding::{Rule, words};
use crate::format::document::ListedAsset;
use crate::storage::Segment;
use crate::value::{AssetId, Digest};

/// Its line ends are there to expose such a transfer.
const PNG_SIGNATURE: &[u8] = b"\x89PNG\r\n\x1a\n";

impl InventoryBuilder<'_> {
    /// What the PKLs, the CPLs and any old map say of each id.
    pub(super) fn expectations(&self) -> HashMap<AssetId, Vec<Expectation>> {
        let mut expectations: HashMap<AssetId, Vec<Expectation>> = HashMap::new();
        for (_, list) in &self.inventory.lists {
            for entry in &list.assets {
                expectations.entry(entry.id).or_default().push(expectation(entry));
            }
        }
        for identified in &self.inventory.identified {
            let Identified::Composition(composition) = &identified.content else { continue };
            for used in composition.assets() {
                expectations
                    .entry(used.id)
                    .or_default()
                    .push(Expectation { size: None, hash: used.hash });
            }
        }
        for (&id, &size) in &self.mapped_sizes {
            expectations
                .entry(id)
                .or_insert_with(|| vec![Expectation { size: Some(size), hash: None }]);
        }
        expectations
    }

    pub(super) fn restore_documents(&mut self, expectations: &HashMap<AssetId, Vec<Expectation>>) {
        let mut inventory = std::mem::take(&mut self.inventory);
        let identified = inventory.identified.iter_mut().map(|identified| &mut identified.item);
        for item in identified.chain(inventory.lists.iter_mut().map(|(own, _)| own)) {
            if item.kind != AssetKind::TrackFile
                && let (Some(expectations), [file]) =
                    (expectations.get(&item.id), &mut item.segments[..])
                && let Some(hash) = self.restore(file, expectations)
            {
                item.size = file.length;
                item.hash = Some(hash);
            }
        }
        self.inventory = inventory;
    }

    /// For a font or image that no PKL knows by its hash. Gives the hash that it has if restored.
    pub(super) fn restore_resource(
        &mut self,
        file: &mut LooseFile,
        namesakes: &[&ListedAsset],
    ) -> Option<Digest> {
        let expectations: Vec<Expectation> =
            namesakes.iter().map(|entry| expectation(entry)).collect();
        let hash = self.restore(&mut file.file, &expectations);
        let head = read_head(std::slice::from_ref(&file.file)).unwrap_or_default();
        if head.starts_with(&PNG_SIGNATURE[..4]) && !head.starts_with(PNG_SIGNATURE) {
            let shown = file.file.path().display();
            let message = words!(
                "the line ends of {} were changed, as its PNG signature shows, and nothing given can restore them",
                shown
            );
            self.findings.push(Rule::LineEndsChanged.says(message).at(shown));
        }
        hash
    }

    fn restore(&mut self, file: &mut Segment, expectations: &[Expectation]) -> Option<Digest> {
        let Restored { file: restored, digest, finding } = restore_line_ends(file, expectations)?;
        self.findings.push(match self.placing {
            Placing::Copied => finding.mended_by_copying(),
            Placing::InPlace => finding,
        });
        *file = restored;
        Some(digest)
    }
}

fn expectation(entry: &ListedAsset) -> Expectation {
    Expectation { size: Some(entry.size), hash: entry.hash }
}
