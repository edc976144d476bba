//! Whether the target has room for what is still to be joined.

use std::collections::HashSet;
use std::path::Path;

use crate::catalog::Asset;
use crate::command::target::{self, Demand};
use crate::finding::Finding;
use crate::plan::Meter;
use crate::storage::work_folder::{self, Footprint};
use crate::storage::{Mount, Tree};

/// It asks for the room of the whole, less what earlier runs have taken of it. So an ingest that
/// fitted when it began still fits when it is resumed.
/// `due` are those of `wanted` that room must be found for now.
pub fn check(
    tree: &dyn Tree,
    out: &Path,
    mount: &Mount,
    wanted: &[&Asset],
    due: &[&Asset],
) -> Result<(), Finding> {
    let drive = target::drive(out, mount);
    let files = || due.iter().map(|asset| (&asset.name, asset.size().unwrap_or(0)));
    // The new map and the journal take some hundred bytes per asset.
    let documents = 1024 * (4 + wanted.len() as u64);
    let cost = |meter: Meter| meter.files(files()).saturating_add(meter.working_room(documents));
    let taken = taken(tree, out, wanted, due);
    let mut demand = Demand {
        bytes: cost(drive.space.meter).saturating_sub(taken.bytes),
        // The map and the index are two more files.
        inodes: (cost(Meter::Inodes) + 2).saturating_sub(taken.inodes),
        largest_file: files().map(|(_, size)| size).max().unwrap_or(0),
    };
    demand.add_root(tree, out, &drive);
    demand.check(&drive)
}

fn taken(tree: &dyn Tree, out: &Path, wanted: &[&Asset], due: &[&Asset]) -> Footprint {
    if work_folder::exists(tree, out) != Ok(true) {
        return Footprint::default();
    }
    let mut taken = Footprint::of_work(tree, out);
    // A run that stopped while it gave names has left the folders for them, the root grown too.
    taken.add_named(tree, out, due.iter().map(|asset| &asset.name));
    taken.bytes += tree.describe(out).map_or(0, |root| root.allocated_bytes);
    // The room of assets that are not asked for this time stays taken.
    let due: HashSet<_> = due.iter().map(|asset| asset.id).collect();
    for asset in wanted.iter().filter(|asset| !due.contains(&asset.id)) {
        if let Ok(staged) = tree.describe_entry(&work_folder::staged(asset.id).under(out)) {
            taken.bytes = taken.bytes.saturating_sub(staged.allocated_bytes);
            taken.inodes = taken.inodes.saturating_sub(1);
        }
    }
    taken
}
