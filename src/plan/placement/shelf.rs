//! Chooses drives from the shelf: the fewest, and of those the smallest.

use super::super::solver::{Bin, StepBudget, Verdict};
use crate::value::{limits, total};

/// Choices of drives are enumerated up to this many.
const MOST_CHOICES: usize = 2_000;
const FIRST_TRY_STEPS: u64 = 200_000;

/// Drives that are alike in size and in what files take of them.
pub struct DriveKind {
    pub bin: Bin,
    pub size: u64,
    /// One entry per drive that is to be had.
    pub slots: Vec<usize>,
}

/// The kind of each drive, and what was put on them.
pub type Fit<T> = (Vec<usize>, T);

/// The drives to choose from, and how to try a choice.
pub struct Shelf<'a, T> {
    pub kinds: &'a [DriveKind],
    /// No choice with less room than this can do.
    pub weight: u64,
    pub attempt: &'a dyn Fn(&[Bin], &mut StepBudget) -> Verdict<T>,
}

impl<T> Shelf<'_, T> {
    /// A fit on as few drives as the budget allows, from `at_least` up, and a proven lower bound.
    pub fn fewest(&self, at_least: usize, budget: &mut StepBudget) -> Option<(Fit<T>, usize)> {
        let mut roomiest: Vec<usize> = (0..self.kinds.len()).collect();
        roomiest.sort_by_key(|&kind| std::cmp::Reverse(self.kinds[kind].bin.room));
        let all = roomiest
            .into_iter()
            .flat_map(|kind| std::iter::repeat_n(kind, self.kinds[kind].slots.len()));
        let all: Vec<usize> = all.take(limits::VOLUMES as usize).collect();
        let (mut enough, mut room) = (0, 0_u64);
        while enough == 0 || room < self.weight {
            room = room.saturating_add(self.kinds[*all.get(enough)?].bin.room);
            enough += 1;
        }
        let mut lower_bound = enough.max(at_least);
        if lower_bound > all.len() {
            return None;
        }
        // A short try on ever more drives finds some fit; the last try gets all the budget.
        let (mut count, mut stride) = (lower_bound, 1);
        let mut best = loop {
            let steps = if count == all.len() { u64::MAX } else { FIRST_TRY_STEPS };
            match budget.share(steps, |budget| self.try_count(&all[..count], budget)) {
                Verdict::Fits(fit) => break fit,
                _ if count == all.len() => return None,
                Verdict::Impossible => lower_bound = count + 1,
                Verdict::Unknown => {}
            }
            (count, stride) = ((count + stride).min(all.len()), stride * 2);
        };
        let mut given_up_below = lower_bound;
        while given_up_below < best.0.len() {
            let count = given_up_below.midpoint(best.0.len());
            let steps = if count == given_up_below && count + 1 == best.0.len() {
                u64::MAX
            } else {
                budget.left() / 2
            };
            match budget.share(steps, |budget| self.try_count(&all[..count], budget)) {
                Verdict::Fits(fit) => best = fit,
                Verdict::Impossible => (lower_bound, given_up_below) = (count + 1, count + 1),
                Verdict::Unknown => given_up_below = count + 1,
            }
        }
        Some((best, lower_bound))
    }

    /// The same number of drives, with less capacity in all if that can be found.
    pub fn smallest(&self, mut best: Fit<T>, budget: &mut StepBudget) -> Fit<T> {
        if let Some(choices) = self.choices(best.0.len()) {
            let smaller: Vec<_> = choices
                .into_iter()
                .filter(|choice| self.size(choice) < self.size(&best.0))
                .collect();
            return self.first_fit(smaller, budget).fit().unwrap_or(best);
        }
        let mut by_size: Vec<usize> = (0..self.kinds.len()).collect();
        by_size.sort_by_key(|&kind| self.kinds[kind].size);
        for drive in 0..best.0.len() {
            let is_left = |kind: &usize| {
                best.0.iter().filter(|taken| *taken == kind).count() < self.kinds[*kind].slots.len()
            };
            let smaller = by_size
                .iter()
                .take_while(|&&kind| self.kinds[kind].size < self.kinds[best.0[drive]].size)
                .copied()
                .filter(is_left);
            let swap = |kind| [&best.0[..drive], &[kind], &best.0[drive + 1..]].concat();
            if let Verdict::Fits(fit) = self.first_fit(smaller.map(swap).collect(), budget) {
                best = fit;
            }
            if budget.is_spent() {
                break;
            }
        }
        best
    }

    /// With one class of drive the roomiest decide. With several, a smaller drive may take a file
    /// that a larger cannot, so every choice has to fail before the count is refuted.
    fn try_count(&self, roomiest: &[usize], budget: &mut StepBudget) -> Verdict<Fit<T>> {
        if self.kinds.iter().all(|kind| kind.bin.class == 0) {
            return self.try_choice(roomiest.to_vec(), budget);
        }
        match (
            budget.share(budget.left() / 2, |budget| self.try_choice(roomiest.to_vec(), budget)),
            self.choices(roomiest.len()),
        ) {
            (fits @ Verdict::Fits(_), _) => fits,
            (_, Some(choices)) => self.first_fit(choices.into_iter().rev().collect(), budget),
            // Too many to list: at least try the drives of each class first.
            (_, None) => self
                .first_fit(self.class_by_class(roomiest.len()), budget)
                .fit()
                .map_or(Verdict::Unknown, Verdict::Fits),
        }
    }

    fn class_by_class(&self, count: usize) -> Vec<Vec<usize>> {
        let favouring = |favourite: &DriveKind| {
            let mut kinds: Vec<usize> = (0..self.kinds.len()).collect();
            kinds.sort_by_key(|&kind| {
                (
                    self.kinds[kind].bin.class != favourite.bin.class,
                    std::cmp::Reverse(self.kinds[kind].bin.room),
                )
            });
            kinds
                .into_iter()
                .flat_map(|kind| std::iter::repeat_n(kind, self.kinds[kind].slots.len()))
                .take(count)
                .collect()
        };
        self.kinds.iter().map(favouring).collect()
    }

    fn first_fit(&self, choices: Vec<Vec<usize>>, budget: &mut StepBudget) -> Verdict<Fit<T>> {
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

    fn try_choice(&self, choice: Vec<usize>, budget: &mut StepBudget) -> Verdict<Fit<T>> {
        if budget.is_cancelled() {
            return Verdict::Unknown;
        }
        let bins: Vec<Bin> = choice.iter().map(|&kind| self.kinds[kind].bin).collect();
        (self.attempt)(&bins, budget).map(|placed| (choice, placed))
    }

    fn size(&self, choice: &[usize]) -> u64 {
        total(choice.iter().map(|&kind| self.kinds[kind].size))
    }

    /// Every choice of `count` drives with room enough, the smallest first.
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
