//! The files that cannot be told by their content alone: fonts, images, and what a PKL lists.

use std::collections::{HashMap, HashSet};

use super::{Identified, IdentifiedFile, InventoryBuilder, LooseFile, item, loose};
use crate::catalog::{AssetKind, Finder, Links};
use crate::command::keys::resource_id;
use crate::finding::{Finding, Rule, Severity};
use crate::format::document::{ListedAsset, checksums};
use crate::storage::real_path;
use crate::value::{AssetId, Digest};

/// A file that may be a font, an image or another asset without an id of its own.
struct Resource {
    file: LooseFile,
    /// The subtitle files that use it, by their positions in the inventory.
    users: Vec<usize>,
}

impl InventoryBuilder<'_> {
    /// Its id comes from a PKL that has its hash, else from the file's name, else it is made.
    pub(super) fn add_resources(&mut self) {
        let mut resources = self.used_by_subtitles();
        let mut taken: HashSet<AssetId> =
            self.inventory.identified.iter().map(|it| it.item.id).collect();
        taken.extend(self.inventory.lists.iter().map(|(own, _)| own.id));
        let listed_by_size = self.listed_by_size(&taken);
        let mut strangers = Vec::new();
        for file in std::mem::take(&mut self.unknown) {
            if listed_by_size.contains_key(&file.file.length) {
                resources.push(Resource { file, users: Vec::new() });
            } else {
                strangers.push(file);
            }
        }
        let hashes = self.hash(resources.iter().map(|resource| &resource.file.file));
        let mut by_hash: HashMap<Option<Digest>, Vec<&ListedAsset>> = HashMap::new();
        for entry in listed_by_size.values().flatten() {
            by_hash.entry(entry.hash).or_default().push(entry);
        }
        let namesakes = by_name(listed_by_size.values().flatten());
        for (mut resource, mut hash) in resources.into_iter().zip(hashes) {
            if !resource.users.is_empty() && (hash.is_none() || !by_hash.contains_key(&hash)) {
                let name = resource.file.name.file_name();
                let names =
                    [name.to_owned(), AssetId::find_in(name).unwrap_or(AssetId::NIL).bare()];
                let entries = names.iter().filter_map(|name| namesakes.get(name)).flatten();
                hash = self
                    .restore_resource(&mut resource.file, &Vec::from_iter(entries.copied()))
                    .or(hash);
            }
            let entries =
                [hash, None].into_iter().filter_map(|it| by_hash.get(&it)).flatten().copied();
            let size = resource.file.file.length;
            let free = entries.filter(|it| it.size == size && !taken.contains(&it.id));
            let listed = listed_id(&resource.file, hash, free);
            match listed.or_else(|| self.new_id(&resource, hash, &taken)) {
                Some(id) => {
                    taken.insert(id);
                    self.add_resource(&resource, id, hash);
                }
                None => strangers.push(resource.file),
            }
        }
        self.findings.extend(strangers.iter().map(left_out));
    }

    fn used_by_subtitles(&mut self) -> Vec<Resource> {
        let mut resources: Vec<Resource> = Vec::new();
        let mut by_real_path = HashMap::new();
        let mut finders = HashMap::new();
        for (user, own, subtitle) in &self.subtitles {
            let root = &*own.file.root;
            let finder =
                finders.entry(root).or_insert_with(|| Finder::new(self.tree, root, Links::Follow));
            for reference in &subtitle.resources {
                match self.find_reference(finder, own, reference) {
                    Ok(file) => {
                        let real = real_path(self.tree, file.file.path());
                        let at = *by_real_path.entry(real).or_insert(resources.len());
                        if at == resources.len() {
                            resources.push(Resource { file, users: Vec::new() });
                        }
                        resources[at].users.push(*user);
                    }
                    Err(fault) => self.findings.push(fault),
                }
            }
        }
        self.unknown.retain(|file| {
            !by_real_path.contains_key(&real_path(self.tree, file.file.path()))
                && file.name.file_name() != checksums::FILE_NAME
        });
        resources
    }

    fn find_reference(
        &self,
        finder: &mut Finder,
        subtitle: &LooseFile,
        reference: &str,
    ) -> Result<LooseFile, Finding> {
        if let Some(path) = subtitle.name.follow(reference)
            && let Some(found) = finder.find(&path)?
        {
            return loose(self.tree, &subtitle.file.root, found.path, &found.file, false);
        }
        let fault =
            Rule::SubtitleResourceMissing.says(format!("uses {reference}, which is not there"));
        Err(fault.in_file(subtitle.file.path().display()))
    }

    /// The entries of the PKLs that no file has been found for.
    fn listed_by_size(&self, taken: &HashSet<AssetId>) -> HashMap<u64, Vec<ListedAsset>> {
        let mut listed: HashMap<u64, Vec<ListedAsset>> = HashMap::new();
        for entry in self.inventory.lists.iter().flat_map(|(_, list)| &list.assets) {
            if !taken.contains(&entry.id) {
                listed.entry(entry.size).or_default().push(entry.clone());
            }
        }
        listed
    }

    /// `None` for a file that no subtitle uses.
    fn new_id(
        &self,
        resource: &Resource,
        hash: Option<Digest>,
        taken: &HashSet<AssetId>,
    ) -> Option<AssetId> {
        let name = &resource.file.name;
        let user = self.inventory.identified[*resource.users.first()?].item.id;
        let in_name = AssetId::find_in(name.file_name()).filter(|id| !taken.contains(id));
        Some(in_name.unwrap_or_else(|| resource_id(user, name, hash)))
    }

    fn add_resource(
        &mut self,
        Resource { file, users }: &Resource,
        id: AssetId,
        hash: Option<Digest>,
    ) {
        for &user in users {
            self.inventory.identified[user].item.resources.push(id);
        }
        let kind = if users.is_empty() { AssetKind::Other } else { AssetKind::Resource };
        let item = item(file, id, kind, hash);
        self.inventory.identified.push(IdentifiedFile { item, content: Identified::Resource });
    }
}

/// The entry with the file's hash or, lacking a hash, its name. Of several, one with its name wins.
fn listed_id<'a>(
    file: &LooseFile,
    hash: Option<Digest>,
    entries: impl Iterator<Item = &'a ListedAsset>,
) -> Option<AssetId> {
    let has_its_name = |entry: &ListedAsset| {
        entry.original_file_name.as_ref().is_some_and(|name| name.ends_with(file.name.file_name()))
    };
    let fits = |entry: &&ListedAsset| {
        if entry.hash.is_some() { entry.hash == hash } else { has_its_name(entry) }
    };
    Some(entries.filter(fits).min_by_key(|entry| !has_its_name(entry))?.id)
}

fn left_out(file: &LooseFile) -> Finding {
    let finding = Rule::FileUnknown
        .says("is no track file, CPL, PKL or part of a subtitle, and is left out")
        .in_file(file.file.path().display());
    if file.is_named { finding.with_severity(Severity::Error) } else { finding }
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
