//! From the paths on a command line to the folders that hold a map, and all else that lies there.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use super::listing::folder_of;
use super::strays::{Stray, StrayKind, document_kind};
use super::{Links, Reader};
use crate::finding::{Finding, Rule, any_error};
use crate::format::document::DocumentKind;
use crate::profile::DocumentNames;
use crate::storage::{Entry, FileKind, work_folder};
use crate::value::{RelPath, fold_name, is_litter, limits};

/// A folder that holds a map.
pub struct MapFolder {
    pub root: PathBuf,
    pub maps: Vec<RelPath>,
    pub indexes: Vec<RelPath>,
    /// Those of the maps and indexes that only their content gave away.
    pub renamed: Vec<RelPath>,
    pub position: Position,
}

/// Where a folder lies.
#[derive(Clone, Copy, Default)]
pub struct Position {
    /// How many folders below the path that was given.
    pub depth: usize,
    /// Whether a folder above it has a map.
    pub is_inside_another: bool,
}

/// All that a search of the given paths has come upon.
#[derive(Default)]
pub struct Discovery {
    pub map_folders: Vec<MapFolder>,
    /// Everything but litter, each folder before what it holds. Maps have not claimed theirs yet.
    pub entries: Vec<Stray>,
    /// Folders that have a finding of their own, or were reached in another way before.
    pub explained: Vec<PathBuf>,
}

struct Search<'a> {
    reader: Reader<'a>,
    /// Folders and map files, by their real paths.
    seen: HashSet<PathBuf>,
    found: Discovery,
    findings: &'a mut Vec<Finding>,
}

pub fn below(reader: Reader, paths: &[PathBuf], findings: &mut Vec<Finding>) -> Discovery {
    if paths.is_empty() {
        findings.push(Rule::Usage.says("no DCP or volume was given"));
    }
    let mut search = Search { reader, seen: HashSet::new(), found: Discovery::default(), findings };
    for path in paths {
        if let Err(finding) = search.start(path) {
            search.findings.push(finding);
        }
    }
    if search.found.map_folders.is_empty() && !any_error(search.findings) {
        for shown in paths.iter().map(|path| path.display()) {
            let message = format!("{shown} is a KDM, and no DCP was given");
            search.findings.push(Rule::MapMissing.says(message).at(shown));
        }
    }
    search.found
}

/// The folder as a volume's root, going by names alone.
pub fn map_folder_at(reader: Reader, folder: &Path, inside: &[Entry]) -> MapFolder {
    let names = reader.rules.known_names();
    let named = |pick: fn(&DocumentNames) -> &RelPath| -> Vec<RelPath> {
        let known: Vec<String> = names.iter().map(|names| pick(names).folded()).collect();
        inside
            .iter()
            .filter(|entry| known.contains(&fold_name(&entry.name)))
            .map(|entry| RelPath::named(&entry.name))
            .collect()
    };
    MapFolder {
        root: folder.to_owned(),
        maps: named(|names| &names.map),
        indexes: named(|names| &names.index),
        renamed: Vec::new(),
        position: Position::default(),
    }
}

