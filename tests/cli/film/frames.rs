//! Frames as they come, and those that are refused.

use xtask::mxf::{hex, number};
use xtask::zip::DEFLATE;

use super::*;

fn frames(count: u64) -> Vec<Vec<u8>> {
    (0..count).map(|position| Frames::FLAT.frame(position)).collect()
}

#[test]
fn every_frame_is_in_its_reel_and_in_the_index() {
    let desk = Desk::empty();
    let run = desk.film(110).masters("--reel-length 2s");
    assert_eq!(run.rules("warning"), [""; 0]);
    // The 14 frames that are left over would be a reel of under a second.
    assert_eq!(run.json["film"]["reels"], serde_json::json!([48, 62]));
    assert_eq!(desk.essence("out", "picture"), frames(110));
    for track in [desk.tracks("out", "picture"), desk.tracks("out", "sound")].iter().flatten() {
        assert_eq!(
            track.indexed_starts(),
            Vec::from_iter(track.essence().iter().map(|it| it.start))
        );
    }
    assert_eq!(desk.ok("inspect --deep out").rules("warning"), [""; 0]);
}

#[test]
fn a_long_reel_has_several_index_segments() {
    let desk = Desk::empty();
    desk.frames("frames", Frames { noise: 0, ..Frames::FLAT }, 5_003);
    desk.wave("mix.wav", Wave { samples: 5_003 * 800, ..Wave::new(2, 0) }).masters("--rate 60");
    let track = desk.tracks("out", "picture").remove(0);
    assert_eq!(track.sets.iter().filter(|set| !set.tagged(0x3f0a).is_empty()).count(), 2);
    assert_eq!(track.indexed_starts(), Vec::from_iter(track.essence().iter().map(|it| it.start)));
}

#[test]
fn frames_go_by_their_numbers_whatever_their_names() {
    let namings: [fn(u64) -> String; 4] = [
        |at| format!("{at}.j2c"),
        |at| format!("Film 2 R1.{}.J2K", at + 86_390),
        |at| format!("shot_{:03}_v2.{}", at + 990, ["j2c", "j2k"][at as usize % 2]),
        |at| format!("é{}.jpc", at + 95),
    ];
    for name in namings {
        let desk = Desk::empty();
        desk.mkdirs(&["frames/proxies"]).wave("mix.wav", Wave::new(2, 24));
        for (at, frame) in (0..).zip(frames(24)) {
            desk.write(&format!("frames/{}", name(at)), frame);
        }
        desk.touch(&["frames/.DS_Store", "frames/Thumbs.db", "frames/render3.log"]);
        desk.touch(&[&format!("frames/._{}", name(3))]);
        let run = desk.masters("").says("file-unknown", &["2 names", "proxies", "render3.log"]);
        assert_eq!(run.rules("warning"), [""; 0]);
        assert_eq!(desk.essence("out", "picture"), frames(24));
    }
}

#[test]
fn what_may_be_a_frame_is_not_left_out_in_silence() {
    let desk = Desk::empty();
    let run = desk.film(24).touch(&["frames/slate.j2c", "frames/film_000025.j2c.part"]).masters("");
    assert_eq!(
        run.says("file-unknown", &["slate.j2c", ".part"]).rules("warning"),
        ["file-unknown"]
    );
}

#[test]
fn frames_may_be_in_a_zip_file() {
    let desk = Desk::empty();
    desk.film(24).write_zip("frames.zip", &desk.zip_of("frames", "Film/", DEFLATE));
    desk.ok(&format!("{} --out out", MASTER.replace("frames", "frames.zip")));
    assert_eq!(desk.essence("out", "picture"), frames(24));
}

#[test]
fn a_broken_sequence_is_refused() {
    let cases: [(Change, &[&str]); 6] = [
        (
            |desk| desk.remove(&["frames/film_000005.j2c"]),
            &["frame 5 is missing", "film_000004.j2c", "film_000006.j2c"],
        ),
        (|desk| desk.remove(&["frames/film_00001?.j2c"]), &["frames 10 to 19 are missing"]),
        (
            |desk| desk.copy("frames/film_000005.j2c", "frames/film_5.j2k"),
            &["film_000005.j2c", "film_5.j2k", "both frame 5"],
        ),
        (
            |desk| desk.copy("frames/film_000005.j2c", "frames/film_000005 (1).j2c"),
            &["film_000005 (1).j2c"],
        ),
        (
            |desk| desk.copy("frames/film_000005.j2c", "frames/end_000031.j2c"),
            &["end_000031.j2c", "film_000001.j2c"],
        ),
        (
            |desk| desk.remove(&["frames/*.j2c"]).mkdirs(&["frames/reel1"]),
            &["no numbered", "reel1"],
        ),
    ];
    for (change, words) in cases {
        let desk = Desk::empty();
        change(desk.film(30)).refuses_film("", "frame-sequence", words);
    }
}

