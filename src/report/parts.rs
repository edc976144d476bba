//! What is said of titles in parts: to whoever packs them, and to the projectionist.

use crate::check::parts::numbered;
use crate::command::outcome::{Outcome, PartReport};
use crate::format::document::NOT_TO_BE_SCREENED;
use crate::value::{VolumeIndex, counted, listed};

/// The volumes of a title's parts, in the order of the parts. `None` if they have the same numbers.
fn volumes_of(outcome: &Outcome, own: &PartReport) -> Option<Vec<VolumeIndex>> {
    let mut places = Vec::new();
    for volume in &outcome.volumes {
        let parts = volume.parts.iter().filter(|part| part.title == own.title);
        places.extend(parts.map(|part| (part.part, volume.index)));
    }
    places.sort_unstable();
    let differ = places.iter().any(|(part, volume)| part != volume);
    differ.then(|| places.into_iter().map(|(_, volume)| volume).collect())
}

/// A sentence or two for each title.
pub fn summary(outcome: &Outcome) -> Vec<String> {
    let mut lines = Vec::new();
    let parts = outcome.volumes.iter().flat_map(|volume| &volume.parts);
    let mut titles: Vec<&PartReport> = Vec::new();
    for part in parts {
        if titles.iter().all(|known| known.title != part.title) {
            titles.push(part);
        }
    }
    for own in titles {
        let name = &own.title.name;
        let parts = counted(own.title.parts.get() as usize, "part");
        lines.push(match volumes_of(outcome, own) {
            Some(volumes) => format!("{name} is in {parts}, on volumes {}.", listed(volumes)),
            None => format!("{name} is in {parts}, to be ingested in order."),
        });
        if own.is_recut {
            lines.push("It was recut: it has a new CPL and new track files, with new ids.".into());
        }
    }
    lines
}

/// Two lines: what to ingest and in which order, and which title to play.
pub fn instructions(outcome: &Outcome, own: &PartReport) -> [String; 2] {
    let name = &own.title.name;
    let last = own.title.parts;
    let order = match volumes_of(outcome, own) {
        Some(volumes) => format!(" (volumes {})", listed(volumes)),
        None => String::new(),
    };
    let listed_as =
        if own.part == last { name.clone() } else { own.title.carrier_title(own.part, "…") };
    let all = numbered(&Vec::from_iter(last.and_below()));
    [
        format!(
            "Ingest {all}, in this order{order}. This drive has part {}, listed as “{listed_as}”.",
            own.part
        ),
        format!(
            "Play “{name}”, which comes with part {last}. Keep the titles marked {NOT_TO_BE_SCREENED} until its last show."
        ),
    ]
}
