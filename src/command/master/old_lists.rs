//! Decides which of the PKLs among the files still hold, and takes what their hashes prove.

use std::collections::{HashMap, HashSet};

use super::inventory::{IdentifiedFile, Inventory};
use super::playlists::compositions;
use crate::catalog::{AssetKind, Item};
use crate::check::SignedDocument;
use crate::finding::{Finding, Rule, Severity};
use crate::format::document::PackingList;
use crate::value::AssetId;

type Items<'a> = HashMap<AssetId, &'a Item>;

/// Leaves in the inventory the PKLs that are kept, and gives the stale ones.
pub fn sort_out(inventory: &mut Inventory, findings: &mut Vec<Finding>) -> Vec<PackingList> {
    let Inventory { identified, lists, .. } = inventory;
    let items: Items = identified.iter().map(|it| (it.item.id, &it.item)).collect();
    let mut stale = Vec::new();
    let mut leave_out = |lists: &mut Vec<(Item, PackingList)>,
                         why: &dyn Fn(&PackingList) -> Option<String>| {
        for (own, list) in std::mem::take(lists) {
            match why(&list) {
                Some(why) => {
                    let message = format!("is left out for one new PKL: {why}");
                    findings.push(Rule::PklStale.says(message).in_file(own.shown()));
                    // Nothing of it travels, but its hashes are still gone by.
                    let faults = SignedDocument::of_list(&list, &own.shown()).own_findings();
                    let invalid = faults.into_iter().filter(Finding::is_error);
                    findings.extend(invalid.map(|it| it.at_most(Severity::Warning)));
                    stale.push(list);
                }
                None => lists.push((own, list)),
            }
        }
    };
    let ever_listed = listed_ids(lists);
    leave_out(lists, &|list| {
        change(list, &items).or_else(|| unlisted_need(list, identified, &items, &ever_listed))
    });
    // A second PKL is right only for a composition of its own, beside a package that is whole.
    let listed = listed_ids(lists);
    let rest: Vec<&Item> =
        identified.iter().map(|it| &it.item).filter(|item| !listed.contains(&item.id)).collect();
    if let Some(first) = rest.first() {
        let is_playlist = |item: &&Item| item.kind == AssetKind::Composition;
        let rest_has_playlist = rest.iter().any(is_playlist);
        leave_out(lists, &|list| {
            let has_playlist =
                list.assets.iter().filter_map(|it| items.get(&it.id)).any(is_playlist);
            (!has_playlist || !rest_has_playlist).then(|| format!("it lacks {}", first.shown()))
        });
    }
    adopt_hashes(lists.iter().map(|(_, list)| list), identified, |_| true);
    stale
}

/// A stale PKL still knows a track file that has its id and size: another hash means damage,
/// which must not get a new hash. A CPL's word goes first, as it may be newer.
pub fn adopt_track_hashes(stale: &[PackingList], identified: &mut [IdentifiedFile]) {
    adopt_hashes(stale.iter(), identified, |it| {
        it.kind == AssetKind::TrackFile && it.hash.is_none()
    });
}

/// A track file's hash is checked as it is copied.
fn adopt_hashes<'a>(
    lists: impl Iterator<Item = &'a PackingList>,
    identified: &mut [IdentifiedFile],
    takes_it: impl Fn(&Item) -> bool,
) {
    let entries = lists.flat_map(|list| &list.assets);
    let hashes: HashMap<_, _> =
        entries.filter_map(|it| Some(((it.id, it.size), it.hash?))).collect();
    for IdentifiedFile { item, .. } in identified {
        if let Some(&hash) = hashes.get(&(item.id, item.size)).filter(|_| takes_it(item)) {
            item.hash = Some(hash);
            item.hash_is_listed = true;
        }
    }
}

pub fn listed_ids(lists: &[(Item, PackingList)]) -> HashSet<AssetId> {
    lists.iter().flat_map(|(_, list)| &list.assets).map(|entry| entry.id).collect()
}

/// The first file that is not here as the PKL says.
fn change(list: &PackingList, items: &Items) -> Option<String> {
    for entry in &list.assets {
        let Some(item) = items.get(&entry.id) else {
            let name = entry.original_file_name.clone().unwrap_or_else(|| entry.id.to_string());
            return Some(format!("it lists {name}, which was not given"));
        };
        if item.size != entry.size || item.hash.zip(entry.hash).is_some_and(|(a, b)| a != b) {
            return Some(format!("{} has changed", item.shown()));
        }
    }
    None
}

/// The first file given that its CPLs or subtitles use, and that is in no PKL.
fn unlisted_need(
    list: &PackingList,
    identified: &[IdentifiedFile],
    items: &Items,
    ever_listed: &HashSet<AssetId>,
) -> Option<String> {
    let own: HashSet<AssetId> = list.assets.iter().map(|entry| entry.id).collect();
    let mut needs = Vec::new();
    for (_, composition) in compositions(identified).filter(|(it, _)| own.contains(&it.item.id)) {
        needs.extend(composition.assets().map(|used| used.id));
    }
    for subtitle in identified.iter().filter(|it| own.contains(&it.item.id)) {
        needs.extend(&subtitle.item.resources);
    }
    let unlisted = needs.iter().filter(|id| !ever_listed.contains(id)).find_map(|id| items.get(id));
    unlisted.map(|item| format!("it lacks {}", item.shown()))
}
