//! ZIP files (PKWARE's APPNOTE.TXT), over any `Read + Seek`. No size or name in one is trusted.
//!
//! What is wrong with an archive comes as an `io::Error` that carries a finding, so that it passes
//! through any reader. Its message goes on from the name of the archive or the entry.

mod directory;
mod entry;
mod inflater;

use std::io;

pub use directory::{EntryKind, Method, ZipEntry, read_directory};
pub use entry::EntryReader;

use crate::finding::Rule;

pub const SPLIT: &str = "is one part of a split ZIP file, and has to be joined or unpacked first";

/// The fixed part of the header in front of each entry's data.
const LOCAL_HEADER_BYTES: usize = 30;
const LOCAL_HEADER_MARK: &[u8] = b"PK\x03\x04";
/// One of these precedes the first entry of an archive that was to be split, even into one part.
const SPLIT_MARKS: [&[u8]; 2] = [b"PK\x07\x08", b"PK00"];

fn damaged(cause: impl std::fmt::Display) -> io::Error {
    Rule::ArchiveDamaged.says(format!("is damaged: {cause}")).into_io_error()
}

#[cfg(test)]
mod tests;