#[test]
fn a_frame_that_is_cut_off_anywhere_is_refused() {
    let desk = Desk::empty();
    let whole = Frames::FLAT.frame(4);
    desk.film(24);
    for length in [0, 3, 40, 100, 200, whole.len() - 2, whole.len() - 1] {
        desk.write(FIFTH, &whole[..length]).refuses_film("", "frame-damaged", &[FIFTH, "cut off"]);
    }
    // As a file is that was given its length before it was written.
    desk.write(FIFTH, &whole).patch(FIFTH, whole.len() - 500, &[0; 500]);
    desk.refuses_film("", "frame-damaged", &[FIFTH, "end marker"]);
    desk.write(FIFTH, [whole, vec![0; 100]].concat()).masters("");
}

#[test]
fn a_frame_outside_the_cinema_profile_is_refused() {
    let desk = Desk::empty();
    let whole = Frames::FLAT.frame(4);
    let tlm = whole.windows(2).position(|it| it == [0xff, 0x55]).unwrap();
    desk.film(24);
    for (at, new, words) in [
        (0, &b"\0\0\0\x0cjP  "[..], "JP2"),
        (7, &[0], "Rsiz"),
        (7, &[4], "no size for the 4K"),
        (10, &[0x10], "no size for the 2K"),
        (26, &[1], "one tile"),
        (42, &[7], "12 bits"),
        (46, &[2], "full size"),
        (56, &[0], "CPRL"),
        (58, &[2], "layer"),
        (59, &[0], "component transform"),
        (61, &[4], "32x32"),
        (64, &[1], "9/7"),
        (65, &[0xff], "precincts"),
        (tlm + 1, &[0x64], "TLM"),
    ] {
        desk.write(FIFTH, &whole).patch(FIFTH, at, new);
        desk.refuses_film("", "frame-not-cinema", &[FIFTH, words]);
    }
    desk.patch(FIFTH, 0, b"\0\0\0\x0cjP  ")
        .rename("frames/film_000005.j2c", "frames/film_000005.jp2");
    desk.refuses_film("", "frame-not-cinema", &["film_000005.jp2", "JP2"]);
}

#[test]
fn a_frame_that_differs_from_the_first_is_refused() {
    let desk = Desk::empty();
    let scope = Frames { width: 2048, height: 858, ..Frames::FLAT };
    desk.film(24).write(FIFTH, scope.frame(0));
    desk.refuses_film("", "frame-differs", &[FIFTH, "2048x858", "film_000001.j2c", "1998x1080"]);
    desk.film(24).patch(FIFTH, 75, &[0x42]).refuses_film("", "frame-differs", &[FIFTH]);
    desk.film(24).patch(FIFTH, 77, &[0x21]).refuses_film("", "frame-quantization", &[FIFTH]);
    assert_eq!(desk.masters("--allow frame-quantization").json["allowed"][0], "frame-quantization");
}

#[test]
fn a_fault_of_all_frames_is_told_ten_times_and_counted() {
    let desk = Desk::empty();
    let run = desk.film(30).truncate("frames/*", 500).refuses_film("", "frame-damaged", &[]);
    assert_eq!(run.rules("error").len(), 11);
    assert_eq!(run.findings()[10]["message"], "20 more frames like these");
}

#[test]
fn the_rate_limit_holds_to_the_byte() {
    let desk = Desk::empty();
    // 250 and 250.05 Mbit/s at 24 and at 48, and 500 and 500.05 at 60.
    for (rate, limit, most) in
        [(24, 1_302_083, 1_302_343), (48, 651_041, 651_171), (60, 1_041_666, 1_041_770)]
    {
        let options = format!("--rate {rate}");
        desk.discard(&["frames"])
            .frames("frames", Frames::FLAT, rate)
            .wave("mix.wav", Wave::new(2, 24));
        for (bytes, is_over) in [(limit, false), (limit + 1, true), (most, true)] {
            let run = desk.write(FIFTH, Frames::FLAT.frame_of_size(bytes)).master(&options);
            assert_eq!(run.exits(0).rules("warning").contains(&"frame-too-large"), is_over);
        }
        desk.write(FIFTH, Frames::FLAT.frame_of_size(most + 1));
        desk.refuses_film(&options, "frame-too-large", &[FIFTH, &(most + 1).to_string()]);
    }
}

#[test]
fn the_eyes_of_3d_alternate_and_share_the_limit() {
    let desk = Desk::empty();
    let right = Frames { seed: 2, ..Frames::FLAT };
    desk.film(48).frames("right", right, 48).masters("--right right --reel-length 1s");
    let pairs = (0..48).flat_map(|at| [Frames::FLAT.frame(at), right.frame(at)]);
    assert_eq!(desk.essence("out", "picture"), Vec::from_iter(pairs));
    let track = desk.tracks("out", "picture").remove(1);
    let left_starts = track.essence().into_iter().step_by(2).map(|packet| packet.start);
    assert_eq!(track.indexed_starts(), Vec::from_iter(left_starts));
    let cpl = desk.document("out", "CPL");
    assert_eq!(values(&cpl, "FrameRate"), ["48 1"; 2]);
    assert!(cpl.find("</MainSound>") < cpl.find("<msp-cpl:MainStereoscopicPicture"));

    let large = Frames::FLAT.frame_of_size(700_000);
    desk.write(FIFTH, &large).write("right/film_000005.j2c", &large);
    desk.refuses_film("--right right", "frame-too-large", &[FIFTH, "right/film_000005.j2c"]);
    desk.remove(&["right/film_000048.j2c"]);
    desk.refuses_film("--right right", "frame-sequence", &["48 frames", "47 frames"]);
}

