//! The labels of file systems other than ext. A label is how its owner knows a drive, so it is shown
//! before one is erased.

use std::io;

use super::DriveBytes;
use super::field::Field;

pub const BTRFS_LABEL: Field = Field(65536 + 0x12b, 256);

/// `head` is the start of the file system, which begins at `start`. Empty where there is none.
pub fn label(
    name: &str,
    head: &[u8],
    drive: &mut dyn DriveBytes,
    start: u64,
) -> io::Result<String> {
    let unnamed = |label: String| if label == "NO NAME" { String::new() } else { label };
    Ok(match name {
        "FAT32" => unnamed(Field(71, 11).text(head)),
        "FAT" => unnamed(Field(43, 11).text(head)),
        "exFAT" => exfat_label(&drive.read(start + exfat_root(head), 4096)?),
        "NTFS" => ntfs_label(&drive.read(start + ntfs_volume_record(head), 510)?),
        "btrfs" => BTRFS_LABEL.text(head),
        "XFS" => Field(108, 12).text(head),
        "F2FS" => utf16(Field(1024 + 124, 1024).bytes(head)),
        _ => String::new(),
    })
}

fn exfat_root(boot: &[u8]) -> u64 {
    let (heap, root_cluster) = (Field(88, 4).get(boot), Field(96, 4).get(boot));
    let (sector_shift, cluster_shift) = (Field(108, 1).get(boot), Field(109, 1).get(boot));
    (heap + (root_cluster.saturating_sub(2) << cluster_shift.min(16))) << sector_shift.min(12)
}

fn exfat_label(root: &[u8]) -> String {
    const LABEL_ENTRY: u8 = 0x83;
    let entry = root.chunks(32).find(|entry| entry[0] == LABEL_ENTRY).unwrap_or_default();
    utf16(Field(2, 2 * Field(1, 1).get(entry) as usize).bytes(entry))
}

/// Where `$Volume` is, the fourth record of the master file table.
fn ntfs_volume_record(boot: &[u8]) -> u64 {
    let cluster = Field(11, 2).get(boot) * Field(13, 1).get(boot);
    let record = match Field(64, 1).get(boot) {
        clusters @ ..0x80 => clusters * cluster,
        negative_shift => 1 << (0x100 - negative_shift).min(16),
    };
    Field(48, 4).get(boot) * cluster + 3 * record
}

fn ntfs_label(record: &[u8]) -> String {
    const VOLUME_NAME: u64 = 0x60;
    let mut rest = record.get(Field(20, 2).get(record) as usize..).unwrap_or_default();
    while Field(4, 4).get(rest) > 0 && Field(0, 4).get(rest) != VOLUME_NAME {
        rest = rest.get(Field(4, 4).get(rest) as usize..).unwrap_or_default();
    }
    utf16(Field(Field(20, 2).get(rest) as usize, Field(16, 2).get(rest) as usize).bytes(rest))
}

/// Up to the first zero.
fn utf16(bytes: &[u8]) -> String {
    let units = bytes.chunks(2).map(|pair| Field(0, 2).get(pair) as u16);
    String::from_utf16_lossy(&Vec::from_iter(units.take_while(|&unit| unit != 0)))
}
