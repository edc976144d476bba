//! Faults of a composition as a whole.

use crate::film::Frames;
use crate::pki::{House, rewrite_list};
use crate::rules::Trigger;
use crate::support::*;

const TITLE: &str = "Film_FTR-1_F_EN-XX_DE_20_2K_STU_20240102_FAC_SMPTE_OV";
const METADATA: &str = "<m:CompositionMetadataAsset xmlns:m='http://www.smpte-ra.org/schemas/429-16/2014/CPL-Metadata'>\
    <Id>urn:uuid:aaaaaaaa-0000-4000-8000-000000000000</Id><EditRate>24 1</EditRate><IntrinsicDuration>24</IntrinsicDuration>\
    <m:FullContentTitleText>Film</m:FullContentTitleText><m:ReleaseTerritory>DE</m:ReleaseTerritory><m:VersionNumber>1</m:VersionNumber>\
    <m:Luminance units='foot-lambert'>14</m:Luminance>\
    <m:MainSoundConfiguration>51/L,R</m:MainSoundConfiguration><m:MainSoundSampleRate>48000 1</m:MainSoundSampleRate>\
    <m:MainPictureStoredArea><m:Width>1998</m:Width><m:Height>1080</m:Height></m:MainPictureStoredArea>\
    <m:MainPictureActiveArea><m:Width>1920</m:Width><m:Height>1080</m:Height></m:MainPictureActiveArea>\
    <m:ExtensionMetadataList><m:ExtensionMetadata scope='http://isdcf.com/ns/cplmd/app'><m:Name>Application</m:Name>\
    <m:PropertyList><m:Property><m:Name>DCP Constraints Profile</m:Name><m:Value>SMPTE-RDD-52:2020-Bv2.1</m:Value></m:Property></m:PropertyList>\
    </m:ExtensionMetadata></m:ExtensionMetadataList></m:CompositionMetadataAsset>";

/// A regular expression, and what takes the place of each match in the CPL.
type Edit<'a> = (&'a str, &'a str);

fn markers(reel: u8, labels: &[(&str, u8)]) -> String {
    let marker = |(label, at): &(&str, u8)| {
        format!("<Marker><Label>{label}</Label><Offset>{at}</Offset></Marker>")
    };
    format!(
        "<MainMarkers><Id>urn:uuid:bbbbbbbb-0000-4000-8000-00000000000{reel}</Id><EditRate>24 1</EditRate>\
        <IntrinsicDuration>24</IntrinsicDuration><MarkerList>{}</MarkerList></MainMarkers>",
        String::from_iter(labels.iter().map(marker))
    )
}

fn two_reels(title: &str) -> Sample {
    Sample { frames: Some(24), title: title.into(), ..Sample::small() }
}

/// Writes the sample with a CPL as Bv2.1 wants it, but for these edits.
fn feature<'a>(desk: &'a Desk, sample: &Sample, edits: &[Edit]) -> &'a Desk {
    desk.made_with(sample, |desk| {
        let first = markers(1, &[("FFOC", 1)]);
        let last = markers(2, &[("FFEC", 6), ("FFMC", 12), ("LFOC", 23)]);
        desk.edit(
            CPL,
            "<IssueDate>",
            &format!("<AnnotationText>{}</AnnotationText><IssueDate>", sample.title),
        )
        .edit(CPL, ">test<", ">feature<")
        .edit(CPL, "<AssetList>\n", &format!("<AssetList>{first}"))
        .edit(CPL, "<AssetList>\n", &format!("<AssetList>{last}"))
        .edit(CPL, "</AssetList>", &format!("{METADATA}</AssetList>"));
        edits.iter().fold(desk, |desk, (regex, new)| desk.replace(CPL, regex, new))
    })
}

fn verify(desk: &Desk) -> Run {
    desk.run("verify --quick dcp")
}

fn edited(desk: &Desk, edits: &[Edit]) -> Run {
    verify(feature(desk, &two_reels(TITLE), edits))
}

fn retitled(desk: &Desk, old: &str, new: &str) -> Run {
    verify(feature(desk, &two_reels(&TITLE.replace(old, new)), &[]))
}

