//! `verify` and `ingest` on parts.

use serde_json::json;

use super::*;

#[test]
fn verify_knows_parts_in_any_order_and_names_those_that_are_missing() {
    let desk = Desk::with_parts();
    // Folders may have any name by the time that they arrive.
    desk.rename("set/VOL01/*", "c").rename("set/VOL02/*", "a").rename("set/VOL03/*", "b");
    let all = desk.ok("verify --strict b a c");
    assert_eq!(Vec::from_iter(all.volumes().iter().map(|it| &it["root"])), ["c", "a", "b"]);
    assert_eq!(all.json["compositions"][0]["uses_given_ov"], false);
    for (given, missing) in
        [("c", json!([2, 3])), ("b c", json!([2])), ("a c", json!([3])), ("b", json!([1, 2]))]
    {
        let run = desk.run(&format!("verify {given}")).exits(4).has("volume-missing");
        assert_eq!(run.json["missing_volumes"], missing);
        let partial = desk.ok(&format!("verify --partial --strict {given}"));
        assert_eq!(partial.rules_beyond_the_sample(), ["volume-missing"]);
    }
    assert!(desk.text("verify b c").0.contains("\nneeds part 2 "));
    let run = desk.damage("a/reel2_picture.mxf").run("verify a b c").exits(1);
    assert_eq!(run.finding("hash-mismatch")["volume"], 2);
    assert_eq!(run.states(), ["cannot-play", "cannot-play", "complete"]);
}

#[test]
fn a_title_that_is_named_ov_is_not_blamed_for_its_other_parts() {
    let desk = Desk::with(&Sample { title: "Film_FTR_OV".into(), ..three_reels() });
    desk.goes_in_parts(THREE_DRIVES);
    desk.ok("verify --strict --partial set/VOL03");
}

#[test]
fn ingest_takes_one_dock_at_a_time_in_any_order() {
    let desk = Desk::with_parts();
    desk.ok("ingest set --out at-once");
    assert_eq!(desk.cargo("at-once"), desk.cargo("dcp"));
    assert_eq!(desk.ok("verify --strict at-once").states(), ["complete"]);
    for order in [[1, 2, 3], [3, 2, 1], [2, 3, 1]] {
        desk.discard(&["joined"]);
        for (taken, part) in order.into_iter().enumerate() {
            desk.discard(&["dock"]).copy(&format!("set/VOL0{part}"), "dock");
            let run = desk.run("ingest dock --out joined").exits(if taken < 2 { 4 } else { 0 });
            let mut wanted = order[taken + 1..].to_vec();
            wanted.sort_unstable();
            assert_eq!(run.json["missing_volumes"], json!(wanted));
        }
        assert_eq!(desk.files("joined"), desk.files("at-once"));
    }
    desk.ok("ingest set/VOL02 --out joined");
    assert_eq!(desk.files("joined"), desk.files("at-once"));
}

#[test]
fn parts_of_two_packs_do_not_mix() {
    let desk = Desk::with_parts();
    desk.ok(&format!("pack dcp --out again {THREE_DRIVES}"));
    let mixed = "set/VOL01 again/VOL02 set/VOL03";
    desk.refuses(&format!("verify {mixed}"), 1, "set-mixed");
    desk.refuses(&format!("ingest {mixed} --out joined"), 1, "set-mixed");
    desk.run("ingest set/VOL01 --out joined").exits(4);
    desk.run("ingest again/VOL02 --out joined").says("resume-mismatch", &["another set"]);
    desk.ok("verify set again");
}

#[test]
fn a_carrier_is_not_joined_even_if_only_its_map_says_that_it_is_a_part() {
    let desk = Desk::with_parts();
    desk.replace("set/VOL01/*/PKL*", ">Part 1", ">Teil 1").ok("ingest set --out joined");
    assert_eq!(desk.cargo("joined"), desk.cargo("dcp"));
}

#[test]
fn a_damaged_part_is_asked_for_again() {
    let desk = Desk::with_parts();
    desk.copy("set/VOL02", "bad").damage("bad/dcp_part2of3/reel2_picture.mxf");
    desk.run("ingest set/VOL01 bad --out joined").exits(1).has("hash-mismatch");
    assert_eq!(
        desk.run("ingest set/VOL03 --out joined").exits(4).json["missing_volumes"],
        json!([2])
    );
    desk.ok("ingest set/VOL02 --out joined");
    assert_eq!(desk.cargo("joined"), desk.cargo("dcp"));
}

#[test]
fn parts_meet_in_one_folder_whatever_else_their_drives_carry() {
    let desk = Desk::empty();
    desk.sample("dcp/feature", &three_reels());
    desk.sample("dcp/short", &Sample::new("Short", &[120_000]));
    desk.ok("pack dcp --out set --volume 1980kB --parts");
    for (volume, code) in [(3, 4), (1, 4), (2, 0)] {
        desk.run(&format!("ingest set/VOL0{volume} --out library")).exits(code);
    }
    assert_eq!(desk.cargo("library/feature"), desk.cargo("dcp/feature"));
    assert_eq!(desk.assets("library/short"), desk.assets("dcp/short"));

    // Somebody has put a trailer on one drive of a lone title.
    desk.ok(&format!("pack dcp/feature --out lone {THREE_DRIVES}"));
    desk.copy("dcp/short", "lone/VOL01/a-trailer").run("ingest lone/VOL01 --out joined").exits(4);
    desk.ok("ingest lone/VOL02 lone/VOL03 --out joined");
    assert_eq!(desk.ok("verify joined").states(), ["complete"; 2]);
}

#[test]
fn selecting_one_part_selects_its_title() {
    let desk = Desk::with_parts();
    desk.sample("set/short", &Sample::new("Short", &[120_000]));
    let list = desk.document("set/VOL03/dcp_part3of3", "PKL");
    desk.ok(&format!("ingest set --out joined --select {}", crate::film::values(&list, "Id")[0]));
    assert_eq!(desk.cargo("joined"), desk.cargo("dcp"));
}

#[test]
fn a_part_can_be_copied_to_a_new_drive_or_come_in_a_zip_file() {
    let desk = Desk::with_parts();
    let copied = desk.ok("pack set/VOL02 --out spare");
    assert_eq!(copied.rules("warning"), ["volume-missing"]);
    desk.write_zip("last.zip", &desk.zip_of("set/VOL03", "", xtask::zip::DEFLATE));
    desk.ok("ingest set/VOL01 spare last.zip --out joined");
    assert_eq!(desk.cargo("joined"), desk.cargo("dcp"));
}

#[test]
fn missing_volumes_and_missing_parts_keep_their_own_numbers() {
    let desk = Desk::with_parts();
    desk.sample("other", &Sample { title: "Other".into(), ..Sample::small() });
    desk.ok(&format!("pack other --out spanned {CHUNKED}"));
    desk.move_into(&["set/VOL01/*"], "spanned/VOL01").move_into(&["set/VOL02/*"], "spanned/VOL02");
    for line in ["verify", "ingest --out joined"] {
        let run = desk.run(&format!("{line} spanned/VOL01 spanned/VOL02")).exits(4);
        assert_eq!(run.json["missing_volumes"], serde_json::json!([3]));
        assert_eq!(run.json["missing_parts"], serde_json::json!([3]));
        let run =
            desk.discard(&["joined"]).run(&format!("{line} spanned/VOL01 spanned/VOL03")).exits(4);
        assert_eq!(run.json["missing_volumes"], serde_json::json!([2]));
        assert_eq!(
            run.json["verdict"],
            "Sound so far. Volumes still wanted: 2. Parts still wanted: 2 and 3."
        );
    }
}
