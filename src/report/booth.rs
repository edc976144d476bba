//! A composition's figures in a projectionist's words.

use crate::check::{
    ChannelPlot, CompositionSummary, PictureSummary, SoundSummary, SubtitleSummary,
};
use crate::value::{PictureSize, counted};

impl PictureSummary {
    pub(super) fn size(&self) -> Option<PictureSize> {
        Some(PictureSize { width: self.width?, height: self.height? })
    }

    /// Such as "2K scope", or "2K 1.33:1" for a size that is no container's.
    pub(super) fn shape(&self) -> Option<String> {
        let size = self.size().filter(|size| size.height > 0)?;
        let containers = [
            (PictureSize::FLAT, "flat"),
            (PictureSize::SCOPE, "scope"),
            (PictureSize::FULL, "full"),
        ];
        let shape = match containers.iter().find(|(container, _)| size.has_shape(*container)) {
            Some((_, name)) => name.to_string(),
            None => format!("{:.2}:1", f64::from(size.width) / f64::from(size.height)),
        };
        let class = if size.is_4k() { "4K" } else { "2K" };
        let eyes = if self.stereoscopic { " 3D" } else { "" };
        Some(format!("{class} {shape}{eyes}"))
    }

    /// Such as "24" or "23.976".
    pub(super) fn rate_shown(&self) -> Option<String> {
        Some(((self.rate? * 1000.0).round() / 1000.0).to_string())
    }
}

impl SoundSummary {
    /// Such as "5.1", or "6 channels" where the layout is not known.
    pub(super) fn format(&self) -> Option<String> {
        self.layout.clone().or_else(|| Some(counted(self.channels? as usize, "channel")))
    }

    /// Of the loudest channel. `None` for silence too.
    pub(super) fn peak_dbfs(&self) -> Option<f64> {
        self.peaks_dbfs.as_ref()?.iter().copied().filter(|it| it.is_finite()).reduce(f64::max)
    }

    pub(super) fn is_silent(&self) -> bool {
        !self.plots.is_empty() && self.plots.iter().all(|plot| plot.peak_dbfs().is_none())
    }
}

impl ChannelPlot {
    /// `None` for silence.
    pub(super) fn peak_dbfs(&self) -> Option<f32> {
        self.peaks_dbfs.iter().copied().filter(|it| it.is_finite()).reduce(f32::max)
    }
}

impl SubtitleSummary {
    /// Such as "de, 812 subtitles".
    fn described(&self) -> String {
        let language = self.language.as_deref().unwrap_or("language not named");
        let kind = self.kind.replace('-', " ");
        match self.count {
            Some(count) => format!("{language}, {}", counted(count, &kind)),
            None => format!("{language}, {kind}s that were not read"),
        }
    }
}

impl CompositionSummary {
    /// Such as "2K scope 24", or "24 fps" without the picture's file.
    pub(super) fn picture_in_brief(&self) -> Option<String> {
        let picture = self.picture.as_ref()?;
        match picture.shape() {
            Some(shape) => joined([Some(shape), picture.rate_shown()], " "),
            None => Some(format!("{} fps", picture.rate_shown()?)),
        }
    }

    /// Such as "5.1 en".
    pub(super) fn sound_in_brief(&self) -> Option<String> {
        let sound = self.sound.as_ref()?;
        joined([sound.format(), sound.language.clone()], " ")
    }

    /// The language of each track.
    pub(super) fn subtitles_in_brief(&self) -> Option<String> {
        let language = |it: &SubtitleSummary| Some(it.language.clone().unwrap_or("yes".into()));
        joined(self.subtitles.iter().map(language), ", ")
    }

    pub(super) fn subtitles_in_full(&self) -> Option<String> {
        joined(self.subtitles.iter().map(|track| Some(track.described())), "; ")
    }
}

/// Those that are known. `None` if none is.
pub fn joined(words: impl IntoIterator<Item = Option<String>>, between: &str) -> Option<String> {
    let known = Vec::from_iter(words.into_iter().flatten());
    (!known.is_empty()).then(|| known.join(between))
}

/// Such as "1:05:09".
pub fn clock(seconds: f64) -> String {
    let whole = seconds.round() as u64;
    format!("{}:{:02}:{:02}", whole / 3600, whole / 60 % 60, whole % 60)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_picture_is_named_by_its_container_or_else_by_its_ratio() {
        for (width, height, shape) in
            [(1998, 1080, "2K flat"), (4096, 1716, "4K scope"), (1440, 1080, "2K 1.33:1")]
        {
            let picture =
                PictureSummary { width: Some(width), height: Some(height), ..Default::default() };
            assert_eq!(picture.shape().as_deref(), Some(shape));
        }
        let fractional = PictureSummary { rate: Some(24000.0 / 1001.0), ..Default::default() };
        assert_eq!(fractional.rate_shown().as_deref(), Some("23.976"));
    }
}
