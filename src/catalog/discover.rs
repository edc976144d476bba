//! From the paths on a command line to the folders that hold a map.

use std::collections::HashSet;
use std::path::{Path, PathBuf};
use std::{fs, io};

use super::listing::entries;
use super::{Links, Reader};
use crate::finding::{Finding, Rule};
use crate::profile::DocumentNames;
use crate::transfer::work_folder;
use crate::value::{RelPath, fold_name, is_litter, limits};

pub struct Place {
    pub root: PathBuf,
    pub maps: Vec<RelPath>,
    pub indexes: Vec<RelPath>,
    /// Found by searching below the path given.
    pub nested: bool,
}

struct Search<'a> {
    links: Links,
    names: Vec<DocumentNames>,
    seen: HashSet<PathBuf>,
    places: Vec<Place>,
    findings: &'a mut Vec<Finding>,
}

pub fn volumes(reader: Reader, paths: &[PathBuf], findings: &mut Vec<Finding>) -> Vec<Place> {
    findings.extend(paths.is_empty().then(|| Rule::Usage.says("no DCP or volume was given")));
    let names = reader.rules.known_names();
    let mut search =
        Search { links: reader.links, names, seen: HashSet::new(), places: Vec::new(), findings };
    for path in paths {
        if let Err(finding) = search.start(path) {
            search.findings.push(finding);
        }
    }
    search.places
}

/// What a path on the command line is, following links.
pub fn examine(path: &Path) -> Result<fs::Metadata, Finding> {
    fs::metadata(path).map_err(|error| match error.kind() {
        io::ErrorKind::NotFound => {
            Rule::PathNotFound.says(format!("{} does not exist", path.display())).at(path.display())
        }
        _ => Finding::io("examine", path, &error),
    })
}

impl Search<'_> {
    fn start(&mut self, path: &Path) -> Result<(), Finding> {
        let before = (self.places.len(), self.findings.len());
        let is_repeated = path.canonicalize().is_ok_and(|real| self.seen.contains(&real));
        if examine(path)?.is_dir() {
            self.visit(path, 0, None)?;
        } else {
            let folder = path
                .parent()
                .filter(|parent| !parent.as_os_str().is_empty())
                .unwrap_or(Path::new("."));
            self.visit(folder, 0, Some(path))?;
            return Ok(());
        }
        if before == (self.places.len(), self.findings.len()) && !is_repeated {
            let shown = path.display();
            return Err(Rule::MapMissing
                .says(format!("there is no asset map in or below {shown}"))
                .at(shown));
        }
        Ok(())
    }

    fn visit(
        &mut self,
        folder: &Path,
        depth: usize,
        given_map: Option<&Path>,
    ) -> Result<(), Finding> {
        if !self
            .seen
            .insert(folder.canonicalize().map_err(|error| Finding::io("examine", folder, &error))?)
        {
            return Ok(());
        }
        let entries = entries(folder)?;
        let named = |pick: fn(&DocumentNames) -> &RelPath| -> Vec<RelPath> {
            let known: Vec<String> = self.names.iter().map(|names| pick(names).folded()).collect();
            entries
                .iter()
                .filter(|entry| known.contains(&fold_name(&entry.name)))
                .map(|entry| RelPath::named(&entry.name))
                .collect()
        };
        let given = given_map
            .and_then(Path::file_name)
            .map(|name| vec![RelPath::named(&name.to_string_lossy())]);
        let (maps, indexes) =
            (given.unwrap_or_else(|| named(|names| &names.map)), named(|names| &names.index));
        let shown = folder.display();
        if !maps.is_empty() {
            self.places.push(Place { root: folder.to_owned(), maps, indexes, nested: depth > 0 });
        } else if work_folder::journal().under(folder).exists() {
            return Err(Rule::VolumeUnfinished
                .says(format!("{shown} holds an unfinished pack or ingest"))
                .at(shown));
        } else if !indexes.is_empty() {
            return Err(Rule::MapMissing
                .says(format!("{shown} has a volume index, but no asset map"))
                .at(shown));
        } else if depth < limits::SEARCH_DEPTH {
            for entry in entries
                .iter()
                .filter(|entry| !is_litter(&entry.name) && !entry.name.starts_with('.'))
            {
                let is_followed =
                    entry.kind.is_symlink() && self.links == Links::Follow && entry.path.is_dir();
                if (entry.kind.is_dir() || is_followed)
                    && let Err(finding) = self.visit(&entry.path, depth + 1, None)
                {
                    self.findings.push(finding);
                }
            }
        }
        Ok(())
    }
}
