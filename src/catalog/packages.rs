//! Reads the documents that a map points to, and tells each asset's kind.

use std::collections::HashSet;
use std::path::PathBuf;

use super::repair::Repairer;
use super::strays::Strays;
use super::tracks::{read_all, read_head};
use super::volume::within_document_limit;
use super::{Asset, AssetKind, VolumeSet};
use crate::finding::{Finding, Rule, Severity, words};
use crate::format::document::{
    self, Document, DocumentKind, Encoding, Glance, PackingList, Parsed, PartMark, Subtitle,
};
use crate::format::mxf;
use crate::storage::{Segment, SourceTree};
use crate::value::{AssetId, Digest, is_litter, listed};

/// A document in one file, parsed before its turn. A fault in reading it is left for that turn.
pub struct ParsedAhead {
    file: PathBuf,
    digest: Option<Digest>,
    parsed: Parsed,
}

impl ParsedAhead {
    pub fn of(mut asset: Asset) -> Option<Self> {
        let segments = asset.segments().filter(|_| presumed_kind(&asset) == AssetKind::Other)?;
        let [only] = &segments[..] else { return None };
        let parsed = parse(&mut asset, &segments).ok()??;
        Some(Self { file: only.path().to_owned(), digest: asset.digest_as_read, parsed })
    }

    pub fn part_mark(&self) -> Option<PartMark> {
        let Some(Document::PackingList(list)) = &self.parsed.document else { return None };
        list.part()
    }

    fn is_of(&self, segments: &[Segment]) -> bool {
        matches!(segments, [only] if only.path() == self.file)
    }
}

/// Gives the subtitle files, whose references are followed once all names are settled.
pub fn read(
    tree: &SourceTree,
    set: &mut VolumeSet,
    strays: &Strays,
    ahead: Option<ParsedAhead>,
    findings: &mut Vec<Finding>,
) -> Vec<(AssetId, Subtitle)> {
    let (flagged, others): (Vec<usize>, Vec<usize>) =
        (0..set.assets.len()).partition(|&at| set.assets[at].flagged);
    let repairer = Repairer::new(tree, strays);
    let mut reader = DocumentReader { set, findings, repairer, ahead, subtitles: Vec::new() };
    // Flagged ones first: their types spare us opening every other file.
    let mut failures = Vec::new();
    for at in flagged {
        if let Examined::Faulty(faults) = reader.examine(at) {
            failures.push((at, faults));
        }
    }
    for at in others {
        if let Examined::Faulty(faults) = reader.examine(at) {
            reader.excuse(at, faults);
        }
    }
    let mut all_read = true;
    for (at, faults) in failures {
        all_read &= reader.settle_flag(at, faults);
    }
    let DocumentReader { set, findings, subtitles, repairer, .. } = reader;
    set.renamed_files = repairer.renamed_files;
    set.knows_all_lists = all_read && !set.packing_lists.is_empty();
    if all_read && set.packing_lists.is_empty() && set.missing_volumes().is_empty() {
        let root = listed(set.roots().map(|root| root.display()));
        findings.push(
            Rule::PklMissing.says(words!("the map in {} names no packing list", root)).at(root),
        );
    }
    subtitles
}

enum Examined {
    Sound,
    /// It cannot be read or parsed, or it is flagged as a PKL and is none.
    Faulty(Vec<Finding>),
}

/// Parses the assets that are documents, and adds what they say to the set.
struct DocumentReader<'a> {
    set: &'a mut VolumeSet,
    findings: &'a mut Vec<Finding>,
    repairer: Repairer<'a>,
    ahead: Option<ParsedAhead>,
    subtitles: Vec<(AssetId, Subtitle)>,
}

