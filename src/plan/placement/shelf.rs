//! Chooses drives from the shelf: the fewest, and of those the smallest.

use std::cmp::Reverse;
use std::iter::repeat_n;

use super::PlacementTask;
use super::costs::{DriveCosts, Reserve};
use crate::plan::solver::{Bin, StepBudget, Verdict};
use crate::value::{limits, total};

/// Choices of drives are enumerated up to this many.
const MOST_CHOICES: usize = 2_000;
const FIRST_TRY_STEPS: u64 = 200_000;

/// Drives that weigh every unit alike share a class. Those alike in room too are one kind.
#[derive(Default)]
pub struct DriveClasses {
    /// One for each class.
    pub costs: Vec<DriveCosts>,
    /// A row for each class, and a column for each unit.
    pub weights: Vec<Vec<u64>>,
    pub kinds: Vec<DriveKind>,
}

pub struct DriveKind {
    pub bin: Bin,
    pub size: u64,
    /// One entry for each available drive.
    pub slots: Vec<usize>,
}

impl DriveClasses {
    pub fn of(task: PlacementTask, reserve: &Reserve) -> Self {
        let mut all = Self::default();
        for (slot, drive) in task.drives.iter().enumerate() {
            let costs = DriveCosts::new(drive, task.rules, reserve);
            let room = costs.room;
            if drive.count == 0 || room == 0 {
                continue;
            }
            let row: Vec<u64> = task.units.iter().map(|unit| costs.weigh(unit)).collect();
            let known = (0..all.costs.len()).find(|&class| {
                all.weights[class] == row && all.costs[class].longest.chunk == costs.longest.chunk
            });
            let bin = Bin { class: known.unwrap_or(all.costs.len()), room };
            if known.is_none() {
                all.costs.push(costs);
                all.weights.push(row);
            }
            let size = drive.capacity();
            let slots = vec![slot; drive.count];
            match all.kinds.iter_mut().find(|kind| kind.bin == bin && kind.size == size) {
                Some(kind) => kind.slots.extend(slots),
                None => all.kinds.push(DriveKind { bin, size, slots }),
            }
        }
        all
    }
}

/// Drives that hold everything.
pub struct DriveChoice<T> {
    /// The kind of each drive.
    pub kinds: Vec<usize>,
    pub placed: T,
}

/// The drives to choose from, and how to try a choice.
pub struct Shelf<'a, T> {
    pub kinds: &'a [DriveKind],
    /// No choice with less room than this can fit.
    pub weight: u64,
    pub attempt: &'a dyn Fn(&[Bin], &mut StepBudget) -> Verdict<T>,
}

