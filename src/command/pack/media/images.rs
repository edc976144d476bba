//! Images as targets. No file is ever replaced by one.

use std::io;
use std::path::Path;

use super::placement::PlacedVolume;
use super::target::{MediumAssignment, MediumTarget, TargetKind, read_record};
use crate::catalog::folder_of;
use crate::command::destination::VolumePath;
use crate::command::target::{self, Demand, occupants, occupied};
use crate::finding::{Finding, Rule, Wording, words};
use crate::storage::{
    FileKind, MediumKind, OpenMedium, RawDrive, Storage, Tree, is_blank_image, mount_of,
};
use crate::value::{ByteSize, VolumeIndex};

fn unusable(path: &Path, fault: impl Into<Wording>) -> Finding {
    Rule::TargetUnusable.says(fault).said_of(path.display())
}

fn busy(path: &Path) -> Finding {
    Rule::TargetBusy.says("is being written by another run").said_of(path.display())
}

/// The image, or the numbered ones in a folder, as far as they exist.
pub fn examine(storage: &dyn Storage, given: &VolumePath) -> Result<Vec<MediumTarget>, Finding> {
    let path = given.path();
    let numbered = matches!(given, VolumePath::Numbered(_));
    if storage.describe(path).is_ok_and(|found| found.kind == FileKind::Drive) {
        return Err(unusable(path, words!("is a disk, which only --erase writes to")));
    }
    if !numbered && path.to_string_lossy().ends_with(std::path::is_separator) {
        return Err(unusable(
            path,
            words!("names a folder; name the image itself, or add --volume"),
        ));
    }
    let mut existing = Vec::new();
    if numbered {
        let inside = occupants(storage, path)?.into_iter();
        let images = inside.filter(|entry| VolumeIndex::from_image_name(&entry.name).is_some());
        existing.extend(images.map(|entry| entry.path));
    } else if storage.find(path)?.is_some() {
        existing.push(path.clone());
    }
    let mut targets = Vec::new();
    for path in existing {
        match storage.find(&path)?.map(|found| found.kind) {
            Some(FileKind::File) => {}
            Some(FileKind::Folder) if !numbered => {
                return Err(unusable(
                    &path,
                    words!("is a folder; name the image itself, or add --volume"),
                ));
            }
            _ => return Err(unusable(&path, "is a link, a folder or a special file")),
        }
        let examined = storage.drive(&path).and_then(|image| examine_image(&image, &path));
        targets.push(examined.map_err(|error| match error.kind() {
            // On an SMB share, another run's lock keeps us from reading.
            io::ErrorKind::PermissionDenied if is_locked(storage, &path) => busy(&path),
            _ => Finding::io("read", &path, &error),
        })?);
    }
    Ok(targets)
}

fn examine_image(image: &RawDrive, path: &Path) -> io::Result<MediumTarget> {
    let kind = if is_blank_image(image)? { TargetKind::BlankImage } else { TargetKind::FullImage };
    Ok(MediumTarget { path: path.to_owned(), kind, record: read_record(image)? })
}

fn is_locked(storage: &dyn Storage, image: &Path) -> bool {
    storage.open_image(image, false).is_err_and(|error| error.kind() == io::ErrorKind::WouldBlock)
}

/// A volume's image, which may be yet to be made.
pub fn assign(volume: VolumeIndex, given: &VolumePath, found: &[MediumTarget]) -> MediumAssignment {
    let path = match given {
        VolumePath::Single(file) => file.clone(),
        VolumePath::Numbered(folder) => folder.join(volume.image_name()),
    };
    let existing = found.iter().find(|target| target.path == path).cloned();
    let target =
        existing.unwrap_or(MediumTarget { path, kind: TargetKind::NewImage, record: None });
    MediumAssignment { volume, target }
}

/// The last checks before anything is written.
pub fn check(
    tree: &dyn Tree,
    targets: &[MediumTarget],
    placed: &[PlacedVolume],
    dry_run: bool,
    findings: &mut Vec<Finding>,
) -> Result<(), Finding> {
    for target in targets.iter().filter(|target| matches!(target.kind, TargetKind::FullImage)) {
        if !placed.iter().any(|it| it.target.path == target.path && it.written.is_some()) {
            findings.push(in_the_way(tree, target));
        }
    }
    let Some(first) = placed.first() else { return Ok(()) };
    let folder = folder_of(&first.target.path);
    let mount = mount_of(tree, folder)?;
    let drive = target::drive(folder, &mount);
    let mut demand = Demand::default();
    demand.add_root(tree, folder, &drive);
    for PlacedVolume { target, layout, .. } in placed {
        let length = layout.geometry().drive_bytes();
        if length > drive.max_file {
            let fault = words!(
                "would have {size}, and its file system takes no file over {limit}",
                size = ByteSize(length),
                limit = ByteSize(drive.max_file)
            );
            findings.push(unusable(&target.path, fault));
        }
        let present = tree.find(&target.path)?.map(|found| found.length);
        let missing = length.saturating_sub(present.unwrap_or(0));
        demand.bytes += if missing == 0 { 0 } else { drive.space.meter.file(missing, 0) };
        demand.inodes += u64::from(present.is_none());
    }
    if demand.bytes > 0 {
        findings.extend(target::check_writable(tree, folder).err());
        findings.extend(target::unknown_room(folder, &mount));
    }
    findings.extend(demand.check_in(&drive, dry_run));
    findings.push(Rule::ImageSectors.says(
        "an image suits a drive that is at least as large and shows sectors of 512 bytes, as most do; through some USB adapters a drive shows 4,096, and then it will not mount",
    ));
    Ok(())
}

fn in_the_way(tree: &dyn Tree, target: &MediumTarget) -> Finding {
    let survey = tree.drive(&target.path).and_then(|raw| raw.survey());
    match (&target.record, survey.is_ok_and(|survey| survey.is_of_a_drive())) {
        (Some(_), false) => Rule::ResumeMismatch
            .says("holds an unfinished pack of another source, or with other options")
            .said_of(target.path.display()),
        (Some(_), true) => occupied(
            &target.path,
            "another delivery or volume, or this one as other options made it",
        ),
        (None, _) => occupied(&target.path, "something else, and no file is ever replaced"),
    }
}

pub fn open(
    storage: &dyn Storage,
    target: &MediumTarget,
    length: u64,
) -> Result<OpenMedium, Finding> {
    let path = &target.path;
    let folder = folder_of(path);
    storage.create_root(folder).map_err(|error| Finding::io("create", folder, &error))?;
    let is_new = matches!(target.kind, TargetKind::NewImage);
    let writer = storage.open_image(path, is_new).map_err(|error| match error.kind() {
        io::ErrorKind::WouldBlock | io::ErrorKind::AlreadyExists => busy(path),
        _ => Finding::io("open", path, &error),
    })?;
    // It was examined before it was locked.
    let locked = RawDrive::of_image(writer.source(), storage.examine(path)?.length);
    let now = examine_image(&locked, path).map_err(|error| Finding::io("read", path, &error))?;
    let is_as_it_was = match target.kind {
        TargetKind::FullImage => now.job().map(|job| job.id) == target.job().map(|job| job.id),
        _ => matches!(now.kind, TargetKind::BlankImage),
    };
    if !is_as_it_was {
        return Err(busy(path));
    }
    let raw = RawDrive { length, ..locked };
    Ok(OpenMedium { kind: MediumKind::Image, writer, raw, mount: mount_of(storage, path)? })
}
