//! Track files, `inspect` and `master`.

use serde_json::json;

use crate::support::*;

fn stripped(sample: &Sample) -> Desk {
    let desk = Desk::with(sample);
    desk.copy("dcp", "loose")
        .remove(&["loose/ASSETMAP*", "loose/VOLINDEX*", "loose/pkl.xml"])
        .rename("loose/reel1_picture.mxf", "loose/a")
        .rename("loose/reel1_sound.mxf", "loose/b.mov");
    desk
}

#[test]
fn inspect_tells_what_an_operator_asks() {
    let desk = Desk::with_set();
    let track = &desk.ok("inspect --deep dcp/reel1_sound.mxf").json["track_files"][0];
    let fields = [
        "kind",
        "standard",
        "edit_rate",
        "duration",
        "encrypted",
        "channels",
        "sample_rate",
        "bit_depth",
    ];
    assert_eq!(
        json!(fields.map(|field| &track[field])),
        json!(["sound", "smpte", "24/1", 24, false, 2, 48_000, 24])
    );
    let (text, _) = desk.text("inspect set/VOL01");
    for words in [
        "Sample\n",
        "SMPTE",
        "1 of 3",
        "OV, test, 2 reels, 0:00:02, not encrypted",
        "1,2           1.8 MB  reel1_picture.mxf",
    ] {
        assert!(text.contains(words), "{words:?} in {text}");
    }
    assert_eq!(desk.ok("inspect set").json["track_files"][0]["width"], 1998);
    assert_eq!(
        desk.copy_into(&["set/*/*.mxf.00?"], ".").ok("inspect --deep reel1_picture.mxf.001").json["track_files"]
            [0]["size"],
        1_800_000
    );
    assert_eq!(desk.ok("inspect dcp/pkl.xml").json["documents"][0]["kind"], "packing-list");
}

#[test]
fn swapped_files_are_exposed_by_their_own_ids() {
    let desk = Desk::new();
    desk.rename("dcp/reel1_sound.mxf", "dcp/x")
        .rename("dcp/reel2_sound.mxf", "dcp/reel1_sound.mxf")
        .rename("dcp/x", "dcp/reel2_sound.mxf");
    for line in ["verify --quick dcp", "pack dcp --out out", "ingest dcp --out out"] {
        desk.refuses(line, 1, "track-id-mismatch").says("track-id-mismatch", &["swapped"]);
    }
}

#[test]
fn loose_files_become_a_package_with_the_same_ids_and_hashes() {
    for sample in [Sample::small(), Sample { images: None, ..interop() }] {
        let desk = stripped(&sample);
        desk.ok("master loose --out set --volume 900kB --profile chunked");
        desk.ok("master loose --out set --volume 900kB --profile chunked");
        desk.ok("ingest set --out joined");
        desk.ok("verify --strict joined");
        let entries = |list: &str| {
            let compact: String = desk.read(list).split_whitespace().collect();
            compact
                .split("<Asset>")
                .skip(1)
                .map(|entry| entry.split("<Original").next().unwrap().to_owned())
                .collect::<std::collections::BTreeSet<_>>()
        };
        let list = desk.names("joined").into_iter().find(|name| name.starts_with("PKL_")).unwrap();
        assert_eq!(entries(&format!("joined/{list}")), entries("dcp/pkl.xml"));
    }
}

#[test]
fn subtitle_folders_are_mastered_with_their_fonts_and_images() {
    let desk = stripped(&interop());
    let mastered = desk.ok("master loose/cpl.xml loose/a loose/b.mov loose/reel2_picture.mxf loose/reel2_sound.mxf loose/subs1 loose/subs2/subtitles.xml --out single");
    assert_eq!(mastered.paths()[0].len(), 14);
    desk.ok("verify --strict single");
    desk.remove(&["loose/subs1/2.png"]).refuses(
        "master loose --out other",
        1,
        "subtitle-resource-missing",
    );
}

#[test]
fn a_pkl_that_still_matches_is_kept() {
    let desk = stripped(&interop());
    desk.copy_into(&["dcp/pkl.xml"], "loose").ok("master loose --out single");
    assert_eq!(desk.read("single/pkl.xml"), desk.read("dcp/pkl.xml"));
    assert_eq!(desk.names("single").len(), desk.names("dcp").len());
    desk.ok("verify --strict single");
}

#[test]
fn in_place_adds_only_what_is_missing() {
    for (lost, added) in [
        (&[MAP][..], 1),
        (&["dcp/VOLINDEX.xml"], 1),
        (&[MAP, "dcp/VOLINDEX.xml", "dcp/pkl.xml"], 3),
        (&[], 0),
    ] {
        let desk = Desk::new();
        let before = desk.remove(lost).files("dcp");
        desk.ok("master dcp --in-place");
        let after = desk.files("dcp");
        assert!(
            before.iter().all(|(name, hash)| after[name] == *hash)
                && after.len() == before.len() + added
        );
        desk.ok("verify --strict dcp");
    }
    let desk = Desk::new();
    desk.rename("dcp/reel1_sound.mxf", "dcp/renamed.mxf").refuses(
        "master dcp --in-place",
        1,
        "target-occupied",
    );
    desk.remove(&[MAP]).damage(PICTURE).refuses("master dcp --in-place", 1, "hash-mismatch");
}

#[test]
fn what_cannot_be_one_package_is_refused_by_name() {
    let desk = stripped(&Sample::small());
    desk.sample("interop", &interop());
    desk.refuses("master loose interop/reel1_sound.mxf --out out", 1, "standards-mixed")
        .says("standards-mixed", &["interop/reel1_sound.mxf"]);
    desk.copy("loose/a", "twin").ok("master loose twin --out out --dry-run");
    desk.damage("twin")
        .refuses("master loose twin --out out", 1, "id-conflict")
        .says("id-conflict", &["loose/a", "twin"]);
    desk.rename("loose/a", "a").refuses("master loose --out out", 1, "cpl-asset-missing");
    desk.ok("master loose --vf --out vf").has("cpl-external");
    desk.run("master loose twin --out out").exits(1).has("hash-mismatch");
}
