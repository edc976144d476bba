//! Plan, pack, verify, ingest.

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use crate::support::*;

proptest! {
    #![proptest_config(Config { cases: 20, rng_seed: RngSeed::Fixed(429), failure_persistence: None, ..Config::default() })]

    #[test]
    fn pack_then_ingest_returns_the_same_bytes(
        pictures in proptest::collection::vec(prop_oneof![20_000..600_000_u64, 2_000_000..5_000_000_u64], 1..4),
        volumes in 2..6_u64,
        profile in "chunked|chunked-fill",
        interop: bool,
    ) {
        let desk = Desk::with(&Sample { interop, images: interop.then_some(2), ..Sample::new("Any", &pictures) });
        let size = pictures.iter().sum::<u64>() / volumes + 240_000;
        let packed = desk.ok(&format!("pack dcp --out set --volume {size} --profile {profile}"));
        for (at, volume) in packed.volumes().iter().enumerate() {
            let root = format!("set/VOL{:02}", at + 1);
            let length: u64 = desk.names(&root).iter().map(|name| desk.path(&root).join(name).metadata().unwrap().len()).sum();
            prop_assert!(volume["used"] == length && length <= size);
        }
        desk.ok("verify --strict set");
        desk.ok("ingest set --out joined");
        desk.ok("verify --strict joined");
        prop_assert_eq!(desk.assets("joined"), desk.assets("dcp"));
    }
}

#[test]
fn each_volume_has_the_same_map_and_its_own_index() {
    let desk = Desk::with_set();
    for volume in 1..=3 {
        assert_eq!(
            desk.read(&format!("set/VOL0{volume}/ASSETMAP.xml")),
            desk.read("set/VOL01/ASSETMAP.xml")
        );
        assert!(
            desk.read(&format!("set/VOL0{volume}/VOLINDEX.xml"))
                .contains(&format!("<Index>{volume}</Index>"))
        );
    }
    assert_eq!(
        desk.names("set/VOL02"),
        ["ASSETMAP.xml", "SHA1SUMS", "VOLINDEX.xml", "reel1_picture.mxf.002"]
    );
    assert!(["pkl.xml", "cpl.xml"].iter().all(|name| desk.path("set/VOL01").join(name).exists()));
    desk.ok("verify --strict set/VOL03 set/VOL01 set/VOL02");
}

#[test]
#[cfg_attr(windows, ignore = "needs sh")]
fn a_set_can_be_checked_and_joined_without_us() {
    let desk = Desk::with_set();
    desk.sh("for volume in set/*; do (cd $volume && sha1sum -c SHA1SUMS); done");
    desk.sh("cat set/*/reel1_picture.mxf.* | cmp - dcp/reel1_picture.mxf");
}

#[test]
fn a_single_volume_holds_only_map_index_and_assets() {
    for sample in [Sample::small(), interop()] {
        let desk = Desk::with(&sample);
        let run = desk.ok("pack dcp --out single");
        let rules = run.rules_beyond_the_sample();
        assert!(rules.iter().all(|rule| *rule == "cache-not-bypassed"), "{rules:?}");
        assert_eq!(desk.names("single"), desk.names("dcp"));
        assert_eq!(desk.assets("single"), desk.assets("dcp"));
        assert!(!desk.path("single/.dcpspan").exists());
    }
}

#[test]
fn an_interop_source_gives_an_interop_map_and_keeps_subtitles_with_their_images() {
    let desk = Desk::with(&interop());
    let packed = desk.ok("pack dcp --out set --volume 540kB --profile chunked-fill");
    assert!(desk.read("set/VOL01/ASSETMAP").contains("PROTO-ASDCP-AM-20040311#"));
    assert!(desk.read("set/VOL01/VOLINDEX").contains("PROTO-ASDCP-VL-20040311#"));
    for paths in packed.paths() {
        assert!(
            [0, 4].contains(&paths.iter().filter(|path| path.starts_with("subs1/")).count()),
            "{paths:?}"
        );
    }
}

#[cfg(unix)]
#[test]
fn modes_do_not_depend_on_the_umask() {
    use std::os::unix::fs::PermissionsExt;
    let desk = Desk::with(&interop());
    desk.sh("umask 077; dcpspan pack dcp --out deep/set --volume 6MB; dcpspan ingest deep/set --out joined");
    let mode = |name: &str| desk.path(name).metadata().unwrap().permissions().mode() & 0o777;
    assert_eq!(
        ["deep", "deep/set/VOL01", "deep/set/VOL01/subs1", "joined", "joined/subs1"].map(mode),
        [0o755; 5]
    );
    assert!(
        desk.names("")
            .iter()
            .filter(|name| !name.starts_with("dcp"))
            .all(|name| mode(name) == 0o644)
    );
}

