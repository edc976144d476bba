//! Mastering from frames beside `cat`, and its memory and time as the frames grow in number.

use std::fs::{self, File};
use std::io::Write;
use std::path::Path;

use anyhow::Result;
use xtask::sample::essence::{Frames, Wave};

use super::bench_io::{Options, Sampled, measure, ratio, remove};
use super::{Dcpspan, command, median, met, scratch};

const MASTER: &str = "master --picture frames --sound mix.wav --title Bench --kind test --out out";
const FRAME_BYTES: u64 = 1_000_000;
/// With the most memory that each may take, in MiB.
const FRAME_COUNTS: [(u64, f64); 2] = [(20_000, 64.0), (200_000, 128.0)];

pub fn run(options: &Options) -> Result<()> {
    let scratch = scratch()?;
    let dcpspan = Dcpspan::build(scratch.path())?;
    beside_cat(&dcpspan, options)?;
    many_frames(&dcpspan, options)
}

fn seconds(runs: &[Sampled]) -> Vec<f64> {
    runs.iter().map(|run| run.seconds).collect()
}

fn peak(runs: &[Sampled]) -> f64 {
    runs.iter().map(|run| run.peak_mib).fold(0.0, f64::max)
}

fn beside_cat(dcpspan: &Dcpspan, options: &Options) -> Result<()> {
    let (folder, count) = (&dcpspan.folder, options.size / FRAME_BYTES);
    Frames { noise: FRAME_BYTES, ..Frames::FLAT }.write(&folder.join("frames"), count)?;
    fs::write(folder.join("mix.wav"), Wave::new(6, count).to_bytes())?;
    let master = |more: &str| dcpspan.command(&format!("{MASTER} {more}"), &[]);
    let contenders = [
        ("cat, sync", command("sh -ec", &[&"mkdir out; cat frames/* > out/all; sync"])),
        ("master --no-readback", master("--no-readback")),
        ("master", master("")),
        (
            "master --no-readback --id",
            master("--no-readback --id 11111111-2222-4333-8444-555555555555"),
        ),
    ];
    let mut results: [Vec<Sampled>; 4] = Default::default();
    for round in 0..options.rounds.get() {
        // Each round starts elsewhere, so that no contender always follows the same other.
        for at in (0..contenders.len()).map(|at| (at + round) % contenders.len()) {
            results[at].push(measure(folder, &contenders[at].1)?);
        }
    }
    println!("{count} frames of 1 MB, and 5.1 sound that only master has to copy");
    for ((name, _), runs) in contenders.iter().zip(&results) {
        let times = median(seconds(runs)) / median(seconds(&results[0]));
        println!("{name:<26} {times:>5.2} times {:>4.0} MiB  {:.1?} s", peak(runs), seconds(runs));
    }
    let against_cat = ratio(&seconds(&results[1]), &seconds(&results[0]), 1.15);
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
