//! KLV packets and the local sets of MXF header metadata.

use std::collections::BTreeMap;

use uuid::Uuid;

/// Key and a length of four bytes.
pub const OVERHEAD: u64 = 20;

/// A label or key from its last twelve bytes.
pub fn label(tail: u128) -> Vec<u8> {
    (0x060e_2b34 << 96 | tail).to_be_bytes().into()
}

pub fn head(key: u128, length: usize) -> Vec<u8> {
    [label(key), (0x8300_0000 | length as u32).to_be_bytes().into()].concat()
}

pub fn packet(key: u128, value: &[u8]) -> Vec<u8> {
    [&head(key, value.len()), value].concat()
}

/// `width` bytes, most significant first.
pub fn number(value: u64, width: usize) -> Vec<u8> {
    value.to_be_bytes()[8 - width..].into()
}

pub fn rational(numerator: u64, denominator: u64) -> Vec<u8> {
    number(numerator << 32 | denominator, 8)
}

pub fn batch(item_size: u64, items: &[Vec<u8>]) -> Vec<u8> {
    [rational(items.len() as u64, item_size), items.concat()].concat()
}

/// A local tag, the last nine bytes of its label, and its value.
pub type Property = (u16, u128, Vec<u8>);

pub fn local_set(key: u128, properties: &[Property]) -> Vec<u8> {
    let item = |(tag, _, value): &Property| {
        [&tag.to_be_bytes()[..], &number(value.len() as u64, 2), value].concat()
    };
    packet(key, &properties.iter().flat_map(item).collect::<Vec<u8>>())
}

/// Sets as they are added, and the primer that they need.
pub struct Sets {
    file: Uuid,
    sets: Vec<Vec<u8>>,
    primer: BTreeMap<u16, u128>,
}

impl Sets {
    pub fn new(file: Uuid) -> Self {
        Self { file, sets: Vec::new(), primer: BTreeMap::new() }
    }

    pub fn unique(&self, purpose: &str) -> Vec<u8> {
        Uuid::new_v5(&self.file, purpose.as_bytes()).as_bytes().into()
    }

    /// Gives the new set's instance id.
    pub fn add(&mut self, key: u128, mut properties: Vec<Property>) -> Vec<u8> {
        let instance = self.unique(&self.sets.len().to_string());
        properties.insert(0, (0x3c0a, 0x01_0101_1502_0000_0000, instance.clone()));
        self.primer.extend(properties.iter().map(|(tag, name, _)| (*tag, *name)));
        self.sets.push(local_set(key, &properties));
        instance
    }

    /// The set added last, the preface, comes first.
    pub fn finish(mut self) -> Vec<u8> {
        let entry = |(tag, name): (&u16, &u128)| {
            [tag.to_be_bytes().into(), label(0x01_0101 << 72 | name)].concat()
        };
        self.sets.push(packet(
            0x0205_0101_0d01_0201_0105_0100,
            &batch(18, &Vec::from_iter(self.primer.iter().map(entry))),
        ));
        self.sets.into_iter().rev().flatten().collect()
    }
}
