use std::fmt::Display;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use super::InvalidValue;

/// Free-form text that XML can hold, with its optional language (429-9 §5.2).
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(from = "Stored")]
pub struct UserText {
    text: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    language: Option<String>,
}

#[derive(Deserialize)]
struct Stored {
    text: String,
    language: Option<String>,
}

impl From<Stored> for UserText {
    fn from(stored: Stored) -> Self {
        Self::cleaned(&stored.text, stored.language.as_deref())
    }
}

impl UserText {
    /// Drops what a valid document could not carry.
    pub(crate) fn cleaned(text: &str, language: Option<&str>) -> Self {
        Self {
            text: text.chars().filter(|&c| is_xml_char(c)).collect(),
            language: language.map(str::trim).filter(|code| is_language(code)).map(Into::into),
        }
    }

    pub(crate) fn text(&self) -> &str {
        &self.text
    }

    pub(crate) fn language(&self) -> Option<&str> {
        self.language.as_deref()
    }

    pub(crate) fn unless_blank(self) -> Option<Self> {
        Some(self).filter(|it| !it.text.trim().is_empty())
    }
}

impl FromStr for UserText {
    type Err = InvalidValue;

    fn from_str(text: &str) -> Result<Self, InvalidValue> {
        if let Some(bad) = text.chars().find(|&c| !is_xml_char(c)) {
            return Err(InvalidValue(format!(
                "XML cannot hold the character U+{:04X}",
                u32::from(bad)
            )));
        }
        Self::cleaned(text, None)
            .unless_blank()
            .ok_or_else(|| InvalidValue("the text is empty".into()))
    }
}

fn is_xml_char(c: char) -> bool {
    xml::common::is_xml10_char(c)
}

/// The pattern of `xs:language`.
pub fn is_language(code: &str) -> bool {
    code.split('-').enumerate().all(|(position, part)| {
        let allowed = |c: char| c.is_ascii_alphabetic() || (position > 0 && c.is_ascii_digit());
        (1..=8).contains(&part.len()) && part.chars().all(allowed)
    })
}

/// As much of a document's text as we take for a title.
pub fn as_title(text: &str) -> String {
    text.chars().take(super::limits::TITLE_CHARACTERS).collect()
}

/// "1 file", "2 files".
pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// Up to three items in full, and of more "such as a, b and c".
pub fn examples(items: &[String]) -> String {
    let such_as = if items.len() > 3 { "such as " } else { "" };
    format!("{such_as}{}", listed(items.iter().take(3)))
}

/// "a", "a and b", "a, b and c", cut short when there are many.
pub fn listed<T: Display>(items: impl IntoIterator<Item = T>) -> String {
    const SHOWN: usize = 20;
    let mut all = items.into_iter().fuse();
    let mut items = Vec::from_iter(all.by_ref().take(SHOWN).map(|item| item.to_string()));
    if let more @ 1.. = all.count() {
        items[SHOWN - 1] = format!("{} more", more + 1);
    }
    match items.split_last() {
        Some((last, rest)) if !rest.is_empty() => format!("{} and {last}", rest.join(", ")),
        _ => items.concat(),
    }
}
