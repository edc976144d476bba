//! The structural metadata of a track file: a material package that plays one file package.

use super::encode::{self, Primer, Set};
use super::{BODY_STREAM, INDEX_STREAM, NewTrack, index};
use crate::format::mxf::dictionary::{property, set};
use crate::format::mxf::label::{self, Prefix};
use crate::value::AssetId;

const TIMECODE_TRACK_ID: u32 = 1;
pub const ESSENCE_TRACK_ID: u32 = 2;
const PRODUCT: &str = env!("CARGO_PKG_NAME");

#[derive(Clone, Copy, PartialEq)]
enum PackageKind {
    Material,
    File,
}

/// The primer, and all sets.
pub fn metadata(track: &NewTrack) -> Vec<u8> {
    let (mut primer, mut sets) = (Primer::default(), Vec::new());
    preface(track).write(&mut primer, &mut sets);
    for property in index::PROPERTIES {
        primer.tag(property);
    }
    [primer.to_bytes(), sets].concat()
}

fn preface(track: &NewTrack) -> Set {
    let file_package =
        package(track, PackageKind::File).owning(property::DESCRIPTOR, track.descriptor.set(track));
    let items = vec![
        (property::MODIFIED, encode::date(track.date)),
        (property::VERSION, encode::u16(0x0102)),
        (property::OBJECT_MODEL_VERSION, encode::u32(1)),
        (property::PRIMARY_PACKAGE, file_package.instance.into()),
        (property::PATTERN, label::OP_ATOM.label().0.into()),
        (property::CONTAINERS, track.containers()),
        (property::DM_SCHEMES, encode::batch::<16>(&[])),
    ];
    let container_data = vec![
        (property::LINKED_PACKAGE, umid(track.id)),
        (property::INDEX_STREAM, encode::u32(INDEX_STREAM)),
        (property::BODY_STREAM, encode::u32(BODY_STREAM)),
    ];
    let container_data = Set::new(set::CONTAINER_DATA, track.id.derive("data"), container_data);
    let storage = Set::new(set::CONTENT_STORAGE, track.id.derive("storage"), Vec::new())
        .owning_all(property::CONTAINER_DATA, vec![container_data])
        .owning_all(property::PACKAGES, vec![package(track, PackageKind::Material), file_package]);
    Set::new(set::PREFACE, track.id.derive("preface"), items)
        .owning_all(property::IDENTIFICATIONS, vec![identification(track)])
        .owning(property::CONTENT_STORAGE, storage)
}

/// It names neither the machine nor its system, so that the bytes are the same on all.
fn identification(track: &NewTrack) -> Set {
    const UNSTATED_VERSION: [u8; 10] = [0; 10];
    let items = vec![
        (property::GENERATION, encode::id(track.id.derive("generation"))),
        (property::COMPANY, encode::text(PRODUCT)),
        (property::PRODUCT, encode::text(PRODUCT)),
        (property::PRODUCT_VERSION, UNSTATED_VERSION.into()),
        (property::VERSION_TEXT, encode::text(track.creator.trim_start_matches(PRODUCT).trim())),
        (property::PRODUCT_ID, encode::id(AssetId::NIL.derive(PRODUCT))),
        (property::IDENTIFIED, encode::date(track.date)),
        (property::TOOLKIT_VERSION, UNSTATED_VERSION.into()),
        (property::PLATFORM, encode::text("any")),
    ];
    Set::new(set::IDENTIFICATION, track.id.derive("identification"), items)
}

fn umid(id: AssetId) -> Vec<u8> {
    [label::UMID_PREFIX, id.to_bytes()].concat()
}

fn package(track: &NewTrack, kind: PackageKind) -> Set {
    let instance = track.id.derive(if kind == PackageKind::File { "file" } else { "material" });
    let (set_kind, own_id, name) = match kind {
        PackageKind::Material => (set::MATERIAL_PACKAGE, instance.derive("id"), "Material Package"),
        PackageKind::File => (set::SOURCE_PACKAGE, track.id, "File Package"),
    };
    let items = vec![
        (property::PACKAGE_UID, umid(own_id)),
        (property::PACKAGE_NAME, encode::text(name)),
        (property::PACKAGE_CREATED, encode::date(track.date)),
        (property::PACKAGE_MODIFIED, encode::date(track.date)),
    ];
    let tracks = [timecode_track(track), essence_track(track, kind)];
    let tracks = tracks.map(|it| it.set(track, instance));
    Set::new(set_kind, instance, items).owning_all(property::TRACKS, tracks.into())
}

/// A track of a package, whose sequence has one component.
struct PackageTrack {
    id: u32,
    number: [u8; 4],
    name: &'static str,
    definition: Prefix,
    component_kind: u8,
    component_items: Vec<encode::Item>,
}

fn timecode_track(track: &NewTrack) -> PackageTrack {
    // In 3D it counts pictures, as asdcplib's does.
    let base = track.rate.get() * track.descriptor.packets_per_edit_unit();
    PackageTrack {
        id: TIMECODE_TRACK_ID,
        number: [0; 4],
        name: "Timecode Track",
        definition: label::TIMECODE_TRACK,
        component_kind: set::TIMECODE,
        component_items: vec![
            (property::TIMECODE_BASE, encode::u16(base as u16)),
            (property::START_TIMECODE, encode::u64(0)),
            (property::DROP_FRAME, vec![0]),
        ],
    }
}

fn essence_track(track: &NewTrack, kind: PackageKind) -> PackageTrack {
    let mapping = track.descriptor.mapping();
    let (number, source_package, source_track) = match kind {
        PackageKind::Material => ([0; 4], umid(track.id), ESSENCE_TRACK_ID),
        PackageKind::File => (mapping.track_number, vec![0; 32], 0),
    };
    PackageTrack {
        id: ESSENCE_TRACK_ID,
        number,
        name: mapping.track_name,
        definition: mapping.definition,
        component_kind: set::SOURCE_CLIP,
        component_items: vec![
            (property::START_POSITION, encode::u64(0)),
            (property::SOURCE_PACKAGE, source_package),
            (property::SOURCE_TRACK, encode::u32(source_track)),
        ],
    }
}

impl PackageTrack {
    fn set(self, track: &NewTrack, package: AssetId) -> Set {
        let instance = package.derive(self.name);
        let extent = vec![
            (property::DATA_DEFINITION, self.definition.label().0.into()),
            (property::DURATION, encode::u64(track.duration)),
        ];
        let component_items = [extent.clone(), self.component_items].concat();
        let component =
            Set::new(self.component_kind, instance.derive("component"), component_items);
        let sequence = Set::new(set::SEQUENCE, instance.derive("sequence"), extent)
            .owning_all(property::COMPONENTS, vec![component]);
        let items = vec![
            (property::TRACK_ID, encode::u32(self.id)),
            (property::TRACK_NUMBER, self.number.into()),
            (property::TRACK_NAME, encode::text(self.name)),
            (property::EDIT_RATE, encode::rational(track.rate.get(), 1)),
            (property::ORIGIN, encode::u64(0)),
        ];
        Set::new(set::TRACK, instance, items).owning(property::SEQUENCE, sequence)
    }
}
