//! The lints and tests for everyday work. They need only Rust.

use anyhow::Result;

use super::{cargo, show};

pub fn run() -> Result<()> {
    lint()?;
    show(cargo("test --workspace --locked --quiet", &[]))
}

/// `.ci/run` runs these too.
pub fn lint() -> Result<()> {
    for line in [
        "fmt --all --check",
        "fmt --manifest-path fuzz/Cargo.toml --check",
        "clippy --workspace --all-targets --locked -- -D warnings",
        "clippy --lib --locked -- -D warnings --cfg fuzzing",
    ] {
        show(cargo(line, &[]))?;
    }
    let mut doc = cargo("doc --no-deps --lib --locked", &[]);
    doc.env("RUSTDOCFLAGS", "-D warnings");
    show(doc)
}
