//! What a pack asks of its targets, be they folders, images or disks.

use std::path::{Path, PathBuf};

use super::account::Account;
use super::delivery::Delivery;
use super::offer::Offer;
use crate::command::outcome::Step;
use crate::finding::Finding;
use crate::plan::{Header, Kept, Plan};
use crate::storage::VolumeSink;
use crate::value::VolumeIndex;

/// The targets of one pack, once they have been examined. The calls come in this order, and only
/// the last one writes.
pub trait Targets {
    /// The id and date that an earlier run gave this delivery here.
    fn begun_header(&self) -> Option<Header>;
    /// The plan of that run. A target that was begun with other options, or with another plan than
    /// `saved`, is an error.
    fn begun_plan(&self, saved: Option<&Plan>) -> Result<Option<BegunPlan>, Finding>;
    fn offer(&self) -> &Offer;
    /// What finished drives hold. Planning anew would not find it again, as their free space is gone.
    fn kept(&self) -> Option<Kept<'_>> {
        None
    }
    /// A target that holds a finished volume, of whatever delivery.
    fn first_finished(&self) -> Option<&Path> {
        None
    }
    /// Refuses a plan that needs more targets than were given, where that is known before `assign`.
    fn check_count(&self, _plan: &Plan) -> Result<(), Finding> {
        Ok(())
    }
    /// Gives each volume its target, and checks that the target can take it.
    fn assign(&mut self, delivery: &Delivery, account: &mut Account) -> Step;
    /// Asks for any consent, and makes the assigned targets ready for their files.
    fn open(&mut self, delivery: &Delivery, account: &Account) -> Step<Vec<OpenVolume>>;
}

#[derive(Clone)]
pub struct BegunPlan {
    pub plan: Plan,
    /// What the planner says of it.
    pub findings: Vec<Finding>,
    /// The folder whose journal holds it. `None` if it was worked out again from the source.
    pub journal_root: Option<PathBuf>,
}

/// A volume on its locked drive.
pub struct OpenVolume {
    pub index: VolumeIndex,
    pub sink: Box<dyn VolumeSink>,
    /// It had its map before this run. It is checked, and never written to.
    pub was_finished: bool,
    /// All its files are read after the run's last write, and none is read back before.
    pub needs_proof: bool,
}
