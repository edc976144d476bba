//! The header metadata of a track file: one material and one file package, each with time code.

use super::essence::Frames;
use super::filling::Filling;
use super::klv::{Property, Sets, batch, label, number, rational};
use super::track_file::{BODY_SID, Essence, INDEX_SID, TrackFile};

const TIMECODE: u128 = 0x0401_0101_0103_0201_0100_0000;
const DESCRIPTIVE: u128 = 0x0401_0101_0103_0201_1000_0000;
const DATE: u64 = 0x07e8_0102_0304_0500;

fn structural(kind: u8) -> u128 {
    0x0253_0101_0d01_0101_0101_0000 | u128::from(kind) << 8
}

fn umid(material: &[u8]) -> Vec<u8> {
    [&0x060a_2b34_0101_0105_0101_0f20_1300_0000_u128.to_be_bytes(), material].concat()
}

fn text(text: &str) -> Vec<u8> {
    text.encode_utf16().flat_map(u16::to_be_bytes).collect()
}

struct Header<'a> {
    file: &'a TrackFile,
    sets: Sets,
}

pub fn metadata(file: &TrackFile) -> Vec<u8> {
    let mut header = Header { file, sets: Sets::new(file.id) };
    let own = umid(file.id.as_bytes());
    let descriptor = header.descriptor();
    let mut tracks = header.tracks(vec![0; 32], file.element() as u32);
    tracks.extend(file.key_id.map(|key| header.cipher_track(key.as_bytes())));
    let file_package = header.package(
        0x37,
        own.clone(),
        &tracks,
        Some((0x4701, 0x02_0601_0104_0203_0000, descriptor)),
    );
    let tracks = header.tracks(own.clone(), 0);
    let material_package =
        header.package(0x36, umid(&header.sets.unique("material")), &tracks, None);
    let mut sets = header.sets;
    let stored = sets.add(
        structural(0x23),
        vec![
            (0x2701, 0x02_0601_0106_0100_0000, own),
            (0x3f06, 0x04_0103_0405_0000_0000, number(INDEX_SID, 4)),
            (0x3f07, 0x04_0103_0404_0000_0000, number(BODY_SID, 4)),
        ],
    );
    let storage = sets.add(
        structural(0x18),
        vec![
            (
                0x1901,
                0x02_0601_0104_0501_0000,
                batch(16, &[material_package, file_package.clone()]),
            ),
            (0x1902, 0x02_0601_0104_0502_0000, batch(16, &[stored])),
        ],
    );
    let identification = sets.add(
        structural(0x30),
        vec![
            (0x3c09, 0x02_0520_0701_0100_0000, sets.unique("generation")),
            (0x3c01, 0x02_0520_0701_0201_0000, text("dcpspan")),
            (0x3c02, 0x02_0520_0701_0301_0000, text("Sample generator")),
            (0x3c04, 0x02_0520_0701_0501_0000, text("1")),
            (0x3c05, 0x02_0520_0701_0700_0000, sets.unique("product")),
            (0x3c06, 0x02_0702_0110_0203_0000, number(DATE, 8)),
        ],
    );
    sets.add(
        structural(0x2f),
        vec![
            (0x3b02, 0x02_0702_0110_0204_0000, number(DATE, 8)),
            (0x3b05, 0x02_0301_0201_0500_0000, number(258, 2)),
            (0x3b08, 0x04_0601_0104_0108_0000, file_package),
            (0x3b06, 0x02_0601_0104_0604_0000, batch(16, &[identification])),
            (0x3b03, 0x02_0601_0104_0201_0000, storage),
            (0x3b09, 0x05_0102_0203_0000_0000, file.pattern()),
            (0x3b0a, 0x05_0102_0210_0201_0000, file.containers()),
            (
                0x3b0b,
                0x05_0102_0210_0202_0000,
                batch(
                    16,
                    &Vec::from_iter(file.key_id.map(|_| label(0x0401_0107_0d01_0401_0201_0100))),
                ),
            ),
        ],
    );
    sets.finish()
}

