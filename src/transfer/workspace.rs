//! A locked target. Files grow in its work folder and get their names only when they are whole,
//! and the map gets its name last.

use std::collections::BTreeSet;
use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, OnceLock};
use std::{fs, io};

use serde::Serialize;

use super::block::Pool;
use super::journal::{self, Journal, Record, State};
use super::{Engine, locked};
use crate::drive::{self, Device, Folder, Writer};
use crate::finding::{Finding, Rule};
use crate::value::{AssetId, NamedBytes, RelPath, WORK_FOLDER};

const PART: &str = "part";
const STAGED: &str = "asset";

pub struct Workspace {
    pub root: Arc<Path>,
    pub(super) device: Device,
    pub(super) folder: Box<dyn Folder>,
    log: Mutex<Log>,
    parts: AtomicU64,
    failure: OnceLock<Finding>,
}

#[derive(Default)]
struct Log {
    file: Option<Box<dyn Writer>>,
    length: u64,
    state: State,
}

fn work_folder() -> RelPath {
    RelPath::named(WORK_FOLDER)
}

fn work_file(name: &str) -> RelPath {
    RelPath::named(name).inside(Some(&work_folder()))
}

impl Workspace {
    /// Takes the lock, and writes nothing.
    pub fn lock(engine: &Engine, root: &Path) -> Result<Self, Finding> {
        let shown = root.display();
        let folder = engine.storage.lock(root).map_err(|error| match error.kind() {
            io::ErrorKind::WouldBlock => {
                Rule::TargetBusy.says(format!("another run is writing to {shown}")).at(&shown)
            }
            io::ErrorKind::NotADirectory => Finding::not_a_folder(root),
            _ => Finding::io("open", root, &error),
        })?;
        let (log, parts, failure) = Default::default();
        Ok(Self { root: root.into(), device: drive::probe(root), folder, log, parts, failure })
    }

    /// Makes a target that was not there a moment ago, unless another run has been quicker.
    pub fn create(engine: &Engine, root: &Path) -> Result<Self, Finding> {
        engine.storage.create_root(root).map_err(|error| Finding::io("create", root, &error))?;
        let workspace = Self::lock(engine, root)?;
        if fs::read_dir(root).is_ok_and(|mut entries| entries.next().is_some()) {
            return Err(Rule::TargetBusy
                .says(format!("another run has just written to {}", root.display()))
                .at(root.display()));
        }
        Ok(workspace)
    }

    /// The first fault. After it, nothing more is done to this target.
    pub fn failure(&self) -> Option<&Finding> {
        self.failure.get()
    }

    pub fn fail(&self, fault: Finding) {
        self.failure.get_or_init(|| fault);
    }

    /// Runs `step` unless the target has failed, and keeps its fault.
    pub fn attempt<T>(&self, step: impl FnOnce() -> Result<T, Finding>) -> Option<T> {
        self.failure().is_none().then(step)?.map_err(|fault| self.fail(fault)).ok()
    }

    pub(super) fn fault(&self, action: &str, path: &RelPath) -> impl Fn(io::Error) -> Finding {
        move |error| Finding::io(action, &path.under(&self.root), &error)
    }

    pub(super) fn readback_mismatch(&self, name: &RelPath) -> Finding {
        let file = name.under(&self.root);
        Rule::ReadbackMismatch
            .says(format!("{} reads back differently than it was written", file.display()))
            .at(name)
    }

    pub(super) fn new_part(&self) -> RelPath {
        work_file(&format!("{}.{PART}", self.parts.fetch_add(1, Ordering::Relaxed)))
    }

    /// Where an asset is joined.
    pub fn staged(asset: AssetId) -> RelPath {
        work_file(&format!("{}.{STAGED}", asset.bare()))
    }

    pub fn state(&self) -> State {
        locked(&self.log).state.clone()
    }

    /// Takes up what an earlier run recorded, and writes nothing.
    pub fn adopt<J>(&self, journal: Journal<J>) -> J {
        *locked(&self.log) = Log { file: None, length: journal.length, state: journal.state };
        journal.job
    }

    /// Starts the journal unless one was adopted, and clears away half-written files.
    pub fn start(&self, job: &impl Serialize) -> Result<(), Finding> {
        let (work, path) = (work_folder(), journal::path());
        self.folder.make_folder(&work).map_err(self.fault("create", &work))?;
        self.remove_work_files(&[PART])?;
        let mut log = locked(&self.log);
        if log.length == 0 {
            let head = journal::head(job).map_err(self.fault("write", &path))?;
            let part = self.write_part(&path, &head)?;
            self.folder.rename(&part, &path).map_err(self.fault("rename", &path))?;
            log.length = head.len() as u64;
        }
        log.file = Some(self.folder.writer(&path).map_err(self.fault("open", &path))?);
        self.sync_folders([&path])
    }

    /// Records are not synced one by one: a lost one costs a check or a copy, never a wrong result.
    pub fn record(&self, record: Record) -> Result<(), Finding> {
        let log = &mut *locked(&self.log);
        let append = || {
            let line = journal::line(&record)?;
            log.file.as_ref().ok_or(io::ErrorKind::NotFound)?.write_at(&line, log.length)?;
            Ok(line.len() as u64)
        };
        log.length += append().map_err(self.fault("write", &journal::path()))?;
        log.state.apply(record);
        Ok(())
    }

