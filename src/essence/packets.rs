//! The values of a track file's packets, and where each is read from.

use std::io::{self, Cursor, Read, Seek, SeekFrom};
use std::ops::Range;

use super::input::InputFile;
use crate::finding::Finding;
use crate::format::codestream;
use crate::format::wave::{SAMPLE_BYTES, Wave};
use crate::storage::{ALIGNMENT, Buffer, Caching, HUGE_PAGE, Window};
use crate::value::Hasher;

/// How much of a track file's WAV files is read at once, all of them together.
const SOUND_BUFFER_BYTES: usize = 4 << 20;

pub enum Packets {
    /// Each is a whole codestream.
    Frames(Vec<InputFile>),
    /// Each is a whole file.
    Files(Vec<InputFile>),
    Sound(SoundPackets),
}

/// Each is the samples of one edit unit, interleaved.
pub struct SoundPackets {
    pub waves: Vec<RoutedWave>,
    pub channels: usize,
    pub samples_per_edit_unit: u64,
    /// Counted from the start of the film.
    pub edit_units: Range<u64>,
}

#[derive(Clone)]
pub struct RoutedWave {
    pub file: InputFile,
    pub wave: Wave,
    /// For each of its channels, the position in the track file.
    pub places: Vec<usize>,
}

impl Packets {
    pub fn lengths(&self) -> Vec<u64> {
        match self {
            Self::Frames(files) | Self::Files(files) => files.iter().map(|it| it.length).collect(),
            Self::Sound(sound) => {
                sound.edit_units.clone().map(|_| sound.packet_bytes() as u64).collect()
            }
        }
    }

    /// Adds all that tells these packets from others without reading them.
    pub fn add_to(&self, fingerprint: &mut Hasher) {
        let mut add = |number: u64| fingerprint.update(&number.to_be_bytes());
        match self {
            Self::Frames(files) | Self::Files(files) => {
                for file in files {
                    add(file.revision);
                }
            }
            Self::Sound(sound) => {
                add(sound.edit_units.start);
                for RoutedWave { file, places, .. } in &sound.waves {
                    add(file.length);
                    add(file.revision);
                    for &place in places {
                        add(place as u64);
                    }
                }
            }
        }
    }
}

impl SoundPackets {
    fn packet_bytes(&self) -> usize {
        self.samples_per_edit_unit as usize * self.channels * SAMPLE_BYTES
    }
}

/// Reads one packet's value at a time, and keeps the last.
pub struct PacketReader {
    caching: Caching,
    buffer: Buffer,
    /// The position and length of the packet in the buffer.
    held: Option<(usize, usize)>,
    /// The WAV files, once they are open.
    windows: Vec<Window>,
}

impl PacketReader {
    pub fn new(packets: &Packets, caching: Caching) -> io::Result<Self> {
        let longest = packets.lengths().into_iter().max().unwrap_or(0) as usize;
        let buffer = Buffer::new(room_for(longest).max(HUGE_PAGE))?;
        Ok(Self { caching, buffer, held: None, windows: Vec::new() })
    }

    pub fn value(&mut self, packets: &Packets, position: usize) -> Result<&[u8], Finding> {
        let length = match (self.held.take(), packets) {
            (Some((held, length)), _) if held == position => length,
            (_, Packets::Files(files)) => self.read_file(&files[position])?,
            (_, Packets::Frames(frames)) => self.read_frame(&frames[position])?,
            (_, Packets::Sound(sound)) => self.read_sound(sound, position)?,
        };
        self.held = Some((position, length));
        Ok(&self.buffer.bytes()[..length])
    }

    fn read_file(&mut self, file: &InputFile) -> Result<usize, Finding> {
        let room = &mut self.buffer.bytes_mut()[..room_for(file.length as usize)];
        let read = file.source.open(self.caching).and_then(|mut reader| reader.read_at(room, 0));
        match read.map_err(|error| file.fault(&error))? {
            length if length as u64 == file.length => Ok(length),
            _ => Err(file.changed()),
        }
    }

    /// Hours may have passed since its header was checked.
    fn read_frame(&mut self, frame: &InputFile) -> Result<usize, Finding> {
        let length = self.read_file(frame)?;
        let bytes = Cursor::new(&self.buffer.bytes()[..length]);
        codestream::read(bytes, frame.length).map_err(|error| frame.fault(&error))?;
        Ok(length)
    }

    /// Channels that no file fills, and the time after a file's end, are silent.
    fn read_sound(&mut self, sound: &SoundPackets, position: usize) -> Result<usize, Finding> {
        let packet = &mut self.buffer.bytes_mut()[..sound.packet_bytes()];
        packet.fill(0);
        let first_sample = (sound.edit_units.start + position as u64) * sound.samples_per_edit_unit;
        let mut samples = Vec::new();
        for (at, RoutedWave { file, wave, places }) in sound.waves.iter().enumerate() {
            if self.windows.len() == at {
                let block_bytes = SOUND_BUFFER_BYTES / sound.waves.len();
                let open = |reader| Window::new(reader, 0..file.length, block_bytes);
                let window = file.source.open(self.caching).and_then(open);
                self.windows.push(window.map_err(|error| file.fault(&error))?);
            }
            let count = wave.samples.saturating_sub(first_sample).min(sound.samples_per_edit_unit);
            let block_bytes = wave.channels * SAMPLE_BYTES;
            samples.resize(count as usize * block_bytes, 0);
            let (window, start) =
                (&mut self.windows[at], wave.start + first_sample * block_bytes as u64);
            match window.seek(SeekFrom::Start(start)).and_then(|_| window.read_exact(&mut samples))
            {
                Ok(()) => interleave(&samples, places, packet, sound.channels),
                Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => {
                    return Err(file.changed());
                }
                Err(error) => return Err(file.fault(&error)),
            }
        }
        Ok(packet.len())
    }
}

/// One byte more than a file should have shows whether it has grown.
fn room_for(length: usize) -> usize {
    (length + 1).next_multiple_of(ALIGNMENT)
}

fn interleave(samples: &[u8], places: &[usize], packet: &mut [u8], channels: usize) {
    let from = samples.as_chunks::<SAMPLE_BYTES>().0.chunks_exact(places.len());
    let to = packet.as_chunks_mut::<SAMPLE_BYTES>().0.chunks_exact_mut(channels);
    for (from, to) in from.zip(to) {
        for (sample, &place) in from.iter().zip(places) {
            to[place] = *sample;
        }
    }
}
