//! Keeps `._` files off our volumes.
//!
//! macOS marks what a downloaded program makes with an extended attribute. On exFAT and FAT it
//! keeps that in a second file, `._NAME`, which takes a cluster that no plan has counted, and which
//! a server may take for a broken map or PKL.

use std::ffi::OsString;
use std::io;
use std::os::fd::AsFd;
use std::path::Path;

use rustix::fs::{AtFlags, statat, unlinkat};
use rustix::io::Errno;

/// Makes or names the entry `name` of `folder`, and leaves no companion beside it.
pub fn without<T>(
    folder: impl AsFd,
    name: &Path,
    make: impl FnOnce() -> io::Result<T>,
) -> io::Result<T> {
    if cfg!(target_vendor = "apple") { removing_a_new_one(folder, name, make) } else { make() }
}

/// One that was there before is not ours, and stays.
fn removing_a_new_one<T>(
    folder: impl AsFd,
    name: &Path,
    make: impl FnOnce() -> io::Result<T>,
) -> io::Result<T> {
    let own = name.file_name().unwrap_or_default();
    let companion = name.with_file_name(OsString::from_iter(["._".as_ref(), own]));
    let before = statat(&folder, &companion, AtFlags::SYMLINK_NOFOLLOW);
    let made = make()?;
    if before.is_err_and(|errno| errno == Errno::NOENT) {
        // Most often there is none. One that stays is litter, and no reason to fail a delivery.
        let _ = unlinkat(&folder, &companion, AtFlags::empty());
    }
    Ok(made)
}

#[cfg(test)]
mod tests {
    use std::fs::{self, File};

    use super::*;

    #[test]
    fn only_a_companion_that_came_with_our_file_is_removed() {
        let scratch = tempfile::tempdir().unwrap();
        let folder = File::open(&scratch).unwrap();
        let at = |name: &str| scratch.path().join(name);
        fs::write(at("._old"), "the user's").unwrap();
        for name in ["old", "new"] {
            let as_macos = || fs::write(at(name), "").and(fs::write(at(&format!("._{name}")), ""));
            removing_a_new_one(&folder, name.as_ref(), as_macos).unwrap();
        }
        let names = Vec::from_iter(xtask::tree::files(scratch.path()).unwrap().into_keys());
        assert_eq!(names, ["._old", "new", "old"]);
    }
}