impl<T> Shelf<'_, T> {
    /// As few drives as the budget can find, from `at_least` up, and a proven lower bound.
    pub fn fewest(
        &self,
        at_least: usize,
        budget: &mut StepBudget,
    ) -> Option<(DriveChoice<T>, usize)> {
        let all = self.first_drives(limits::VOLUMES as usize, |kind| Reverse(kind.bin.room));
        let mut enough = 0;
        let mut room = 0_u64;
        while enough == 0 || room < self.weight {
            room = room.saturating_add(self.kinds[*all.get(enough)?].bin.room);
            enough += 1;
        }
        let mut lower_bound = enough.max(at_least);
        if lower_bound > all.len() {
            return None;
        }
        // A short try on ever more drives finds some fit; the last try gets all the budget.
        let mut count = lower_bound;
        let mut stride = 1;
        let mut best = loop {
            let steps = if count == all.len() { u64::MAX } else { FIRST_TRY_STEPS };
            match budget.share(steps, |budget| self.try_count(&all[..count], budget)) {
                Verdict::Fits(choice) => break choice,
                _ if count == all.len() => return None,
                Verdict::Impossible => lower_bound = count + 1,
                Verdict::Unknown => {}
            }
            count = (count + stride).min(all.len());
            stride *= 2;
        };
        // Bisection then closes the gap.
        let mut given_up_below = lower_bound;
        while given_up_below < best.kinds.len() {
            let count = given_up_below.midpoint(best.kinds.len());
            let is_last_try = given_up_below + 1 == best.kinds.len();
            let steps = if is_last_try { u64::MAX } else { budget.left() / 2 };
            match budget.share(steps, |budget| self.try_count(&all[..count], budget)) {
                Verdict::Fits(choice) => best = choice,
                Verdict::Impossible => {
                    lower_bound = count + 1;
                    given_up_below = count + 1;
                }
                Verdict::Unknown => given_up_below = count + 1,
            }
        }
        Some((best, lower_bound))
    }

    /// The same number of drives, with less capacity in all if that can be found.
    pub fn smallest(&self, mut best: DriveChoice<T>, budget: &mut StepBudget) -> DriveChoice<T> {
        if let Some(mut choices) = self.choices(best.kinds.len()) {
            choices.retain(|choice| self.size(choice) < self.size(&best.kinds));
            return self.first_fit(choices, budget).fit().unwrap_or(best);
        }
        // There are too many choices to list, so one drive at a time is swapped for a smaller one.
        let mut by_size: Vec<usize> = (0..self.kinds.len()).collect();
        by_size.sort_by_key(|&kind| self.kinds[kind].size);
        for drive in 0..best.kinds.len() {
            let taken = &best.kinds;
            let is_smaller = |&kind: &usize| self.kinds[kind].size < self.kinds[taken[drive]].size;
            let is_left = |&kind: &usize| {
                taken.iter().filter(|&&it| it == kind).count() < self.kinds[kind].slots.len()
            };
            let smaller = by_size.iter().copied().take_while(is_smaller).filter(is_left);
            let swap = |kind| [&taken[..drive], &[kind], &taken[drive + 1..]].concat();
            if let Verdict::Fits(choice) = self.first_fit(smaller.map(swap).collect(), budget) {
                best = choice;
            }
            if budget.is_spent() {
                break;
            }
        }
        best
    }

    /// The kind of each of the first `count` drives in this order.
    fn first_drives<K: Ord>(&self, count: usize, order: impl Fn(&DriveKind) -> K) -> Vec<usize> {
        let mut kinds: Vec<usize> = (0..self.kinds.len()).collect();
        kinds.sort_by_key(|&kind| order(&self.kinds[kind]));
        let drives = kinds.into_iter().flat_map(|it| repeat_n(it, self.kinds[it].slots.len()));
        drives.take(count).collect()
    }

    /// With one class of drive the roomiest decide. With several, a smaller drive may take a file
    /// that a larger cannot, so every choice has to fail before the count is refuted.
    fn try_count(&self, roomiest: &[usize], budget: &mut StepBudget) -> Verdict<DriveChoice<T>> {
        if self.kinds.iter().all(|kind| kind.bin.class == 0) {
            return self.try_choice(roomiest.to_vec(), budget);
        }
        let half = budget.left() / 2;
        let first = budget.share(half, |budget| self.try_choice(roomiest.to_vec(), budget));
        if let Verdict::Fits(_) = first {
            return first;
        }
        if let Some(choices) = self.choices(roomiest.len()) {
            return self.first_fit(choices.into_iter().rev().collect(), budget);
        }
        // Too many to list: at least try the drives of each class first.
        let favouring = |favourite: &DriveKind| {
            self.first_drives(roomiest.len(), |kind| {
                (kind.bin.class != favourite.bin.class, Reverse(kind.bin.room))
            })
        };
        let choices = self.kinds.iter().map(favouring).collect();
        self.first_fit(choices, budget).fit().map_or(Verdict::Unknown, Verdict::Fits)
    }

    fn first_fit(
        &self,
        choices: Vec<Vec<usize>>,
        budget: &mut StepBudget,
    ) -> Verdict<DriveChoice<T>> {
        let mut verdict = Verdict::Impossible;
        for (tried, choice) in choices.into_iter().enumerate() {
            if budget.is_spent() && tried >= self.kinds.len() {
                return Verdict::Unknown;
            }
            match budget.share(budget.left() / 4, |budget| self.try_choice(choice, budget)) {
                Verdict::Impossible => {}
                Verdict::Unknown => verdict = Verdict::Unknown,
                fits => return fits,
            }
        }
        verdict
    }

    fn try_choice(&self, choice: Vec<usize>, budget: &mut StepBudget) -> Verdict<DriveChoice<T>> {
        if budget.is_cancelled() {
            return Verdict::Unknown;
        }
        let bins: Vec<Bin> = choice.iter().map(|&kind| self.kinds[kind].bin).collect();
        (self.attempt)(&bins, budget).map(|placed| DriveChoice { kinds: choice, placed })
    }

    fn size(&self, choice: &[usize]) -> u64 {
        total(choice.iter().map(|&kind| self.kinds[kind].size))
    }

    /// Every choice of `count` drives with enough room, the smallest first. `None` if too many.
    fn choices(&self, count: usize) -> Option<Vec<Vec<usize>>> {
        let mut partial: Vec<Vec<usize>> = vec![Vec::new()];
        for (kind, DriveKind { slots, .. }) in self.kinds.iter().enumerate() {
            let later = &self.kinds[kind + 1..];
            let to_come: usize = later.iter().map(|kind| kind.slots.len()).sum();
            let best_room = later.iter().map(|kind| kind.bin.room).max().unwrap_or(0);
            let extend = |start: Vec<usize>| {
                let open = count - start.len();
                (open.saturating_sub(to_come)..=open.min(slots.len()))
                    .rev()
                    .map(move |taken| [&start[..], &vec![kind; taken]].concat())
            };
            let can_do = |choice: &Vec<usize>| {
                let room = total(choice.iter().map(|&kind| self.kinds[kind].bin.room));
                room.saturating_add(best_room.saturating_mul((count - choice.len()) as u64))
                    >= self.weight
            };
            partial = partial
                .into_iter()
                .flat_map(extend)
                .filter(can_do)
                .take(MOST_CHOICES + 1)
                .collect();
            if partial.len() > MOST_CHOICES {
                return None;
            }
        }
        partial.sort_by_cached_key(|choice| self.size(choice));
        Some(partial)
    }
}
