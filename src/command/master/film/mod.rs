//! Mastering a whole DCP from frames, sound and subtitles. It becomes a source like any other,
//! whose track files are wrapped as `pack` reads them.

mod assembly;
mod inputs;
mod isdcf_name;
mod metadata;
mod original;
mod package;
mod request;
mod timeline;

pub use request::{FilmRequest, Position};
use request::{FramesRequest, OriginalRequest};

use std::borrow::Cow;
use std::cell::OnceCell;
use std::path::PathBuf;

use super::Mastering;
use crate::command::destination::Destination;
use crate::command::film_summary::SoundInput;
use crate::command::keys::film_note_key;
use crate::command::outcome::{Outcome, Step};
use crate::command::pack::PackInput;
use crate::command::source::Source;
use crate::essence::{Picture, Sound, Subtitles, TrackEssence};
use crate::finding::{Finding, Wording, words};
use crate::format::document::new_playlist::DraftPlaylist;
use crate::plan::{Header, Layout};
use crate::storage::Tree;
use crate::transfer::Job;
use crate::value::{AssetId, Digest, Language, Recipe, total};
use inputs::Inputs;

/// A film whose inputs have passed their checks. It has no ids yet.
struct Film<'a> {
    request: &'a FilmRequest,
    /// Without its id, its date, its final title and the entries for `tracks`.
    playlist: DraftPlaylist,
    tracks: Vec<FilmTrack>,
    is_stereoscopic: bool,
    /// The language of its sound.
    spoken: Option<Language>,
    sound_inputs: Vec<SoundInput>,
    /// What reading it has found.
    findings: Vec<Finding>,
}

/// The essence that was given. A version file has no picture of its own.
struct NewEssence<'a> {
    picture: Option<&'a Picture>,
    sound: Option<&'a Sound>,
    subtitles: Option<Subtitles>,
}

/// A track file that is to be made.
struct FilmTrack {
    /// From 0.
    reel: usize,
    kind: TrackKind,
    essence: TrackEssence,
    /// Of its sizes and its files' times.
    fingerprint: Digest,
    /// Of all its bytes, where the set's id is given.
    content: Option<Digest>,
}

#[derive(Clone, Copy, PartialEq)]
enum TrackKind {
    Picture,
    Sound,
    Subtitles,
}

/// A film as the input of a pack.
pub struct FilmInput<'a> {
    film: Film<'a>,
    /// It is put together only for a target on which it may have been begun so.
    by_first_recipe: OnceCell<Result<Film<'a>, Vec<Finding>>>,
    inputs: Inputs,
    /// What reading those has found.
    of_inputs: Vec<Finding>,
    mastering: &'a Mastering<'a>,
}

impl PackInput for FilmInput<'_> {
    fn issue(&self, header: &Header) -> Result<Cow<'_, Source>, Vec<Finding>> {
        let film = self.by_recipe(header.recipe).map_err(Vec::from)?;
        let mut findings = film.findings.clone();
        match film.source(self.mastering, header) {
            Ok(source) => {
                // They name the files that were given, and count against the film all the same.
                let film = source.compositions.first().map(|summary| summary.id);
                for finding in findings.iter_mut().filter(|it| it.asset.is_none()) {
                    if finding.is_risk() || finding.waiver.is_some() {
                        finding.composition = film;
                    }
                }
                findings.extend(source.findings);
                let findings = findings.into_iter().map(Finding::of_a_new_film).collect();
                Ok(Cow::Owned(Source { findings, ..source }))
            }
            Err(fault) => {
                findings.push(fault);
                Err(findings)
            }
        }
    }

    fn resume_key(&self, recipe: Recipe) -> String {
        let film = self.by_recipe(recipe).unwrap_or(&self.film);
        film_note_key(film.tracks.iter().map(FilmTrack::identity))
    }

    fn folders(&self) -> Vec<PathBuf> {
        self.mastering.inputs.to_vec()
    }

    fn check_signer(&self, _: &Destination, _: &dyn Tree) -> Result<Vec<Finding>, Finding> {
        Ok(self.mastering.signer_warnings.to_vec())
    }

    fn what_may_change(&self, _: &Layout) -> Wording {
        words!("a frame, the sound, the subtitles or an option")
    }
}

