//! The attributes of subtitles in the spelling of SMPTE 428-7:2010, from Interop's or a maker's own.

use crate::format::document::subtitle::is_valid_in_2010;

/// Those of 2010, and the depth of 2014.
const NAMES: [&str; 26] = [
    "ID",
    "SpotNumber",
    "TimeIn",
    "TimeOut",
    "FadeUpTime",
    "FadeDownTime",
    "Halign",
    "Hposition",
    "Valign",
    "Vposition",
    "Direction",
    "Size",
    "Color",
    "Effect",
    "EffectColor",
    "Italic",
    "Weight",
    "Underline",
    "Script",
    "AspectAdjust",
    "Spacing",
    "Position",
    "Offset",
    "language",
    "scope",
    "Zposition",
];

/// An attribute that the schema of 2010 has for its element.
#[derive(Clone, PartialEq)]
pub struct Attribute {
    pub name: &'static str,
    pub value: String,
}

pub enum Respelling {
    Valid(Attribute),
    /// It is not in the schema, and says only what holds without it.
    Needless,
    Lost,
}

pub fn respelled(element: &str, name: &str, value: &str) -> Respelling {
    let name = if name.eq_ignore_ascii_case("Underlined") { "Underline" } else { name };
    let Some(name) = NAMES.into_iter().find(|known| known.eq_ignore_ascii_case(name)) else {
        return Respelling::Lost;
    };
    let value = value_of(name, value.trim());
    if value.is_empty() || (name == "Zposition" && value.parse() == Ok(0.0)) {
        Respelling::Needless
    } else if is_valid_in_2010(element, name, &value) {
        Respelling::Valid(Attribute { name, value })
    } else {
        Respelling::Lost
    }
}

fn value_of(name: &str, value: &str) -> String {
    match name {
        "ID" | "SpotNumber" | "language" | "scope" => value.into(),
        "Color" | "EffectColor" => {
            let digits = value.trim_start_matches('#').to_ascii_uppercase();
            // Six digits are an opaque colour.
            if digits.len() == 6 { format!("FF{digits}") } else { digits }
        }
        "Hposition" | "Vposition" | "Zposition" | "Size" | "Spacing" | "Offset"
        | "AspectAdjust" => {
            let number =
                value.trim_end_matches("em").trim_end_matches('%').trim().replace(',', ".");
            // A font's size is a whole number.
            let whole = number.split_once('.').filter(|(whole, decimals)| {
                name == "Size" && !whole.is_empty() && decimals.bytes().all(|digit| digit == b'0')
            });
            whole.map_or(&*number, |(whole, _)| whole).into()
        }
        _ => match (name, value.to_ascii_lowercase().as_str()) {
            ("Direction", "horizontal" | "hor") => "ltr",
            ("Direction", "vertical") => "ttb",
            ("Italic", "left" | "right") | (_, "true") => "yes",
            (_, "false") => "no",
            (_, "centre" | "middle") => "center",
            (_, other) => other,
        }
        .into(),
    }
}
