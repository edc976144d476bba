//! Frames, sound and subtitles as a post house would bring them.

use std::fs;
use std::path::Path;

use anyhow::Result;

use super::klv::number;

/// Grey frames in a cinema profile of JPEG 2000. Every packet is empty, and noise after the last
/// one gives a frame its size and tells it from the others.
#[derive(Clone, Copy)]
pub struct Frames {
    pub width: u64,
    pub height: u64,
    /// Each frame has about this many bytes of noise.
    pub noise: u64,
    pub seed: u64,
}

/// The same seed always gives the same words.
pub(super) struct Noise(pub u64);

impl Noise {
    pub fn next(&mut self) -> u64 {
        self.0 = self.0.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        self.0 ^ self.0 >> 32
    }
}

fn noise(seed: u64, length: u64) -> Vec<u8> {
    let mut noise = Noise(seed);
    let mut bytes = Vec::with_capacity(length as usize + 8);
    while (bytes.len() as u64) < length {
        // No byte may start a marker.
        bytes.extend((noise.next() & 0xfefe_fefe_fefe_fefe).to_le_bytes());
    }
    bytes.truncate(length as usize);
    bytes
}

fn segment(marker: u8, body: &[u8]) -> Vec<u8> {
    [&[0xff, marker], &number(body.len() as u64 + 2, 2)[..], body].concat()
}

impl Frames {
    pub const FLAT: Self = Self { width: 1998, height: 1080, noise: 3_000, seed: 1 };
    pub const FLAT_4K: Self = Self { width: 3996, height: 2160, ..Self::FLAT };
    pub(super) const END: [u8; 2] = [0xff, 0xd9];

    pub fn frame(&self, position: u64) -> Vec<u8> {
        self.frame_with(position, self.noise + position % 7 * 11)
    }

    pub fn frame_of_size(&self, bytes: u64) -> Vec<u8> {
        self.frame_with(0, bytes - self.smallest())
    }

    /// The size of a frame without noise.
    pub(super) fn smallest(&self) -> u64 {
        self.frame_with(0, 0).len() as u64
    }

    fn frame_with(&self, position: u64, noise_bytes: u64) -> Vec<u8> {
        let noise = noise(self.seed << 32 | position, noise_bytes);
        [self.before_noise(noise_bytes), noise, Self::END.into()].concat()
    }

    /// The headers and the packets of a frame.
    pub(super) fn before_noise(&self, noise_bytes: u64) -> Vec<u8> {
        let is_4k = self.width > 2048;
        let levels = 5 + u64::from(is_4k);
        let packets = |resolution: u64| {
            let precinct = (if resolution == 0 { 128 } else { 256 }) << (levels - resolution);
            (self.width.div_ceil(precinct) * self.height.div_ceil(precinct)) as usize
        };
        let mut parts = vec![vec![0; (0..=5).map(packets).sum()]; 3];
        if is_4k {
            parts.extend(vec![vec![0; packets(6)]; 3]);
        }
        let last = parts.len() - 1;
        let part_length = |index: usize| {
            let noise = if index == last { noise_bytes } else { 0 };
            number(parts[index].len() as u64 + noise + 14, 4)
        };

        let sides = [self.width, self.height, 0, 0].map(|side| number(side, 4)).concat().repeat(2);
        let siz = [number(levels - 2, 2), sides, number(3, 2), [11, 1, 1].repeat(3)].concat();
        let style = [1, 4, 0, 1, 1, levels as u8, 3, 3, 0, 0, 0x77];
        let cod = [&style[..], &vec![0x88; levels as usize]].concat();
        let qcd =
            [vec![if is_4k { 0x42 } else { 0x22 }], [0x77, 0x20].repeat(3 * levels as usize + 1)];
        let tlm = (0..=last).flat_map(|index| [vec![0], part_length(index)].concat());
        let mut frame = vec![0xff, 0x4f];
        frame.extend(
            [segment(0x51, &siz), segment(0x52, &cod), segment(0x5c, &qcd.concat())].concat(),
        );
        frame.extend(segment(0x55, &Vec::from_iter([0, 0x50].into_iter().chain(tlm))));
        if is_4k {
            frame.extend(segment(0x5f, &[0, 0, 0, 1, 6, 3, 4, 6, 0, 0, 1, 7, 3, 4]));
        }
        for (index, part) in parts.iter().enumerate() {
            frame.extend(segment(
                0x90,
                &[vec![0, 0], part_length(index), vec![index as u8, last as u8 + 1]].concat(),
            ));
            frame.extend([0xff, 0x93]);
            frame.extend(part);
        }
        frame
    }

