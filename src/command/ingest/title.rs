//! A title in parts, and the DCP that they join to. No part knows the others' files, so the
//! journal keeps the map of each that was seen.

use std::collections::btree_map::Entry;
use std::collections::{BTreeMap, BTreeSet, HashSet};

use crate::catalog::{AssetKind, Dcp, FoundSet, Item, NewPackage, Origin, VolumeSet};
use crate::check::{Checked, SignedKind, new_document};
use crate::command::keys;
use crate::finding::{Finding, Rule, words};
use crate::format::document::{AssetMap, DraftList, MapAsset, Signer, TitleInParts};
use crate::plan::Header;
use crate::storage::journal::{JournalState, Record};
use crate::value::{AssetId, UserText, VolumeIndex};

/// The parts of one title that are at hand.
pub struct FoundTitle {
    pub title: TitleInParts,
    /// Their maps as one, with a volume for each package, so that one reader and one joiner serve
    /// sets and titles.
    pub packages: FoundSet,
}

fn package_of(asset: &MapAsset) -> Option<VolumeIndex> {
    asset.chunks.first().map(|chunk| chunk.volume)
}

impl FoundTitle {
    /// With no package yet. `template` is the map of any part.
    pub fn new(title: TitleInParts, template: &AssetMap) -> Self {
        let map = AssetMap {
            id: title.set,
            annotation: None,
            volume_count: title.packages,
            assets: Vec::new(),
            ..template.clone()
        };
        let map_digest = keys::title_digest(&title);
        Self { title, packages: FoundSet { map, map_digest, volumes: BTreeMap::new() } }
    }

    /// Of two copies of a package, the first is taken.
    pub fn add(&mut self, package: VolumeIndex, part: &FoundSet) {
        let Some(volume) = part.volumes.values().next() else { return };
        if let Entry::Vacant(slot) = self.packages.volumes.entry(package) {
            slot.insert(volume.clone());
            let mut assets = part.map.assets.clone();
            for chunk in assets.iter_mut().flat_map(|asset| &mut asset.chunks) {
                chunk.volume = package;
            }
            self.packages.map.assets.extend(assets);
        }
    }

    /// What the journal keeps of the packages at hand.
    pub fn records(&self) -> Vec<Record> {
        let FoundSet { map, volumes, .. } = &self.packages;
        let mut records = Vec::new();
        for &package in volumes.keys() {
            let own = map.assets.iter().filter(|asset| package_of(asset) == Some(package));
            records.push(Record::Mapped { package, assets: own.cloned().collect() });
        }
        records
    }

    /// The packages at hand, and those that earlier runs have seen.
    pub fn with_recorded(&self, state: JournalState) -> FoundSet {
        let mut found = self.packages.clone();
        for (package, assets) in state.mapped {
            if !found.volumes.contains_key(&package) {
                found.map.assets.extend(assets);
            }
        }
        found.map.assets.sort_by_key(package_of);
        found
    }

    /// `unfinished` are packages that were seen, and have not given all their files.
    pub fn missing_parts(&self, set: &VolumeSet, unfinished: &[VolumeIndex]) -> Vec<VolumeIndex> {
        let seen: BTreeSet<VolumeIndex> = set.map.assets.iter().filter_map(package_of).collect();
        let is_wanted = |it: &VolumeIndex| !seen.contains(it) || unfinished.contains(it);
        self.title.parts_of(self.title.packages.and_below().filter(is_wanted))
    }

    /// The parts' PKLs and carriers, which the joined DCP does not have.
    fn scaffolding(&self, set: &VolumeSet) -> HashSet<AssetId> {
        let mut ids = HashSet::new();
        for list in &set.packing_lists {
            ids.insert(list.id);
            let package = set.map.assets.iter().find(|it| it.id == list.id).and_then(package_of);
            if package.is_some_and(|package| self.title.has_carriers(package)) {
                ids.extend(set.compositions_of(list).map(|carrier| carrier.id));
            }
        }
        ids
    }

    /// One DCP with the title's own CPLs, and a new PKL for all of it.
    pub fn join(
        &self,
        set: &VolumeSet,
        parts: Vec<Dcp>,
        header: &Header,
        signer: Option<&Signer>,
    ) -> Dcp {
        let issuer = parts.iter().find_map(|dcp| dcp.issuer.clone());
        let mut left_out = self.scaffolding(set);
        let mut items = Vec::from_iter(parts.into_iter().flat_map(|dcp| dcp.items));
        items.retain(|item| left_out.insert(item.id));
        items.sort_by_key(|item| item.kind != AssetKind::Composition);
        // The parts' date, so that every run makes the same PKL; but no signature predates its signer.
        let earliest = signer.map(|signer| signer.chain().not_before());
        let date =
            earliest.filter(|it| header.issue_date.is_before(it)).unwrap_or(&header.issue_date);
        let new = NewPackage {
            id: keys::joined_list_id(header, date, signer),
            title: self.title.name.clone(),
            standard: set.standard(),
            annotation: UserText::cleaned(&self.title.name, None).unless_blank(),
            issuer: issuer.unwrap_or_else(Header::default_issuer),
            entries: items.iter().filter_map(Item::listing).collect(),
            items,
            signer,
        };
        let mut joined = new.issue(date, &header.creator);
        joined.items[0].origin = Origin::Made;
        joined
    }

    /// Turns the checks of the parts into those of the joined DCP, and returns the findings about
    /// its new PKL.
    pub fn check_joined(
        &self,
        set: &VolumeSet,
        joined: &Dcp,
        checked: &mut Checked,
    ) -> Vec<Finding> {
        let left_out = self.scaffolding(set);
        checked.compositions.retain(|summary| !left_out.contains(&summary.id));
        checked.signatures.retain(|it| it.id.is_none_or(|id| !left_out.contains(&id)));
        let Some(DraftList { list, signer }) = &joined.draft else { return Vec::new() };
        let (summary, mut findings) = new_document(SignedKind::PackingList, "the new PKL", list);
        checked.signatures.push(summary);
        if signer.is_none() && set.compositions.iter().any(|it| it.is_encrypted()) {
            findings.push(Rule::PklUnsigned.says(words!("{} is encrypted, and its new PKL is unsigned unless the run that takes the last part has --sign", joined.title)));
        }
        findings
    }
}
