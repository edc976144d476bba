//! The native layer and the portable fallback keep the same contract.

use super::*;
use crate::storage::{Buffer, HUGE_PAGE};
use crate::value::RelPath;

type Lock = fn(&Path) -> io::Result<Box<dyn LockedFolder>>;
type CreateRoot = fn(&Path) -> io::Result<()>;

fn on_each_layer(test: impl Fn(Lock, &Path)) {
    let layers: [(Lock, CreateRoot); 2] =
        [(system::lock, system::create_root), (portable::lock, portable::create_root)];
    for (lock, create_root) in layers {
        let scratch = tempfile::tempdir().unwrap();
        let root = scratch.path().join("a/root");
        create_root(&root).unwrap();
        test(lock, &root);
    }
}

fn path(text: &str) -> RelPath {
    text.parse().unwrap()
}

#[test]
fn what_is_written_is_read_and_nothing_is_replaced() {
    on_each_layer(|lock, root| {
        let folder = lock(root).unwrap();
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
    });
}

#[test]
fn a_folder_has_one_holder_at_a_time() {
    on_each_layer(|lock, root| {
        let first = lock(root).unwrap();
        assert_eq!(lock(root).err().unwrap().kind(), io::ErrorKind::WouldBlock);
        drop(first);
        assert!(lock(root).is_ok());
    });
}

#[cfg(unix)]
#[test]
fn no_link_is_followed() {
    on_each_layer(|lock, root| {
        let outside = root.parent().unwrap();
        std::os::unix::fs::symlink(outside, root.join("folder")).unwrap();
        std::os::unix::fs::symlink(outside.join("victim"), root.join("file")).unwrap();
        let folder = lock(root).unwrap();
        assert!(folder.writer(&path("folder/victim")).is_err());
        assert!(folder.writer(&path("file")).is_err());
        assert!(folder.make_folder(&path("folder/victim")).is_err());
        assert!(!outside.join("victim").exists());
    });
}

#[test]
fn both_layers_measure_the_same_file_system() {
    let scratch = tempfile::tempdir().unwrap();
    let (native, fallback) =
        (system::measure(scratch.path()).unwrap(), portable::measure(scratch.path()).unwrap());
    let facts = |mount: Mount| (mount.bytes.unwrap().total, mount.is_root, mount.access);
    assert_eq!(facts(native), facts(fallback));
    assert!(portable::describe(&fs::metadata(scratch.path()).unwrap()).is_public);
}

#[test]
fn an_image_is_written_alike_from_aligned_memory_and_from_any_other() {
    for medium in [system::medium, portable::medium] {
        let (file, mut memory) =
            (tempfile::NamedTempFile::new().unwrap(), Buffer::new(HUGE_PAGE).unwrap());
        let medium = medium(file.reopen().unwrap());
        memory.bytes_mut().fill(7);
        medium.write_at(b"ab", 4095).unwrap();
        medium.write_at(memory.bytes(), 4096).unwrap();
        medium.write_at(b"c", 4097).unwrap();
        medium.sync().unwrap();
        let written = fs::read(file.path()).unwrap();
        assert_eq!((written.len(), &written[4094..4099]), (4096 + HUGE_PAGE, &b"\0a\x07c\x07"[..]));
    }
}

#[test]
fn the_length_of_a_drive_is_found_by_reading_it() {
    for length in [0, 1024, 4096, 1_000_448] {
        let drive = crate::storage::in_memory("".as_ref(), vec![0; length]);
        let found = raw::length_by_reading(&mut *drive.open(Caching::Bypassed).unwrap());
        assert_eq!(found.unwrap(), length as u64);
    }
}
