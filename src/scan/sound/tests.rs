use std::f64::consts::TAU;

use super::*;
use crate::format::channels::Channel;

const MONO: PcmFormat = PcmFormat { channels: 1, sample_rate: 48_000, sample_bytes: 3 };
const STEREO: PcmFormat = PcmFormat { channels: 2, ..MONO };
/// So an edit unit is a tenth of a second.
const EDIT_RATE: u32 = 10;

/// `signal` is given the channel and the time.
fn pcm(format: PcmFormat, seconds: f64, signal: impl Fn(usize, f64) -> f64) -> Vec<u8> {
    let rate = f64::from(format.sample_rate);
    let full_scale = 2_f64.powi(8 * format.sample_bytes as i32 - 1);
    let mut bytes = Vec::new();
    for position in 0..(seconds * rate).round() as u32 {
        for channel in 0..format.channels {
            let sample = (signal(channel, f64::from(position) / rate) * full_scale).round();
            let sample = sample.clamp(-full_scale, full_scale - 1.0) as i32;
            bytes.extend(&sample.to_le_bytes()[..format.sample_bytes]);
        }
    }
    bytes
}

fn sine(hertz: f64, dbfs: f64, time: f64) -> f64 {
    10_f64.powf(dbfs / 20.0) * (TAU * hertz * time).sin()
}

fn stretch(format: PcmFormat, edit_units: Range<u64>) -> SoundStretch {
    let layout = ChannelLayout((0..format.channels).map(Channel::in_place).collect());
    SoundStretch { edit_units, layout }
}

fn meter(format: PcmFormat, stretches: &[SoundStretch]) -> SoundMeter {
    SoundMeter::of_format(format, (format.sample_rate / EDIT_RATE).into(), stretches)
}

fn measure(format: PcmFormat, bytes: &[u8]) -> Levels {
    let mut meter = meter(format, &[stretch(format, 0..u64::MAX)]);
    meter.feed(bytes);
    meter.finish().remove(0)
}

/// Of a tone at -20 dBFS in one channel.
fn tone(format: PcmFormat, hertz: f64, only: usize) -> Loudness {
    let signal = |channel, time| if channel == only { sine(hertz, -20.0, time) } else { 0.0 };
    Loudness::of(&[&measure(format, &pcm(format, 0.5, signal))])
}

#[track_caller]
fn assert_near(found: f64, expected: f64, tolerance: f64) {
    assert!((found - expected).abs() <= tolerance, "{found}, not {expected}");
}

#[test]
fn tones_follow_the_table_of_iso_21727() {
    #[rustfmt::skip]
    let table = [
        (31.0, -35.5, 0.5), (63.0, -29.5, 0.2), (100.0, -25.4, 0.15), (200.0, -19.4, 0.15),
        (400.0, -13.4, 0.15), (800.0, -7.5, 0.15), (1_000.0, -5.6, 0.1), (2_000.0, 0.0, 0.01),
        (3_150.0, 3.4, 0.1), (4_000.0, 4.9, 0.1), (5_000.0, 6.1, 0.1), (6_300.0, 6.6, 0.04),
        (7_100.0, 6.4, 0.1), (8_000.0, 5.8, 0.1), (9_000.0, 4.5, 0.1), (10_000.0, 2.5, 0.1),
        (12_500.0, -5.6, 0.2), (14_000.0, -10.9, 0.2), (16_000.0, -17.3, 0.2), (20_000.0, -27.8, 0.6),
    ];
    for sample_rate in [48_000, 96_000] {
        for (hertz, weight, tolerance) in table {
            let leqm = tone(PcmFormat { sample_rate, ..MONO }, hertz, 0).leqm;
            assert!((leqm - 85.0 - weight).abs() <= tolerance, "{hertz} at {sample_rate}: {leqm}");
        }
    }
}

#[test]
fn each_channel_counts_as_its_speaker_does() {
    let format = PcmFormat { channels: 16, ..MONO };
    for (channel, leqm, lufs) in [
        (2, 79.37, -23.0),
        (3, 89.37, -70.0),
        (5, 76.37, -21.5),
        (6, 0.0, -70.0),
        (8, 79.37, -23.0),
        (11, 76.37, -23.0),
        (13, 0.0, -70.0),
    ] {
        let loudness = tone(format, 1_000.0, channel);
        assert_near(loudness.leqm, leqm, 0.05);
        assert_near(loudness.lufs.unwrap(), lufs, 0.05);
    }
}

