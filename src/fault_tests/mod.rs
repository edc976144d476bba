//! Every step of a small pack and ingest is failed in turn. After each fault no volume may look
//! finished unless it is, and a rerun must give a delivery that verifies.

mod disk;

use std::fs;
use std::num::NonZeroUsize;
use std::path::PathBuf;

use xtask::sample::Sample;
use xtask::tree::{self, Tree};

use crate::outcome::{Check, VolumeState};
use crate::pack::{Basis, Order};
use crate::transfer::Engine;
use crate::{
    Control, CopyOptions, Destination, IngestOptions, Layout, Outcome, Profile, Status,
    VerifyOptions,
};
use disk::{Fault, Faulty};

#[derive(Clone, Copy, Debug)]
enum Job {
    Pack,
    Ingest,
    /// The last volume, after the others were taken before.
    IngestLast,
}

struct Bench {
    scratch: tempfile::TempDir,
    job: Job,
    volume_size: u64,
    source: Tree,
}

impl Bench {
    fn new(job: Job, pictures: &[u64], volume_size: u64) -> Self {
        let scratch = tempfile::tempdir().unwrap();
        let dcp = scratch.path().join("dcp");
        Sample { interop: true, images: Some(1), ..Sample::new("Faults", pictures) }
            .write(&dcp)
            .unwrap();
        let bench = Self { source: tree::files(&dcp).unwrap(), scratch, job, volume_size };
        assert!(bench.pack("set", &Faulty::new(Fault::None), &Control::default()).is_ok());
        bench
    }

    fn small(job: Job) -> Self {
        Self::new(job, &[250_000], 200_000)
    }

    fn path(&self, name: &str) -> PathBuf {
        self.scratch.path().join(name)
    }

    /// One lane, so that the steps come in the same order every time.
    fn engine<'a>(disk: &'a Faulty, control: &'a Control) -> Engine<'a> {
        Engine::new(disk, control, CopyOptions { jobs: NonZeroUsize::new(1), no_readback: false })
    }

    fn pack(&self, out: &str, disk: &Faulty, control: &Control) -> Outcome {
        let layout = Layout { profile: Profile::built_in("chunked").unwrap(), ..Layout::default() };
        let source = crate::open(&[self.path("dcp")], &layout.profile);
        let destination =
            Destination::volumes(self.path(out), &[self.volume_size.to_string().parse().unwrap()]);
        let order = Order {
            source: &source,
            plan: Basis::New(&layout),
            destination: &destination,
            dry_run: false,
        };
        crate::pack::pack(order, &Self::engine(disk, control))
    }

    fn ingest(&self, root: &str, disk: &Faulty) -> Outcome {
        let control = Control::default();
        crate::ingest::ingest(
            &[self.path(root)],
            &self.path("out"),
            &IngestOptions::default(),
            &Self::engine(disk, &control),
        )
    }

    fn run(&self, disk: &Faulty) -> Outcome {
        match self.job {
            Job::Pack => self.pack("out", disk, &Control::default()),
            Job::Ingest => self.ingest("set", disk),
            Job::IngestLast => self.ingest("set/VOL01", disk),
        }
    }

    fn run_afresh(&self, fault: Fault) -> (Faulty, Outcome) {
        if self.path("out").exists() {
            fs::remove_dir_all(self.path("out")).unwrap();
        }
        if let Job::IngestLast = self.job {
            assert_eq!(
                self.ingest("set/VOL02", &Faulty::new(Fault::None)).status(),
                Status::Incomplete
            );
        }
        let disk = Faulty::new(fault);
        let outcome = self.run(&disk);
        (disk, outcome)
    }

    fn steps(&self) -> Vec<(&'static str, PathBuf)> {
        let (disk, outcome) = self.run_afresh(Fault::None);
        assert!(outcome.is_ok(), "{outcome:?}");
        disk.log.lock().unwrap().trace.clone()
    }

