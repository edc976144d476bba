//! The sets and properties of SMPTE 377M and its mappings, for the reader and the writer alike.

use super::label::Label;

/// An item of a local set.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Property {
    /// `None` where each file's primer chooses one.
    pub tag: Option<u16>,
    label: u128,
}

impl Property {
    /// Tags from this one on mean only what a file's primer says.
    const FIRST_DYNAMIC_TAG: u16 = 0x8000;

    /// As the primer of another file has it.
    pub fn of_primer(tag: u16, label: Label) -> Self {
        let tag = Some(tag).filter(|&tag| tag < Self::FIRST_DYNAMIC_TAG);
        Self { tag, label: u128::from_be_bytes(label.0) }
    }

    pub fn label(self) -> Label {
        Label(self.label.to_be_bytes())
    }

    /// Whether both mean the same, whichever edition of the registry their labels are from.
    pub fn is(self, other: Self) -> bool {
        self.label() == other.label() || (self.tag.is_some() && self.tag == other.tag)
    }
}

/// `name` is the last nine bytes of its label.
const fn dynamic(name: u128) -> Property {
    Property { tag: None, label: 0x06_0e_2b_34_01_01_01 << 72 | name }
}

const fn fixed(tag: u16, name: u128) -> Property {
    Property { tag: Some(tag), ..dynamic(name) }
}

/// The byte that tells structural sets apart.
pub mod set {
    pub const SEQUENCE: u8 = 0x0f;
    pub const SOURCE_CLIP: u8 = 0x11;
    pub const TIMECODE: u8 = 0x14;
    pub const CONTENT_STORAGE: u8 = 0x18;
    pub const CONTAINER_DATA: u8 = 0x23;
    pub const PICTURE: u8 = 0x29;
    pub const PREFACE: u8 = 0x2f;
    pub const IDENTIFICATION: u8 = 0x30;
    pub const MATERIAL_PACKAGE: u8 = 0x36;
    pub const SOURCE_PACKAGE: u8 = 0x37;
    pub const STATIC_TRACK: u8 = 0x3a;
    pub const TRACK: u8 = 0x3b;
    pub const DM_SEGMENT: u8 = 0x41;
    pub const SOUND: u8 = 0x48;
    pub const JPEG_2000: u8 = 0x5a;
    pub const STEREOSCOPIC: u8 = 0x63;
    pub const TIMED_TEXT: u8 = 0x64;
    pub const TIMED_TEXT_RESOURCE: u8 = 0x65;
    pub const CHANNEL_LABEL: u8 = 0x6b;
    pub const SOUND_FIELD_LABEL: u8 = 0x6c;
}

pub mod property {
    use super::{Property, dynamic, fixed};

    /// One of the ten fields of a codestream's SIZ segment, counted from 1.
    pub const fn siz_field(number: u8) -> Property {
        dynamic(0x0a_04010603_00000000 | (number as u128) << 24)
    }

    // Any set.
    pub const INSTANCE: Property = fixed(0x3c0a, 0x01_01011502_00000000);

    pub const LAST_GENERATION: Property = fixed(0x0102, 0x02_05200701_08000000);

    // The preface.
    pub const MODIFIED: Property = fixed(0x3b02, 0x02_07020110_02040000);
    pub const CONTENT_STORAGE: Property = fixed(0x3b03, 0x02_06010104_02010000);
    pub const VERSION: Property = fixed(0x3b05, 0x02_03010201_05000000);
    pub const IDENTIFICATIONS: Property = fixed(0x3b06, 0x02_06010104_06040000);
    pub const OBJECT_MODEL_VERSION: Property = fixed(0x3b07, 0x02_03010201_04000000);
    pub const PRIMARY_PACKAGE: Property = fixed(0x3b08, 0x04_06010104_01080000);
    pub const PATTERN: Property = fixed(0x3b09, 0x05_01020203_00000000);
    pub const CONTAINERS: Property = fixed(0x3b0a, 0x05_01020210_02010000);
    pub const DM_SCHEMES: Property = fixed(0x3b0b, 0x05_01020210_02020000);

