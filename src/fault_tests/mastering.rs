//! Films, loose files and titles in parts, written to folders and to images over a disk that fails.
//! After each fault the run must not report success, no volume may look finished unless it is, and
//! the same command must end with the bytes of a run that was never disturbed.

use std::fs;
use std::ops::Range;
use std::path::{Path, PathBuf};

use xtask::sample::Sample;
use xtask::sample::essence::{FONT_ID, Frames, Wave, subtitles};
use xtask::sample::resources::font;
use xtask::tree::{self, Tree};

use super::disk::{Fault, Faulty};
use super::{Command, Setup, has};
use crate::{
    Control, Destination, FilmRequest, Layout, MasterOptions, Outcome, Status, VerifyOptions,
};

/// Long enough for `--recut`, which makes no piece of less than five seconds.
const FRAMES_TO_CUT: u64 = 264;

enum Input {
    Film(Box<FilmRequest>),
    /// `dcp/` without its PKL, map and index.
    LooseFiles,
    /// Likewise, but copied to `out/`, which then gets what it lacks.
    InPlace,
    /// `dcp/` as it is.
    Dcp,
}

/// One command, which writes to `out/`.
struct Trial {
    setup: Setup,
    input: Input,
    destination: Destination,
}

impl Trial {
    /// The only use of the library's private API in this file.
    fn run(&self, disk: &Faulty) -> Outcome {
        use crate::command::master::{Material, master};

        let control = Control::default();
        let engine = Setup::engine(disk, &control);
        let dcp = [self.setup.path("dcp")];
        let out = [self.out()];
        let material = match &self.input {
            Input::Film(film) => Material::Film(film, &self.destination),
            Input::LooseFiles => Material::Files(&dcp, &self.destination),
            Input::InPlace => Material::InPlace(&out),
            Input::Dcp => return self.setup.pack_to(&self.destination, false, &engine),
        };
        master(material, &self.setup.layout, &MasterOptions::default(), &engine)
    }

    fn new(scratch: tempfile::TempDir, input: Input) -> Self {
        let layout = Layout {
            id: Some("11111111-2222-4333-8444-555555555555".parse().unwrap()),
            issue_date: Some("2025-01-01".parse().unwrap()),
            ..Layout::default()
        };
        let destination = Destination::folder(scratch.path().join("out"));
        let setup =
            Setup { scratch, command: Command::Pack, volume_size: 0, source: Tree::new(), layout };
        Self { setup, input, destination }
    }

    /// Frames, stereo sound and subtitles with a font.
    fn film(frames: u64, reel_length: Option<&str>) -> Self {
        let scratch = tempfile::tempdir().unwrap();
        let path = |name: &str| scratch.path().join(name);
        Frames { noise: 100, ..Frames::FLAT }.write(&path("frames"), frames).unwrap();
        fs::write(path("mix.wav"), Wave::new(2, frames).to_bytes()).unwrap();
        let text = subtitles(&[("00:00:00:00", "00:00:00:20", "<Text>Hello</Text>")]);
        fs::write(path("text.xml"), text).unwrap();
        fs::write(path(&format!("{FONT_ID}.ttf")), font("Sample")).unwrap();

        let mut film = FilmRequest::new("Faults".parse().unwrap());
        film.kind = Some("short".parse().unwrap());
        film.picture = Some(path("frames"));
        film.sound = vec![path("mix.wav")];
        film.subtitle = Some(path("text.xml"));
        film.reel_length = reel_length.map(|it| it.parse().unwrap());
        Self::new(scratch, Input::Film(Box::new(film)))
    }

    fn of_sample(sample: &Sample, input: Input) -> Self {
        let scratch = tempfile::tempdir().unwrap();
        let dcp = scratch.path().join("dcp");
        sample.write(&dcp).unwrap();
        if !matches!(input, Input::Dcp) {
            for name in ["pkl.xml", "ASSETMAP.xml", "VOLINDEX.xml"] {
                fs::remove_file(dcp.join(name)).unwrap();
            }
        }
        Self::new(scratch, input)
    }

    fn two_reels(input: Input) -> Self {
        // Four frames, as each step of the command takes a run.
        Self::of_sample(&Sample { frames: Some(4), ..Sample::new("Faults", &[90_000; 2]) }, input)
    }

    fn one_long_reel(input: Input) -> Self {
        let sample = Sample { frames: Some(FRAMES_TO_CUT), ..Sample::new("Faults", &[120_000]) };
        Self::of_sample(&sample, input)
    }

    fn with_layout(mut self, change: fn(&mut Layout)) -> Self {
        change(&mut self.setup.layout);
        self
    }

