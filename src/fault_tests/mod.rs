//! Packs and ingests over a disk that fails on cue.

#![allow(clippy::disallowed_methods, clippy::disallowed_types, reason = "tests look at the disk")]

mod disk;
mod drives;
mod erasing;
mod mastering;
mod medium;
mod mounts;
mod progress;
mod resuming;
mod steps;

use std::fs;
use std::num::NonZeroUsize;
use std::path::PathBuf;

use xtask::sample::Sample;
use xtask::tree::{self, Tree};

use crate::command::outcome::{FileCheck, VolumeState};
use crate::command::pack::{PackRequest, PlanChoice};
use crate::transfer::Engine;
use crate::{
    Control, CopyOptions, Destination, IngestOptions, Layout, Outcome, Profile, Source, Status,
    VerifyOptions,
};
use disk::{Fault, Faulty};

#[derive(Clone, Copy, Debug)]
enum Command {
    Pack,
    Ingest,
    /// The last volume, after the others were taken before.
    IngestLast,
}

fn has(outcome: &Outcome, rule: &str) -> bool {
    outcome.findings.iter().any(|finding| finding.rule() == rule)
}

struct Setup {
    scratch: tempfile::TempDir,
    command: Command,
    volume_size: u64,
    source: Tree,
    layout: Layout,
}

impl Setup {
    fn new(command: Command, pictures: &[u64], volume_size: u64) -> Self {
        Self::with_images(command, pictures, volume_size, 1)
    }

    fn with_images(command: Command, pictures: &[u64], volume_size: u64, images: usize) -> Self {
        let scratch = tempfile::tempdir().unwrap();
        let dcp = scratch.path().join("dcp");
        Sample { interop: true, images: Some(images), ..Sample::new("Faults", pictures) }
            .write(&dcp)
            .unwrap();
        let layout = Layout { profile: Profile::built_in("chunked").unwrap(), ..Layout::default() };
        Self::packed(scratch, command, volume_size, layout)
    }

    /// Two parts: of two whole reels, or of one of eleven seconds that is cut.
    fn in_parts(command: Command, recut: bool) -> Self {
        let scratch = tempfile::tempdir().unwrap();
        let (sample, volume_size) = match recut {
            true => (Sample { frames: Some(264), ..Sample::new("Faults", &[120_000]) }, 2_000_000),
            false => (Sample::new("Faults", &[90_000; 2]), 450_000),
        };
        sample.write(&scratch.path().join("dcp")).unwrap();
        Self::packed(
            scratch,
            command,
            volume_size,
            Layout { parts: true, recut, ..Layout::default() },
        )
    }

    fn packed(
        scratch: tempfile::TempDir,
        command: Command,
        volume_size: u64,
        layout: Layout,
    ) -> Self {
        let source = tree::files(&scratch.path().join("dcp")).unwrap();
        let setup = Self { source, scratch, command, volume_size, layout };
        assert!(setup.pack("set", &Faulty::new(Fault::None), &Control::default()).is_ok());
        setup
    }

    fn small(command: Command) -> Self {
        Self::new(command, &[500_000], 420_000)
    }

    fn path(&self, name: &str) -> PathBuf {
        self.scratch.path().join(name)
    }

    /// One worker, so that the steps come in the same order every time.
    fn engine<'a>(disk: &'a Faulty, control: &'a Control) -> Engine<'a> {
        Engine::new(
            disk,
            control,
            CopyOptions { jobs: NonZeroUsize::new(1), ..CopyOptions::default() },
        )
    }

    fn pack(&self, out: &str, disk: &Faulty, control: &Control) -> Outcome {
        let destination =
            Destination::volumes(self.path(out), &[self.volume_size.to_string().parse().unwrap()]);
        self.pack_to(&destination, false, &Self::engine(disk, control))
    }

    fn pack_to(&self, destination: &Destination, dry_run: bool, engine: &Engine) -> Outcome {
        let layout = &self.layout;
        let source = Source::open(engine.storage, &[self.path("dcp")], &layout.profile.rules);
        let request = PackRequest {
            input: &source,
            choice: PlanChoice::New(layout),
            destination,
            dry_run,
            consent: None,
        };
        crate::command::pack::pack(request, engine)
    }

    fn ingest(&self, root: &str, disk: &Faulty) -> Outcome {
        let control = Control::default();
        crate::command::ingest::ingest(
            &[self.path(root)],
            &self.path("out"),
            &IngestOptions::default(),
            &Self::engine(disk, &control),
        )
    }

    fn run(&self, disk: &Faulty) -> Outcome {
        match self.command {
            Command::Pack => self.pack("out", disk, &Control::default()),
            Command::Ingest => self.ingest("set", disk),
            Command::IngestLast => self.ingest("set/VOL01", disk),
        }
    }

    fn run_afresh(&self, fault: Fault) -> (Faulty, Outcome) {
        if self.path("out").exists() {
            fs::remove_dir_all(self.path("out")).unwrap();
        }
        if let Command::IngestLast = self.command {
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
        for map in before.keys().filter(|name| name.trim_end_matches(".xml").ends_with("ASSETMAP"))
        {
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
                outcome.is_ok() && files.all(|file| file.checked != FileCheck::NotChecked),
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
