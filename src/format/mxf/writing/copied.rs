//! The descriptor of another track file, for a new one that holds a stretch of its essence. Every
//! item is kept, known to us or not, so the piece says of its essence what the whole did.

use super::MOST_PACKET_BYTES;
use super::encode::{Instance, Item, PACKET_LEAD_BYTES, Set};
use crate::format::mxf::EssenceKind;
use crate::format::mxf::dictionary::{Property, property};
use crate::format::mxf::label::Label;

/// What a new file states itself, and references to sets that it does not have.
const NOT_COPIED: [Property; 8] = [
    property::INSTANCE,
    property::LAST_GENERATION,
    property::LOCATORS,
    property::LINKED_TRACK,
    property::SAMPLE_RATE,
    property::CONTAINER_DURATION,
    property::CONTAINER,
    property::SUB_DESCRIPTORS,
];

#[derive(Clone)]
pub struct CopiedSet {
    pub key: Label,
    pub instance: Instance,
    pub items: Vec<Item>,
}

#[derive(Clone)]
pub struct CopiedDescriptor {
    /// Picture or sound.
    pub kind: EssenceKind,
    /// How the keys of its essence packets end.
    pub track_number: [u8; 4],
    pub set: CopiedSet,
    pub sub_descriptors: Vec<CopiedSet>,
}

impl CopiedSet {
    /// Empty if it has none.
    pub fn item(&self, property: Property) -> &[u8] {
        self.items.iter().find(|(own, _)| own.is(property)).map_or(&[], |(_, value)| value)
    }

    pub(super) fn kept_items(&self) -> Vec<Item> {
        let is_kept = |(own, _): &&Item| !NOT_COPIED.iter().any(|it| it.is(*own));
        self.items.iter().filter(is_kept).cloned().collect()
    }

    /// Its instance id stays, as a CPL's metadata may quote it.
    pub(super) fn to_set(&self) -> Set {
        Set::with_key(self.key, self.instance, self.kept_items())
    }
}

impl CopiedDescriptor {
    /// Whether an edit unit can have so many bytes, with its packets' keys and lengths.
    pub fn can_wrap(bytes: u64) -> bool {
        (PACKET_LEAD_BYTES..=2 * (PACKET_LEAD_BYTES + MOST_PACKET_BYTES)).contains(&bytes)
    }
}
