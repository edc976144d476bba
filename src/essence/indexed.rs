//! A track file that is held against its index as it is read. A cut goes by the index, and one at
//! a wrong place would give a broken file with a right hash.

use std::io;
use std::path::Path;
use std::sync::Arc;

use crate::finding::Rule;
use crate::storage::{ByteSource, Caching, FileReader, KeptEnd, Segment};

/// One file of a track file, which may be in chunks.
#[derive(Clone)]
struct IndexedSource {
    segment: Segment,
    /// Where the segment starts in the track file.
    start: u64,
    /// Where each edit unit starts in the track file, and then where the last one ends.
    starts: Arc<[u64]>,
    key: [u8; 16],
}

struct IndexedReader {
    source: IndexedSource,
    reader: Box<dyn FileReader>,
}

/// The same bytes, which fail to be read unless each edit unit starts with `key`.
pub fn checked_against_index(
    segments: &[Segment],
    starts: &Arc<[u64]>,
    key: [u8; 16],
) -> Vec<Segment> {
    let (mut checked, mut start) = (Vec::new(), 0);
    for segment in segments {
        let source =
            IndexedSource { segment: segment.clone(), start, starts: Arc::clone(starts), key };
        checked.push(Segment { source: Arc::new(source), ..segment.clone() });
        start += segment.length;
    }
    checked
}

impl IndexedSource {
    /// The first edit unit that does not start as it should, in bytes that were read at `offset`.
    fn misplaced(&self, bytes: &[u8], offset: u64) -> Option<usize> {
        let Segment { start: own_start, length, .. } = self.segment;
        let (from, to) =
            (offset.max(own_start), (offset + bytes.len() as u64).min(own_start + length));
        let bytes = bytes.get((from - offset) as usize..to.checked_sub(offset)? as usize)?;
        let from = self.start + (from - own_start);
        let (_, starts) = self.starts.split_last()?;
        let first = starts.partition_point(|start| start + self.key.len() as u64 <= from);
        let mut within =
            starts[first..].iter().take_while(|&&start| start < from + bytes.len() as u64);
        // A key may begin before these bytes, or end after them.
        let differs = |&start: &u64| {
            let key = &self.key[from.saturating_sub(start) as usize..];
            let found = &bytes[start.saturating_sub(from) as usize..];
            key.iter().zip(found).any(|(wanted, found)| wanted != found)
        };
        within.position(differs).map(|at| first + at)
    }
}

impl ByteSource for IndexedSource {
    fn path(&self) -> &Path {
        self.segment.path()
    }

    fn open(&self, caching: Caching) -> io::Result<Box<dyn FileReader>> {
        let reader = self.segment.source.open(caching)?;
        Ok(Box::new(IndexedReader { source: self.clone(), reader }))
    }

    fn kept_end(&self) -> Option<&KeptEnd> {
        self.segment.source.kept_end()
    }
}

impl FileReader for IndexedReader {
    fn read_at(&mut self, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
        let count = self.reader.read_at(buffer, offset)?;
        let Some(frame) = self.source.misplaced(&buffer[..count], offset) else { return Ok(count) };
        let message = format!(
            "does not have frame {frame} where its index says: it is damaged, or cannot be cut"
        );
        Err(Rule::ReelUncuttable.says(message).into_io_error())
    }

    fn bypasses_cache(&self) -> bool {
        self.reader.bypasses_cache()
    }
}
