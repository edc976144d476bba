//! Sorts a delivery into whole DCPs and titles in parts.

use std::collections::HashMap;

use super::super::placement::{DisjointSets, DriveCosts, share_out};
use super::super::standalone::{self, Standalone};
use super::super::{Drive, Header, Kept, Plan, PlanRequest};
use super::Division;
use super::packages::PlannedTitle;
use super::title::Title;
use crate::catalog::Dcp;
use crate::finding::Finding;
use crate::format::document::PartMark;
use crate::profile::Rules;
use crate::value::AssetId;

/// More than the rounding that the least weights leave out.
const CLOSE_FIT_BYTES: u64 = 64 << 10;
/// What a DCP or a reel must fit to stay whole.
#[derive(Clone, Copy, PartialEq)]
pub enum MustFit {
    SomeDrive,
    EveryDrive,
}

pub struct PartsPlanner<'a> {
    pub request: PlanRequest<'a>,
    pub rules: &'a Rules,
    /// Every DCP, as it would be if it stayed whole.
    pub standalone: Standalone<'a>,
    /// Those that are not finished.
    pub drives: Vec<Drive>,
    /// The drive that each finished package is on, by its PKL.
    pub kept: HashMap<AssetId, usize>,
    pub titles: Vec<PartedTitle<'a>>,
}

pub struct PartedTitle<'a> {
    /// The positions of its DCPs.
    pub members: Vec<usize>,
    pub title: Title<'a>,
    pub planned: PlannedTitle,
    /// A finished part has told its division.
    pub is_settled: bool,
}

impl<'a> PartsPlanner<'a> {
    /// With the titles that `marks`, which are of finished parts, belong to.
    pub fn new(
        request: PlanRequest<'a>,
        rules: &'a Rules,
        marks: &[(Division, PartMark)],
        naming: &mut Vec<Finding>,
    ) -> Option<Self> {
        let standalone = Standalone::new(request, naming)?;
        let kept = match request.kept {
            Some(Kept::Folders(kept, _)) => kept.clone(),
            _ => HashMap::new(),
        };
        let drives = standalone::unfinished(request.drives, &kept);
        let mut delivery = Self { request, rules, standalone, drives, kept, titles: Vec::new() };
        delivery.recognise(marks);
        Some(delivery)
    }

    pub fn plan(
        request: PlanRequest<'a>,
        rules: &'a Rules,
        fit: MustFit,
        findings: &mut Vec<Finding>,
    ) -> Option<Plan> {
        let marks = match request.kept {
            Some(Kept::Folders(_, marks)) => &marks[..],
            _ => &[],
        };
        let mut naming = Vec::new();
        let Some(mut delivery) = Self::new(request, rules, marks, &mut naming) else {
            findings.extend(naming);
            return None;
        };
        delivery.choose_titles(fit, findings)?;
        if delivery.titles.is_empty() {
            return standalone::plan(request, findings);
        }
        findings.extend(standalone::conflicts_between(request.dcps));
        naming.retain(|it| !delivery.titles.iter().any(|parted| parted.has(it.asset)));
        findings.extend(naming);
        let plan = delivery.arrange(fit, findings).unwrap_or_else(|fault| {
            findings.push(fault);
            None
        })?;
        findings.extend(delivery.standalone.separated(&plan));
        Some(plan)
    }

    fn dcp(&self, at: usize) -> &'a Dcp {
        self.standalone.dcps[at].dcp
    }

    /// The DCPs that are neither finished nor in a title yet.
    pub fn open_dcps(&self) -> Vec<usize> {
        let is_open = |at: &usize| {
            !self.kept.contains_key(&self.dcp(*at).id)
                && self.titles.iter().all(|title| !title.members.contains(at))
        };
        (0..self.standalone.dcps.len()).filter(is_open).collect()
    }

    /// DCPs that list the same track file are one title, so that the file travels once.
    fn merged(&self, dcps: &[usize]) -> Vec<Vec<usize>> {
        let (mut sets, mut first_with) = (DisjointSets::new(dcps.len()), HashMap::new());
        for (at, &dcp) in dcps.iter().enumerate() {
            let dcp = self.dcp(dcp);
            for item in dcp.items.iter().filter(|item| item.kind.is_media()) {
                sets.join([at, *first_with.entry((item.id, dcp.standard as u8)).or_insert(at)]);
            }
        }
        sets.sets().into_iter().map(|set| set.into_iter().map(|at| dcps[at]).collect()).collect()
    }

    fn parted(&self, members: Vec<usize>, findings: &mut Vec<Finding>) -> Option<PartedTitle<'a>> {
        let dcps = Vec::from_iter(members.iter().map(|&at| self.dcp(at)));
        let title = Title::new(dcps, self.rules, findings)?;
        let has_company = members.len() < self.standalone.dcps.len();
        let issuer = self.request.layout.issuer.clone().or_else(|| title.issuer());
        let planned = PlannedTitle {
            lists: title.dcps.iter().map(|dcp| dcp.id).collect(),
            division: Division::default(),
            folder: has_company.then(|| self.standalone.dcps[members[0]].folder.to_string()),
            issuer: issuer.unwrap_or_else(Header::default_issuer),
            signer: self.request.issuing().thumbprint(),
        };
        Some(PartedTitle { members, title, planned, is_settled: false })
    }

    /// Takes over the divisions that finished parts were made with.
    fn recognise(&mut self, marks: &[(Division, PartMark)]) {
        for (division, mark) in marks {
            let open = self.open_dcps();
            for members in self.merged(&open).into_iter().chain(open.iter().map(|&at| vec![at])) {
                let Some(mut parted) = self.parted(members, &mut Vec::new()) else { continue };
                (parted.planned.division, parted.is_settled) = (division.clone(), true);
                if parted.planned.key(&parted.title, self.request.header).short()
                    == mark.title.division
                {
                    self.titles.push(parted);
                    break;
                }
            }
        }
    }

    pub fn fits(&self, fit: MustFit) -> impl Fn(&dyn Fn(&DriveCosts) -> u64) -> bool + use<> {
        let mut drives = self.drives.clone();
        if fit == MustFit::EveryDrive {
            share_out(&mut drives);
        }
        let usable = drives.iter().filter(|drive| drive.count > 0);
        let all =
            Vec::from_iter(usable.map(|it| DriveCosts::new(it, self.rules, &Default::default())));
        move |weight| match fit {
            MustFit::SomeDrive => all.iter().any(|costs| weight(costs) <= costs.room),
            MustFit::EveryDrive => {
                all.iter().all(|costs| weight(costs).saturating_add(CLOSE_FIT_BYTES) <= costs.room)
            }
        }
    }

    /// A package without a DCP's composition has no reels to go by, and stays whole.
    fn choose_titles(&mut self, fit: MustFit, findings: &mut Vec<Finding>) -> Option<()> {
        let fits = self.fits(fit);
        let mut oversize = self.open_dcps();
        oversize.retain(|&at| {
            let (unit, compositions) = (self.standalone.unit(&[at]), &self.dcp(at).compositions);
            let has_reels = !compositions.is_empty() && compositions.iter().all(|it| !it.is_imf);
            has_reels && !fits(&|costs| costs.weigh(&unit))
        });
        for members in self.merged(&oversize) {
            self.titles.push(self.parted(members, findings)?);
        }
        self.titles.sort_by_key(|title| title.members[0]);
        Some(())
    }
}

impl PartedTitle<'_> {
    fn has(&self, asset: Option<AssetId>) -> bool {
        asset
            .is_some_and(|id| self.title.position(id).is_some() || self.planned.lists.contains(&id))
    }
}
