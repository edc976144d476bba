//! Every sample reaches its channel unchanged.

use xtask::mxf::{number, text};

use super::*;

/// The sound in `out` must be these voices, for so many samples and then silent.
#[track_caller]
pub fn assert_voices(desk: &Desk, voices: &[Option<u64>], samples: u64, frames: u64) {
    let mut expected = Vec::new();
    for position in 0..frames * 2_000 {
        for voice in voices {
            let voice = voice.filter(|_| position < samples);
            expected.extend(voice.map_or([0; 3], |voice| Wave::sample(voice, position)));
        }
    }
    assert!(desk.essence("out", "sound").concat() == expected, "the samples differ");
}

/// Such as `0 1 - 2`.
pub fn voices(text: &str) -> Vec<Option<u64>> {
    text.split(' ').map(|voice| voice.parse().ok()).collect()
}

/// Each label's symbol, with its channel's number.
fn labels(desk: &Desk) -> String {
    let track = desk.tracks("out", "sound").remove(0);
    let label = |set: &xtask::mxf::Set| {
        let symbol = text(set.labelled("0101010e0103070102000000"));
        format!("{symbol}:{}", number(set.labelled("0101010e0103040a00000000")))
    };
    Vec::from_iter([track.sets_of(0x6c), track.sets_of(0x6b)].concat().into_iter().map(label))
        .join(" ")
}

#[test]
fn an_interleaved_file_goes_by_its_mask_or_its_order() {
    let desk = Desk::empty();
    desk.film(24);
    for (channels, speakers, options, routed, configuration, is_doubtful) in [
        (2, None, "", "0 1", "51/L,R", false),
        (6, None, "", "0 1 2 3 4 5", "51/L,R,C,LFE,Ls,Rs", false),
        (6, Some(0), "--channels 8", "0 1 2 3 4 5 - -", "51/L,R,C,LFE,Ls,Rs,-,-", false),
        (6, Some(0x3f), "", "0 1 2 3 4 5", "51/L,R,C,LFE,Ls,Rs", false),
        (6, Some(0x60f), "", "0 1 2 3 4 5", "51/L,R,C,LFE,Ls,Rs", false),
        (5, Some(0x37), "", "0 1 2 - 3 4", "51/L,R,C,-,Ls,Rs", false),
        (
            8,
            Some(0x63f),
            "",
            "0 1 2 3 6 7 - - - - 4 5",
            "71/L,R,C,LFE,Lss,Rss,-,-,-,-,Lrs,Rrs",
            false,
        ),
        (6, None, "--channel-order L,C,R,Ls,Rs,LFE", "0 2 1 5 3 4", "51/L,R,C,LFE,Ls,Rs", false),
        (1, None, "--channel-order C", "- - 0 -", "51/-,-,C,-", false),
        (1, Some(4), "", "- - 0 -", "51/-,-,C,-", false),
        (3, Some(0x3f), "", "0 1 2 -", "51/L,R,C,-", false),
        (4, Some(0x33), "", "0 1 - - 2 3", "51/L,R,-,-,Ls,Rs", true),
        (4, Some(0x107), "--channel-order L,R,C,skip", "0 1 2 -", "51/L,R,C,-", false),
        (5, None, "", "0 1 2 - 3 4", "51/L,R,C,-,Ls,Rs", true),
        (8, None, "", "0 1 2 3 4 5 6 7", "51/L,R,C,LFE,Ls,Rs,HI,VIN", true),
        (10, None, "", "0 1 2 3 4 5 6 7 8 9", "51/L,R,C,LFE,Ls,Rs,HI,VIN,-,-", true),
    ] {
        let run =
            desk.wave("mix.wav", Wave { speakers, ..Wave::new(channels, 24) }).masters(options);
        assert_voices(&desk, &voices(routed), 48_000, 24);
        assert_eq!(
            values(&desk.document("out", "CPL"), "meta:MainSoundConfiguration"),
            [configuration]
        );
        assert_eq!(run.rules("warning") == ["sound-routing"], is_doubtful, "{routed}");
    }
}

