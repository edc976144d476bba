//! Reads and checks a film's picture and sound, and its original if it has one.

use std::path::Path;

use super::original::{self, Base};
use super::{FilmRequest, FramesRequest, Mastering, timeline};
use crate::check::PictureFormat;
use crate::command::outcome::{Outcome, Step, Stop};
use crate::essence::{Picture, Sound};
use crate::finding::{Finding, Rule, allow};
use crate::format::document::new_playlist::OriginalPlaylist;
use crate::storage::SourceTree;
use crate::value::{FrameRate, counted};

/// What is the same in every recipe. A version file has no picture of its own.
pub struct Inputs {
    pub base: Base,
    pub picture: Option<Picture>,
    pub sound: Option<Sound>,
}

impl Inputs {
    /// It stops only without a picture, so that the subtitles' faults are named beside the sound's.
    pub fn read(request: &FilmRequest, mastering: &Mastering, outcome: &mut Outcome) -> Step<Self> {
        request.check()?;
        let tree = &SourceTree::new(mastering.engine.storage);
        let asked = &request.frames();
        let (base, picture) = match &request.original() {
            None => {
                let rate = asked.rate.unwrap_or_default();
                let picture = read_frames(asked, rate, tree, mastering, &mut outcome.findings);
                (picture.as_ref().map(|picture| base_of(picture, rate)), picture)
            }
            Some(original) => {
                let base = original::read(original, mastering, outcome)?;
                base.check_timing(asked)?;
                if !asked.folders.is_empty()
                    && let Some(picture) =
                        read_frames(asked, base.rate, tree, mastering, &mut outcome.findings)
                {
                    outcome.findings.push(base.compare_picture(&picture)?);
                }
                (Some(base), None)
            }
        };
        let rate = base.as_ref().map(|base| base.rate).or(asked.rate).unwrap_or_default();
        let findings = &mut outcome.findings;
        let frames = base.as_ref().map(|base| timeline::length(&base.playlist.reels));
        let sound = Sound::read(&request.sound_request(), rate, frames, tree, findings);
        Ok(Self { base: base.ok_or(Stop::AlreadyReported)?, picture, sound })
    }
}

fn read_frames(
    request: &FramesRequest,
    rate: FrameRate,
    tree: &SourceTree,
    mastering: &Mastering,
    findings: &mut Vec<Finding>,
) -> Option<Picture> {
    let folders: Vec<&Path> = request.folders.iter().map(AsRef::as_ref).collect();
    let mut own = Vec::new();
    let picture = Picture::read(&folders, rate, tree, mastering.engine, &mut own);
    let (allowable, fatal) = own.into_iter().partition(|it| Picture::has_checked(it.rule));
    findings.extend([fatal, allow(allowable, mastering.allow)].concat());
    findings.extend(picture.as_ref().and_then(|picture| unplayable(picture, folders[0], rate)));
    picture
}

fn unplayable(picture: &Picture, folder: &Path, rate: FrameRate) -> Option<Finding> {
    let is_stereoscopic = picture.is_stereoscopic();
    let format =
        PictureFormat { size: Some(picture.size()), rate: rate.as_rate(), is_stereoscopic };
    let frames = counted(picture.duration() as usize, "frame");
    let is_short = picture.duration() < rate.second();
    let too_short = || Rule::FilmFormat.says(format!("has {frames}, which is under a second"));
    Some(is_short.then(too_short).or(format.refusal())?.said_of(folder.display()))
}

fn base_of(picture: &Picture, rate: FrameRate) -> Base {
    let reels = timeline::empty_reels(picture.reels.iter().copied());
    Base {
        playlist: OriginalPlaylist { reels, ..OriginalPlaylist::default() },
        rate,
        size: picture.size(),
        is_stereoscopic: picture.is_stereoscopic(),
        sound: None,
        pictures: Vec::new(),
    }
}
