//! `--recut`.

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use xtask::screening::elements;

use super::layout::add_dub;
use super::*;
use crate::film::{MASTER, markers, values};
use crate::pki::House;

const IMAGE: &str = "f0f0f0f0-1111-4222-8333-000000000002";

fn reel_lengths(playlist: &str) -> Vec<u64> {
    let length = |reel| elements(reel, "Duration")[0].parse().unwrap();
    values(playlist, "Reel").into_iter().map(length).collect()
}

fn timecode(frame: u64) -> String {
    format!("00:00:{:02}:{:02}", frame / 24, frame % 24)
}

#[test]
fn a_single_reel_is_cut_and_all_that_it_has_follows() {
    let desk = Desk::empty();
    desk.write(&format!("{IMAGE}.png"), crate::film::png("first")).subtitles(&[
        ("00:00:05:00", "00:00:07:00", "<Text>across a cut</Text>"),
        ("00:00:08:00", "00:00:09:00", &format!("<Image>urn:uuid:{IMAGE}</Image>")),
    ]);
    desk.mastered(432, "--subtitle text.xml --end-credits 7s --moving-credits 13s --language en");
    let before = desk.files("dcp");
    let run = desk.goes_in_parts(RECUT).says("recut", &["reel 1 of Film is cut into 3 reels"]);
    assert_eq!((run.volumes().len(), &run.json["optimal"]), (3, &true.into()));
    assert_eq!(run.json["compositions"][0]["hashed"], true);
    assert_eq!(desk.play("set", "Film"), desk.play("dcp", "Film"));
    assert_eq!(desk.play("joined", "Film"), desk.play("dcp", "Film"));
    assert_eq!(desk.files("dcp"), before);
    desk.ok("verify --strict set");
    assert_eq!(desk.ok("inspect --deep joined").rules("warning"), [""; 0]);

    let (old, new) = (desk.document("dcp", "CPL"), desk.document("joined", "CPL"));
    assert_eq!(values(&new, "Id")[0], run.json["compositions"][0]["id"]);
    assert_ne!(values(&new, "Id")[0], values(&old, "Id")[0]);
    let lengths = reel_lengths(&new);
    assert!(lengths.iter().all(|length| (140..150).contains(length)), "{lengths:?}");
    assert_eq!(Vec::from_iter(markers(&new).iter().map(Vec::len)), [1, 1, 2]);
    let metadata = elements(&new, "CompositionMetadataAsset");
    assert_eq!(metadata.len(), 1);
    assert_eq!(values(metadata[0], "IntrinsicDuration"), [lengths[0].to_string()]);
    for kept in
        ["ContentTitleText", "ContentVersion", "meta:MainSoundConfiguration", "r1:InstanceID"]
    {
        assert_eq!(values(&new, kept), values(&old, kept));
    }
    // Every item of the descriptors but the duration and the ids that tie sets together.
    for (kind, sets) in [("picture", &[0x29, 0x5a][..]), ("sound", &[0x48, 0x6b, 0x6c])] {
        let described = |dcp: &str| {
            let track = desk.tracks(dcp, kind).pop().unwrap();
            let mut items = Vec::new();
            for set in sets.iter().flat_map(|&kind| track.sets_of(kind)) {
                let is_own =
                    |label| [0x3002, 0x3c0a].iter().any(|tag| set.tags.get(tag) == Some(label));
                items.extend(
                    set.items.iter().filter(|it| !is_own(it.0)).map(|it| format!("{it:?}")),
                );
            }
            items
        };
        assert_eq!(described("joined"), described("dcp"));
    }
    assert!(desk.text(&format!("plan dcp {RECUT}")).0.contains("It was recut: it has a new CPL"));
}

#[test]
fn a_cut_divides_no_subtitle_where_the_drives_have_room() {
    let desk = Desk::empty();
    for (first, second, cuts, is_said) in
        [((130, 149), (284, 340), [149, 284], false), ((100, 200), (284, 340), [144, 284], true)]
    {
        let times = [first, second].map(|(start, end)| (timecode(start), timecode(end)));
        desk.subtitles(&times.each_ref().map(|(start, end)| (&**start, &**end, "<Text>a</Text>")));
        let run = desk.mastered(432, "--subtitle text.xml").goes_in_parts(RECUT);
        let lengths = reel_lengths(&desk.document("joined", "CPL"));
        assert_eq!([lengths[0], lengths[0] + lengths[1]], cuts);
        assert_eq!(run.all_rules().contains(&"subtitle-at-cut"), is_said);
        assert_eq!(desk.play("set", "Film"), desk.play("dcp", "Film"));
    }
}

