//! Ways into the parsers for the targets in fuzz/. They exist only under `cargo fuzz`.

use std::io::Cursor;

use crate::check::{self, Purpose, SignedDocument};
use crate::essence::frame_names;
use crate::format::certificate::{Chain, Name, Trust, pem};
use crate::format::channels::ChannelLayout;
use crate::format::document::new_playlist::OriginalPlaylist;
use crate::format::document::subtitle_reel::SubtitleReel;
use crate::format::document::{self, Document, Encoding, Node};
use crate::format::drive::ext::{BlockMap, ExtFileSystem};
use crate::format::drive::{Content, Survey};
use crate::format::mxf::writing::{Descriptor, NewTrack, Part};
use crate::format::sound_file::SoundFile;
use crate::format::{codestream, mxf, zip};
use crate::scan::{ScanRequest, SoundStretch, TrackScan, TrackScanner};
use crate::storage::{Entry, FileKind};
use crate::value::{AssetId, FrameRate, Timestamp};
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
        assert!(chain.trust(&file.certificates) != Trust::Stranger);
        let name = &chain.leaf().issuer;
        assert!(Name::from_text(&name.to_string()).agrees_with(name));
    }
}

/// The canonical form of the whole text, to be held against another library's.
pub fn canonical(text: &str) -> Option<String> {
    document::canonical_form(text)
}

pub fn track_file(bytes: &[u8]) {
    if let Ok((track, mxf::cutting::TrackBody::EditUnits(units))) =
        mxf::cutting::read(Cursor::new(bytes))
    {
        let descriptor = &Descriptor::Copied(units.descriptor);
        let id = AssetId::NIL;
        let date = &Timestamp::epoch();
        let rate = FrameRate::default();
        let piece = NewTrack { id, date, creator: "", rate, duration: track.duration, descriptor };
        assert!(piece.around(&units.starts).iter().all(|end| !end.is_empty()));
    }
    for depth in [mxf::Depth::Head, mxf::Depth::HeadAndTail, mxf::Depth::Deep] {
        let reading = mxf::read(Cursor::new(bytes), depth).expect("memory cannot fail");
        assert!(reading.track.is_some() || !reading.findings.is_empty());
    }
}

/// A frame that passes must come out as a track file that our reader finds nothing wrong with.
pub fn codestream(bytes: &[u8]) {
    let Ok(frame) = codestream::read(Cursor::new(bytes), bytes.len() as u64) else { return };
    let descriptor = &Descriptor::Picture { coding: frame.coding, is_stereoscopic: false };
    let id = AssetId::NIL;
    let date = &Timestamp::epoch();
    let rate = FrameRate::default();
    let wrapping = NewTrack { id, date, creator: "", rate, duration: 1, descriptor }
        .wrapping(&[bytes.len() as u64]);
    let mut file = Vec::new();
    while let Some((_, part)) = wrapping.part_at(file.len() as u64) {
        match part {
            Part::Wrapping(wrapping) => file.extend(&*wrapping),
            Part::Essence(_) => file.extend(bytes),
        }
    }
    assert_eq!(
        mxf::read(Cursor::new(file), mxf::Depth::Deep).expect("memory cannot fail").findings,
        []
    );
}

/// However a track file is cut into blocks, its scan finds the same.
pub fn scan(bytes: &[u8]) {
    let _ = codestream::follow(bytes);
    let reading = mxf::read(Cursor::new(bytes), mxf::Depth::Head).expect("memory cannot fail");
    let Some(track) = reading.track else { return };
    let outline = mxf::Outline::read(Cursor::new(bytes), &track, mxf::Depth::HeadAndTail);
    if let Ok(outline) = outline {
        check::track_faults::of_scan(&track, &[], &TrackScan::of_outline(&outline, &track));
    }
    let layout = ChannelLayout::of_configuration("51/L,R,C,LFE,Ls,Rs");
    let stretches = vec![SoundStretch { edit_units: 0..track.duration, layout }];
    let request = ScanRequest { stretches, ..ScanRequest::default() };
    let faults_in_blocks_of = |size: usize| {
        let mut scanner = TrackScanner::new(&track, bytes.len() as u64, &request);
        for (number, block) in bytes.chunks(size).enumerate() {
            scanner.feed((number * size) as u64, block);
        }
        let scan = scanner.take_scan().expect("all of it has passed");
        check::track_faults::of_scan(&track, &[], &scan)
    };
    assert_eq!(faults_in_blocks_of(61), faults_in_blocks_of(bytes.len()));
}

