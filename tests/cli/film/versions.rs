//! Version files, with new sound or subtitles for an original version.

use super::*;

const VERSION: &str = "master --title Version --out vf";
const DATA_TYPE: &str = "urn:smpte:ul:060e2b34.04010105.0e090604.00000000";

/// An original of two reels in `out`, and new sound in `dub.wav`.
fn original() -> Desk {
    let desk = Desk::empty();
    desk.film(240).subtitles(&[("00:00:04:00", "00:00:06:00", "<Text>a</Text>")]);
    desk.masters("--reel-length 6s --language en --end-credits 7s --territory US --rating R --rating-agency urn:x");
    desk.wave("dub.wav", Wave { first_voice: 7, ..Wave::new(6, 240) });
    desk
}

#[test]
fn new_subtitles_leave_the_rest_to_the_original() {
    let desk = original();
    let run = desk.ok(&format!("{VERSION} --ov out --subtitle text.xml --isdcf-name"));
    assert_eq!(run.states(), ["needs-ov"]);
    assert_eq!(run.json["film"]["reels"], serde_json::json!([144, 96]));
    let (old, new) = (desk.document("out", "CPL"), desk.document("vf", "CPL"));
    for name in
        ["MainPicture", "MainSound", "RatingList", "meta:MainSoundConfiguration", "r1:InstanceID"]
    {
        assert_eq!(values(&new, name), values(&old, name), "{name}");
    }
    assert_eq!(markers(&new), markers(&old));
    let title = values(&new, "ContentTitleText")[0];
    assert!(
        title.starts_with("Version_SHR-1_F_EN-DE_US-R_20_2K") && title.ends_with("_VF"),
        "{title}"
    );
    assert_eq!(
        values(&desk.document("vf", "PKL"), "Type"),
        ["text/xml", "application/mxf", "application/mxf"]
    );
    assert_eq!(desk.ok("verify --strict vf out").states(), ["complete"; 2]);
}

#[test]
fn new_sound_is_cut_at_the_original_s_reels() {
    let desk = original();
    desk.ok(&format!("{VERSION} --ov out --sound dub.wav --language de --territory DE"));
    let tracks = desk.tracks("vf", "sound");
    assert_eq!(Vec::from_iter(tracks.iter().map(|track| track.essence().len())), [144, 96]);
    assert_eq!(tracks[1].essence()[0].value[..3], Wave::sample(7, 288_000));
    let cpl = desk.document("vf", "CPL");
    assert_eq!(values(&cpl, "meta:MainSoundConfiguration"), ["51/L,R,C,LFE,Ls,Rs"]);
    assert_eq!(values(&cpl, "Language"), ["de"; 2]);
    assert!(cpl.contains("<RatingList/>"), "the rating of one territory went to another");
    assert_eq!(desk.ok("verify --strict vf out").states(), ["complete"; 2]);

    desk.remove(&["vf"]).wave("dub.wav", Wave::new(6, 238));
    desk.refuses(&format!("{VERSION} --ov out --sound dub.wav"), 1, "sound-length");
}

#[test]
fn a_version_of_an_original_with_brief_reels_does_not_claim_bv21() {
    let desk = Desk::empty();
    desk.sample("ov", &Sample { frames: Some(4), ..Sample::new("Sample", &[90_000]) });
    desk.wave("dub.wav", Wave::new(2, 4)).ok(&on_the_sample("--sound dub.wav"));
    assert!(!desk.document("vf", "CPL").contains("Bv2.1"));
}

/// The sample in `ov/dcp`, with no hashes in its CPL and with AuxData from `ov/data`.
pub fn with_aux_data(desk: &Desk) -> &Desk {
    let mut package = desk.discard(&["dcp"]).sample("dcp", &Sample::small());
    desk.subtitles(&[("00:00:00:00", "00:00:00:20", "<Text>a</Text>")]);
    desk.ok("master --title Data --out data --ov dcp --subtitle text.xml");
    let id = values(values(&desk.document("data", "CPL"), "MainSubtitle")[0], "Id")[0].to_owned();
    let entry = format!(
        "<x:AuxData><Id>{id}</Id><EditRate>24 1</EditRate><IntrinsicDuration>24</IntrinsicDuration>\
         <x:DataType>{DATA_TYPE}</x:DataType></x:AuxData></AssetList>"
    );
    desk.remove_elements(CPL, "Hash").edit("dcp/cpl.xml", "</AssetList>", &entry);
    desk.edit("dcp/cpl.xml", "<ReelList>", "<ReelList xmlns:x='urn:x'>");
    package.relist("cpl.xml").unwrap();
    desk.mkdirs(&["ov"]).move_into(&["dcp", "data"], "ov").wave("dub.wav", Wave::new(2, 48))
}

pub fn on_the_sample(options: &str) -> String {
    format!("{VERSION} --ov ov --ov-cpl {} {options}", id("cpl.xml"))
}

