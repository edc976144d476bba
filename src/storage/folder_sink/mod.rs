//! A folder as a sink: locked, and with a journal. Files grow in its work folder, and get their
//! names when they are whole.

mod as_sink;
mod health;
pub mod journal;
mod seal;

use std::collections::{BTreeSet, HashMap, HashSet};
use std::io;
use std::path::Path;
use std::sync::{Arc, Mutex, OnceLock};

use crate::finding::{Finding, Rule, words};
use crate::storage::window::starts_with;
use crate::storage::work_folder::{self, WorkFile, WorkFileKind};
use crate::storage::{
    FileWriter, LockedFolder, Mount, Sink, SinkFaults, Storage, Tree, VolumeSink, locked,
};
use crate::value::RelPath;
pub use health::SpoiledMounts;
use journal::{Journal, JournalJob, JournalState, Record};
use seal::Prepared;

pub struct FolderSink {
    pub root: Arc<Path>,
    /// As it was when the lock was taken.
    pub mount: Mount,
    /// An earlier run has left its work folder here.
    pub is_resumed: bool,
    folder: Box<dyn LockedFolder>,
    log: Mutex<OpenJournal>,
    prepared: OnceLock<Prepared>,
    spoiled_mounts: SpoiledMounts,
    made_folders: Mutex<HashSet<RelPath>>,
    naming: Mutex<()>,
    failure: OnceLock<Finding>,
}

/// The journal, as it is being written.
struct OpenJournal {
    file: Option<Box<dyn FileWriter>>,
    length: u64,
    state: JournalState,
    /// The file system's errors that are older than the work here.
    old_errors: u64,
}

impl FolderSink {
    /// Takes the lock, and writes nothing.
    pub fn lock(
        storage: &dyn Storage,
        root: &Path,
        spoiled_mounts: &SpoiledMounts,
    ) -> Result<Self, Finding> {
        let shown = root.display();
        let folder = storage.lock(root).map_err(|error| match error.kind() {
            io::ErrorKind::WouldBlock => {
                Rule::TargetBusy.says(words!("another run is writing to {}", shown)).at(&shown)
            }
            io::ErrorKind::NotADirectory => Finding::not_a_folder(root),
            _ => Finding::io("open", root, &error),
        })?;
        let mount = storage.measure(root).map_err(|error| Finding::io("measure", root, &error))?;
        let log = OpenJournal {
            file: None,
            length: 0,
            state: JournalState::default(),
            old_errors: mount.errors,
        };
        Ok(Self {
            root: root.into(),
            mount,
            is_resumed: work_folder::exists(storage, root)?,
            folder,
            log: Mutex::new(log),
            prepared: OnceLock::new(),
            spoiled_mounts: spoiled_mounts.clone(),
            made_folders: Mutex::default(),
            naming: Mutex::default(),
            failure: OnceLock::new(),
        })
    }

    /// Makes a target that was not there a moment ago, unless another run has been quicker.
    pub fn create(
        storage: &dyn Storage,
        root: &Path,
        spoiled_mounts: &SpoiledMounts,
    ) -> Result<Self, Finding> {
        storage.create_root(root).map_err(|error| Finding::io("create", root, &error))?;
        let sink = Self::lock(storage, root, spoiled_mounts)?;
        if sink.tree().list(root).is_ok_and(|entries| !entries.is_empty()) {
            return Err(Rule::TargetBusy
                .says(words!("another run has just written to {}", root.display()))
                .at(root.display()));
        }
        Ok(sink)
    }

    /// The tree that the target lies in.
    pub fn tree(&self) -> &dyn Tree {
        self.folder.tree()
    }

    pub fn state(&self) -> JournalState {
        locked(&self.log).state.clone()
    }

    /// Takes up what an earlier run recorded, and writes nothing.
    pub fn adopt<J>(&self, journal: Journal<J>) -> J {
        let old_errors = journal.file_system_errors.min(self.mount.errors);
        *locked(&self.log) =
            OpenJournal { file: None, length: journal.length, state: journal.state, old_errors };
        journal.job
    }

    /// Starts the journal unless one was adopted. Of the files that were in flight, it keeps those
    /// that can still become one of `planned`, which gives names and lengths.
    pub fn start(&self, job: &impl JournalJob, planned: &[(&RelPath, u64)]) -> Result<(), Finding> {
        let work = work_folder::path();
        let path = work_folder::journal();
        self.folder.make_folder(&work).map_err(self.fault("create", &work))?;
        let is_new = locked(&self.log).length == 0;
        self.clear_work_folder(if is_new { &[] } else { planned })?;
        if self.is_resumed && self.mount.can_lose_blocks {
            self.drop_newest_blocks()?;
        }
        let mut log = locked(&self.log);
        if is_new {
            let head = journal::head(job, log.old_errors).map_err(self.fault("write", &path))?;
            let part = self.write_part(&path, &head)?;
            self.folder.rename(&part, &path).map_err(self.fault("rename", &path))?;
            log.length = head.len() as u64;
        }
        log.file = Some(self.folder.writer(&path).map_err(self.fault("open", &path))?);
        self.sync_folders(&BTreeSet::from([work]))
    }