impl Search<'_> {
    fn start(&mut self, path: &Path) -> Result<(), Finding> {
        if self.reader.tree.examine(path)?.kind != FileKind::Folder {
            return self.start_at_file(path);
        }
        let before = (self.found.map_folders.len(), self.found.explained.len());
        self.visit(path, Position::default())?;
        if before == (self.found.map_folders.len(), self.found.explained.len()) {
            let shown = path.display();
            let message = format!("there is no asset map in or below {shown}");
            return Err(Rule::MapMissing.says(message).at(shown));
        }
        Ok(())
    }

    /// A map file stands for its own DCP alone, so the folders beside it are not searched.
    fn start_at_file(&mut self, file: &Path) -> Result<(), Finding> {
        if document_kind(self.reader.tree, file) == Some(DocumentKind::Kdm) {
            self.found.entries.push(Stray { path: file.to_owned(), kind: StrayKind::File });
            return Ok(());
        }
        let folder = folder_of(file);
        let inside = self.reader.tree.entries(folder)?;
        let map = RelPath::named(&file.file_name().unwrap_or_default().to_string_lossy());
        let mut map_folder =
            MapFolder { maps: vec![map], ..map_folder_at(self.reader, folder, &inside) };
        self.add_renamed_documents(&mut map_folder, &inside);
        self.add_map_folder(map_folder);
        for entry in inside.into_iter().filter(|entry| !is_litter(&entry.name)) {
            let kind = if self.reader.tree.is_folder(&entry.path) {
                StrayKind::Unsearched
            } else {
                self.kind(&entry)
            };
            self.found.entries.push(Stray { path: entry.path, kind });
        }
        Ok(())
    }

    fn visit(&mut self, folder: &Path, position: Position) -> Result<(), Finding> {
        let real = self
            .reader
            .tree
            .canonical(folder)
            .map_err(|error| Finding::io("examine", folder, &error))?;
        if !self.seen.insert(real) {
            self.found.explained.push(folder.to_owned());
            return Ok(());
        }
        let inside = self.reader.tree.entries(folder)?;
        let mut map_folder = MapFolder { position, ..map_folder_at(self.reader, folder, &inside) };
        if map_folder.maps.is_empty() && work_folder::has_journal(self.reader.tree, folder) {
            let shown = folder.display();
            let message = format!("{shown} holds an unfinished pack or ingest");
            return Err(Rule::VolumeUnfinished.says(message).at(shown));
        }
        self.add_renamed_documents(&mut map_folder, &inside);
        let below = Position {
            depth: position.depth + 1,
            is_inside_another: position.is_inside_another || !map_folder.maps.is_empty(),
        };
        if !map_folder.maps.is_empty() {
            self.add_map_folder(map_folder);
        }
        for entry in inside.into_iter().filter(|entry| !is_litter(&entry.name)) {
            self.add_entry(entry, below);
        }
        Ok(())
    }

    fn add_entry(&mut self, entry: Entry, position: Position) {
        let is_link_to_folder =
            entry.kind == FileKind::Link && self.reader.tree.is_folder(&entry.path);
        if entry.kind != FileKind::Folder && !is_link_to_folder {
            let kind = self.kind(&entry);
            return self.found.entries.push(Stray { path: entry.path, kind });
        }
        // A link in a DCP may lead anywhere, and what lies there is not part of the delivery.
        let is_followed = self.reader.links == Links::Follow && !position.is_inside_another;
        let is_searched = (is_followed || !is_link_to_folder)
            && !entry.name.starts_with('.')
            && position.depth <= limits::SEARCH_DEPTH;
        let kind = if is_searched { StrayKind::Folder } else { StrayKind::Unsearched };
        let at = self.found.entries.len();
        self.found.entries.push(Stray { path: entry.path.clone(), kind });
        if !is_searched {
            return;
        }
        match self.visit(&entry.path, position) {
            Ok(()) => {}
            // If the map needs the folder, the files in it will have findings of their own.
            Err(fault) if fault.rule == Rule::IoError && position.is_inside_another => {
                self.found.entries[at].kind = StrayKind::Unsearched;
            }
            Err(fault) => {
                self.findings.push(fault);
                self.found.explained.push(entry.path);
            }
        }
    }

    fn kind(&self, entry: &Entry) -> StrayKind {
        let is_followed = entry.kind == FileKind::Link && self.reader.links == Links::Follow;
        if entry.kind == FileKind::File || (is_followed && self.reader.tree.is_file(&entry.path)) {
            StrayKind::File
        } else {
            StrayKind::Special
        }
    }

    /// A map may be reached as a file and by its folder.
    fn add_map_folder(&mut self, map_folder: MapFolder) {
        let real_root = self
            .reader
            .tree
            .canonical(&map_folder.root)
            .unwrap_or_else(|_| map_folder.root.clone());
        let mut is_new = false;
        for map in &map_folder.maps {
            is_new |= self.seen.insert(map.under(&real_root));
        }
        if is_new {
            self.found.map_folders.push(map_folder);
        } else {
            self.found.explained.push(map_folder.root);
        }
    }

    /// Looks for a map or index that lacks its name, such as `ASSETMAP.txt`.
    fn add_renamed_documents(&self, map_folder: &mut MapFolder, inside: &[Entry]) {
        if !map_folder.maps.is_empty() && !map_folder.indexes.is_empty() {
            return;
        }
        let (mut maps, mut indexes, mut has_package) = (Vec::new(), Vec::new(), false);
        for entry in inside {
            if is_litter(&entry.name) || self.kind(entry) != StrayKind::File {
                continue;
            }
            match document_kind(self.reader.tree, &entry.path) {
                Some(DocumentKind::Map) => maps.push(RelPath::named(&entry.name)),
                Some(DocumentKind::Index) => indexes.push(RelPath::named(&entry.name)),
                Some(DocumentKind::PackingList | DocumentKind::Composition) => has_package = true,
                _ => {}
            }
        }
        // A map with no other document beside it is somebody's spare copy.
        if map_folder.maps.is_empty() && (has_package || !indexes.is_empty()) {
            map_folder.renamed.extend(maps.iter().cloned());
            map_folder.maps = maps;
        }
        if map_folder.indexes.is_empty() {
            map_folder.renamed.extend(indexes.iter().cloned());
            map_folder.indexes = indexes;
        }
    }
}
