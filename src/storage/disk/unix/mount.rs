//! Asks the system about the file system that a folder is on.

use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::{fs, io};

use rustix::fs::{AtFlags, CWD, accessat};
use rustix::io::Errno;

use crate::storage::{Access, Device, Mount, Statistics};

pub fn measure(folder: &Path) -> io::Result<Mount> {
    let folder = folder.canonicalize()?;
    #[cfg(target_os = "linux")]
    if let Some(number) = super::disks::number_of(&folder) {
        let device = super::linux::describe_device(number);
        return Ok(Mount { id: number, point: folder, device, ..Mount::default() });
    }
    let figures = statistics(&folder)?;
    #[cfg(target_os = "linux")]
    if let Some(mount) = super::linux::describe(&folder, figures) {
        return Ok(Mount { access: access(&folder), ..mount });
    }
    let id = fs::metadata(&folder)?.dev();
    let is_on_it = |above: &&Path| fs::metadata(above).is_ok_and(|it| it.dev() == id);
    let point = folder.ancestors().take_while(is_on_it).last().unwrap_or(&folder);
    let mount = Mount::of(&kind(&folder), figures);
    Ok(Mount {
        id,
        point: point.to_owned(),
        is_root: point == folder,
        access: access(&folder),
        device: Device { id, syncs_in_bulk: false, ..mount.device },
        ..mount
    })
}

fn statistics(folder: &Path) -> io::Result<Statistics> {
    // Apple's statvfs wraps its counts at 32 bits, which a large NAS exceeds.
    #[cfg(target_vendor = "apple")]
    let (block, said) = rustix::fs::statfs(folder).map(|it| (u64::from(it.f_bsize), it))?;
    #[cfg(not(target_vendor = "apple"))]
    let (block, said) = rustix::fs::statvfs(folder).map(|it| (it.f_frsize, it))?;
    Ok(Statistics {
        block,
        blocks: said.f_blocks,
        free_blocks: said.f_bfree,
        available_blocks: said.f_bavail,
        inodes: said.f_files,
        free_inodes: said.f_ffree,
    })
}

/// Only a clear no counts. Any other trouble shows when the first file is written.
fn access(folder: &Path) -> Access {
    use rustix::fs::{Access as Wish, StatVfsMountFlags};
    // For a user without write permission, `access` would hide that the mount is read-only.
    if rustix::fs::statvfs(folder).is_ok_and(|it| it.f_flag.contains(StatVfsMountFlags::RDONLY)) {
        return Access::ReadOnly;
    }
    let ask = |flags| accessat(CWD, folder, Wish::WRITE_OK | Wish::EXEC_OK, flags);
    // Some containers forbid the newer system call that EACCESS needs.
    match ask(AtFlags::EACCESS).or_else(|_| ask(AtFlags::empty())) {
        Err(Errno::ROFS) => Access::ReadOnly,
        Err(Errno::ACCESS | Errno::PERM) => Access::Denied,
        _ => Access::Writable,
    }
}

#[cfg(target_vendor = "apple")]
fn kind(folder: &Path) -> String {
    let Ok(said) = rustix::fs::statfs(folder) else { return String::new() };
    let text = |field: &[std::ffi::c_char]| -> String {
        field.iter().take_while(|&&c| c != 0).map(|&c| char::from(c as u8)).collect()
    };
    kind_on_macos(&text(&said.f_fstypename), &text(&said.f_mntfromname)).into()
}

/// macOS 13 calls FAT, exFAT and NTFS all `lifs`, and names the true one in the mount's source, as in
/// `msdos://disk4s1/FILM`.
#[cfg(any(target_vendor = "apple", test))]
fn kind_on_macos<'a>(name: &'a str, source: &'a str) -> &'a str {
    match source.split_once("://") {
        Some((scheme, _)) if name == "lifs" => scheme,
        _ => name,
    }
}

#[cfg(not(target_vendor = "apple"))]
fn kind(_: &Path) -> String {
    String::new()
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_file_system_behind_lifs_is_named_by_its_source() {
        for (name, source, kind) in [
            ("lifs", "msdos://disk4s1/FILM", "msdos"),
            ("lifs", "exfat://disk4s1/A://B", "exfat"),
            ("lifs", "/dev/disk4s1", "lifs"),
            ("webdav", "https://example.org/films", "webdav"),
        ] {
            assert_eq!(super::kind_on_macos(name, source), kind);
        }
    }
}
