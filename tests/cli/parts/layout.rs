//! Which reels go in which part, and what each part holds.

use serde_json::json;
use xtask::screening::elements;

use super::*;
use crate::film::{MASTER, values};
use crate::pki::{House, Kdm};

#[test]
fn the_first_parts_have_carriers_and_the_last_has_the_title() {
    let desk = Desk::with(&three_reels());
    let run = desk.goes_in_parts(THREE_DRIVES).has("in-parts");
    assert_eq!(run.tracks(), ["1_picture 1_sound", "2_picture 2_sound", "3_picture 3_sound"]);
    assert_eq!(run.json["optimal"], true);
    let part =
        json!([{ "title": "Sample", "part": 2, "of": 3, "set": run.json["id"], "recut": false }]);
    assert_eq!(run.volumes()[1]["parts"], part);
    let titles = ["1 of 3 - DO NOT SCREEN - Sample", "2 of 3 - DO NOT SCREEN - Sample", "Sample"];
    assert_eq!(desk.server("set").titles(), titles);
    assert_eq!(desk.read("set/VOL03/dcp_part3of3/cpl.xml"), desk.read("dcp/cpl.xml"));

    assert_eq!(desk.cargo("joined"), desk.cargo("dcp"));
    // No extra file is on the drive.
    assert_eq!(desk.names("set/VOL02").len(), 6);
    assert_eq!(
        values(&desk.document("set/VOL02/dcp_part2of3", "PKL"), "AnnotationText")[0],
        titles[1]
    );
}

#[test]
fn reels_go_in_order_unless_that_costs_a_drive() {
    let desk = Desk::empty();
    let reels = |sizes: &[u64], drives: &str| {
        let sample = Sample {
            absent: true,
            ..Sample::new("Sample", &Vec::from_iter(sizes.iter().map(|it| it << 20)))
        };
        desk.discard(&["dcp"]).sample("dcp", &sample);
        let run = desk.ok(&format!("plan dcp --parts {drives}"));
        assert_eq!(run.json["optimal"], true);
        let numbers = |tracks: &String| {
            String::from_iter(tracks.split(' ').step_by(2).filter_map(|it| it.get(..1)))
        };
        Vec::from_iter(run.tracks().iter().map(numbers))
    };
    assert_eq!(reels(&[4, 4, 4, 4, 4], "--volume 9MiB"), ["12", "34", "5"]);
    assert_eq!(reels(&[2, 3, 6, 2, 5], "--volume 9MiB"), ["12", "34", "5"]);
    assert_eq!(reels(&[6, 6, 2, 2], "--volume 9MiB").len(), 2);
    // The drives need not be used in the order given.
    assert_eq!(reels(&[5, 5, 3], "--volume 1x4MiB --volume 1x11MiB"), ["12", "3"]);
    assert_eq!(reels(&[3, 3, 3], "--volume 1x4MiB --volume 1x7MiB --volume 1x8MiB"), ["1", "23"]);
}

#[test]
fn capacities_are_exact_with_carriers_and_signatures() {
    let desk = Desk::with(&Sample::new("Sample", &[600_000; 4]));
    House::new().export(&desk, "signer");
    for sign in ["", "--sign signer"] {
        let plan = |size: u64| desk.ok(&format!("plan dcp --parts --volume {size} {sign} {FIXED}"));
        let fullest =
            plan(2_400_000).volumes().iter().filter_map(|it| it["used"].as_u64()).max().unwrap();
        let run = desk.goes_in_parts(&format!("--parts --volume {fullest} {sign} {FIXED}"));
        assert_eq!((run.volumes().len(), &run.json["optimal"]), (2, &json!(true)), "{sign}");
        assert_eq!(plan(fullest - 1).volumes().len(), 3, "{sign}");
        // The proof leaves out the digits of a few numbers, and the MainMarkers of a carrier's last reel.
        let tighter = plan(fullest - 250);
        assert!(tighter.volumes().len() > 2 && tighter.json["optimal"] == true, "{sign}");
    }
}

#[test]
fn dcps_that_fit_stay_whole_beside_the_parts() {
    let desk = Desk::empty();
    desk.sample("dcp/feature", &three_reels());
    desk.sample("dcp/other", &Sample::new("Other", &[900_000; 3]));
    desk.sample("dcp/short", &Sample { interop: true, ..Sample::new("Short", &[180_000]) });
    let run = desk.goes_in_parts("--volume 2700kB --parts");
    assert_eq!(run.volumes().len(), 4);
    assert_eq!(desk.assets("joined/short"), desk.assets("dcp/short"));
    for name in ["feature", "other"] {
        assert_eq!(desk.cargo(&format!("joined/{name}")), desk.cargo(&format!("dcp/{name}")));
    }
    desk.ok(&format!("pack dcp --out whole --volume 4500kB --parts {FIXED}"));
    desk.ok(&format!("pack dcp --out same --volume 4500kB --standalone {FIXED}"));
    assert_eq!(desk.files("whole"), desk.files("same"));
}

