//! RIFF, Broadcast Wave, RF64 and BW64, plain or extensible, with the track list of iXML.

use std::io::{self, Read, Seek};

use super::ByteOrder::Little;
use super::chunks::ChunkReader;
use super::{Container, SampleFormat, SampleKind, SoundFile, TrackList, unfit, unreadable};
use crate::format::document::{Node, decode_text};

const INTEGER_PCM: u64 = 1;
const FLOATING_POINT: u64 = 3;
const EXTENSIBLE: u64 = 0xfffe;
/// It names no speaker, but says that all may play.
const ALL_SPEAKERS: u32 = 1 << 31;

pub fn read(reader: &mut ChunkReader<impl Read + Seek>) -> io::Result<SoundFile> {
    let chunks = reader.all(Little, b"data")?;
    let data = chunks.iter().filter(|it| it.id == *b"data");
    let data = Vec::from_iter(data.map(|it| it.body.clone()));
    let Some(header) = reader.body_of(b"fmt ", &chunks)?.filter(|_| !data.is_empty()) else {
        return unreadable("is cut off or garbled: it lacks its fmt or data chunk");
    };
    let field = |start, length| Little.field(&header, start, length);
    let channels = field(2, 2) as usize;
    let block_bytes = field(12, 2) as usize;
    let mut encoding = field(0, 2);
    let mut speakers = 0;
    if encoding == EXTENSIBLE {
        speakers = field(20, 4) as u32;
        encoding = field(24, 4);
    }
    let kind = match encoding {
        INTEGER_PCM => SampleKind::Integer,
        FLOATING_POINT => SampleKind::Float,
        _ => return unfit(format!("is not PCM, but has the format {encoding:#x}")),
    };
    let format = SampleFormat::new(kind, field(14, 2), Little)?;
    if block_bytes != channels * format.bytes {
        return unreadable(format!(
            "is garbled: {channels} channels do not make blocks of {block_bytes} bytes"
        ));
    }
    let ixml = reader.body_of(b"iXML", &chunks)?.map(decode_text);
    Ok(SoundFile {
        container: Container::Wave,
        channels,
        sample_rate: field(4, 4) as u32,
        format,
        speakers: if speakers & ALL_SPEAKERS == 0 { speakers } else { 0 },
        track_list: ixml.map_or(TrackList::Absent, |it| track_list(&it, channels)),
        data,
    })
}

/// Only the list is parsed, as the notes around it are often not well-formed.
fn track_list(ixml: &str, channels: usize) -> TrackList {
    let Some((_, rest)) = ixml.split_once("<TRACK_LIST>") else { return TrackList::Absent };
    let list = rest.split_once("</TRACK_LIST>").map(|(list, _)| format!("<LIST>{list}</LIST>"));
    let Some(Ok((list, _))) = list.map(|list| Node::parse(list.into())) else {
        return TrackList::Unreadable;
    };
    let mut names = vec![String::new(); channels];
    for (listed_as, track) in (1..).zip(list.all_named("TRACK")) {
        let text = |name| track.child(name).map(Node::text).filter(|it| !it.is_empty());
        // CHANNEL_INDEX is the recorder's input, and not the place in the file.
        let number = text("INTERLEAVE_INDEX").map_or(Some(listed_as), |it| it.parse().ok());
        match number.and_then(|it: usize| names.get_mut(it.checked_sub(1)?)) {
            Some(name) => *name = text("NAME").or(text("FUNCTION")).unwrap_or_default(),
            None => return TrackList::Unreadable,
        }
    }
    TrackList::Names(names)
}
