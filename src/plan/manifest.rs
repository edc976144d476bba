//! What one map will list: the assets of some DCPs, each once, under the names they will have.

use std::collections::HashMap;
use std::collections::hash_map::Entry;

use super::names::{Names, VALIDATOR_PATH_LENGTH};
use crate::catalog::{AssetKind, Dcp, Item};
use crate::finding::{Finding, Rule, any_error, words};
use crate::profile::Rules;
use crate::value::{AssetId, RelPath, Standard, limits, total};

/// The assets of one map, with the path that each will have.
pub struct Manifest<'a> {
    pub dcps: Vec<&'a Dcp>,
    pub standard: Standard,
    pub items: Vec<&'a Item>,
    pub paths: Vec<RelPath>,
    positions: HashMap<AssetId, usize>,
    pub names: Names<'a>,
}

#[derive(Clone, Copy)]
pub enum FileNames {
    /// Each file gets a valid name of its own, as near to its old one as can be.
    Chosen,
    /// For files that are not copied.
    Unchanged,
}

/// A subtitle file, or one of its fonts and images.
pub struct GroupMember<'a> {
    /// Its position in the manifest.
    pub item: usize,
    /// As the subtitle's own DCP names it.
    name: &'a RelPath,
}

/// Findings about ids that two DCPs use for different files.
pub fn conflicts(dcps: &[&Dcp]) -> Vec<Finding> {
    let mut first: HashMap<AssetId, (&Dcp, &Item)> = HashMap::new();
    let mut findings = Vec::new();
    for dcp in dcps {
        for item in &dcp.items {
            let (known_dcp, known) = *first.entry(item.id).or_insert((dcp, item));
            if known.size != item.size || known.hash.zip(item.hash).is_some_and(|(a, b)| a != b) {
                let message = words!(
                    "{} has two hashes or sizes: it is {} in {} and {} in {}",
                    item.id,
                    known.name,
                    known_dcp.folder,
                    item.name,
                    dcp.folder
                );
                findings.push(Rule::IdConflict.says(message).of_asset(item.id).at(&item.name));
            }
        }
    }
    findings
}

impl<'a> Manifest<'a> {
    /// `None` comes with an error among the findings, unless there are no DCPs.
    pub fn new(
        dcps: Vec<&'a Dcp>,
        rules: &'a Rules,
        file_names: FileNames,
        findings: &mut Vec<Finding>,
    ) -> Option<Self> {
        let first = dcps.first()?;
        let standard = first.standard;
        if let Some(other) = dcps.iter().find(|dcp| dcp.standard != standard) {
            findings.push(Rule::StandardsMixed.says(words!(
                "{} is {} and {} is {}: one map cannot hold both, but --standalone gives each its own",
                first.folder, first.standard, other.folder, other.standard
            )));
            return None;
        }
        let mut manifest = Self::as_named(dcps, standard, rules);
        let items = &manifest.items;
        if items.len() > limits::ASSETS || total(items.iter().map(|item| item.size)) > limits::BYTES
        {
            let message =
                words!("one map holds at most {limit} assets and 1 PB", limit = limits::ASSETS);
            findings.push(Rule::LimitExceeded.says(message));
            return None;
        }
        let mut own = match file_names {
            FileNames::Chosen => manifest.choose_names(),
            FileNames::Unchanged => Vec::new(),
        };
        own.extend(manifest.report_names(rules));
        let failed = any_error(&own);
        findings.extend(own);
        (!failed).then_some(manifest)
    }

    /// With every file under the name that it has.
    pub fn as_named(dcps: Vec<&'a Dcp>, standard: Standard, rules: &'a Rules) -> Self {
        let mut items: Vec<&Item> = Vec::new();
        let mut positions = HashMap::new();
        for item in dcps.iter().flat_map(|dcp| &dcp.items) {
            match positions.entry(item.id) {
                Entry::Vacant(slot) => {
                    slot.insert(items.len());
                    items.push(item);
                }
                // Of two listings of one asset, the one that can be checked is the one to copy.
                Entry::Occupied(at) if items[*at.get()].hash.is_none() && item.hash.is_some() => {
                    items[*at.get()] = item
                }
                Entry::Occupied(_) => {}
            }
        }
        let paths = items.iter().map(|item| item.name.clone()).collect();
        Self { dcps, standard, items, paths, positions, names: Names::new(rules) }
    }

    pub fn position(&self, id: AssetId) -> Option<usize> {
        self.positions.get(&id).copied()
    }