    fn clear_work_folder(&self, planned: &[(&RelPath, u64)]) -> Result<(), Finding> {
        let by_part: HashMap<RelPath, (&RelPath, u64)> = planned
            .iter()
            .map(|&(name, length)| (work_folder::part(name), (name, length)))
            .collect();
        for file in self.work_files()? {
            let can_go_on = by_part.get(&file.path).is_some_and(|&(name, length)| {
                self.length_of(&file.path).is_some_and(|begun| begun <= length)
                    && self.length_of(name).is_none()
            });
            if matches!(file.kind, WorkFileKind::Part | WorkFileKind::Litter) && !can_go_on {
                self.remove(&file.path)?;
            }
        }
        Ok(())
    }

    fn work_files(&self) -> Result<Vec<WorkFile>, Finding> {
        work_folder::list(self.tree(), &self.root).map_err(self.fault("list", &work_folder::path()))
    }

    /// Records are not synced one by one: a lost one costs a check or a copy, never a wrong result.
    /// One that says nothing new is not written, so that reruns do not outgrow the journal's room.
    pub fn record(&self, records: impl IntoIterator<Item = Record>) -> Result<(), Finding> {
        let log = &mut *locked(&self.log);
        let records: Vec<Record> = records.into_iter().filter(|it| !log.state.has(it)).collect();
        if records.is_empty() {
            return Ok(());
        }
        let append = || {
            let lines = journal::lines(&records)?;
            log.file.as_ref().ok_or(io::ErrorKind::NotFound)?.write_at(&lines, log.length)?;
            Ok(lines.len() as u64)
        };
        log.length += append().map_err(self.fault("write", &work_folder::journal()))?;
        for record in records {
            log.state.apply(record);
        }
        Ok(())
    }

    /// Makes the records durable, and the files in the work folder that they speak of.
    pub fn checkpoint(&self) -> Result<(), Finding> {
        if let Some(file) = &locked(&self.log).file {
            self.sync_file(&**file).map_err(self.fault("sync", &work_folder::journal()))?;
        }
        self.sync_folders(&BTreeSet::from([work_folder::path()]))
    }

    pub fn rename(&self, from: &RelPath, to: &RelPath) -> Result<(), Finding> {
        self.make_folders_for(to)?;
        self.folder.rename(from, to).map_err(self.fault("name", to))
    }

    fn make_folders_for(&self, file: &RelPath) -> Result<(), Finding> {
        let mut made = locked(&self.made_folders);
        for folder in file.folders() {
            if !made.contains(&folder) {
                self.folder.make_folder(&folder).map_err(self.fault("create", &folder))?;
                made.insert(folder);
            }
        }
        Ok(())
    }

    pub fn remove(&self, file: &RelPath) -> Result<(), Finding> {
        match self.folder.remove_file(file) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(()),
            other => other.map_err(self.fault("remove", file)),
        }
    }

    /// Documents are small, so they are read back even with `--no-readback`.
    fn write_part(&self, name: &RelPath, bytes: &[u8]) -> Result<RelPath, Finding> {
        let part = work_folder::part(name);
        let write_and_compare = || {
            let file = self.folder.writer(&part)?;
            file.write_at(bytes, 0)?;
            self.sync_file(&*file)?;
            starts_with(self.folder.reader(&part)?, bytes)
        };
        if write_and_compare().map_err(self.fault("write", name))? {
            Ok(part)
        } else {
            Err(self.readback_mismatch(name))
        }
    }

    /// Makes the entries of these folders and of the root durable.
    fn sync_folders(&self, folders: &BTreeSet<RelPath>) -> Result<(), Finding> {
        self.sync(self.mount.can_lose_blocks, folders)
    }

    /// Syncs the whole file system. Network and FUSE file systems heed only a sync of each folder,
    /// so these and the root get one too; that also flushes the drive's cache.
    fn sync_everything(&self, folders: &BTreeSet<RelPath>) -> Result<(), Finding> {
        self.sync(true, folders)
    }

    fn sync(&self, file_system_first: bool, folders: &BTreeSet<RelPath>) -> Result<(), Finding> {
        let fault = |error| Finding::io("sync", &self.root, &error);
        if file_system_first {
            self.folder.sync_file_system().map_err(fault)?;
        }
        for folder in folders.iter().rev() {
            self.folder.sync(Some(folder)).map_err(fault)?;
        }
        self.folder.sync(None).map_err(fault)
    }
}
