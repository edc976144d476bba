//! The M-weighting of ISO 21727 and the K-weighting of BS.1770, for four channels at once.
//!
//! Both are designed for the sample rate from their analogue prototypes. Their gains are applied to
//! the sums, which saves a multiplication for each sample. A sum is kept in `f32`, which is precise
//! enough for a tenth of a second.

use std::f64::consts::{PI, TAU};

use wide::f32x4;

/// The M curve is that of ITU-R 468, moved to 0 dB here.
const M_REFERENCE_HERTZ: f64 = 2_000.0;
/// The 468 network has a zero at 0 Hz and six poles: these two real ones,
const M_REAL_POLES_HERTZ: [f64; 2] = [-4_122.702, -9_975.063];
/// and two pairs, each given by its real and its imaginary part.
const M_POLE_PAIRS_HERTZ: [(f64, f64); 2] = [(-3_758.529, 5_790.042), (-2_983.160, 9_940.843)];
/// Sampling those poles lifts the treble. The taps 1, 2.8, 1 take that off again: at 48 kHz to within
/// 0.1 dB up to 16 kHz, and 0.5 dB at 20 kHz.
const M_MIDDLE_TAP: f64 = 2.8;

const K_SHELF_HERTZ: f64 = 1_681.974_451;
const K_SHELF_DB: f64 = 3.999_844;
const K_SHELF_Q: f64 = 0.707_175;
/// The Q of this high-pass is a half, so it is two of the first order. Unlike one of the second, those
/// are precise in `f32`.
const K_HIGH_PASS_HERTZ: f64 = 38.135_471;

/// Added after each difference, at -240 dBFS. In silence the filters settle on it, and not on
/// denormal numbers, which are many times slower.
const OFFSET: f32x4 = f32x4::splat(1e-12);

/// The last two values of a signal, the newest first.
type History = [f32x4; 2];

#[derive(Clone, Copy)]
pub struct MFilter {
    feedback: [[f32x4; 2]; 3],
    power_gain: f64,
    last_sample: f32x4,
    differences: History,
    outputs: [History; 3],
}

impl MFilter {
    pub fn new(sample_rate: u32) -> Self {
        let rate = f64::from(sample_rate);
        let feedback = m_feedback(rate);
        let reference = M_REFERENCE_HERTZ / rate;
        let mut response =
            power_at([1.0, -1.0, 0.0], reference) * power_at([1.0, M_MIDDLE_TAP, 1.0], reference);
        for [first, second] in feedback {
            response /= power_at([1.0, -first, -second], reference);
        }
        Self {
            feedback: feedback.map(|section| section.map(splat)),
            power_gain: response.recip(),
            last_sample: f32x4::ZERO,
            differences: History::default(),
            outputs: Default::default(),
        }
    }

    /// The sum of each channel's weighted samples, squared.
    pub fn sum_of_squares(&mut self, samples: &[f32x4]) -> [f64; 4] {
        let middle_tap = splat(M_MIDDLE_TAP);
        let mut sum = f32x4::ZERO;
        for &sample in samples {
            let difference = sample - self.last_sample + OFFSET;
            self.last_sample = sample;
            let tapped = difference + (middle_tap * self.differences[0] + self.differences[1]);
            self.differences = [difference, self.differences[0]];
            // Each section takes what the one before gave for the last sample, so none waits for another.
            let value = feed_back(self.outputs[1][0], &self.feedback[2], &mut self.outputs[2]);
            feed_back(self.outputs[0][0], &self.feedback[1], &mut self.outputs[1]);
            feed_back(tapped, &self.feedback[0], &mut self.outputs[0]);
            sum += value * value;
        }
        sum.to_array().map(|sum| f64::from(sum) * self.power_gain)
    }
}

#[derive(Clone, Copy)]
pub struct KFilter {
    high_pass_pole: f32x4,
    /// Divided by the first tap.
    shelf_taps: [f32x4; 2],
    shelf_feedback: [f32x4; 2],
    power_gain: f64,
    last_sample: f32x4,
    high_passed_once: f32x4,
    high_passed: History,
    outputs: History,
}

