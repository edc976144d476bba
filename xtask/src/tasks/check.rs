//! The lints and tests for everyday work. They need only Rust.

use anyhow::Result;

use super::{cargo, show};

/// These take three quarters of the tests' time.
const SLOW_TESTS: [&str; 5] = [
    "fault_tests::",
    "a_kill_at_any_moment_loses_nothing",
    "limits_are_findings",
    "no_reel_is_under_five_seconds",
    "recut_is_advised_just_where_it_would_do",
];

pub fn run() -> Result<()> {
    lint()?;
    let mut tests = cargo("test --workspace --locked --quiet --", &[]);
    for name in SLOW_TESTS {
        tests.args(["--skip", name]);
    }
    show(tests)?;
    println!("skipped, and left to `cargo test --workspace`: {}", SLOW_TESTS.join(", "));
    Ok(())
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
