//! DCPs that are read straight from ZIP files.

use xtask::zip::{DEFLATE, DEFLATE64, ENCRYPTED, Entry, STORED, Zip};

use crate::resuming::cut_short;
use crate::support::*;

const PARTS: &str = "download/Film-20260301T093000Z-1";

impl Desk {
    pub fn zip_of(&self, folder: &str, prefix: &str, method: u16) -> Zip {
        Zip::of(&self.path(folder), prefix, method).unwrap()
    }

    pub fn write_zip(&self, file: &str, zip: &Zip) -> &Self {
        self.write(file, zip.to_bytes().unwrap())
    }

    /// Packs `dcp` into `film.zip`, in a top folder.
    pub fn zipped(&self, method: u16) -> &Self {
        self.write_zip("film.zip", &self.zip_of("dcp", "Film/", method))
    }

    /// Every command takes the whole of `dcp` from `source`, and leaves that as it is.
    #[track_caller]
    fn takes_dcp_from(&self, source: &str) {
        let before = self.files("");
        assert_eq!(self.ok(&format!("verify --strict {source}")).states(), ["complete"]);
        assert_eq!(self.ok(&format!("plan {source}")).states(), ["complete"]);
        let sets = self.ok(&format!("inspect {source}")).json["sets"].clone();
        assert_eq!(sets[0]["size"], self.ok("inspect dcp").json["sets"][0]["size"]);
        for command in ["pack", "ingest", "master"] {
            let run = self.ok(&format!("{command} {source} --out out"));
            assert_eq!(run.rules("warning"), [""; 0], "{command} {source}");
            assert!(!run.rules("note").contains(&"track-end-unread"), "{command} {source}");
            let [copy, original] = ["out", "dcp"].map(|folder| self.assets(folder));
            // `master` keeps the names that it finds.
            if command == "master" {
                assert!(original.values().all(|hash| copy.values().any(|it| it == hash)));
            } else {
                assert_eq!(copy, original, "{command} {source}");
            }
            self.ok("verify --strict out");
            self.remove(&["out"]);
        }
        assert_eq!(self.files(""), before);
    }
}

#[test]
fn every_kind_of_zip_file_is_read_by_every_command() {
    let desk = Desk::with(&interop());
    for (method, prefix, streamed, zip64) in [
        (STORED, "", false, false),
        (STORED, "Film/", true, true),
        (DEFLATE, "", true, false),
        (DEFLATE, "delivery/Film/", false, true),
        (DEFLATE64, "Film/", false, false),
    ] {
        let zip = Zip { streamed, zip64, ..desk.zip_of("dcp", prefix, method) };
        desk.write_zip("film.zip", &zip).takes_dcp_from("film.zip");
    }
    desk.rename("film.zip", "download").takes_dcp_from("download");
}

#[test]
fn files_of_many_blocks_are_split_and_joined_again() {
    let desk = Desk::with(&Sample::new("Large", &[9_000_000]));
    for method in [STORED, DEFLATE] {
        desk.zipped(method).ok("pack film.zip --out set --volume 4MB --profile chunked");
        desk.write_zip("set.zip", &desk.zip_of("set", "", method)).ok("verify set.zip");
        desk.ok("ingest set.zip --out whole");
        for (volume, code) in [("VOL03", 4), ("VOL01", 4), ("VOL02", 0)] {
            desk.write_zip("one.zip", &desk.zip_of(&format!("set/{volume}"), "", method));
            desk.run("ingest one.zip --out joined").exits(code);
        }
        assert!(
            desk.assets("whole") == desk.assets("dcp")
                && desk.assets("joined") == desk.assets("dcp")
        );
        desk.remove(&["set", "whole", "joined"]);
    }
}

#[test]
fn what_windows_and_macos_make_is_read() {
    let desk = Desk::with(&interop());
    let mut windows = desk.zip_of("dcp", "", DEFLATE);
    for entry in &mut windows.entries {
        let name = String::from_utf8(entry.name.clone()).unwrap().replace('/', "\\");
        entry.name = [&b"Am\x82lie\\"[..], name.as_bytes()].concat();
    }
    windows.entries.push(Entry::new(b"Am\x82lie\\subs1\\", ""));
    let mut macos = desk.zip_of("dcp", "Amélie/", DEFLATE);
    for litter in ["__MACOSX/Amélie/._ASSETMAP", "__MACOSX/Amélie/._a.mxf", "Amélie/.DS_Store"] {
        macos.entries.push(Entry::new(litter, "\0\x05\x16\x07"));
    }
    for zip in [windows, macos] {
        desk.write_zip("film.zip", &zip).takes_dcp_from("film.zip");
        let planned = desk.ok("plan film.zip --standalone");
        assert!(planned.paths()[0].iter().all(|path| path.starts_with("Amelie/")));
    }
}

