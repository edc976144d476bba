//! The planner. No I/O, no clock, no randomness: the same request always gives the same plan.
//!
//! Each layout (`spanned`, `standalone`, `parts`) names its files with a `manifest` and groups them
//! into units. `placement` puts those on drives, using `capacity` and the `solver`, and the layout
//! turns the result into a `Plan`. `advice` explains a refusal by trying other requests.

mod advice;
mod capacity;
mod disjoint_sets;
mod estimate;
mod manifest;
mod model;
mod names;
pub mod parts;
mod placement;
mod saved;
mod solver;
mod spanned;
mod standalone;

use std::collections::HashMap;

pub use capacity::{Drive, FileSystem, Meter, VolumeSpec};
pub use estimate::{Estimate, RunningTime};
pub use model::{
    Contents, Header, Plan, PlannedAsset, PlannedChunk, PlannedMap, PlannedVolume, StoredPlan,
};
pub use names::told_apart;
pub use saved::SavedPlan;

use crate::catalog::Dcp;
use crate::finding::{Finding, Rule, any_error};
use crate::format::document::{AssetMap, PartMark, Signer};
use crate::profile::Profile;
use crate::value::{AssetId, RelPath, Timestamp, UserText, VolumeIndex, listed};
use manifest::Manifest;
use parts::{Division, Issuing, NoCutter, TrackCutter};
use placement::{Effort, NO_DRIVE};

/// How a delivery is laid out.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Layout {
    /// The Map Profile.
    pub profile: Profile,
    /// Give each DCP its own folder and map, so that every drive ingests alone.
    pub standalone: bool,
    /// Likewise, but a DCP that fits no drive goes in parts: single volumes of whole reels, which a
    /// cinema ingests one after the other.
    pub parts: bool,
    /// With `parts`, cut a reel that fits no drive into shorter ones. That makes a new CPL.
    pub recut: bool,
    /// The map's Issuer. By default the source's.
    pub issuer: Option<UserText>,
    /// The map's AnnotationText. By default the source's.
    pub annotation: Option<UserText>,
    /// The map's id. By default a random one.
    pub id: Option<AssetId>,
    /// The map's IssueDate. By default the present.
    pub issue_date: Option<Timestamp>,
}

impl Layout {
    /// Whether each package has a folder and a map of its own.
    pub(crate) fn has_folders(&self) -> bool {
        self.standalone || self.parts
    }
}

/// What finished drives still tell about their plan, once their journals are gone.
pub enum Kept<'a> {
    /// The set's map, and each volume's drive.
    Map(&'a AssetMap, Vec<usize>),
    /// The drive that each PKL is on, and what the maps of parts say of their titles.
    Folders(HashMap<AssetId, usize>, Vec<(Division, PartMark)>),
}

#[derive(Clone, Copy)]
pub struct PlanRequest<'a> {
    pub dcps: &'a [Dcp],
    pub layout: &'a Layout,
    pub header: &'a Header,
    /// If empty, the plan has one volume of whatever size it takes.
    pub drives: &'a [Drive],
    pub kept: Option<&'a Kept<'a>>,
    /// The files stay where they are.
    pub keep_names: bool,
    /// Each drive takes the whole delivery, and `drives` has only the smallest.
    pub is_mirror: bool,
    pub effort: Effort,
    /// Signs the new documents of parts.
    pub signer: Option<&'a Signer>,
    pub cutter: &'a dyn TrackCutter,
    /// Polled often, so it must be cheap. Once true it must stay true.
    pub is_cancelled: &'a dyn Fn() -> bool,
}

impl<'a> PlanRequest<'a> {
    pub fn new(
        dcps: &'a [Dcp],
        layout: &'a Layout,
        header: &'a Header,
        drives: &'a [Drive],
    ) -> Self {
        Self {
            dcps,
            layout,
            header,
            drives,
            kept: None,
            keep_names: false,
            is_mirror: false,
            effort: Effort::Full,
            signer: None,
            cutter: &NoCutter,
            is_cancelled: &|| false,
        }
    }

    /// `None` comes with an error among the findings, or with no finding at all if cancelled.
    pub fn plan(self, findings: &mut Vec<Finding>) -> Option<Plan> {
        let mut own = Vec::new();
        let plan = self.plan_without_advice(&mut own);
        own.extend(plan.iter().flat_map(|plan| advice::about(self, plan)));
        if (self.is_cancelled)() {
            return None;
        }
        findings.extend(own);
        plan
    }

