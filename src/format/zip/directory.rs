//! The central directory: which entries an archive has, and where.

use std::io::{self, Read, Seek, SeekFrom};
use std::ops::Range;

use rawzip::extra_fields::ExtraFieldId;
use rawzip::{
    CompressionMethod, ErrorKind, MAX_CENTRAL_DIRECTORY_RECORD_SIZE, ReaderAt, ZipArchive,
    ZipFileHeaderRecord,
};

use super::{
    LOCAL_HEADER_BYTES, LOCAL_HEADER_MARK, SPLIT, SPLIT_MARKS, damaged, is_cut_to_32_bits,
    without_zip64,
};
use crate::finding::Rule;
use crate::value::{RelPath, limits};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    Stored,
    Deflate,
    Deflate64,
    Encrypted,
    /// Another kind of compression, by its name.
    Other(&'static str),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum EntryKind {
    File,
    Folder,
    /// Its data is the path that it leads to.
    Link,
}

#[derive(Clone, Debug)]
pub struct ZipEntry {
    pub path: RelPath,
    pub kind: EntryKind,
    pub method: Method,
    pub length: u64,
    pub packed_length: u64,
    pub crc: u32,
    /// From its local header to that of the next entry. Nothing else is read for it.
    pub span: Range<u64>,
}

/// The entries in the order of their data. Those that name nothing, such as `./`, are left out.
pub fn read_directory(mut file: impl Read + Seek) -> io::Result<Vec<ZipEntry>> {
    let mut head = Vec::new();
    (&mut file).take(LOCAL_HEADER_MARK.len() as u64).read_to_end(&mut head)?;
    // Where the first entry must be, unless something else stands in front of the archive.
    let first_entry = match &head[..] {
        LOCAL_HEADER_MARK => Some(0),
        mark if SPLIT_MARKS.contains(&mark) => Some(mark.len() as u64),
        _ => None,
    };
    let mut buffer = vec![0; MAX_CENTRAL_DIRECTORY_RECORD_SIZE];
    let archive = match ZipArchive::from_seekable(&mut file, &mut buffer) {
        Ok(archive) => archive,
        Err(error) if matches!(error.kind(), ErrorKind::MissingEndOfCentralDirectory) => {
            return Err(if first_entry.is_some() { cut_short() } else { no_zip_file(&head) });
        }
        Err(error) => {
            if let Some(end_record) = error.eocd_offset() {
                refuse_split(&end_record_at(&mut file, end_record)?)?;
            }
            return Err(unreadable_directory(error));
        }
    };
    let mut end_record = [0; END_RECORD_BYTES];
    archive.get_ref().read_exact_at(&mut end_record, archive.eocd_offset())?;
    refuse_split(&end_record)?;

    let mut entries = Vec::new();
    let (mut count, mut name_bytes, mut first_header) = (0_u64, 0, u64::MAX);
    let mut records = archive.entries(&mut buffer);
    while let Some(record) = records.next_entry().map_err(unreadable_directory)? {
        count += 1;
        name_bytes += record.file_path().len();
        if count > limits::ARCHIVE_ENTRIES as u64 || name_bytes > limits::ARCHIVE_NAME_BYTES {
            return Err(Rule::LimitExceeded
                .says("has too many entries, or too long names")
                .into_io_error());
        }
        first_header = first_header.min(record.local_header_offset());
        entries.extend(entry(&record)?);
    }
    if let Some(misplaced_by @ 1..) = first_entry.map(|at| first_header.saturating_sub(at)) {
        // The directory that was found is not this archive's, or its offsets are wrong.
        let stated = archive.directory_offset().saturating_sub(misplaced_by);
        let has_overflowed = is_cut_to_32_bits(archive.directory_offset(), stated);
        return Err(if has_overflowed { without_zip64().into_io_error() } else { cut_short() });
    }
    // A writer without Zip64 lets its count wrap.
    if count != archive.entries_hint() && count % (1 << 16) != archive.entries_hint() {
        let stated = archive.entries_hint();
        return Err(damaged(format!("its directory has {count} of {stated} entries")));
    }
    set_spans(&mut entries, archive.directory_offset())?;
    Ok(entries)
}

const END_RECORD_BYTES: usize = 22;

fn end_record_at(mut file: impl Read + Seek, offset: u64) -> io::Result<[u8; END_RECORD_BYTES]> {
    let mut record = [0; END_RECORD_BYTES];
    file.seek(SeekFrom::Start(offset))?;
    match file.read_exact(&mut record) {
        Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => Err(cut_short()),
        other => other.map(|()| record),
    }
}

/// The end record has the number of its own part, from 0. All ones leaves that to Zip64.
fn refuse_split(end_record: &[u8; END_RECORD_BYTES]) -> io::Result<()> {
    match u16::from_le_bytes([end_record[4], end_record[5]]) {
        0 | u16::MAX => Ok(()),
        _ => Err(Rule::ArchiveUnsupported.says(SPLIT).into_io_error()),
    }
}

