//! What must be true of a folder before anything is written into it.

mod room;

use std::path::{Path, PathBuf};

pub use room::{Demand, drive, unknown_room};

use crate::finding::{Finding, Rule, Severity};
use crate::storage::{Access, Entry, FileKind, Mount, Tree, mount_of, path_below, work_folder};
use crate::value::{WORK_FOLDER, counted, is_litter, listed};

/// Refuses a target in one of the folders that are read.
pub fn keep_out(tree: &dyn Tree, target: &Path, sources: &[PathBuf]) -> Result<(), Finding> {
    let Some(source) = sources.iter().find(|source| path_below(tree, target, source).is_some())
    else {
        return Ok(());
    };
    let message = format!(
        "{} is inside the source {}, which is never written to",
        target.display(),
        source.display()
    );
    Err(Rule::TargetUnusable.says(message).at(target.display()))
}

/// What a folder holds beyond litter and our work folder. One that is not there holds nothing.
pub fn occupants(tree: &dyn Tree, root: &Path) -> Result<Vec<Entry>, Finding> {
    if tree.find(root)?.is_none() {
        return Ok(Vec::new());
    }
    if !tree.is_folder(root) {
        return Err(Finding::not_a_folder(root));
    }
    let is_ours = |entry: &Entry| entry.name == WORK_FOLDER && entry.kind == FileKind::Folder;
    Ok(tree
        .entries(root)?
        .into_iter()
        .filter(|entry| !is_litter(&entry.name) && !is_ours(entry))
        .collect())
}

pub fn occupied(root: &Path, by: &str) -> Finding {
    Rule::TargetOccupied.says(format!("{} holds {by}", root.display())).at(root.display())
}

pub fn other_files(others: &[Entry]) -> String {
    let names = listed(others.iter().take(3).map(|entry| &entry.name));
    format!("files that are not ours{}{names}", if others.len() > 3 { ", such as " } else { ": " })
}

/// Refuses a target that we could not write, or whose work folder another user has left.
pub fn check_writable(tree: &dyn Tree, root: &Path) -> Result<(), Finding> {
    for folder in [root.to_owned(), work_folder::path().under(root)] {
        let fault = match mount_of(tree, &folder)?.access {
            Access::Writable => continue,
            Access::ReadOnly => "is on a file system that is mounted read-only",
            Access::Denied => "is not yours to write: permission denied",
        };
        let shown = folder.display();
        return Err(Rule::TargetUnwritable.says(format!("{shown} {fault}")).at(shown));
    }
    Ok(())
}

/// Warns of recorded errors where the target is only a folder on the file system. Whether they
/// stop the job is for [`FolderSink::check_file_system`](crate::storage::FolderSink) to say.
pub fn old_damage(mount: &Mount) -> Option<Finding> {
    let (point, errors) = (mount.point.display(), counted(mount.errors as usize, "error"));
    let message = format!("the kernel has recorded {errors} in the file system at {point}");
    (mount.errors > 0 && !mount.is_root)
        .then(|| Rule::FileSystemDamaged.says(message).at(point).at_most(Severity::Warning))
}
