//! Ties a plan's assets to the source's files.

use std::collections::{HashMap, HashSet};

use super::delivery::Delivery;
use super::request::PlanChoice;
use crate::catalog::{Dcp, Item};
use crate::finding::{Finding, Rule};
use crate::plan::PlannedAsset;
use crate::storage::Segment;
use crate::transfer::{Engine, Job};
use crate::value::{AssetId, total};

/// A planned asset, and the file that it is copied from.
pub struct SourceAsset<'a> {
    pub planned: &'a PlannedAsset,
    pub item: &'a Item,
    /// The same asset as the other DCPs of its map list it.
    twins: Vec<&'a Item>,
}

/// The error says how the source differs from the one that was planned.
pub fn find<'a>(
    delivery: &'a Delivery,
    choice: PlanChoice,
) -> Result<Vec<SourceAsset<'a>>, Finding> {
    let plan = delivery.plan;
    // An unfinished pack of the first release lacks the DCPs that it did not see.
    let may_be_unplanned = |dcp: &Dcp| {
        matches!(choice, PlanChoice::Saved(..)) || delivery.source.was_once_unseen(dcp.id)
    };
    let documents = plan.assets().filter(|asset| asset.kind.is_document());
    let documents: HashSet<AssetId> = documents.map(|asset| asset.id).collect();
    if let Some(extra) =
        delivery.dcps().find(|dcp| !documents.contains(&dcp.id) && !may_be_unplanned(dcp))
    {
        return Err(Rule::SourceChanged.says(format!("it now has the PKL {}", extra.id)));
    }
    let mut matched = Vec::new();
    for map in &plan.maps {
        let mapped: HashSet<AssetId> = map.assets.iter().map(|asset| asset.id).collect();
        let mut items: HashMap<AssetId, Vec<&Item>> = HashMap::new();
        for item in
            delivery.dcps().filter(|dcp| mapped.contains(&dcp.id)).flat_map(|dcp| &dcp.items)
        {
            items.entry(item.id).or_default().push(item);
        }
        for planned in &map.assets {
            matched.push(choose_item(planned, items.remove(&planned.id).unwrap_or_default())?);
        }
    }
    Ok(matched)
}

fn choose_item<'a>(
    planned: &'a PlannedAsset,
    mut items: Vec<&'a Item>,
) -> Result<SourceAsset<'a>, Finding> {
    let name = || planned.chunks.first().map(|chunk| chunk.path.to_string()).unwrap_or_default();
    if items.is_empty() {
        return Err(Rule::SourceChanged.says(format!(
            "it does not have {} ({})",
            name(),
            planned.id
        )));
    }
    let is_same = |item: &&Item| item.size == planned.size && item.hash == planned.hash;
    // A plan of the first release has no hash where only the CPL gives one.
    let may_be_same = |item: &&Item| item.size == planned.size && planned.hash.is_none();
    match items.iter().position(is_same).or_else(|| items.iter().position(may_be_same)) {
        Some(at) => Ok(SourceAsset { planned, item: items.remove(at), twins: items }),
        None => Err(Rule::SourceChanged.says(format!("{} has another size or hash", name()))),
    }
}

/// An asset that two DCPs share is stored once. Where no hash says that both files are the same,
/// only reading them can. Each asset is then written `copies` times.
pub fn compare_twins(engine: &Engine, assets: &[SourceAsset], copies: u64) -> Vec<Finding> {
    let mut doubted = Vec::new();
    let mut jobs = Vec::new();
    for SourceAsset { item, twins, .. } in assets {
        for twin in twins.iter().filter(|twin| twin.hash.is_none()) {
            let files = [item, twin].map(|it| it.segments.first().map(Segment::path));
            if matches!(files, [Some(own), Some(other)] if own != other) {
                doubted.push(item);
                jobs.extend([item, twin].map(|it| Job::check(it.id, it.segments.clone())));
            }
        }
    }
    let bytes = total(assets.iter().map(|asset| Segment::total_length(&asset.item.segments)));
    engine.progress.estimate_with(&jobs, bytes.saturating_mul(copies * engine.options.passes()));
    let mut findings = Vec::new();
    for (item, pair) in doubted.into_iter().zip(engine.run(&jobs).chunks(2)) {
        match pair {
            [Ok(own), Ok(other)] if own.whole == other.whole => {}
            [Err(error), _] | [_, Err(error)] => findings.extend(error.clone().into_finding()),
            _ => {
                let Item { id, name, .. } = item;
                let message = format!("{id} stands for two different files, one of them {name}");
                findings.push(Rule::IdConflict.says(message).of_asset(*id));
            }
        }
    }
    findings
}
