//! The checks of content: the same from every command, and what the summary makes of them.

use serde_json::json;

use crate::support::*;

const WRITERS: [&str; 3] = ["pack dcp --out a", "ingest dcp --out b", "master dcp --out c"];

fn version_file() -> Sample {
    Sample { original: Some("Sample".into()), ..Sample::new("Version", &[54_000, 54_000]) }
}

/// Every command refuses `dcp` for this rule, `plan` warns, and `--allow` lets it be copied.
#[track_caller]
fn cannot_play(desk: &Desk, rule: &str, commands: &[&str]) {
    assert!(desk.ok("plan dcp").rules("warning").contains(&rule));
    for line in ["verify dcp"].iter().chain(commands) {
        let refused = desk.refuses(line, 1, rule);
        assert!(refused.rules("error").iter().all(|it| *it == rule), "{:#}", refused.json);
        let allowed = desk.ok(&format!("{line} --allow {rule}"));
        assert_eq!(allowed.json["allowed"], json!([rule]), "{line}");
        assert_eq!(allowed.states(), ["cannot-play"], "{line}");
    }
    desk.discard(&["a", "b", "c"]);
}

#[test]
fn what_a_file_contradicts_is_an_error_of_every_command() {
    let desk = Desk::empty();
    let key = format!("<KeyId>urn:uuid:{}</KeyId>", id("key"));
    for edits in [
        &[("<IntrinsicDuration>24", "<IntrinsicDuration>25")][..],
        &[("<IntrinsicDuration>24", "<IntrinsicDuration>23")],
        &[("<Hash>", "<Duration>25</Duration><Hash>")],
        &[("<Hash>", "<EntryPoint>1</EntryPoint><Duration>24</Duration><Hash>")],
        &[("<Hash>", "<EntryPoint>24</EntryPoint><Hash>")],
        &[("<Hash>", "<EntryPoint>-1</EntryPoint><Hash>")],
        &[("EditRate>24", "EditRate>25")],
        &[("<Hash>", &format!("{key}<Hash>"))],
        &[("MainSound", "MainSubtitle")],
        &[("MainPicture", "MainStereoscopicPicture")],
        &[("MainSound", "X"), ("MainPicture", "MainSound"), ("X>", "MainPicture>")],
    ] {
        cannot_play(desk.with_cpl(edits), "cpl-track-mismatch", &WRITERS);
    }
    for new in ["", &key] {
        desk.made_with(&encrypted(), |desk| desk.replace(CPL, "<KeyId>[^<]*</KeyId>", new));
        cannot_play(&desk, "cpl-track-mismatch", &WRITERS);
    }
}

#[test]
fn a_cpl_that_is_not_well_formed_cannot_play() {
    let desk = Desk::empty();
    let faults: [Change; 4] = [
        |desk| desk.edit(CPL, ">Sample<", ">Q & A<"),
        |desk| desk.remove_lines(CPL, "</CompositionPlaylist>"),
        |desk| desk.edit(CPL, "<?xml", " <?xml"),
        // Latin-1, in a file that says it is UTF-8.
        |desk| {
            let title = desk.read(CPL).find(">Sample<").unwrap();
            desk.patch(CPL, title, b">Am\xe9lie<")
        },
    ];
    for fault in faults {
        cannot_play(desk.made_with(&Sample::small(), fault), "cpl-malformed", &WRITERS);
    }
    for sample in [Sample::small(), interop()] {
        desk.made_with(&sample, |desk| desk.write(CPL, "junk\n"));
        cannot_play(&desk, "cpl-malformed", &WRITERS[..2]);
    }
}

#[test]
fn a_track_file_that_was_broken_before_it_was_hashed_cannot_play() {
    const SOUND: &str = "dcp/reel1_sound.mxf";
    let desk = Desk::empty();
    let faults: [Change; 5] = [
        |desk| desk.truncate(PICTURE, 1_200_000),
        // Its header does not say where the footer is.
        |desk| desk.patch(PICTURE, 44, &[0; 8]).truncate(PICTURE, 1_200_000),
        |desk| desk.shorten(PICTURE, 5),
        |desk| desk.truncate(SOUND, 0),
        |desk| desk.write(SOUND, "junk\n"),
    ];
    for fault in faults {
        desk.made_with(&Sample::small(), |desk| fault(desk.remove_elements(CPL, "Hash")));
        cannot_play(&desk, "mxf-unreadable", &WRITERS[..2]);
    }
    // Where no CPL uses it, it stops nothing.
    desk.made_with(&Sample::small(), |desk| {
        desk.remove_lines(CPL, "MainSound").write(SOUND, "junk\n")
    });
    assert_eq!(desk.ok("verify dcp").rules("warning"), ["mxf-unreadable", "reel-sound-missing"]);
}

