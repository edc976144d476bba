//! What only a real file system can show, on loop-mounted images.

use std::fs;
use std::process::Stdio;
use std::time::Duration;

use anyhow::{Result, ensure};
use xtask::sample::Sample;
use xtask::tree;

use super::image::{self, Mounted};
use super::{Dcpspan, cinema_drives, command, erase_guards, list, mishaps, output, scratch};

pub type Check<'a> = &'a dyn Fn(&Dcpspan) -> Result<()>;

pub const MB: u64 = 1_000_000;

pub fn run(only: &str) -> Result<()> {
    let binary = Dcpspan::build(".".as_ref())?.binary;
    let checks: [(&str, Check); 6] = [
        ("an isdcf drive is filled to the brim", &|it| brim(it, "isdcf", 600 * MB, None)),
        ("so is one with 1 KiB blocks and 3,000 images", &|it| {
            brim(it, "ext3", 100 * MB, Some(3_000))
        }),
        ("and an ext4 drive", &|it| brim(it, "ext4", 600 * MB, Some(300))),
        ("too few inodes are seen before writing", &inodes),
        ("two folders share their drive's free space", &shared),
        ("a drive that fills up is resumed, and the other finishes", &filled_meanwhile),
    ];
    let others =
        mishaps::CHECKS.into_iter().chain(cinema_drives::CHECKS).chain(erase_guards::CHECKS);
    for (claim, check) in checks.into_iter().chain(others).filter(|(claim, _)| claim.contains(only))
    {
        let scratch = scratch()?;
        check(&Dcpspan { binary: binary.clone(), folder: scratch.path().to_owned() })?;
        println!("ok: {claim}");
    }
    Ok(())
}

pub fn drive(dcpspan: &Dcpspan, name: &str, size: u64, system: &str) -> Result<Mounted> {
    let image = dcpspan.folder.join(format!("{name}.img"));
    image::format(&image, size, system)?;
    Mounted::new(&image, &dcpspan.folder.join(name))
}

/// The largest picture that `plan` accepts for a drive of this size, to the byte.
pub fn largest_that_fits(
    dcpspan: &Dcpspan,
    plan: &str,
    size: u64,
    sample: &dyn Fn(u64) -> Sample,
) -> Result<u64> {
    let (mut fits, mut too_large) = (size / 2, size);
    while too_large - fits > 1 {
        let picture = fits.midpoint(too_large);
        Sample { absent: true, ..sample(picture) }.write(&dcpspan.folder.join("dcp"))?;
        *if dcpspan.json(plan, &[])?["ok"] == true { &mut fits } else { &mut too_large } = picture;
    }
    Ok(fits)
}

fn brim(dcpspan: &Dcpspan, system: &str, size: u64, images: Option<usize>) -> Result<()> {
    let (mounted, source) = (drive(dcpspan, "drive", size, system)?, dcpspan.folder.join("dcp"));
    let sample =
        |picture| Sample { interop: images.is_some(), images, ..Sample::new("Brim", &[picture]) };
    let fits = largest_that_fits(dcpspan, "plan dcp --to drive", size, &sample)?;
    let before = mounted.available()?;
    sample(fits).write(&source)?;
    dcpspan.expect(0, "pack dcp --to drive", &[])?;
    dcpspan.expect(0, "verify --strict drive", &[])?;
    let left = mounted.available()?;
    println!("    {system}: {left} of {before} bytes are left");
    // Root may dip into the reserve, which would show as no bytes at all.
    ensure!(left > 0, "the pack went beyond what was available");
    ensure!(images.is_some() || left < before / 1000, "the drive is not full");
    dcpspan.expect(0, "pack dcp --to drive", &[]).map(drop)
}

fn inodes(dcpspan: &Dcpspan) -> Result<()> {
    let image = dcpspan.folder.join("drive.img");
    fs::File::create(&image)?.set_len(50 * MB)?;
    output(command("mkfs -t ext3 -q -F -N 100", &[&image]))?;
    let mounted = Mounted::new(&image, &dcpspan.folder.join("drive"))?;
    Sample { interop: true, images: Some(300), ..Sample::small() }
        .write(&dcpspan.folder.join("dcp"))?;
    let refusal = dcpspan.expect(1, "pack dcp --to drive", &[])?;
    ensure!(refusal["findings"].to_string().contains("inodes"), "{refusal:#}");
    ensure!(tree::files(&mounted.0)?.is_empty(), "something was written");
    Ok(())
}

fn shared(dcpspan: &Dcpspan) -> Result<()> {
    let mounted = drive(dcpspan, "drive", 60 * MB, "isdcf")?;
    ["a", "b"].iter().try_for_each(|name| fs::create_dir(mounted.0.join(name)))?;
    Sample::new("Too much", &[30 * MB, 30 * MB]).write(&dcpspan.folder.join("large"))?;
    dcpspan.expect(1, "pack large --to drive/a --to drive/b", &[])?;
    Sample::new("Enough", &[20 * MB, 20 * MB]).write(&dcpspan.folder.join("small"))?;
    let packed = dcpspan.expect(0, "pack small --to drive/a=35MB --to drive/b=35MB", &[])?;
    ensure!(list(&packed["volumes"]).len() == 2, "{packed:#}");
    dcpspan.expect(0, "verify drive/a drive/b", &[]).map(drop)
}

fn filled_meanwhile(dcpspan: &Dcpspan) -> Result<()> {
    let [_first, second] =
        [drive(dcpspan, "a", 400 * MB, "isdcf")?, drive(dcpspan, "b", 400 * MB, "isdcf")?];
    Sample::new("Two drives", &[300 * MB, 300 * MB]).write(&dcpspan.folder.join("dcp"))?;
    let line = "pack dcp --to a --to b --jobs 1";
    let mut running =
        dcpspan.command(line, &[]).stdout(Stdio::null()).stderr(Stdio::null()).spawn()?;
    while !second.0.join(".dcpspan/journal").exists() && running.try_wait()?.is_none() {
        std::thread::sleep(Duration::from_millis(1));
    }
    // The pack is held still, so that the filler is sure to get in first.
    let signal = |name: &str| output(command(&format!("kill -{name} {}", running.id()), &[]));
    signal("STOP")?;
    let filled = fs::write(second.0.join("filler"), vec![1; 100 * MB as usize]);
    signal("CONT")?;
    filled?;
    ensure!(running.wait()?.code() == Some(3), "a full drive should exit with 3");
    dcpspan.expect(0, "verify --partial a", &[])?;
    dcpspan.expect(1, "verify --partial b", &[])?;
    fs::remove_file(second.0.join("filler"))?;
    dcpspan.expect(0, line, &[])?;
    dcpspan.expect(0, "verify --strict a b", &[]).map(drop)
}