fn with_namesake(desk: &Desk) -> Run {
    desk.copy("dcp", "other").with_cpl(&[(">test<", ">short<")]).run("verify --quick dcp other")
}

fn with_foreign_id_in_a_name(desk: &Desk) -> Run {
    let name = format!("{}.mxf", id("another"));
    verify(desk.move_sound(&name).edit(MAP, "reel1_sound.mxf", &name))
}

#[rustfmt::skip]
pub const TRIGGERS: &[Trigger] = &[
    ("reel-too-short", 0, |d| edited(d, &[("<Duration>24", "<Duration>23")])),
    ("reel-pictures-differ", 0, |d| edited(d, &[("(?s)(.*)1998 1080", "${1}2048 858")])),
    ("encryption-mixed", 1, |d| edited(d, &[("(?s)(.*)<Hash>", "$1<KeyId>urn:uuid:cccccccc-0000-4000-8000-000000000000</KeyId><Hash>")])),
    ("cpl-picture-mismatch", 0, |d| edited(d, &[("<FrameRate>24", "<FrameRate>48")])),
    ("cpl-id-shared", 0, with_namesake),
    ("cpl-hash-missing", 0, |d| edited(d, &[("<Hash>.*?</Hash>", "")])),
    ("marker-missing", 0, |d| edited(d, &[("FFOC", "FFTC")])),
    ("marker-misplaced", 0, |d| edited(d, &[("<Offset>23", "<Offset>22")])),
    ("annotation-differs", 0, |d| edited(d, &[("<AnnotationText>", "${0}Other")])),
    ("text-blank", 0, |d| edited(d, &[("<LabelText>1", "<LabelText> ")])),
    ("content-kind-unknown", 0, |d| edited(d, &[(">feature<", ">movie<")])),
    ("uuid-invalid", 0, |d| edited(d, &[("aaaaaaaa-0000-4000", "aaaaaaaa-0000-0000")])),
    ("file-name-misleading", 0, with_foreign_id_in_a_name),
    ("language-unknown", 0, |d| edited(d, &[("</MainSound>", "<Language>english</Language>$0")])),
    ("title-form", 0, |d| retitled(d, "_STU", "")),
    ("title-mismatch", 0, |d| retitled(d, "2K", "4K")),
    ("bv21-interop", 0, |d| verify(d.remade(&interop()))),
    ("bv21-markers", 0, |d| edited(d, &[("FFMC", "LFEC")])),
    ("bv21-metadata", 0, |d| edited(d, &[("Bv2.1", "Bv2.0")])),
    ("bv21-annotation", 0, |d| edited(d, &[("<AnnotationText>.*?</AnnotationText>", "")])),
    ("certificate-unusual", 0, |d| verify(House::valid(["200101", "400101"]).delivers(d, &Sample::small()))),
];

/// The findings of the rules above and of the schema, each as "severity rule: message".
fn faults(run: &Run) -> Vec<String> {
    let mut faults = Vec::new();
    for finding in run.findings() {
        let [severity, rule, message] =
            ["severity", "rule", "message"].map(|it| finding[it].as_str().unwrap());
        if rule == "cpl-schema" || TRIGGERS.iter().any(|(own, ..)| *own == rule) {
            faults.push(format!("{severity} {rule}: {message}"));
        }
    }
    faults
}

#[track_caller]
fn assert_only_fault(run: &Run, start: &str, words: &str) {
    let faults = faults(run);
    let is_it = faults.len() == 1 && faults[0].starts_with(start) && faults[0].contains(words);
    assert!(is_it, "{start} {words}: {faults:#?}");
}

#[test]
fn what_other_makers_may_write_is_no_fault() {
    let desk = Desk::empty();
    for edit in [
        ("1998 1080", "185 100"),
        ("1998 1080", "1920 1080"),
        ("<ContentKind>feature", "<ContentKind scope='urn:x:kinds'>episode"),
        ("<m:ReleaseTerritory>DE", "<m:ReleaseTerritory scope='urn:x:markets'>DACH"),
        (
            "</MarkerList>",
            "<Marker><Label scope='urn:x:cues'>CUE</Label><Offset>2</Offset></Marker>$0",
        ),
        ("</m:CompositionMetadataAsset>", "<x:Own xmlns:x='urn:x'/>$0"),
        ("</MainSound>", "<Language>en-GB</Language>$0"),
    ] {
        assert_eq!(faults(&edited(&desk, &[edit])), [""; 0], "{edit:?}");
    }
}

