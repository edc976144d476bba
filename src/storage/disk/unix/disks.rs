//! What Linux tells of its disks in /sys and /proc.

use std::fs;
use std::io;
use std::os::unix::fs::{FileTypeExt, MetadataExt};
use std::path::{Path, PathBuf};

use rustix::fs::{major, minor};

pub use super::claim::{claim, lock_for_reading, test_claim};
use super::linux::{TableRow, device_number, unescaped, value, whole_disk};
use crate::format::drive::cinema::BLOCK_BYTES;
use crate::storage::disk_facts::{DiskFacts, Obstacle, Overlap};

const SYSTEM_FOLDERS: [&str; 7] = ["/", "/boot", "/boot/efi", "/efi", "/usr", "/var", "/home"];
/// Disks in memory, and optical drives.
const NOT_LISTED: [&str; 3] = ["ram", "zram", "sr"];
/// /sys counts in these whatever a disk's own sectors are.
const SYS_SECTOR_BYTES: u64 = 512;
/// Linux lets no loop devices form a circle. This bounds the search all the same.
const MOST_LAYERS: usize = 64;

/// Where /sys, /proc and /dev are, which tests make up.
struct Kernel<'a>(&'a Path);

/// A disk, or what a loop device keeps its bytes in.
#[derive(PartialEq)]
enum Layer {
    /// By its folder in /sys.
    Disk(PathBuf),
    /// It may have several names.
    File { device: u64, inode: u64 },
    /// A file that was deleted, or is in another mount namespace.
    LostFile(PathBuf),
}

pub fn all() -> io::Result<Vec<DiskFacts>> {
    Kernel(Path::new("/")).disks()
}

pub fn at(node: &Path) -> io::Result<DiskFacts> {
    let number = number_of(node).ok_or_else(|| io::Error::other("not a block device"))?;
    Kernel(Path::new("/")).numbered(number)
}

/// The number of the block device at a path.
pub(super) fn number_of(node: &Path) -> Option<u64> {
    fs::metadata(node).ok().filter(|it| it.file_type().is_block_device()).map(|it| it.rdev())
}

/// The folders in a folder of /sys. It is an error not to know.
fn inside(folder: &Path) -> io::Result<Vec<PathBuf>> {
    match fs::read_dir(folder) {
        Ok(entries) => entries.map(|entry| Ok(entry?.path())).collect(),
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(Vec::new()),
        Err(error) => Err(error),
    }
}

fn name_of(folder: &Path) -> String {
    folder.file_name().unwrap_or_default().to_string_lossy().into_owned()
}

fn number_in(folder: &Path) -> Option<u64> {
    device_number(&value(folder, "dev")?)
}

fn backing_file(disk: &Path) -> Option<PathBuf> {
    value(disk, "loop/backing_file").map(PathBuf::from)
}

/// A disk's folder, and those of its partitions.
fn with_partitions(disk: &Path) -> io::Result<Vec<PathBuf>> {
    let mut folders = inside(disk)?;
    folders.retain(|folder| folder.join("partition").exists());
    folders.insert(0, disk.to_owned());
    Ok(folders)
}