#[test]
fn several_dcps_in_one_archive_and_archives_in_a_folder() {
    let desk = Desk::empty();
    desk.sample("all/feature", &Sample::small());
    desk.sample("all/short", &interop());
    desk.write_zip("all.zip", &desk.zip_of("all", "", DEFLATE)).mkdirs(&["batch"]);
    desk.write_zip("batch/feature.zip", &desk.zip_of("all/feature", "", DEFLATE));
    desk.write_zip("batch/other.ZIP", &desk.zip_of("all/short", "short/", STORED));
    // Archives that are merely numbered alike are no parts of one.
    desk.mkdirs(&["numbered"]).copy("batch/feature.zip", "numbered/film-001.zip");
    desk.write_zip("numbered/film-002.zip", &desk.zip_of("all/short", "", STORED));
    assert_eq!(desk.ok("verify --strict numbered").states().len(), 2);
    desk.write_zip("outer.zip", &desk.zip_of("batch", "", STORED));
    for source in ["all.zip", "batch", "outer.zip"] {
        assert_eq!(desk.ok(&format!("verify --strict {source}")).states().len(), 2);
        for command in ["pack --standalone", "ingest"] {
            desk.ok(&format!("{command} {source} --out out"));
            for dcp in ["feature", "short"] {
                assert_eq!(
                    desk.assets(&format!("out/{dcp}")),
                    desk.assets(&format!("all/{dcp}")),
                    "{command} {source}"
                );
            }
            desk.remove(&["out"]);
        }
    }
    for one in ["all.zip/short", "all.zip/short/ASSETMAP", "outer.zip/other.ZIP"] {
        assert_eq!(desk.ok(&format!("verify {one}")).states().len(), 1);
    }
    desk.run("verify all.zip/absent").exits(3).has("path-not-found");
    desk.write_zip("outer.zip", &desk.zip_of("batch", "", DEFLATE));
    desk.run("verify outer.zip").exits(1).says("archive-unsupported", &["inside another"]);
}

/// `dcp` as a cloud drive hands it out, with its first picture loose.
pub fn download(desk: &Desk, prefix: &str) {
    let mut all = desk.zip_of("dcp", prefix, DEFLATE);
    all.entries.retain(|entry| !entry.name.ends_with(b"reel1_picture.mxf"));
    desk.discard(&["download"])
        .mkdirs(&["download"])
        .copy(PICTURE, "download/reel1_picture-003.mxf");
    for (number, skipped) in [(1, 0), (2, 1)] {
        let entries = all.entries.iter().skip(skipped).step_by(2).cloned().collect();
        desk.write_zip(&format!("{PARTS}-00{number}.zip"), &Zip { entries, ..all.clone() });
    }
}

#[test]
fn a_cloud_download_is_one_dcp() {
    let desk = Desk::with(&interop());
    for prefix in ["Film/", ""] {
        download(&desk, prefix);
        desk.takes_dcp_from("download");
        assert!(desk.ok("plan download --standalone").paths()[0][0].starts_with("Film/"));
    }
    desk.ok(&format!(
        "verify --strict {PARTS}-002.zip download/reel1_picture-003.mxf {PARTS}-001.zip"
    ));
    let mut inside = desk.command("verify --strict --json");
    Run::of(inside.args(desk.names("download")).current_dir(desk.path("download"))).exits(0);
    assert_eq!(desk.ok("inspect download").json["track_files"].as_array().unwrap().len(), 4);
    desk.run(&format!("verify {PICTURE}")).exits(1).says("map-missing", &["is a track file"]);
    desk.run(&format!("verify {PARTS}-001.zip")).exits(1).has("file-missing");
    desk.damage("download/reel1_picture-003.mxf")
        .run("verify download")
        .exits(1)
        .has("hash-mismatch");

    download(&desk, "Film/");
    let second = format!("{PARTS}-002.zip");
    desk.damage(&second).run("verify download").exits(1).says("archive-damaged", &[&second]);
    desk.shorten(&second, 30);
    desk.refuses("pack download --out out", 1, "archive-damaged")
        .says("archive-damaged", &[&second]);
}

