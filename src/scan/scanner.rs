//! One pass over a track file: its packets go to the picture's checks or to the sound's meter.

use std::collections::BTreeSet;

use super::picture::FrameSize;
use super::{Levels, PacketFaults, PictureScan, SoundMeter, SoundStretch};
use crate::finding::{Amount, Finding, Rule, Severity, words};
use crate::format::mxf::{EssenceKind, EssencePacket, LostAt, Outline, PacketStream, TrackFile};

/// What the compositions that use a track file want to know of it.
#[derive(Clone, Default, PartialEq)]
pub struct ScanRequest {
    /// The frames to make thumbnails of, by their positions in the file.
    pub thumbnails: BTreeSet<u64>,
    pub stretches: Vec<SoundStretch>,
}

/// What was seen of a track file. The caller prefixes the file's name to a fault.
#[derive(Default)]
pub struct TrackScan {
    /// False if only its first frame and its index were read.
    pub is_of_all_packets: bool,
    /// How many packets each edit unit has.
    pub eyes: usize,
    /// Of the file as a whole.
    pub faults: Vec<Finding>,
    pub packet_faults: PacketFaults,
    pub picture: PictureScan,
    /// Empty unless all of its sound was measured.
    pub levels: Vec<Levels>,
}

impl TrackScan {
    pub fn of_outline(outline: &Outline, track: &TrackFile) -> Self {
        let eyes = track.eyes();
        let mut scan = Self { eyes, ..Self::default() };
        scan.add(0, &outline.first_frame(), track);
        scan.picture.frames.clear();
        // The index has one entry for both eyes.
        for bytes in &outline.sizes {
            let shares = (0..eyes as u64).map(|eye| (bytes + eye) / eyes as u64);
            scan.picture.frames.extend(shares.map(|share| FrameSize::new(share, 0)));
        }
        scan
    }

    fn add(&mut self, position: u64, packet: &EssencePacket, track: &TrackFile) {
        let faults = [encryption_fault(position, packet, track), sound_fault(packet, track)];
        for fault in faults.into_iter().flatten() {
            self.packet_faults.add(position, fault);
        }
        if track.is_jpeg_2000 {
            self.picture.add(packet, &mut self.packet_faults);
        }
    }
}

/// Servers check these two numbers against the packet's place.
fn encryption_fault(position: u64, packet: &EssencePacket, track: &TrackFile) -> Option<Finding> {
    match packet {
        EssencePacket::BadTriplet => {
            Some(Rule::EncryptionDamaged.says("is encrypted, and its lengths are garbled"))
        }
        EssencePacket::Encrypted(triplet) if triplet.track.is_some_and(|id| id != track.id) => {
            Some(Rule::EncryptionMisplaced.says("was encrypted for another track file"))
        }
        EssencePacket::Encrypted(triplet) => {
            let number = triplet.number.filter(|&number| number != position + 1)?;
            let message = format!("was encrypted as number {number}, not {}", position + 1);
            Some(Rule::EncryptionMisplaced.says(message))
        }
        EssencePacket::Plain(_) | EssencePacket::TooLong(_) => None,
    }
}

fn sound_fault(packet: &EssencePacket, track: &TrackFile) -> Option<Finding> {
    let sound = track.sound?;
    let sample_bytes = sound.expected_block_bytes() as f64;
    let expected = sample_bytes * f64::from(sound.sample_rate) / track.edit_rate.per_second();
    let length = packet.length()?;
    // At a fractional rate an edit unit has no whole number of samples.
    ((length as f64 - expected).abs() >= sample_bytes.max(1.0)).then(|| {
        let message = words!(
            "has {found} bytes of sound, where the file's format needs {expected}",
            found = Amount::bytes(length),
            expected = Amount::bytes(expected.round() as u64)
        );
        Rule::SoundFormat.says(message).at_most(Severity::Warning)
    })
}

/// Scans a track file whose bytes come in order.
pub struct TrackScanner {
    length: u64,
    /// How many bytes have passed.
    passed: u64,
    state: ScannerState,
}

enum ScannerState {
    Scanning(Box<Pass>),
    /// A festival has hundreds of files, so each gives up its buffers at its end.
    Finished(Box<TrackScan>),
    /// Bytes were left out.
    Abandoned,
}

