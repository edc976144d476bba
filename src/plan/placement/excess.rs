//! Whether a plan really fits: each volume's files, counted one by one, against its drive's limits.

use std::collections::HashMap;

use crate::plan::capacity::{Drive, Meter};
use crate::plan::model::Plan;
use crate::value::limits;

/// By how much a plan's volumes exceed their drives.
#[derive(Default, PartialEq, Eq)]
pub struct Excess {
    pub bytes: u64,
    inodes: bool,
    /// Each volume might fit alone, but not those on one file system together.
    pub pool: bool,
}

impl Excess {
    pub fn is_none(&self) -> bool {
        *self == Self::default()
    }
}

/// What the volumes on one file system take of it together.
#[derive(Default)]
struct SharedRoom {
    volumes: usize,
    bytes: u64,
    inodes: u64,
    /// Free space that is already counted in the capacity of earlier volumes.
    promised: u64,
}

/// The bytes by which each volume is too large for its own drive.
pub fn overflows(plan: &Plan, drives: &[Drive]) -> Vec<u64> {
    let mut overflows = Vec::new();
    for (volume, contents) in plan.volumes.iter().zip(plan.contents()) {
        let limits = drives[volume.slot].limits().into_iter();
        let in_bytes = limits.filter(|limit| limit.meter != Meter::Inodes);
        let over = in_bytes.map(|limit| contents.cost(limit.meter).saturating_sub(limit.amount));
        overflows.push(over.max().unwrap_or(0));
    }
    overflows
}

/// Fills in each volume's capacity and use, and says by how much they overflow.
pub fn measure(plan: &mut Plan, drives: &[Drive]) -> Excess {
    let mut excess = Excess::default();
    let mut pools: HashMap<u64, SharedRoom> = HashMap::new();
    let mut uses = Vec::new();
    for (volume, contents) in plan.volumes.iter().zip(plan.contents()) {
        let drive = &drives[volume.slot];
        let mut used = None;
        for limit in drive.limits() {
            let cost = contents.cost(limit.meter);
            match limit.meter {
                Meter::Inodes => excess.inodes |= cost > limit.amount,
                _ => excess.bytes = excess.bytes.max(cost.saturating_sub(limit.amount)),
            }
            // By the tightest limit, which comes first.
            used.get_or_insert_with(|| limit.meter.payload(cost));
        }
        uses.push(used.unwrap_or(0));
        if let Some(pool) = drive.pool.map(|pool| pools.entry(pool).or_default()) {
            pool.volumes += 1;
            pool.bytes += contents.cost(drive.space.meter);
            pool.inodes += contents.cost(Meter::Inodes);
        }
    }
    for (volume, used) in plan.volumes.iter_mut().zip(uses) {
        let drive = &drives[volume.slot];
        volume.capacity = drive.capacity();
        volume.used = used;
        if let Some(pool) =
            drive.pool.and_then(|pool| pools.get_mut(&pool)).filter(|pool| pool.volumes > 1)
        {
            excess.pool |= pool.bytes > drive.space.amount
                || drive.inodes.is_some_and(|free| pool.inodes > free);
            let free = drive.space.meter.payload(drive.space.amount.saturating_sub(pool.bytes));
            volume.capacity = volume.capacity.min(used + free.saturating_sub(pool.promised));
            pool.promised += volume.capacity.saturating_sub(used);
        }
    }
    excess
}

/// Measures a plan that an earlier run has begun to write, so it need not fit what is free now.
pub fn adopt(mut plan: Plan, drives: &[Drive]) -> Plan {
    measure(&mut plan, drives);
    for volume in &mut plan.volumes {
        volume.capacity = volume.capacity.max(volume.used);
    }
    plan
}

/// Deals the free space of each shared file system to its folders, first come first served.
pub fn share_out(drives: &mut [Drive]) {
    let mut left = HashMap::new();
    for drive in drives {
        let Some(pool) = drive.pool.take() else { continue };
        let (bytes, inodes) = left.entry(pool).or_insert((drive.space.amount, drive.inodes));
        let wanted = drive.length_cap.map_or(limits::BYTES, |cap| {
            drive.space.meter.file(cap, 0) + drive.space.meter.working_room(1 << 16)
        });
        let share = wanted.min(*bytes);
        drive.inodes = inodes
            .map(|all| (u128::from(all) * u128::from(share) / u128::from((*bytes).max(1))) as u64);
        *inodes = inodes.zip(drive.inodes).map(|(all, taken)| all - taken);
        drive.space.amount = share;
        *bytes -= share;
    }
}
