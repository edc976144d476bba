//! Each command from top to bottom, with what they share: their source, their outcome, and the
//! rules for a target.

pub mod cancellable_tree;
pub mod destination;
pub mod disks;
pub mod film_summary;
pub mod ingest;
pub mod inspect;
mod keys;
mod loose_files;
pub mod master;
pub mod outcome;
pub mod pack;
pub mod plan;
mod scan_tap;
pub mod signer;
pub mod source;
pub mod target;
mod track_ends;
pub mod typed_path;
pub mod verify;
