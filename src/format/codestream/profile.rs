//! The 2K and 4K cinema profiles.

use super::header::{COD_FIELDS, Coding, MainHeader, SIZ_FIELDS};
use super::number;
use super::tile_parts::TileParts;
use crate::finding::{Finding, Rule};
use crate::value::PictureSize;

const PROFILE_2K: u16 = 3;
const PROFILE_4K: u16 = 4;

fn require(is_so: bool, otherwise: impl FnOnce() -> String) -> Result<(), Finding> {
    if is_so {
        return Ok(());
    }
    let message = format!("is not in a cinema profile of JPEG 2000: {}", otherwise());
    Err(Rule::FrameNotCinema.says(message))
}

pub fn check(header: &MainHeader, coding: &Coding) -> Result<(), Finding> {
    check_size(coding)?;
    check_style(coding)?;
    let is_4k = coding.size.is_4k();
    let parts = if is_4k { 6 } else { 3 };
    let changes = usize::from(is_4k);
    require(!header.tile_part_lengths.is_empty(), || "it has no TLM segment".into())?;
    require(header.tile_part_lengths.len() == parts, || {
        format!("it does not have {parts} tile parts")
    })?;
    require(header.progression_changes == changes, || {
        format!("it has {} POC segments, not {changes}", header.progression_changes)
    })?;
    let levels = coding.levels;
    let two_k_first = [0, 0, 0, 1, levels, 3, 4, levels, 0, 0, 1, levels + 1, 3, 4];
    require(!is_4k || header.poc == two_k_first, || {
        "its POC segment does not put the 2K picture first".into()
    })
}

/// Holds a frame's Rsiz, or that of a track file's descriptor, against the picture's size.
pub fn check_profile(profile: u16, size: PictureSize) -> Result<(), Finding> {
    let is_4k = profile == PROFILE_4K;
    require(profile == PROFILE_2K || is_4k, || {
        format!("its profile (Rsiz) is {profile}, where 2K has 3 and 4K has 4")
    })?;
    let fits = size.fits_in(PictureSize::FULL.doubled()) && size.width > 0 && size.height > 0;
    require(fits && size.is_4k() == is_4k, || {
        format!("{size} is no size for the {} profile", if is_4k { "4K" } else { "2K" })
    })
}

fn check_size(coding: &Coding) -> Result<(), Finding> {
    let (fields, components) = coding.siz.split_at(SIZ_FIELDS);
    check_profile(number(&fields[..2]) as u16, coding.size)?;
    require(number(&fields[34..]) == 3 && components == [11, 1, 1].repeat(3), || {
        "it does not have three components of 12 bits, each at full size".into()
    })?;
    let [width, height, left, top, tile_width, tile_height, tile_left, tile_top] =
        std::array::from_fn(|at| number(&fields[2 + 4 * at..][..4]));
    let starts_at_zero = [left, top, tile_left, tile_top] == [0; 4];
    require(starts_at_zero && tile_width >= width && tile_height >= height, || {
        "it is not one tile without an offset".into()
    })
}

fn check_style(coding: &Coding) -> Result<(), Finding> {
    let [style, order, layers @ .., transform, levels, wide, high, modes, wavelet]: [u8;
        COD_FIELDS] = std::array::from_fn(|at| coding.cod[at]);
    let precincts = &coding.cod[COD_FIELDS..];
    let has_usual_precincts = precincts.len() == usize::from(levels) + 1
        && precincts.first() == Some(&0x77)
        && precincts.iter().skip(1).all(|&size| size == 0x88);
    for (is_so, otherwise) in [
        (order == 4, "its progression order is not CPRL"),
        (layers == [0, 1], "it does not have one quality layer"),
        (transform == 1, "it has no multiple component transform"),
        (wavelet == 0, "it does not use the 9/7 wavelet"),
        (levels <= 5 + u8::from(coding.size.is_4k()), "it has too many wavelet levels"),
        ([wide, high, modes] == [3, 3, 0], "its code blocks are not plain ones of 32x32"),
        (style & 1 == 1 && has_usual_precincts, "its precincts are not 128 and then 256 wide"),
    ] {
        require(is_so, || otherwise.into())?;
    }
    Ok(())
}

/// What only the whole frame shows.
pub fn check_tile_parts(header: &MainHeader, parts: &TileParts) -> Result<(), Finding> {
    require(parts.lengths == header.tile_part_lengths, || {
        "its TLM segment does not give the lengths of its tile parts".into()
    })?;
    require(!parts.change_progression, || "it has a POC segment outside its main header".into())
}
