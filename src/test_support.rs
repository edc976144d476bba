//! What the unit tests share.

use proptest::test_runner::{Config, RngSeed};

/// The same cases on every run.
pub fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(429), failure_persistence: None, ..Config::default() }
}

/// Bin packing that tries every way. `weights[bin][item]`.
pub fn can_fit(weights: &[&[u64]], item: usize, gaps: &mut [u64]) -> bool {
    weights.first().is_none_or(|row| item == row.len()) && !gaps.is_empty()
        || (0..gaps.len()).any(|bin| {
            let Some(gap) = gaps[bin].checked_sub(weights[bin][item]) else { return false };
            let before = std::mem::replace(&mut gaps[bin], gap);
            let fits = can_fit(weights, item + 1, gaps);
            gaps[bin] = before;
            fits
        })
}
