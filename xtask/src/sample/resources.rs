//! The fonts and images of subtitles: small, but whole.

use std::collections::BTreeSet;

use super::klv::number;

/// A TrueType font for all of Latin-1.
pub fn font(name: &str) -> Vec<u8> {
    font_of(name, (' '..='~').chain('\u{a0}'..='ÿ'))
}

/// A TrueType font that draws a box for each of these characters, which are below U+FFFF.
pub fn font_of(name: &str, characters: impl IntoIterator<Item = char>) -> Vec<u8> {
    // One contour of four points, whose flags say that all are on it.
    let glyph =
        words(&[1, 100, 0, 500, 700, 3, 0, 0x0101, 0x0101, 100, 0, 400, 0, 0, 700, 0, -700]);
    let head = [1, 0, 1, 0, 0, 0, 0x5f0f, 0x3cf5, 3, 1000];
    let bounds = [100, 0, 500, 700, 0, 8, 2, 0, 0];
    let name = Vec::from_iter(name.encode_utf16().flat_map(u16::to_be_bytes));
    let tables = [
        ("cmap", character_map(&BTreeSet::from_iter(characters))),
        ("glyf", glyph.clone()),
        ("head", [words(&head), vec![0; 16], words(&bounds)].concat()),
        ("hhea", words(&[1, 0, 800, -200, 0, 600, 100, 100, 500, 1, 0, 0, 0, 0, 0, 0, 0, 2])),
        ("hmtx", words(&[600, 0, 600, 100])),
        ("loca", words(&[0, 0, glyph.len() as i32 / 2])),
        ("maxp", words(&[1, 0, 2, 4, 1, 0, 0, 2, 0, 0, 0, 0, 0, 0, 0, 0])),
        ("name", [words(&[0, 1, 18, 3, 1, 0x409, 1, name.len() as i32, 0]), name].concat()),
        ("post", [words(&[3, 0]), vec![0; 28]].concat()),
    ];

    let mut directory =
        [words(&[1, 0, tables.len() as i32]), search_hints(tables.len(), 16)].concat();
    let start = directory.len() + 16 * tables.len();
    let mut body = Vec::new();
    let mut adjustment_at = 0;
    for (tag, table) in &tables {
        let offset = start + body.len();
        if *tag == "head" {
            adjustment_at = offset + 8;
        }
        body.extend(table);
        body.resize(body.len().next_multiple_of(4), 0);
        directory.extend(tag.as_bytes());
        directory.extend(checksum(&body[offset - start..]).to_be_bytes());
        directory.extend([offset, table.len()].map(|it| number(it as u64, 4)).concat());
    }
    let mut font = [directory, body].concat();
    let adjustment = 0xb1b0_afba_u32.wrapping_sub(checksum(&font));
    font[adjustment_at..][..4].copy_from_slice(&adjustment.to_be_bytes());
    font
}

/// Format 4, with a segment for each character that leads to glyph 1.
fn character_map(characters: &BTreeSet<char>) -> Vec<u8> {
    let mut codes = Vec::from_iter(characters.iter().map(|character| *character as i32));
    let mut deltas = Vec::from_iter(codes.iter().map(|code| 1 - code));
    codes.push(0xffff);
    deltas.push(1);
    let segments = codes.len() as i32;
    [
        words(&[0, 1, 3, 1, 0, 12]),
        words(&[4, 16 + 8 * segments, 0, 2 * segments]),
        search_hints(codes.len(), 2),
        words(&codes),
        words(&[0]),
        words(&codes),
        words(&deltas),
        vec![0; 2 * codes.len()],
    ]
    .concat()
}

fn search_hints(count: usize, item_size: i32) -> Vec<u8> {
    let range = item_size << count.ilog2();
    words(&[range, count.ilog2() as i32, item_size * count as i32 - range])
}

fn words(values: &[i32]) -> Vec<u8> {
    values.iter().flat_map(|value| (*value as u16).to_be_bytes()).collect()
}

fn checksum(bytes: &[u8]) -> u32 {
    bytes.as_chunks().0.iter().fold(0, |sum, word| sum.wrapping_add(u32::from_be_bytes(*word)))
}

/// One white pixel in RGBA, as a zlib stream.
const PIXEL: &[u8] = b"\x78\x01\x01\x05\x00\xfa\xff\x00\xff\xff\xff\xff\x09\xfb\x03\xfd";

/// A PNG image of one pixel. The comment tells it from others.
pub fn png(comment: &str) -> Vec<u8> {
    padded_png(comment, 0)
}

/// With spaces after the comment, so that it has at least this size.
pub fn padded_png(comment: &str, bytes: usize) -> Vec<u8> {
    let image = |padding: usize| {
        [
            b"\x89PNG\r\n\x1a\n".into(),
            png_chunk("IHDR", &[0, 0, 0, 1, 0, 0, 0, 1, 8, 6, 0, 0, 0]),
            png_chunk("tEXt", format!("Comment\0{comment}{}", " ".repeat(padding)).as_bytes()),
            png_chunk("IDAT", PIXEL),
            png_chunk("IEND", &[]),
        ]
        .concat()
    };
    image(bytes.saturating_sub(image(0).len()))
}

fn png_chunk(kind: &str, body: &[u8]) -> Vec<u8> {
    let content = [kind.as_bytes(), body].concat();
    let crc = crc32fast::hash(&content);
    [number(body.len() as u64, 4), content, crc.to_be_bytes().into()].concat()
}
