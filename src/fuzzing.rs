//! Ways into the parsers for the targets in fuzz/. They exist only under `cargo fuzz`.

use std::io::Cursor;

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
    let _ = (text.parse::<plan::RunningTime>(), text.parse::<crate::Timestamp>());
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
