//! Where a delivery is to go.

use std::path::{Path, PathBuf};

use crate::command::disks::DiskReport;
use crate::command::disks::SeenDisks;
use crate::command::target;
use crate::finding::{Finding, Rule};
use crate::format::drive::cinema::{DriveLabel, MBR_LIMIT};
use crate::plan::{Drive, VolumeSpec};
use crate::storage::work_folder::{self, Footprint};
use crate::storage::{FileKind, Mount, Tree, mount_of, path_below, real_path};
use crate::value::VolumeIndex;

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
    /// In place of `out` and `mounts`.
    pub(crate) media: Option<Media>,
    /// By default it follows from the title.
    pub(crate) label: Option<DriveLabel>,
    /// The disks of `media` as a caller of the library has seen them.
    pub(crate) seen: SeenDisks,
}

/// What we partition and format ourselves.
#[derive(Clone, Debug)]
pub enum Media {
    /// One image, or the folder for numbered ones.
    Image(PathBuf),
    Disks(Vec<PathBuf>),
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

    /// One image of a cinema drive, as small as the delivery.
    pub fn image(file: impl Into<PathBuf>) -> Self {
        Self { media: Some(Media::Image(file.into())), ..Self::default() }
    }

    /// `folder/VOL01.img`, `folder/VOL02.img` and so on, each at most the size of its drive. A drive
    /// on the shelf that names another file system than `cinema` is refused.
    pub fn images(folder: impl Into<PathBuf>, shelf: &[VolumeSpec]) -> Result<Self, Finding> {
        Self { numbered: true, specs: shelf.to_vec(), ..Self::default() }.into_images(folder.into())
    }

    /// **Destroys all that these disks hold**, and makes cinema drives of them. Linux only.
    ///
    /// They come from [`drives`](crate::drives), and passing them here is the consent. A disk that
    /// is no longer as it was listed is refused, as is any that `pack --erase` refuses.
    pub fn erasing(disks: &[DiskReport]) -> Self {
        let nodes = disks.iter().map(|disk| PathBuf::from(&disk.device)).collect();
        Self {
            media: Some(Media::Disks(nodes)),
            seen: SeenDisks(disks.to_vec()),
            ..Self::default()
        }
    }

    /// The same, with the whole delivery on each disk.
    pub fn erasing_mirror(disks: &[DiskReport]) -> Self {
        Self { mirror: true, ..Self::erasing(disks) }
    }

    /// Names an image or an erased disk. By default the label follows from the title.
    #[must_use]
    pub fn labelled(self, label: DriveLabel) -> Self {
        Self { label: Some(label), ..self }
    }

    pub(crate) fn into_images(mut self, path: PathBuf) -> Result<Self, Finding> {
        for spec in &mut self.specs {
            let message =
                "an image has the file system `cinema`: give --volume SIZE or SIZE:cinema";
            *spec = spec.as_cinema().ok_or_else(|| Rule::Usage.says(message))?;
        }
        Ok(Self { media: Some(Media::Image(path)), ..self })
    }

    pub(crate) fn folders(&self) -> impl Iterator<Item = &PathBuf> {
        self.out.iter().chain(self.mounts.iter().map(|(root, _)| root))
    }

    /// The folders, and an image or the folder for images.
    pub(crate) fn paths(&self) -> impl Iterator<Item = &PathBuf> {
        let image = if let Some(Media::Image(path)) = &self.media { Some(path) } else { None };
        self.folders().chain(image)
    }

    /// How many drives or disks were named.
    pub(crate) fn drive_count(&self) -> usize {
        if let Some(Media::Disks(disks)) = &self.media { disks.len() } else { self.mounts.len() }
    }

    /// Whether a file would lie on one of the volumes, or be one.
    pub(crate) fn has_on_a_volume(&self, tree: &dyn Tree, file: &Path) -> bool {
        let real = real_path(tree, file);
        self.paths().any(|target| {
            let Some(inside) = path_below(tree, &real, target) else { return false };
            match inside.iter().next().map(|top| top.to_string_lossy()) {
                None => self.media.is_some(),
                Some(_) if !self.numbered => true,
                Some(top) if self.media.is_some() => VolumeIndex::from_image_name(&top).is_some(),
                Some(top) => VolumeIndex::from_folder_name(&top).is_some(),
            }
        })
    }

