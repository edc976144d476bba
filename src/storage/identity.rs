//! Where a path really leads, and whether two lead to the same place, however they are spelled.

use std::ffi::{OsStr, OsString};
use std::io;
use std::path::{Component, Path, PathBuf};

use super::disk::absolute;
use super::{Mount, Tree};
use crate::finding::Finding;
use crate::value::fold_name;

/// As many as Linux follows.
pub(super) const MOST_LINKS: usize = 40;

/// The path with links resolved, as far as it exists.
pub fn real_path(tree: &dyn Tree, path: &Path) -> PathBuf {
    let mut links_left = MOST_LINKS;
    resolve(tree, path, &|place| tree.canonical(&place).unwrap_or(place), &mut links_left)
}

/// The same without asking for canonical paths, which not every driver has.
#[cfg(windows)]
pub fn with_links_followed(tree: &dyn Tree, path: &Path) -> PathBuf {
    let mut links_left = MOST_LINKS;
    resolve(tree, path, &|place| place, &mut links_left)
}

fn resolve(
    tree: &dyn Tree,
    path: &Path,
    respelled: &dyn Fn(PathBuf) -> PathBuf,
    links_left: &mut usize,
) -> PathBuf {
    let mut real = PathBuf::new();
    for component in absolute(path).unwrap_or_else(|_| path.to_owned()).components() {
        if component == Component::ParentDir {
            real.pop();
        } else {
            real.push(component);
        }
        // `S:` alone is the current folder of that drive. Its root is the next component.
        if matches!(component, Component::Prefix(_)) {
            continue;
        }
        // Writing through a link whose target is not there yet makes that target.
        real = match tree.read_link(&real) {
            Ok(target) if *links_left > 0 => {
                *links_left -= 1;
                resolve(tree, &real.with_file_name(target), respelled, links_left)
            }
            _ => respelled(real),
        };
    }
    real
}

/// The real path, with each name spelled as its folder lists it. FUSE drivers for exFAT give each
/// spelling an inode number of its own, so that only the listing shows which file is meant.
pub fn listed_path(tree: &dyn Tree, path: &Path) -> PathBuf {
    let mut listed = PathBuf::new();
    for component in real_path(tree, path).components() {
        match component {
            Component::Normal(name) => listed.push(as_listed(tree, &listed, name)),
            _ => listed.push(component),
        }
    }
    listed
}

fn as_listed(tree: &dyn Tree, folder: &Path, name: &OsStr) -> OsString {
    let text = name.to_string_lossy();
    let may_ignore_case = [text.to_lowercase(), text.to_uppercase()]
        .iter()
        .any(|other| *other != text && tree.is_taken(&folder.join(other)));
    let mut alike = None;
    if may_ignore_case && tree.is_taken(&folder.join(name)) {
        for entry in tree.list(folder).unwrap_or_default() {
            let listed = entry.path.file_name().unwrap_or_default().to_owned();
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

pub fn is_same_file(tree: &dyn Tree, first: &Path, second: &Path) -> bool {
    path_below(tree, first, second).is_some_and(|rest| rest.as_os_str().is_empty())
}

/// The rest of `path`, if it is `folder` or lies inside it. Neither has to exist.
pub fn path_below(tree: &dyn Tree, path: &Path, folder: &Path) -> Option<PathBuf> {
    let path = listed_path(tree, path);
    let folder = listed_path(tree, folder);
    if let Ok(rest) = path.strip_prefix(&folder) {
        return Some(rest.to_owned());
    }
    let id_of = |path: &Path| tree.describe(path).ok()?.id;
    let id = id_of(&folder)?;
    if let Some(same) = path.ancestors().find(|above| id_of(above) == Some(id)) {
        return path.strip_prefix(same).ok().map(Path::to_owned);
    }
    // One of the folder's own subfolders may be mounted a second time, somewhere else. A file has
    // none, which spares `master` two looks at the mount table for each of its inputs.
    if !tree.is_folder(&folder) {
        return None;
    }
    let existing = path.ancestors().find(|above| tree.exists(above))?;
    let inner = tree.measure(existing).ok()?;
    let outer = tree.measure(&folder).ok()?;
    let whole = inner.path_inside?.join(path.strip_prefix(existing).ok()?);
    let rest = whole.strip_prefix(outer.path_inside?).ok()?;
    (inner.id == outer.id).then(|| rest.to_owned())
}

/// The file system that `root` is on, or would be made on.
pub fn mount_of(tree: &dyn Tree, root: &Path) -> Result<Mount, Finding> {
    let real = real_path(tree, root);
    let existing = real.ancestors().find(|folder| tree.exists(folder)).unwrap_or(&real);
    let mount = tree.measure(existing).map_err(|error| Finding::io("measure", root, &error))?;
    Ok(Mount { is_root: mount.is_root && existing == real, ..mount })
}

/// The folders that have to be made for `folder` to exist, outermost first.
pub fn absent_ancestors(tree: &dyn Tree, folder: &Path) -> io::Result<Vec<PathBuf>> {
    let folder = absolute(folder)?;
    let mut absent: Vec<_> =
        folder.ancestors().take_while(|above| !tree.exists(above)).map(Path::to_owned).collect();
    absent.reverse();
    Ok(absent)
}
