//! The real disk behind a layer that fails on cue, and that knows what a power cut would lose.
//! It can also pass for another kind of mount.

use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};
use std::{fs, io};

use super::medium::MediumWrite;
use crate::storage::{
    ByteSource, Caching, Disk, DiskFacts, DriveLock, Entry, FileReader, FileWriter, LockedFolder,
    Medium, Metadata, Mount, RawDrive, Storage, Tree,
};
use crate::value::RelPath;

/// Steps are all writes, syncs, renames, removals and creations, counted from 0.
#[derive(Clone, Debug)]
pub enum Fault {
    None,
    /// This step fails.
    Once(usize),
    /// This step and all after it fail.
    From(usize),
    /// All fails once this file has taken this many writes. A large file is synced behind its
    /// writes, so the number of such a step differs from run to run.
    AfterWrites(PathBuf, usize),
    /// If this step is a write, a bit of it is flipped.
    Corrupt(usize),
    /// Everything below this folder fails once it has taken this many steps.
    Unplug(PathBuf, usize),
    /// This look fails. Looks are all listings, descriptions and reads of documents below this
    /// folder, counted from 0.
    Look(PathBuf, usize),
    /// Files of this name end after their first block.
    Shorten(&'static str),
    /// This step is given a block of the nth file below this folder, as on an ext2 drive whose
    /// bitmaps were lost.
    ReuseBlock {
        step: usize,
        below: PathBuf,
        nth: usize,
    },
    /// The first naming of a map makes its folder grow, by a block of this file.
    GrowFolder(PathBuf),
    /// A disk has only this size, and what is written beyond it lands at its start again.
    WrapAround(u64),
    /// The system keeps the old partitions of a disk.
    StaleTable,
}

#[derive(Default)]
pub struct Log {
    pub steps: usize,
    pub looks: usize,
    /// Each step's kind and file.
    pub trace: Vec<(&'static str, PathBuf)>,
    /// From the source, and in checks and proofs.
    pub bytes_read: u64,
    pub bytes_written: u64,
    /// Something has changed since the whole file system was last synced. Syncing a file or a
    /// folder does not clear this, as on ext2.
    pub has_stale_bitmaps: bool,
    /// A single file or folder was synced while the bitmaps were stale. That is how ext2 comes to
    /// take a file's blocks for free.
    pub has_synced_ahead_of_bitmaps: bool,
    /// A block was given to a second owner.
    pub has_reused_block: bool,
    unsynced_data: Vec<(Arc<fs::File>, Range<u64>)>,
    unsynced_names: Vec<(PathBuf, PathBuf)>,
    /// Every write to a disk or an image.
    pub(super) medium_writes: Vec<MediumWrite>,
}

type Disguise = Arc<dyn Fn(&Path, &mut Mount) + Send + Sync>;

#[derive(Clone)]
pub struct Faulty {
    pub(super) fault: Fault,
    disguise: Disguise,
    state_folder: Option<PathBuf>,
    /// Files that pass for disks.
    pub posed_disks: Arc<Mutex<Vec<DiskFacts>>>,
    pub log: Arc<Mutex<Log>>,
}

impl Faulty {
    pub fn new(fault: Fault) -> Self {
        let (posed_disks, log) = Default::default();
        Self { fault, disguise: Arc::new(|_, _| ()), state_folder: None, posed_disks, log }
    }

    /// Lets `disguise` change what is said of each folder's mount.
    pub fn posing(self, disguise: impl Fn(&Path, &mut Mount) + Send + Sync + 'static) -> Self {
        Self { disguise: Arc::new(disguise), ..self }
    }

    pub fn with_state_folder(self, folder: PathBuf) -> Self {
        Self { state_folder: Some(folder), ..self }
    }

