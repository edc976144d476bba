//! Copying and verifying beside their peers: cold cache, interleaved, medians.

use std::collections::BTreeMap;
use std::fs;
use std::num::NonZeroUsize;
use std::path::Path;
use std::process::Command;
use std::time::Instant;

use anyhow::{Context, Result, bail};
use xtask::sample::{Filling, Sample};

use super::clairmeta::ClairMeta;
use super::{Dcpspan, command, median, met, output, scratch};

#[derive(clap::Args)]
pub struct Options {
    /// The size of the DCP's pictures
    #[arg(long, default_value = "4GB", value_parser = crate::size)]
    pub size: u64,
    #[arg(long, default_value = "5")]
    pub rounds: NonZeroUsize,
}

const DROP_CACHES: &str = "sync; echo 3 > /proc/sys/vm/drop_caches";
const COPY: &str = "cp, sync";
const COPY_AND_HASH: &str = "cp, sync, openssl sha1";
/// What a pack asks of the disk, without the page cache and without hashing.
const BARE_DISK: &str = "mkdir out; cd dcp; for file in *.mxf; do
    dd if=$file of=../out/$file bs=4M iflag=direct oflag=direct conv=fsync
    dd if=../out/$file of=/dev/null bs=4M iflag=direct
done";

pub struct Sampled {
    seconds: f64,
    cpu_seconds: f64,
    peak_mib: f64,
}

pub fn run(options: &Options) -> Result<()> {
    let (clairmeta, scratch) = (ClairMeta::install()?, scratch()?);
    let (folder, dcpspan) = (scratch.path(), Dcpspan::build(scratch.path())?);
    write_sample(folder, &four_reels(options.size))?;
    let shell = |script: &str| command("sh -ec", &[&script]);
    let contenders = [
        (COPY, shell("cp -r dcp out; sync")),
        ("pack --no-readback", dcpspan.command("pack dcp --out out --no-readback", &[])),
        (COPY_AND_HASH, shell(&format!("cp -r dcp out; {DROP_CACHES}; openssl sha1 out/*"))),
        ("pack", dcpspan.command("pack dcp --out out", &[])),
        ("rsync, sync", shell("rsync -a dcp/ out; sync")),
        ("rclone, sync", shell("rclone copy --config /dev/null dcp out; sync")),
        ("ClairMeta hash check", clairmeta.command("hashes", &["dcp"])),
        ("verify", dcpspan.command("verify dcp", &[])),
    ];
    let results = interleaved(folder, &contenders, options.rounds)?;
    let times = |name: &str| seconds(&results[name]);
    let peak = |name: &str| peak(&results[name]);
    print_runs(&contenders.map(|(name, _)| name), &results);
    for (ours, peer, most) in [
        ("pack --no-readback", COPY, 1.10),
        ("pack", COPY_AND_HASH, 0.85),
        ("verify", "ClairMeta hash check", 0.65),
    ] {
        println!("{ours} / ({peer}) = {}", ratio(&times(ours), &times(peer), most));
    }
    let most = ["pack", "pack --no-readback", "verify"].map(peak).into_iter().fold(0.0, f64::max);
    println!("peak memory {most:.0} MiB; at most 64: {}", met(most <= 64.0));
    Ok(())
}

/// Each contender's runs, by its name.
pub fn interleaved<'a>(
    folder: &Path,
    contenders: &[(&'a str, Command)],
    rounds: NonZeroUsize,
) -> Result<BTreeMap<&'a str, Vec<Sampled>>> {
    let mut results: BTreeMap<&str, Vec<Sampled>> = BTreeMap::new();
    for round in 0..rounds.get() {
        // Each round starts elsewhere, so that no contender always follows the same other.
        for (name, command) in contenders.iter().cycle().skip(3 * round).take(contenders.len()) {
            results.entry(name).or_default().push(measure(folder, command)?);
        }
    }
    Ok(results)
}

