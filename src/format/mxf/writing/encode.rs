//! Values as MXF stores them, and sets of header metadata with their primer.

use crate::format::mxf::dictionary::{Property, property};
use crate::format::mxf::label::{self, Label};
use crate::value::{AssetId, Timestamp};

/// A key, and a length of four bytes.
pub const PACKET_LEAD_BYTES: u64 = 20;

/// A property with its value.
pub type Item = (Property, Vec<u8>);
/// What other sets refer to a set by.
pub type Instance = [u8; 16];

pub fn packet_lead(key: Label, length: u64) -> Vec<u8> {
    [&key.0[..], &(0x8300_0000 | length as u32).to_be_bytes()].concat()
}

pub fn packet(key: Label, value: &[u8]) -> Vec<u8> {
    [&packet_lead(key, value.len() as u64), value].concat()
}

pub fn u16(value: u16) -> Vec<u8> {
    value.to_be_bytes().into()
}

pub fn u32(value: u32) -> Vec<u8> {
    value.to_be_bytes().into()
}

pub fn u64(value: u64) -> Vec<u8> {
    value.to_be_bytes().into()
}

pub fn rational(numerator: u32, denominator: u32) -> Vec<u8> {
    [u32(numerator), u32(denominator)].concat()
}

pub fn text(text: &str) -> Vec<u8> {
    text.encode_utf16().flat_map(u16::to_be_bytes).collect()
}

pub fn id(id: AssetId) -> Vec<u8> {
    id.to_bytes().into()
}

/// The last byte counts fractions of a second.
pub fn date(date: &Timestamp) -> Vec<u8> {
    let [year, rest @ ..] = date.utc_fields();
    [u16(year as u16), rest.map(|field| field as u8).into(), vec![0]].concat()
}

pub fn batch<const N: usize>(items: &[[u8; N]]) -> Vec<u8> {
    [&u32(items.len() as u32), &u32(N as u32), items.as_flattened()].concat()
}

/// The tag that each property has in one file.
#[derive(Default)]
pub struct Primer {
    tags: Vec<(Property, u16)>,
}

impl Primer {
    /// Tags that no standard fixes are given out from the highest down.
    pub fn tag(&mut self, property: Property) -> u16 {
        if let Some(&(_, tag)) = self.tags.iter().find(|(known, _)| known.is(property)) {
            return tag;
        }
        let given_out = self.tags.iter().filter(|(known, _)| known.tag.is_none()).count();
        let tag = property.tag.unwrap_or(u16::MAX - given_out as u16);
        self.tags.push((property, tag));
        tag
    }

    pub fn local_set(&mut self, key: Label, instance: Instance, items: &[Item]) -> Vec<u8> {
        let mut set = Vec::new();
        for (property, value) in [(property::INSTANCE, instance.into())].iter().chain(items) {
            set.extend(u16(self.tag(*property)));
            set.extend(u16(value.len() as u16));
            set.extend(value);
        }
        packet(key, &set)
    }

    pub fn to_bytes(&self) -> Vec<u8> {
        let mut entries = Vec::new();
        for (property, tag) in &self.tags {
            let mut entry = [0; 18];
            entry[..2].copy_from_slice(&tag.to_be_bytes());
            entry[2..].copy_from_slice(&property.label().0);
            entries.push(entry);
        }
        entries.sort_unstable();
        packet(label::PRIMER.with(&[1]), &batch(&entries))
    }
}

/// A set of header metadata, with the sets that it owns.
pub struct Set {
    key: Label,
    pub instance: Instance,
    items: Vec<Item>,
    owned: Vec<Set>,
}

impl Set {
    pub fn new(kind: u8, instance: AssetId, items: Vec<Item>) -> Self {
        Self::with_key(label::STRUCTURAL_SET.with(&[kind]), instance.to_bytes(), items)
    }

    pub fn with_key(key: Label, instance: Instance, items: Vec<Item>) -> Self {
        Self { key, instance, items, owned: Vec::new() }
    }

    pub fn owning(mut self, property: Property, set: Self) -> Self {
        self.items.push((property, set.instance.into()));
        self.owned.push(set);
        self
    }

    pub fn owning_all(mut self, property: Property, sets: Vec<Self>) -> Self {
        let instances = Vec::from_iter(sets.iter().map(|set| set.instance));
        self.items.push((property, batch(&instances)));
        self.owned.extend(sets);
        self
    }

    /// Writes it, and then all that it owns.
    pub fn write(&self, primer: &mut Primer, bytes: &mut Vec<u8>) {
        bytes.extend(primer.local_set(self.key, self.instance, &self.items));
        for set in &self.owned {
            set.write(primer, bytes);
        }
    }
}