    /// Each subtitle file, followed by its fonts and images.
    pub fn subtitle_groups(&self) -> Vec<Vec<GroupMember<'a>>> {
        let member =
            |it: &'a Item| Some(GroupMember { item: self.position(it.id)?, name: &it.name });
        let mut groups = Vec::new();
        for &dcp in &self.dcps {
            let by_id: HashMap<AssetId, &Item> =
                dcp.items.iter().map(|item| (item.id, item)).collect();
            for subtitle in dcp.items.iter().filter(|item| !item.resources.is_empty()) {
                let resources = subtitle.resources.iter().filter_map(|id| by_id.get(id).copied());
                groups.push([subtitle].into_iter().chain(resources).filter_map(member).collect());
            }
        }
        groups
    }

    /// Subtitle groups choose first, as their names are fixed; then all whose names are good.
    fn choose_names(&mut self) -> Vec<Finding> {
        let mut chosen: Vec<Option<RelPath>> = vec![None; self.items.len()];
        let groups = self.subtitle_groups();
        let conflicts =
            groups.iter().filter_map(|group| self.place_group(group, &mut chosen).err()).collect();
        let wanted = |item: &Item| match item.kind {
            // Validators look for PKLs and CPLs only as *.xml beside the map.
            kind if kind.is_document() && item.name.extension() != "xml" => {
                RelPath::named(&format!("{}.xml", item.name.file_name()))
            }
            kind if kind.is_document() => RelPath::named(item.name.file_name()),
            _ => item.name.clone(),
        };
        for (item, slot) in self.items.iter().zip(&mut chosen).filter(|(_, slot)| slot.is_none()) {
            let path = wanted(item);
            if self.names.is_valid(&path) && self.names.is_free(&path) {
                self.names.take(&path);
                *slot = Some(path);
            }
        }
        let settle = |(item, slot): (&&Item, Option<RelPath>)| {
            slot.unwrap_or_else(|| {
                let wanted = wanted(item);
                let folder = wanted.parent().map(|folder| self.names.clean_folder(&folder));
                let folder = folder.filter(|folder| {
                    self.names.has_room(folder) && folder.as_str().len() < VALIDATOR_PATH_LENGTH / 2
                });
                self.names.claim(folder.as_ref(), wanted.file_name(), item.id)
            })
        };
        self.paths = self.items.iter().zip(chosen).map(settle).collect();
        conflicts
    }

    /// Moves a group as one: its folder may change, but no place within it.
    fn place_group(
        &mut self,
        group: &[GroupMember],
        chosen: &mut [Option<RelPath>],
    ) -> Result<(), Finding> {
        let [subtitle, resources @ ..] = group else { return Ok(()) };
        if chosen[subtitle.item].is_some() {
            return Ok(());
        }
        let id = self.items[subtitle.item].id;
        let name = subtitle.name;
        let conflict = |message| Err(Rule::SubtitleConflict.says(message).of_asset(id).at(name));
        let is_available = |(member, path): (&GroupMember, &RelPath)| match &chosen[member.item] {
            Some(placed) => placed == path,
            None => self.names.is_free(path),
        };
        let mut candidates = self.group_paths(group, id, chosen);
        candidates.retain(|paths| {
            let folder_is_free = self.names.is_free(&paths[0].with_file_name(&id.bare()));
            folder_is_free && resources.iter().zip(&paths[1..]).all(is_available)
        });
        let fits = |paths: &&Vec<RelPath>| {
            paths[1..].iter().all(|path| self.names.fits(path, 0))
                && paths[0].parent().is_none_or(|folder| self.names.has_room(&folder))
        };
        let Some(paths) = candidates.iter().find(fits).or(candidates.first()) else {
            return conflict(words!(
                "the fonts and images of {} cannot keep their places beside those of another subtitle file",
                name
            ));
        };
        for (member, path) in resources.iter().zip(&paths[1..]) {
            if chosen[member.item].is_none() && !self.names.is_free(path) {
                return conflict(words!(
                    "{} uses two files whose names differ only in case, one of them {}",
                    name,
                    path
                ));
            }
            self.names.take(path);
            chosen[member.item] = Some(path.clone());
        }
        let folder = paths[0].parent();
        chosen[subtitle.item] = Some(self.names.claim(folder.as_ref(), name.file_name(), id));
        Ok(())
    }

    /// The paths that a group's members could have, for each folder that it could move to.
    fn group_paths(
        &self,
        group: &[GroupMember],
        subtitle: AssetId,
        chosen: &[Option<RelPath>],
    ) -> Vec<Vec<RelPath>> {
        let holds_all =
            |folder: &RelPath| group.iter().all(|it| it.name.relative_to(Some(folder)).is_some());
        let base = group[0].name.folders().filter(holds_all).last();
        let moved = |to: &dyn Fn(RelPath) -> Option<RelPath>| -> Option<Vec<RelPath>> {
            group.iter().map(|member| to(member.name.relative_to(base.as_ref())?)).collect()
        };
        for member in &group[1..] {
            // A font that another subtitle file has placed already decides for this one.
            if let Some(placed) = &chosen[member.item] {
                let base_depth = base.iter().flat_map(RelPath::segments).count();
                let up = "../".repeat(member.name.folders().count() - base_depth);
                return Vec::from_iter(moved(&|name| placed.follow(&format!("{up}{name}"))));
            }
        }
        let own = base.as_ref().map(|folder| self.names.clean_folder(folder));
        let by_id = |name: String| Some(self.names.clean_folder(&RelPath::named(&name)));
        let folders = [own, by_id(subtitle.bare()), by_id(subtitle.short()), None];
        folders.iter().filter_map(|to| moved(&|name| Some(name.inside(to.as_ref())))).collect()
    }

    fn report_names(&self, rules: &Rules) -> Vec<Finding> {
        let mut findings = Vec::new();
        for (item, path) in self.items.iter().zip(&self.paths) {
            let mut report = |finding: Finding| findings.push(finding.of_asset(item.id).at(path));
            if *path != item.name {
                report(Rule::Renamed.says(words!("{} is renamed to {}", item.name, path)));
            }
            if let Some(broken) = rules.paths.check(path).first() {
                let reason = if item.kind == AssetKind::Resource {
                    "a subtitle file refers to it"
                } else {
                    "the file stays where it is"
                };
                report(Rule::NameKept.says(words!("{}, but {reason}", *broken.wording)));
            } else if path.as_str().len() > VALIDATOR_PATH_LENGTH {
                report(Rule::PathLength.says(words!(
                    "validators refuse {}, which has over {limit} characters",
                    path,
                    limit = VALIDATOR_PATH_LENGTH
                )));
            }
        }
        findings
    }
}
