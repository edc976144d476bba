//! A film goes through the pipeline of `pack`: its ids, layouts, dry runs and resuming.

use std::collections::BTreeSet;

use super::*;
use crate::resuming::cut_short_at;

/// 100 kB, which is less than a second of sound.
const BLOCKS: u64 = 196;

const TEXT: [(&str, &str, &str); 1] = [("00:00:00:00", "00:00:00:20", "<Text>a</Text>")];

fn ids(run: &Run) -> BTreeSet<String> {
    let files = run.volumes().iter().flat_map(|volume| volume["files"].as_array().unwrap());
    files.map(|file| file["asset"].as_str().unwrap().to_owned()).collect()
}

/// The starts of the names that `out` has and `first` has not, such as `reel1_picture`.
fn renamed(desk: &Desk) -> Vec<String> {
    let names =
        desk.names("out").into_iter().filter(|name| !desk.path("first").join(name).exists());
    names.map(|name| name.rsplit_once('_').unwrap().0.to_owned()).collect()
}

#[test]
fn with_an_id_and_a_date_the_same_essence_gives_the_same_bytes() {
    let desk = Desk::empty();
    let options = format!("{FIXED} --subtitle text.xml --reel-length 1s");
    desk.film(48).subtitles(&TEXT).masters(&options);
    let elsewhere = Desk::empty();
    elsewhere.film(48).subtitles(&TEXT).backdate(&["mix.wav", "frames/*"]).masters(&options);
    assert_eq!(desk.files("out"), elsewhere.files("out"));
}

#[test]
fn other_essence_gets_another_id_though_no_size_or_time_tells() {
    let desk = Desk::empty();
    let options = format!("{FIXED} --subtitle text.xml --reel-length 1s");
    let font = format!("{FONT_ID}.ttf");
    let afresh = || desk.film(48).subtitles(&TEXT);
    let backdated = || desk.backdate(&["mix.wav", "text.xml", "*.ttf", "frames/*"]);
    afresh();
    backdated().masters(&options);
    desk.rename("out", "first");
    for (file, at, changed) in [
        (FIFTH, 2_000, &["reel1_picture"][..]),
        ("mix.wav", 400_000, &["reel2_sound"]),
        (&font, 6, &["reel1_subtitles", "reel2_subtitles"]),
    ] {
        afresh().patch(file, at, &[0x77]);
        backdated().masters(&options);
        assert_eq!(renamed(&desk), [&["CPL", "PKL"], changed].concat());
    }
    // One id never stands for two files, be it only the date that differs.
    afresh().masters(&options.replace("2025", "2024"));
    assert_eq!(renamed(&desk).len(), 8);
}

#[test]
fn without_an_id_every_delivery_has_new_ids() {
    let desk = Desk::empty();
    let [first, second] = [(); 2].map(|()| ids(&desk.film(24).masters("--issue-date 2025-01-01")));
    assert!(first.len() == 4 && first.is_disjoint(&second));
}

#[test]
fn a_dry_run_shows_what_is_then_written() {
    let desk = Desk::empty();
    let options =
        format!("{FIXED} --subtitle text.xml --reel-length 1s --volume 300kB --profile chunked");
    let planned = desk.film(48).subtitles(&TEXT).master(&format!("{options} --dry-run")).exits(0);
    assert!(!desk.path("out").exists() && planned.volumes().len() > 2);
    let written = desk.masters(&options);
    assert_eq!(planned.paths(), written.paths());
    for (planned, written) in planned.volumes().iter().zip(written.volumes()) {
        assert_eq!(planned["used"], written["used"]);
        assert!(written["files"].as_array().unwrap().iter().all(|file| file["checked"] == "made"));
    }
    desk.ok("ingest out --out joined");
    desk.masters(&format!("{FIXED} --subtitle text.xml --reel-length 1s"));
    assert_eq!(desk.assets("joined"), desk.assets("out"));
}

#[test]
#[cfg_attr(windows, ignore = "needs ulimit")]
fn every_layout_is_written_resumed_and_checked_again() {
    for (layout, roots) in [
        ("--out out", "out"),
        ("--out out --volume 400kB --profile chunked", "out"),
        ("--out out --standalone", "out"),
        ("--to out/a --standalone --allow-other-files", "out/a"),
        ("--to out/a=500kB --to out/b=500kB", "out/a out/b"),
        ("--to out/a --to out/b --mirror", "out/b"),
    ] {
        let desk = Desk::empty();
        desk.film(48);
        if layout.contains("--to") {
            desk.mkdirs(&["out/a", "out/b"]);
        }
        let line = format!("{MASTER} --reel-length 1s --isdcf-name {layout}");
        let begun = ids(&cut_short_at(&desk, BLOCKS, &line));
        assert_eq!(ids(&desk.ok(&line)), begun, "{layout}");
        let finished = desk.files("out");
        assert_eq!(ids(&desk.ok(&line)), begun, "{layout}");
        assert_eq!(desk.files("out"), finished);
        desk.ok(&format!("verify --strict {roots}"));
    }
}

#[test]
#[cfg_attr(windows, ignore = "needs ulimit")]
fn a_run_does_not_go_on_with_other_essence() {
    let desk = Desk::empty();
    let line = format!("{MASTER} --out out");
    cut_short_at(desk.film(48).backdate(&["frames/*"]), BLOCKS, &line);
    desk.refuses(&format!("{line} --language de"), 3, "resume-mismatch");
    desk.patch(FIFTH, 2_000, &[0x77]).refuses(&line, 3, "resume-mismatch");
    // Where not even the time tells, what was written is held against the frames, and mended.
    desk.backdate(&["frames/*"]).ok(&line);
    assert_eq!(desk.essence("out", "picture")[4][2_000], 0x77);
    desk.ok("verify --strict out");
    desk.film(48).refuses(&line, 3, "target-occupied");
}

#[test]
fn nothing_is_written_among_the_frames() {
    let desk = Desk::empty();
    desk.film(24).refuses(&format!("{MASTER} --out frames/dcp"), 3, "target-unusable");
    desk.refuses(&format!("{MASTER} --out out --report mix.wav"), 3, "target-unusable");
}

#[test]
fn the_summary_and_the_report_say_what_was_made() {
    let desk = Desk::empty();
    let (text, _) =
        desk.film(30).text(&format!("{MASTER} --out out --report slip.html --language de"));
    for line in [
        "Picture: 1998x1080 at 24 a second, 00:00:01:06 in 1 reel.",
        "Sound: 51/L,R at 48 kHz, language de.",
        "Picture and sound were scanned, but not played.",
    ] {
        assert!(text.contains(line) && desk.read("slip.html").contains(line), "{line}: {text}");
    }
}
