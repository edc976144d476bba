//! Where a delivery is to go.

use std::path::{Path, PathBuf};

use crate::command::disks::{Consent, DiskReport, GivenConsent};
use crate::finding::{Finding, Rule, words};
use crate::format::drive::cinema::DriveLabel;
use crate::plan::VolumeSpec;
use crate::storage::{FileKind, Tree, path_below, real_path};
use crate::value::VolumeIndex;

/// The folders, drives, images or disks that `pack` writes to.
#[derive(Clone, Debug, Default)]
pub struct Destination {
    pub(crate) kind: DestinationKind,
    /// Drives that are only described.
    pub(crate) shelf: Vec<VolumeSpec>,
    pub(crate) mirror: bool,
    pub(crate) allow_other_files: bool,
    /// By default it follows from the title.
    pub(crate) label: Option<DriveLabel>,
}

#[derive(Clone, Debug)]
pub enum DestinationKind {
    Drives(Vec<MountedDrive>),
    Folders(VolumePath),
    Images(VolumePath),
    Disks(Vec<PathBuf>, GivenConsent),
}

impl Default for DestinationKind {
    fn default() -> Self {
        Self::Drives(Vec::new())
    }
}

/// Where volumes go that we make ourselves, as folders or as images.
#[derive(Clone, Debug)]
pub enum VolumePath {
    Single(PathBuf),
    /// The folder for `VOL01`, `VOL02` and so on.
    Numbered(PathBuf),
}

impl VolumePath {
    pub fn path(&self) -> &PathBuf {
        let (Self::Single(path) | Self::Numbered(path)) = self;
        path
    }
}

/// A drive that is mounted. Its free space is measured.
#[derive(Clone, Debug)]
pub struct MountedDrive {
    pub(crate) root: PathBuf,
    pub(crate) cap: Option<u64>,
}

impl MountedDrive {
    /// With a `cap`, the files that it gets add up to no more bytes than that.
    pub fn new(root: impl Into<PathBuf>, cap: Option<u64>) -> Self {
        Self { root: root.into(), cap }
    }
}

impl Destination {
    fn of(kind: DestinationKind) -> Self {
        Self { kind, ..Self::default() }
    }

    /// One volume whose root is `folder`.
    pub fn folder(folder: impl Into<PathBuf>) -> Self {
        Self::of(DestinationKind::Folders(VolumePath::Single(folder.into())))
    }

    /// `folder/VOL01`, `folder/VOL02` and so on, sized for the drives on the shelf.
    pub fn volumes(folder: impl Into<PathBuf>, shelf: &[VolumeSpec]) -> Self {
        let kind = DestinationKind::Folders(VolumePath::Numbered(folder.into()));
        Self { shelf: shelf.to_vec(), ..Self::of(kind) }
    }

    /// Mounted drives. Their free space is measured; one that is not needed is left untouched.
    pub fn drives(roots: &[impl AsRef<Path>]) -> Self {
        Self::mounted(roots.iter().map(|root| MountedDrive::new(root.as_ref(), None)))
    }

    /// Likewise, where some have a cap.
    pub fn mounted(drives: impl IntoIterator<Item = MountedDrive>) -> Self {
        Self::of(DestinationKind::Drives(drives.into_iter().collect()))
    }

    /// The whole delivery on each of these mounted drives.
    pub fn mirror(roots: &[impl AsRef<Path>]) -> Self {
        Self::drives(roots).mirrored()
    }

    /// One image of a cinema drive, as small as the delivery.
    pub fn image(file: impl Into<PathBuf>) -> Self {
        Self::of(DestinationKind::Images(VolumePath::Single(file.into())))
    }

    /// `folder/VOL01.img`, `folder/VOL02.img` and so on, each at most the size of its drive. A drive
    /// on the shelf that names another file system than `cinema` is refused.
    pub fn images(folder: impl Into<PathBuf>, shelf: &[VolumeSpec]) -> Result<Self, Finding> {
        let message =
            words!("an image has the file system `cinema`: give --volume SIZE or SIZE:cinema");
        let shelf: Option<Vec<VolumeSpec>> = shelf.iter().map(|spec| spec.as_cinema()).collect();
        let kind = DestinationKind::Images(VolumePath::Numbered(folder.into()));
        Ok(Self { shelf: shelf.ok_or_else(|| Rule::Usage.says(message))?, ..Self::of(kind) })
    }

    /// **Destroys all that these disks hold**, and makes cinema drives of them. Linux only.
    ///
    /// They come from [`drives`](crate::drives), and passing them here is the consent. A disk that
    /// is no longer as it was listed is refused, as is any that `pack --erase` refuses.
    pub fn erasing(disks: &[DiskReport]) -> Self {
        let nodes = disks.iter().map(|disk| PathBuf::from(&disk.device)).collect();
        Self::of(DestinationKind::Disks(nodes, GivenConsent::Seen(disks.to_vec())))
    }