impl Kernel<'_> {
    /// Leaves out a loop device without a file, and what /sys does not describe: the hidden paths of
    /// NVMe multipath, which have no number, and a disk that is unplugged meanwhile.
    fn disks(&self) -> io::Result<Vec<DiskFacts>> {
        let mut disks = Vec::new();
        for folder in self.disk_folders()? {
            let name = name_of(&folder);
            let is_detached = name.starts_with("loop") && backing_file(&folder).is_none();
            if !is_detached && !NOT_LISTED.iter().any(|start| name.starts_with(start)) {
                disks.extend(self.facts(&folder)?);
            }
        }
        disks.sort_by_key(|disk| disk.disk_number);
        Ok(disks)
    }

    fn disk_folders(&self) -> io::Result<Vec<PathBuf>> {
        let links = inside(&self.0.join("sys/block"))?;
        Ok(links.iter().filter_map(|link| fs::canonicalize(link).ok()).collect())
    }

    fn folder(&self, number: u64) -> io::Result<PathBuf> {
        fs::canonicalize(self.0.join(format!("sys/dev/block/{}:{}", major(number), minor(number))))
    }

    fn numbered(&self, number: u64) -> io::Result<DiskFacts> {
        let facts = self.facts(&self.folder(number)?)?;
        facts.ok_or_else(|| io::Error::other("/sys does not describe it"))
    }

    /// /sys writes a slash in a name as an exclamation mark.
    fn node(&self, folder: &Path) -> PathBuf {
        self.0.join("dev").join(name_of(folder).replace('!', "/"))
    }

    fn facts(&self, folder: &Path) -> io::Result<Option<DiskFacts>> {
        let disk = whole_disk(folder);
        let number = |folder, name| value(folder, name).and_then(|it| it.parse::<u64>().ok());
        let (Some(disk_number), Some(sectors), Some(sector_bytes)) =
            (number_in(disk), number(folder, "size"), number(disk, "queue/logical_block_size"))
        else {
            return Ok(None);
        };
        let mut facts = DiskFacts {
            node: self.node(folder),
            disk_number,
            sequence: number(disk, "diskseq"),
            size: sectors.saturating_mul(SYS_SECTOR_BYTES),
            sector_bytes,
            model: model(disk),
            serial: serial(disk),
            backing_file: backing_file(disk),
            overlaps: Vec::new(),
            obstacles: Vec::new(),
        };
        for (applies, obstacle) in [
            (disk != folder, Obstacle::Partition(self.node(disk))),
            (!inside(&disk.join("slaves"))?.is_empty(), Obstacle::Composite),
            (facts.size == 0, Obstacle::NoMedium),
            (number(disk, "ro") == Some(1), Obstacle::ReadOnly),
            (facts.sector_bytes > BLOCK_BYTES, Obstacle::SectorSize(facts.sector_bytes)),
        ] {
            if applies {
                facts.obstacles.push(obstacle);
            }
        }
        facts.obstacles.extend(self.uses(disk)?);
        self.add_overlaps(disk, &mut facts)?;
        Ok(Some(facts))
    }

    /// What the system does with a disk or any of its partitions.
    fn uses(&self, disk: &Path) -> io::Result<Vec<Obstacle>> {
        let folders = with_partitions(disk)?;
        let numbers = Vec::from_iter(folders.iter().filter_map(|folder| number_in(folder)));
        let is_it = |node: &Path| {
            folders.iter().any(|folder| self.node(folder) == node)
                || (node.starts_with("/dev")
                    && number_of(node).is_some_and(|it| numbers.contains(&it)))
        };
        let mut uses = Vec::new();
        let mounts = fs::read(self.0.join("proc/self/mountinfo"))?;
        // btrfs and FUSE have made-up numbers, but name their device.
        for row in mounts.split(|&byte| byte == b'\n').filter_map(TableRow::parse) {
            if numbers.contains(&row.device) || is_it(&row.source) {
                let is_system = SYSTEM_FOLDERS.iter().any(|folder| row.point == Path::new(folder));
                uses.push(if is_system {
                    Obstacle::System(row.point)
                } else {
                    Obstacle::Mounted(row.point)
                });
            }
        }
        // A kernel that cannot swap has no such list.
        let swaps = fs::read(self.0.join("proc/swaps")).unwrap_or_default();
        let first_fields = swaps
            .split(|&byte| byte == b'\n')
            .filter_map(|line| line.split(u8::is_ascii_whitespace).next());
        if first_fields.map(unescaped).any(|node| is_it(&node)) {
            uses.push(Obstacle::Swap);
        }
        for folder in &folders {
            uses.extend(
                inside(&folder.join("holders"))?.iter().map(|it| Obstacle::Holder(holder(it))),
            );
        }
        Ok(uses)
    }

    /// A loop device claims nothing: neither a disk that it lies on, nor a file that another has too.
    fn add_overlaps(&self, disk: &Path, facts: &mut DiskFacts) -> io::Result<()> {
        let own_layers = self.layers(disk);
        for other in self.disk_folders()?.into_iter().filter(|other| other != disk) {
            let layers = self.layers(&other);
            let Some(disk_number) =
                number_in(&other).filter(|_| layers.last() == own_layers.last())
            else {
                continue;
            };
            let node = self.node(&other);
            for other_use in self.uses(&other)? {
                facts.obstacles.push(Obstacle::OfOverlap(node.clone(), other_use.into()));
            }
            if layers.contains(&Layer::Disk(disk.to_owned())) {
                facts.obstacles.push(Obstacle::Holder(node.display().to_string()));
            }
            facts.overlaps.push(Overlap { node, disk_number });
        }
        Ok(())
    }

    /// A disk and then, if it is a loop device, all that lies beneath it.
    fn layers(&self, disk: &Path) -> Vec<Layer> {
        let beneath = |layer: &Layer| {
            let Layer::Disk(disk) = layer else { return None };
            let file = backing_file(disk)?;
            let device = number_of(&file).and_then(|number| self.folder(number).ok());
            Some(match (device, fs::metadata(&file)) {
                (Some(device), _) => Layer::Disk(whole_disk(&device).to_owned()),
                (None, Ok(found)) => Layer::File { device: found.dev(), inode: found.ino() },
                (None, Err(_)) => Layer::LostFile(file),
            })
        };
        let top = Layer::Disk(disk.to_owned());
        std::iter::successors(Some(top), beneath).take(MOST_LAYERS).collect()
    }
}

/// The device mapper's UUIDs start with the name of whoever made the device.
fn holder(folder: &Path) -> String {
    let name = value(folder, "dm/name").unwrap_or_else(|| name_of(folder));
    match value(folder, "dm/uuid").unwrap_or_default() {
        uuid if uuid.starts_with("LVM-") => format!("the LVM volume {name}"),
        uuid if uuid.starts_with("CRYPT-") => format!("the crypt device {name}"),
        _ if folder.join("md").exists() => format!("the RAID {name}"),
        _ => name,
    }
}

fn text(folder: &Path, name: &str) -> Option<String> {
    value(folder, name).filter(|text| !text.is_empty())
}

fn model(disk: &Path) -> Option<String> {
    // A memory card has a name instead, and a virtual disk's vendor is a number.
    let model = text(disk, "device/model").or_else(|| text(disk, "device/name"))?;
    Some(match text(disk, "device/vendor").filter(|vendor| vendor != "ATA") {
        Some(vendor) => format!("{vendor} {model}"),
        None => model,
    })
}

/// Of NVMe, a memory card or a virtual disk; or from SCSI's page 80; or of the USB device above.
fn serial(disk: &Path) -> Option<String> {
    let of_page = || {
        let page = fs::read(disk.join("device/vpd_pg80")).ok()?;
        let serial =
            String::from_utf8_lossy(page.get(4..)?).trim_matches([' ', '\n', '\0']).to_owned();
        Some(serial).filter(|serial| !serial.is_empty())
    };
    let of_usb = || text(disk.ancestors().find(|above| above.join("idVendor").exists())?, "serial");
    text(disk, "device/serial").or_else(|| text(disk, "serial")).or_else(of_page).or_else(of_usb)
}

#[cfg(test)]
#[path = "disks_tests.rs"]
mod tests;
