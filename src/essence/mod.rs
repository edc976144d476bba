//! Frames, sound and subtitles as a post house has them: found, checked, cut into reels, and read
//! as the track files that they become. `cutting.rs` does that for the track files of a DCP.

mod cutting;
pub mod frame_names;
mod indexed;
mod input;
mod packets;
mod picture;
mod reel_folders;
mod sound;
mod subtitles;
mod wrapped;

pub use cutting::SourceCutter;
pub use picture::Picture;
pub use sound::{ChannelCount, ChannelOrder, Sound, SoundRequest};
pub use subtitles::{SubtitleRequest, SubtitledFilm, Subtitles};
pub use wrapped::TrackEssence;

#[cfg(test)]
mod tests;
