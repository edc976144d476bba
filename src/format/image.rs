//! The PNG image of a subtitle, decoded a row at a time.

use std::io::Cursor;

use png::{DecodeOptions, Decoder, DecodingError};

use crate::value::{PictureSize, limits};

pub enum ImageFault {
    /// Completes "the image".
    Broken(String),
    /// Too large to be decoded.
    Oversize(PictureSize),
}

impl From<DecodingError> for ImageFault {
    fn from(error: DecodingError) -> Self {
        Self::Broken(match error {
            DecodingError::IoError(_) => "is cut off".into(),
            _ => format!("is damaged: {}", error.to_string().trim_end_matches('.')),
        })
    }
}

/// Gives its size if all of it can be decoded.
pub fn check(bytes: &[u8]) -> Result<PictureSize, ImageFault> {
    if !bytes.starts_with(b"\x89PNG") {
        return Err(ImageFault::Broken("is no PNG file".into()));
    }
    let mut options = DecodeOptions::default();
    options.set_ignore_adler32(false);
    options.set_ignore_text_chunk(true);
    options.set_ignore_iccp_chunk(true);
    let mut decoder = Decoder::new_with_options(Cursor::new(bytes), options);
    let (width, height) = decoder.read_header_info()?.size();
    let size = PictureSize { width, height };
    if width.max(height) > limits::SUBTITLE_IMAGE_SIDE {
        return Err(ImageFault::Oversize(size));
    }
    let mut reader = decoder.read_info()?;
    while reader.next_row()?.is_some() {}
    reader.finish()?;
    Ok(size)
}
