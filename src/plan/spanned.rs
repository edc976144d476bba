//! One map over one or more volumes.

use std::cell::LazyCell;
use std::collections::{HashMap, HashSet};

use super::advice::RecutProspect;
use super::manifest::{Manifest, conflicts};
use super::model::{Plan, PlannedAsset, PlannedChunk};
use super::names::chunk_name;
use super::placement::{DisjointSets, Piece, Placement, PlacementTask, Unit, file_limits};
use super::{Kept, PlanRequest, advice};
use crate::catalog::AssetKind;
use crate::finding::{Finding, Rule};
use crate::format::document::{AssetMap, MapChunk};
use crate::profile::Split;
use crate::value::{AssetId, RelPath, VolumeIndex, limits};

/// The planning of one map over one or more volumes.
struct Spanned<'a> {
    request: PlanRequest<'a>,
    manifest: Manifest<'a>,
    /// The items of each unit. The first unit has the PKLs and CPLs.
    members: Vec<Vec<usize>>,
    unit_of: Vec<usize>,
    units: Vec<Unit>,
}

pub fn plan(request: PlanRequest, findings: &mut Vec<Finding>) -> Option<Plan> {
    let mut seen = HashSet::new();
    let dcps: Vec<_> = request.dcps.iter().collect();
    let clashes = conflicts(&dcps);
    let dcps = dcps.into_iter().filter(|dcp| seen.insert(dcp.id)).collect();
    let rules = &request.layout.profile.rules;
    let manifest =
        Manifest::new(dcps, rules, request.keep_names, findings).filter(|_| clashes.is_empty());
    findings.extend(clashes);
    let spanned = Spanned::new(request, manifest?);
    let affinities = spanned.affinities();
    let assemble = |placement: &Placement| spanned.assemble(placement);
    let PlanRequest { drives, effort, .. } = request;
    let task = PlacementTask {
        units: &spanned.units,
        drives,
        rules,
        one_map: true,
        affinities: &affinities,
        effort,
        is_cancelled: request.is_cancelled,
        assemble: &assemble,
    };
    let adopted = match request.kept {
        Some(Kept::Map(map, slots)) => {
            spanned.placement_of(map, slots).map(|placement| task.adopt(&placement))
        }
        _ => None,
    };
    let plan = adopted.or_else(|| task.arrange());
    match &plan {
        Some(plan) => findings.extend(spanned.chunk_names(plan)),
        None => {
            let recut = LazyCell::new(|| RecutProspect::of(request));
            findings.extend(advice::why_not(request, task, &|unit| spanned.describe(unit, *recut)));
        }
    }
    plan
}

impl<'a> Spanned<'a> {
    fn new(request: PlanRequest<'a>, manifest: Manifest<'a>) -> Self {
        let items = &manifest.items;
        let mut groups = DisjointSets::new(items.len());
        groups.join((0..items.len()).filter(|&at| items[at].kind.is_document()));
        for group in manifest.subtitle_groups() {
            groups.join(group.iter().map(|(at, _)| *at));
        }
        let mut members = groups.sets();
        members.sort_by_key(|set| !set.iter().any(|&at| items[at].kind.is_document()));
        let mut unit_of = vec![0; items.len()];
        for (unit, set) in members.iter().enumerate() {
            for &at in set {
                unit_of[at] = unit;
            }
        }
        let splits = request.layout.profile.rules.split != Split::Never && !request.keep_names;
        let unit = |set: &Vec<usize>| Unit {
            files: set.iter().map(|&at| (manifest.paths[at].clone(), items[at].size)).collect(),
            splittable: splits
                && matches!(set[..], [only] if matches!(items[only].kind, AssetKind::TrackFile | AssetKind::Other)),
        };
        Self { request, units: members.iter().map(unit).collect(), members, unit_of, manifest }
    }

    /// Each DCP, then each reel.
    fn affinities(&self) -> Vec<Vec<Vec<usize>>> {
        let units = |ids: &mut dyn Iterator<Item = AssetId>| {
            let mut units: Vec<usize> = ids
                .filter_map(|id| Some(self.unit_of[self.manifest.position(id)?]))
                .filter(|&unit| unit > 0)
                .collect();
            units.sort_unstable();
            units.dedup();
            units
        };
        let dcps = &self.manifest.dcps;
        vec![
            dcps.iter().map(|dcp| units(&mut dcp.items.iter().map(|item| item.id))).collect(),
            dcps.iter().flat_map(|dcp| dcp.reels()).map(|mut reel| units(&mut reel)).collect(),
        ]
    }