#[test]
fn an_archive_that_cannot_be_read_is_called_what_it_is() {
    let desk = Desk::new();
    let zip = desk.zip_of("dcp", "Film/", DEFLATE);
    let whole = zip.to_bytes().unwrap();
    let mut locked = zip.clone();
    locked.entry("cpl.xml").unwrap().flags = ENCRYPTED;
    let mut twice = zip.clone();
    twice.entries.push(Entry::new("Film/cpl.xml", "another"));
    let mut last_part = whole.clone();
    last_part[whole.len() - 18] = 2;
    let tar = [&[b'a'; 257][..], b"ustar\x0000"].concat();
    let (damaged, unsupported) = ("archive-damaged", "archive-unsupported");
    for (name, bytes, rule, words) in [
        ("film.zip", whole[..whole.len() / 2].to_vec(), damaged, "cut short"),
        ("film.zip.crdownload", whole[..999].to_vec(), damaged, "cut short"),
        ("film.zip", Vec::new(), damaged, "is empty"),
        ("film.zip", b"<html>Sign in</html>".to_vec(), damaged, "something else"),
        ("film.zip", twice.to_bytes().unwrap(), damaged, "two different things named Film/cpl.xml"),
        ("film.zip", locked.to_bytes().unwrap(), unsupported, "password"),
        ("film.zip", Zip { method: 14, ..zip.clone() }.to_bytes().unwrap(), unsupported, "LZMA"),
        ("film.zip", last_part, unsupported, "split"),
        ("film.z01", [b"PK\x07\x08", &whole[..999]].concat(), unsupported, "split"),
        ("film.zip.001", whole[..999].to_vec(), unsupported, "split"),
        ("film.7z", b"7z\xbc\xaf\x27\x1c\0\x04".to_vec(), unsupported, "a 7z archive"),
        ("film.zip", b"Rar!\x1a\x07\x01\0".to_vec(), unsupported, "a RAR archive"),
        ("film.tar", tar, unsupported, "a tar archive"),
    ] {
        desk.discard(&["in"]).mkdirs(&["in"]).write(&format!("in/{name}"), bytes);
        for command in
            ["verify", "inspect", "plan", "pack --out out", "ingest --out out", "master --out out"]
        {
            let run =
                desk.refuses(&format!("{command} in/{name}"), 1, rule).says(rule, &[name, words]);
            assert_eq!(run.rules("error"), [rule], "{command} {name}");
            let run = desk.refuses(&format!("{command} in"), 1, rule).says(rule, &[name, words]);
            assert_eq!(run.rules("error"), [rule], "{command} of a folder with {name}");
        }
    }
}

#[test]
fn an_archive_beside_a_dcp_is_never_passed_over_in_silence() {
    let desk = Desk::empty();
    desk.sample("batch/dcp", &Sample::small());
    let stills = Zip { entries: vec![Entry::new("1.jpg", "x")], ..Zip::default() };
    let keys = Zip { entries: vec![Entry::new("a.xml", KDM)], ..Zip::default() };
    desk.write_zip("batch/stills.zip", &stills).write_zip("batch/keys.zip", &keys);
    desk.write("batch/more.rar", "Rar!\x1a\x07\0").write("batch/dcp/old.zip", "PK\x03\x04");
    let run = desk.ok("pack batch --out out").says("kdm-apart", &["keys.zip/a.xml"]);
    assert_eq!(
        run.rules("warning"),
        ["archive-damaged", "archive-unsupported", "kdm-apart", "left-behind"]
    );
    desk.move_into(&["batch/dcp/old.zip"], "batch").refuses(
        "pack batch --out other",
        1,
        "archive-damaged",
    );
    desk.run("ingest batch --out joined").exits(1).has("archive-damaged");
    desk.ok("verify --strict joined");
}

#[test]
fn an_archive_that_a_map_lists_is_an_asset_like_any_other() {
    let desk = Desk::empty();
    let mut package = desk.sample("dcp", &Sample::small());
    let notes = Zip { entries: vec![Entry::new("notes.xml", "<a/>")], ..Zip::default() };
    package.add_file("notes.zip", "Font", &notes.to_bytes().unwrap()).unwrap();
    package.add_file("broken.zip", "Font", b"PK\x03\x04").unwrap();
    package.finish().unwrap();
    for command in ["pack", "ingest", "master"] {
        let run = desk.ok(&format!("{command} dcp --out {command}"));
        assert!(run.rules("warning").iter().all(|rule| *rule == "pkl-type"), "{command}: {run:?}");
        assert_eq!(desk.assets(command), desk.assets("dcp"), "{command}");
    }
}

