//! What keeps a search repeatable: steps instead of a clock, a fixed sequence instead of chance.

/// A budget asks whether it is cancelled once in this many steps, which take under a millisecond.
const STEPS_BETWEEN_POLLS: u64 = 1 << 16;

/// A budget of elementary steps. Cancelling empties it, so every search soon gives up.
pub struct StepBudget<'a> {
    left: u64,
    is_cancelled: &'a dyn Fn() -> bool,
}

impl<'a> StepBudget<'a> {
    pub fn new(steps: u64, is_cancelled: &'a dyn Fn() -> bool) -> Self {
        Self { left: steps, is_cancelled }
    }

    pub fn spend(&mut self, steps: usize) {
        let before = self.left;
        self.left = before.saturating_sub(steps as u64);
        if before / STEPS_BETWEEN_POLLS != self.left / STEPS_BETWEEN_POLLS && self.is_cancelled() {
            self.left = 0;
        }
    }

    pub fn left(&self) -> u64 {
        self.left
    }

    pub fn is_spent(&self) -> bool {
        self.left == 0
    }

    pub fn is_cancelled(&self) -> bool {
        (self.is_cancelled)()
    }

    /// Lets `task` use at most `steps` of this budget.
    pub fn share<T>(&mut self, steps: u64, task: impl FnOnce(&mut StepBudget) -> T) -> T {
        let granted = steps.min(self.left);
        let mut share = Self { left: granted, ..*self };
        let result = task(&mut share);
        self.left = if self.is_cancelled() { 0 } else { self.left - (granted - share.left) };
        result
    }
}

/// A linear congruential sequence. It is ours so that no update of a crate changes a plan.
#[derive(Default)]
pub struct PseudoRandom {
    state: u64,
}

impl PseudoRandom {
    pub fn below(&mut self, bound: usize) -> usize {
        let product = self.state.wrapping_mul(6_364_136_223_846_793_005);
        self.state = product.wrapping_add(1_442_695_040_888_963_407);
        (((self.state >> 32) * bound as u64) >> 32) as usize
    }

    pub fn shuffle<T>(&mut self, items: &mut [T]) {
        for last in (1..items.len()).rev() {
            items.swap(last, self.below(last + 1));
        }
    }
}