#[test]
fn mono_files_go_by_their_names() {
    let desk = Desk::empty();
    desk.film(24).mkdirs(&["stems"]);
    let names = [
        "Mix_L",
        "Mix_R",
        "Mix.C",
        "mix_lfe",
        "Mix Lss",
        "Mix-Rss",
        "Mix_HI",
        "Mix_VI",
        "Mix_Lsr_v2",
        "R_1_Rrs",
    ];
    for (first_voice, name) in (0..).zip(names) {
        desk.wave(&format!("stems/{name}.wav"), Wave { first_voice, ..Wave::new(1, 24) });
    }
    let line = MASTER.replace("mix.wav", "stems");
    assert_eq!(
        desk.ok(&format!("{line} --out out --channels 16")).all_rules(),
        ["frame-too-small"]
    );
    assert_voices(&desk, &voices("0 1 2 3 4 5 6 7 - - 8 9 - - - -"), 48_000, 24);
    assert_eq!(
        labels(&desk),
        "sg71:0 chL:1 chR:2 chC:3 chLFE:4 chLss:5 chRss:6 chHI:7 chVIN:8 chLrs:11 chRrs:12"
    );
    desk.remove(&["out", "stems/Mix.C.wav"])
        .ok(&format!("{line} --out out"))
        .says("sound-routing", &["for C,"]);
}

#[test]
fn a_lone_mono_file_is_not_hidden_in_a_side_channel() {
    let desk = Desk::empty();
    desk.film(24);
    for (name, routed, is_doubtful) in [
        ("Film_C", "- - 0 -", false),
        ("Hi_there", "- - 0 -", true),
        ("Film_HI", "- - - - - - 0 -", true),
    ] {
        desk.discard(&["out"]).wave(&format!("{name}.wav"), Wave::new(1, 24));
        let run = desk.ok(&format!("{} --out out", MASTER.replace("mix", name)));
        assert_voices(&desk, &voices(routed), 48_000, 24);
        assert_eq!(run.rules("warning") == ["sound-routing"], is_doubtful, "{name}");
    }
}

#[test]
fn mono_files_join_an_interleaved_one() {
    let desk = Desk::empty();
    desk.film(24).wave("mix.wav", Wave::new(6, 24));
    desk.wave("ad_VI.wav", Wave { first_voice: 9, ..Wave::new(1, 24) })
        .masters("--sound ad_VI.wav");
    assert_voices(&desk, &voices("0 1 2 3 4 5 - 9"), 48_000, 24);
    assert_eq!(labels(&desk), "sg51:0 chL:1 chR:2 chC:3 chLFE:4 chLs:5 chRs:6 chVIN:8");
}

#[test]
fn channels_that_cannot_be_placed_are_refused() {
    let desk = Desk::empty();
    desk.film(24).wave("x_L.wav", Wave::new(1, 24)).wave("x.wav", Wave::new(1, 24));
    desk.refuses_film("--sound x_L.wav", "sound-channels", &["x_L.wav", "L", "mix.wav"]);
    desk.refuses_film("--sound x.wav", "sound-channels", &["x.wav", "mono"]);
    desk.refuses_film("--channel-order L,R,C", "sound-channels", &["mix.wav", "names 3"]);
    desk.refuses_film("--channel-order L,L", "sound-channels", &["mix.wav", "again"]);
    desk.wave("mix.wav", Wave::new(18, 24)).refuses_film("", "sound-channels", &["18 channels"]);
    desk.wave("mix.wav", Wave::new(6, 24)).refuses_film("--channels 4", "usage", &["drop"]);
    for count in ["7", "18", "0"] {
        desk.refuses_film(&format!("--channels {count}"), "usage", &["even"]);
    }
}

#[test]
fn reels_are_cut_at_exact_samples_from_any_kind_of_file() {
    let desk = Desk::empty();
    let wave = Wave::new(2, 80);
    let data_size = wave.header().len() - 4;
    desk.film(80);
    let kinds: [&dyn Fn() -> Vec<u8>; 4] = [
        &|| Wave { is_rf64: true, speakers: Some(3), ..wave }.to_bytes(),
        &|| [wave.to_bytes(), b"LIST\x04\0\0\0INFO".into()].concat(),
        // As a program leaves it that writes to a pipe.
        &|| [&wave.header()[..data_size], &[0xff; 4], &wave.to_bytes()[data_size + 4..]].concat(),
        &|| [b"BW64", &Wave { is_rf64: true, ..wave }.to_bytes()[4..]].concat(),
    ];
    for kind in kinds {
        assert_eq!(
            desk.write("mix.wav", kind()).masters("--reel-length 1s --channels 2").all_rules(),
            ["frame-too-small"]
        );
        assert_voices(&desk, &voices("0 1"), 160_000, 80);
        let tracks = desk.tracks("out", "sound");
        assert_eq!(Vec::from_iter(tracks.iter().map(|it| it.essence().len())), [24, 24, 32]);
    }
}