#[test]
fn damage_in_any_entry_finishes_no_volume() {
    let desk = Desk::new();
    // Nothing but its CRC-32 vouches for a PKL.
    let mut bytes = desk.zip_of("dcp", "", STORED).to_bytes().unwrap();
    let list = bytes.windows(12).position(|it| it == b"<PackingList").unwrap();
    let date = list + bytes[list..].windows(4).position(|it| it == b"2024").unwrap();
    bytes[date + 3] ^= 1;
    desk.write("list.zip", bytes).refuses("pack list.zip --out out", 1, "archive-damaged");
    let mut bomb = desk.zip_of("dcp", "", DEFLATE);
    let picture = bomb.entry("reel1_picture.mxf").unwrap();
    picture.stated_length = Some(picture.bytes.len() as u64);
    picture.bytes.resize(30_000_000, 0);
    desk.write_zip("bomb.zip", &bomb);
    desk.zipped(STORED)
        .damage("film.zip")
        .rename("film.zip", "stored.zip")
        .zipped(DEFLATE)
        .damage("film.zip");
    for source in ["stored.zip", "film.zip", "bomb.zip"] {
        let run = desk.run(&format!("verify {source}")).exits(1);
        assert_eq!(run.says("archive-damaged", &["reel1_picture.mxf"]).states(), ["cannot-play"]);
        for command in ["pack", "ingest", "master"] {
            let run = desk.run(&format!("{command} {source} --out out")).exits(1);
            // Garbled deflate data may already show in the first packets.
            assert!(source == "film.zip" || run.rules("error") == ["archive-damaged"], "{run:?}");
            assert!(
                !desk.path("out/ASSETMAP.xml").exists()
                    && !desk.path("out/reel1_picture.mxf").exists()
            );
            desk.discard(&["out"]);
        }
    }
}

#[test]
fn no_entry_reaches_outside_its_archive() {
    let desk = Desk::new();
    desk.mkdirs(&["in", "out"]).copy_into(&[CPL], "in");
    let mut zip = desk.zip_of("dcp", "", STORED);
    let outside = desk.path("escaped").display().to_string();
    zip.entries
        .extend(["../../escaped", "..\\escaped", &outside].map(|name| Entry::new(name, "x")));
    desk.write_zip("in/film.zip", &zip).ok("pack in/film.zip --out out/a");
    assert!(desk.names("").iter().all(|name| !name.contains("escaped")));
    *zip.entry("cpl.xml").unwrap() =
        Entry { mode: 0o120_777, ..Entry::new("cpl.xml", "../cpl.xml") };
    desk.write_zip("in/film.zip", &zip).run("verify in/film.zip").exits(1).has("file-special");
    desk.edit(MAP, "cpl.xml", "../cpl.xml")
        .write_zip("in/film.zip", &desk.zip_of("dcp", "", STORED));
    desk.run("verify in/film.zip").exits(1).has("path-escapes");
}

#[test]
fn the_end_of_a_deflated_track_file_waits_for_a_pass_that_reads_it_all() {
    let desk = Desk::with(&Sample::new("Long", &[30_000_000]));
    let facts = desk.ok("inspect dcp").json["track_files"][0].clone();
    // Damage in the middle shows who reads that far.
    desk.zipped(DEFLATE).damage("film.zip");
    for line in ["plan", "inspect", "verify --quick", "pack --out out --dry-run"] {
        desk.ok(&format!("{line} film.zip"))
            .says("track-end-unread", &["reel1_picture.mxf", "index"]);
    }
    let mut shown = desk.ok("inspect film.zip").json["track_files"][0].clone();
    shown["path"] = facts["path"].clone();
    assert_eq!(shown, facts);
    desk.run("inspect --deep film.zip").exits(1).has("archive-damaged");
    assert_eq!(
        desk.zipped(DEFLATE).ok("inspect --deep film.zip").rules_beyond_the_sample(),
        [""; 0]
    );
    assert_eq!(desk.zipped(STORED).ok("plan film.zip").rules_beyond_the_sample(), [""; 0]);

    // The first packet is made to hold all the essence, as in a clip-wrapped file.
    let desk = Desk::with(&Sample::new("Clip", &[40_000_000]));
    let mut zip = desk.zip_of("dcp", "", DEFLATE);
    let bytes = &mut zip.entry("reel1_picture.mxf").unwrap().bytes;
    let first = bytes.windows(8).position(|it| it == b"\x06\x0e\x2b\x34\x01\x02\x01\x01").unwrap();
    bytes[first + 16..first + 21].copy_from_slice(b"\x84\x02\x50\0\0");
    desk.write_zip("film.zip", &zip).damage("film.zip").ok("plan film.zip").has("track-end-unread");
}

