//! Reads and checks all of a film's inputs, and cuts them into the tracks of its reels.

use std::path::Path;

use super::original::{self, Base};
use super::{
    Film, FilmRequest, FilmTrack, FramesRequest, Mastering, NewEssence, TrackKind, metadata,
    timeline,
};
use crate::check::PictureFormat;
use crate::command::outcome::{Outcome, Step, Stop};
use crate::essence::{Picture, Sound, SubtitledFilm, Subtitles, TrackEssence};
use crate::finding::{Finding, Rule, allow};
use crate::format::document::Role;
use crate::format::document::new_playlist::{DraftPlaylist, OriginalPlaylist};
use crate::plan::Header;
use crate::storage::SourceTree;
use crate::value::{AssetId, FrameRate, Language, Timestamp, UserText, counted};

impl<'a> Film<'a> {
    pub fn read(
        request: &'a FilmRequest,
        mastering: &Mastering,
        outcome: &mut Outcome,
    ) -> Step<Self> {
        let (mut base, essence) = read_inputs(request, mastering, outcome)?;
        let findings = &mut outcome.findings;
        findings.extend(drop_replaced(&mut base.playlist, &essence));
        let metadata = metadata::of(request, &base, &essence, findings)?;

        let Base { playlist: original, rate, is_stereoscopic, .. } = base;
        let kept_language = original.spoken_language.filter(|_| essence.sound.is_none());
        // A rating holds in its own territory.
        let has_moved = original.territory.is_some() && metadata.territory != original.territory;
        let ratings = match request.new_rating() {
            Some(rating) => vec![rating],
            None if has_moved => Vec::new(),
            None => original.ratings,
        };
        let mut playlist = DraftPlaylist {
            id: AssetId::NIL,
            title: request.title.clone(),
            date: Timestamp::epoch(),
            issuer: mastering.layout.issuer.clone().unwrap_or_else(Header::default_issuer),
            creator: UserText::default(),
            kind: request.kind.map_or(original.kind, |kind| kind.name.into()),
            kind_scope: original.kind_scope.filter(|_| request.kind.is_none()),
            ratings,
            rate,
            reels: original.reels,
            metadata,
            signer: mastering.signer().cloned(),
        };
        let is_feature = playlist.kind.eq_ignore_ascii_case("feature");
        findings.extend(timeline::mark(&mut playlist.reels, rate, request, is_feature)?);
        let tracks = tracks(&essence, &playlist, request)?;
        let spoken = request.language.clone().or(kept_language);
        let film = Self { request, playlist, tracks, is_stereoscopic, spoken };
        // A name that cannot be made is refused before `--id` has all the essence read.
        film.title(&Timestamp::epoch())?;
        Ok(film)
    }
}

/// Names every fault that it can before it stops.
fn read_inputs(
    request: &FilmRequest,
    mastering: &Mastering,
    outcome: &mut Outcome,
) -> Step<(Base, NewEssence)> {
    request.check()?;
    let tree = &SourceTree::new(mastering.engine.storage);
    let asked = &request.frames();
    let (base, picture) = match &request.original() {
        None => {
            let rate = asked.rate.unwrap_or_default();
            let picture = read_frames(asked, rate, tree, mastering, &mut outcome.findings);
            (picture.as_ref().map(|picture| base_of(picture, rate, asked)), picture)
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
    let subtitles = request.subtitle.as_ref().and_then(|file| {
        let film = SubtitledFilm { rate, frames: frames?, size: base.as_ref()?.size };
        Subtitles::read(
            file,
            request.subtitle_language.as_ref(),
            film,
            mastering.allow,
            tree,
            findings,
        )
    });
    outcome.stop_if_failed()?;
    Ok((base.ok_or(Stop::AlreadyReported)?, NewEssence { picture, sound, subtitles }))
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

fn base_of(picture: &Picture, rate: FrameRate, request: &FramesRequest) -> Base {
    let reels = timeline::cut(picture.duration(), rate, request.reel_length);
    Base {
        playlist: OriginalPlaylist { reels, ..OriginalPlaylist::default() },
        rate,
        size: picture.size(),
        is_stereoscopic: picture.is_stereoscopic(),
        sound: None,
        pictures: Vec::new(),
    }
}

/// Takes out of an original's reels what the new essence stands in for.
fn drop_replaced(original: &mut OriginalPlaylist, essence: &NewEssence) -> Option<Finding> {
    let mut has_dropped_aux_data = false;
    for reel in &mut original.reels {
        if essence.sound.is_some() {
            // Immersive sound would play the old mix, and needs a sync channel that the new one lacks.
            has_dropped_aux_data |= reel.entries.iter().any(|entry| entry.name() == "AuxData");
            reel.entries.retain(|entry| entry.role() != Role::Sound && entry.name() != "AuxData");
        }
        if essence.subtitles.is_some() {
            reel.entries.retain(|entry| entry.name() != "MainSubtitle");
        }
    }
    let message = "the original's AuxData, such as Atmos, goes with its sound, and is left out";
    has_dropped_aux_data.then(|| Rule::OvTrackDropped.says(message))
}

fn tracks(
    essence: &NewEssence,
    playlist: &DraftPlaylist,
    request: &FilmRequest,
) -> Result<Vec<FilmTrack>, Finding> {
    let language = request.language.clone().unwrap_or_else(Language::undetermined);
    let mut tracks = Vec::new();
    for (reel, frames) in timeline::ranges(&playlist.reels).iter().enumerate() {
        let mut add = |kind, essence: TrackEssence| {
            tracks.push(FilmTrack {
                reel,
                kind,
                identity: essence.fingerprint(playlist.rate),
                essence,
            });
        };
        if let Some(picture) = &essence.picture {
            add(TrackKind::Picture, picture.reel(frames));
        }
        if let Some(sound) = &essence.sound {
            add(TrackKind::Sound, sound.reel(frames, &language));
        }
        if let Some(subtitles) = &essence.subtitles {
            add(TrackKind::Subtitles, subtitles.reel(reel + 1, frames, request.title.text())?);
        }
    }
    Ok(tracks)
}
