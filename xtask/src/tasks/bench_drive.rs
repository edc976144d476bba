//! `--erase` beside the commands that it replaces, and beside `dd`.

use std::collections::BTreeMap;

use anyhow::Result;

use super::bench_io::{
    self, Sampled, four_reels, measure, peak, print_runs, ratio, seconds, write_sample,
};
use super::loop_disk::LoopDisk;
use super::{Dcpspan, command, met, scratch};

#[derive(clap::Args)]
#[group(skip)]
pub struct Options {
    #[command(flatten)]
    delivery: bench_io::Options,
    /// The size of the loop device
    #[arg(long, default_value = "500GB", value_parser = crate::size)]
    disk: u64,
    /// Let the loop device keep its file in the page cache, as no drive does
    #[arg(long)]
    cached: bool,
}

const BY_HAND: &str = "sfdisk, mkfs, cp, read back";
const BY_HAND_SCRIPT: &str = "echo type=83 | sfdisk -q --label dos $0; partx --update $0
    mkfs.ext3 -q -I 128 -m 0 $0p1; mkdir out
    mount $0p1 out; cp -r dcp/. out; umount out
    mount -r $0p1 out; openssl sha1 out/*.*; umount out";
const PACK: &str = "pack --erase";
const UNREAD: &str = "pack --erase --no-readback";
/// Past the page cache, which is the fastest way that we know to run it.
const DD: &str = "dd if=same of=$0 bs=4M iflag=direct oflag=direct conv=fsync";

pub fn run(options: &Options) -> Result<()> {
    let scratch = scratch()?;
    let (folder, dcpspan) = (scratch.path(), Dcpspan::build(scratch.path())?);
    write_sample(folder, &four_reels(options.delivery.size))?;
    dcpspan.shell("cat dcp/* > same")?;
    let names = [BY_HAND, PACK, "dd", UNREAD];
    let mut results: BTreeMap<&str, Vec<Sampled>> = BTreeMap::new();
    for round in 0..options.delivery.rounds.get() {
        for &name in names.iter().cycle().skip(round).take(names.len()) {
            let direct = if options.cached { "" } else { "--direct-io=on" };
            let disk = LoopDisk::new(&folder.join("disk"), options.disk, direct)?;
            let contender = match name {
                BY_HAND => command("sh -ec", &[&BY_HAND_SCRIPT, &disk.node]),
                "dd" => command("sh -ec", &[&DD, &disk.node]),
                _ => dcpspan
                    .command(&name.replace("--erase", "dcp --yes"), &[&"--erase", &disk.node]),
            };
            results.entry(name).or_default().push(measure(folder, &contender)?);
        }
    }
    let times = |name: &str| seconds(&results[name]);
    print_runs(&names, &results);
    for (ours, peer, most) in [(PACK, BY_HAND, 0.6), (UNREAD, "dd", 1.1)] {
        println!("{ours} / ({peer}) = {}", ratio(&times(ours), &times(peer), most));
    }
    let most = peak(&results[PACK]).max(peak(&results[UNREAD]));
    println!("peak memory {most:.0} MiB; at most 64: {}", met(most <= 64.0));
    Ok(())
}
