//! Pulled cables, empty docks and odd mounts, on loop-mounted images.

use std::fs;
use std::path::Path;
use std::process::Stdio;

use anyhow::{Result, ensure};
use serde_json::Value;
use xtask::sample::Sample;
use xtask::tree;

use super::drives::{Check, MB, drive};
use super::image::{self, Mounted};
use super::{Dcpspan, command, list, output};

pub const CHECKS: [(&str, Check); 7] = [
    ("a pack survives a cable pulled from ext2", &|it| pulled_cable(it, "pack dcp --to dock")),
    ("so does an ingest", &|it| pulled_cable(it, "ingest dcp --out dock/film")),
    ("a finished ext2 drive is whole before it is unmounted", &whole_at_once),
    ("a bare mount point does not take a drive's place", &empty_dock),
    ("a read-only drive is checked, and refused for writing", &read_only),
    ("btrfs subvolumes share their room", &subvolumes),
    ("a source is known under any name", &other_names),
];

fn has(result: &Value, rule: &str) -> bool {
    list(&result["findings"]).iter().any(|finding| finding["rule"] == rule)
}

fn bytes_in(folder: &Path) -> u64 {
    let entries = fs::read_dir(folder).into_iter().flatten().flatten();
    let size = |entry: fs::DirEntry| match entry.metadata() {
        Ok(metadata) if metadata.is_dir() => bytes_in(&entry.path()),
        other => other.map_or(0, |metadata| metadata.len()),
    };
    entries.map(size).sum()
}

/// Kills a run once `folder` holds this many bytes.
fn kill_at(dcpspan: &Dcpspan, line: &str, folder: &Path, bytes: u64) -> Result<()> {
    let mut running =
        dcpspan.command(line, &[]).stdout(Stdio::null()).stderr(Stdio::null()).spawn()?;
    while bytes_in(folder) < bytes {
        ensure!(running.try_wait()?.is_none(), "{line} ended before it could be cut short");
    }
    Ok(running.kill().and_then(|()| running.wait()).map(drop)?)
}

/// What the device holds at this moment, without what is only in memory.
fn pull_cable(dcpspan: &Dcpspan, mounted: Mounted) -> Result<()> {
    let [image, copy] = ["dock.img", "pulled.img"].map(|name| dcpspan.folder.join(name));
    output(command("cp --sparse=always", &[&image, &copy]))?;
    drop(mounted);
    Ok(fs::rename(copy, image)?)
}

fn mount_again(dcpspan: &Dcpspan, options: &str) -> Result<Mounted> {
    Mounted::with(options, &dcpspan.folder.join("dock.img"), &dcpspan.folder.join("dock"))
}

fn pulled_cable(dcpspan: &Dcpspan, line: &str) -> Result<()> {
    Sample::new("Pulled", &[60 * MB, 55 * MB, 50 * MB, 45 * MB])
        .write(&dcpspan.folder.join("dcp"))?;
    let mounted = drive(dcpspan, "dock", 2000 * MB, "ext2")?;
    kill_at(dcpspan, line, &mounted.0, 170 * MB)?;
    pull_cable(dcpspan, mounted)?;

    let mut mounted = mount_again(dcpspan, "loop")?;
    let resumed = dcpspan.json(line, &[])?;
    if resumed["ok"] != true {
        let findings = &resumed["findings"];
        ensure!(resumed["exit_code"] == 3 && findings.to_string().contains("fsck"), "{findings:#}");
        println!("    it asked for fsck");
        drop(mounted);
        // e2fsck exits with 1 when it has repaired something.
        let repair = command("e2fsck -fy", &[&dcpspan.folder.join("dock.img")]).output()?;
        ensure!(matches!(repair.status.code(), Some(0 | 1)), "{repair:?}");
        mounted = mount_again(dcpspan, "loop")?;
        dcpspan.expect(0, line, &[])?;
    }
    drop(mounted);
    let _mounted = mount_again(dcpspan, "loop")?;
    dcpspan.expect(0, "verify dock", &[]).map(drop)
}

