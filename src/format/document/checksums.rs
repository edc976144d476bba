//! `SHA1SUMS`, in the format of `sha1sum -c`. It lets one volume of a set be checked alone.

use std::collections::HashMap;

use crate::value::{Digest, RelPath};

pub const FILE_NAME: &str = "SHA1SUMS";

pub fn line_length(path: &RelPath) -> u64 {
    "  \n".len() as u64 + 40 + path.as_str().len() as u64
}

pub fn to_bytes<'a>(files: impl IntoIterator<Item = (&'a RelPath, Digest)>) -> Vec<u8> {
    let lines = files.into_iter().map(|(path, digest)| format!("{}  {path}\n", digest.hex()));
    lines.collect::<String>().into_bytes()
}

/// A line that cannot be read is skipped: its file then counts as not checked.
pub fn parse(bytes: Vec<u8>) -> HashMap<RelPath, Digest> {
    let entry = |line: &str| {
        let (digest, path) = line.split_once(' ')?;
        let path = path.strip_prefix([' ', '*'])?;
        Some((path.trim_start_matches("./").parse().ok()?, Digest::from_hex(digest)?))
    };
    super::decode_text(bytes).lines().filter_map(entry).collect()
}
