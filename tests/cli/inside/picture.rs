//! Faults in the frames.

use crate::rules::Trigger;

pub const TRIGGERS: &[Trigger] = &[];