    /// True when the step is to be corrupted.
    pub(super) fn step(&self, kind: &'static str, file: &Path) -> io::Result<bool> {
        let mut log = self.log.lock().unwrap();
        let step = log.steps;
        log.steps += 1;
        log.trace.push((kind, file.to_owned()));
        log.has_stale_bitmaps |= !kind.starts_with("sync");
        log.has_synced_ahead_of_bitmaps |= kind == "sync" && log.has_stale_bitmaps;
        let victim = match &self.fault {
            Fault::ReuseBlock { step: at, below, nth } if step == *at => {
                files_below(below).into_iter().nth(*nth)
            }
            Fault::GrowFolder(victim) if kind == "rename" && file.ends_with("ASSETMAP") => {
                Some(victim.clone()).filter(|_| !log.has_reused_block)
            }
            _ => None,
        };
        if let Some(victim) = victim {
            spoil(&victim, 0);
            log.has_reused_block = true;
        }
        let fails = match &self.fault {
            Fault::Once(at) => step == *at,
            Fault::From(at) => step >= *at,
            Fault::AfterWrites(victim, after) => {
                let writes = log.trace.iter().filter(|(kind, it)| *kind == "write" && it == victim);
                writes.count() > *after
            }
            Fault::Unplug(root, after) => {
                file.starts_with(root)
                    && log.trace.iter().filter(|(_, it)| it.starts_with(root)).count() > *after
            }
            _ => false,
        };
        if fails {
            Err(io::Error::other("injected"))
        } else {
            Ok(matches!(self.fault, Fault::Corrupt(at) if at == step))
        }
    }

    /// Loses all data that was not synced. With `reorder`, renames that were not synced are lost
    /// too, except the last: the worst that a file system may do. A disk then keeps its last write.
    pub fn cut_power(&self, reorder: bool) {
        let mut log = self.log.lock().unwrap();
        for (file, range) in log.unsynced_data.drain(..) {
            file.write_all_at(&vec![0; (range.end - range.start) as usize], range.start).unwrap();
        }
        super::medium::lose_unsynced(&mut log.medium_writes, reorder);
        for (from, to) in log.unsynced_names.drain(..).rev().skip(1).filter(|_| reorder) {
            fs::create_dir_all(from.parent().unwrap()).unwrap();
            if to.exists() {
                fs::rename(to, from).unwrap();
            }
        }
    }
}

/// Flips a bit.
pub fn spoil(file: &Path, offset: u64) {
    let (file, mut byte) = (fs::File::options().read(true).write(true).open(file).unwrap(), [0]);
    file.read_exact_at(&mut byte, offset).unwrap();
    file.write_all_at(&[byte[0] ^ 1], offset).unwrap();
}

/// All that have a block to lose, but for journals: a damaged one is refused outright.
fn files_below(folder: &Path) -> Vec<PathBuf> {
    let names = xtask::tree::files(folder).unwrap().into_keys();
    let files = names.map(|name| folder.join(name));
    files.filter(|file| !file.ends_with("journal") && file.metadata().unwrap().len() > 0).collect()
}

/// Counts a look, and fails the one that is to fail.
fn look(fault: &Fault, log: &Mutex<Log>, path: &Path) -> io::Result<()> {
    let Fault::Look(below, failing) = fault else { return Ok(()) };
    let mut log = log.lock().unwrap();
    if path.starts_with(below) {
        log.looks += 1;
        if log.looks == failing + 1 {
            return Err(io::Error::other("injected"));
        }
    }
    Ok(())
}

impl Tree for Faulty {
    fn list(&self, folder: &Path) -> io::Result<Vec<Entry>> {
        look(&self.fault, &self.log, folder)?;
        Disk.list(folder)
    }

    fn describe(&self, path: &Path) -> io::Result<Metadata> {
        look(&self.fault, &self.log, path)?;
        Disk.describe(path)
    }

    fn describe_entry(&self, path: &Path) -> io::Result<Metadata> {
        look(&self.fault, &self.log, path)?;
        Disk.describe_entry(path)
    }

    fn read_link(&self, link: &Path) -> io::Result<PathBuf> {
        Disk.read_link(link)
    }

    fn canonical(&self, path: &Path) -> io::Result<PathBuf> {
        Disk.canonical(path)
    }

    fn measure(&self, path: &Path) -> io::Result<Mount> {
        let mut mount = Disk.measure(path)?;
        // The tests must take the same steps whatever they run on.
        (mount.can_lose_blocks, mount.errors, mount.device.syncs_in_bulk) = (false, 0, true);
        (self.disguise)(path, &mut mount);
        Ok(mount)
    }

