//! Faults in the frames, and that every command sees them in every kind of source.

use std::fs::File;
use std::time::UNIX_EPOCH;

use serde_json::{Value, json};
use xtask::mxf::number;
use xtask::zip::DEFLATE;

use crate::film::{FIFTH, Frames, MASTER, Wave};
use crate::parts::RECUT;
use crate::rules::Trigger;
use crate::support::*;

#[rustfmt::skip]
pub const TRIGGERS: &[Trigger] = &[
    ("component-too-large", 0, |d| d.with_frames_of(1_100_000).run("verify dcp")),
    ("frame-near-limit", 0, |d| d.with_frames_of(1_250_000).run("verify dcp")),
    ("frame-too-small", 0, |d| d.with_frames_of(16_000).run("verify dcp")),
    ("guard-bits", 0, |d| d.with_frames(&Sample::small(), 0..24, |frame| frame[GUARD_BITS] = 0x42).run("verify dcp")),
    ("high-frame-rate", 0, |d| d.film(60).wave("mix.wav", Wave::new(2, 24)).master("--rate 60")),
    ("index-mismatch", 1, |d| d.with_wrong_index().run("verify dcp")),
    ("encryption-damaged", 1, |d| d.with_frames(&encrypted(), [5], |triplet| triplet[3] = 0xff).run("verify dcp")),
    ("encryption-misplaced", 0, |d| d.with_frames(&encrypted(), [5], renumber).run("verify dcp")),
    ("essence-unseen", 0, |d| d.remade(&encrypted()).run("verify dcp")),
    ("inside-skipped", 0, |d| d.run("verify dcp --hashes-only")),
];

/// The bytes of a packet's key and length.
const HEAD: usize = 20;
/// Places in a sample's frame.
const PROFILE: usize = 7;
const GUARD_BITS: usize = 75;
const DATA: usize = 2_000;

type FrameChange = fn(&mut [u8]);

fn add_stray_marker(frame: &mut [u8]) {
    frame[DATA..][..2].copy_from_slice(&[0xff, 0xa0]);
}

/// A triplet ends with its number, and then a check code of 20 bytes with its length.
fn renumber(triplet: &mut [u8]) {
    triplet[triplet.len() - 25] = 99;
}

/// Where each frame's packet starts and ends.
fn frame_places(file: &[u8]) -> Vec<[usize; 2]> {
    let mut places = Vec::new();
    let mut start = 0;
    while let Some(head) = file.get(start..start + HEAD) {
        let end = start + HEAD + number(&head[17..]) as usize;
        if head[8..].starts_with(b"\x0d\x01\x03\x01") {
            places.push([start, end]);
        }
        start = end;
    }
    places
}

impl Desk {
    /// Changes the sample's first picture before it is hashed. `change` also gets its frames' places.
    fn with_picture(&self, sample: &Sample, change: impl Fn(&mut [u8], &[[usize; 2]])) -> &Self {
        self.made_with(sample, |desk| {
            desk.change_picture(PICTURE, change).remove_elements(CPL, "Hash")
        })
    }

    fn change_picture(&self, file: &str, change: impl Fn(&mut [u8], &[[usize; 2]])) -> &Self {
        self.rewrite(file, |mut bytes| {
            let places = frame_places(&bytes);
            change(&mut bytes, &places);
            bytes
        })
    }

    fn with_frames(
        &self,
        sample: &Sample,
        which: impl IntoIterator<Item = usize> + Clone,
        change: FrameChange,
    ) -> &Self {
        self.with_picture(sample, |bytes, places| {
            for position in which.clone() {
                let [start, end] = places[position];
                change(&mut bytes[start + HEAD..end]);
            }
        })
    }

    fn with_stray_markers(&self) -> &Self {
        self.with_frames(&Sample::small(), [5, 6, 20], add_stray_marker)
    }

    /// The entry of the fourth frame is a byte off.
    fn with_wrong_index(&self) -> &Self {
        self.with_picture(&Sample::small(), |bytes, places| {
            let offset = ((places[3][0] - places[0][0]) as u64).to_be_bytes();
            let entry = bytes.windows(8).rposition(|it| it == offset).unwrap();
            bytes[entry + 7] ^= 1;
        })
    }

    /// A second of frames of about this size.
    fn with_frames_of(&self, bytes: u64) -> &Self {
        self.remade(&Sample { frames: Some(24), ..Sample::new("Sample", &[24 * bytes]) })
    }
}

