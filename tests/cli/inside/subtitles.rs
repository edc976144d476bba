//! Faults in subtitles and captions.

use serde_json::json;
use xtask::sample::resources::font_of;
use xtask::zip::{DEFLATE, Zip};

use crate::film::{FONT_ID, font, png};
use crate::rules::Trigger;
use crate::support::*;

#[rustfmt::skip]
pub const TRIGGERS: &[Trigger] = &[
    ("subtitle-schema", 0, |d| d.interop_with("\"bottom\"", "\"below\"")),
    ("subtitle-font-unloaded", 0, |d| d.interop_with("<Font Id=\"main", "<Font Id=\"other")),
    ("subtitle-glyph-missing", 0, |d| d.interop_with("Hello", "日本")),
    ("subtitle-too-large", 0, |d| d.interop_with_file("font.ttf", &padded_font(700_000))),
    ("subtitle-timing", 0, |d| d.interop_with("TimeOut=\"00:00", "TimeOut=\"00:10")),
    ("subtitle-position", 0, |d| d.interop_with("\"10\"", "\"-10\"")),
    ("subtitle-empty", 0, |d| d.interop_with("Hello", "")),
    ("subtitle-reels-differ", 0, |d| d.with_subtitles().without_first_entry().verify_again()),
    ("subtitle-language", 0, |d| d.interop_with(">en<", ">fr<")),
    ("subtitle-start", 0, |d| d.smpte_with("<StartTime>00:00:00:00</StartTime>", "")),
    ("subtitle-crowded", 0, |d| d.interop_with("Hello", &"a".repeat(80))),
    ("subtitle-form", 0, |d| d.interop_with("<ReelNumber>1", "<ReelNumber>7")),
    ("caption-layout", 0, |d| d.with_subtitles().as_captions().in_xml("Eins", &"a".repeat(33)).verify_again()),
    ("subtitle-unchecked", 0, |d| d.interop_with("<DCSubtitle", "<!DOCTYPE DCSubtitle><DCSubtitle")),
];

const FIRST_REEL: &str = "out/reel1_subtitles_*.mxf";
const PLAYLIST: &str = "out/CPL_*.xml";
const INTEROP_FILE: &str = "dcp/subs1/subtitles.xml";
const IMAGE_ID: &str = "f0f0f0f0-1111-4222-8333-000000000002";
const LINE: &str = r#"<Text Valign="bottom" Vposition="10">Eins</Text>"#;
const TIMES: &str = r#"TimeIn="00:00:04:00" TimeOut="00:00:05:00""#;
/// In the title, it gives an edit of the XML room, so that its packet keeps its length.
const ROOM: usize = 2_000;

fn padded_font(bytes: usize) -> Vec<u8> {
    let mut font = font("Sample");
    font.resize(bytes, 0);
    font
}

fn find(bytes: &[u8], part: &[u8]) -> usize {
    let found = bytes.windows(part.len()).position(|window| window == part);
    found.unwrap_or_else(|| panic!("there is no {}", String::from_utf8_lossy(part)))
}

impl Desk {
    /// Puts a film with nothing wrong in `out`: a reel of 7 seconds with a line and an image, and
    /// one of 2 with a line.
    fn with_subtitles(&self) -> &Self {
        if !self.path("subtitled").exists() {
            let image = format!("<Image>urn:uuid:{IMAGE_ID}</Image>");
            self.film(216).write(&format!("{IMAGE_ID}.png"), png("first")).subtitles(&[
                ("00:00:04:00", "00:00:05:00", LINE),
                ("00:00:05:12", "00:00:06:12", &image),
                ("00:00:07:12", "00:00:08:12", "<Text>Zwei</Text>"),
            ]);
            self.edit("text.xml", "+00:00", "")
                .edit("text.xml", ">Sample<", &format!(">{}<", "#".repeat(ROOM)))
                .masters("--subtitle text.xml --reel-length 7s");
            self.rename("out", "subtitled");
        }
        self.discard(&["out"]).copy("subtitled", "out")
    }