#[test]
fn other_depths_rates_and_counts_give_the_same_figures() {
    for (channels, sample_rate, sample_bytes) in [(3, 48_000, 2), (5, 44_100, 3), (7, 96_000, 4)] {
        let loudness = tone(PcmFormat { channels, sample_rate, sample_bytes }, 1_000.0, 2);
        assert_near(loudness.leqm, 79.37, 0.05);
        assert_near(loudness.lufs.unwrap(), -23.0, 0.05);
    }
}

#[test]
fn the_k_curve_is_that_of_bs_1770() {
    for sample_rate in [48_000, 96_000] {
        for (hertz, gain) in [(40.0, -5.57), (100.0, -1.13), (2_000.0, 3.07), (10_000.0, 4.04)] {
            let lufs = tone(PcmFormat { sample_rate, ..MONO }, hertz, 0).lufs.unwrap();
            assert_near(lufs, -23.70 + gain, 0.1);
        }
    }
}

#[test]
fn silence_lowers_the_leqm_of_a_composition_but_not_its_loudness() {
    let loud = measure(MONO, &pcm(MONO, 5.0, |_, time| sine(2_000.0, -20.0, time)));
    let quiet = measure(MONO, &pcm(MONO, 2.5, |_, time| sine(2_000.0, -50.0, time)));
    let silent = measure(MONO, &pcm(MONO, 2.5, |_, _| 0.0));
    let loudness = Loudness::of(&[&silent, &loud, &quiet]);
    assert_near(loudness.leqm, 82.0, 0.05);
    assert_near(loudness.leqm_of_sound, 83.24, 0.05);
    assert_near(loudness.lufs.unwrap(), Loudness::of(&[&loud]).lufs.unwrap(), 0.3);

    let nothing = Loudness::of(&[&measure(MONO, &[])]);
    assert_eq!((nothing.leqm, nothing.leqm_of_sound, nothing.lufs), (0.0, 0.0, None));
}

#[test]
fn only_what_is_played_counts_however_the_bytes_are_sliced() {
    let level = |time: f64| 0.5_f64.powi(time as i32 + 1);
    let bytes = pcm(STEREO, 3.0, |channel, time| if channel == 1 { -level(time) } else { 0.0 });
    let stretches = [10..25, 0..30, 30..40].map(|edit_units| stretch(STEREO, edit_units));
    let sliced = |length| {
        let mut meter = meter(STEREO, &stretches);
        bytes.chunks(length).for_each(|slice| meter.feed(slice));
        meter.finish()
    };
    let levels = sliced(bytes.len());
    assert_eq!(levels[0].channels[0].peaks, [0.0, 0.0]);
    assert_eq!(levels[0].channels[1].peaks, [0.25, 0.125]);
    assert_eq!(levels[1].channels[1].peaks, [0.5, 0.25, 0.125]);
    assert_near(levels[0].seconds, 1.5, 1e-9);
    assert_eq!(levels[2].seconds, 0.0);
    assert_eq!(sliced(1_001), levels);
}

#[test]
fn flat_tops_are_clipping_and_a_tone_at_full_scale_is_not() {
    for sample_bytes in [2, 3] {
        let format = PcmFormat { sample_bytes, ..STEREO };
        let signal = |channel, time| match channel {
            1 if time >= 0.5 => sine(100.0, 1.0, time),
            _ => sine(100.0, -0.000_3, time),
        };
        let levels = measure(format, &pcm(format, 1.0, signal));
        assert_eq!(levels.channels[0].clipping, None);
        let clipping = levels.channels[1].clipping.unwrap();
        assert_eq!(clipping.count, 100);
        assert_near(clipping.first_seconds, 0.502, 0.001);
    }
}

#[test]
fn strange_formats_are_not_measured() {
    let usual = Sound {
        channels: 2,
        sample_rate: 48_000,
        bit_depth: 24,
        block_bytes: Some(6),
        assignment: None,
    };
    assert!(PcmFormat::of(usual).is_some());
    let unstated = Sound { block_bytes: None, ..usual };
    for sound in [
        Sound { bit_depth: 16, ..usual },
        Sound { channels: 0, ..unstated },
        Sound { channels: 17, ..unstated },
        Sound { bit_depth: 8, ..unstated },
        Sound { sample_rate: 8_000, ..unstated },
    ] {
        assert!(PcmFormat::of(sound).is_none(), "{sound:?}");
    }
}

#[test]
fn stretches_beyond_the_limits_are_left_out() {
    let measured = |count: u64, length: u64| {
        let stretches = (0..count).map(|start| stretch(MONO, start..start + length));
        meter(MONO, &Vec::from_iter(stretches)).finish().len()
    };
    assert_eq!(measured(1_025, 16), 1_024);
    assert_eq!(measured(17, 17), 16);
}
