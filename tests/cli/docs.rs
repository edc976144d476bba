//! The manual's commands are run, and what it points to exists.

use std::fs;

use crate::film::{Frames, Wave};
use crate::support::*;

fn pages() -> Vec<(String, String)> {
    let docs = fs::read_dir(project().join("docs")).unwrap().map(|entry| entry.unwrap().path());
    let files = docs
        .filter(|file| file.extension().is_some_and(|it| it == "md"))
        .chain([project().join("README.md")]);
    files.map(|file| (file.display().to_string(), fs::read_to_string(file).unwrap())).collect()
}

/// Each fenced block's language and lines.
fn blocks(page: &str) -> impl Iterator<Item = (&str, &str)> {
    page.split("```").skip(1).step_by(2).map(|block| block.split_once('\n').unwrap())
}

/// Shrinks a line to the sample's scale, so that it needs several volumes as a feature would.
fn scaled(line: &str) -> String {
    let is_split = line.matches("--to ").count() > 1 && !line.contains("--mirror");
    let word = |word: &str| match word.strip_prefix('/') {
        Some(mount) if is_split => format!("{mount}=2400kB"),
        Some(mount) => mount.into(),
        None if word.ends_with("GB") => in_kilobytes(word),
        None => word.into(),
    };
    line.split(' ').map(word).collect::<Vec<_>>().join(" ")
}

/// Six for each gigabyte, also in a count such as `2x500GB`.
fn in_kilobytes(volume: &str) -> String {
    let (count, size) = volume.split_at(volume.find('x').map_or(0, |at| at + 1));
    format!("{count}{}kB", 6 * size.trim_end_matches("GB").parse::<u64>().unwrap())
}

#[test]
#[cfg_attr(windows, ignore = "needs sh")]
fn every_command_in_the_manual_does_what_it_says() {
    let count = run_blocks(|block| !block.starts_with("parallel"));
    assert!(count > 30, "{count}");
}

#[test]
#[ignore = "needs GNU parallel"]
fn the_manual_also_works_where_it_uses_gnu_parallel() {
    assert!(run_blocks(|_| true) > 30);
}

/// Runs the chosen `sh` blocks, and gives the number of their lines.
fn run_blocks(is_chosen: fn(&str) -> bool) -> usize {
    let is_run = |(language, block): &(&str, &str)| *language == "sh" && is_chosen(block);
    let mut count = 0;
    for (name, page) in pages().iter().filter(|(_, page)| blocks(page).any(|it| is_run(&it))) {
        let desk = Desk::with_set();
        desk.zipped(xtask::zip::DEFLATE).rename("film.zip", "FILM.zip");
        crate::archives::download(&desk, "Film/");
        desk.rename("download", "DOWNLOAD");
        desk.sample("FESTIVAL/short", &interop());
        desk.copy("dcp", "FESTIVAL/feature")
            .mkdirs(&["LOOSE"])
            .copy_into(&["dcp/*.mxf", CPL], "LOOSE")
            .rename("dcp", "FEATURE")
            .rename("set", "new")
            .rename("new", "SET");
        desk.sample("LOCKED", &encrypted());
        let keys = vec![xtask::zip::Entry::new("kdm.xml", crate::pki::Kdm::new().text())];
        desk.write_zip("KEYS.zip", &xtask::zip::Zip { entries: keys, ..Default::default() });
        desk.frames("FRAMES", Frames::FLAT, 24)
            .wave("mix.wav", Wave::new(6, 24))
            .mkdirs(&["STEMS"]);
        desk.wave("STEMS/L.wav", Wave::new(1, 24)).wave("STEMS/R.wav", Wave::new(1, 24));
        desk.subtitles(&[("00:00:00:00", "00:00:01:00", "<Text>a</Text>")])
            .rename("text.xml", "de.xml");
        desk.write("film.de.srt", "1\n00:00:00,000 --> 00:00:01,000\na\n")
            .copy("*.ttf", "FONT.ttf");
        desk.mkdirs(&["mnt", "mnt/a", "mnt/b", "mnt/dock", "mnt/dock1", "mnt/dock2", "mnt/dock3"]);
        for (_, block) in blocks(page).filter(is_run) {
            for line in block.lines() {
                let output =
                    desk.shell(&scaled(line)).env("PARALLEL_HOME", desk.path("")).output().unwrap();
                let expected = if line.contains("# exits 4") { 4 } else { 0 };
                assert_eq!(
                    output.status.code(),
                    Some(expected),
                    "{name}: {line}: {}",
                    String::from_utf8_lossy(&output.stderr)
                );
                count += 1;
            }
        }
    }
    count
}