/// A row for each contender, with the medians of its runs.
pub fn print_runs(names: &[&str], results: &BTreeMap<&str, Vec<Sampled>>) {
    println!("{:<28} {:>9} {:>9} {:>9}  all runs", "", "median s", "CPU s", "peak MiB");
    for name in names {
        let runs = &results[name];
        println!(
            "{name:<28} {:>9.2} {:>9.2} {:>9.0}  {:.2?}",
            median(seconds(runs)),
            median(runs.iter().map(|run| run.cpu_seconds).collect()),
            peak(runs),
            seconds(runs)
        );
    }
}

pub fn seconds(runs: &[Sampled]) -> Vec<f64> {
    runs.iter().map(|run| run.seconds).collect()
}

pub fn peak(runs: &[Sampled]) -> f64 {
    runs.iter().map(|run| run.peak_mib).fold(0.0, f64::max)
}

/// The ratio of the medians, and the range of the ratios round by round.
pub fn ratio(ours: &[f64], peer: &[f64], most: f64) -> String {
    let by_round = || ours.iter().zip(peer).map(|(ours, peer)| ours / peer);
    let (low, high) = (by_round().fold(f64::INFINITY, f64::min), by_round().fold(0.0, f64::max));
    let ratio = median(ours.to_vec()) / median(peer.to_vec());
    format!("{ratio:.2} (rounds {low:.2} to {high:.2}); at most {most:.2}: {}", met(ratio <= most))
}

/// The same film packed on one volume, and in three parts.
pub fn parts(options: &Options) -> Result<()> {
    let scratch = scratch()?;
    let (folder, dcpspan) = (scratch.path(), Dcpspan::build(scratch.path())?);
    let one_reel = Sample::new("Benchmark", &[options.size]);
    for (sample, layout, percent) in
        [(four_reels(options.size), "--parts", 46), (one_reel, "--parts --recut", 40)]
    {
        write_sample(folder, &sample)?;
        let in_parts =
            format!("pack dcp --out out --volume {} {layout}", options.size / 100 * percent);
        let contenders = [("pack", "pack dcp --out out"), (layout, &in_parts)];
        let contenders = contenders.map(|(name, line)| (name, dcpspan.command(line, &[])));
        let results = interleaved(folder, &contenders, options.rounds)?;
        let (ours, plain) = (seconds(&results[layout]), seconds(&results["pack"]));
        println!("{layout}: {ours:.1?} s, {:.0} MiB; pack: {plain:.1?} s", peak(&results[layout]));
        println!("{layout} / pack = {}", ratio(&ours, &plain, 1.1));
    }
    Ok(())
}

pub fn zip(options: &Options) -> Result<()> {
    let scratch = scratch()?;
    let (folder, dcpspan) = (scratch.path(), Dcpspan::build(scratch.path())?);
    let unzip = command("sh -ec", &[&"unzip -q film.zip -d out; sync; openssl sha1 out/dcp/*"]);
    let pack = dcpspan.command("pack film.zip --out out", &[]);
    // Deflate passes noise through in stored blocks. What shrinks has to be decoded byte by byte.
    for (kind, level, filling) in [
        ("stored", "-0", Filling::Noise),
        ("deflated noise", "-1", Filling::Noise),
        ("deflated, coded", "-1", Filling::Compressible),
    ] {
        write_sample(folder, &Sample { filling, ..four_reels(options.size) })?;
        let mut make =
            command("sh -ec", &[&format!("rm -f film.zip; zip -qr {level} film.zip dcp")]);
        make.current_dir(folder);
        output(make)?;
        let (mut ours, mut peer, mut peak) = (Vec::new(), Vec::new(), 0.0_f64);
        for _ in 0..options.rounds.get() {
            peer.push(measure(folder, &unzip)?.seconds);
            let packed = measure(folder, &pack)?;
            ours.push(packed.seconds);
            peak = peak.max(packed.peak_mib);
        }
        let size = folder.join("film.zip").metadata()?.len() as f64 / 1e9;
        println!(
            "{kind}, {size:.2} GB: {:.2} s; {peak:.0} MiB, at most 64: {}",
            median(ours.clone()),
            met(peak <= 64.0)
        );
        println!("  pack / (unzip, sync, openssl sha1) = {}", ratio(&ours, &peer, 0.7));
    }
    Ok(())
}

