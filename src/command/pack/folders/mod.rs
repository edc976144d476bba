//! Folders and mounted drives as targets.

pub mod assignment;
pub mod checks;
pub mod folder;
pub mod room;