    // The identification.
    pub const COMPANY: Property = fixed(0x3c01, 0x02_05200701_02010000);
    pub const PRODUCT: Property = fixed(0x3c02, 0x02_05200701_03010000);
    pub const PRODUCT_VERSION: Property = fixed(0x3c03, 0x02_05200701_04000000);
    pub const VERSION_TEXT: Property = fixed(0x3c04, 0x02_05200701_05010000);
    pub const PRODUCT_ID: Property = fixed(0x3c05, 0x02_05200701_07000000);
    pub const IDENTIFIED: Property = fixed(0x3c06, 0x02_07020110_02030000);
    pub const TOOLKIT_VERSION: Property = fixed(0x3c07, 0x02_05200701_0a000000);
    pub const PLATFORM: Property = fixed(0x3c08, 0x02_05200701_06010000);
    pub const GENERATION: Property = fixed(0x3c09, 0x02_05200701_01000000);

    // The content storage, and its container data.
    pub const PACKAGES: Property = fixed(0x1901, 0x02_06010104_05010000);
    pub const CONTAINER_DATA: Property = fixed(0x1902, 0x02_06010104_05020000);
    pub const LINKED_PACKAGE: Property = fixed(0x2701, 0x02_06010106_01000000);

    // A package.
    pub const PACKAGE_UID: Property = fixed(0x4401, 0x01_01011510_00000000);
    pub const PACKAGE_NAME: Property = fixed(0x4402, 0x01_01030302_01000000);
    pub const TRACKS: Property = fixed(0x4403, 0x02_06010104_06050000);
    pub const PACKAGE_MODIFIED: Property = fixed(0x4404, 0x02_07020110_02050000);
    pub const PACKAGE_CREATED: Property = fixed(0x4405, 0x02_07020110_01030000);
    pub const DESCRIPTOR: Property = fixed(0x4701, 0x02_06010104_02030000);

    // A track, and its components.
    pub const TRACK_ID: Property = fixed(0x4801, 0x02_01070101_00000000);
    pub const TRACK_NAME: Property = fixed(0x4802, 0x02_01070102_01000000);
    pub const SEQUENCE: Property = fixed(0x4803, 0x02_06010104_02040000);
    pub const TRACK_NUMBER: Property = fixed(0x4804, 0x02_01040103_00000000);
    pub const EDIT_RATE: Property = fixed(0x4b01, 0x02_05300405_00000000);
    pub const ORIGIN: Property = fixed(0x4b02, 0x02_07020103_01030000);
    pub const DATA_DEFINITION: Property = fixed(0x0201, 0x02_04070100_00000000);
    pub const DURATION: Property = fixed(0x0202, 0x02_07020201_01030000);
    pub const COMPONENTS: Property = fixed(0x1001, 0x02_06010104_06090000);
    pub const SOURCE_PACKAGE: Property = fixed(0x1101, 0x02_06010103_01000000);
    pub const SOURCE_TRACK: Property = fixed(0x1102, 0x02_06010103_02000000);
    pub const START_POSITION: Property = fixed(0x1201, 0x02_07020103_01040000);
    pub const START_TIMECODE: Property = fixed(0x1501, 0x02_07020103_01050000);
    pub const TIMECODE_BASE: Property = fixed(0x1502, 0x02_04040101_02060000);
    pub const DROP_FRAME: Property = fixed(0x1503, 0x01_04040101_05000000);
    pub const DM_FRAMEWORK: Property = fixed(0x6101, 0x05_06010104_020c0000);

    // Any descriptor.
    pub const LOCATORS: Property = fixed(0x2f01, 0x02_06010104_06030000);
    pub const SAMPLE_RATE: Property = fixed(0x3001, 0x01_04060101_00000000);
    pub const CONTAINER_DURATION: Property = fixed(0x3002, 0x01_04060102_00000000);
    pub const CONTAINER: Property = fixed(0x3004, 0x02_06010104_01020000);
    pub const LINKED_TRACK: Property = fixed(0x3006, 0x05_06010103_05000000);
    pub const SUB_DESCRIPTORS: Property = dynamic(0x09_06010104_06100000);

