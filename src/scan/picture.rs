//! What the frames of one track file are like.

use std::collections::BTreeMap;

use super::{PacketFaults, Thumbnail, thumbnail};
use crate::finding::Finding;
use crate::format::codestream::{self, Codestream, Coding};
use crate::format::mxf::EssencePacket;

#[derive(Default)]
pub struct PictureScan {
    /// Of the first frame whose header could be read.
    pub coding: Option<Coding>,
    /// In the order of the file: in 3D the left eye's and the right eye's in turn.
    pub frames: Vec<FrameSize>,
    /// By the position of their frames.
    pub thumbnails: BTreeMap<u64, Thumbnail>,
}

/// In bytes, and 0 where it is not known.
#[derive(Clone, Copy)]
pub struct FrameSize {
    pub whole: u32,
    pub largest_component: u32,
}

impl FrameSize {
    pub(super) fn new(whole: u64, largest_component: u64) -> Self {
        let narrow = |bytes: u64| bytes.try_into().unwrap_or(u32::MAX);
        Self { whole: narrow(whole), largest_component: narrow(largest_component) }
    }
}

impl PictureScan {
    pub(super) fn add(&mut self, packet: &EssencePacket, faults: &mut PacketFaults) {
        let position = self.frames.len() as u64;
        let read = match packet {
            EssencePacket::Plain(frame) => Some(codestream::follow(frame)),
            // What is left in the clear may end before the header does.
            EssencePacket::Encrypted(triplet) => {
                codestream::read_header(triplet.clear).ok().map(Ok)
            }
            EssencePacket::BadTriplet | EssencePacket::TooLong(_) => None,
        };
        let mut largest_component = 0;
        match read {
            Some(Ok(frame)) => {
                largest_component = frame.largest_component;
                for fault in self.compare(frame) {
                    faults.add(position, fault);
                }
            }
            Some(Err(fault)) => faults.add(position, fault),
            None => {}
        }
        self.frames.push(FrameSize::new(packet.length().unwrap_or(0), largest_component));
    }

    fn compare(&mut self, frame: Codestream) -> impl Iterator<Item = Finding> + use<> {
        let usual = self.coding.get_or_insert_with(|| frame.coding.clone());
        frame.departure.into_iter().chain(frame.coding.difference(usual, "the first frame"))
    }

    /// A decoder is given only a frame that is whole.
    pub(super) fn add_thumbnail(&mut self, position: u64, packet: &EssencePacket) {
        if let EssencePacket::Plain(frame) = packet
            && codestream::follow(frame).is_ok()
            && let Some(thumbnail) = thumbnail::decode(frame)
        {
            self.thumbnails.insert(position, thumbnail);
        }
    }
}
