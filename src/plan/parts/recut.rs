//! The new track files of a title's cut reels, and its CPLs with those in place of the old.

use std::collections::HashMap;
use std::ops::Range;

use super::cuttable_reel::CuttableReel;
use super::cutter::NewPiece;
use super::division::ReelPlace;
use super::packages::{FinalPlaylist, Packager};
use super::title::ReelUse;
use crate::catalog::{Item, NewPlaylist};
use crate::finding::{Finding, Rule};
use crate::format::document::ListedAsset;
use crate::format::document::derived_playlist::ReelPiece;
use crate::value::{AssetId, Digest, VolumeIndex, total};

/// All cuts of one title.
pub struct Recut {
    /// The new track files, each with its part.
    pub pieces: Vec<(VolumeIndex, Item)>,
    reels: Vec<ReelCuts>,
}

struct ReelCuts {
    uses: Vec<ReelUse>,
    reel: CuttableReel,
    /// The frames of each piece, and its new id for each of the reel's tracks.
    pieces: Vec<(Range<u64>, Vec<AssetId>)>,
}

impl Recut {
    pub fn of(packager: &mut Packager) -> Result<Self, Finding> {
        let (title, places) = (packager.title, &packager.planned.division.places);
        let mut recut = Self { pieces: Vec::new(), reels: Vec::new() };
        for (at, place) in places.iter().enumerate() {
            let ReelPlace::Cut(lengths) = place else { continue };
            let shown = title.describe(&[at]);
            let reel = CuttableReel::open(title, at, packager.issuing.cutter).map_err(|fault| {
                if fault.rule == Rule::ReelUncuttable { fault.said_of(&shown) } else { fault }
            })?;
            if total(lengths.iter().map(|(_, frames)| *frames)) != reel.frames {
                return Err(Rule::SourceChanged.says(format!("{shown} has another length")));
            }
            recut.cut(packager, at, reel, lengths);
        }
        Ok(recut)
    }

    fn cut(
        &mut self,
        packager: &mut Packager,
        at: usize,
        reel: CuttableReel,
        lengths: &[(VolumeIndex, u64)],
    ) {
        let (mut pieces, mut start) = (Vec::new(), 0);
        for (reel_number, &(part, length)) in (first_number(packager, at)..).zip(lengths) {
            let (frames, mut ids) = (start..start + length, Vec::new());
            for track in &reel.tracks {
                let id = packager.key.derive(&format!("piece {at} {start} {}", ids.len()));
                let name = track.file.kind().file_name(reel_number, id);
                let item = track.file.piece(&NewPiece {
                    id,
                    name: packager.names.claim(None, &name, id),
                    frames: track.edit_units(&frames),
                    reel_number,
                    header: packager.issuing.header,
                });
                let media_type = Some(ListedAsset::TRACK_FILE_TYPE.into());
                self.pieces.push((part, Item { media_type, ..item }));
                ids.push(id);
            }
            start = frames.end;
            pieces.push((frames, ids));
        }
        self.reels.push(ReelCuts { uses: packager.title.reels[at].uses.clone(), reel, pieces });
    }

    /// The title's CPL at this position. It stays as it is unless one of its reels is cut.
    pub fn playlist<'a>(
        &self,
        packager: &mut Packager<'a>,
        playlist: usize,
        hashes: &HashMap<AssetId, Option<Digest>>,
    ) -> FinalPlaylist<'a> {
        let title = packager.title;
        let old = &title.playlists[playlist];
        let (mut reels, mut cuts) = (Vec::new(), HashMap::<usize, Vec<ReelPiece>>::new());
        for (position, assets) in old.composition.reels.iter().enumerate() {
            let own = ReelUse { playlist, position };
            let Some(cut) = self.reels.iter().find(|cut| cut.uses.contains(&own)) else {
                reels.push(assets.iter().map(|used| (used, used.id)).collect());
                continue;
            };
            for (frames, ids) in &cut.pieces {
                let new = assets.iter().filter_map(|used| Some((used, ids[cut.reel.track(used)?])));
                cuts.entry(position).or_default().push(ReelPiece {
                    frames: frames.clone(),
                    is_last: frames.end == cut.reel.frames,
                    track_files: new.clone().map(|(used, id)| (used.id, id)).collect(),
                });
                reels.push(new.collect());
            }
        }
        let name = &old.composition.title;
        if cuts.is_empty() {
            let (tree, item) = (old.tree.clone(), title.items[old.item].clone());
            return FinalPlaylist { title: name, tree, item, draft: old.draft.cloned(), reels };
        }
        let tree = old.tree.recut(packager.making(&format!("playlist {playlist}")), &cuts);
        let draft = tree.clone().into_draft(hashes, packager.issuing.signer);
        let item = packager.playlist_item(&draft);
        let draft = Some(NewPlaylist::Derived(Box::new(draft)));
        FinalPlaylist { title: name, tree, item, draft, reels }
    }
}

/// The number that a reel's first piece has in the first CPL that plays it.
fn first_number(packager: &Packager, reel: usize) -> usize {
    let (reels, places) = (&packager.title.reels, &packager.planned.division.places);
    let Some(own) = reels[reel].uses.first() else { return 1 };
    let is_before = |it: &&ReelUse| it.playlist == own.playlist && it.position < own.position;
    let mut number = own.position + 1;
    for (other, place) in reels.iter().zip(places) {
        if let ReelPlace::Cut(pieces) = place {
            number += other.uses.iter().filter(is_before).count() * pieces.len().saturating_sub(1);
        }
    }
    number
}
