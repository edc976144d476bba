//! What a Path may look like (429-9 §9.2, §9.3), and how one is read and written.

use std::collections::BTreeSet;

use serde::Deserialize;

use crate::finding::{Amount, Finding, Rule, words};
use crate::value::{RelPath, limits};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum PathStyle {
    Relative,
    Absolute,
    Url,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct PathRules {
    pub scheme: String,
    pub style: PathStyle,
    pub characters: BTreeSet<char>,
    pub max_segment_length: usize,
    pub max_segments: usize,
    pub max_length: usize,
}

/// Annex A.1 and A.2.
impl Default for PathRules {
    fn default() -> Self {
        Self {
            scheme: "file".into(),
            style: PathStyle::Relative,
            characters: ('a'..='z')
                .chain('A'..='Z')
                .chain('0'..='9')
                .chain(['-', '_', '.'])
                .collect(),
            max_segment_length: 128,
            max_segments: 10,
            max_length: 1024,
        }
    }
}

pub struct ReadPath {
    pub path: RelPath,
    pub style: PathStyle,
    /// Whether it was written in a way that no profile allows.
    pub irregular: bool,
}

pub(super) fn is_scheme(text: &str) -> bool {
    text.starts_with(|c: char| c.is_ascii_alphabetic())
        && text.chars().all(|c| c.is_ascii_alphanumeric() || "+-.".contains(c))
}

impl PathRules {
    pub fn write(&self, path: &RelPath) -> String {
        match self.style {
            PathStyle::Relative => path.to_string(),
            PathStyle::Absolute => format!("/{path}"),
            PathStyle::Url => format!("{}:///{path}", self.scheme),
        }
    }

    /// Reads every form as relative to the map's folder: Annex A asks for `file://` and for
    /// relative paths at once, and the samples start theirs with a slash.
    pub fn read(&self, written: &str) -> Result<ReadPath, Finding> {
        if written.len() > limits::PATH_BYTES {
            return Err(Rule::LimitExceeded.says(words!(
                "a Path is longer than {limit} bytes",
                limit = Amount::bytes(limits::PATH_BYTES as u64)
            )));
        }
        let text = written.replace('\\', "/");
        let escapes = || {
            Rule::PathEscapes
                .says(format!("the Path {written:?} leads out of the volume"))
                .at(written)
        };
        let url = text.split_once(":/").filter(|(scheme, _)| is_scheme(scheme));
        let (style, rest) = match url {
            Some((drive, _)) if drive.len() == 1 => return Err(escapes()),
            Some((scheme, rest))
                if ["file", &self.scheme].contains(&scheme.to_ascii_lowercase().as_str()) =>
            {
                (PathStyle::Url, rest.trim_start_matches('/'))
            }
            Some(_) => {
                let message = format!("the Path {written:?} is not a {} URL", self.scheme);
                return Err(Rule::PathScheme.says(message).at(written));
            }
            None => text
                .strip_prefix('/')
                .map_or((PathStyle::Relative, &*text), |rest| (PathStyle::Absolute, rest)),
        };
        let segments: Vec<&str> =
            rest.split('/').filter(|segment| !matches!(*segment, "" | ".")).collect();
        if segments.is_empty() {
            return Err(Rule::PathEmpty.says("the Path is empty"));
        }
        if segments.len() > limits::PATH_SEGMENTS {
            let message =
                words!("a Path has more than {limit} segments", limit = limits::PATH_SEGMENTS);
            return Err(Rule::LimitExceeded.says(message));
        }
        let path: RelPath = segments.join("/").parse().map_err(|_| escapes())?;
        let stray_slash = style == PathStyle::Absolute && self.style != style;
        Ok(ReadPath {
            irregular: path.as_str() != rest || text != written || stray_slash,
            path,
            style,
        })
    }

    /// Whether we write `c`: the profile allows it, and neither a URL nor Windows needs it escaped.
    pub fn can_write(&self, c: char) -> bool {
        self.characters.contains(&c) && (c.is_ascii_alphanumeric() || "-._~!$&'()+,;=@".contains(c))
    }

    pub fn check(&self, path: &RelPath) -> Vec<Finding> {
        let mut findings = Vec::new();
        let mut broken = |rule: Rule, what: String| {
            findings.push(rule.says(words!("the path {} has {what}", path)).at(path))
        };
        let forbidden: BTreeSet<char> =
            path.as_str().chars().filter(|c| *c != '/' && !self.characters.contains(c)).collect();
        if !forbidden.is_empty() {
            broken(
                Rule::PathCharacters,
                format!("forbidden characters: {:?}", String::from_iter(forbidden)),
            );
        }
        if path.as_str().chars().count() > self.max_length {
            broken(Rule::PathLength, format!("more than {} characters", self.max_length));
        } else if path.segments().any(|segment| segment.chars().count() > self.max_segment_length) {
            broken(
                Rule::PathLength,
                format!("a segment of more than {} characters", self.max_segment_length),
            );
        }
        if path.segments().count() > self.max_segments {
            broken(Rule::PathDepth, format!("more than {} segments", self.max_segments));
        }
        findings
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_form_is_relative_to_the_map() {
        let rules = PathRules::default();
        for (written, irregular) in [
            ("a/b", false),
            ("file://a/b", false),
            ("file:///a/b", false),
            ("FILE:/a/b", false),
            ("./a/b", true),
            ("/a/b", true),
            ("a\\b", true),
            ("a//b", true),
        ] {
            let read = rules.read(written).unwrap();
            assert_eq!((read.path.as_str(), read.irregular), ("a/b", irregular), "{written}");
        }
        for (written, rule) in [
            ("", Rule::PathEmpty),
            ("file:///", Rule::PathEmpty),
            ("../a", Rule::PathEscapes),
            ("a\\..\\..\\b", Rule::PathEscapes),
            ("C:\\a", Rule::PathEscapes),
            ("ftp://host/a", Rule::PathScheme),
        ] {
            assert_eq!(
                rules.read(written).err().map(|finding| finding.rule),
                Some(rule),
                "{written}"
            );
        }
    }
}
