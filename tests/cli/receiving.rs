//! Verifying and ingesting with one dock.

use serde_json::json;

use crate::support::*;

fn dock(desk: &Desk, volume: usize) -> Run {
    desk.discard(&["dock"])
        .copy(&format!("set/VOL0{volume}"), "dock")
        .run("ingest dock --out joined")
}

#[test]
fn volumes_are_taken_one_at_a_time_in_any_order() {
    let desk = Desk::with_set();
    for [first, second, last] in [[1, 2, 3], [1, 3, 2], [2, 1, 3], [2, 3, 1], [3, 1, 2], [3, 2, 1]]
    {
        dock(&desk, first).exits(4);
        dock(&desk, first).exits(4);
        assert_eq!(dock(&desk, second).exits(4).json["missing_volumes"], json!([last]));
        desk.run("verify joined").exits(1).has("volume-unfinished");
        dock(&desk, last).exits(0);
        assert_eq!(
            (desk.names("joined"), desk.assets("joined")),
            (desk.names("dcp"), desk.assets("dcp"))
        );
        dock(&desk, first).exits(0);
        desk.remove(&["joined"]);
    }
}

#[test]
fn a_volume_of_another_set_is_refused() {
    let desk = Desk::with_set();
    desk.ok(&format!("pack dcp --out other {CHUNKED}"));
    dock(&desk, 1).exits(4);
    desk.refuses("ingest other/VOL02 --out joined", 3, "resume-mismatch")
        .says("resume-mismatch", &["another set"]);
    desk.refuses("ingest set/VOL01 other/VOL02 --out new", 1, "set-mixed");
}

#[test]
fn a_bad_volume_is_named_at_once_and_can_be_replaced() {
    let desk = Desk::with_set();
    let chunk = "set/VOL02/reel1_picture.mxf.002";
    assert_eq!(dock(desk.damage(chunk), 2).exits(1).finding("checksum-mismatch")["volume"], 2);
    dock(&desk, 1).exits(4);
    assert_eq!(dock(&desk, 3).exits(4).json["missing_volumes"], json!([2]));
    dock(desk.damage(chunk), 2).exits(0);
    assert_eq!(desk.assets("joined"), desk.assets("dcp"));
}

#[test]
fn without_checksums_a_bad_chunk_is_caught_when_its_asset_is_whole() {
    let desk = Desk::with_set();
    desk.remove(&["set/*/SHA1SUMS"]).damage("set/VOL02/reel1_picture.mxf.002");
    desk.ok("verify --partial set/VOL02").has("not-checked");
    dock(&desk, 2).exits(4);
    dock(&desk, 3).exits(4);
    dock(&desk, 1).exits(1).has("hash-mismatch");
    assert!(!desk.path("joined/ASSETMAP.xml").exists());
}

#[test]
fn damage_between_two_volumes_asks_for_the_first_again() {
    let desk = Desk::with_set();
    dock(&desk, 3).exits(4);
    dock(&desk, 2).exits(4);
    desk.patch("joined/.dcpspan/*.asset", 20000, b"xx");
    assert_eq!(
        dock(&desk, 1).exits(3).has("readback-mismatch").json["missing_volumes"],
        json!([3])
    );
    dock(&desk, 3).exits(0);
    assert_eq!(desk.assets("joined"), desk.assets("dcp"));
}

#[test]
fn a_lone_volume_is_checked_in_full() {
    let desk = Desk::with_set();
    assert_eq!(desk.run("verify set/VOL02").exits(4).json["missing_volumes"], json!([1, 3]));
    for name in desk.names("set").iter().filter(|name| !name.ends_with("SHA1SUMS")) {
        let line = format!("verify --partial set/{}", &name[..5]);
        desk.ok(&format!("{line} --strict"));
        desk.damage(&format!("set/{name}")).run(&line).exits(1);
        desk.damage(&format!("set/{name}"));
    }
}

#[test]
fn every_fault_is_reported_in_one_run() {
    let desk = Desk::with_set();
    desk.damage("set/VOL02/reel1_picture.mxf.002")
        .remove(&["set/VOL03/reel2_sound.mxf"])
        .append("set/VOL01/reel1_sound.mxf", "\n");
    let run = desk.run("verify set").exits(1);
    assert_eq!(
        run.rules("error"),
        ["checksum-mismatch", "file-missing", "hash-mismatch", "size-mismatch"]
    );
    let mismatch = run.finding("hash-mismatch");
    assert_eq!(
        [&mismatch["volume"], &mismatch["path"], &mismatch["clause"]],
        [&json!(2), &json!("reel1_picture.mxf"), &json!("429-9 §4.1")]
    );
}

#[test]
fn quick_says_that_it_hashed_nothing_and_strict_fails_on_warnings() {
    let desk = Desk::new();
    desk.damage(PICTURE).ok("verify --quick dcp").has("hashes-skipped");
    assert!(
        desk.text("verify --quick dcp")
            .0
            .ends_with("No fault found, but not every file was hashed.\n")
    );
    desk.damage(PICTURE).write("dcp/notes.txt", "").ok("verify dcp");
    desk.run("verify --strict dcp").exits(1).has("file-stray");
}
