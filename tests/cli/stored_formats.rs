//! What users stored with an earlier release still opens. The fixtures are frozen: never change one.
//! Plans and unfinished work are those of `set`, which was made from `dcp`, or of `parts-v1`, which
//! was made from `parts-dcp`. The film and the recut title have the generator's inputs.

use sha1::{Digest, Sha1};

use crate::film::{FONT_ID, Frames, MASTER};
use crate::support::*;

const LAYOUT: &str = "--volume 30kB --profile chunked";

fn sha1_of(bytes: &[u8]) -> String {
    Sha1::digest(bytes).iter().map(|byte| format!("{byte:02x}")).collect()
}

impl Desk {
    /// As `sha1sum --check` does.
    fn matches_sums(&self, list: &str) -> &Self {
        for line in self.read(list).lines() {
            let (sum, file) = line.split_once("  ").unwrap();
            assert_eq!(sha1_of(&self.bytes(file)), sum, "{file}");
        }
        self
    }

    /// As `verify --strict` would, but for the brief reels and the frames of the first generator.
    #[track_caller]
    fn verifies_but_for_its_film(&self, roots: &str) {
        let run = self.ok(&format!("verify {roots}"));
        let mut warnings = run.rules("warning");
        warnings.retain(|rule| !["frame-not-cinema", "reel-too-short"].contains(rule));
        assert_eq!(warnings, [""; 0]);
    }
}

fn fixtures() -> Desk {
    let desk = Desk::empty();
    xtask::tree::copy(&project().join("tests/fixtures"), &desk.path("")).unwrap();
    desk.make_readable(".");
    desk
}

#[test]
fn a_spanned_chunked_set() {
    let desk = fixtures();
    desk.verifies_but_for_its_film("set");
    desk.ok("ingest set --out joined");
    assert_eq!(desk.assets("joined"), desk.assets("dcp"));
}

#[test]
fn a_profile_of_version_1() {
    let desk = fixtures();
    let packed = desk.ok("pack dcp --out single --profile profile-v1.toml");
    assert!(packed.paths()[0].contains(&"REEL1_SOUND.MXF.002"));
    assert!(desk.read("single/MAP.XML").contains("<Path>dcp:///CPL.XML</Path>"));
    desk.verifies_but_for_its_film("single --profile profile-v1.toml");
}

#[test]
fn a_saved_plan_of_version_1() {
    let desk = fixtures();
    desk.ok("pack dcp --plan plan-v1.json --out again");
    assert_eq!(desk.files("again"), desk.files("set"));
}

#[test]
fn an_unfinished_pack_of_version_1() {
    let desk = fixtures();
    desk.ok(&format!("pack dcp --out unfinished-pack-v1 {LAYOUT} {FIXED}"));
    assert_eq!(desk.files("unfinished-pack-v1"), desk.files("set"));
}

#[test]
fn an_unfinished_ingest_of_version_1() {
    let desk = fixtures();
    desk.ok("ingest set/VOL01 set/VOL02 --out unfinished-ingest-v1");
    assert_eq!(desk.assets("unfinished-ingest-v1"), desk.assets("dcp"));
}

#[test]
fn an_unfinished_pack_of_version_2() {
    let desk = fixtures();
    let part = "unfinished-pack-v2/VOL01/.dcpspan/52d9cd52fb6329735af77d01.part";
    let in_flight = std::fs::File::open(desk.path(part)).unwrap();
    desk.ok(&format!("pack dcp --out unfinished-pack-v2 {LAYOUT} {FIXED}"));
    assert_eq!(desk.files("unfinished-pack-v2"), desk.files("set"));
    // The file in flight was completed, and not replaced.
    let whole = desk.path("set/VOL01/reel1_sound.mxf.001").metadata().unwrap().len();
    assert_eq!(in_flight.metadata().unwrap().len(), whole);
}

#[test]
fn an_unfinished_ingest_of_version_2() {
    let desk = fixtures();
    desk.ok("ingest set --out unfinished-ingest-v2");
    assert_eq!(desk.assets("unfinished-ingest-v2"), desk.assets("dcp"));
}

/// Its inputs are the generator's, so those that it makes here must not change either.
#[test]
fn an_unfinished_film_of_version_1() {
    let desk = fixtures();
    desk.film(24).frames("frames", Frames { noise: 0, ..Frames::FLAT }, 24);
    desk.subtitles(&[("00:00:00:00", "00:00:00:20", "<Text>a</Text>")]);
    // That release took this for a font.
    let allow = "--allow subtitle-invalid";
    desk.write(&format!("{FONT_ID}.ttf"), b"\0\x01\0\0 a font");
    let line = format!(
        "{MASTER} --subtitle text.xml --isdcf-name --out unfinished-film-v1 {FIXED} {allow}"
    );
    let read_all = |ending: &str| {
        let names = desk.names("unfinished-film-v1").into_iter().filter(|it| it.ends_with(ending));
        Vec::from_iter(
            names.map(|it| std::fs::read(desk.path("unfinished-film-v1").join(it)).unwrap()),
        )
    };
    let begun = read_all(".part");
    desk.ok(&line);
    let verified = desk.ok(&format!("verify unfinished-film-v1 {allow}"));
    assert_eq!(verified.rules("warning"), ["subtitle-invalid"]);
    let finished = read_all(".mxf");
    assert_eq!((begun.len(), finished.len()), (2, 3));
    assert!(begun.iter().all(|part| finished.iter().any(|file| file.starts_with(part))));
}

