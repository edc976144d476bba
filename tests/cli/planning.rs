//! Several DCPs, standalone drives, profiles and what-ifs.

use crate::support::*;

fn two_films() -> Desk {
    let desk = Desk::empty();
    desk.sample("films/a", &Sample::new("A", &[1_200_000]));
    desk.sample("films/b", &Sample::new("B", &[1_260_000]));
    desk
}

#[test]
fn one_map_covers_several_dcps_and_select_gives_one_back() {
    let desk = two_films();
    let list = desk.sample("films/b", &Sample::new("B", &[1_260_000])).id("pkl.xml");
    desk.ok("pack films --out set --volume 1800kB").has("renamed").has("standalone-possible");
    desk.ok("verify --strict set");
    desk.ok(&format!("ingest set --out b --select {list}"));
    // Only the PKL is in no PKL, so nothing recalls its name.
    let without_list = |folder| {
        Vec::from_iter(
            desk.assets(folder)
                .into_iter()
                .map(|(name, hash)| (name.split("kl").next().map(String::from), hash)),
        )
    };
    assert_eq!(without_list("b"), without_list("films/b"));
    desk.refuses("ingest set --out c --select 11111111-2222-4333-8444-555555555555", 2, "usage");
}

#[test]
fn a_shared_asset_is_stored_once_and_one_id_with_two_contents_is_refused() {
    let desk = two_films();
    let original = desk.sample("films/a", &Sample::new("A", &[1_200_000]));
    let mut other = desk.sample(
        "films/b",
        &Sample { original: Some("A".into()), ..Sample::new("B", &[1_200_000]) },
    );
    other.assets.push(original.assets[0].clone());
    other.finish().unwrap();
    desk.edit(
        "films/b/ASSETMAP.xml",
        &other.id("reel1_picture.mxf").to_string(),
        &original.assets[0].id.to_string(),
    );
    desk.copy_into(&["films/a/reel1_picture.mxf"], "films/b");
    assert_eq!(
        desk.ok("pack films --out single").paths()[0]
            .iter()
            .filter(|path| path.contains("picture"))
            .count(),
        1
    );
    desk.edit("films/b/pkl.xml", &original.assets[0].hash, &original.assets[1].hash);
    desk.refuses("pack films --out other", 1, "id-conflict");
    // Without a hash, only the bytes can tell.
    desk.edit(
        "films/b/pkl.xml",
        &format!("<Hash>{}</Hash>", original.assets[1].hash),
        &" ".repeat(41),
    )
    .damage("films/b/reel1_picture.mxf");
    desk.refuses("pack films --out other", 1, "id-conflict");
}

#[test]
fn files_of_one_id_in_folders_of_their_own_are_reported_with_their_own_hashes() {
    let desk = Desk::new();
    desk.copy("dcp", "first").with_cpl(&[("<ContentTitleText>", "<ContentTitleText>Other ")]);
    for file in ["dcp/pkl.xml", MAP] {
        desk.edit(file, &id("pkl.xml"), &id("another"));
    }
    let run = desk.ok("pack first dcp --standalone --out out");
    let files = run.volumes()[0]["files"].as_array().unwrap().iter();
    let playlists = files.filter(|file| file["path"].as_str().unwrap().ends_with("cpl.xml"));
    let hashes = Vec::from_iter(playlists.map(|file| file["hash"].as_str().unwrap()));
    assert!(hashes.len() == 2 && hashes[0] != hashes[1], "{hashes:?}");
}

#[test]
fn subtitle_folders_of_one_name_are_told_apart_and_their_files_keep_their_names() {
    let desk = Desk::with(&interop());
    desk.sample("second", &Sample { title: "Second".into(), ..interop() });
    let packed = desk.ok("pack dcp second --out single");
    assert_eq!(packed.paths()[0].iter().filter(|path| path.ends_with("/font.ttf")).count(), 4);
    desk.ok("verify --strict single");
}

#[test]
fn standalone_drives_hold_whole_dcps_of_either_standard() {
    let desk = two_films();
    desk.sample("films/c", &interop());
    desk.refuses("pack films --out set --volume 6MB", 1, "standards-mixed")
        .says("standards-mixed", &["--standalone"]);
    desk.mkdirs(&["one", "two"]);
    let line = "pack films --standalone --to one=3180kB --to two=3180kB";
    assert_eq!(desk.ok(line).volumes().len(), 2);
    let written = desk.files("");
    assert!(desk.names("one").iter().chain(&desk.names("two")).all(|name| name.contains('/')));
    desk.ok(line);
    assert_eq!(desk.files(""), written);
    desk.remove(&["two/*"]).ok(line);
    assert_eq!(desk.files(""), written);
    for drive in ["one", "two"] {
        desk.ok(&format!("verify --strict --profile basic-v2 {drive}"));
        desk.ok(&format!("ingest {drive} --out library"));
    }
    for film in ["a", "b", "c"] {
        assert_eq!(desk.assets(&format!("library/{film}")), desk.assets(&format!("films/{film}")));
    }
}

#[test]
fn a_version_file_stays_with_its_original_where_both_fit() {
    let desk = two_films();
    desk.sample(
        "films/vf",
        &Sample { original: Some("A".into()), ..Sample::new("VF", &[1_200_000]) },
    );
    let planned = desk.ok("plan films --standalone --volume 1980kB");
    let drive_of = |file: &str| planned.paths().iter().position(|paths| paths.contains(&file));
    assert_eq!((drive_of("vf/cpl.xml"), planned.rules("warning")), (drive_of("a/cpl.xml"), vec![]));
    desk.ok("plan films --standalone --volume 1680kB").has("vf-apart");
    desk.ok("verify films/vf").has("cpl-external");
    assert!(!desk.ok("verify films/vf films/a").rules("note").contains(&"cpl-external"));
}

