//! Inspecting: says what a track file, a document, a DCP or a volume is. Nothing is hashed.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use serde::Serialize;

use crate::catalog::{
    Asset, AssetKind, Links, Presence, Reader, VolumeSet, entries, examine, read_document,
    read_head, read_track,
};
use crate::check::{self, Fate, Package};
use crate::document::{self, Composition, Document};
use crate::finding::{Finding, Rule, Severity, Waiver};
use crate::mxf::{self, Depth, Reading, TrackFile};
use crate::profile::Rules;
use crate::transfer::{Segment, work_folder};
use crate::value::{
    AssetId, ByteSize, RelPath, Standard, UserText, VolumeIndex, counted, is_litter, total,
};

#[derive(Default, Serialize)]
pub struct Inspection {
    #[serde(skip)]
    pub findings: Vec<Finding>,
    pub track_files: Vec<TrackFacts>,
    pub documents: Vec<DocumentFacts>,
    pub sets: Vec<SetFacts>,
}

#[derive(Serialize)]
pub struct TrackFacts {
    pub path: String,
    pub size: u64,
    pub imf: bool,
    #[serde(flatten)]
    pub track: TrackFile,
}

#[derive(Serialize)]
pub struct DocumentFacts {
    pub path: String,
    pub kind: &'static str,
    pub standard: Standard,
    pub imf: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub id: Option<AssetId>,
    pub summary: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub composition: Option<CompositionFacts>,
}

#[derive(Serialize)]
pub struct SetFacts {
    pub id: AssetId,
    pub title: String,
    pub standard: Standard,
    pub imf: bool,
    pub roots: Vec<String>,
    pub volume_count: VolumeIndex,
    pub missing_volumes: Vec<VolumeIndex>,
    pub size: u64,
    pub packing_lists: Vec<AssetId>,
    pub compositions: Vec<CompositionFacts>,
    pub assets: Vec<AssetFacts>,
}

#[derive(Serialize)]
pub struct CompositionFacts {
    pub id: AssetId,
    pub title: String,
    pub content_kind: String,
    pub imf: bool,
    /// `OV` or `VF`. Unknown for a loose CPL.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub package: Option<&'static str>,
    pub reels: usize,
    pub running_seconds: f64,
    pub encrypted: bool,
}

#[derive(Serialize)]
pub struct AssetFacts {
    pub id: AssetId,
    pub kind: AssetKind,
    pub name: RelPath,
    pub size: Option<u64>,
    pub volumes: Vec<VolumeIndex>,
    /// Whether all of it is on the volumes given.
    pub present: bool,
}

pub fn inspect(paths: &[PathBuf], rules: &Rules, depth: Depth) -> Inspection {
    let mut inspection = Inspection::default();
    let (mut folders, mut loose) = (Vec::new(), HashSet::new());
    for path in paths {
        let mut files = vec![path.clone()];
        if path.is_dir() {
            files = loose_files(path, rules).unwrap_or_default();
            folders.push(path.clone());
            if !files.is_empty() {
                loose.extend(files.iter().chain([path]).map(|it| it.display().to_string()));
            }
        }
        for file in files {
            let result = inspection.add_file(&file, rules, depth);
            inspection.findings.extend(result.err());
        }
    }
    if !folders.is_empty() {
        let mut findings = inspection.add_sets(&folders, rules, depth);
        // Loose files have been shown one by one, and need no map for that.
        findings.retain(|finding| {
            !matches!(finding.rule, Rule::MapMissing | Rule::KdmApart | Rule::FileStray)
                || finding.path().is_none_or(|path| !loose.contains(path))
        });
        inspection.findings.extend(findings);
    }
    inspection
}

/// Looking at a DCP that is flawed or lacks its essence, or at volumes of several sets, is what
/// `inspect` is for. It fails where it cannot tell which file is which.
fn weigh(finding: Finding) -> Finding {
    match finding.rule {
        Rule::FileMissing | Rule::SetMixed | Rule::FileRenamed | Rule::LineEndsChanged => {
            finding.at_most(Severity::Warning)
        }
        Rule::CplMalformed
        | Rule::CplAssetUnlisted
        | Rule::CplTrackMismatch
        | Rule::HashMismatch
        | Rule::MxfUnreadable
        | Rule::NotATrackFile => finding.waived(Waiver::NotDelivering),
        _ => finding,
    }
}

