//! Writes small files that are on no volume, such as a signer's or a report.

use std::fs::{self, File, OpenOptions};
use std::io::{self, Write};
use std::path::Path;

use super::{Disk, system};
use crate::finding::{Finding, Rule};
use crate::storage::Storage;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Readers {
    Owner,
    Everyone,
}

pub struct NewFile<'a> {
    pub name: &'a str,
    pub bytes: &'a [u8],
    pub readers: Readers,
}

/// Writes all of them durably, or none. It replaces nothing and follows no link.
pub fn write_new_files(folder: &Path, files: &[NewFile]) -> Result<(), Finding> {
    let mut made = Vec::new();
    let mut write_all = || {
        for NewFile { name, bytes, readers } in files {
            let path = folder.join(name);
            let failed = |error| Finding::io("write", &path, &error);
            let file = create(&path, *readers).map_err(failed)?;
            made.push(path.clone());
            fill(file, bytes, *readers).map_err(failed)?;
        }
        let synced = Disk.lock(folder).and_then(|locked| locked.sync(None));
        synced.map_err(|error| Finding::io("sync", folder, &error))
    };
    let result = write_all();
    if result.is_err() {
        for path in made {
            // The first failure is the one to report.
            let _ = fs::remove_file(path);
        }
    }
    result
}

/// Writes a file that may be there already, such as a report.
pub fn overwrite(path: &Path, text: &str) -> io::Result<()> {
    system::without_companion(path, || fs::write(path, text))
}

fn create(path: &Path, readers: Readers) -> io::Result<File> {
    let mut options = OpenOptions::new();
    if readers == Readers::Owner {
        system::keep_private(&mut options);
    }
    system::without_companion(path, || options.write(true).create_new(true).open(path))
}

fn fill(mut file: File, bytes: &[u8], readers: Readers) -> io::Result<()> {
    // FAT, exFAT and some network file systems ignore the mode that was asked for.
    if readers == Readers::Owner && system::is_open_to_others(&file.metadata()?) {
        let fault = "was not written: its file system would let other users read it";
        return Err(Rule::TargetUnusable.says(fault).into_io_error());
    }
    file.write_all(bytes)?;
    system::sync_file(&file)
}
