//! What Linux tells of a mount in /proc and /sys.

use std::ffi::OsString;
use std::fs;
use std::os::fd::AsRawFd;
use std::os::unix::ffi::OsStringExt;
use std::os::unix::fs::{FileTypeExt, MetadataExt};
use std::path::{Path, PathBuf};

use rustix::fs::{Mode, OFlags, major, makedev, minor};

use crate::storage::{Device, Mount, Statistics};

/// A line of /proc/self/mountinfo, as proc(5) describes it.
#[derive(Debug, PartialEq)]
pub(super) struct TableRow {
    mount_id: u64,
    /// Of the file system. Unlike the one that `stat` gives, it is the same in all subvolumes.
    pub device: u64,
    /// The folder of the file system that is mounted.
    root: PathBuf,
    pub point: PathBuf,
    /// statfs gives one magic number for ext2, ext3 and ext4; only this tells them apart.
    kind: String,
    pub source: PathBuf,
}

/// `folder` has no links in it. `None` where /proc does not know its mount.
pub fn describe(folder: &Path, figures: Statistics) -> Option<Mount> {
    let mount_id = mount_id(folder)?;
    let table = fs::read("/proc/self/mountinfo").ok()?;
    let mut rows = table.split(|&byte| byte == b'\n').filter_map(TableRow::parse);
    let row = rows.find(|row| row.mount_id == mount_id)?;

    let mut mount = Mount::of(&row.kind, figures);
    mount.id = row.device;
    mount.path_inside = folder.strip_prefix(&row.point).ok().map(|rest| row.root.join(rest));
    mount.is_root = mount.path_inside.as_deref() == Some(Path::new("/"));
    mount.device.id = row.device;
    mount.device.syncs_in_bulk &= syncfs_reports_errors();
    if let Some(partition) = row.partition() {
        if let Some((id, spins)) = hardware(&partition) {
            mount.device.id = id;
            mount.device.spins = spins;
        }
        // The ext4 driver serves ext2 and ext3 as well.
        let driver = Path::new("/sys/fs/ext4").join(partition.file_name()?);
        mount.can_lose_blocks |= value(&driver, "journal_task").is_some_and(|it| it == "<none>");
        mount.errors = value(&driver, "errors_count").and_then(|it| it.parse().ok()).unwrap_or(0);
    }
    mount.can_lose_blocks &= row.point.parent().is_some();
    mount.point = row.point;
    Some(mount)
}

/// The hardware behind a disk or a partition that is read or written itself.
pub fn describe_device(number: u64) -> Device {
    let (id, spins) = sys_folder(number).and_then(|it| hardware(&it)).unwrap_or((number, false));
    Device { id, spins, reads_are_physical: true, syncs_in_bulk: true }
}

fn sys_folder(device: u64) -> Option<PathBuf> {
    fs::canonicalize(format!("/sys/dev/block/{}:{}", major(device), minor(device))).ok()
}

fn mount_id(folder: &Path) -> Option<u64> {
    let open = rustix::fs::open(folder, OFlags::PATH | OFlags::CLOEXEC, Mode::empty()).ok()?;
    let facts = fs::read_to_string(format!("/proc/self/fdinfo/{}", open.as_raw_fd())).ok()?;
    facts.lines().find_map(|line| line.strip_prefix("mnt_id:"))?.trim().parse().ok()
}

impl TableRow {
    pub(super) fn parse(line: &[u8]) -> Option<Self> {
        let fields: Vec<&[u8]> = line.split(|&byte| byte == b' ').collect();
        let text = |at: usize| str::from_utf8(fields.get(at)?).ok();
        // A varying number of optional fields ends with a dash.
        let dash = fields.iter().position(|field| *field == b"-")?;
        Some(Self {
            mount_id: text(0)?.parse().ok()?,
            device: device_number(text(2)?)?,
            root: unescaped(fields.get(3)?),
            point: unescaped(fields.get(4)?),
            kind: text(dash + 1)?.into(),
            source: unescaped(fields.get(dash + 2)?),
        })
    }

    /// The block device's folder in /sys. btrfs has a made-up number, but names its device.
    fn partition(&self) -> Option<PathBuf> {
        let mut device = self.device;
        if self.kind == "btrfs" {
            let source = fs::metadata(&self.source).ok()?;
            device = source.file_type().is_block_device().then(|| source.rdev())?;
        }
        sys_folder(device)
    }
}

/// The table writes a space, tab, newline or backslash as a backslash and three octal digits.
pub(super) fn unescaped(field: &[u8]) -> PathBuf {
    let mut pieces = field.split(|&byte| byte == b'\\');
    let mut bytes = pieces.next().unwrap_or_default().to_vec();
    for piece in pieces {
        let (digits, rest) = piece.split_at(piece.len().min(3));
        bytes.extend(u8::from_str_radix(&String::from_utf8_lossy(digits), 8));
        bytes.extend(rest);
    }
    OsString::from_vec(bytes).into()
}

pub(super) fn device_number(text: &str) -> Option<u64> {
    let (major, minor) = text.split_once(':')?;
    Some(makedev(major.parse().ok()?, minor.parse().ok()?))
}

pub(super) fn value(folder: &Path, name: &str) -> Option<String> {
    Some(fs::read_to_string(folder.join(name)).ok()?.trim().into())
}

/// The folder in /sys of the disk that a partition is on. A disk's is its own.
pub(super) fn whole_disk(folder: &Path) -> &Path {
    folder.parent().filter(|_| folder.join("partition").exists()).unwrap_or(folder)
}

/// The number of the disk that a partition is on, and whether it spins.
fn hardware(partition: &Path) -> Option<(u64, bool)> {
    let disk = whole_disk(partition);
    // Virtual disks claim to spin whatever is behind them.
    let name = disk.file_name()?.to_string_lossy();
    let is_virtual = ["vd", "xvd", "loop"].iter().any(|prefix| name.starts_with(prefix));
    let spins = !is_virtual && value(disk, "queue/rotational")? == "1";
    Some((device_number(&value(disk, "dev")?)?, spins))
}

fn syncfs_reports_errors() -> bool {
    value(Path::new("/proc/sys/kernel"), "osrelease").is_some_and(|it| is_5_8_or_later(&it))
}

/// Before Linux 5.8, syncfs succeeded even when a file could not be written; see sync(2).
fn is_5_8_or_later(release: &str) -> bool {
    let mut numbers = release.split(['.', '-']).map(|number| number.parse::<u32>().unwrap_or(0));
    (numbers.next(), numbers.next()) >= (Some(5), Some(8))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_row_with_optional_fields_and_escapes() {
        let line =
            br"47 28 0:41 /sub /media/My\040Drive\134 rw shared:1 master:2 - btrfs /dev/sdb1 rw";
        let row = TableRow {
            mount_id: 47,
            device: makedev(0, 41),
            root: "/sub".into(),
            point: r"/media/My Drive\".into(),
            kind: "btrfs".into(),
            source: "/dev/sdb1".into(),
        };
        assert_eq!(TableRow::parse(line), Some(row));
        assert_eq!(TableRow::parse(b""), None);
    }

    #[test]
    fn kernel_releases_are_compared_as_numbers() {
        assert!(["5.8.0", "5.14.0-427.el9", "6.1-rc1", "10.0"].into_iter().all(is_5_8_or_later));
        assert!(!["4.18.0-553.el8", "5.4.0", ""].into_iter().any(is_5_8_or_later));
    }
}
