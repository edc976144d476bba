//! Cuts a font down to the characters that subtitles use.

use std::collections::BTreeSet;
use std::panic::catch_unwind;

use allsorts::binary::read::ReadScope;
use allsorts::font_data::FontData;
use allsorts::subset::{CmapTarget, SubsetProfile, subset};
use allsorts::tag::{CMAP, CVT, FPGM, HEAD, HHEA, HMTX, MAXP, NAME, OS_2, POST, PREP};

use super::Font;

/// Why a font must stay as it is.
#[derive(Debug, PartialEq)]
pub enum Uncut {
    Licence,
    Script,
    /// Its tables could not be rewritten.
    MayBeDamaged,
}

/// Of a collection, its first font.
pub fn cut_down(bytes: &[u8], characters: &BTreeSet<char>) -> Result<Vec<u8>, Uncut> {
    let font = Font::parse(bytes).map_err(|_| Uncut::MayBeDamaged)?;
    if font.0.tables().os2.is_some_and(|it| !it.is_subsetting_allowed()) {
        return Err(Uncut::Licence);
    }
    if !characters.iter().all(|&it| stands_alone(it)) {
        return Err(Uncut::Script);
    }
    // Glyph 0 is the box for a missing character, and every font starts with it.
    let mut glyphs = BTreeSet::from([0]);
    glyphs.extend(characters.iter().filter_map(|&it| Some(font.glyph(it)?.0)));
    let glyphs = Vec::from_iter(glyphs);
    // The hints in the glyphs need the last three.
    let mut kept = vec![CMAP, HEAD, HHEA, HMTX, MAXP, NAME, POST, CVT, FPGM, PREP];
    kept.extend(font.0.tables().os2.map(|_| OS_2));
    // allsorts panics on some damaged CFF tables.
    let rewritten = catch_unwind(|| {
        let tables = ReadScope::new(bytes).read::<FontData>().ok()?.table_provider(0).ok()?;
        subset(&tables, &glyphs, &SubsetProfile::Custom(kept), CmapTarget::Unicode).ok()
    });
    let small = rewritten.ok().flatten().ok_or(Uncut::MayBeDamaged)?;
    let draws_the_same =
        |small: Font| characters.iter().all(|&it| small.can_draw(it) == font.can_draw(it));
    if Font::parse(&small).is_ok_and(draws_the_same) { Ok(small) } else { Err(Uncut::MayBeDamaged) }
}

/// Whether it is drawn right without the tables of substitution and positioning, which a cut drops.
fn stands_alone(character: char) -> bool {
    matches!(
        character,
        // Latin, Greek, Cyrillic, Armenian and Georgian, without combining marks.
        '\0'..='\u{2ff}'
            | '\u{370}'..='\u{482}'
            | '\u{48a}'..='\u{58f}'
            | '\u{10a0}'..='\u{10ff}'
            | '\u{1e00}'..='\u{1fff}'
            // Punctuation and symbols.
            | '\u{2000}'..='\u{20cf}'
            | '\u{2100}'..='\u{2bff}'
            // Chinese, Japanese and Korean.
            | '\u{2e80}'..='\u{9fff}'
            | '\u{ac00}'..='\u{d7a3}'
            | '\u{f900}'..='\u{fb06}'
            | '\u{fe30}'..='\u{fe6f}'
            | '\u{feff}'..='\u{ffef}'
            | '\u{1f000}'..='\u{3ffff}'
    )
}
