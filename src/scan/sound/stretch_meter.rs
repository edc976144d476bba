//! Measures one stretch, a tenth of a second at a time and four channels at once.

use wide::{f32x4, i32x4};

use super::levels::{ChannelLevels, Clipping, Levels};
use super::loudness::lufs_weight;
use super::weighting::{KFilter, MFilter};
use super::{PcmFormat, SoundStretch};

pub const TENTHS: usize = 10;
const LANES: usize = 4;
/// The most that is read for the samples of four channels.
const LANES_BYTES: usize = LANES * size_of::<i32>();
/// That of 16 bits, so that a mix which was clipped before it was widened counts too.
const FULL_SCALE: f32 = 32_767.0 / 32_768.0;
/// A clean peak can have two equal samples at its top, but not three.
const CLIPPED_RUN: u64 = 3;

pub struct StretchMeter {
    format: PcmFormat,
    /// The bytes of the tenth that is not yet whole.
    pending: Vec<u8>,
    /// One for every four channels. `None` while they are all silent, as spare channels are.
    filters: Vec<Option<(MFilter, KFilter)>>,
    /// One for each channel.
    runs: Vec<Run>,
    /// A tenth of four channels. It is kept only to be filled again.
    samples: Vec<f32x4>,
    levels: Levels,
}

/// The equal samples at full scale with which a channel ends so far.
#[derive(Clone, Copy, Default)]
struct Run {
    sample: f32,
    length: u64,
}

impl StretchMeter {
    pub fn new(format: PcmFormat, stretch: SoundStretch) -> Self {
        let channels = vec![ChannelLevels::default(); format.channels];
        Self {
            format,
            pending: Vec::new(),
            filters: vec![None; format.channels.div_ceil(LANES)],
            runs: vec![Run::default(); format.channels],
            samples: Vec::new(),
            levels: Levels { stretch, seconds: 0.0, channels, loudness_of_tenths: Vec::new() },
        }
    }

    pub fn feed(&mut self, mut pcm: &[u8]) {
        let tenth_bytes = self.format.sample_rate as usize / TENTHS * self.format.block_bytes();
        while !pcm.is_empty() {
            let (taken, rest) = pcm.split_at(pcm.len().min(tenth_bytes - self.pending.len()));
            self.pending.extend_from_slice(taken);
            if self.pending.len() == tenth_bytes {
                self.measure_pending();
            }
            pcm = rest;
        }
    }

    /// Measures what is left at the stretch's end, and frees the buffers.
    pub fn flush(&mut self) {
        self.measure_pending();
        self.pending = Vec::new();
        self.samples = Vec::new();
    }

    pub fn finish(mut self) -> Levels {
        self.flush();
        self.levels.loudness_of_tenths.shrink_to_fit();
        for channel in &mut self.levels.channels {
            channel.peaks.shrink_to_fit();
        }
        self.levels
    }

    fn measure_pending(&mut self) {
        let count = self.pending.len() / self.format.block_bytes();
        if count == 0 {
            return;
        }
        // The lanes of the last channels reach beyond the last sample.
        self.pending.extend([0; LANES_BYTES]);
        self.samples.resize(count, f32x4::ZERO);
        let mut weighted_squares = 0.0;
        for group in 0..self.filters.len() {
            let peaks = self.decode(group);
            self.take_peaks(group, peaks);
            weighted_squares += self.filter(group, peaks);
        }
        self.levels.loudness_of_tenths.push((weighted_squares / count as f64) as f32);
        self.levels.seconds += count as f64 / f64::from(self.format.sample_rate);
        self.pending.clear();
    }

    /// Fills `samples` with four channels, and gives their peaks.
    fn decode(&mut self, group: usize) -> [f32; LANES] {
        let pcm = &self.pending[group * LANES * self.format.sample_bytes..];
        let step = self.format.block_bytes();
        match self.format.sample_bytes {
            2 => decode::<2>(pcm, step, &mut self.samples),
            3 => decode::<3>(pcm, step, &mut self.samples),
            _ => decode::<4>(pcm, step, &mut self.samples),
        }
    }

