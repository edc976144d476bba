//! Gives each volume its target.

use std::path::Path;

use super::folder::{PackJournal, Target, TargetExaminer, TargetState};
use crate::command::target::occupied;
use crate::finding::{Finding, Rule};
use crate::plan::{Contents, Plan};
use crate::storage::Tree;
use crate::value::VolumeIndex;

pub struct TargetAssignment {
    pub volume: VolumeIndex,
    pub target: Target,
}

struct BlankTarget {
    /// Its position among the targets that were given.
    slot: usize,
    target: Target,
}

/// Gives each volume of a plan its target.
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
        let mirror = self.examiner.destination.mirror;
        let mut assignments: Vec<TargetAssignment> = Vec::new();
        let mut blank = Vec::new();
        let is_assigned = |assignments: &[TargetAssignment], volume| {
            assignments.iter().any(|it| it.volume == volume)
        };
        for (slot, target) in targets.into_iter().enumerate() {
            if matches!(target.state, TargetState::Blank) && !mirror {
                blank.push(BlankTarget { slot, target });
                continue;
            }
            let is_free = |volume: &VolumeIndex| {
                wanted.contains(volume) && (mirror || !is_assigned(&assignments, *volume))
            };
            let Some(volume) = self.volume_in(&target, wanted).filter(is_free) else {
                let other = "another delivery or volume, or this one as other options made it";
                return Err(occupied(&target.root, other));
            };
            assignments.push(TargetAssignment { volume, target });
        }
        let mut waiting = wanted.to_vec();
        waiting.retain(|&volume| !is_assigned(&assignments, volume));
        // Those whose own drive is free go first, so that a stand-in takes nobody's place.
        waiting.sort_by_key(|&volume| blank.iter().all(|it| it.slot != self.slot_of(volume)));
        for volume in waiting {
            let target = self.take_blank(volume, &mut blank, &assignments)?;
            assignments.push(TargetAssignment { volume, target });
        }
        assignments.sort_by_key(|assignment| assignment.volume);
        Ok(assignments)
    }

    /// The volume that a target holds or has begun. A blank one is that of a mirror.
    fn volume_in(&self, target: &Target, wanted: &[VolumeIndex]) -> Option<VolumeIndex> {
        match &target.state {
            TargetState::Blank => wanted.first().copied(),
            TargetState::Unfinished(journal) => {
                let PackJournal::Pack { volume, .. } = **journal;
                Some(volume)
            }
            TargetState::Mapped(sets) => wanted.iter().copied().find(|volume| {
                let (tree, contents) =
                    (self.examiner.engine.storage, &self.contents[volume.position()]);
                contents.maps.len() == sets.len() && has_documents(tree, &target.root, contents)
            }),
        }
    }

    fn slot_of(&self, volume: VolumeIndex) -> usize {
        self.plan.volumes[volume.position()].slot
    }

    fn take_blank(
        &self,
        volume: VolumeIndex,
        blank: &mut Vec<BlankTarget>,
        assignments: &[TargetAssignment],
    ) -> Result<Target, Finding> {
        let destination = self.examiner.destination;
        if let Some(out) = destination.out.as_ref().filter(|_| destination.numbered) {
            let root = out.join(volume.folder_name());
            if assignments.iter().any(|assignment| assignment.target.root == root) {
                return Err(occupied(&root, "another volume"));
            }
            return match blank.iter().position(|it| it.target.root == root) {
                Some(at) => Ok(blank.remove(at).target),
                None => self.examiner.one(root),
            };
        }
        if blank.is_empty() {
            let message =
                format!("no target is left for volume {volume}; give one --to for each volume");
            return Err(Rule::Usage.says(message));
        }
        let own = blank.iter().position(|it| it.slot == self.slot_of(volume));
        Ok(blank.remove(own.unwrap_or(0)).target)
    }
}

/// Whether `root` has the maps and indexes of a volume, which is how a finished one is known.
pub fn has_documents(tree: &dyn Tree, root: &Path, volume: &Contents) -> bool {
    volume.documents().all(|(name, bytes)| tree.file(&name.under(root)).has_just(bytes))
}