/// The track files and documents of a folder that has no map.
fn loose_files(folder: &Path, rules: &Rules) -> Result<Vec<PathBuf>, Finding> {
    let all = entries(folder)?;
    let has_map = all.iter().any(|entry| rules.is_map_name(&entry.name))
        || work_folder::journal().under(folder).exists();
    let is_loose = |name: &str| {
        !has_map
            && !is_litter(name)
            && ["mxf", "xml"].contains(&RelPath::named(name).extension().as_str())
    };
    Ok(all.into_iter().filter(|entry| is_loose(&entry.name)).map(|entry| entry.path).collect())
}

/// A file, and if it is `NAME.001`, the chunks that follow it.
fn with_later_chunks(file: &Path) -> Result<Vec<Segment>, Finding> {
    let later = (2..)
        .map(|number| file.with_extension(format!("{number:03}")))
        .take_while(|next| file.extension().is_some_and(|it| it == "001") && next.exists());
    let segment = |file: PathBuf| match examine(&file)? {
        metadata if metadata.is_file() => {
            Ok(Segment::whole(file.clone(), metadata.len(), file.into()))
        }
        _ => Err(Rule::FileSpecial
            .says(format!("{} is not a regular file", file.display()))
            .at(file.display())),
    };
    [file.to_owned()].into_iter().chain(later).map(segment).collect()
}

impl Inspection {
    fn add_sets(&mut self, folders: &[PathBuf], rules: &Rules, depth: Depth) -> Vec<Finding> {
        let mut findings = Vec::new();
        let (sets, strays) = Reader { rules, links: Links::Follow }.open(folders, &mut findings);
        let leftovers = check::leftovers(&strays, &sets, Fate::NotChecked, &mut findings);
        findings.extend(leftovers.into_iter().map(|finding| finding.at_most(Severity::Warning)));
        let packages = Package::of_sets(&sets, depth);
        findings.extend(check::all(&packages).findings);
        for (set, package) in sets.iter().zip(&packages) {
            for asset in &set.assets {
                let Some(track) = package.files.get(&asset.id).and_then(|file| file.track()) else {
                    continue;
                };
                self.track_files.push(TrackFacts {
                    path: asset.shown(),
                    size: asset.size().unwrap_or(0),
                    imf: package.is_of_imf(asset.id),
                    track: track.clone(),
                });
            }
            self.sets.push(SetFacts::of(set, package));
        }
        findings.into_iter().map(weigh).collect()
    }

    fn add_file(&mut self, file: &Path, rules: &Rules, depth: Depth) -> Result<(), Finding> {
        let (segments, path) = (with_later_chunks(file)?, file.display().to_string());
        let size = total(segments.iter().map(|segment| segment.length));
        let name = RelPath::named(&file.file_name().unwrap_or_default().to_string_lossy());
        let head = read_head(&segments)?;
        let is_document = document::looks_like_xml(&head)
            || (!mxf::looks_like_mxf(&head)
                && (name.extension() == "xml" || rules.is_map_name(name.as_str())));
        if is_document {
            let (parsed, _) = read_document(file, size, rules.encoding)?;
            self.findings.extend(parsed.findings);
            self.documents.extend(
                parsed.document.map(|document| DocumentFacts::of(path, &document)).transpose()?,
            );
        } else {
            let reading = read_track(&segments, &path, depth)?;
            let track = reading.track.clone().filter(|_| reading.is_track_file());
            self.track_files.extend(track.map(|track| TrackFacts {
                path,
                size,
                imf: false,
                track,
            }));
            self.findings.extend(reading.findings.into_iter().map(Reading::raised));
        }
        Ok(())
    }
}

