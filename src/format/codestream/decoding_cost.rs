//! Whether a frame may be given to a decoder, which allocates what the headers ask for. Running out
//! of memory cannot be caught, so every segment that the decoder will read is looked at first.

use super::header::START;
use super::marker::{COC, COD, COM, CRG, EOC, PLT, POC, QCC, QCD, SIZ, SOD, SOT, TLM};
use crate::value::{PictureSize, limits};

/// Whether its headers ask for no more memory than those of a cinema frame do. `None` if they cannot
/// be followed.
pub fn is_cheap_to_decode(codestream: &[u8]) -> Option<bool> {
    if !codestream.starts_with(&START) {
        return None;
    }
    let mut at = 2;
    let mut tile_part_end = 0;
    let mut progression_bytes = 0;
    for _ in 0..limits::THUMBNAIL_SEGMENTS {
        let [0xff, marker, rest @ ..] = codestream.get(at..)? else { return None };
        match *marker {
            EOC => return Some(at >= tile_part_end),
            SOD if tile_part_end > at => {
                at = tile_part_end;
                continue;
            }
            _ => {}
        }
        let length = usize::from(u16::from_be_bytes(*rest.first_chunk()?));
        let body = rest.get(2..length)?;
        let is_modest = match *marker {
            SIZ => has_cinema_size(body)?,
            COD => has_large_blocks(*body.first()?, body.get(5..)?)?,
            COC => has_large_blocks(*body.get(1)?, body.get(2..)?)?,
            POC => {
                progression_bytes += body.len();
                progression_bytes <= 7 * limits::THUMBNAIL_PROGRESSIONS
            }
            SOT => {
                // A length of 0 means up to the end marker.
                tile_part_end = match number_at(body, 2)? {
                    0 => codestream.len() - 2,
                    length => at.checked_add(length as usize)?,
                };
                body.len() == 8
            }
            QCD => is_filled_by_its_steps(body),
            QCC => is_filled_by_its_steps(body.get(1..)?),
            TLM | PLT | CRG | COM => true,
            _ => false,
        };
        if !is_modest {
            return Some(false);
        }
        at += 2 + length;
    }
    None
}

fn number_at(bytes: &[u8], at: usize) -> Option<u32> {
    Some(u32::from_be_bytes(*bytes.get(at..)?.first_chunk()?))
}

/// One tile of at most 4K, with three full components of 12 bits.
fn has_cinema_size(siz: &[u8]) -> Option<bool> {
    let size_at = |at| {
        let width = number_at(siz, at)?;
        Some(PictureSize { width, height: number_at(siz, at + 4)? })
    };
    let frame = size_at(2)?;
    let tile = size_at(18)?;
    let has_no_offset = siz.get(10..18)? == [0; 8] && siz.get(26..34)? == [0; 8];
    let has_xyz = siz.get(34..)? == [0, 3, 11, 1, 1, 11, 1, 1, 11, 1, 1];
    Some(
        frame.fits_in(PictureSize::FULL.doubled())
            && frame.fits_in(tile)
            && has_no_offset
            && has_xyz,
    )
}

/// Each code block and precinct costs memory, even at the resolutions that are skipped.
fn has_large_blocks(style: u8, parameters: &[u8]) -> Option<bool> {
    let [levels, wide, high, _, _, precincts @ ..] = parameters else { return None };
    let stated_precincts = if style & 1 == 1 { usize::from(*levels) + 1 } else { 0 };
    let is_64_or_more = |exponents: &u8| exponents & 0x0f >= 6 && exponents >> 4 >= 6;
    let are_32_or_more = (3..=8).contains(wide) && (3..=8).contains(high);
    Some(
        are_32_or_more
            && precincts.len() == stated_precincts
            && precincts.iter().all(is_64_or_more),
    )
}

/// The decoder would read any bytes that are left over as the next segment, unseen by us.
fn is_filled_by_its_steps(quantization: &[u8]) -> bool {
    match quantization {
        [style, steps @ ..] if style & 0x1f == 1 => steps.len() == 2,
        [style, steps @ ..] if style & 0x1f == 2 => steps.len().is_multiple_of(2),
        _ => true,
    }
}