    /// Replaces every `old` in the XML of the first reel.
    fn in_xml(&self, old: &str, new: &str) -> &Self {
        self.rewrite(FIRST_REEL, |mut bytes| {
            let start = find(&bytes, b"<?xml");
            let end = find(&bytes, b"</SubtitleReel>") + "</SubtitleReel>".len();
            let xml = str::from_utf8(&bytes[start..end]).unwrap().replace(old, new);
            let room = xml.matches('#').count();
            let xml = xml.replace(&"#".repeat(room), &"#".repeat(room + (end - start) - xml.len()));
            bytes[start..end].copy_from_slice(xml.as_bytes());
            bytes
        })
    }

    fn in_track_file(&self, old: &[u8], new: &[u8]) -> &Self {
        self.rewrite(FIRST_REEL, |mut bytes| {
            let at = find(&bytes, old);
            bytes[at..][..new.len()].copy_from_slice(new);
            bytes
        })
    }

    fn first_reel_name(&self) -> String {
        self.names("out").into_iter().find(|name| name.starts_with("reel1_subtitles")).unwrap()
    }

    fn without_first_entry(&self) -> &Self {
        self.replace(PLAYLIST, "(?s)^(.*?)<MainSubtitle>.*?</MainSubtitle>", "$1")
    }

    fn as_captions(&self) -> &Self {
        let namespace = "http://www.smpte-ra.org/schemas/429-12/2008/TT";
        self.replace(
            PLAYLIST,
            "<MainSubtitle>",
            &format!("<tt:ClosedCaption xmlns:tt='{namespace}'>"),
        )
        .replace(PLAYLIST, "</MainSubtitle>", "</tt:ClosedCaption>")
    }

    fn smpte_with(&self, old: &str, new: &str) -> Run {
        self.with_subtitles().in_xml(old, new).verify_again()
    }

    fn interop_with(&self, old: &str, new: &str) -> Run {
        self.made_with(&interop(), |d| {
            d.edit(INTEROP_FILE, old, new).remove_elements("dcp/cpl.xml", "Hash")
        })
        .run("verify dcp")
    }

    fn interop_with_file(&self, name: &str, bytes: &[u8]) -> Run {
        self.made_with(&interop(), |d| d.write(&format!("dcp/subs1/{name}"), bytes))
            .run("verify dcp")
    }
}

impl Run {
    /// The messages that name a subtitle file, or have a rule of subtitles.
    pub(crate) fn of_subtitles(&self) -> Vec<&str> {
        let mut messages = Vec::new();
        for finding in self.findings() {
            let message = finding["message"].as_str().unwrap();
            if finding["rule"].as_str().unwrap().contains("subtitle")
                || ["_subtitles_", "text.xml"].iter().any(|name| message.contains(name))
            {
                messages.push(message);
            }
        }
        messages
    }

    #[track_caller]
    pub(crate) fn finds_nothing_in_subtitles(&self) {
        assert_eq!(self.of_subtitles(), [""; 0]);
    }

    fn subtitle_tracks(&self) -> &serde_json::Value {
        &self.json["compositions"][0]["subtitles"]
    }
}

#[test]
fn good_subtitles_are_counted_and_have_no_finding() {
    let desk = Desk::empty();
    let run = desk.with_subtitles().ok("verify out --strict --bv21");
    run.finds_nothing_in_subtitles();
    assert_eq!(run.subtitle_tracks(), &json!([{"kind": "subtitle", "language": "de", "count": 3}]));
    let unread = json!([{"kind": "subtitle", "language": "de", "count": null}]);
    assert_eq!(desk.ok("verify out --hashes-only").subtitle_tracks(), &unread);

    let run = desk.remade(&interop()).ok("verify dcp --strict");
    run.finds_nothing_in_subtitles();
    assert_eq!(run.subtitle_tracks(), &json!([{"kind": "subtitle", "language": "en", "count": 6}]));
}

