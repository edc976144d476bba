//! The real binary is stopped, and the same command finishes the job.

#[cfg(unix)]
use std::os::unix::fs::MetadataExt;
use std::process::Stdio;
use std::time::Instant;

use crate::support::*;

/// Files over 600 kB cannot be written, as on a drive that is full.
pub fn cut_short(desk: &Desk, line: &str) -> Run {
    cut_short_at(desk, 1176, line)
}

/// Likewise for files over so many blocks of 512 bytes.
pub fn cut_short_at(desk: &Desk, blocks: u64, line: &str) -> Run {
    Run::of(&mut desk.shell(&format!("ulimit -f {blocks}; exec dcpspan {line} --json"))).exits(3)
}

#[test]
fn a_kill_at_any_moment_loses_nothing() {
    let desk = Desk::with(&Sample::new("Killed", &[14_000_000, 5_000_000, 3_000_000]));
    let mut seed = 429_u32;
    for (line, out) in [
        ("pack dcp --out set --volume 9MB --profile chunked", "set"),
        ("ingest set --out joined", "joined"),
    ] {
        let start = Instant::now();
        desk.ok(line);
        let whole_run = start.elapsed();
        for _ in 0..8 {
            desk.remove(&[out]);
            for _ in 0..2 {
                seed = seed.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
                let mut running =
                    desk.command(line).stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
                std::thread::sleep(whole_run.mul_f64(f64::from(seed >> 22) / 1024.0));
                running.kill().and_then(|()| running.wait()).unwrap();
                for map in desk
                    .names("")
                    .iter()
                    .filter(|name| name.starts_with(out) && name.ends_with("ASSETMAP.xml"))
                {
                    desk.ok(&format!("verify --partial {map}"));
                }
            }
            desk.ok(line);
            desk.ok(&format!("verify --strict {out}"));
        }
    }
    assert_eq!(desk.assets("joined"), desk.assets("dcp"));
}

/// Stops a pack of 200 MB as soon as it has begun.
#[cfg(unix)]
pub fn interrupt(desk: &Desk) -> Run {
    desk.sample("large", &Sample::new("Large", &[200_000_000]));
    let running = desk
        .command("pack large --out single --json")
        .stdout(Stdio::piped())
        .stderr(Stdio::null())
        .spawn()
        .unwrap();
    let pid = rustix::process::Pid::from_child(&running);
    while !desk.path("single/.dcpspan").exists() {
        std::thread::sleep(std::time::Duration::from_micros(200));
    }
    rustix::process::kill_process(pid, rustix::process::Signal::INT).unwrap();
    let output = running.wait_with_output().unwrap();
    Run {
        code: output.status.code().unwrap(),
        json: serde_json::from_slice(&output.stdout).unwrap(),
    }
}

#[cfg(unix)]
#[test]
fn ctrl_c_exits_with_130_and_the_pack_goes_on_later() {
    let desk = Desk::empty();
    let stopped = interrupt(&desk).exits(130);
    assert!(!desk.path("single/ASSETMAP.xml").exists());
    assert_eq!(desk.ok("pack large --out single").json["id"], stopped.json["id"]);
}

#[cfg(unix)]
#[test]
fn finished_files_are_kept_once_checked_and_damaged_ones_are_not() {
    let desk = Desk::new();
    let stopped = cut_short(&desk, "pack dcp --out set --volume 1920kB").has("volume-failed");
    let finished =
        stopped.volumes().iter().find(|volume| volume["state"] == "finished").unwrap()["root"]
            .as_str()
            .unwrap();
    let inodes = || {
        Vec::from_iter(
            desk.names(finished)
                .iter()
                .map(|name| desk.path(finished).join(name).metadata().unwrap().ino()),
        )
    };
    let before = inodes();
    assert_eq!(desk.ok("pack dcp --out set --volume 1920kB").json["id"], stopped.json["id"]);
    assert_eq!(inodes(), before);

    desk.damage(PICTURE).run("pack dcp --out single").exits(1);
    desk.damage(PICTURE).damage("single/reel2_picture.mxf").write("single/notes.txt", "mine");
    let inode = || desk.path("single/reel1_sound.mxf").metadata().unwrap().ino();
    let before = inode();
    desk.ok("pack dcp --out single");
    assert_eq!((inode(), desk.ok("verify single").rules("warning")), (before, vec!["file-stray"]));
}

#[test]
#[cfg_attr(windows, ignore = "needs ulimit")]
fn a_file_that_we_did_not_write_is_never_replaced() {
    let desk = Desk::new();
    cut_short(&desk, "pack dcp --out single");
    desk.write("single/reel1_picture.mxf", "mine")
        .run("pack dcp --out single")
        .exits(3)
        .has("target-occupied");
    assert_eq!(desk.read("single/reel1_picture.mxf"), "mine");
}

#[test]
#[cfg_attr(windows, ignore = "needs ulimit")]
fn other_options_or_a_changed_source_are_refused() {
    let desk = Desk::new();
    cut_short(&desk, "pack dcp --out single");
    for more in ["--issuer Else", "--profile fat32", "--standalone", FIXED] {
        desk.refuses(&format!("pack dcp --out single {more}"), 3, "resume-mismatch");
    }
    desk.refuses("ingest dcp --out single", 3, "resume-mismatch");
    desk.sample("dcp", &Sample::new("Sample", &[1_800_001, 600_000]));
    desk.refuses("pack dcp --out single", 3, "resume-mismatch")
        .says("resume-mismatch", &["source has changed"]);
}

