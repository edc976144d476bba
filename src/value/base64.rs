//! Base64 as XML and PEM hold it, with white space anywhere in it.

use base64::Engine as _;
use base64::engine::general_purpose::{STANDARD, STANDARD_NO_PAD};

const LINE_LENGTH: usize = 64;

pub fn decode(text: &str) -> Option<Vec<u8>> {
    let unwrapped: String = text.split_whitespace().collect();
    STANDARD_NO_PAD.decode(unwrapped.trim_end_matches('=')).ok()
}

pub fn encode(bytes: &[u8]) -> String {
    STANDARD.encode(bytes)
}

pub fn encode_in_lines(bytes: &[u8]) -> String {
    Vec::from_iter(bytes.chunks(LINE_LENGTH / 4 * 3).map(encode)).join("\n")
}
