//! Bytes to values and back. Nothing here opens a file: it is handed bytes or a reader.

pub mod archive_kind;
pub mod certificate;
pub mod channels;
pub mod codestream;
pub mod document;
pub mod drive;
pub mod font;
pub mod image;
pub mod mxf;
pub mod pcm;
pub mod sound_file;
pub mod sound_labels;
pub mod zip;
