//! The M-weighting of ISO 21727 and the K-weighting of BS.1770, for four channels at once.
//!
//! Both are designed for the sample rate from their analogue prototypes. Their gains are applied to
//! the sums, which saves a multiplication for each sample.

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

/// The coefficients of both filters for one sample rate.
pub struct Weighting {
    m_feedback: [[f32x4; 2]; 3],
    m_power_gain: f64,
    high_pass_pole: f32x4,
    /// Divided by the first tap.
    shelf_taps: [f32x4; 2],
    shelf_feedback: [f32x4; 2],
    k_power_gain: f64,
}

/// What the filters remember of four channels.
#[derive(Clone, Copy, Default)]
pub struct FilterState {
    sample: f32x4,
    differences: History,
    m_sections: [History; 3],
    high_passed_once: f32x4,
    high_passed: History,
    shelved: History,
}

/// For each of four channels, the sum of its weighted samples' squares.
pub struct Squares {
    pub m_weighted: [f64; 4],
    pub k_weighted: [f64; 4],
}

impl Weighting {
    pub fn new(sample_rate: u32) -> Self {
        let rate = f64::from(sample_rate);
        let m_feedback = m_feedback(rate);
        let mut m_response = power_at([1.0, -1.0, 0.0], M_REFERENCE_HERTZ / rate)
            * power_at([1.0, M_MIDDLE_TAP, 1.0], M_REFERENCE_HERTZ / rate);
        for [first, second] in m_feedback {
            m_response /= power_at([1.0, -first, -second], M_REFERENCE_HERTZ / rate);
        }

        // Both stages of K go through the bilinear transform.
        let corner = (PI * K_HIGH_PASS_HERTZ / rate).tan();
        let high_pass_pole = (1.0 - corner) / (1.0 + corner);
        let corner = (PI * K_SHELF_HERTZ / rate).tan();
        let shelf_polynomial = |treble_gain: f64| {
            let damping = treble_gain.sqrt() * corner / K_SHELF_Q;
            let bass = corner * corner;
            [treble_gain + damping + bass, 2.0 * (bass - treble_gain), treble_gain - damping + bass]
        };
        let [b0, b1, b2] = shelf_polynomial(10_f64.powf(K_SHELF_DB / 20.0));
        let [a0, a1, a2] = shelf_polynomial(1.0);

        let splat = |coefficient: f64| f32x4::splat(coefficient as f32);
        Self {
            m_feedback: m_feedback.map(|section| section.map(splat)),
            m_power_gain: m_response.recip(),
            high_pass_pole: splat(high_pass_pole),
            shelf_taps: [b1 / b0, b2 / b0].map(splat),
            shelf_feedback: [-a1 / a0, -a2 / a0].map(splat),
            k_power_gain: (b0 / a0).powi(2),
        }
    }

    /// For at most a few thousand samples at a time, as the sums are kept in `f32`.
    pub fn run(&self, state: &mut FilterState, samples: &[f32x4]) -> Squares {
        const MIDDLE_TAP: f32x4 = f32x4::splat(M_MIDDLE_TAP as f32);
        // A copy can stay in registers.
        let mut now = *state;
        let mut m_sum = f32x4::ZERO;
        let mut k_sum = f32x4::ZERO;
        for &sample in samples {
            // Both curves have a zero at 0 Hz.
            let difference = sample - now.sample + OFFSET;
            now.sample = sample;

            let mut m = difference + MIDDLE_TAP * now.differences[0] + now.differences[1];
            now.differences = [difference, now.differences[0]];
            m = feed_back(m, &self.m_feedback[0], &mut now.m_sections[0]);
            m = feed_back(m, &self.m_feedback[1], &mut now.m_sections[1]);
            m = feed_back(m, &self.m_feedback[2], &mut now.m_sections[2]);
            m_sum += m * m;

            let once = difference + self.high_pass_pole * now.high_passed_once;
            let [last, before] = now.high_passed;
            let twice = once - now.high_passed_once + OFFSET + self.high_pass_pole * last;
            now.high_passed_once = once;
            now.high_passed = [twice, last];
            let tapped = twice + self.shelf_taps[0] * last + self.shelf_taps[1] * before;
            let k = feed_back(tapped, &self.shelf_feedback, &mut now.shelved);
            k_sum += k * k;
        }
        *state = now;
        Squares {
            m_weighted: m_sum.to_array().map(|sum| f64::from(sum) * self.m_power_gain),
            k_weighted: k_sum.to_array().map(|sum| f64::from(sum) * self.k_power_gain),
        }
    }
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
