//! Reads a track file (SMPTE 429-3) from its head and tail. No length in the file is trusted.
//! `writing/` lays out a new one, and `cutting.rs` takes an old one apart for that.

pub mod cutting;
mod dictionary;
mod essence;
mod index;
mod klv;
mod label;
mod metadata;
mod outline;
mod partition;
mod rules;
mod sound;
mod stream;
mod timed_text;
mod track_file;
mod triplet;
pub mod writing;

use std::io::{self, Read, Seek};

pub use klv::ReadFault;
pub use outline::Outline;
pub use sound::{AuxData, DataCoding, Sound};
pub use stream::{EssencePacket, LostAt, PacketStream};
pub use timed_text::{TextPacket, TimedText};
pub use track_file::{EssenceKind, TrackFile};

use crate::finding::{Finding, Rule, Severity};
use klv::{Packets, garbled};

/// How much of a track file is read.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Depth {
    /// For a file whose end is slow to reach.
    Head,
    HeadAndTail,
    /// Also walks over every essence packet.
    Deep,
}

/// A track file's facts, and what is wrong with it.
#[derive(Default)]
pub struct Reading {
    /// What the header says, even of an MXF file that is no track file.
    pub track: Option<TrackFile>,
    /// All warnings. Callers for whom a broken file is fatal raise them.
    pub findings: Vec<Finding>,
    /// Where the footer starts, if [`Depth::Head`] has left it unread. 0 if the header does not say.
    pub unread_end: Option<u64>,
    /// The size of each frame that was passed, which at [`Depth::Deep`] is each that it has.
    pub essence_lengths: Vec<u64>,
}

impl Reading {
    /// Makes an error of a finding that says the file is unusable.
    pub fn raised(finding: Finding) -> Finding {
        let is_fatal = matches!(finding.rule, Rule::MxfUnreadable | Rule::NotATrackFile);
        if is_fatal { finding.with_severity(Severity::Error) } else { finding }
    }

    /// Whether it is well enough formed to be one, though it may be cut off.
    pub fn is_track_file(&self) -> bool {
        self.findings.iter().all(|finding| finding.rule != Rule::NotATrackFile)
    }
}

pub fn looks_like_mxf(head: &[u8]) -> bool {
    head.first_chunk().is_some_and(|key| label::Label(*key).starts_with(label::HEADER_PARTITION))
}

/// Fails only when the device does.
pub fn read(file: impl Read + Seek, depth: Depth) -> io::Result<Reading> {
    let mut reading = Reading::default();
    match read_into(&mut reading, &mut Packets::new(file)?, depth) {
        Ok(()) => {}
        Err(ReadFault::Garbled(cause)) => reading.findings.push(Rule::MxfUnreadable.says(cause)),
        Err(ReadFault::Io(error)) => return Err(error),
    }
    // The partition packs and the walk can each show the same fault.
    reading
        .findings
        .sort_by(|a, b| (a.rule, a.wording.fragments()).cmp(&(b.rule, b.wording.fragments())));
    reading.findings.dedup();
    let mut reasons: Vec<&str> =
        reading.findings.iter().filter_map(|finding| rules::disqualifies(finding.rule)).collect();
    reasons.dedup();
    if !reasons.is_empty() {
        let message = format!("is MXF, but no track file: {}", reasons.join("; "));
        reading.findings.insert(0, Rule::NotATrackFile.says(message));
    }
    Ok(reading)
}

fn read_into(
    reading: &mut Reading,
    packets: &mut Packets<impl Read + Seek>,
    depth: Depth,
) -> Result<(), ReadFault> {
    let header = partition::Partition::header(packets)?;
    let (metadata, metadata_end) = metadata::HeaderMetadata::read(packets, &header)?;
    reading.findings = rules::check_metadata(&header, &metadata);
    let track = reading.track.insert(TrackFile::describe(&header, &metadata)?);
    if depth == Depth::Head {
        packets.check_reaches(header.footer_start)?;
        let first_packets = essence::EssenceWalk::walk(packets, metadata_end, depth)?;
        reading.findings.extend(rules::check_essence(&first_packets, None, track));
        reading.unread_end = Some(header.footer_start);
        return Ok(());
    }
    let layout = partition::Partitions::read(packets, header)?;
    reading.findings.extend(rules::check_partitions(&layout, track));
    let segments = index::read(packets, &layout)?;
    reading.findings.extend(rules::check_index(&segments, track));
    // Where nothing points to a footer, only a walk can tell whether the file reaches one.
    let depth = if layout.footer().is_none() { Depth::Deep } else { depth };
    let essence = essence::EssenceWalk::walk(packets, metadata_end, depth)?;
    if layout.footer().is_none() && !essence.complete {
        return garbled("is cut off: it ends before its footer partition");
    }
    reading.findings.extend(rules::check_essence(&essence, layout.listed, track));
    reading.essence_lengths = essence.essence_lengths;
    Ok(())
}

#[cfg(test)]
mod tests;
