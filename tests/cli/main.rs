//! Tests of the real binary, in one program so that it is linked once.
#![allow(clippy::disallowed_methods, clippy::disallowed_types, reason = "tests look at the disk")]

mod archives;
mod content;
mod docs;
mod festival;
mod film;
mod images;
mod imports;
mod inside;
mod kdms;
mod leftovers;
mod library;
mod main_job;
mod mastering;
mod parts;
mod pki;
mod planning;
mod reading;
mod reading_drives;
mod receiving;
mod refusals;
mod released_api;
mod repairs;
mod reporting;
mod resuming;
mod rules;
mod signatures;
mod signing;
mod stored_formats;
mod support;
#[cfg(unix)]
mod terminal;
