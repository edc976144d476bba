//! A reel whose every track can be cut, or the reason why not.

use std::ops::Range;
use std::sync::Arc;

use super::cutter::{CuttableTrack, TrackCutter};
use super::title::Title;
use crate::finding::{Finding, Rule, Wording, words};
use crate::format::document::derived_playlist::why_not_cuttable;
use crate::format::document::{ReelAsset, Role};
use crate::format::mxf::EssenceKind;
use crate::value::{AssetId, FrameRate, Standard, SubtitleTimes};

/// Doremi advises no shorter reel.
const SHORTEST_REEL_SECONDS: u64 = 5;

pub struct CuttableReel {
    pub frames: u64,
    pub rate: FrameRate,
    /// From all CPLs that have this reel, each track once.
    pub tracks: Vec<ReelTrack>,
}

/// A track file as a reel plays it.
pub struct ReelTrack {
    pub id: AssetId,
    pub entry_point: u64,
    pub file: Arc<dyn CuttableTrack>,
}

impl ReelTrack {
    /// The file's edit units for these frames of the reel.
    pub fn edit_units(&self, frames: &Range<u64>) -> Range<u64> {
        self.entry_point + frames.start..self.entry_point + frames.end
    }
}

impl CuttableReel {
    /// The checks of `open` that read no track file.
    pub fn check_playlists(title: &Title, reel: usize) -> Result<(), Finding> {
        let uses = &title.reels[reel].uses;
        let playlists = || uses.iter().map(|it| title.playlists[it.playlist].composition);
        let has_two_entry_points = |assets: &[ReelAsset]| {
            let differ =
                |a: &ReelAsset, b: &ReelAsset| a.id == b.id && a.entry_point != b.entry_point;
            assets.iter().any(|one| assets.iter().any(|other| differ(one, other)))
        };
        let reason = if title.standard == Standard::Interop
            || playlists().any(|it| it.standard != title.standard)
        {
            "is Interop, and new track files are SMPTE"
        } else if playlists().any(|it| it.is_encrypted()) {
            "is encrypted, which ties its frames to their file and its KDMs to its CPL"
        } else if uses.iter().flat_map(|&it| title.assets(it)).any(|it| it.role() == Role::Other) {
            "has a track, such as Atmos, that is not picture, sound or text"
        } else if uses.iter().any(|&it| has_two_entry_points(title.assets(it))) {
            "plays one file from two entry points at once"
        } else {
            return Ok(());
        };
        Err(Rule::ReelUncuttable.says(reason))
    }

    /// The caller prefixes the reel's name to a `reel-uncuttable` error.
    pub fn open(title: &Title, reel: usize, cutter: &dyn TrackCutter) -> Result<Self, Finding> {
        Self::check_playlists(title, reel)?;
        let own = &title.reels[reel];
        let assets = || own.uses.iter().flat_map(|&it| title.assets(it));
        let picture = assets().find(|used| used.role().is_picture());
        let edit_rate = picture.and_then(|used| used.edit_rate);
        let Some((edit_rate, rate)) = edit_rate.zip(edit_rate.and_then(FrameRate::of)) else {
            return Err(
                Rule::ReelUncuttable.says("does not run at 24, 25, 30, 48, 50 or 60 a second")
            );
        };
        let frames = own.frames.and_then(|frames| u64::try_from(frames).ok()).unwrap_or(0);
        let mut cuttable = Self { frames, rate, tracks: Vec::new() };
        for used in assets() {
            cuttable.add_track(title, used, cutter)?;
        }
        for it in &own.uses {
            let tree = &title.playlists[it.playlist].tree;
            if let Some(reason) = why_not_cuttable(tree, it.position, edit_rate) {
                return Err(Rule::ReelUncuttable.says(reason));
            }
        }
        Ok(cuttable)
    }

    fn add_track(
        &mut self,
        title: &Title,
        used: &ReelAsset,
        cutter: &dyn TrackCutter,
    ) -> Result<(), Finding> {
        let refusal = |file: &dyn std::fmt::Display, reason: Wording| {
            let message = words!("has as {} {}, which {}", used.element, file, reason);
            Rule::ReelUncuttable.says(message).of_asset(used.id)
        };
        let Some(item) = title.position(used.id).map(|at| &title.items[at]) else {
            return Err(refusal(&used.id.bare(), "is in another DCP".into()));
        };
        let file = cutter.open(item).map_err(|fault| match fault.rule {
            Rule::ReelUncuttable => refusal(&item.name, *fault.wording),
            _ => fault,
        })?;
        let entry_point = u64::try_from(used.entry_point).unwrap_or(u64::MAX);
        let played = entry_point..entry_point.saturating_add(self.frames);
        // Subtitles are timed by their own text, and writers differ on where such a file ends.
        let is_as_long = used.played() == i64::try_from(self.frames).ok()
            || file.kind() == EssenceKind::TimedText;
        if file.rate() != self.rate || !is_as_long || played.is_empty() || !file.has(&played) {
            return Err(refusal(&item.name, "does not have the picture's rate and length".into()));
        }
        if self.track(used).is_none() {
            self.tracks.push(ReelTrack { id: used.id, entry_point, file });
        }
        Ok(())
    }

    /// Its position among the tracks.
    pub fn track(&self, used: &ReelAsset) -> Option<usize> {
        let entry_point = used.entry_point.unsigned_abs();
        self.tracks.iter().position(|it| it.id == used.id && it.entry_point == entry_point)
    }

    /// A reel that is shorter already stays in one piece.
    pub fn shortest_piece(&self) -> u64 {
        (SHORTEST_REEL_SECONDS * self.rate.second()).min(self.frames)
    }

    /// Those of all its tracks, in the reel's frames.
    pub fn subtitle_times(&self) -> SubtitleTimes {
        let mut showings = Vec::new();
        for track in &self.tracks {
            showings.extend(track.file.subtitle_times().counted_from(track.entry_point));
        }
        showings.into_iter().collect()
    }

    /// No track file of these frames is shorter.
    pub fn least_lengths(&self, frames: &Range<u64>) -> Vec<u64> {
        self.tracks.iter().map(|it| it.file.least_length(&it.edit_units(frames))).collect()
    }
}
