//! Decodes a frame at reduced size, in true colour.

/// A small picture of one frame.
#[derive(Clone, Debug)]
pub struct Thumbnail {}

/// `None` for a frame that cannot be decoded.
pub fn decode(_codestream: &[u8]) -> Option<Thumbnail> {
    None
}
