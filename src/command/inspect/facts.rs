//! What `inspect` tells of each kind of thing, in the form of its JSON.

use std::collections::{BTreeMap, BTreeSet};

use serde::Serialize;

use crate::catalog::{Asset, AssetKind, VolumeSet};
use crate::check::{CompositionSummary, Package, SignatureSummary};
use crate::finding::{Finding, Rule};
use crate::format::document::{Composition, Document, Kdm};
use crate::format::mxf::TrackFile;
use crate::value::{
    AssetId, ByteSize, RelPath, Standard, Timestamp, UserText, VolumeIndex, counted, total,
};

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
    #[serde(skip_serializing_if = "Option::is_none")]
    pub kdm: Option<KdmFacts>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub signature: Option<SignatureSummary>,
}

#[derive(Serialize)]
pub struct KdmFacts {
    pub title: String,
    /// The id of the CPL that it opens.
    pub composition: Option<AssetId>,
    pub recipient: Option<String>,
    pub recipient_subject: Option<String>,
    pub not_before: Option<Timestamp>,
    pub not_after: Option<Timestamp>,
    pub not_before_utc: Option<Timestamp>,
    pub not_after_utc: Option<Timestamp>,
    pub key_ids: Vec<AssetId>,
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
    /// Those that are here.
    pub volumes: Vec<VolumeFacts>,
    /// If it is one of a title in parts.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub part: Option<PartFacts>,
    pub packing_lists: Vec<AssetId>,
    pub compositions: Vec<CompositionFacts>,
    pub signatures: Vec<SignatureSummary>,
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
    /// The rules for which it may not play. Unknown for a loose CPL.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub risks: Option<BTreeSet<&'static str>>,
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

impl DocumentFacts {
    pub(super) fn of(
        path: String,
        document: &Document,
        signature: Option<SignatureSummary>,
    ) -> Result<Self, Finding> {
        let annotated = |text: &Option<UserText>| {
            text.as_ref().map(|it| format!(": {}", it.text().trim())).unwrap_or_default()
        };
        let facts = |kind, standard, id, summary| Self {
            path: path.clone(),
            kind,
            standard,
            imf: false,
            id,
            summary,
            composition: None,
            kdm: None,
            signature,
        };
        Ok(match document {
            Document::Map(map) => {
                let assets = counted(map.assets.len(), "asset");
                let volumes = counted(map.volume_count.position() + 1, "volume");
                let summary = format!("{assets} on {volumes}{}", annotated(&map.annotation));
                facts("asset-map", map.standard, Some(map.id), summary)
            }
            Document::Index(index) => {
                facts("volume-index", index.standard, None, format!("volume {}", index.index))
            }
            Document::PackingList(list) => {
                let assets = counted(list.assets.len(), "asset");
                let size = ByteSize(total(list.assets.iter().map(|entry| entry.size)));
                let signed = if list.signature.is_present() { "signed" } else { "unsigned" };
                let summary = format!("{assets}, {size}, {signed}{}", annotated(&list.annotation));
                let plain = facts("packing-list", list.standard, Some(list.id), summary);
                Self { imf: list.is_imf, ..plain }
            }
            Document::Composition(own) => Self {
                imf: own.is_imf,
                composition: Some(CompositionFacts::of(own, None)),
                ..facts("composition", own.standard, Some(own.id), own.title.clone())
            },
            Document::Subtitle(subtitle) => {
                let resources = counted(subtitle.resources.len(), "resource");
                let summary = format!("{resources} (fonts and images)");
                facts("subtitle", Standard::Interop, subtitle.id, summary)
            }
            Document::Kdm(kdm) => Self {
                kdm: Some(KdmFacts::of(kdm)),
                ..facts("kdm", kdm.standard, kdm.id, format!("the keys to {}", kdm.title))
            },
            Document::Other(_) => {
                let message = format!("is {}, which is no document of a DCP", document.kind());
                return Err(Rule::SchemaInvalid.says(message).in_file(&path));
            }
        })
    }
}

impl KdmFacts {
    fn of(kdm: &Kdm) -> Self {
        Self {
            title: kdm.title.clone(),
            composition: kdm.composition,
            recipient: kdm.recipient.as_ref().map(|name| name.short()),
            recipient_subject: kdm.recipient.as_ref().map(ToString::to_string),
            not_before: kdm.not_before.clone(),
            not_after: kdm.not_after.clone(),
            not_before_utc: kdm.not_before.as_ref().map(Timestamp::to_utc),
            not_after_utc: kdm.not_after.as_ref().map(Timestamp::to_utc),
            key_ids: kdm.key_ids.iter().copied().collect(),
        }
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
            risks: None,
        }
    }
}

#[derive(Serialize)]
pub struct VolumeFacts {
    pub index: VolumeIndex,
    pub file_count: usize,
    pub size: u64,
}

#[derive(Serialize)]
pub struct PartFacts {
    pub title: String,
    pub part: VolumeIndex,
    pub of: VolumeIndex,
    pub set: AssetId,
}

impl VolumeFacts {
    fn all_of(set: &VolumeSet) -> Vec<Self> {
        let empty = |&index| (index, Self { index, file_count: 0, size: 0 });
        let mut volumes: BTreeMap<_, _> = set.volumes.keys().map(empty).collect();
        for chunk in set.travelling_assets().flat_map(|asset| &asset.chunks) {
            if let Some(volume) = volumes.get_mut(&chunk.volume) {
                volume.file_count += 1;
                volume.size = volume.size.saturating_add(chunk.size().unwrap_or(0));
            }
        }
        volumes.into_values().collect()
    }
}

impl SetFacts {
    pub(super) fn of(
        set: &VolumeSet,
        package: &Package,
        signatures: Vec<SignatureSummary>,
        summaries: &[CompositionSummary],
    ) -> Self {
        let composition = |composition: &Composition| {
            let own_lists = Vec::from_iter(package.lists_with(composition.id));
            let is_own = |id: AssetId| own_lists.iter().any(|list| list.assets.contains(&id));
            let kind = if composition.assets().all(|used| is_own(used.id)) { "OV" } else { "VF" };
            let summary = summaries.iter().find(|summary| summary.id == composition.id);
            let risks = summary.map(|summary| summary.risks.clone());
            CompositionFacts { risks, ..CompositionFacts::of(composition, Some(kind)) }
        };
        let asset = |asset: &Asset| {
            let mut volumes: Vec<VolumeIndex> =
                asset.chunks.iter().map(|chunk| chunk.volume).collect();
            volumes.dedup();
            let present = asset.chunks.iter().all(|chunk| chunk.found().is_some());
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
            imf: package.lists.iter().any(|list| package.is_imf(list)),
            roots: set.roots().map(|root| root.display().to_string()).collect(),
            volume_count: set.map.volume_count,
            missing_volumes: set.missing_volumes(),
            size: total(set.assets.iter().filter_map(Asset::size)),
            volumes: VolumeFacts::all_of(set),
            part: set.part().map(|mark| PartFacts {
                part: mark.part(),
                title: mark.title.name,
                of: mark.title.parts,
                set: mark.title.set,
            }),
            packing_lists: set
                .assets
                .iter()
                .filter(|asset| asset.kind == AssetKind::PackingList)
                .map(|asset| asset.id)
                .collect(),
            compositions: set.compositions.iter().map(composition).collect(),
            signatures,
            assets: set.assets.iter().map(asset).collect(),
        }
    }
}
