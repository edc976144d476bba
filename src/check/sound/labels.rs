//! Whether a sound track file, its labels and the CPL agree on the channels.

use super::reel::{self, ReelSound};
use crate::finding::{Amount, Finding, Rule, Severity, words};
use crate::format::channels::{Channel, MOST_CHANNELS};
use crate::format::document::Composition;
use crate::format::mxf::Sound;
use crate::format::sound_labels::{ChannelAssignment, ChannelLabel, SoundLabels};
use crate::value::{Standard, as_title, listed};

/// Those of 5.1, which are the same in every table of 429-2.
const FIXED_PLACES: u32 = 6;
/// The symbols of 428-12, and the one for a wild track.
const SOUND_FIELDS: [&str; 6] = ["51", "71", "SDS", "61", "M", "WTF"];

/// Each message goes on from "sound that".
pub fn faults(reel: &ReelSound) -> Vec<Finding> {
    let Some(sound) = reel.track.sound else { return Vec::new() };
    let mut faults = Vec::from_iter(check_assignment(reel, sound));
    if let Some(own) = &reel.track.sound_labels {
        faults.extend(check_numbers(own, sound.channels));
    }
    faults.extend(check_configuration(reel, sound).or_else(|| check_places(reel, sound)));
    if let Some(stated) = reel.stated_sample_rate.filter(|&stated| stated != sound.sample_rate) {
        faults.push(Rule::SoundConfiguration.says(words!(
            "is sampled at {found} Hz, where its MainSoundSampleRate says {expected}",
            found = sound.sample_rate,
            expected = stated
        )));
    }
    faults
}

/// What the MainSoundConfiguration shows by itself. The caller prefixes the CPL's name.
pub fn faults_of_cpl(composition: &Composition) -> Option<Finding> {
    let text = as_title(composition.metadata.as_ref()?.sound_configuration.as_ref()?);
    let fault = |what: String| {
        Rule::SoundConfiguration.says(format!("has the MainSoundConfiguration {text:?}, {what}"))
    };
    let Some(stated) = reel::configuration(composition) else {
        return Some(fault(format!(
            "which is not a sound field and up to {MOST_CHANNELS} channels, as in 51/L,R,C,LFE,Ls,Rs"
        )));
    };
    let SoundLabels { sound_field, channels: labels } = stated.labels;
    let sound_field = sound_field.unwrap_or_default();
    if sound_field == "71" && stated.channels < 8 {
        return Some(fault("which has too few channels for 7.1".into()));
    }
    // The standard allows private symbols, but 5.1 has no room for them.
    if let Some(ChannelLabel { number, symbol }) = labels.iter().find(|label| !label.is_known()) {
        let severity = if *number <= FIXED_PLACES { Severity::Warning } else { Severity::Note };
        return Some(fault(format!("in which {symbol} is no known channel")).at_most(severity));
    }
    let unknown = fault(format!("in which {sound_field} is no known sound field"));
    (!SOUND_FIELDS.contains(&sound_field.as_str())).then(|| unknown.at_most(Severity::Note))
}

fn check_assignment(reel: &ReelSound, sound: Sound) -> Option<Finding> {
    let has_labels = reel.track.sound_labels.is_some();
    match sound.assignment.filter(|_| reel.track.standard == Standard::Smpte)? {
        ChannelAssignment::Unknown => {
            return Some(Rule::SoundLabels.says("has a channel assignment that is not in 429-2"));
        }
        ChannelAssignment::ByLabels if !has_labels => {
            let message = "leaves its channel assignment to MCA labels, and has none";
            return Some(Rule::SoundLabels.says(message));
        }
        _ => {}
    }
    let table = reel.table().filter(|table| !table.counts.contains(&sound.channels))?;
    let name = table.name;
    let fault = Rule::SoundLabels.says(words!(
        "has {found}, where its channel assignment, {name}, takes {least} to {most}",
        found = Amount::counted(sound.channels as usize, "channel"),
        least = *table.counts.start(),
        most = *table.counts.end()
    ));
    // Clipster writes twelve channels under the assignment of 5.1, and that plays.
    let is_padded = sound.channels > *table.counts.end();
    Some(if is_padded { fault.at_most(Severity::Note) } else { fault })
}

fn check_numbers(labels: &SoundLabels, channels: u32) -> Option<Finding> {
    let mut seen = Vec::new();
    for &ChannelLabel { number, .. } in &labels.channels {
        if !(1..=channels).contains(&number) {
            return Some(Rule::SoundLabels.says(words!(
                "has {found}, but an MCA label for channel {number}",
                found = Amount::counted(channels as usize, "channel")
            )));
        }
        if seen.contains(&number) {
            return Some(
                Rule::SoundLabels.says(format!("has two MCA labels for channel {number}")),
            );
        }
        seen.push(number);
    }
    None
}

fn check_configuration(reel: &ReelSound, sound: Sound) -> Option<Finding> {
    let stated = reel.configuration.as_ref()?;
    if stated.channels != sound.channels {
        return Some(Rule::SoundConfiguration.says(words!(
            "has {found}, where its MainSoundConfiguration has {expected}",
            found = Amount::counted(sound.channels as usize, "channel"),
            expected = stated.channels
        )));
    }
    let own = reel.track.sound_labels.as_deref()?;
    let differs = |what: String, other: &str| {
        let message = format!("labels {what}, where its MainSoundConfiguration has {other}");
        Rule::SoundConfiguration.says(message)
    };
    for place in 0..stated.channels as usize {
        // Makers differ in whether both name a channel that is not used.
        let Some((label, other)) = own.at(place).zip(stated.labels.at(place)) else { continue };
        if label.channel() != other.channel() {
            let what = format!("channel {} as {}", label.number, label.symbol);
            return Some(differs(what, &other.symbol));
        }
    }
    match (own.sound_field.as_deref()?, stated.labels.sound_field.as_deref()?) {
        (field @ "51", other @ "71") | (field @ "71", other @ "51") => {
            Some(differs(format!("its sound field as {field}"), other))
        }
        _ => None,
    }
}

/// Most servers go by a channel's place, and never read its label.
fn check_places(reel: &ReelSound, sound: Sound) -> Option<Finding> {
    let table = reel.table();
    let mut misplaced = Vec::new();
    let mut severity = Severity::Note;
    for label in &reel.labels()?.channels {
        let Some(place) = (label.number as usize).checked_sub(1) else { continue };
        let usual = table.as_ref().map_or(Channel::in_place(place), |table| table.layout.at(place));
        let Some((named, usual)) = label.channel().zip(usual) else { continue };
        let is_fixed = label.number <= FIXED_PLACES;
        if named != usual && (is_fixed || sound.assignment != Some(ChannelAssignment::ByLabels)) {
            misplaced.push(format!("{} in place of {}", label.symbol, usual.symbol()));
            severity = severity.max(if is_fixed { Severity::Warning } else { Severity::Note });
        }
    }
    let message = format!("has its channels out of the cinema's order: {}", listed(&misplaced));
    (!misplaced.is_empty()).then(|| Rule::SoundLabels.says(message).at_most(severity))
}
