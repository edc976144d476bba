//! Faults inside DCPs whose hashes are right, and the sheet that shows a film.

pub mod composition;
pub mod picture;
mod sheet;
pub mod sound;
pub mod subtitles;
