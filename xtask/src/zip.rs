//! Writes small ZIP files in the ways that real tools do, and in ways that they should not.

use std::fs;
use std::io::Write;
use std::path::Path;

use anyhow::Result;
use flate2::Compression;
use flate2::write::DeflateEncoder;

use crate::tree;

pub const STORED: u16 = 0;
pub const DEFLATE: u16 = 8;
pub const DEFLATE64: u16 = 9;

/// The general purpose flags.
pub const ENCRYPTED: u16 = 1;
const STREAMED: u16 = 1 << 3;
pub const UTF_8: u16 = 1 << 11;

#[derive(Clone)]
pub struct Entry {
    pub name: Vec<u8>,
    pub bytes: Vec<u8>,
    pub flags: u16,
    pub extra: Vec<u8>,
    /// As `stat` gives it.
    pub mode: u32,
    /// The length to state, where it is not to be the true one.
    pub stated_length: Option<u64>,
}

impl Entry {
    pub fn new(name: impl Into<Vec<u8>>, bytes: impl Into<Vec<u8>>) -> Self {
        let (name, bytes) = (name.into(), bytes.into());
        Self { name, bytes, flags: 0, extra: Vec::new(), mode: 0o100_600, stated_length: None }
    }
}

#[derive(Clone, Default)]
pub struct Zip {
    pub entries: Vec<Entry>,
    pub method: u16,
    /// Sizes follow the data, as when an archive is written to a pipe.
    pub streamed: bool,
    /// Every size and offset is in a Zip64 field, however small.
    pub zip64: bool,
}

impl Zip {
    /// All files below `folder`, with `prefix` in front of their names.
    pub fn of(folder: &Path, prefix: &str, method: u16) -> Result<Self> {
        let mut entries = Vec::new();
        for name in tree::files(folder)?.keys() {
            entries.push(Entry::new(format!("{prefix}{name}"), fs::read(folder.join(name))?));
        }
        Ok(Self { entries, method, ..Self::default() })
    }

    /// The first entry whose name ends so.
    pub fn entry(&mut self, name: &str) -> Option<&mut Entry> {
        self.entries.iter_mut().find(|entry| entry.name.ends_with(name.as_bytes()))
    }

    pub fn to_bytes(&self) -> Result<Vec<u8>> {
        self.to_bytes_after(b"")
    }

    /// With these bytes before its first entry, which its offsets count in.
    pub fn to_bytes_after(&self, start: &[u8]) -> Result<Vec<u8>> {
        let (mut file, mut directory) = (start.to_vec(), Vec::new());
        for entry in &self.entries {
            self.add(entry, &mut file, &mut directory)?;
        }
        let [count, start, length] =
            [self.entries.len(), file.len(), directory.len()].map(|it| it as u64);
        file.extend(directory);
        if self.zip64 {
            let record_start = file.len() as u64;
            file.extend(b"PK\x06\x06");
            put(
                &mut file,
                &[
                    (44, 8),
                    (45, 2),
                    (45, 2),
                    (0, 8),
                    (count, 8),
                    (count, 8),
                    (length, 8),
                    (start, 8),
                ],
            );
            file.extend(b"PK\x06\x07");
            put(&mut file, &[(0, 4), (record_start, 8), (1, 4)]);
        }
        let [count, start, length] = [count, start, length].map(|it| self.short(it));
        file.extend(b"PK\x05\x06");
        put(&mut file, &[(0, 4), (count, 2), (count, 2), (length, 4), (start, 4), (0, 2)]);
        Ok(file)
    }

    /// All ones in a short field points to the Zip64 field.
    fn short(&self, value: u64) -> u64 {
        if self.zip64 { u64::MAX } else { value }
    }

    fn add(&self, entry: &Entry, file: &mut Vec<u8>, directory: &mut Vec<u8>) -> Result<()> {
        let data = compress(&entry.bytes, self.method)?;
        let (start, packed) = (file.len() as u64, data.len() as u64);
        let length = entry.stated_length.unwrap_or(entry.bytes.len() as u64);
        let crc = crc32fast::hash(&entry.bytes).into();
        let flags = entry.flags | if self.streamed { STREAMED } else { 0 };
        let mut extra = entry.extra.clone();
        if self.zip64 {
            put(&mut extra, &[(1, 2), (24, 2), (length, 8), (packed, 8), (start, 8)]);
        }
        let version_to_date =
            [(45, 2), (flags.into(), 2), (self.method.into(), 2), (0x5821_0000, 4)];
        let sizes = [(crc, 4), (self.short(packed), 4), (self.short(length), 4)];
        let name_and_extra = [(entry.name.len() as u64, 2), (extra.len() as u64, 2)];

        file.extend(b"PK\x03\x04");
        put(file, &version_to_date);
        put(file, &if self.streamed { [(0, 4); 3] } else { sizes });
        put(file, &name_and_extra);
        file.extend([&entry.name[..], &extra, &data].concat());
        if self.streamed {
            let width = if self.zip64 { 8 } else { 4 };
            file.extend(b"PK\x07\x08");
            put(file, &[(crc, 4), (packed, width), (length, width)]);
        }

        const MADE_ON_UNIX: u64 = 0x031e;
        directory.extend(b"PK\x01\x02");
        put(
            directory,
            &[&[(MADE_ON_UNIX, 2)][..], &version_to_date, &sizes, &name_and_extra].concat(),
        );
        put(directory, &[(0, 6), (u64::from(entry.mode) << 16, 4), (self.short(start), 4)]);
        directory.extend([&entry.name[..], &extra].concat());
        Ok(())
    }
}

/// Little-endian fields, each with its width in bytes.
fn put(bytes: &mut Vec<u8>, fields: &[(u64, usize)]) {
    for (value, width) in fields {
        bytes.extend(&value.to_le_bytes()[..*width]);
    }
}

/// Any other method gets the bytes as they are.
fn compress(bytes: &[u8], method: u16) -> Result<Vec<u8>> {
    match method {
        DEFLATE => {
            let mut encoder = DeflateEncoder::new(Vec::new(), Compression::fast());
            encoder.write_all(bytes)?;
            Ok(encoder.finish()?)
        }
        DEFLATE64 => Ok(deflate64(bytes)),
        _ => Ok(bytes.to_vec()),
    }
}

/// One block with the fixed codes of RFC 1951. A run of one byte gets length code 285, which has
/// 16 extra bits only in Deflate64, so a plain inflater cannot read it.
fn deflate64(bytes: &[u8]) -> Vec<u8> {
    let code = |value: usize, width: usize| (0..width).rev().map(move |bit| value >> bit & 1 == 1);
    let mut bits = vec![true, true, false];
    for run in bytes.chunk_by(|a, b| a == b).flat_map(|run| run.chunks(65_000)) {
        let byte = usize::from(run[0]);
        for _ in 0..if run.len() > 3 { 1 } else { run.len() } {
            bits.extend(if byte < 144 { code(0x30 + byte, 8) } else { code(0x100 + byte, 9) });
        }
        if run.len() > 3 {
            bits.extend(code(0xc5, 8));
            bits.extend(code(run.len() - 4, 16).rev());
            bits.extend(code(0, 5));
        }
    }
    bits.extend(code(0, 7));
    bits.chunks(8)
        .map(|byte| byte.iter().rev().fold(0, |value, &bit| value << 1 | u8::from(bit)))
        .collect()
}
