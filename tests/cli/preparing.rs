//! The setup of `docs.rs`, which needs a shell anyway. Other tests use `support/files.rs`.

use crate::support::Desk;

impl Desk {
    #[track_caller]
    pub fn prepare(&self, script: &str) -> &Self {
        self.sh(script)
    }
}
