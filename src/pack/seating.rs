//! Gives each volume its target, and checks that there is room.

use std::collections::BTreeMap;
use std::path::Path;

use super::survey::{Job, State, Surveyor, Target};
use crate::drive;
use crate::finding::{Finding, Rule};
use crate::plan::{Blueprint, Contents, Drive, Meter};
use crate::target::{self, Demand, occupied};
use crate::value::{NamedBytes, VolumeIndex, WORK_FOLDER};

pub struct Seat {
    pub volume: VolumeIndex,
    pub target: Target,
}

pub fn holds(root: &Path, (name, bytes): &NamedBytes) -> bool {
    drive::read_start(&name.under(root), bytes.len() as u64 + 1)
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

    /// Refuses a name that is taken, a cap that is passed, or a file system that is too small.
    pub fn check_room(&self, seats: &[Seat]) -> Vec<Finding> {
        let mut demands: BTreeMap<Option<u64>, (Drive, Demand)> = BTreeMap::new();
        let mut add = |seat: &Seat| {
            let (root, contents) = (&seat.target.root, &self.contents[seat.volume.position()]);
            let cap = self
                .surveyor
                .destination
                .mounts
                .iter()
                .find(|(mount, _)| mount == root)
                .and_then(|(_, cap)| *cap);
            if let Some(over) = cap
                .and_then(|cap| contents.cost(Meter::Length).checked_sub(cap))
                .filter(|&over| over > 0)
            {
                let message = format!(
                    "volume {} is larger than the size given for {}: {over} bytes are missing",
                    seat.volume,
                    root.display()
                );
                return Err(Rule::NoRoom.says(message).on(seat.volume));
            }
            let (present, absent): (Vec<_>, Vec<_>) = contents
                .sizes()
                .into_iter()
                .partition(|(path, _)| path.under(root).symlink_metadata().is_ok());
            let (drive, _) = target::measure(root)?;
            let (drive, demand) = demands.entry(drive.pool).or_insert((drive, Demand::default()));
            let meter = drive.space.meter;
            match (&seat.target.state, present.first()) {
                (State::Mapped(_), _) => return Ok(()),
                (State::Blank, Some((path, _))) => {
                    return Err(occupied(root, &format!("{path}, which is in the way")));
                }
                (State::Blank, None) => {
                    demand.bytes += contents.cost(meter);
                    demand.inodes += contents.cost(Meter::Inodes);
                }
                (State::Unfinished(_), _) => {
                    let in_flight = fs_extra::dir::get_size(root.join(WORK_FOLDER)).unwrap_or(0);
                    let to_write: u64 = absent.iter().map(|(_, size)| meter.file(*size, 0)).sum();
                    demand.bytes += to_write.saturating_sub(in_flight);
                }
            }
            demand.largest_file =
                absent.iter().map(|(_, size)| *size).fold(demand.largest_file, u64::max);
            Ok(())
        };
        let mut findings: Vec<Finding> = seats.iter().filter_map(|seat| add(seat).err()).collect();
        findings.extend(demands.values().filter_map(|(drive, demand)| demand.check(drive).err()));
        findings
    }
}
