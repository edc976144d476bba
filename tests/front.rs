//! The command line uses nothing but the public API. It is compiled here as another crate would
//! have to compile it, so a private item, field or method is an error. Its unit tests run too.

#[allow(dead_code, reason = "nothing here starts the program")]
#[path = "../src/cli/mod.rs"]
mod cli;

use dcpspan::*;
