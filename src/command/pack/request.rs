//! What a pack is asked to write, by which plan, and where.

use std::borrow::Cow;
use std::path::PathBuf;

use crate::command::destination::Destination;
use crate::command::disks::Consent;
use crate::command::keys::source_note_key;
use crate::command::source::Source;
use crate::finding::{Finding, Rule, Wording, words};
use crate::plan::{Header, Layout, Plan};
use crate::storage::Tree;
use crate::value::{Recipe, VolumeIndex};

#[derive(Clone, Copy)]
pub struct PackRequest<'a> {
    pub input: &'a dyn PackInput,
    pub choice: PlanChoice<'a>,
    pub destination: &'a Destination,
    pub dry_run: bool,
    /// Without it no disk is erased.
    pub consent: Option<&'a dyn Consent>,
}

/// What a pack follows.
#[derive(Clone, Copy)]
pub enum PlanChoice<'a> {
    New(&'a Layout),
    /// All its volumes, or only one.
    Saved(&'a Plan, Option<VolumeIndex>),
}

/// What is packed. New files hold the delivery's id and date, so it becomes a source only once
/// the targets have told whether a delivery was begun on them.
pub trait PackInput {
    /// The DCPs with the ids and the date that follow from this header.
    fn issue(&self, header: &Header) -> Result<Cow<'_, Source>, Vec<Finding>>;
    /// Tells it from other inputs, under any header of this recipe. Mount notes are stored by it.
    fn resume_key(&self, recipe: Recipe) -> String;
    /// What is read, and so never written to.
    fn folders(&self) -> Vec<PathBuf>;
    /// Refuses a signer that is unfit, or whose key would travel. Gives its warnings.
    fn check_signer(&self, to: &Destination, tree: &dyn Tree) -> Result<Vec<Finding>, Finding>;
    /// What the user may have changed, if an unfinished pack of it has other files.
    fn what_may_change(&self, layout: &Layout) -> Wording;
}

/// DCPs that were opened, or that `master` has made of loose files.
impl PackInput for Source {
    fn issue(&self, header: &Header) -> Result<Cow<'_, Source>, Vec<Finding>> {
        Ok(self.issued(header))
    }

    fn resume_key(&self, _: Recipe) -> String {
        source_note_key(self)
    }

    fn folders(&self) -> Vec<PathBuf> {
        Source::folders(self)
    }

    fn check_signer(&self, to: &Destination, tree: &dyn Tree) -> Result<Vec<Finding>, Finding> {
        Source::check_signer(self, to, tree)
    }

    fn what_may_change(&self, layout: &Layout) -> Wording {
        let has_new_list = layout.parts || self.dcps.iter().any(|dcp| dcp.draft.is_some());
        if has_new_list { words!("the source or --sign") } else { words!("the source") }
    }
}

impl<'a> PlanChoice<'a> {
    /// `None` when a saved plan is followed.
    pub fn layout(self) -> Option<&'a Layout> {
        if let Self::New(layout) = self { Some(layout) } else { None }
    }
}

impl<'a> PackRequest<'a> {
    /// One that writes, with the consent that its destination has.
    pub fn new(input: &'a dyn PackInput, choice: PlanChoice<'a>, to: &'a Destination) -> Self {
        Self { input, choice, destination: to, dry_run: false, consent: to.consent() }
    }

    /// The volumes of the plan that this run writes.
    pub fn wanted_volumes(self, plan: &Plan) -> Result<Vec<VolumeIndex>, Finding> {
        let count = plan.volumes.len();
        match self.choice {
            PlanChoice::Saved(_, Some(only)) if only.position() >= count => Err(Rule::Usage.says(
                words!("--only {only}: the plan's last volume is {volumes}", volumes = count),
            )),
            PlanChoice::Saved(_, Some(only)) => Ok(vec![only]),
            _ if self.destination.mirror && count > 1 => {
                let message = words!(
                    "--mirror takes one volume, but the plan has {volumes}; add --only",
                    volumes = count
                );
                Err(Rule::Usage.says(message))
            }
            _ => Ok(plan.volumes.iter().map(|volume| volume.index).collect()),
        }
    }
}
