//! The first sector of a drive with an MBR partition table.

use std::ops::Range;

use super::field::Field;

pub const LINUX: u8 = 0x83;
pub const PROTECTIVE: u8 = 0xee;
pub const EFI_SYSTEM: u8 = 0xef;
pub const EXTENDED: [u8; 3] = [0x05, 0x0f, 0x85];
pub const BYTES: usize = 512;

const DISK_ID: Field = Field(440, 4);
const ENTRY: Field = Field(446, 16);
const SIGNATURE: Field = Field(510, 2);
const BOOTABLE: u64 = 0xaa55;

const STATUS: Field = Field(0, 1);
const FIRST_CHS: Field = Field(1, 3);
const TYPE: Field = Field(4, 1);
const LAST_CHS: Field = Field(5, 3);
const FIRST_SECTOR: Field = Field(8, 4);
const SECTORS: Field = Field(12, 4);

pub struct MbrEntry {
    /// From 1.
    pub number: usize,
    pub kind: u8,
    pub sectors: Range<u64>,
}

/// The entries that are in use. A sector that is no table has none. Like Linux, this goes by the
/// signature and the status bytes alone: partitioning keeps whatever boot code the sector had.
pub fn entries(sector: &[u8]) -> Vec<MbrEntry> {
    let mut entries = Vec::new();
    for position in 0..4 {
        let entry = ENTRY.nth(position).bytes(sector);
        if SIGNATURE.get(sector) != BOOTABLE || ![0, 0x80].contains(&STATUS.get(entry)) {
            return Vec::new();
        }
        let (kind, first) = (TYPE.get(entry) as u8, FIRST_SECTOR.get(entry));
        let sectors = first..first + SECTORS.get(entry);
        if !sectors.is_empty() {
            entries.push(MbrEntry { number: position + 1, kind, sectors });
        }
    }
    entries
}

/// Puts a table with one Linux partition at the start of `sector`.
pub fn write(sector: &mut [u8], disk_id: &[u8], sectors: &Range<u64>) {
    let mut entry = [0; 16];
    FIRST_CHS.put(&mut entry, &cylinder_head_sector(sectors.start));
    TYPE.set(&mut entry, LINUX.into());
    LAST_CHS.put(&mut entry, &cylinder_head_sector(sectors.end.saturating_sub(1)));
    FIRST_SECTOR.set(&mut entry, sectors.start);
    SECTORS.set(&mut entry, sectors.end - sectors.start);
    DISK_ID.put(sector, disk_id);
    ENTRY.put(sector, &entry);
    SIGNATURE.set(sector, BOOTABLE);
}

/// With 255 heads and 63 sectors. The last address stands for all beyond it.
fn cylinder_head_sector(sector: u64) -> [u8; 3] {
    let sector = sector.min(1024 * 255 * 63 - 1);
    let (cylinder, head) = (sector / (255 * 63), sector / 63 % 255);
    [head as u8, ((sector % 63 + 1) | (cylinder >> 8) << 6) as u8, cylinder as u8]
}
