//! Best-fit decreasing.

use super::Problem;

/// Places the items that `packing` does not cover yet, or names the first that finds no room.
pub fn extend(problem: &Problem, mut packing: Vec<usize>) -> Result<Vec<usize>, usize> {
    let mut gaps: Vec<u64> = problem.bins.iter().map(|bin| bin.room).collect();
    for (item, &bin) in packing.iter().enumerate() {
        gaps[bin] -= problem.weight(bin, item);
    }
    for item in packing.len()..problem.least.len() {
        let (gap, bin) = tightest(problem, &gaps, item).ok_or(item)?;
        gaps[bin] = gap;
        packing.push(bin);
    }
    Ok(packing)
}

/// The least gap that `item` can leave, and in which bin.
pub fn tightest(problem: &Problem, gaps: &[u64], item: usize) -> Option<(u64, usize)> {
    let after =
        |(bin, gap): (usize, &u64)| Some((gap.checked_sub(problem.weight(bin, item))?, bin));
    gaps.iter().enumerate().filter_map(after).min()
}
