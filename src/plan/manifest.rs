//! What one map will list: the assets of some DCPs, each once, under the names they will have.

use std::collections::HashMap;
use std::collections::hash_map::Entry;

use super::names::{Names, VALIDATOR_PATH_LENGTH};
use crate::catalog::{AssetKind, Dcp, Item};
use crate::finding::{Finding, Rule, any_error};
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

/// Findings about ids that two DCPs use for different files.
pub fn conflicts(dcps: &[&Dcp]) -> Vec<Finding> {
    let mut first: HashMap<AssetId, (&Dcp, &Item)> = HashMap::new();
    let mut findings = Vec::new();
    for dcp in dcps {
        for item in &dcp.items {
            let (known_dcp, known) = *first.entry(item.id).or_insert((dcp, item));
            if known.size != item.size || known.hash.zip(item.hash).is_some_and(|(a, b)| a != b) {
                let message = format!(
                    "{} has two hashes or sizes: it is {} in {} and {} in {}",
                    item.id, known.name, known_dcp.folder, item.name, dcp.folder
                );
                findings.push(Rule::IdConflict.says(message).of_asset(item.id).at(&item.name));
            }
        }
    }
    findings
}

impl<'a> Manifest<'a> {
    /// `keep_names` leaves every path as it is, for files that are not copied.
    pub fn new(
        dcps: Vec<&'a Dcp>,
        rules: &'a Rules,
        keep_names: bool,
        findings: &mut Vec<Finding>,
    ) -> Option<Self> {
        let first = dcps.first()?;
        if let Some(other) = dcps.iter().find(|dcp| dcp.standard != first.standard) {
            let (a, b) = (
                format!("{} is {}", first.folder, first.standard),
                format!("{} is {}", other.folder, other.standard),
            );
            findings.push(Rule::StandardsMixed.says(format!(
                "{a} and {b}: one map cannot hold both, but --standalone gives each its own"
            )));
            return None;
        }
        let (mut items, mut positions) = (Vec::<&Item>::new(), HashMap::new());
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
        if items.len() > limits::ASSETS || total(items.iter().map(|item| item.size)) > limits::BYTES
        {
            findings.push(
                Rule::LimitExceeded
                    .says(format!("one map holds at most {} assets and 1 PB", limits::ASSETS)),
            );
            return None;
        }
        let paths = items.iter().map(|item| item.name.clone()).collect();
        let mut manifest = Self {
            standard: first.standard,
            dcps,
            items,
            paths,
            positions,
            names: Names::new(rules),
        };
        let mut own = if keep_names { Vec::new() } else { manifest.choose_names() };
        own.extend(manifest.report_names(rules));
        let failed = any_error(&own);
        findings.extend(own);
        (!failed).then_some(manifest)
    }

    /// For a package whose files have their final names.
    pub fn as_named(dcp: &'a Dcp, rules: &'a Rules) -> Self {
        Self {
            dcps: vec![dcp],
            standard: dcp.standard,
            items: dcp.items.iter().collect(),
            paths: dcp.items.iter().map(|item| item.name.clone()).collect(),
            positions: dcp.items.iter().enumerate().map(|(at, item)| (item.id, at)).collect(),
            names: Names::new(rules),
        }
    }

    pub fn position(&self, id: AssetId) -> Option<usize> {
        self.positions.get(&id).copied()
    }

