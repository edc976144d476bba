//! Images as targets. No file is ever replaced by one.

use std::io;
use std::path::{Path, PathBuf};

use super::job::read_record;
use super::placement::PlacedVolume;
use super::{MediumTarget, TargetKind};
use crate::catalog::folder_of;
use crate::command::outcome::{Outcome, Step};
use crate::command::target::{self, Demand, occupants, occupied};
use crate::finding::{Finding, Rule, Severity};
use crate::format::drive::cinema::{BLOCK_BYTES, Geometry, MBR_LIMIT};
use crate::plan::{Meter, PlannedVolume, VolumeSpec};
use crate::storage::{
    FileKind, MediumKind, OpenMedium, RawDrive, Storage, Tree, is_blank_image, mount_of,
};
use crate::value::{ByteSize, RelPath, VolumeIndex};

/// An image has room for a few small files more, such as KDMs.
const SPARE_BYTES: u64 = 512 << 10;
const SPARE_INODES: u64 = 32;

fn unusable(path: &Path, fault: &str) -> Finding {
    Rule::TargetUnusable.says(fault).said_of(path.display())
}

fn busy(path: &Path) -> Finding {
    Rule::TargetBusy.says("is being written by another run").said_of(path.display())
}

/// The image, or the numbered ones in a folder, as far as anything has their names.
pub fn existing(tree: &dyn Tree, path: &Path, numbered: bool) -> Result<Vec<PathBuf>, Finding> {
    if !numbered {
        return Ok(Vec::from_iter(tree.find(path)?.map(|_| path.to_owned())));
    }
    let mut inside = occupants(tree, path)?;
    inside.retain(|entry| VolumeIndex::from_image_name(&entry.name).is_some());
    Ok(inside.into_iter().map(|entry| entry.path).collect())
}

pub fn examine(
    storage: &dyn Storage,
    path: &Path,
    numbered: bool,
) -> Result<Vec<MediumTarget>, Finding> {
    if storage.describe(path).is_ok_and(|found| found.kind == FileKind::Drive) {
        return Err(unusable(path, "is a disk, which only --erase writes to"));
    }
    if !numbered && path.to_string_lossy().ends_with(std::path::is_separator) {
        return Err(unusable(path, "names a folder; name the image itself, or add --volume"));
    }
    let mut targets = Vec::new();
    for path in existing(storage, path, numbered)? {
        match storage.find(&path)?.map(|found| found.kind) {
            Some(FileKind::File) => {}
            Some(FileKind::Folder) if !numbered => {
                return Err(unusable(&path, "is a folder; name the image itself, or add --volume"));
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

/// Adds it if it is not there yet.
pub fn position_of(path: PathBuf, targets: &mut Vec<MediumTarget>) -> usize {
    targets.iter().position(|target| target.path == path).unwrap_or_else(|| {
        targets.push(MediumTarget { path, kind: TargetKind::NewImage, record: None });
        targets.len() - 1
    })
}

/// As small as its files allow, and no larger than the drive that it was planned for.
pub fn geometry(
    files: &[(&RelPath, u64)],
    planned: &PlannedVolume,
    spec: Option<&VolumeSpec>,
) -> Geometry {
    let free = if planned.drive.is_empty() {
        u64::MAX
    } else {
        planned.capacity.saturating_sub(planned.used)
    };
    let cost = |meter: Meter| meter.files(files.iter().copied());
    let most = spec.map_or(MBR_LIMIT, |spec| spec.size().min(MBR_LIMIT));
    let blocks = cost(Meter::Cinema).saturating_add(free.min(SPARE_BYTES)).min(most) / BLOCK_BYTES;
    let smallest = Geometry::with_free(blocks, cost(Meter::Inodes) + SPARE_INODES);
    if smallest.drive_bytes() <= most { smallest } else { Geometry::of_drive(most) }
}

/// The last checks before anything is written.
pub fn check(
    tree: &dyn Tree,
    targets: &[MediumTarget],
    placed: &[PlacedVolume],
    dry_run: bool,
    outcome: &mut Outcome,
) -> Step {
    for target in targets.iter().filter(|target| matches!(target.kind, TargetKind::FullImage)) {
        if !placed.iter().any(|it| it.target.path == target.path && it.written.is_some()) {
            outcome.findings.push(in_the_way(tree, target));
        }
    }
    let Some(first) = placed.first() else { return outcome.stop_if_failed() };
    let folder = folder_of(&first.target.path);
    let mount = mount_of(tree, folder)?;
    let (drive, mut demand) = (target::drive(folder, &mount), Demand::default());
    demand.add_root(tree, folder, &drive);
    for PlacedVolume { target, layout, .. } in placed {
        let length = layout.geometry().drive_bytes();
        if length > drive.max_file {
            let (length, most) = (ByteSize(length), ByteSize(drive.max_file));
            let fault =
                format!("would have {length}, and its file system takes no file over {most}");
            outcome.findings.push(unusable(&target.path, &fault));
        }
        let present = tree.find(&target.path)?.map(|found| found.length);
        let missing = length.saturating_sub(present.unwrap_or(0));
        demand.bytes += if missing == 0 { 0 } else { drive.space.meter.file(missing, 0) };
        demand.inodes += u64::from(present.is_none());
    }
    if demand.bytes > 0 {
        outcome.findings.extend(target::check_writable(tree, folder).err());
        outcome.findings.extend(target::unknown_room(folder, &mount));
    }
    // A dry run is often made far from the disk that will take the images.
    let most = if dry_run { Severity::Warning } else { Severity::Error };
    outcome.findings.extend(demand.check(&drive).err().map(|full| full.at_most(most)));
    outcome.findings.push(Rule::ImageSectors.says(
        "an image suits a drive that is at least as large and shows sectors of 512 bytes, as most do; through some USB adapters a drive shows 4,096, and then it will not mount",
    ));
    outcome.stop_if_failed()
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
    let (path, folder) = (&target.path, folder_of(&target.path));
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
        TargetKind::FullImage => {
            now.record.as_ref().map(|it| it.job.id) == target.record.as_ref().map(|it| it.job.id)
        }
        _ => matches!(now.kind, TargetKind::BlankImage),
    };
    if !is_as_it_was {
        return Err(busy(path));
    }
    let raw = RawDrive { length, ..locked };
    Ok(OpenMedium { kind: MediumKind::Image, writer, raw, mount: mount_of(storage, path)? })
}