#[test]
#[rustfmt::skip]
fn a_fault_of_a_cpl_is_said_once_and_has_its_weight() {
    let desk = Desk::empty();
    for (edit, start, words) in [
        (("<FrameRate>24", "<FrameRate>48"), "warning cpl-picture-mismatch", "reels 1 and 2"),
        (("1998 1080", "2048 858"), "warning cpl-picture-mismatch", "2.39"),
        (("<m:Width>1998", "<m:Width>2048"), "warning cpl-picture-mismatch", "stored area 2048x1080"),
        (("<m:Width>1920", "<m:Width>2000"), "warning cpl-picture-mismatch", "larger"),
        (("<m:Width>1920", "<m:Width>1919"), "warning cpl-picture-mismatch", "not even"),
        (("<m:MainSoundSampleRate>.*</m:MainSoundSampleRate>", ""), "warning cpl-schema", "no <MainSoundSampleRate>"),
        (("<m:VersionNumber>", "<m:VersionNumber status='done'>"), "warning cpl-schema", "status"),
        ((" units='foot-lambert'", ""), "warning cpl-schema", "units"),
        (("<m:Luminance", "<m:Colour/>$0"), "warning cpl-schema", "<Colour> does not belong"),
        (("<Offset>1<", "<Offset>0<"), "note marker-misplaced", "FFOC at 0"),
        (("<Offset>6<", "<Offset>13<"), "note marker-misplaced", "FFMC before FFEC"),
        (("<Offset>12<", "<Offset>25<"), "warning marker-misplaced", "FFMC at 25 of 24 in reel 2"),
        (("<Marker><Label>FFOC.*?</Marker>", "$0$0"), "note marker-misplaced", "more than once"),
        (("</MarkerList>", "<Marker><Label>CUE</Label><Offset>2</Offset></Marker>$0"), "note marker-misplaced", "CUE"),
        (("<MarkerList>", "<Duration>24</Duration>$0"), "note bv21-markers", "Duration"),
        (("<m:VersionNumber>.*</m:VersionNumber>", ""), "note bv21-metadata", "VersionNumber"),
        (("<m:ExtensionMetadataList>.*</m:ExtensionMetadataList>", ""), "note bv21-metadata", "does not claim"),
        ((">DE<", ">UK<"), "note language-unknown", "territory"),
        (("Sample issuer", ""), "note text-blank", "Issuer"),
        (("</MainSound>", "<Language>fr</Language>$0"), "note title-mismatch", "in fr"),
    ] {
        assert_only_fault(&edited(&desk, &[edit]), start, words);
    }
}

#[test]
fn each_false_claim_of_a_title_is_named() {
    let desk = Desk::empty();
    for (old, new, severity, words) in [
        ("_F_", "_S_", "warning", "scope"),
        ("FTR-1", "FTR-1-3D", "warning", "is 2D"),
        ("_F_", "_C_", "note", "full container"),
        ("FTR", "TLR", "note", "feature"),
        ("FTR-1", "FTR-1-25", "note", "rate 25"),
        ("FTR-1", "FTR-1-DVis", "note", "Dolby Vision"),
        ("FTR-1", "FTR-1-EC", "note", "EclairColor"),
        ("EN-XX", "EN-DE", "note", "no subtitle track"),
        ("EN-XX", "EN-XX-CCAP", "note", "no closed captions"),
        ("_20_", "_71_", "note", "sound format 71"),
        ("_20_", "_20-IAB_", "note", "immersive"),
        ("20240102", "29990102", "note", "date"),
        ("SMPTE", "IOP", "note", "is SMPTE"),
        ("_OV", "_VF", "note", "no original version"),
    ] {
        assert_only_fault(&retitled(&desk, old, new), &format!("{severity} title-mismatch"), words);
    }
    for (old, new) in
        [("EN-XX", "EN-de"), ("EN-XX", "EN-EN-OCAP"), ("FTR-1", "FTR-2D-24"), ("_F_", "_F-178_")]
    {
        assert_eq!(faults(&retitled(&desk, old, new)), [""; 0], "{new}");
    }
}

