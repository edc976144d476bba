//! Decodes a frame at reduced size, in true colour.

use std::panic::catch_unwind;

use hayro_jpeg2000::{DecodeSettings, DecoderContext, Image};
use jpeg_encoder::{ColorType, Encoder};

use crate::format::codestream::is_cheap_to_decode;
use crate::value::{PictureSize, limits};

/// The decoder halves a frame for as long as it stays this wide: three times for 2K, four for 4K.
const LEAST_WIDTH: u32 = 200;
/// About 8 kB a picture, so that the report of a whole festival can be mailed.
const JPEG_QUALITY: u8 = 80;
const HIGHEST_CODE: f32 = 4095.0;
const XYZ_TO_SRGB: [[f32; 3]; 3] =
    [[3.2406, -1.5372, -0.4986], [-0.9689, 1.8758, 0.0415], [0.0557, -0.2040, 1.0570]];

/// A small picture of one frame.
#[derive(Clone, Debug)]
pub struct Thumbnail {
    pub size: PictureSize,
    /// In sRGB.
    pub jpeg: Vec<u8>,
}

/// `None` for a frame that cannot be decoded.
pub fn decode(codestream: &[u8]) -> Option<Thumbnail> {
    if !is_cheap_to_decode(codestream)? {
        return None;
    }
    // A picture less is no reason to lose hours of hashing.
    let (size, pixels) = catch_unwind(|| srgb_pixels(codestream)).ok()??;
    let width = size.width.try_into().ok()?;
    let height = size.height.try_into().ok()?;
    let mut jpeg = Vec::new();
    Encoder::new(&mut jpeg, JPEG_QUALITY).encode(&pixels, width, height, ColorType::Rgb).ok()?;
    Some(Thumbnail { size, jpeg })
}

/// Three bytes for each pixel, row by row.
fn srgb_pixels(codestream: &[u8]) -> Option<(PictureSize, Vec<u8>)> {
    let target_resolution = Some((LEAST_WIDTH, 1));
    let settings = DecodeSettings { strict: true, target_resolution, ..DecodeSettings::default() };
    let image = Image::new(codestream, &settings).ok()?;
    let size = PictureSize { width: image.width(), height: image.height() };
    // With too few wavelet levels there is no small picture in it.
    if u64::from(size.width) * u64::from(size.height) > limits::THUMBNAIL_PIXELS {
        return None;
    }
    let mut context = DecoderContext::default();
    let decoded = image.decode(&mut context).ok()?;
    let [x, y, z] = decoded.components() else { return None };
    let mut pixels = Vec::new();
    for ((&x, &y), &z) in x.samples().iter().zip(y.samples()).zip(z.samples()) {
        pixels.extend(srgb([x, y, z]));
    }
    Some((size, pixels))
}

/// From X'Y'Z' codes (428-1), which the wavelet may have left a little out of range.
fn srgb(codes: [f32; 3]) -> [u8; 3] {
    let linear = |code: f32| (code / HIGHEST_CODE).clamp(0.0, 1.0).powf(2.6) * 52.37 / 48.0;
    let [x, y, z] = codes.map(linear);
    XYZ_TO_SRGB.map(|row| {
        let light = (row[0] * x + row[1] * y + row[2] * z).clamp(0.0, 1.0);
        let signal = if light <= 0.003_130_8 {
            light * 12.92
        } else {
            1.055 * light.powf(1.0 / 2.4) - 0.055
        };
        (signal * 255.0).round() as u8
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    const WIDTH_AT: usize = 8;
    const TILE_WIDTH_AT: usize = 24;
    const LEVELS_AT: usize = 60;

    /// Every packet is empty, so that every sample is 2048.
    fn grey_frame(width: u32, height: u32) -> Vec<u8> {
        let segment = |marker: u8, body: &[u8]| {
            [&[0xff, marker][..], &(body.len() as u16 + 2).to_be_bytes(), body].concat()
        };
        let sides = [width, height, 0, 0].map(u32::to_be_bytes).concat();
        let siz = [&[0, 3][..], &sides, &sides, &[0, 3], &[11, 1, 1].repeat(3)].concat();
        let packets = [0; 3 * 6];
        [
            &[0xff, 0x4f][..],
            &segment(0x51, &siz),
            &segment(0x52, &[0, 4, 0, 1, 1, 5, 3, 3, 0, 0]),
            &segment(0x5c, &[&[0x22][..], &[0x70, 0].repeat(16)].concat()),
            &segment(0x90, &[0, 0, 0, 0, 0, 14 + packets.len() as u8, 0, 1]),
            &[0xff, 0x93],
            &packets,
            &[0xff, 0xd9],
        ]
        .concat()
    }

    #[test]
    fn known_codes_give_known_colours() {
        assert_eq!(srgb([3883.0, 3960.0, 4092.0]), [255, 255, 255]);
        assert_eq!(srgb([2817.0, 2183.0, 868.0]), [255, 0, 0]);
        assert_eq!(srgb([3794.0, 3960.0, 3890.0]), [242, 255, 238]);
        assert_eq!(srgb([-3.0, 0.0, f32::NAN]), [0, 0, 0]);
    }

    #[test]
    fn both_2k_and_4k_come_out_small() {
        for frame in [grey_frame(2048, 1080), grey_frame(4096, 2160)] {
            let (size, pixels) = srgb_pixels(&frame).unwrap();
            assert_eq!(size, PictureSize { width: 256, height: 135 });
            assert_eq!(pixels, srgb([2048.0; 3]).repeat(256 * 135));
            assert!(decode(&frame).unwrap().jpeg.starts_with(&[0xff, 0xd8]));
        }
    }

    #[test]
    fn a_header_that_asks_for_much_memory_never_reaches_the_decoder() {
        assert_eq!(is_cheap_to_decode(&grey_frame(40_000, 40_000)), Some(false));
        for (at, byte) in [(WIDTH_AT, 1), (TILE_WIDTH_AT + 2, 0), (LEVELS_AT + 1, 0)] {
            let mut frame = grey_frame(1998, 1080);
            frame[at] = byte;
            assert_eq!(is_cheap_to_decode(&frame), Some(false), "{at}");
        }
        let mut frame = grey_frame(1998, 1080);
        let data_at = frame.len() - 22;
        let tiny_precincts = [0xff, 0x53, 0, 10, 0, 1, 0, 3, 3, 0, 0, 0x11];
        frame.splice(data_at..data_at, tiny_precincts);
        assert_eq!(is_cheap_to_decode(&frame), Some(false));
    }

    #[test]
    fn a_frame_that_is_cut_off_or_cannot_be_reduced_has_no_thumbnail() {
        let mut frame = grey_frame(1998, 1080);
        assert!((0..frame.len()).all(|length| decode(&frame[..length]).is_none()));
        frame[LEVELS_AT] = 0;
        assert!(decode(&frame).is_none());
    }
}
