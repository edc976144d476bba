//! Which plan a pack follows: the one that was begun, a saved one, or a new one.

use std::borrow::Cow;
use std::collections::HashSet;

use super::assets::{self, SourceAsset};
use super::folders::folder::{self, PackJournal, PlanOptions, Target, TargetState};
use super::{PackRequest, PlanChoice, delivery, issued};
use crate::catalog::Dcp;
use crate::check::left_unsigned;
use crate::command::outcome::{Outcome, Step, Stop};
use crate::command::target::occupied;
use crate::finding::{Finding, Rule};
use crate::plan::parts::issue;
use crate::plan::{Layout, Plan, PlanRequest};
use crate::storage::Tree;
use crate::value::{AssetId, VolumeIndex};

impl<'a> PackRequest<'a> {
    /// `None` when a saved plan is followed.
    pub(super) fn plan_options(self) -> Option<PlanOptions> {
        match self.choice {
            PlanChoice::New(layout) => Some(PlanOptions::of(layout, self.destination)),
            PlanChoice::Saved(..) => None,
        }
    }

    pub(super) fn settle_plan(
        self,
        tree: &dyn Tree,
        targets: &[Target],
        outcome: &mut Outcome,
    ) -> Step<Plan> {
        match (self.earlier_plan(targets)?, self.choice) {
            (Some(plan), _) | (None, PlanChoice::Saved(plan, _)) => {
                outcome.findings.extend(plan.joining_note());
                Ok(plan.clone())
            }
            (None, PlanChoice::New(layout)) => self.new_plan(tree, layout, targets, outcome),
        }
    }

    /// The saved plan, or the one in the targets' journals. All must agree with it.
    fn earlier_plan(self, targets: &'a [Target]) -> Result<Option<&'a Plan>, Finding> {
        let mut earlier = match self.choice {
            PlanChoice::Saved(plan, _) => Some(plan),
            PlanChoice::New(_) => None,
        };
        for target in targets {
            let TargetState::Unfinished(journal) = &target.state else { continue };
            let PackJournal::Pack { options, plan, .. } = &**journal;
            let has_same_options = match self.choice {
                PlanChoice::New(layout) => {
                    *options == self.plan_options() && plan.profile.rules == layout.profile.rules
                }
                PlanChoice::Saved(..) => true,
            };
            if !has_same_options
                || plan.check().is_err()
                || !earlier.get_or_insert(plan).is_same_set(plan)
            {
                let root = target.root.display();
                let message =
                    format!("{root} holds an unfinished pack that was begun with other options");
                return Err(Rule::ResumeMismatch.says(message).at(root));
            }
        }
        Ok(earlier)
    }

    fn new_plan(
        self,
        tree: &dyn Tree,
        layout: &Layout,
        targets: &[Target],
        outcome: &mut Outcome,
    ) -> Step<Plan> {
        let header = match &self.source.film {
            Some(film) => film.header.clone(),
            None => folder::header(targets, layout),
        };
        let dcps = issued(self.source, &header);
        let drives = self.destination.measure(tree)?;
        let kept = folder::kept(targets, layout, self.destination);
        let request = PlanRequest {
            kept: kept.as_ref(),
            is_mirror: self.destination.mirror,
            ..self.source.plan_request(&dcps, layout, &header, &drives)
        };
        let mut findings = Vec::new();
        let plan = request.plan(&mut findings);
        // A drive that is full of another delivery is occupied rather than too small.
        if plan.is_none()
            && let Some(full) = targets.iter().find(|it| matches!(it.state, TargetState::Mapped(_)))
        {
            return Err(occupied(&full.root, "another delivery").into());
        }
        outcome.findings.extend(findings);
        plan.ok_or(Stop::AlreadyReported)
    }

    /// The DCPs to write: the source's, with its parts in place of each title that goes in parts.
    pub(super) fn packages(
        self,
        plan: &Plan,
        targets: &[Target],
        outcome: &mut Outcome,
    ) -> Step<Cow<'a, [Dcp]>> {
        let (mut dcps, issuing) =
            (issued(self.source, &plan.header), self.source.issuing(&plan.header));
        if plan.titles.iter().any(|title| title.signer != issuing.thumbprint()) {
            return Err(self.changed_source(targets, "its parts have another signer").into());
        }
        let titles = issue(plan, &dcps, issuing).map_err(|fault| match fault.rule {
            Rule::SourceChanged => self.changed_source(targets, &fault.message),
            _ => fault,
        })?;
        outcome.add_or_stop(delivery::lacks_signer(self.source, &titles))?;
        delivery::show(&titles, outcome);
        for title in titles {
            dcps.to_mut().retain(|dcp| !title.lists.contains(&dcp.id));
            dcps.to_mut().extend(title.packages.into_iter().map(|package| package.dcp));
        }
        Ok(dcps)
    }

