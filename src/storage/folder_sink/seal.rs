//! The last steps of a volume in a folder. Its maps wait in the work folder until its files are
//! proven, and then get their names.

use std::collections::BTreeSet;

use super::FolderSink;
use super::journal::Record;
use crate::finding::{Finding, Rule, words};
use crate::storage::window::starts_with;
use crate::storage::work_folder::{self, WorkFileKind};
use crate::storage::{MapNaming, SinkFaults, VolumeSink, locked};
use crate::value::{NamedBytes, RelPath};

/// A volume that lacks only the names of its maps.
pub struct Prepared {
    /// They have their names.
    documents: Vec<NamedBytes>,
    /// They wait in the work folder.
    maps: Vec<NamedBytes>,
    /// Every folder that holds a file of the volume.
    pub(super) folders: BTreeSet<RelPath>,
}

impl Prepared {
    pub(super) fn check_documents(&self, sink: &FolderSink) -> Result<(), Finding> {
        let named = self.documents.iter().map(|(name, bytes)| (name.clone(), name, bytes));
        let waiting = self.maps.iter().map(|(name, bytes)| (work_folder::part(name), name, bytes));
        for (file, name, bytes) in named.chain(waiting) {
            let is_intact = sink.folder.reader(&file).and_then(|file| starts_with(file, bytes));
            if !is_intact.map_err(sink.fault("read back", name))? {
                return Err(sink.spoiled(name));
            }
        }
        Ok(())
    }

    pub(super) fn name_maps(&self, sink: &FolderSink) -> Result<MapNaming, Finding> {
        sink.check_file_system()?;
        let mut naming = MapNaming::Harmless;
        for (name, _) in &self.maps {
            let folder_size = || {
                sink.folder.folder_size(name.parent().as_ref()).map_err(sink.fault("name", name))
            };
            let before = folder_size()?;
            sink.rename(&work_folder::part(name), name)?;
            if sink.mount.can_lose_blocks && folder_size()? > before {
                naming = MapNaming::TookABlock;
            }
        }
        Ok(naming)
    }

    pub(super) fn take_back_maps(&self, sink: &FolderSink) -> Result<(), Finding> {
        for (name, _) in &self.maps {
            let part = work_folder::part(name);
            if sink.find(&part)?.is_none() {
                sink.rename(name, &part)?;
            }
        }
        sink.sync_everything(&self.folders)
    }
}

impl FolderSink {
    /// Writes `documents` under their names, and `maps` in the work folder.
    pub(super) fn write_documents(
        &self,
        files: &[&RelPath],
        documents: Vec<NamedBytes>,
        maps: Vec<NamedBytes>,
    ) -> Result<(), Finding> {
        let names = || documents.iter().chain(&maps).map(|(name, _)| name);
        for name in names() {
            let file = name.under(&self.root);
            if self.find(name)?.is_some() {
                let message = words!("{} is in the way, and we did not write it", file.display());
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
        let mut folders: BTreeSet<RelPath> = files.iter().flat_map(|file| file.folders()).collect();
        folders.extend(names().flat_map(RelPath::folders));
        self.prepared.get_or_init(|| Prepared { documents, maps, folders });
        self.sync_prepared()
    }

    /// Makes the maps durable and removes the work folder.
    pub(super) fn close_work_folder(&self) -> Result<(), Finding> {
        if let Some(prepared) = self.prepared.get() {
            self.sync_folders(
                &prepared.maps.iter().flat_map(|(name, _)| name.folders()).collect(),
            )?;
        }
        if work_folder::exists(self.tree(), &self.root)? {
            self.remove_work_folder()?;
        }
        self.sync_everything(&BTreeSet::new())?;
        self.check_file_system()
    }

    /// The folder stays if someone has put a file of their own in it.
    fn remove_work_folder(&self) -> Result<(), Finding> {
        locked(&self.log).file = None;
        let files = self.work_files()?;
        let (staged, others): (Vec<_>, Vec<_>) =
            files.iter().partition(|it| it.kind == WorkFileKind::Staged);
        for file in others {
            if matches!(file.kind, WorkFileKind::Part | WorkFileKind::Litter) {
                self.remove(&file.path)?;
            }
        }
        self.remove(&work_folder::journal())?;
        // While there is a journal, a rerun needs what is staged, such as the PKLs of parts.
        if !staged.is_empty() {
            self.sync_folders(&BTreeSet::from([work_folder::path()]))?;
        }
        for file in staged {
            self.remove(&file.path)?;
        }
        let work = work_folder::path();
        match self.folder.remove_folder(&work) {
            Err(error) if error.kind() == std::io::ErrorKind::DirectoryNotEmpty => {
                self.sync_folders(&BTreeSet::from([work]))
            }
            other => other.map_err(self.fault("remove", &work)),
        }
    }

    /// Takes back the documents of a run that stopped while it was sealing, the maps first, so
    /// that the volume does not look finished while its files are in question.
    pub fn unseal(&self, documents: &[RelPath]) -> Result<(), Finding> {
        for document in documents.iter().rev() {
            if self.has_placed(document) && self.find(document)?.is_some() {
                self.remove(document)?;
                self.sync_folders(&document.folders().collect())?;
            }
        }
        Ok(())
    }
}
