//! From where the search has put a title's units back to its division.

use super::super::placement::{Piece, volumes_in_order};
use super::division::{Division, ReelPlace, Sharing};
use crate::value::VolumeIndex;

pub struct Divider {
    /// The reels of each unit but the last, with their frames if they are cut.
    pub reels: Vec<(Vec<usize>, Option<u64>)>,
    pub reel_count: usize,
    pub sharing: Sharing,
}

impl Divider {
    pub fn unit_count(&self) -> usize {
        self.reels.len() + 1
    }

    /// `pieces` are those of this title's units. Also gives the volume of each part: they go by
    /// their first reels, but the one with the title's CPLs is the last.
    pub fn division(&self, pieces: &[Vec<Piece>]) -> (Division, Vec<usize>) {
        let volumes = volumes_in_order(pieces, true);
        let part = |piece: &Piece| {
            VolumeIndex::at(volumes.iter().position(|&it| it == piece.volume).unwrap_or(0))
        };
        let mut places = vec![ReelPlace::Whole(VolumeIndex::FIRST); self.reel_count];
        for ((reels, frames), own) in self.reels.iter().zip(pieces) {
            for &reel in reels {
                places[reel] = match (frames, &own[..]) {
                    (None, [only]) => ReelPlace::Whole(part(only)),
                    (Some(frames), [only]) => ReelPlace::Cut(vec![(part(only), *frames)]),
                    _ => ReelPlace::Cut(own.iter().map(|it| (part(it), it.length)).collect()),
                };
            }
        }
        let parts = VolumeIndex::at(volumes.len().saturating_sub(1));
        (Division { places, parts, sharing: self.sharing }, volumes)
    }
}
