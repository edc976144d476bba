//! The parts of a title as one set, whose volumes are its packages, and the DCP that they join to.
//! No part knows the others' files, so the journal keeps the map of each that was seen.

use std::collections::btree_map::Entry;
use std::collections::{BTreeMap, BTreeSet, HashSet};

use crate::catalog::{AssetKind, Dcp, FoundSet, Item, NewPackage, Reader, VolumeSet};
use crate::check::parts::GivenParts;
use crate::check::{SignedKind, new_document};
use crate::command::outcome::Outcome;
use crate::finding::{Finding, Rule};
use crate::format::document::{AssetMap, DraftList, MapAsset, PartMark, Signer, TitleInParts};
use crate::plan::Header;
use crate::plan::parts::read_annotation;
use crate::storage::journal::{JournalState, Record};
use crate::value::{AssetId, Digest, UserText, VolumeIndex};

/// A set to ingest.
pub struct GivenSet {
    pub found: FoundSet,
    /// If it stands for the parts of a title.
    pub title: Option<TitleInParts>,
}

/// The sets, with the parts of each title made into one.
pub fn merge(reader: Reader, sets: &[FoundSet]) -> Result<Vec<GivenSet>, Finding> {
    // The map says it too, which helps where the PKL has yet to be found under another name.
    let mark_of = |set: &FoundSet| {
        let in_map = || read_annotation(set.map.lone_list()?.annotation.as_ref()?);
        reader.part_mark(set).or_else(|| Some(in_map()?.1))
    };
    let marks = Vec::from_iter(sets.iter().map(mark_of));
    if let Some(mixed) = GivenParts::from_iter(marks.iter().flatten().cloned()).mixed() {
        return Err(mixed);
    }
    let mut given: Vec<GivenSet> = Vec::new();
    for (set, mark) in sets.iter().zip(marks) {
        let Some(PartMark { title, package }) = mark else {
            given.push(GivenSet { found: set.clone(), title: None });
            continue;
        };
        let at =
            given.iter().position(|it| it.title.as_ref() == Some(&title)).unwrap_or_else(|| {
                given.push(GivenSet { found: empty_set(&title, &set.map), title: Some(title) });
                given.len() - 1
            });
        add_package(&mut given[at].found, package, set);
    }
    Ok(given)
}

/// Its id and digest are the same whichever part comes first, which is how the journal knows it.
fn empty_set(title: &TitleInParts, of_a_part: &AssetMap) -> FoundSet {
    let (id, volume_count, assets) = (title.set, title.packages, Vec::new());
    let map = AssetMap { id, annotation: None, volume_count, assets, ..of_a_part.clone() };
    FoundSet { map, map_digest: Digest::of(title.division.as_bytes()), volumes: BTreeMap::new() }
}

/// Of two copies of a part, the first is taken.
fn add_package(all: &mut FoundSet, package: VolumeIndex, part: &FoundSet) {
    let Some(volume) = part.volumes.values().next() else { return };
    if let Entry::Vacant(slot) = all.volumes.entry(package) {
        slot.insert(volume.clone());
        let mut assets = part.map.assets.clone();
        for chunk in assets.iter_mut().flat_map(|asset| &mut asset.chunks) {
            chunk.volume = package;
        }
        all.map.assets.extend(assets);
    }
}

fn package_of(asset: &MapAsset) -> Option<VolumeIndex> {
    asset.chunks.first().map(|chunk| chunk.volume)
}

/// What the journal is to keep of the parts at hand.
pub fn records(found: &FoundSet) -> Vec<Record> {
    let mut records = Vec::new();
    for &package in found.volumes.keys() {
        let own = found.map.assets.iter().filter(|asset| package_of(asset) == Some(package));
        records.push(Record::Mapped { package, assets: own.cloned().collect() });
    }
    records
}

/// The parts at hand, and those that earlier runs have seen.
pub fn with_recorded(mut found: FoundSet, state: JournalState) -> FoundSet {
    for (package, assets) in state.mapped {
        if !found.volumes.contains_key(&package) {
            found.map.assets.extend(assets);
        }
    }
    found.map.assets.sort_by_key(package_of);
    found
}

/// `unfinished` are packages that were seen, and have not given all their files.
pub fn missing(
    title: &TitleInParts,
    set: &VolumeSet,
    unfinished: &[VolumeIndex],
) -> Vec<VolumeIndex> {
    let seen: BTreeSet<VolumeIndex> = set.map.assets.iter().filter_map(package_of).collect();
    let is_wanted = |package: &VolumeIndex| !seen.contains(package) || unfinished.contains(package);
    title.parts_of(title.packages.and_below().filter(is_wanted))
}

/// The parts' PKLs and carriers, which the joined DCP does not have.
fn scaffolding(title: &TitleInParts, set: &VolumeSet) -> HashSet<AssetId> {
    let mut ids = HashSet::new();
    for list in &set.packing_lists {
        ids.insert(list.id);
        let package = set.map.assets.iter().find(|asset| asset.id == list.id).and_then(package_of);
        if package.is_some_and(|package| title.has_carriers(package)) {
            ids.extend(set.compositions_of(list).map(|carrier| carrier.id));
        }
    }
    ids
}

/// One DCP with the title's own CPLs, and a new PKL for all of it.
pub fn joined(
    title: &TitleInParts,
    set: &VolumeSet,
    header: &Header,
    signer: Option<&Signer>,
) -> Dcp {
    let (mut left_out, parts) = (scaffolding(title, set), set.dcps());
    let issuer =
        parts.iter().find_map(|dcp| dcp.issuer.clone()).unwrap_or_else(Header::default_issuer);
    let mut items = Vec::from_iter(parts.into_iter().flat_map(|dcp| dcp.items));
    items.retain(|item| left_out.insert(item.id));
    items.sort_by_key(|item| item.kind != AssetKind::Composition);
    // The parts' date, so that every run makes the same PKL; but no signature predates its signer.
    let earliest = signer.map(|signer| signer.chain().not_before());
    let date = earliest.filter(|it| header.issue_date.is_before(it)).unwrap_or(&header.issue_date);
    let thumbprint = signer.map(|signer| signer.chain().leaf().thumbprint()).unwrap_or_default();
    let id = AssetId::NIL.derive(&format!("{thumbprint} {date} {}", header.creator.text()));
    let new = NewPackage {
        id: NewPackage::id_in_set(id, header.id),
        title: title.name.clone(),
        standard: set.standard(),
        annotation: UserText::cleaned(&title.name, None).unless_blank(),
        issuer,
        entries: items.iter().filter_map(Item::listing).collect(),
        items,
        signer,
    };
    new.issue(date, &header.creator)
}

/// Leaves in the outcome what the joined DCP will have, and adds its new PKL.
pub fn summarize(title: &TitleInParts, set: &VolumeSet, joined: &Dcp, outcome: &mut Outcome) {
    let left_out = scaffolding(title, set);
    outcome.compositions.retain(|summary| !left_out.contains(&summary.id));
    outcome.signatures.retain(|it| it.id.is_none_or(|id| !left_out.contains(&id)));
    let Some(DraftList { list, signer }) = &joined.draft else { return };
    let (summary, findings) = new_document(SignedKind::PackingList, "the new PKL", list);
    outcome.signatures.push(summary);
    outcome.findings.extend(findings);
    if signer.is_none() && set.compositions.iter().any(|it| it.is_encrypted()) {
        outcome.findings.push(Rule::PklUnsigned.says(format!(
            "{} is encrypted, and its new PKL is unsigned unless the run that takes the last part has --sign",
            joined.title
        )));
    }
}
