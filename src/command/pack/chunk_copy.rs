//! One chunk on one drive, and what is known of it.

use super::targets::OpenVolume;
use crate::command::target::occupied;
use crate::finding::{Finding, Rule, Severity, words};
use crate::plan::PlannedChunk;
use crate::storage::{FileKind, Place, SinkFaults};
use crate::transfer::{Digests, EarlierBytes, Output};
use crate::value::{AssetId, Digest, Platform};

#[derive(Clone, Copy, PartialEq)]
pub enum ChunkState {
    /// It has no name on the drive. An earlier run may have begun it.
    Missing,
    /// It failed its proof and is back in the work folder, to be held against the source.
    ToMend,
    /// It has its name, and an earlier run wrote some or all of it. It is not proven yet.
    Kept,
    /// This run wrote it, or has held every byte of it against the source or its hash.
    Good,
    /// It is damaged, on a volume that was finished.
    Bad,
}

pub struct ChunkCopy<'a> {
    pub asset: AssetId,
    /// Which of the asset's chunks it is, from 0.
    pub number: usize,
    pub chunk: &'a PlannedChunk,
    pub volume: &'a OpenVolume,
    pub state: ChunkState,
}

impl<'a> ChunkCopy<'a> {
    pub fn has_failed_drive(&self) -> bool {
        self.volume.sink.failure().is_some()
    }

    pub fn needs_proof(&self) -> bool {
        self.volume.needs_proof && !self.has_failed_drive()
    }

    pub fn has_its_name(&self) -> bool {
        matches!(self.state, ChunkState::Kept | ChunkState::Good)
    }

    /// What its file must hash to, once the digests of its asset are known.
    pub fn digest_among(&self, digests: Option<&Digests>) -> Option<Digest> {
        digests?.spans.get(self.number).copied()
    }

    /// Sees what an earlier run has left under its name, and reports any damage.
    pub fn look_on_drive(&mut self) -> Option<Finding> {
        match self.volume.sink.find(&self.chunk.path) {
            Ok(Some(found))
                if found.kind == FileKind::File && found.length == self.chunk.length =>
            {
                self.state = ChunkState::Kept;
            }
            Ok(Some(_)) => {
                return self.reject(Rule::SizeMismatch, "does not have the planned size");
            }
            Ok(None) if self.volume.was_finished => {
                return self.reject(Rule::FileMissing, "is missing");
            }
            Ok(None) => {}
            Err(fault) => self.volume.sink.fail(fault),
        }
        None
    }

    /// Deals with a file that is not what it should be, without touching one that is not ours.
    pub fn reject(&mut self, rule: Rule, fault: &str) -> Option<Finding> {
        let path = &self.chunk.path;
        let sink = &self.volume.sink;
        if self.volume.was_finished {
            self.state = ChunkState::Bad;
            let tool = Platform::THIS.repair_tool();
            let advice = format!(
                "on a volume that was finished; run {tool} if its drive was cut off, then run the command again with a blank drive or folder in its place"
            );
            return Some(self.finding(rule, &format!("{fault}, {advice}")));
        }
        if !sink.has_placed(path) {
            self.state = ChunkState::Missing;
            sink.fail(occupied(sink.root(), format!("{path}, which we did not write")));
            return None;
        }
        self.state = ChunkState::ToMend;
        sink.attempt(|| sink.reopen(path, self.chunk.length));
        let text = format!("{fault}, as an earlier run left it, and is mended");
        Some(self.finding(Rule::ReadbackMismatch, &text).at_most(Severity::Note))
    }

    fn finding(&self, rule: Rule, text: &str) -> Finding {
        let path = &self.chunk.path;
        let message = words!("{} {text}", path.under(self.volume.sink.root()).display());
        rule.says(message).of_asset(self.asset).at(path).on(self.volume.index)
    }

    /// `None` when there is nothing to write.
    pub fn output(&self, wants_read_back: bool) -> Option<Output<'a>> {
        let sink = &*self.volume.sink;
        let name = &self.chunk.path;
        let present = || sink.begun_length(name);
        let earlier_bytes = match self.state {
            ChunkState::Missing if sink.is_resumed() => EarlierBytes::assuming_synced(present()),
            ChunkState::Missing => EarlierBytes::default(),
            ChunkState::ToMend => EarlierBytes::comparing_all(present()),
            ChunkState::Kept | ChunkState::Good | ChunkState::Bad => return None,
        };
        let reads_back = wants_read_back && !self.volume.needs_proof;
        Some(Output { sink, place: Place::File(name.clone()), earlier_bytes, reads_back })
    }
}
