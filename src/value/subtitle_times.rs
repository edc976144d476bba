use std::ops::Range;

/// The frames during which a subtitle shows, and so where a reel should not be cut.
#[derive(Clone, Debug, Default)]
pub struct SubtitleTimes(Vec<Range<u64>>);

impl FromIterator<Range<u64>> for SubtitleTimes {
    /// Subtitles that overlap count as one.
    fn from_iter<I: IntoIterator<Item = Range<u64>>>(showings: I) -> Self {
        let mut showings = Vec::from_iter(showings.into_iter().filter(|it| !it.is_empty()));
        showings.sort_by_key(|showing| showing.start);
        let mut merged: Vec<Range<u64>> = Vec::new();
        for showing in showings {
            match merged.last_mut().filter(|last| showing.start < last.end) {
                Some(last) => last.end = last.end.max(showing.end),
                None => merged.push(showing),
            }
        }
        Self(merged)
    }
}

impl SubtitleTimes {
    /// The subtitle that a cut before this frame would divide.
    fn across(&self, cut: u64) -> Option<&Range<u64>> {
        let later = self.0.partition_point(|showing| showing.end <= cut);
        self.0.get(later).filter(|showing| showing.start < cut)
    }

    /// The cuts between reels of these lengths that divide a subtitle.
    pub fn dividing_cuts(&self, lengths: impl IntoIterator<Item = u64>) -> Vec<u64> {
        let mut cuts = Vec::new();
        for length in lengths {
            cuts.push(cuts.last().unwrap_or(&0) + length);
        }
        cuts.pop();
        cuts.retain(|&cut| self.across(cut).is_some());
        cuts
    }

    /// The cut itself if it divides no subtitle. Otherwise the nearer end of that subtitle which
    /// `is_possible`, or failing both the cut itself again.
    pub fn clear_cut(&self, cut: u64, is_possible: impl Fn(u64) -> bool) -> u64 {
        let ends = self.across(cut).into_iter().flat_map(|showing| [showing.start, showing.end]);
        ends.filter(|&end| is_possible(end)).min_by_key(|end| end.abs_diff(cut)).unwrap_or(cut)
    }

    pub fn first_frame(&self) -> Option<u64> {
        Some(self.0.first()?.start)
    }

    /// Counted from `start`, without what comes before it.
    pub fn counted_from(&self, start: u64) -> impl Iterator<Item = Range<u64>> {
        self.0.iter().map(move |it| it.start.saturating_sub(start)..it.end.saturating_sub(start))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cut_moves_to_the_nearer_end_that_is_possible() {
        let times = SubtitleTimes::from_iter([30..40, 10..20, 15..30]);
        for (cut, clear) in [(5, 5), (10, 10), (19, 10), (21, 30), (30, 30), (39, 40), (45, 45)] {
            assert_eq!(times.clear_cut(cut, |_| true), clear, "{cut}");
        }
        assert_eq!(times.clear_cut(11, |frame| frame > 10), 30);
        assert_eq!(times.clear_cut(11, |_| false), 11);
    }
}