    /// As `film_000001.j2c` and on.
    pub fn write(&self, folder: &Path, count: u64) -> Result<()> {
        fs::create_dir_all(folder)?;
        for position in 0..count {
            fs::write(folder.join(format!("film_{:06}.j2c", position + 1)), self.frame(position))?;
        }
        Ok(())
    }
}

/// A WAV file in which no two samples near each other are alike.
#[derive(Clone, Copy)]
pub struct Wave {
    pub channels: u64,
    /// What its first channel is called in [`Self::sample`].
    pub first_voice: u64,
    pub samples: u64,
    pub rate: u64,
    /// Makes it extensible.
    pub speakers: Option<u64>,
    pub is_rf64: bool,
}

fn little(value: u64, width: usize) -> Vec<u8> {
    value.to_le_bytes()[..width].into()
}

fn chunk(name: &str, body: &[u8]) -> Vec<u8> {
    [name.as_bytes(), &little(body.len() as u64, 4), body, &vec![0; body.len() % 2]].concat()
}

impl Wave {
    /// As long as so many frames at 24 a second.
    pub fn new(channels: u64, frames: u64) -> Self {
        let (speakers, is_rf64) = Default::default();
        Self { channels, first_voice: 0, samples: frames * 2_000, rate: 48_000, speakers, is_rf64 }
    }

    /// It is never silence.
    pub fn sample(voice: u64, position: u64) -> [u8; 3] {
        [position as u8, (position >> 8) as u8 ^ (position >> 16) as u8, voice as u8 + 1]
    }

    /// All before the first sample. It has a Broadcast Wave chunk of an odd length.
    pub fn header(&self) -> Vec<u8> {
        let (block, size) = (3 * self.channels, 3 * self.channels * self.samples);
        let tag = if self.speakers.is_some() { 0xfffe } else { 1 };
        let fields = [
            (tag, 2),
            (self.channels, 2),
            (self.rate, 4),
            (self.rate * block, 4),
            (block, 2),
            (24, 2),
        ];
        let mut format = fields.map(|(value, width)| little(value, width)).concat();
        if let Some(speakers) = self.speakers {
            format.extend([little(22, 2), little(24, 2), little(speakers, 4)].concat());
            format.extend(b"\x01\0\0\0\0\0\x10\0\x80\0\0\xaa\0\x38\x9b\x71");
        }
        let mut chunks = [chunk("bext", &[0; 603]), chunk("fmt ", &format)].concat();
        let whole = chunks.len() as u64 + 12 + size;
        let (mut mark, mut sizes) = ("RIFF", [whole, size]);
        if self.is_rf64 {
            let long =
                [little(whole + 36, 8), little(size, 8), little(self.samples, 8), little(0, 4)];
            chunks = [chunk("ds64", &long.concat()), chunks].concat();
            (mark, sizes) = ("RF64", [u64::MAX; 2]);
        }
        let [whole, size] = sizes.map(|size| little(size, 4));
        [mark.as_bytes(), &whole, b"WAVE", &chunks, b"data", &size].concat()
    }

    pub fn to_bytes(&self) -> Vec<u8> {
        let mut bytes = self.header();
        for position in 0..self.samples {
            for channel in 0..self.channels {
                bytes.extend(Self::sample(self.first_voice + channel, position));
            }
        }
        bytes
    }
}

pub const FONT_ID: &str = "f0f0f0f0-1111-4222-8333-000000000001";

/// SMPTE subtitles at 24 a second, which load the font [`FONT_ID`]. Each is a time in, a time out
/// and its XML.
pub fn subtitles(events: &[(&str, &str, &str)]) -> String {
    let mut list = String::new();
    for (spot, (time_in, time_out, content)) in (1..).zip(events) {
        list += &format!(
            "<Subtitle SpotNumber=\"{spot}\" TimeIn=\"{time_in}\" TimeOut=\"{time_out}\">{content}</Subtitle>\n"
        );
    }
    format!(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>
<SubtitleReel xmlns=\"http://www.smpte-ra.org/schemas/428-7/2010/DCST\">
<Id>urn:uuid:cccccccc-1111-4222-8333-000000000001</Id>
<ContentTitleText>Sample</ContentTitleText>
<IssueDate>2025-01-01T00:00:00+00:00</IssueDate>
<Language>de</Language>
<EditRate>24 1</EditRate>
<TimeCodeRate>24</TimeCodeRate>
<StartTime>00:00:00:00</StartTime>
<LoadFont ID=\"main\">urn:uuid:{FONT_ID}</LoadFont>
<SubtitleList><Font ID=\"main\" Size=\"42\">
{list}</Font></SubtitleList>
</SubtitleReel>
"
    )
}
