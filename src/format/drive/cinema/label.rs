//! The name under which a drive shows up.

use std::str::FromStr;

use unicode_normalization::UnicodeNormalization;

use crate::format::drive::ext::fields::superblock::VOLUME_NAME;
use crate::value::InvalidValue;

const MOST_BYTES: usize = VOLUME_NAME.1;

/// The name of a cinema drive, in at most 16 bytes.
#[derive(Clone, Debug, PartialEq)]
pub struct DriveLabel(String);

impl DriveLabel {
    /// The start of a title, in letters that any server can show, and then `suffix`. An ISDCF name
    /// has the film's own before its first underscore.
    pub(crate) fn of_title(title: &str, suffix: &str) -> Self {
        let film = title.split(['_', ',']).next().unwrap_or_default().trim().replace(' ', "-");
        let is_plain = |c: &char| c.is_ascii_alphanumeric() || *c == '-';
        let room = MOST_BYTES.saturating_sub(suffix.len());
        let start: String = film.nfkd().filter(is_plain).take(room).collect();
        let start = start.trim_matches('-');
        Self(format!("{}{suffix}", if start.is_empty() { "DCP" } else { start }))
    }

    pub(crate) fn as_str(&self) -> &str {
        &self.0
    }
}

impl FromStr for DriveLabel {
    type Err = InvalidValue;

    fn from_str(text: &str) -> Result<Self, InvalidValue> {
        if !(1..=MOST_BYTES).contains(&text.len()) {
            let length = text.len();
            Err(InvalidValue(format!("a label has 1 to {MOST_BYTES} bytes, and this has {length}")))
        } else if text.contains(|c: char| c.is_control() || c == '/') {
            // A server may mount the drive in a folder of this name.
            Err(InvalidValue("a label has no slash and no control character".into()))
        } else {
            Ok(Self(text.into()))
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn labels_of_titles() {
        for (title, suffix, label) in [
            ("LongGoodbye_FTR-1_S_EN-XX_51_2K", "", "LongGoodbye"),
            ("Amélie à Montmartre", "_2", "Amelie-a-Montm_2"),
            ("One, Two", "", "One"),
            ("七人の侍", "_1", "DCP_1"),
        ] {
            assert_eq!(DriveLabel::of_title(title, suffix).as_str(), label);
        }
    }
}
