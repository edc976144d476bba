//! The files that cannot be told by their content alone: fonts, images, and what a PKL lists.

use std::collections::{HashMap, HashSet};

use super::{Identified, IdentifiedFile, InventoryBuilder, LooseFile, item, loose};
use crate::catalog::{AssetKind, Finder, Links};
use crate::finding::{Rule, Severity};
use crate::format::document::{ListedAsset, checksums};
use crate::storage::real_path;
use crate::value::AssetId;

impl InventoryBuilder<'_> {
    /// The files that subtitles use, each with the subtitles that use it.
    fn find_resources(&mut self) -> Vec<(LooseFile, Vec<usize>)> {
        let (mut resources, mut by_file) = (Vec::<(LooseFile, Vec<usize>)>::new(), HashMap::new());
        for (at, own, subtitle) in &self.subtitles {
            let mut finder = Finder::new(self.tree, &own.file.root, Links::Follow);
            for reference in &subtitle.resources {
                let missing = || {
                    Rule::SubtitleResourceMissing
                        .says(format!("uses {reference}, which is not there"))
                        .in_file(own.file.path().display())
                };
                let found = own
                    .name
                    .follow(reference)
                    .map_or(Ok(None), |path| finder.find(&path))
                    .and_then(|found| found.ok_or_else(missing));
                match found.and_then(|found| {
                    loose(self.tree, &own.file.root, found.path, &found.file, false)
                }) {
                    Ok(file) => {
                        let position = *by_file
                            .entry(real_path(self.tree, file.file.path()))
                            .or_insert(resources.len());
                        if position == resources.len() {
                            resources.push((file, Vec::new()));
                        }
                        resources[position].1.push(*at);
                    }
                    Err(fault) => self.findings.push(fault),
                }
            }
        }
        self.unknown.retain(|file| {
            !by_file.contains_key(&real_path(self.tree, file.file.path()))
                && file.name.file_name() != checksums::FILE_NAME
        });
        resources
    }

    /// Fonts and images have no id of their own. One comes from a PKL that has their hash, else
    /// from the file's name, else it is made.
    pub(super) fn add_resources(&mut self) {
        let mut files = self.find_resources();
        let mut taken: HashSet<AssetId> = self
            .inventory
            .identified
            .iter()
            .map(|identified| identified.item.id)
            .chain(self.inventory.lists.iter().map(|(item, _)| item.id))
            .collect();
        let mut listed: HashMap<u64, Vec<ListedAsset>> = HashMap::new();
        for entry in self.inventory.lists.iter().flat_map(|(_, list)| &list.assets) {
            if !taken.contains(&entry.id) {
                listed.entry(entry.size).or_default().push(entry.clone());
            }
        }
        let (maybe, mut strangers): (Vec<_>, Vec<_>) = std::mem::take(&mut self.unknown)
            .into_iter()
            .partition(|file| listed.contains_key(&file.file.length));
        files.extend(maybe.into_iter().map(|file| (file, Vec::new())));
        let hashes = self.hash(files.iter().map(|(file, _)| &file.file));
        let listed_hashes: HashSet<_> = listed.values().flatten().map(|it| it.hash).collect();
        let namesakes = by_name(listed.values().flatten());
        for ((mut file, users), mut hash) in files.into_iter().zip(hashes) {
            let is_listed = hash.is_some() && listed_hashes.contains(&hash);
            if !users.is_empty() && !is_listed {
                let name = file.name.file_name();
                let names =
                    [name.to_owned(), AssetId::find_in(name).unwrap_or(AssetId::NIL).bare()];
                let entries = names.iter().filter_map(|name| namesakes.get(name)).flatten();
                hash = self.restore_resource(&mut file, &Vec::from_iter(entries.copied())).or(hash);
            }
            let is_named_so = |entry: &&ListedAsset| {
                entry
                    .original_file_name
                    .as_ref()
                    .is_some_and(|name| name.ends_with(file.name.file_name()))
            };
            let candidates = listed
                .get(&file.file.length)
                .into_iter()
                .flatten()
                .filter(|entry| !taken.contains(&entry.id));
            let from_list = candidates
                .filter(|entry| entry.hash.map_or(is_named_so(entry), |it| Some(it) == hash))
                .min_by_key(|entry| !is_named_so(entry));
            let user = users.first().map(|&at| self.inventory.identified[at].item.id);
            let own = || AssetId::find_in(file.name.file_name()).filter(|id| !taken.contains(id));
            let made = user.map(|user| {
                own().unwrap_or_else(|| {
                    user.derive(&format!("{} {}", file.name, hash.unwrap_or_default()))
                })
            });
            let Some(id) = from_list.map(|entry| entry.id).or(made) else {
                strangers.push(file);
                continue;
            };
            taken.insert(id);
            for &user in &users {
                self.inventory.identified[user].item.resources.push(id);
            }
            let kind = if users.is_empty() { AssetKind::Other } else { AssetKind::Resource };
            self.inventory.identified.push(IdentifiedFile {
                item: item(&file, id, kind, hash),
                content: Identified::Resource,
            });
        }
        self.findings.extend(strangers.iter().map(|file| {
            let finding = Rule::FileUnknown
                .says("is no track file, CPL, PKL or part of a subtitle, and is left out")
                .in_file(file.file.path().display());
            if file.is_named { finding.with_severity(Severity::Error) } else { finding }
        }));
    }
}

/// The entries by their ids and their original file names.
fn by_name<'a>(
    entries: impl Iterator<Item = &'a ListedAsset>,
) -> HashMap<String, Vec<&'a ListedAsset>> {
    let mut named: HashMap<String, Vec<&ListedAsset>> = HashMap::new();
    for entry in entries {
        for name in entry.file_name().map(String::from).into_iter().chain([entry.id.bare()]) {
            named.entry(name).or_default().push(entry);
        }
    }
    named
}