#[test]
fn every_cpl_of_a_title_in_parts_is_bv21_like_its_source() {
    let desk = Desk::empty();
    desk.subtitles(&[("00:00:13:00", "00:00:14:00", "<Text>a</Text>")]);
    for (reels, layout, expected) in [
        ("", RECUT, &[&["FFOC 1", "LFOC 143"][..]][..]),
        ("--reel-length 5s", "--volume 4MB --parts", &[&["FFOC 1"], &["LFOC 119"]]),
    ] {
        desk.mastered(432, &format!("--subtitle text.xml --language en {reels}"))
            .ok("verify --bv21 dcp");
        desk.goes_in_parts(layout);
        for roots in ["set", "joined", "--partial set/VOL01"] {
            let run = desk.ok(&format!("verify --bv21 --strict {roots}"));
            assert!(!run.all_rules().iter().any(|it| it.starts_with("marker")), "{roots}");
        }
        let folder = desk.names("set/VOL01")[0].split('/').next().unwrap().to_owned();
        let carrier = desk.document(&format!("set/VOL01/{folder}"), "CPL");
        assert_eq!(markers(&carrier), expected);
        let metadata = elements(&carrier, "CompositionMetadataAsset");
        assert_eq!(
            values(metadata[0], "IntrinsicDuration"),
            [reel_lengths(&carrier)[0].to_string()]
        );
        assert!(values(metadata[0], "meta:FullContentTitleText")[0].contains("DO NOT SCREEN"));
    }
}

#[test]
fn only_a_reel_that_fits_no_drive_is_cut() {
    let desk = Desk::empty();
    desk.mastered(432, "--reel-length 12s");
    let run = desk.goes_in_parts("--volume 4400kB --parts --recut");
    assert_eq!(run.volumes().len(), 2);
    let (old, new) = (desk.cargo("dcp"), desk.cargo("joined"));
    let kept = Vec::from_iter(old.iter().filter(|(name, hash)| new.get(*name) == Some(hash)));
    assert!(kept.len() == 2 && kept.iter().all(|(name, _)| name.starts_with("reel2")));
    assert_eq!(desk.play("set", "Film"), desk.play("dcp", "Film"));
    let run = desk.goes_in_parts("--volume 5MB --parts --recut");
    assert!(run.findings().iter().all(|finding| finding["rule"] != "recut"));
    assert_eq!(desk.cargo("joined"), old);
}

#[test]
fn no_reel_is_under_five_seconds() {
    let desk = Desk::empty();
    // A drive holds seven seconds, so filling each would leave one for the third.
    desk.mastered(360, "").goes_in_parts("--volume 2620kB --parts --recut");
    assert_eq!(reel_lengths(&desk.document("joined", "CPL")), [120; 3]);
    desk.mastered(359, "").remove(&["set"]);
    let run =
        desk.refuses("pack dcp --out set --volume 2620kB --parts --recut", 1, "asset-too-large");
    let smallest = run.says("asset-too-large", &["5 seconds"]).smallest_drive("asset-too-large");
    desk.goes_in_parts(&format!("--volume {smallest} --parts --recut"));
    assert_eq!(reel_lengths(&desk.document("joined", "CPL")).len(), 2);
}

#[test]
fn a_file_size_limit_gives_several_reels_on_one_drive() {
    let desk = Desk::empty();
    desk.one_reel().write("small.toml", "version = 1\n[chunks]\nmax_file_size = '2MB'");
    let run = desk.goes_in_parts("--volume 7MB --parts --recut --profile small.toml");
    assert_eq!((run.volumes().len(), run.paths()[0].len()), (1, 8));
    assert_eq!(desk.play("joined", "Film"), desk.play("dcp", "Film"));
}

#[test]
fn cpls_that_share_a_picture_are_cut_at_the_same_frames() {
    let desk = Desk::empty();
    add_dub(desk.one_reel(), 432);
    let run = desk.goes_in_parts("--volume 4500kB --parts --recut");
    assert_eq!(run.tracks()[1], "2_picture 2_sound 2_sound");
    for title in ["Film", "Dub"] {
        assert_eq!(desk.play("set", title), desk.play("dcp", title));
    }
}

#[test]
fn reels_that_play_the_same_frames_twice_are_cut_too() {
    let desk = Desk::empty();
    desk.one_reel().edit_playlist(|playlist| {
        let reel = format!("<Reel>{}</Reel>", values(&playlist, "Reel")[0]);
        let entries =
            ["MainPicture", "MainSound"].map(|it| format!("<{it}>{}</{it}>", values(&reel, it)[0]));
        let again = entries.concat().replace("<EntryPoint>0", "<EntryPoint>100");
        let again = again.replace("<Duration>432", "<Duration>200");
        let id = id("reel");
        playlist.replace(
            &reel,
            &format!("{reel}<Reel><Id>urn:uuid:{id}</Id><AssetList>{again}</AssetList></Reel>"),
        )
    });
    desk.goes_in_parts("--volume 5MB --parts --recut");
    assert_eq!(desk.play("set", "Film"), desk.play("dcp", "Film"));
}

