//! Only Linux erases disks. Nothing of that has been run on another system, so none is there.

use std::io;
use std::path::Path;

use crate::storage::{DiskFacts, Medium};

pub fn all() -> io::Result<Vec<DiskFacts>> {
    Err(io::ErrorKind::Unsupported.into())
}

pub fn at(_: &Path) -> io::Result<DiskFacts> {
    Err(io::ErrorKind::Unsupported.into())
}

pub fn is_claimed(_: &DiskFacts, _: &Path) -> io::Result<bool> {
    Err(io::ErrorKind::Unsupported.into())
}

pub fn claim(_: &DiskFacts, _: &Path) -> io::Result<Box<dyn Medium>> {
    Err(io::ErrorKind::Unsupported.into())
}
