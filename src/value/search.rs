//! A binary search over numbers.

/// Bisects for the first number that passes `test`, or gives the range's end.
pub fn first_true(mut range: std::ops::Range<u64>, mut test: impl FnMut(u64) -> bool) -> u64 {
    while !range.is_empty() {
        let middle = range.start.midpoint(range.end - 1);
        range = if test(middle) { range.start..middle } else { middle + 1..range.end };
    }
    range.start
}