#[test]
fn each_fault_in_smpte_xml_has_one_finding_of_its_weight() {
    let desk = Desk::empty();
    let lines = |count: usize, step: usize| {
        let line = |at| format!("<Text Valign='top' Vposition='{}'>{at}</Text>", 10 + step * at);
        String::from_iter((0..count).map(line))
    };
    let load = format!("<LoadFont ID=\"main\">urn:uuid:{FONT_ID}</LoadFont>");
    let fading = format!("{TIMES} FadeUpTime=\"00:00:01:01\"");
    #[rustfmt::skip]
    let faults: [(&str, &str, &str, &str, &str); _] = [
        ("</SubtitleList>", "</List>", "error", "subtitle-invalid", "line "),
        ("<?xml", " <?xml", "error", "subtitle-invalid", "not well-formed"),
        ("2</Image>", "9</Image>", "error", "subtitle-resource-missing", "000000000009"),
        ("428-7/2010", "428-7/2011", "warning", "subtitle-schema", "namespace"),
        ("<SubtitleList>", "<SubtitleList xmlns=''>", "warning", "subtitle-schema", "outside the namespace"),
        ("<EditRate>24 1</EditRate>", "", "warning", "subtitle-schema", "no <EditRate>"),
        ("<SubtitleList>", "<AnnotationText/><SubtitleList>", "warning", "subtitle-schema", "out of order"),
        ("Eins", "<b>Eins</b>", "warning", "subtitle-schema", "at 00:00:04:00 <b> does not belong"),
        ("Vposition", "VPosition", "warning", "subtitle-schema", "\"VPosition\""),
        ("Vposition", "Zposition='1' Vposition", "warning", "subtitle-schema", "\"Zposition\""),
        ("Size=\"42\"", "Color=\"white\"", "warning", "subtitle-schema", "hexadecimal"),
        ("00:00:05:00", "00:00:04:24", "warning", "subtitle-schema", "TimeOut"),
        (&load, "", "warning", "subtitle-font-unloaded", "\"main\""),
        ("Eins", "<Font ID='other'>Eins</Font>", "warning", "subtitle-font-unloaded", "\"other\""),
        ("Eins", "<Ruby><Rb>a</Rb><Rt>の</Rt></Ruby>", "warning", "subtitle-glyph-missing", "U+306E"),
        ("00:00:06:12", "00:00:07:01", "warning", "subtitle-timing", "ends at 00:00:07:00"),
        ("00:00:05:00", "00:00:04:00", "warning", "subtitle-timing", "does not end after"),
        (TIMES, &fading, "warning", "subtitle-timing", "fades"),
        ("24 1", "24000 1001", "warning", "subtitle-timing", "EditRate 24000/1001"),
        ("\"10\"", "\"-3\"", "warning", "subtitle-position", "off the screen"),
        ("Valign", "Hposition='51' Valign", "warning", "subtitle-position", "off the screen"),
        (LINE, &lines(2, 0), "warning", "subtitle-position", "over another"),
        (LINE, "", "warning", "subtitle-empty", "neither text nor an image"),
        ("\"10\"", "\"0\"", "note", "subtitle-position", "very edge"),
        ("Eins", "", "note", "subtitle-empty", "empty Text"),
        ("<StartTime>00:00:00:00</StartTime>", "", "note", "subtitle-start", "from zero"),
        ("Eins", &"a".repeat(80), "note", "subtitle-crowded", "79 characters"),
        (LINE, &LINE.repeat(7), "note", "subtitle-crowded", "6 texts"),
        ("00</IssueDate>", "00Z</IssueDate>", "note", "subtitle-form", "zone"),
        ("xmlns=", "xmlns:a='b:c' xmlns=", "note", "subtitle-form", "2 namespaces"),
        ("<ReelNumber>1", "<ReelNumber>2", "note", "subtitle-form", "plays in reel 1"),
        ("<SubtitleReel", "<!DOCTYPE a><SubtitleReel", "note", "subtitle-unchecked", "DOCTYPE"),
        ("<Language>de</Language>", "", "note", "bv21-departure", "no language"),
        (&load, &load.repeat(2), "note", "bv21-departure", "2 fonts"),
        ("00:00:04:00", "00:00:03:23", "note", "bv21-advice", "first 4 seconds"),
        ("00:00:05:00", "00:00:04:14", "note", "bv21-advice", "under 15 frames"),
        ("00:00:05:00", "00:00:05:11", "note", "bv21-advice", "within 2 frames"),
        ("Eins", &"a".repeat(53), "note", "bv21-advice", "52 characters"),
        (LINE, &lines(4, 6), "note", "bv21-advice", "3 lines"),
    ];
    for (old, new, severity, rule, words) in faults {
        let run = desk.smpte_with(old, new).tells(severity, rule, words);
        assert_eq!(run.of_subtitles().len(), 1, "{:#?}", run.of_subtitles());
        let risks = if severity == "warning" { json!([rule]) } else { json!([]) };
        assert_eq!(run.json["compositions"][0]["risks"], risks);
    }
}