    // Picture.
    pub const PICTURE_CODING: Property = fixed(0x3201, 0x02_04010601_00000000);
    pub const HEIGHT: Property = fixed(0x3202, 0x01_04010502_01000000);
    pub const WIDTH: Property = fixed(0x3203, 0x01_04010502_02000000);
    pub const FRAME_LAYOUT: Property = fixed(0x320c, 0x01_04010301_04000000);
    pub const ASPECT_RATIO: Property = fixed(0x320e, 0x01_04010101_01000000);
    pub const PIXEL_LAYOUT: Property = fixed(0x3401, 0x02_04010503_06000000);
    pub const COMPONENT_MAXIMUM: Property = fixed(0x3406, 0x05_04010503_0b000000);
    pub const COMPONENT_MINIMUM: Property = fixed(0x3407, 0x05_04010503_0c000000);
    pub const COMPONENT_SIZING: Property = dynamic(0x0a_04010603_0b000000);
    pub const CODING_STYLE: Property = dynamic(0x0a_04010603_0c000000);
    pub const QUANTIZATION: Property = dynamic(0x0a_04010603_0d000000);

    // Sound.
    pub const BITS: Property = fixed(0x3d01, 0x04_04020303_04000000);
    pub const LOCKED: Property = fixed(0x3d02, 0x04_04020301_04000000);
    pub const AUDIO_RATE: Property = fixed(0x3d03, 0x05_04020301_01010000);
    pub const CHANNELS: Property = fixed(0x3d07, 0x05_04020101_04000000);
    pub const BYTES_PER_SECOND: Property = fixed(0x3d09, 0x05_04020303_05000000);
    pub const BLOCK_BYTES: Property = fixed(0x3d0a, 0x05_04020302_01000000);
    pub const CHANNEL_ASSIGNMENT: Property = fixed(0x3d32, 0x07_04020101_05000000);
    pub const MCA_DICTIONARY_ID: Property = dynamic(0x0e_01030701_01000000);
    pub const MCA_SYMBOL: Property = dynamic(0x0e_01030701_02000000);
    pub const MCA_NAME: Property = dynamic(0x0e_01030701_03000000);
    pub const MCA_LINK: Property = dynamic(0x0e_01030701_05000000);
    pub const MCA_SOUND_FIELD_LINK: Property = dynamic(0x0e_01030701_06000000);
    pub const MCA_CHANNEL: Property = dynamic(0x0e_0103040a_00000000);
    pub const SPOKEN_LANGUAGE: Property = dynamic(0x0d_03010102_03150000);

    // Immersive sound.
    pub const MOST_BED_CHANNELS: Property = dynamic(0x05_0e090507_00000000);
    pub const MOST_OBJECTS: Property = dynamic(0x05_0e090508_00000000);

    // Timed text.
    pub const DATA_CODING: Property = fixed(0x3e01, 0x03_04030302_00000000);
    pub const RESOURCE_ID: Property = dynamic(0x0c_01011512_00000000);
    pub const TEXT_ENCODING: Property = dynamic(0x0c_04090500_00000000);
    pub const NAMESPACE: Property = dynamic(0x08_01020105_01000000);
    pub const TEXT_LANGUAGES: Property = dynamic(0x0e_03010102_02160000);
    pub const ANCILLARY_ID: Property = dynamic(0x0c_01011513_00000000);
    pub const MEDIA_TYPE: Property = dynamic(0x07_04090201_00000000);

    // An index table segment.
    pub const EDIT_UNIT_BYTES: Property = fixed(0x3f05, 0x04_04060201_00000000);
    pub const INDEX_STREAM: Property = fixed(0x3f06, 0x04_01030405_00000000);
    pub const BODY_STREAM: Property = fixed(0x3f07, 0x04_01030404_00000000);
    pub const SLICE_COUNT: Property = fixed(0x3f08, 0x04_04040401_01000000);
    pub const DELTA_ENTRIES: Property = fixed(0x3f09, 0x05_04040401_06000000);
    pub const INDEX_ENTRIES: Property = fixed(0x3f0a, 0x05_04040402_05000000);
    pub const INDEX_EDIT_RATE: Property = fixed(0x3f0b, 0x05_05300406_00000000);
    pub const INDEX_START: Property = fixed(0x3f0c, 0x05_07020103_010a0000);
    pub const INDEX_DURATION: Property = fixed(0x3f0d, 0x05_07020201_01020000);
    pub const POSITION_TABLE_COUNT: Property = fixed(0x3f0e, 0x05_04040401_07000000);
}
