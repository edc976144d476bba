//! Files that do not belong on a volume, and files that a server could not open.

use std::collections::{BTreeMap, HashSet};
use std::path::{Path, PathBuf};

use crate::catalog::{VolumeSet, entries};
use crate::document::checksums;
use crate::drive;
use crate::finding::{Finding, Rule};
use crate::value::{VolumeIndex, is_litter};

pub fn check(given: &[PathBuf], sets: &[VolumeSet]) -> Vec<Finding> {
    let mut files: BTreeMap<PathBuf, VolumeIndex> = BTreeMap::new();
    // Every folder that leads to a file of a delivery, with its volume's index and root.
    let mut folders: BTreeMap<&Path, Option<(VolumeIndex, &Path)>> = BTreeMap::new();
    // Mapped names that could not be used have their own findings.
    let mut mapped: HashSet<PathBuf> = HashSet::new();
    for set in sets {
        for (index, volume) in &set.volumes {
            files.extend(
                volume.documents.iter().map(|(name, _)| (name.under(&volume.root), *index)),
            );
            mapped.insert(volume.root.join(checksums::FILE_NAME));
            folders.insert(&volume.root, Some((*index, &volume.root)));
            let is_below_given =
                |folder: &&Path| volume.nested && given.iter().any(|path| folder.starts_with(path));
            volume.root.ancestors().skip(1).filter(is_below_given).for_each(|folder| {
                folders.entry(folder).or_default();
            });
        }
        for chunk in set.assets.iter().flat_map(|asset| &asset.chunks) {
            let root = set.volumes.get(&chunk.volume).map(|volume| &*volume.root);
            mapped.extend(chunk.rel_path().zip(root).into_iter().flat_map(|(path, root)| {
                path.folders().chain([path.clone()]).map(|it| it.under(root))
            }));
            if let Some(found) = chunk.found() {
                files.insert(found.file.clone(), chunk.volume);
                folders.extend(
                    found
                        .file
                        .ancestors()
                        .skip(1)
                        .take_while(|folder| folder.starts_with(&found.root))
                        .map(|folder| (folder, Some((chunk.volume, &*found.root)))),
                );
            }
        }
    }
    let mut findings = Vec::new();
    for (folder, volume) in &folders {
        let index = volume.map(|(index, _)| index);
        let is_known = |path: &Path| {
            files.contains_key(path) || folders.contains_key(path) || mapped.contains(path)
        };
        for entry in entries(folder)
            .unwrap_or_default()
            .iter()
            .filter(|entry| !is_litter(&entry.name) && !is_known(&entry.path))
        {
            let inside = volume
                .and_then(|(_, root)| entry.path.strip_prefix(root).ok())
                .unwrap_or(&entry.path);
            findings.push(
                Rule::FileStray
                    .says(format!("{} is in no map", entry.path.display()))
                    .at(inside.display())
                    .on(index),
            );
        }
        findings.extend(index.and_then(|index| closed(folder, index)));
    }
    findings.extend(files.iter().filter_map(|(file, index)| closed(file, *index)));
    findings
}

fn closed(path: &Path, volume: VolumeIndex) -> Option<Finding> {
    let is_closed = std::fs::metadata(path).is_ok_and(|metadata| !drive::is_public(&metadata));
    is_closed.then(|| {
        Rule::FilePermissions
            .says(format!("{} is not readable by everyone", path.display()))
            .at(path.display())
            .on(volume)
    })
}