    fn on_volumes(self, size: &str) -> Self {
        Self { destination: Destination::volumes(self.out(), &[size.parse().unwrap()]), ..self }
    }

    fn on_one_image(self) -> Self {
        Self { destination: Destination::image(self.out().join("film.img")), ..self }
    }

    fn on_images(self, size: &str) -> Self {
        let destination = Destination::images(self.out(), &[size.parse().unwrap()]).unwrap();
        Self { destination, ..self }
    }

    fn out(&self) -> PathBuf {
        self.setup.path("out")
    }

    fn written(&self) -> Tree {
        let mut files = tree::files(&self.out()).unwrap();
        for (name, hash) in files.iter_mut().filter(|(name, _)| is_image(name.as_ref())) {
            *hash = hash_of_image(&self.out().join(name));
        }
        files
    }

    fn run_afresh(&self, disk: &Faulty) -> Outcome {
        if self.out().exists() {
            fs::remove_dir_all(self.out()).unwrap();
        }
        fs::create_dir(self.out()).unwrap();
        if let Input::InPlace = self.input {
            tree::copy(&self.setup.path("dcp"), &self.out()).unwrap();
        }
        self.run(disk)
    }

    /// The maps and images in `out/` that a server would take for finished volumes.
    fn finished_volumes(&self) -> Vec<PathBuf> {
        let files = self.written().into_keys().map(|name| self.out().join(name));
        files.filter(|file| file.ends_with("ASSETMAP.xml") || would_mount(file)).collect()
    }

    /// Tries each kind of fault at every `stride`th step. The kinds take turns, so that a stride of
    /// up to three leaves no step out.
    fn survives_faults(&self, volumes: usize, stride: usize) {
        let disk = Faulty::new(Fault::None);
        let outcome = self.run_afresh(&disk);
        assert!(outcome.is_ok(), "{:?}", outcome.findings());
        assert_eq!(self.finished_volumes().len(), volumes);
        assert_eq!(has(&outcome, "recut"), self.setup.layout.recut);
        let undisturbed = self.written();
        let steps = disk.log.lock().unwrap().trace.clone();
        assert!(steps.len() > 15, "{steps:?}");

        let mishaps = [Mishap::Failure, Mishap::PowerCut, Mishap::PowerCutThatReorders];
        for (turn, mishap) in mishaps.into_iter().enumerate() {
            for (step, (kind, file)) in steps.iter().enumerate().skip(turn % stride).step_by(stride)
            {
                let case = format!("{mishap:?} at step {step}: {kind} {}", file.display());
                self.suffer(mishap, step, &case);
                self.check_and_finish(&undisturbed, &case);
            }
        }

        let writes = steps.iter().enumerate().filter(|(_, step)| must_be_read_back(step));
        for (step, (_, file)) in writes.step_by(stride) {
            let case = format!("a spoiled write at step {step}: {}", file.display());
            let disk = Faulty::new(Fault::Corrupt(step));
            let outcome = self.run_afresh(&disk);
            // The pieces of a cut file are written side by side, so their steps may swap places.
            if must_be_read_back(&disk.log.lock().unwrap().trace[step]) {
                assert!(!outcome.is_ok(), "{case}");
                assert!(has(&outcome, "readback-mismatch"), "{case}: {:?}", outcome.findings());
            }
            self.check_and_finish(&undisturbed, &case);
        }
    }

    fn suffer(&self, mishap: Mishap, step: usize, case: &str) {
        let disk = Faulty::new(match mishap {
            Mishap::Failure => Fault::Once(step),
            Mishap::PowerCut | Mishap::PowerCutThatReorders => Fault::From(step),
        });
        let outcome = self.run_afresh(&disk);
        assert_eq!(outcome.status(), Status::Environment, "{case}: {:?}", outcome.findings());
        if mishap != Mishap::Failure {
            disk.cut_power(mishap == Mishap::PowerCutThatReorders);
        }
    }