#[test]
fn parts_of_version_1() {
    let desk = fixtures();
    desk.verifies_but_for_its_film("parts-v1");
    assert_eq!(desk.run("verify parts-v1/VOL02").exits(4).json["missing_volumes"][0], 1);
    desk.ok("ingest parts-v1 --out joined");
    assert_eq!(desk.cargo("joined"), desk.cargo("parts-dcp"));
}

#[test]
fn a_saved_plan_of_version_2() {
    let desk = fixtures();
    desk.ok("pack parts-dcp --plan plan-v2.json --out again");
    assert_eq!(desk.files("again"), desk.files("parts-v1"));
}

/// Stations with different releases must cut the same bytes.
#[test]
fn a_saved_plan_of_version_2_that_cuts_a_reel() {
    let desk = fixtures();
    let sample = Sample { filling: Filling::FirstRelease, ..Sample::new("Recut", &[200_000]) };
    desk.sample("one-reel", &Sample { frames: Some(264), ..sample });
    desk.ok("pack one-reel --plan recut-plan-v2.json --out cut");
    desk.matches_sums("recut-plan-v2.sha1").verifies_but_for_its_film("cut");
}

#[test]
fn an_unfinished_pack_of_version_3() {
    let desk = fixtures();
    desk.ok(&format!("pack parts-dcp --out unfinished-pack-v3 --volume 70kB --parts {FIXED}"));
    assert_eq!(desk.files("unfinished-pack-v3"), desk.files("parts-v1"));
}

#[test]
fn an_unfinished_ingest_of_version_3() {
    let desk = fixtures();
    desk.ok("ingest parts-v1/VOL01 --out unfinished-ingest-v3");
    assert_eq!(desk.cargo("unfinished-ingest-v3"), desk.cargo("parts-dcp"));
}

/// Its source was damaged when it was begun, so one file has to be mended.
#[test]
fn an_unfinished_drive_of_version_1() {
    let desk = fixtures();
    desk.ok("pack dcp --image unfinished-drive-v1.img").says("readback-mismatch", &["is mended"]);
    desk.matches_sums("unfinished-drive-v1.sha1");
}

#[test]
fn a_finished_part_of_version_1_gets_the_others_in_that_version() {
    let desk = fixtures();
    let finished = desk.files("parts-v1");
    desk.remove(&["parts-v1/VOL02"]).ok("pack parts-dcp --out parts-v1 --volume 70kB --parts");
    assert_eq!(desk.files("parts-v1"), finished);
}

/// Twelve seconds in two parts, whose even cut would divide the subtitle.
fn film_in_parts(desk: &Desk, subtitles: &str) -> String {
    desk.film(288).frames("frames", Frames { noise: 0, ..Frames::FLAT }, 288);
    desk.subtitles(&[("00:00:05:18", "00:00:06:12", "<Text>a</Text><Text/>")]);
    desk.write("text.srt", "1\n00:00:05,750 --> 00:00:06,500\n<i>a</i>\nb\n");
    format!("{MASTER} --subtitle {subtitles} --volume 2500kB --parts --recut {FIXED} --out")
}

#[test]
fn an_unfinished_film_of_version_1_in_parts() {
    let desk = fixtures();
    let line = film_in_parts(&desk, "text.xml") + " unfinished-film-v1-in-parts";
    // The second run finds it finished, and so without a journal.
    for _ in 0..2 {
        desk.ok(&line).has("subtitle-at-cut");
        desk.matches_sums("unfinished-film-v1-in-parts.sha1");
    }
}

#[test]
fn parts_of_version_2() {
    let desk = fixtures();
    desk.verifies_but_for_its_film("parts-v2");
    desk.ok("ingest parts-v2 --out joined");
    assert_eq!(desk.cargo("joined"), desk.cargo("parts-dcp"));
    let finished = desk.files("parts-v2");
    desk.remove(&["parts-v2/VOL01"]).ok("pack parts-dcp --out parts-v2 --volume 70kB --parts");
    assert_eq!(desk.files("parts-v2"), finished);
}

#[test]
fn a_saved_plan_of_version_3() {
    let desk = fixtures();
    desk.ok("pack parts-dcp --plan plan-v3.json --out again");
    assert_eq!(desk.files("again"), desk.files("parts-v2"));
}

#[test]
fn an_unfinished_film_of_version_2() {
    let desk = fixtures();
    desk.ok(&(film_in_parts(&desk, "text.srt") + " unfinished-film-v2"));
    desk.matches_sums("unfinished-film-v2.sha1");
}

/// A note is named by its target and by the key that the film had in that release.
#[test]
#[cfg_attr(not(target_os = "linux"), ignore = "the notes are elsewhere")]
fn the_mount_note_of_a_film_of_version_1_keeps_it_off_a_bare_mount_point() {
    let desk = fixtures();
    let line = film_in_parts(&desk, "text.xml").replace("--volume 2500kB --parts --recut", "");
    let dock = desk.mkdirs(&["dock", "state/dcpspan/mounts"]).path("dock").canonicalize().unwrap();
    let dock = dock.to_str().unwrap();
    let name = sha1_of(format!("{dock}\nfilm 9ca22a828e9e62ae86a571ada78ab13d602d268a").as_bytes());
    let note = desk.read("mount-note-v1.json").replace("/mnt/dock", dock);
    desk.write(&format!("state/dcpspan/mounts/{name}.json"), note);
    desk.refuses(&format!("{line} dock"), 3, "drive-missing");
}
