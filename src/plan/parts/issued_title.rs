//! From a plan back to the packages that it was made of, for the run that writes them.

use std::collections::HashMap;

use super::cuttable_reel::CuttableReel;
use super::division::{PlannedTitle, ReelPlace, Sharing};
use super::packages::{Issuing, PartPackage, packages_of};
use super::rules_for_parts;
use super::title::Title;
use crate::catalog::{AssetKind, Dcp};
use crate::finding::{Amount, Finding, Rule, words};
use crate::format::document::PartMark;
use crate::plan::{Layout, Meter, Plan, PlanRequest};
use crate::value::{AssetId, listed};

/// A title's packages, and what a run reports about them.
pub struct IssuedTitle {
    /// The PKLs of its source, which do not travel.
    pub lists: Vec<AssetId>,
    pub name: String,
    pub is_encrypted: bool,
    /// Its source has a new PKL, which the parts replace too.
    pub is_being_mastered: bool,
    pub packages: Vec<PartPackage>,
    /// The new id of each of its CPLs that has a reel cut.
    pub new_playlists: HashMap<AssetId, AssetId>,
    pub findings: Vec<Finding>,
}

/// The titles of a plan. The error says how the source differs from the one that was planned.
pub fn issue(plan: &Plan, dcps: &[Dcp], issuing: Issuing) -> Result<Vec<IssuedTitle>, Finding> {
    let rules = rules_for_parts(&plan.profile.rules);
    let mut issued = Vec::new();
    for planned in &plan.titles {
        let mut own = Vec::new();
        for list in &planned.lists {
            let absent = || Rule::SourceChanged.says(words!("it does not have the PKL {}", list));
            own.push(dcps.iter().find(|dcp| dcp.id == *list).ok_or_else(absent)?);
        }
        let mut faults = Vec::new();
        let Some(title) = Title::new(own, &rules, &mut faults) else {
            let fault = faults.into_iter().find(Finding::is_error);
            return Err(fault.unwrap_or_else(|| Rule::PlanInvalid.says("a title has no DCP")));
        };
        let packages = packages_of(&title, planned, issuing)?;
        let last = packages.iter().filter(|it| !it.mark.has_carriers());
        let playlist_in = |it: &PartPackage| {
            it.dcp.items.iter().find(|item| item.kind == AssetKind::Composition).map(|it| it.id)
        };
        let ids =
            title.playlists.iter().map(|it| it.composition.id).zip(last.filter_map(playlist_in));
        let new_playlists: HashMap<_, _> = ids.filter(|(old, new)| old != new).collect();
        let mut findings = remarks(&title, planned, &new_playlists, dcps);
        findings.extend(divided_subtitles(&title, planned, issuing)?);
        issued.push(IssuedTitle {
            lists: planned.lists.clone(),
            name: title.name.clone(),
            is_encrypted: title.is_encrypted(),
            is_being_mastered: title.dcps.iter().any(|dcp| dcp.draft.is_some()),
            findings,
            packages,
            new_playlists,
        });
    }
    Ok(issued)
}

fn remarks(
    title: &Title,
    planned: &PlannedTitle,
    new_playlists: &HashMap<AssetId, AssetId>,
    dcps: &[Dcp],
) -> Vec<Finding> {
    let name = &title.name;
    let division = &planned.division;
    let mut findings = vec![Rule::InParts.says(words!(
        "{} goes in {parts}, each with a new PKL. Parts have been tried on validators, and on no server",
        name,
        parts = Amount::counted(division.parts.get() as usize, "part")
    ))];
    for (reel, place) in division.places.iter().enumerate() {
        let ReelPlace::Cut(pieces) = place else { continue };
        let playlists = title.reels[reel].uses.iter().map(|it| &title.playlists[it.playlist]);
        let mut ids =
            Vec::from_iter(playlists.filter_map(|it| new_playlists.get(&it.composition.id)));
        ids.dedup();
        findings.push(Rule::Recut.says(words!(
            "{} is cut into {reels}, with new track files and the new CPL {}. A version file or playlist that names the old ids will not find them",
            title.describe(&[reel]),
            listed(ids.iter().map(|id| id.bare())),
            reels = Amount::counted(pieces.len(), "reel")
        )));
    }
    if division.sharing == Sharing::SharedFilesLast {
        let replaced = title.replaced_items(|reel| division.is_cut(reel));
        let grouped =
            Vec::from_iter(title.groups(division.sharing).into_iter().flat_map(|it| it.items));
        let used = title.reels.iter().flat_map(|reel| &reel.uses).flat_map(|&it| title.assets(it));
        let mut shared = title.items_for(used);
        shared.retain(|item| !grouped.contains(item) && !replaced.contains(item));
        if !shared.is_empty() {
            findings.push(Rule::SharedFileLast.says(words!(
                "reels of {} that do not fit one drive share {}, which the last part holds. The carriers play without",
                name,
                listed(shared.iter().map(|&item| &title.items[item].name))
            )));
        }
    }
    for dcp in dcps.iter().filter(|dcp| !planned.lists.contains(&dcp.id)) {
        if dcp.needs().iter().any(|&id| title.position(id).is_some()) {
            let message =
                words!("the version file (VF) {} needs all parts of {}", dcp.folder, name);
            findings.push(Rule::VfApart.says(message).of_asset(dcp.id));
        }
    }
    findings
}

