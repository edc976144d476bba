#![allow(clippy::disallowed_methods, reason = "the sample is made on disk")]

use std::io::Cursor;

use proptest::prelude::*;
use xtask::sample::{Essence, Filling, TrackFile as Sample};

use super::*;
use crate::test_support::seeded;

fn sample(bytes: u64) -> Vec<u8> {
    let scratch = tempfile::NamedTempFile::new().unwrap();
    let (id, key_id) = (uuid::Uuid::from_u128(7), Some(uuid::Uuid::from_u128(9)));
    let file = Sample {
        id,
        key_id,
        interop: false,
        frames: 12,
        essence: Essence::Picture { bytes },
        filling: Filling::Noise,
    };
    file.write(scratch.path()).unwrap();
    std::fs::read(scratch.path()).unwrap()
}

struct Counting<'a>(Cursor<Vec<u8>>, &'a mut usize);

impl Read for Counting<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer).inspect(|count| *self.1 += count)
    }
}

impl Seek for Counting<'_> {
    fn seek(&mut self, to: io::SeekFrom) -> io::Result<u64> {
        self.0.seek(to)
    }
}

#[test]
fn the_essence_is_not_read() {
    let mut count = 0;
    let reading =
        read(Counting(Cursor::new(sample(5_000_000)), &mut count), Depth::HeadAndTail).unwrap();
    let track = reading.track.unwrap();
    assert_eq!(reading.findings, []);
    assert_eq!(
        (track.kind, track.duration, track.edit_rate.to_string().as_str()),
        (EssenceKind::Picture, 12, "24/1")
    );
    assert_eq!(track.key_id.unwrap().bare(), "00000000-0000-0000-0000-000000000009");
    assert!(count < 10_000, "{count} bytes were read");
}

#[test]
fn a_file_cut_anywhere_gives_a_finding() {
    let whole = sample(12_000);
    for length in 0..whole.len() {
        let reading = read(Cursor::new(&whole[..length]), Depth::HeadAndTail).unwrap();
        assert!(!reading.findings.is_empty(), "cut at {length}");
    }
}

proptest! {
    #![proptest_config(seeded(500))]

    #[test]
    fn a_garbled_file_gives_a_description_or_a_finding(damage in proptest::collection::vec((any::<prop::sample::Index>(), 1..8_usize, any::<u8>()), 1..6)) {
        let mut bytes = sample(12_000);
        for (place, length, byte) in damage {
            let at = place.index(bytes.len() - length + 1);
            bytes[at..at + length].fill(byte | 0x80);
        }
        let reading = read(Cursor::new(bytes), Depth::Deep).unwrap();
        prop_assert!(reading.track.is_some() || reading.findings.iter().any(|it| it.rule == Rule::MxfUnreadable));
    }
}
