//! Gives each volume its target.

use std::path::Path;

use super::survey::{Job, State, Surveyor, Target};
use crate::command::target::occupied;
use crate::finding::{Finding, Rule};
use crate::plan::{Blueprint, Contents};
use crate::storage;
use crate::value::{NamedBytes, VolumeIndex};

pub struct Seat {
    pub volume: VolumeIndex,
    pub target: Target,
}

pub fn holds(root: &Path, (name, bytes): &NamedBytes) -> bool {
    storage::read_start(&name.under(root), bytes.len() as u64 + 1)
        .is_ok_and(|found| *found == **bytes)
}

pub struct Seating<'a> {
    pub surveyor: &'a Surveyor<'a>,
    pub blueprint: &'a Blueprint,
    pub contents: &'a [Contents<'a>],
}

impl Seating<'_> {
    /// Volumes that were begun keep their targets; the others take blank ones.
    pub fn assign(
        &self,
        targets: Vec<Target>,
        wanted: &[VolumeIndex],
    ) -> Result<Vec<Seat>, Finding> {
        let destination = self.surveyor.destination;
        let (mut seats, mut blank) = (Vec::<Seat>::new(), Vec::new());
        for (slot, target) in targets.into_iter().enumerate() {
            let is_free = |volume: &VolumeIndex| {
                wanted.contains(volume)
                    && (destination.mirror || seats.iter().all(|seat| seat.volume != *volume))
            };
            let volume = match &target.state {
                State::Blank if destination.mirror => wanted.first().copied(),
                State::Blank => {
                    blank.push((slot, target));
                    continue;
                }
                State::Unfinished(job) => Some(match **job {
                    Job::Pack { volume, .. } => volume,
                }),
                State::Mapped(sets) => wanted.iter().copied().find(|volume| {
                    let contents = &self.contents[volume.position()];
                    contents.maps.len() == sets.len()
                        && contents.documents().all(|document| holds(&target.root, document))
                }),
            };
            let refusal = || {
                occupied(
                    &target.root,
                    "another delivery or volume, or this one as other options made it",
                )
            };
            seats.push(Seat { volume: volume.filter(is_free).ok_or_else(refusal)?, target });
        }
        let mut open: Vec<VolumeIndex> = wanted
            .iter()
            .copied()
            .filter(|volume| seats.iter().all(|seat| seat.volume != *volume))
            .collect();
        let slot_of = |volume: VolumeIndex| self.blueprint.volumes[volume.position()].slot;
        // Those whose own drive is free go first, so that a stand-in takes nobody's place.
        open.sort_by_key(|&volume| blank.iter().all(|(slot, _)| *slot != slot_of(volume)));
        for volume in open {
            let target = match destination.out.as_ref().filter(|_| destination.numbered) {
                Some(out) => {
                    let root = out.join(volume.folder_name());
                    if seats.iter().any(|seat| seat.target.root == root) {
                        return Err(occupied(&root, "another volume"));
                    }
                    let known = blank.iter().position(|(_, target)| target.root == root);
                    known.map_or_else(|| self.surveyor.one(root), |at| Ok(blank.remove(at).1))?
                }
                None if blank.is_empty() => {
                    return Err(Rule::Usage.says(format!(
                        "no target is left for volume {volume}; give one --to for each volume"
                    )));
                }
                None => {
                    blank
                        .remove(
                            blank
                                .iter()
                                .position(|(slot, _)| *slot == slot_of(volume))
                                .unwrap_or(0),
                        )
                        .1
                }
            };
            seats.push(Seat { volume, target });
        }
        seats.sort_by_key(|seat| seat.volume);
        Ok(seats)
    }
}
