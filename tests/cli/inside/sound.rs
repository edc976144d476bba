//! The format and the levels of sound.

use std::f64::consts::TAU;

use serde_json::{Value, json};

use crate::film::Wave;
use crate::rules::Trigger;
use crate::support::*;

#[rustfmt::skip]
pub const TRIGGERS: &[Trigger] = &[
    ("sound-labels", 0, |d| d.surround(1).with_item(ASSIGNMENT, &assignment(5)).verify_again()),
    ("sound-configuration", 0, |d| d.surround(1).configured("51/L,R").verify_again()),
    ("reel-sound-differs", 0, |d| d.surround(2).with_first_reel_in_stereo().verify_again()),
    ("bv21-channel-assignment", 0, |d| d.surround(1).with_item(ASSIGNMENT, &assignment(1)).verify_again()),
    ("atmos-descriptor", 0, |d| d.surround(1).as_atmos("").verify_again()),
    ("sound-unmeasured", 0, |d| d.surround(1).with_item(BLOCK_ALIGN, &[0, 12]).verify_again()),
    ("sound-too-loud", 0, |d| d.tones("trailer", &[(C, 2_000.0, -10.0)])),
    ("sound-silent", 0, |d| d.tones("short", &[])),
    ("sound-clipped", 0, |d| d.tones("short", &[(C, 100.0, 3.0)])),
    ("sound-mix", 0, |d| d.tones("short", &[(L, 440.0, -20.0)])),
];

const L: usize = 0;
const R: usize = 1;
const C: usize = 2;
const LFE: usize = 3;
const LS: usize = 4;

const SOUNDS: &str = "out/reel*_sound_*.mxf";
const PLAYLIST: &str = "out/CPL_*.xml";

// The tags and lengths of a sound descriptor's items.
const BITS: &[u8] = b"\x3d\x01\0\x04";
const SAMPLE_RATE: &[u8] = b"\x3d\x03\0\x08";
const CHANNELS: &[u8] = b"\x3d\x07\0\x04";
const BLOCK_ALIGN: &[u8] = b"\x3d\x0a\0\x02";
const ASSIGNMENT: &[u8] = b"\x3d\x32\0\x10";

const ATMOS: u128 = 0x060e2b34_04010105_0e090604_00000000;
const ATMOS_TYPE: &str = "<DataType>urn:smpte:ul:060e2b34.04010105.0e090604.00000000</DataType>";

/// The label of one of the channel configurations of 429-2.
fn assignment(configuration: u8) -> [u8; 16] {
    [6, 14, 43, 52, 4, 1, 1, 11, 4, 2, 2, 16, 3, 1, configuration, 0]
}

fn utf16(text: &str) -> Vec<u8> {
    text.encode_utf16().flat_map(u16::to_be_bytes).collect()
}

fn sine(hertz: f64, dbfs: f64, time: f64) -> f64 {
    10_f64.powf(dbfs / 20.0) * (TAU * hertz * time).sin()
}

impl Desk {
    /// Masters 5.1 into `out`, in reels of a second. `signal` is given the channel and the time.
    fn mixed(&self, kind: &str, seconds: u64, signal: impl Fn(usize, f64) -> f64) -> Run {
        const FULL_SCALE: f64 = 8_388_607.0;
        let wave = Wave::new(6, 24 * seconds);
        let mut bytes = wave.header();
        for position in 0..wave.samples {
            for channel in 0..6 {
                let sample = signal(channel, position as f64 / 48_000.0).clamp(-1.0, 1.0);
                bytes.extend(&((sample * FULL_SCALE).round() as i32).to_le_bytes()[..3]);
            }
        }
        self.discard(&["out", "frames"]).film(24 * seconds).write("mix.wav", bytes).ok(&format!(
            "master --picture frames --sound mix.wav --title Film --kind {kind} --reel-length 1s --out out"
        ))
    }