/// The kind that a PKL's Type or, failing that, the name suggests.
fn presumed_kind(asset: &Asset) -> AssetKind {
    let media_type = asset
        .listing
        .as_ref()
        .map(|listing| listing.media_type.to_ascii_lowercase())
        .unwrap_or_default();
    let says = |words: &[&str]| words.iter().any(|word| media_type.contains(word));
    match asset.name.extension().as_str() {
        _ if says(&["asdcpkind=cpl"]) => AssetKind::Composition,
        _ if says(&["xml"]) && says(&["asdcpkind=subtitle"]) => AssetKind::Subtitle,
        "xml" => AssetKind::Other,
        "mxf" => AssetKind::TrackFile,
        "png" | "ttf" | "otf" => AssetKind::Resource,
        _ if says(&["mxf"]) => AssetKind::TrackFile,
        _ if says(&["png", "ttf", "font"]) => AssetKind::Resource,
        _ => AssetKind::Other,
    }
}

impl DocumentReader<'_> {
    /// Parses the asset if it may be a document.
    fn examine(&mut self, at: usize) -> Examined {
        let asset = &mut self.set.assets[at];
        let repairs = self.repairer.repair(asset, &self.set.volumes);
        let is_as_found = repairs.is_empty();
        self.findings.extend(repairs);
        asset.kind = presumed_kind(asset);
        let is_media = asset.kind.is_media();
        let is_ignored = is_litter(asset.name.file_name()) && asset.listing.is_none();
        let Some(segments) = asset.segments().filter(|_| !is_media && !is_ignored) else {
            return if asset.flagged { Examined::Faulty(Vec::new()) } else { Examined::Sound };
        };
        let read = match self
            .ahead
            .take_if(|ahead| asset.flagged && is_as_found && ahead.is_of(&segments))
        {
            Some(ahead) => {
                asset.digest_as_read = ahead.digest;
                Ok(Some(ahead.parsed))
            }
            None => parse(asset, &segments),
        };
        let parsed = match read {
            Ok(Some(parsed)) => parsed,
            Ok(None) => return Examined::Sound,
            Err(fault) => return Examined::Faulty(vec![asset.blame(fault)]),
        };
        let mut faults: Vec<Finding> =
            parsed.findings.into_iter().map(|it| asset.blame(it.in_file(asset.shown()))).collect();
        let Some(document) = parsed.document else { return Examined::Faulty(faults) };
        let (kind, inner_id) = match &document {
            Document::PackingList(list) => (AssetKind::PackingList, list.id),
            Document::Composition(composition) => (AssetKind::Composition, composition.id),
            Document::Subtitle(_) => (AssetKind::Subtitle, asset.id),
            _ => (asset.kind, asset.id),
        };
        asset.kind = kind;
        if inner_id != asset.id {
            let message =
                words!("{} is mapped as {}, but its own id is {inner_id}", asset.shown(), asset.id);
            self.findings.push(asset.blame(Rule::IdMismatch.says(message)));
        }
        let id = asset.id;
        let flagged = asset.flagged;
        match document {
            Document::PackingList(list) => {
                self.findings.append(&mut faults);
                self.add_list(at, PackingList { id, ..list });
                return Examined::Sound;
            }
            Document::Composition(composition) => {
                self.set.compositions.push(document::Composition { id, ..composition })
            }
            Document::Subtitle(subtitle) => self.subtitles.push((id, subtitle)),
            _ => {}
        }
        if flagged || !faults.is_empty() { Examined::Faulty(faults) } else { Examined::Sound }
    }

    /// An asset travels byte for byte, so one that we cannot parse only warns, unless it is a CPL.
    fn excuse(&mut self, at: usize, faults: Vec<Finding>) {
        let is_subtitle = self.set.assets[at].kind == AssetKind::Subtitle;
        self.findings.extend(faults.into_iter().map(|fault| match fault.rule {
            rule if rule.is_failed_read() => fault,
            Rule::CplMalformed | Rule::CplSchema => fault,
            Rule::XmlDoctype | Rule::LimitExceeded if !is_subtitle => fault,
            _ => {
                Finding { rule: Rule::DocumentUnreadable, ..fault }.with_severity(Severity::Warning)
            }
        }));
    }

    /// Decides on a flagged asset that gave no PKL. False if a PKL is thereby missing.
    fn settle_flag(&mut self, at: usize, faults: Vec<Finding>) -> bool {
        let asset = &mut self.set.assets[at];
        let message = words!("{} is flagged as a packing list, but is none", asset.shown());
        if asset.listing.is_some() {
            if asset.kind == AssetKind::Other {
                asset.kind = presumed_kind(asset);
            }
            self.findings.push(asset.blame(Rule::PklFlag.says(message)));
            self.excuse(at, faults);
            return true;
        }
        asset.kind = AssetKind::PackingList;
        if faults.is_empty() && asset.segments().is_some() {
            self.findings.push(asset.blame(Rule::PklMissing.says(message)));
        }
        self.findings.extend(faults);
        false
    }

    fn add_list(&mut self, at: usize, list: PackingList) {
        let own = &self.set.assets[at];
        let shown = own.shown();
        if !own.flagged {
            self.findings.push(
                own.blame(
                    Rule::PklFlag
                        .says(words!("{} is a packing list, but the map does not flag it", shown)),
                ),
            );
        }
        if list.standard != self.set.map.standard {
            let message =
                words!("{} is {}, but the map is {}", shown, list.standard, self.set.map.standard);
            self.findings.push(own.blame(Rule::StandardMismatch.says(message)));
        }
        let mut seen = HashSet::new();
        for entry in &list.assets {
            let Some(asset) = self.set.asset_mut(entry.id) else {
                let name = entry.original_file_name.clone().unwrap_or_else(|| "an asset".into());
                let message =
                    words!("{} lists {name} ({}), which is not in the map", shown, entry.id);
                self.findings.push(Rule::AssetUnmapped.says(message).of_asset(entry.id).at(&shown));
                continue;
            };
            let known = asset.listing.get_or_insert_with(|| entry.clone());
            known.hash = known.hash.or(entry.hash);
            if known.size != entry.size || entry.hash.is_some_and(|hash| known.hash != Some(hash)) {
                let message = words!(
                    "{} gives {} ({}) another hash or size than it was given before",
                    shown,
                    asset.name,
                    asset.id
                );
                self.findings.push(asset.blame(Rule::IdConflict.says(message)));
            } else if !seen.insert(entry.id) {
                self.findings.push(asset.blame(Rule::AssetRepeated.says(words!(
                    "{} lists {} twice",
                    shown,
                    asset.name
                ))));
            }
            if asset.kind == AssetKind::Other {
                asset.kind = presumed_kind(asset);
            }
        }
        self.set.packing_lists.push(list);
    }
}

