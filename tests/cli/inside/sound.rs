//! The format and the levels of sound.

use crate::rules::Trigger;

pub const TRIGGERS: &[Trigger] = &[];
