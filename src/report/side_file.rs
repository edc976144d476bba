//! The files that `--save`, `--report` and `--sheet` write. None may cost the user a file.

use std::io;
use std::path::{Path, PathBuf};

use super::{html, spreadsheet};
use crate::command::destination::Destination;
use crate::command::outcome::Outcome;
use crate::command::target::keep_out;
use crate::finding::{Finding, Rule};
use crate::plan::SavedPlan;
use crate::storage::{Disk, FileKind, Tree, is_same_file, overwrite, real_path};

/// Enough of a file to tell whether we wrote it.
const HEAD_BYTES: u64 = 4096;

#[derive(Clone, Copy)]
enum SideFileKind {
    Plan,
    Report,
    Sheet,
}

impl SideFileKind {
    fn name(self) -> &'static str {
        match self {
            Self::Plan => "plan",
            Self::Report => "report",
            Self::Sheet => "sheet",
        }
    }
}

pub struct SideFile<'a> {
    path: &'a Path,
    kind: SideFileKind,
}

impl<'a> SideFile<'a> {
    pub fn report(path: &'a Option<PathBuf>) -> Option<Self> {
        Some(Self { path: path.as_ref()?, kind: SideFileKind::Report })
    }

    pub fn plan(path: &'a Option<PathBuf>) -> Option<Self> {
        Some(Self { path: path.as_ref()?, kind: SideFileKind::Plan })
    }

    pub fn sheet(path: &'a Option<PathBuf>) -> Option<Self> {
        Some(Self { path: path.as_ref()?, kind: SideFileKind::Sheet })
    }

    /// Checks each of a command's side files, and that no two are in one place.
    pub fn check_all(
        files: &[&Option<Self>],
        read: impl Fn() -> Vec<PathBuf>,
        destination: &Destination,
    ) -> Result<(), Finding> {
        let given = Vec::from_iter(files.iter().copied().flatten());
        for (at, file) in given.iter().enumerate() {
            file.check(&read(), destination)?;
            given[..at].iter().try_for_each(|earlier| earlier.check_apart_from(file))?;
        }
        Ok(())
    }

    /// It is written at the end, but checked now, before hours are spent. It may lie in nothing
    /// that is read, and on no volume.
    fn check(&self, read: &[PathBuf], destination: &Destination) -> Result<(), Finding> {
        if self.is_stream() {
            return Ok(());
        }
        keep_out(&Disk, self.path, read)?;
        let real = real_path(&Disk, self.path);
        let will_be_made =
            |parent: &Path| destination.paths().any(|it| real_path(&Disk, it).starts_with(parent));
        let fault = if destination.has_on_a_volume(&Disk, self.path) {
            "would be on a volume, which holds only the delivery"
        } else if Disk.is_folder(&real) {
            "is a folder"
        } else if !real
            .parent()
            .is_some_and(|parent| Disk.is_folder(parent) || will_be_made(parent))
        {
            "is in a folder that does not exist"
        } else {
            return self.check_content();
        };
        let shown = self.path.display();
        Err(Rule::TargetUnusable.says(fault).said_of(shown))
    }

    fn check_apart_from(&self, other: &Self) -> Result<(), Finding> {
        if self.is_stream() || !is_same_file(&Disk, self.path, other.path) {
            return Ok(());
        }
        let [own, others] = [self, other].map(|file| file.kind.name());
        Err(self.in_the_way(&format!("is given for both the {own} and the {others}")))
    }

    /// A fault becomes a finding of the outcome.
    pub fn write(&self, text: io::Result<String>, outcome: &mut Outcome) {
        outcome.findings.extend(self.try_write(text).err());
    }

    fn try_write(&self, text: io::Result<String>) -> Result<(), Finding> {
        // Hours may have passed since the first look.
        self.check_content()?;
        text.and_then(|text| overwrite(self.path, &text))
            .map_err(|error| Finding::io("write", self.path, &error))
    }

    /// A pipe, a terminal or the like: it holds nothing that could be lost.
    fn is_stream(&self) -> bool {
        Disk.describe(self.path).is_ok_and(|found| found.kind == FileKind::Special)
    }

    /// Only an empty file or an earlier one of the same kind is replaced.
    fn check_content(&self) -> Result<(), Finding> {
        let Ok(metadata) = Disk.describe(self.path) else { return Ok(()) };
        if metadata.kind == FileKind::Drive {
            return Err(self.in_the_way("is a drive, whose content would be lost"));
        }
        if metadata.kind != FileKind::File || metadata.length == 0 {
            return Ok(());
        }
        let head = Disk
            .read_start(self.path, HEAD_BYTES)
            .map_err(|error| Finding::io("read", self.path, &error))?;
        match self.kind {
            SideFileKind::Plan if SavedPlan::is_start_of_one(head.clone()) => Ok(()),
            SideFileKind::Plan => Err(self.in_the_way("exists, and is not a saved plan")),
            SideFileKind::Report if html::is_start_of_page(&head) => Ok(()),
            SideFileKind::Report => Err(self.in_the_way("exists, and is not a report of ours")),
            SideFileKind::Sheet if spreadsheet::is_start_of_sheet(&head) => Ok(()),
            SideFileKind::Sheet => Err(self.in_the_way("exists, and is not a sheet of ours")),
        }
    }

    fn in_the_way(&self, fault: &str) -> Finding {
        let shown = self.path.display();
        Rule::FileInTheWay.says(fault).said_of(shown)
    }
}
