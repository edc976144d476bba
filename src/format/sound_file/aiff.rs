//! AIFF and AIFF-C, with the channel layout that Core Audio adds to them.

use std::io::{self, Read, Seek};
use std::ops::Range;

use super::ByteOrder::{Big, Little};
use super::chunks::ChunkReader;
use super::{
    Container, SampleFormat, SampleKind, SoundFile, TrackList, check_whole, unfit, unreadable,
};

/// The layout tags of Core Audio that stand for no order of their own.
const BY_DESCRIPTIONS: u64 = 0;
const BY_MASK: u64 = 1;
const DISCRETE: u64 = 147;
const UNKNOWN: u64 = 0xffff;

pub fn read(reader: &mut ChunkReader<impl Read + Seek>) -> io::Result<SoundFile> {
    let chunks = reader.all(Big, b"SSND")?;
    let sound = chunks.iter().find(|it| it.id == *b"SSND");
    let Some((common, sound)) = reader.body_of(b"COMM", &chunks)?.zip(sound) else {
        return unreadable("is cut off or garbled: it lacks its COMM or SSND chunk");
    };
    let channels = Big.field(&common, 0, 2) as usize;
    let bits = Big.field(&common, 6, 2);
    let format = match common.get(18..22).unwrap_or(b"NONE") {
        b"NONE" | b"twos" | b"in24" | b"in32" => SampleFormat::new(SampleKind::Integer, bits, Big),
        b"sowt" => SampleFormat::new(SampleKind::Integer, bits, Little),
        b"fl32" | b"FL32" => SampleFormat::new(SampleKind::Float, 32, Big),
        b"fl64" | b"FL64" => SampleFormat::new(SampleKind::Float, 64, Big),
        other => unfit(format!("is not PCM, but is compressed as {}", other.escape_ascii())),
    }?;

    let Range { start, end } = sound.body;
    let offset = Big.field(&reader.bytes(&(start..start + 4))?, 0, 4);
    let start = end.min(start + 8 + offset);
    let held = end - start;
    // A writer that cannot seek back leaves the count at 0.
    let size = match Big.field(&common, 2, 4) * (channels * format.bytes) as u64 {
        0 => held,
        size => size,
    };
    check_whole(size, held)?;
    let layout = reader.body_of(b"CHAN", &chunks)?;
    let has_mask = |layout: &&Vec<u8>| Big.field(layout, 0, 2) == BY_MASK;
    Ok(SoundFile {
        container: Container::Aiff,
        channels,
        sample_rate: hertz(&common),
        format,
        speakers: layout.as_ref().filter(has_mask).map_or(0, |it| Big.field(it, 4, 4) as u32),
        track_list: layout.map_or(TrackList::Absent, |it| track_list(&it, channels)),
        data: Vec::from_iter(Some(start..start + size)),
    })
}

/// The rate is a floating-point number of 80 bits.
fn hertz(common: &[u8]) -> u32 {
    const BIAS: i32 = 16_383 + 63;
    let exponent = Big.field(common, 8, 2) as i32 - BIAS;
    (Big.field(common, 10, 8) as f64 * 2_f64.powi(exponent)).round() as u32
}

fn track_list(layout: &[u8], channels: usize) -> TrackList {
    const DESCRIPTION_BYTES: usize = 20;
    let described = |at: usize| name_of_label(Big.field(layout, 12 + at * DESCRIPTION_BYTES, 4));
    let order = match Big.field(layout, 0, 2) {
        BY_DESCRIPTIONS => return TrackList::Names((0..channels).map(described).collect()),
        // Mono says nothing of the speaker, as every stem is mono.
        BY_MASK | DISCRETE | UNKNOWN | 100 => return TrackList::Absent,
        101..=103 => "L R",
        108 | 132 => "L R Ls Rs",
        113 => "L R C",
        114 => "C L R",
        115 => "L R C Cs",
        117 => "L R C Ls Rs",
        118 => "L R Ls Rs C",
        119 => "L C R Ls Rs",
        120 => "C L R Ls Rs",
        121 => "L R C LFE Ls Rs",
        122 => "L R Ls Rs C LFE",
        123 => "L C R Ls Rs LFE",
        124 => "C L R Ls Rs LFE",
        125 => "L R C LFE Ls Rs Cs",
        126 => "L R C LFE Ls Rs Lc Rc",
        128 => "L R C LFE Ls Rs Lrs Rrs",
        130 => "L R C LFE Ls Rs Lt Rt",
        _ => "",
    };
    let names = Vec::from_iter(order.split_whitespace().map(String::from));
    if names.len() == channels { TrackList::Names(names) } else { TrackList::Unreadable }
}

fn name_of_label(label: u64) -> String {
    const FIRST: [&str; 12] =
        ["", "L", "R", "C", "LFE", "Ls", "Rs", "Lc", "Rc", "Cs", "Lss", "Rss"];
    let name = match label {
        12..=18 => "Top Center",
        33 => "Lrs",
        34 => "Rrs",
        38 => "Lt",
        39 => "Rt",
        40 => "HI",
        41 => "VIN",
        _ => FIRST.get(label as usize).unwrap_or(&""),
    };
    name.into()
}