    fn assemble(&self, placement: &Placement) -> Plan {
        let mut stems = HashSet::new();
        let map = self.request.map(&self.manifest, |at| {
            let (item, path, unit) =
                (self.manifest.items[at], &self.manifest.paths[at], self.unit_of[at]);
            let pieces = if self.units[unit].splittable {
                self.files_of(&placement.pieces[unit], placement)
            } else {
                placement.pieces[unit].clone()
            };
            if let [only] = pieces[..] {
                return vec![PlannedChunk {
                    volume: VolumeIndex::at(only.volume),
                    path: path.clone(),
                    offset: 0,
                    length: item.size,
                }];
            }
            let stem = self.manifest.names.chunk_stem(path, item.id, pieces.len(), &mut stems);
            let (mut chunks, mut offset) = (Vec::new(), 0);
            for (number, &Piece { volume, length }) in pieces.iter().enumerate() {
                let path = chunk_name(&stem, number, pieces.len());
                chunks.push(PlannedChunk { volume: VolumeIndex::at(volume), path, offset, length });
                offset += length;
            }
            chunks
        });
        self.request.with_maps(placement, vec![map])
    }

    /// Cuts pieces that are over the largest file size into even parts.
    fn files_of(&self, pieces: &[Piece], placement: &Placement) -> Vec<Piece> {
        let rules = &self.request.layout.profile.rules;
        let mut files = Vec::new();
        for piece in pieces {
            let drive = placement.slots.get(piece.volume).map(|&slot| &self.request.drives[slot]);
            let (max_whole, max_chunk) =
                drive.map_or((u64::MAX, u64::MAX), |drive| file_limits(drive, rules));
            let count = if pieces.len() == 1 && piece.length <= max_whole {
                1
            } else {
                piece.length.div_ceil(max_chunk)
            };
            let mut left = piece.length;
            // Past the limit the plan is refused anyway, so no more are made.
            for parts in (1..=count.min(limits::CHUNKS as u64 + 1)).rev() {
                let length = left.div_ceil(parts).next_multiple_of(rules.alignment).min(left);
                files.push(Piece { length, ..*piece });
                left -= length;
            }
        }
        files
    }

    /// The placement that gave an existing map, if that map could be of these assets.
    fn placement_of(&self, map: &AssetMap, slots: &[usize]) -> Option<Placement> {
        let mapped: HashMap<AssetId, _> =
            map.assets.iter().map(|asset| (asset.id, &asset.chunks)).collect();
        let pieces_of = |(unit, members): (&Unit, &Vec<usize>)| {
            let chunks = mapped.get(&self.manifest.items[*members.first()?].id)?;
            let piece = |run: &[MapChunk]| Piece {
                volume: run[0].volume.position(),
                length: run.iter().filter_map(|it| it.length).sum(),
            };
            let pieces: Vec<Piece> =
                chunks.chunk_by(|a, b| a.volume == b.volume).map(piece).collect();
            let tiles = if unit.splittable {
                pieces.iter().map(|piece| piece.length).sum::<u64>() == unit.size()
            } else {
                pieces.len() == 1
            };
            Some(pieces)
                .filter(|pieces| tiles && pieces.iter().all(|piece| piece.volume < slots.len()))
        };
        let pieces: Vec<Vec<Piece>> =
            self.units.iter().zip(&self.members).map(pieces_of).collect::<Option<_>>()?;
        let used: HashSet<usize> = pieces.iter().flatten().map(|piece| piece.volume).collect();
        let is_allowed = used.len() == slots.len()
            && (self.request.layout.profile.rules.span || slots.len() == 1);
        is_allowed.then(|| Placement { slots: slots.to_vec(), pieces })
    }

    /// Says so when chunks could not be named after their asset.
    fn chunk_names(&self, plan: &Plan) -> Vec<Finding> {
        let renamed = |(asset, path): (&PlannedAsset, &RelPath)| {
            let first = &asset.chunks.first().filter(|_| asset.chunks.len() > 1)?.path;
            let stem = first.as_str().rsplit_once('.')?.0;
            (stem != path.as_str()).then(|| {
                Rule::Renamed
                    .says(format!("{path} is renamed to {stem}, to leave room for chunk numbers"))
                    .of_asset(asset.id)
                    .at(first)
            })
        };
        plan.assets().zip(&self.manifest.paths).filter_map(renamed).collect()
    }

    fn describe(&self, unit: usize, recut: RecutProspect) -> advice::UnitName {
        let items = || self.members[unit].iter().map(|&at| self.manifest.items[at]);
        let lead = items().max_by_key(|item| (item.kind == AssetKind::Subtitle, item.size));
        let name = lead.map(|item| item.name.to_string()).unwrap_or_default();
        let split = match recut {
            RecutProspect::Works => {
                "split it with --profile chunked, or for a cinema with --parts --recut"
            }
            RecutProspect::Untried => {
                "split it with --profile chunked, or for a cinema see whether --parts --recut can"
            }
            RecutProspect::Refused => "split it with --profile chunked for a post house",
        };
        let (text, way_out) = match lead.map(|item| item.kind) {
            _ if unit == 0 => ("the PKLs and CPLs, which share volume 1,".into(), None),
            Some(AssetKind::TrackFile | AssetKind::Other) => (name.clone(), Some(split)),
            _ => (format!("{name} with its fonts and images"), None),
        };
        advice::UnitName { text, way_out, asset: lead.map(|item| item.id), path: name }
    }
}
