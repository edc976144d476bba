//! The engine with neither a folder nor a file: from memory to a sink that is like a tape.

use std::collections::BTreeMap;
use std::io;
use std::num::NonZeroUsize;
use std::path::Path;
use std::sync::{Arc, Mutex, OnceLock};

use super::*;
use crate::finding::{Finding, Rule};
use crate::storage::{
    Device, Disk, FileReader, FileWriter, MapNaming, Place, Segment, Sink, SinkFaults, Tree,
    Written, seal,
};
use crate::value::{AssetId, NamedBytes, RelPath};

type Files = Arc<Mutex<Vec<(RelPath, Vec<u8>)>>>;

/// It can only add bytes to the file that was begun last.
struct Tape {
    root: Arc<Path>,
    failure: OnceLock<Finding>,
    files: Files,
    kept: Mutex<Vec<RelPath>>,
    is_sealed: Mutex<bool>,
}

struct TapeFile {
    files: Files,
    position: usize,
}

impl FileWriter for TapeFile {
    fn write_at(&self, bytes: &[u8], offset: u64) -> io::Result<()> {
        let mut files = self.files.lock().unwrap();
        if self.position + 1 != files.len() || files[self.position].1.len() as u64 != offset {
            return Err(io::Error::other("a tape is written once, in order"));
        }
        files[self.position].1.extend(bytes);
        Ok(())
    }

    fn sync(&self) -> io::Result<()> {
        Ok(())
    }
}

impl FileReader for TapeFile {
    fn read_at(&mut self, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
        io::Read::read(&mut &self.files.lock().unwrap()[self.position].1[offset as usize..], buffer)
    }

    fn bypasses_cache(&self) -> bool {
        true
    }
}

impl Sink for Tape {
    fn root(&self) -> &Arc<Path> {
        &self.root
    }

    fn device(&self) -> Device {
        Device { id: self.root.as_os_str().len() as u64, ..Device::default() }
    }

    fn failure_slot(&self) -> &OnceLock<Finding> {
        &self.failure
    }

    fn takes_outputs_in_order(&self) -> bool {
        true
    }

    fn writer(&self, place: &Place) -> io::Result<Box<dyn FileWriter>> {
        let mut files = self.files.lock().unwrap();
        files.push((place.name(), Vec::new()));
        Ok(Box::new(TapeFile { files: self.files.clone(), position: files.len() - 1 }))
    }

    fn reader(&self, place: &Place) -> io::Result<Box<dyn FileReader>> {
        let position = self.files.lock().unwrap().iter().position(|it| it.0 == place.name());
        Ok(Box::new(TapeFile { files: self.files.clone(), position: position.unwrap() }))
    }

    fn sync_all_files(&self) -> io::Result<()> {
        Ok(())
    }

    fn keep(&self, outputs: &[Written]) -> Result<(), Finding> {
        self.kept.lock().unwrap().extend(outputs.iter().map(|output| output.place.name()));
        Ok(())
    }

    fn prepare(
        &self,
        _: &[&RelPath],
        _: Vec<NamedBytes>,
        _: Vec<NamedBytes>,
    ) -> Result<(), Finding> {
        Ok(())
    }

    fn check_documents(&self) -> Result<(), Finding> {
        Ok(())
    }

    fn name_maps(&self) -> Result<MapNaming, Finding> {
        *self.is_sealed.lock().unwrap() = true;
        Ok(MapNaming::Harmless)
    }

    fn take_back_maps(&self) -> Result<(), Finding> {
        Ok(())
    }

    fn finish(&self) -> Result<(), Finding> {
        Ok(())
    }
}

fn tape(name: &str) -> Tape {
    Tape {
        root: Path::new(name).into(),
        failure: OnceLock::new(),
        files: Files::default(),
        kept: Mutex::default(),
        is_sealed: Mutex::default(),
    }
}

fn in_memory(root: &str, bytes: Vec<u8>) -> Segment {
    Segment::whole(Disk.file("memory".as_ref()), 0, Path::new(root).into()).with_bytes(bytes)
}

