//! The content kinds of 429-7.

use std::str::FromStr;

use crate::value::{InvalidValue, listed};

/// Each with its code in an ISDCF name.
const KINDS: [(&str, &str); 10] = [
    ("feature", "FTR"),
    ("trailer", "TLR"),
    ("teaser", "TSR"),
    ("short", "SHR"),
    ("test", "TST"),
    ("advertisement", "ADV"),
    ("rating", "RTG"),
    ("transitional", "XSN"),
    ("psa", "PSA"),
    ("policy", "POL"),
];

/// A ContentKind of 429-7, such as `feature`, `trailer` or `short`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ContentKind {
    pub(crate) name: &'static str,
    pub(crate) code: &'static str,
}

impl FromStr for ContentKind {
    type Err = InvalidValue;

    fn from_str(text: &str) -> Result<Self, InvalidValue> {
        let is_meant = |word: &str| word.eq_ignore_ascii_case(text.trim());
        match KINDS.into_iter().find(|(name, code)| is_meant(name) || is_meant(code)) {
            Some((name, code)) => Ok(Self { name, code }),
            None => Err(InvalidValue(format!("the kinds are {}", listed(KINDS.map(|it| it.0))))),
        }
    }
}
