//! Faults of single packets, counted by their kind.

use std::collections::BTreeMap;

use crate::finding::{Finding, Rule};

/// A fault that one or more packets have.
#[derive(Clone)]
pub struct PacketFault {
    /// What is wrong with the first of them, such as "is cut off".
    pub fault: Finding,
    /// That packet's position in its file, from 0.
    pub first: u64,
    pub count: usize,
}

/// One for each rule, so that a fault of all frames is not told 200,000 times.
#[derive(Clone, Default)]
pub struct PacketFaults(BTreeMap<Rule, PacketFault>);

impl PacketFaults {
    pub fn add(&mut self, position: u64, fault: Finding) {
        let first = PacketFault { fault, first: position, count: 0 };
        self.0.entry(first.fault.rule).or_insert(first).count += 1;
    }

    pub fn has(&self, rule: Rule) -> bool {
        self.0.contains_key(&rule)
    }

    pub fn iter(&self) -> impl Iterator<Item = &PacketFault> {
        self.0.values()
    }
}