/// `None` when the file is not XML and nothing says that it should be.
fn parse(asset: &mut Asset, segments: &[Segment]) -> Result<Option<Parsed>, Finding> {
    let head = read_head(segments)?;
    let is_playlist_type = asset.is_listed_as_xml() && asset.name.extension() == "xml";
    let is_expected = asset.flagged || asset.kind != AssetKind::Other;
    if !is_expected && !document::looks_like_xml(&head) {
        if mxf::looks_like_mxf(&head) {
            asset.kind = AssetKind::TrackFile;
            return Ok(None);
        } else if !is_playlist_type {
            return Ok(None);
        }
    }
    let length = Segment::total_length(segments);
    within_document_limit(length).map_err(|finding| finding.in_file(asset.shown()))?;
    let bytes = read_all(segments)?;
    asset.digest_as_read = Some(Digest::of(&bytes));
    let mut parsed = document::parse(bytes, Encoding::Utf8);
    if parsed.document.is_none() && !asset.flagged {
        // SMPTE gives a CPL no Type of its own, but its packages have no other XML asset.
        let is_composition = match Glance::of(&head) {
            Some(glance) => glance.kind == DocumentKind::Composition,
            None => is_playlist_type && asset.kind == AssetKind::Other,
        };
        if is_composition || asset.kind == AssetKind::Composition {
            asset.kind = AssetKind::Composition;
            for fault in parsed.findings.iter_mut().filter(|it| it.rule == Rule::XmlMalformed) {
                fault.rule = Rule::CplMalformed;
            }
        }
    }
    Ok(Some(parsed))
}
