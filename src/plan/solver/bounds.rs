//! Proofs that no packing exists, found without search.

use super::Problem;

pub fn refute(problem: &Problem) -> bool {
    let count = problem.least.len();
    let mut bins = problem.bins.to_vec();
    bins.dedup();
    let homeless = |item: usize| bins.iter().all(|bin| problem.weights[bin.class][item] > bin.room);
    if problem.slack(count).is_none() || (0..count).any(homeless) {
        return true;
    }
    let rooms: Vec<u64> = problem.bins.iter().map(|bin| bin.room).collect();
    too_many(&problem.least, &rooms) || too_wasteful(&problem.least, &rooms)
}

/// Whether, for some n, the bins cannot hold the n largest items even when each bin is given
/// the smallest of them. `weights` are sorted, the largest first.
pub fn too_many(weights: &[u64], rooms: &[u64]) -> bool {
    // With more than a few items to a bin, the count says no more than the sum does.
    let considered = weights.len().min(rooms.len() * 8 + 1);
    let runs: Vec<&[u64]> = rooms.chunk_by(|a, b| a == b).collect();
    (1..=considered).any(|n| {
        let holds = |room: u64| {
            let mut left = room;
            let mut count = 0;
            for &weight in weights[..n].iter().rev() {
                if weight > left {
                    break;
                }
                left -= weight;
                count += 1;
            }
            count
        };
        runs.iter().map(|run| holds(run[0]) * run.len()).sum::<usize>() < n
    })
}

/// The L2 bound of Martello and Toth: an item that leaves less than `small` free wastes its
/// whole bin for all items of at least `small`.
fn too_wasteful(weights: &[u64], rooms: &[u64]) -> bool {
    let Some(&room) = rooms.iter().max() else {
        return false;
    };
    let available = u128::from(room) * rooms.len() as u128;
    let mut needed = 0;
    weights.iter().enumerate().any(|(rank, &small)| {
        needed += u128::from(small);
        if small > room / 2 {
            return false;
        }
        let large = weights[..rank].partition_point(|&weight| weight > room - small);
        let wasted: u128 = weights[..large].iter().map(|&weight| u128::from(room - weight)).sum();
        needed + wasted > available
    })
}
