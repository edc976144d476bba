//! The TOML form of a profile, version 1.

use std::collections::BTreeSet;
use std::ops::{Range, RangeInclusive};

use serde::Deserialize;
use toml::{Spanned, Value};

use super::{PathRules, PathStyle, Profile, Rules, Split};
use crate::finding::{Finding, Rule};
use crate::format::document::{Encoding, checksums};
use crate::value::{ByteSize, RelPath, fold_name, limits};

const VERSION: u32 = 1;

/// Room for an 8.3 name.
const SHORTEST_NAME: usize = 12;

type Key<T> = Option<Spanned<T>>;
type KeyFault = (Range<usize>, String);

#[derive(Deserialize)]
struct Versioned {
    version: Spanned<u32>,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct ProfileFile {
    #[serde(rename = "version")]
    _version: u32,
    name: Option<String>,
    description: String,
    paths: Paths,
    documents: Documents,
    volumes: Volumes,
    chunks: Chunks,
}

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields)]
struct Paths {
    scheme: Key<String>,
    style: Option<PathStyle>,
    characters: Key<String>,
    max_segment_length: Key<usize>,
    max_segments: Key<usize>,
    max_length: Key<usize>,
}

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields)]
struct Documents {
    map: Key<String>,
    index: Key<String>,
    interop_map: Key<String>,
    interop_index: Key<String>,
    encoding: Option<Encoding>,
}

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields)]
struct Volumes {
    span: Option<bool>,
}

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields)]
struct Chunks {
    split: Option<Split>,
    max_file_size: Key<Value>,
    alignment: Key<Value>,
}

pub fn parse(toml: &str) -> Result<Profile, Finding> {
    read(toml).map_err(|(span, message)| {
        let line = toml.bytes().take(span.start).filter(|&byte| byte == b'\n').count() + 1;
        Rule::ProfileInvalid.says(format!("line {line}: {message}"))
    })
}

fn read(toml: &str) -> Result<Profile, KeyFault> {
    let fault =
        |error: toml::de::Error| (error.span().unwrap_or_default(), error.message().to_owned());
    // The version comes first, so that a later format is not blamed for its new keys.
    let Versioned { version } = toml::from_str(toml).map_err(fault)?;
    if *version.get_ref() != VERSION {
        return Err((
            version.span(),
            format!("version {version} is unknown; this release reads version {VERSION}"),
        ));
    }
    let file: ProfileFile = toml::from_str(toml).map_err(fault)?;
    let mut rules = Rules::default();
    file.paths.apply(&mut rules.paths)?;
    file.documents.apply(&mut rules)?;
    file.chunks.apply(&mut rules)?;
    rules.span = file.volumes.span.unwrap_or(rules.span);
    let name = file.name.unwrap_or_else(|| "custom".into());
    Ok(Profile { name, description: file.description, rules, toml: toml.into() })
}

/// Replaces a default with the key's value, once `check` has accepted it.
fn set<K, T>(
    slot: &mut T,
    key: &Key<K>,
    check: impl FnOnce(&K) -> Result<T, String>,
) -> Result<(), KeyFault> {
    if let Some(key) = key {
        *slot = check(key.get_ref()).map_err(|message| (key.span(), message))?;
    }
    Ok(())
}

impl Paths {
    fn apply(&self, rules: &mut PathRules) -> Result<(), KeyFault> {
        let within = |name: &'static str, range: RangeInclusive<usize>| {
            move |number: &usize| {
                let message =
                    || format!("{name} must be from {} to {}", range.start(), range.end());
                Some(*number).filter(|number| range.contains(number)).ok_or_else(message)
            }
        };
        rules.style = self.style.unwrap_or(rules.style);
        set(&mut rules.scheme, &self.scheme, |scheme| {
            let lower = Some(scheme.to_ascii_lowercase()).filter(|it| super::paths::is_scheme(it));
            lower.ok_or_else(|| format!("{scheme:?} is not a URL scheme such as \"file\""))
        })?;
        set(&mut rules.characters, &self.characters, |set| character_set(set))?;
        set(
            &mut rules.max_segment_length,
            &self.max_segment_length,
            within("max_segment_length", SHORTEST_NAME..=255),
        )?;
        set(&mut rules.max_segments, &self.max_segments, within("max_segments", 1..=100))?;
        set(
            &mut rules.max_length,
            &self.max_length,
            within("max_length", SHORTEST_NAME..=limits::PATH_BYTES),
        )
    }
}

fn character_set(text: &str) -> Result<BTreeSet<char>, String> {
    let characters: Vec<char> = text.chars().collect();
    let (mut set, mut rest) = (BTreeSet::new(), characters.as_slice());
    while let [first, after @ ..] = rest {
        let (last, after) =
            if let ['-', last, after @ ..] = after { (last, after) } else { (first, after) };
        if first > last || !last.is_ascii() || first.is_control() {
            return Err(format!("{first}-{last} is not a rising range of printable ASCII"));
        }
        set.extend(*first..=*last);
        rest = after;
    }
    let has = |mut range: RangeInclusive<char>| range.all(|c| set.contains(&c));
    if !(has('0'..='9') && has('.'..='.') && (has('a'..='z') || has('A'..='Z'))) {
        return Err("characters must include the digits, the period, and a-z or A-Z".into());
    }
    Ok(set)
}

impl Documents {
    fn apply(&self, rules: &mut Rules) -> Result<(), KeyFault> {
        rules.encoding = self.encoding.unwrap_or(rules.encoding);
        let text = |key: &Key<String>| key.as_ref().map(|it| it.get_ref().clone());
        let name_apart_from = |others: [Option<String>; 2], usual: &'static str| {
            move |name: &String| {
                let reserved = [usual.into(), format!("{usual}.xml"), checksums::FILE_NAME.into()];
                if name.len() > 255
                    || name.starts_with('.')
                    || RelPath::named(name).as_str() != name
                {
                    Err(format!("{name:?} is not a plain file name"))
                } else if others
                    .into_iter()
                    .flatten()
                    .chain(reserved)
                    .any(|other| fold_name(&other) == fold_name(name))
                {
                    Err(format!("the name {name:?} is taken by another file of the volume"))
                } else {
                    Ok(RelPath::named(name))
                }
            }
        };
        let map = || name_apart_from([None, None], "VOLINDEX");
        let index = || name_apart_from([text(&self.map), text(&self.interop_map)], "ASSETMAP");
        set(&mut rules.smpte.map, &self.map, map())?;
        set(&mut rules.interop.map, &self.interop_map, map())?;
        set(&mut rules.smpte.index, &self.index, index())?;
        set(&mut rules.interop.index, &self.interop_index, index())
    }
}

impl Chunks {
    fn apply(&self, rules: &mut Rules) -> Result<(), KeyFault> {
        let size = |value: &Value| {
            let text = value.as_str().map_or_else(|| value.to_string(), String::from);
            text.parse()
                .map(|ByteSize(bytes)| bytes)
                .map_err(|error: crate::value::InvalidValue| error.0)
        };
        rules.split = self.split.unwrap_or(rules.split);
        set(&mut rules.max_file_size, &self.max_file_size, size)?;
        let largest = rules.max_file_size;
        set(&mut rules.alignment, &self.alignment, |value| {
            Some(size(value)?)
                .filter(|&bytes| bytes <= largest)
                .ok_or_else(|| "alignment is larger than max_file_size".into())
        })
    }
}
