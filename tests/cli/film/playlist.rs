//! The new CPL: its markers, metadata, name and signature.

use super::*;
use crate::pki::House;

#[test]
fn a_cpl_has_what_bv21_asks_for() {
    let desk = Desk::empty();
    let options = "--reel-length 2s --language pt-BR --territory br --rating 14 --rating-agency urn:x:agency \
        --studio Studio&Co --facility House --version-number 2 --active-area 1920x1080 --annotation Slip --channels 2";
    assert_eq!(desk.film(72).masters(options).all_rules(), ["frame-too-small"]);
    let (cpl, pkl) = (desk.document("out", "CPL"), desk.document("out", "PKL"));
    for (name, expected) in [
        ("AnnotationText", &["Film"][..]),
        ("ContentTitleText", &["Film"]),
        ("ContentKind", &["short"]),
        ("Agency", &["urn:x:agency"]),
        ("Language", &["pt-BR"; 2]),
        ("Duration", &["48", "48", "24", "24"]),
        ("EntryPoint", &["0"; 4]),
        ("ScreenAspectRatio", &["1998 1080"; 2]),
        ("meta:ReleaseTerritory", &["BR"]),
        ("meta:VersionNumber", &["2"]),
        ("meta:Distributor", &["Studio&amp;Co"]),
        ("meta:Facility", &["House"]),
        ("meta:Width", &["1998", "1920"]),
        ("meta:Value", &["SMPTE-RDD-52:2020-Bv2.1"]),
        ("r1:MCATagSymbol", &["sg51", "chL", "chR"]),
        ("r1:RFC5646SpokenLanguage", &["pt-BR"; 3]),
    ] {
        assert_eq!(values(&cpl, name), expected, "{name}");
    }
    assert_eq!(markers(&cpl), [["FFOC 1"], ["LFOC 23"]]);
    assert_eq!(values(&pkl, "AnnotationText"), ["Film"]);
    assert_eq!(values(&desk.read("out/ASSETMAP.xml"), "AnnotationText"), ["Slip"]);

    let files = desk.files("out");
    let tracks = files.iter().filter(|(name, _)| name.ends_with(".mxf"));
    assert_eq!(values(&cpl, "Hash"), Vec::from_iter(tracks.map(|(_, hash)| hash)));
    let sound = desk.tracks("out", "sound").remove(0);
    let labels = [sound.sets_of(0x6c), sound.sets_of(0x6b)].concat();
    let instances = labels
        .iter()
        .map(|set| uuid::Uuid::from_slice(set.tagged(0x3c0a)).unwrap().urn().to_string());
    assert_eq!(values(&cpl, "r1:InstanceID"), Vec::from_iter(instances));
}

#[test]
fn a_feature_has_its_credit_markers() {
    let desk = Desk::empty();
    desk.film(96);
    let feature = |options: &str| {
        let line = MASTER.replace("short", "feature");
        desk.discard(&["out"])
            .run(&format!("{line} --out out --reel-length 2s --channels 2 {options}"))
    };
    let run = feature("--end-credits 00:00:01:23 --moving-credits 2s").exits(0);
    assert_eq!(run.all_rules(), ["frame-too-small"]);
    assert_eq!(
        markers(&desk.document("out", "CPL")),
        [["FFOC 1", "FFEC 47"], ["FFMC 0", "LFOC 47"]]
    );
    feature("").exits(0).has("credits-unmarked");
    assert_eq!(markers(&desk.document("out", "CPL"))[1], ["FFEC 47", "FFMC 47", "LFOC 47"]);
    for wrong in [
        "--end-credits 00:00:04:00",
        "--end-credits 00:00:01:24",
        "--end-credits 3s --moving-credits 2s",
    ] {
        feature(wrong).exits(2);
    }
}

