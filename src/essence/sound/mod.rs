//! A film's sound: its files, checked, routed to their channels and fitted to the picture.

mod channel_names;
mod options;
mod packets;
mod routing;
mod stems;

use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

pub use options::{ChannelCount, ChannelOrder};
pub(super) use packets::{SoundPackets, SoundReader};

use super::TrackEssence;
use super::input::InputFile;
use super::packets::Packets;
use crate::catalog::folder_of;
use crate::finding::{Amount, Finding, Rule, any_error, words};
use crate::format::channels::ChannelLayout;
use crate::format::mxf::writing::Descriptor;
use crate::format::sound_file::{SampleKind, SoundFile};
use crate::storage::SourceTree;
use crate::value::{FrameRate, Language, listed};
use channel_names::Words;
use options::Route;
use packets::RoutedFile;
use routing::StatedChannels;

/// Some servers and sound processors expect at least those of 5.1.
const USUAL_CHANNELS: usize = 6;

/// What was said of the sound.
#[derive(Clone, Default)]
pub struct SoundRequest {
    /// Sound files, or folders of them.
    pub paths: Vec<PathBuf>,
    pub order: Option<ChannelOrder>,
    /// So many channels the track files are to have.
    pub channels: Option<usize>,
}

pub struct Sound {
    inputs: Vec<RoutedFile>,
    pub layout: ChannelLayout,
    pub sample_rate: u32,
    rate: FrameRate,
}

impl Sound {
    /// For a picture of so many `frames`, if that is known. `None` if no file was given, or with
    /// an error among the findings.
    pub fn read(
        request: &SoundRequest,
        rate: FrameRate,
        frames: Option<u64>,
        tree: &SourceTree,
        findings: &mut Vec<Finding>,
    ) -> Option<Self> {
        let mut own = Vec::new();
        let mut files = Vec::new();
        for path in stems::files_among(&request.paths, tree, &mut own) {
            match InputFile::at(tree, &path).and_then(|it| Ok((it.parse(SoundFile::read)?, it))) {
                Ok(file) => files.push(file),
                Err(fault) => own.push(fault),
            }
        }
        let mut mix = None;
        if let Some((first, first_file)) = files.first().filter(|_| !any_error(&own)) {
            let sample_rate = first.sample_rate;
            for (sound, file) in &files {
                let mut faults = Vec::from_iter(note_rounding(sound));
                if sound.sample_rate != sample_rate {
                    let rate = sound.sample_rate;
                    let other = first_file.path().display();
                    let message = format!("is sampled at {rate} Hz, and {other} is not");
                    faults.push(Rule::SoundFormat.says(message));
                }
                faults.extend(frames.and_then(|it| check_length(sound, rate, it)));
                own.extend(faults.into_iter().map(|it| file.blame(it)));
            }
            let layout = ChannelLayout(Vec::new());
            let mut routed = Self { inputs: Vec::new(), layout, sample_rate, rate };
            routed.route(&files, request.order.as_ref(), &mut own);
            if !any_error(&own) {
                own.extend(routed.pad(request.channels));
            }
            mix = Some(routed).filter(|_| !any_error(&own));
        }
        findings.extend(own);
        mix
    }

    fn route(
        &mut self,
        files: &[(SoundFile, InputFile)],
        order: Option<&ChannelOrder>,
        findings: &mut Vec<Finding>,
    ) {
        let is_alone = files.len() == 1;
        let interleaved = files.iter().filter(|(sound, _)| sound.channels > 1).count();
        if order.is_some() && !is_alone && interleaved != 1 {
            let message = words!("--channel-order names the channels of one interleaved file");
            return findings.push(Rule::Usage.says(message));
        }
        let stated = stated_channels(files);
        let has_sides = stated.iter().flatten().any(StatedChannels::has_sides);
        for ((sound, file), stated) in files.iter().zip(stated) {
            let mut doubts = Vec::new();
            let routes = match order.filter(|_| is_alone || sound.channels > 1) {
                Some(order) => routing::as_ordered(sound, order),
                None => stated.and_then(|it| it.routes(has_sides)).and_then(|routes| {
                    routes.map_or_else(|| routing::by_custom(sound, is_alone, &mut doubts), Ok)
                }),
            };
            let fault = routes.and_then(|routes| self.add(sound, file, &routes)).err();
            findings.extend(fault.map_or(doubts, Vec::from).into_iter().map(|it| file.blame(it)));
        }
        let lacking = routing::lacking(&self.layout);
        let is_in_doubt = findings.iter().any(|it| it.is_error() || it.rule == Rule::SoundRouting);
        if !lacking.is_empty() && !is_in_doubt {
            let names = listed(lacking.into_iter().map(|channel| channel.symbol()));
            findings.push(
                Rule::SoundRouting
                    .says(format!("no sound was given for {names}, which will be silent")),
            );
        }
    }

