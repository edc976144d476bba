//! Where both take a text for XML, our canonical form must be that of `xml-sec`.
#![no_main]

use xml_sec::c14n::{C14nAlgorithm, C14nMode, canonicalize_xml};

libfuzzer_sys::fuzz_target!(|text: &str| {
    let Some(ours) = dcpspan::fuzzing::canonical(text) else { return };
    let algorithm = C14nAlgorithm::new(C14nMode::Inclusive1_0, false);
    if let Ok(theirs) = canonicalize_xml(text.as_bytes(), &algorithm) {
        assert_eq!(ours, String::from_utf8_lossy(&theirs));
    }
});
