//! Finds the file that a subtitle file means by a font or an image.

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use crate::finding::Finding;
use crate::storage::{Entry, FileKind, Tree};
use crate::value::{AssetId, RelPath, is_litter};

/// The files in a subtitle file's folder and, when those do not do, in its subfolders.
pub struct Neighbours<'a> {
    tree: &'a dyn Tree,
    folder: &'a Path,
    by_id: HashMap<AssetId, PathBuf>,
    fonts: Vec<PathBuf>,
    fonts_with_ids: Vec<PathBuf>,
    unlisted_folders: Vec<PathBuf>,
}

impl<'a> Neighbours<'a> {
    pub fn of(folder: &'a Path, tree: &'a dyn Tree) -> Result<Self, Finding> {
        let (by_id, fonts, fonts_with_ids, unlisted_folders) = Default::default();
        let mut neighbours = Self { tree, folder, by_id, fonts, fonts_with_ids, unlisted_folders };
        neighbours.unlisted_folders = neighbours.add(tree.entries(folder)?);
        Ok(neighbours)
    }

    /// Gives the folders among them.
    fn add(&mut self, entries: Vec<Entry>) -> Vec<PathBuf> {
        let mut folders = Vec::new();
        for Entry { name, path, kind } in entries.into_iter().filter(|it| !is_litter(&it.name)) {
            let ending = RelPath::named(&name).extension();
            let is_font = kind != FileKind::Folder && ["ttf", "otf"].contains(&ending.as_str());
            if kind == FileKind::Folder {
                folders.push(path);
            } else if let Some(id) = AssetId::find_in(&name).filter(|_| ending != "xml") {
                self.fonts_with_ids.extend(is_font.then(|| path.clone()));
                self.by_id.entry(id).or_insert(path);
            } else if is_font {
                self.fonts.push(path);
            }
        }
        folders
    }

    /// A reference is a UUID or, against the standard, a path.
    pub fn named_by(&mut self, reference: &str) -> Option<PathBuf> {
        let Ok(id) = reference.parse() else {
            let path = reference.replace('\\', "/").parse::<RelPath>().ok()?.under(self.folder);
            return self.tree.is_file(&path).then_some(path);
        };
        while !self.by_id.contains_key(&id) {
            // A subfolder that cannot be listed is as good as one without the file.
            let entries = self.tree.entries(&self.unlisted_folders.pop()?).unwrap_or_default();
            self.add(entries);
        }
        self.by_id.get(&id).cloned()
    }

    /// One that is named by a UUID is likely another file's, and counts only if there is no other.
    pub fn only_font(&self) -> Option<PathBuf> {
        match (&self.fonts[..], &self.fonts_with_ids[..]) {
            ([only], _) | ([], [only]) => Some(only.clone()),
            _ => None,
        }
    }
}
