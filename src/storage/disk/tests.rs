//! The contract that the layer of each system keeps.

use super::*;
use crate::storage::{Access, Buffer, HUGE_PAGE, is_same_file};
use crate::value::{Platform, RelPath};

/// A new root, and the folder that holds it until it is dropped.
fn root() -> (PathBuf, tempfile::TempDir) {
    let scratch = tempfile::tempdir().unwrap();
    let root = scratch.path().join("a").join("root");
    Disk.create_root(&root).unwrap();
    (root, scratch)
}

fn path(text: &str) -> RelPath {
    text.parse().unwrap()
}

#[test]
fn what_is_written_is_read_and_nothing_is_replaced() {
    let (root, _scratch) = root();
    let folder = Disk.lock(&root).unwrap();
    folder.make_folder(&path("d")).unwrap();
    let writer = folder.writer(&path("part")).unwrap();
    writer.write_at(b"cd", 2).unwrap();
    writer.write_at(b"ab", 0).unwrap();
    writer.sync().unwrap();
    folder.rename(&path("part"), &path("d/file")).unwrap();
    folder.sync(Some(&path("d"))).unwrap();
    let mut memory = Buffer::new(HUGE_PAGE).unwrap();
    let buffer = memory.bytes_mut();
    let count = folder.reader(&path("d/file")).unwrap().read_at(buffer, 0).unwrap();
    assert_eq!(&buffer[..count], b"abcd");

    folder.writer(&path("other")).unwrap();
    let refused = folder.rename(&path("other"), &path("d/file")).unwrap_err();
    assert_eq!(refused.kind(), io::ErrorKind::AlreadyExists);
    assert_eq!(fs::read(root.join("d/file")).unwrap(), b"abcd");
}

#[test]
fn a_folder_or_an_image_has_one_writer_at_a_time() {
    let (root, _scratch) = root();
    let image = root.join("image");
    let first = (Disk.lock(&root).unwrap(), Disk.open_image(&image, true).unwrap());
    assert_eq!(Disk.lock(&root.join("../root")).err().unwrap().kind(), io::ErrorKind::WouldBlock);
    assert_eq!(Disk.open_image(&image, false).err().unwrap().kind(), io::ErrorKind::WouldBlock);
    drop(first);
    assert!(Disk.lock(&root).is_ok() && Disk.open_image(&image, false).is_ok());
}

#[cfg(unix)]
#[test]
fn no_link_is_followed() {
    let (root, _scratch) = root();
    let outside = root.parent().unwrap();
    std::os::unix::fs::symlink(outside, root.join("folder")).unwrap();
    std::os::unix::fs::symlink(outside.join("victim"), root.join("file")).unwrap();
    let folder = Disk.lock(&root).unwrap();
    assert!(folder.writer(&path("folder/victim")).is_err());
    assert!(folder.writer(&path("file")).is_err());
    assert!(folder.make_folder(&path("folder/victim")).is_err());
    assert!(!outside.join("victim").exists());
}

#[test]
fn nothing_is_written_through_a_hard_link() {
    let (root, scratch) = root();
    fs::write(scratch.path().join("source"), "film").unwrap();
    fs::hard_link(scratch.path().join("source"), root.join("part")).unwrap();
    assert!(Disk.lock(&root).unwrap().writer(&path("part")).is_err());
}

#[test]
fn a_file_system_has_a_name_and_the_size_that_another_crate_finds() {
    let (root, _scratch) = root();
    let mount = Disk.measure(&root).unwrap();
    let total = fs4::total_space(&root).unwrap();
    assert_eq!(
        (mount.bytes.unwrap().total, mount.is_root, mount.access),
        (total, false, Access::Writable)
    );
    assert!(!mount.kind.is_empty() && Disk.canonical(&root).unwrap().starts_with(&mount.point));
}

#[test]
fn folders_are_told_apart_by_their_ids() {
    let (root, _scratch) = root();
    let id = |folder: &Path| Disk.describe(folder).unwrap().id.unwrap();
    assert_eq!(id(&root), id(&root.join("../root")));
    assert_ne!(id(&root), id(&root.join("..")));
    assert!(is_same_file(&Disk, &root.join("absent"), &root.join("../root/absent")));
}

#[cfg(windows)]
#[test]
fn a_path_is_made_canonical_without_the_help_of_the_driver() {
    let (root, _scratch) = root();
    assert_eq!(system::canonical_unaided(&root.join(r"..\.\root")).unwrap(), root);
    assert!(system::canonical_unaided(&root.join("absent")).is_err());
}

#[test]
fn an_image_is_written_alike_from_aligned_memory_and_from_any_other() {
    let (root, _scratch) = root();
    let mut memory = Buffer::new(HUGE_PAGE).unwrap();
    let medium = Disk.open_image(&root.join("image"), true).unwrap();
    memory.bytes_mut().fill(7);
    medium.write_at(b"ab", 4095).unwrap();
    medium.write_at(memory.bytes(), 4096).unwrap();
    medium.write_at(b"c", 4097).unwrap();
    medium.sync().unwrap();
    let written = fs::read(root.join("image")).unwrap();
    assert_eq!((written.len(), &written[4094..4099]), (4096 + HUGE_PAGE, &b"\0a\x07c\x07"[..]));
}

#[test]
fn a_drive_is_known_by_its_name_where_it_is_no_block_device() {
    for name in [r"\\.\PhysicalDrive1", r"\\?\physicaldrive12\", r"\\.\E:", "//./e:"] {
        assert!(raw::is_drive_name_on(Platform::Windows, name), "{name}");
    }
    for name in ["E:", r"\\?\E:\", r"\\.\E:\film.img", r"\\nas\physicaldrive1", "/dev/rdisk2"] {
        assert!(!raw::is_drive_name_on(Platform::Windows, name), "{name}");
    }
    assert!(raw::is_drive_name_on(Platform::MacOs, "/dev/rdisk4s1"));
    assert!(!raw::is_drive_name_on(Platform::Linux, "/dev/rdisk4"));
}

#[test]
fn the_length_of_a_drive_is_found_by_reading_it() {
    for length in [0, 1024, 4096, 1_000_448] {
        let drive = crate::storage::in_memory("".as_ref(), vec![0; length]);
        let found = raw::length_by_reading(&mut *drive.open(Caching::Bypassed).unwrap());
        assert_eq!(found.unwrap(), length as u64);
    }
}