    /// What `verify` says of a second of these tones, each a channel, hertz and dBFS.
    fn tones(&self, kind: &str, tones: &[(usize, f64, f64)]) -> Run {
        self.mixed(kind, 1, |channel, time| {
            let own = tones.iter().filter(|(only, ..)| *only == channel);
            own.map(|&(_, hertz, dbfs)| sine(hertz, dbfs, time)).sum()
        });
        self.run("verify out")
    }

    /// Puts a film with nothing wrong in `out`.
    fn surround(&self, seconds: u64) -> &Self {
        let hertz = |channel| if channel == LFE { 60.0 } else { 440.0 };
        let kept = format!("good{seconds}");
        if !self.path(&kept).exists() {
            self.mixed("short", seconds, |channel, time| sine(hertz(channel), -30.0, time));
            self.rename("out", &kept);
        }
        self.discard(&["out"]).copy(&kept, "out")
    }

    /// Overwrites bytes `skip` bytes after each place in the header of a sound that has `marker`.
    fn overwritten(&self, marker: &[u8], skip: usize, new: &[u8]) -> &Self {
        const HEADER_BYTES: usize = 16_384;
        self.rewrite(SOUNDS, |mut bytes| {
            for at in 0..HEADER_BYTES {
                if bytes[at..].starts_with(marker) {
                    bytes[at + skip..][..new.len()].copy_from_slice(new);
                }
            }
            bytes
        })
    }

    fn with_item(&self, item: &[u8], value: &[u8]) -> &Self {
        self.overwritten(item, item.len(), value)
    }

    fn relabelled(&self, old: &str, new: &str) -> &Self {
        self.overwritten(&utf16(old), 0, &utf16(new))
    }

    fn configured(&self, configuration: &str) -> &Self {
        self.replace(PLAYLIST, ">51/[^<]*", &format!(">{configuration}"))
    }

    /// Only its header says so.
    fn with_first_reel_in_stereo(&self) -> &Self {
        self.rewrite("out/reel1_sound_*.mxf", |mut bytes| {
            let at = bytes.windows(4).position(|it| it == CHANNELS).unwrap();
            bytes[at + 7] = 2;
            bytes
        })
    }

    /// Makes the sound pass for Atmos, with this in its entry of the CPL.
    fn as_atmos(&self, data_type: &str) -> &Self {
        self.overwritten(b"\x04\x01\x01\x01\x01\x03\x02\x02\x02", 8, &[3])
            .with_item(ASSIGNMENT, &ATMOS.to_be_bytes())
            .overwritten(ASSIGNMENT, 0, b"\x3e\x01")
            .replace(
                PLAYLIST,
                "<MainSound>",
                "<AuxData xmlns='http://www.dolby.com/schemas/2012/AD'>",
            )
            .replace(PLAYLIST, "</MainSound>", &format!("{data_type}</AuxData>"))
    }

    /// Gives what was changed in `out` the right hashes, and verifies it.
    pub(super) fn verify_again(&self) -> Run {
        self.replace(PLAYLIST, "<Hash>[^<]*</Hash>", "")
            .remove(&["out/PKL_*", "out/ASSETMAP.xml", "out/VOLINDEX.xml"])
            .run("master out --in-place --hashes-only")
            .exits(0);
        self.run("verify out")
    }
}

impl Run {
    fn sound(&self) -> &Value {
        &self.json["compositions"][0]["sound"]
    }

    /// The messages of the rules about sound.
    fn of_sound(&self) -> Vec<&str> {
        let is_of_sound = |it: &&Value| it["rule"].as_str().unwrap().contains("sound");
        self.findings()
            .iter()
            .filter(is_of_sound)
            .map(|it| it["message"].as_str().unwrap())
            .collect()
    }

    #[track_caller]
    pub(super) fn tells(self, severity: &str, rule: &str, words: &str) -> Self {
        let is_it = |it: &Value| {
            it["severity"] == severity
                && it["rule"] == rule
                && it["message"].as_str().unwrap().contains(words)
        };
        assert!(self.findings().iter().any(is_it), "{words}: {:#}", self.json["findings"]);
        self
    }
}