    /// Finds each planned asset in the source, and names the DCPs that the plan does not have.
    pub(super) fn match_source<'p>(
        self,
        plan: &'p Plan,
        dcps: &'p [Dcp],
        targets: &[Target],
        outcome: &mut Outcome,
    ) -> Step<Vec<SourceAsset<'p>>> {
        // An unfinished pack of the first release lacks the DCPs that it did not see.
        let may_be_unplanned = |dcp: &Dcp| {
            matches!(self.choice, PlanChoice::Saved(..)) || self.source.was_once_unseen(dcp.id)
        };
        let assets = assets::match_assets(plan, dcps, may_be_unplanned)
            .map_err(|difference| self.changed_source(targets, &difference))?;
        let documents = plan.assets().filter(|asset| !asset.kind.is_media());
        let planned: HashSet<AssetId> = documents.map(|asset| asset.id).collect();
        for dcp in dcps.iter().filter(|dcp| !planned.contains(&dcp.id)) {
            let message = format!("the DCP {} is not in the plan, and stays behind", dcp.folder);
            outcome.findings.push(Rule::LeftBehind.says(message).of_asset(dcp.id));
        }
        outcome.compositions.retain(|composition| planned.contains(&composition.id));
        outcome.signatures.retain(|it| it.id.is_none_or(|id| planned.contains(&id)));
        if self.source.signer.is_some() {
            outcome.findings.extend(left_unsigned(&outcome.signatures));
        }
        Ok(assets)
    }

    fn changed_source(self, targets: &[Target], difference: &str) -> Finding {
        let begun = targets.iter().find(|it| matches!(it.state, TargetState::Unfinished(_)));
        if let (PlanChoice::New(layout), Some(target)) = (self.choice, begun) {
            let root = target.root.display();
            let has_new_list =
                self.source.dcps.iter().any(|dcp| dcp.draft.is_some()) || layout.parts;
            let what = if self.source.film.is_some() {
                "a frame, the sound, the subtitles or an option"
            } else if has_new_list {
                "the source or --sign"
            } else {
                "the source"
            };
            let message =
                format!("{what} has changed since the pack in {root} was begun: {difference}");
            return Rule::ResumeMismatch.says(message).at(root);
        }
        Rule::SourceChanged
            .says(format!("the source is not the one that was planned: {difference}"))
    }

    /// The volumes of the plan that this run writes.
    pub(super) fn wanted_volumes(self, plan: &Plan) -> Result<Vec<VolumeIndex>, Finding> {
        let count = plan.volumes.len();
        match self.choice {
            PlanChoice::Saved(_, Some(only)) if only.position() >= count => {
                Err(Rule::Usage.says(format!("--only {only}: the plan's last volume is {count}")))
            }
            PlanChoice::Saved(_, Some(only)) => Ok(vec![only]),
            _ if self.destination.mirror && count > 1 => {
                let message =
                    format!("--mirror takes one volume, but the plan has {count}; add --only");
                Err(Rule::Usage.says(message))
            }
            _ => Ok(plan.volumes.iter().map(|volume| volume.index).collect()),
        }
    }
}
