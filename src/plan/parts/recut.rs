//! The new track files of a title's cut reels, and its CPLs' reels with those in place of the old.

use std::collections::HashMap;
use std::ops::Range;

use super::cuttable_reel::CuttableReel;
use super::cutter::{NewPiece, TrackCutter};
use super::division::{Division, ReelPlace};
use super::ids::PartIds;
use super::title::{ReelUse, Title};
use crate::catalog::Item;
use crate::finding::{Finding, Rule, words};
use crate::format::document::derived_playlist::ReelPiece;
use crate::format::document::{Composition, ListedAsset, ReelAsset};
use crate::plan::model::Header;
use crate::plan::names::Names;
use crate::value::{AssetId, VolumeIndex, total};

/// All cuts of one title.
#[derive(Default)]
pub struct Recut {
    /// The new ones, each with its part.
    pub track_files: Vec<(VolumeIndex, Item)>,
    reels: Vec<ReelCuts>,
}

struct ReelCuts {
    uses: Vec<ReelUse>,
    reel: CuttableReel,
    /// The frames of each piece, and its new id for each of the reel's tracks.
    pieces: Vec<(Range<u64>, Vec<AssetId>)>,
}

/// The reels of one CPL after the cuts.
#[derive(Default)]
pub struct RecutReels<'a> {
    /// Each reel's entries, with the ids of the files that they will play.
    pub reels: Vec<Vec<(&'a ReelAsset, AssetId)>>,
    /// By the position of the old reel.
    pub cuts: HashMap<usize, Vec<ReelPiece>>,
}

impl Recut {
    pub fn of(
        title: &Title,
        division: &Division,
        ids: &PartIds,
        header: &Header,
        cutter: &dyn TrackCutter,
        names: &mut Names,
    ) -> Result<Self, Finding> {
        let mut recut = Self::default();
        for (at, place) in division.places.iter().enumerate() {
            let ReelPlace::Cut(lengths) = place else { continue };
            let shown = title.describe(&[at]);
            let reel = CuttableReel::open(title, at, cutter).map_err(|fault| {
                if fault.rule == Rule::ReelUncuttable { fault.said_of(&shown) } else { fault }
            })?;
            if total(lengths.iter().map(|(_, frames)| *frames)) != reel.frames {
                return Err(Rule::SourceChanged.says(words!("{} has another length", shown)));
            }
            let mut pieces = Vec::new();
            let mut start = 0;
            for (reel_number, &(part, length)) in (first_number(title, division, at)..).zip(lengths)
            {
                let frames = start..start + length;
                let mut new_ids = Vec::new();
                for (position, track) in reel.tracks.iter().enumerate() {
                    let id = ids.piece(at, start, position);
                    let name = names.claim(None, &track.file.kind().file_name(reel_number, id), id);
                    let frames = track.edit_units(&frames);
                    let mut item =
                        track.file.piece(&NewPiece { id, name, frames, reel_number, header });
                    item.media_type = Some(ListedAsset::TRACK_FILE_TYPE.into());
                    recut.track_files.push((part, item));
                    new_ids.push(id);
                }
                start = frames.end;
                pieces.push((frames, new_ids));
            }
            recut.reels.push(ReelCuts { uses: title.reels[at].uses.clone(), reel, pieces });
        }
        Ok(recut)
    }

    /// `playlist` is the position of the CPL in its title.
    pub fn reels_of<'a>(&self, composition: &'a Composition, playlist: usize) -> RecutReels<'a> {
        let mut all = RecutReels::default();
        for (position, assets) in composition.reels.iter().enumerate() {
            let own = ReelUse { playlist, position };
            let Some(cut) = self.reels.iter().find(|cut| cut.uses.contains(&own)) else {
                all.reels.push(assets.iter().map(|used| (used, used.id)).collect());
                continue;
            };
            for (frames, ids) in &cut.pieces {
                let new = assets.iter().filter_map(|used| Some((used, ids[cut.reel.track(used)?])));
                all.cuts.entry(position).or_default().push(ReelPiece {
                    frames: frames.clone(),
                    is_last: frames.end == cut.reel.frames,
                    track_files: new.clone().map(|(used, id)| (used.id, id)).collect(),
                });
                all.reels.push(new.collect());
            }
        }
        all
    }
}

/// The number that a reel's first piece has in the first CPL that plays it.
fn first_number(title: &Title, division: &Division, reel: usize) -> usize {
    let Some(own) = title.reels[reel].uses.first() else { return 1 };
    let is_before = |it: &&ReelUse| it.playlist == own.playlist && it.position < own.position;
    let mut number = own.position + 1;
    for (other, place) in title.reels.iter().zip(&division.places) {
        if let ReelPlace::Cut(pieces) = place {
            number += other.uses.iter().filter(is_before).count() * pieces.len().saturating_sub(1);
        }
    }
    number
}