impl<'a> FilmInput<'a> {
    /// Reads and checks the frames, the sound and the subtitles. The error is the outcome of a run
    /// that cannot begin.
    pub fn read(
        request: &'a FilmRequest,
        destination: &Destination,
        mastering: &'a Mastering,
    ) -> Result<Self, Box<Outcome>> {
        let mut input = None;
        let outcome = Outcome::of(|outcome| {
            let engine = mastering.engine;
            destination.check(engine.storage)?;
            let result = Inputs::read(request, mastering, outcome).and_then(|inputs| {
                let of_inputs = outcome.findings.clone();
                let mut film =
                    Film::assemble(request, &inputs, Recipe::LATEST, mastering, outcome)?;
                film.read_ahead(mastering, outcome)?;
                let by_first_recipe = OnceCell::new();
                input = Some(Self { film, by_first_recipe, inputs, of_inputs, mastering });
                Ok(())
            });
            outcome
                .findings
                .extend(engine.closing_findings().into_iter().filter(Finding::is_error));
            result
        });
        input.filter(|_| outcome.is_ok()).ok_or_else(|| Box::new(outcome))
    }

    fn by_recipe(&self, recipe: Recipe) -> Result<&Film<'a>, &[Finding]> {
        match recipe {
            Recipe::First => {
                let film = self.by_first_recipe.get_or_init(|| self.as_first_made());
                film.as_ref().map_err(Vec::as_slice)
            }
            Recipe::Second => Ok(&self.film),
        }
    }

    fn as_first_made(&self) -> Result<Film<'a>, Vec<Finding>> {
        let Self { inputs, mastering, .. } = self;
        let mut film = None;
        let outcome = Outcome::of(|outcome| {
            outcome.findings.clone_from(&self.of_inputs);
            let mut first =
                Film::assemble(self.film.request, inputs, Recipe::First, mastering, outcome)?;
            for track in &mut first.tracks {
                let is_twin =
                    |it: &&FilmTrack| (it.reel, it.fingerprint) == (track.reel, track.fingerprint);
                let twin = self.film.tracks.iter().find(is_twin);
                track.content = twin.and_then(|twin| twin.content);
            }
            first.read_ahead(mastering, outcome)?;
            film = Some(first);
            Ok(())
        });
        film.ok_or(outcome.findings)
    }
}

impl Film<'_> {
    /// Reads through sound that may clip, so that it is refused before anything is written.
    ///
    /// A track file's id is in its first bytes, and other essence must get another. With a random
    /// set id that is so anyway. With a given one only its content can tell, so all are read.
    fn read_ahead(&mut self, mastering: &Mastering, outcome: &mut Outcome) -> Step {
        let has_given_id = mastering.layout.id.is_some();
        let is_read = |track: &&mut FilmTrack| {
            track.content.is_none() && (has_given_id || track.essence.may_clip())
        };
        let tracks = Vec::from_iter(self.tracks.iter_mut().filter(is_read));
        if tracks.is_empty() {
            return Ok(());
        }
        let engine = mastering.engine;
        let rate = self.playlist.rate;
        let job =
            |track: &&mut FilmTrack| Job::check(AssetId::NIL, vec![track.essence.anonymous(rate)]);
        let jobs = Vec::from_iter(tracks.iter().map(job));
        let bytes = total(jobs.iter().map(Job::length));
        engine.progress.estimate_with(&jobs, bytes.saturating_mul(mastering.passes));
        for (track, result) in tracks.into_iter().zip(engine.run(&jobs)) {
            match result {
                Ok(digests) => track.content = Some(digests.whole).filter(|_| has_given_id),
                Err(error) => {
                    outcome
                        .findings
                        .extend(error.into_finding().map(|it| Finding { asset: None, ..it }));
                }
            }
        }
        outcome.stop_if_failed()
    }
}

impl FilmTrack {
    /// Other essence has another. The file's id follows from it.
    fn identity(&self) -> Digest {
        self.content.unwrap_or(self.fingerprint)
    }
}
