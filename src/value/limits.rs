//! Bounds on what a stranger's drive can make us do. docs/limits.md states them for users.

pub const DOCUMENT_BYTES: u64 = 128 << 20;
pub const XML_DEPTH: usize = 64;
/// Elements, attributes and comments together.
pub const XML_NODES: usize = 2_500_000;
/// Attributes on one element.
pub const XML_ATTRIBUTES: usize = 64;
/// Distinct element names.
pub const XML_NAMES: usize = 4_096;
/// One such name, which findings repeat.
pub const XML_NAME_BYTES: usize = 256;
/// The namespaces in scope, each counted as its text and 64 bytes.
pub const XML_NAMESPACE_BYTES: usize = 4_096;
pub const ASSETS: usize = 200_000;
pub const CHUNKS: usize = 250_000;
/// Of one eye of a film: at 60 a second, nine hours.
pub const FRAMES: usize = 2_000_000;
/// The subfolders of a folder of frames that has none itself.
pub const REEL_FOLDERS: usize = 1_000;
pub const VOLUMES: u32 = 9_999;
/// One size, and all sizes of a delivery together. Sums of such numbers stay within 64 bits.
pub const BYTES: u64 = 1_000_000_000_000_000;
pub const PATH_BYTES: usize = 4_096;
/// Of a Path in a map, or a name in a ZIP file.
pub const PATH_SEGMENTS: usize = 64;
/// The chunks that name one file. It is read once for each.
pub const CHUNKS_OF_A_FILE: usize = 16;
/// So much of a title is read, as it is repeated for each volume and in findings.
pub const TITLE_CHARACTERS: usize = 1_024;
/// How far below a given folder DCPs are looked for.
pub const SEARCH_DEPTH: usize = 16;
/// The files of one set whose line ends are restored, which are held in memory.
pub const RESTORED_BYTES: u64 = 256 << 20;
/// The entries of one ZIP file: as many assets as a map holds, each with the twin that macOS adds.
pub const ARCHIVE_ENTRIES: usize = 500_000;
/// The paths of those entries together.
pub const ARCHIVE_NAME_BYTES: usize = 64 << 20;
/// The end of one compressed track file that is held in memory for its check.
pub const TRACK_END_BYTES: u64 = 16 << 20;
/// All such ends together.
pub const KEPT_END_BYTES: u64 = 256 << 20;
/// A track file of subtitles that is cut, which is held in memory. Bv2.1 allows 115 MB.
pub const TIMED_TEXT_BYTES: u64 = 128 << 20;
/// The chunks of one WAV or AIFF file. A real one has under twenty.
pub const SOUND_CHUNKS: usize = 1_000;
/// So much is read of a chunk that is not sound, such as iXML.
pub const SOUND_HEADER_BYTES: u64 = 1 << 20;
/// The subtitles of one SRT file. A feature has under 3,000.
pub const SRT_SUBTITLES: usize = 100_000;
/// A font that `master` is given, before it is cut down.
pub const FONT_BYTES: u64 = 64 << 20;
/// The XML of subtitles, or one font or image, that is looked into.
pub const SUBTITLE_BYTES: u64 = 16 << 20;
/// The width or height of such an image.
pub const SUBTITLE_IMAGE_SIDE: u32 = 4_096;
/// A frame at the size that it is decoded in for a thumbnail.
pub const THUMBNAIL_PIXELS: u64 = 512 * 288;
/// The marker segments of such a frame. A real one has about twenty.
pub const THUMBNAIL_SEGMENTS: usize = 256;
/// Its changes of progression. 4K has two.
pub const THUMBNAIL_PROGRESSIONS: usize = 16;
/// The different stretches of one sound track file that compositions play and that are measured.
pub const SOUND_STRETCHES: usize = 1_024;
/// A stretch is left out if it overlaps so many that are measured.
pub const OVERLAPPING_SOUND_STRETCHES: usize = 16;
/// A composition whose sound gets levels. A CPL can play one file any number of times.
pub const MEASURED_HOURS: u32 = 24;
/// One frame, or one edit unit of sound, that is looked into. At 500 Mbit/s a frame has under 3 MB.
pub const PACKET_BYTES: u64 = 16 << 20;
/// The index of one track file that its packets are held against.
pub const INDEX_BYTES: u64 = 64 << 20;
/// The certificates in one signature. Real chains have three to five.
pub const CHAIN_CERTIFICATES: usize = 16;
/// One certificate. Real ones have about 1,200.
pub const CERTIFICATE_BYTES: usize = 16 << 10;
/// One file of certificates or keys.
pub const PEM_BYTES: u64 = 1 << 20;
/// The certificates in such a file.
pub const PEM_CERTIFICATES: usize = 500;
/// The partitions of one drive.
pub const PARTITIONS: usize = 128;
/// The block groups of one ext file system: 128 TiB with blocks of 4 KiB.
pub const BLOCK_GROUPS: u64 = 1 << 20;
/// The names in all folders that are read of one such file system.
pub const DRIVE_ENTRIES: usize = 1_000_000;
/// The blocks of those folders together.
pub const DRIVE_FOLDER_BYTES: u64 = 512 << 20;
