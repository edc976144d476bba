#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| dcpspan::fuzzing::clean_subtitles(bytes));
