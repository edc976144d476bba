//! The engine with neither a folder nor a file: from memory to a sink that is like a tape.

use std::io;
use std::num::NonZeroUsize;
use std::path::Path;
use std::sync::{Arc, Mutex, OnceLock};

use super::*;
use crate::finding::Finding;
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

    fn sync_file(&self, file: &dyn FileWriter) -> io::Result<()> {
        file.sync()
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
    let (failure, files, kept, is_sealed) = Default::default();
    Tape { root: Path::new(name).into(), failure, files, kept, is_sealed }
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
            let (name, bytes) = (RelPath::named(&number.to_string()), vec![number as u8; length]);
            let mut outputs = Vec::new();
            for &at in [&[0][..], &[1], &[0, 1]][number / 4 % 3] {
                expected[at].push((name.clone(), bytes.clone()));
                let (place, earlier_bytes) = (Place::File(name.clone()), EarlierBytes::default());
                outputs.push(Output { sink: &tapes[at], place, earlier_bytes, reads_back: true });
            }
            let source = Segment::whole(Disk.file("memory".as_ref()), 0, Path::new("").into());
            let spans = vec![Span::new(length as u64, outputs)];
            jobs.push(Job { spans, ..Job::check(AssetId::NIL, vec![source.with_bytes(bytes)]) });
        }
        let control = Control::default();
        let engine =
            Engine::new(&Disk, &control, CopyOptions { jobs: workers, no_readback: false });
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
