//! How a drive is divided, and what each partition holds.

use std::ops::Range;
use std::{fmt, io};

use serde::Serialize;

use super::field::Field;
use super::mbr::{self, MbrEntry};
use super::{Content, DriveBytes};
use crate::value::{ByteSize, counted, limits};

/// The sector sizes that a table is tried with, after the drive's own.
const SECTOR_SIZES: [u64; 2] = [512, 4096];

const GPT_SIGNATURE: Field = Field(0, 8);
const GPT_HEADER_BYTES: Field = Field(12, 4);
const GPT_HEADER_CRC: Field = Field(16, 4);
const GPT_ENTRIES_SECTOR: Field = Field(72, 8);
const GPT_ENTRY_COUNT: Field = Field(80, 4);
const GPT_ENTRY_BYTES: Field = Field(84, 4);
const GPT_ENTRIES_CRC: Field = Field(88, 4);
const GPT_MOST_BYTES: u64 = 1 << 20;
/// The start of a partition's type is enough to tell the ones below.
const GPT_TYPE: Field = Field(0, 8);
const GPT_FIRST_SECTOR: Field = Field(32, 8);
const GPT_LAST_SECTOR: Field = Field(40, 8);
/// EFI System and Microsoft Reserved, which macOS and Windows add unasked.
const GPT_AUXILIARY: [u64; 2] = [0x11d2_f81f_c12a_7328, 0x4db8_0b5c_e3c9_e316];

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Scheme {
    None,
    Mbr,
    Gpt,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Partition {
    /// From 1. A drive without a table has one partition, with the number 0.
    pub number: usize,
    pub bytes: Range<u64>,
    pub mbr_type: Option<u8>,
    /// It is of a kind that holds none of a user's files.
    pub is_auxiliary: bool,
    pub content: Content,
}

/// What a drive holds.
#[derive(Clone, Debug, PartialEq)]
pub struct Survey {
    pub scheme: Scheme,
    /// What the table counts in.
    pub sector_bytes: u64,
    pub partitions: Vec<Partition>,
    /// What the drive's own ends say. Beside a table, that is a RAID or an earlier file system.
    pub whole: Content,
}

impl Survey {
    /// An image has no sector size, and a drive's may not be the one that it was written with.
    pub fn read(
        drive: &mut dyn DriveBytes,
        length: u64,
        sector_bytes: Option<u64>,
    ) -> io::Result<Self> {
        let whole = Content::identify(drive, &(0..length))?;
        let entries = mbr::entries(&drive.read(0, mbr::BYTES)?);
        // Linux drops a partition that starts beyond the end, which is how boot code reads as a table.
        let is_beyond = |entry: &MbrEntry| entry.sectors.start * SECTOR_SIZES[0] >= length;
        if entries.is_empty() || (whole != Content::Unknown && entries.iter().all(is_beyond)) {
            let partition = Partition { content: whole.clone(), ..Partition::new(0, 0..length) };
            let partitions = vec![partition];
            let sector_bytes = sector_bytes.unwrap_or(512);
            return Ok(Self { scheme: Scheme::None, sector_bytes, partitions, whole });
        }
        let is_gpt = entries.iter().any(|entry| entry.kind == mbr::PROTECTIVE);
        let mut read_with = |sector_bytes: u64| -> io::Result<Self> {
            let (scheme, mut partitions) = if is_gpt {
                (Scheme::Gpt, gpt_partitions(drive, length, sector_bytes)?)
            } else {
                (Scheme::Mbr, mbr_partitions(drive, &entries, sector_bytes)?)
            };
            for partition in &mut partitions {
                let Range { start, end } = partition.bytes;
                partition.content = Content::identify(drive, &(start..end.min(length)))?;
            }
            Ok(Self { scheme, sector_bytes, partitions, whole: whole.clone() })
        };
        let expected = read_with(sector_bytes.unwrap_or(SECTOR_SIZES[0]))?;
        for other in SECTOR_SIZES.into_iter().filter(|&size| size != expected.sector_bytes) {
            if !expected.is_known() {
                let survey = read_with(other)?;
                if survey.is_known() {
                    return Ok(survey);
                }
            }
        }
        Ok(expected)
    }

    /// Whether we can name what some partition holds.
    pub fn is_known(&self) -> bool {
        self.partitions.iter().any(|partition| partition.content != Content::Unknown)
    }

    /// Whether anything in it shows that it is a drive at all.
    pub fn is_of_a_drive(&self) -> bool {
        self.scheme != Scheme::None || self.is_known()
    }
}

/// Completes "it holds ...".
impl fmt::Display for Survey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let scheme = match self.scheme {
            Scheme::None => return write!(f, "{}, with no partition table", self.whole),
            Scheme::Mbr => "an MBR",
            Scheme::Gpt => "a GPT",
        };
        write!(f, "{scheme} with {}", counted(self.partitions.len(), "partition"))?;
        for (position, partition) in self.partitions.iter().enumerate() {
            let joint = if position == 0 { ':' } else { ';' };
            let size = ByteSize(partition.length());
            write!(f, "{joint} {size}, {}", partition.content)?;
        }
        if self.whole != Content::Unknown && self.partitions.iter().all(|it| it.bytes.start > 0) {
            write!(f, "; outside them, the signature of {}", self.whole)?;
        }
        Ok(())
    }
}

