//! Reads track files across their chunks, and compares their own ids with the map's.

use std::io::{self, Read, Seek, SeekFrom};

use rayon::prelude::*;

use super::{Asset, AssetKind, VolumeSet};
use crate::finding::{Finding, Rule, words};
use crate::format::document::GLANCE_BYTES;
use crate::format::mxf::{self, Depth, Outline, ReadFault, Reading, TrackFile};
use crate::storage::{Caching, FileReader, Segment, sought};
use crate::value::{AssetId, Digest, Hasher, limits};

/// Chunk files as one stream.
pub struct SegmentReader<'a> {
    segments: &'a [Segment],
    position: u64,
    /// The segment last read, by its position in `segments`.
    current: usize,
    /// Its reader, once it is open.
    reader: Option<Box<dyn FileReader>>,
}

impl<'a> SegmentReader<'a> {
    fn new(segments: &'a [Segment]) -> Self {
        Self { segments, position: 0, current: 0, reader: None }
    }

    fn length(&self) -> u64 {
        Segment::total_length(self.segments)
    }

    fn fault(&self, error: &io::Error) -> Finding {
        let file = self.segments.get(self.current).map_or("".as_ref(), Segment::path);
        Finding::io("read", file, error)
    }

    /// The segment that holds the next byte, and how far into it that byte is.
    fn locate(&self) -> Option<(usize, u64)> {
        let mut within = self.position;
        for (at, segment) in self.segments.iter().enumerate() {
            if within < segment.length {
                return Some((at, within));
            }
            within -= segment.length;
        }
        None
    }
}

impl Read for SegmentReader<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let Some((at, within)) = self.locate() else { return Ok(0) };
        if at != self.current {
            self.current = at;
            self.reader = None;
        }
        let segment = &self.segments[at];
        let reader = match &mut self.reader {
            Some(reader) => reader,
            None => self.reader.insert(segment.source.open(Caching::Allowed)?),
        };
        let wanted = (segment.length - within).min(buffer.len() as u64) as usize;
        let count = reader.read_at(&mut buffer[..wanted], segment.start + within)?;
        self.position += count as u64;
        Ok(count)
    }
}

impl Seek for SegmentReader<'_> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.position = sought(to, self.position, self.length())?;
        Ok(self.position)
    }
}

/// The caller has bounded the length.
pub fn read_all(segments: &[Segment]) -> Result<Vec<u8>, Finding> {
    let mut reader = SegmentReader::new(segments);
    let mut bytes = Vec::with_capacity(reader.length() as usize);
    reader.read_to_end(&mut bytes).map_err(|error| reader.fault(&error))?;
    Ok(bytes)
}

/// `None` when the file cannot be read.
pub fn read_digest(segments: &[Segment]) -> Option<Digest> {
    let mut reader = SegmentReader::new(segments);
    let mut hasher = Hasher::default();
    let mut buffer = vec![0; reader.length().min(1 << 20) as usize];
    loop {
        match reader.read(&mut buffer).ok()? {
            0 => return Some(hasher.digest()),
            count => hasher.update(&buffer[..count]),
        }
    }
}

/// Enough of a file's start to tell what it is.
pub fn read_head(segments: &[Segment]) -> Result<Vec<u8>, Finding> {
    let mut reader = SegmentReader::new(segments);
    let mut head = Vec::new();
    (&mut reader)
        .take(GLANCE_BYTES as u64)
        .read_to_end(&mut head)
        .map_err(|error| reader.fault(&error))?;
    Ok(head)
}

/// The findings name the file as `shown`. Short of [`Depth::Deep`], a compressed file is read to
/// its end only once some other read has passed that; until then a note says so.
pub fn read_track(segments: &[Segment], shown: &str, depth: Depth) -> Result<Reading, Finding> {
    let read = |depth| {
        let mut reader = SegmentReader::new(segments);
        mxf::read(&mut reader, depth).map_err(|error| reader.fault(&error))
    };
    let is_compressed = segments.iter().any(|segment| segment.source.is_compressed());
    let mut reading = read(if is_compressed { Depth::Head } else { depth })?;
    if let Some(footer_start) = reading.unread_end {
        ask_for_end(segments, footer_start);
        if depth == Depth::Deep || !segments.iter().any(Segment::awaits_its_end) {
            reading = read(depth)?;
        } else {
            let message = "is compressed, so its footer and index were not looked at";
            reading.findings.push(Rule::TrackEndUnread.says(message));
        }
    }
    reading.findings = reading.findings.into_iter().map(|it| it.said_of(shown)).collect();
    Ok(reading)
}

/// The outer error is the device's, and the inner one says how the file is garbled.
pub fn read_with<T>(
    segments: &[Segment],
    read: impl FnOnce(&mut SegmentReader) -> Result<T, ReadFault>,
) -> Result<Result<T, String>, Finding> {
    let mut reader = SegmentReader::new(segments);
    match read(&mut reader) {
        Ok(value) => Ok(Ok(value)),
        Err(ReadFault::Garbled(cause)) => Ok(Err(cause)),
        Err(ReadFault::Io(error)) => Err(reader.fault(&error)),
    }
}

/// Of a compressed file only the first frame is read. `None` if there is none, which a scan tells of.
pub fn read_outline(segments: &[Segment], track: &TrackFile) -> Result<Option<Outline>, Finding> {
    let is_compressed = segments.iter().any(|segment| segment.source.is_compressed());
    let depth = if is_compressed { Depth::Head } else { Depth::HeadAndTail };
    read_with(segments, |reader| Outline::read(reader, track, depth)).map(Result::ok)
}

fn ask_for_end(segments: &[Segment], footer_start: u64) {
    let length = Segment::total_length(segments);
    let end_start = footer_start.max(length.saturating_sub(limits::TRACK_END_BYTES));
    let mut before = 0;
    for segment in segments {
        if let Some(end) = segment.source.kept_end().filter(|_| before + segment.length > end_start)
        {
            end.ask_from(segment.start + end_start.saturating_sub(before));
        }
        before += segment.length;
    }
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
        let mut reading = read_track(&asset.segments()?, &asset.shown(), depth)
            .unwrap_or_else(|fault| Reading { findings: vec![fault], ..Reading::default() });
        if let Some(own) =
            reading.track.as_ref().map(|track| track.id).filter(|&own| own != asset.id)
        {
            let swapped = set.asset(own).map(|other| {
                format!(", which the map gives to {}: the files may be swapped", other.name)
            });
            let message = words!(
                "{} is mapped as {}, but its own id is {own}{}",
                asset.shown(),
                asset.id,
                swapped.unwrap_or_default()
            );
            reading.findings.push(Rule::TrackIdMismatch.says(message));
        }
        let weigh = |finding| set.weigh(asset.blame(finding));
        reading.findings = reading.findings.into_iter().filter_map(weigh).collect();
        Some((asset.id, reading))
    };
    set.assets.par_iter().filter(is_track).filter_map(read).collect()
}
