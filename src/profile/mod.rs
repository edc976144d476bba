//! A Map Profile (429-9 §9) as data.

mod file;
mod paths;

use std::fmt;
use std::str::FromStr;

use serde::Deserialize;

use crate::finding::{Finding, Rule};
use crate::format::document::{Encoding, decode_text};
use crate::value::{RelPath, Standard, fold_name, listed, stored_as_text};
pub use paths::{PathRules, PathStyle};

const BUILT_IN: [(&str, &str); 6] = [
    ("annex-a", include_str!("../../templates/profiles/annex-a.toml")),
    ("annex-a-2007", include_str!("../../templates/profiles/annex-a-2007.toml")),
    ("basic-v2", include_str!("../../templates/profiles/basic-v2.toml")),
    ("chunked", include_str!("../../templates/profiles/chunked.toml")),
    ("chunked-fill", include_str!("../../templates/profiles/chunked-fill.toml")),
    ("fat32", include_str!("../../templates/profiles/fat32.toml")),
];

/// The rules for laying a DCP on volumes. It parses from TOML and prints as TOML.
/// The default is `annex-a`.
#[derive(Clone, Debug)]
pub struct Profile {
    pub(crate) name: String,
    pub(crate) description: String,
    pub(crate) rules: Rules,
    toml: String,
}

/// Everything in a profile that shapes the output. The default is Annex A.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Rules {
    pub paths: PathRules,
    smpte: DocumentNames,
    interop: DocumentNames,
    pub encoding: Encoding,
    pub span: bool,
    pub split: Split,
    pub max_file_size: u64,
    pub alignment: u64,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct DocumentNames {
    pub map: RelPath,
    pub index: RelPath,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Split {
    Never,
    WhenNeeded,
    ToFill,
}

impl Default for Rules {
    fn default() -> Self {
        let names =
            |map, index| DocumentNames { map: RelPath::named(map), index: RelPath::named(index) };
        Self {
            paths: PathRules::default(),
            smpte: names("ASSETMAP.xml", "VOLINDEX.xml"),
            interop: names("ASSETMAP", "VOLINDEX"),
            encoding: Encoding::Utf8,
            span: true,
            split: Split::Never,
            max_file_size: u64::MAX,
            alignment: 1,
        }
    }
}

impl Rules {
    pub fn names(&self, standard: Standard) -> &DocumentNames {
        match standard {
            Standard::Smpte => &self.smpte,
            Standard::Interop => &self.interop,
        }
    }

    pub fn is_map_name(&self, name: &str) -> bool {
        self.known_names().iter().any(|names| names.map.folded() == fold_name(name))
    }

    /// Every name that a reader takes for a map or for an index: this profile's and the usual.
    pub fn known_names(&self) -> Vec<DocumentNames> {
        let usual = Self::default();
        vec![self.smpte.clone(), self.interop.clone(), usual.smpte, usual.interop]
    }
}

impl Profile {
    /// One of `annex-a`, `annex-a-2007`, `basic-v2`, `chunked`, `chunked-fill` and `fat32`.
    ///
    /// # Errors
    /// When there is none of that name.
    pub fn built_in(name: &str) -> Result<Self, Finding> {
        let Some((_, toml)) = BUILT_IN.iter().find(|(known, _)| *known == name) else {
            let known = listed(Self::built_in_names());
            return Err(Rule::ProfileInvalid
                .says(format!("there is no profile {name:?}; built in are {known}")));
        };
        toml.parse()
    }

    pub(crate) fn built_in_names() -> impl Iterator<Item = &'static str> {
        BUILT_IN.iter().map(|(name, _)| *name)
    }

    pub(crate) fn from_bytes(bytes: Vec<u8>) -> Result<Self, Finding> {
        decode_text(bytes).parse()
    }
}

impl Default for Profile {
    fn default() -> Self {
        let [(name, toml), ..] = BUILT_IN;
        Self {
            name: name.into(),
            description: String::new(),
            rules: Rules::default(),
            toml: toml.into(),
        }
    }
}

impl FromStr for Profile {
    type Err = Finding;

    fn from_str(toml: &str) -> Result<Self, Finding> {
        file::parse(toml)
    }
}

impl fmt::Display for Profile {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.toml)
    }
}

stored_as_text!(Profile);

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_default_is_the_annex_a_template() {
        assert_eq!(Profile::built_in("annex-a").unwrap().rules, Rules::default());
        for name in Profile::built_in_names() {
            assert_eq!(Profile::built_in(name).unwrap().name, name);
        }
    }

    #[test]
    fn an_error_names_its_line() {
        for (lines, cause) in [
            ("[paths]\ncolour = 1", "colour"),
            ("[paths]\nmax_segments = 0", "max_segments"),
            ("[paths]\nmax_segment_length = 3", "max_segment_length"),
            ("[paths]\nmax_length = -1", "-1"),
            ("[paths]\nstyle = \"dos\"", "dos"),
            ("[paths]\nscheme = \"a b\"", "scheme"),
            ("[paths]\ncharacters = \"z-a\"", "z-a"),
            ("[paths]\ncharacters = \"a-z\"", "digits"),
            ("[documents]\nmap = \"../x\"", "file name"),
            ("[documents]\nmap = \"sha1sums\"", "taken"),
            ("[documents]\nindex = \"assetmap.xml\"", "taken"),
            ("[documents]\nencoding = \"EBCDIC\"", "EBCDIC"),
            ("[chunks]\nalignment = 0", "size"),
            ("[chunks]\nmax_file_size = \"big\"", "big"),
            ("[chunks]\nalignment = \"1MiB\"\nmax_file_size = 9999", "alignment"),
        ] {
            let error =
                format!("version = 1\n{lines}\n").parse::<Profile>().unwrap_err().to_string();
            assert!(error.starts_with("line 3: ") && error.contains(cause), "{lines}: {error}");
        }
        assert!(
            "\nversion = 2\nnew = 1"
                .parse::<Profile>()
                .unwrap_err()
                .message()
                .starts_with("line 2: version 2")
        );
    }
}