pub fn images(counts: &[usize], size: u64, rounds: NonZeroUsize) -> Result<()> {
    let scratch = scratch()?;
    let (folder, dcpspan) = (scratch.path(), Dcpspan::build(scratch.path())?);
    let copy = command("sh -ec", &[&"cp -r dcp out; sync"]);
    let pack = dcpspan.command("pack dcp --out out", &[]);
    for &count in counts {
        remove(&folder.join("dcp"))?;
        let (images, image_bytes) = (Some(count), size.try_into()?);
        Sample { interop: true, images, image_bytes, ..Sample::new("Images", &[2_000_000]) }
            .write(&folder.join("dcp"))?;
        let (mut ours, mut peer, mut peak) = (Vec::new(), Vec::new(), 0.0_f64);
        for _ in 0..rounds.get() {
            peer.push(measure(folder, &copy)?.seconds);
            let packed = measure(folder, &pack)?;
            ours.push(packed.seconds);
            peak = peak.max(packed.peak_mib);
        }
        println!(
            "{count} images: {:.2} s, {peak:.0} MiB; pack / ({COPY}) = {}",
            median(ours.clone()),
            ratio(&ours, &peer, 1.5)
        );
    }
    Ok(())
}

/// The pictures are holes, so that the disk has to hold little but the copy.
pub fn scale(sizes: &[u64]) -> Result<()> {
    let scratch = scratch()?;
    let (folder, dcpspan) = (scratch.path(), Dcpspan::build(scratch.path())?);
    println!("    GB  dd s/GB  pack s/GB  ratio  pack CPU s/GB  peak MiB");
    for &size in sizes {
        write_sample(folder, &Sample { filling: Filling::Hollow, ..four_reels(size) })?;
        let copy = command("sh -ec", &[&BARE_DISK]);
        let pack = dcpspan.command("pack dcp --out out", &[]);
        // The peer runs on both sides, so that a disk that slows down weighs on both alike.
        let [before, ours, after] = [&copy, &pack, &copy].map(|it| measure(folder, it));
        let (ours, peer) = (ours?, before?.seconds.midpoint(after?.seconds));
        let gigabytes = size as f64 / 1e9;
        println!(
            "{gigabytes:>6} {:>8.2} {:>10.2} {:>6.2} {:>14.2} {:>9.0}",
            peer / gigabytes,
            ours.seconds / gigabytes,
            ours.seconds / peer,
            ours.cpu_seconds / gigabytes,
            ours.peak_mib
        );
    }
    Ok(())
}

/// They are of unequal length.
pub fn four_reels(size: u64) -> Sample {
    Sample::new("Benchmark", &[30, 27, 23, 20].map(|percent| size / 100 * percent))
}

pub fn write_sample(folder: &Path, sample: &Sample) -> Result<()> {
    remove(&folder.join("dcp"))?;
    sample.write(&folder.join("dcp")).map(drop)
}

pub fn remove(folder: &Path) -> Result<()> {
    Ok(if folder.exists() { fs::remove_dir_all(folder) } else { Ok(()) }?)
}

pub fn measure(folder: &Path, contender: &Command) -> Result<Sampled> {
    remove(&folder.join("out"))?;
    output(command("sh -ec", &[&DROP_CACHES])).context("dropping the page cache needs root")?;
    let mut timed = command("/usr/bin/time -f %M,%U,%S -o usage", &[&contender.get_program()]);
    timed.args(contender.get_args()).current_dir(folder);
    timed.envs(contender.get_envs().filter_map(|(name, value)| Some((name, value?))));
    let start = Instant::now();
    output(timed)?;
    let seconds = start.elapsed().as_secs_f64();
    let usage = fs::read_to_string(folder.join("usage"))?;
    let usage: Vec<f64> = usage.trim().split(',').map(str::parse).collect::<Result<_, _>>()?;
    let [peak_kib, user, system] = usage[..] else { bail!("time gave {usage:?}") };
    Ok(Sampled { seconds, cpu_seconds: user + system, peak_mib: peak_kib / 1024.0 })
}