#[test]
fn a_track_file_that_was_made_with_a_broken_end_is_refused_as_in_a_folder() {
    let desk = Desk::empty();
    desk.made_with(&Sample::small(), |desk| desk.remove_elements(CPL, "Hash").shorten(PICTURE, 99));
    desk.run("verify dcp").exits(1).has("mxf-unreadable");
    desk.zipped(DEFLATE).ok("plan film.zip");
    assert_eq!(
        desk.run("verify film.zip").exits(1).has("mxf-unreadable").states(),
        ["cannot-play"]
    );
    for command in ["pack", "ingest", "master"] {
        // The second try finds every file in place.
        for _try in 1..=2 {
            desk.run(&format!("{command} film.zip --out out")).exits(1).has("mxf-unreadable");
            assert!(!desk.path("out/ASSETMAP.xml").exists());
        }
        desk.ok(&format!("{command} film.zip --out out --allow mxf-unreadable"));
        desk.remove(&["out"]);
    }
    // One that ends before its footer shows in its header.
    desk.made_with(&Sample::small(), |desk| {
        desk.remove_elements(CPL, "Hash").truncate(PICTURE, 1_799_000)
    });
    desk.zipped(DEFLATE).refuses("pack film.zip --out out", 1, "mxf-unreadable");
}

#[test]
#[cfg_attr(windows, ignore = "needs ulimit")]
fn a_pack_from_an_archive_is_planned_resumed_and_reported_like_any_other() {
    let desk = Desk::new();
    desk.zipped(DEFLATE).ok("plan film.zip --save plan.json");
    desk.ok("pack --plan plan.json --out planned");
    for command in ["pack", "ingest"] {
        let line = format!("{command} film.zip --out {command}");
        cut_short(&desk, &line);
        desk.ok(&line);
        desk.ok(&line);
        assert_eq!(desk.assets(command), desk.assets("dcp"));
    }
    desk.ok("verify film.zip --report report.html");
    desk.refuses("verify film.zip --report film.zip", 3, "target-unusable");
    desk.refuses("pack film.zip --out film.zip/Film/out", 3, "target-unusable");
    desk.refuses("master film.zip --in-place", 2, "usage");
}

#[test]
#[cfg_attr(windows, ignore = "needs ulimit")]
fn work_that_was_begun_without_looking_into_an_archive_is_finished() {
    let desk = Desk::with_set();
    desk.mkdirs(&["batch"]).copy_into(&["dcp"], "batch");
    let lines = ["pack batch --out single", "ingest set --out joined"];
    for line in lines {
        cut_short(&desk, line);
    }
    desk.sample("trailer", &Sample::new("Trailer", &[54_000]));
    desk.write_zip("batch/trailer.zip", &desk.zip_of("trailer", "", STORED))
        .copy_into(&["batch/trailer.zip"], "set");
    desk.ok(lines[0]).says("left-behind", &["trailer"]);
    desk.ok(lines[1]);
    assert_eq!(desk.ok("verify joined").states().len(), 2);
    assert!(desk.path("joined/ASSETMAP.xml").exists());
}

#[test]
fn an_archive_that_was_to_be_split_and_fitted_one_part_is_whole() {
    let desk = Desk::new();
    let zip = desk.zip_of("dcp", "Film/", DEFLATE);
    desk.write_zip("film.zip.001", &zip).takes_dcp_from("film.zip.001");
    for mark in [b"PK\x07\x08", b"PK00"] {
        let bytes = zip.to_bytes_after(mark).unwrap();
        desk.write("film.zip", &bytes).takes_dcp_from("film.zip");
        desk.write("film.zip", &bytes[..999])
            .run("verify film.zip")
            .says("archive-damaged", &["cut short"]);
    }
}

#[test]
fn a_size_that_lost_its_upper_bits_is_blamed_on_the_lack_of_zip64() {
    let desk = Desk::new();
    crate::pki::rewrite_list(&desk, |list| {
        list.replace(">1800000<", &format!(">{}<", 1_800_000 + (1_u64 << 32)))
    });
    desk.zipped(DEFLATE)
        .refuses("pack film.zip --out out", 1, "archive-unsupported")
        .says("archive-unsupported", &["reel1_picture.mxf", "lacks Zip64"]);
    desk.run("verify dcp").exits(1).has("size-mismatch");
}