impl Header<'_> {
    fn package(
        &mut self,
        kind: u8,
        umid: Vec<u8>,
        tracks: &[Vec<u8>],
        descriptor: Option<Property>,
    ) -> Vec<u8> {
        let common = [
            (0x4401, 0x01_0101_1510_0000_0000, umid),
            (0x4405, 0x02_0702_0110_0103_0000, number(DATE, 8)),
            (0x4404, 0x02_0702_0110_0205_0000, number(DATE, 8)),
            (0x4403, 0x02_0601_0104_0605_0000, batch(16, tracks)),
        ];
        self.sets.add(structural(kind), common.into_iter().chain(descriptor).collect())
    }

    /// A time code track, and an essence track that plays `source`.
    fn tracks(&mut self, source: Vec<u8>, track_number: u32) -> Vec<Vec<u8>> {
        let timecode = vec![
            (0x1502, 0x02_0404_0101_0206_0000, number(24, 2)),
            (0x1501, 0x02_0702_0103_0105_0000, number(24 * 3600, 8)),
            (0x1503, 0x01_0404_0101_0500_0000, number(0, 1)),
        ];
        let clip = vec![
            (0x1201, 0x02_0702_0103_0104_0000, number(0, 8)),
            (0x1102, 0x02_0601_0103_0200_0000, number(if track_number == 0 { 2 } else { 0 }, 4)),
            (0x1101, 0x02_0601_0103_0100_0000, source),
        ];
        let definition = match self.file.essence {
            Essence::Picture { .. } => 0x0401_0101_0103_0202_0100_0000,
            Essence::Sound { .. } => 0x0401_0101_0103_0202_0200_0000,
        };
        vec![
            self.track(1, 0, TIMECODE, 0x14, timecode),
            self.track(2, track_number, definition, 0x11, clip),
        ]
    }

    fn cipher_track(&mut self, key_id: &[u8]) -> Vec<u8> {
        let context = self.sets.add(
            0x0253_0101_0d01_0401_0202_0000,
            vec![
                (0xfffe, 0x09_0101_1511_0000_0000, self.sets.unique("context")),
                (0xfffd, 0x09_0601_0102_0200_0000, label(self.file.container())),
                (0xfffb, 0x09_0209_0301_0100_0000, label(0x0401_0107_0209_0201_0100_0000)),
                (0xfffa, 0x09_0209_0302_0100_0000, label(0x0401_0107_0209_0202_0100_0000)),
                (0xfffc, 0x09_0209_0301_0200_0000, key_id.into()),
            ],
        );
        let framework = self.sets.add(
            0x0253_0101_0d01_0401_0201_0000,
            vec![(0xffff, 0x09_0601_0104_020d_0000, context)],
        );
        self.track(3, 0, DESCRIPTIVE, 0x41, vec![(0x6101, 0x05_0601_0104_020c_0000, framework)])
    }

    fn track(
        &mut self,
        id: u64,
        track_number: u32,
        definition: u128,
        kind: u8,
        own: Vec<Property>,
    ) -> Vec<u8> {
        let is_timed = definition != DESCRIPTIVE;
        let mut common = vec![(0x0201, 0x02_0407_0100_0000_0000, label(definition))];
        common.extend(
            is_timed.then(|| (0x0202, 0x02_0702_0201_0103_0000, number(self.file.frames, 8))),
        );
        let component = self.sets.add(structural(kind), [common.clone(), own].concat());
        common.push((0x1001, 0x02_0601_0104_0609_0000, batch(16, &[component])));
        let mut track = vec![
            (0x4801, 0x02_0107_0101_0000_0000, number(id, 4)),
            (0x4804, 0x02_0104_0103_0000_0000, number(track_number.into(), 4)),
            (0x4803, 0x02_0601_0104_0204_0000, self.sets.add(structural(0x0f), common)),
        ];
        if is_timed {
            track.extend([
                (0x4b01, 0x02_0530_0405_0000_0000, rational(24, 1)),
                (0x4b02, 0x02_0702_0103_0103_0000, number(0, 8)),
            ]);
        }
        self.sets.add(structural(if is_timed { 0x3b } else { 0x3a }), track)
    }

    /// The JPEG 2000 sub-descriptor, which repeats the frames' SIZ, COD and QCD.
    fn coding(&mut self) -> Vec<u8> {
        let frame = Frames::FLAT.before_noise(0);
        let mut values = vec![frame[6..8].to_vec()];
        values.extend(frame[8..40].chunks(4).map(Vec::from));
        values.push(frame[40..42].into());
        values.push([&rational(3, 3), &frame[42..51]].concat());
        values.push(frame[55..71].into());
        values.push(frame[75..108].into());
        let property = |(item, value): (u16, Vec<u8>)| {
            (0xffe0 + item, 0x0a_0401_0603_0000_0000 | u128::from(item) << 24, value)
        };
        self.sets.add(structural(0x5a), (1..).zip(values).map(property).collect())
    }

    fn descriptor(&mut self) -> Vec<u8> {
        let mut common = vec![
            (0x3006, 0x05_0601_0103_0500_0000, number(2, 4)),
            (0x3001, 0x01_0406_0101_0000_0000, rational(24, 1)),
            (0x3002, 0x01_0406_0102_0000_0000, number(self.file.frames, 8)),
            (0x3004, 0x02_0601_0104_0102_0000, label(self.file.container())),
        ];
        if self.file.is_picture() && self.file.filling != Filling::FirstRelease {
            common.push((0xffe0, 0x09_0601_0104_0610_0000, batch(16, &[self.coding()])));
        }
        let (kind, own) = match self.file.essence {
            Essence::Picture { .. } => (
                0x29,
                vec![
                    (0x320c, 0x01_0401_0301_0400_0000, number(0, 1)),
                    (0x3203, 0x01_0401_0502_0200_0000, number(1998, 4)),
                    (0x3202, 0x01_0401_0502_0100_0000, number(1080, 4)),
                    (0x320e, 0x01_0401_0101_0100_0000, rational(1998, 1080)),
                    (0x3201, 0x02_0401_0601_0000_0000, label(0x0401_0109_0401_0202_0301_0103)),
                ],
            ),
            Essence::Sound { channels } => (
                0x48,
                vec![
                    (0x3d03, 0x05_0402_0301_0101_0000, rational(48_000, 1)),
                    (0x3d02, 0x04_0402_0301_0400_0000, number(0, 1)),
                    (0x3d07, 0x05_0402_0101_0400_0000, number(channels, 4)),
                    (0x3d01, 0x04_0402_0303_0400_0000, number(24, 4)),
                    (0x3d0a, 0x05_0402_0302_0100_0000, number(3 * channels, 2)),
                    (0x3d09, 0x05_0402_0303_0500_0000, number(144_000 * channels, 4)),
                ],
            ),
        };
        self.sets.add(structural(kind), [common, own].concat())
    }
}