#[test]
fn what_the_standards_allow_raises_no_alarm() {
    let desk = Desk::empty();
    let styled = "a<Space Size='0.5'/><Font Italic='yes'>b</Font>\n\u{200f}<HGroup>12</HGroup>";
    let side_by_side = "<Text Halign='left'>a</Text><Text Halign='right'>b</Text>";
    for (old, new) in [
        ("428-7/2010", "428-7/2007"),
        ("Eins", styled),
        ("Eins", " "),
        (LINE, side_by_side),
        (FONT_ID, &FONT_ID.to_uppercase()),
        ("00:00:06:12", "00:00:07:00"),
    ] {
        desk.smpte_with(old, new).finds_nothing_in_subtitles();
    }
    desk.with_subtitles().in_xml("428-7/2010", "428-7/2014");
    desk.in_xml("Vposition", "Zposition='1' Vposition").verify_again().finds_nothing_in_subtitles();
    for (old, new) in [
        ("TimeIn=\"00:00:00:000", "TimeIn=\"00:00:00.01"),
        ("FadeUpTime=\"0", "FadeUpTime=\"00:00:00:020"),
        ("Size=\"42\"", "Spacing=\"-0.1em\" Underlined=\"no\""),
        ("Hello", "<Font><Font Italic=\"yes\">Hello</Font></Font>"),
    ] {
        desk.interop_with(old, new).finds_nothing_in_subtitles();
    }
}

#[test]
fn times_count_from_the_start_time() {
    let desk = Desk::empty();
    let run =
        desk.smpte_with("\"00:00:", "\"01:00:").tells("warning", "subtitle-timing", "(2 subtitles");
    assert_eq!(run.subtitle_tracks()[0]["count"], 1);
    let run = desk
        .with_subtitles()
        .in_xml("\"00:00:", "\"01:00:")
        .in_xml(">00:00:00:00<", ">01:00:00:00<")
        .verify_again();
    assert_eq!(run.tells("note", "subtitle-start", "01:00:00:00").of_subtitles().len(), 1);
    desk.smpte_with(">00:00:00:00<", ">01:00:00:00<").tells("warning", "subtitle-timing", "before");
}

#[test]
fn interop_is_held_to_the_same_rules() {
    let desk = Desk::empty();
    let load = "<LoadFont Id=\"main\" URI=\"font.ttf\"/>";
    for (old, new, severity, rule, words) in [
        ("</DCSubtitle>", "", "error", "subtitle-invalid", "cannot be read"),
        ("VAlign", "Valign", "warning", "subtitle-schema", "\"Valign\""),
        (" Version=\"1.0\"", "", "warning", "subtitle-schema", "no Version"),
        ("00:00:00:000", "00:00:00:250", "warning", "subtitle-schema", "TimeIn"),
        (load, "", "warning", "subtitle-font-unloaded", "\"main\""),
        ("Hello", "Ω", "warning", "subtitle-glyph-missing", "U+03A9"),
        ("FadeUpTime=\"0", "FadeUpTime=\"249", "warning", "subtitle-timing", "fades"),
        ("TimeOut=\"00:00", "TimeOut=\"00:10", "warning", "subtitle-timing", "outlasts"),
        (">en<", ">fr<", "note", "subtitle-language", "\"fr\" in reel 1"),
    ] {
        desk.interop_with(old, new).tells(severity, rule, words);
    }
    desk.made_with(&interop(), |d| {
        d.remove_lines(INTEROP_FILE, "<Subtitle ").remove_elements("dcp/cpl.xml", "Hash")
    });
    desk.run("verify dcp").tells("warning", "subtitle-empty", "has no subtitle");
}

