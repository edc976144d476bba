//! The files and folders of the archives that are open, by the paths that they are given.

use std::collections::HashMap;
use std::io;
use std::path::{Path, PathBuf};

use super::Directory;
use super::member::Member;
use crate::finding::{Finding, Rule, words};
use crate::format::zip::EntryKind;
use crate::storage::kept_end::EndAllowance;
use crate::storage::{Entry, FileKind, Metadata};
use crate::value::{RelPath, is_litter, limits};

#[derive(Default)]
pub struct Index {
    pub files: HashMap<PathBuf, Member>,
    /// An archive's own path is here too.
    pub folders: HashMap<PathBuf, Vec<Entry>>,
    /// Of all paths, with the folders that an archive implies but does not list.
    path_bytes: usize,
}

impl Index {
    /// Puts the entries of all `parts` below `root`.
    pub fn of(
        root: &Path,
        parts: Vec<Directory>,
        allowance: &EndAllowance,
    ) -> Result<Self, Finding> {
        let mut index = Self::default();
        index.folders.insert(root.to_owned(), Vec::new());
        for Directory { archive, entries } in parts {
            let shown = archive.path().display();
            let repeated = |name: &RelPath| {
                let message =
                    words!("{} is damaged: it holds two different things named {name}", shown);
                Rule::ArchiveDamaged.says(message).at(&shown)
            };
            for entry in entries {
                let name = entry.path.clone();
                let mut folders: Vec<RelPath> = name.folders().collect();
                if entry.kind == EntryKind::Folder {
                    folders.push(name.clone());
                }
                for folder in folders {
                    if index.files.contains_key(&folder.under(root)) {
                        return Err(repeated(&folder));
                    }
                    index.add_folder(root, &folder);
                }
                let path = name.under(root);
                match index.files.get(&path) {
                    _ if entry.kind == EntryKind::Folder => {}
                    Some(first)
                        if first.has_same_bytes_as(&entry) || name.segments().any(is_litter) => {}
                    None if !index.folders.contains_key(&path) => {
                        let member = Member::new(path.clone(), archive.clone(), entry, allowance);
                        index.list(root, &name, member.metadata().kind);
                        index.files.insert(path, member);
                    }
                    _ => return Err(repeated(&name)),
                }
                if index.path_bytes > limits::ARCHIVE_NAME_BYTES
                    || index.folders.len() > limits::ARCHIVE_ENTRIES
                {
                    let message = words!("{} has too many entries, or too long names", shown);
                    return Err(Rule::LimitExceeded.says(message).at(shown));
                }
            }
        }
        Ok(index)
    }

    fn add_folder(&mut self, root: &Path, folder: &RelPath) {
        let path = folder.under(root);
        if !self.folders.contains_key(&path) {
            self.list(root, folder, FileKind::Folder);
            self.folders.insert(path, Vec::new());
        }
    }

    /// Adds a name to the listing of its folder.
    fn list(&mut self, root: &Path, name: &RelPath, kind: FileKind) {
        let folder = name.parent().map_or_else(|| root.to_owned(), |parent| parent.under(root));
        let entry = Entry { name: name.file_name().into(), path: name.under(root), kind };
        self.folders.entry(folder).or_default().push(entry);
        self.path_bytes += name.as_str().len();
    }

    pub fn absorb(&mut self, other: Self) {
        self.files.extend(other.files);
        self.folders.extend(other.folders);
    }

    /// For a path inside an archive.
    pub fn describe(&self, path: &Path) -> io::Result<Metadata> {
        if let Some(file) = self.files.get(path) {
            Ok(file.metadata())
        } else if self.folders.contains_key(path) {
            Ok(Metadata::public(FileKind::Folder, 0))
        } else {
            Err(io::ErrorKind::NotFound.into())
        }
    }
}