#[test]
fn a_dcp_goes_in_parts_if_the_drives_that_hold_it_are_too_few() {
    let desk = Desk::empty();
    desk.sample("dcp/a", &three_reels());
    desk.sample("dcp/b", &Sample::new("Other", &[1_200_000; 3]));
    desk.goes_in_parts("--volume 1x4800kB --volume 3x2100kB --parts");
}

#[test]
fn interop_subtitles_keep_their_fonts_and_images() {
    let desk = Desk::with(&Sample { interop: true, images: Some(2), ..three_reels() });
    let run = desk.goes_in_parts(THREE_DRIVES);
    for (reel, paths) in (1..).zip(run.paths()) {
        let beside = paths.iter().filter(|path| path.contains(&format!("/subs{reel}/")));
        assert_eq!(beside.count(), 4);
    }
    assert!(desk.document("set/VOL01/dcp_part1of3", "CPL").contains("PROTO-ASDCP-CPL"));
    assert_eq!(desk.run("verify set").rules("warning"), desk.run("verify dcp").rules("warning"));
    assert_eq!(desk.cargo("joined"), desk.cargo("dcp"));
}

#[test]
fn a_font_that_all_reels_share_travels_once_with_its_subtitles() {
    let desk = Desk::empty();
    let mut package =
        desk.sample("dcp", &Sample { interop: true, images: Some(0), ..three_reels() });
    desk.remove_elements(CPL, "Hash")
        .replace("dcp/subs[23]/*.xml", "font.ttf", "../subs1/font.ttf")
        .remove(&["dcp/subs[23]/font.ttf"]);
    package.assets.retain(|asset| desk.path("dcp").join(&asset.name).exists());
    for asset in package.assets.clone() {
        package.relist(&asset.name).unwrap();
    }
    let run = desk.goes_in_parts(THREE_DRIVES).says("shared-file-last", &["subs1/font.ttf"]);
    assert_eq!(run.paths()[2].iter().filter(|path| path.contains("/subs")).count(), 4);
    assert_eq!(desk.cargo("joined"), desk.cargo("dcp"));
}

#[test]
fn stereoscopic_picture_and_subtitles_go_in_parts_straight_from_frames() {
    let desk = Desk::empty();
    desk.frames("right", Frames { seed: 2, ..Frames::FLAT }, 72);
    desk.subtitles(&[("00:00:00:12", "00:00:02:12", "<Text>a</Text>")]);
    let options = format!("--right right --subtitle text.xml --reel-length 1s {FIXED}");
    desk.mastered(72, &options).goes_in_parts("--volume 600kB --parts");
    let film = desk.play("dcp", "Film");
    assert_eq!((film.picture.len(), film.subtitles.len()), (72, 48));
    assert_eq!(desk.play("set", "Film"), film);
    let carrier = desk.play("set/VOL02", "2 of 3 - DO NOT SCREEN - Film");
    assert_eq!(
        (&carrier.picture[..], &carrier.sound[..]),
        (&film.picture[24..48], &film.sound[24..48])
    );
    let run = desk.ok(&format!("{MASTER} {options} --out direct --volume 600kB --parts"));
    assert_eq!((run.volumes().len(), run.states()), (3, vec!["complete"]));
    assert_eq!(desk.ok("verify --strict direct").states(), ["complete"; 3]);
    assert_eq!(desk.play("direct", "Film"), film);
}

#[test]
fn a_track_that_we_do_not_know_goes_with_its_reel() {
    let desk = Desk::empty();
    desk.subtitles(&[("00:00:00:00", "00:00:03:00", "<Text>a</Text>")]);
    desk.mastered(72, "--subtitle text.xml --reel-length 1s").edit_playlist(|playlist| {
        let data = "<x:DataType>urn:x:type</x:DataType></x:AuxData>";
        let playlist =
            playlist.replace("<MainSubtitle>", "<x:AuxData>").replace("</MainSubtitle>", data);
        playlist.replace("<ReelList>", "<ReelList xmlns:x='urn:x'>")
    });
    let run = desk.goes_in_parts("--volume 500kB --parts");
    assert_eq!(run.tracks()[1], "2_picture 2_sound 2_subtitles");
    let carrier = desk.document("set/VOL02/dcp_part2of3", "CPL");
    assert!(carrier.contains("<x:AuxData xmlns:x=\"urn:x\">") && carrier.contains("urn:x:type"));
}