impl Partition {
    fn new(number: usize, bytes: Range<u64>) -> Self {
        Self { number, bytes, mbr_type: None, is_auxiliary: false, content: Content::Unknown }
    }

    pub fn length(&self) -> u64 {
        self.bytes.end.saturating_sub(self.bytes.start)
    }
}

fn mbr_partitions(
    drive: &mut dyn DriveBytes,
    primary: &[MbrEntry],
    sector_bytes: u64,
) -> io::Result<Vec<Partition>> {
    let is_extended = |entry: &&MbrEntry| mbr::EXTENDED.contains(&entry.kind);
    let partition = |number, entry: &MbrEntry, base: u64| {
        let Range { start, end } = entry.sectors;
        let bytes = (base + start) * sector_bytes..(base + end) * sector_bytes;
        let mbr_type = Some(entry.kind);
        let is_auxiliary = entry.kind == mbr::EFI_SYSTEM;
        Partition { mbr_type, is_auxiliary, ..Partition::new(number, bytes) }
    };
    let mut partitions = Vec::new();
    for entry in primary.iter().filter(|entry| !is_extended(entry)) {
        partitions.push(partition(entry.number, entry, 0));
    }
    // Each logical partition has a table of its own, which points to the next.
    let Some(extended) = primary.iter().find(is_extended) else { return Ok(partitions) };
    let mut next = Some(extended.sectors.start);
    let mut seen = Vec::new();
    while let Some(table) = next.filter(|it| !seen.contains(it) && seen.len() < limits::PARTITIONS)
    {
        let entries = mbr::entries(&drive.read(table * sector_bytes, mbr::BYTES)?);
        if let Some(logical) = entries.iter().find(|entry| !is_extended(entry)) {
            partitions.push(partition(5 + seen.len(), logical, table));
        }
        seen.push(table);
        next = entries.iter().find(is_extended).map(|it| extended.sectors.start + it.sectors.start);
    }
    Ok(partitions)
}

/// None if both copies of the table are damaged.
fn gpt_partitions(
    drive: &mut dyn DriveBytes,
    length: u64,
    sector_bytes: u64,
) -> io::Result<Vec<Partition>> {
    let last_sector = (length / sector_bytes).saturating_sub(1);
    let entries = match gpt_entries(drive, 1, sector_bytes)? {
        Some(entries) => entries,
        None => gpt_entries(drive, last_sector, sector_bytes)?.unwrap_or_default(),
    };
    let offset = |sector: u64| sector.saturating_mul(sector_bytes).min(limits::BYTES);
    let mut partitions = Vec::new();
    for (position, entry) in entries.iter().enumerate().filter(|(_, it)| GPT_TYPE.get(it) != 0) {
        let end = GPT_LAST_SECTOR.get(entry).saturating_add(1);
        let bytes = offset(GPT_FIRST_SECTOR.get(entry))..offset(end);
        let is_auxiliary = GPT_AUXILIARY.contains(&GPT_TYPE.get(entry));
        partitions.push(Partition { is_auxiliary, ..Partition::new(position + 1, bytes) });
    }
    partitions.truncate(limits::PARTITIONS);
    Ok(partitions)
}

/// The entries of the table whose header is in this sector, if it is whole.
fn gpt_entries(
    drive: &mut dyn DriveBytes,
    sector: u64,
    sector_bytes: u64,
) -> io::Result<Option<Vec<Vec<u8>>>> {
    let mut header = drive.read(sector * sector_bytes, mbr::BYTES)?;
    header.truncate(GPT_HEADER_BYTES.get(&header) as usize);
    let stated_crc = GPT_HEADER_CRC.get(&header);
    GPT_HEADER_CRC.set(&mut header, 0);
    let entry_bytes = GPT_ENTRY_BYTES.get(&header);
    let length = entry_bytes * GPT_ENTRY_COUNT.get(&header);
    if GPT_SIGNATURE.bytes(&header) != b"EFI PART"
        || stated_crc != u64::from(crc32fast::hash(&header))
        || entry_bytes < 128
        || length > GPT_MOST_BYTES
    {
        return Ok(None);
    }
    let start = GPT_ENTRIES_SECTOR.get(&header).saturating_mul(sector_bytes).min(limits::BYTES);
    let entries = drive.read(start, length as usize)?;
    let is_whole = GPT_ENTRIES_CRC.get(&header) == u64::from(crc32fast::hash(&entries));
    Ok(is_whole.then(|| entries.chunks(entry_bytes as usize).map(Vec::from).collect()))
}
