//! Measures picture and sound from a track file's bytes as they pass. It does no I/O, and leaves
//! it to `check/` to hold the figures against limits.

mod faults;
mod picture;
mod scanner;
mod sound;
pub mod thumbnail;

pub use faults::{PacketFault, PacketFaults};
pub use picture::PictureScan;
pub use scanner::{ScanRequest, TrackScan, TrackScanner};
pub use sound::{ChannelLevels, Levels, Loudness, SoundMeter, SoundStretch, decibels};
pub use thumbnail::Thumbnail;
