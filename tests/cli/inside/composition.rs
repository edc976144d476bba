//! Faults of a composition as a whole.

use crate::rules::Trigger;

pub const TRIGGERS: &[Trigger] = &[];