#[test]
fn a_4k_picture_is_labelled_as_one_and_has_its_own_limits() {
    let desk = Desk::empty();
    let run = desk.film(48).frames("frames", Frames::FLAT_4K, 48).masters("");
    assert_eq!(run.rules("warning"), [""; 0]);
    let track = desk.tracks("out", "picture").remove(0);
    let descriptor = track.sets_of(0x29)[0];
    assert!(hex(descriptor.tagged(0x3201)).ends_with("0401020203010104"));
    assert_eq!(number(descriptor.tagged(0x3203)), 3996);
    desk.refuses_film("--right frames", "film-format", &["3D"]);
    desk.refuses_film("--rate 48", "film-format", &["4K", "48"]);
}

#[test]
fn a_film_of_under_a_second_is_refused() {
    Desk::empty().film(23).refuses_film("", "film-format", &["23 frames"]);
}

#[test]
fn frames_of_another_format_are_called_what_they_are() {
    for (name, rule, words, cure) in [
        ("shot_N.tif", "frame-not-cinema", "3 TIFF frames", "opj_compress"),
        ("reel1/N.DPX", "frame-not-cinema", "3 DPX frames", "DCI JPEG 2000"),
        ("shot_N.jpf", "frame-not-cinema", "in a box", ".j2c"),
        ("film.mov", "frame-sequence", "film.mov", "encodes no picture"),
        ("reelN.mxf", "frame-sequence", "reel1.mxf", "packages track files"),
    ] {
        let desk = Desk::empty();
        desk.mkdirs(&["frames/reel1"]).wave("mix.wav", Wave::new(2, 24));
        for number in ["1", "2", "3"] {
            desk.write(
                &format!("frames/{}", name.replace('N', number)),
                b"\0\0\0\x0cjP  \r\n\x87\n",
            );
        }
        let run = desk.refuses_film("", rule, &[words]);
        let remedy = run.finding(rule)["remedy"].as_str().unwrap();
        assert!(remedy.contains(cure) && !remedy.contains("missing"), "{remedy}");
    }
}

/// Each folder has its own numbers, and its own noise.
fn with_folders(desk: &Desk, folders: &[(&str, u64)]) -> Vec<Vec<u8>> {
    let mut all = Vec::new();
    desk.discard(&["frames"]);
    for (seed, (folder, count)) in (1..).zip(folders) {
        let frames = Frames { seed, ..Frames::FLAT };
        desk.frames(&format!("frames/{folder}"), frames, *count);
        all.extend((0..*count).map(|position| frames.frame(position)));
    }
    desk.wave("mix.wav", Wave::new(2, all.len() as u64));
    all
}

#[test]
fn each_folder_of_frames_is_a_reel() {
    let desk = Desk::empty();
    let names = Vec::from_iter((1..=10).map(|number| format!("Film.R{number}_v2/1998x1080")));
    let folders = Vec::from_iter((24..).zip(&names).map(|(count, name)| (name.as_str(), count)));
    let frames = with_folders(&desk, &folders);
    let run = desk.mkdirs(&["frames/audio"]).masters("").says("file-unknown", &["audio"]);
    assert_eq!(run.json["film"]["reels"], serde_json::json!(Vec::from_iter(24..34)));
    let run = desk.masters("--reel-length 10s");
    assert_eq!(run.json["film"]["reels"], serde_json::json!([240, 45]));
    assert!(desk.essence("out", "picture") == frames);
    let run = desk.mkdirs(&["frames/Film.R11_v2"]).masters("");
    assert_eq!(run.rules("warning"), ["file-unknown"]);
}

#[test]
fn folders_that_are_no_run_of_reels_are_refused() {
    let desk = Desk::empty();
    for (folders, words) in [
        (["reel1", "reel3"], "no frames for reel 2"),
        (["reel2", "reel3"], "no frames for reel 1"),
        (["reel1", "reel01"], "reel 1 again"),
        (["final", "old"], "final and old"),
    ] {
        with_folders(&desk, &folders.map(|name| (name, 24)));
        desk.refuses_film("", "frame-sequence", &[words]);
    }
    with_folders(&desk, &[("Left", 24), ("Right", 24)]);
    let run = desk.refuses_film("", "frame-sequence", &[]);
    assert!(run.finding("frame-sequence")["remedy"].as_str().unwrap().contains("--right"));
    with_folders(&desk, &[("1", 24), ("2", 30)]);
    desk.frames("right/1", Frames::FLAT, 30).frames("right/2", Frames::FLAT, 24);
    desk.refuses_film("--right right", "frame-sequence", &["differ in their reels"]);
}
