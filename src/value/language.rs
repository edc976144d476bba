//! Languages and territories, in the shapes of RFC 5646.

use std::fmt;
use std::str::FromStr;

use language_tags::LanguageTag;

use super::{InvalidValue, is_language};

/// Whether each part of this tag is in IANA's registry.
pub fn is_registered_language(tag: &str) -> bool {
    LanguageTag::parse(tag).is_ok_and(|tag| tag.is_valid())
}

/// Likewise for a region, such as `GB` or `419`.
pub fn is_registered_territory(code: &str) -> bool {
    let tag = LanguageTag::parse(&format!("und-{code}"));
    tag.is_ok_and(|tag| tag.is_valid() && tag.region().is_some_and(|it| it.len() == code.len()))
}

/// A tag such as `de` or `pt-BR`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Language(String);

impl Language {
    /// The tag for a language that nobody has named.
    pub(crate) fn undetermined() -> Self {
        Self("und".into())
    }

    /// The language without its script or region.
    pub(crate) fn primary(&self) -> &str {
        self.0.split('-').next().unwrap_or_default()
    }
}

impl FromStr for Language {
    type Err = InvalidValue;

    fn from_str(text: &str) -> Result<Self, InvalidValue> {
        let tag = text.trim().replace('_', "-");
        let (primary, rest) = tag.split_at(tag.find('-').unwrap_or(tag.len()));
        if is_language(&tag) && (2..=3).contains(&primary.len()) && tag.len() <= 64 {
            Ok(Self(primary.to_ascii_lowercase() + rest))
        } else {
            Err(InvalidValue(format!("{text:?} is not a language tag such as de or pt-BR")))
        }
    }
}

impl fmt::Display for Language {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

/// Two letters for a country, or three digits for a region of the world.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Territory(String);

impl FromStr for Territory {
    type Err = InvalidValue;

    fn from_str(text: &str) -> Result<Self, InvalidValue> {
        let code = text.trim().to_ascii_uppercase();
        match code.as_bytes() {
            // These two are how DCPs are named, and no regions of the standard.
            b"UK" => Ok(Self("GB".into())),
            b"INT" => Ok(Self("001".into())),
            [b'A'..=b'Z', b'A'..=b'Z'] | [b'0'..=b'9', b'0'..=b'9', b'0'..=b'9'] => Ok(Self(code)),
            _ => Err(InvalidValue(format!("{text:?} is not a territory such as DE, US or INT"))),
        }
    }
}

impl fmt::Display for Territory {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_registry_decides_and_not_the_shape() {
        for (tag, is_known) in
            [("pt-BR", true), ("cmn-Hans", true), ("ger", false), ("en-UK", false)]
        {
            assert_eq!(is_registered_language(tag), is_known, "{tag}");
        }
        for (code, is_known) in
            [("GB", true), ("001", true), ("UK", false), ("Latn", false), ("", false)]
        {
            assert_eq!(is_registered_territory(code), is_known, "{code}");
        }
    }
}
