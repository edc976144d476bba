//! Free space, the kind of file system, and the disk behind it.

use std::os::unix::fs::MetadataExt;
use std::path::Path;
use std::{fs, io};

use super::super::{Device, Mount};

pub fn measure(folder: &Path) -> io::Result<Mount> {
    // Apple's statvfs wraps its counts at 32 bits, which a large NAS exceeds.
    #[cfg(target_vendor = "apple")]
    let (block, space) = rustix::fs::statfs(folder).map(|it| (u64::from(it.f_bsize), it))?;
    #[cfg(not(target_vendor = "apple"))]
    let (block, space) = rustix::fs::statvfs(folder).map(|it| (it.f_frsize, it))?;
    let (own, above) = (fs::metadata(folder)?, fs::metadata(folder.join("..")));
    Ok(Mount {
        id: own.dev(),
        kind: system::kind(folder, own.dev()).unwrap_or_default(),
        block: block.max(1),
        available_bytes: space.f_bavail.saturating_mul(block),
        total_bytes: space.f_blocks.saturating_mul(block),
        // File systems that make inodes as needed report none at all.
        free_inodes: Some(space.f_ffree).filter(|_| space.f_files > 0),
        is_root: above.is_ok_and(|above| above.dev() != own.dev() || above.ino() == own.ino()),
    })
}

pub fn probe(folder: &Path) -> Device {
    let id = fs::metadata(folder).map_or(0, |metadata| metadata.dev());
    let kind = system::kind(folder, id).unwrap_or_default();
    let cached = ["tmpfs", "ramfs", "fuse", "nfs", "cifs", "smb", "9p", "virtiofs", "zfs"];
    let (id, spins) = system::disk(id).unwrap_or((id, false));
    Device { id, spins, reads_are_physical: !cached.iter().any(|name| kind.starts_with(name)) }
}

#[cfg(target_os = "linux")]
mod system {
    use std::fs;
    use std::path::Path;

    use rustix::fs::{major, makedev, minor};

    fn number(device: u64) -> String {
        format!("{}:{}", major(device), minor(device))
    }

    /// statfs gives one magic number for ext2, ext3 and ext4; the mount table tells them apart.
    pub fn kind(_: &Path, device: u64) -> Option<String> {
        let table = String::from_utf8_lossy(&fs::read("/proc/self/mountinfo").ok()?).into_owned();
        let number = number(device);
        let line = table.lines().find(|line| line.split(' ').nth(2) == Some(&number))?;
        Some(line.split_once(" - ")?.1.split(' ').next()?.into())
    }

    /// The whole disk's number, and whether it spins.
    pub fn disk(device: u64) -> Option<(u64, bool)> {
        let mut node = fs::canonicalize(format!("/sys/dev/block/{}", number(device))).ok()?;
        if node.join("partition").exists() {
            node.pop();
        }
        let read = |name: &str| fs::read_to_string(node.join(name)).ok();
        let disk = read("dev")?;
        let (major, minor) = disk.trim().split_once(':')?;
        // Virtual disks claim to spin whatever is behind them.
        let name = node.file_name()?.to_string_lossy();
        let is_virtual = ["vd", "xvd", "loop"].iter().any(|prefix| name.starts_with(prefix));
        let spins = !is_virtual && read("queue/rotational")?.trim() == "1";
        Some((makedev(major.parse().ok()?, minor.parse().ok()?), spins))
    }
}

#[cfg(not(target_os = "linux"))]
mod system {
    use std::path::Path;

    #[cfg(target_vendor = "apple")]
    pub fn kind(folder: &Path, _: u64) -> Option<String> {
        let name = rustix::fs::statfs(folder).ok()?.f_fstypename;
        Some(name.iter().take_while(|&&c| c != 0).map(|&c| char::from(c as u8)).collect())
    }

    #[cfg(not(target_vendor = "apple"))]
    pub fn kind(_: &Path, _: u64) -> Option<String> {
        None
    }

    pub fn disk(_: u64) -> Option<(u64, bool)> {
        None
    }
}
