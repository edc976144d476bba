//! SMPTE Universal Labels, and the ones that a track file uses.

#[derive(Clone, Copy, Debug, Default, Eq)]
pub struct Label(pub [u8; 16]);

/// The byte that only says which edition of the registry first had the label.
const VERSION_BYTE: usize = 7;

impl Label {
    /// Compares with a label's first bytes, whatever the version byte.
    pub fn starts_with(self, prefix: Prefix) -> bool {
        let unused_bits = prefix.0.leading_zeros() / 8 * 8;
        let wanted = prefix.0.unbounded_shl(unused_bits);
        let compared = u128::MAX.unbounded_shl(unused_bits) & !(0xff << (8 * (15 - VERSION_BYTE)));
        (u128::from_be_bytes(self.0) ^ wanted) & compared == 0
    }

    pub fn version(self) -> u8 {
        self.0[VERSION_BYTE]
    }
}

impl PartialEq for Label {
    fn eq(&self, other: &Self) -> bool {
        self.starts_with(Prefix(u128::from_be_bytes(other.0))) && self.0[0] == other.0[0]
    }
}

/// The first bytes of a label. Every label starts with 06, so the number's width is the length.
#[derive(Clone, Copy)]
pub struct Prefix(u128);

impl Prefix {
    /// The whole label, with these bytes next and zeros after them.
    pub fn with(self, next: &[u8]) -> Label {
        let own = self.0.to_be_bytes().into_iter().skip(self.0.leading_zeros() as usize / 8);
        let mut bytes = own.chain(next.iter().copied());
        Label(std::array::from_fn(|_| bytes.next().unwrap_or(0)))
    }

    pub fn label(self) -> Label {
        self.with(&[])
    }
}

/// The first half of a track file's UMID (429-3 §6.3.1). Its id is the second.
pub const UMID_PREFIX: [u8; 16] = 0x060a_2b34_0101_0105_0101_0f20_1300_0000_u128.to_be_bytes();

pub const ANY: Prefix = Prefix(0x06_0e_2b_34);
pub const FILL: Prefix = Prefix(0x06_0e_2b_34_01_01_01_02_03_01_02_10_01);
pub const PACK: Prefix = Prefix(0x06_0e_2b_34_02_05_01_01_0d_01_02_01_01);
pub const HEADER_PARTITION: Prefix = Prefix(0x06_0e_2b_34_02_05_01_01_0d_01_02_01_01_02);
pub const PRIMER: Prefix = Prefix(0x06_0e_2b_34_02_05_01_01_0d_01_02_01_01_05);
pub const RANDOM_INDEX: Prefix = Prefix(0x06_0e_2b_34_02_05_01_01_0d_01_02_01_01_11);
pub const INDEX_SEGMENT: Prefix = Prefix(0x06_0e_2b_34_02_53_01_01_0d_01_02_01_01_10);
pub const LOCAL_SET: Prefix = Prefix(0x06_0e_2b_34_02_53);
/// Followed by one byte that says which set.
pub const STRUCTURAL_SET: Prefix = Prefix(0x06_0e_2b_34_02_53_01_01_0d_01_01_01_01_01);
pub const CRYPTOGRAPHIC_CONTEXT: Prefix = Prefix(0x06_0e_2b_34_02_53_01_01_0d_01_04_01_02_02);
pub const CRYPTOGRAPHIC_KEY_ID: Prefix = Prefix(0x06_0e_2b_34_01_01_01_00_02_09_03_01_02);

pub const OP_ATOM: Prefix = Prefix(0x06_0e_2b_34_04_01_01_02_0d_01_02_01_10);
pub const GENERIC_CONTAINER: Prefix = Prefix(0x06_0e_2b_34_04_01_01_00_0d_01_03_01_02);
pub const ENCRYPTED_CONTAINER: Prefix = Prefix(0x06_0e_2b_34_04_01_01_00_0d_01_03_01_02_0b);
/// Every track file lists it beside its own container.
pub const MULTIPLE_WRAPPINGS: Prefix = Prefix(0x06_0e_2b_34_04_01_01_03_0d_01_03_01_02_7f_01);
pub const PICTURE_CONTAINER: Prefix = Prefix(0x06_0e_2b_34_04_01_01_07_0d_01_03_01_02_0c_01);
pub const SOUND_CONTAINER: Prefix = Prefix(0x06_0e_2b_34_04_01_01_01_0d_01_03_01_02_06_01);
pub const TEXT_CONTAINER: Prefix = Prefix(0x06_0e_2b_34_04_01_01_0a_0d_01_03_01_02_13_01_01);
/// JPEG 2000, Broadcast Wave and AES3, each wrapped as one clip.
pub const CLIP_WRAPPED: [Prefix; 3] = [
    Prefix(0x06_0e_2b_34_04_01_01_00_0d_01_03_01_02_0c_02),
    Prefix(0x06_0e_2b_34_04_01_01_00_0d_01_03_01_02_06_02),
    Prefix(0x06_0e_2b_34_04_01_01_00_0d_01_03_01_02_06_04),
];

pub const TIMECODE_TRACK: Prefix = Prefix(0x06_0e_2b_34_04_01_01_01_01_03_02_01_01);
pub const ESSENCE_TRACK: Prefix = Prefix(0x06_0e_2b_34_04_01_01_01_01_03_02_02);
pub const PICTURE_TRACK: Prefix = Prefix(0x06_0e_2b_34_04_01_01_01_01_03_02_02_01);
pub const SOUND_TRACK: Prefix = Prefix(0x06_0e_2b_34_04_01_01_01_01_03_02_02_02);
pub const DATA_TRACK: Prefix = Prefix(0x06_0e_2b_34_04_01_01_01_01_03_02_02_03);

/// Followed by the number of the profile.
pub const JPEG_2000_CODING: Prefix = Prefix(0x06_0e_2b_34_04_01_01_09_04_01_02_02_03_01_01);
/// Channel configuration 4 of 429-2, which Bv2.1 asks for whatever the channels are.
pub const OPEN_CHANNELS: Prefix = Prefix(0x06_0e_2b_34_04_01_01_0b_04_02_02_10_03_01_04);

/// Followed by the four bytes of its track's number.
pub const CONTAINER_ELEMENT: Prefix = Prefix(0x06_0e_2b_34_01_02_01_01_0d_01_03_01);
/// A font or an image of timed text.
pub const STREAM_ELEMENT: Prefix = Prefix(0x06_0e_2b_34_01_01_01_0c_0d_01_05_09_01);
/// Any essence element, Dolby's privately registered one included.
pub const ESSENCE_ELEMENT: Prefix = Prefix(0x06_0e_2b_34_01_02_01);
pub const ENCRYPTED_TRIPLET: Prefix = Prefix(0x06_0e_2b_34_02_04_01_00_0d_01_03_01_02_7e);

pub fn is_essence(key: Label) -> bool {
    key.starts_with(ESSENCE_ELEMENT) || key.starts_with(ENCRYPTED_TRIPLET)
}

/// A system item is a pack or set (byte 5 is 02) of item type 04 or 14 in the generic container.
pub fn is_system_item(key: Label) -> bool {
    matches!(key.0, [_, _, _, _, 0x02, _, _, _, 0x0d, 0x01, 0x03, 0x01, 0x04 | 0x14, ..])
}
