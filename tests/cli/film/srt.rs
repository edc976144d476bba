//! SRT files.

use super::subtitle_form::written;
use super::subtitles::timings;
use super::*;

const WITH_SRT: &str = "--subtitle film.de.srt --font font.ttf";
const TIMES: &str = "00:00:04,000 --> 00:00:05,000";

fn with_srt(bytes: impl AsRef<[u8]>) -> Desk {
    let desk = Desk::empty();
    let characters = (' '..='ž').chain('А'..='я');
    desk.film(240).write("font.ttf", font_of("Sample", characters)).write("film.de.srt", bytes);
    desk
}

/// Each Text's attributes and content.
fn lines(xml: &str) -> Vec<&str> {
    xml.split("<Text ").skip(1).map(|rest| rest.split("</Text>").next().unwrap()).collect()
}

#[test]
fn lines_keep_their_styles_and_stand_where_cinemas_expect_them() {
    let desk = with_srt(
        "1\n00:00:04,020 --> 00:00:05,521\nA &amp; <i>b\nc</i> <sighs> 1 < 2 \n\n\
         2\n00:00:06,000 --> 00:00:07,000\n{\\an8}{\\i1}<B>e\u{301}<br/>f\n\n\
         3\n00:00:08,000 --> 00:00:09,000\ng\n",
    );
    let (run, xml) = written(&desk, WITH_SRT);
    assert_eq!(run.rules("warning"), [""; 0]);
    let fades = r#"FadeUpTime="00:00:00:00" FadeDownTime="00:00:00:00""#;
    assert_eq!(
        timings(&xml)[0],
        format!(r#"SpotNumber="1" TimeIn="00:00:04:00" TimeOut="00:00:05:13" {fades}"#)
    );
    assert_eq!(
        lines(&xml),
        [
            r#"Valign="bottom" Vposition="14.5">A &amp; <Font Italic="yes">b</Font>"#,
            r#"Valign="bottom" Vposition="8"><Font Italic="yes">c</Font> &lt;sighs&gt; 1 &lt; 2"#,
            r#"Valign="top" Vposition="10"><Font Italic="yes" Weight="bold">é</Font>"#,
            r#"Valign="top" Vposition="16.5"><Font Italic="yes" Weight="bold">f</Font>"#,
            r#"Valign="bottom" Vposition="8">g"#,
        ]
    );
    assert_eq!([values(&xml, "Language"), values(&xml, "ContentTitleText")], [["de"], ["Film"]]);
}

#[test]
fn one_that_overlaps_another_stands_above_it() {
    let desk = with_srt(format!("2\n00:00:04,500 --> 00:00:06,000\nc\n\n1\n{TIMES}\na\nb\n"));
    assert_eq!(desk.masters(WITH_SRT).rules("warning"), [""; 0]);
    let xml = super::subtitles::reels(&desk).remove(0);
    assert_eq!(lines(&xml)[2], r#"Valign="bottom" Vposition="21">c"#);
}

#[test]
fn what_is_dropped_is_named() {
    let text = format!(
        "Title\n\n7\n{TIMES} X1:1 X2:2\n<font color=\"red\">{{\\pos(1,2)}}a\u{7}\x1b[0m</font>\n"
    );
    let (run, xml) = written(&with_srt(text), WITH_SRT);
    let dropped =
        ["text before", "coordinates from subtitle 7", "<font>", "pos", "control", "terminal"];
    run.says("subtitle-adjusted", &dropped);
    assert_eq!(lines(&xml), [r#"Valign="bottom" Vposition="8">a"#]);
}

#[test]
fn a_code_page_that_is_guessed_is_said_with_a_line() {
    let text = |line: &str| format!("1\r\n{TIMES}\r\n{line}\r\n");
    let wide = |line: &str| Vec::from_iter(text(line).encode_utf16().flat_map(u16::to_be_bytes));
    let widest = |line: &str| {
        Vec::from_iter(
            format!("\u{feff}{}", text(line)).chars().flat_map(|c| u32::from(c).to_le_bytes()),
        )
    };
    let legacy = |line: &[u8]| [text("").trim_end().as_bytes(), b"\r", line].concat();
    for (bytes, language, line, code_page) in [
        (Vec::from(format!("\u{feff}{}", text("Grüße"))), "de", "Grüße", None),
        (wide("Grüße"), "de", "Grüße", None),
        (widest("Grüße"), "de", "Grüße", None),
        (legacy(b"Gr\xfc\xdfe"), "de", "Grüße", Some("windows-1252")),
        (legacy(b"P\xf8\xedli\x9a"), "cs", "Příliš", Some("windows-1250")),
        (legacy(b"\xcf\xf0\xe8\xe2\xe5\xf2"), "ru", "Привет", Some("windows-1251")),
    ] {
        let (run, xml) =
            written(&with_srt(bytes), &format!("{WITH_SRT} --subtitle-language {language}"));
        assert!(xml.contains(&format!(">{line}<")), "{xml}");
        assert_eq!(run.rules("warning").len(), usize::from(code_page.is_some()));
        if let Some(code_page) = code_page {
            run.says("subtitle-adjusted", &["guess", code_page, line]);
        }
    }
}

#[test]
fn times_from_an_editor_s_timeline_count_from_its_hour() {
    let desk = with_srt(format!("1\n{}\na\n", TIMES.replace("00:00:", "01:00:")));
    let (run, xml) = written(&desk, WITH_SRT);
    run.says("subtitle-adjusted", &["count from 01:00:00"]);
    assert!(timings(&xml)[0].contains("TimeIn=\"00:00:04:00\""));
}

#[test]
fn what_cannot_be_shown_is_refused_with_its_cause() {
    for (text, words) in [
        (format!("1\n{TIMES}\na\n\n2\n00:00:06,000 --> 00:00:7x,000\nb\n"), "line 6"),
        ("5\n00:00:05,000 --> 00:00:04,000\na\n".into(), "subtitle 5 shown for no time"),
        ("1\n00:00:15,000 --> 00:00:16,000\na\n".into(), "the picture ends"),
        (format!("WEBVTT\n\n{TIMES}\na\n"), "WebVTT"),
        (String::new(), "neither XML nor SRT"),
    ] {
        with_srt(text).refuses_film(WITH_SRT, "subtitle-invalid", &["film.de.srt", words]);
    }
    let desk = with_srt(format!("1\n{TIMES}\na\n"));
    desk.masters("--subtitle film.de.srt").says("subtitle-adjusted", &["font.ttf is taken"]);
    desk.remove(&["font.ttf"]).refuses_film(
        "--subtitle film.de.srt",
        "subtitle-resource-missing",
        &["--font"],
    );
    desk.write("font.ttf", "no font").refuses_film(WITH_SRT, "subtitle-invalid", &["TrueType"]);
}
