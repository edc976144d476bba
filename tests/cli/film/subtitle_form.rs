//! Whatever form subtitles come in, they are written in one.

use super::subtitles::reels;
use super::*;

const DCST: &str = "http://www.smpte-ra.org/schemas/428-7/2010/DCST";

/// The XML that is made of this file, with no blanks between its tags. Our checks find nothing in it.
#[track_caller]
pub fn written(desk: &Desk, options: &str) -> (Run, String) {
    let run = desk.masters(options);
    desk.ok("verify --bv21 out").finds_nothing_in_subtitles();
    let xml = String::from_iter(reels(desk)[0].lines().map(str::trim));
    assert!(xml.contains(&format!("<SubtitleReel xmlns=\"{DCST}\">")), "{xml}");
    assert_eq!(xml.matches("xmlns").count(), 1, "{xml}");
    (run, xml)
}

fn six_seconds() -> Desk {
    let desk = Desk::empty();
    desk.film(144);
    desk
}

#[test]
fn every_spelling_of_a_smpte_file_gives_the_same_document() {
    let desk = six_seconds();
    let line = r#"<Text Valign="bottom" Vposition="10">a</Text>"#;
    let events = [("00:00:04:00", "00:00:05:00", line)];
    let (_, usual) = written(desk.subtitles(&events), "--subtitle text.xml");
    assert!(usual.contains(line) && usual.contains("<IssueDate>2025-01-01T00:00:00<"), "{usual}");
    for edits in [
        &[("SubtitleReel", "s:SubtitleReel"), ("xmlns=", "xmlns:s=")][..],
        &[("<(/?)([A-Z])", "<${1}dcst:$2"), ("xmlns=", "xmlns:xs='urn:x' xmlns:dcst=")],
        &[(" xmlns=\"[^\"]*\"", "")],
        &[("2010", "2007")],
        &[("2010", "2014"), ("<Text ", "<Text Zposition='0.0' ")],
        &[("Valign=\"bottom", "VAlign=\"Bottom"), ("Vposition", "VPosition"), (" ID=", " Id=")],
        &[("</Text>", "</Text><Text/><Text> </Text>")],
        &[("</Font>", "<Subtitle TimeIn='00:00:05:10' TimeOut='00:00:05:20'/></Font>")],
        &[("\" Size=\"42\">", "\"><Font Size='42.0'>"), ("</Font>", "</Font></Font>")],
        &[("\\+00:00", ".250-08:00")],
        &[("<SubtitleList>", "<LoadFont ID='spare'>spare.ttf</LoadFont><SubtitleList>")],
    ] {
        desk.subtitles(&events);
        for (regex, new) in edits {
            desk.replace("text.xml", regex, new);
        }
        let (run, xml) = written(&desk, "--subtitle text.xml");
        assert_eq!((xml, run.rules("warning")), (usual.clone(), vec![]), "{edits:?}");
    }
}

