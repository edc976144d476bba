//! Where a reel is cut: into the gaps of the drives, with no piece under the shortest.

use crate::value::first_true;
use std::ops::Range;

use super::filler::Filling;
use super::{CuttableUnit, PartRole, PartsSearch};

/// A drive's gap is shared out in so many steps.
const SHARES: u64 = 1024;
const MOST_GAPS_LEFT_OUT: usize = 8;

impl PartsSearch<'_> {
    fn cuttable(&self, unit: usize) -> Option<&CuttableUnit<'_>> {
        if let PartRole::Cuttable(reel) = &self.parts.roles[unit] { Some(reel) } else { None }
    }

    fn weigh(&self, filling: &Filling, bin: usize, reel: &CuttableUnit, frames: Range<u64>) -> u64 {
        self.classes[filling.rows[bin] / 2].weigh(&(reel.piece)(&frames))
    }

    /// The end of the longest piece from `start` that takes no more than `room`.
    fn longest(
        &self,
        filling: &Filling,
        bin: usize,
        reel: &CuttableUnit,
        start: u64,
        room: u64,
    ) -> u64 {
        let is_too_long = |end| self.weigh(filling, bin, reel, start..end) > room;
        first_true(start + 1..reel.frames + 1, is_too_long) - 1
    }

    /// The headers that a reel's pieces must have beyond the first, where no drive has more room.
    pub(super) fn least_for_cuts(&self, unit: usize, room: u64) -> u64 {
        let cuts = self.least_weight(unit).div_ceil(room.max(1)).saturating_sub(1);
        self.cuttable(unit).map_or(0, |reel| (reel.piece)(&(0..0)).size().saturating_mul(cuts))
    }

    /// Cuts a reel into the gaps of `bins`, one after the other. Gives how many it has left behind.
    pub(super) fn cut(&self, filling: &mut Filling, unit: usize, bins: &[usize]) -> Option<usize> {
        let mut usable = bins.to_vec();
        for _ in 0..MOST_GAPS_LEFT_OUT {
            let homes = self.homes(filling, self.cuttable(unit)?, &usable)?;
            if let Some(spread) = self.spread(filling.clone(), unit, &homes, SHARES) {
                *filling = spread;
                return bins.iter().position(|bin| homes.last() == Some(bin));
            }
            // The reel is too short for so many pieces, and may do without the smallest gap.
            let smallest = homes.into_iter().min_by_key(|&bin| filling.gaps[bin])?;
            usable.retain(|&bin| bin != smallest);
        }
        None
    }

    /// The bin of each piece, if each is as long as it can be.
    fn homes(
        &self,
        filling: &Filling,
        reel: &CuttableUnit,
        mut bins: &[usize],
    ) -> Option<Vec<usize>> {
        let (mut gaps, mut homes, mut start) = (filling.gaps.clone(), Vec::new(), 0);
        while start < reel.frames {
            let bin = *bins.first()?;
            // A rest that is too short will take frames from the piece before it.
            let from = start.min(reel.frames - reel.shortest_piece);
            let mut room = gaps[bin];
            if homes.last() == Some(&bin) {
                let weigh = |frames| self.weigh(filling, bin, reel, frames);
                room += weigh(from..start).saturating_sub(weigh(from..from));
            }
            let end = self.longest(filling, bin, reel, from, room);
            if end - from < reel.shortest_piece {
                bins = &bins[1..];
                continue;
            }
            gaps[bin] = room - self.weigh(filling, bin, reel, from..end);
            homes.push(bin);
            start = end;
        }
        Some(homes)
    }

    /// Puts one piece in each of `homes`, and takes at most `share` of any gap where it can choose.
    fn spread(
        &self,
        mut filling: Filling,
        unit: usize,
        homes: &[usize],
        share: u64,
    ) -> Option<Filling> {
        let reel = self.cuttable(unit)?;
        let spared = Vec::from_iter(filling.gaps.iter().map(|gap| gap / SHARES * (SHARES - share)));
        let mut start = 0;
        for (number, &bin) in (1..).zip(homes) {
            let for_the_rest = reel.shortest_piece * (homes.len() - number) as u64;
            let (earliest, latest) =
                (start + reel.shortest_piece, reel.frames.checked_sub(for_the_rest)?);
            let room = filling.gaps[bin].saturating_sub(spared[bin]);
            let end = self.longest(&filling, bin, reel, start, room).max(earliest).min(latest);
            let weight = self.weigh(&filling, bin, reel, start..end);
            if end < earliest || weight > filling.gaps[bin] {
                return None;
            }
            filling.put(unit, bin, end - start, weight);
            start = end;
        }
        (start == reel.frames).then_some(filling)
    }

    /// Moves the cuts so that no drive is full to its last byte while another is nearly empty.
    pub(super) fn with_even_cuts(&self, mut filling: Filling) -> Filling {
        for unit in 0..self.parts.roles.len() {
            let Some(reel) = self.cuttable(unit) else { continue };
            let (mut without, mut homes, mut start) = (filling.clone(), Vec::new(), 0);
            for piece in std::mem::take(&mut without.pieces[unit]) {
                let (bin, end) = (piece.volume, start + piece.length);
                without.gaps[bin] += self.weigh(&filling, bin, reel, start..end);
                homes.push(bin);
                start = end;
            }
            let spread = |share| self.spread(without.clone(), unit, &homes, share);
            filling = spread(first_true(1..SHARES, |it| spread(it).is_some())).unwrap_or(filling);
        }
        filling
    }
}
