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

use super::Mastering;
use crate::command::outcome::{Outcome, Step};
use crate::command::pack::{self, Destination};
use crate::command::source::Source;
use crate::essence::TrackEssence;
use crate::finding::Finding;
use crate::format::document::new_playlist::DraftPlaylist;
use crate::transfer::Job;
use crate::value::{AssetId, Digest, Language};

/// A film whose inputs have passed their checks. It has no ids yet.
struct Film<'a> {
    request: &'a FilmRequest,
    /// Without its id, its date, its final title and the entries for `tracks`.
    playlist: DraftPlaylist,
    tracks: Vec<Track>,
    is_stereoscopic: bool,
    /// The language of its sound.
    spoken: Option<Language>,
}

/// A track file that is to be made.
struct Track {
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

impl Mastering<'_> {
    /// The film as a DCP for `destination`, under the ids of any run that was begun there. The
    /// error is the outcome of a run that cannot begin.
    pub fn film(
        &self,
        request: &FilmRequest,
        destination: &Destination,
    ) -> Result<Source, Box<Outcome>> {
        let mut source = None;
        let outcome = Outcome::of(|outcome| {
            let result = self.read_and_issue(request, destination, outcome);
            outcome
                .findings
                .extend(self.engine.closing_findings().into_iter().filter(Finding::is_error));
            source = Some(result?);
            outcome.stop_if_failed()
        });
        match source {
            Some(source) if outcome.is_ok() => Ok(source.after(outcome.findings)),
            _ => Err(Box::new(outcome)),
        }
    }

    fn read_and_issue(
        &self,
        request: &FilmRequest,
        destination: &Destination,
        outcome: &mut Outcome,
    ) -> Step<Source> {
        destination.check(self.engine.storage)?;
        let mut film = Film::read(request, self, outcome)?;
        if self.layout.id.is_some() {
            self.identify_by_content(&mut film, outcome)?;
        }
        let source_under = |header: &_| film.source(self, header).ok();
        let header = pack::header_for(self.layout, destination, self.engine, &source_under);
        Ok(film.source(self, &header)?)
    }

    /// A track file's id is in its first bytes, and other essence must get another. With a random
    /// set id that is so anyway. With a given one, only reading all of the essence can tell.
    fn identify_by_content(&self, film: &mut Film, outcome: &mut Outcome) -> Step {
        let rate = film.playlist.rate;
        let job = |track: &Track| Job::check(AssetId::NIL, vec![track.essence.anonymous(rate)]);
        let jobs = Vec::from_iter(film.tracks.iter().map(job));
        for (track, result) in film.tracks.iter_mut().zip(self.engine.run(&jobs)) {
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
