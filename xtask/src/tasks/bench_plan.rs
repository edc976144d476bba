//! The planner through the real binary, beside first-fit decreasing.

use std::fs;
use std::path::{Path, PathBuf};
use std::time::Instant;

use anyhow::{Context, Result};
use serde_json::Value;
use xtask::sample::{Package, Sample};

use super::{Dcpspan, list, median, met, number, scratch};

const MB: u64 = 1_000_000;

struct Instance {
    capacity: u64,
    sizes: Vec<u64>,
    /// The optimum, or the best count that the file lists. Without one, only a proof counts.
    best: Option<usize>,
}

pub fn run(files: &[PathBuf]) -> Result<()> {
    let scratch = scratch()?;
    let dcpspan = Dcpspan::build(scratch.path())?;
    println!(
        "{:<22} {:>5} {:>12} {:>8} {:>7} {:>7} {:>9} {:>9}  target",
        "instances", "count", "FFD at best", "at best", "better", "proven", "median s", "slowest s"
    );
    for file in files {
        let is_features = file.extension().is_some_and(|ending| ending == "jsonl");
        let text = fs::read_to_string(file).with_context(|| file.display().to_string())?;
        let instances = if is_features {
            text.lines().map(feature).collect::<Result<_>>()?
        } else {
            or_library(&text)?
        };
        family(
            &dcpspan,
            &file.file_name().unwrap_or_default().to_string_lossy(),
            &instances,
            is_features,
        )?;
    }
    for (name, recipe) in [
        ("generated triplets 249", Generator::triplets as fn(&mut Generator) -> Instance),
        ("generated uniform 250", Generator::uniform),
        ("generated reels 250", Generator::reels),
    ] {
        let mut generator = Generator(429);
        family(&dcpspan, name, &Vec::from_iter((0..100).map(|_| recipe(&mut generator))), false)?;
    }
    let [few, many] = [10_000, 100_000]
        .map(|count| images(&dcpspan, &scratch.path().join(count.to_string()), count));
    let (few, many) = (few?, many?);
    println!("10,000 subtitle images: {few:.2} s; within 1 s: {}", met(few <= 1.0));
    println!(
        "100,000: {many:.2} s, {:.1} times as long; about ten times: {}",
        many / few,
        met(many / few <= 13.0)
    );
    Ok(())
}

fn feature(line: &str) -> Result<Instance> {
    let instance: Value = serde_json::from_str(line)?;
    let sizes = list(&instance["sizes_mb"])
        .iter()
        .map(|size| Ok(number(size)? * MB))
        .collect::<Result<_>>()?;
    Ok(Instance {
        capacity: number(&instance["capacity_mb"])? * MB,
        sizes,
        best: Some(number(&instance["optimum"])? as usize),
    })
}

/// A count; then for each a name, `capacity items best`, and the sizes, read as gigabytes.
fn or_library(text: &str) -> Result<Vec<Instance>> {
    let mut words = text.split_whitespace().skip(1);
    let mut instances = Vec::new();
    while words.next().is_some() {
        let mut next =
            || Ok::<f64, anyhow::Error>(words.next().context("the file ends early")?.parse()?);
        let gigabytes = |size: f64| (size * 1e9).round() as u64;
        let (capacity, count, best) = (gigabytes(next()?), next()? as usize, next()? as usize);
        instances.push(Instance {
            capacity,
            best: Some(best),
            sizes: (0..count).map(|_| next().map(gigabytes)).collect::<Result<_>>()?,
        });
    }
    Ok(instances)
}

/// The same instances on every run.
struct Generator(u64);

impl Generator {
    fn between(&mut self, low: u64, high: u64) -> u64 {
        self.0 = self.0.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        low + (self.0 >> 33) % (high - low + 1)
    }

    /// Falkenauer's recipe: each bin is filled exactly by three items, so the optimum is known.
    fn triplets(&mut self) -> Instance {
        let triplet = |_| {
            let first = self.between(380, 490);
            let second = self.between(250, (1000 - first) / 2);
            [first, second, 1000 - first - second].map(|size| size * 100 * MB)
        };
        let sizes = (0..83).flat_map(triplet).collect();
        Instance { capacity: 100_000 * MB, sizes, best: Some(83) }
    }

    /// Falkenauer's other recipe.
    fn uniform(&mut self) -> Instance {
        let sizes = (0..250).map(|_| self.between(20, 100) * 1_000 * MB).collect();
        Instance { capacity: 150_000 * MB, sizes, best: None }
    }

    /// A picture and a sound file for each of 125 reels.
    fn reels(&mut self) -> Instance {
        let reel = |_| [self.between(12_000, 32_000) * MB, self.between(600, 3_000) * MB];
        let sizes = (0..125).flat_map(reel).collect();
        Instance { capacity: self.between(46, 120) * 1_000 * MB, sizes, best: None }
    }
}

fn first_fit_decreasing(instance: &Instance) -> usize {
    let (mut sizes, mut loads) = (instance.sizes.clone(), Vec::new());
    sizes.sort_unstable_by(|a, b| b.cmp(a));
    for size in sizes {
        match loads.iter_mut().find(|load| **load + size <= instance.capacity) {
            Some(load) => *load += size,
            None => loads.push(size),
        }
    }
    loads.len()
}

fn timed(dcpspan: &Dcpspan, line: &str, dcp: &Path) -> Result<(Value, f64)> {
    let start = Instant::now();
    let printed = dcpspan.command(line, &[&dcp, &"--json"]).output()?.stdout;
    let seconds = start.elapsed().as_secs_f64();
    let plan: Value = serde_json::from_slice(&printed)?;
    anyhow::ensure!(plan["ok"] == true, "{:#}", plan["findings"]);
    Ok((plan, seconds))
}

fn family(dcpspan: &Dcpspan, name: &str, instances: &[Instance], needs_proof: bool) -> Result<()> {
    let (mut greedy, mut at_best, mut better, mut proven, mut times) = (0, 0, 0, 0, Vec::new());
    for instance in instances {
        let package = Package::of_sizes(&dcpspan.folder.join("dcp"), "Benchmark", &instance.sizes)?;
        let (plan, seconds) =
            timed(dcpspan, &format!("plan --volume {}", instance.capacity + MB), &package.root)?;
        let drives = list(&plan["volumes"]).len();
        let best = instance.best.unwrap_or(number(&plan["lower_bound"])? as usize);
        greedy += usize::from(first_fit_decreasing(instance) <= best);
        at_best += usize::from(drives <= best);
        better += usize::from(drives < best);
        proven += usize::from(plan["optimal"] == true);
        times.push(seconds);
    }
    let (count, slowest) = (instances.len(), times.iter().copied().fold(0.0, f64::max));
    let is_met = at_best == count
        && if needs_proof { proven == count && slowest <= 0.5 } else { slowest <= 2.0 };
    println!(
        "{name:<22} {count:>5} {greedy:>12} {at_best:>8} {better:>7} {proven:>7} {:>9.3} {slowest:>9.3}  {}",
        median(times),
        met(is_met)
    );
    Ok(())
}

/// Five reels of 40 GB on 128 GB drives, with the images on disk.
fn images(dcpspan: &Dcpspan, folder: &Path, count: usize) -> Result<f64> {
    Sample {
        interop: true,
        images: Some(count / 5),
        absent: true,
        ..Sample::new("Subtitles", &[40_000 * MB; 5])
    }
    .write(folder)?;
    let times = (0..3).map(|_| Ok(timed(dcpspan, "plan --volume 128GB:isdcf", folder)?.1));
    Ok(median(times.collect::<Result<_>>()?))
}
