//! The solver alone: against brute force, and on large problems whose answer is known.

use proptest::collection::vec;
use proptest::prelude::*;

use super::*;
use crate::test_support::{can_fit, seeded};

fn alike(count: usize, room: u64) -> Vec<Bin> {
    vec![Bin { class: 0, room }; count]
}

fn falling(mut weights: Vec<u64>, bins: &[Bin]) -> Problem<'_> {
    weights.sort_unstable_by(|a, b| b.cmp(a));
    Problem { weights: vec![weights.clone()], least: weights, bins, one_class: true }
}

fn by_patterns_alone(problem: &Problem, steps: u64) -> Verdict<Vec<usize>> {
    patterns::search(
        problem,
        problem.least.len(),
        &mut PseudoRandom::default(),
        &mut StepBudget::new(steps, &|| false),
    )
}

fn holds(weights: &[Vec<u64>], bins: &[Bin], packing: &[usize]) -> bool {
    let mut loads = vec![0; bins.len()];
    for (item, &bin) in packing.iter().enumerate() {
        loads[bin] += weights[bins[bin].class][item];
    }
    packing.len() == weights[0].len() && loads.iter().zip(bins).all(|(load, bin)| *load <= bin.room)
}

fn is_possible(weights: &[Vec<u64>], bins: &[Bin]) -> bool {
    let rows = Vec::from_iter(bins.iter().map(|bin| &weights[bin.class][..]));
    can_fit(&rows, 0, &mut Vec::from_iter(bins.iter().map(|bin| bin.room)))
}

proptest! {
    #![proptest_config(seeded(400))]

    #[test]
    fn the_solver_agrees_with_brute_force(
        items in vec((10..60_u64, 0..12_u64), 4..11),
        bins in vec((0..2_usize, 60..110_u64), 2..5),
        one_class: bool,
    ) {
        let weights = [0, 1].map(|class| Vec::from_iter(items.iter().map(|(size, extra)| size + class * extra)));
        let bins = Vec::from_iter(bins.iter().map(|&(class, room)| Bin { class: if one_class { 0 } else { class }, room }));
        match solve(&weights, &bins, &mut StepBudget::new(50_000_000, &|| false)) {
            Verdict::Fits(packing) => prop_assert!(holds(&weights, &bins, &packing)),
            verdict => prop_assert_eq!((verdict, is_possible(&weights, &bins)), (Verdict::Impossible, false)),
        }
    }

    #[test]
    fn patterns_agree_with_brute_force(weights in vec(15..70_u64, 4..12), spare in 0..2_usize) {
        let bins = alike(weights.iter().sum::<u64>().div_ceil(100) as usize + spare, 100);
        let problem = falling(weights, &bins);
        match by_patterns_alone(&problem, 1_000_000) {
            Verdict::Fits(packing) => prop_assert!(holds(&problem.weights, &bins, &packing)),
            _ => prop_assert!(!is_possible(&problem.weights, &bins)),
        }
    }
}

#[test]
fn triplets_that_fill_83_bins_exactly_are_found() {
    let mut random = PseudoRandom::default();
    for _ in 0..5 {
        let triplet = |_| {
            let first = 380 + random.below(111);
            let second = 250 + random.below((1000 - first) / 2 - 249);
            [first, second, 1000 - first - second].map(|weight| weight as u64)
        };
        let weights = [Vec::from_iter((0..83).flat_map(triplet))];
        let bins = alike(83, 1000);
        let packing =
            solve(&weights, &bins, &mut StepBudget::new(100_000_000, &|| false)).fit().unwrap();
        assert!(holds(&weights, &bins, &packing));
    }
}

/// 40 bins take a 60 and a 30, 20 take two 45s, and 10 take three 30s. The sum says 63.
#[test]
fn patterns_prove_what_the_sums_and_counts_do_not() {
    let weights = [[60; 40].as_slice(), &[45; 40], &[30; 70]].concat();
    let bins = alike(70, 100);
    let too_few = falling(weights.clone(), &bins[1..]);
    assert!(!bounds::refute(&too_few));
    assert_eq!(by_patterns_alone(&too_few, 100_000), Verdict::Impossible);
    assert!(by_patterns_alone(&falling(weights, &bins), 100_000).fit().is_some());
}

#[test]
fn cancelling_empties_a_budget_and_the_one_that_it_is_a_share_of() {
    let mut budget = StepBudget::new(u64::MAX, &|| true);
    budget.share(1 << 40, |share| {
        share.spend(100_000);
        assert!(share.is_spent());
    });
    assert!(budget.is_spent());
}
