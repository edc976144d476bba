//! From the paths on a command line to the folders that hold a map, and all else that lies there.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use super::listing::folder_of;
use super::map_folder::{MapFolder, Position, map_folder_at};
use super::strays::{Identity, Stray, StrayKind, document_kind, identify};
use super::{Links, Reader};
use crate::finding::{Finding, Rule, Severity, any_error, words};
use crate::format::archive_kind::ArchiveKind;
use crate::format::document::DocumentKind;
use crate::storage::{Archive, Entry, FileKind, Given, OpenDrive, SourceTree, Tree, work_folder};
use crate::value::{RelPath, is_litter, limits};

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
        if let Err(finding) = search.start(path, paths) {
            search.findings.push(finding);
        }
    }
    search.findings.extend(reader.tree.open_drives().iter().flat_map(OpenDrive::blind_spots));
    if search.found.map_folders.is_empty() && !any_error(search.findings) {
        for shown in paths.iter().map(|path| path.display()) {
            let message = words!("{} is a KDM, and no DCP was given", shown);
            search.findings.push(Rule::MapMissing.says(message).at(shown));
        }
    }
    search.found
}

impl Search<'_> {
    fn start(&mut self, path: &Path, all_given: &[PathBuf]) -> Result<(), Finding> {
        let tree = self.reader.tree;
        let given = tree.open_given(path, all_given)?;
        let is_in_archive = tree.is_open_archive(path) || tree.is_in_archive(path);
        let position =
            Position { archive_depth: is_in_archive.then_some(0), ..Position::default() };
        match given {
            Given::Folder => self.start_at_folder(path, position),
            Given::File => self.start_at_file(path, all_given, position),
            Given::LaterPart => Ok(()),
        }
    }

    fn start_at_folder(&mut self, folder: &Path, position: Position) -> Result<(), Finding> {
        let before = (self.found.map_folders.len(), self.found.explained.len());
        let first_entry = self.found.entries.len();
        self.visit(folder, position)?;
        if before != (self.found.map_folders.len(), self.found.explained.len()) {
            return Ok(());
        }
        // With no DCP in sight, the film is most likely in an archive that could not be read.
        let findings_before = self.findings.len();
        for entry in &self.found.entries[first_entry..] {
            if let StrayKind::UnreadArchive(fault) = &entry.kind {
                self.findings.push(Finding::clone(fault).with_severity(Severity::Error));
            }
        }
        if self.findings.len() > findings_before {
            return Ok(());
        }
        let shown = folder.display();
        Err(Rule::MapMissing.says(words!("there is no asset map in or below {}", shown)).at(shown))
    }

    /// A map file stands for its own DCP alone, so the folders beside it are not searched.
    fn start_at_file(
        &mut self,
        file: &Path,
        all_given: &[PathBuf],
        position: Position,
    ) -> Result<(), Finding> {
        let is_archive = |other: &PathBuf| ArchiveKind::of_name(&other.to_string_lossy()).is_some();
        let is_loose = match identify(self.reader.tree, file) {
            Identity::Document(glance) => glance.kind == DocumentKind::Kdm,
            // It may be a large file of a download whose parts are given with it.
            Identity::TrackFile(_) if all_given.iter().any(is_archive) => true,
            Identity::TrackFile(_) => {
                let shown = file.display();
                return Err(Rule::MapMissing
                    .says(words!("{} is a track file, and no map", shown))
                    .at(shown));
            }
            Identity::OtherMxf(_) | Identity::Unknown => false,
        };
        if is_loose {
            self.found.entries.push(Stray { path: file.to_owned(), kind: StrayKind::File });
            return Ok(());
        }
        let folder = folder_of(file);
        let inside = self.reader.tree.entries(folder)?;
        let map = RelPath::named(&file.file_name().unwrap_or_default().to_string_lossy());
        let mut map_folder =
            MapFolder { maps: vec![map], position, ..map_folder_at(self.reader, folder, &inside) };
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
            let message = words!("{} holds an unfinished pack or ingest", shown);
            return Err(Rule::VolumeUnfinished.says(message).at(shown));
        }
        self.add_renamed_documents(&mut map_folder, &inside);
        let below = Position {
            depth: position.depth + 1,
            is_inside_another: position.is_inside_another || !map_folder.maps.is_empty(),
            ..position
        };
        if !map_folder.maps.is_empty() {
            self.add_map_folder(map_folder);
        }
        let parts = SourceTree::download_parts(&inside);
        for entry in inside.into_iter().filter(|entry| !is_litter(&entry.name)) {
            self.add_entry(entry, &parts, below);
        }
        Ok(())
    }

    /// `parts` are the files beside it that are named like the parts of a download.
    fn add_entry(&mut self, entry: Entry, parts: &[PathBuf], mut position: Position) {
        let tree = self.reader.tree;
        let is_link = entry.kind == FileKind::Link;
        // A link in a DCP may lead anywhere, and what lies there is not part of the delivery.
        let is_followed = self.reader.links == Links::Follow && !position.is_inside_another;
        let may_be_searched = (is_followed || !is_link)
            && !entry.name.starts_with('.')
            && position.depth <= limits::SEARCH_DEPTH;
        let is_folder = entry.kind == FileKind::Folder || (is_link && tree.is_folder(&entry.path));
        let mut kind = match (is_folder, may_be_searched) {
            (true, true) => StrayKind::Folder,
            (true, false) => StrayKind::Unsearched,
            (false, _) => self.kind(&entry),
        };
        if kind == StrayKind::File && may_be_searched {
            match tree.open_found(&entry.path, parts) {
                Archive::PlainFile => {}
                Archive::LaterPart => return,
                Archive::Drive => kind = StrayKind::Image,
                Archive::Open => {
                    kind = StrayKind::Archive;
                    let depth = position.depth - usize::from(parts.contains(&entry.path));
                    position.archive_depth.get_or_insert(depth);
                }
                Archive::Unread(fault) => {
                    // In a DCP's folder it is mostly paperwork, or the download that was unpacked.
                    let most = if position.is_inside_another {
                        Severity::Warning
                    } else {
                        Severity::Error
                    };
                    kind = StrayKind::UnreadArchive(Box::new(fault.at_most(most)));
                }
            }
        }
        let at = self.found.entries.len();
        let is_searched = kind.holds_others();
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
        let mut maps = Vec::new();
        let mut indexes = Vec::new();
        let mut has_package = false;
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