/// A note for each reel with a cut that could not be kept off a subtitle.
fn divided_subtitles(
    title: &Title,
    planned: &PlannedTitle,
    issuing: Issuing,
) -> Result<Vec<Finding>, Finding> {
    let mut findings = Vec::new();
    for (at, place) in planned.division.places.iter().enumerate() {
        let ReelPlace::Cut(pieces) = place else { continue };
        let reel = CuttableReel::open(title, at, issuing.cutter)?;
        let cuts = reel.subtitle_times().dividing_cuts(pieces.iter().map(|(_, frames)| *frames));
        if !cuts.is_empty() {
            findings.push(Rule::SubtitleAtCut.says(words!(
                "{} is cut while a subtitle shows, at {}; the drives have no room for a cut before or after it",
                title.describe(&[at]),
                listed(cuts.into_iter().map(|cut| reel.rate.timecode(cut)))
            )));
        }
    }
    Ok(findings)
}

impl Plan {
    /// A saved plan with its new documents signed by this run's signer. That changes their ids
    /// and sizes, and they must still fit.
    pub(crate) fn signed_anew(&self, dcps: &[Dcp], issuing: Issuing) -> Result<Self, Finding> {
        let mut plan = self.clone();
        let signer = issuing.thumbprint();
        if plan.titles.iter().all(|title| title.signer == signer) {
            return Ok(plan);
        }
        if signer.is_none() {
            return Err(
                Rule::SignerNeeded.says(words!("the plan was made with --sign; give it here too"))
            );
        }
        for title in &mut plan.titles {
            title.signer = signer;
        }
        let titles = issue(&plan, dcps, issuing)?;
        let layout = Layout { profile: plan.profile.clone(), ..Layout::default() };
        let request = PlanRequest::new(dcps, &layout, issuing.header, &[]);
        for PartPackage { mark, dcp } in titles.iter().flat_map(|title| &title.packages) {
            let is_own = |it: PartMark| {
                it.title.division == mark.title.division && it.package == mark.package
            };
            let Some(map) =
                plan.maps.iter_mut().find(|map| map.part().is_some_and(|(_, it)| is_own(it)))
            else {
                return Err(Rule::SourceChanged.says(words!("{} has other files", dcp.title)));
            };
            if let Some((folder, volume)) = map.folder.as_ref().zip(map.first_volume()) {
                let new = request.part_map(dcp, folder).on_volume(volume.position());
                map.id = new.id;
                map.assets = new.assets;
            }
        }
        let lengths =
            |plan: &Self| Vec::from_iter(plan.contents().iter().map(|it| it.cost(Meter::Length)));
        let changes = lengths(self).into_iter().zip(lengths(&plan));
        for (volume, (before, after)) in plan.volumes.iter_mut().zip(changes) {
            volume.used = volume.used.saturating_add(after).saturating_sub(before);
            if volume.used > volume.capacity {
                return Err(Rule::NoRoom.says(words!(
                    "volume {} lacks {missing} for the signatures; make the plan again with --sign",
                    volume.index,
                    missing = Amount::exact(volume.used - volume.capacity)
                )));
            }
        }
        Ok(plan)
    }
}
