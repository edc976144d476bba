//! A film's sound: its WAV files, checked, routed to their channels and fitted to the picture.

use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::TrackEssence;
use super::input::InputFile;
use super::packets::{Packets, RoutedWave, SoundPackets};
use super::routing::{self, ChannelOrder};
use crate::catalog::folder_of;
use crate::finding::{Amount, Finding, Rule, any_error, words};
use crate::format::channels::ChannelLayout;
use crate::format::mxf::writing::Descriptor;
use crate::format::pcm;
use crate::format::wave::{self, Wave};
use crate::storage::{Given, SourceTree, Tree};
use crate::value::{FrameRate, Language, is_litter, listed};

/// What was said of the sound.
#[derive(Clone, Default)]
pub struct SoundRequest {
    /// WAV files, or folders of them.
    pub paths: Vec<PathBuf>,
    pub order: Option<ChannelOrder>,
    /// So many channels the track files are to have.
    pub channels: Option<usize>,
}

pub struct Sound {
    waves: Vec<RoutedWave>,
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
        let mut waves = Vec::new();
        for path in files_among(&request.paths, tree, &mut own) {
            match InputFile::at(tree, &path).and_then(|it| Ok((it.parse(wave::read)?, it))) {
                Ok(wave) => waves.push(wave),
                Err(fault) => own.push(fault),
            }
        }
        let mut sound = None;
        if let Some((first, first_file)) = waves.first().filter(|_| !any_error(&own)) {
            let mut routed = Self {
                waves: Vec::new(),
                layout: ChannelLayout(Vec::new()),
                sample_rate: first.sample_rate,
                rate,
            };
            for (wave, file) in &waves {
                if wave.sample_rate != first.sample_rate {
                    let rate = wave.sample_rate;
                    let other = first_file.path().display();
                    let message = format!("is sampled at {rate} Hz, and {other} is not");
                    own.push(file.blame(Rule::SoundFormat.says(message)));
                }
                own.extend(
                    frames.and_then(|it| check_length(wave, rate, it)).map(|it| file.blame(it)),
                );
            }
            routed.route(&waves, request, &mut own);
            sound = Some(routed).filter(|_| !any_error(&own));
        }
        findings.extend(own);
        sound
    }

    fn route(
        &mut self,
        waves: &[(Wave, InputFile)],
        request: &SoundRequest,
        findings: &mut Vec<Finding>,
    ) {
        let is_alone = waves.len() == 1;
        let interleaved = waves.iter().filter(|(wave, _)| wave.channels > 1).count();
        if request.order.is_some() && !is_alone && interleaved != 1 {
            let message = words!("--channel-order names the channels of one interleaved file");
            return findings.push(Rule::Usage.says(message));
        }
        for (wave, file) in waves {
            let order = request.order.as_ref().filter(|_| is_alone || wave.channels > 1);
            let mut doubts = Vec::new();
            let added = routing::names_in(file.path(), wave, order, is_alone, &mut doubts)
                .and_then(|names| self.add(*wave, file, &names));
            findings
                .extend(added.err().map_or(doubts, Vec::from).into_iter().map(|it| file.blame(it)));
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
        let least = self.layout.0.len().next_multiple_of(2);
        let count = request.channels.unwrap_or(least);
        if count < least {
            let message = words!(
                "--channels {given} would drop sound: {} takes {needed}",
                self.layout.configuration(),
                given = count,
                needed = least
            );
            findings.push(Rule::Usage.says(message));
        }
        self.layout.0.resize(count, None);
    }

    /// Gives each of a file's channels its place.
    fn add(&mut self, wave: Wave, file: &InputFile, names: &ChannelLayout) -> Result<(), Finding> {
        if let Some(fault) = pcm::check_channel_count(wave.channels) {
            return Err(fault);
        }
        let mut places = Vec::new();
        for (position, name) in names.0.iter().enumerate() {
            let place = name.map_or(position, |channel| channel.place());
            let earlier = self.waves.iter().find(|other| other.places.contains(&place));
            if earlier.is_some() || places.contains(&place) {
                let what = name.map_or(format!("channel {}", place + 1), |it| it.symbol().into());
                let other = earlier
                    .map_or("again".into(), |it| format!("as {} does", it.file.path().display()));
                return Err(Rule::SoundChannels.says(format!("gives {what} {other}")));
            }
            self.layout.0.resize(self.layout.0.len().max(place + 1), None);
            self.layout.0[place] = *name;
            places.push(place);
        }
        self.waves.push(RoutedWave { file: file.clone(), wave, places });
        Ok(())
    }

    pub fn reel(&self, edit_units: &Range<u64>, language: &Language) -> TrackEssence {
        let packets = SoundPackets {
            waves: self.waves.clone(),
            channels: self.layout.0.len(),
            samples_per_edit_unit: (self.sample_rate / self.rate.get()).into(),
            edit_units: edit_units.clone(),
        };
        let layout = self.layout.clone();
        let language = language.clone();
        TrackEssence {
            descriptor: Descriptor::Sound { sample_rate: self.sample_rate, layout, language },
            duration: edit_units.end - edit_units.start,
            packets: Arc::new(Packets::Sound(packets)),
            root: self.waves.first().map_or(Path::new("."), |it| folder_of(it.file.path())).into(),
        }
    }
}

fn files_among(paths: &[PathBuf], tree: &SourceTree, findings: &mut Vec<Finding>) -> Vec<PathBuf> {
    let mut files = Vec::new();
    for path in paths {
        let found = tree.open_given(path, &[]).and_then(|given| match given {
            Given::File => Ok(vec![path.clone()]),
            Given::Folder | Given::LaterPart => waves_in(&tree.top_folder(path), tree),
        });
        match found {
            Ok(found) => files.extend(found),
            Err(fault) => findings.push(fault),
        }
    }
    files
}

fn waves_in(folder: &Path, tree: &dyn Tree) -> Result<Vec<PathBuf>, Finding> {
    let mut entries = tree.entries(folder)?;
    entries.retain(|entry| {
        let name = entry.name.to_ascii_lowercase();
        !is_litter(&name) && [".wav", ".bwf", ".rf64"].iter().any(|ending| name.ends_with(ending))
    });
    if entries.is_empty() {
        return Err(Rule::SoundUnreadable.says("has no WAV file").in_file(folder.display()));
    }
    Ok(entries.into_iter().map(|entry| entry.path).collect())
}

/// The caller prefixes the file's name.
fn check_length(wave: &Wave, rate: FrameRate, frames: u64) -> Option<Finding> {
    let per_frame = u64::from(wave.sample_rate / rate.get());
    let own = wave.samples;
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
