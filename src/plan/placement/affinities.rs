//! Rearranges whole units on the drives already chosen, so that what belongs together is together.

use super::super::solver::{self, Bin, StepBudget};
use super::splitter::{Pieces, Splitter};
use crate::value::total;

/// Each member points to another of its set, and the set's first member to itself.
#[derive(Clone, PartialEq, Eq)]
pub struct DisjointSets(Vec<usize>);

impl DisjointSets {
    pub fn new(count: usize) -> Self {
        Self((0..count).collect())
    }

    fn leader(&self, mut member: usize) -> usize {
        while self.0[member] != member {
            member = self.0[member];
        }
        member
    }

    pub fn join(&mut self, members: impl IntoIterator<Item = usize>) {
        let leaders: Vec<usize> = members.into_iter().map(|member| self.leader(member)).collect();
        if let Some(&first) = leaders.iter().min() {
            for leader in leaders {
                self.0[leader] = first;
            }
        }
    }

    /// The sets, in order of their first member.
    pub fn sets(&self) -> Vec<Vec<usize>> {
        let mut sets = vec![Vec::new(); self.0.len()];
        for member in 0..self.0.len() {
            sets[self.leader(member)].push(member);
        }
        sets.retain(|set| !set.is_empty());
        sets
    }
}

/// Joins as many groups as still fit the bins. Pieces of split units stay where they are.
pub fn gather(
    splitter: &Splitter,
    bins: &[Bin],
    levels: &[Vec<Vec<usize>>],
    pieces: &mut Pieces,
    budget: &mut StepBudget,
) {
    let is_whole: Vec<bool> = pieces.iter().map(|own| own.len() == 1).collect();
    let fixed: Pieces =
        pieces.iter().map(|own| if own.len() == 1 { Vec::new() } else { own.clone() }).collect();
    let rest: Vec<Bin> = bins
        .iter()
        .zip(splitter.gaps(bins, &fixed))
        .map(|(bin, room)| Bin { room, ..*bin })
        .collect();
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
    for level in levels {
        let could_fit =
            |group: &&Vec<usize>| rest.iter().any(|bin| weight(bin.class, group) <= bin.room);
        let groups: Vec<&Vec<usize>> = level.iter().filter(could_fit).collect();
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
    let Some(now) =
        pieces.iter().flatten().next().map(|piece| piece.volume).filter(|&now| now != first)
    else {
        return;
    };
    let load_on = |bin: usize, contents_of: usize| {
        let held = pieces
            .iter()
            .enumerate()
            .flat_map(|(unit, own)| own.iter().map(move |piece| (unit, piece)));
        total(
            held.filter(|(_, piece)| piece.volume == contents_of)
                .map(|(unit, piece)| splitter.weigh(bins[bin].class, unit, piece.length)),
        )
    };
    if load_on(first, first).saturating_add(splitter.weights[bins[first].class][0])
        <= bins[first].room
    {
        pieces[0][0].volume = first;
    } else if load_on(first, now) <= bins[first].room && load_on(now, first) <= bins[now].room {
        for piece in
            pieces.iter_mut().flatten().filter(|piece| [first, now].contains(&piece.volume))
        {
            piece.volume = first + now - piece.volume;
        }
    }
}