    /// The size that was given with a mounted drive.
    pub(crate) fn cap_of(&self, root: &Path) -> Option<u64> {
        self.mounts.iter().find(|(mount, _)| mount == root)?.1
    }

    /// A mounted drive has to be there: making its folder would fill the system's own disk.
    pub(crate) fn check(&self, tree: &dyn Tree) -> Result<(), Finding> {
        for (at, (root, _)) in self.mounts.iter().enumerate() {
            if tree.examine(root)?.kind != FileKind::Folder {
                return Err(Finding::not_a_folder(root));
            }
            let mut others = self.mounts.iter().enumerate().filter(|(other, _)| *other != at);
            if others.any(|(_, (folder, _))| path_below(tree, root, folder).is_some()) {
                return Err(Rule::Usage.says(format!(
                    "{} is given twice, or lies inside another target",
                    root.display()
                )));
            }
        }
        Ok(())
    }

    /// What is unusual about the drives.
    pub(crate) fn warnings(&self, tree: &dyn Tree) -> Result<Vec<Finding>, Finding> {
        let mut findings = Vec::new();
        for (root, cap) in &self.mounts {
            let mount = mount_of(tree, root)?;
            findings.extend(unexpected(tree, root, &mount));
            if cap.is_none() {
                findings.extend(target::unknown_room(root, &mount));
            }
        }
        findings.extend(self.specs.iter().filter_map(|spec| spec.warning()));
        Ok(findings)
    }

    /// The drives to plan for, mounted ones first.
    pub(crate) fn measure(&self, tree: &dyn Tree) -> Result<Vec<Drive>, Finding> {
        let mut drives: Vec<Drive> = Vec::new();
        for (root, cap) in &self.mounts {
            let drive = target::drive(root, &mount_of(tree, root)?);
            // Free space moves, and folders on one file system must start from one figure.
            let first = drives.iter().find(|other| other.pool == drive.pool).unwrap_or(&drive);
            drives.push(Drive {
                length_cap: *cap,
                space: first.space,
                inodes: first.inodes,
                ..drive
            });
        }
        // A run that was killed before its journal had a name left room that the next one clears.
        for (at, (root, _)) in self.mounts.iter().enumerate() {
            if work_folder::has_journal(tree, root) {
                continue;
            }
            let (left, pool) = (Footprint::of_work(tree, root), drives[at].pool);
            for drive in drives.iter_mut().filter(|drive| drive.pool == pool) {
                drive.space.amount = drive.space.amount.saturating_add(left.bytes);
                drive.inodes = drive.inodes.map(|free| free.saturating_add(left.inodes));
            }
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
        Ok(drives.into_iter().chain(self.specs.iter().map(|spec| spec.drive())).collect())
    }
}

pub(super) fn unexpected(tree: &dyn Tree, root: &Path, mount: &Mount) -> Option<Finding> {
    let kind = if mount.kind.is_empty() { "of an unknown kind" } else { &mount.kind };
    let is_closed = tree.describe(root).is_ok_and(|folder| !folder.is_public);
    let oddities = [
        (!["ext2", "ext3"].contains(&kind), format!("its file system is {kind}, not ext2 or ext3")),
        (!mount.is_root, "it is not the root of a drive, or no drive is mounted there".into()),
        (mount.bytes.is_some_and(|bytes| bytes.total > MBR_LIMIT), "it is over 2 TiB".into()),
        (is_closed, "not everyone may open it".into()),
    ];
    let oddities: Vec<String> =
        oddities.into_iter().filter_map(|(is_odd, text)| is_odd.then_some(text)).collect();
    let message =
        format!("a cinema server may not read {}: {}", root.display(), oddities.join("; "));
    (!oddities.is_empty()).then(|| Rule::DriveUnexpected.says(message).at(root.display()))
}
