//! What `inspect` shows.

use super::booth::clock;
use super::{drives, printable, signatures};
use crate::catalog::AssetKind;
use crate::check::SignedKind;
use crate::command::inspect::{
    AssetFacts, CompositionFacts, DocumentFacts, Inspection, KdmFacts, SetFacts, TrackFacts,
};
use crate::value::{ByteSize, Standard, Timestamp, VolumeIndex, counted, listed};

/// Beyond this, a DCP's fonts and images are only counted.
const ASSETS_SHOWN: usize = 100;

pub fn lines(inspection: &Inspection) -> Vec<String> {
    let sets = inspection.sets.iter().map(set);
    let mut blocks: Vec<Vec<String>> = inspection
        .drives
        .iter()
        .map(super::disks::inspected)
        .chain(sets)
        .chain(inspection.documents.iter().map(document))
        .chain(inspection.track_files.iter().map(track))
        .collect();
    let of_sets = inspection.sets.iter().flat_map(|set| &set.signatures);
    let loose = inspection.documents.iter().filter_map(|document| document.signature.as_ref());
    let caveats = signatures::caveats(of_sets.chain(loose));
    if !caveats.is_empty() {
        blocks.push(caveats);
    }
    blocks.join(&String::new()).iter().map(|line| printable(line)).collect()
}

pub(super) fn field(name: &str, value: impl std::fmt::Display) -> String {
    format!("  {name:<13} {value}")
}

fn family(standard: Standard, is_imf: bool) -> String {
    if is_imf { "IMF".into() } else { standard.to_string() }
}

fn composition(facts: &CompositionFacts) -> Vec<String> {
    let kind = Some(facts.content_kind.clone()).filter(|kind| !kind.is_empty());
    if facts.imf {
        return vec![field("Composition", &facts.title), field("", "IMF, which no cinema plays")];
    }
    let cipher = if facts.encrypted { "encrypted" } else { "not encrypted" };
    let traits = facts.package.map(String::from).into_iter().chain(kind).chain([
        counted(facts.reels, "reel"),
        clock(facts.running_seconds),
        cipher.into(),
    ]);
    let mut lines =
        vec![field("Composition", &facts.title), field("", Vec::from_iter(traits).join(", "))];
    if let Some(risks) = facts.risks.as_ref().filter(|risks| !risks.is_empty()) {
        lines.push(field("", format!("may not play ({})", listed(risks))));
    }
    lines
}

fn set(facts: &SetFacts) -> Vec<String> {
    let mut lines = vec![
        facts.title.clone(),
        field("Folder", listed(&facts.roots)),
        field("Standard", family(facts.standard, facts.imf)),
    ];
    match &facts.part {
        Some(own) => lines.extend([
            field("Part", format!("{} of {}: {}", own.part, own.of, own.title)),
            field("Set", own.set.bare()),
            field("Map", facts.id.bare()),
        ]),
        None => lines.push(field("Set", facts.id.bare())),
    }
    for volume in &facts.volumes {
        let figures = drives::figures(volume.file_count, volume.size);
        lines.push(match facts.volume_count {
            VolumeIndex::FIRST => field("Size", figures),
            count => field("Volume here", format!("{} of {count}: {figures}", volume.index)),
        });
    }
    if facts.volume_count > VolumeIndex::FIRST {
        let assets = counted(facts.assets.len(), "asset");
        lines.push(field("Whole set", format!("{} in {assets}", ByteSize(facts.size))));
    }
    let signature_of = |kind: SignedKind, id| {
        let summary = facts.signatures.iter().find(|it| it.document == kind && it.id == Some(id));
        summary.map(|summary| field("", format!("signature: {}", signatures::signature(summary))))
    };
    for &id in &facts.packing_lists {
        lines.push(field("PKL", id.bare()));
        lines.extend(signature_of(SignedKind::PackingList, id));
    }
    for own in &facts.compositions {
        lines.extend(composition(own));
        lines.extend(signature_of(SignedKind::Composition, own.id));
    }
    lines.push(format!("  {:<9} {:>10}  File", "Volume", "Size"));
    let is_shown = |asset: &&AssetFacts| {
        facts.assets.len() <= ASSETS_SHOWN || asset.kind != AssetKind::Resource
    };
    for asset in facts.assets.iter().filter(is_shown) {
        let volumes = Vec::from_iter(asset.volumes.iter().map(ToString::to_string)).join(",");
        let size = asset.size.map_or_else(|| "?".into(), |size| ByteSize(size).to_string());
        lines.push(format!(
            "  {volumes:<9} {size:>10}  {}{}",
            asset.name,
            if asset.present { "" } else { "  (not all here)" }
        ));
    }
    let hidden = facts.assets.len() - facts.assets.iter().filter(is_shown).count();
    if hidden > 0 {
        lines.push(format!("  and {hidden} fonts and images"));
    }
    lines
}

fn document(facts: &DocumentFacts) -> Vec<String> {
    let kind = if facts.kind == "kdm" { "KDM".into() } else { facts.kind.replace('-', " ") };
    let mut lines = vec![
        facts.path.clone(),
        field("Document", format!("{} {kind}", family(facts.standard, facts.imf))),
    ];
    lines.extend(facts.id.map(|id| field("Id", id.bare())));
    match (&facts.composition, &facts.kdm) {
        (Some(own), _) => lines.extend(composition(own)),
        (None, Some(own)) => lines.extend(kdm(own)),
        (None, None) => lines.push(field("Holds", &facts.summary)),
    }
    lines.extend(facts.signature.iter().map(|it| field("Signature", signatures::signature(it))));
    lines
}

fn kdm(facts: &KdmFacts) -> Vec<String> {
    let known =
        |name: &str, value: Option<String>| field(name, value.as_deref().unwrap_or("not given"));
    let mut lines = vec![
        field("Title", &facts.title),
        known("CPL", facts.composition.map(|id| id.bare())),
        known("Recipient", facts.recipient.clone()),
        known("Opens", facts.not_before.as_ref().map(Timestamp::in_both_zones)),
        known("Closes", facts.not_after.as_ref().map(Timestamp::in_both_zones)),
    ];
    if let (Some(start), Some(end)) = (&facts.not_before, &facts.not_after) {
        let now = Timestamp::now();
        lines.push(field(
            "Now",
            match (now.is_before(start), end.is_before(&now)) {
                (_, true) => "CLOSED",
                (true, false) => "not open yet",
                (false, false) => "open",
            },
        ));
    }
    lines.push(field("Keys", facts.key_ids.len()));
    lines
}

fn track(TrackFacts { path, size, imf, track }: &TrackFacts) -> Vec<String> {
    let picture = track.picture.map(|size| format!(", {size}"));
    let sound = track.sound.map(|it| {
        format!(
            ", {}, {} Hz, {} bit",
            counted(it.channels as usize, "channel"),
            it.sample_rate,
            it.bit_depth
        )
    });
    let time = clock(track.duration as f64 / track.edit_rate.per_second());
    let key = track.key_id.map(|id| format!(", key {}", id.bare())).unwrap_or_default();
    vec![
        path.clone(),
        field(
            "Track file",
            format!(
                "{} {}{}",
                family(track.standard, *imf),
                track.kind,
                picture.or(sound).unwrap_or_default()
            ),
        ),
        field("Id", track.id.bare()),
        field(
            "Duration",
            format!("{} at {} ({time}), {}", track.duration, track.edit_rate, ByteSize(*size)),
        ),
        field("Encrypted", if track.encrypted { format!("yes{key}") } else { "no".into() }),
    ]
}