    /// Gives each of a file's channels its place.
    fn add(
        &mut self,
        sound: &SoundFile,
        file: &InputFile,
        routes: &[Route],
    ) -> Result<(), Finding> {
        let mut places = Vec::new();
        for (position, &route) in routes.iter().enumerate() {
            if route == Route::Skipped {
                places.push(None);
                continue;
            }
            let name = route.channel();
            let place = name.map_or(position, |channel| channel.place());
            let earlier = self.inputs.iter().find(|other| other.places.contains(&Some(place)));
            if earlier.is_some() || places.contains(&Some(place)) {
                let what = name.map_or(format!("channel {}", place + 1), |it| it.symbol().into());
                let other = earlier
                    .map_or("again".into(), |it| format!("as {} does", it.file.path().display()));
                return Err(Rule::SoundChannels.says(format!("gives {what} {other}")));
            }
            self.layout.0.resize(self.layout.0.len().max(place + 1), None);
            self.layout.0[place] = name;
            places.push(Some(place));
        }
        if places.iter().all(Option::is_none) {
            return Err(Rule::Usage.says(words!("has no channel that --channel-order keeps")));
        }
        self.inputs.push(RoutedFile { file: file.clone(), sound: sound.clone(), places });
        Ok(())
    }

    /// Adds silent channels up to the `asked` number, or else to an even one.
    fn pad(&mut self, asked: Option<usize>) -> Option<Finding> {
        let least = self.layout.0.len().next_multiple_of(2);
        let count = asked.unwrap_or(least);
        if count < least {
            return Some(Rule::Usage.says(words!(
                "--channels {given} would drop sound: {} takes {needed}",
                self.layout.configuration(),
                given = count,
                needed = least
            )));
        }
        self.layout.0.resize(count, None);
        (asked.is_none() && count < USUAL_CHANNELS).then(|| {
            Rule::SoundFewChannels.says(words!(
                "the sound track has {found} channels; --channels {USUAL_CHANNELS} pads it with silence, as many festivals ask",
                found = count
            ))
        })
    }

    /// Each file, with the position in the track file of each of its channels.
    pub fn routes(&self) -> impl Iterator<Item = (&Path, &[Option<usize>])> {
        self.inputs.iter().map(|input| (input.file.path(), &input.places[..]))
    }

    pub fn reel(&self, edit_units: &Range<u64>, language: &Language) -> TrackEssence {
        let packets = SoundPackets {
            inputs: self.inputs.clone(),
            channels: self.layout.0.len(),
            sample_rate: self.sample_rate,
            rate: self.rate,
            edit_units: edit_units.clone(),
        };
        let layout = self.layout.clone();
        let language = language.clone();
        TrackEssence {
            descriptor: Descriptor::Sound { sample_rate: self.sample_rate, layout, language },
            duration: edit_units.end - edit_units.start,
            packets: Arc::new(Packets::Sound(packets)),
            root: self.inputs.first().map_or(Path::new("."), |it| folder_of(it.file.path())).into(),
        }
    }
}

fn stated_channels(files: &[(SoundFile, InputFile)]) -> Vec<Result<StatedChannels, Finding>> {
    let names = files.iter().map(|(_, file)| file.path().file_stem().unwrap_or_default());
    let names = Vec::from_iter(names.map(|name| name.to_string_lossy()));
    let names = Words::of_all(names.iter().map(AsRef::as_ref));
    let is_alone = files.len() == 1;
    let named = files.iter().zip(&names);
    named.map(|((sound, _), name)| StatedChannels::of(sound, name, is_alone)).collect()
}

/// The caller prefixes the file's name.
fn note_rounding(sound: &SoundFile) -> Option<Finding> {
    let bits = 8 * sound.format.bytes;
    let kind = if sound.format.kind == SampleKind::Float { " floating-point" } else { "" };
    let message = format!("has {bits}-bit{kind} samples, which are rounded to 24 bits");
    sound.format.is_rounded().then(|| Rule::SoundRounded.says(message))
}

/// The caller prefixes the file's name.
fn check_length(sound: &SoundFile, rate: FrameRate, frames: u64) -> Option<Finding> {
    let per_frame = u64::from(sound.sample_rate / rate.get());
    let own = sound.samples();
    let wanted = frames * per_frame;
    let by = Amount::counted(own.abs_diff(wanted) as usize, "sample");
    let (how, cure) =
        if own < wanted { ("shorter", "padded with silence") } else { ("longer", "cut") };
    match own.abs_diff(wanted) {
        0 => None,
        difference if difference <= per_frame => Some(Rule::SoundFitted.says(words!(
            "is {difference} {how} than the picture, and is {cure} at its end",
            difference = by
        ))),
        difference => {
            let is_pulled_down =
                own > wanted && difference.abs_diff(wanted / 1000) <= per_frame / 2;
            let hint = if is_pulled_down { ", as a mix for 23.976 or 29.97 would be" } else { "" };
            let [own, wanted] = [own / per_frame, frames].map(|it| rate.timecode(it));
            Some(Rule::SoundLength.says(words!("lasts {own}, and the picture {wanted} at {rate} a second: it is {difference} {how}{hint}", difference = by)))
        }
    }
}
