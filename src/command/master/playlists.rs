//! Hands the CPLs and their files to the checks that every command runs.

use std::collections::{BTreeMap, HashMap, HashSet};

use super::Mastering;
use super::inventory::{Identified, IdentifiedFile, Inventory};
use crate::catalog::Dcp;
use crate::check::{self, Checked, Credentials, Listing, Package, PackageFile, PackageList};
use crate::finding::{Finding, Rule, words};
use crate::format::document::Composition;
use crate::value::{AssetId, listed};

pub fn compositions(
    identified: &[IdentifiedFile],
) -> impl Iterator<Item = (&IdentifiedFile, &Composition)> {
    identified.iter().filter_map(|it| {
        if let Identified::Composition(composition) = &it.content {
            Some((it, &**composition))
        } else {
            None
        }
    })
}

pub fn used_ids(identified: &[IdentifiedFile]) -> HashSet<AssetId> {
    compositions(identified).flat_map(|(_, it)| it.assets()).map(|used| used.id).collect()
}

/// A track file takes the CPL's hash as the one to have; the pass that copies it checks that.
pub fn adopt_hashes(identified: &mut [IdentifiedFile]) {
    let mut hashes = HashMap::new();
    for used in compositions(identified).flat_map(|(_, composition)| composition.assets()) {
        if let Some(hash) = used.hash {
            hashes.entry(used.id).or_insert(hash);
        }
    }
    for IdentifiedFile { item, .. } in identified {
        if let Some(&hash) = hashes.get(&item.id) {
            item.hash.get_or_insert(hash);
            item.hash_is_listed = true;
        }
    }
}

pub fn check(
    mastering: &Mastering,
    inventory: &Inventory,
    dcps: &[Dcp],
    package: &Package,
) -> Checked {
    if inventory.identified.is_empty() {
        return Checked::default();
    }

    let mut checked = check::one(package, &[], &Credentials::default());
    for finding in &mut checked.findings {
        // A new PKL gets its id and name later.
        if dcps.iter().any(|dcp| dcp.draft.is_some() && finding.asset == Some(dcp.id)) {
            finding.asset = None;
            finding.path = None;
        }
    }
    if !mastering.version_file {
        checked.findings.retain(|it| !matches!(it.rule, Rule::CplExternal | Rule::OvIncomplete));
        checked.findings.extend(missing_files(&inventory.identified, package));
    }
    checked
}

fn missing_files(identified: &[IdentifiedFile], package: &Package) -> Vec<Finding> {
    let mut findings = Vec::new();
    for (own, composition) in compositions(identified) {
        for used in composition.assets().filter(|used| !package.files.contains_key(&used.id)) {
            let playlist = own.item.shown();
            let id = used.id;
            let role = &used.element;
            let message =
                words!("{} uses {} as {role}, and no file given has that id", playlist, id);
            findings.push(Rule::CplAssetMissing.says(message).of_asset(id).at(playlist));
        }
    }
    findings
}

pub fn package(mastering: &Mastering, inventory: &Inventory, dcps: &[Dcp]) -> Package {
    let Inventory { identified, lists, .. } = inventory;
    let kept = lists.iter().map(|(own, list)| PackageList::new(list, own.shown()));
    let drafts = dcps.iter().filter_map(|dcp| dcp.draft.as_ref());
    let mut files = BTreeMap::new();
    for IdentifiedFile { item, content } in identified {
        let file = PackageFile {
            id: item.id,
            shown: item.shown(),
            name: item.name.clone(),
            volume: None,
            hash: item.hash,
            digest_as_read: None,
            has_wrong_size: false,
            listing: Listing::Listed,
            content: match content {
                Identified::Track(track, _) => check::FileContent::Track(track.clone()),
                Identified::Composition(_) => check::FileContent::Composition,
                Identified::UnreadComposition { title } => {
                    check::FileContent::UnreadComposition { title: title.clone() }
                }
                Identified::Subtitle { own_id } => check::FileContent::Subtitle { own_id: *own_id },
                Identified::Resource => check::FileContent::Other,
            },
            segments: item.segments.clone(),
            faults: match content {
                Identified::Track(_, faults) => faults.clone(),
                _ => Vec::new(),
            },
            resources: item.resources.clone(),
        };
        files.insert(item.id, file);
    }
    Package {
        shown: listed(mastering.inputs.iter().map(|input| input.display())),
        roots: Vec::new(),
        map_id: None,
        lists: kept
            .chain(drafts.map(|draft| PackageList {
                is_new: true,
                ..PackageList::new(&draft.list, "the new PKL".into())
            }))
            .collect(),
        compositions: compositions(identified)
            .map(|(_, composition)| composition.clone())
            .collect(),
        files,
        knows_all_documents: true,
    }
}