struct Pass {
    track: TrackFile,
    thumbnails: BTreeSet<u64>,
    stream: PacketStream,
    meter: Option<SoundMeter>,
    scan: TrackScan,
    lost_at: Option<LostAt>,
}

impl TrackScanner {
    pub fn new(track: &TrackFile, length: u64, request: &ScanRequest) -> Self {
        let is_heard = track.kind == EssenceKind::Sound && !request.stretches.is_empty();
        let pass = Pass {
            track: track.clone(),
            thumbnails: request.thumbnails.clone(),
            stream: PacketStream::new(length),
            meter: is_heard.then(|| SoundMeter::new(track, &request.stretches)).flatten(),
            scan: TrackScan { is_of_all_packets: true, ..TrackScan::default() },
            lost_at: None,
        };
        Self { length, passed: 0, state: ScannerState::Scanning(Box::new(pass)) }
    }

    pub fn feed(&mut self, offset: u64, bytes: &[u8]) {
        let state = std::mem::replace(&mut self.state, ScannerState::Abandoned);
        if let ScannerState::Scanning(mut pass) = state
            && offset == self.passed
        {
            pass.feed(bytes);
            self.passed += bytes.len() as u64;
            self.state = if self.passed == self.length {
                ScannerState::Finished(Box::new(pass.finish()))
            } else {
                ScannerState::Scanning(pass)
            };
        }
    }

    /// `None` unless the whole file has passed.
    pub fn take_scan(&mut self) -> Option<TrackScan> {
        match std::mem::replace(&mut self.state, ScannerState::Abandoned) {
            ScannerState::Finished(scan) => Some(*scan),
            ScannerState::Scanning(_) | ScannerState::Abandoned => None,
        }
    }
}

impl Pass {
    fn feed(&mut self, bytes: &[u8]) {
        if self.lost_at.is_some() {
            return;
        }
        let result = self.stream.feed(bytes, |position, packet| {
            self.scan.add(position, &packet, &self.track);
            if self.thumbnails.contains(&position) {
                self.scan.picture.add_thumbnail(position, &packet);
            }
            match (&mut self.meter, packet) {
                (Some(meter), EssencePacket::Plain(pcm)) => meter.feed(pcm),
                _ => self.meter = None,
            }
        });
        self.lost_at = result.err();
    }

    fn finish(self) -> TrackScan {
        let Self { track, stream, meter, mut scan, lost_at, .. } = self;
        let found = stream.packets();
        // A 3D file may state its length in pictures, and not in pairs of them.
        scan.eyes = if found == track.duration { 1 } else { track.eyes() };
        let expected = track.duration.saturating_mul(scan.eyes as u64);
        let timecode = |edit_unit| track.edit_rate.timecode(edit_unit);
        // What is wrong after the last frame has its finding from the reading of the footer.
        if let Some(LostAt(offset)) = lost_at.filter(|_| !stream.has_reached_footer()) {
            let time = timecode(found / scan.eyes as u64);
            let message = words!(
                "is garbled at {time}: no packet starts at byte {offset}, so the last {unread} could not be checked",
                offset = Amount::bytes(offset),
                unread = Amount::counted(expected.saturating_sub(found) as usize, "frame")
            );
            scan.faults.push(Rule::MxfUnreadable.says(message).with_severity(Severity::Error));
        } else if found < expected {
            let message = words!(
                "has {found} of the {expected} packets that its duration needs",
                found = found,
                expected = expected
            );
            scan.faults.push(Rule::IndexMismatch.says(message));
        } else if let Some(misplaced) = stream.misplaced(&track, scan.eyes) {
            let time = timecode(misplaced.first);
            let message = words!(
                "has {frames} in another place than its index says, the first at {time}",
                frames = Amount::counted(misplaced.count, "frame")
            );
            scan.faults.push(Rule::IndexMismatch.says(message));
        }
        if scan.faults.is_empty() && !scan.packet_faults.has(Rule::SoundFormat) {
            scan.levels = meter.map(SoundMeter::finish).unwrap_or_default();
        }
        scan
    }
}
