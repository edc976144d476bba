//! Immersive sound (429-18), of which Dolby Atmos is the usual kind. Only its header is read.

use super::ReelFaults;
use crate::check::composition::Resolved;
use crate::finding::{Finding, Rule, words};
use crate::format::document::ReelAsset;
use crate::format::mxf::{AuxData, DataCoding};

/// The most that a cinema processor renders.
const MOST_BED_CHANNELS: u16 = 64;
const MOST_OBJECTS: u16 = 118;

/// The caller prefixes the CPL's name.
pub fn check(resolved: &Resolved) -> Vec<Finding> {
    let mut found = ReelFaults::default();
    for track in resolved.tracks.iter().filter(|track| track.used.is_aux_data()) {
        let data = track.header().and_then(|file| file.aux_data);
        found.add(track.reel_number, check_coding(track.used, data));
        found.add(track.reel_number, data.map_or(Vec::new(), check_counts));
    }
    found.said_of("AuxData, such as Atmos,")
}

/// `data` is `None` if the file is not at hand.
fn check_coding(used: &ReelAsset, data: Option<AuxData>) -> Option<Finding> {
    let fault = |message: String| Some(Rule::AtmosDescriptor.says(message));
    let Some(stated) = used.data_type.as_deref().and_then(DataCoding::of_urn) else {
        return fault("has no DataType that is a SMPTE label".into());
    };
    let data = data?;
    match data.coding {
        None => fault("has no coding label in its file".into()),
        Some(own) if own != stated => {
            fault(format!("has the DataType {stated}, but the coding label {own} in its file"))
        }
        Some(own) if data.is_atmos() && !own.is_atmos() => {
            fault(format!("has the descriptor of Atmos, but another coding label, {own}"))
        }
        Some(_) => None,
    }
}

fn check_counts(data: AuxData) -> Vec<Finding> {
    let mut faults = Vec::new();
    for (count, limit, things) in [
        (data.bed_channels, MOST_BED_CHANNELS, "bed channels"),
        (data.objects, MOST_OBJECTS, "objects"),
    ] {
        if let Some(count) = count.filter(|&count| count > limit) {
            faults.push(Rule::AtmosDescriptor.says(words!(
                "has up to {found} {things}, where a cinema renders {limit}",
                found = count,
                limit = limit
            )));
        }
    }
    faults
}
