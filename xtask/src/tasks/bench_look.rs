//! What the look inside costs: `verify` and `pack` beside themselves with `--hashes-only`.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Result, ensure};
use xtask::sample::{Filling, Sample};

use super::bench_io::{
    self, interleaved, measure, peak, print_runs, ratio, remove, seconds, write_sample,
};
use super::clairmeta::ClairMeta;
use super::{Dcpspan, command, median, met, output, scratch};

#[derive(clap::Args)]
#[group(skip)]
pub struct Options {
    #[command(flatten)]
    film: bench_io::Options,
    /// Keep the films in this folder, and use those of this size that it has
    #[arg(long, value_name = "FOLDER")]
    keep: Option<PathBuf>,
    /// Skip the film of ten times the length, whose copy needs that much disk
    #[arg(long)]
    no_long: bool,
}

const MOST_RATIO: f64 = 1.15;
const MOST_MIB: f64 = 96.0;
/// Of picture at 200 Mbit/s.
const BYTES_PER_SECOND: u64 = 25_000_000;
const CLAIRMETA: &str = "ClairMeta, all checks";

/// OpenJPEG's cinema preset takes no bit rate, so the height of a band of noise sets it.
const MAKE_ESSENCE: &str = r#"
    mkdir -p essence/frames; cd essence
    band=color=gray:s=1998x166,format=gbrp,noise=alls=8:allf=t
    ffmpeg -v error -f lavfi -i $band,pad=1998:1080:0:-1:gray -frames:v 4 -pix_fmt rgb48le %d.tif
    for n in 1 2 3 4; do opj_compress -i $n.tif -o $n.j2c -cinema2K 24; done
    for n in $(seq $((seconds * 24))); do ln $((n % 4 + 1)).j2c frames/$n.j2c; done
    hiss='(random(0)-0.5)/9'
    ffmpeg -v error -f lavfi \
        -i "aevalsrc=$hiss|$hiss|$hiss|sin(2*PI*50*t)/30|$hiss|$hiss:c=5.1:s=48000:d=$seconds" \
        -c:a pcm_s24le -rf64 auto mix.wav
"#;

pub fn run(options: &Options) -> Result<()> {
    let clairmeta = ClairMeta::install()?;
    let scratch = scratch()?;
    let dcpspan = Dcpspan::build(scratch.path())?;
    let shelf = std::path::absolute(options.keep.as_deref().unwrap_or(scratch.path()))?;
    // So that four reels last whole seconds.
    let length = options.film.size.div_ceil(BYTES_PER_SECOND).next_multiple_of(4).max(4);
    for reels in [1, 4] {
        let film = shelf.join(format!("{length}s-in-{reels}"));
        if !film.exists() {
            make_film(&dcpspan, length, reels, &film)?;
        }
        describe(&dcpspan, &film)?;
        compare(&dcpspan, &clairmeta, &film, options)?;
        if options.keep.is_none() {
            remove(&film)?;
        }
    }
    for tool in ["asdcp-info", "asdcp-unwrap", "sox"] {
        if output(command("which", &[&tool])).is_err() {
            println!("skipped: what ClairMeta does with {tool}, which is not installed");
        }
    }
    if options.no_long {
        println!("skipped: the memory at ten times the length");
        return Ok(());
    }
    long_film(&dcpspan, 10 * length * BYTES_PER_SECOND)
}

/// It gets its name once it is whole, so that a run that is cut short leaves none to be used again.
fn make_film(dcpspan: &Dcpspan, length: u64, reels: u64, film: &Path) -> Result<()> {
    if !dcpspan.folder.join("essence").exists() {
        dcpspan.shell(&format!("seconds={length}; {MAKE_ESSENCE}"))?;
    }
    let unfinished = film.with_extension("unfinished");
    remove(&unfinished)?;
    let line = format!(
        "master --picture essence/frames --sound essence/mix.wav --title Bench --kind short \
        --reel-length {}s --no-readback --out",
        length / reels
    );
    dcpspan.expect(0, &line, &[&unfinished])?;
    Ok(fs::rename(unfinished, film)?)
}

/// The figures also show that dcpspan does look inside what is timed.
fn describe(dcpspan: &Dcpspan, film: &Path) -> Result<()> {
    let verified = dcpspan.expect(0, "verify", &[&film])?;
    let composition = &verified["compositions"][0];
    let mbits = &composition["picture"]["mean_mbits"];
    let lufs = &composition["sound"]["lufs"];
    ensure!(mbits.is_number() && lufs.is_number(), "it was not measured: {composition:#}");
    println!("\n{}: {mbits} Mbit/s, 5.1 at {lufs} LUFS", film.display());
    Ok(())
}

fn compare(dcpspan: &Dcpspan, clairmeta: &ClairMeta, film: &Path, options: &Options) -> Result<()> {
    let ours = |line: &str| dcpspan.command(line, &[&film]);
    let contenders = [
        ("verify", ours("verify")),
        ("verify --hashes-only", ours("verify --hashes-only")),
        ("pack", ours("pack --out out")),
        ("pack --hashes-only", ours("pack --out out --hashes-only")),
        (CLAIRMETA, clairmeta.command("all", &[film])),
    ];
    let results = interleaved(&dcpspan.folder, &contenders, options.film.rounds)?;
    print_runs(&contenders.map(|(name, _)| name), &results);
    let times = |name: &str| seconds(&results[name]);
    for name in ["verify", "pack"] {
        let plain = format!("{name} --hashes-only");
        println!("{name} / ({plain}) = {}", ratio(&times(name), &times(&plain), MOST_RATIO));
    }
    println!("verify / ({CLAIRMETA}) = {:.2}", median(times("verify")) / median(times(CLAIRMETA)));
    print_memory(peak(&results["verify"]), peak(&results["pack"]));
    Ok(())
}

/// Its frames are padded with holes, so that the disk has to hold only the sound and one copy.
fn long_film(dcpspan: &Dcpspan, size: u64) -> Result<()> {
    for reels in [1, 4] {
        let sample = Sample::new("Benchmark", &vec![size / reels; reels as usize]);
        write_sample(&dcpspan.folder, &Sample { filling: Filling::Hollow, ..sample })?;
        let verify = measure(&dcpspan.folder, &dcpspan.command("verify dcp", &[]))?;
        let pack = measure(&dcpspan.folder, &dcpspan.command("pack dcp --out out", &[]))?;
        println!("\n{} GB of hollow frames, reels: {reels}", size as f64 / 1e9);
        print_memory(peak(&[verify]), peak(&[pack]));
    }
    Ok(())
}

fn print_memory(verify: f64, pack: f64) {
    let is_met = met(verify.max(pack) <= MOST_MIB);
    println!(
        "peak memory: verify {verify:.0} MiB, pack {pack:.0} MiB; at most {MOST_MIB}: {is_met}"
    );
}
