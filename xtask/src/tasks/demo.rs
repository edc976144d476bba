//! The main job from end to end.

use anyhow::{Result, ensure};
use xtask::sample::Sample;
use xtask::tree;

use super::{Dcpspan, scratch, show};

pub fn run() -> Result<()> {
    let scratch = scratch()?;
    main_job(&Dcpspan::build(scratch.path())?)
}

pub fn main_job(dcpspan: &Dcpspan) -> Result<()> {
    round_trip(dcpspan, &Sample::small(), "--volume 200kB --profile chunked")?;
    let chunks = tree::files(&dcpspan.folder.join("set"))?
        .into_keys()
        .filter(|name| name.contains(".mxf.0"));
    ensure!(chunks.count() == 2, "one asset should be in two chunks");
    ensure!(dcpspan.folder.join("set/VOL03").is_dir(), "there should be three volumes");
    Ok(())
}

/// Offsets and sizes beyond 32 bits, in chunks and joined.
pub fn large() -> Result<()> {
    let scratch = scratch()?;
    round_trip(
        &Dcpspan::build(scratch.path())?,
        &Sample::new("Large", &[4_500_000_000]),
        "--volume 16GB:fat32 --profile fat32",
    )
}

fn round_trip(dcpspan: &Dcpspan, sample: &Sample, layout: &str) -> Result<()> {
    sample.write(&dcpspan.folder.join("sample"))?;
    for line in [
        &format!("plan sample {layout}"),
        &format!("pack sample --out set {layout}"),
        "verify set",
        "ingest set --out joined",
    ] {
        println!("\n$ dcpspan {line}");
        show(dcpspan.command(line, &[]))?;
    }
    let [sample, joined] =
        ["sample", "joined"].map(|name| tree::assets(&dcpspan.folder.join(name)));
    let sample = sample?;
    ensure!(sample == joined?, "the joined DCP differs from the sample");
    println!("\nAll {} assets came back under their names, byte for byte.", sample.len());
    Ok(())
}
