//! Mastering a whole DCP from frames, sound and subtitles. It becomes a source like any other,
//! whose track files are wrapped as `pack` reads them.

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
use std::path::PathBuf;

use super::Mastering;
use crate::command::destination::Destination;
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
use crate::value::{AssetId, Digest, Language, total};

/// A film whose inputs have passed their checks. It has no ids yet.
struct Film<'a> {
    request: &'a FilmRequest,
    /// Without its id, its date, its final title and the entries for `tracks`.
    playlist: DraftPlaylist,
    tracks: Vec<FilmTrack>,
    is_stereoscopic: bool,
    /// The language of its sound.
    spoken: Option<Language>,
}

/// The essence that was given. A version file has no picture of its own.
struct NewEssence {
    picture: Option<Picture>,
    sound: Option<Sound>,
    subtitles: Option<Subtitles>,
}

/// A track file that is to be made.
struct FilmTrack {
    /// From 0.
    reel: usize,
    kind: TrackKind,
    essence: TrackEssence,
    /// Other essence has another. The file's id follows from it.
    identity: Digest,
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
    mastering: &'a Mastering<'a>,
    /// What reading it has found.
    findings: Vec<Finding>,
}

impl PackInput for FilmInput<'_> {
    fn issue(&self, header: &Header) -> Result<Cow<'_, Source>, Vec<Finding>> {
        let mut findings = self.findings.clone();
        match self.film.source(self.mastering, header) {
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

    fn resume_key(&self) -> String {
        film_note_key(self.film.tracks.iter().map(|track| track.identity))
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
        let mut film = None;
        let outcome = Outcome::of(|outcome| {
            let engine = mastering.engine;
            destination.check(engine.storage)?;
            let result = Film::read(request, mastering, outcome).and_then(|mut read| {
                if mastering.layout.id.is_some() {
                    read.identify_by_content(mastering, outcome)?;
                }
                film = Some(read);
                Ok(())
            });
            outcome
                .findings
                .extend(engine.closing_findings().into_iter().filter(Finding::is_error));
            result
        });
        match film {
            Some(film) if outcome.is_ok() => {
                Ok(Self { film, mastering, findings: outcome.findings })
            }
            _ => Err(Box::new(outcome)),
        }
    }
}

impl Film<'_> {
    /// A track file's id is in its first bytes, and other essence must get another. With a random
    /// set id that is so anyway. With a given one, only reading all of the essence can tell.
    fn identify_by_content(&mut self, mastering: &Mastering, outcome: &mut Outcome) -> Step {
        let engine = mastering.engine;
        let rate = self.playlist.rate;
        let job = |track: &FilmTrack| Job::check(AssetId::NIL, vec![track.essence.anonymous(rate)]);
        let jobs = Vec::from_iter(self.tracks.iter().map(job));
        let bytes = total(jobs.iter().map(Job::length));
        engine.progress.estimate_with(&jobs, bytes.saturating_mul(mastering.passes));
        for (track, result) in self.tracks.iter_mut().zip(engine.run(&jobs)) {
            match result {
                Ok(digests) => track.identity = digests.whole,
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
