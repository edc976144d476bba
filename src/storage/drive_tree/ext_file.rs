//! A file in an ext file system that is not mounted, as a byte source.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::ext_tree::ExtTree;
use crate::format::drive::DriveBytes;
use crate::format::drive::ext::{BlockMap, Inode, InodeKind, damaged};
use crate::storage::{ALIGNMENT, ByteSource, Caching, DriveReader, FileReader};

pub struct ExtFile {
    pub tree: Arc<ExtTree>,
    pub path: PathBuf,
    /// From the root of its file system.
    pub inside: PathBuf,
}

impl ByteSource for ExtFile {
    fn path(&self) -> &Path {
        &self.path
    }

    fn open(&self, _: Caching) -> io::Result<Box<dyn FileReader>> {
        let inode = self.tree.follow(&self.inside)?.inode;
        if inode.kind != InodeKind::File {
            return Err(io::Error::other("not a regular file"));
        }
        let tree = Arc::clone(&self.tree);
        let drive = self.tree.raw.open()?;
        Ok(Box::new(ExtReader { tree, inode, drive, map: BlockMap::default() }))
    }
}

struct ExtReader {
    tree: Arc<ExtTree>,
    inode: Inode,
    drive: DriveReader,
    map: BlockMap,
}

impl FileReader for ExtReader {
    fn read_at(&mut self, buffer: &mut [u8], start: u64) -> io::Result<usize> {
        let Self { tree, inode, drive, map } = self;
        let wanted = inode.length.saturating_sub(start).min(buffer.len() as u64) as usize;
        if let Some(mut bytes) = inode.inline_bytes() {
            let found = bytes.read(start, wanted)?;
            if found.len() < wanted {
                return Err(damaged(format!("inode {} lacks some of its bytes", inode.number)));
            }
            buffer[..wanted].copy_from_slice(&found);
            return Ok(wanted);
        }
        // The rest of the last block is read too where there is one, which keeps the read aligned.
        let end = wanted.next_multiple_of(ALIGNMENT).min(buffer.len());
        let mut filled = 0;
        while filled < wanted {
            let run = map.run_at(&tree.system, inode, drive, start + filled as u64)?;
            let part = &mut buffer[filled..][..run.length.min((end - filled) as u64) as usize];
            match run.offset {
                Some(offset) => drive.read_exactly(part, offset)?,
                None => part.fill(0),
            }
            filled += part.len();
        }
        Ok(wanted)
    }

    fn bypasses_cache(&self) -> bool {
        self.drive.bypasses_cache()
    }
}
