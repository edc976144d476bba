//! Volumes as their reader holds them: one for each drive, with one size and one count of files.

use std::collections::{HashMap, HashSet};
use std::path::Path;

use crate::command::outcome::{Activity, FileReport, Outcome, VolumeReport, VolumeState};
use crate::value::{ByteSize, RelPath, counted, listed};

/// More titles than this are counted where one line has to name them.
const TITLES_IN_A_LINE: usize = 3;

/// `verify` and `ingest` find a volume for each DCP that has a folder of its own. Those in one
/// folder are what `pack` calls one volume, and are shown as that.
pub fn by_drive(volumes: &[VolumeReport]) -> Vec<VolumeReport> {
    let mut drives: Vec<Vec<&VolumeReport>> = Vec::new();
    let mut by_holder: HashMap<&Path, Vec<usize>> = HashMap::new();
    for volume in volumes {
        let Some(holder) = &volume.holder else {
            drives.push(vec![volume]);
            continue;
        };
        // The parts of a title stay apart, though they were copied into one folder.
        let is_other_part = |other: &&VolumeReport| {
            other.is_part && other.set == volume.set && other.index != volume.index
        };
        let held = by_holder.entry(holder).or_default();
        match held.iter().find(|&&at| !volume.is_part || !drives[at].iter().any(is_other_part)) {
            Some(&at) => drives[at].push(volume),
            None => {
                held.push(drives.len());
                drives.push(vec![volume]);
            }
        }
    }
    drives.iter().map(|drive| as_one(drive)).collect()
}

fn as_one(packages: &[&VolumeReport]) -> VolumeReport {
    let first = packages[0].clone();
    if packages.len() == 1 {
        return first;
    }
    let (titles, files, parts) = Default::default();
    let mut drive =
        VolumeReport { root: first.holder.clone(), capacity: None, titles, files, parts, ..first };
    for package in packages {
        let name = package.root.as_ref().and_then(|root| root.file_name()).unwrap_or_default();
        let folder = RelPath::named(&name.to_string_lossy());
        let inside = |file: &FileReport| FileReport {
            path: file.path.inside(Some(&folder)),
            ..file.clone()
        };
        drive.files.extend(package.files.iter().map(inside));
        drive.titles.extend(package.titles.iter().cloned());
        drive.parts.extend(package.parts.iter().cloned());
        drive.set = drive.set.filter(|_| package.is_part && package.set == drive.set);
        if matches!(package.state, VolumeState::Damaged | VolumeState::Unfinished) {
            drive.state = package.state;
        }
    }
    drive.parts.dedup();
    if drive.set.is_some() {
        drive.titles.dedup();
    }
    drive
}

impl VolumeReport {
    /// Such as "Volume 2 of 3".
    pub(super) fn name(&self) -> String {
        match self.set {
            None => "Standalone volume".into(),
            Some(_) if self.is_part => format!("Part {} of {}", self.index, self.of),
            Some(_) => format!("Volume {} of {}", self.index, self.of),
        }
    }

    /// Where it is, or the drive that it is planned for.
    pub(super) fn place(&self) -> String {
        self.root.as_ref().map_or_else(|| self.drive.clone(), |root| root.display().to_string())
    }

    /// Such as "4 files, 346.58 MB".
    pub(super) fn figures(&self) -> String {
        figures(self.files.len(), self.size())
    }

    /// Its titles, if there are too many for its heading.
    pub(super) fn many_titles(&self) -> &[String] {
        if self.titles.len() > TITLES_IN_A_LINE { &self.titles } else { &[] }
    }
}

/// The same words for a volume in every command.
pub fn figures(files: usize, size: u64) -> String {
    format!("{}, {}", counted(files, "file"), ByteSize(size))
}

/// One for each DCP, however many volumes it is on, and though another has the same title.
pub fn all_titles(outcome: &Outcome) -> Vec<String> {
    let mut titles = Vec::new();
    let mut written = HashSet::new();
    let mut spread = HashSet::new();
    for volume in &outcome.volumes {
        let is_mirror = outcome.activity == Activity::Pack && !written.insert(volume.index);
        let has_whole_dcps = !volume.needs_joining && volume.parts.is_empty();
        for title in volume.titles.iter().filter(|_| !is_mirror) {
            if has_whole_dcps || spread.insert((volume.set, title)) {
                titles.push(title.clone());
            }
        }
    }
    titles
}

pub fn heading(titles: &[String]) -> String {
    if titles.len() > TITLES_IN_A_LINE { counted(titles.len(), "DCP") } else { listed(titles) }
}