#[test]
fn samples_past_4_gib_are_found() {
    use std::io::{Seek, SeekFrom, Write};
    let desk = Desk::empty();
    let (wave, gap) = (Wave { is_rf64: true, ..Wave::new(2, 24) }, u64::from(u32::MAX) - 1);
    let (bytes, data) = (wave.to_bytes(), wave.header().len() - 8);
    let mut file = std::fs::File::create(desk.film(24).path("mix.wav")).unwrap();
    file.write_all(&[&bytes[..data], b"JUNK", &(gap as u32).to_le_bytes()].concat()).unwrap();
    file.seek(SeekFrom::Current(gap as i64)).and_then(|_| file.write_all(&bytes[data..])).unwrap();
    desk.masters("");
    assert_voices(&desk, &voices("0 1"), 48_000, 24);
}

#[test]
fn sound_is_fitted_within_a_frame_and_refused_beyond() {
    let desk = Desk::empty();
    desk.film(24);
    for (samples, words) in
        [(46_000, "padded"), (47_999, "padded"), (48_001, "cut"), (50_000, "cut")]
    {
        desk.wave("mix.wav", Wave { samples, ..Wave::new(2, 0) });
        desk.masters("").says("sound-fitted", &["mix.wav", words]);
        assert_voices(&desk, &voices("0 1"), samples, 24);
    }
    for (samples, words) in [(45_999, "2001 samples shorter"), (50_001, "2001 samples longer")] {
        desk.wave("mix.wav", Wave { samples, ..Wave::new(2, 0) });
        desk.refuses_film("", "sound-length", &["mix.wav", words]);
    }
}

#[test]
fn sound_of_another_format_is_refused() {
    let desk = Desk::empty();
    let wave = Wave::new(2, 24);
    let format = wave.header().len() - 24;
    desk.film(24);
    for (at, new, rule, words) in [
        (format + 14, &[8][..], "sound-format", "8-bit"),
        (format + 14, &[16], "sound-unreadable", "garbled"),
        (format, &[3], "sound-format", "floating"),
        (format, &[0x55], "sound-format", "PCM"),
        (format + 4, &44_100_u32.to_le_bytes(), "sound-format", "44100"),
        (format + 2, &[0], "sound-unreadable", "garbled"),
        (format + 23, &[1], "sound-unreadable", "cut off"),
        (0, b"FORM", "sound-unreadable", "not a WAV"),
    ] {
        desk.wave("mix.wav", wave).patch("mix.wav", at, new).refuses_film(
            "",
            rule,
            &["mix.wav", words],
        );
    }
    desk.wave("mix.wav", wave).wave("x_C.wav", Wave { rate: 96_000, ..Wave::new(1, 48) });
    desk.refuses_film("--sound x_C.wav", "sound-format", &["x_C.wav", "96000"]);
}

#[test]
fn sound_at_96_khz_is_taken_but_is_not_bv21() {
    let desk = Desk::empty();
    let wave = Wave { rate: 96_000, ..Wave::new(2, 48) };
    desk.film(24).wave("mix.wav", wave).masters("").says("bv21-departure", &["96000"]);
    assert_voices(&desk, &voices("0 1"), 96_000, 48);
    assert_eq!(desk.essence("out", "sound").len(), 24);
    assert!(!desk.document("out", "CPL").contains("Bv2.1"));
}

#[test]
fn a_channel_without_a_place_is_refused_with_the_order_that_would_do() {
    let desk = Desk::empty();
    desk.film(24);
    let bed = "L,R,C,LFE,Lrs,Rrs,Ls,Rs";
    for (channels, mask, words, order) in [
        (4, 0x107, "4 (back centre)", "L,R,C,skip".to_owned()),
        (6, 0x707, "4 (back centre)", "L,R,C,skip,Ls,Rs".into()),
        (8, 0xff, "7 (left centre)", "L,R,C,LFE,Ls,Rs,skip,skip".into()),
        (8, 0x3f, "7 (unnamed)", "L,R,C,LFE,Ls,Rs,skip,skip".into()),
        (10, 0x63f, "9 (unnamed)", format!("{bed},skip,skip")),
        (10, 0x563f, "10 (overhead)", format!("{bed},skip,skip")),
        (12, 0x2d63f, "12 (overhead)", format!("{bed},skip,skip,skip,skip")),
    ] {
        desk.wave("mix.wav", Wave { speakers: Some(mask), ..Wave::new(channels, 24) });
        let option = format!("--channel-order {order}");
        desk.refuses_film("", "sound-channels", &["mix.wav", words, &format!("{option} would")]);
        desk.masters(&option);
    }
    assert_voices(&desk, &voices("0 1 2 3 6 7 - - - - 4 5"), 48_000, 24);
    desk.refuses_film(&format!("--channel-order {}", ["skip"; 12].join(",")), "usage", &["keeps"]);
}