impl Run {
    fn picture(&self) -> &Value {
        &self.json["compositions"][0]["picture"]
    }

    #[track_caller]
    fn finds_the_stray_markers(self) -> Self {
        assert_eq!(self.rules("error"), ["frame-damaged"]);
        self.exits(1).says("frame-damaged", &["at 00:00:00:05", "FFA0", "3 frames in all"])
    }
}

#[test]
fn a_good_picture_has_its_figures() {
    let desk = Desk::empty();
    for frame in desk.film(24).names("frames") {
        desk.write(&format!("frames/{frame}"), Frames::FLAT.frame_of_size(125_000));
    }
    desk.write(FIFTH, Frames::FLAT.frame_of_size(250_000)).master("").exits(0);
    let expected = json!({
        "width": 1998, "height": 1080, "rate": 24.0, "stereoscopic": false,
        "mean_mbits": 25.0, "peak_mbits": 48.0,
    });
    // The index has the sizes too.
    for line in ["verify out", "verify --quick out", "plan out", "pack out --out copy"] {
        assert_eq!(desk.ok(line).picture(), &expected, "{line}");
    }
    assert_eq!(desk.ok("verify --hashes-only out").picture()["peak_mbits"], Value::Null);
    assert!(desk.text("verify out").0.contains("were scanned"));
    assert!(!desk.text("verify --quick out").0.contains("were scanned"));
}

#[test]
fn damage_is_found_in_every_kind_of_source() {
    let desk = Desk::empty();
    desk.with_stray_markers().zipped(DEFLATE);
    desk.ok("pack dcp --image a.img --hashes-only");
    desk.ok(&format!("pack dcp --out set {CHUNKED} --hashes-only"));
    for source in ["dcp", "film.zip", "a.img", "set"] {
        let run = desk.run(&format!("verify {source}")).finds_the_stray_markers();
        assert_eq!(run.states(), ["cannot-play"]);
        for command in ["pack", "ingest"] {
            desk.discard(&["out"])
                .run(&format!("{command} {source} --out out"))
                .finds_the_stray_markers();
            assert!(!desk.path("out/ASSETMAP.xml").exists(), "{command} {source}");
        }
    }
}

#[test]
fn a_refused_copy_stays_refused_until_it_is_allowed_and_is_then_not_copied_again() {
    let desk = Desk::empty();
    desk.with_stray_markers().mkdirs(&["loose"]).copy_into(&["dcp/*.mxf", CPL], "loose");
    let picture = || {
        let is_it = |name: &String| {
            name.contains("reel1_picture") || name.contains(&id("reel1_picture.mxf"))
        };
        desk.path("out").join(desk.names("out").into_iter().find(is_it).unwrap())
    };
    let chunked = format!("pack dcp --out out {CHUNKED}");
    for line in ["pack dcp --out out", &chunked, "master loose --out out", "ingest dcp --out out"] {
        desk.discard(&["out"]).run(line).finds_the_stray_markers();
        desk.run(line).finds_the_stray_markers();
        File::options().write(true).open(picture()).unwrap().set_modified(UNIX_EPOCH).unwrap();
        let run = desk.ok(&format!("{line} --allow frame-damaged"));
        assert_eq!(run.json["allowed"], json!(["frame-damaged"]));
        assert_eq!(run.states(), ["cannot-play"]);
        let modified = picture().metadata().unwrap().modified().unwrap();
        assert_eq!(modified, UNIX_EPOCH, "{line} wrote the picture again");
        desk.ok("verify out --hashes-only");
    }
}

#[test]
fn chunks_that_come_one_call_at_a_time_are_scanned_when_they_are_joined() {
    let desk = Desk::empty();
    desk.with_stray_markers().ok(&format!("pack dcp --out set {CHUNKED} --hashes-only"));
    desk.run("ingest set/VOL02 --out out").exits(4);
    desk.run("ingest set/VOL03 --out out").exits(4);
    desk.run("ingest set/VOL01 --out out").finds_the_stray_markers();
}

