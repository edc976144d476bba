#![allow(clippy::disallowed_methods, reason = "the inputs are made on disk")]

use std::fs;
use std::path::Path;

use xtask::sample::essence::{Frames, Wave};

use super::*;
use crate::catalog::read_all;
use crate::storage::{Caching, Disk, Segment, SourceTree};
use crate::transfer::{Control, CopyOptions, Engine};
use crate::value::{FrameRate, Language};

/// The picture file and the sound file of a second of film in `folder`.
fn track_files(folder: &Path) -> [Segment; 2] {
    let (frames, mix) = (folder.join("frames"), folder.join("mix.wav"));
    Frames::FLAT.write(&frames, 24).unwrap();
    fs::write(&mix, Wave::new(2, 24).to_bytes()).unwrap();
    let (control, rate, tree) = (Control::default(), FrameRate::default(), SourceTree::new(&Disk));
    let (engine, findings) =
        (Engine::new(&Disk, &control, CopyOptions::default()), &mut Vec::new());
    let picture = Picture::read(&[&frames], rate, &tree, &engine, findings).unwrap();
    let request = SoundRequest { paths: vec![mix], ..SoundRequest::default() };
    let sound = Sound::read(&request, rate, Some(24), &tree, findings).unwrap();
    [picture.reel(&(0..24)), sound.reel(&(0..24), &Language::undetermined())]
        .map(|it| it.anonymous(rate))
}

#[test]
fn any_stretch_of_a_track_file_reads_as_it_does_in_the_whole() {
    let folder = tempfile::tempdir().unwrap();
    for file in track_files(folder.path()) {
        let whole = read_all(std::slice::from_ref(&file)).unwrap();
        assert_eq!(whole.len() as u64, file.length);
        let (mut reader, mut buffer) = (file.source.open(Caching::Bypassed).unwrap(), [0; 5_000]);
        for offset in (0..=whole.len()).rev().step_by(997) {
            let count = reader.read_at(&mut buffer, offset as u64).unwrap();
            assert_eq!(buffer[..count], whole[offset..whole.len().min(offset + buffer.len())]);
        }
    }
}

#[test]
fn an_input_that_changes_after_its_check_fails_under_its_own_name() {
    let frame = Frames::FLAT.frame(19);
    let [longer, spoilt] = [[&frame[..], b"more"].concat(), vec![0; frame.len()]];
    for (name, bytes, rule) in [
        ("frames/film_000020.j2c", Some(&frame[..500]), "source-changed"),
        ("frames/film_000020.j2c", Some(&longer), "source-changed"),
        ("frames/film_000020.j2c", Some(&spoilt), "frame-damaged"),
        ("frames/film_000020.j2c", None, "io-error"),
        ("mix.wav", Some(&frame), "source-changed"),
    ] {
        let folder = tempfile::tempdir().unwrap();
        let (files, changed) = (
            track_files(folder.path()),
            name.parse::<crate::value::RelPath>().unwrap().under(folder.path()),
        );
        bytes
            .map_or_else(|| fs::remove_file(&changed), |bytes| fs::write(&changed, bytes))
            .unwrap();
        let fault = read_all(&files).unwrap_err();
        assert_eq!((fault.rule(), fault.path()), (rule, changed.to_str()));
    }
}
