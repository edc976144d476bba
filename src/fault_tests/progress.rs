//! Each command's progress runs once from 0 to its end, also after an interruption.

use std::collections::HashMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, OnceLock};

use xtask::sample::Sample;
use xtask::sample::essence::{Frames, Wave};

use crate::{
    Control, CopyOptions, Destination, FilmRequest, IngestOptions, Layout, MasterOptions, Outcome,
    Stage, Status, VerifyOptions,
};

#[derive(Clone, Copy, Debug)]
struct Figures {
    done: u64,
    total: u64,
}

/// Runs a command that succeeds. No bar may move back by more than a hundredth, which leaves room
/// for the documents that an estimate leaves out.
#[track_caller]
fn assert_runs_once(command: impl Fn(&Control) -> Outcome) {
    // The whole command is under `None`.
    let shared = Arc::new(Mutex::new(HashMap::<Option<PathBuf>, Vec<Figures>>::new()));
    let bars = Arc::clone(&shared);
    let outcome = command(&Control::with_progress(move |it| {
        let mut bars = bars.lock().unwrap();
        if it.command_total > 0 {
            let whole = Figures { done: it.command_done, total: it.command_total };
            bars.entry(None).or_default().push(whole);
            let drive = Figures { done: it.drive_done, total: it.drive_total };
            bars.entry(Some(it.drive.to_owned())).or_default().push(drive);
        }
    }));
    assert!(outcome.is_ok(), "{outcome:?}");
    let bars = shared.lock().unwrap();
    assert_eq!(bars[&None][0].done, 0);
    for (drive, figures) in bars.iter() {
        let share = |it: &Figures| it.done as f64 / it.total as f64;
        assert!(figures.is_sorted_by(|a, b| share(a) <= share(b) + 0.01), "{drive:?}: {figures:?}");
        assert_eq!(figures.last().map(share), Some(1.0), "{drive:?}");
    }
}

/// Cancels a command in the middle of its first drive's copy.
#[track_caller]
fn interrupt(command: impl Fn(&Control) -> Outcome) {
    let shared = Arc::new(OnceLock::<Control>::new());
    let own = Arc::clone(&shared);
    let control = shared.get_or_init(|| {
        Control::with_progress(move |it| {
            if it.stage == Stage::Copy && it.done > it.total / 2 {
                own.wait().cancel();
            }
        })
    });
    assert_eq!(command(control).status(), Status::Interrupted);
}

/// Afresh, after an interruption, and with nothing left to do.
#[track_caller]
fn assert_each_try_runs_once(out: &Path, command: impl Fn(&Control) -> Outcome) {
    assert_runs_once(&command);
    fs::remove_dir_all(out).unwrap();
    interrupt(&command);
    assert_runs_once(&command);
    assert_runs_once(&command);
}

#[test]
fn pack_verify_and_ingest_run_once() {
    let scratch = tempfile::tempdir().unwrap();
    let [films, set, out] = ["films", "set", "out"].map(|name| scratch.path().join(name));
    for title in ["One", "Two"] {
        Sample::new(title, &[2_500_000; 3]).write(&films.join(title)).unwrap();
    }
    let layout = Layout::default();
    let source = crate::open(&[&films], &layout.profile);
    let volumes = Destination::volumes(&set, &["10MB".parse().unwrap()]);
    let copy = CopyOptions { jobs: 1.try_into().ok(), ..CopyOptions::default() };
    assert_each_try_runs_once(&set, |it| crate::pack(&source, &layout, &volumes, copy, it));
    assert_runs_once(|it| crate::verify(&[&set], &VerifyOptions::default(), it));
    let options = IngestOptions { copy, ..IngestOptions::default() };
    for from in [set, films] {
        assert_each_try_runs_once(&out, |it| crate::ingest(&[&from], &out, &options, it));
        fs::remove_dir_all(&out).unwrap();
    }
}

#[test]
fn master_runs_once_over_its_hashing_and_its_copy() {
    let scratch = tempfile::tempdir().unwrap();
    let path = |name| scratch.path().join(name);
    let options = MasterOptions::default();
    let layout =
        Layout { id: "11111111-2222-4333-8444-555555555555".parse().ok(), ..Layout::default() };
    Frames::FLAT.write(&path("frames"), 48).unwrap();
    fs::write(path("mix.wav"), Wave::new(6, 48).to_bytes()).unwrap();
    let mut film = FilmRequest::new("Film".parse().unwrap());
    film.kind = "short".parse().ok();
    film.picture = Some(path("frames"));
    film.sound = vec![path("mix.wav")];
    let out = Destination::folder(path("film"));
    assert_runs_once(|it| crate::master(&film, &layout, &out, &options, it));

    let sample = Sample { interop: true, images: Some(3), ..Sample::new("Loose", &[900_000]) };
    sample.write(&path("loose")).unwrap();
    let out = Destination::folder(path("dcp"));
    assert_runs_once(|it| crate::master_files(&[path("loose")], &layout, &out, &options, it));
}
