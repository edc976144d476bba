//! How a package says that it is a part of a title: in the AnnotationText that its PKL gives its
//! CPL, where a signature covers it and no server minds it. The wording is a stored format.

use std::fmt;
use std::str::FromStr;

use unicode_normalization::UnicodeNormalization;

use crate::value::{AssetId, InvalidValue, VolumeIndex, limits};

/// What all parts of one title say alike.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct TitleInParts {
    pub set: AssetId,
    /// Tells it from the other titles of its set, and from the same title divided in another way.
    pub division: String,
    pub parts: VolumeIndex,
    /// Each part is one package, but the last has one for each CPL of the title.
    pub packages: VolumeIndex,
    /// What its joined folder is called. `None` if the set holds nothing else.
    pub folder: Option<String>,
    pub name: String,
}

/// Such as `Part 2 of 3; set UUID; division 1a2b3c4d; title Film`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct PartMark {
    pub title: TitleInParts,
    /// Counted through all parts.
    pub package: VolumeIndex,
}

impl TitleInParts {
    /// The part that a package belongs to.
    pub fn part_of(&self, package: VolumeIndex) -> VolumeIndex {
        package.min(self.parts)
    }

    /// Whether a package's CPLs are carriers, and not the title's own.
    pub fn has_carriers(&self, package: VolumeIndex) -> bool {
        package < self.parts
    }

    /// Each once, if the packages come in order.
    pub fn parts_of(&self, packages: impl IntoIterator<Item = VolumeIndex>) -> Vec<VolumeIndex> {
        let mut parts = Vec::from_iter(packages.into_iter().map(|package| self.part_of(package)));
        parts.dedup();
        parts
    }

    /// The number comes first, as a server's list may cut the rest off.
    pub fn carrier_title(&self, part: VolumeIndex, of_playlist: &str) -> String {
        format!("{part} of {} - {NOT_TO_BE_SCREENED} - {of_playlist}", self.parts)
    }
}

/// What the title of every carrier says.
pub const NOT_TO_BE_SCREENED: &str = "DO NOT SCREEN";

impl PartMark {
    pub fn part(&self) -> VolumeIndex {
        self.title.part_of(self.package)
    }

    pub fn has_carriers(&self) -> bool {
        self.title.has_carriers(self.package)
    }

    fn read(text: &str) -> Option<Self> {
        // A tool that saves XML anew may wrap its lines, or compose its letters otherwise.
        let text: String = Vec::from_iter(text.split_whitespace()).join(" ").nfc().collect();
        let (fields, name) = text.split_once("; title ")?;
        let field = |key: &str| fields.split("; ").find_map(|field| field.strip_prefix(key));
        let (part, parts) = one_of_so_many(field("Part ")?)?;
        let (package, packages) = field("package ").map_or(Some((part, parts)), one_of_so_many)?;
        let title = TitleInParts {
            set: field("set ")?.parse().ok()?,
            division: field("division ")?.into(),
            parts,
            packages,
            folder: field("folder ").map(String::from),
            name: name.into(),
        };
        (parts <= packages && title.part_of(package) == part).then_some(Self { title, package })
    }
}

fn one_of_so_many(text: &str) -> Option<(VolumeIndex, VolumeIndex)> {
    let (one, all) = text.split_once(" of ")?;
    let [one, all] = [one, all].map(|number| VolumeIndex::new(number.parse().ok()?));
    one.zip(all).filter(|(one, all)| one <= all && all.get() <= limits::VOLUMES)
}

impl FromStr for PartMark {
    type Err = InvalidValue;

    fn from_str(text: &str) -> Result<Self, InvalidValue> {
        Self::read(text).ok_or_else(|| InvalidValue(format!("{text:?} names no part")))
    }
}

impl fmt::Display for PartMark {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let TitleInParts { set, division, parts, packages, folder, name } = &self.title;
        write!(f, "Part {} of {parts}", self.part())?;
        if packages != parts {
            write!(f, "; package {} of {packages}", self.package)?;
        }
        write!(f, "; set {}; division {division}", set.bare())?;
        if let Some(folder) = folder {
            write!(f, "; folder {folder}")?;
        }
        write!(f, "; title {name}")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_mark_reads_as_it_was_written_and_a_wrong_one_not_at_all() {
        let set = "set 11111111-2222-4333-8444-555555555555; division 1a2b3c4d";
        for (text, part) in [
            (format!("Part 2 of 3; {set}; title Film"), Some(2)),
            (format!("Part 3 of 3; package 4 of 4; {set}; folder F; title A; title B"), Some(3)),
            (format!("Part 4 of 3; {set}; title Film"), None),
            (format!("Part 0 of 3; {set}; title Film"), None),
            (format!("Part 1 of 3; package 4 of 4; {set}; title Film"), None),
            (format!("Part 1 of 4000000000; {set}; title Film"), None),
            ("Part 1 of 2".into(), None),
        ] {
            let mark = text.parse::<PartMark>().ok();
            assert_eq!(mark.as_ref().map(|mark| mark.part().get()), part, "{text}");
            assert!(mark.is_none_or(|mark| mark.to_string() == text));
        }
        let [written, saved_anew] =
            ["Part 2 of 3; SET; title Fähre", "Part\u{a0}2 of 3;\n  SET; title Fa\u{308}hre "]
                .map(|text| text.replace("SET", set).parse::<PartMark>().unwrap());
        assert_eq!(saved_anew, written);
    }
}
