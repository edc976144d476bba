//! Moves whole units between the drives already chosen, so that related files share a volume.

use super::Pieces;
use super::splitter::Splitter;
use crate::plan::disjoint_sets::DisjointSets;
use crate::plan::solver::{self, Bin, StepBudget};
use crate::value::total;

/// Groups of units that should each share a volume.
pub type Affinity = Vec<Vec<usize>>;

/// Joins as many groups as still fit the bins. Pieces of split units stay where they are.
pub fn gather(
    splitter: &Splitter,
    bins: &[Bin],
    affinities: &[Affinity],
    pieces: &mut Pieces,
    budget: &mut StepBudget,
) {
    let is_whole: Vec<bool> = pieces.iter().map(|own| own.len() == 1).collect();
    let fixed: Pieces =
        pieces.iter().map(|own| if own.len() == 1 { Vec::new() } else { own.clone() }).collect();
    let gaps = splitter.gaps(bins, &fixed);
    let rest: Vec<Bin> = bins.iter().zip(gaps).map(|(bin, room)| Bin { room, ..*bin }).collect();
    let weight = |class: usize, set: &[usize]| {
        total(set.iter().filter(|&&unit| is_whole[unit]).map(|&unit| splitter.weights[class][unit]))
    };
    let mut joined = DisjointSets::new(pieces.len());
    let mut try_joining = |groups: &[&Vec<usize>], budget: &mut StepBudget| {
        let mut wider = joined.clone();
        for group in groups {
            wider.join(group.iter().copied().filter(|&unit| is_whole[unit]));
        }
        if wider == joined {
            return true;
        }
        let sets: Vec<Vec<usize>> =
            wider.sets().into_iter().filter(|set| is_whole[set[0]]).collect();
        let weights: Vec<Vec<u64>> = (0..splitter.weights.len())
            .map(|class| sets.iter().map(|set| weight(class, set)).collect())
            .collect();
        let Some(packing) =
            budget.share(budget.left() / 8, |budget| solver::solve(&weights, &rest, budget)).fit()
        else {
            return false;
        };
        for (set, bin) in sets.iter().zip(packing) {
            for &unit in set {
                pieces[unit][0].volume = bin;
            }
        }
        joined = wider;
        true
    };
    for affinity in affinities {
        let could_fit =
            |group: &&Vec<usize>| rest.iter().any(|bin| weight(bin.class, group) <= bin.room);
        let groups: Vec<&Vec<usize>> = affinity.iter().filter(could_fit).collect();
        if !budget.is_spent() && !try_joining(&groups, budget) {
            for group in groups {
                budget.spend(is_whole.len() * 32);
                if !budget.is_spent() {
                    try_joining(&[group], budget);
                }
            }
        }
    }
}

/// Gets unit 0 into bin `first` if that can be done, so that the first drive is volume 1.
pub fn move_documents(splitter: &Splitter, bins: &[Bin], first: usize, pieces: &mut Pieces) {
    let now = pieces.iter().flatten().next().map_or(first, |piece| piece.volume);
    if now == first {
        return;
    }
    let load_on = |bin: usize, contents_of: usize| {
        let mut load = 0_u64;
        for (unit, own) in pieces.iter().enumerate() {
            for piece in own.iter().filter(|piece| piece.volume == contents_of) {
                load = load.saturating_add(splitter.weigh(bins[bin].class, unit, piece.length));
            }
        }
        load
    };
    let documents = splitter.weights[bins[first].class][0];
    if load_on(first, first).saturating_add(documents) <= bins[first].room {
        pieces[0][0].volume = first;
    } else if load_on(first, now) <= bins[first].room && load_on(now, first) <= bins[now].room {
        // The two bins swap all that they hold.
        for piece in pieces.iter_mut().flatten().filter(|it| [first, now].contains(&it.volume)) {
            piece.volume = first + now - piece.volume;
        }
    }
}