fn whole_at_once(dcpspan: &Dcpspan) -> Result<()> {
    Sample { interop: true, images: Some(100), ..Sample::small() }
        .write(&dcpspan.folder.join("dcp"))?;
    let mounted = drive(dcpspan, "dock", 600 * MB, "ext2")?;
    dcpspan.expect(0, "pack dcp --to dock", &[])?;
    pull_cable(dcpspan, mounted)?;
    output(command("e2fsck -fn", &[&dcpspan.folder.join("dock.img")]))?;
    let _mounted = mount_again(dcpspan, "loop")?;
    dcpspan.expect(0, "verify --strict dock", &[]).map(drop)
}

fn empty_dock(dcpspan: &Dcpspan) -> Result<()> {
    Sample::new("Dock", &[150 * MB]).write(&dcpspan.folder.join("dcp"))?;
    for line in ["pack dcp --to dock", "pack dcp --out dock/film", "ingest dcp --out dock"] {
        let mounted = drive(dcpspan, "dock", 300 * MB, "isdcf")?;
        kill_at(dcpspan, line, &mounted.0, MB)?;
        drop(mounted);
        ensure!(has(&dcpspan.expect(3, line, &[])?, "drive-missing"), "{line}");
        ensure!(fs::read_dir(dcpspan.folder.join("dock"))?.next().is_none(), "{line} wrote");
        let _blank = drive(dcpspan, "dock", 300 * MB, "isdcf")?;
        dcpspan.expect(0, line, &[])?;
    }
    Ok(())
}

fn read_only(dcpspan: &Dcpspan) -> Result<()> {
    Sample::small().write(&dcpspan.folder.join("dcp"))?;
    let mounted = drive(dcpspan, "dock", 50 * MB, "isdcf")?;
    dcpspan.expect(0, "pack dcp --out dock/film", &[])?;
    drop(mounted);
    let _mounted = mount_again(dcpspan, "loop,ro")?;
    dcpspan.expect(0, "pack dcp --out dock/film", &[])?;
    let refusal = dcpspan.expect(3, "pack dcp --out dock/other --dry-run", &[])?;
    ensure!(has(&refusal, "target-unwritable"), "{refusal:#}");
    Ok(())
}

fn subvolumes(dcpspan: &Dcpspan) -> Result<()> {
    let image = dcpspan.folder.join("dock.img");
    fs::File::create(&image)?.set_len(300 * MB)?;
    output(command("mkfs.btrfs -q", &[&image]))?;
    let mounted = mount_again(dcpspan, "loop")?;
    for name in ["a", "b"] {
        output(command("btrfs subvolume create", &[&mounted.0.join(name)]))?;
    }
    for (picture, code) in [(120 * MB, 1), (50 * MB, 0)] {
        Sample { absent: true, ..Sample::new("Shared", &[picture, picture]) }
            .write(&dcpspan.folder.join("dcp"))?;
        dcpspan.expect(code, "plan dcp --to dock/a --to dock/b", &[])?;
    }
    Ok(())
}

fn other_names(dcpspan: &Dcpspan) -> Result<()> {
    let path = |name: &str| dcpspan.folder.join(name);
    let refuses = |line: &str| {
        ensure!(has(&dcpspan.expect(3, line, &[])?, "target-unusable"), "{line}");
        Ok(())
    };
    let sample = Sample { interop: true, images: Some(1), ..Sample::small() };
    sample.write(&path("dcp"))?;
    let _whole = Mounted::with("bind", &path("dcp"), &path("whole"))?;
    let _inner = Mounted::with("bind", &path("dcp/subs1"), &path("inner"))?;
    refuses("pack dcp --out whole/copy")?;
    refuses("plan dcp --save inner/plan.json")?;

    if !Path::new("/dev/fuse").exists() {
        println!("    skipped: exFAT needs FUSE");
        return Ok(());
    }
    image::format(&path("dock.img"), 100 * MB, "exfat")?;
    let _exfat = Mounted::of_kind("exfat-fuse", &path("dock.img"), &path("dock"))?;
    sample.write(&path("dock/Film"))?;
    let before = tree::files(&path("dock"))?;
    refuses("pack dock/Film --out dock/FILM/copy")?;
    refuses("ingest dock/film --out dock/fILm/copy")?;
    refuses("verify dock/FILM --report dock/film/report.html")?;
    dcpspan.expect(2, "pack dcp --to dock/Film --to dock/FILM", &[])?;
    ensure!(tree::files(&path("dock"))? == before, "the source was changed");
    dcpspan.expect(0, "pack dock/FILM --out dock/Copy", &[]).map(drop)
}
