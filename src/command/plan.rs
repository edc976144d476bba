//! `plan`: the volumes that a delivery would take, and the same on each of several kinds of drive.

use crate::check::{Checked, Reach};
use crate::command::destination::Destination;
use crate::command::outcome::{Comparison, ComparisonRow, DrivesNeeded, Outcome, Stop};
use crate::command::pack::{Account, Delivery, Offer, Planner, header_for};
use crate::command::source::Source;
use crate::command::target::check_writable;
use crate::finding::{Finding, Rule, Severity, Waiver};
use crate::plan::{Layout, PlanRequest, VolumeSpec};
use crate::profile::Split;
use crate::transfer::{Control, Engine};

/// Plans for the drives as they are, without looking at what they hold.
/// If that works, it compares the kinds of drive in `to_compare`.
pub fn plan(
    source: &Source,
    layout: &Layout,
    drives: &Destination,
    to_compare: &[VolumeSpec],
    engine: &Engine,
) -> Outcome {
    let as_warning = |fault: Finding| fault.at_most(Severity::Warning);
    let mut comparison = None;
    let outcome = Account::outcome_of(engine, |account| {
        account.signer_warnings = source.check_signer(drives, engine.storage)?;
        drives.check(engine.storage)?;
        account.summary = source.summary(source.findings_needing(|_| false));
        let Checked { findings, compositions, .. } = &mut account.summary;
        findings.extend(source.judge(&source.look_inside(Reach::Headers), compositions));
        *findings = findings.drain(..).map(for_a_plan).collect();
        account.stop_if_failed()?;
        let offer = Offer::of(drives, engine.storage)?;
        account.findings.extend(offer.warnings.iter().cloned());
        for root in drives.paths() {
            account.findings.extend(check_writable(engine.storage, root).err().map(as_warning));
        }
        let header = &header_for(layout, None);
        let planner = Planner { source, layout, header, is_mirror: false, control: engine.control };
        let plan =
            planner.plan(&offer, None, &mut account.findings).ok_or(Stop::AlreadyReported)?;
        let delivery = Delivery::new(source, &plan)?;
        account.summary = delivery.summary(&account.summary, &mut account.findings);
        // The plan has kept room for the signatures.
        account.findings.extend(delivery.lacks_signer().map(as_warning));
        account.add_plan(&plan, &offer);
        if !to_compare.is_empty() {
            account.add_or_stop(to_compare.iter().filter_map(|spec| spec.warning()))?;
            let rows = to_compare.iter().map(|&spec| compare(source, layout, spec, engine.control));
            comparison = Some(Comparison { rows: rows.collect(), is_in_parts: layout.parts });
        }
        Ok(())
    });
    // A search that was cut short would read as "does not fit".
    Outcome { comparison: comparison.filter(|_| outcome.is_ok()), ..outcome }
}

/// A flawed DCP takes as much room as a sound one, so a plan only warns of its content.
fn for_a_plan(finding: Finding) -> Finding {
    if finding.rule.is_allowable() || finding.rule == Rule::HashMismatch {
        finding.waived(Waiver::NotDelivering)
    } else {
        finding
    }
}

/// What the delivery takes on one kind of drive: in whole files, chunked and in parts.
fn compare(source: &Source, layout: &Layout, spec: VolumeSpec, control: &Control) -> ComparisonRow {
    let header = header_for(layout, None);
    let drives = [spec.drive()];
    let need = |layout: &Layout| {
        let is_cancelled = &|| control.is_cancelled();
        let request = PlanRequest { is_cancelled, ..source.plan_request(layout, &header, &drives) };
        let plan = request.plan_without_advice(&mut Vec::new())?;
        let used: f64 = plan.volumes.iter().map(|volume| volume.used as f64).sum();
        let capacity: f64 = plan.volumes.iter().map(|volume| volume.capacity as f64).sum();
        let optimal = plan.is_optimal();
        Some(DrivesNeeded { drives: plan.volumes.len(), optimal, fill: used / capacity })
    };
    let mut whole_files = layout.clone();
    whole_files.profile.rules.split = Split::Never;
    let mut chunked = Layout { standalone: false, parts: false, ..layout.clone() };
    chunked.profile.rules.split = Split::ToFill;
    let whole = need(&whole_files);
    let is_in_parts_already = layout.parts && layout.profile.rules.split == Split::Never;
    let parts =
        if is_in_parts_already { whole } else { need(&Layout { parts: true, ..layout.clone() }) };
    let [drive] = &drives;
    let chunked = need(&chunked);
    ComparisonRow { drive: drive.label.clone(), capacity: drive.capacity(), whole, chunked, parts }
}
