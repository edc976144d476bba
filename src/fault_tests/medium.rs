//! A file that stands for a disk or an image behind the fault layer. A power cut gives it back
//! the bytes that it had before, as a dirty disk would keep them.

use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::disk::{Fault, Faulty};
use crate::storage::{ByteSource, FileWriter, Medium};

pub struct MediumWrite {
    pub path: PathBuf,
    pub offset: u64,
    pub length: u64,
    /// The file, and the bytes before and after, until it is synced.
    unsynced: Option<(Arc<File>, Vec<u8>, Vec<u8>)>,
}

struct FaultyMedium {
    disk: Faulty,
    path: PathBuf,
    file: Arc<File>,
    real: Box<dyn Medium>,
}

impl Faulty {
    pub(super) fn medium(&self, real: Box<dyn Medium>, path: &Path) -> io::Result<Box<dyn Medium>> {
        let file = File::options().read(true).write(true).open(path)?.into();
        Ok(Box::new(FaultyMedium { disk: self.clone(), path: path.to_owned(), file, real }))
    }
}

pub fn lose_unsynced(writes: &mut [MediumWrite], keeps_last: bool) {
    let mut last = None;
    for write in writes.iter_mut().rev() {
        if let Some((file, before, after)) = write.unsynced.take() {
            file.write_all_at(&before, write.offset).unwrap();
            last.get_or_insert((file, after, write.offset));
        }
    }
    if let Some((file, after, offset)) = last.filter(|_| keeps_last) {
        file.write_all_at(&after, offset).unwrap();
    }
}

impl FileWriter for FaultyMedium {
    fn write_at(&self, bytes: &[u8], offset: u64) -> io::Result<()> {
        let (step, mut after) = (self.disk.step("write", &self.path), bytes.to_vec());
        match step {
            Ok(true) => after[bytes.len() / 2] ^= 1,
            Ok(false) => {}
            // A failed write may have got half way.
            Err(_) => after.truncate(bytes.len() / 2),
        }
        let mut before = vec![0; after.len()];
        self.file.read_at(&mut before, offset)?;
        self.file.write_all_at(&after, offset)?;
        if let Fault::WrapAround(size) = self.disk.fault
            && offset >= size
        {
            self.file.write_all_at(&after, offset % size)?;
        }
        let mut log = self.disk.log.lock().unwrap();
        let (path, length) = (self.path.clone(), after.len() as u64);
        log.bytes_written += length;
        let unsynced = Some((Arc::clone(&self.file), before, after));
        log.medium_writes.push(MediumWrite { path, offset, length, unsynced });
        step.map(drop)
    }

    fn sync(&self) -> io::Result<()> {
        self.disk.step("sync", &self.path)?;
        let mut log = self.disk.log.lock().unwrap();
        for write in log.medium_writes.iter_mut().filter(|write| write.path == self.path) {
            write.unsynced = None;
        }
        Ok(())
    }
}

impl Medium for FaultyMedium {
    fn source(&self) -> Arc<dyn ByteSource> {
        self.disk.source(self.real.source(), false)
    }

    fn reread_table(&self) -> io::Result<()> {
        match self.disk.fault {
            Fault::StaleTable => Err(io::ErrorKind::ResourceBusy.into()),
            _ => Ok(()),
        }
    }
}