    fn take_peaks(&mut self, group: usize, peaks: [f32; LANES]) {
        let second = self.levels.loudness_of_tenths.len() / TENTHS;
        let channels = self.levels.channels.iter_mut().zip(&mut self.runs).skip(group * LANES);
        for (lane, (channel, run)) in channels.take(LANES).enumerate() {
            channel.peaks.resize(second + 1, 0.0);
            channel.peaks[second] = channel.peaks[second].max(peaks[lane]);
            if peaks[lane] < FULL_SCALE {
                *run = Run::default();
                continue;
            }
            for (position, samples) in self.samples.iter().enumerate() {
                if run.becomes_clipping(samples.to_array()[lane]) {
                    let into_tenth = position as f64 / f64::from(self.format.sample_rate);
                    let first_seconds = self.levels.seconds + into_tenth;
                    channel.clipping.get_or_insert(Clipping { first_seconds, count: 0 }).count += 1;
                }
            }
        }
    }

    /// Gives what these channels add to the loudness.
    fn filter(&mut self, group: usize, peaks: [f32; LANES]) -> f64 {
        let is_silent = peaks == [0.0; LANES];
        let filter = &mut self.filters[group];
        if is_silent && filter.is_none() {
            return 0.0;
        }
        let rate = self.format.sample_rate;
        let (m_filter, k_filter) =
            filter.get_or_insert_with(|| (MFilter::new(rate), KFilter::new(rate)));
        let m_squares = m_filter.sum_of_squares(&self.samples);
        let k_squares = k_filter.sum_of_squares(&self.samples);
        if is_silent {
            // A tenth of a second is enough for the filters to ring out.
            *filter = None;
        }
        let mut weighted_squares = 0.0;
        let channels = self.levels.channels.iter_mut().skip(group * LANES).take(LANES);
        for (lane, channel) in channels.enumerate() {
            channel.m_energy += m_squares[lane] / f64::from(rate);
            channel.k_energy += k_squares[lane] / f64::from(rate);
            let name = self.levels.stretch.layout.at(group * LANES + lane);
            let weight = name.and_then(|name| name.speaker()).map_or(0.0, lufs_weight);
            weighted_squares += weight * k_squares[lane];
        }
        weighted_squares
    }
}

impl Run {
    /// Takes the next sample. It is true once for each run that is long enough.
    fn becomes_clipping(&mut self, sample: f32) -> bool {
        let goes_on = sample == self.sample && sample.abs() >= FULL_SCALE;
        *self = Self { sample, length: if goes_on { self.length + 1 } else { 1 } };
        self.length == CLIPPED_RUN
    }
}

/// Reads four samples of `WIDTH` bytes at every `step`, and gives their peaks. A lane for which there
/// is no channel gets a sample of the next block, and is not looked at.
// Inlined, it keeps the peaks on the stack, and is slower.
#[inline(never)]
fn decode<const WIDTH: usize>(pcm: &[u8], step: usize, samples: &mut [f32x4]) -> [f32; LANES] {
    const SCALE: f32x4 = f32x4::splat(1.0 / (1_u32 << 31) as f32);
    let mut peaks = f32x4::ZERO;
    for (sample, bytes) in samples.iter_mut().zip(pcm.windows(LANES_BYTES).step_by(step)) {
        let word = |lane: usize| {
            bytes[lane * WIDTH..].first_chunk().map_or(0, |it| i32::from_le_bytes(*it))
        };
        // The shift drops the bytes of the next channel, and moves the sign to its place.
        let words =
            i32x4::from_array([word(0), word(1), word(2), word(3)]) << (32 - 8 * WIDTH as u32);
        *sample = f32x4::from_i32x4(words) * SCALE;
        peaks = peaks.fast_max(sample.abs());
    }
    peaks.to_array()
}
