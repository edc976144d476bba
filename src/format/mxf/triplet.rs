//! An encrypted essence packet (SMPTE 429-6), as far as it can be read without its key.

use super::klv::Bytes;
use crate::value::AssetId;

const BLOCK_BYTES: u64 = 16;
/// The initialisation vector and the check value come before the essence.
const LEAD_BYTES: usize = 32;

pub struct Triplet<'a> {
    /// Of the essence before it was encrypted.
    pub length: u64,
    /// The first bytes of the essence, which some makers leave in the clear.
    pub clear: &'a [u8],
    /// The track file that it was made for, if it says.
    pub track: Option<AssetId>,
    /// Its place in that file from 1, if it says.
    pub number: Option<u64>,
}

impl<'a> Triplet<'a> {
    /// `None` if its items cannot be followed, or their lengths disagree.
    pub fn read(value: &'a [u8]) -> Option<Self> {
        let mut items = Bytes(value);
        let mut next = || {
            let length = items.length()?.try_into().ok()?;
            items.take(length).map(Bytes)
        };
        let _context = next()?;
        let clear_length = next()?.u64()?;
        let _key = next()?;
        let length = next()?.u64()?;
        let stored = next()?.0.get(LEAD_BYTES..)?;
        let (clear, cipher) = stored.split_at_checked(clear_length.try_into().ok()?)?;
        let cipher_length = cipher.len() as u64;
        if !cipher_length.is_multiple_of(BLOCK_BYTES)
            || cipher_length < length.checked_sub(clear_length)?
        {
            return None;
        }
        let track = next().and_then(|mut item| item.array()).map(AssetId::from_bytes);
        let number = next().and_then(|mut item| item.u64());
        Some(Self { length, clear, track, number })
    }
}
