//! Ways into the parsers for the targets in fuzz/. They exist only under `cargo fuzz`.

use std::io::Cursor;

use crate::check::{self, Purpose, SignedDocument};
use crate::format::certificate::{Chain, Name, pem};
use crate::format::document::{self, Document, Encoding};
use crate::format::{mxf, zip};
use crate::{plan, profile};

/// A map that reads must read the same once it is written.
pub fn document(bytes: &[u8]) {
    document::checksums::parse(bytes.to_vec());
    document::Glance::of(bytes);
    if let Some(Document::Map(map)) = document::parse(bytes.to_vec(), Encoding::Utf8).document {
        let rules = profile::Rules::default();
        for chunk in map.assets.iter().flat_map(|asset| &asset.chunks) {
            if let Ok(read) = rules.paths.read(&chunk.path) {
                assert!(
                    read.path
                        .under("/root".as_ref())
                        .components()
                        .all(|part| part != std::path::Component::ParentDir)
                );
            }
        }
        let again = document::parse(map.to_bytes(Encoding::Utf8), Encoding::Utf8).document;
        assert!(
            map.assets.is_empty()
                || matches!(again, Some(Document::Map(again)) if again.assets == map.assets)
        );
    }
}

/// Judges the signature of a PKL, a CPL or a KDM.
pub fn signature(bytes: &[u8]) {
    let parsed = document::parse(bytes.to_vec(), Encoding::Utf8).document;
    let signed = match &parsed {
        Some(Document::PackingList(list)) => SignedDocument::of_list(list, ""),
        Some(Document::Composition(composition)) => SignedDocument::of_composition(composition, ""),
        Some(Document::Kdm(kdm)) => {
            let _ = [&kdm.not_before, &kdm.not_after]
                .map(|it| it.as_ref().map(|it| it.in_both_zones()));
            SignedDocument::of_kdm(kdm, "")
        }
        _ => return,
    };
    let has_error = signed.findings().iter().any(|finding| finding.is_error());
    assert!(!has_error || signed.summary(&[]).signer.is_none());
}

/// PEM, DER and names. A name must read the same once it is written.
pub fn certificate(bytes: &[u8]) {
    Name::from_text(&String::from_utf8_lossy(bytes)).short();
    let Ok(file) = pem::parse(bytes.to_vec()) else { return };
    for chain in Chain::all_among(&file.certificates) {
        check::chain_departures(&chain, Purpose::Content(crate::value::Standard::Smpte));
        assert!(chain.is_vouched_for_by(&file.certificates));
        let name = &chain.leaf().issuer;
        assert!(Name::from_text(&name.to_string()).agrees_with(name));
    }
}

/// The canonical form of the whole text, to be held against another library's.
pub fn canonical(text: &str) -> Option<String> {
    document::canonical_form(text)
}

pub fn track_file(bytes: &[u8]) {
    for depth in [mxf::Depth::Head, mxf::Depth::HeadAndTail, mxf::Depth::Deep] {
        let reading = mxf::read(Cursor::new(bytes), depth).expect("memory cannot fail");
        assert!(reading.track.is_some() || !reading.findings.is_empty());
    }
}

pub fn settings(bytes: &[u8]) {
    let _ = profile::Profile::from_bytes(bytes.to_vec());
    let _ = plan::SavedPlan::parse(bytes.to_vec());
    let text = String::from_utf8_lossy(bytes);
    let _ = text.parse().map(plan::VolumeSpec::drive);
    let _ = (text.parse::<plan::RunningTime>(), crate::Timestamp::as_typed(&text));
}

/// No entry gives more bytes than it states, or has a path that leaves its archive.
pub fn archive(bytes: &[u8]) {
    let Ok(entries) = zip::read_directory(Cursor::new(bytes)) else { return };
    let mut buffer = vec![0; 1 << 16];
    for entry in entries.iter().take(16) {
        assert!(entry.path.segments().all(|segment| segment != ".."));
        let Ok(mut reader) = zip::EntryReader::new(Cursor::new(bytes), entry) else { continue };
        for offset in [0, 1 << 16, 100, 1 << 18] {
            let count = reader.read_at(&mut buffer, offset).unwrap_or(0);
            assert!(count as u64 <= entry.length.saturating_sub(offset));
        }
    }
}