#[test]
fn no_command_of_ours_hides_in_a_block_that_is_not_run() {
    for (name, page) in pages() {
        let unrun = blocks(&page).filter(|(language, _)| *language != "sh");
        assert!(
            unrun.flat_map(|(_, block)| block.lines()).all(|line| !line.starts_with("dcpspan ")),
            "{name}"
        );
    }
}

#[test]
fn links_lead_somewhere() {
    for (name, page) in pages() {
        for link in page.split("](").skip(1).map(|rest| rest.split(')').next().unwrap()) {
            let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
            let own = std::path::Path::new(&name);
            let bytes =
                fs::read(if file.is_empty() { own.into() } else { own.with_file_name(file) });
            let text =
                String::from_utf8_lossy(&bytes.expect(link)).to_lowercase().replace(' ', "-");
            assert!(anchor.is_empty() || text.contains(&format!("#-{anchor}\n")), "{name}: {link}");
        }
    }
}

#[test]
fn the_conformance_table_names_real_code_and_tests() {
    let sources = ["src", "tests/cli"].map(|folder| project().join(folder));
    let read_all = |folder: &std::path::PathBuf| {
        xtask::tree::files(folder)
            .unwrap()
            .keys()
            .map(|file| fs::read_to_string(folder.join(file)).unwrap())
            .collect::<String>()
    };
    let code = sources.iter().map(read_all).collect::<String>();
    let table = fs::read_to_string(project().join("docs/conformance.md")).unwrap();
    for name in table
        .lines()
        .filter(|line| line.starts_with('|'))
        .flat_map(|row| row.split('`').skip(1).step_by(2))
    {
        let exists = sources[0].join(name).is_file()
            || code.contains(&format!("fn {name}("))
            || code.contains(&format!("    (\"{name}\", "));
        assert!(exists, "{name}");
    }
}

#[test]
fn each_room_uses_only_those_above_it_in_the_code_map() {
    let page = fs::read_to_string(project().join("docs/architecture.md")).unwrap();
    let rooms: Vec<&str> = page
        .lines()
        .filter_map(|row| Some(row.strip_prefix("| `")?.split_once("/` |")?.0))
        .collect();
    assert!(rooms.len() > 10, "{rooms:?}");
    for file in xtask::tree::files(&project().join("src")).unwrap().keys() {
        let Some((room, _)) = file.split_once('/').filter(|(room, _)| *room != "fault_tests")
        else {
            continue;
        };
        let floor = rooms.iter().position(|it| *it == room).expect(file);
        let code = fs::read_to_string(project().join("src").join(file)).unwrap();
        for below in &rooms[floor + 1..] {
            assert!(!code.contains(&format!("crate::{below}")), "{file} uses {below}");
        }
        // Clippy can forbid single calls, but not these as a whole.
        for system in [
            "rustix::",
            "std::os::",
            "fs_extra::",
            "fs4::",
            "memmap2::",
            "winsafe::",
            "winapi_util::",
        ] {
            assert!(
                ["storage", "cli"].contains(&room) || !code.contains(system),
                "{file} uses {system}"
            );
        }
    }
}