#[test]
fn a_reel_is_scanned_as_it_is_cut_and_as_it_gets_its_map() {
    let desk = Desk::empty();
    let picture =
        desk.one_reel().names("dcp").into_iter().find(|it| it.contains("picture")).unwrap();
    desk.change_picture(&format!("dcp/{picture}"), |bytes, places| {
        for position in [5, 6, 400] {
            add_stray_marker(&mut bytes[places[position][0] + HEAD..]);
        }
    });
    desk.replace("dcp/CPL_*", "<Hash>[^<]*</Hash>", "").remove(&["dcp/PKL_*", "dcp/[AV]*.xml"]);
    desk.run("master dcp --in-place").finds_the_stray_markers();
    desk.ok("master dcp --in-place --allow frame-damaged");
    desk.run(&format!("pack dcp --out set {RECUT}")).finds_the_stray_markers();
}

#[test]
fn master_names_the_frame_whose_data_is_damaged() {
    let desk = Desk::empty();
    let run = desk.film(24).patch(FIFTH, DATA, &[0xff, 0xa0]).master("").exits(1);
    run.says("frame-damaged", &[FIFTH, "00:00:00:04", "stray marker"]);
    assert!(!desk.path("out/ASSETMAP.xml").exists());
    desk.ok(&format!("{MASTER} --out out --allow frame-damaged"));
}

#[test]
fn each_kind_of_damage_gives_its_time() {
    let desk = Desk::empty();
    let changes: [(FrameChange, &str); 4] = [
        (|frame| frame.fill(0), "does not start as"),
        (|frame| frame.last_chunk_mut::<2>().unwrap().fill(0), "cannot be followed"),
        (|frame| frame[100..].fill(0), "cannot be followed"),
        (|frame| frame[DATA..][..4_096].fill(0xff), "stray marker"),
    ];
    for (change, words) in changes {
        let run = desk.with_frames(&Sample::small(), [23], change).run("verify dcp").exits(1);
        run.says("frame-damaged", &["00:00:00:23", words, "1 frame in all"]);
    }
    desk.with_picture(&Sample::small(), |bytes, places| bytes[places[9][0]..][..HEAD].fill(0));
    desk.run("verify dcp").exits(1).says("mxf-unreadable", &["00:00:00:09", "15 frames"]);
    desk.with_wrong_index().run("verify dcp").says("index-mismatch", &["1 frame", "00:00:00:03"]);
}

#[test]
fn a_file_that_fails_its_hash_is_not_blamed_for_its_frames() {
    let desk = Desk::new();
    desk.change_picture(PICTURE, |bytes, places| bytes[places[5][0] + HEAD] = 0);
    assert_eq!(desk.run("verify dcp").rules("error"), ["hash-mismatch"]);
}

#[test]
fn what_a_server_may_refuse_is_a_risk_that_headers_show_too() {
    let desk = Desk::empty();
    let cases: [(Change, &str); 2] = [
        (|desk| desk.with_frames_of(1_400_000), "frame-too-large"),
        (
            |desk| desk.with_frames(&Sample::small(), 0..24, |frame| frame[PROFILE] = 0),
            "frame-not-cinema",
        ),
    ];
    for (change, rule) in cases {
        let run = change(&desk).ok("verify dcp");
        assert_eq!(run.states(), ["complete"]);
        assert!(run.json["compositions"][0]["risks"].as_array().unwrap().contains(&rule.into()));
        assert_eq!(run.json["verdict"], "No damage found. It is complete, but may not play.");
        for line in ["verify --quick dcp", "plan dcp", "inspect dcp", &format!("inspect {PICTURE}")]
        {
            assert!(desk.ok(line).rules("warning").contains(&rule), "{line}");
        }
    }
}

#[test]
fn a_departure_from_bv21_is_a_note_unless_that_is_asked_for() {
    let desk = Desk::empty();
    desk.film(24).rewrite("frames/*", |mut frame| {
        frame[GUARD_BITS] = 0x42;
        frame
    });
    assert!(desk.masters("").rules("note").contains(&"guard-bits"));
    let run = desk.run("verify out --bv21").exits(1);
    assert_eq!(run.rules("error"), ["guard-bits"]);
    assert_eq!(run.states(), ["complete"]);
}

#[test]
fn encrypted_frames_are_held_to_their_sizes_and_numbers() {
    let desk = Desk::empty();
    let run = desk.with_frames(&encrypted(), [5], renumber).ok("verify dcp");
    let run = run.says("encryption-misplaced", &["00:00:00:05", "number 99, not 6"]);
    run.says("essence-unseen", &["the data of its frames", "the levels of its sound"]);
    let large = Sample { frames: Some(24), pictures: vec![24 * 1_400_000], ..encrypted() };
    desk.remade(&large).ok("verify dcp").says("frame-too-large", &["24 frames in all"]);
}