#[test]
fn a_film_is_cut_on_its_way_from_frames_a_zip_file_or_chunks() {
    let desk = Desk::empty();
    House::new().export(desk.one_reel(), "signer");
    desk.zipped(xtask::zip::DEFLATE).ok("pack dcp --out chunks --volume 1MB --profile chunked");
    for command in [MASTER, "pack film.zip", "pack chunks"] {
        let run = desk.discard(&["set"]).ok(&format!("{command} --out set {RECUT} --sign signer"));
        assert_eq!(run.rules("warning"), [""; 0]);
        let verified = desk.ok("verify --strict set --trust signer/certificate_chain.pem");
        assert_eq!(verified.json["signatures"].as_array().unwrap().len(), 6);
        assert_eq!(run.json["signatures"].as_array().unwrap().len(), 6);
        assert_eq!(desk.play("set", "Film"), desk.play("dcp", "Film"));
    }
}

#[test]
fn the_source_s_hashes_are_checked_before_any_volume_is_finished() {
    let desk = Desk::empty();
    desk.subtitles(&[("00:00:05:00", "00:00:07:00", "<Text>a</Text>")]);
    desk.mastered(432, "--subtitle text.xml").ok(&format!("plan dcp {RECUT} --save plan.json"));
    for kind in ["picture", "sound", "subtitles"] {
        let name = desk.names("dcp").into_iter().find(|name| name.contains(kind)).unwrap();
        desk.discard(&["set"]).damage(&format!("dcp/{name}"));
        for line in [
            format!("pack dcp --out set {RECUT}"),
            "pack --plan plan.json --only 1 --out set/one".into(),
        ] {
            desk.discard(&["set"]).run(&line).exits(1).says("hash-mismatch", &[&name]);
            assert!(!desk.names("").concat().contains("set/VOL01/dcp_part1of3/ASSETMAP"));
            assert!(!desk.path("set/one/dcp_part1of3/ASSETMAP.xml").exists());
        }
        desk.damage(&format!("dcp/{name}"));
    }
}

#[test]
fn an_index_that_is_wrong_stops_the_cut() {
    let desk = Desk::empty();
    let name =
        desk.one_reel().names("dcp").into_iter().find(|name| name.contains("picture")).unwrap();
    let file = format!("dcp/{name}");
    // The last byte of an entry in the middle. The Random Index Pack has 60 bytes.
    let at = desk.path(&file).metadata().unwrap().len() as usize - 60 - 200 * 11 - 1;
    let old = std::fs::read(desk.path(&file)).unwrap()[at];
    let allow = "--allow index-mismatch";
    desk.patch(&file, at, &[old ^ 1]).edit_playlist_with(allow, |it| {
        it.replace(values(&it, "Hash")[0], "").replace("<Hash></Hash>", "")
    });
    desk.run(&format!("pack dcp --out set {RECUT} {allow}"))
        .exits(1)
        .says("reel-uncuttable", &["frame 231", "index"]);
    assert!(!desk.names("set").concat().contains("ASSETMAP"));
}

#[test]
fn what_cannot_be_cut_is_refused_with_the_reason_and_the_smallest_drive() {
    let desk = Desk::empty();
    let refused = |drive: &str, reason: &str| {
        let run = desk.refuses(
            &format!("pack dcp --out set --volume {drive} --parts --recut"),
            1,
            "reel-uncuttable",
        );
        let smallest = run.says("reel-uncuttable", &[reason]).smallest_drive("reel-uncuttable");
        desk.ok(&format!("plan dcp --volume {smallest} --parts --recut"));
    };
    desk.remade(&encrypted());
    refused("1200kB", "is encrypted");
    desk.run("plan dcp --volume 1200kB --parts").says("asset-too-large", &["--recut could not"]);
    desk.remade(&Sample { interop: true, ..Sample::small() });
    refused("1200kB", "is Interop");
    desk.one_reel()
        .edit_playlist(|it| it.replace("</AssetList>", "<x:Seats xmlns:x='urn:x'/></AssetList>"));
    refused("3MB", "<Seats>");
    desk.subtitles(&[("00:00:05:00", "00:00:07:00", "<Text>a</Text>")]);
    desk.mastered(432, "--subtitle text.xml").edit_playlist(|it| {
        it.replace("<MainSubtitle>", "<x:AuxData xmlns:x='urn:x'>")
            .replace("</MainSubtitle>", "</x:AuxData>")
    });
    refused("3MB", "such as Atmos");
    desk.run("plan dcp --volume 3MB --parts").says("asset-too-large", &["--recut could not"]);
    desk.one_reel().rename("dcp", "ov").mkdirs(&["dcp"]).move_into(&["ov"], "dcp");
    desk.ok("master --ov dcp/ov --subtitle text.xml --title Version --out dcp/vf");
    refused("4MB", "version file (VF)");
}