    fn verify(root: PathBuf, options: &VerifyOptions) -> Outcome {
        crate::verify(&[root], options, &Control::default())
    }

    /// Gives the files that had their names before the rerun, and that it wrote again.
    fn check_and_rerun(&self, case: &str) -> Vec<PathBuf> {
        let out = self.path("out");
        let before = tree::files(&out).unwrap_or_default();
        let mut set = None;
        for map in before.keys().filter(|name| name.ends_with("ASSETMAP")) {
            let outcome = Self::verify(
                out.join(map),
                &VerifyOptions { partial: true, ..VerifyOptions::default() },
            );
            let mut files = outcome
                .volumes
                .iter()
                .filter(|it| it.state != VolumeState::Missing)
                .flat_map(|it| &it.files);
            assert!(
                outcome.is_ok() && files.all(|file| file.checked != Check::NotChecked),
                "{case}: {outcome:?}"
            );
            set = Some(outcome.volumes[0].set);
        }
        let disk = Faulty::new(Fault::None);
        let outcome = self.run(&disk);
        assert!(outcome.is_ok(), "{case}: the rerun: {:?}", outcome.findings);
        let verified =
            Self::verify(out.clone(), &VerifyOptions { strict: true, ..VerifyOptions::default() });
        assert!(verified.is_ok(), "{case}: {:?}", verified.findings);
        assert!(
            set.is_none_or(|set| set == verified.volumes[0].set),
            "{case}: the set has another id"
        );
        assert_eq!(tree::files(&self.path("dcp")).unwrap(), self.source, "{case}");
        let log = disk.log.lock().unwrap();
        let renamed =
            log.trace.iter().filter(|(kind, _)| *kind == "rename").map(|(_, file)| file.clone());
        renamed
            .filter(|file| {
                before.keys().any(|name| name.contains(".mxf") && out.join(name) == *file)
            })
            .collect()
    }
}

fn each_step(job: Job, check: impl Fn(&Bench, usize, &str)) {
    let bench = Bench::small(job);
    let steps = bench.steps();
    assert!(steps.len() > 30, "{steps:?}");
    for (step, (kind, file)) in steps.iter().enumerate() {
        check(&bench, step, &format!("{job:?}, step {step}: {kind} {}", file.display()));
    }
}

fn fail_each_step(job: Job) {
    each_step(job, |bench, step, case| {
        let (_, outcome) = bench.run_afresh(Fault::Once(step));
        assert_eq!(outcome.status(), Status::Environment, "{case}: {:?}", outcome.findings);
        let copied_again = bench.check_and_rerun(case);
        assert!(!matches!(job, Job::Pack) || copied_again.is_empty(), "{case}: {copied_again:?}");
    });
}

fn cut_power_at_each_step(job: Job) {
    each_step(job, |bench, step, case| {
        for reorder in [false, true] {
            let (disk, outcome) = bench.run_afresh(Fault::From(step));
            assert!(!outcome.is_ok(), "{case}");
            disk.cut_power(reorder);
            bench.check_and_rerun(&format!("{case}, reordered: {reorder}"));
        }
    });
}

#[test]
fn a_pack_survives_each_step_failing() {
    fail_each_step(Job::Pack);
}

#[test]
fn an_ingest_survives_each_step_failing() {
    fail_each_step(Job::Ingest);
    fail_each_step(Job::IngestLast);
}

#[test]
fn a_pack_survives_a_power_cut_at_each_step() {
    cut_power_at_each_step(Job::Pack);
}

#[test]
fn an_ingest_survives_a_power_cut_at_each_step() {
    cut_power_at_each_step(Job::Ingest);
    cut_power_at_each_step(Job::IngestLast);
}

#[test]
fn what_was_reported_done_survives_a_power_cut() {
    for job in [Job::Pack, Job::Ingest] {
        let bench = Bench::small(job);
        let (disk, _) = bench.run_afresh(Fault::None);
        let written = tree::files(&bench.path("out")).unwrap();
        disk.cut_power(true);
        assert_eq!(tree::files(&bench.path("out")).unwrap(), written);
    }
}

