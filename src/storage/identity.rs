//! Whether two paths lead to the same place, however they are spelled.

use std::ffi::{OsStr, OsString};
use std::fs;
use std::path::{Component, Path, PathBuf};

use super::{file_id, measure};
use crate::value::fold_name;

/// As many as Linux follows.
const MOST_LINKS: usize = 40;

/// The path with links resolved, as far as it exists.
pub fn real_path(path: &Path) -> PathBuf {
    let mut links_left = MOST_LINKS;
    resolve(path, &mut links_left)
}

fn resolve(path: &Path, links_left: &mut usize) -> PathBuf {
    let absolute = std::path::absolute(path).unwrap_or_else(|_| path.to_owned());
    let mut real = PathBuf::new();
    for component in absolute.components() {
        if component == Component::ParentDir {
            real.pop();
        } else {
            real.push(component);
        }
        // Writing through a link whose target is not there yet makes that target.
        real = match fs::read_link(&real) {
            Ok(target) if *links_left > 0 => {
                *links_left -= 1;
                resolve(&real.with_file_name(target), links_left)
            }
            _ => real.canonicalize().unwrap_or(real),
        };
    }
    real
}

/// The real path, with each name spelled as its folder lists it. FUSE drivers for exFAT give each
/// spelling an inode number of its own, so that only the listing shows which file is meant.
pub fn listed_path(path: &Path) -> PathBuf {
    let mut listed = PathBuf::new();
    for component in real_path(path).components() {
        match component {
            Component::Normal(name) => listed.push(as_listed(&listed, name)),
            _ => listed.push(component),
        }
    }
    listed
}

fn as_listed(folder: &Path, name: &OsStr) -> OsString {
    let text = name.to_string_lossy();
    let exists = |name: &OsStr| folder.join(name).symlink_metadata().is_ok();
    let may_ignore_case = [text.to_lowercase(), text.to_uppercase()]
        .iter()
        .any(|other| *other != text && exists(other.as_ref()));
    let mut alike = None;
    if may_ignore_case && exists(name) {
        for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
            let listed = entry.file_name();
            if listed == name {
                return listed;
            }
            if fold_name(&listed.to_string_lossy()) == fold_name(&text) {
                alike = Some(listed);
            }
        }
    }
    alike.unwrap_or_else(|| name.to_owned())
}

pub fn is_same_file(first: &Path, second: &Path) -> bool {
    path_below(first, second).is_some_and(|rest| rest.as_os_str().is_empty())
}

/// The rest of `path`, if it is `folder` or lies inside it. Neither has to exist.
pub fn path_below(path: &Path, folder: &Path) -> Option<PathBuf> {
    let (path, folder) = (listed_path(path), listed_path(folder));
    if let Ok(rest) = path.strip_prefix(&folder) {
        return Some(rest.to_owned());
    }
    let id = file_id(&folder)?;
    if let Some(same) = path.ancestors().find(|above| file_id(above) == Some(id)) {
        return path.strip_prefix(same).ok().map(Path::to_owned);
    }
    // One of the folder's own subfolders may be mounted a second time, somewhere else. A file has
    // none, which spares `master` two looks at the mount table for each of its inputs.
    if !folder.is_dir() {
        return None;
    }
    let existing = path.ancestors().find(|above| above.exists())?;
    let (inner, outer) = (measure(existing).ok()?, measure(&folder).ok()?);
    let whole = inner.path_inside?.join(path.strip_prefix(existing).ok()?);
    let rest = whole.strip_prefix(outer.path_inside?).ok()?;
    (inner.id == outer.id).then(|| rest.to_owned())
}
