//! Ties a plan's assets to the source's files.

use std::collections::{HashMap, HashSet};

use crate::catalog::{Dcp, Item};
use crate::finding::{Finding, Rule};
use crate::plan::{Plan, PlannedAsset, PlannedMap};
use crate::transfer::{Engine, Job, JobResult};
use crate::value::AssetId;

/// A planned asset, and each listing of it in the DCPs of its map. The best one is first.
pub struct SourceAsset<'a> {
    pub asset: &'a PlannedAsset,
    pub item: &'a Item,
    others: Vec<&'a Item>,
}

/// The error says how the source differs from the one that was planned.
pub fn match_up<'a>(
    plan: &'a Plan,
    dcps: &'a [Dcp],
    may_be_unplanned: impl Fn(&Dcp) -> bool,
) -> Result<Vec<SourceAsset<'a>>, String> {
    let lists: HashSet<AssetId> =
        plan.assets().filter(|asset| asset.kind.is_document()).map(|asset| asset.id).collect();
    if let Some(extra) = dcps.iter().find(|dcp| !lists.contains(&dcp.id) && !may_be_unplanned(dcp))
    {
        return Err(format!("it now has the PKL {}", extra.id));
    }
    let of_map = |map: &'a PlannedMap| {
        let planned: HashSet<AssetId> = map.assets.iter().map(|asset| asset.id).collect();
        let mut items: HashMap<AssetId, Vec<&Item>> = HashMap::new();
        dcps.iter()
            .filter(|dcp| planned.contains(&dcp.id))
            .flat_map(|dcp| &dcp.items)
            .for_each(|item| items.entry(item.id).or_default().push(item));
        map.assets.iter().map(move |asset| {
            let name = asset.chunks.first().map(|chunk| chunk.path.to_string()).unwrap_or_default();
            let mut others = items
                .remove(&asset.id)
                .ok_or_else(|| format!("it does not have {name} ({})", asset.id))?;
            let same =
                others.iter().position(|item| (item.size, item.hash) == (asset.size, asset.hash));
            // A plan of the first release has no hash where only the CPL gives one.
            let unhashed = |item: &&Item| asset.hash.is_none() && item.size == asset.size;
            let same = same.or_else(|| others.iter().position(unhashed));
            let item =
                others.remove(same.ok_or_else(|| format!("{name} has another size or hash"))?);
            Ok(SourceAsset { asset, item, others })
        })
    };
    plan.maps.iter().flat_map(of_map).collect()
}

/// An asset that two DCPs share is stored once. Where no hash says that both files are the same,
/// only reading them can.
pub fn compare_twins(engine: &Engine, origins: &[SourceAsset]) -> Vec<Finding> {
    let file = |item: &Item| item.segments.first().map(|segment| segment.path().to_owned());
    let twins =
        origins.iter().flat_map(|origin| origin.others.iter().map(|other| [origin.item, *other]));
    let twins: Vec<[&Item; 2]> = twins
        .filter(|[item, other]| {
            other.hash.is_none()
                && file(other).is_some()
                && file(item).is_some()
                && file(item) != file(other)
        })
        .collect();
    let jobs: Vec<Job> =
        twins.iter().flatten().map(|item| Job::check(item.id, item.segments.clone())).collect();
    let differs = |([item, _], results): (&[&Item; 2], &[JobResult])| match results {
        [Ok(a), Ok(b)] if a.whole == b.whole => None,
        [Err(error), _] | [_, Err(error)] => error.clone().into_finding(),
        _ => Some(
            Rule::IdConflict
                .says(format!(
                    "{} stands for two different files, one of them {}",
                    item.id, item.name
                ))
                .of_asset(item.id),
        ),
    };
    twins.iter().zip(engine.run(&jobs).chunks(2)).filter_map(differs).collect()
}
