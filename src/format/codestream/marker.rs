//! The second byte of each marker of ISO 15444-1 that we know. The first is FF.

/// Starts a codestream.
pub const SOC: u8 = 0x4f;
/// The size of the picture and of its tiles.
pub const SIZ: u8 = 0x51;
/// The coding style of all components, and of one.
pub const COD: u8 = 0x52;
pub const COC: u8 = 0x53;
/// The lengths of the tile parts, and of their packets.
pub const TLM: u8 = 0x55;
pub const PLT: u8 = 0x58;
/// The quantization of all components, and of one.
pub const QCD: u8 = 0x5c;
pub const QCC: u8 = 0x5d;
/// A change of the progression order.
pub const POC: u8 = 0x5f;
/// Where the components lie against each other.
pub const CRG: u8 = 0x63;
/// A comment.
pub const COM: u8 = 0x64;
/// Starts a tile part. The first one ends the main header.
pub const SOT: u8 = 0x90;
/// The two that may lie among the data, if COD announces them.
pub const SOP: u8 = 0x91;
pub const EPH: u8 = 0x92;
/// Ends a tile part's header.
pub const SOD: u8 = 0x93;
/// Ends a codestream.
pub const EOC: u8 = 0xd9;
