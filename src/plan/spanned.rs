//! One map over one or more volumes.

use std::collections::{HashMap, HashSet};

use super::advice::{self, UnitName, WayOut};
use super::disjoint_sets::DisjointSets;
use super::manifest::{FileNames, Manifest, conflicts};
use super::model::{Plan, PlannedChunk};
use super::names::chunk_name;
use super::placement::{Affinity, FileLimits, Piece, Placement, PlacementTask, Unit, adopt};
use super::{Kept, PlanRequest};
use crate::catalog::AssetKind;
use crate::finding::{Finding, Rule, words};
use crate::format::document::{AssetMap, MapChunk};
use crate::profile::Split;
use crate::value::{AssetId, VolumeIndex, limits};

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
    let mut dcps = Vec::from_iter(request.dcps);
    let clashes = conflicts(&dcps);
    let mut seen = HashSet::new();
    dcps.retain(|dcp| seen.insert(dcp.id));
    let rules = &request.layout.profile.rules;
    let file_names = if request.keep_names { FileNames::Unchanged } else { FileNames::Chosen };
    let manifest = Manifest::new(dcps, rules, file_names, findings).filter(|_| clashes.is_empty());
    findings.extend(clashes);
    let spanned = Spanned::new(request, manifest?);
    let task = PlacementTask {
        units: &spanned.units,
        drives: request.drives,
        rules,
        one_map: true,
        affinities: &spanned.affinities(),
        effort: request.effort,
        is_cancelled: request.is_cancelled,
        assemble: &|placement| spanned.assemble(placement),
    };
    let kept = match request.kept {
        Some(Kept::Map(map, slots)) => spanned.placement_of(map, slots),
        _ => None,
    };
    let plan = match kept {
        Some(placement) => Some(adopt(spanned.assemble(&placement), request.drives)),
        None => task.arrange(),
    };
    findings.extend(match &plan {
        Some(plan) => spanned.renamed_chunks(plan),
        None => advice::why_not(request, task, &|unit| spanned.name_of(unit)),
    });
    plan
}

impl<'a> Spanned<'a> {
    fn new(request: PlanRequest<'a>, manifest: Manifest<'a>) -> Self {
        let items = &manifest.items;
        let mut groups = DisjointSets::new(items.len());
        groups.join((0..items.len()).filter(|&at| items[at].kind.is_document()));
        for group in manifest.subtitle_groups() {
            groups.join(group.iter().map(|member| member.item));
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
    fn affinities(&self) -> [Affinity; 2] {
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
        [
            dcps.iter().map(|dcp| units(&mut dcp.items.iter().map(|item| item.id))).collect(),
            dcps.iter().flat_map(|dcp| dcp.reels()).map(|mut reel| units(&mut reel)).collect(),
        ]
    }

    fn assemble(&self, placement: &Placement) -> Plan {
        let mut stems = HashSet::new();
        let map = self.request.map(&self.manifest, |at| {
            let item = self.manifest.items[at];
            let path = &self.manifest.paths[at];
            let unit = self.unit_of[at];
            let pieces = if self.units[unit].splittable {
                self.files_of(&placement.pieces[unit], placement)
            } else {
                placement.pieces[unit].clone()
            };
            if let [only] = pieces[..] {
                let volume = VolumeIndex::at(only.volume);
                return vec![PlannedChunk {
                    volume,
                    path: path.clone(),
                    offset: 0,
                    length: item.size,
                }];
            }
            let stem = self.manifest.names.chunk_stem(path, item.id, pieces.len(), &mut stems);
            let mut chunks = Vec::new();
            let mut offset = 0;
            for (number, &Piece { volume, length }) in pieces.iter().enumerate() {
                let path = chunk_name(&stem, number, pieces.len());
                chunks.push(PlannedChunk { volume: VolumeIndex::at(volume), path, offset, length });
                offset += length;
            }
            chunks
        });
        self.request.with_maps(&placement.slots, vec![map])
    }

    /// Cuts pieces that are over the largest file size into files of even length.
    fn files_of(&self, pieces: &[Piece], placement: &Placement) -> Vec<Piece> {
        let rules = &self.request.layout.profile.rules;
        let mut files = Vec::new();
        for piece in pieces {
            let drive = placement.slots.get(piece.volume).map(|&slot| &self.request.drives[slot]);
            let longest = drive.map_or(FileLimits::NONE, |drive| FileLimits::of(drive, rules));
            let stays_whole = pieces.len() == 1 && piece.length <= longest.whole;
            let count = if stays_whole { 1 } else { piece.length.div_ceil(longest.chunk) };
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

    /// A finding for each asset whose chunks could not be named after it.
    fn renamed_chunks(&self, plan: &Plan) -> Vec<Finding> {
        let mut findings = Vec::new();
        for (asset, path) in plan.assets().zip(&self.manifest.paths) {
            if let [first, _, ..] = &asset.chunks[..]
                && let Some((stem, _)) = first.path.as_str().rsplit_once('.')
                && stem != path.as_str()
            {
                let message =
                    words!("{} is renamed to {}, to leave room for chunk numbers", path, stem);
                findings.push(Rule::Renamed.says(message).of_asset(asset.id).at(&first.path));
            }
        }
        findings
    }

    fn name_of(&self, unit: usize) -> UnitName {
        let items = self.members[unit].iter().map(|&at| self.manifest.items[at]);
        let main = items.max_by_key(|item| (item.kind == AssetKind::Subtitle, item.size));
        let path = main.map(|item| item.name.to_string()).unwrap_or_default();
        let (words, way_out) = match main.map(|item| item.kind) {
            _ if unit == 0 => ("the PKLs and CPLs, which share volume 1,".into(), None),
            Some(AssetKind::TrackFile | AssetKind::Other) => {
                (words!("{}", path), Some(WayOut::SplitFile))
            }
            _ => (words!("{} with its fonts and images", path), None),
        };
        UnitName { words, way_out, asset: main.map(|item| item.id), path }
    }
}
