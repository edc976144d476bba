//! Where both take a text for XML, our canonical form must be that of `xml-sec`.
#![no_main]

use xml_sec::c14n::{C14nAlgorithm, C14nMode, canonicalize_xml};

libfuzzer_sys::fuzz_target!(|text: &str| {
    // A garbled declaration is a finding of ours, and to it a processing instruction.
    if text.contains("<?xml") {
        return;
    }
    let Some(ours) = dcpspan::fuzzing::canonical(text) else { return };
    // It keeps some lone carriage returns, which XML 1.0 §2.11 and libxml2 make line feeds.
    let text = text.replace("\r\n", "\n").replace('\r', "\n");
    let algorithm = C14nAlgorithm::new(C14nMode::Inclusive1_0, false);
    if let Ok(theirs) = canonicalize_xml(text.as_bytes(), &algorithm) {
        assert_eq!(ours, String::from_utf8_lossy(&theirs));
    }
});
