//! The door to files and drives. All reading goes through a [`Tree`], and all writing of volumes
//! through a [`Sink`]. `clippy.toml` keeps the rooms above from calling the operating system.

mod archive;
mod buffer;
mod byte_source;
mod disk;
mod disk_facts;
mod drive_sink;
mod drive_tree;
mod folder_sink;
mod identity;
mod kept_end;
mod locked_folder;
mod mount;
mod mount_notes;
mod raw_drive;
mod sink;
mod tree;
mod volume_sink;
mod window;
pub mod work_folder;

use std::io::{self, SeekFrom};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

pub use archive::{Archive, Given, SourceTree};
pub use buffer::{Buffer, HUGE_PAGE};
pub use byte_source::{ALIGNMENT, ByteSource, Caching, FileReader, Segment, in_memory, is_aligned};
pub use disk::{Disk, NewFile, Readers, is_damage, overwrite, write_new_files};
pub use disk_facts::{DiskFacts, Obstacle};
pub use drive_sink::record::{DriveRecord, is_blank_image, is_unfinished_pack};
pub use drive_sink::{DriveSink, DriveTarget, MediumKind, OpenMedium};
pub use drive_tree::OpenDrive;
pub use folder_sink::{FolderSink, SpoiledMounts, journal};
pub use identity::{absent_ancestors, is_same_file, mount_of, path_below, real_path};
pub use locked_folder::LockedFolder;
pub use mount::{Access, Device, Mount, Statistics};
pub use mount_notes::MountNotes;
pub use raw_drive::{DriveLock, DriveReader, Medium, RawDrive};
pub use sink::{FileWriter, MapNaming, Place, Sink, SinkFaults, Written, seal};
pub use tree::{Entry, FileKind, Metadata, Tree, is_absence};
pub use volume_sink::VolumeSink;
pub use window::Window;

/// A tree in which folders can be locked for writing. Tests put faults behind it.
pub trait Storage: Tree {
    /// Opens a folder that exists and locks it. `WouldBlock` means that another run has it.
    fn lock(&self, folder: &Path) -> io::Result<Box<dyn LockedFolder>>;
    /// Makes a folder and those above it, durably.
    fn create_root(&self, folder: &Path) -> io::Result<()>;
    /// The lengths of all files below a folder, added up.
    fn length_below(&self, folder: &Path) -> io::Result<u64>;
    /// Where this user's runs keep what they must remember while a drive is away.
    fn state_folder(&self) -> Option<PathBuf>;
    /// Opens an image for writing, or makes it durably. `WouldBlock` means that another run has it.
    fn open_image(&self, file: &Path, is_new: bool) -> io::Result<Box<dyn Medium>>;
    /// The machine's disks. `Unsupported` where none is ever erased, as from the next three too.
    fn disks(&self) -> io::Result<Vec<DiskFacts>>;
    /// The disk or partition at a path.
    fn disk(&self, node: &Path) -> io::Result<DiskFacts>;
    /// Fails as `claim` would, but opens nothing for writing and keeps nothing.
    fn test_claim(&self, disk: &DiskFacts, node: &Path) -> io::Result<()>;
    /// Opens a disk for writing, if `node` still is that disk. Nothing can then mount or lock it, or
    /// a disk that overlaps it. `ResourceBusy` means that one is claimed, and `WouldBlock` locked.
    fn claim(&self, disk: &DiskFacts, node: &Path) -> io::Result<Box<dyn Medium>>;
}

/// The data behind our locks stays valid even if a holder panicked.
pub fn locked<T: ?Sized>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Where a seek leads in a stream that is at `position` and ends at `end`.
pub fn sought(to: SeekFrom, position: u64, end: u64) -> io::Result<u64> {
    let sought = match to {
        SeekFrom::Start(sought) => Some(sought),
        SeekFrom::End(delta) => end.checked_add_signed(delta),
        SeekFrom::Current(delta) => position.checked_add_signed(delta),
    };
    Ok(sought.ok_or(io::ErrorKind::InvalidInput)?)
}
