//! Where a delivery is to go.

use std::path::{Path, PathBuf};

use crate::catalog::examine;
use crate::drive::{self, Mount};
use crate::finding::{Finding, Rule};
use crate::plan::{Drive, MBR_LIMIT, VolumeSpec};
use crate::target;

/// The folders or drives that `pack` writes to.
#[derive(Clone, Debug, Default)]
pub struct Destination {
    pub(crate) out: Option<PathBuf>,
    /// Volumes go in `out/VOL01` and so on, not in `out` itself.
    pub(crate) numbered: bool,
    pub(crate) specs: Vec<VolumeSpec>,
    /// Mounted drives, each with a cap on the sum of its files' lengths.
    pub(crate) mounts: Vec<(PathBuf, Option<u64>)>,
    pub(crate) mirror: bool,
    pub(crate) allow_other_files: bool,
}

impl Destination {
    /// One volume whose root is `folder`.
    pub fn folder(folder: impl Into<PathBuf>) -> Self {
        Self { out: Some(folder.into()), ..Self::default() }
    }

    /// `folder/VOL01`, `folder/VOL02` and so on, sized for the drives on the shelf.
    pub fn volumes(folder: impl Into<PathBuf>, shelf: &[VolumeSpec]) -> Self {
        Self { numbered: true, specs: shelf.to_vec(), ..Self::folder(folder) }
    }

    /// Mounted drives. Their free space is measured; one that is not needed is left untouched.
    pub fn drives(roots: &[impl AsRef<Path>]) -> Self {
        Self {
            mounts: roots.iter().map(|root| (root.as_ref().to_owned(), None)).collect(),
            ..Self::default()
        }
    }

    /// The whole delivery on each of these mounted drives.
    pub fn mirror(roots: &[impl AsRef<Path>]) -> Self {
        Self { mirror: true, ..Self::drives(roots) }
    }

    pub(crate) fn folders(&self) -> impl Iterator<Item = &PathBuf> {
        self.out.iter().chain(self.mounts.iter().map(|(root, _)| root))
    }

    /// A mounted drive has to be there: making its folder would fill the system's own disk.
    pub(crate) fn check(&self) -> Result<(), Finding> {
        let real: Vec<PathBuf> = self.folders().map(|root| target::real_path(root)).collect();
        for (at, (root, _)) in self.mounts.iter().enumerate() {
            if !examine(root)?.is_dir() {
                return Err(Finding::not_a_folder(root));
            }
            if real
                .iter()
                .enumerate()
                .any(|(other, folder)| other != at && real[at].starts_with(folder))
            {
                return Err(Rule::Usage.says(format!(
                    "{} is given twice, or lies inside another target",
                    root.display()
                )));
            }
        }
        Ok(())
    }

    /// The drives to plan for, mounted ones first, and what is unusual about them.
    pub(crate) fn measure(&self, findings: &mut Vec<Finding>) -> Result<Vec<Drive>, Finding> {
        let mut drives: Vec<Drive> = Vec::new();
        for (root, cap) in &self.mounts {
            let (drive, mount) = target::measure(root)?;
            findings.extend(unexpected(root, &mount));
            // Free space moves, and folders on one file system must start from one figure.
            let first = drives.iter().find(|other| other.pool == drive.pool).unwrap_or(&drive);
            drives.push(Drive {
                length_cap: *cap,
                space: first.space,
                inodes: first.inodes,
                ..drive
            });
        }
        if self.mirror {
            let max_file = drives.iter().map(|drive| drive.max_file).min().unwrap_or(u64::MAX);
            return Ok(Vec::from_iter(
                drives
                    .into_iter()
                    .min_by_key(Drive::capacity)
                    .map(|drive| Drive { max_file, ..drive }),
            ));
        }
        findings.extend(self.specs.iter().filter_map(|spec| spec.warning()));
        Ok(drives.into_iter().chain(self.specs.iter().map(|spec| spec.drive())).collect())
    }
}

fn unexpected(root: &Path, mount: &Mount) -> Option<Finding> {
    let kind = if mount.kind.is_empty() { "of an unknown kind" } else { &mount.kind };
    let is_closed = std::fs::metadata(root).is_ok_and(|metadata| !drive::is_public(&metadata));
    let oddities = [
        (!["ext2", "ext3"].contains(&kind), format!("its file system is {kind}, not ext2 or ext3")),
        (!mount.is_root, "it is not the root of a drive".into()),
        (mount.total_bytes > MBR_LIMIT, "it is over 2 TiB".into()),
        (is_closed, "not everyone may open it".into()),
    ];
    let oddities: Vec<String> =
        oddities.into_iter().filter_map(|(is_odd, text)| is_odd.then_some(text)).collect();
    let message =
        format!("a cinema server may not read {}: {}", root.display(), oddities.join("; "));
    (!oddities.is_empty()).then(|| Rule::DriveUnexpected.says(message).at(root.display()))
}
