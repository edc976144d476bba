//! What keeps a search repeatable: steps instead of a clock, a fixed sequence instead of chance.

/// A budget of elementary steps.
pub struct StepBudget(u64);

impl StepBudget {
    pub fn new(steps: u64) -> Self {
        Self(steps)
    }

    pub fn spend(&mut self, steps: usize) {
        self.0 = self.0.saturating_sub(steps as u64);
    }

    pub fn left(&self) -> u64 {
        self.0
    }

    pub fn is_spent(&self) -> bool {
        self.0 == 0
    }

    /// Lets `task` use at most `steps` of this budget.
    pub fn share<T>(&mut self, steps: u64, task: impl FnOnce(&mut StepBudget) -> T) -> T {
        let granted = steps.min(self.0);
        let mut share = StepBudget(granted);
        let result = task(&mut share);
        self.0 -= granted - share.0;
        result
    }
}

/// A linear congruential sequence. It is ours so that no update of a crate changes a plan.
#[derive(Default)]
pub struct PseudoRandom(u64);

impl PseudoRandom {
    pub fn below(&mut self, bound: usize) -> usize {
        self.0 =
            self.0.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (((self.0 >> 32) * bound as u64) >> 32) as usize
    }

    pub fn shuffle<T>(&mut self, items: &mut [T]) {
        for last in (1..items.len()).rev() {
            items.swap(last, self.below(last + 1));
        }
    }
}
