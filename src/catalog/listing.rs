//! Folder listings, and finding a file whose name differs a little from the one in the map.

use std::collections::HashMap;
use std::io;
use std::path::{Path, PathBuf};

use percent_encoding::percent_decode_str;

use super::Links;
use crate::finding::{Finding, Rule, Severity, words};
use crate::format::document::decode_text;
use crate::profile::Rules;
use crate::storage::{Entry, FileKind, Tree, is_absence};
use crate::value::{RelPath, fold_name, listed};

/// Whether one of a folder's entries has the name of a map.
pub fn has_map(entries: &[Entry], rules: &Rules) -> bool {
    entries.iter().any(|entry| rules.is_map_name(&entry.name))
}

/// The folder of a file that was named on the command line.
pub fn folder_of(file: &Path) -> &Path {
    file.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

pub fn percent_decoded(path: &RelPath) -> Option<RelPath> {
    path.as_str()
        .contains('%')
        .then(|| decode_text(percent_decode_str(path.as_str()).collect()).parse().ok())?
}

/// The file that a map's path means.
pub struct Located {
    /// The path of the map, with its escapes decoded if the disk has it so.
    pub path: RelPath,
    pub file: PathBuf,
    pub size: u64,
    pub warnings: Vec<Finding>,
}

/// Looks names up in listings rather than by opening them, so that the result is the same on file
/// systems that ignore case and on those that do not.
pub struct Finder<'a> {
    tree: &'a dyn Tree,
    root: &'a Path,
    links: Links,
    folders: HashMap<PathBuf, HashMap<String, Vec<Entry>>>,
}

/// Where a path has led, and how.
struct Trail {
    file: PathBuf,
    exact: bool,
    outside: bool,
}

impl<'a> Finder<'a> {
    pub fn new(tree: &'a dyn Tree, root: &'a Path, links: Links) -> Self {
        Self { tree, root, links, folders: HashMap::new() }
    }

    /// `None` when no such file is there.
    pub fn find(&mut self, mapped: &RelPath) -> Result<Option<Located>, Finding> {
        for path in [Some(mapped.clone()), percent_decoded(mapped)].into_iter().flatten() {
            let Some(Trail { file, exact, outside }) = self.follow(&path)? else { continue };
            let shown = file.display();
            let metadata = match self.tree.describe(&file) {
                Err(error) if error.kind() == io::ErrorKind::NotFound => continue,
                Err(_) if self.tree.is_link(&file) && self.tree.canonical(&file).is_err() => {
                    continue;
                }
                other => other.map_err(|error| Finding::io("examine", &file, &error))?,
            };
            if metadata.kind != FileKind::File {
                return Err(Rule::FileSpecial.says(words!("{} is not a regular file", shown)));
            }
            let mut warnings = Vec::new();
            if !exact || path != *mapped {
                warnings.push(Rule::PathSpelling.says(words!(
                    "{} was taken for the path {}",
                    shown,
                    mapped
                )));
            }
            if outside {
                warnings.push(leads_out(&file));
            }
            return Ok(Some(Located { path, size: metadata.length, warnings, file }));
        }
        Ok(None)
    }

    fn follow(&mut self, path: &RelPath) -> Result<Option<Trail>, Finding> {
        let mut trail = Trail { file: self.root.to_owned(), exact: true, outside: false };
        let mut is_in_a_file = false;
        for segment in path.segments() {
            // No server follows a map's path into an archive.
            if is_in_a_file {
                return Ok(None);
            }
            if !self.folders.contains_key(&trail.file) {
                self.folders.insert(trail.file.clone(), by_folded_name(self.tree, &trail.file)?);
            }
            let alike =
                self.folders.get(&trail.file).and_then(|folder| folder.get(&fold_name(segment)));
            let entry = match alike.map(Vec::as_slice) {
                None => return Ok(None),
                Some([only]) => only,
                Some(several) => {
                    let exact =
                        several.get(several.partition_point(|it| it.name.as_str() < segment));
                    exact.filter(|entry| entry.name == segment).ok_or_else(|| {
                        let names = listed(several.iter().map(|entry| entry.path.display()));
                        Rule::PathAmbiguous.says(words!("the path {} could mean {names}", path))
                    })?
                }
            };
            is_in_a_file = entry.kind == FileKind::File;
            trail.exact &= entry.name == segment;
            trail.file.clone_from(&entry.path);
            if entry.kind == FileKind::Link && is_outside(self.tree, &entry.path, self.root) {
                if self.links == Links::Confine {
                    return Err(leads_out(&entry.path).with_severity(Severity::Error));
                }
                trail.outside = true;
            }
        }
        Ok(Some(trail))
    }
}

fn by_folded_name(tree: &dyn Tree, folder: &Path) -> Result<HashMap<String, Vec<Entry>>, Finding> {
    let mut names: HashMap<String, Vec<Entry>> = HashMap::new();
    let mut entries = match tree.list(folder) {
        Err(error) if is_absence(&error) || (tree.is_link(folder) && !tree.exists(folder)) => {
            Vec::new()
        }
        other => other.map_err(|error| Finding::io("list", folder, &error))?,
    };
    entries.sort_by(|a, b| a.name.cmp(&b.name));
    for entry in entries {
        names.entry(fold_name(&entry.name)).or_default().push(entry);
    }
    Ok(names)
}

fn is_outside(tree: &dyn Tree, link: &Path, root: &Path) -> bool {
    match (tree.canonical(link), tree.canonical(root)) {
        (Ok(target), Ok(root)) => !target.starts_with(root),
        _ => false,
    }
}

fn leads_out(link: &Path) -> Finding {
    Rule::LinkOutside
        .says(words!("{} is reached by a link that leads out of the volume", link.display()))
}