    /// The same, with the whole delivery on each disk.
    pub fn erasing_mirror(disks: &[DiskReport]) -> Self {
        Self::erasing(disks).mirrored()
    }

    /// **Destroys all that these disks hold** if `consent` agrees. Linux only.
    ///
    /// It is asked once, after every check and before any disk is opened for writing. It gets the
    /// disks, of which those with a [`volume`](DiskReport::volume) would be written, and the
    /// findings so far. Its error is the reason for refusing.
    pub fn erasing_if(
        devices: &[impl AsRef<Path>],
        consent: impl Fn(&[DiskReport], &[Finding]) -> Result<(), String> + Send + Sync + 'static,
    ) -> Self {
        let nodes = devices.iter().map(|device| device.as_ref().to_owned()).collect();
        Self::of(DestinationKind::Disks(nodes, GivenConsent::asking(consent)))
    }

    /// Puts the whole delivery on each mounted drive or disk. Folders and images have no mirror.
    #[must_use]
    pub fn mirrored(self) -> Self {
        Self { mirror: self.volume_path().is_none(), ..self }
    }

    /// Lets folders and mounted drives hold files that are not ours. None is ever replaced.
    #[must_use]
    pub fn beside_other_files(self) -> Self {
        Self { allow_other_files: true, ..self }
    }

    /// Names an image or an erased disk. By default the label follows from the title.
    #[must_use]
    pub fn labelled(self, label: DriveLabel) -> Self {
        Self { label: Some(label), ..self }
    }

    /// Takes a single folder or image as the folder for numbered ones.
    pub(crate) fn numbered(mut self) -> Self {
        if let DestinationKind::Folders(path) | DestinationKind::Images(path) = &mut self.kind {
            *path = VolumePath::Numbered(path.path().clone());
        }
        self
    }

    fn volume_path(&self) -> Option<&VolumePath> {
        match &self.kind {
            DestinationKind::Folders(path) | DestinationKind::Images(path) => Some(path),
            DestinationKind::Drives(_) | DestinationKind::Disks(..) => None,
        }
    }

    pub(crate) fn mounted_drives(&self) -> &[MountedDrive] {
        if let DestinationKind::Drives(drives) = &self.kind { drives } else { &[] }
    }

    pub(crate) fn consent(&self) -> Option<&dyn Consent> {
        if let DestinationKind::Disks(_, consent) = &self.kind { Some(consent) } else { None }
    }

    pub(crate) fn is_empty(&self) -> bool {
        match &self.kind {
            DestinationKind::Disks(nodes, _) => nodes.is_empty(),
            _ => self.paths().next().is_none(),
        }
    }

    /// Every folder and image that was named.
    pub(crate) fn paths(&self) -> impl Iterator<Item = &PathBuf> {
        let roots = self.mounted_drives().iter().map(|drive| &drive.root);
        roots.chain(self.volume_path().map(VolumePath::path))
    }

    /// How many targets get each file.
    pub(crate) fn copies(&self) -> u64 {
        match &self.kind {
            DestinationKind::Drives(drives) if self.mirror => drives.len() as u64,
            DestinationKind::Disks(nodes, _) if self.mirror => nodes.len() as u64,
            _ => 1,
        }
    }

    /// Whether a file would lie on one of the volumes, or be one.
    pub(crate) fn has_on_a_volume(&self, tree: &dyn Tree, file: &Path) -> bool {
        let real = real_path(tree, file);
        let are_images = matches!(self.kind, DestinationKind::Images(_));
        let are_numbered = matches!(self.volume_path(), Some(VolumePath::Numbered(_)));
        self.paths().any(|target| {
            let Some(inside) = path_below(tree, &real, target) else { return false };
            match inside.iter().next().map(|top| top.to_string_lossy()) {
                None => are_images,
                Some(_) if !are_numbered => true,
                Some(top) if are_images => VolumeIndex::from_image_name(&top).is_some(),
                Some(top) => VolumeIndex::from_folder_name(&top).is_some(),
            }
        })
    }

    /// The size that was given with a mounted drive.
    pub(crate) fn cap_of(&self, root: &Path) -> Option<u64> {
        self.mounted_drives().iter().find(|drive| drive.root == root)?.cap
    }

    /// A mounted drive has to be there: making its folder would fill the system's own disk.
    pub(crate) fn check(&self, tree: &dyn Tree) -> Result<(), Finding> {
        let drives = self.mounted_drives();
        for (at, MountedDrive { root, .. }) in drives.iter().enumerate() {
            if tree.examine(root)?.kind != FileKind::Folder {
                return Err(Finding::not_a_folder(root));
            }
            let mut others = drives[..at].iter().chain(&drives[at + 1..]);
            if others.any(|other| path_below(tree, root, &other.root).is_some()) {
                let root = root.display();
                let message = format!("{root} is given twice, or lies inside another target");
                return Err(Rule::Usage.says(message));
            }
        }
        Ok(())
    }
}
