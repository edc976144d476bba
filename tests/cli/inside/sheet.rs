//! The report and the sheet for the booth.

use crate::film::{Frames, Wave};
use crate::kdms::with_kdm;
use crate::pki::Kdm;
use crate::support::*;

/// Each row of a sheet, by its headings.
fn rows(sheet: &str) -> Vec<std::collections::HashMap<String, String>> {
    assert!(sheet.ends_with("\r\n"));
    let mut reader = csv::Reader::from_reader(sheet.strip_prefix('\u{feff}').unwrap().as_bytes());
    reader.deserialize().map(Result::unwrap).collect()
}

#[test]
fn a_films_sheet_has_its_figures_thumbnails_and_plots() {
    let desk = Desk::empty();
    desk.film(48).wave("mix.wav", Wave::new(6, 48));
    // The decoder takes no frame with noise after its last packet.
    desk.rewrite("frames/*", |_| Frames { noise: 0, ..Frames::FLAT }.frame(0));
    desk.subtitles(&[("00:00:00:12", "00:00:01:12", "<Text>&lt;b&gt;Tag</Text>")]);
    desk.master("--language fr --subtitle text.xml").exits(0);
    desk.ok("verify out --report page.html");
    let page = desk.read("page.html");
    for words in [
        "<dt>Kind</dt><dd>short</dd>",
        "00:00:02:00, 1 reel",
        "2K flat, 1998x1080",
        "24 frames a second",
        "5.1, 6 channels, 48 kHz",
        " LEQ(m), ",
        "<dt>Language</dt><dd>fr</dd>",
        ", 1 subtitle</dd>",
        "none is needed",
        "src=\"data:image/jpeg;base64,/9j/",
        "&#60;b&#62;Tag</span>",
        "limit 250",
        "Level of LFE over time",
    ] {
        assert!(page.contains(words), "{words}: {page}");
    }
    assert_eq!(page.matches("<path class=\"limit\"").count(), 1 + 6);
    assert!(!page.contains("not measured"));
}

#[test]
fn what_was_not_measured_says_so_and_is_not_called_verified() {
    let desk = Desk::empty();
    desk.film(24).master("").exits(0);
    for (flag, skipped) in [("--quick", "not every file was hashed"), ("--hashes-only", "skipped")]
    {
        let line = format!("verify out {flag} --report page.html");
        let (text, said) = desk.text(&line);
        assert!(text.lines().last().unwrap().contains(skipped), "{text}");
        assert!(!text.contains("Verified") && said.contains(flag), "{text}{said}");
        let page = desk.read("page.html");
        assert!(page.contains("<dt>Level</dt><dd>not measured") && page.contains("no thumbnails"));
        assert!(page.contains("verdict partial"), "{flag}");
    }
}

#[test]
fn an_encrypted_film_shows_its_keys_window_and_is_not_green_without_one() {
    let desk = Desk::empty();
    let (text, said) = with_kdm(&desk, &Kdm::new().text()).text("verify dcp --report page.html");
    assert!(text.ends_with("\nNo damage found. It needs a KDM.\n"), "{text}");
    assert!(said.contains("note[essence-unseen]"), "{said}");
    let page = desk.read("page.html");
    assert!(page.contains("verdict partial") && page.contains("not measured, as it is encrypted"));

    desk.ok("verify dcp --kdm kdm.xml --report page.html --sheet films.csv");
    let page = desk.read("page.html");
    assert!(page.contains("verdict good") && page.contains(" to 2049-06-08 23:30:00 -05:00"));
    assert_eq!(rows(&desk.read("films.csv"))[0]["KDM closes"], "2049-06-08T23:30:00-05:00");
}

#[test]
fn a_sheet_has_a_row_for_each_composition_and_no_formula() {
    let desk = Desk::with(&Sample::new("=1+1 Größe", &[9_000]));
    desk.film(24).master("").exits(0);
    desk.rename("dcp", "@dcp").ok("verify @dcp out --sheet films.csv");
    let sheet = desk.read("films.csv");
    let [stranger, film] = &rows(&sheet)[..] else { panic!("{sheet}") };
    assert_eq!([&stranger["Title"], &stranger["Source"]], ["'=1+1 Größe", "'@dcp"]);
    assert_eq!([&film["Title"], &film["State"], &film["Shape"]], ["Film", "complete", "2K flat"]);
    assert!(film["LUFS"].parse::<f64>().unwrap() < 0.0, "{sheet}");
}

#[test]
fn a_sheet_replaces_only_an_earlier_sheet_and_never_lies_in_a_source() {
    let desk = Desk::new();
    desk.ok("verify dcp --sheet films.csv --report page.html");
    desk.ok("verify dcp --sheet films.csv");
    desk.write("own.csv", "Title,Screen\r\nSample,2\r\n");
    desk.write("wider.csv", desk.read("films.csv").replacen("\r\n", ",Screen\r\n", 1));
    for file in ["own.csv", "wider.csv", "page.html", "both --report both"] {
        desk.refuses(&format!("verify dcp --sheet {file}"), 3, "file-in-the-way");
    }
    desk.refuses("verify dcp --sheet dcp/films.csv", 3, "target-unusable");
}