    /// Makes the records and the work folder's entries durable.
    pub fn checkpoint(&self) -> Result<(), Finding> {
        let path = journal::path();
        locked(&self.log)
            .file
            .as_ref()
            .map_or(Ok(()), |file| file.sync())
            .map_err(self.fault("sync", &path))?;
        self.sync_folders([&path])
    }

    pub(super) fn keep(&self, part: &RelPath, name: &RelPath) -> Result<(), Finding> {
        self.record(Record::Placed(name.clone()))?;
        self.rename(part, name)
    }

    pub fn rename(&self, from: &RelPath, to: &RelPath) -> Result<(), Finding> {
        to.folders().try_for_each(|folder| {
            self.folder.make_folder(&folder).map_err(self.fault("create", &folder))
        })?;
        self.folder.rename(from, to).map_err(self.fault("name", to))
    }

    pub fn remove(&self, file: &RelPath) -> Result<(), Finding> {
        match self.folder.remove_file(file) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(()),
            other => other.map_err(self.fault("remove", file)),
        }
    }

    /// Takes back the documents of a run that stopped while it was sealing, the maps first, so
    /// that the volume does not look finished while its files are in question.
    pub fn unseal(&self, documents: &[RelPath]) -> Result<(), Finding> {
        let placed = self.state().placed;
        for document in documents
            .iter()
            .rev()
            .filter(|name| placed.contains(name) && name.under(&self.root).exists())
        {
            self.remove(document)?;
            self.sync_folders([document])?;
        }
        Ok(())
    }

    /// Writes `documents`, then `maps` once all else is durable, and removes the work folder.
    pub fn seal<'p>(
        &self,
        files: impl IntoIterator<Item = &'p RelPath>,
        documents: &'p [NamedBytes],
        maps: &[NamedBytes],
    ) -> Result<(), Finding> {
        let names = || documents.iter().chain(maps).map(|(name, _)| name);
        if let Some(taken) =
            names().map(|name| name.under(&self.root)).find(|file| file.symlink_metadata().is_ok())
        {
            let taken = taken.display();
            return Err(Rule::TargetOccupied
                .says(format!("{taken} is in the way, and we did not write it"))
                .at(taken));
        }
        names().try_for_each(|name| self.record(Record::Placed(name.clone())))?;
        self.checkpoint()?;
        let place = |(name, bytes): &NamedBytes| self.rename(&self.write_part(name, bytes)?, name);
        documents.iter().try_for_each(place)?;
        self.sync_folders(files.into_iter().chain(documents.iter().map(|(name, _)| name)))?;
        maps.iter().try_for_each(place)?;
        self.sync_folders(maps.iter().map(|(name, _)| name))?;
        self.tidy()
    }

    /// Removes the work folder, if there is one.
    pub fn tidy(&self) -> Result<(), Finding> {
        let work = work_folder();
        if !work.under(&self.root).exists() {
            return Ok(());
        }
        locked(&self.log).file = None;
        self.remove_work_files(&[PART, STAGED])?;
        self.remove(&journal::path())?;
        self.folder.remove_folder(&work).map_err(self.fault("remove", &work))?;
        self.sync_folders([&work])
    }

    /// Frees the room of files that were in flight. It is tried even after a fault, as a full
    /// disk needs it most; what stays is cleared by the next run.
    pub fn drop_parts(&self) {
        let _ = self.remove_work_files(&[PART]);
    }

    fn remove_work_files(&self, endings: &[&str]) -> Result<(), Finding> {
        let work = work_folder();
        for entry in fs::read_dir(work.under(&self.root)).map_err(self.fault("list", &work))? {
            let file =
                work_file(&entry.map_err(self.fault("list", &work))?.file_name().to_string_lossy());
            if endings.contains(&file.extension().as_str()) {
                self.remove(&file)?;
            }
        }
        Ok(())
    }

    /// Documents are small, so they are read back even with `--no-readback`.
    fn write_part(&self, name: &RelPath, bytes: &[u8]) -> Result<RelPath, Finding> {
        let part = self.new_part();
        let write_and_compare = || -> io::Result<bool> {
            let file = self.folder.writer(&part)?;
            file.write_at(bytes, 0)?;
            file.sync()?;
            let (pool, mut reader) = (Pool::new(1 << 20), self.folder.reader(&part)?);
            for (number, block) in bytes.chunks(pool.block_size).enumerate() {
                let start = (number * pool.block_size) as u64;
                if pool.read(&mut *reader, &(start..start + block.len() as u64))?.bytes() != block {
                    return Ok(false);
                }
            }
            Ok(true)
        };
        if write_and_compare().map_err(self.fault("write", name))? {
            Ok(part)
        } else {
            Err(self.readback_mismatch(name))
        }
    }

    /// Syncs the root and every folder above these files.
    fn sync_folders<'p>(
        &self,
        files: impl IntoIterator<Item = &'p RelPath>,
    ) -> Result<(), Finding> {
        let folders: BTreeSet<RelPath> = files.into_iter().flat_map(RelPath::folders).collect();
        let mut innermost_first = folders.iter().rev().map(Some).chain([None]);
        innermost_first
            .try_for_each(|folder| self.folder.sync(folder))
            .map_err(|error| Finding::io("sync", &self.root, &error))
    }
}
