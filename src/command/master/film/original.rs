//! Finds the composition that a version file builds on, and what its track files are like.

use std::ops::Range;

use super::{FramesRequest, Mastering, OriginalRequest, timeline};
use crate::catalog::read_track;
use crate::check::PackageFile;
use crate::command::outcome::{Outcome, Step};
use crate::command::source::Source;
use crate::essence::Picture;
use crate::finding::{Finding, Rule, words};
use crate::format::document::new_playlist::{OriginalPlaylist, Reel};
use crate::format::document::{Composition, ReelAsset, Role};
use crate::format::mxf::{Depth, TrackFile};
use crate::storage::Segment;
use crate::value::{AssetId, FrameRate, PictureSize, Standard, limits, listed, total};

/// The film that a new CPL is made for, before any new sound or subtitles.
#[derive(Clone)]
pub struct Base {
    /// Empty but for its reels, unless there is an original version.
    pub playlist: OriginalPlaylist,
    pub rate: FrameRate,
    pub size: PictureSize,
    pub is_stereoscopic: bool,
    /// The first sound file of an original version that has one in every reel.
    pub sound: Option<TrackFile>,
    /// Each picture file of an original version, with the edit units of it that are played.
    pub pictures: Vec<(Vec<Segment>, Range<u64>)>,
}

impl Base {
    /// A script may give an original's options again, but cannot change them.
    pub fn check_timing(&self, asked: &FramesRequest) -> Result<(), Finding> {
        let rate = self.rate;
        let reels = &self.playlist.reels;
        if asked.rate.is_some_and(|asked| asked != rate) {
            return Err(
                Rule::Usage.says(words!("--rate cannot change the original's, which is {rate}"))
            );
        }
        if asked.reel_length.is_some_and(|asked| !timeline::is_cut_by(reels, rate, asked)) {
            return Err(
                Rule::Usage.says(words!("--reel-length cannot change the original's reels"))
            );
        }
        Ok(())
    }

    /// Likewise its frames. Only their sizes are compared, which the warning says.
    pub fn compare_picture(&self, given: &Picture) -> Result<Finding, Finding> {
        let eyes = 1 + usize::from(self.is_stereoscopic);
        let mut sizes = Vec::new();
        for (segments, played) in &self.pictures {
            let lengths = read_track(segments, "", Depth::Deep)?.essence_lengths.into_iter();
            let [skipped, count] = [played.start, played.end - played.start].map(|it| it as usize);
            sizes.extend(
                lengths.skip(skipped.saturating_mul(eyes)).take(count.saturating_mul(eyes)),
            );
        }
        let difference = match given.files().zip(&sizes).find(|((_, own), size)| own != *size) {
            _ if given.files().count() != sizes.len() => {
                "the original has another number of frames".into()
            }
            Some(((file, _), _)) => format!("{} is not the original's frame", file.display()),
            None => {
                let message = "the frames have the sizes of the original's, and are not used; their bytes were not compared";
                return Ok(Rule::OvPictureKept.says(message));
            }
        };
        Err(Rule::OvUnusable.says(format!("{difference}, and a version file takes no new picture")))
    }
}

/// Its documents and headers get the usual checks. Its essence is neither read nor copied.
pub fn read(
    OriginalRequest { dcp, playlist: chosen }: &OriginalRequest,
    mastering: &Mastering,
    outcome: &mut Outcome,
) -> Step<Base> {
    let storage = mastering.engine.storage;
    let rules = &mastering.layout.profile.rules;
    let source = Source::open(storage, std::slice::from_ref(dcp), rules).allowing(mastering.allow);
    let stops_it = |finding: &&Finding| finding.is_error() || finding.waiver.is_some();
    outcome.add_or_stop(source.findings.iter().filter(stops_it).cloned())?;
    let unusable = |cause: String| Rule::OvUnusable.says(cause).said_of(dcp.display());
    let composition = choose(&source, *chosen).map_err(unusable)?;
    let playlist = OriginalPlaylist::read(composition)?;
    Ok(describe(playlist, composition, &source).map_err(unusable)?)
}

fn file(source: &Source, id: AssetId) -> Option<&PackageFile> {
    source.packages.iter().find_map(|package| package.files.get(&id))
}

/// The caller prefixes the error with the DCP's name.
fn choose(source: &Source, chosen: Option<AssetId>) -> Result<&Composition, String> {
    let all = || source.packages.iter().flat_map(|package| &package.compositions);
    let names = || listed(all().map(|it| format!("{} ({})", it.title, it.id.bare())));
    let composition = match Vec::from_iter(all().filter(|it| chosen.is_none_or(|id| id == it.id)))[..]
    {
        [only] => only,
        [] if chosen.is_some() => return Err(format!("does not have that CPL, but {}", names())),
        [] => return Err("has no composition".into()),
        [first, ..] if chosen.is_some() => first,
        _ => return Err(format!("has several compositions: {}", names())),
    };
    if composition.is_imf || composition.standard != Standard::Smpte {
        return Err(
            "is no SMPTE DCP, and a version file must have the standard of its original".into()
        );
    }
    if composition.is_encrypted() {
        return Err("is encrypted, and new track files cannot be".into());
    }
    Ok(composition)
}

fn describe(
    mut playlist: OriginalPlaylist,
    composition: &Composition,
    source: &Source,
) -> Result<Base, String> {
    for entry in playlist.reels.iter_mut().flat_map(|reel| &mut reel.entries) {
        let name = entry.name().to_owned();
        let id = entry.id.bare();
        let file = file(source, entry.id)
            .ok_or(format!("lacks {name} {id}: it is a version file itself"))?;
        entry.hash = Some(entry.hash.or(file.hash).ok_or(format!("has no hash for {name} {id}"))?);
    }
    let in_every_reel = |is_wanted: fn(Role) -> bool| {
        let mut tracks = Vec::new();
        for reel in &composition.reels {
            let asset = reel.iter().find(|asset| is_wanted(asset.role()))?;
            tracks.push((asset, file(source, asset.id)?.track()?));
        }
        Some(tracks)
    };
    let pictures = in_every_reel(Role::is_picture).unwrap_or_default();
    let Some((first, size)) =
        pictures.first().and_then(|(first, track)| Some((first, track.picture?)))
    else {
        return Err("does not have a picture in every reel".into());
    };
    let is_alike = pictures.iter().all(|(asset, _)| asset.edit_rate == first.edit_rate);
    let Some(rate) = first.edit_rate.filter(|_| is_alike).and_then(FrameRate::of) else {
        return Err("does not run at one rate of 24, 25, 30, 48, 50 or 60".into());
    };
    let lengths = || playlist.reels.iter().map(|reel| reel.frames);
    if playlist.reels.len() != pictures.len()
        || lengths().any(|frames| frames == 0)
        || total(lengths()) > limits::FRAMES as u64
    {
        return Err("has a reel without a usable length".into());
    }
    let sounds = in_every_reel(|role| role == Role::Sound).unwrap_or_default();
    let played = |((asset, _), reel): (&(&ReelAsset, _), &Reel)| {
        let start = asset.entry_point.unsigned_abs();
        let file = file(source, asset.id);
        (file.map_or(Vec::new(), |file| file.segments.clone()), start..start + reel.frames)
    };
    Ok(Base {
        pictures: pictures.iter().zip(&playlist.reels).map(played).collect(),
        playlist,
        rate,
        size,
        is_stereoscopic: first.role() == Role::StereoscopicPicture,
        sound: sounds.first().map(|(_, track)| (*track).clone()),
    })
}
