//! Holds what the meter found against the limits, and gives the summary its figures.

use super::reel::ReelSound;
use super::{ChannelPlot, ReelFaults, SoundSummary, mix};
use crate::check::PackageFile;
use crate::check::composition::Resolved;
use crate::finding::{Amount, Finding, Rule, Severity, words};
use crate::format::channels::Channel;
use crate::format::document::{Composition, Role};
use crate::scan::{Levels, Loudness, SoundMeter, decibels};
use crate::value::{limits, listed};

/// What JSON has for digital silence. It is under the least sample of 24 bits.
const SILENCE_DBFS: f64 = -144.0;

pub struct MeasuredReel<'a> {
    pub sound: ReelSound<'a>,
    pub levels: &'a Levels,
}

/// TASA's for trailers, and SAWA's for advertisements.
pub fn leqm_limit(composition: &Composition) -> Option<f64> {
    match composition.content_kind.to_ascii_lowercase().as_str() {
        "trailer" | "teaser" => Some(85.0),
        "advertisement" => Some(82.0),
        _ => None,
    }
}

/// Adds the levels to the summary. `levels_of` gives those of each stretch of a file, and none if
/// it was not measured. The findings are complete, with their file's name.
pub fn judge_levels<'a>(
    resolved: &Resolved,
    levels_of: &dyn Fn(&PackageFile) -> &'a [Levels],
    summary: &mut SoundSummary,
) -> Vec<Finding> {
    let composition = resolved.composition;
    let (mut reels, unmeasured) = measured_reels(resolved, levels_of);
    let played: f64 = reels.iter().map(|reel| reel.levels.seconds).sum();
    if played.max(composition.running_seconds()) > f64::from(limits::MEASURED_HOURS) * 3_600.0 {
        let message = words!(
            "lasts over {limit} hours, so its sound has no levels",
            limit = limits::MEASURED_HOURS
        );
        return resolved.blame(Rule::SoundUnmeasured.says(message)).into();
    }
    let is_whole =
        reels.len() == composition.assets().filter(|it| it.role() == Role::Sound).count();
    reels.retain(|reel| reel.levels.seconds > 0.0);

    let mut findings = unmeasured.said_of("sound");
    findings.extend(check_clipping(&reels, composition));
    findings.extend(mix::check_reels(&reels, composition));
    // A figure for some of the reels would pass for the film's.
    if is_whole && !reels.is_empty() {
        let loudness = Loudness::of(&Vec::from_iter(reels.iter().map(|reel| reel.levels)));
        summary.leqm = Some(rounded(loudness.leqm));
        summary.lufs = loudness.lufs.map(rounded);
        summary.plots = plots(&reels);
        summary.peaks_dbfs = Some(summary.plots.iter().map(peak_dbfs).collect());
        summary.layout.get_or_insert_with(|| mix::audible(&reels).name().into());
        findings.extend(check_loudness(loudness, composition));
        findings.extend(mix::check_balance(&reels));
    }
    findings.into_iter().map(|finding| resolved.blame(finding)).collect()
}

/// Also why others were not, unless that has a finding elsewhere, as encryption does.
fn measured_reels<'a, 'levels: 'a>(
    resolved: &Resolved<'a>,
    levels_of: &dyn Fn(&PackageFile) -> &'levels [Levels],
) -> (Vec<MeasuredReel<'a>>, ReelFaults) {
    let mut reels = Vec::new();
    let mut unmeasured = ReelFaults::default();
    for sound in ReelSound::all(resolved) {
        let Some(stretch) = sound.stretch() else { continue };
        let of_file = levels_of(sound.file);
        let cause = match of_file.iter().find(|levels| levels.stretch == stretch) {
            Some(levels) => {
                reels.push(MeasuredReel { sound, levels });
                continue;
            }
            None if !SoundMeter::can_measure(sound.track) => "cannot be measured in its format",
            None if !of_file.is_empty() => {
                "was not measured, as its file is played in too many ways"
            }
            None => continue,
        };
        unmeasured.add(sound.number, [Rule::SoundUnmeasured.says(cause)]);
    }
    (reels, unmeasured)
}

/// To a tenth of a decibel, and never to minus zero.
fn rounded(level: f64) -> f64 {
    (level * 10.0).round() / 10.0 + 0.0
}

fn check_loudness(loudness: Loudness, composition: &Composition) -> Option<Finding> {
    let limit = leqm_limit(composition)?;
    let kind = composition.content_kind.to_ascii_lowercase();
    let whole = rounded(loudness.leqm);
    let of_sound = rounded(loudness.leqm_of_sound);
    if whole > limit {
        let message =
            format!("is too loud: this {kind} has {whole:.1} LEQ(m), and may have {limit}");
        return Some(Rule::SoundTooLoud.says(message));
    }
    let message = format!(
        "has {whole:.1} LEQ(m) in all, but {of_sound:.1} from its first sound to its last, where this {kind} may have {limit}"
    );
    (of_sound > limit).then(|| Rule::SoundTooLoud.says(message).at_most(Severity::Note))
}

/// Channels of data are left out, as they are at full scale by design.
fn check_clipping(reels: &[MeasuredReel], composition: &Composition) -> Option<Finding> {
    let mut first_seconds = f64::INFINITY;
    let mut count = 0;
    let mut names = Vec::new();
    for reel in reels {
        for (channel, levels) in reel.levels.routed() {
            let Some(clipping) = levels.clipping else { continue };
            first_seconds = first_seconds.min(reel.sound.start_seconds + clipping.first_seconds);
            count += clipping.count;
            if !names.contains(&channel.symbol()) {
                names.push(channel.symbol());
            }
        }
    }
    if count == 0 {
        return None;
    }
    let names = listed(names);
    let first = composition.timecode(first_seconds).unwrap_or(format!("{first_seconds:.1} s"));
    Some(Rule::SoundClipped.says(words!(
        "has sound that clips in {names}: {count}, first at {first}",
        count = Amount::counted(count, "time")
    )))
}

/// A reel that starts within a second is moved to the nearest whole one.
fn plots(reels: &[MeasuredReel]) -> Vec<ChannelPlot> {
    let mut plots: Vec<ChannelPlot> = Vec::new();
    for reel in reels {
        let start = reel.sound.start_seconds.round() as usize;
        for (place, levels) in reel.levels.channels.iter().enumerate() {
            if place == plots.len() {
                plots.push(ChannelPlot { name: channel_name(reel, place), peaks_dbfs: Vec::new() });
            }
            let plot = &mut plots[place].peaks_dbfs;
            plot.resize(plot.len().max(start + levels.peaks.len()), f32::NEG_INFINITY);
            for (plotted, &peak) in plot[start..].iter_mut().zip(&levels.peaks) {
                *plotted = plotted.max(decibels(f64::from(peak).powi(2)) as f32);
            }
        }
    }
    plots
}

/// Its label, or what is usual in its place if it has sound or is one of 5.1. Or else its number.
fn channel_name(reel: &MeasuredReel, place: usize) -> String {
    if let Some(label) = reel.sound.labels().and_then(|labels| labels.at(place)) {
        return label.symbol.clone();
    }
    let is_in_use =
        place <= Channel::RightSurround.place() || !mix::is_silent(&reel.levels.channels[place]);
    let usual = reel.levels.stretch.layout.at(place).filter(|_| is_in_use);
    usual.map_or((place + 1).to_string(), |channel| channel.symbol().into())
}

fn peak_dbfs(plot: &ChannelPlot) -> f64 {
    rounded(plot.peaks_dbfs.iter().fold(SILENCE_DBFS, |peak, &second| peak.max(second.into())))
}
