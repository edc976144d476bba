//! Asks the system about the volume that a folder is on.

use std::io;
use std::path::{Path, PathBuf};

use winsafe::co::{DRIVE, FILE_VOL};
use xxhash_rust::xxh3::xxh3_64;

use super::spelling::native_text;
use super::{FILE_ADD_SUBDIRECTORY, canonical, information, native, open_handle};
use crate::storage::{Access, Device, Disk, Mount, Statistics, Tree};
use crate::value::fold_name;

/// Microsoft's drivers, which pass an unbuffered read to the device. Those of others may not.
const OWN_DRIVERS: [&str; 6] = ["ntfs", "refs", "exfat", "fat32", "fat", "udf"];
/// What Windows gives a large exFAT drive. A cluster that is unknown is better taken too large.
const LARGE_CLUSTER: u64 = 128 << 10;

pub fn measure(path: &Path) -> io::Result<Mount> {
    let path = canonical(path)?;
    let point = point_of(&path);
    let folder = path.ancestors().find(|above| Disk.is_folder(above)).unwrap_or(&point);
    let root = as_folder(&point)?;
    let mut kind = String::new();
    let mut flags = FILE_VOL::default();
    // A driver that does not answer leaves the kind unknown, which is said where it matters.
    let _ = winsafe::GetVolumeInformation(
        Some(&root),
        None,
        None,
        None,
        Some(&mut flags),
        Some(&mut kind),
    );
    let kind = kind.to_lowercase();
    // A share gives the name of the server's file system.
    let drive_type = winsafe::GetDriveType(Some(&root));
    let is_local = [DRIVE::FIXED, DRIVE::REMOVABLE].contains(&drive_type);
    // Sticks of one make often have one serial number, so the mount point tells volumes apart.
    let id = xxh3_64(fold_name(&point.to_string_lossy()).as_bytes());
    Ok(Mount {
        id,
        is_root: point == path && drive_type != DRIVE::REMOTE,
        access: access(folder, flags),
        block: fs4::allocation_granularity(native(&point)?).map_or(LARGE_CLUSTER, |it| it.max(1)),
        device: Device {
            id,
            reads_are_physical: is_local && OWN_DRIVERS.contains(&&*kind),
            ..Device::default()
        },
        point: point.clone(),
        ..Mount::of(&kind, room(folder)?)
    })
}

/// The drive letter, the share, or the folder in which a volume is mounted.
pub fn point_of(path: &Path) -> PathBuf {
    let serial = |path: &Path| Some(information(path)?.volume_serial_number());
    let own = serial(path);
    let is_on_it = |above: &&Path| own.is_none() || serial(above).is_none_or(|it| Some(it) == own);
    path.ancestors().take_while(is_on_it).last().unwrap_or(path).to_owned()
}

/// The calls about volumes want a final backslash.
fn as_folder(folder: &Path) -> io::Result<String> {
    Ok(native_text(folder)?.trim_end_matches('\\').to_owned() + r"\")
}

/// It is asked of the folder, as that may have a quota. No answer leaves the room unknown.
fn room(folder: &Path) -> io::Result<Statistics> {
    let mut room = Statistics { block: 1, ..Statistics::default() };
    let Statistics { available_blocks, blocks, free_blocks, .. } = &mut room;
    let folder = as_folder(folder)?;
    let answer = winsafe::GetDiskFreeSpaceEx(
        Some(&folder),
        Some(available_blocks),
        Some(blocks),
        Some(free_blocks),
    );
    Ok(if answer.is_ok() { room } else { Statistics::default() })
}

/// Only a clear no counts. Any other trouble shows when the first file is written.
fn access(folder: &Path, flags: FILE_VOL) -> Access {
    let is_denied = || {
        open_handle(folder, FILE_ADD_SUBDIRECTORY)
            .is_err_and(|error| error.kind() == io::ErrorKind::PermissionDenied)
    };
    if flags.has(FILE_VOL::READ_ONLY_VOLUME) {
        Access::ReadOnly
    } else if flags.has(FILE_VOL::PERSISTENT_ACLS) && is_denied() {
        Access::Denied
    } else {
        Access::Writable
    }
}