fn cut_short() -> io::Error {
    let message = "is cut short: the directory that ends a ZIP file is not there, as when a download has not finished";
    Rule::ArchiveDamaged.says(message).into_io_error()
}

fn no_zip_file(head: &[u8]) -> io::Error {
    let what = if head.is_empty() { "is empty" } else { "holds something else" };
    Rule::ArchiveDamaged.says(format!("is named as a ZIP file, but {what}")).into_io_error()
}

fn unreadable_directory(error: rawzip::Error) -> io::Error {
    match error.into_kind() {
        ErrorKind::IO(error) if error.kind() != io::ErrorKind::UnexpectedEof => error,
        _ => damaged("its directory cannot be read"),
    }
}

fn entry(record: &ZipFileHeaderRecord) -> io::Result<Option<ZipEntry>> {
    const FOLDER_MODE: u32 = 0o040_000;
    const KIND_BITS: u32 = 0o170_000;
    let name = name_of(record);
    let Some(path) = path_of(&name)? else { return Ok(None) };
    let (length, packed_length) = (record.uncompressed_size_hint(), record.compressed_size_hint());
    if length.max(packed_length).max(record.local_header_offset()) > limits::BYTES {
        return Err(damaged(format!("it gives {path} a size or place beyond 1 PB")));
    }
    let has_folder_mode = record.mode().value() & KIND_BITS == FOLDER_MODE;
    let kind = if name.ends_with(['/', '\\']) || (has_folder_mode && length == 0) {
        EntryKind::Folder
    } else if record.mode().is_symlink() {
        EntryKind::Link
    } else {
        EntryKind::File
    };
    let method = match record.compression_method() {
        _ if record.flags().is_encrypted() => Method::Encrypted,
        CompressionMethod::STORE => Method::Stored,
        CompressionMethod::DEFLATE => Method::Deflate,
        CompressionMethod::DEFLATE64 => Method::Deflate64,
        other => Method::Other(other.name().unwrap_or("an unknown method")),
    };
    if method == Method::Stored && length != packed_length {
        return Err(damaged(format!("it gives two sizes for {path}, which is not compressed")));
    }
    // No read would ever check an empty entry.
    if length == 0 && record.crc32() != 0 {
        return Err(damaged(format!("it gives {path} a CRC-32, but no bytes")));
    }
    let start = record.local_header_offset();
    Ok(Some(ZipEntry {
        path,
        kind,
        method,
        length,
        packed_length,
        crc: record.crc32(),
        span: start..start,
    }))
}

/// A name without the flag for UTF-8 should be in code page 437, but macOS and Info-ZIP write UTF-8
/// all the same. Accents in that code page hardly ever form UTF-8, so the bytes tell.
fn name_of(record: &ZipFileHeaderRecord) -> String {
    let raw = record.file_path().as_bytes();
    for (id, field) in record.extra_fields() {
        // It holds only while the name that it was made for is unchanged.
        if id == ExtraFieldId::INFO_ZIP_UNICODE_PATH
            && let [1, a, b, c, d, name @ ..] = field
            && u32::from_le_bytes([*a, *b, *c, *d]) == crc32fast::hash(raw)
            && !name.is_empty()
        {
            return String::from_utf8_lossy(name).into_owned();
        }
    }
    if record.flags().is_utf8() || str::from_utf8(raw).is_ok() {
        String::from_utf8_lossy(raw).into_owned()
    } else {
        yore::code_pages::CP437.decode(raw).into_owned()
    }
}

/// Drops what would lead elsewhere, as unzip does: a leading slash, a drive letter, and `..`.
fn path_of(name: &str) -> io::Result<Option<RelPath>> {
    let name = match name.as_bytes() {
        [letter, b':', b'/' | b'\\', ..] if letter.is_ascii_alphabetic() => &name[2..],
        _ => name,
    };
    let segments =
        || name.split(['/', '\\']).filter(|segment| !matches!(*segment, "" | "." | ".."));
    let (bytes, depth) = (limits::PATH_BYTES, limits::PATH_SEGMENTS);
    if name.len() > bytes || segments().count() > depth {
        let message = format!("has a name of more than {bytes} bytes or {depth} segments");
        return Err(Rule::LimitExceeded.says(message).into_io_error());
    }
    let mut path = None;
    for segment in segments() {
        path = Some(RelPath::named(segment).inside(path.as_ref()));
    }
    Ok(path)
}

/// Entries that share their data are how a small archive is made to unpack without end.
fn set_spans(entries: &mut [ZipEntry], directory_start: u64) -> io::Result<()> {
    entries.sort_by_key(|entry| entry.span.start);
    let mut next_start = directory_start;
    for entry in entries.iter_mut().rev() {
        if entry.span.start + LOCAL_HEADER_BYTES as u64 + entry.packed_length > next_start {
            return Err(damaged(format!("{} runs into what follows it", entry.path)));
        }
        entry.span.end = next_start;
        next_start = entry.span.start;
    }
    Ok(())
}
