//! The main job from end to end.

use std::fs;

use anyhow::{Result, ensure};
use xtask::mxf::Mxf;
use xtask::sample::Sample;
use xtask::sample::essence::{Frames, Wave};
use xtask::tree;

use super::{Dcpspan, films, scratch, show};

pub fn run() -> Result<()> {
    let scratch = scratch()?;
    main_job(&Dcpspan::build_with("quick", scratch.path())?)
}

/// From frames and sound to three drives, and from those to one DCP again.
pub fn main_job(dcpspan: &Dcpspan) -> Result<()> {
    const FRAME_COUNT: u64 = 72;
    let at = |name: &str| dcpspan.folder.join(name);
    let frames = Frames { noise: 20_000, ..Frames::FLAT };
    frames.write(&at("frames"), FRAME_COUNT)?;
    let wave = Wave::new(2, FRAME_COUNT);
    fs::write(at("mix.wav"), wave.to_bytes())?;
    let line = "master --picture frames --sound mix.wav --title Sample --kind test --reel-length 2s --out sample";
    println!("\n$ dcpspan {line}");
    show(dcpspan.command(line, &[]))?;

    round_trip(dcpspan, "--volume 900kB --profile chunked")?;
    let names = tree::files(&at("set"))?.into_keys();
    ensure!(
        names.filter(|name| name.contains(".mxf.0")).count() >= 2,
        "an asset should be in chunks"
    );
    ensure!(at("set/VOL03").is_dir(), "there should be three volumes");

    let essence = |kind| -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        for file in films::tracks(&at("joined"), kind)? {
            bytes.extend(Mxf::read(&file)?.essence().into_iter().flat_map(|packet| &packet.value));
        }
        Ok(bytes)
    };
    let all_frames = Vec::from_iter((0..FRAME_COUNT).flat_map(|position| frames.frame(position)));
    ensure!(essence("picture")? == all_frames, "the frames have changed");
    ensure!(
        essence("sound")? == wave.to_bytes()[wave.header().len()..],
        "the samples have changed"
    );
    println!("They hold all {FRAME_COUNT} frames and every sample, as they were given.");
    Ok(())
}

/// Offsets and sizes beyond 32 bits, in chunks and joined.
pub fn large() -> Result<()> {
    let scratch = scratch()?;
    Sample::new("Large", &[4_500_000_000]).write(&scratch.path().join("sample"))?;
    round_trip(&Dcpspan::build(scratch.path())?, "--volume 16GB:fat32 --profile fat32")
}

fn round_trip(dcpspan: &Dcpspan, layout: &str) -> Result<()> {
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
