//! The kinds of sound file that convert without loss, and the track lists in them.

use std::io::{Seek, SeekFrom, Write};

use super::sound::{assert_voices, voices};
use super::*;

fn chunk(id: &str, body: &[u8]) -> Vec<u8> {
    [id.as_bytes(), &(body.len() as u32).to_le_bytes(), body, &vec![0; body.len() % 2]].concat()
}

fn aiff_chunk(id: &str, body: &[u8]) -> Vec<u8> {
    let mut chunk = chunk(id, body);
    chunk[4..8].reverse();
    chunk
}

/// A plain WAV file at 48 kHz, with these chunks after its format.
fn wave_of(encoding: u16, channels: u16, bits: u16, chunks: &[Vec<u8>]) -> Vec<u8> {
    let block = channels * bits / 8;
    let format = [encoding, channels, 48_000, 0, 0, 0, block, bits].map(u16::to_le_bytes).concat();
    chunk("RIFF", &[&b"WAVE"[..], &chunk("fmt ", &format), &chunks.concat()].concat())
}

/// The generator's voices for a second, each sample as `write` has it.
fn samples(channels: u64, write: impl Fn([u8; 3]) -> Vec<u8>) -> Vec<u8> {
    let all = (0..48_000).flat_map(|at| (0..channels).map(move |voice| Wave::sample(voice, at)));
    all.flat_map(write).collect()
}

fn as_float([low, middle, high]: [u8; 3]) -> f32 {
    i32::from_le_bytes([0, low, middle, high]) as f32 / 2_f32.powi(31)
}

/// A second of silent stereo, but for one sample in the right channel of its last frame.
pub fn float_mix(level: f32) -> Vec<u8> {
    let mut samples = vec![0.0; 96_000];
    samples[95_001] = level;
    wave_of(
        3,
        2,
        32,
        &[chunk("data", &Vec::from_iter(samples.into_iter().flat_map(f32::to_le_bytes)))],
    )
}

/// AIFF-C if it names a compression.
fn aiff_of(channels: u16, bits: u16, compression: &str, samples: &[u8], more: &[u8]) -> Vec<u8> {
    let counts = [channels, 0, 48_000, bits].map(u16::to_be_bytes).concat();
    let common = [&counts[..], b"\x40\x0e\xbb\x80\0\0\0\0\0\0", compression.as_bytes()].concat();
    let sound = aiff_chunk("SSND", &[&[0, 0, 0, 2, 0, 0, 0, 0, 9, 9], samples].concat());
    let form = if compression.is_empty() { b"AIFF" } else { b"AIFC" };
    aiff_chunk("FORM", &[&form[..], &aiff_chunk("COMM", &common), more, &sound].concat())
}

fn big_endian(sample: [u8; 3]) -> Vec<u8> {
    sample.into_iter().rev().collect()
}

#[test]
fn every_sample_arrives_from_any_kind_of_file() {
    let desk = Desk::empty();
    let plain = samples(2, Vec::from);
    let floats = samples(2, |it| as_float(it).to_le_bytes().into());
    let pieces = [&plain[..100_001], &[], &plain[100_001..]].map(|it| chunk("data", it));
    desk.film(24);
    for (file, is_rounded) in [
        (
            wave_of(1, 2, 24, &[pieces[..2].concat(), chunk("LIST", b"INFO"), pieces[2].clone()]),
            false,
        ),
        ([wave_of(1, 2, 24, &[chunk("data", &plain)]), vec![0; 20_000]].concat(), false),
        (wave_of(1, 2, 32, &[chunk("data", &samples(2, |it| [&[0x7f], &it[..]].concat()))]), true),
        (wave_of(3, 2, 32, &[chunk("data", &floats)]), true),
        (aiff_of(2, 24, "", &samples(2, big_endian), &[]), false),
        (aiff_of(2, 24, "sowt", &plain, &[]), false),
        (aiff_of(2, 32, "fl32", &samples(2, |it| as_float(it).to_be_bytes().into()), &[]), true),
    ] {
        let run = desk.write("mix.wav", file).masters("");
        assert_voices(&desk, &voices("0 1"), 48_000, 24);
        assert_eq!(run.all_rules().contains(&"sound-rounded"), is_rounded);
    }
    desk.write("mix.wav", aiff_of(2, 24, "ima4", &plain, &[]));
    desk.refuses_film("", "sound-format", &["ima4"]);
    desk.write("mix.wav", aiff_of(2, 24, "", &plain[6..], &[]));
    desk.refuses_film("", "sound-unreadable", &["cut off"]);
}

#[test]
fn sixteen_bits_get_a_low_byte_of_zero() {
    let desk = Desk::empty();
    let narrow = samples(2, |[_, middle, high]| vec![middle, high]);
    desk.film(24).write("mix.wav", wave_of(1, 2, 16, &[chunk("data", &narrow)])).masters("");
    let widened = samples(2, |[_, middle, high]| vec![0, middle, high]);
    assert!(desk.essence("out", "sound").concat() == widened);
}

