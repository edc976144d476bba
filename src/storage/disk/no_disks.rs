//! Only Linux erases disks. Nothing of that has been run on another system, so none is there.

use std::io;
use std::path::Path;

use crate::storage::{DiskFacts, DriveLock, Medium};

pub fn all() -> io::Result<Vec<DiskFacts>> {
    Err(io::ErrorKind::Unsupported.into())
}

pub fn at(_: &Path) -> io::Result<DiskFacts> {
    Err(io::ErrorKind::Unsupported.into())
}

pub fn lock_for_reading(_: &Path) -> io::Result<DriveLock> {
    Ok(None)
}

pub fn test_claim(_: &DiskFacts, _: &Path) -> io::Result<()> {
    Err(io::ErrorKind::Unsupported.into())
}

pub fn claim(_: &DiskFacts, _: &Path) -> io::Result<Box<dyn Medium>> {
    Err(io::ErrorKind::Unsupported.into())
}
