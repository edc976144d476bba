//! Which folder gets which volume.

use super::folder::{Folder, FolderExaminer, FolderState};
use crate::command::pack::delivery::Delivery;
use crate::command::target::{has_documents, occupied};
use crate::finding::{Finding, Rule, words};
use crate::value::VolumeIndex;

pub struct Assignment {
    pub volume: VolumeIndex,
    pub folder: Folder,
}

struct BlankFolder {
    /// Its position among the targets that were given.
    slot: usize,
    folder: Folder,
}

/// Volumes that were begun keep their folders; the others take blank ones.
pub fn assign(
    examiner: &FolderExaminer,
    folders: Vec<Folder>,
    delivery: &Delivery,
) -> Result<Vec<Assignment>, Finding> {
    let wanted = examiner.request.wanted_volumes(delivery.plan)?;
    let is_mirror = examiner.request.destination.mirror;
    let mut waiting = wanted.clone();
    let mut assignments = Vec::new();
    let mut blank = Vec::new();
    for (slot, folder) in folders.into_iter().enumerate() {
        let volume = match &folder.state {
            FolderState::Blank if is_mirror => wanted.first().copied(),
            FolderState::Blank => {
                blank.push(BlankFolder { slot, folder });
                continue;
            }
            FolderState::Unfinished(journal) => Some(journal.volume),
            FolderState::Mapped(sets) => wanted.iter().copied().find(|&volume| {
                let contents = delivery.contents(volume);
                contents.maps.len() == sets.len()
                    && has_documents(examiner.engine.storage, &folder.root, contents)
            }),
        };
        let free = if is_mirror { &wanted } else { &waiting };
        let Some(volume) = volume.filter(|volume| free.contains(volume)) else {
            let other = "another delivery or volume, or this one as other options made it";
            return Err(occupied(&folder.root, other));
        };
        waiting.retain(|&other| other != volume);
        assignments.push(Assignment { volume, folder });
    }
    let slot_of = |volume: VolumeIndex| delivery.plan.volumes[volume.position()].slot;
    // Those whose own drive is free go first, so that a stand-in takes nobody's place.
    waiting.sort_by_key(|&volume| blank.iter().all(|it| it.slot != slot_of(volume)));
    for volume in waiting {
        let folder = match examiner.numbered_in() {
            Some(parent) => {
                let root = parent.join(volume.folder_name());
                if assignments.iter().any(|it| it.folder.root == root) {
                    return Err(occupied(&root, "another volume"));
                }
                match blank.iter().position(|it| it.folder.root == root) {
                    Some(at) => blank.remove(at).folder,
                    None => examiner.examine(root)?,
                }
            }
            None if blank.is_empty() => {
                let message =
                    words!("no target is left for volume {volume}; give one --to for each volume");
                return Err(Rule::Usage.says(message));
            }
            None => {
                let own = blank.iter().position(|it| it.slot == slot_of(volume));
                blank.remove(own.unwrap_or(0)).folder
            }
        };
        assignments.push(Assignment { volume, folder });
    }
    assignments.sort_by_key(|assignment| assignment.volume);
    Ok(assignments)
}
