//! What must be true of a folder before anything is written into it.

use std::path::{Component, Path, PathBuf};

use crate::catalog::{Entry, entries};
use crate::drive::{self, Mount};
use crate::finding::{Finding, Rule};
use crate::plan::{Drive, FileSystem};
use crate::value::{ByteSize, WORK_FOLDER, is_litter, listed};

/// The path with links resolved, as far as it exists.
pub fn real_path(path: &Path) -> PathBuf {
    let absolute = std::path::absolute(path).unwrap_or_else(|_| path.to_owned());
    absolute.components().fold(PathBuf::new(), |mut real, component| {
        if component == Component::ParentDir {
            real.pop();
        } else {
            real.push(component);
        }
        real.canonicalize().unwrap_or(real)
    })
}

/// Refuses a target in one of the folders that are read.
pub fn keep_out(target: &Path, sources: &[PathBuf]) -> Result<(), Finding> {
    let real = real_path(target);
    let Some(source) = sources.iter().find(|source| real.starts_with(real_path(source))) else {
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
pub fn occupants(root: &Path) -> Result<Vec<Entry>, Finding> {
    if root.symlink_metadata().is_err() {
        return Ok(Vec::new());
    }
    if !root.is_dir() {
        return Err(Finding::not_a_folder(root));
    }
    let is_ours = |entry: &Entry| entry.name == WORK_FOLDER && entry.kind.is_dir();
    Ok(entries(root)?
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

/// Measures the file system that `root` is on, or would be made on.
pub fn measure(root: &Path) -> Result<(Drive, Mount), Finding> {
    let real = real_path(root);
    let existing = real.ancestors().find(|folder| folder.exists()).unwrap_or(&real);
    let mount = drive::measure(existing).map_err(|error| Finding::io("measure", root, &error))?;
    let drive = Drive {
        label: root.display().to_string(),
        inodes: mount.free_inodes,
        pool: Some(mount.id),
        ..Drive::on(FileSystem::of_mount(&mount.kind), mount.block, mount.available_bytes)
    };
    Ok((drive, mount))
}

/// What is still to be written to one file system.
#[derive(Default)]
pub struct Demand {
    pub bytes: u64,
    pub inodes: u64,
    pub largest_file: u64,
}

impl Demand {
    pub fn check(&self, drive: &Drive) -> Result<(), Finding> {
        let place = &drive.label;
        let finding = if self.bytes > drive.space.amount {
            let (free, missing) =
                (ByteSize(drive.space.amount), ByteSize(self.bytes - drive.space.amount).exact());
            Rule::TargetFull.says(format!(
                "{place} has {free} free, but {} are needed: {missing} are missing",
                ByteSize(self.bytes)
            ))
        } else if self.largest_file > drive.max_file {
            let (size, most) = (ByteSize(self.largest_file), ByteSize(drive.max_file));
            Rule::TargetUnusable.says(format!("{place} takes no file over {most}, but one has {size}; `pack --profile fat32` splits such files"))
        } else if let Some(free) = drive.inodes.filter(|&free| free < self.inodes) {
            Rule::TargetFull
                .says(format!("{place} has {free} free inodes, but {} are needed", self.inodes))
        } else {
            return Ok(());
        };
        Err(finding.at(place))
    }
}
