//! What would keep a server from finding a DCP, or from opening its files.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use crate::catalog::{Volume, VolumeSet};
use crate::finding::{Finding, Rule, words};
use crate::storage::{SourceTree, Tree, real_path};
use crate::value::{VolumeIndex, counted};

pub fn check(set: &VolumeSet, tree: &SourceTree) -> Vec<Finding> {
    let mut findings = Vec::new();
    let mut paths: BTreeMap<PathBuf, VolumeIndex> = BTreeMap::new();
    for (index, volume) in &set.volumes {
        if volume.position.is_in_archive() {
            let shown = volume.root.display();
            let message = words!(
                "{} is packed in a ZIP file, which no server reads; `dcpspan pack` puts it on a drive",
                shown
            );
            findings.push(Rule::DcpInArchive.says(message).at(shown).on(*index));
            continue;
        }
        findings.extend(misplaced(volume, tree).map(|finding| finding.on(*index)));
        paths.insert(volume.root.to_path_buf(), *index);
        // Only of a drive that is read itself is it known that a server passes through these.
        let above = volume.root.ancestors().take_while(|folder| tree.is_in_open_drive(folder));
        paths.extend(above.map(|folder| (folder.to_owned(), *index)));
        paths.extend(volume.documents.iter().map(|(name, _)| (name.under(&volume.root), *index)));
    }
    for chunk in set.assets.iter().flat_map(|asset| &asset.chunks) {
        let is_in_archive =
            set.volumes.get(&chunk.volume).is_some_and(|it| it.position.is_in_archive());
        let Some(found) = chunk.found().filter(|_| !is_in_archive) else { continue };
        for path in found.path().ancestors().take_while(|path| path.starts_with(&found.root)) {
            if paths.insert(path.to_owned(), chunk.volume).is_some() {
                break;
            }
        }
    }
    findings.extend(paths.iter().filter_map(|(path, index)| closed(tree, path, *index)));
    findings
}

/// The path that was given stands for the drive's root, unless a drive is mounted further down or
/// a folder such as `VOL01` holds what is meant for one.
fn misplaced(volume: &Volume, tree: &dyn Tree) -> Option<Finding> {
    let position = volume.position;
    if position.depth < 2 && !position.is_inside_another {
        return None;
    }
    let mount_point = tree.measure(&volume.root).ok().map(|mount| mount.point);
    let is_drive_root = |folder: &Path| {
        let name = folder.file_name().and_then(|name| name.to_str());
        name.and_then(VolumeIndex::from_folder_name).is_some()
            || mount_point == Some(real_path(tree, folder))
    };
    let depth = volume.root.ancestors().take(position.depth).take_while(|it| !is_drive_root(it));
    let place = match depth.count() {
        0 => return None,
        1 if !position.is_inside_another => return None,
        1 => "below another asset map".into(),
        depth => format!("{} deep", counted(depth, "folder")),
    };
    let shown = volume.root.display();
    let message = words!("{} is {place}; on a drive, a server may not find it there", shown);
    Some(Rule::DcpMisplaced.says(message).at(shown))
}

fn closed(tree: &dyn Tree, path: &Path, volume: VolumeIndex) -> Option<Finding> {
    let is_closed = tree.describe(path).is_ok_and(|found| !found.is_public);
    is_closed.then(|| {
        Rule::FilePermissions
            .says(words!("{} is not readable by everyone", path.display()))
            .at(path.display())
            .on(volume)
    })
}