#[test]
fn what_2010_cannot_say_is_named_and_no_text_is_lost() {
    let desk = six_seconds();
    let line = "<LoadVariableZ ID='z'/><Text Zposition='-2'>a <b>b <Font Italic='left'>c<Space/></Font></b></Text>";
    desk.subtitles(&[("00:00:04:00", "00:00:05:00", line)]).edit("text.xml", "2010", "2014");
    let (run, xml) = written(&desk, "--subtitle text.xml");
    run.says("subtitle-adjusted", &["<LoadVariableZ>", "Zposition=\"-2\" from subtitle 1", "<b>"]);
    assert!(xml.contains(r#"<Text>a b <Font Italic="yes">c</Font><Space/></Text>"#), "{xml}");
}

#[test]
fn interop_becomes_smpte() {
    let desk = six_seconds();
    let interop = r#"<DCSubtitle Version="1.1"><SubtitleID>cccccccc-1111-4222-8333-000000000001</SubtitleID>
        <MovieTitle>Titre</MovieTitle><ReelNumber>1</ReelNumber><Language>French</Language>
        <LoadFont Id="F" URI="fonts\arial.ttf"/>
        <Font Id="F" Color="ffff00" Spacing="0.1em" Underlined="no"><Font Italic="yes">
        <Subtitle SpotNumber="2" TimeIn="00:00:05.1" TimeOut="00:00:05.875"><Image VAlign="top" VPosition="5">2.png</Image></Subtitle>
        <Subtitle SpotNumber="1" TimeIn="00:00:04:000" TimeOut="00:00:04:229" FadeUpTime="20" FadeDownTime="00:00:00:000">
        <Text Direction="horizontal" HAlign="center" VAlign="bottom" VPosition="8.5">été</Text>
        </Subtitle></Font></Font></DCSubtitle>"#;
    desk.mkdirs(&["fonts"]).write("fonts/arial.ttf", font("Sample")).write("2.png", png("second"));
    let (run, xml) = written(desk.write("text.xml", interop), "--subtitle text.xml");
    assert_eq!(run.rules("warning"), [""; 0]);
    for expected in [
        "<ContentTitleText>Titre</ContentTitleText><IssueDate>1970-01-01T00:00:00</IssueDate>",
        "<Language>fr</Language>",
        r#"<Font ID="F" Color="FFFFFF00" Spacing="0.1" Underline="no" Italic="yes"><Subtitle SpotNumber="1" TimeIn="00:00:04:00" TimeOut="00:00:04:22" FadeUpTime="00:00:00:02" FadeDownTime="00:00:00:00">"#,
        r#"<Text Direction="ltr" Halign="center" Valign="bottom" Vposition="8.5">été</Text>"#,
        r#"TimeIn="00:00:05:02" TimeOut="00:00:05:21"><Image Valign="top" Vposition="5">urn:uuid:"#,
    ] {
        assert!(xml.contains(expected), "{expected} in {xml}");
    }
    let resources = |desk: &Desk| {
        Vec::from_iter(
            desk.tracks("out", "subtitles")[0].resources().into_iter().map(|it| it.1.to_vec()),
        )
    };
    assert_eq!(resources(&desk), [font("Sample"), png("second")]);
    desk.remove(&["fonts"]).refuses_film(
        "--subtitle text.xml",
        "subtitle-resource-missing",
        &["arial"],
    );
    let (run, _) = written(desk.write("b.otf", font("Other")), "--subtitle text.xml --font b.otf");
    assert_eq!((resources(&desk).remove(0), run.rules("warning")), (font("Other"), vec![]));
}

#[test]
fn a_large_font_is_cut_down_unless_the_script_needs_all_of_it() {
    let desk = six_seconds();
    let large = [font_of("Large", (' '..='ÿ').chain(['ب'])), vec![0; 700 << 10]].concat();
    let options = format!("--subtitle text.xml --font large.ttf {FIXED}");
    let font = |desk: &Desk| desk.tracks("out", "subtitles")[0].resources()[0].1.to_vec();
    desk.write("large.ttf", &large).subtitles(&[("00:00:04:00", "00:00:05:00", "<Text>é</Text>")]);
    written(&desk, &options).0.says("subtitle-adjusted", &["large.ttf", "is cut down"]);
    assert!(font(&desk).len() < 2_000);
    let first = desk.files("out");
    desk.masters(&options);
    assert_eq!(desk.files("out"), first);
    desk.edit("text.xml", "é", "ب").masters(&options).says("subtitle-adjusted", &["not cut down"]);
    assert_eq!(font(&desk), large);
    let post = large.windows(4).position(|tag| tag == b"post").unwrap();
    desk.edit("text.xml", "ب", "a").patch("large.ttf", post, b"posT");
    let run = desk.masters(&options).says("subtitle-adjusted", &["may be damaged"]);
    assert_eq!(run.rules("warning"), ["subtitle-adjusted"]);
}
