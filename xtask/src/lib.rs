//! What tests, benchmarks and the demo share. It does not use dcpspan, so it can check it.

pub mod mxf;
pub mod sample;
pub mod screening;
pub mod tree;
pub mod zip;