#[test]
fn a_used_asset_in_no_pkl_cannot_play_until_master_writes_one_complete_pkl() {
    let desk = Desk::new();
    desk.remove_lines("dcp/pkl.xml", "reel1_sound").remove_elements(MAP, "Length");
    cannot_play(&desk, "cpl-asset-unlisted", &WRITERS[..2]);
    desk.ok("master dcp --out out").says("pkl-stale", &["lacks", "reel1_sound.mxf"]);
    let lists = desk.names("out").into_iter().filter(|it| it.to_lowercase().starts_with("pkl"));
    assert_eq!(lists.count(), 1);
    desk.ok("verify --strict out");
    desk.damage("dcp/reel1_sound.mxf");
    desk.run("pack dcp --out other --allow cpl-asset-unlisted").exits(1).has("hash-mismatch");
}

#[test]
fn master_keeps_a_pkl_only_beside_a_composition_of_its_own() {
    let lists = |desk: &Desk| {
        let set = &desk.ok("inspect out").json["sets"][0];
        desk.remove(&["out"]);
        set["packing_lists"].as_array().unwrap().len()
    };
    let desk = Desk::new();
    desk.sample("vf", &version_file());
    desk.remove(&["vf/pkl.xml"]).ok("master dcp vf --out out");
    assert_eq!(lists(&desk), 2);
    desk.ok("master dcp vf/reel1_sound.mxf --out out").has("pkl-stale");
    assert_eq!(lists(&desk), 1);
    desk.remove_lines("dcp/pkl.xml", "cpl.xml").ok("master dcp --out out").has("pkl-stale");
    assert_eq!(lists(&desk), 1);
}

#[test]
fn a_flaw_that_may_still_play_is_a_warning_of_every_command() {
    let desk = Desk::empty();
    for (edits, rules) in [
        (&[("<Issuer>.*\n", "")][..], &["cpl-schema"][..]),
        (&[("<ContentKind>.*\n", "")], &["cpl-schema"]),
        (&[("2024-01-02T", "yesterday")], &["cpl-schema"]),
        (&[("<RatingList/>", "<RatingList/><Extra/>")], &["cpl-schema"]),
        (&[("<FrameRate>24 1", "<FrameRate>24")], &["cpl-schema"]),
        (
            &[("<RatingList/>\n", ""), ("<ContentKind>", "<RatingList/><ContentKind>")],
            &["cpl-schema"],
        ),
        (&[("<MainPicture>.*\n", "")], &["reel-picture-missing"]),
        (
            &[("(<MainSound>.*)<Hash>", "$1<Duration>3</Duration><Hash>")],
            &["reel-lengths-differ", "reel-too-short"],
        ),
        (
            &[
                (
                    "www.smpte-ra.org/schemas/429-7/2006/CPL",
                    "www.digicine.com/PROTO-ASDCP-CPL-20040511#",
                ),
                ("1998 1080", "1.85"),
            ],
            &["cpl-standard-mismatch"],
        ),
    ] {
        desk.with_cpl(edits).run("verify dcp --strict").exits(1);
        for line in ["verify dcp", "plan dcp"].into_iter().chain(WRITERS) {
            let run = desk.ok(line);
            let mut warnings = run.rules("warning");
            warnings.dedup();
            assert_eq!(warnings, rules, "{edits:?}: {:#}", run.json);
        }
        desk.remove(&["a", "b", "c"]);
    }
}

