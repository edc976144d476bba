//! Mastering from frames beside `cat`, and its memory and time as the frames grow in number.

use std::fs::{self, File};
use std::io::Write;
use std::path::Path;

use anyhow::Result;
use xtask::sample::essence::{Frames, Wave};

use super::bench_io::{Options, interleaved, measure, peak, ratio, remove, seconds};
use super::{Dcpspan, command, median, met, scratch};

const MASTER: &str = "master --picture frames --sound mix.wav --title Bench --kind test --out out";
const CAT: &str = "cat, sync";
const FRAME_BYTES: u64 = 1_000_000;
/// With the most memory that each may take, in MiB.
const FRAME_COUNTS: [(u64, f64); 2] = [(20_000, 64.0), (200_000, 128.0)];

pub fn run(options: &Options) -> Result<()> {
    let scratch = scratch()?;
    let dcpspan = Dcpspan::build(scratch.path())?;
    beside_cat(&dcpspan, options)?;
    many_frames(&dcpspan, options)
}

fn beside_cat(dcpspan: &Dcpspan, options: &Options) -> Result<()> {
    let (folder, count) = (&dcpspan.folder, options.size / FRAME_BYTES);
    Frames { noise: FRAME_BYTES, ..Frames::FLAT }.write(&folder.join("frames"), count)?;
    fs::write(folder.join("mix.wav"), Wave::new(6, count).to_bytes())?;
    let master = |more: &str| dcpspan.command(&format!("{MASTER} {more}"), &[]);
    let contenders = [
        (CAT, command("sh -ec", &[&"mkdir out; cat frames/* > out/all; sync"])),
        ("master --no-readback", master("--no-readback")),
        ("master", master("")),
        (
            "master --no-readback --id",
            master("--no-readback --id 11111111-2222-4333-8444-555555555555"),
        ),
    ];
    let results = interleaved(folder, &contenders, options.rounds)?;
    let cat = seconds(&results[CAT]);
    println!("{count} frames of 1 MB, and 5.1 sound that only master has to copy");
    for (name, _) in &contenders {
        let runs = &results[name];
        let times = median(seconds(runs)) / median(cat.clone());
        println!("{name:<26} {times:>5.2} times {:>4.0} MiB  {:.1?} s", peak(runs), seconds(runs));
    }
    let against_cat = ratio(&seconds(&results["master --no-readback"]), &cat, 1.15);
    println!("master --no-readback / (cat, sync) = {against_cat}");
    Ok(())
}

/// The frames are small and the sound is a hole, so that the disk has to hold little.
fn many_frames(dcpspan: &Dcpspan, options: &Options) -> Result<()> {
    let mut times = Vec::new();
    for (count, most_mib) in FRAME_COUNTS {
        remove(&dcpspan.folder.join("frames"))?;
        Frames::FLAT.write(&dcpspan.folder.join("frames"), count)?;
        write_silence(&dcpspan.folder.join("mix.wav"), count)?;
        let master = dcpspan.command(&format!("{MASTER} --no-readback"), &[]);
        let mut runs = Vec::new();
        for _ in 0..options.rounds.get() {
            runs.push(measure(&dcpspan.folder, &master)?);
        }
        let (peak, is_met) = (peak(&runs), met(peak(&runs) <= most_mib));
        println!(
            "{count} frames: {:.1?} s; {peak:.0} MiB, at most {most_mib}: {is_met}",
            seconds(&runs)
        );
        times.push(seconds(&runs));
    }
    println!("200,000 frames / 20,000 frames = {}", ratio(&times[1], &times[0], 10.0));
    Ok(())
}

fn write_silence(file: &Path, frames: u64) -> Result<()> {
    let wave = Wave::new(2, frames);
    let (mut file, header) = (File::create(file)?, wave.header());
    file.write_all(&header)?;
    Ok(file.set_len(header.len() as u64 + wave.samples * wave.channels * 3)?)
}