    fn file(&self, file: &Path) -> Arc<dyn ByteSource> {
        self.source(Disk.file(file), self.disk(file).is_err())
    }

    fn lock_for_reading(&self, drive: &Path) -> io::Result<DriveLock> {
        let Ok(disk) = self.disk(drive) else { return Ok(None) };
        let file = fs::File::open(disk.node)?;
        file.try_lock_shared()?;
        Ok(Some(Arc::new(file)))
    }

    fn drive(&self, path: &Path) -> io::Result<RawDrive> {
        let sector_bytes = self.disk(path).ok().map(|disk| disk.sector_bytes);
        Ok(RawDrive {
            sector_bytes,
            ..RawDrive::of_image(self.file(path), self.describe(path)?.length)
        })
    }
}

impl Storage for Faulty {
    fn lock(&self, folder: &Path) -> io::Result<Box<dyn LockedFolder>> {
        Ok(Box::new(FaultyFolder {
            disk: self.clone(),
            real: Disk.lock(folder)?,
            root: folder.to_owned(),
        }))
    }

    fn create_root(&self, folder: &Path) -> io::Result<()> {
        self.step("create", folder).and_then(|_| fs::create_dir_all(folder))
    }

    fn length_below(&self, folder: &Path) -> io::Result<u64> {
        look(&self.fault, &self.log, folder)?;
        Disk.length_below(folder)
    }

    fn state_folder(&self) -> Option<PathBuf> {
        self.state_folder.clone()
    }

    fn open_image(&self, file: &Path, is_new: bool) -> io::Result<Box<dyn Medium>> {
        self.step("create", file)?;
        self.medium(Disk.open_image(file, is_new)?, file)
    }

    fn disks(&self) -> io::Result<Vec<DiskFacts>> {
        Ok(self.posed_disks.lock().unwrap().clone())
    }

    fn disk(&self, node: &Path) -> io::Result<DiskFacts> {
        let posed = self.disks()?.into_iter().find(|disk| disk.node == node);
        posed.ok_or_else(|| io::Error::other("not a block device"))
    }

    fn test_claim(&self, _: &DiskFacts, node: &Path) -> io::Result<()> {
        Disk.open_image(node, false).map(drop)
    }

    fn claim(&self, _: &DiskFacts, node: &Path) -> io::Result<Box<dyn Medium>> {
        self.step("claim", node)?;
        self.medium(Disk.open_image(node, false)?, node)
    }
}

struct FaultyFile {
    fault: Fault,
    log: Arc<Mutex<Log>>,
    real: Arc<dyn ByteSource>,
    /// As on an SMB share, it cannot be read while another descriptor has it locked.
    obeys_locks: bool,
}

impl Faulty {
    pub(super) fn source(
        &self,
        real: Arc<dyn ByteSource>,
        obeys_locks: bool,
    ) -> Arc<dyn ByteSource> {
        let (fault, log) = (self.fault.clone(), Arc::clone(&self.log));
        Arc::new(FaultyFile { fault, log, real, obeys_locks })
    }
}

impl ByteSource for FaultyFile {
    fn path(&self) -> &Path {
        self.real.path()
    }

    fn open(&self, caching: Caching) -> io::Result<Box<dyn FileReader>> {
        look(&self.fault, &self.log, self.path())?;
        let real = self.real.open(caching)?;
        if self.obeys_locks && fs::File::open(self.path())?.try_lock_shared().is_err() {
            return Err(io::ErrorKind::PermissionDenied.into());
        }
        if caching == Caching::Allowed {
            return Ok(real);
        }
        let is_short = matches!(self.fault, Fault::Shorten(name) if self.path().ends_with(name));
        Ok(Box::new(FaultyReader { log: Arc::clone(&self.log), real, is_short }))
    }
}

struct FaultyReader {
    log: Arc<Mutex<Log>>,
    real: Box<dyn FileReader>,
    is_short: bool,
}

impl FileReader for FaultyReader {
    fn read_at(&mut self, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
        let count =
            if self.is_short && offset > 0 { 0 } else { self.real.read_at(buffer, offset)? };
        self.log.lock().unwrap().bytes_read += count as u64;
        Ok(count)
    }