#[test]
fn a_good_mix_has_its_figures_and_no_finding() {
    let desk = Desk::empty();
    let run = desk.surround(2).ok("verify --strict out");
    assert_eq!(run.of_sound(), [""; 0]);
    let mut expected = json!({
        "channels": 6, "layout": "5.1", "language": null, "sample_rate": 48_000,
        "leqm": 68.6, "lufs": -26.0, "peaks_dbfs": [-30.0, -30.0, -30.0, -30.0, -30.0, -30.0],
    });
    assert_eq!(run.sound(), &expected);

    for level in ["leqm", "lufs", "peaks_dbfs"] {
        expected[level] = Value::Null;
    }
    assert_eq!(desk.ok("verify --quick out").sound(), &expected);
}

#[test]
fn a_format_that_master_refuses_is_a_warning_in_a_dcp() {
    let desk = Desk::empty();
    let run = desk.surround(2).with_item(BITS, &16_u32.to_be_bytes()).verify_again().exits(0);
    let run = run.tells("warning", "sound-format", "in reels 1 and 2 that has 16-bit samples");
    run.tells("warning", "sound-format", "block align of 18 bytes");

    let run = desk.surround(1).with_item(SAMPLE_RATE, &44_100_u32.to_be_bytes()).verify_again();
    let run = run.tells("warning", "sound-format", "44100 Hz, not at");
    run.tells("warning", "sound-configuration", "MainSoundSampleRate says 48000");

    for (count, words) in [(5_u32, "odd number"), (18, "at most 16"), (0, "no channels")] {
        let run = desk.surround(1).with_item(CHANNELS, &count.to_be_bytes()).verify_again();
        run.exits(0).tells("warning", "sound-channels", words);
    }
}

#[test]
fn reels_that_differ_are_named() {
    let desk = Desk::empty();
    let run = desk.surround(3).with_first_reel_in_stereo().verify_again();
    let run =
        run.says("reel-sound-differs", &["2-channel", "in reel 1 and 6-channel", "reels 2 and 3"]);
    run.tells("warning", "sound-labels", "2 channels, but an MCA label for channel 3");
}

#[test]
fn the_configuration_is_held_against_the_file() {
    let desk = Desk::empty();
    for (configuration, severity, words) in [
        ("51/L,R", "warning", "6 channels, where its MainSoundConfiguration has 2"),
        ("51/L,C,R,Ls,Rs,LFE", "warning", "labels channel 2 as R, where"),
        ("71/L,R,C,LFE,Lss,Rss", "warning", "too few channels for 7.1"),
        ("5.1", "warning", "not a sound field and"),
        ("51/L,R,X,LFE,Ls,Rs", "warning", "X is no known channel"),
        ("Own/L,R,C,LFE,Ls,Rs", "note", "Own is no known sound field"),
    ] {
        let run = desk.surround(1).configured(configuration).verify_again();
        run.exits(0).tells(severity, "sound-configuration", words);
    }
    // Makers differ in how they name what is not used.
    assert_eq!(desk.surround(1).configured("51/L,R,C,-,Ls,Rs").verify_again().of_sound(), [""; 0]);
}

#[test]
fn labels_are_held_against_the_channels() {
    let desk = Desk::empty();
    desk.surround(1).relabelled("chLs", "chHI").configured("51/L,R,C,LFE,HI,Rs");
    desk.verify_again().tells("warning", "sound-labels", "HI in place of Ls");
    let run = desk.surround(1).relabelled("sg51", "sg71").verify_again();
    run.tells("warning", "sound-configuration", "sound field as 71");
    let run = desk.surround(1).with_item(ASSIGNMENT, &assignment(5)).verify_again();
    run.tells("warning", "sound-labels", "7.1 DS, takes 8 to 10");
    let run = desk.surround(1).with_item(ASSIGNMENT, &assignment(9)).verify_again();
    run.tells("warning", "sound-labels", "not in 429-2");
    let run = desk.surround(1).with_item(ASSIGNMENT, &assignment(1)).verify_again();
    assert_eq!(run.rules("warning"), [""; 0]);
}

