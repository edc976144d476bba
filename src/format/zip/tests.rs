use std::io::{self, Cursor};

use proptest::collection::vec;
use proptest::prelude::*;
use xtask::zip::{DEFLATE, DEFLATE64, Entry, STORED, UTF_8, Zip};

use super::*;
use crate::finding::Finding;
use crate::test_support::seeded;

/// Runs and noise, so that every method has something to do.
fn content(length: usize) -> Vec<u8> {
    (0..length).map(|at| if at / 700 % 2 == 0 { 7 } else { (at * at % 251) as u8 }).collect()
}

fn archive(entries: Vec<Entry>, method: u16) -> Vec<u8> {
    Zip { entries, method, ..Zip::default() }.to_bytes().unwrap()
}

fn unpack(archive: &[u8]) -> io::Result<Vec<(String, Vec<u8>)>> {
    let mut files = Vec::new();
    for entry in read_directory(Cursor::new(archive))? {
        let mut bytes = vec![0; entry.length.min(1 << 20) as usize];
        EntryReader::new(Cursor::new(archive), &entry)?.read_at(&mut bytes, 0)?;
        files.push((entry.path.to_string(), bytes));
    }
    Ok(files)
}

fn refusal(archive: &[u8]) -> String {
    Finding::carried_by(&unpack(archive).unwrap_err()).unwrap().to_string()
}

#[test]
fn names_stay_inside_and_are_read_in_their_encoding() {
    let unicode_field = |of: &[u8]| {
        [&b"\x75\x70\x08\0\x01"[..], &crc32fast::hash(of).to_le_bytes(), "映".as_bytes()].concat()
    };
    for (entry, name) in [
        (Entry::new("a\\b\\c", ""), "a/b/c"),
        (Entry::new("/etc//passwd", ""), "etc/passwd"),
        (Entry::new("../a/./../../b", ""), "a/b"),
        (Entry::new("C:\\..\\a", ""), "a"),
        (Entry::new("Amélie", ""), "Amélie"),
        (Entry { flags: UTF_8, ..Entry::new("Amélie", "") }, "Amélie"),
        (Entry::new(b"Am\x82lie \x9a", ""), "Amélie Ü"),
        (Entry { extra: unicode_field(b"?"), ..Entry::new("?", "") }, "映"),
        (Entry { extra: unicode_field(b"?"), ..Entry::new("renamed", "") }, "renamed"),
    ] {
        assert_eq!(unpack(&archive(vec![entry], STORED)).unwrap()[0].0, name);
    }
    assert_eq!(
        unpack(&archive(vec![Entry::new("/", ""), Entry::new("../", "")], STORED)).unwrap(),
        []
    );
}

#[test]
fn an_entry_is_held_to_its_stated_size() {
    for method in [DEFLATE, DEFLATE64] {
        for (stated, words) in [(1000, "inflates past"), (9_000_001, "ends before")] {
            let entry =
                Entry { stated_length: Some(stated), ..Entry::new("a", vec![0; 9_000_000]) };
            let bytes = archive(vec![entry], method);
            let entry = &read_directory(Cursor::new(&bytes)).unwrap()[0];
            let mut buffer = vec![1; 9_000_001];
            let error =
                EntryReader::new(Cursor::new(&bytes), entry).unwrap().read_at(&mut buffer, 0);
            assert!(error.unwrap_err().to_string().contains(words));
            assert!(buffer[stated as usize..].iter().all(|&byte| byte == 1));
        }
    }
}

#[test]
fn an_entry_that_goes_on_for_4_gib_lacks_zip64_and_is_not_damaged() {
    // After a full flush a block refers to nothing before it, and so can be repeated.
    let mut block = Vec::with_capacity(1 << 20);
    let mut deflate = flate2::Compress::new(flate2::Compression::best(), false);
    deflate.compress_vec(&vec![0; 1 << 24], &mut block, flate2::FlushCompress::Full).unwrap();
    let bytes = archive(vec![Entry::new("a", block.repeat(257))], STORED);
    let stored = read_directory(Cursor::new(&bytes)).unwrap().remove(0);
    let entry = ZipEntry { method: Method::Deflate, length: 1000, ..stored };
    let read = EntryReader::new(Cursor::new(&bytes), &entry).unwrap().read_at(&mut [0; 1000], 0);
    assert!(read.unwrap_err().to_string().contains("lacks Zip64"));
}

#[test]
fn names_are_bounded() {
    for name in ["a".repeat(4_097), "a/".repeat(65)] {
        assert!(refusal(&archive(vec![Entry::new(name, "")], STORED)).contains("more than"));
    }
}

#[test]
fn entries_that_share_their_data_are_refused() {
    let mut bytes =
        archive(vec![Entry::new("a", content(99)), Entry::new("b", content(99))], DEFLATE);
    let second_offset = bytes.len() - 22 - 1 - 4;
    bytes[second_offset..second_offset + 4].fill(0);
    assert!(refusal(&bytes).contains("runs into"));
}

#[test]
fn an_archive_is_cut_short_wherever_it_is_cut_even_after_one_inside_it() {
    let inner = archive(vec![Entry::new("inner", "x")], STORED);
    let whole = archive(vec![Entry::new("inner.zip", inner), Entry::new("b", content(99))], STORED);
    for length in 4..whole.len() {
        let message = refusal(&whole[..length]);
        assert!(message.contains("cut short"), "{length}: {message}");
    }
}

proptest! {
    #![proptest_config(seeded(600))]

    #[test]
    fn any_reads_in_any_order_give_the_bytes(
        method in prop_oneof![Just(STORED), Just(DEFLATE), Just(DEFLATE64)],
        streamed: bool,
        zip64: bool,
        reads in vec((-400..400_i64, 0..3_000_usize), 1..12),
    ) {
        let bytes = content(9_000);
        let entries = vec![Entry::new("first", "x"), Entry::new("second", bytes.clone())];
        let archive = Zip { entries, method, streamed, zip64 }.to_bytes().unwrap();
        let entry = &read_directory(Cursor::new(&archive)).unwrap()[1];
        let (mut reader, mut offset) = (EntryReader::new(Cursor::new(&archive), entry).unwrap(), 0_u64);
        for (step, length) in reads {
            offset = offset.saturating_add_signed(step);
            let mut buffer = vec![0; length];
            let count = reader.read_at(&mut buffer, offset).unwrap();
            let rest = bytes.get(offset as usize..).unwrap_or_default();
            prop_assert_eq!(&buffer[..count], &rest[..length.min(rest.len())]);
            offset += count as u64;
        }
    }

    #[test]
    fn damage_never_gives_other_bytes(
        method in prop_oneof![Just(STORED), Just(DEFLATE), Just(DEFLATE64)],
        zip64: bool,
        damage in vec(any::<(prop::sample::Index, u8)>(), 1..4),
    ) {
        let entries = vec![Entry::new("a", content(900)), Entry::new("b", content(900))];
        let mut archive = Zip { entries, method, streamed: false, zip64 }.to_bytes().unwrap();
        for (at, byte) in damage {
            *at.get_mut(&mut archive) = byte;
        }
        for (_, bytes) in unpack(&archive).unwrap_or_default() {
            // A size of over a megabyte is not read to its end here.
            prop_assert!(bytes == content(900) || bytes.len() == 1 << 20);
        }
    }
}
