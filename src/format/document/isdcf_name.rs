//! A title by the ISDCF's Digital Cinema Naming Convention, such as
//! `Film_FTR-1_F_EN-DE_DE-12_51_2K_STU_20260301_FAC_SMPTE_OV`.

use super::new_playlist::ContentKind;
use crate::format::channels::ChannelLayout;
use crate::value::{PictureSize, Timestamp};

/// Of the first field.
pub const FILM_TITLE_LENGTH: usize = 14;
/// For a field that has no value.
pub const NO_VALUE: &str = "XX";

/// The fields of a title that say what a DCP is. Makers leave some out, so each is known by its
/// shape and not by its place.
#[derive(Default)]
pub struct IsdcfName<'a> {
    pub content_type: Field<'a>,
    pub aspect_ratio: Field<'a>,
    pub languages: Field<'a>,
    pub sound: Field<'a>,
    pub resolution: Field<'a>,
    pub date: Field<'a>,
    pub standard: Field<'a>,
}

/// A code and its modifiers, as in `FTR-1-3D`. Empty where the title has no such field.
#[derive(Clone, Copy, Default)]
pub struct Field<'a>(&'a str);

type Shape = fn(Field) -> bool;

const FIELDS: [(&str, Shape); 12] = [
    ("film title", |it| it.is_film_title()),
    ("content type", |it| it.is_content_type()),
    ("aspect ratio", |it| it.is_aspect_ratio()),
    ("language", |it| it.is_languages()),
    ("territory", |it| is_code(it.code()) && it.modifiers().count() < 2),
    ("sound format", |it| it.is_sound()),
    ("resolution", |it| it.is_resolution()),
    ("studio", |it| is_code(it.0)),
    ("date", |it| it.is_date()),
    ("facility", |it| is_code(it.0)),
    ("standard", |it| it.is_standard()),
    ("package type", |it| matches!(it.code(), "OV" | "VF")),
];

impl<'a> IsdcfName<'a> {
    /// `None` for a title with too few such fields to be meant as an ISDCF name.
    pub fn of(title: &'a str) -> Option<Self> {
        let all = Vec::from_iter(title.split('_').skip(1).map(Field));
        // The film's own title may have underscores, and words that look like fields.
        let fields = &all[all.iter().position(|it| it.is_content_type()).unwrap_or(0)..];
        let find = |shape: Shape| fields.iter().copied().find(|it| shape(*it)).unwrap_or_default();
        // A territory or a studio can look like a language, so only its place tells.
        let after_ratio = fields.iter().skip_while(|it| !it.is_aspect_ratio()).nth(1);
        let name = Self {
            content_type: find(|it| it.is_content_type()),
            aspect_ratio: find(|it| it.is_aspect_ratio()),
            languages: after_ratio.copied().filter(|it| it.is_languages()).unwrap_or_default(),
            sound: find(|it| it.is_sound()),
            resolution: find(|it| it.is_resolution()),
            date: find(|it| it.is_date()),
            standard: find(|it| it.is_standard()),
        };
        let telling = [
            name.content_type,
            name.aspect_ratio,
            name.sound,
            name.resolution,
            name.date,
            name.standard,
        ];
        (telling.iter().filter(|it| !it.0.is_empty()).count() >= 3).then_some(name)
    }

    /// Its date, if that is one of the calendar.
    pub fn day(&self) -> Option<Timestamp> {
        let digits = self.date.0;
        format!("{}-{}-{}", digits.get(..4)?, digits.get(4..6)?, digits.get(6..)?).parse().ok()
    }

    /// Where `title`, which it was read from, does not follow the convention.
    pub fn departures(&self, title: &str) -> Vec<String> {
        let fields = Vec::from_iter(title.split('_').map(Field));
        let mut departures = Vec::new();
        if fields.len() == FIELDS.len() {
            for (field, (name, has_its_shape)) in fields.iter().zip(FIELDS) {
                if !has_its_shape(*field) {
                    departures.push(format!("{:?} does not do as its {name}", field.0));
                }
            }
        } else {
            departures.push(format!("it has {} fields, not {}", fields.len(), FIELDS.len()));
        }
        let content = self.content_type;
        let is_trailer = content.code() == "TLR";
        let has_dimension = content.has("2D") || content.has("3D");
        let has_image_ratio = self.aspect_ratio.modifiers().next().is_some();
        for (applies, departure) in [
            (content.has("RedBand") && !is_trailer, "RedBand is for trailers only"),
            (self.standard.has("3D") && !has_dimension, "its content type says neither 2D nor 3D"),
            (is_trailer && has_image_ratio, "a trailer gets no image ratio"),
            (self.date.is_date() && self.day().is_none(), "its date is not in the calendar"),
            (fields.last().is_some_and(|it| it.0.starts_with("OV-")), "an OV gets no number"),
        ] {
            departures.extend(applies.then(|| departure.into()));
        }
        departures
    }
}

