//! Takes a small MXF file apart, to check what dcpspan wrote and hold it against other makers' files.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

use anyhow::{Context, Result, ensure};

/// Keys and labels are in hex, without the 060e2b34 that they all start with.
pub struct Packet {
    pub start: usize,
    pub key: String,
    pub value: Vec<u8>,
}

/// A local set.
pub struct Set {
    pub key: String,
    /// By their labels, as the primer gives them.
    pub items: BTreeMap<String, Vec<u8>>,
    /// The label of each tag.
    pub tags: BTreeMap<u64, String>,
}

pub struct Mxf {
    pub packets: Vec<Packet>,
    pub sets: Vec<Set>,
}

pub fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}

pub fn number(bytes: &[u8]) -> u64 {
    bytes.iter().fold(0, |number, &byte| number << 8 | u64::from(byte))
}

pub fn text(utf16: &[u8]) -> String {
    String::from_utf16_lossy(&Vec::from_iter(utf16.chunks(2).map(|unit| number(unit) as u16)))
}

fn take<'a>(bytes: &mut &'a [u8], length: u64) -> Result<&'a [u8]> {
    bytes.split_off(..length as usize).context("it is cut off")
}

impl Set {
    /// The item that has a fixed tag, or nothing.
    pub fn tagged(&self, tag: u64) -> &[u8] {
        self.tags.get(&tag).map_or(&[], |label| self.labelled(label))
    }

    pub fn labelled(&self, label: &str) -> &[u8] {
        self.items.get(label).map_or(&[], Vec::as_slice)
    }
}

impl Mxf {
    pub fn read(file: &Path) -> Result<Self> {
        let bytes = fs::read(file).with_context(|| file.display().to_string())?;
        let (mut rest, mut primer) = (&bytes[..], BTreeMap::new());
        let mut mxf = Self { packets: Vec::new(), sets: Vec::new() };
        while !rest.is_empty() {
            let (start, key) = (bytes.len() - rest.len(), hex(&take(&mut rest, 16)?[4..]));
            ensure!(take(&mut rest, 1)? == [0x83], "the length at {start} is not of four bytes");
            let length = number(take(&mut rest, 3)?);
            let value = take(&mut rest, length)?;
            if key == "020501010d01020101050100" {
                primer.extend(value[8..].chunks(18).map(|it| (number(&it[..2]), hex(&it[6..]))));
            } else if key.starts_with("0253") {
                let mut set =
                    Set { key: key.clone(), items: BTreeMap::new(), tags: BTreeMap::new() };
                let mut items = value;
                while !items.is_empty() {
                    let (tag, length) =
                        (number(take(&mut items, 2)?), number(take(&mut items, 2)?));
                    let label =
                        primer.get(&tag).with_context(|| format!("{tag:04x} is in no primer"))?;
                    set.items.insert(label.clone(), take(&mut items, length)?.into());
                    set.tags.insert(tag, label.clone());
                }
                mxf.sets.push(set);
            }
            mxf.packets.push(Packet { start, key, value: value.into() });
        }
        Ok(mxf)
    }

    /// The structural sets that this byte stands for.
    pub fn sets_of(&self, kind: u8) -> Vec<&Set> {
        let key = format!("025301010d0101010101{kind:02x}00");
        self.sets.iter().filter(|set| set.key == key).collect()
    }

    /// The frames, the sound's edit units, or the XML.
    pub fn essence(&self) -> Vec<&Packet> {
        self.packets.iter().filter(|packet| packet.key.starts_with("010201010d010301")).collect()
    }

    /// The fonts and images of timed text, each with its id in hex.
    pub fn resources(&self) -> Vec<(String, &[u8])> {
        let ids =
            self.sets_of(0x65).into_iter().map(|set| hex(set.labelled("0101010c0101151300000000")));
        let streams = self.packets.iter().filter(|packet| packet.key == "0101010c0d01050901000000");
        ids.zip(streams.map(|packet| &packet.value[..])).collect()
    }

    /// Where the index says that each edit unit starts in the file.
    pub fn indexed_starts(&self) -> Vec<usize> {
        let first = self.essence().first().map_or(0, |packet| packet.start);
        let mut offsets = Vec::new();
        for segment in self.sets.iter().filter(|set| set.key == "025301010d01020101100100") {
            let [start, duration, unit] =
                [0x3f0c, 0x3f0d, 0x3f05].map(|it| number(segment.tagged(it)));
            offsets.resize(start as usize, 0);
            match unit {
                0 => offsets
                    .extend(segment.tagged(0x3f0a)[8..].chunks(11).map(|it| number(&it[3..]))),
                _ => offsets.extend((0..duration).map(|position| position * unit)),
            }
        }
        offsets.into_iter().map(|offset| first + offset as usize).collect()
    }
}