    fn bypasses_cache(&self) -> bool {
        true
    }
}

struct FaultyWriter {
    disk: Faulty,
    path: PathBuf,
    file: Arc<fs::File>,
}

impl FileWriter for FaultyWriter {
    fn write_at(&self, bytes: &[u8], offset: u64) -> io::Result<()> {
        let mut bytes = bytes.to_vec();
        let step = self.disk.step("write", &self.path);
        match step {
            Ok(true) => {
                if let Some(first) = bytes.first_mut() {
                    *first ^= 1;
                }
            }
            Ok(false) => {}
            // A failed write may have got half way.
            Err(_) => bytes.truncate(bytes.len() / 2),
        }
        self.file.write_all_at(&bytes, offset)?;
        let mut log = self.disk.log.lock().unwrap();
        log.bytes_written += bytes.len() as u64;
        log.unsynced_data.push((Arc::clone(&self.file), offset..offset + bytes.len() as u64));
        step.map(drop)
    }

    fn sync(&self) -> io::Result<()> {
        self.disk.step("sync", &self.path)?;
        self.disk
            .log
            .lock()
            .unwrap()
            .unsynced_data
            .retain(|(file, _)| !Arc::ptr_eq(file, &self.file));
        Ok(())
    }
}

struct FaultyFolder {
    disk: Faulty,
    real: Box<dyn LockedFolder>,
    root: PathBuf,
}

impl FaultyFolder {
    fn step(&self, kind: &'static str, path: &RelPath) -> io::Result<PathBuf> {
        let path = path.under(&self.root);
        self.disk.step(kind, &path).map(|_| path)
    }
}

impl LockedFolder for FaultyFolder {
    fn tree(&self) -> &dyn Tree {
        &self.disk
    }

    fn writer(&self, file: &RelPath) -> io::Result<Box<dyn FileWriter>> {
        let path = self.step("create", file)?;
        self.real.writer(file)?;
        Ok(Box::new(FaultyWriter {
            disk: self.disk.clone(),
            file: fs::File::options().write(true).open(&path)?.into(),
            path,
        }))
    }

    fn reader(&self, file: &RelPath) -> io::Result<Box<dyn FileReader>> {
        self.real.reader(file)
    }

    fn truncate(&self, file: &RelPath, length: u64) -> io::Result<()> {
        self.step("truncate", file).and_then(|_| self.real.truncate(file, length))
    }

    fn make_folder(&self, folder: &RelPath) -> io::Result<()> {
        self.step("create", folder).and_then(|_| self.real.make_folder(folder))
    }

    fn rename(&self, from: &RelPath, to: &RelPath) -> io::Result<()> {
        let path = self.step("rename", to)?;
        self.real.rename(from, to)?;
        self.disk.log.lock().unwrap().unsynced_names.push((from.under(&self.root), path));
        Ok(())
    }

    fn remove_file(&self, file: &RelPath) -> io::Result<()> {
        self.step("remove", file).and_then(|_| self.real.remove_file(file))
    }

    fn remove_folder(&self, folder: &RelPath) -> io::Result<()> {
        self.step("remove", folder).and_then(|_| self.real.remove_folder(folder))
    }

    fn sync(&self, folder: Option<&RelPath>) -> io::Result<()> {
        let path = folder.map_or_else(|| self.root.clone(), |folder| folder.under(&self.root));
        self.disk.step("sync", &path)?;
        self.disk.log.lock().unwrap().unsynced_names.retain(|(_, to)| to.parent() != Some(&path));
        Ok(())
    }

    fn sync_file_system(&self) -> io::Result<()> {
        self.disk.step("syncfs", &self.root)?;
        let reaches_files = self.disk.measure(&self.root)?.device.syncs_in_bulk;
        let mut log = self.disk.log.lock().unwrap();
        log.has_stale_bitmaps = false;
        // Names are left unsynced, as a FUSE file system would leave them.
        if reaches_files {
            log.unsynced_data.clear();
        }
        Ok(())
    }

    fn folder_size(&self, _: Option<&RelPath>) -> io::Result<u64> {
        let log = self.disk.log.lock().unwrap();
        let has_grown = matches!(self.disk.fault, Fault::GrowFolder(_)) && log.has_reused_block;
        Ok(if has_grown { 8192 } else { 4096 })
    }
}
