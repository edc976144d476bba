//! Reads track files across their chunks, and compares their own ids with the map's.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};

use rayon::prelude::*;

use super::{Asset, AssetKind, VolumeSet};
use crate::finding::{Finding, Rule};
use crate::format::document::GLANCE_BYTES;
use crate::format::mxf::{self, Depth, Reading};
use crate::storage::{self, Segment};
use crate::value::{AssetId, Digest, Hasher};

/// Chunk files as one stream.
struct SegmentReader<'a> {
    segments: &'a [Segment],
    position: u64,
    open: Option<(&'a Segment, File)>,
    /// The one last used, to name in an error.
    current: Option<&'a Segment>,
}

impl<'a> SegmentReader<'a> {
    pub fn new(segments: &'a [Segment]) -> Self {
        Self { segments, position: 0, open: None, current: None }
    }

    pub fn length(&self) -> u64 {
        Segment::total_length(self.segments)
    }

    pub fn fault(&self, error: &io::Error) -> Finding {
        Finding::io("read", self.current.map_or("".as_ref(), |segment| &segment.file), error)
    }
}

impl Read for SegmentReader<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut within = self.position;
        let holds_it = |segment: &&Segment| {
            within.checked_sub(segment.length).map(|rest| within = rest).is_none()
        };
        let Some(segment) = self.segments.iter().find(holds_it) else {
            return Ok(0);
        };
        self.current = Some(segment);
        if let Some(restored) = &segment.restored {
            let rest = restored.get((segment.start + within) as usize..).unwrap_or_default();
            let count = rest.take(segment.length - within).read(buffer)?;
            self.position += count as u64;
            return Ok(count);
        }
        let still_open = self.open.take().filter(|(open, _)| std::ptr::eq(*open, segment));
        let mut file = still_open
            .map_or_else(|| storage::open_regular(&segment.file), |(_, file)| Ok(file))?;
        file.seek(SeekFrom::Start(segment.start + within))?;
        let count = (&file).take(segment.length - within).read(buffer)?;
        self.open = Some((segment, file));
        self.position += count as u64;
        Ok(count)
    }
}

impl Seek for SegmentReader<'_> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let position = match to {
            SeekFrom::Start(position) => Some(position),
            SeekFrom::End(delta) => self.length().checked_add_signed(delta),
            SeekFrom::Current(delta) => self.position.checked_add_signed(delta),
        };
        self.position = position.ok_or(io::ErrorKind::InvalidInput)?;
        Ok(self.position)
    }
}

/// The caller has bounded the length.
pub(super) fn read_all(segments: &[Segment]) -> Result<Vec<u8>, Finding> {
    let mut joined = SegmentReader::new(segments);
    let mut bytes = Vec::with_capacity(joined.length() as usize);
    joined.read_to_end(&mut bytes).map_err(|error| joined.fault(&error))?;
    Ok(bytes)
}

/// `None` when the file cannot be read.
pub(super) fn read_digest(file: &Segment) -> Option<Digest> {
    let mut joined = SegmentReader::new(std::slice::from_ref(file));
    let (mut hasher, mut buffer) = (Hasher::default(), vec![0; file.length.min(1 << 20) as usize]);
    loop {
        match joined.read(&mut buffer).ok()? {
            0 => return Some(hasher.digest()),
            count => hasher.update(&buffer[..count]),
        }
    }
}

/// Enough of a file's start to tell what it is.
pub fn read_head(segments: &[Segment]) -> Result<Vec<u8>, Finding> {
    let (mut joined, mut head) = (SegmentReader::new(segments), Vec::new());
    (&mut joined)
        .take(GLANCE_BYTES as u64)
        .read_to_end(&mut head)
        .map_err(|error| joined.fault(&error))?;
    Ok(head)
}

/// The findings name the file as `shown`.
pub fn read_track(segments: &[Segment], shown: &str, depth: Depth) -> Result<Reading, Finding> {
    let mut joined = SegmentReader::new(segments);
    let Reading { track, findings } =
        mxf::read(&mut joined, depth).map_err(|error| joined.fault(&error))?;
    let name =
        |finding: Finding| Finding { message: format!("{shown} {finding}"), ..finding }.at(shown);
    Ok(Reading { track, findings: findings.into_iter().map(name).collect() })
}

/// Reads each track file of a set that is wholly at hand.
pub fn check_tracks(
    set: &VolumeSet,
    wanted: impl Fn(AssetId) -> bool + Sync,
    depth: Depth,
) -> Vec<(AssetId, Reading)> {
    let is_track = |asset: &&Asset| {
        asset.kind == AssetKind::TrackFile && wanted(asset.id) && !set.is_left_out(asset)
    };
    let read = |asset: &Asset| {
        let Reading { track, mut findings } = read_track(&asset.segments()?, &asset.shown(), depth)
            .unwrap_or_else(|fault| Reading { track: None, findings: vec![fault] });
        if let Some(own) = track.as_ref().map(|track| track.id).filter(|&own| own != asset.id) {
            let swapped = set.asset(own).map(|other| {
                format!(", which the map gives to {}: the files may be swapped", other.name)
            });
            let message = format!(
                "{} is mapped as {}, but its own id is {own}{}",
                asset.shown(),
                asset.id,
                swapped.unwrap_or_default()
            );
            findings.push(Rule::TrackIdMismatch.says(message));
        }
        let findings: Vec<Finding> =
            findings.into_iter().filter_map(|finding| set.weigh(asset.blame(finding))).collect();
        Some((asset.id, Reading { track, findings }))
    };
    set.assets.par_iter().filter(is_track).filter_map(read).collect()
}