#[test]
fn fonts_and_images_must_be_whole() {
    let desk = Desk::empty();
    let (font, image) = (font("Sample"), png("first"));
    let mut changed = image.clone();
    changed[find(&image, b"IDAT") + 12] ^= 1;
    for (name, bytes, words) in [
        ("font.ttf", &b"<html>"[..], "font.ttf, which is no TrueType"),
        ("font.ttf", &font[..font.len() - 20], "is cut off"),
        ("2.png", b"GIF89a", "2.png, which is no PNG"),
        ("2.png", &image[..image.len() - 20], "is cut off"),
        ("2.png", &changed, "is damaged"),
    ] {
        desk.interop_with_file(name, bytes).exits(1).tells("error", "subtitle-invalid", words);
    }
    let run = desk.interop_with_file("font.ttf", &font_of("Few", "Hel".chars()));
    run.tells("warning", "subtitle-glyph-missing", "'o'");

    let run = desk.with_subtitles().in_track_file(b"IDAT", b"IDAT\0").verify_again();
    run.tells("error", "subtitle-invalid", IMAGE_ID);
    let run = desk.with_subtitles().in_track_file(b"cmap", b"xxxx").verify_again();
    run.tells("error", "subtitle-invalid", FONT_ID);
    desk.ok(&format!("inspect out/{}", desk.first_reel_name())).has("subtitle-invalid");
}

#[test]
fn the_xml_has_the_id_that_its_header_says_and_not_that_of_its_file() {
    let desk = Desk::empty();
    let xml =
        String::from_utf8(desk.with_subtitles().essence("out", "subtitles").remove(0)).unwrap();
    let own = crate::film::values(&xml, "Id")[0];
    let of_file =
        desk.first_reel_name().replace("reel1_subtitles_", "urn:uuid:").replace(".mxf", "");
    desk.smpte_with(own, &of_file).tells("warning", "subtitle-id-mismatch", "the same id");
    let other = format!("urn:uuid:{IMAGE_ID}");
    desk.smpte_with(own, &other).tells("warning", "subtitle-id-mismatch", IMAGE_ID);
}

#[test]
fn a_track_runs_through_all_reels_in_one_language() {
    let desk = Desk::empty();
    let run = desk.with_subtitles().without_first_entry().verify_again();
    run.tells("warning", "subtitle-reels-differ", "subtitles that is not in reel 1");
    desk.smpte_with(">de<", ">fr<")
        .tells("note", "subtitle-language", "its CPL has it as \"de\"")
        .tells("note", "subtitle-language", "\"fr\" in reel 1");
    desk.smpte_with(">de<", ">German<").tells("note", "language-unknown", "German");
    let entry_point = "(?s)(<MainSubtitle>.*?)<EntryPoint>0</EntryPoint>";
    let run = desk.with_subtitles().replace(PLAYLIST, entry_point, "$1").verify_again();
    run.tells("note", "subtitle-start", "no EntryPoint in reels 1 and 2");
}

#[test]
fn closed_captions_have_their_own_limits_and_need_no_glyphs() {
    let desk = Desk::empty();
    let run = desk.with_subtitles().as_captions().verify_again();
    run.finds_nothing_in_subtitles();
    assert_eq!(run.subtitle_tracks()[0]["kind"], "closed-caption");
    let below = LINE.replace("10", "5");
    for (new, rule, words) in [
        (LINE.replace("Eins", &"a".repeat(33)), "caption-layout", "32 characters"),
        (LINE.repeat(4), "caption-layout", "3 lines"),
        (format!("{LINE}<Text>b</Text>"), "caption-layout", "Valign"),
        (format!("{below}{LINE}"), "caption-layout", "from the top"),
        (LINE.replace("Eins", "♪"), "subtitle-glyph-missing", "U+266A"),
    ] {
        let run = desk.with_subtitles().as_captions().in_xml(LINE, &new).verify_again();
        assert_eq!(run.tells("note", rule, words).of_subtitles().len(), 1);
    }
}