#[test]
fn a_finished_delivery_is_checked_and_a_lost_drive_is_made_again() {
    let desk = Desk::new();
    desk.mkdirs(&["a", "b", "c"]);
    desk.ok("pack dcp --to a=1150kB --to b=1150kB --to c=1150kB --profile chunked");
    let written = desk.files("");
    let again = "pack dcp --to c=1150kB --to a=1150kB --to b=1150kB --profile chunked";
    desk.ok(again);
    desk.remove(&["b/*"]).ok(again);
    assert_eq!(desk.files(""), written);
    assert_eq!(
        desk.damage("b/reel1_picture.mxf.002")
            .refuses(again, 1, "hash-mismatch")
            .finding("hash-mismatch")["volume"],
        2
    );
}

#[cfg(unix)]
#[test]
fn a_second_run_on_one_target_is_refused() {
    let desk = Desk::new();
    desk.mkdirs(&["out"]);
    let held = std::fs::File::open(desk.path("out")).unwrap();
    held.lock().unwrap();
    desk.refuses("pack dcp --out out", 3, "target-busy");
    desk.refuses("ingest dcp --out out", 3, "target-busy");
}

#[test]
#[cfg_attr(windows, ignore = "needs ulimit")]
fn a_mirror_is_resumed_and_a_lost_copy_is_made_again() {
    let desk = Desk::new();
    let line = "pack dcp --mirror --to a --to b";
    cut_short(desk.mkdirs(&["a", "b"]), line);
    desk.ok(line);
    desk.remove(&["b/*"]).ok(line);
    assert_eq!(desk.files("a"), desk.files("b"));
    desk.ok("verify --strict a b");
}

#[test]
#[cfg_attr(windows, ignore = "needs ulimit")]
fn every_way_to_a_drive_gives_its_warnings() {
    let desk = Desk::new();
    desk.mkdirs(&["a", "b"]).ok("plan dcp --save plan.json");
    for line in ["pack dcp --to a", "pack --plan plan.json --only 1 --to b"] {
        desk.ok(&format!("{line} --dry-run")).has("drive-unexpected");
        cut_short(&desk, line).has("drive-unexpected");
        // It is resumed, and then found finished.
        desk.ok(line).has("drive-unexpected");
        desk.ok(line).has("drive-unexpected");
    }
}

#[test]
#[cfg_attr(windows, ignore = "needs ulimit")]
fn litter_in_the_work_folder_goes_and_a_file_of_the_user_stays() {
    let desk = Desk::new();
    for line in ["pack dcp --out out", "ingest dcp --out out"] {
        cut_short(&desk, line);
        desk.touch(&["out/.dcpspan/.DS_Store", "out/.dcpspan/._journal", "out/.dcpspan/Thumbs.db"]);
        desk.ok(line);
        assert!(!desk.path("out/.dcpspan").exists());

        cut_short(desk.remove(&["out"]), line);
        desk.write("out/.dcpspan/my.part", "mine\n")
            .mkdirs(&["out/.dcpspan/0.part"])
            .touch(&["out/.dcpspan/.DS_Store"]);
        desk.ok(line).says("file-stray", &[".dcpspan"]);
        desk.ok(line).has("file-stray");
        assert_eq!(desk.names("out/.dcpspan"), ["my.part"]);
        desk.remove(&["out"]);
    }
}

#[cfg(unix)]
#[test]
fn a_file_in_flight_is_kept_and_mended() {
    let desk = Desk::new();
    for line in ["pack dcp --out out", "ingest dcp --out out"] {
        cut_short(&desk, line);
        let length = |name: &String| desk.path("out").join(name).metadata().unwrap().len();
        let part = desk.names("out").into_iter().max_by_key(length).unwrap();
        let part = format!("out/{part}");
        // While it is open, no other file can be given its inode.
        let held = std::fs::File::open(desk.damage(&part).path(&part)).unwrap();
        desk.ok(line);
        assert_eq!(held.metadata().unwrap().nlink(), 1, "{line}: {part}");
        assert_eq!(desk.assets("out"), desk.assets("dcp"));
        desk.remove(&["out"]);
    }
}

/// The run is stuck on a long report, in a pipe that nobody reads.
#[cfg(unix)]
#[test]
fn a_signal_ends_a_run_that_never_gets_to_copying() {
    let desk = Desk::with(&Sample::new("Many", &[9_000_000]));
    let line = "pack dcp --out set --volume 120kB --profile chunked --dry-run --report pipe --json";
    let mut command = desk.sh("mkfifo pipe").command(line);
    let running = command.stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
    let _never_read = std::fs::File::open(desk.path("pipe")).unwrap();
    let pid = rustix::process::Pid::from_child(&running);
    rustix::process::kill_process(pid, rustix::process::Signal::TERM).unwrap();
    let output = running.wait_with_output().unwrap();
    let json = serde_json::from_slice(&output.stdout).unwrap();
    Run { code: output.status.code().unwrap(), json }.exits(130).has("interrupted");
}
