//! Whether a plan really fits: each volume's files, counted one by one, against its drive's limits.

use std::collections::HashMap;

use super::super::capacity::{Drive, Meter};
use super::super::model::Plan;
use crate::value::limits;

/// By how much a plan's volumes exceed their drives.
#[derive(Default, PartialEq, Eq)]
pub struct Excess {
    pub bytes: u64,
    inodes: bool,
    /// Each volume might fit alone, but not those on one file system together.
    pub pool: bool,
}

/// What the volumes on one file system take of it together.
#[derive(Default)]
struct SharedRoom {
    volumes: usize,
    bytes: u64,
    inodes: u64,
    /// Free space that earlier volumes have been shown to have.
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

/// Also fills in each volume's capacity and use.
pub fn measure(plan: &mut Plan, drives: &[Drive]) -> Excess {
    let (mut excess, mut pools, mut figures) =
        (Excess::default(), HashMap::<u64, SharedRoom>::new(), Vec::new());
    for (volume, contents) in plan.volumes.iter().zip(plan.contents()) {
        let drive = &drives[volume.slot];
        let costs: Vec<_> =
            drive.limits().into_iter().map(|limit| (limit, contents.cost(limit.meter))).collect();
        for (limit, cost) in &costs {
            match limit.meter {
                Meter::Inodes => excess.inodes |= *cost > limit.amount,
                _ => excess.bytes = excess.bytes.max(cost.saturating_sub(limit.amount)),
            }
        }
        figures.push(costs.first().map_or(0, |(limit, cost)| limit.meter.payload(*cost)));
        if let Some(pool) = drive.pool.map(|pool| pools.entry(pool).or_default()) {
            pool.volumes += 1;
            pool.bytes += contents.cost(drive.space.meter);
            pool.inodes += contents.cost(Meter::Inodes);
        }
    }
    for (volume, used) in plan.volumes.iter_mut().zip(figures) {
        let drive = &drives[volume.slot];
        (volume.capacity, volume.used) = (drive.capacity(), used);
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
