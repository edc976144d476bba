//! Windows. Every path reaches the system through [`native`], so that its length and its names are
//! no matter.

mod file;
mod folder;
mod mount;
mod spelling;

use std::fs::{self, File};
use std::io;
use std::os::windows::fs::OpenOptionsExt;
use std::path::{Component, Path, PathBuf, Prefix};

use winsafe::co::ERROR;
use xxhash_rust::xxh3::xxh3_64;

pub(super) use super::common_kind as kind;
use super::{Disk, regular};
use crate::storage::identity::with_links_followed;
use crate::storage::{FileKind, FileReader, LockedFolder, Medium, Metadata};
pub use folder::make as make_folder;
pub use mount::measure;
pub use spelling::{absolute, native};

/// Access that is enough to flush a folder, and is the right to make a folder in it.
const FILE_ADD_SUBDIRECTORY: u32 = 0x4;
const FILE_SHARE_READ: u32 = 0x1;
/// Without it a folder cannot be opened.
const FILE_FLAG_BACKUP_SEMANTICS: u32 = 0x0200_0000;

/// A handle on a file or a folder. With no `access` it can only be asked about.
fn open_handle(path: &Path, access: u32) -> io::Result<File> {
    let mut options = File::options();
    options.access_mode(access).custom_flags(FILE_FLAG_BACKUP_SEMANTICS).open(native(path)?)
}

fn information(path: &Path) -> Option<winapi_util::file::Information> {
    winapi_util::file::information(open_handle(path, 0).ok()?).ok()
}

fn is_one_of(error: &io::Error, codes: &[ERROR]) -> bool {
    codes.iter().any(|code| error.raw_os_error() == Some(code.raw() as i32))
}

/// An open that another program's handle forbids is what a lock is on Unix.
fn busy_if_shared(error: io::Error) -> io::Error {
    let is_held = is_one_of(&error, &[ERROR::SHARING_VIOLATION]);
    if is_held { io::ErrorKind::WouldBlock.into() } else { error }
}

pub fn describe_path(path: &Path) -> io::Result<Metadata> {
    let described = describe(&fs::metadata(native(path)?)?);
    // Only folders are told apart by their ids, and each id costs a second open.
    let id = if described.kind == FileKind::Folder { folder_id(path) } else { None };
    Ok(Metadata { id, ..described })
}

pub fn describe(metadata: &fs::Metadata) -> Metadata {
    let described = Metadata::public(kind(metadata.file_type()), metadata.len());
    Metadata { revision: super::revision(metadata), ..described }
}

/// The volume's serial number and the folder's index would not do alone. Sticks of one make often
/// have one serial number, and some drivers give every file one index.
fn folder_id(folder: &Path) -> Option<(u64, u64)> {
    let facts = information(folder)?;
    let absolute = absolute(folder).ok()?;
    let letter = match Vec::from_iter(absolute.components())[..] {
        [Component::Prefix(prefix), Component::RootDir] => match prefix.kind() {
            Prefix::Disk(letter) => letter,
            _ => 0,
        },
        _ => 0,
    };
    let index = facts.file_index();
    let made = facts.creation_time().unwrap_or(0);
    let marks = [index, made, letter.into()].map(u64::to_le_bytes);
    (![0, u64::MAX].contains(&index))
        .then(|| (facts.volume_serial_number(), xxh3_64(marks.as_flattened())))
}

/// The system's answer also sees through `subst` drives, mapped drives and short names. RAM disks
/// and some drivers for ext or for cloud storage give none.
pub fn canonical(path: &Path) -> io::Result<PathBuf> {
    match fs::canonicalize(native(path)?) {
        Ok(real) => absolute(&real),
        Err(_) => canonical_unaided(path),
    }
}

pub(super) fn canonical_unaided(path: &Path) -> io::Result<PathBuf> {
    fs::metadata(native(path)?)?;
    Ok(with_links_followed(&Disk, path))
}

pub fn state_home() -> Option<PathBuf> {
    std::env::var_os("LOCALAPPDATA").map(PathBuf::from)
}

pub fn lock(folder: &Path) -> io::Result<Box<dyn LockedFolder>> {
    Ok(Box::new(folder::WindowsFolder::open(folder)?))
}

/// Not every driver or server flushes a folder. Where none does, the names rest on the renames,
/// which are written through.
pub fn sync_folder(folder: &Path) -> io::Result<()> {
    let refusals = [
        ERROR::ACCESS_DENIED,
        ERROR::INVALID_FUNCTION,
        ERROR::INVALID_PARAMETER,
        ERROR::NOT_SUPPORTED,
        ERROR::SHARING_VIOLATION,
    ];
    match open_handle(folder, FILE_ADD_SUBDIRECTORY).and_then(|handle| handle.sync_all()) {
        Err(error) if is_one_of(&error, &refusals) => Ok(()),
        other => other,
    }
}

pub fn sync_file(file: &File) -> io::Result<()> {
    file.sync_all()
}

pub fn open_regular(file: &Path) -> io::Result<File> {
    regular(File::open(native(file)?)?)
}

pub fn open_uncached(file: &Path) -> io::Result<Box<dyn FileReader>> {
    Ok(Box::new(file::UncachedReader::open(file)?))
}

/// A disk has no cache, whatever the flags.
pub fn open_device(device: &Path) -> io::Result<Box<dyn FileReader>> {
    Ok(Box::new(file::UncachedReader::of_device(File::open(device)?)))
}

/// A lock would keep out the read-back too. Sharing it only with readers does what a lock does.
pub fn open_image(file: &Path, is_new: bool) -> io::Result<Box<dyn Medium>> {
    let mut options = File::options();
    options.read(true).write(true).create_new(is_new).share_mode(FILE_SHARE_READ);
    let writer = file::Writer(regular(options.open(native(file)?).map_err(busy_if_shared)?)?);
    Ok(Box::new(file::Image { writer, path: file.to_owned() }))
}

/// Windows puts no file beside another.
pub fn without_companion<T>(_: &Path, make: impl FnOnce() -> io::Result<T>) -> io::Result<T> {
    make()
}

/// A file takes the access rights of its folder.
pub fn keep_private(_: &mut fs::OpenOptions) {}

pub fn is_open_to_others(_: &fs::Metadata) -> bool {
    false
}

pub fn sector_bytes(_: &File) -> Option<u64> {
    None
}

/// Whether the file system says that its own structures are damaged.
pub fn is_damage(error: &io::Error) -> bool {
    is_one_of(error, &[ERROR::FILE_CORRUPT, ERROR::DISK_CORRUPT])
}
