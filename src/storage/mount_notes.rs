//! Remembers that a delivery was begun on a mounted drive. The journal is on that drive, so
//! without a note its bare mount point would look like any empty folder, and a rerun would fill
//! the disk underneath.
//!
//! A note is a small JSON file in the user's state folder. Notes are hints: where one cannot be
//! written or read, the run goes on without it.

#![allow(clippy::disallowed_methods, reason = "a note is on no volume, so no sink takes it")]

use std::path::{Path, PathBuf};
use std::time::Duration;
use std::{env, fs, io};

use serde::{Deserialize, Serialize};

use super::{Mount, Storage, Tree, mount_of, real_path};
use crate::finding::{Finding, Rule, words};
use crate::value::Digest;

const FORMAT: &str = "dcpspan-mount-note";
const VERSION: u32 = 1;
const KEPT_FOR: Duration = Duration::from_secs(90 * 24 * 60 * 60);

#[derive(Serialize, Deserialize)]
struct Note {
    format: String,
    version: u32,
    mount_point: String,
}

/// The notes of one delivery.
pub struct MountNotes<'a> {
    pub storage: &'a dyn Storage,
    /// Any text that is the same when the same command is run again.
    pub delivery: String,
}

impl MountNotes<'_> {
    fn folder(&self) -> Option<PathBuf> {
        Some(self.storage.state_folder()?.join("mounts"))
    }

    fn file(&self, root: &Path) -> Option<PathBuf> {
        let key = format!("{}\n{}", real_path(self.storage, root).to_string_lossy(), self.delivery);
        Some(self.folder()?.join(format!("{}.json", Digest::of(key.as_bytes()).hex())))
    }

    /// Notes that `root` is on this mount, unless that is one of the system's own.
    pub fn remember(&self, root: &Path, mount: &Mount) {
        let Some(folder) = self.folder() else { return };
        let Some(file) = self.file(root) else { return };
        let holds =
            |other: &Path| mount_of(self.storage, other).is_ok_and(|it| it.point == mount.point);
        if mount.point.parent().is_none() || holds(&folder) || holds(&env::temp_dir()) {
            return;
        }
        let mount_point = mount.point.to_string_lossy().into_owned();
        let note = Note { format: FORMAT.into(), version: VERSION, mount_point };
        let _ = write(self.storage, &folder, &file, &note);
    }

    /// Refuses a blank target whose drive was here when this delivery was begun, and is gone.
    pub fn check(&self, root: &Path) -> Result<(), Finding> {
        let Some(file) = self.file(root) else { return Ok(()) };
        let Some(then) = read(self.storage, &file) else { return Ok(()) };
        if !self.is_gone(&then, root)? {
            return Ok(());
        }
        let message = words!(
            "this delivery was begun in {} with a drive mounted at {}, but nothing is mounted there now; to write to the disk underneath on purpose, delete {}",
            root.display(),
            then.display(),
            file.display()
        );
        Err(Rule::DriveMissing.says(message).at(root.display()))
    }

    /// Whether the note of any delivery has a drive there that is gone.
    pub fn knows_of_a_missing_drive(&self, root: &Path) -> bool {
        let notes = self.folder().and_then(|it| self.storage.entries(&it).ok()).unwrap_or_default();
        let place = real_path(self.storage, root);
        let mut points = notes.iter().filter_map(|note| read(self.storage, &note.path));
        points.any(|then| place.starts_with(&then) && self.is_gone(&then, root) == Ok(true))
    }

    /// Whether `root` has fallen from the drive at this mount point to the disk underneath.
    fn is_gone(&self, mount_point: &Path, root: &Path) -> Result<bool, Finding> {
        let now = mount_of(self.storage, root)?.point;
        let now = PathBuf::from(&*now.to_string_lossy());
        Ok(mount_point != now && mount_point.starts_with(&now))
    }
}

fn write(tree: &dyn Tree, folder: &Path, file: &Path, note: &Note) -> io::Result<()> {
    fs::create_dir_all(folder)?;
    fs::write(file, serde_json::to_string(note)? + "\n")?;
    for entry in fs::read_dir(folder)? {
        let other = entry?.path();
        let is_old = other.metadata()?.modified()?.elapsed().is_ok_and(|age| age > KEPT_FOR);
        if is_old && read(tree, &other).is_some() {
            fs::remove_file(other)?;
        }
    }
    Ok(())
}

/// The mount point in a note.
fn read(tree: &dyn Tree, file: &Path) -> Option<PathBuf> {
    let note: Note = serde_json::from_slice(&tree.read_start(file, 1 << 16).ok()?).ok()?;
    (note.format == FORMAT && note.version == VERSION).then(|| note.mount_point.into())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_note_of_version_1() {
        let file = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/mount-note-v1.json");
        assert_eq!(read(&crate::storage::Disk, &file), Some("/mnt/dock".into()));
    }
}