#[test]
fn the_end_credits_count_from_the_start_of_the_composition() {
    let desk = Desk::empty();
    let end_credits =
        |edits: &[Edit]| edited(&desk, edits).json["compositions"][0]["end_credits"].clone();
    assert_eq!(end_credits(&[]), "00:00:01:06");
    assert_eq!(end_credits(&[("<MarkerList>", "<EntryPoint>2</EntryPoint>$0")]), "00:00:01:04");
    assert!(end_credits(&[("FFEC", "FFTC")]).is_null());
}

#[test]
fn a_composition_without_sound_may_not_play() {
    let run = edited(&Desk::empty(), &[("<MainSound>.*</MainSound>", "")])
        .says("reel-sound-missing", &["at all"]);
    assert!(
        run.json["compositions"][0]["risks"]
            .as_array()
            .unwrap()
            .contains(&"reel-sound-missing".into())
    );
}

#[test]
fn a_version_file_without_its_original_raises_no_false_alarm() {
    let sample =
        Sample { original: Some("Original".into()), ..two_reels(&TITLE.replace("_OV", "_VF")) };
    let hash = format!("<Hash>{}=</Hash>$0", "A".repeat(27));
    assert_eq!(
        faults(&verify(feature(&Desk::empty(), &sample, &[("<FrameRate>", &hash)]))),
        [""; 0]
    );
}

#[test]
fn reels_of_two_sizes_are_told_by_their_files() {
    let desk = Desk::empty();
    desk.film(24).master("").exits(0);
    desk.rename("out", "flat").frames(
        "frames",
        Frames { width: 2048, height: 858, ..Frames::FLAT },
        24,
    );
    desk.master("").exits(0);
    let scope = desk.document("out", "CPL");
    let reel = &scope[scope.find("<Reel>").unwrap()..scope.find("</ReelList>").unwrap()];
    let both = desk.document("flat", "CPL").replace("</ReelList>", &format!("{reel}</ReelList>"));
    desk.mkdirs(&["loose"])
        .copy_into(&["flat/*.mxf", "out/*.mxf"], "loose")
        .write("loose/cpl.xml", both);
    desk.ok("master loose --out both")
        .says("reel-pictures-differ", &["1998x1080 in reel 1", "2048x858"]);
}

#[test]
fn a_copy_of_a_cpl_is_no_namesake() {
    let desk = Desk::new();
    let run = desk.copy("dcp", "other").run("verify --quick dcp other");
    assert!(!run.rules("warning").contains(&"cpl-id-shared"));
    let run = with_namesake(&Desk::new());
    assert_eq!(run.rules("warning").iter().filter(|it| **it == "cpl-id-shared").count(), 2);
}

#[test]
fn a_pkl_has_its_title_and_no_date_in_the_future() {
    let desk = Desk::empty();
    let with_list = |old: &str, new: &str| {
        verify(rewrite_list(feature(&desk, &two_reels(TITLE), &[]), |list| list.replace(old, new)))
    };
    assert_only_fault(&with_list(TITLE, "Other"), "note bv21-annotation", "\"Other\"");
    let is_about_the_date =
        |it: &serde_json::Value| it["message"].as_str().unwrap().contains("future");
    assert!(with_list("2024-01-02", "2999-01-02").findings().iter().any(is_about_the_date));
}

#[test]
fn master_holds_its_languages_against_the_registry() {
    let desk = Desk::empty();
    desk.film(24)
        .master("--language ger --territory EN")
        .says("language-unknown", &["\"ger\"", "\"EN\""]);
    let run = desk.master("--language de --territory UK --isdcf-name --version-number 25").exits(0);
    assert_eq!(faults(&run), [""; 0]);
}
