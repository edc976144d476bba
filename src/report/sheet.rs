//! One composition's page of the report: what the booth needs to know of it.

use std::ops::Range;

use askama::Template;

use super::booth::joined;
use super::findings::Group;
use super::plot::{self, Plot};
use super::standing::{Row, Standing};
use super::{Activity, printable, signatures};
use crate::check::{CompositionSummary, PictureSummary, SoundSummary, Still};
use crate::value::{base64, counted};

/// A little above full scale, so that its line stands clear of the lane above.
const LEVEL_SCALE: Range<f32> = -60.0..6.0;
const LEQM_SCALE: Range<f32> = 60.0..100.0;
const NOT_KNOWN: &str = "not known";

#[derive(Template)]
#[template(path = "sheet.html")]
pub struct Sheet<'a> {
    pub summary: &'a CompositionSummary,
    pub position: usize,
    pub title: String,
    pub state: String,
    pub remarks: String,
    /// `good`, `plan`, `partial` or `bad`.
    pub tone: &'static str,
    facts: Vec<(&'static str, String)>,
    kdms: Vec<String>,
    stills: Vec<StillView>,
    bit_rate: Option<BitRateView>,
    levels: Option<LevelsView>,
    findings: Vec<Group>,
}

struct StillView {
    timecode: String,
    width: u32,
    height: u32,
    base64: String,
    subtitle: Vec<String>,
}

struct BitRateView {
    plot: Plot,
    top: f32,
    limit: Option<LimitView>,
    times: Vec<String>,
}

struct LimitView {
    value: f64,
    depth: f32,
}

struct LevelsView {
    lanes: Vec<LaneView>,
    full_scale_depth: f32,
    times: Vec<String>,
    gauge: Option<GaugeView>,
}

struct LaneView {
    name: String,
    plot: Plot,
    peak: String,
}

/// LEQ(m) against its limit, each with its share of the scale in percent.
struct GaugeView {
    leqm: f64,
    share: f32,
    limit: f64,
    limit_share: f32,
}

impl<'a> Sheet<'a> {
    /// Its thumbnails may take `still_bytes` together.
    pub fn of(row: &Row<'a>, activity: Activity, findings: Vec<Group>, still_bytes: usize) -> Self {
        let summary = row.summary;
        let picture = summary.picture.as_ref();
        let stills = picture.map_or(Vec::new(), |it| thinned(&it.stills, still_bytes));
        Self {
            summary,
            position: row.position,
            title: printable(&row.title),
            state: row.state(),
            remarks: row.remarks(activity),
            tone: match row.standing {
                Standing::Ready => "good",
                Standing::Unproven => "plan",
                Standing::CannotPlay => "bad",
                _ => "partial",
            },
            facts: facts(summary),
            kdms: signatures::kdms(summary).iter().map(|line| printable(line)).collect(),
            stills: stills.into_iter().map(StillView::of).collect(),
            bit_rate: picture.and_then(BitRateView::of),
            levels: summary.sound.as_ref().and_then(LevelsView::of),
            findings,
        }
    }

    /// Its cells in the report's table.
    pub fn briefs(&self) -> [String; 5] {
        let summary = self.summary;
        [
            summary.kind.clone(),
            summary.running_time.clone(),
            summary.picture_in_brief(),
            summary.sound_in_brief(),
            summary.subtitles_in_brief(),
        ]
        .map(|cell| printable(cell.as_deref().unwrap_or("–")))
    }
}

fn facts(summary: &CompositionSummary) -> Vec<(&'static str, String)> {
    let picture = summary.picture.as_ref();
    let sound = summary.sound.as_ref();
    let is_read = summary.running_time.is_some();
    let absent = if is_read { "none" } else { NOT_KNOWN };
    let of_picture = |otherwise| if picture.is_some() { otherwise } else { absent };
    let of_sound = |otherwise| if sound.is_some() { otherwise } else { absent };
    let unmeasured = match summary {
        CompositionSummary { needs_kdm: true, .. } => "not measured, as it is encrypted",
        CompositionSummary { needs_ov: true, .. } => "not measured, as it lacks its OV",
        _ => "not measured",
    };
    let reels = summary.reels.map(|count| counted(count, "reel"));
    let rate =
        picture.and_then(PictureSummary::rate_shown).map(|it| format!("{it} frames a second"));
    let facts = [
        ("Kind", summary.kind.clone(), NOT_KNOWN),
        ("Running time", joined([summary.running_time.clone(), reels], ", "), NOT_KNOWN),
        (
            "End credits",
            summary.end_credits.clone(),
            if is_read { "not marked" } else { NOT_KNOWN },
        ),
        ("Shape", picture.and_then(shape), of_picture(NOT_KNOWN)),
        ("Rate", rate, of_picture(NOT_KNOWN)),
        ("Bit rate", picture.and_then(bit_rates), of_picture(unmeasured)),
        ("Sound", sound.and_then(sound_format), of_sound(NOT_KNOWN)),
        ("Level", sound.and_then(level), of_sound(unmeasured)),
        ("Language", sound.and_then(|it| it.language.clone()), of_sound("not named")),
        ("Subtitles", summary.subtitles_in_full(), absent),
        ("Key", key(summary), if is_read { "none is needed" } else { NOT_KNOWN }),
    ];
    let shown = |value: Option<String>, otherwise| printable(value.as_deref().unwrap_or(otherwise));
    facts.map(|(name, value, otherwise)| (name, shown(value, otherwise))).into()
}