/// No header makes the decoder take much memory or time.
pub fn thumbnail(bytes: &[u8]) {
    if let Some(thumbnail) = crate::scan::thumbnail::decode(bytes) {
        assert!(thumbnail.jpeg.len() < 1 << 20);
    }
}

/// No sample of a WAV or AIFF file lies outside it, and each can be converted or refused.
pub fn wave(bytes: &[u8]) {
    let Ok(sound) = SoundFile::read(Cursor::new(bytes), bytes.len() as u64) else { return };
    let stretches = sound.bytes_of(&(0..u64::MAX));
    let samples = stretches.iter().map(|it| &bytes[it.start as usize..it.end as usize]);
    let samples = Vec::from_iter(samples).concat();
    assert_eq!(samples.len() as u64, sound.samples() * sound.block_bytes() as u64);
    for sample in samples.chunks(sound.format.bytes) {
        assert!(sound.format.convert(sample).is_ok() || sound.format.is_rounded());
    }
}

/// SRT, Interop and SMPTE alike come out in a form that keeps to the schema, and stays as it is when
/// it is cleaned again.
pub fn clean_subtitles(bytes: &[u8]) {
    let rate = FrameRate::default();
    let clean = |bytes: Vec<u8>| {
        let read = SubtitleReel::read(bytes, rate, 2_000_000, None, &mut Vec::new()).ok()?;
        let mut remarks = Vec::new();
        let mut cleaned = read.cleaned(Some(AssetId::NIL), &mut remarks);
        let ids = cleaned.references().into_iter().map(|(_, it)| (it, AssetId::NIL)).collect();
        cleaned.name_resources(&ids);
        Some((cleaned.cut(1, &(0..2_000_000), "Title").xml, remarks))
    };
    let Some((xml, _)) = clean(bytes.to_vec()) else { return };
    let document = document::subtitle::SubtitleDocument::parse(xml.clone()).expect("it is ours");
    assert_eq!(document.schema_faults.first, []);
    let (_, remarks) = clean(xml).expect("it is ours");
    assert!(remarks.iter().all(|it| it.severity == crate::finding::Severity::Note));
}

/// The bytes as a font that is cut down. Only a panic that `cut_down` does not catch is a fault.
pub fn font_subset(bytes: &[u8]) {
    std::panic::set_hook(Box::new(|_| {}));
    let _ = crate::format::font::cut_down(bytes, &" Aaü—".chars().collect());
}

/// Each reel of subtitles that pass must pass too, and come out the same when it is written again.
/// So must what a version file takes from a CPL.
pub fn subtitles(bytes: &[u8]) {
    let rate = FrameRate::default();
    let findings = &mut Vec::new();
    if let Ok(film) = SubtitleReel::read(bytes.to_vec(), rate, 240, None, findings)
        && !film.is_foreign()
    {
        for (number, frames) in [(1, 0..100), (2, 100..240)] {
            let xml = film.cut(number, &frames, "Title").xml;
            assert_eq!(SubtitleReel::read(xml.clone(), rate, 140, None, findings).err(), None);
            assert_eq!(Node::parse(xml.clone()).map(|(root, _)| root.to_document()), Ok(xml));
        }
    }
    if let Some(Document::Composition(it)) =
        document::parse(bytes.to_vec(), Encoding::Utf8).document
    {
        assert!(OriginalPlaylist::read(&it).is_ok());
    }
}

