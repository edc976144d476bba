//! A little-endian number or a text at a fixed place in a record.

use crate::format::document::decode_text;

/// Its offset and its width in bytes. In a record that is too short it reads as zero.
#[derive(Clone, Copy)]
pub struct Field(pub usize, pub usize);

impl Field {
    /// The field at this position in an array that starts with this one.
    pub fn nth(self, position: usize) -> Self {
        Self(self.0 + position * self.1, self.1)
    }

    pub fn bytes(self, record: &[u8]) -> &[u8] {
        record.get(self.0..self.0 + self.1).unwrap_or_default()
    }

    pub fn get(self, record: &[u8]) -> u64 {
        self.bytes(record).iter().rev().fold(0, |number, &byte| number << 8 | u64::from(byte))
    }

    /// Up to the first zero, and without padding.
    pub fn text(self, record: &[u8]) -> String {
        let text = self.bytes(record).split(|&byte| byte == 0).next().unwrap_or_default();
        decode_text(text.to_vec()).trim().into()
    }

    /// Copies as many bytes as the field takes.
    pub fn put(self, record: &mut [u8], bytes: &[u8]) {
        for (place, byte) in record.iter_mut().skip(self.0).take(self.1).zip(bytes) {
            *place = *byte;
        }
    }

    pub fn set(self, record: &mut [u8], number: u64) {
        self.put(record, &number.to_le_bytes());
    }
}

pub fn has_at(record: &[u8], offset: usize, magic: &[u8]) -> bool {
    Field(offset, magic.len()).bytes(record) == magic
}
