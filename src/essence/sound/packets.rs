//! The packets of a sound track file, mixed together from the files that were given.

use std::io::{self, Read, Seek, SeekFrom};
use std::ops::Range;

use crate::essence::input::InputFile;
use crate::finding::{Finding, Rule, words};
use crate::format::pcm::SAMPLE_BYTES;
use crate::format::sound_file::{Overload, SampleFormat, SampleKind, SoundFile};
use crate::scan::decibels;
use crate::storage::{Caching, Window};
use crate::value::FrameRate;

/// How much of a track file's sound files is read at once, all of them together.
const BUFFER_BYTES: usize = 4 << 20;

/// Each is the samples of one edit unit, interleaved.
pub struct SoundPackets {
    pub inputs: Vec<RoutedFile>,
    pub channels: usize,
    pub sample_rate: u32,
    pub rate: FrameRate,
    /// Counted from the start of the film.
    pub edit_units: Range<u64>,
}

#[derive(Clone)]
pub struct RoutedFile {
    pub file: InputFile,
    pub sound: SoundFile,
    /// For each of its channels, the position in the track file. `None` if it is left out.
    pub places: Vec<Option<usize>>,
}

/// Keeps the files open from one packet to the next.
#[derive(Default)]
pub struct SoundReader {
    windows: Vec<Window>,
    samples: Vec<u8>,
}

impl SoundPackets {
    fn samples_per_packet(&self) -> u64 {
        (self.sample_rate / self.rate.get()).into()
    }

    pub fn has_floats(&self) -> bool {
        self.inputs.iter().any(|input| input.sound.format.kind == SampleKind::Float)
    }

    pub fn packet_bytes(&self) -> usize {
        self.samples_per_packet() as usize * self.channels * SAMPLE_BYTES
    }
}

impl SoundReader {
    /// Channels that no file fills, and the time after a file's end, are silent.
    pub fn read(
        &mut self,
        packets: &SoundPackets,
        position: usize,
        caching: Caching,
        packet: &mut [u8],
    ) -> Result<(), Finding> {
        packet.fill(0);
        let edit_unit = packets.edit_units.start + position as u64;
        let first = edit_unit * packets.samples_per_packet();
        let wanted = first..first + packets.samples_per_packet();
        for (at, input @ RoutedFile { file, sound, .. }) in packets.inputs.iter().enumerate() {
            if self.windows.len() == at {
                let block_bytes = BUFFER_BYTES / packets.inputs.len();
                let open = |reader| Window::new(reader, 0..file.length, block_bytes);
                let window = file.source.open(caching).and_then(open);
                self.windows.push(window.map_err(|error| file.fault(&error))?);
            }
            self.fetch(at, &sound.bytes_of(&wanted)).map_err(|error| match error.kind() {
                io::ErrorKind::UnexpectedEof => file.changed(),
                _ => file.fault(&error),
            })?;
            interleave(&self.samples, input, packet, packets.channels).map_err(
                |(channel, by)| {
                    file.blame(overload(channel, by, &packets.rate.timecode(edit_unit)))
                },
            )?;
        }
        Ok(())
    }

    fn fetch(&mut self, input: usize, stretches: &[Range<u64>]) -> io::Result<()> {
        self.samples.clear();
        for stretch in stretches {
            let filled = self.samples.len();
            self.samples.resize(filled + (stretch.end - stretch.start) as usize, 0);
            self.windows[input].seek(SeekFrom::Start(stretch.start))?;
            self.windows[input].read_exact(&mut self.samples[filled..])?;
        }
        Ok(())
    }
}

/// The error has the position of the channel in its file.
fn interleave(
    samples: &[u8],
    RoutedFile { sound, places, .. }: &RoutedFile,
    packet: &mut [u8],
    channels: usize,
) -> Result<(), (usize, Overload)> {
    let blocks = packet.as_chunks_mut::<SAMPLE_BYTES>().0.chunks_exact_mut(channels);
    for (from, to) in samples.chunks_exact(sound.block_bytes()).zip(blocks) {
        // Nearly every mix is like this, and is only moved.
        if sound.format == SampleFormat::OF_A_DCP {
            for (sample, place) in from.as_chunks().0.iter().zip(places) {
                if let Some(place) = *place {
                    to[place] = *sample;
                }
            }
            continue;
        }
        for (channel, sample) in from.chunks_exact(sound.format.bytes).enumerate() {
            if let Some(place) = places[channel] {
                to[place] = sound.format.convert(sample).map_err(|it| (channel, it))?;
            }
        }
    }
    Ok(())
}

fn overload(position: usize, Overload(level): Overload, time: &str) -> Finding {
    let number = position + 1;
    if !level.is_finite() {
        let message = words!("has a sample that is no number at {time}, in its channel {number}");
        return Rule::SoundUnreadable.says(message);
    }
    let over = decibels(level * level).max(0.01);
    Rule::SoundOverFullScale.says(words!(
        "would clip, first at {time}, where its channel {number} is {over:.2} dB over full scale"
    ))
}