/// `dcp` gets a second CPL, `Dub`, with the same pictures and other sound.
pub fn add_dub(desk: &Desk, frames: u64) {
    desk.wave("dub.wav", Wave { first_voice: 7, ..Wave::new(2, frames) });
    desk.ok("master --ov dcp --sound dub.wav --language de --title Dub --out vf");
    desk.mkdirs(&["loose"])
        .move_into(&["dcp/CPL*", "dcp/*.mxf", "vf/CPL*", "vf/*.mxf"], "loose")
        .remove(&["dcp", "vf"]);
    desk.ok("master loose --out dcp");
    desk.remove(&["loose"]);
}

#[test]
fn cpls_that_share_pictures_get_a_carrier_and_a_last_package_each() {
    let desk = Desk::empty();
    add_dub(desk.mastered(72, "--reel-length 1s"), 72);
    let run = desk.goes_in_parts("--volume 1500kB --parts");
    assert_eq!(run.volumes().len(), 2);
    assert_eq!(desk.server("set").titles().len(), 4);
    for title in ["Film", "Dub"] {
        assert_eq!(desk.play("set", title), desk.play("dcp", title));
    }
    assert_eq!(desk.cargo("joined"), desk.cargo("dcp"));
    desk.remove(&["set/VOL02/*_2"])
        .run("verify set")
        .exits(4)
        .says("volume-missing", &["part 2 of 2"]);
}

#[test]
fn dcps_that_list_the_same_pictures_are_one_title() {
    let desk = Desk::empty();
    desk.mastered(72, "--reel-length 1s")
        .wave("dub.wav", Wave { first_voice: 7, ..Wave::new(2, 72) });
    desk.ok("master --ov dcp --sound dub.wav --title Dub --out vf");
    desk.mkdirs(&["loose"])
        .copy_into(&["dcp/*picture*", "vf/CPL*", "vf/*.mxf"], "loose")
        .rename("dcp", "ov")
        .mkdirs(&["dcp"])
        .move_into(&["ov"], "dcp");
    desk.ok("master loose --out dcp/dub");
    desk.goes_in_parts("--volume 900kB --parts");
    assert_eq!(desk.play("set", "Dub"), desk.play("dcp/dub", "Dub"));
    assert_eq!(desk.play("joined", "Film"), desk.play("dcp/ov", "Film"));
}

#[test]
fn reels_that_use_one_file_travel_together() {
    let desk = Desk::empty();
    desk.mastered(96, "--reel-length 1s").edit_playlist(|playlist| {
        let pictures = values(&playlist, "MainPicture");
        playlist.replace(pictures[2], pictures[0])
    });
    let run = desk.goes_in_parts("--volume 850kB --parts");
    assert_eq!(run.tracks(), ["1_picture 1_sound 3_sound", "2_picture 2_sound 4_picture 4_sound"]);
    assert_eq!(desk.play("set", "Film"), desk.play("dcp", "Film"));
}

#[test]
fn one_sound_file_for_all_reels_goes_in_the_last_part() {
    let desk = Desk::empty();
    desk.frames("big", Frames { noise: 40_000, ..Frames::FLAT }, 72).mastered(72, "");
    let sound = values(&desk.document("dcp", "CPL"), "MainSound")[0].to_owned();
    desk.rename("dcp", "whole").ok(
        "master --picture big --sound mix.wav --title Film --kind short --reel-length 1s --out dcp",
    );
    desk.move_into(&["whole/*sound*"], "dcp").edit_playlist(|mut playlist| {
        for (reel, own) in values(&playlist.clone(), "MainSound").into_iter().enumerate() {
            let shared = sound.replace("<EntryPoint>0", &format!("<EntryPoint>{}", 24 * reel));
            playlist = playlist.replace(own, &shared.replace("<Duration>72", "<Duration>24"));
        }
        playlist
    });
    let run = desk.goes_in_parts("--volume 2100kB --parts").has("shared-file-last");
    assert_eq!(run.tracks(), ["1_picture 2_picture", "1_sound 3_picture"]);
    assert_eq!(desk.play("set", "Film"), desk.play("dcp", "Film"));
    assert!(elements(&desk.server("set").playlists[0], "MainSound").is_empty());
}