impl DocumentFacts {
    fn of(path: String, document: &Document) -> Result<Self, Finding> {
        let annotated = |text: &Option<UserText>| {
            text.as_ref().map(|it| format!(": {}", it.text().trim())).unwrap_or_default()
        };
        let (kind, standard, id, summary) = match document {
            Document::Map(map) => {
                let (assets, volumes) = (
                    counted(map.assets.len(), "asset"),
                    counted(map.volume_count.position() + 1, "volume"),
                );
                (
                    "asset-map",
                    map.standard,
                    Some(map.id),
                    format!("{assets} on {volumes}{}", annotated(&map.annotation)),
                )
            }
            Document::Index(index) => {
                ("volume-index", index.standard, None, format!("volume {}", index.index))
            }
            Document::PackingList(list) => {
                let size = ByteSize(total(list.assets.iter().map(|entry| entry.size)));
                let signed = if list.signed { "signed" } else { "unsigned" };
                (
                    "packing-list",
                    list.standard,
                    Some(list.id),
                    format!(
                        "{}, {size}, {signed}{}",
                        counted(list.assets.len(), "asset"),
                        annotated(&list.annotation)
                    ),
                )
            }
            Document::Composition(composition) => (
                "composition",
                composition.standard,
                Some(composition.id),
                composition.title.clone(),
            ),
            Document::Subtitle(subtitle) => (
                "subtitle",
                Standard::Interop,
                subtitle.id,
                format!("{} (fonts and images)", counted(subtitle.resources.len(), "resource")),
            ),
            Document::Kdm(kdm) => {
                ("kdm", kdm.standard, kdm.id, format!("the keys to {}", kdm.title))
            }
            Document::Other(_) => {
                return Err(Rule::SchemaInvalid
                    .says(format!("is {}, which is no document of a DCP", document.kind()))
                    .in_file(path));
            }
        };
        let composition = if let Document::Composition(composition) = document {
            Some(CompositionFacts::of(composition, None))
        } else {
            None
        };
        let imf = match document {
            Document::PackingList(list) => list.is_imf,
            Document::Composition(composition) => composition.is_imf,
            _ => false,
        };
        Ok(Self { path, kind, standard, imf, id, summary, composition })
    }
}

impl CompositionFacts {
    fn of(composition: &Composition, package: Option<&'static str>) -> Self {
        Self {
            id: composition.id,
            title: composition.title.clone(),
            content_kind: composition.content_kind.clone(),
            imf: composition.is_imf,
            package,
            reels: composition.reels.len(),
            running_seconds: composition.running_seconds(),
            encrypted: composition.is_encrypted(),
        }
    }
}

impl SetFacts {
    fn of(set: &VolumeSet, package: &Package) -> Self {
        let composition = |composition: &Composition| {
            let own_lists = || {
                set.packing_lists
                    .iter()
                    .filter(|list| set.compositions_of(list).any(|it| it.id == composition.id))
            };
            let is_own =
                |id: AssetId| own_lists().flat_map(|list| &list.assets).any(|entry| entry.id == id);
            CompositionFacts::of(
                composition,
                Some(if composition.assets().all(|used| is_own(used.id)) { "OV" } else { "VF" }),
            )
        };
        let asset = |asset: &Asset| {
            let mut volumes: Vec<VolumeIndex> =
                asset.chunks.iter().map(|chunk| chunk.volume).collect();
            volumes.dedup();
            let present =
                asset.chunks.iter().all(|chunk| matches!(chunk.presence, Presence::Found(_)));
            AssetFacts {
                id: asset.id,
                kind: asset.kind,
                name: asset.name.clone(),
                size: asset.size(),
                volumes,
                present,
            }
        };
        Self {
            id: set.map.id,
            title: set.title(),
            standard: set.standard(),
            imf: set.packing_lists.iter().any(|list| package.is_of_imf(list.id)),
            roots: set.roots().map(|root| root.display().to_string()).collect(),
            volume_count: set.map.volume_count,
            missing_volumes: set.missing_volumes(),
            size: total(set.assets.iter().filter_map(Asset::size)),
            packing_lists: set
                .assets
                .iter()
                .filter(|asset| asset.kind == AssetKind::PackingList)
                .map(|asset| asset.id)
                .collect(),
            compositions: set.compositions.iter().map(composition).collect(),
            assets: set.assets.iter().map(asset).collect(),
        }
    }
}
