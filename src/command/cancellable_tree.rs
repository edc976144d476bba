//! A tree whose every call fails once a command is cancelled, so that no reader needs checks of its
//! own.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Weak};

use crate::storage::{
    ByteSource, Caching, DriveLock, Entry, FileReader, Metadata, Mount, RawDrive, Tree,
};
use crate::transfer::Control;

/// Runs `read` on such a tree. `None` if the command was cancelled, as whatever it has read is then
/// full of false faults.
pub fn read_unless_cancelled<T>(
    inner: &dyn Tree,
    control: &Control,
    read: impl FnOnce(&dyn Tree) -> T,
) -> Option<T> {
    let flag = Arc::new(control.cancel_flag());
    let result = read(&CancellableTree { inner, watch: Watch(Arc::downgrade(&flag)) });
    (!control.is_cancelled()).then_some(result)
}

/// It lapses when the reading is over. The files that were found outlive that, and a later command
/// with another control must be able to read them.
#[derive(Clone)]
struct Watch(Weak<Arc<AtomicBool>>);

impl Watch {
    fn check(&self) -> io::Result<()> {
        match self.0.upgrade() {
            Some(flag) if flag.load(Ordering::Relaxed) => Err(io::Error::other("cancelled")),
            _ => Ok(()),
        }
    }
}

struct CancellableTree<'a> {
    inner: &'a dyn Tree,
    watch: Watch,
}

struct Watched<T> {
    inner: T,
    watch: Watch,
}

impl CancellableTree<'_> {
    fn tree(&self) -> io::Result<&dyn Tree> {
        self.watch.check().map(|()| self.inner)
    }

    fn watched(&self, inner: Arc<dyn ByteSource>) -> Arc<dyn ByteSource> {
        Arc::new(Watched { inner, watch: self.watch.clone() })
    }
}

impl Tree for CancellableTree<'_> {
    fn list(&self, folder: &Path) -> io::Result<Vec<Entry>> {
        self.tree()?.list(folder)
    }

    fn describe(&self, path: &Path) -> io::Result<Metadata> {
        self.tree()?.describe(path)
    }

    fn describe_entry(&self, path: &Path) -> io::Result<Metadata> {
        self.tree()?.describe_entry(path)
    }

    fn read_link(&self, link: &Path) -> io::Result<PathBuf> {
        self.tree()?.read_link(link)
    }

    fn canonical(&self, path: &Path) -> io::Result<PathBuf> {
        self.tree()?.canonical(path)
    }

    fn measure(&self, path: &Path) -> io::Result<Mount> {
        self.tree()?.measure(path)
    }

    fn file(&self, file: &Path) -> Arc<dyn ByteSource> {
        self.watched(self.inner.file(file))
    }

    fn drive(&self, path: &Path) -> io::Result<RawDrive> {
        let drive = self.tree()?.drive(path)?;
        Ok(RawDrive { source: self.watched(drive.source), ..drive })
    }

    fn lock_for_reading(&self, drive: &Path) -> io::Result<DriveLock> {
        self.tree()?.lock_for_reading(drive)
    }
}

impl ByteSource for Watched<Arc<dyn ByteSource>> {
    fn path(&self) -> &Path {
        self.inner.path()
    }

    fn open(&self, caching: Caching) -> io::Result<Box<dyn FileReader>> {
        Ok(Box::new(Watched { inner: self.inner.open(caching)?, watch: self.watch.clone() }))
    }
}

impl FileReader for Watched<Box<dyn FileReader>> {
    fn read_at(&mut self, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
        self.watch.check()?;
        self.inner.read_at(buffer, offset)
    }

    fn bypasses_cache(&self) -> bool {
        self.inner.bypasses_cache()
    }
}