#[test]
fn read_back_catches_each_corrupted_write() {
    // The second bench has files of several blocks, which take the threaded path.
    for bench in [
        Bench::small(Job::Pack),
        Bench::small(Job::Ingest),
        Bench::new(Job::Pack, &[5_000_000], 9_000_000),
    ] {
        for (step, _) in bench
            .steps()
            .iter()
            .enumerate()
            .filter(|(_, (kind, file))| *kind == "write" && !file.ends_with("journal"))
        {
            let (_, outcome) = bench.run_afresh(Fault::Corrupt(step));
            assert!(
                outcome.findings.iter().any(|it| it.rule() == "readback-mismatch"),
                "step {step}: {outcome:?}"
            );
            bench.check_and_rerun(&format!("step {step} corrupted"));
        }
    }
}

#[test]
fn when_one_drive_fails_the_others_finish() {
    let bench = Bench::new(Job::Pack, &[9_000_000], 4_000_000);
    for after in 1..16 {
        let (_, outcome) = bench.run_afresh(Fault::Unplug(bench.path("out/VOL02"), after));
        let states: Vec<_> = outcome.volumes.iter().map(|volume| volume.state).collect();
        assert_eq!(
            states,
            [VolumeState::Finished, VolumeState::Unfinished, VolumeState::Finished],
            "{after}: {outcome:?}"
        );
        let to_redo: Vec<_> = outcome
            .findings
            .iter()
            .filter(|it| it.rule() == "volume-failed")
            .map(|it| it.volume())
            .collect();
        assert_eq!(to_redo, [Some(2)]);
        bench.check_and_rerun(&format!("unplugged after {after} steps"));
    }
}

#[test]
fn a_source_that_shrinks_while_it_is_read_finishes_no_volume() {
    let bench = Bench::new(Job::Pack, &[5_000_000], 4_000_000);
    let (_, outcome) = bench.run_afresh(Fault::Shorten("reel1_picture.mxf"));
    assert!(outcome.findings.iter().any(|it| it.rule() == "source-changed"), "{outcome:?}");
    assert!(outcome.volumes.iter().all(|volume| volume.state == VolumeState::Unfinished));
    bench.check_and_rerun("shortened");
}

#[test]
fn a_cancelled_pack_is_resumed() {
    let bench = Bench::new(Job::Pack, &[9_000_000], 4_000_000);
    let stop = std::sync::Arc::new(std::sync::OnceLock::<Control>::new());
    let own = std::sync::Arc::clone(&stop);
    let control = stop.get_or_init(|| {
        Control::with_progress(move |progress| {
            own.get().filter(|_| progress.done > 0).into_iter().for_each(Control::cancel)
        })
    });
    assert_eq!(bench.pack("out", &Faulty::new(Fault::None), control).status(), Status::Interrupted);
    bench.check_and_rerun("cancelled");
}

#[test]
fn a_mirror_reads_each_source_byte_once() {
    let bench = Bench::new(Job::Pack, &[5_000_000], 9_000_000);
    let roots = ["a", "b", "c"].map(|name| bench.path(name));
    roots.iter().for_each(|root| fs::create_dir(root).unwrap());
    let (disk, control, layout) = (Faulty::new(Fault::None), Control::default(), Layout::default());
    let source = crate::open(&[bench.path("dcp")], &layout.profile);
    let order = Order {
        source: &source,
        plan: Basis::New(&layout),
        destination: &Destination::mirror(&roots),
        dry_run: false,
    };
    assert!(crate::pack::pack(order, &Bench::engine(&disk, &control)).is_ok());
    assert_eq!(
        disk.log.lock().unwrap().bytes_read,
        source.items().map(|item| item.size).sum::<u64>()
    );
    assert!(roots.iter().all(|root| tree::files(root).unwrap() == tree::files(&roots[0]).unwrap()));
}
