//! Help, pipes and the HTML report.

use std::process::Stdio;

use crate::support::*;

const COMMANDS: [&str; 11] = [
    "drives",
    "plan",
    "pack",
    "verify",
    "ingest",
    "inspect",
    "master",
    "profile",
    "rules",
    "completions",
    "man",
];

#[test]
fn help_has_an_example_and_fits_80_columns() {
    let desk = Desk::empty();
    desk.ok("man pages");
    for command in COMMANDS {
        let (help, _) = desk.text(&format!("{command} --help"));
        assert!(
            help.contains(&format!("\n  dcpspan {command}"))
                && help.lines().all(|line| line.chars().count() <= 80),
            "{help}"
        );
        assert!(desk.read(&format!("pages/dcpspan-{command}.1")).contains(".SH SYNOPSIS"));
    }
    assert!(desk.text("completions bash").0.contains("--no-readback"));
}

#[test]
fn a_plan_shows_bars_files_and_free_space() {
    let (plan, notes) = Desk::new().text(&format!("plan dcp {CHUNKED}"));
    for words in [
        "Volume 2 of 3",
        "[####",
        "kB free",
        "reel1_picture.mxf.002  (chunk 2 of 2)",
        "proven to be the fewest",
    ] {
        assert!(plan.contains(words), "{words:?} in {plan}");
    }
    assert!(plan.lines().all(|line| line.len() <= 80));
    assert_eq!(notes.matches("dcpspan ingest").count(), 1);
}

#[test]
fn the_summary_says_what_was_checked() {
    let desk = Desk::new();
    let (packed, _) = desk.text("pack dcp --out a");
    assert!(
        packed.contains("5 files (2.99 MB) matched the hash in the PKL")
            && packed.contains("read back"),
        "{packed}"
    );
    assert!(desk.text("pack dcp --out b --no-readback").0.contains("NOT read back"));
    assert_eq!(desk.text("pack dcp --out c --quiet"), (String::new(), String::new()));
    let (_, errors) = desk.damage(PICTURE).text("verify dcp");
    assert!(errors.lines().last().unwrap().starts_with("  -> The file is damaged."), "{errors}");
}

#[test]
fn notes_are_counted_unless_asked_for_or_a_check_was_skipped() {
    let desk = Desk::new();
    desk.zipped(xtask::zip::DEFLATE);
    let line = "verify --quick film.zip";
    let (_, usual) = desk.text(line);
    let (_, verbose) = desk.text(&format!("{line} --verbose"));
    assert!(usual.contains("note[hashes-skipped]") && usual.contains("--verbose lists"), "{usual}");
    assert!(!usual.contains("dcp-in-archive") && verbose.contains("note[dcp-in-archive]"));
    assert!(!verbose.contains("--verbose"), "{verbose}");
    desk.ok(line).has("dcp-in-archive");
}

#[test]
fn no_control_character_reaches_a_pipe_or_a_terminal() {
    let desk = Desk::with(&Sample::new("Title \u{9b}31m \u{202e}&#13;", &[9_000]));
    // Windows has no name with an escape in it.
    desk.write(if cfg!(windows) { "dcp/\u{9b}2Jstray" } else { "dcp/\u{1b}[2Jstray" }, "");
    for line in [
        "plan dcp",
        "pack dcp --out single",
        "verify dcp",
        "inspect dcp",
        "inspect dcp --json",
        "verify dcp --json",
    ] {
        let (output, messages) = desk.text(line);
        assert!(output.contains("Title") || output.contains("stray"), "{output}");
        assert!(
            (output + &messages).chars().all(|c| c == '\n' || !(c.is_control() || c == '\u{202e}')),
            "{line}"
        );
    }
}

#[test]
fn a_closed_pipe_is_no_panic() {
    let desk = Desk::new();
    for line in ["rules", "plan dcp", "completions zsh", "--help"] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let output = desk.command(line).stdout(writer).stderr(Stdio::piped()).output().unwrap();
        let usual = desk.text(line).1.into_bytes();
        assert_eq!((output.status.code(), output.stderr), (Some(0), usual), "{line}");
    }
}

#[test]
fn a_report_is_one_page_with_a_label_per_drive_and_titles_as_text() {
    let desk = Desk::with(&Sample::new("<script>alert(1)</script>", &[1_800_000, 600_000]));
    let packed = desk.ok(&format!("pack dcp --out set {CHUNKED} --report set/report.html"));
    let page = desk.read("set/report.html");
    assert!(
        ["<script", "src=\"http", "href=\"http", "@import", "url("]
            .iter()
            .all(|outside| !page.contains(outside))
    );
    assert_eq!(page.matches("class=\"label\"").count(), 3);
    let hash = packed.volumes()[0]["files"][1]["hash"].as_str().unwrap();
    for words in [
        "Volume 2 of 3",
        "A 2/2",
        "dcpspan ingest DRIVE",
        hash,
        &packed.json["id"].as_str().unwrap()[9..],
        "verdict good",
    ] {
        assert!(page.contains(words), "{words}");
    }
}

#[test]
fn only_a_checked_copy_looks_like_one() {
    let desk = Desk::with_set();
    for (line, words) in [
        ("plan dcp", "Plan only"),
        ("pack dcp --out x --dry-run", "Plan only"),
        ("verify --quick set", "Not every file was hashed"),
        ("verify dcp", "Do not ship"),
    ] {
        if line == "verify dcp" {
            desk.damage(PICTURE);
        }
        desk.run(&format!("{line} --report page.html"));
        let page = desk.read("page.html");
        assert!(page.contains(words) && !page.contains("verdict good"), "{line}");
    }
}