fn shape(picture: &PictureSummary) -> Option<String> {
    Some(format!("{}, {}", picture.shape()?, picture.size()?))
}

fn bit_rates(picture: &PictureSummary) -> Option<String> {
    Some(format!("{:.1} Mbit/s, at most {:.1}", picture.mean_mbits?, picture.peak_mbits?))
}

fn sound_format(sound: &SoundSummary) -> Option<String> {
    let channels = sound.channels.map(|count| counted(count as usize, "channel"));
    let kilohertz = sound.sample_rate.map(|rate| format!("{} kHz", f64::from(rate) / 1000.0));
    joined([sound.layout.clone(), channels, kilohertz], ", ")
}

fn level(sound: &SoundSummary) -> Option<String> {
    sound.peaks_dbfs.as_ref()?;
    if sound.is_silent() {
        return Some("silent".into());
    }
    let leqm = sound.leqm.map(|it| format!("{it:.1} LEQ(m)"));
    let lufs = sound.lufs.map(|it| format!("{it:.1} LUFS"));
    let peak = sound.peak_dbfs().map(|it| format!("peak {it:.1} dBFS"));
    joined([leqm, lufs, peak], ", ")
}

/// `None` if it needs none.
fn key(summary: &CompositionSummary) -> Option<String> {
    let window = signatures::key_window(summary)
        .map(|[opens, closes]| format!("{} to {}", opens.in_both_zones(), closes.in_both_zones()));
    summary.needs_kdm.then(|| match (summary.has_kdm, window) {
        (None, _) => "needs a KDM, and none was given".into(),
        (Some(true), Some(window)) => window,
        (_, Some(window)) => format!("NO USABLE KDM; the one given is for {window}"),
        (_, None) => "NO USABLE KDM".into(),
    })
}

/// As many as fit, evenly spread. One with a subtitle always stays, and so does at least one.
fn thinned(stills: &[Still], bytes: usize) -> Vec<&Still> {
    let mut kept = Vec::new();
    for step in 1..=stills.len() {
        let first = stills.iter().position(|it| !it.subtitle.is_empty()).unwrap_or(0) % step;
        kept = Vec::from_iter(stills.iter().skip(first).step_by(step));
        if kept.iter().map(|it| it.thumbnail.jpeg.len()).sum::<usize>() <= bytes {
            break;
        }
    }
    kept
}

impl StillView {
    fn of(still: &Still) -> Self {
        Self {
            timecode: still.timecode.clone(),
            width: still.thumbnail.size.width,
            height: still.thumbnail.size.height,
            base64: base64::encode(&still.thumbnail.jpeg),
            subtitle: still.subtitle.iter().map(|line| printable(line)).collect(),
        }
    }
}

impl BitRateView {
    fn of(picture: &PictureSummary) -> Option<Self> {
        let peaks = &picture.peaks_mbits;
        let highest = peaks.iter().copied().reduce(f32::max)?;
        let highest = highest.max(picture.limit_mbits.unwrap_or(1.0) as f32);
        let scale = 0.0..(highest * 1.15 / 50.0).ceil() * 50.0;
        let limit = |value: f64| LimitView { value, depth: plot::depth(value as f32, &scale) };
        Some(Self {
            plot: Plot::of(peaks, &scale),
            top: scale.end,
            limit: picture.limit_mbits.map(limit),
            times: plot::times(peaks.len()),
        })
    }
}

impl LevelsView {
    fn of(sound: &SoundSummary) -> Option<Self> {
        let seconds = sound.plots.first()?.peaks_dbfs.len();
        let mut lanes = Vec::new();
        for channel in &sound.plots {
            let peak = channel.peak_dbfs().map_or("silent".into(), |peak| format!("{peak:.1}"));
            let plot = Plot::of(&channel.peaks_dbfs, &LEVEL_SCALE);
            lanes.push(LaneView { name: printable(&channel.name), plot, peak });
        }
        let share = |leqm: f64| plot::HEIGHT - plot::depth(leqm as f32, &LEQM_SCALE);
        let gauge = |(leqm, limit)| GaugeView {
            leqm,
            share: share(leqm),
            limit,
            limit_share: share(limit),
        };
        Some(Self {
            lanes,
            full_scale_depth: plot::depth(0.0, &LEVEL_SCALE),
            times: plot::times(seconds),
            gauge: sound.leqm.zip(sound.leqm_limit).map(gauge),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::scan::Thumbnail;
    use crate::value::PictureSize;

    #[test]
    fn a_strip_is_thinned_to_its_room_and_keeps_its_subtitle() {
        let still = |at: usize| Still {
            timecode: at.to_string(),
            thumbnail: Thumbnail { size: PictureSize::FLAT, jpeg: vec![0; 10] },
            subtitle: if at == 3 { vec!["Hello".into()] } else { Vec::new() },
        };
        let stills = Vec::from_iter((0..6).map(still));
        for (bytes, kept) in [(60, "012345"), (59, "135"), (20, "03"), (0, "3")] {
            let thinned = thinned(&stills, bytes);
            assert_eq!(String::from_iter(thinned.iter().map(|it| it.timecode.as_str())), kept);
        }
    }
}
