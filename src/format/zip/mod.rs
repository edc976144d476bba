//! ZIP files (PKWARE's APPNOTE.TXT), over any `Read + Seek`. No size or name in one is trusted.
//!
//! What is wrong with an archive comes as an `io::Error` that carries a finding, so that it passes
//! through any reader. The caller prefixes the name of the archive or the entry.

mod directory;
mod entry;
mod inflater;

use std::io;

pub use directory::{EntryKind, Method, ZipEntry, read_directory};
pub use entry::EntryReader;

use crate::finding::{Finding, Remedy, Rule};

pub const SPLIT: &str = "is one part of a split ZIP file, and has to be joined or unpacked first";

const MOST_WITHOUT_ZIP64: u64 = u32::MAX as u64;

/// The fixed part of the header in front of each entry's data.
const LOCAL_HEADER_BYTES: usize = 30;
const LOCAL_HEADER_MARK: &[u8] = b"PK\x03\x04";
/// One of these precedes the first entry of an archive that was to be split, even into one part.
const SPLIT_MARKS: [&[u8]; 2] = [b"PK\x07\x08", b"PK00"];

fn damaged(cause: impl std::fmt::Display) -> io::Error {
    Rule::ArchiveDamaged.says(format!("is damaged: {cause}")).into_io_error()
}

/// Whether `stated` is what a writer without Zip64 makes of a size or an offset that needs it. Some
/// let the number wrap, and others stop at the largest.
pub fn is_cut_to_32_bits(actual: u64, stated: u64) -> bool {
    actual > MOST_WITHOUT_ZIP64
        && [actual & MOST_WITHOUT_ZIP64, MOST_WITHOUT_ZIP64].contains(&stated)
}

/// The caller prefixes the name of the archive or the entry.
pub fn without_zip64() -> Finding {
    let message = "is over 4 GiB, but the archive lacks Zip64, so the sizes in it are wrong";
    Rule::ArchiveUnsupported.says(message).with_remedy(Remedy::UnpackAtTheSender)
}

#[cfg(test)]
mod tests;