#[test]
fn another_maker_s_original_is_completed_and_nothing_of_it_is_lost_in_silence() {
    let desk = Desk::empty();
    with_aux_data(&desk)
        .ok(&on_the_sample("--subtitle text.xml"))
        .says("bv21-departure", &["51/L,R"]);
    let cpl = desk.document("vf", "CPL");
    assert_eq!(values(&cpl, "Hash")[0], desk.files("ov/dcp")["reel1_picture.mxf"]);
    assert_eq!(markers(&cpl), [["FFOC 1"], ["LFOC 23"]]);
    let aux_data = cpl.split("<x:AuxData xmlns:x=\"urn:x\">").nth(1).unwrap();
    assert!(aux_data.find("</Duration>") < aux_data.find("<Hash>"));
    assert!(aux_data.find("</Hash>") < aux_data.find(&format!("<x:DataType>{DATA_TYPE}<")));
    assert_eq!(desk.ok("verify --strict vf ov").states(), ["complete"; 3]);

    desk.remove(&["vf"]).ok(&on_the_sample("--sound dub.wav")).has("ov-track-dropped");
    assert!(!desk.document("vf", "CPL").contains("AuxData"));
}

#[test]
fn the_options_of_the_original_may_be_given_again_if_they_agree() {
    let desk = original();
    let again = format!("{MASTER} --ov out --out vf");
    for (options, flag) in [("--rate 25", "--rate"), ("--reel-length 5s", "--reel-length")] {
        desk.refuses(&format!("{again} {options}"), 2, "usage").says("usage", &[flag]);
    }
    desk.refuses(&format!("{again} --right frames"), 1, "ov-unusable");
    desk.ok(&format!("{again} --rate 24 --reel-length 6s")).has("ov-picture-kept");
    assert!(desk.tracks("vf", "picture").is_empty());
    desk.remove(&["vf"]).write("frames/film_000200.j2c", Frames::FLAT.frame_of_size(900));
    desk.refuses(&again, 1, "ov-unusable")
        .says("ov-unusable", &["film_000200.j2c", "no new picture"]);
}

#[test]
fn the_reel_length_may_be_given_again_though_subtitles_have_moved_the_cuts() {
    let desk = original();
    let run = desk.masters("--subtitle text.xml --reel-length 5s");
    assert_eq!(run.json["film"]["reels"], serde_json::json!([144, 96]));
    desk.ok(&format!("{VERSION} --ov out --sound dub.wav --reel-length 5s"));
}

#[test]
fn an_original_that_cannot_serve_is_refused() {
    let desk = original();
    desk.ok("master --title First --out first --ov out --sound dub.wav");
    desk.sample("interop", &interop());
    desk.sample("locked", &encrypted());
    desk.mkdirs(&["both"]).copy_into(&["out", "first"], "both");
    for (original, words) in [
        ("interop", "no SMPTE"),
        ("locked", "encrypted"),
        ("first", "version file itself"),
        ("both", "several"),
    ] {
        let line = format!("{VERSION} --ov {original} --subtitle text.xml");
        desk.refuses(&line, 1, "ov-unusable").says("ov-unusable", &[original, words]);
    }
    desk.refuses(
        "master --title Version --ov out --sound dub.wav --out out/vf",
        3,
        "target-unusable",
    );
    let first = values(&desk.document("first", "CPL"), "Id")[0].to_owned();
    desk.ok(&format!("{VERSION} --ov both --ov-cpl {first} --subtitle text.xml"));
    assert_eq!(desk.ok("verify --strict vf both").states(), ["complete"; 3]);
    desk.remove(&["vf", "out/reel2_picture*"]);
    desk.refuses(&format!("{VERSION} --ov out --sound dub.wav"), 1, "file-missing");
}

#[test]
fn a_version_may_change_nothing_but_the_cpl() {
    let desk = original();
    let run = desk.ok(&format!("{VERSION} --ov out --kind feature --language de"));
    assert_eq!((run.rules("warning"), desk.names("vf").len()), (vec![], 4));
    let cpl = desk.document("vf", "CPL");
    for (name, expected) in [
        ("ContentTitleText", &["Version"][..]),
        ("ContentKind", &["feature"]),
        ("Language", &["de"; 2]),
    ] {
        assert_eq!(values(&cpl, name), expected);
    }
    assert_eq!(desk.ok("verify --strict --bv21 vf out").states(), ["complete"; 2]);
    let server = xtask::screening::Server::with(&[desk.path("out"), desk.path("vf")]).unwrap();
    let [old, new] = ["Film", "Version"].map(|title| server.play(title).unwrap());
    assert!(new.picture == old.picture && new.sound == old.sound);
}

#[test]
fn the_layout_comes_from_the_track_file_where_the_cpl_has_none() {
    let desk = Desk::empty();
    desk.film(24).wave("mix.wav", Wave { speakers: Some(0x63f), ..Wave::new(8, 24) });
    desk.ok(&format!("{MASTER} --out dcp"));
    desk.edit_playlist(|playlist| {
        let name = "meta:CompositionMetadataAsset";
        let (before, rest) = playlist.split_once(&format!("<{name}")).unwrap();
        before.to_owned() + rest.split_once(&format!("</{name}>")).unwrap().1
    });
    assert_eq!(desk.ok(&format!("{VERSION} --ov dcp --isdcf-name")).rules("warning"), [""; 0]);
    let cpl = desk.document("vf", "CPL");
    assert_eq!(
        values(&cpl, "meta:MainSoundConfiguration"),
        ["71/L,R,C,LFE,Lss,Rss,-,-,-,-,Lrs,Rrs"]
    );
    assert!(values(&cpl, "ContentTitleText")[0].contains("_71_"));
}
