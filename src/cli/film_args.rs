//! The options with which `master` makes a film of frames, sound and subtitles.

use std::num::NonZeroU32;
use std::path::PathBuf;

use clap::{ArgGroup, Args};

use crate::{
    AssetId, ChannelCount, ChannelOrder, ContentKind, FilmRequest, FrameRate, Language,
    PictureSize, Position, RunningTime, Territory, Uri, UserText,
};

#[derive(Args)]
#[command(next_help_heading = "From frames and sound")]
#[command(group(ArgGroup::new("film").args(["picture", "ov"]).multiple(true).requires("title")))]
#[group(conflicts_with_all = ["inputs", "in_place", "vf"], requires = "film")]
pub struct EssenceArgs {
    /// A folder of numbered JPEG 2000 frames (.j2c, .j2k), or of a folder for each reel; in 3D, the left eye's
    #[arg(long, value_name = "DIR", alias = "left")]
    pub picture: Option<PathBuf>,
    /// The right eye's frames
    #[arg(long, value_name = "DIR", requires = "picture")]
    pub right: Option<PathBuf>,
    /// WAV or AIFF: one interleaved file, or mono files named _L, _R, _C, _LFE, _Ls, _Rs and so on
    #[arg(long, value_name = "WAV", num_args = 1..)]
    pub sound: Vec<PathBuf>,
    /// SRT, SMPTE or Interop subtitles for the whole film, with any font and images beside them
    #[arg(long, value_name = "XML_OR_SRT", alias = "subtitles")]
    pub subtitle: Option<PathBuf>,
    /// The TrueType or OpenType font of the subtitles [default: the one that they name]
    #[arg(long, value_name = "FILE", requires = "subtitle")]
    pub font: Option<PathBuf>,
    /// Frames a second: 24, 25, 30, 48, 50 or 60 [default: 24]
    #[arg(long, value_name = "N", alias = "fps")]
    pub rate: Option<FrameRate>,
    /// Cut into reels of about this length, such as 20m [default: one for each folder of frames]
    #[arg(long, value_name = "TIME")]
    pub reel_length: Option<RunningTime>,
    /// Pad the sound with silence to this even number of channels
    #[arg(long, value_name = "N", requires = "sound")]
    pub channels: Option<ChannelCount>,
    /// The channels of an interleaved file, such as L,C,R,Ls,Rs,LFE; `skip` leaves one out
    #[arg(long, value_name = "NAME,...", requires = "sound", allow_hyphen_values = true)]
    pub channel_order: Option<ChannelOrder>,
    /// Make a version file of this DCP, with new sound, new subtitles, or only a new title or kind
    #[arg(long, value_name = "DCP")]
    pub ov: Option<PathBuf>,
    /// The composition to build on, where the original has several
    #[arg(long, value_name = "ID", requires = "ov")]
    pub ov_cpl: Option<AssetId>,
}

#[derive(Args)]
#[command(next_help_heading = "The new CPL")]
#[group(conflicts_with_all = ["inputs", "in_place", "vf"], requires = "film")]
pub struct PlaylistArgs {
    /// The title, as servers will show it
    #[arg(long, value_name = "TEXT")]
    pub title: Option<UserText>,
    /// feature, trailer, teaser, short, test, advertisement, rating, transitional, psa or policy
    #[arg(long, value_name = "KIND")]
    pub kind: Option<ContentKind>,
    /// Make an ISDCF name of the title and of what the package holds
    #[arg(long)]
    pub isdcf_name: bool,
    /// The language of the sound, such as de or pt-BR
    #[arg(long, value_name = "TAG", alias = "audio-language", alias = "sound-language")]
    pub language: Option<Language>,
    /// The language of the subtitles; without --subtitle, of those in the picture [default: the file's]
    #[arg(long, value_name = "TAG")]
    pub subtitle_language: Option<Language>,
    /// Where it is released, such as DE, US or INT
    #[arg(long, value_name = "CODE")]
    pub territory: Option<Territory>,
    /// Its rating there, such as PG-13
    #[arg(long, value_name = "LABEL", requires = "rating_agency")]
    pub rating: Option<UserText>,
    /// The URI of the body that gave the rating
    #[arg(long, value_name = "URI", requires = "rating")]
    pub rating_agency: Option<Uri>,
    /// The first frame of the end credits (FFEC), such as 01:48:30:12, counted from zero
    #[arg(long, value_name = "TIME", alias = "ffec")]
    pub end_credits: Option<Position>,
    /// The first frame of the moving credits (FFMC)
    #[arg(long, value_name = "TIME", alias = "ffmc")]
    pub moving_credits: Option<Position>,
    /// The studio or distributor; for an ISDCF name, its code
    #[arg(long, value_name = "TEXT")]
    pub studio: Option<UserText>,
    /// The house that makes the DCP; for an ISDCF name, its code
    #[arg(long, value_name = "TEXT")]
    pub facility: Option<UserText>,
    /// Which version of the film this is [default: 1]
    #[arg(long, value_name = "N")]
    pub version_number: Option<NonZeroU32>,
    /// The part of the frames that is not black bars [default: all]
    #[arg(long, value_name = "WxH")]
    pub active_area: Option<PictureSize>,
}

impl EssenceArgs {
    /// `None` when loose files are to be mastered.
    pub fn request(&self, playlist: &PlaylistArgs) -> Option<FilmRequest> {
        let mut film = FilmRequest::new(playlist.title.clone()?);
        film.isdcf_name = playlist.isdcf_name;
        film.kind = playlist.kind;
        film.picture = self.picture.clone();
        film.right = self.right.clone();
        film.rate = self.rate;
        film.reel_length = self.reel_length;
        film.active_area = playlist.active_area;
        film.sound = self.sound.clone();
        film.channel_order = self.channel_order.clone();
        film.channels = self.channels;
        film.language = playlist.language.clone();
        film.subtitle = self.subtitle.clone();
        film.font = self.font.clone();
        film.subtitle_language = playlist.subtitle_language.clone();
        film.ov = self.ov.clone();
        film.ov_cpl = self.ov_cpl;
        film.territory = playlist.territory.clone();
        film.rating = playlist.rating_agency.clone().zip(playlist.rating.clone());
        film.end_credits = playlist.end_credits.clone();
        film.moving_credits = playlist.moving_credits.clone();
        film.studio = playlist.studio.clone();
        film.facility = playlist.facility.clone();
        film.version_number = playlist.version_number.unwrap_or(NonZeroU32::MIN);
        Some(film)
    }
}