#[test]
fn atmos_is_held_against_its_entry_and_a_cinemas_limits() {
    let desk = Desk::empty();
    let run = desk.surround(1).as_atmos(ATMOS_TYPE).verify_again();
    assert!(!run.rules("warning").contains(&"atmos-descriptor"));
    let run = desk.surround(1).as_atmos(&ATMOS_TYPE.replace("0604", "0605")).verify_again();
    run.tells("warning", "atmos-descriptor", "but the coding label 060e2b34.04010105.0e090604");

    // The primer is made to call a label's symbol a count, so its first letter is the number.
    const SYMBOL: &[u8] = b"\x0e\x01\x03\x07\x01\x02\0\0\0";
    for (item, words) in [(7, "120 bed channels"), (8, "120 objects")] {
        desk.surround(1).as_atmos(ATMOS_TYPE).relabelled("sg51", "x");
        let run = desk.overwritten(SYMBOL, 0, &[5, 14, 9, 5, item, 0]).verify_again();
        run.tells("warning", "atmos-descriptor", words);
    }
}

#[test]
fn trailers_and_advertisements_have_a_limit() {
    let desk = Desk::empty();
    for (kind, channel, dbfs, leqm, is_too_loud) in [
        ("trailer", C, -20.0, 85.0, false),
        ("teaser", C, -19.9, 85.1, true),
        ("advertisement", LS, -20.0, 82.0, false),
        ("advertisement", C, -20.0, 85.0, true),
        ("short", C, -10.0, 95.0, false),
    ] {
        let run = desk.tones(kind, &[(channel, 2_000.0, dbfs)]).exits(0);
        assert_eq!(run.sound()["leqm"], leqm);
        assert_eq!(run.rules("warning").contains(&"sound-too-loud"), is_too_loud, "{kind}");
    }
    let run = desk.mixed("trailer", 1, |_, time| sine(2_000.0, -10.0, time));
    run.tells("warning", "sound-too-loud", "LEQ(m)");
}

#[test]
fn only_what_is_played_is_measured() {
    let desk = Desk::empty();
    let loud_at_first = |channel, time| match channel {
        C if time < 0.5 => sine(2_000.0, -18.0, time),
        _ => 0.0,
    };
    desk.mixed("trailer", 1, loud_at_first);
    desk.ok("verify --strict out").tells("note", "sound-too-loud", "84.0 LEQ(m) in all");

    desk.replace(PLAYLIST, "<EntryPoint>0<", "<EntryPoint>12<");
    let run = desk.replace(PLAYLIST, "<Duration>24<", "<Duration>12<").verify_again();
    let run = run.tells("note", "sound-silent", "silent from start to end");
    assert_eq!((&run.sound()["leqm"], &run.sound()["lufs"]), (&json!(0.0), &json!(-70.0)));
    assert_eq!(run.sound()["peaks_dbfs"][C], -144.0);
}

#[test]
fn silence_and_clipping_are_found_in_their_reels() {
    let desk = Desk::empty();
    desk.mixed("short", 2, |channel, time| match channel {
        C if time >= 1.5 => sine(100.0, 3.0, time),
        _ => 0.0,
    });
    let run = desk.ok("verify --strict out").tells("note", "sound-silent", "silent in reel 1");
    run.tells("note", "sound-clipped", "in C: 100 times, first at 00:00:01:12");
}

#[test]
fn a_mix_that_a_cinema_would_mistake_gets_a_note() {
    let desk = Desk::empty();
    let centre = (C, 440.0, -20.0);
    for (tones, words) in [
        ([(L, 440.0, -20.0), (R, 440.0, -20.0)], "silent centre"),
        ([centre, (LFE, 440.0, -30.0)], "full-range sound in the LFE"),
        ([centre, (R, 440.0, -20.0)], "sound in R, but none in L"),
    ] {
        let run = desk.tones("short", &tones).tells("note", "sound-mix", words);
        assert_eq!(run.of_sound().len(), 1);
    }
    assert_eq!(desk.tones("short", &[centre, (LFE, 120.0, -6.0)]).of_sound(), [""; 0]);
}