#[test]
fn encrypted_content_needs_a_signer_and_keeps_its_kdms() {
    let desk = Desk::empty();
    let house = House::new();
    house.export(house.delivers(&desk, &encrypted()), "signer").write("kdm.xml", Kdm::new().text());
    let options = "--volume 2400kB --parts";
    desk.refuses(&format!("pack dcp --out set {options}"), 2, "signer-needed")
        .says("signer-needed", &["--sign", "dcpspan signer new"]);
    let run = desk.goes_in_parts(&format!("{options} --sign signer"));
    assert_eq!((run.rules("warning"), run.states()), (vec![], vec!["needs-kdm"]));
    let verified =
        desk.ok("verify --strict set --kdm kdm.xml --trust signer/certificate_chain.pem");
    assert_eq!(verified.states(), ["complete"; 2]);
    desk.ok("ingest set --out unsigned").says("pkl-unsigned", &["--sign"]);
    assert_eq!(desk.ok("ingest set --out signed --sign signer").rules("warning"), [""; 0]);
    assert_eq!(desk.ok("verify --strict signed --kdm kdm.xml").states(), ["complete"]);
}

#[test]
fn a_signature_that_does_not_travel_is_missed_aloud() {
    let desk = Desk::empty();
    House::new().delivers(&desk, &three_reels());
    desk.goes_in_parts(THREE_DRIVES).says("not-signed", &["pkl.xml", "--sign"]);
}

#[test]
fn a_reel_that_fits_no_drive_is_named_with_the_smallest_drive() {
    let desk = Desk::with(&three_reels());
    let run = desk.refuses("pack dcp --out set --volume 1440kB --parts", 1, "asset-too-large");
    let smallest =
        run.says("asset-too-large", &["reel 1 of Sample"]).smallest_drive("asset-too-large");
    desk.ok(&format!("plan dcp --parts --volume {smallest}"));
    desk.run(&format!("plan dcp --parts --volume {}", smallest - 1)).exits(1);
    desk.refuses("pack dcp --out set --volume 2x1800kB --parts", 1, "no-room")
        .says("no-room", &["one more drive"]);
    desk.refuses("pack dcp --out set --volume 1800kB --recut", 2, "usage");
}

#[test]
fn no_volume_of_a_damaged_source_is_finished() {
    let desk = Desk::with(&three_reels());
    desk.damage("dcp/reel2_sound.mxf");
    desk.run(&format!("pack dcp --out set {THREE_DRIVES}")).exits(1).has("hash-mismatch");
    assert!(!desk.names("set").concat().contains("ASSETMAP"));
}

#[test]
fn long_names_are_shortened_for_validators() {
    let desk = Desk::with(&three_reels());
    let long = format!("{}.mxf", "a".repeat(110));
    desk.rename("dcp/reel1_sound.mxf", &format!("dcp/{long}")).edit(MAP, "reel1_sound.mxf", &long);
    desk.goes_in_parts(THREE_DRIVES).has("renamed");
}

#[test]
fn a_spanned_plan_and_a_comparison_say_what_parts_would_take() {
    let desk = Desk::with(&three_reels());
    desk.ok("plan dcp --volume 2400kB").says("parts-possible", &["--parts would take 3 drives"]);
    desk.ok("plan dcp --volume 2x2400kB").says("parts-possible", &["3 drives (1 more than given)"]);
    desk.ok("plan dcp --volume 1260kB").says("parts-possible", &["larger drives"]);
    let rows = desk.ok("plan dcp --compare 2400kB,1260kB").json["comparison"].clone();
    assert_eq!([&rows[0]["whole"]["drives"], &rows[0]["parts"]["drives"]], [2, 3]);
    assert!(rows[1]["parts"].is_null());
    assert!(desk.text("plan dcp --compare 2400kB --parts").0.contains("3 drives"));
    let estimate = "plan --estimate --runtime 2h --volume 64GB:exfat";
    desk.ok(&format!("{estimate} --profile chunked"))
        .says("parts-possible", &["--parts --recut would take 4"]);
    assert_eq!(desk.ok(&format!("{estimate} --parts --recut")).volumes().len(), 4);
    assert_eq!(desk.ok(&format!("{estimate} --parts --reels 8")).volumes().len(), 4);
}

#[test]
fn label_and_slip_say_what_to_ingest_and_what_to_play() {
    let desk = Desk::with(&three_reels());
    desk.ok(&format!("pack dcp --out set {THREE_DRIVES} --report r.html"));
    let report = desk.read("r.html");
    for (line, count) in [
        (
            "Ingest parts 1, 2 and 3, in this order. This drive has part 2, listed as “2 of 3 - DO NOT SCREEN",
            2,
        ),
        ("This drive has part 3, listed as “Sample”.", 2),
        ("Play “Sample”, which comes with part 3.", 6),
        ("needs no joining", 0),
    ] {
        assert_eq!(report.matches(line).count(), count, "{line}");
    }
}
