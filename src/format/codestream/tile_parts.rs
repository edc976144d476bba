//! The tile parts of a codestream, from its main header to its end marker.

use wide::u8x16;

use super::header::MainHeader;
use super::marker::{EPH, POC, SOD, SOP, SOT};
use super::{END, damaged, number};
use crate::finding::Finding;

const SOT_BYTES: usize = 12;
const SOP_BYTES: usize = 6;
/// The coder never puts a byte above this after FF, so such a pair is a marker or damage.
const LAST_DATA_BYTE: u8 = 0x8f;

#[derive(Default)]
pub struct TileParts {
    pub lengths: Vec<u64>,
    /// Whether the header of any has a POC segment.
    pub change_progression: bool,
}

fn lost_at<T>(offset: usize) -> Result<T, Finding> {
    damaged(format!("is garbled: its markers cannot be followed at byte {offset}"))
}

/// What follows the end marker is padding.
pub fn follow(frame: &[u8], header: &MainHeader) -> Result<TileParts, Finding> {
    let mut parts = TileParts::default();
    let mut announced = header.tile_part_lengths.len();
    let mut next = header.length as usize;
    loop {
        let rest = frame.get(next..).unwrap_or_default();
        if rest.starts_with(&END) {
            break;
        }
        let Some(&[0xff, SOT, 0, 10, _, _, a, b, c, d, _, count]) = rest.first_chunk::<SOT_BYTES>()
        else {
            return if rest.is_empty() { damaged("lacks its end marker") } else { lost_at(next) };
        };
        let length = match number(&[a, b, c, d]) as usize {
            // The last tile part may run up to the end marker.
            0 => rest.windows(2).rposition(|pair| pair == END).unwrap_or(rest.len()),
            stated => stated,
        };
        let Some(through_part) = frame.get(..next.saturating_add(length)) else {
            return damaged(format!("is cut off in its tile part at byte {next}"));
        };
        let data = parts.pass_header(through_part, next + SOT_BYTES)?;
        check_data(through_part, data, header)?;
        parts.lengths.push(length as u64);
        announced = announced.max(count.into());
        next += length;
    }
    if parts.lengths.len() < announced {
        return damaged(format!("has {} of its {announced} tile parts", parts.lengths.len()));
    }
    Ok(parts)
}

impl TileParts {
    /// Gives where the data starts. `bytes` end with the tile part.
    fn pass_header(&mut self, bytes: &[u8], mut next: usize) -> Result<usize, Finding> {
        loop {
            match *bytes.get(next..).unwrap_or_default() {
                [0xff, SOD, ..] => return Ok(next + 2),
                [0xff, marker, high, low, ..] => {
                    self.change_progression |= marker == POC;
                    next += 2 + number(&[high, low]) as usize;
                }
                _ => return lost_at(next),
            }
        }
    }
}

fn check_data(bytes: &[u8], mut next: usize, header: &MainHeader) -> Result<(), Finding> {
    let style = header.cod.first().copied().unwrap_or(0);
    while let Some(found) = bytes.get(next..).and_then(first_marker) {
        let at = next + found;
        next = match bytes[at + 1] {
            SOP if style & 2 != 0 => at + SOP_BYTES,
            EPH if style & 4 != 0 => at + 2,
            code => return damaged(format!("has the stray marker FF{code:02X} at byte {at}")),
        };
    }
    Ok(())
}

/// Every byte of a film passes through here, so it looks at 16 at a time.
pub(super) fn first_marker(data: &[u8]) -> Option<usize> {
    const STRIPE: usize = 256;
    // With this added, only a byte above the last data byte becomes FF.
    let lift = u8x16::splat(0xff - LAST_DATA_BYTE - 1);
    let firsts = data.as_chunks::<STRIPE>().0;
    let seconds = data.get(1..)?.as_chunks::<STRIPE>().0;
    let mut clean = 0;
    for (firsts, seconds) in firsts.iter().zip(seconds) {
        let mut highest = u8x16::splat(0);
        for (first, second) in firsts.as_chunks().0.iter().zip(seconds.as_chunks().0) {
            highest = highest
                .max(u8x16::from_array(*first) & u8x16::from_array(*second).saturating_add(lift));
        }
        if highest.simd_eq(u8x16::splat(0xff)).any() {
            break;
        }
        clean += STRIPE;
    }
    let is_marker = |pair: &[u8]| pair[0] == 0xff && pair[1] > LAST_DATA_BYTE;
    Some(clean + data[clean..].windows(2).position(is_marker)?)
}
