//! The font of subtitles, and which characters it can draw.

mod subset;

use ttf_parser::{Face, GlyphId, Tag};

pub use subset::{Uncut, cut_down};

/// The limit of Interop, which some validators apply to SMPTE too.
pub const USUAL_FONT_BYTES: u64 = 640 << 10;
/// Real fonts have two or three.
const MOST_CHARACTER_MAPS: usize = 16;

pub struct Font<'a>(Face<'a>);

impl<'a> Font<'a> {
    /// The error completes "the font".
    pub fn parse(bytes: &'a [u8]) -> Result<Self, &'static str> {
        let face = Face::parse(bytes, 0).map_err(|error| match error {
            ttf_parser::FaceParsingError::UnknownMagic => "is no TrueType or OpenType file",
            _ => "is cut off, or lacks a table that every font has",
        })?;
        for table in face.raw_face().table_records {
            let end = u64::from(table.offset) + u64::from(table.length);
            // Tools that cut a font down may leave the entry of its signature behind.
            if end > bytes.len() as u64 && table.tag != Tag::from_bytes(b"DSIG") {
                return Err("is cut off");
            }
        }
        let tables = face.tables();
        let has_cff2 = face.raw_face().table(Tag::from_bytes(b"CFF2")).is_some();
        if tables.cmap.is_none() {
            return Err("has no map of its characters");
        }
        if tables.glyf.is_none() && tables.cff.is_none() && !has_cff2 {
            return Err("has no outlines");
        }
        Ok(Self(face))
    }

    pub fn can_draw(&self, character: char) -> bool {
        let is_drawn = |glyph| !(character.is_alphanumeric() && self.is_blank(glyph));
        needs_no_glyph(character) || self.glyph(character).is_some_and(is_drawn)
    }

    fn glyph(&self, character: char) -> Option<GlyphId> {
        let maps = self.0.tables().cmap.into_iter().flat_map(|table| table.subtables);
        let mut glyphs = maps
            .take(MOST_CHARACTER_MAPS)
            .filter(|map| map.is_unicode())
            .filter_map(|map| map.glyph_index(character.into()));
        // Glyph 0 is the box that stands for any missing one.
        glyphs.find(|it| (1..self.0.number_of_glyphs()).contains(&it.0))
    }

    /// A font that was cut down may still map the letters whose outlines it has lost.
    fn is_blank(&self, glyph: GlyphId) -> bool {
        let Some(outlines) = self.0.tables().glyf else { return false };
        outlines.bbox(glyph).is_none_or(|it| it.x_min == it.x_max && it.y_min == it.y_max)
    }
}

/// The space, controls, and the marks that steer direction, joining and variants.
fn needs_no_glyph(character: char) -> bool {
    character.is_control()
        || matches!(
            character,
            ' ' | '\u{ad}'
                | '\u{34f}'
                | '\u{61c}'
                | '\u{200b}'..='\u{200f}'
                | '\u{202a}'..='\u{202e}'
                | '\u{2060}'..='\u{2069}'
                | '\u{fe00}'..='\u{fe0f}'
                | '\u{feff}'
                | '\u{e0100}'..='\u{e01ef}'
        )
}