    pub fn plan_without_advice(self, findings: &mut Vec<Finding>) -> Option<Plan> {
        let unbounded = [Drive::unbounded()];
        let drives = if self.drives.is_empty() { &unbounded } else { self.drives };
        let request = PlanRequest { drives, ..self };
        let mut own = Vec::new();
        let plan = request.lay_out(&mut own);
        // A search that was cut short may have found a worse plan, or refused a possible one.
        if (self.is_cancelled)() {
            return None;
        }
        let failed = any_error(&own);
        findings.extend(own);
        let mut plan = plan.filter(|_| !failed)?;
        if let Err(fault) = plan.check() {
            findings.push(Rule::LimitExceeded.says(format!("the plan {fault}")));
            return None;
        }
        // Where a drive's size is unknown, the plan shows no free room.
        for volume in &mut plan.volumes {
            let drive = request.drives.get(volume.slot);
            if drive.is_some_and(|drive| drive.room_is_unknown && drive.length_cap.is_none()) {
                volume.capacity = volume.used;
            }
        }
        Some(plan)
    }

    fn lay_out(self, findings: &mut Vec<Finding>) -> Option<Plan> {
        if (self.is_cancelled)() {
            None
        } else if self.layout.parts {
            parts::plan(self, findings)
        } else if self.layout.standalone {
            standalone::plan(self, findings)
        } else {
            spanned::plan(self, findings)
        }
    }

    /// A quick plan for advice, which does not say why it fails.
    fn probe(self, layout: &Layout, drives: &[Drive]) -> Option<Plan> {
        let request = PlanRequest { layout, drives, effort: Effort::Quick, kept: None, ..self };
        request.lay_out(&mut Vec::new())
    }

    /// A plan with a volume on each of these drives. It is not measured yet.
    fn with_maps(self, slots: &[usize], maps: Vec<PlannedMap>) -> Plan {
        let slots = if slots == NO_DRIVE { &[0] } else { slots };
        let volume = |(position, &slot): (usize, &usize)| {
            let drive = self.drives.get(slot).map(|drive| drive.label.clone()).unwrap_or_default();
            PlannedVolume { index: VolumeIndex::at(position), drive, slot, capacity: 0, used: 0 }
        };
        Plan {
            profile: self.layout.profile.clone(),
            header: self.header.clone(),
            lower_bound: 1,
            volumes: slots.iter().enumerate().map(volume).collect(),
            maps,
            titles: Vec::new(),
        }
    }

    pub fn issuing(self) -> Issuing<'a> {
        Issuing { header: self.header, signer: self.signer, cutter: self.cutter }
    }

    /// The map of one package in a folder of its own, on the first volume.
    fn folder_map(self, dcp: &Dcp, manifest: &Manifest, folder: &RelPath) -> PlannedMap {
        let whole = |item: usize| {
            let path = manifest.paths[item].inside(Some(folder));
            let length = manifest.items[item].size;
            vec![PlannedChunk { volume: VolumeIndex::FIRST, path, offset: 0, length }]
        };
        // A stored format: a finished drive is recognised by getting the set's id back from this.
        let id = self.header.id.masked_by(dcp.id);
        PlannedMap { folder: Some(folder.clone()), id, ..self.map(manifest, whole) }
    }

    /// Likewise for a part, whose files already have their names.
    fn part_map(self, dcp: &Dcp, folder: &RelPath) -> PlannedMap {
        let manifest = Manifest::as_named(vec![dcp], dcp.standard, &self.layout.profile.rules);
        self.folder_map(dcp, &manifest, folder)
    }

    /// The files of such a folder, with its map and its index.
    fn files_of(self, map: PlannedMap) -> Vec<(RelPath, u64)> {
        let alone = self.with_maps(NO_DRIVE, vec![map]);
        let contents = alone.contents();
        let sizes = contents.iter().flat_map(Contents::sizes);
        sizes.map(|(path, size)| (path.clone(), size)).collect()
    }

    /// `chunks` gives the chunks of the item at a position.
    fn map(
        self,
        manifest: &Manifest,
        mut chunks: impl FnMut(usize) -> Vec<PlannedChunk>,
    ) -> PlannedMap {
        let assets = manifest.items.iter().enumerate().map(|(at, item)| PlannedAsset {
            id: item.id,
            kind: item.kind,
            size: item.size,
            hash: item.hash,
            annotation: item.annotation.clone(),
            chunks: chunks(at),
        });
        let title = listed(manifest.dcps.iter().map(|dcp| &dcp.title));
        let own_annotation = match manifest.dcps[..] {
            [only] => only.annotation.clone(),
            _ => UserText::cleaned(&title, None).unless_blank(),
        };
        PlannedMap {
            folder: None,
            id: self.header.id,
            standard: manifest.standard,
            annotation: self.layout.annotation.clone().or(own_annotation),
            issuer: self.issuer_of(&manifest.dcps),
            assets: assets.collect(),
            title,
        }
    }

    fn issuer_of(self, dcps: &[&Dcp]) -> UserText {
        let own = || dcps.iter().find_map(|dcp| dcp.issuer.clone());
        self.layout.issuer.clone().or_else(own).unwrap_or_else(Header::default_issuer)
    }
}

#[cfg(test)]
mod tests;
