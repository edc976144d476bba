//! The capacity model against real mkfs runs: never more than fits, and at most 0.5% less on
//! drives of 64 GB and more.

use std::path::Path;

use anyhow::{Context, Result, ensure};
use xtask::sample::Package;

use super::image::{self, MKFS};
use super::{Dcpspan, command, number, output, scratch};

const GB: u64 = 1_000_000_000;
/// Sizes as sold, and two at which mkfs changes its choices.
const SIZES: [u64; 10] = [
    16 * GB,
    32 * GB,
    32 << 30,
    64 * GB,
    128 * GB,
    128 << 30,
    500 * GB,
    1000 * GB,
    2000 * GB,
    4000 * GB,
];

pub fn run() -> Result<()> {
    let scratch = scratch()?;
    let dcpspan = Dcpspan::build(scratch.path())?;
    Package::of_sizes(&scratch.path().join("dcp"), "Calibration", &[1])?;
    let (image, mut failures) = (scratch.path().join("image"), 0);
    println!(
        "{:<6} {:>14} {:>14} {:>14} {:>10}",
        "system", "drive", "mkfs leaves", "we promise", "given away"
    );
    for ((system, _), size) in MKFS.into_iter().flat_map(|system| SIZES.map(|size| (system, size)))
    {
        image::format(&image, size, system)?;
        let real = payload(&image, system)?;
        let promised = number(
            &dcpspan.expect(0, &format!("plan dcp --volume {size}:{system}"), &[])?["volumes"][0]["capacity"],
        )?;
        let share = 1.0 - promised as f64 / real as f64;
        let is_right = promised <= real && (size < 64 * GB || share <= 0.005);
        failures += usize::from(!is_right);
        println!(
            "{system:<6} {size:>14} {real:>14} {promised:>14} {:>9.3}%{}",
            share * 100.0,
            if is_right { "" } else { "  WRONG" }
        );
    }
    ensure!(failures == 0, "the model is wrong for {failures} drives");
    Ok(())
}

/// The bytes of large files that a user who is not root can put on the image, as the file
/// system's own tools report it.
fn payload(image: &Path, system: &str) -> Result<u64> {
    let tool = match system {
        "exfat" => "dump.exfat",
        "ntfs" => "ntfsinfo -m",
        "fat32" => "fsck.fat -n -v",
        "udf" => "udfinfo",
        _ => "dumpe2fs -h",
    };
    let report = output(command(tool, &[&image]))?;
    let figure = |label: &str| {
        let line = report
            .lines()
            .find(|line| line.contains(label))
            .with_context(|| format!("{tool} gives no {label:?}"))?;
        line.split([' ', '\t', '='])
            .find_map(|word| word.parse::<u64>().ok())
            .with_context(|| format!("no number in {line:?}"))
    };
    Ok(match system {
        "exfat" => figure("Free Clusters")? * figure("Cluster size")?,
        "ntfs" => figure("Free Clusters")? * figure("Cluster Size")?,
        "fat32" => (figure("data clusters")? - 1) * figure("bytes per cluster")?,
        "udf" => figure("freeblocks=")? * figure("blocksize=")?,
        _ => {
            let (free, block) =
                (figure("Free blocks")? - figure("Reserved block count")?, figure("Block size")?);
            // The kernel keeps 4096 blocks of an ext4 volume; the others pay for indirect blocks.
            block * if system == "ext4" { free - 4096 } else { free - free / (block / 4) }
        }
    })
}
