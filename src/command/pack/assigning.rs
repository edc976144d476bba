//! Gives each volume its target.

use std::path::Path;

use super::examining::{PackJournal, Target, TargetExaminer, TargetState};
use crate::command::target::occupied;
use crate::finding::{Finding, Rule};
use crate::plan::{Contents, Plan};
use crate::storage::Tree;
use crate::value::{NamedBytes, VolumeIndex};

pub struct TargetAssignment {
    pub volume: VolumeIndex,
    pub target: Target,
}

pub fn holds(tree: &dyn Tree, root: &Path, (name, bytes): &NamedBytes) -> bool {
    tree.read_start(&name.under(root), bytes.len() as u64 + 1).is_ok_and(|found| *found == **bytes)
}

pub struct Assigner<'a> {
    pub examiner: &'a TargetExaminer<'a>,
    pub plan: &'a Plan,
    pub contents: &'a [Contents<'a>],
}

impl Assigner<'_> {
    /// Volumes that were begun keep their targets; the others take blank ones.
    pub fn assign(
        &self,
        targets: Vec<Target>,
        wanted: &[VolumeIndex],
    ) -> Result<Vec<TargetAssignment>, Finding> {
        let destination = self.examiner.destination;
        let (mut assignments, mut blank) = (Vec::<TargetAssignment>::new(), Vec::new());
        for (slot, target) in targets.into_iter().enumerate() {
            let is_free = |volume: &VolumeIndex| {
                wanted.contains(volume)
                    && (destination.mirror
                        || assignments.iter().all(|assignment| assignment.volume != *volume))
            };
            let volume = match &target.state {
                TargetState::Blank if destination.mirror => wanted.first().copied(),
                TargetState::Blank => {
                    blank.push((slot, target));
                    continue;
                }
                TargetState::Unfinished(job) => Some(match **job {
                    PackJournal::Pack { volume, .. } => volume,
                }),
                TargetState::Mapped(sets) => wanted.iter().copied().find(|volume| {
                    let contents = &self.contents[volume.position()];
                    contents.maps.len() == sets.len()
                        && contents.documents().all(|document| {
                            holds(self.examiner.engine.storage, &target.root, document)
                        })
                }),
            };
            let refusal = || {
                occupied(
                    &target.root,
                    "another delivery or volume, or this one as other options made it",
                )
            };
            assignments.push(TargetAssignment {
                volume: volume.filter(is_free).ok_or_else(refusal)?,
                target,
            });
        }
        let mut open: Vec<VolumeIndex> = wanted
            .iter()
            .copied()
            .filter(|volume| assignments.iter().all(|assignment| assignment.volume != *volume))
            .collect();
        let slot_of = |volume: VolumeIndex| self.plan.volumes[volume.position()].slot;
        // Those whose own drive is free go first, so that a stand-in takes nobody's place.
        open.sort_by_key(|&volume| blank.iter().all(|(slot, _)| *slot != slot_of(volume)));
        for volume in open {
            let target = match destination.out.as_ref().filter(|_| destination.numbered) {
                Some(out) => {
                    let root = out.join(volume.folder_name());
                    if assignments.iter().any(|assignment| assignment.target.root == root) {
                        return Err(occupied(&root, "another volume"));
                    }
                    let known = blank.iter().position(|(_, target)| target.root == root);
                    known.map_or_else(|| self.examiner.one(root), |at| Ok(blank.remove(at).1))?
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
            assignments.push(TargetAssignment { volume, target });
        }
        assignments.sort_by_key(|assignment| assignment.volume);
        Ok(assignments)
    }
}
