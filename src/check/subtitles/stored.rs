//! Reads a subtitle file where it lies: in a track file of SMPTE, or loose as in Interop.

use std::collections::HashMap;
use std::io::{Read, Seek};

use super::resources::MOST_FONT_BYTES;
use super::{Resource, Resources, TextKind};
use crate::catalog::{read_all, read_digest, read_head, read_with, spellings_of_reference};
use crate::check::{FileContent, Package, PackageFile, Reach};
use crate::finding::{Amount, Finding, Rule, Severity, hash_mismatch, words};
use crate::format::document::subtitle::SubtitleDocument;
use crate::format::mxf::writing::ResourceKind;
use crate::format::mxf::{
    EssenceKind, ReadFault, TextPacket, TimedText, TrackFile, looks_like_mxf,
};
use crate::storage::Segment;
use crate::value::{AssetId, ByteSize, Standard, as_title, examples, limits};

/// The limits of RDD 52.
const MOST_TRACK_BYTES: u64 = 115 << 20;
const MOST_CAPTION_BYTES: u64 = 256 << 10;

#[derive(Default)]
pub struct StoredSubtitles<'a> {
    /// `None` if it is encrypted, or a finding says why.
    pub document: Option<SubtitleDocument>,
    pub resources: Resources,
    /// Without the file's name.
    pub faults: Vec<Finding>,
    /// Complete.
    pub failed_reads: Vec<Finding>,
    /// The loose fonts and images in which something was found.
    pub suspects: Vec<&'a PackageFile>,
}

/// A file that is absent, cut off or of another kind has a finding already, and is passed over.
pub fn read<'a>(
    file: &'a PackageFile,
    package: &'a Package,
    kind: TextKind,
) -> StoredSubtitles<'a> {
    let mut stored = StoredSubtitles::default();
    let is_broken = |it: &Finding| it.rule == Rule::MxfUnreadable || it.rule.is_failed_read();
    if !is_whole(file) || file.faults.iter().any(is_broken) {
        return stored;
    }
    let result = match &file.content {
        FileContent::Track(track)
            if track.kind == EssenceKind::TimedText && track.id == file.id =>
        {
            stored.read_track_file(&file.segments, track, kind)
        }
        FileContent::Subtitle { .. } | FileContent::Unread | FileContent::Other => {
            stored.read_loose(file, package, kind)
        }
        _ => Ok(()),
    };
    stored.failed_reads.extend(result.err().map(|fault| file.blame(fault)));
    stored
}

fn is_whole(file: &PackageFile) -> bool {
    !file.segments.is_empty() && !file.has_wrong_size
}

/// Prefixes the file's name. What is wrong in a file that has failed its hash is not its maker's
/// fault, so it gives way to that: here, or in the run that hashes the file.
pub fn blamed(
    faults: Vec<Finding>,
    file: &PackageFile,
    suspects: &[&PackageFile],
    reach: Reach,
) -> Vec<Finding> {
    if faults.iter().any(|fault| fault.severity > Severity::Note) {
        let mismatches =
            Vec::from_iter([&file].into_iter().chain(suspects).filter_map(|it| damage(it)));
        if !mismatches.is_empty() {
            return if reach >= Reach::Essence { Vec::new() } else { mismatches };
        }
    }
    faults.into_iter().map(|fault| file.blame(fault.said_of(&file.shown))).collect()
}

fn damage(file: &PackageFile) -> Option<Finding> {
    let expected = file.hash?;
    let found = read_digest(&file.segments).filter(|found| *found != expected)?;
    Some(file.blame(hash_mismatch(&file.shown, file.id, found, expected)))
}

/// Its bytes are left unread beyond the limit.
fn bytes_of(file: &PackageFile) -> Result<TextPacket, Finding> {
    let length = Segment::total_length(&file.segments);
    let bytes = (length <= limits::SUBTITLE_BYTES).then(|| read_all(&file.segments));
    Ok(TextPacket { length, bytes: bytes.transpose()? })
}

impl<'a> StoredSubtitles<'a> {
    fn check_size(&mut self, what: &str, bytes: u64, most: u64, limit: &str) {
        if bytes > most {
            let message =
                words!("has {size}{what}, and Bv2.1 allows {limit}", size = ByteSize(bytes));
            self.faults.push(Rule::SubtitleTooLarge.says(message));
        }
    }

    fn take_document(&mut self, packet: TextPacket, kind: TextKind, is_encrypted: bool) {
        if kind.is_closed() {
            self.check_size(" of XML for captions", packet.length, MOST_CAPTION_BYTES, "256 KiB");
        }
        match packet.bytes.map(SubtitleDocument::parse) {
            Some(Ok(document)) => self.document = Some(document),
            Some(Err(fault)) => self.faults.push(fault),
            None if is_encrypted => {}
            None => {
                let most = limits::SUBTITLE_BYTES >> 20;
                let message = format!("has over {most} MiB of XML, and was not looked into");
                self.faults.push(Rule::SubtitleUnchecked.says(message));
            }
        }
    }

