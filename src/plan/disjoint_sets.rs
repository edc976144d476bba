//! Union-find over positions in a list.

#[derive(Clone, PartialEq, Eq)]
pub struct DisjointSets {
    /// Each member points to another of its set, and the set's first member to itself.
    parents: Vec<usize>,
}

impl DisjointSets {
    pub fn new(count: usize) -> Self {
        Self { parents: (0..count).collect() }
    }

    /// The first member of this one's set.
    pub fn leader(&self, mut member: usize) -> usize {
        while self.parents[member] != member {
            member = self.parents[member];
        }
        member
    }

    pub fn join(&mut self, members: impl IntoIterator<Item = usize>) {
        let leaders: Vec<usize> = members.into_iter().map(|member| self.leader(member)).collect();
        if let Some(&first) = leaders.iter().min() {
            for leader in leaders {
                self.parents[leader] = first;
            }
        }
    }

    /// The sets, in order of their first member.
    pub fn sets(&self) -> Vec<Vec<usize>> {
        let mut sets = vec![Vec::new(); self.parents.len()];
        for member in 0..self.parents.len() {
            sets[self.leader(member)].push(member);
        }
        sets.retain(|set| !set.is_empty());
        sets
    }
}
