//! The attributes that each schema of subtitles has, and the values that they and elements take.

use super::{Clock, Edition};
use crate::format::document::fields::{is_bare_uuid, is_date_time, is_rational, is_uuid_urn};
use crate::value::{is_language, listed};

#[derive(Clone, Copy)]
pub enum ValueType {
    Text,
    NotBlank,
    Urn,
    BareUuid,
    Date,
    PositiveInteger,
    Language,
    Rational,
    Time,
    Fade,
    Colour,
    Between(f64, f64),
    AtLeast(f64),
    Em,
    OneOf(&'static [&'static str]),
}

impl ValueType {
    /// What it should have been, if the text is none. Without a clock no time can be judged.
    pub fn wanted_for(self, text: &str, clock: Option<Clock>) -> Option<String> {
        let text = text.trim();
        let (is_valid, wanted) = match self {
            Self::Text => return None,
            Self::NotBlank => (!text.is_empty(), "a name"),
            Self::Urn => (is_uuid_urn(text), "a UUID after urn:uuid:"),
            Self::BareUuid => (is_bare_uuid(text), "a bare UUID"),
            Self::Date => (is_date_time(text), "an xs:dateTime"),
            Self::PositiveInteger => {
                (matches!(text.parse(), Ok(1..=1_000_000)), "a whole number from 1 to a million")
            }
            Self::Language => (text.is_empty() || is_language(text), "a language code"),
            Self::Rational => (is_rational(text), "two positive numbers"),
            Self::Time => (clock?.units(text).is_some(), "a time of this file's clock"),
            Self::Fade => (clock?.units_of_fade(text).is_some(), "a time of this file's clock"),
            Self::Colour => (
                text.len() == 8 && text.bytes().all(|it| it.is_ascii_hexdigit()),
                "eight hexadecimal digits",
            ),
            Self::Em => (text.strip_suffix("em").and_then(decimal).is_some(), "a number of em"),
            Self::Between(least, most) => {
                let is_valid = decimal(text).is_some_and(|it| (least..=most).contains(&it));
                return (!is_valid).then(|| format!("a number from {least} to {most}"));
            }
            Self::AtLeast(least) => {
                let is_valid = decimal(text).is_some_and(|it| it >= least);
                return (!is_valid).then(|| format!("a number of {least} or more"));
            }
            Self::OneOf(words) => {
                return (!words.contains(&text)).then(|| format!("one of {}", listed(words)));
            }
        };
        (!is_valid).then(|| wanted.into())
    }
}

fn decimal(text: &str) -> Option<f64> {
    text.parse().ok().filter(|_| !text.contains(char::is_alphabetic))
}

const PERCENT: ValueType = ValueType::Between(-100.0, 100.0);
const ACROSS: ValueType = ValueType::OneOf(&["left", "center", "right"]);
const DOWN: ValueType = ValueType::OneOf(&["top", "center", "bottom"]);
const YES_OR_NO: ValueType = ValueType::OneOf(&["yes", "no"]);
const ASPECT: ValueType = ValueType::Between(0.25, 4.0);

pub fn required_attributes(edition: Edition, element: &str) -> &'static [&'static str] {
    match (element, edition) {
        ("DCSubtitle", _) => &["Version"],
        ("LoadFont", Edition::Interop) => &["Id", "URI"],
        ("Subtitle", Edition::Interop) => &["SpotNumber", "TimeIn", "TimeOut"],
        ("Subtitle", _) => &["TimeIn", "TimeOut"],
        ("LoadVariableZ", _) => &["ID"],
        _ => &[],
    }
}

/// `None` for an attribute that the element does not have.
pub fn type_of_attribute(edition: Edition, element: &str, attribute: &str) -> Option<ValueType> {
    let own = match edition {
        Edition::Interop => of_interop(element, attribute),
        _ => of_smpte(edition, element, attribute),
    };
    own.or_else(|| of_both(element, attribute))
}

/// Times are not judged.
pub fn is_valid_in_2010(element: &str, attribute: &str, value: &str) -> bool {
    let wanted = type_of_attribute(Edition::Smpte2010, element, attribute);
    wanted.is_some_and(|it| it.wanted_for(value, None).is_none())
}