    /// The catalog has followed the references, and has named any that leads nowhere.
    fn read_loose(
        &mut self,
        file: &PackageFile,
        package: &'a Package,
        kind: TextKind,
    ) -> Result<(), Finding> {
        if looks_like_mxf(&read_head(&file.segments)?) {
            return Ok(());
        }
        self.take_document(bytes_of(file)?, kind, false);
        let Some(document) = &self.document else { return Ok(()) };
        let mut by_name = HashMap::new();
        for own in file.resources.iter().filter_map(|id| package.files.get(id)) {
            by_name.entry(own.name.folded()).or_insert(own);
            by_name.insert(own.name.to_string(), own);
        }
        for (kind, reference) in &document.references {
            let mut paths = spellings_of_reference(&file.name, reference);
            let found = paths.find_map(|it| by_name.get(it.as_str()).or(by_name.get(&it.folded())));
            let Some(&own) = found.filter(|own| is_whole(own)) else { continue };
            match bytes_of(own) {
                Ok(TextPacket { length, bytes }) => {
                    let shown = as_title(reference);
                    let resource =
                        Resource::examine(document, *kind, shown, length, bytes.as_deref());
                    self.suspects.extend(resource.is_suspect().then_some(own));
                    self.resources.insert((*kind, reference.clone()), resource);
                }
                Err(fault) => self.failed_reads.push(own.blame(fault)),
            }
        }
        Ok(())
    }

    pub fn read_track_file(
        &mut self,
        segments: &[Segment],
        track: &TrackFile,
        kind: TextKind,
    ) -> Result<(), Finding> {
        self.check_size("", Segment::total_length(segments), MOST_TRACK_BYTES, "115 MiB");
        let result = read_with(segments, |reader| match TimedText::open(reader) {
            Ok(mut text) => self.read_packets(&mut text, track, kind),
            // Its header has been read before, so only its list of resources can be at fault.
            Err(ReadFault::Garbled(cause)) => {
                let message = format!("{cause}, and was not looked into");
                self.faults.push(Rule::SubtitleUnchecked.says(message));
                Ok(())
            }
            Err(other) => Err(other),
        })?;
        self.faults.extend(result.err().map(|cause| Rule::SubtitleInvalid.says(cause)));
        Ok(())
    }

    fn read_packets(
        &mut self,
        text: &mut TimedText<impl Read + Seek>,
        track: &TrackFile,
        kind: TextKind,
    ) -> Result<(), ReadFault> {
        self.take_document(text.document()?, kind, track.encrypted);
        self.faults.extend(check_ids(track.id, text.document_id, self.document.as_ref()));
        if self.document.take_if(|it| it.standard == Standard::Interop).is_some() {
            let message = "holds an Interop subtitle file, where a track file has SMPTE 428-7";
            self.faults.push(Rule::SubtitleInvalid.says(message));
        }
        let mut font_bytes = 0;
        while let Some((listed, TextPacket { length, bytes })) = text.next_resource()? {
            let mut is_font = listed.is_font;
            for kind in [ResourceKind::Font, ResourceKind::Image] {
                let reference = (kind, listed.id.to_string());
                if let Some(document) = &self.document
                    && document.references.contains(&reference)
                {
                    is_font = kind == ResourceKind::Font;
                    let shown = listed.id.bare();
                    let resource =
                        Resource::examine(document, kind, shown, length, bytes.as_deref());
                    self.resources.insert(reference, resource);
                }
            }
            font_bytes += if is_font { length } else { 0 };
        }
        self.check_size(" of fonts", font_bytes, MOST_FONT_BYTES, "10 MiB");
        self.faults.extend(self.check_presence());
        Ok(())
    }

    fn check_presence(&self) -> Option<Finding> {
        let references = self.document.as_ref()?.references.iter();
        let absent = references.filter(|reference| !self.resources.contains_key(reference));
        let absent = Vec::from_iter(absent.map(|(_, name)| as_title(name)));
        let which = examples(&absent);
        let count = Amount::counted(absent.len(), "file");
        let message = words!(
            "uses fonts or images that it does not hold: {which} ({missing} in all)",
            missing = count
        );
        (!absent.is_empty()).then(|| Rule::SubtitleResourceMissing.says(message))
    }
}

/// `stated` is the id that the header gives the document.
fn check_ids(
    track: AssetId,
    stated: Option<AssetId>,
    document: Option<&SubtitleDocument>,
) -> Option<Finding> {
    let own = document.and_then(|it| it.id.as_ref()?.parse::<AssetId>().ok());
    let message = match (own, stated) {
        _ if own.or(stated) == Some(track) => {
            "has the same id as its XML, and some servers then show no subtitles".into()
        }
        (Some(own), Some(stated)) if own != stated => {
            format!("gives its XML the id {}, but that has {}", stated.bare(), own.bare())
        }
        (_, None) => "gives its XML no id in its header".into(),
        _ => return None,
    };
    Some(Rule::SubtitleIdMismatch.says(message))
}
