//! `cargo xtask`: the everyday check, the demo, the benchmarks, and the checks that are too slow
//! for `cargo test` or need root or the network.

mod tasks;

use std::num::NonZeroUsize;
use std::path::PathBuf;

use anyhow::Result;
use clap::{Parser, Subcommand};
use tasks::{
    archives, bench_drive, bench_io, bench_look, bench_plan, bench_wrap, calibrate, check,
    conformance, demo, dist, drives, installing, platforms, wine,
};
use xtask::sample::Sample;

#[derive(Parser)]
#[command(bin_name = "cargo xtask")]
enum Task {
    /// Run the lints, and the tests that need no other tools
    Check,
    /// Run rustfmt, clippy and rustdoc, with warnings as errors
    Lint,
    /// Master a small film from frames and sound; plan, pack, verify and ingest it, and compare
    Demo,
    /// Write a sample DCP
    Sample {
        folder: PathBuf,
        /// The size of all picture files together
        #[arg(long, default_value = "10MB", value_parser = size)]
        size: u64,
        #[arg(long, default_value_t = 2, value_parser = clap::value_parser!(u64).range(1..))]
        reels: u64,
        /// The length of each reel. By default it follows from the size, and is at least a second
        #[arg(long, value_parser = clap::value_parser!(u64).range(1..))]
        frames: Option<u64>,
        #[arg(long, default_value = "Sample")]
        title: String,
        /// Interop, with this many subtitle images per reel
        #[arg(long, value_name = "IMAGES")]
        interop: Option<usize>,
    },
    /// Check our output with ClairMeta, its XSDs, FFmpeg, mediainfo, xmlsec1 and OpenSSL, and run a corpus if one is given
    Conformance { corpus: Option<PathBuf> },
    /// Hold the capacity model against real mkfs runs on sparse images
    Calibrate,
    /// Fill, overfill, unplug and erase drives on loop devices (needs root)
    Drives {
        /// Run only the checks whose claims have this text
        only: Option<String>,
    },
    /// Send an asset of over 4 GiB through a fat32 set and back, and read it from ZIP files
    Large,
    /// Measure speed and memory
    #[command(subcommand)]
    Bench(Bench),
    /// Install from a git URL and from the crate, and run the main job with each
    InstallCheck,
    /// Lint the code for Windows and macOS
    LintPlatforms,
    /// Run the tests as they are built for Windows, under Wine
    Wine {
        /// Cargo's profile; `quick` builds sooner, and is too slow for all the tests
        #[arg(long, default_value = "dev")]
        profile: String,
        /// Run only the tests whose names have one of these texts
        only: Vec<String>,
    },
    /// Make the release archives and their checksums, and try what can be run here
    Dist {
        /// Cargo's profile; `quick` only tries the making
        #[arg(long, default_value = "release")]
        profile: String,
    },
}

#[derive(Subcommand)]
enum Bench {
    /// The planner beside first-fit decreasing
    Plan {
        /// Instance files: features.jsonl, or OR-Library's format
        files: Vec<PathBuf>,
    },
    /// Copying and verifying beside cp, rsync, rclone and ClairMeta (needs root)
    Io(bench_io::Options),
    /// Verifying and packing with and without --hashes-only, and beside ClairMeta (needs root)
    Look(bench_look::Options),
    /// A pack straight from a ZIP file beside unzip, sync and openssl sha1 (needs root)
    Zip(bench_io::Options),
    /// Mastering from frames beside cat and sync, and with very many frames (needs root)
    Wrap(bench_io::Options),
    /// A pack in parts, of whole reels and of a cut one, beside a plain pack (needs root)
    Parts(bench_io::Options),
    /// A pack with --erase beside sfdisk, mkfs, cp and a read-back, and beside dd (needs root)
    Drive(bench_drive::Options),
    /// A pack of many subtitle images beside cp and sync (needs root)
    Images {
        #[arg(default_values = ["2000", "20000"])]
        counts: Vec<usize>,
        /// The size of each image
        #[arg(long, default_value = "100", value_parser = size)]
        size: u64,
        #[arg(long, default_value = "7")]
        rounds: NonZeroUsize,
    },
    /// Time per byte and memory of a pack at several sizes, beside dd (needs root)
    Scale {
        #[arg(default_values = ["4GB", "40GB"], value_parser = size)]
        sizes: Vec<u64>,
    },
}

fn size(text: &str) -> Result<u64, String> {
    parse_size::parse_size(text).map_err(|error| error.to_string())
}

fn main() -> Result<()> {
    match Task::parse() {
        Task::Check => check::run(),
        Task::Lint => check::lint(),
        Task::Demo => demo::run(),
        Task::Sample { folder, size, reels, frames, title, interop } => {
            let pictures = vec![size / reels; reels as usize];
            let sample = Sample { frames, ..Sample::new(&title, &pictures) };
            Sample { interop: interop.is_some(), images: interop, ..sample }
                .write(&folder)
                .map(drop)
        }
        Task::Conformance { corpus } => conformance::run(corpus.as_deref()),
        Task::Calibrate => calibrate::run(),
        Task::Drives { only } => drives::run(&only.unwrap_or_default()),
        Task::Large => demo::large().and_then(|()| archives::large()),
        Task::Bench(Bench::Plan { files }) => bench_plan::run(&files),
        Task::Bench(Bench::Io(options)) => bench_io::run(&options),
        Task::Bench(Bench::Look(options)) => bench_look::run(&options),
        Task::Bench(Bench::Drive(options)) => bench_drive::run(&options),
        Task::Bench(Bench::Zip(options)) => bench_io::zip(&options),
        Task::Bench(Bench::Parts(options)) => bench_io::parts(&options),
        Task::Bench(Bench::Wrap(options)) => bench_wrap::run(&options),
        Task::Bench(Bench::Images { counts, size, rounds }) => {
            bench_io::images(&counts, size, rounds)
        }
        Task::Bench(Bench::Scale { sizes }) => bench_io::scale(&sizes),
        Task::InstallCheck => installing::run(),
        Task::LintPlatforms => platforms::lint(),
        Task::Wine { profile, only } => wine::Wine::start()?.test(&profile, &only),
        Task::Dist { profile } => dist::run(&profile),
    }
}
