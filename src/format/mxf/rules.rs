//! The rules of SMPTE 429-3. Each rule's clause is in the catalogue.

use super::essence::EssenceWalk;
use super::index::IndexSegment;
use super::label::{self, Label};
use super::metadata::{HeaderMetadata, MxfPackage};
use super::partition::{Partition, PartitionKind, Partitions};
use super::track_file::{EssenceKind, TrackFile};
use crate::finding::{Finding, Rule};
use crate::value::{Standard, total};

/// Why a file that breaks this rule is something else than a flawed track file.
pub fn disqualifies(rule: Rule) -> Option<&'static str> {
    match rule {
        Rule::MxfOpAtom => Some("it is not OP-Atom"),
        Rule::MxfEssenceTracks => Some("it does not hold one essence track"),
        Rule::MxfWrapping => Some("it is not frame-wrapped"),
        _ => None,
    }
}

fn broken<const N: usize>(checks: [(bool, Rule, &str); N]) -> Vec<Finding> {
    checks
        .into_iter()
        .filter(|(is_broken, ..)| *is_broken)
        .map(|(_, rule, message)| rule.says(message))
        .collect()
}

pub fn check_metadata(header: &Partition, metadata: &HeaderMetadata) -> Vec<Finding> {
    let (files, materials) = (&metadata.file_packages, &metadata.material_packages);
    let packages = || files.iter().chain(materials);
    let containers = || files.iter().map(|package| package.descriptor.container);
    let essence_tracks = files.iter().flat_map(MxfPackage::essence_tracks).count();
    let described =
        || packages().flat_map(|package| &package.tracks).filter(|track| track.has_dm_framework);
    let is_clip =
        |container: Label| label::CLIP_WRAPPED.iter().any(|clip| container.starts_with(*clip));
    // Dolby registered the Atmos container under its own node, 0e.
    let is_generic = |container: Label| {
        container.starts_with(label::GENERIC_CONTAINER) || container.0[8] == 0x0e
    };
    // An encrypted file lists the encrypted container, while its descriptor keeps the plain one.
    let is_announced = |container: Label| {
        [&header.containers, &metadata.containers].iter().all(|listed| {
            listed.iter().any(|it| *it == container || it.starts_with(label::ENCRYPTED_CONTAINER))
        })
    };
    let timecodes = |package: &MxfPackage| -> Vec<bool> {
        let tracks = package
            .tracks
            .iter()
            .filter(|track| track.definition.starts_with(label::TIMECODE_TRACK));
        tracks.map(|track| track.is_one_timecode).collect()
    };
    let package_counts = format!(
        "has {} top-level file packages and {} material packages",
        files.len(),
        materials.len()
    );
    broken([
        (
            !header.pattern.starts_with(label::OP_ATOM),
            Rule::MxfOpAtom,
            "has another operational pattern than OP-Atom",
        ),
        (files.len() != 1 || materials.len() != 1, Rule::MxfPackages, &package_counts),
        (
            !files.is_empty() && essence_tracks != 1,
            Rule::MxfEssenceTracks,
            &format!("has {essence_tracks} essence tracks"),
        ),
        (
            !containers().flatten().all(is_generic),
            Rule::MxfContainer,
            "has its essence outside the generic container",
        ),
        (containers().flatten().any(is_clip), Rule::MxfWrapping, "is labelled as clip-wrapped"),
        (
            !header.closed_and_complete,
            Rule::MxfHeaderOpen,
            "has a header that is open or incomplete",
        ),
        (
            header.pattern.starts_with(label::OP_ATOM) && header.pattern.0[13] & 1 == 1,
            Rule::MxfLabels,
            "is labelled as having several source clips",
        ),
        (
            metadata.pattern != Some(header.pattern),
            Rule::MxfLabels,
            "has another pattern label in the preface than in the header",
        ),
        (
            !containers().all(|container| container.is_some_and(is_announced)),
            Rule::MxfLabels,
            "does not have one container label in header, preface and descriptor",
        ),
        (
            packages().any(|package| timecodes(package).is_empty()),
            Rule::MxfTimecode,
            "has a package without time code",
        ),
        (
            packages()
                .chain(&metadata.earlier_packages)
                .flat_map(timecodes)
                .any(|continuous| !continuous),
            Rule::MxfTimecode,
            "has time code that is not one continuous segment",
        ),
        (
            files.iter().any(|package| !package.umid.starts_with(&label::UMID_PREFIX)),
            Rule::MxfUmid,
            "has another UMID prefix than 429-3 prescribes",
        ),
        (
            described().next().is_some() && !metadata.has_dm_label,
            Rule::MxfDescriptive,
            "has descriptive metadata without a label in the preface",
        ),
        (
            described().any(|track| !track.is_static),
            Rule::MxfDescriptive,
            "has descriptive metadata outside a static track",
        ),
    ])
}

