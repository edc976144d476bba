//! What `master` has made of frames and sound.

use crate::command::film_summary::{FilmSummary, SoundInput};
use crate::value::counted;

/// Under this a peak is no more than digital silence.
const SILENT_BELOW_DBFS: f64 = -140.0;

/// A sentence for each kind of track, and for each channel of the mix.
pub fn summary(film: &FilmSummary) -> Vec<String> {
    let FilmSummary { width, height, rate, running_time, channels, inputs, .. } = film;
    let eyes = if film.stereoscopic { " in 3D" } else { "" };
    let reels = counted(film.reels.len(), "reel");
    let kilohertz = film.sample_rate / 1000;
    let language = film.language.as_deref().unwrap_or("not named");
    let mut lines = vec![
        format!("Picture: {width}x{height}{eyes} at {rate} a second, {running_time} in {reels}."),
        format!("Sound: {channels} at {kilohertz} kHz, language {language}."),
    ];
    lines.extend(inputs.iter().map(|input| route(input, inputs)));
    lines.extend(film.subtitle_language.iter().map(|it| format!("Subtitles: language {it}.")));
    lines
}

fn route(input: &SoundInput, all: &[SoundInput]) -> String {
    let SoundInput { file, channel, .. } = input;
    let is_mono = all.iter().filter(|other| other.file == *file).count() == 1;
    let source = if is_mono { file.clone() } else { format!("channel {channel} of {file}") };
    let speaker = match (&input.speaker, input.track_channel) {
        (Some(speaker), _) => speaker.clone(),
        (None, Some(number)) => format!("Channel {number}"),
        (None, None) => return format!("  Left out: {source}."),
    };
    let level = match input.peak_dbfs {
        Some(peak) if peak < SILENT_BELOW_DBFS => "silent".into(),
        Some(peak) => format!("peak {peak:.1} dBFS"),
        None => "level not measured".into(),
    };
    format!("  {speaker:<3} from {source}, {level}.")
}
