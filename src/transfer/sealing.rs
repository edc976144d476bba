//! The last steps of a volume, in the order that makes a map mean a sound volume: write all that
//! is left to write, prove the files, and only then give the map its name.
//!
//! The proof comes after the last write because a file system that was cut off may give the blocks
//! of one file to another. Then any write can spoil a file that was right a moment ago.

use std::collections::BTreeSet;

use super::journal::Record;
use super::{Engine, FolderSink, locked};
use crate::finding::{Finding, Rule};
use crate::storage::work_folder::{self, WorkFileKind};
use crate::value::{NamedBytes, RelPath};

/// A volume that lacks only the names of its maps.
pub struct Prepared {
    /// They have their names.
    documents: Vec<NamedBytes>,
    /// They wait in the work folder.
    maps: Vec<NamedBytes>,
    /// Every folder that holds a file of the volume.
    folders: BTreeSet<RelPath>,
}

/// Finishes the targets that `prove` vouches for, and gives those that are finished then. Each was
/// prepared, or had its map before this run. `prove` may be called twice.
pub fn seal<'w>(
    engine: &Engine,
    mut prove: impl FnMut() -> Vec<&'w FolderSink>,
) -> Vec<&'w FolderSink> {
    let mut prove = || {
        let proven = prove();
        for sink in &proven {
            sink.attempt(|| sink.check_documents(engine));
        }
        proven
    };
    let mut proven = prove();
    let mut has_grown = false;
    for sink in &proven {
        has_grown |= sink.attempt(|| sink.name_maps(engine)) == Some(Folders::Grown);
    }
    if has_grown {
        // A folder has taken a block for a map's name, and that may have been a file's block. It
        // keeps the block, so the second naming takes none.
        for sink in &proven {
            if let Err(fault) = sink.take_back_maps() {
                sink.fail(fault);
            }
        }
        proven = prove();
        for sink in &proven {
            sink.attempt(|| sink.name_maps(engine));
        }
    }
    proven.retain(|sink| sink.attempt(|| sink.finish(engine)).is_some());
    proven
}

/// What naming the maps did to the folders that they are in, where that can do harm.
#[derive(PartialEq)]
enum Folders {
    AsBefore,
    Grown,
}

impl FolderSink {
    /// Writes all that the volume lacks: `documents` under their names, `maps` in the work folder.
    /// `files` are those that it has already.
    pub fn prepare<'p>(
        &self,
        files: impl IntoIterator<Item = &'p RelPath>,
        documents: Vec<NamedBytes>,
        maps: Vec<NamedBytes>,
    ) -> Result<(), Finding> {
        let names = || documents.iter().chain(&maps).map(|(name, _)| name);
        for name in names() {
            let file = name.under(&self.root);
            if self.tree().is_taken(&file) {
                let message = format!("{} is in the way, and we did not write it", file.display());
                return Err(Rule::TargetOccupied.says(message).at(file.display()));
            }
        }
        self.record(names().cloned().map(Record::Placed))?;
        self.checkpoint()?;
        for (name, bytes) in &documents {
            self.rename(&self.write_part(name, bytes)?, name)?;
        }
        for (name, bytes) in &maps {
            self.write_part(name, bytes)?;
            self.make_folders_for(name)?;
        }
        let mut folders: BTreeSet<RelPath> = files.into_iter().flat_map(RelPath::folders).collect();
        folders.extend(names().flat_map(RelPath::folders));
        self.prepared.get_or_init(|| Prepared { documents, maps, folders });
        self.sync_prepared()
    }

    /// Makes the whole volume durable. It has to follow any write after `prepare`.
    pub fn sync_prepared(&self) -> Result<(), Finding> {
        self.prepared.get().map_or(Ok(()), |prepared| self.sync_everything(&prepared.folders))
    }

    fn name_maps(&self, engine: &Engine) -> Result<Folders, Finding> {
        let Some(prepared) = self.prepared.get() else { return Ok(Folders::AsBefore) };
        self.check_file_system(engine)?;
        let mut folders = Folders::AsBefore;
        for (name, _) in &prepared.maps {
            let size = || {
                self.folder.folder_size(name.parent().as_ref()).map_err(self.fault("name", name))
            };
            let before = size()?;
            self.rename(&work_folder::part(name), name)?;
            if self.mount.can_lose_blocks && size()? > before {
                folders = Folders::Grown;
            }
        }
        Ok(folders)
    }

    fn check_documents(&self, engine: &Engine) -> Result<(), Finding> {
        let Some(prepared) = self.prepared.get() else { return Ok(()) };
        let named = prepared.documents.iter().map(|(name, bytes)| (name.clone(), name, bytes));
        let waiting =
            prepared.maps.iter().map(|(name, bytes)| (work_folder::part(name), name, bytes));
        for (file, name, bytes) in named.chain(waiting) {
            if !self.holds(&file, bytes).map_err(self.fault("read back", name))? {
                return Err(self.spoiled(engine, name));
            }
        }
        Ok(())
    }

    fn take_back_maps(&self) -> Result<(), Finding> {
        let Some(prepared) = self.prepared.get() else { return Ok(()) };
        for (name, _) in &prepared.maps {
            let part = work_folder::part(name);
            if self.length_of(&part).is_none() {
                self.rename(name, &part)?;
            }
        }
        self.sync_prepared()
    }

    /// Makes the maps durable and removes the work folder.
    fn finish(&self, engine: &Engine) -> Result<(), Finding> {
        if let Some(prepared) = self.prepared.get() {
            self.sync_folders(
                &prepared.maps.iter().flat_map(|(name, _)| name.folders()).collect(),
            )?;
        }
        if work_folder::exists(self.tree(), &self.root) {
            self.remove_work_folder()?;
        }
        self.sync_everything(&BTreeSet::new())?;
        self.check_file_system(engine)
    }

    /// The folder stays if someone has put a file of their own in it.
    fn remove_work_folder(&self) -> Result<(), Finding> {
        locked(&self.log).file = None;
        let files = self.work_files()?;
        for file in &files {
            if matches!(file.kind, WorkFileKind::Part | WorkFileKind::Staged | WorkFileKind::Litter)
            {
                self.remove(&file.path)?;
            }
        }
        self.remove(&work_folder::journal())?;
        let work = work_folder::path();
        match self.folder.remove_folder(&work) {
            Err(error) if error.kind() == std::io::ErrorKind::DirectoryNotEmpty => {
                self.sync_folders(&BTreeSet::from([work]))
            }
            other => other.map_err(self.fault("remove", &work)),
        }
    }

    /// What is to be said of a volume once it is finished.
    pub fn closing_findings(&self) -> Vec<Finding> {
        let mut findings = Vec::from_iter(self.fsck_advice());
        if work_folder::exists(self.tree(), &self.root) {
            let work = work_folder::path();
            let message = format!(
                "{} stays, as it holds something that we did not write",
                work.under(&self.root).display()
            );
            findings.push(Rule::FileStray.says(message).at(work));
        }
        findings
    }

    /// Takes back the documents of a run that stopped while it was sealing, the maps first, so
    /// that the volume does not look finished while its files are in question.
    pub fn unseal(&self, documents: &[RelPath]) -> Result<(), Finding> {
        for document in documents.iter().rev() {
            if self.has_placed(document) && self.tree().exists(&document.under(&self.root)) {
                self.remove(document)?;
                self.sync_folders(&document.folders().collect())?;
            }
        }
        Ok(())
    }
}