#[test]
fn the_cpl_vouches_where_the_pkl_has_no_hash() {
    let desk = Desk::with(&interop());
    desk.replace("dcp/pkl.xml", "<Hash>[^<]*</Hash>(.*mxf)", "$1");
    desk.remove_elements("dcp/ASSETMAP", "Length");
    assert_eq!(desk.ok("verify --strict dcp").json["compositions"][0]["hashed"], true);
    // As a plan of the first release has it.
    desk.ok("plan dcp --save plan.json");
    desk.replace("plan.json", r#""hash": "[^"]*""#, r#""hash": null"#);
    desk.ok("pack --plan plan.json --out sound");
    desk.damage(PICTURE);
    for line in ["verify dcp", "pack --plan plan.json --out d"].into_iter().chain(WRITERS) {
        desk.run(line).exits(1).has("hash-mismatch");
    }
}

#[test]
fn a_cpl_that_was_damaged_later_is_not_blamed_on_its_maker_alone() {
    let desk = Desk::new();
    desk.edit("dcp/cpl.xml", "</Reel>", "</Reek>");
    desk.refuses("pack dcp --out out --allow cpl-malformed", 1, "hash-mismatch");
}

#[test]
fn only_a_makers_faults_can_be_allowed() {
    let desk = Desk::new();
    desk.ok("verify --allow cpl-malformed cpl-schema dcp --allow id-mismatch,pkl-unsigned");
    for rule in ["hash-mismatch", "file-missing", "map-missing", "io-error", "file-renamed", "none"]
    {
        for line in ["verify dcp"].into_iter().chain(WRITERS) {
            desk.refuses(&format!("{line} --allow {rule}"), 2, "usage");
        }
    }
    desk.with_cpl(&[("Duration>24", "Duration>25")]);
    let line = "verify dcp --allow cpl-track-mismatch --report report.html";
    let ending = "Sample (cpl-track-mismatch)\n\nNo damage found. Errors were allowed: cpl-track-mismatch.\n";
    assert!(desk.text(line).0.ends_with(ending));
    assert!(desk.read("report.html").contains("Known errors were allowed"));
}

#[test]
fn the_last_lines_say_how_each_composition_stands() {
    let desk = Desk::new();
    desk.sample("vf", &version_file());
    desk.sample("locked", &Sample { title: "Locked".into(), ..encrypted() });
    for (line, states) in [
        ("verify dcp", &["complete"][..]),
        ("verify vf locked", &["needs-ov", "needs-kdm"]),
        ("verify vf dcp", &["complete", "complete"]),
        ("pack vf dcp --standalone --out drive", &["complete", "complete"]),
        ("ingest drive --out joined", &["complete", "complete"]),
        ("master vf --vf --out new", &["needs-ov"]),
    ] {
        assert_eq!(desk.ok(line).states(), states, "{line}");
    }
    let ending = "  Version\n\nNo damage found. It needs an OV.\n";
    assert!(desk.text("verify vf --report report.html").0.ends_with(ending));
    let page = desk.read("report.html");
    assert!(page.contains("needs an OV") && page.contains("verdict partial"));
    assert!(desk.text("verify dcp --quick").0.contains("Sample (not every file was hashed)"));
    desk.damage(PICTURE);
    let states = ["cannot-play", "cannot-play", "needs-kdm"];
    assert_eq!(desk.run("verify dcp vf locked").exits(1).states(), states);
}

#[test]
fn what_could_not_be_read_is_not_called_verified() {
    let desk = Desk::empty();
    desk.made_with(&interop(), |desk| {
        desk.remove_elements(CPL, "Hash").append("dcp/subs1/subtitles.xml", "<\n")
    });
    assert_eq!(desk.run("verify dcp").exits(1).has("subtitle-invalid").states(), ["cannot-play"]);
    let run = desk.ok("verify dcp --hashes-only").has("document-unreadable");
    assert_eq!(run.states(), ["unknown"]);
    assert_eq!(run.json["verdict"], "No fault found, but --hashes-only skipped picture and sound.");
}

#[test]
fn a_version_file_is_held_against_the_original_beside_it() {
    let desk = Desk::new();
    desk.mkdirs(&["drive"]).rename("dcp", "drive/ov");
    desk.made_with(&version_file(), |desk| {
        desk.replace(CPL, "(<MainPicture>.*Duration>)24", "${1}25")
    });
    desk.rename("dcp", "drive/vf").ok("verify drive/vf");
    for line in ["verify drive", "pack drive --out a", "ingest drive --out b"] {
        let refused = desk.run(line).exits(1).has("cpl-track-mismatch");
        assert_eq!(refused.states(), ["complete", "cannot-play"], "{line}");
    }
}

#[test]
fn a_set_is_judged_once_it_is_whole() {
    let desk = Desk::empty();
    let picture = id("reel1_picture.mxf");
    desk.with_cpl(&[(&format!("({picture}</Id><EditRate>)24"), "${1}25")]);
    desk.ok(&format!("pack dcp --out set {CHUNKED} --allow cpl-track-mismatch"));
    assert_eq!(desk.ok("verify --partial set/VOL01").states(), ["unknown"]);
    assert_eq!(desk.ok("verify --partial set/VOL02").rules("warning"), [""; 0]);
    for volume in ["VOL01", "VOL03"] {
        desk.run(&format!("ingest set/{volume} --out out")).exits(4);
    }
    desk.run("ingest set/VOL02 --out out").exits(1).has("cpl-track-mismatch");
    assert!(!desk.path("out/ASSETMAP.xml").exists());
    for _ in ["finishes", "finds it finished"] {
        desk.ok("ingest set/VOL02 --out out --allow cpl-track-mismatch");
    }
}

#[test]
fn imf_is_checked_and_copied_but_called_what_it_is() {
    let desk = Desk::empty();
    desk.made_with(&Sample::small(), |desk| {
        desk.edit(CPL, "429-7/2006/CPL", "2067-3/2013");
        // The picture gets an OP1a label whose version byte is 1, as Interop's is.
        desk.patch(PICTURE, 91, b"\x01\x0d\x01\x02\x01\x01")
    });
    desk.run(&format!("inspect {PICTURE}")).exits(1).has("mxf-op-atom");
    for line in ["verify dcp", "pack dcp --out a", "ingest dcp --out b", "master dcp --out c"] {
        let run = desk.ok(line);
        assert_eq!(
            (run.rules("warning"), run.states()),
            (vec!["imf-package"], vec!["cannot-play"])
        );
        assert!(run.json["verdict"].as_str().unwrap().contains("IMF"));
    }
    let (shown, _) = desk.text("inspect dcp");
    assert!(shown.contains("IMF picture") && !shown.contains("Interop"), "{shown}");
    desk.damage(PICTURE).run("verify dcp").exits(1).has("hash-mismatch");
}

#[test]
fn one_copy_is_not_blamed_for_another() {
    let harms: [Change; 3] = [
        |desk| desk.remove(&["bad/reel1_sound.mxf"]),
        |desk| desk.rename("bad/ASSETMAP.xml", "bad/map"),
        |desk| desk.copy("dcp/reel2_sound.mxf", "bad/reel1_sound.mxf"),
    ];
    for (case, harm) in harms.into_iter().enumerate() {
        let desk = Desk::new();
        let run = harm(desk.copy("dcp", "bad")).run("verify dcp bad").exits(1);
        assert_eq!(run.states(), ["complete", "cannot-play"], "case {case}");
        assert_eq!(run.volumes()[0]["state"], "examined");
        let (text, _) = desk.text("verify dcp bad");
        assert!(text.contains("Sample in dcp\ncannot play ") && text.contains("Sample in bad ("));
    }
}

#[test]
fn an_unlisted_asset_stays_with_the_dcp_that_uses_it() {
    let desk = Desk::new();
    desk.sample("first", &Sample::new("First", &[54_000]));
    desk.remove_lines("dcp/pkl.xml", "reel1_sound").remove_elements(MAP, "Length");
    desk.ok("pack first dcp --out both --allow cpl-asset-unlisted");
    let line = format!("ingest both --select {} --out out", id("pkl.xml"));
    desk.refuses(&line, 1, "cpl-asset-unlisted");
    let taken =
        desk.ok(&format!("{line} --allow cpl-asset-unlisted")).says("left-behind", &["First"]);
    assert_eq!(taken.paths()[0].len(), 6);
}

#[test]
fn a_cpl_in_no_pkl_cannot_play() {
    let desk = Desk::new();
    crate::pki::rewrite_list(&desk, |list| {
        list.lines().filter(|line| !line.contains("cpl.xml")).collect()
    });
    cannot_play(&desk, "asset-unlisted", &WRITERS[..2]);
    desk.run("verify dcp --quick").exits(1);
    assert!(desk.ok("inspect dcp").rules("warning").contains(&"asset-unlisted"));
    desk.ok("master dcp --out mended");
    assert_eq!(desk.ok("verify --strict mended").states(), ["complete"]);
}

#[test]
fn a_cpl_that_plays_nothing_cannot_play() {
    let desk = Desk::empty();
    for edits in [
        &[("<MainPicture>.*</MainPicture>", ""), ("<MainSound>.*</MainSound>", "")][..],
        &[("ReelList>", "Other>")],
    ] {
        cannot_play(desk.with_cpl(edits), "reel-picture-missing", &WRITERS);
        desk.ok("inspect dcp");
    }
}