impl<'a> Field<'a> {
    pub fn code(self) -> &'a str {
        self.0.split('-').next().unwrap_or_default()
    }

    pub fn modifiers(self) -> impl Iterator<Item = &'a str> {
        self.0.split('-').skip(1)
    }

    /// Makers differ in the case of a modifier.
    pub fn has(self, modifier: &str) -> bool {
        self.modifiers().any(|it| it.eq_ignore_ascii_case(modifier))
    }

    fn is_film_title(self) -> bool {
        (1..=FILM_TITLE_LENGTH).contains(&self.0.len())
            && self.0.chars().all(|c| c.is_ascii_alphanumeric() || c == '-')
    }

    fn is_content_type(self) -> bool {
        const BEYOND_429_7: [&str; 6] = ["PRO", "CLP", "STR", "EPS", "HLT", "EVT"];
        let code = self.code();
        BEYOND_429_7.contains(&code) || code.parse::<ContentKind>().is_ok_and(|it| it.code == code)
    }

    fn is_aspect_ratio(self) -> bool {
        matches!(self.code(), "F" | "S" | "C") && self.modifiers().all(is_number)
    }

    fn is_languages(self) -> bool {
        let is_word = |it: &str| (2..=4).contains(&it.len()) && it.chars().all(char::is_alphabetic);
        self.0.contains('-') && self.0.split('-').all(is_word)
    }

    fn is_sound(self) -> bool {
        matches!(self.code(), "10" | "20" | "21" | "51" | "61" | "71" | "MOS")
    }

    fn is_resolution(self) -> bool {
        matches!(self.0, "2K" | "4K")
    }

    fn is_date(self) -> bool {
        self.0.len() == 8 && is_number(self.0)
    }

    fn is_standard(self) -> bool {
        matches!(self.code(), "SMPTE" | "IOP")
    }
}

fn is_number(text: &str) -> bool {
    !text.is_empty() && text.chars().all(|c| c.is_ascii_digit())
}

/// Whether it does for a studio, a facility or a territory.
pub fn is_code(text: &str) -> bool {
    (2..=4).contains(&text.len()) && text.chars().all(|c| c.is_ascii_alphanumeric())
}

/// `OV` or `VF`, whichever stands last in any title. An earlier `OV` may be the territory or,
/// in German, the language version.
pub fn package_kind(title: &str) -> Option<&str> {
    title.rsplit(['_', '-', ' ']).find(|field| ["OV", "VF"].contains(field))
}

/// The projector's format for a picture of this size: its letter, and its size in 2K.
pub fn projector_format(stored: PictureSize) -> (&'static str, PictureSize) {
    match hundredths(stored) {
        _ if stored.has_shape(PictureSize::FULL) => ("C", PictureSize::FULL),
        ..=200.0 => ("F", PictureSize::FLAT),
        _ => ("S", PictureSize::SCOPE),
    }
}

/// An aspect ratio as a title has it, such as 185.
pub fn hundredths(size: PictureSize) -> f64 {
    (size.aspect_ratio() * 100.0).round()
}

pub fn resolution_code(stored: PictureSize) -> &'static str {
    if stored.is_4k() { "4K" } else { "2K" }
}

pub fn sound_code(layout: &ChannelLayout) -> String {
    layout.name().replace('.', "")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_last_field_tells_an_original_from_a_version() {
        for (title, kind) in [
            ("Film_FTR-1_F_EN-XX_51_2K_20260101_SMPTE_OV", Some("OV")),
            ("Film_FTR_S_EN-DE_OV_51_2K_20260101_SMPTE_VF-2", Some("VF")),
            ("LOVE_MOVIE", None),
        ] {
            assert_eq!(package_kind(title), kind);
        }
    }

    #[test]
    fn fields_are_found_where_others_are_left_out() {
        let name = IsdcfName::of("Area_51_S_FTR-1_F-119_10_2K_20160524_IOP_OV").unwrap();
        let fields = [name.aspect_ratio, name.languages, name.sound, name.standard];
        assert_eq!(fields.map(Field::code), ["F", "", "10", "IOP"]);
        for plain in ["", "A Test DCP", "Plan_C_51", "_"] {
            assert!(IsdcfName::of(plain).is_none(), "{plain}");
        }
    }

    #[test]
    fn each_departure_from_the_convention_is_named() {
        let good = "Film_FTR-1_F-178_EN-de-CCAP_US-13_51-HI_2K_STU_20260301_FAC_SMPTE_OV";
        let departures = |title: &str| IsdcfName::of(title).unwrap().departures(title);
        assert_eq!(departures(good), [""; 0]);
        for (old, new, word) in [
            ("Film", "AVeryLongFilmTitle", "film title"),
            ("_STU", "", "11 fields"),
            ("FTR-1", "FTR-RedBand", "RedBand"),
            ("FTR", "TLR", "image ratio"),
            ("SMPTE", "SMPTE-3D", "neither"),
            ("0301", "0231", "calendar"),
            ("OV", "OV-2", "number"),
        ] {
            let found = departures(&good.replace(old, new));
            assert!(found.len() == 1 && found[0].contains(word), "{found:?}");
        }
    }
}
