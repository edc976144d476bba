//! Finds the composition that a version file builds on, and what its track files are like.

use std::path::Path;

use super::Mastering;
use crate::catalog::read_all;
use crate::check::PackageFile;
use crate::command::outcome::{Outcome, Step};
use crate::command::source::Source;
use crate::finding::{Finding, Rule};
use crate::format::document::new_playlist::OriginalPlaylist;
use crate::format::document::{Composition, Role};
use crate::format::mxf::TrackFile;
use crate::value::{AssetId, FrameRate, PictureSize, Standard, limits, listed, total};

/// The film that a new CPL is made for, before any new sound or subtitles.
pub struct Base {
    /// Empty but for its reels, unless there is an original version.
    pub playlist: OriginalPlaylist,
    pub rate: FrameRate,
    pub size: PictureSize,
    pub is_stereoscopic: bool,
    /// The first sound file of an original version that has one in every reel.
    pub sound: Option<TrackFile>,
}

/// Its documents and headers get the usual checks. Its essence is neither read nor copied.
pub fn read(
    dcp: &Path,
    chosen: Option<AssetId>,
    mastering: &Mastering,
    outcome: &mut Outcome,
) -> Step<Base> {
    let (storage, rules) = (mastering.engine.storage, &mastering.layout.profile.rules);
    let source = Source::open(storage, &[dcp.to_owned()], rules).allowing(mastering.allow);
    let stops_it = |finding: &&Finding| finding.is_error() || finding.waiver.is_some();
    outcome.add_or_stop(source.findings.iter().filter(stops_it).cloned())?;
    let unusable = |cause: String| {
        Rule::OvUnusable.says(format!("{} {cause}", dcp.display())).at(dcp.display())
    };
    let composition = choose(&source, chosen).map_err(unusable)?;
    let bytes = read_all(file(&source, composition.id).map_or(&[], |file| &file.segments))?;
    let playlist = OriginalPlaylist::read(bytes, composition)?;
    Ok(describe(playlist, composition, &source).map_err(unusable)?)
}

fn file(source: &Source, id: AssetId) -> Option<&PackageFile> {
    source.packages.iter().find_map(|package| package.files.get(&id))
}

/// The error goes on from the name of the DCP.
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
        let (name, id) = (entry.name().to_owned(), entry.id.bare());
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
    let Some((first, picture)) =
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
    Ok(Base {
        playlist,
        rate,
        size: PictureSize { width: picture.width, height: picture.height },
        is_stereoscopic: first.role() == Role::StereoscopicPicture,
        sound: sounds.first().map(|(_, track)| (*track).clone()),
    })
}
