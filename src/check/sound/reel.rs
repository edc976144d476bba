//! The sound of one reel, and where its channels play.

use crate::check::PackageFile;
use crate::check::composition::Resolved;
use crate::format::channels::{Channel, ChannelLayout, MOST_CHANNELS};
use crate::format::document::{Composition, ReelAsset, Role};
use crate::format::mxf::{EssenceKind, TrackFile};
use crate::format::sound_labels::{ChannelTable, SoundConfiguration, SoundLabels};
use crate::scan::SoundStretch;

/// A reel's sound whose track file is at hand.
pub struct ReelSound<'a> {
    /// The reel's, from 1.
    pub number: usize,
    /// When the reel starts.
    pub start_seconds: f64,
    pub used: &'a ReelAsset,
    pub file: &'a PackageFile,
    pub track: &'a TrackFile,
    /// The CPL's, whether or not it fits the file.
    pub configuration: Option<SoundConfiguration>,
    pub stated_sample_rate: Option<u32>,
}

/// The MainSoundConfiguration, if there is one that can be read.
pub fn configuration(composition: &Composition) -> Option<SoundConfiguration> {
    SoundConfiguration::parse(composition.metadata.as_ref()?.sound_configuration.as_ref()?)
}

pub fn stated_sample_rate(composition: &Composition) -> Option<u32> {
    Some(composition.metadata.as_ref()?.sound_sample_rate?.per_second().round() as u32)
}

/// As many as a server plays.
fn played_channels(track: &TrackFile) -> usize {
    track.sound.map_or(0, |sound| sound.channels as usize).min(MOST_CHANNELS)
}

/// The CPL's if they fit the file, and else the file's own.
fn labels<'a>(
    track: &'a TrackFile,
    stated: Option<&'a SoundConfiguration>,
) -> Option<&'a SoundLabels> {
    let stated = stated.filter(|it| it.channels as usize == played_channels(track));
    let candidates = [stated.map(|it| &it.labels), track.sound_labels.as_deref()];
    candidates.into_iter().flatten().find(|labels| !labels.channels.is_empty())
}

/// The channels that the CPL or the file names. `None` if neither does.
pub fn named_layout(
    track: &TrackFile,
    stated: Option<&SoundConfiguration>,
) -> Option<ChannelLayout> {
    let channels = played_channels(track);
    if let Some(labels) = labels(track, stated) {
        return Some(labels.layout(channels));
    }
    // Clipster gives 7.1 the assignment of 5.1, with the rear channels beyond that table.
    let has_room_for_rears = channels > Channel::LeftRear.place();
    let mut layout = track.sound?.assignment?.table()?.layout;
    if has_room_for_rears && layout.name() == "5.1" {
        return None;
    }
    layout.0.resize(channels, None);
    Some(layout)
}

impl<'a> ReelSound<'a> {
    /// Without a wrong file or one that holds no sound, which have their own findings.
    pub fn all(resolved: &Resolved<'a>) -> Vec<Self> {
        let mut sounds = Vec::new();
        for entry in &resolved.tracks {
            if entry.used.role() == Role::Sound
                && let Some(file) = entry.file()
                && let Some(track) = entry.header().filter(|track| track.kind == EssenceKind::Sound)
            {
                sounds.push(Self {
                    number: entry.reel_number,
                    start_seconds: entry.start_seconds,
                    used: entry.used,
                    file,
                    track,
                    configuration: configuration(resolved.composition),
                    stated_sample_rate: stated_sample_rate(resolved.composition),
                });
            }
        }
        sounds
    }

    pub fn stretch(&self) -> Option<SoundStretch> {
        Some(SoundStretch { edit_units: self.used.edit_units()?, layout: self.played_layout() })
    }

    fn channels(&self) -> usize {
        played_channels(self.track)
    }

    pub fn table(&self) -> Option<ChannelTable> {
        self.track.sound?.assignment?.table()
    }

    pub fn labels(&self) -> Option<&SoundLabels> {
        labels(self.track, self.configuration.as_ref())
    }

    pub fn named_layout(&self) -> Option<ChannelLayout> {
        named_layout(self.track, self.configuration.as_ref())
    }

    /// A cinema plays a channel that has no label by its place.
    pub fn played_layout(&self) -> ChannelLayout {
        let mut layout = self.named_layout().unwrap_or(ChannelLayout(vec![None; self.channels()]));
        for place in 0..layout.0.len() {
            let has_label = self.labels().is_some_and(|labels| labels.at(place).is_some());
            if layout.0[place].is_none() && !has_label {
                layout.0[place] = Channel::in_place(place).filter(|&usual| !layout.has(usual));
            }
        }
        layout
    }

    /// `None` where only listening can tell 5.1 from 7.1.
    pub fn layout_name(&self) -> Option<&'static str> {
        match (self.channels(), self.named_layout()) {
            (0, _) => None,
            (1, _) => Some("1.0"),
            (_, Some(named)) => Some(named.name()),
            (count, None) if count > Channel::LeftRear.place() => None,
            (count, None) => Some(ChannelLayout::customary(count).name()),
        }
    }
}