fn of_both(element: &str, attribute: &str) -> Option<ValueType> {
    Some(match (element, attribute) {
        ("Subtitle", "SpotNumber") => ValueType::Text,
        ("Subtitle", "TimeIn" | "TimeOut") => ValueType::Time,
        ("Subtitle", "FadeUpTime" | "FadeDownTime") => ValueType::Fade,
        ("Font", "Script") => ValueType::OneOf(&["normal", "super", "sub"]),
        ("Font", "Effect") => ValueType::OneOf(&["none", "border", "shadow"]),
        ("Font", "Italic") => YES_OR_NO,
        ("Font", "Weight") => ValueType::OneOf(&["normal", "bold"]),
        ("Font", "Color" | "EffectColor") => ValueType::Colour,
        ("Font", "Size") => ValueType::PositiveInteger,
        ("Rt", "Position") => ValueType::OneOf(&["before", "after"]),
        ("Rt", "AspectAdjust") => ASPECT,
        ("Rotate", "Direction") => ValueType::OneOf(&["none", "left", "right"]),
        _ => return None,
    })
}

/// Interop has no schema by its authors, so what its makers commonly add is let through.
fn of_interop(element: &str, attribute: &str) -> Option<ValueType> {
    Some(match (element, attribute) {
        ("DCSubtitle", "Version") => ValueType::OneOf(&["1.0", "1.1"]),
        ("LoadFont" | "Font", "Id") | ("LoadFont", "URI") => ValueType::NotBlank,
        ("Text" | "Image", "HAlign") => ACROSS,
        ("Text" | "Image", "VAlign") => DOWN,
        ("Text" | "Image", "HPosition" | "VPosition" | "ZPosition") => PERCENT,
        ("Text", "Direction") => {
            ValueType::OneOf(&["horizontal", "vertical", "ltr", "rtl", "ttb", "btt"])
        }
        ("Font", "Underlined") => YES_OR_NO,
        ("Font", "AspectAdjust") => ASPECT,
        ("Font", "EffectSize") => ValueType::AtLeast(0.0),
        ("Font" | "Rt", "Spacing") | ("Rt" | "Space", "Size") | ("Rt", "Offset") => ValueType::Em,
        _ => return None,
    })
}

fn of_smpte(edition: Edition, element: &str, attribute: &str) -> Option<ValueType> {
    let is_since_2010 = edition >= Edition::Smpte2010;
    let is_of_2014 = edition == Edition::Smpte2014;
    Some(match (element, attribute) {
        ("SubtitleReel", "IntrinsicPictureResolution") if is_of_2014 => ValueType::Text,
        ("ContentTitleText" | "AnnotationText", "language") => ValueType::Language,
        ("DisplayType", "scope") | ("LoadFont" | "Font" | "LoadVariableZ", "ID") => ValueType::Text,
        ("Text" | "Image", "Halign") => ACROSS,
        ("Text" | "Image", "Valign") => DOWN,
        ("Text" | "Image", "Hposition" | "Vposition") => PERCENT,
        ("Text" | "Image", "Zposition") if is_of_2014 => PERCENT,
        ("Text" | "Image", "VariableZ") if is_of_2014 => ValueType::Text,
        ("Text", "Direction") if is_of_2014 => {
            ValueType::OneOf(&["ltr", "rtl", "ttb", "btt", "hor"])
        }
        ("Text", "Direction") => ValueType::OneOf(&["ltr", "rtl", "ttb", "btt"]),
        ("Font", "Underline") => YES_OR_NO,
        ("Font", "AspectAdjust") if is_since_2010 => ASPECT,
        ("Font", "Spacing") if is_since_2010 => ValueType::AtLeast(-1.0),
        ("Font", "Italic") if is_of_2014 => ValueType::OneOf(&["yes", "no", "left", "right"]),
        ("Font", "EffectSize") if is_of_2014 => ValueType::AtLeast(0.0),
        ("Font", "Feather") if is_of_2014 => YES_OR_NO,
        ("Rt", "Size") => ValueType::AtLeast(0.0),
        ("Rt", "Offset" | "Spacing") | ("Space", "Size") => ValueType::AtLeast(-1.0),
        _ => return None,
    })
}