#[test]
fn a_sink_may_be_write_once_and_strictly_in_order() {
    for workers in [None, NonZeroUsize::new(8)] {
        let tapes = [tape("a"), tape("bb")];
        let mut expected = [Vec::new(), Vec::new()];
        let mut jobs = Vec::new();
        // Small and large jobs in no order of size, for one tape, the other, or both.
        for number in 0..60_usize {
            let length = if number % 13 == 5 { 5_000_000 } else { number * 7919 % 30_000 };
            let name = RelPath::named(&number.to_string());
            let bytes = vec![number as u8; length];
            let mut outputs = Vec::new();
            for &at in [&[0][..], &[1], &[0, 1]][number / 4 % 3] {
                expected[at].push((name.clone(), bytes.clone()));
                let place = Place::File(name.clone());
                let earlier_bytes = EarlierBytes::default();
                outputs.push(Output { sink: &tapes[at], place, earlier_bytes, reads_back: true });
            }
            let spans = vec![Span::new(length as u64, outputs)];
            jobs.push(Job { spans, ..Job::check(AssetId::NIL, vec![in_memory("", bytes)]) });
        }
        let control = Control::default();
        let engine =
            Engine::new(&Disk, &control, CopyOptions { jobs: workers, ..CopyOptions::default() });
        assert!(engine.run(&jobs).iter().all(Result::is_ok));
        assert_eq!(seal(|| vec![&tapes[0], &tapes[1]]).len(), 2);
        for (tape, expected) in tapes.iter().zip(expected) {
            assert_eq!(tape.failure(), None);
            assert!(*tape.files.lock().unwrap() == expected);
            assert!(tape.kept.lock().unwrap().iter().eq(expected.iter().map(|(name, _)| name)));
            assert!(*tape.is_sealed.lock().unwrap());
        }
    }
}

fn check_of(root: &str, length: usize) -> Job<'static> {
    Job::check(AssetId::NIL, vec![in_memory(root, vec![0; length])])
}

fn copy_to(tape: &Tape, length: usize) -> Job<'_> {
    let place = Place::File(RelPath::named("file"));
    let earlier_bytes = EarlierBytes::default();
    let output = Output { sink: tape, place, earlier_bytes, reads_back: true };
    Job { spans: vec![Span::new(length as u64, vec![output])], ..check_of("source", length) }
}

/// Done and total of each count in turn, by the count's name: "a Copy", "a" or "command".
type History = BTreeMap<String, Vec<[u64; 2]>>;

/// Runs a command on 8 threads, and checks that no figure ever falls.
fn history_of(command: impl FnOnce(&Engine)) -> History {
    let shared = Arc::new(Mutex::new(History::new()));
    let history = Arc::clone(&shared);
    let control = Control::with_progress(move |it| {
        let drive = it.drive.display();
        for (name, figures) in [
            (format!("{drive} {:?}", it.stage), [it.done, it.total]),
            (drive.to_string(), [it.drive_done, it.drive_total]),
            ("command".into(), [it.command_done, it.command_total]),
        ] {
            history.lock().unwrap().entry(name).or_default().push(figures);
        }
    });
    let options = CopyOptions { jobs: NonZeroUsize::new(8), ..CopyOptions::default() };
    command(&Engine::new(&Disk, &control, options));
    let history = shared.lock().unwrap().clone();
    for (name, figures) in &history {
        assert!(figures.is_sorted_by_key(|[done, _]| done), "{name}: {figures:?}");
        assert!(figures.is_sorted_by_key(|[_, total]| total), "{name}: {figures:?}");
        assert!(figures.iter().all(|[done, total]| done <= total), "{name}: {figures:?}");
    }
    history
}

#[track_caller]
fn assert_runs_once(history: &History, name: &str, total: u64) {
    let figures = &history[name];
    assert_eq!([figures[0], figures[figures.len() - 1]], [[0, total], [total, total]]);
}

#[test]
fn progress_runs_once_over_the_runs_that_were_foreseen() {
    let history = history_of(|engine| {
        engine.progress.estimate_rest(15_200_000);
        engine.run(&Vec::from_iter((0..200).map(|_| check_of("source", 1000))));
        engine.progress.expect_check("a".as_ref(), 5_000_000);
        engine.run(&[copy_to(&tape("a"), 5_000_000)]);
        engine.run(&[check_of("a", 3_000_000), check_of("a", 2_000_000)]);
    });
    assert_runs_once(&history, "command", 15_200_000);
    assert_runs_once(&history, "source", 200_000);
    assert_runs_once(&history, "a", 15_000_000);
    for stage in ["a Copy", "a ReadBack", "a Check"] {
        assert_runs_once(&history, stage, 5_000_000);
    }
}