#[test]
fn the_isdcf_name_says_what_the_package_holds() {
    let desk = Desk::empty();
    desk.film(48).subtitles(&[("00:00:00:00", "00:00:00:20", "<Text>a</Text>")]);
    desk.frames("scope", Frames { width: 4096, height: 1716, ..Frames::FLAT }, 48);
    desk.wave("71.wav", Wave { speakers: Some(0x63f), ..Wave::new(8, 48) });
    desk.wave("x_HI.wav", Wave::new(1, 48)).wave("x_C.wav", Wave::new(1, 24));
    for (title, options, name) in [
        (
            "Die fabelhafte Amélie",
            "--picture frames --sound mix.wav --kind test",
            "DieFabelhafteA_TST-1_F_XX-XX_XX_20_2K_XX_20250101_XX_SMPTE_OV",
        ),
        (
            "Amélie 2",
            "--picture scope --sound 71.wav x_HI.wav --subtitle text.xml --kind feature --language fr-CA \
             --territory US --rating PG-13 --rating-agency urn:x --studio stu --facility FAC --version-number 2",
            "Amelie2_FTR-2_S_FR-DE_US-13_71-HI_4K_STU_20250101_FAC_SMPTE_OV",
        ),
        (
            "Film",
            "--picture frames --right frames --rate 48 --sound x_C.wav --kind short --subtitle-language it \
             --territory GB --active-area 1920x1080",
            "Film_SHR-1-3D-48_F-178_XX-it_UK_10_2K_XX_20250101_XX_SMPTE-3D_OV",
        ),
    ] {
        let mut command = desk
            .discard(&["out"])
            .command(&format!("master --isdcf-name --out out {FIXED} {options}"));
        Run::of(command.args(["--json", "--title", title])).exits(0);
        let cpl = desk.document("out", "CPL");
        assert_eq!(
            [values(&cpl, "ContentTitleText"), values(&cpl, "meta:FullContentTitleText")],
            [[name], [title]]
        );
    }
    desk.refuses_film("--isdcf-name --studio Pictures", "usage", &["--studio", "code"]);
}

#[test]
fn a_film_outside_bv21_does_not_claim_it() {
    let desk = Desk::empty();
    desk.film(30)
        .wave("mix.wav", Wave::new(2, 24))
        .masters("--rate 30")
        .says("bv21-departure", &["30"]);
    assert!(!desk.document("out", "CPL").contains("Bv2.1"));
    desk.film(30).frames("frames", Frames { width: 1920, ..Frames::FLAT }, 30);
    assert_eq!(desk.masters("").says("bv21-departure", &["1920x1080"]).json["film"]["bv21"], false);
    desk.film(30).masters("--issue-date 2999-01-01").says("bv21-departure", &["future"]);
}

#[test]
fn sign_signs_the_cpl_and_the_pkl() {
    let desk = Desk::empty();
    House::new().export(desk.film(24), "s");
    let run = desk.masters("--sign s --channels 2");
    assert_eq!(run.all_rules(), ["certificate-unusual", "frame-too-small"]);
    let verified = desk.ok("verify --strict out --trust s/certificate_chain.pem");
    for (run, is_new) in [(run, true), (verified, false)] {
        let signatures = run.json["signatures"].as_array().unwrap();
        assert_eq!(signatures.len(), 2);
        assert!(signatures.iter().all(|it| it["state"] == "valid" && it["new"] == is_new));
    }
}

#[test]
fn options_that_do_not_go_together_are_wrong_usage() {
    let desk = Desk::new();
    desk.film(24);
    for line in [
        "master --picture frames --title Film --kind short",
        "master --picture frames --sound mix.wav --kind short",
        "master --picture frames --sound mix.wav --title Film",
        "master --picture frames --sound mix.wav --title Film --kind movie",
        "master --sound mix.wav --title Film --kind short",
        "master dcp --title Film",
        "master dcp --reel-length 5s",
        "master --ov dcp --kind short",
        "master --ov dcp --title Film --font mix.wav",
        "master --ov dcp --sound mix.wav --title Film --right frames",
        &format!("{MASTER} --ov-cpl {}", id("cpl.xml")),
        &format!("{MASTER} --vf"),
        &format!("{MASTER} --rate 23.976"),
        &format!("{MASTER} --language German"),
        &format!("{MASTER} --rating 12"),
        &format!("{MASTER} --active-area 2048x858"),
        &MASTER.replace("frames", FIFTH),
    ] {
        desk.refuses(&format!("{line} --out out"), 2, "usage");
    }
}

#[test]
fn a_language_that_is_not_registered_is_warned_of_with_the_likely_one() {
    let desk = Desk::empty();
    let run = desk.film(24).masters("--language jp").says("language-unknown", &["likely ja"]);
    assert_eq!(run.rules("warning"), ["language-unknown"]);
    assert_eq!(run.json["compositions"][0]["risks"], serde_json::json!([]));
    desk.refuses_film("--language Japanese", "usage", &["try ja"]);
}