    fn check_and_finish(&self, undisturbed: &Tree, case: &str) {
        let partial = VerifyOptions { partial: true, ..VerifyOptions::default() };
        for volume in self.finished_volumes() {
            let verified = crate::verify(&[volume], &partial, &Control::default());
            assert!(verified.is_ok(), "{case}: {:?}", verified.findings());
        }
        let mut left = self.written();
        left.retain(|name, _| name.contains(".mxf"));

        let rerun = self.run(&Faulty::new(Fault::None));
        assert!(rerun.is_ok(), "{case}: the rerun: {:?}", rerun.findings());
        let finished = self.written();
        for (name, hash) in &left {
            assert_eq!(finished.get(name), Some(hash), "{case}: the rerun did not keep {name}");
        }
        if self.setup.layout.id.is_some() {
            assert_eq!(&finished, undisturbed, "{case}");
        } else {
            // Each fresh start has other ids, so only the number of files can be compared.
            assert_eq!(finished.len(), undisturbed.len(), "{case}: {finished:?}");
            let volumes = self.finished_volumes();
            let verified = crate::verify(&volumes, &VerifyOptions::default(), &Control::default());
            assert!(verified.is_ok(), "{case}: {:?}", verified.findings());
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Mishap {
    /// One step fails, and the disk then works again.
    Failure,
    /// What was not synced is lost.
    PowerCut,
    /// Likewise, but the last rename or write has overtaken those before it.
    PowerCutThatReorders,
}

/// A flipped bit in a journal or in an image's free space does no harm, and may go unnoticed.
fn must_be_read_back((kind, file): &(&str, PathBuf)) -> bool {
    *kind == "write" && !file.ends_with("journal") && !is_image(file)
}

fn is_image(file: &Path) -> bool {
    file.extension().is_some_and(|it| it == "img")
}

/// It leaves out the block that says how far the pack has come. That is only a hint, and a rerun
/// that finds nothing left to write does not bring it up to date.
fn hash_of_image(file: &Path) -> String {
    const PROGRESS: Range<usize> = 572 << 10..576 << 10;
    let mut bytes = fs::read(file).unwrap();
    if let Some(progress) = bytes.get_mut(PROGRESS) {
        progress.fill(0);
    }
    format!("{:032x}", xxhash_rust::xxh3::xxh3_128(&bytes))
}

/// Whether it is an image with a partition table, and with an ext superblock in the partition.
fn would_mount(file: &Path) -> bool {
    const MBR_SIGNATURE_AT: usize = 510;
    const EXT_MAGIC_AT: usize = (1 << 20) + 1024 + 56;
    if !is_image(file) {
        return false;
    }
    let bytes = fs::read(file).unwrap();
    let has_at = |offset: usize, magic: [u8; 2]| bytes.get(offset..offset + 2) == Some(&magic[..]);
    has_at(MBR_SIGNATURE_AT, [0x55, 0xaa]) && has_at(EXT_MAGIC_AT, [0x53, 0xef])
}

fn in_parts(layout: &mut Layout) {
    layout.parts = true;
}

fn recut(layout: &mut Layout) {
    layout.parts = true;
    layout.recut = true;
}

/// A rerun must then find the ids and the date in what the first run left.
fn random_ids(layout: &mut Layout) {
    layout.id = None;
    layout.issue_date = None;
}

#[test]
fn a_film_survives_faults() {
    Trial::film(24, None).survives_faults(1, 2);
}

#[test]
fn a_film_keeps_its_random_ids_through_faults() {
    Trial::film(24, None).with_layout(random_ids).survives_faults(1, 3);
}

#[test]
fn a_film_in_parts_survives_faults() {
    Trial::film(48, Some("1s")).with_layout(in_parts).on_volumes("500kB").survives_faults(2, 6);
}

#[test]
fn a_film_on_an_image_survives_faults() {
    Trial::film(24, None).on_one_image().survives_faults(1, 1);
}

#[test]
fn a_film_in_parts_on_images_keeps_its_random_ids_through_faults() {
    let trial = Trial::film(144, Some("3s")).with_layout(in_parts).with_layout(random_ids);
    trial.on_images("2600kB:cinema").survives_faults(2, 3);
}

#[test]
fn loose_files_survive_faults() {
    Trial::two_reels(Input::LooseFiles).survives_faults(1, 1);
}

#[test]
fn loose_files_in_parts_keep_their_random_ids_through_faults() {
    let trial = Trial::two_reels(Input::LooseFiles).with_layout(in_parts).with_layout(random_ids);
    trial.on_volumes("200kB").survives_faults(2, 3);
}

#[test]
fn mastering_in_place_survives_faults() {
    Trial::two_reels(Input::InPlace).survives_faults(1, 1);
}

#[test]
fn a_title_in_parts_survives_faults() {
    Trial::two_reels(Input::Dcp).with_layout(in_parts).on_volumes("200kB").survives_faults(2, 3);
}

#[test]
fn a_recut_title_survives_faults() {
    Trial::one_long_reel(Input::Dcp).with_layout(recut).on_volumes("2MB").survives_faults(2, 6);
}

#[test]
fn a_recut_title_on_images_survives_faults() {
    let trial = Trial::one_long_reel(Input::Dcp).with_layout(recut);
    trial.on_images("3200kB:cinema").survives_faults(2, 3);
}
