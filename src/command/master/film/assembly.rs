//! Puts a film's inputs and its subtitles together: its reels, its CPL and the tracks to be made.

use super::inputs::Inputs;
use super::original::Base;
use super::{Film, FilmRequest, FilmTrack, Mastering, NewEssence, TrackKind, metadata, timeline};
use crate::command::film_summary::SoundInput;
use crate::command::outcome::{Outcome, Step};
use crate::essence::{Sound, SubtitledFilm, Subtitles, TrackEssence};
use crate::finding::{Finding, Rule};
use crate::format::document::Role;
use crate::format::document::new_playlist::{DraftPlaylist, OriginalPlaylist};
use crate::plan::Header;
use crate::storage::SourceTree;
use crate::value::{AssetId, Language, Recipe, Timestamp, UserText};

impl<'a> Film<'a> {
    pub fn assemble(
        request: &'a FilmRequest,
        inputs: &Inputs,
        recipe: Recipe,
        mastering: &Mastering,
        outcome: &mut Outcome,
    ) -> Step<Self> {
        let mut base = inputs.base.clone();
        let subtitles = request.subtitle_request().and_then(|asked| {
            let frames = timeline::length(&base.playlist.reels);
            let film = SubtitledFilm { rate: base.rate, frames, size: base.size, recipe };
            let tree = &SourceTree::new(mastering.engine.storage);
            Subtitles::read(asked, film, mastering.allow, tree, &mut outcome.findings)
        });
        outcome.stop_if_failed()?;
        let findings = &mut outcome.findings;
        let essence = NewEssence {
            picture: inputs.picture.as_ref(),
            sound: inputs.sound.as_ref(),
            subtitles,
        };
        findings.extend(cut_into_reels(&mut base, request, &essence, recipe));
        findings.extend(drop_replaced(&mut base.playlist, &essence));
        if recipe != Recipe::First {
            relabel_kept(&mut base.playlist, request);
        }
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
        let sound_inputs = essence.sound.map(sound_inputs).unwrap_or_default();
        let findings = findings.clone();
        let film =
            Self { request, playlist, tracks, is_stereoscopic, spoken, sound_inputs, findings };
        // A name that cannot be made is refused before `--id` has all the essence read.
        film.title(&Timestamp::epoch())?;
        Ok(film)
    }
}

/// An original's reels stay as they are, and so do folders of reels unless a length was asked for.
fn cut_into_reels(
    base: &mut Base,
    request: &FilmRequest,
    essence: &NewEssence,
    recipe: Recipe,
) -> Vec<Finding> {
    let reels = &mut base.playlist.reels;
    let times = essence.subtitles.as_ref().map(Subtitles::times);
    if let Some((length, picture)) = request.reel_length.zip(essence.picture) {
        let heeded = times.as_ref().filter(|_| recipe != Recipe::First);
        *reels = timeline::cut(picture.duration(), base.rate, length, heeded);
    }
    let Some((times, file)) = times.zip(request.subtitle.as_ref()) else { return Vec::new() };
    let misfits = timeline::misfits(reels, base.rate, &times);
    misfits.into_iter().map(|it| it.said_of(file.display())).collect()
}

/// A language that was given holds for the tracks that a version file keeps, too.
fn relabel_kept(original: &mut OriginalPlaylist, request: &FilmRequest) {
    for entry in original.reels.iter_mut().flat_map(|reel| &mut reel.entries) {
        match (entry.name(), &request.language, &request.subtitle_language) {
            ("MainSound", Some(language), _) | ("MainSubtitle", _, Some(language)) => {
                entry.set_language(language);
            }
            _ => {}
        }
    }
}

fn sound_inputs(sound: &Sound) -> Vec<SoundInput> {
    let is_7_1 = sound.layout.is_7_1();
    let mut inputs = Vec::new();
    for (file, places) in sound.routes() {
        for (channel, place) in (1..).zip(places) {
            let speaker = place.and_then(|place| sound.layout.at(place));
            inputs.push(SoundInput {
                file: file.display().to_string(),
                channel,
                track_channel: place.map(|place| place + 1),
                speaker: speaker.map(|it| it.symbol_in(is_7_1).into()),
                peak_dbfs: None,
            });
        }
    }
    // In the order of the track file, and those that are left out last.
    inputs.sort_by_key(|input| input.track_channel.unwrap_or(usize::MAX));
    inputs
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
                fingerprint: essence.fingerprint(playlist.rate),
                content: None,
                essence,
            });
        };
        if let Some(picture) = essence.picture {
            add(TrackKind::Picture, picture.reel(frames));
        }
        if let Some(sound) = essence.sound {
            add(TrackKind::Sound, sound.reel(frames, &language));
        }
        if let Some(subtitles) = &essence.subtitles {
            add(TrackKind::Subtitles, subtitles.reel(reel + 1, frames, request.title.text())?);
        }
    }
    Ok(tracks)
}