#[test]
fn recut_is_advised_just_where_it_would_do() {
    let desk = Desk::empty();
    let agree = |drive: &str, is_advised: bool| {
        let line = format!("plan dcp --volume {drive}");
        assert_eq!(desk.run(&format!("{line} --parts --recut")).code == 0, is_advised);
        for options in ["", "--parts"] {
            let said = desk.run(&format!("{line} {options}")).exits(1).json["findings"].to_string();
            assert_eq!(
                said.contains("with --recut") || said.contains("--parts --recut"),
                is_advised,
                "{said}"
            );
        }
    };
    desk.one_reel();
    agree("1MB", false);
    agree("4MB", true);
    desk.edit_playlist(|it| it.replace("</AssetList>", "<x:Seats xmlns:x='urn:x'/></AssetList>"));
    agree("4MB", false);
    desk.run("plan dcp --volume 4MB --parts")
        .says("asset-too-large", &["--recut could not", "<Seats>"]);
    desk.remade(&encrypted());
    agree("1200kB", false);
}

proptest! {
    #![proptest_config(Config { cases: 24, rng_seed: RngSeed::Fixed(429), failure_persistence: None, max_shrink_iters: 8, ..Config::default() })]

    #[test]
    fn the_parts_play_exactly_the_frames_and_samples_of_the_source(
        frames in 300..700_u64,
        reel_seconds in 6..30_u64,
        noise in 0..6_000_u64,
        is_stereoscopic: bool,
        handles in (0..20_u64, 0..20_u64),
        events in proptest::collection::vec((0..290_u64, 1..200_u64), 1..5),
        drive_seconds in proptest::collection::vec(11..15_u64, 1..3),
    ) {
        let desk = Desk::empty();
        desk.frames("frames", Frames { noise, ..Frames::FLAT }, frames).wave("mix.wav", Wave::new(2, frames));
        let events = Vec::from_iter(events.iter().map(|(start, length)| {
            (timecode(*start), timecode(frames.min(start + length)), format!("<Text>at {start}</Text>"))
        }));
        desk.subtitles(&Vec::from_iter(events.iter().map(|(a, b, c)| (&**a, &**b, &**c))));
        let mut options = format!("--subtitle text.xml --reel-length {reel_seconds}s --end-credits 5s");
        if is_stereoscopic {
            desk.frames("right", Frames { noise, seed: 2, ..Frames::FLAT }, frames);
            options += " --right right";
        }
        desk.ok(&format!("{MASTER} --out dcp {options}"));
        // The first reel plays only some of its files' frames.
        let (first, (head, tail)) = (reel_lengths(&desk.document("dcp", "CPL"))[0], handles);
        desk.edit_playlist(|playlist| {
            let reel = values(&playlist, "Reel")[0];
            let trimmed = reel.replace("<EntryPoint>0<", &format!("<EntryPoint>{head}<"));
            let trimmed = trimmed.replace(&format!("<Duration>{first}<"), &format!("<Duration>{}<", first - head - tail));
            playlist.replace(reel, &trimmed)
        });

        let second = 24 * (12_000 + (noise + 500) * (1 + u64::from(is_stereoscopic)));
        let shelf = String::from_iter(drive_seconds.iter().map(|it| format!("--volume {} ", it * second)));
        let run = desk.goes_in_parts(&format!("{shelf} --parts --recut"));
        let source = desk.play("dcp", "Film");
        prop_assert_eq!(source.picture.len() as u64, frames - head - tail);
        prop_assert_eq!(source.sound.len(), source.picture.len());
        prop_assert!(desk.play("set", "Film") == source);
        let server = desk.server("set");
        let (old, new) = (reel_lengths(&desk.document("dcp", "CPL")), reel_lengths(server.playlist("Film").unwrap()));
        prop_assert!(new.iter().all(|length| *length >= 120 || old.contains(length)), "{:?}", new);
        prop_assert!(run.volumes().len() as u64 <= run.json["lower_bound"].as_u64().unwrap() + 1);
    }
}