pub fn check_partitions(layout: &Partitions, track: &TrackFile) -> Vec<Finding> {
    let is_resource = |partition: &Partition| {
        partition.kind == PartitionKind::GenericStream && track.kind == EssenceKind::TimedText
    };
    let partitions: Vec<&Partition> =
        layout.partitions.iter().filter(|partition| !is_resource(partition)).collect();
    let Some((header, later)) = partitions.split_first() else {
        return Vec::new();
    };
    let shape: Vec<_> =
        partitions.iter().map(|partition| (partition.kind, partition.stream != 0)).collect();
    let is_three = shape
        == [
            (PartitionKind::Header, false),
            (PartitionKind::Body, true),
            (PartitionKind::Footer, false),
        ];
    // Interop files predate 429-3 and keep their essence in the header partition.
    let must_be_three = track.standard == Standard::Smpte && layout.listed.is_some();
    let kag = partitions.iter().map(|partition| partition.kag).find(|&kag| kag != 1);
    let is_labelled_alike = |partition: &&Partition| {
        partition.pattern == header.pattern
            && partition.containers.iter().any(|it| header.containers.contains(it))
    };
    broken([
        (layout.footer().is_none(), Rule::MxfPartitions, "has no footer partition"),
        (
            must_be_three && !is_three,
            Rule::MxfPartitions,
            "does not have just a header, one body with the essence, and a footer",
        ),
        (
            layout.listed.is_none(),
            Rule::MxfRandomIndex,
            "does not end with a valid Random Index Pack",
        ),
        (kag.is_some(), Rule::MxfKag, &format!("has a KLV alignment grid of {}", kag.unwrap_or(1))),
        (
            later.iter().any(|partition| partition.metadata_bytes > 0),
            Rule::MxfHeaderCopy,
            HEADER_COPY,
        ),
        (
            !later.iter().all(is_labelled_alike),
            Rule::MxfLabels,
            "has partitions that are labelled unlike the header",
        ),
        (
            partitions.iter().any(|it| it.kind != PartitionKind::Footer && it.index_bytes > 0),
            Rule::MxfIndex,
            INDEX_ELSEWHERE,
        ),
    ])
}

const HEADER_COPY: &str = "repeats its header metadata in another partition";
const INDEX_ELSEWHERE: &str = "has index segments outside the footer";

pub fn check_index(segments: &[IndexSegment], track: &TrackFile) -> Vec<Finding> {
    let indexed = total(segments.iter().map(|segment| segment.duration));
    // Timed text is one packet, whatever its duration.
    let is_exempt = track.kind == EssenceKind::TimedText
        || segments.iter().all(|it| it.edit_unit_bytes.is_some() && it.duration == 0);
    broken([
        (segments.is_empty(), Rule::MxfIndex, "has no index in its footer"),
        (
            !is_exempt && indexed != track.duration,
            Rule::MxfIndex,
            &format!("indexes {indexed} of {} edit units", track.duration),
        ),
        (
            segments.iter().any(|segment| segment.edit_rate != Some(track.edit_rate)),
            Rule::MxfEditRate,
            &format!("has an index whose edit rate is not {}", track.edit_rate),
        ),
    ])
}

/// `listed` is how many partitions a Random Index Pack lists.
pub fn check_essence(walk: &EssenceWalk, listed: Option<usize>, track: &TrackFile) -> Vec<Finding> {
    let expected = match track.kind {
        EssenceKind::TimedText => 1,
        EssenceKind::Stereoscopic => track.duration.saturating_mul(2),
        _ => track.duration,
    };
    let found = walk.essence_packets;
    let miscounted = walk.complete && !walk.mixed_keys && found != expected;
    let counts = format!("needs {expected} essence packets for its duration, but has {found}");
    broken([
        (walk.system_item, Rule::MxfSystemItem, "has a system item"),
        (walk.mixed_keys, Rule::MxfEssenceTracks, "interleaves essence of several tracks"),
        (miscounted && found == 1, Rule::MxfWrapping, &counts),
        (miscounted && found != 1, Rule::MxfIndex, &counts),
        (walk.header_copy, Rule::MxfHeaderCopy, HEADER_COPY),
        (walk.index_before_footer, Rule::MxfIndex, INDEX_ELSEWHERE),
        (
            walk.complete && listed.is_some_and(|listed| listed != walk.partitions),
            Rule::MxfRandomIndex,
            "has partitions that its Random Index Pack does not list",
        ),
    ])
}
