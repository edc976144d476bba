//! Languages and territories, in the shapes of RFC 5646.

use std::fmt;
use std::str::FromStr;

use language_tags::LanguageTag;

use super::{InvalidValue, as_title, is_language};

/// Whether each part of this tag is in IANA's registry.
pub fn is_registered_language(tag: &str) -> bool {
    LanguageTag::parse(tag).is_ok_and(|tag| tag.is_valid())
}

/// Languages whose tag is not the code of their country, which people often write for it.
const HOME_COUNTRIES: [(&str, &str); 22] = [
    ("ar", "eg"),
    ("be", "by"),
    ("cs", "cz"),
    ("da", "dk"),
    ("el", "gr"),
    ("en", "us"),
    ("en", "gb"),
    ("et", "ee"),
    ("fa", "ir"),
    ("he", "il"),
    ("hy", "am"),
    ("ja", "jp"),
    ("ka", "ge"),
    ("kk", "kz"),
    ("ko", "kr"),
    ("sl", "si"),
    ("sq", "al"),
    ("sr", "rs"),
    ("sv", "se"),
    ("uk", "ua"),
    ("vi", "vn"),
    ("zh", "cn"),
];

/// The codes of ISO 639-2 that libraries and video tools use, and names that ISO spells otherwise.
const OTHER_NAMES: [(&str, &str); 25] = [
    ("alb", "sq"),
    ("arm", "hy"),
    ("baq", "eu"),
    ("bur", "my"),
    ("chi", "zh"),
    ("cze", "cs"),
    ("dut", "nl"),
    ("fre", "fr"),
    ("geo", "ka"),
    ("ger", "de"),
    ("gre", "el"),
    ("ice", "is"),
    ("mac", "mk"),
    ("mao", "mi"),
    ("may", "ms"),
    ("per", "fa"),
    ("rum", "ro"),
    ("slo", "sk"),
    ("tib", "bo"),
    ("wel", "cy"),
    ("greek", "el"),
    ("farsi", "fa"),
    ("jap", "ja"),
    ("sp", "es"),
    ("esp", "es"),
];

/// A tag that the registry lacks, in quotes and with the one that it is likely meant for.
pub fn unknown_language(tag: &str) -> String {
    let shown = as_title(tag);
    match Language::likely(&shown) {
        Some(likely) => format!("{shown:?} (likely {likely})"),
        None => format!("{shown:?}"),
    }
}

/// Whether the registry has this region, such as `GB` or `419`.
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

    /// The registered tag that a text is or stands for: `ja` for `jp`, `jpn` or `Japanese`.
    pub(crate) fn likely(text: &str) -> Option<Self> {
        let text = text.trim().replace('_', "-");
        let registered =
            |tag: String| Self::of_shape(&tag).filter(|_| is_registered_language(&tag));
        let (name, rest) = text.split_at(text.find('-').unwrap_or(text.len()));
        let name = name.to_lowercase();
        let rest = if rest.eq_ignore_ascii_case("-UK") { "-GB" } else { rest };
        let of_country = HOME_COUNTRIES.iter().find(|it| it.1 == name).map(|it| it.0);
        let of_name = OTHER_NAMES.iter().find(|it| it.0 == name).map(|it| it.1);
        registered(format!("{name}{rest}")).or_else(|| {
            let primary = of_country.or(of_name).or_else(|| iso_code(name))?;
            registered(format!("{primary}{rest}"))
        })
    }

    fn of_shape(tag: &str) -> Option<Self> {
        let (primary, rest) = tag.split_at(tag.find('-').unwrap_or(tag.len()));
        let is_tag = is_language(tag) && (2..=3).contains(&primary.len()) && tag.len() <= 64;
        is_tag.then(|| Self(primary.to_ascii_lowercase() + rest))
    }

    /// The code of a country where it is written, in lower case. It may be none.
    pub(crate) fn home_country(&self) -> &str {
        let is_traditional = |it: &str| ["hant", "tw", "hk"].contains(&&*it.to_ascii_lowercase());
        if self.0.split('-').skip(1).any(is_traditional) {
            return "tw";
        }
        HOME_COUNTRIES.iter().find(|it| it.0 == self.primary()).map_or(self.primary(), |it| it.1)
    }

    /// The language without its script or region.
    pub(crate) fn primary(&self) -> &str {
        self.0.split('-').next().unwrap_or_default()
    }
}

/// From a language's three letters, or its name in English or in itself, in lower case.
fn iso_code(name: String) -> Option<&'static str> {
    let found =
        isolang::Language::from_639_3(&name).or(isolang::Language::from_name_lowercase(&name));
    let is_own_name = move |own: &str| own.to_lowercase() == name;
    found
        .into_iter()
        .chain(isolang::Language::match_autonyms(is_own_name))
        .find_map(|it| it.to_639_1())
}

impl FromStr for Language {
    type Err = InvalidValue;

    fn from_str(text: &str) -> Result<Self, InvalidValue> {
        Self::of_shape(&text.trim().replace('_', "-")).ok_or_else(|| {
            let hint = Self::likely(text).map_or(String::new(), |it| format!("; try {it}"));
            InvalidValue(format!("{text:?} is not a language tag such as de or pt-BR{hint}"))
        })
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
        for (text, likely) in [
            ("jp", Some("ja")),
            ("GER", Some("de")),
            ("fra-CA", Some("fr-CA")),
            ("en_UK", Some("en-GB")),
            ("French", Some("fr")),
            ("Deutsch", Some("de")),
            ("pt-BR", Some("pt-BR")),
            ("xx", None),
            ("", None),
        ] {
            assert_eq!(Language::likely(text).map(|it| it.0).as_deref(), likely, "{text}");
        }
        for (code, is_known) in
            [("GB", true), ("001", true), ("UK", false), ("Latn", false), ("", false)]
        {
            assert_eq!(is_registered_territory(code), is_known, "{code}");
        }
    }
}