    /// Each subtitle file with its fonts and images, as its own DCP names them.
    pub fn subtitle_groups(&self) -> Vec<Vec<(usize, &'a RelPath)>> {
        let of_dcp = |dcp: &&'a Dcp| {
            let by_id: HashMap<AssetId, &Item> =
                dcp.items.iter().map(|item| (item.id, item)).collect();
            let group = |subtitle: &'a Item| {
                let members = [subtitle]
                    .into_iter()
                    .chain(subtitle.resources.iter().filter_map(|id| by_id.get(id).copied()));
                members.filter_map(|item| Some((self.position(item.id)?, &item.name))).collect()
            };
            dcp.items
                .iter()
                .filter(|item| !item.resources.is_empty())
                .map(group)
                .collect::<Vec<_>>()
        };
        self.dcps.iter().flat_map(of_dcp).collect()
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
        group: &[(usize, &RelPath)],
        chosen: &mut [Option<RelPath>],
    ) -> Result<(), Finding> {
        let Some((&(subtitle, own_name), resources)) =
            group.split_first().filter(|((at, _), _)| chosen[*at].is_none())
        else {
            return Ok(());
        };
        let id = self.items[subtitle].id;
        let holds_all = |folder: &RelPath| {
            group.iter().all(|(_, name)| name.relative_to(Some(folder)).is_some())
        };
        let base = own_name.folders().filter(holds_all).last();
        let moved_to = |folder: &Option<RelPath>| -> Option<Vec<RelPath>> {
            group
                .iter()
                .map(|(_, name)| Some(name.relative_to(base.as_ref())?.inside(folder.as_ref())))
                .collect()
        };
        let layouts: Vec<Vec<RelPath>> =
            match resources.iter().find_map(|(at, name)| Some((*name, chosen[*at].as_ref()?))) {
                // A font that another subtitle file has placed already decides for this one.
                Some((name, placed)) => {
                    let up = "../".repeat(
                        name.folders().count() - base.iter().flat_map(RelPath::segments).count(),
                    );
                    let beside = |(_, member): &(usize, &RelPath)| {
                        placed.follow(&format!("{up}{}", member.relative_to(base.as_ref())?))
                    };
                    Vec::from_iter(group.iter().map(beside).collect::<Option<Vec<_>>>())
                }
                None => {
                    let by_id = [id.bare(), id.short()]
                        .map(|name| Some(self.names.clean_folder(&RelPath::named(&name))));
                    let folders = [base.as_ref().map(|folder| self.names.clean_folder(folder))]
                        .into_iter()
                        .chain(by_id)
                        .chain([None]);
                    folders.filter_map(|folder| moved_to(&folder)).collect()
                }
            };
        let is_possible = |paths: &&Vec<RelPath>| {
            let is_available = |((at, _), path): (&(usize, _), &RelPath)| {
                chosen[*at].as_ref().map_or_else(|| self.names.is_free(path), |it| it == path)
            };
            let folder_is_free = self.names.is_free(&paths[0].with_file_name(&id.bare()));
            folder_is_free && resources.iter().zip(&paths[1..]).all(is_available)
        };
        let fits = |paths: &&Vec<RelPath>| {
            paths[1..].iter().all(|path| self.names.fits(path, 0))
                && paths[0].parent().is_none_or(|folder| self.names.has_room(&folder))
        };
        let possible: Vec<&Vec<RelPath>> = layouts.iter().filter(is_possible).collect();
        let Some(paths) = possible.iter().copied().find(fits).or(possible.first().copied()) else {
            let message = format!(
                "the fonts and images of {own_name} cannot keep their places beside those of another subtitle file"
            );
            return Err(Rule::SubtitleConflict.says(message).of_asset(id).at(own_name));
        };
        for ((at, _), path) in resources.iter().zip(&paths[1..]) {
            if chosen[*at].is_none() && !self.names.is_free(path) {
                let message = format!(
                    "{own_name} uses two files whose names differ only in case, one of them {path}"
                );
                return Err(Rule::SubtitleConflict.says(message).of_asset(id).at(own_name));
            }
            self.names.take(path);
            chosen[*at] = Some(path.clone());
        }
        chosen[subtitle] =
            Some(self.names.claim(paths[0].parent().as_ref(), own_name.file_name(), id));
        Ok(())
    }

    fn report_names(&self, rules: &Rules) -> Vec<Finding> {
        let mut findings = Vec::new();
        for (item, path) in self.items.iter().zip(&self.paths) {
            let mut report = |finding: Finding| findings.push(finding.of_asset(item.id).at(path));
            if *path != item.name {
                report(Rule::Renamed.says(format!("{} is renamed to {path}", item.name)));
            }
            if let Some(broken) = rules.paths.check(path).first() {
                let reason = if item.kind == AssetKind::Resource {
                    "a subtitle file refers to it"
                } else {
                    "the file stays where it is"
                };
                report(Rule::NameKept.says(format!("{broken}, but {reason}")));
            } else if path.as_str().len() > VALIDATOR_PATH_LENGTH {
                report(Rule::PathLength.says(format!(
                    "validators refuse {path}, which has over {VALIDATOR_PATH_LENGTH} characters"
                )));
            }
        }
        findings
    }
}
