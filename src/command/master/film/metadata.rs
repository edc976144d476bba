//! What a new CPL states of its film: from the options, from the essence, or from its original.

use super::original::Base;
use super::{FilmRequest, NewEssence};
use crate::check::{PictureFormat, departures_of_sound, named_layout};
use crate::essence::Sound;
use crate::finding::{Finding, Rule, words};
use crate::format::channels::{ChannelLayout, MOST_CHANNELS};
use crate::format::document::new_playlist::{Metadata, SoundMetadata};
use crate::format::pcm;
use crate::value::UserText;

pub(super) fn of(
    request: &FilmRequest,
    base: &Base,
    essence: &NewEssence,
    findings: &mut Vec<Finding>,
) -> Result<Metadata, Finding> {
    let original = &base.playlist;
    let stored_area = base.size;
    if let Some(area) = request.active_area.filter(|area| !area.fits_in(stored_area)) {
        return Err(Rule::Usage
            .says(words!("--active-area {area} is larger than the picture, {stored_area}")));
    }
    let sound = sound_metadata(base, essence.sound, findings)?;
    let mut departures = departures_from_bv21(base);
    if essence.sound.is_none() {
        let of_kept =
            base.sound.iter().filter_map(|track| track.sound).flat_map(departures_of_sound);
        departures
            .extend(of_kept.map(|it| it.reworded(|fault| words!("has sound that {}", fault))));
    }
    let claims_bv21 = departures.is_empty() && pcm::check_bv21(sound.sample_rate).is_none();
    // The new files are checked with their CPL, but those of an original are not at hand then.
    if request.is_version_file() {
        let of_original = |fault| words!("the original {}, so the CPL does not claim Bv2.1", fault);
        findings.extend(departures.into_iter().map(|it| it.reworded(of_original)));
    }
    let subtitle_language = match &essence.subtitles {
        Some(subtitles) => subtitles.language().cloned(),
        None => request.subtitle_language.clone().or(original.subtitle_language.clone()),
    };
    let text = |given: &Option<UserText>| given.as_ref().map(|it| it.text().to_owned());
    Ok(Metadata {
        full_title: request.title.text().into(),
        territory: request.territory.clone().or(original.territory.clone()),
        version: request.version_number.get(),
        studio: text(&request.studio).or(original.studio.clone()),
        facility: text(&request.facility),
        sound,
        stored_area,
        active_area: request.active_area.or(original.active_area).unwrap_or(stored_area),
        subtitle_language,
        claims_bv21,
    })
}

/// The labels of new sound are added once its first track file has an id.
fn sound_metadata(
    base: &Base,
    new: Option<&Sound>,
    findings: &mut Vec<Finding>,
) -> Result<SoundMetadata, Finding> {
    if let Some(Sound { layout, sample_rate, .. }) = new {
        return Ok(SoundMetadata {
            configuration: layout.configuration(),
            sample_rate: *sample_rate,
            labels: None,
        });
    }
    let Some((track, kept)) = base.sound.as_ref().and_then(|track| Some((track, track.sound?)))
    else {
        return Err(Rule::OvUnusable
            .says(words!("the original does not have sound in every reel; give --sound")));
    };
    let stated = base.playlist.sound_configuration.clone();
    let named = stated.or_else(|| Some(named_layout(track, None)?.configuration()));
    let configuration = named.unwrap_or_else(|| {
        let presumed =
            ChannelLayout::customary((kept.channels as usize).min(MOST_CHANNELS)).configuration();
        let message =
            format!("the original does not name its channels, which are taken as {presumed}");
        findings.push(Rule::Bv21Departure.says(message));
        presumed
    });
    Ok(SoundMetadata {
        configuration,
        sample_rate: kept.sample_rate,
        labels: base.playlist.sound_labels.clone(),
    })
}

/// Such a film is made, but its CPL does not claim to be Bv2.1. The caller prefixes the film's name.
fn departures_from_bv21(base: &Base) -> Vec<Finding> {
    let Base { size, rate, is_stereoscopic, .. } = *base;
    let format = PictureFormat { size: Some(size), rate: rate.as_rate(), is_stereoscopic };
    let mut departures = format.departures_from_bv21();
    if base.playlist.reels.iter().any(|reel| reel.frames < rate.second()) {
        departures.push(Rule::Bv21Departure.says("has a reel of under a second"));
    }
    departures
}
