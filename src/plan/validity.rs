//! What must hold of a plan, whether it was just made or was read from a file.

use super::{Plan, PlannedChunk};
use crate::value::{RelPath, WORK_FOLDER, limits, total};
use std::collections::HashSet;

impl Plan {
    /// The error completes "the plan ...".
    pub(crate) fn check(&self) -> Result<(), String> {
        let ensure = |holds: bool, fault: &str| if holds { Ok(()) } else { Err(fault.to_owned()) };
        let in_order = self
            .volumes
            .iter()
            .enumerate()
            .all(|(position, volume)| volume.index.position() == position);
        ensure(
            in_order && (1..=limits::VOLUMES as usize).contains(&self.volumes.len()),
            "does not number its volumes from 1",
        )?;
        ensure(
            self.maps.len() == 1 || self.maps.iter().all(|map| map.folder.is_some()),
            "has several maps in one folder",
        )?;
        ensure(
            total(self.assets().map(|asset| asset.size)) <= limits::BYTES,
            "has more than 1 PB",
        )?;
        for map in &self.maps {
            let chunks = || map.assets.iter().flat_map(|asset| &asset.chunks);
            ensure(
                chunks().count() <= limits::CHUNKS,
                &format!("has more than {} chunks", limits::CHUNKS),
            )?;
            ensure(
                chunks().all(|chunk| chunk.volume.position() < self.volumes.len()),
                "uses a volume that it does not have",
            )?;
            let first = chunks().next().map(|chunk| chunk.volume);
            let is_inside = |chunk: &PlannedChunk| {
                Some(chunk.volume) == first && chunk.path.relative_to(map.folder.as_ref()).is_some()
            };
            ensure(
                map.folder.is_none() || chunks().all(is_inside),
                "has a file outside its DCP's folder",
            )?;
            ensure(
                map.assets.iter().map(|asset| asset.id).collect::<HashSet<_>>().len()
                    == map.assets.len(),
                "has an asset twice",
            )?;
        }
        for asset in self.assets() {
            let follow = |end: u64, chunk: &PlannedChunk| {
                end.checked_add(chunk.length).filter(|_| chunk.offset == end)
            };
            let tiles = !asset.chunks.is_empty()
                && asset.chunks.iter().try_fold(0, follow) == Some(asset.size);
            ensure(tiles, &format!("does not place every byte of {} once", asset.id))?;
        }
        for contents in self.contents() {
            let mut seen = HashSet::new();
            let is_own = |path: &RelPath| {
                path.segments().next() != Some(WORK_FOLDER) && seen.insert(path.folded())
            };
            ensure(!contents.files.is_empty(), "has an empty volume")?;
            ensure(
                contents.maps.iter().all(|(_, map)| map.len() as u64 <= limits::DOCUMENT_BYTES),
                "has a map of more than 128 MiB",
            )?;
            ensure(
                contents.sizes().into_iter().map(|(path, _)| path).all(is_own),
                "gives two files one name",
            )?;
        }
        Ok(())
    }
}