#[test]
fn a_float_mix_that_would_clip_is_refused_before_anything_is_written() {
    let desk = Desk::empty();
    desk.film(24).write("mix.wav", float_mix(-2.0));
    for options in ["", "--dry-run", "--hashes-only", FIXED] {
        let words = ["mix.wav", "00:00:00:23", "channel 2", "6.02 dB"];
        desk.refuses_film(options, "sound-over-full-scale", &words);
    }
    desk.masters("--channel-order C,skip");
    desk.write("mix.wav", float_mix(f32::NAN)).refuses_film("", "sound-unreadable", &["no number"]);
    desk.write("mix.wav", float_mix(1.0)).masters("");
}

#[test]
fn a_size_that_has_wrapped_at_4_gib_is_taken_whole() {
    let desk = Desk::empty();
    let size = 5_000 * 48_000 * 18_u64;
    let header = wave_of(1, 6, 24, &[[*b"data", (size as u32).to_le_bytes()].concat()]);
    desk.film(24);
    for end in [Vec::new(), chunk("LIST", b"INFO"), vec![0; 17]] {
        let mut file = std::fs::File::create(desk.path("mix.wav")).unwrap();
        file.write_all(&header).unwrap();
        file.seek(SeekFrom::Current(size as i64 - 1)).unwrap();
        file.write_all(&[&[0], &end[..]].concat()).unwrap();
        desk.master("").exits(1).says("sound-length", &["lasts 01:23:20:00"]);
    }
}

/// Its tracks are listed backwards, and its note is not well-formed.
fn ixml(names: &str) -> Vec<u8> {
    let track = |(at, name)| {
        format!(
            "<TRACK><CHANNEL_INDEX>9</CHANNEL_INDEX><INTERLEAVE_INDEX>{at}</INTERLEAVE_INDEX><NAME>{name}</NAME></TRACK>"
        )
    };
    let tracks = Vec::from_iter((1..).zip(names.split(',')).map(track));
    let list = String::from_iter(tracks.into_iter().rev());
    chunk(
        "iXML",
        format!("<BWFXML><NOTE>M&E</NOTE><TRACK_LIST>{list}</TRACK_LIST></BWFXML>\0\0").as_bytes(),
    )
}

#[test]
fn a_track_list_names_the_channels() {
    let desk = Desk::empty();
    let mix =
        |speakers, names| [Wave { speakers, ..Wave::new(6, 24) }.to_bytes(), ixml(names)].concat();
    desk.film(24);
    for (speakers, names, routed) in [
        (None, "Mix.L,Mix.C,Mix.R,Mix.Ls,Mix.Rs,Mix.LFE", "0 2 1 5 3 4"),
        (None, "Left,Right,Left Surround,Right Surround,Center,Sub", "0 1 4 5 2 3"),
        (None, "Track 1,Track 2,Track 3,Track 4,Track 5,Track 6", "0 1 2 3 4 5"),
        (Some(0x3f), "L,R,Dialogue,LFE,Ls,Rs", "0 1 2 3 4 5"),
    ] {
        assert_eq!(
            desk.write("mix.wav", mix(speakers, names)).masters("").rules("warning"),
            [""; 0]
        );
        assert_voices(&desk, &voices(routed), 48_000, 24);
    }
    for (speakers, names, words) in [
        (Some(0x3f), "L,C,R,Ls,Rs,LFE", "L,C,R,Ls,Rs,LFE by its track list"),
        (None, "L,R,C,LFE,Lt,Rt", "5 (a second L)"),
        (None, "L,R,C,Cs,Ls,Rs", "L,R,C,skip,Ls,Rs"),
    ] {
        desk.write("mix.wav", mix(speakers, names)).refuses_film("", "sound-channels", &[words]);
        desk.masters("--channel-order L,C,R,Ls,Rs,LFE");
    }
    desk.write("mix.wav", mix(None, "L&,R")).masters("").says("sound-routing", &["cannot be read"]);
}

#[test]
fn aiff_goes_by_its_layout_and_is_doubted_without_one() {
    let desk = Desk::empty();
    let mix = samples(6, big_endian);
    let layout = |words: &[u32]| {
        aiff_chunk("CHAN", &Vec::from_iter(words.iter().flat_map(|it| it.to_be_bytes())))
    };
    let described = [3, 1, 2, 5, 6, 4].map(|label| [label, 0, 0, 0, 0]).concat();
    desk.film(24);
    for (layout, routed, is_doubtful) in [
        (layout(&[123 << 16 | 6, 0, 0]), "0 2 1 5 3 4", false),
        (layout(&[1 << 16, 0x60f, 0]), "0 1 2 3 4 5", false),
        (layout(&[&[0, 0, 6], &described[..]].concat()), "1 2 0 5 3 4", false),
        (Vec::new(), "0 1 2 3 4 5", true),
    ] {
        let run = desk.write("mix.wav", aiff_of(6, 24, "", &mix, &layout)).masters("");
        assert_voices(&desk, &voices(routed), 48_000, 24);
        assert_eq!(run.rules("warning") == ["sound-routing"], is_doubtful, "{routed}");
    }
}
