//! Holds a track file against its index as it is cut. A cut goes by the index, and one at a wrong
//! place would give a broken file with a right hash.

use crate::catalog::FrameIndex;
use crate::finding::{Finding, Rule};
use crate::transfer::Inspector;

impl Inspector for FrameIndex {
    /// Fails unless each edit unit in these bytes starts with the key.
    fn inspect(&mut self, offset: u64, bytes: &[u8]) -> Result<(), Finding> {
        let Some((_, starts)) = self.starts.split_last() else { return Ok(()) };
        let first = starts.partition_point(|start| start + self.key.len() as u64 <= offset);
        let end = offset + bytes.len() as u64;
        // A key may begin before these bytes, or end after them.
        let differs = |&start: &u64| {
            let key = &self.key[offset.saturating_sub(start) as usize..];
            let found = &bytes[start.saturating_sub(offset) as usize..];
            key.iter().zip(found).any(|(wanted, found)| wanted != found)
        };
        let mut within = starts[first..].iter().take_while(|&&start| start < end);
        let Some(frame) = within.position(differs).map(|at| first + at) else { return Ok(()) };
        let message = format!(
            "does not have frame {frame} where its index says: it is damaged, or cannot be cut"
        );
        Err(Rule::ReelUncuttable.says(message))
    }
}
