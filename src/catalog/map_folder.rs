//! A folder that holds a map, and where it lies.

use super::Reader;
use crate::profile::DocumentNames;
use crate::storage::Entry;
use crate::value::{RelPath, fold_name};
use std::path::{Path, PathBuf};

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
    /// For a folder in an archive, the depth of that archive. The parts of a download count as the
    /// folder that holds them.
    pub(super) archive_depth: Option<usize>,
}

impl Position {
    pub fn is_in_archive(self) -> bool {
        self.archive_depth.is_some()
    }

    /// Whether the path that was given is this folder, or the archive or download that holds it.
    pub fn was_given(self) -> bool {
        self.archive_depth.unwrap_or(self.depth) == 0
    }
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