/// The bytes as a track file of subtitles, as their XML, as a font and as an image.
pub fn timed_text(bytes: &[u8]) {
    use crate::check::subtitles::{Resources, Slot, TextKind, check_document};
    use crate::format::document::subtitle::SubtitleDocument;
    use crate::format::{font::Font, image};

    let mut xml = bytes.to_vec();
    if let Ok(mut text) = mxf::TimedText::open(Cursor::new(bytes)) {
        xml = text.document().ok().and_then(|packet| packet.bytes).unwrap_or_default();
        while let Ok(Some((_, packet))) = text.next_resource() {
            assert!(packet.bytes.is_none_or(|it| it.len() < bytes.len()));
        }
    }
    if let Ok(document) = SubtitleDocument::parse(xml) {
        let picture = crate::value::PictureSize { width: 1998, height: 1080 };
        let slot = Slot::whole_film(FrameRate::default().as_rate(), 240, picture);
        for kind in [TextKind::Subtitle, TextKind::ClosedCaption] {
            // Each kind of fault is said once, however many subtitles have it.
            assert!(check_document(&document, &Resources::new(), kind, Some(&slot)).len() < 50);
        }
    }
    if let Ok(font) = Font::parse(bytes) {
        assert!((' '..='\u{3ff}').filter(|&it| font.can_draw(it)).count() > 0);
    }
    let _ = image::check(bytes);
}

/// Each line is a name in a folder. No frame is taken twice.
pub fn frame_names(bytes: &[u8]) {
    let text = String::from_utf8_lossy(bytes);
    let entry = |name: &str| Entry { name: name.into(), path: name.into(), kind: FileKind::File };
    let mut findings = Vec::new();
    match frame_names::sequence("".as_ref(), text.lines().map(entry).collect(), &mut findings) {
        Some(frames) => assert!(frames.paths.array_windows().all(|[one, next]| one != next)),
        None => assert!(findings.iter().any(|finding| finding.is_error())),
    }
}

pub fn settings(bytes: &[u8]) {
    let _ = profile::Profile::from_bytes(bytes.to_vec());
    let _ = plan::SavedPlan::parse(bytes.to_vec());
    let text = String::from_utf8_lossy(bytes);
    let _ = text.parse().map(plan::VolumeSpec::drive);
    let _ = (text.parse::<plan::parts::Division>(), text.parse::<document::PartMark>());
    let _ = (text.parse::<plan::RunningTime>(), Timestamp::as_typed(&text));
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

/// A drive is read through, however it is damaged. The bytes are its start, and zeros follow.
pub fn drive(bytes: &[u8]) {
    let mut padded = bytes.to_vec();
    padded.resize(bytes.len().max(1 << 20), 0);
    let drive = &mut &padded[..];
    let length = padded.len() as u64;
    let survey = Survey::read(drive, length, None).expect("memory cannot fail");
    let _ = survey.to_string();
    for partition in survey.partitions.into_iter().take(4) {
        let Content::Ext(superblock) = partition.content else { continue };
        let room = partition.bytes.start..partition.bytes.end.min(length);
        let Ok(system) = ExtFileSystem::open(drive, superblock, &room) else { continue };
        for number in 0..32 {
            let Ok(inode) = system.inode(drive, number) else { continue };
            let _ = (system.list(drive, &inode, 100), system.link_target(drive, &inode));
            let mut map = BlockMap::default();
            let mut offset = 0;
            while let Ok(run) = map.run_at(&system, &inode, drive, offset)
                && offset < inode.length
            {
                assert!(
                    run.length > 0 && run.offset.is_none_or(|start| start + run.length <= room.end)
                );
                offset = offset.saturating_add(run.length);
            }
        }
    }
}