#[test]
fn id_and_date_make_the_output_reproducible() {
    let desk = Desk::new();
    desk.ok(&format!("pack dcp --out a {CHUNKED} {FIXED}"));
    desk.ok(&format!("pack dcp --out b {CHUNKED} {FIXED} --jobs 3"));
    assert_eq!(desk.files("a"), desk.files("b"));
    Run::of(desk.command("pack dcp --out c --json").env("SOURCE_DATE_EPOCH", "86400")).exits(0);
    assert!(
        desk.read("c/ASSETMAP.xml").contains("<IssueDate>1970-01-02T00:00:00+00:00</IssueDate>")
    );
}

#[test]
fn text_stays_text() {
    let desk = Desk::new();
    desk.ok("pack dcp --out single --issuer </Issuer>&é --annotation ]]>");
    assert!(desk.read("single/ASSETMAP.xml").contains("<Issuer>&lt;/Issuer&gt;&amp;é</Issuer>"));
    desk.ok("verify --strict single");
    desk.refuses("pack dcp --out other --issuer a\u{1}b", 2, "usage").says("usage", &["U+0001"]);
    desk.refuses("pack dcp --out other --issuer=", 2, "usage");
}

#[test]
fn names_that_break_the_profile_are_changed_and_said() {
    let desk = Desk::new();
    desk.rename(PICTURE, "dcp/Bild ü.mxf").mkdirs(&["dcp/x"]).rename(CPL, "dcp/x/list");
    // Only where case counts can two names differ in it alone.
    let sound = if cfg!(target_os = "linux") { "REEL2_SOUND.mxf" } else { "Ton 1.mxf" };
    desk.move_sound(sound);
    desk.edit(MAP, "reel1_picture.mxf", "Bild ü.mxf")
        .edit(MAP, "reel1_sound.mxf", sound)
        .edit(MAP, "cpl.xml", "x/list");
    let packed = desk.ok("pack dcp --out single").says("renamed", &["Bild ü.mxf", "Bild_u.mxf"]);
    assert_eq!(packed.rules("note").iter().filter(|rule| **rule == "renamed").count(), 3);
    assert!(desk.path("single/list.xml").exists());
    desk.ok("verify --strict --profile annex-a single");
}

#[test]
fn a_dry_run_shows_what_the_pack_does_and_writes_nothing() {
    let desk = Desk::new();
    let planned = desk.ok(&format!("pack dcp --out set {CHUNKED} --dry-run"));
    assert!(!desk.path("set").exists());
    let packed = desk.ok(&format!("pack dcp --out set {CHUNKED}"));
    assert_eq!(planned.paths(), packed.paths());
    assert_eq!(desk.ok(&format!("plan dcp {CHUNKED}")).paths(), packed.paths());
}

#[test]
fn a_set_is_a_source() {
    let desk = Desk::with_set();
    desk.ok("pack set --out again --volume 780kB --profile chunked-fill");
    desk.ok("pack again --out single");
    assert_eq!(desk.assets("single"), desk.assets("dcp"));
    desk.refuses("pack set/VOL01 set/VOL03 --out other", 4, "volume-missing");
}

#[test]
fn drives_that_are_not_needed_stay_untouched() {
    let desk = Desk::new();
    desk.mkdirs(&["a", "b", "c", "d", "a/lost+found"]).touch(&["b/.DS_Store"]);
    let packed = desk
        .ok("pack dcp --to a=2400kB --to b=2400kB --to c=2400kB --to d=6kB")
        .has("drive-unexpected");
    assert_eq!(
        packed.volumes().iter().map(|it| it["root"].as_str().unwrap()).collect::<Vec<_>>(),
        ["a", "b"]
    );
    assert!(
        desk.names("c").is_empty()
            && desk.path("a/lost+found").exists()
            && desk.path("b/.DS_Store").exists()
    );
    desk.ok("verify --strict b a");
}

#[test]
fn stations_write_one_volume_each_from_a_saved_plan() {
    let desk = Desk::new();
    desk.ok(&format!("plan dcp {CHUNKED} {FIXED} --save plan.json"));
    desk.ok(&format!("pack dcp --out whole {CHUNKED} {FIXED}"));
    desk.mkdirs(&["set/VOL01", "set/VOL02", "set/VOL03"]);
    desk.ok("pack --plan plan.json --only 3 --to set/VOL03");
    desk.rename("dcp", "moved");
    desk.refuses("pack --plan plan.json --only 2 --to set/VOL02", 3, "path-not-found");
    desk.refuses("pack moved --plan plan.json --only 2 --to set/VOL03", 3, "target-occupied");
    desk.refuses("pack moved --plan plan.json --only 4 --to set/VOL02", 2, "usage");
    // The damage is in the other chunk, yet this one belongs to an asset that has not passed.
    desk.copy("moved", "bad").patch("bad/reel1_picture.mxf", 9000, b"x");
    desk.run("pack bad --plan plan.json --only 2 --to set/VOL02").exits(1).has("hash-mismatch");
    desk.ok("pack moved --plan plan.json --only 2 --to set/VOL02");
    desk.ok("pack moved --plan plan.json --only 1 --to set/VOL01");
    assert_eq!(desk.files("set"), desk.files("whole"));
}
