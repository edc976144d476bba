//! The values of a track file's packets, and where each is read from.

use std::io::{self, Cursor};

use super::input::InputFile;
use super::sound::{SoundPackets, SoundReader};
use crate::finding::Finding;
use crate::format::codestream;
use crate::storage::{ALIGNMENT, Buffer, Caching, HUGE_PAGE};
use crate::value::Hasher;

pub enum Packets {
    /// Each is a whole codestream.
    Frames(Vec<InputFile>),
    /// Each is a whole file.
    Files(Vec<InputFile>),
    Sound(SoundPackets),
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
                for input in &sound.inputs {
                    add(input.file.length);
                    add(input.file.revision);
                    for place in &input.places {
                        add(place.map_or(u64::MAX, |it| it as u64));
                    }
                }
            }
        }
    }
}

/// Reads one packet's value at a time, and keeps the last.
pub struct PacketReader {
    caching: Caching,
    buffer: Buffer,
    /// The position and length of the packet in the buffer.
    held: Option<(usize, usize)>,
    sound: SoundReader,
}

impl PacketReader {
    pub fn new(packets: &Packets, caching: Caching) -> io::Result<Self> {
        let longest = packets.lengths().into_iter().max().unwrap_or(0) as usize;
        let buffer = Buffer::new(room_for(longest).max(HUGE_PAGE))?;
        Ok(Self { caching, buffer, held: None, sound: SoundReader::default() })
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

    fn read_sound(&mut self, sound: &SoundPackets, position: usize) -> Result<usize, Finding> {
        let packet = &mut self.buffer.bytes_mut()[..sound.packet_bytes()];
        self.sound.read(sound, position, self.caching, packet)?;
        Ok(packet.len())
    }
}

/// One byte more than a file should have shows whether it has grown.
fn room_for(length: usize) -> usize {
    (length + 1).next_multiple_of(ALIGNMENT)
}