#[test]
fn a_custom_profile_shapes_the_output_and_finds_it_again() {
    let desk = Desk::new();
    let profile = "version = 1\r\n# Kläre\r\n[paths]\r\nscheme = 'dcp'\r\nstyle = 'url'\r\ncharacters = 'A-Z0-9._'\r\nmax_segment_length = 16\r\n\
        [documents]\r\nmap = 'MAP.XML'\r\nindex = 'DISC.XML'\r\nencoding = 'UTF-16'\r\n\
        [chunks]\r\nsplit = 'when-needed'\r\nmax_file_size = '768KiB'\r\nalignment = 2048\r\n";
    let utf16: Vec<u8> = "\u{feff}"
        .encode_utf16()
        .chain(profile.encode_utf16())
        .flat_map(u16::to_le_bytes)
        .collect();
    let latin1: Vec<u8> = profile.chars().map(|c| c as u8).collect();
    for (at, bytes) in [
        format!("\u{feff}{profile}").into_bytes(),
        utf16,
        latin1,
        profile.replace('\n', "").into_bytes(),
    ]
    .iter()
    .enumerate()
    {
        desk.write("house.toml", bytes)
            .ok(&format!("pack dcp --out set{at} --volume 2400kB --profile house.toml {FIXED}"));
        assert_eq!(desk.files(&format!("set{at}")), desk.files("set0"));
    }
    assert!(
        desk.names("set0")
            .iter()
            .all(|name| *name == name.to_uppercase() && name.len() <= "VOL01/".len() + 16)
    );
    desk.run("verify set0").exits(1).says("file-renamed", &["MAP.XML", "--profile"]);
    desk.ok("verify set0 --strict --profile house.toml");
    desk.ok("ingest set0 --out joined --profile house.toml");
    desk.ok("verify --strict joined");
}

#[test]
fn every_built_in_profile_prints_as_a_file_that_does_the_same() {
    let desk = Desk::new();
    for profile in desk.ok("profile list").json["profiles"].as_array().unwrap() {
        let name = profile["name"].as_str().unwrap();
        desk.write("own.toml", desk.text(&format!("profile show {name}")).0);
        desk.ok(&format!("pack dcp --out {name} --profile own.toml"));
        desk.ok(&format!("verify --strict {name} --profile {name}"));
    }
    assert!(desk.read("annex-a-2007/ASSETMAP.xml").contains("<Path>file:///cpl.xml</Path>"));
    desk.write("own.toml", "version = 1\n\n[chunks]\nsplitt = 'never'")
        .refuses("plan dcp --profile own.toml", 2, "profile-invalid")
        .says("profile-invalid", &["line 4", "splitt"]);
}

#[test]
fn an_estimate_is_compared_across_drives() {
    let desk = Desk::empty();
    let film = "plan --estimate --runtime 1h40m --bitrate 200 --channels 6 --reels 2";
    let size = desk.ok(film).volumes()[0]["used"].as_u64().unwrap();
    assert_eq!(size / 100_000_000, (6_000 * (25_000_000 + 864_000_u64) + 57_600_000) / 100_000_000);
    let rows =
        desk.ok(&format!("{film} --compare 64GB:exfat,128GB:exfat,500GB:isdcf")).json["comparison"]
            .clone();
    let drives =
        |row: usize| ["whole", "chunked"].map(|column| rows[row][column]["drives"].as_u64());
    assert_eq!([0, 1, 2].map(drives), [[None, Some(3)], [Some(2), Some(2)], [Some(1), Some(1)]]);
}

#[test]
fn a_drive_as_sold_holds_less_than_its_label() {
    let desk = Desk::empty();
    Package::of_sizes(&desk.path("dcp"), "Large", &[494_000_000_000]).unwrap();
    let capacity =
        desk.ok("plan dcp --volume 1x500GB:isdcf").volumes()[0]["capacity"].as_u64().unwrap();
    // mke2fs leaves 494,912,090,112 bytes, of which 1/1024 go to indirect blocks.
    assert!((494_000_000_000..494_428_778_496).contains(&capacity));
    desk.run("plan dcp --volume 500GB:ext3").exits(1).has("asset-too-large");
    desk.run("plan dcp --volume 1TB:fat32")
        .exits(1)
        .says("asset-too-large", &["largest file size"]);
    desk.ok("plan dcp --volume 4TB:isdcf").says("drive-unexpected", &["2 TiB"]);
    for spec in ["0", "0x1TB", "1TB:zfs", "many", "2EB"] {
        desk.refuses(&format!("plan dcp --volume {spec}"), 2, "usage");
    }
}

#[test]
fn standalone_drives_are_written_one_at_a_time_from_a_saved_plan() {
    let desk = two_films();
    let list = desk.sample("films/b", &Sample::new("B", &[1_260_000])).id("pkl.xml");
    desk.ok(&format!("pack films --standalone --volume 1800kB --out whole {FIXED}"));
    desk.ok(&format!("plan films --standalone --volume 1800kB --save plan.json {FIXED}"));
    desk.ok("pack --plan plan.json --only 2 --out set/VOL02");
    desk.ok("pack --plan plan.json --only 1 --out set/VOL01");
    assert_eq!(desk.files("set"), desk.files("whole"));
    desk.ok(&format!("ingest set --out b --select {list}"));
    assert_eq!(desk.assets("b"), desk.assets("films/b"));
}
