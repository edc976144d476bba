//! Measures picture and sound from a track file's bytes as they pass. It does no I/O, and leaves
//! it to `check/` to hold the figures against limits.

mod sound;
pub mod thumbnail;

pub use sound::{Levels, SoundMeter, SoundStretch};
pub use thumbnail::Thumbnail;