#[test]
fn sizes_are_held_against_bv21() {
    let desk = Desk::empty();
    // The font of vertical text is not cut down.
    let events = [("00:00:04:00", "00:00:05:00", "<Text Direction=\"ttb\">a</Text>")];
    let title = format!(">{}<", "#".repeat(256 << 10));
    desk.film(120).subtitles(&events).edit("text.xml", ">Sample<", &title);
    let run =
        desk.write(&format!("{FONT_ID}.ttf"), padded_font(11 << 20)).master("--subtitle text.xml");
    assert_eq!(run.tells("warning", "subtitle-too-large", "10 MiB").rules("warning").len(), 1);
    desk.as_captions().verify_again().tells("warning", "subtitle-too-large", "256 KiB");
    let run = desk.interop_with_file("font.ttf", &padded_font((16 << 20) + 1));
    run.tells("warning", "subtitle-too-large", "640 KiB").tells(
        "note",
        "subtitle-unchecked",
        "font.ttf",
    );
}

#[test]
fn unreadable_subtitles_stop_a_pack_unless_allowed_wherever_they_lie() {
    let desk = Desk::empty();
    desk.smpte_with("</SubtitleList>", "</List>").exits(1);
    desk.refuses("pack out --out copy", 1, "subtitle-invalid");
    assert_eq!(
        desk.ok("pack out --image a.img --allow subtitle-invalid").states(),
        ["cannot-play"]
    );
    desk.write("a.zip", Zip::of(&desk.path("out"), "", DEFLATE).unwrap().to_bytes().unwrap());
    for source in ["out", "a.img", "a.zip"] {
        desk.run(&format!("verify --quick {source}")).exits(1).has("subtitle-invalid");
    }
    desk.ok("verify out --hashes-only");
}

#[test]
fn damage_on_the_way_is_not_blamed_on_the_maker() {
    let desk = Desk::empty();
    desk.with_subtitles().in_xml("</SubtitleList>", "</List>");
    desk.remade(&interop()).patch("dcp/subs1/1.png", 20, b"x");
    for line in ["verify out", "verify --quick out", "verify dcp", "verify --quick dcp"] {
        assert_eq!(desk.run(line).rules("error"), ["hash-mismatch"], "{line}");
    }
}

#[test]
fn a_version_file_has_the_faults_of_its_originals_subtitles_only_beside_it() {
    let desk = Desk::empty();
    desk.smpte_with("Eins", "の");
    desk.ok("master --ov out --sound mix.wav --title Dub --out dub");
    let alone = desk.ok("verify dub");
    alone.finds_nothing_in_subtitles();
    assert_eq!(alone.subtitle_tracks()[0]["count"], json!(null));
    let both = desk.run("verify dub out");
    assert_eq!(both.of_subtitles().len(), 1);
    for composition in both.json["compositions"].as_array().unwrap() {
        assert_eq!(composition["risks"], json!(["subtitle-glyph-missing"]));
    }
}

#[test]
fn parts_get_no_finding_that_their_title_lacks() {
    let desk = Desk::empty();
    let total: usize = desk
        .with_subtitles()
        .names("out")
        .iter()
        .map(|it| desk.bytes(&format!("out/{it}")).len())
        .sum();
    let run = desk.ok(&format!("pack out --out set --parts --recut --volume {}", total * 4 / 5));
    assert!(run.volumes().len() > 1);
    for volume in run.volumes() {
        let root = volume["root"].as_str().unwrap();
        desk.run(&format!("verify {root}")).finds_nothing_in_subtitles();
    }
    desk.ok("verify set").finds_nothing_in_subtitles();
}