#[test]
fn needless_work_counts_as_done_and_unforeseen_work_raises_the_total() {
    let history = history_of(|engine| {
        engine.progress.estimate_rest(1000);
        engine.progress.expect_check("a".as_ref(), 300);
        engine.run(&[check_of("a", 100)]);
        engine.progress.estimate_rest(50);
        engine.run(&[check_of("b", 20)]);
    });
    assert_runs_once(&history, "a", 300);
    assert_eq!(history["command"], [[0, 1000], [100, 1000], [750, 1000], [770, 1000], [1000; 2]]);

    let history = history_of(|engine| {
        engine.run(&[check_of("a", 100)]);
        engine.run(&[check_of("a", 20)]);
    });
    assert_eq!(history["a Check"], [[0, 100], [100, 100], [100, 120], [120, 120]]);
}

#[test]
fn heads_do_not_fill_the_progress_of_the_command() {
    let history = history_of(|engine| {
        engine.read_heads("frames".as_ref(), &[(); 600], |()| (), |()| ());
        engine.run(&[check_of("a", 100)]);
    });
    assert_runs_once(&history, "frames", 600 * 8192);
    assert_eq!(history["command"], [[0, 0], [0, 0], [0, 0], [0, 100], [100, 100]]);
}

#[test]
fn progress_stops_short_after_a_cancellation_or_a_failed_drive() {
    let cancelled = history_of(|engine| {
        engine.control.cancel();
        engine.run(&[check_of("a", 100)]);
    });
    assert_eq!(cancelled["command"], [[0, 100]]);
    let failed = history_of(|engine| {
        let tape = tape("a");
        tape.fail(Rule::IoError.says("the tape tore"));
        engine.run(&[copy_to(&tape, 100)]);
    });
    assert_eq!(failed["command"].last(), Some(&[0, 200]));
}

/// Puts an asset together from what it is shown, and refuses a byte of 255.
#[derive(Default)]
struct Assembler {
    asset: Vec<u8>,
}

impl Inspector for Assembler {
    fn inspect(&mut self, offset: u64, bytes: &[u8]) -> Result<(), Finding> {
        assert!(self.asset.len() as u64 <= offset);
        self.asset.resize(offset as usize, 0);
        self.asset.extend(bytes);
        if bytes.contains(&255) { Err(Rule::FrameDamaged.says("is broken")) } else { Ok(()) }
    }
}

#[test]
fn an_inspector_sees_its_reads_in_order_and_can_fail_the_job() {
    let control = Control::default();
    let engine = Engine::new(&Disk, &control, CopyOptions::default());
    // A batched job, and a large one.
    for length in [1000, 3_000_000] {
        let assembler = Arc::new(Mutex::new(Assembler::default()));
        let reads = [(1, length), (255, length), (2, 0), (3, length)];
        let reads = reads.map(|(byte, length)| in_memory("", vec![byte; length]));
        let offsets = vec![Some(0), None, Some(length as u64), Some(2 * length as u64)];
        let taps = vec![Tap { inspector: assembler.clone(), offsets }];
        let job = Job { taps, ..Job::check(AssetId::NIL, reads.into()) };
        assert!(engine.run(&[job])[0].is_ok());
        assert!(assembler.lock().unwrap().asset == [1, 0, 3].map(|it| vec![it; length]).concat());

        let tape = tape("a");
        let reads = vec![in_memory("", vec![255; length])];
        let taps = vec![Tap::new(Arc::new(Mutex::new(Assembler::default())), &reads, 7)];
        let result = engine.run(&[Job { reads, taps, ..copy_to(&tape, length) }]).remove(0);
        assert_eq!(result.unwrap_err().into_finding().unwrap().message(), "memory is broken");
        assert!(tape.files.lock().unwrap().iter().all(|(_, bytes)| bytes.is_empty()));
        assert!(tape.kept.lock().unwrap().is_empty());
    }
}