impl KFilter {
    /// Both stages go through the bilinear transform.
    pub fn new(sample_rate: u32) -> Self {
        let warped = |hertz: f64| (PI * hertz / f64::from(sample_rate)).tan();
        let high_pass = warped(K_HIGH_PASS_HERTZ);
        let shelf = warped(K_SHELF_HERTZ);
        let shelf_polynomial = |treble_gain: f64| {
            let damping = treble_gain.sqrt() * shelf / K_SHELF_Q;
            let bass = shelf * shelf;
            [treble_gain + damping + bass, 2.0 * (bass - treble_gain), treble_gain - damping + bass]
        };
        let [b0, b1, b2] = shelf_polynomial(10_f64.powf(K_SHELF_DB / 20.0));
        let [a0, a1, a2] = shelf_polynomial(1.0);
        // The standard's high-pass lifts the treble a little, by as much as it does at 48 kHz.
        let high_pass_gain = (1.0 + PI * K_HIGH_PASS_HERTZ / 48_000.0) / (1.0 + high_pass);
        Self {
            high_pass_pole: splat((1.0 - high_pass) / (1.0 + high_pass)),
            shelf_taps: [b1 / b0, b2 / b0].map(splat),
            shelf_feedback: [-a1 / a0, -a2 / a0].map(splat),
            power_gain: (b0 / a0 * high_pass_gain.powi(2)).powi(2),
            last_sample: f32x4::ZERO,
            high_passed_once: f32x4::ZERO,
            high_passed: History::default(),
            outputs: History::default(),
        }
    }

    /// The sum of each channel's weighted samples, squared.
    pub fn sum_of_squares(&mut self, samples: &[f32x4]) -> [f64; 4] {
        let pole = self.high_pass_pole;
        let mut sum = f32x4::ZERO;
        for &sample in samples {
            let once = sample - self.last_sample + OFFSET + pole * self.high_passed_once;
            self.last_sample = sample;
            let [last, before] = self.high_passed;
            let twice = once - self.high_passed_once + OFFSET + pole * last;
            self.high_passed_once = once;
            self.high_passed = [twice, last];
            let tapped = twice + (self.shelf_taps[0] * last + self.shelf_taps[1] * before);
            let value = feed_back(tapped, &self.shelf_feedback, &mut self.outputs);
            sum += value * value;
        }
        sum.to_array().map(|sum| f64::from(sum) * self.power_gain)
    }
}

fn splat(coefficient: f64) -> f32x4 {
    f32x4::splat(coefficient as f32)
}

/// Two poles. The newest output is added last, as the next sample has to wait for it.
#[inline(always)]
fn feed_back(input: f32x4, feedback: &[f32x4; 2], outputs: &mut History) -> f32x4 {
    let output = input + feedback[1] * outputs[1] + feedback[0] * outputs[0];
    *outputs = [output, outputs[0]];
    output
}

/// The matched z-transform of the poles, two to a section.
fn m_feedback(rate: f64) -> [[f64; 2]; 3] {
    let radius = |real_hertz: f64| (TAU * real_hertz / rate).exp();
    let [low, high] = M_REAL_POLES_HERTZ.map(radius);
    let [first_pair, second_pair] = M_POLE_PAIRS_HERTZ.map(|(real, imaginary)| {
        [2.0 * radius(real) * (TAU * imaginary / rate).cos(), -radius(real).powi(2)]
    });
    [[low + high, -low * high], first_pair, second_pair]
}

/// The power gain of three taps, at a frequency in cycles for each sample.
fn power_at([first, middle, last]: [f64; 3], frequency: f64) -> f64 {
    let (sine, cosine) = (TAU * frequency).sin_cos();
    (middle + (first + last) * cosine).powi(2) + ((first - last) * sine).powi(2)
}
