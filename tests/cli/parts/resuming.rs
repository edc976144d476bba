//! Parts from a saved plan, on several stations, and after an interruption.

use super::*;
use crate::pki::House;
use crate::resuming::cut_short;

/// Whole reels and a cut one, each with the options for its three drives, and the size of those.
fn both() -> [(Desk, &'static str, &'static str); 2] {
    let cut = Desk::empty();
    cut.one_reel();
    [(Desk::with(&three_reels()), "--parts", "1800kB"), (cut, "--parts --recut", "2500kB")]
}

#[test]
fn stations_write_the_same_parts_as_one_run_does() {
    for (desk, options, size) in both() {
        desk.ok(&format!("pack dcp --out set --volume {size} {options} {FIXED}"));
        desk.ok(&format!("plan dcp --volume {size} {options} {FIXED} --save plan.json"));
        assert!(desk.read("plan.json").contains("\"version\": 3"));
        desk.ok("pack --plan plan.json --out again");
        assert_eq!(desk.files("again"), desk.files("set"));
        for part in [3, 1, 2] {
            desk.ok(&format!("pack --plan plan.json --only {part} --out station/VOL0{part}"));
        }
        assert_eq!(desk.files("station"), desk.files("set"));
    }
}

#[test]
fn a_station_needs_only_the_track_files_of_its_own_part() {
    let desk = Desk::with(&three_reels());
    desk.ok(&format!("plan dcp {THREE_DRIVES} --save plan.json"));
    desk.remove(&["dcp/reel[12]*"]).ok("pack --plan plan.json --only 3 --out last");
    desk.ok("verify --partial --strict last");
    desk.remove(&["dcp"]).sample("dcp", &Sample::new("Sample", &[1_200_000, 1_080_000, 966_000]));
    desk.refuses("pack --plan plan.json --out set", 1, "source-changed");
}

#[test]
#[cfg_attr(windows, ignore = "needs ulimit")]
fn a_plan_can_be_signed_when_it_is_packed() {
    // A mark does not keep this title's spaces or its form of the letter.
    let title = "Fa\u{308}hre  2".into();
    let desk = Desk::with(&Sample { encrypted: true, title, ..three_reels() });
    House::new().export(&desk, "signer");
    let plan = desk.ok(&format!("plan dcp {THREE_DRIVES} --save plan.json"));
    assert!(plan.rules("warning").contains(&"signer-needed"));
    desk.refuses("pack --plan plan.json --out set", 2, "signer-needed");
    cut_short(&desk, "pack --plan plan.json --out set --sign signer");
    desk.ok("pack --plan plan.json --out set --sign signer");
    desk.ok("verify set --trust signer/certificate_chain.pem");
    desk.ok(&format!("plan dcp {THREE_DRIVES} --save plan.json --sign signer"));
    desk.refuses("pack --plan plan.json --out other", 2, "signer-needed");

    desk.remade(&three_reels()).ok("plan dcp --volume 1500kB --parts --save plan.json");
    desk.refuses("pack --plan plan.json --out other --sign signer", 1, "no-room")
        .says("no-room", &["signatures"]);
}

#[test]
#[cfg_attr(windows, ignore = "needs ulimit")]
fn a_pack_and_an_ingest_that_were_cut_short_go_on() {
    for (desk, options, size) in both() {
        House::new().export(&desk, "signer");
        let line = format!("pack dcp --volume {size} {options} {FIXED} --out");
        desk.ok(&format!("{line} whole"));
        cut_short(&desk, &format!("{line} set"));
        desk.run(&format!("{line} set --sign signer")).says("resume-mismatch", &["--sign"]);
        desk.run(&format!("pack dcp --volume {size} {FIXED} --out set")).has("resume-mismatch");
        desk.ok(&format!("{line} set"));
        assert_eq!(desk.files("set"), desk.files("whole"));
        cut_short(&desk, "ingest set --out joined");
        desk.ok("ingest set --out joined");
        desk.ok("verify --strict joined");
    }
}

#[test]
fn one_finished_drive_is_enough_to_make_the_others_again() {
    for (desk, options, size) in both() {
        desk.mkdirs(&["set/a", "set/b", "set/c", "set/a/notes"]);
        let drives = |order: [&str; 3]| order.map(|it| format!("--to set/{it}={size} ")).concat();
        let line = |order| format!("pack dcp {} {options} --allow-other-files", drives(order));
        assert_eq!(desk.ok(&line(["a", "b", "c"])).volumes()[2]["root"], "set/c");
        let finished = desk.files("set");
        assert_eq!(desk.ok(&line(["c", "a", "b"])).volumes()[2]["root"], "set/c");
        for lost in [&["set/b/*"][..], &["set/b/*", "set/c/*"]] {
            desk.remove(lost).ok(&line(["a", "b", "c"]));
            desk.ok("verify set");
            let hashes =
                |all: xtask::tree::Tree| std::collections::BTreeSet::from_iter(all.into_values());
            assert_eq!(hashes(desk.files("set")), hashes(finished.clone()));
        }
        let picture = desk.names("set").into_iter().find(|name| name.contains("picture")).unwrap();
        desk.damage(&format!("set/{picture}"))
            .run(&line(["a", "b", "c"]))
            .exits(1)
            .has("hash-mismatch");
    }
}

#[test]
fn a_finished_drive_of_a_mixed_delivery_is_kept() {
    let desk = Desk::empty();
    desk.sample("dcp/feature", &three_reels());
    desk.sample("dcp/other", &Sample::new("Other", &[1_140_000; 2]));
    desk.sample("dcp/short", &Sample::new("Short", &[120_000]));
    let drives = String::from_iter((1..=5).map(|it| format!("--to set/{it}=1980kB ")));
    desk.mkdirs(&["set", "set/1", "set/2", "set/3", "set/4", "set/5"])
        .ok(&format!("pack dcp --parts {drives}"));
    desk.remove(&["set/[245]/*"]).ok(&format!("pack dcp --parts {drives}"));
    assert!(
        desk.ok("verify --strict set/1 set/2 set/3 set/4 set/5")
            .states()
            .iter()
            .all(|state| *state == "complete")
    );
}

#[test]
fn a_part_is_ours_by_its_source_and_not_by_its_title() {
    let desk = Desk::with(&Sample { title: "Fixture  2".into(), ..three_reels() });
    let line = "pack dcp --parts --allow-other-files --issuer Post --to a=1800kB --to b=1800kB --to c=1800kB";
    let first = desk.mkdirs(&["a", "b", "c"]).ok(line);
    for (folder, title) in [("short", "Fix"), ("longer", "Fixture 2")] {
        desk.sample(folder, &Sample::new(title, &[300_000]));
        desk.ok(&format!("pack {folder} --standalone --allow-other-files --to a"));
    }
    let before = desk.files("");
    assert_eq!(desk.ok(line).json["id"], first.json["id"]);
    assert_eq!(desk.files("").len(), before.len());
    desk.ok("verify a b c");
}
