//! Subtitles are cut into reels, with their fonts and images.

use super::*;

const IMAGE_ID: &str = "f0f0f0f0-1111-4222-8333-000000000002";
const WITH_TEXT: &str = "--subtitle text.xml --reel-length 5s";
const ONE: [(&str, &str, &str); 1] = [("00:00:04:00", "00:00:04:20", "<Text>Grüße</Text>")];

pub fn reels(desk: &Desk) -> Vec<String> {
    desk.essence("out", "subtitles")
        .into_iter()
        .map(|xml| String::from_utf8(xml).unwrap())
        .collect()
}

/// The attributes of each subtitle.
pub fn timings(xml: &str) -> Vec<&str> {
    xml.split("<Subtitle ").skip(1).map(|rest| rest.split('>').next().unwrap()).collect()
}

fn ten_seconds() -> Desk {
    let desk = Desk::empty();
    desk.film(240).subtitles(&ONE);
    desk
}

#[test]
fn each_reel_is_timed_from_its_own_start() {
    let desk = Desk::empty();
    let styled = "<Text><Font Italic=\"yes\">a &amp;</Font> <Font Italic=\"no\">b</Font></Text>";
    let events =
        [("00:00:04:06", "00:00:07:13", styled), ("00:00:08:00", "00:00:12:00", "<Text>c</Text>")];
    let run = desk.film(432).subtitles(&events).masters("--subtitle text.xml --reel-length 6s");
    let run = run.says("subtitle-at-cut", &["text.xml", "at 00:00:06:00"]);
    assert_eq!(run.of_subtitles().len(), 1);
    desk.ok("verify out").finds_nothing_in_subtitles();
    let reels = reels(&desk);
    assert_eq!(
        Vec::from_iter(reels.iter().map(|xml| timings(xml))),
        [
            vec![
                r#"SpotNumber="1" TimeIn="00:00:04:06" TimeOut="00:00:06:00" FadeDownTime="00:00:00:00""#
            ],
            vec![
                r#"SpotNumber="1" TimeIn="00:00:00:00" TimeOut="00:00:01:13" FadeUpTime="00:00:00:00""#,
                r#"SpotNumber="2" TimeIn="00:00:02:00" TimeOut="00:00:06:00""#,
            ],
            // A reel without subtitles gets a blank one.
            vec![r#"SpotNumber="1" TimeIn="00:00:04:00" TimeOut="00:00:04:15""#],
        ]
    );
    assert!(
        reels[0].contains(styled)
            && reels[1].contains(styled)
            && reels[2].contains("<Text> </Text>")
    );
    let cpl = desk.document("out", "CPL");
    let mut ids = std::collections::HashSet::new();
    for ((number, xml), track) in (1..).zip(&reels).zip(desk.tracks("out", "subtitles")) {
        assert_eq!(values(xml, "ReelNumber"), [number.to_string()]);
        let id = &values(xml, "Id")[0]["urn:uuid:".len()..];
        let stated = track.sets_of(0x64)[0].labelled("0101010c0101151200000000");
        assert_eq!(xtask::mxf::hex(stated), id.replace('-', ""));
        assert!(ids.insert(id) && !cpl.contains(id));
        assert_eq!(track.resources(), [(FONT_ID.replace('-', ""), &font("Sample")[..])]);
    }
    assert_eq!(values(&cpl, "Language"), ["de"; 3]);
}

#[test]
fn any_clock_of_the_same_speed_gives_the_same_frames() {
    let desk = ten_seconds();
    let times = r#"TimeIn="00:00:04:00" TimeOut="00:00:04:20""#;
    for edits in [
        &[
            (">00:00:00:00<", ">10:00:00:00<"),
            (times, r#"TimeIn="10:00:04:00" TimeOut="10:00:04:20""#),
        ][..],
        &[("<StartTime>00:00:00:00</StartTime>", "")],
        &[
            ("<StartTime>00:00:00:00</StartTime>", ""),
            (times, r#"TimeIn="01:00:04:00" TimeOut="01:00:04:20""#),
        ],
        &[("Rate>24<", "Rate>1000<"), ("04:20", "04:833")],
        &[("Rate>24<", "Rate>48<"), ("24 1", "48 1"), ("04:20", "04:40")],
    ] {
        desk.subtitles(&ONE);
        for (old, new) in edits {
            desk.edit("text.xml", old, new);
        }
        desk.masters(WITH_TEXT);
        let xml = reels(&desk).remove(0);
        assert_eq!(timings(&xml), [format!("SpotNumber=\"1\" {times}")], "{edits:?}");
        assert_eq!(
            [values(&xml, "StartTime"), values(&xml, "TimeCodeRate")],
            [["00:00:00:00"], ["24"]]
        );
        assert!(
            xml.find("<TimeCodeRate>") < xml.find("<StartTime>")
                && xml.find("<StartTime>") < xml.find("<LoadFont")
        );
    }
}

#[test]
fn any_encoding_comes_out_as_utf_8() {
    let desk = ten_seconds();
    let text = subtitles(&ONE).replace('\n', "\r\n");
    let wide = "\u{feff}".encode_utf16().chain(text.encode_utf16()).flat_map(u16::to_le_bytes);
    let latin = text.replace("UTF-8", "ISO-8859-1");
    for bytes in [
        wide.collect(),
        latin.chars().map(|c| c as u8).collect(),
        Vec::from(format!("\u{feff}{text}")),
    ] {
        desk.write("text.xml", bytes).masters(WITH_TEXT);
        let xml = reels(&desk).remove(0);
        assert!(
            xml.starts_with("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n")
                && xml.contains("Grüße")
        );
    }
}

#[test]
fn each_reel_has_just_its_own_images() {
    let desk = Desk::empty();
    let by_id = format!("<Image>urn:uuid:{}</Image>", IMAGE_ID.to_uppercase());
    let events = [
        ("00:00:04:00", "00:00:04:20", &*by_id),
        ("00:00:06:00", "00:00:07:00", "<Image>png\\2.png</Image>"),
    ];
    let font = format!("<LoadFont ID=\"main\">urn:uuid:{FONT_ID}</LoadFont>");
    desk.film(360).subtitles(&events).edit("text.xml", &font, "").mkdirs(&["png"]);
    let second = png("second");
    desk.write(&format!("png/{IMAGE_ID}.png"), png("first"))
        .write("png/2.png", &second)
        .masters(WITH_TEXT);
    let tracks = desk.tracks("out", "subtitles");
    assert_eq!(tracks[0].resources(), [(IMAGE_ID.replace('-', ""), &png("first")[..])]);
    assert_eq!(tracks[1].resources()[0].1, second);
    assert!(tracks[2].resources()[0].1.starts_with(b"\x89PNG"));
    for (track, xml) in tracks.iter().zip(reels(&desk)) {
        let used = values(&xml, "Image")[0].replace("urn:uuid:", "").replace('-', "");
        assert_eq!(Vec::from_iter(track.resources().into_iter().map(|(id, _)| id)), [used]);
    }
    desk.ok("inspect --deep out").finds_nothing_in_subtitles();
}

#[test]
fn a_reel_holds_as_many_images_as_its_header_can_list() {
    let desk = ten_seconds();
    desk.mkdirs(&["png"]);
    let ids = Vec::from_iter((0..4_095).map(uuid::Uuid::from_u128));
    let images = Vec::from_iter(ids.iter().map(|id| format!("<Image>urn:uuid:{id}</Image>")));
    for id in ids {
        desk.write(&format!("png/{id}.png"), png("first"));
    }
    let events = Vec::from_iter(images.iter().map(|image| (ONE[0].0, ONE[0].1, &**image)));
    // The font counts too.
    desk.subtitles(&events).refuses_film(
        WITH_TEXT,
        "subtitle-invalid",
        &["reel 1", "--reel-length"],
    );
    desk.subtitles(&events[1..]).masters(WITH_TEXT);
    assert_eq!(desk.tracks("out", "subtitles")[0].resources().len(), 4_095);
}

#[test]
fn subtitles_that_would_not_show_as_meant_are_refused() {
    let desk = ten_seconds();
    for (old, new, words) in [
        ("24 1", "25 1", "EditRate"),
        ("\"00:00:04:00\"", "\"00:00:04:24\"", "no time"),
        ("04:20", "04:00", "no time"),
        (">00:00:00:00<", ">01:00:00:00<", "before its StartTime"),
        (
            "\"00:00:04:00\" TimeOut=\"00:00:04",
            "\"01:00:04:00\" TimeOut=\"01:00:04",
            "the picture ends",
        ),
        ("</SubtitleReel>", "", "cannot be read"),
        ("428-7/2010", "other", "428-7"),
        ("<?xml", "Subtitles", "neither XML nor SRT"),
    ] {
        desk.subtitles(&ONE).edit("text.xml", old, new);
        desk.refuses_film(WITH_TEXT, "subtitle-invalid", &["text.xml", words]);
    }
    desk.subtitles(&[]).refuses_film(WITH_TEXT, "subtitle-invalid", &["no subtitle"]);
    desk.subtitles(&ONE).write(&format!("{FONT_ID}.ttf"), "<html>");
    desk.refuses_film(WITH_TEXT, "subtitle-invalid", &[FONT_ID, "TrueType"]);
    let allowed = desk.master(&format!("{WITH_TEXT} --allow subtitle-invalid")).exits(0);
    assert_eq!(
        (allowed.rules("warning"), allowed.states()),
        (vec!["subtitle-invalid"], vec!["cannot-play"])
    );
    desk.remove(&["*.ttf"]);
    for options in ["", "--allow subtitle-resource-missing"] {
        desk.refuses_film(
            &format!("{WITH_TEXT} {options}"),
            "subtitle-resource-missing",
            &[FONT_ID],
        );
    }
}

#[test]
fn what_had_to_be_presumed_is_said() {
    let desk = ten_seconds();
    desk.rename("*.ttf", "Arial.ttf").masters(WITH_TEXT).says("subtitle-adjusted", &["Arial.ttf"]);
    desk.subtitles(&[("00:00:09:00", "00:00:11:00", "<Text>a</Text>")]);
    desk.masters(WITH_TEXT).says("subtitle-adjusted", &["outlast"]);
    assert!(reels(&desk)[1].contains(r#"TimeIn="00:00:04:00" TimeOut="00:00:05:00""#));
    desk.subtitles(&ONE).edit("text.xml", "<Font ID=\"main", "<Font ID=\"other");
    desk.masters(WITH_TEXT).says("subtitle-adjusted", &["unloaded font \"other\""]);
    desk.subtitles(&ONE).edit("text.xml", ">de<", ">German<");
    desk.masters(WITH_TEXT).says("subtitle-adjusted", &["\"German\"", "taken as de"]);
    desk.edit("text.xml", ">German<", ">Original<");
    desk.masters(WITH_TEXT).says("bv21-departure", &["--subtitle-language"]);
    desk.masters(&format!("{WITH_TEXT} --subtitle-language de-AT")).finds_nothing_in_subtitles();
    assert_eq!(values(&reels(&desk)[1], "Language"), ["de-AT"]);
}

#[test]
fn a_fault_is_said_once_of_the_given_file_and_by_the_films_time() {
    let desk = ten_seconds();
    let long = format!("<Text>{}</Text>", "ü".repeat(53));
    let line = |at| format!("<Text Vposition=\"{at}\">の</Text>");
    let tall = String::from_iter([10, 20, 30, 40].map(line));
    desk.subtitles(&[
        ("00:00:03:23", "00:00:04:13", &long),
        ("00:00:04:14", "00:00:06:00", &tall),
        ("00:00:07:00", "00:00:08:00", "<Text Valign=\"below\">の</Text>"),
    ]);
    desk.refuses_film(WITH_TEXT, "subtitle-glyph-missing", &["U+306E"]);
    let run = desk.master(&format!("{WITH_TEXT} --allow subtitle-glyph-missing")).exits(0);
    assert_eq!(run.states(), ["complete"]);
    let messages = run.of_subtitles();
    let risks = &run.json["compositions"][0]["risks"];
    assert_eq!(risks, &serde_json::json!(["subtitle-glyph-missing"]));
    let faults = [
        "Valign=\"below\" from subtitle 3 on",
        "at 00:00:04:14 that has characters which its font lacks, 'の' (U+306E) (2 subtitles",
        "at 00:00:03:23 that has a line of over 52",
        "at 00:00:03:23 that comes in the first 4 seconds",
        "at 00:00:03:23 that lasts under 15 frames",
        "at 00:00:04:14 that overlaps another, or follows it within 2 frames",
        "at 00:00:04:14 that puts over 3 lines",
    ];
    assert_eq!(messages.len(), faults.len(), "{messages:#?}");
    for (message, fault) in messages.iter().zip(faults) {
        assert!(message.starts_with("text.xml") && message.contains(fault), "{message}");
    }
}

#[test]
fn a_reel_ends_where_no_subtitle_shows() {
    let desk = Desk::empty();
    desk.film(360);
    for (time_in, time_out, length, reels, is_said) in [
        ("00:00:04:20", "00:00:07:00", "5s", &[116, 124, 120][..], false),
        ("00:00:08:00", "00:00:10:20", "5s", &[120, 140, 100], false),
        ("00:00:08:00", "00:00:12:00", "5s", &[120, 120, 120], true),
        // The blank subtitle of the first reel needs four seconds and fifteen frames.
        ("00:00:04:06", "00:00:05:20", "5s", &[140, 100, 120], false),
        ("00:00:13:00", "00:00:14:00", "3s", &[111, 33, 72, 72, 72], false),
    ] {
        desk.subtitles(&[(time_in, time_out, "<Text>a</Text>")]);
        let run = desk.masters(&format!("--subtitle text.xml --reel-length {length}"));
        assert_eq!(run.json["film"]["reels"], serde_json::json!(reels), "{time_in}");
        assert_eq!(run.all_rules().contains(&"subtitle-at-cut"), is_said, "{time_in}");
        let first = &self::reels(&desk)[0];
        assert!(timings(first)[0].contains("TimeIn=\"00:00:04:"), "{first}");
    }
}

#[test]
fn a_blank_subtitle_that_must_come_early_is_said() {
    let desk = Desk::empty();
    desk.frames("frames/1", Frames::FLAT, 72).frames("frames/2", Frames::FLAT, 72);
    desk.wave("mix.wav", Wave::new(2, 144)).subtitles(&ONE);
    desk.masters("--subtitle text.xml").says("subtitle-at-cut", &["reel 1", "first 4 seconds"]);
}