/// Writes `stems/`, whose files have the voices from 0 on. All have the centre's mask, as FFmpeg's do.
fn with_stems(desk: &Desk, names: &[&str]) -> String {
    desk.discard(&["stems", "out"]).mkdirs(&["stems"]);
    for (first_voice, name) in (0..).zip(names) {
        let stem = Wave { first_voice, speakers: Some(4), ..Wave::new(1, 24) };
        desk.wave(&format!("stems/Mix {name}.wav"), stem);
    }
    format!("{} --out out", MASTER.replace("mix.wav", "stems"))
}

#[test]
fn stems_may_be_named_in_words() {
    let desk = Desk::empty();
    let front = ["Left", "Right", "Center", "LFE"];
    for (rest, routed) in [
        (&["Left Surround", "Right Surround"][..], "0 1 2 3 4 5"),
        (&["Rear Left", "Rear Right"], "0 1 2 3 4 5"),
        (&["Rear Left", "Rear Right", "Side Left", "Side Right"], "0 1 2 3 6 7 - - - - 4 5"),
    ] {
        let run = desk.film(24).ok(&with_stems(&desk, &[&front, rest].concat()));
        assert_eq!(run.rules("warning"), [""; 0]);
        assert_voices(&desk, &voices(routed), 48_000, 24);
    }
    for (name, words) in [("Top Front Left", "no place"), ("Commentary", "does not end in")] {
        let line = with_stems(&desk, &["Left", "Right", name]);
        desk.refuses(&line, 1, "sound-channels").says("sound-channels", &[name, words]);
    }
}

#[test]
fn all_that_is_left_out_of_the_stems_is_named() {
    let desk = Desk::empty();
    let line = with_stems(desk.film(24), &["L", "R"]);
    desk.touch(&["stems/Mix C.flac", "stems/Mix L.aif", "stems/notes.txt", "stems/.DS_Store"]);
    let run = desk.mkdirs(&["stems/old"]).ok(&format!("{line} --dry-run"));
    let left_out = run.findings().iter().filter(|it| it["rule"] == "stem-left-out");
    let shown = |it: &serde_json::Value| {
        with_slashes(&format!(
            "{} {}",
            it["path"].as_str().unwrap(),
            it["severity"].as_str().unwrap()
        ))
    };
    let mut left_out = Vec::from_iter(left_out.map(shown));
    left_out.sort();
    assert_eq!(
        left_out,
        [
            "stems/Mix C.flac warning",
            "stems/Mix L.aif warning",
            "stems/notes.txt note",
            "stems/old warning"
        ]
    );
    assert!(desk.text(&line).1.contains("notes.txt"));
}

#[test]
fn the_summary_has_each_input_with_its_speaker_and_its_level() {
    let desk = Desk::empty();
    desk.film(24).wave("mix.wav", Wave::new(3, 24));
    let options = "--channel-order R,skip,L";
    let inputs = desk.masters(options).json["film"]["inputs"].clone();
    // The generator's voice N peaks at N + 1.73 of 128.
    let input = |channel, track_channel: Option<u32>, speaker: Option<&str>, peak: Option<f64>| serde_json::json!({"file": "mix.wav", "channel": channel, "track_channel": track_channel, "speaker": speaker, "peak_dbfs": peak});
    let expected = [
        input(3, Some(1), Some("L"), Some(-30.7)),
        input(1, Some(2), Some("R"), Some(-37.4)),
        input(2, None, None, None),
    ];
    assert_eq!(inputs, serde_json::json!(expected));
    let (said, notes) = desk.text(&format!("{MASTER} --out again {options}"));
    assert!(said.contains("  L   from channel 3 of mix.wav, peak -30.7 dBFS.\n"), "{said}");
    assert!(said.contains("Left out: channel 2 of mix.wav.") && notes.contains("--channels 6"));
    let (planned, _) = desk.text(&format!("{MASTER} --out never {options} --dry-run"));
    assert!(planned.contains("L   from channel 3 of mix.wav, level not measured."), "{planned}");
}
