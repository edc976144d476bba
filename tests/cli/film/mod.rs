//! `master` from frames, sound and subtitles.

mod delivering;
mod frames;
mod playlist;
mod sound;
pub mod sound_files;
mod srt;
mod subtitle_form;
mod subtitles;
pub mod versions;

use xtask::mxf::Mxf;
pub use xtask::sample::essence::{FONT_ID, Frames, Wave, subtitles};
pub use xtask::sample::resources::{font, font_of, png};

use crate::support::*;

/// With `--out out`, this masters what [`Desk::film`] has made.
pub const MASTER: &str = "master --picture frames --sound mix.wav --title Film --kind short";
pub const FIFTH: &str = "frames/film_000005.j2c";

impl Desk {
    /// Writes `frames/`, and stereo sound of their length in `mix.wav`.
    pub fn film(&self, count: u64) -> &Self {
        self.frames("frames", Frames::FLAT, count).wave("mix.wav", Wave::new(2, count))
    }

    pub fn frames(&self, folder: &str, frames: Frames, count: u64) -> &Self {
        frames.write(&self.path(folder), count).unwrap();
        self
    }

    pub fn wave(&self, file: &str, wave: Wave) -> &Self {
        self.write(file, wave.to_bytes())
    }

    /// Writes `text.xml` and its font.
    pub fn subtitles(&self, events: &[(&str, &str, &str)]) -> &Self {
        self.write("text.xml", subtitles(events)).write(&format!("{FONT_ID}.ttf"), font("Sample"))
    }

    /// Masters into `out`, which it clears first.
    pub fn master(&self, options: &str) -> Run {
        self.discard(&["out"]).run(&format!("{MASTER} --out out {options}"))
    }

    /// Masters into `out`, which must then verify.
    #[track_caller]
    pub fn masters(&self, options: &str) -> Run {
        let run = self.master(options).exits(0);
        self.ok("verify --strict out");
        run
    }

    /// The film is refused under this rule, in words that have all of these, and nothing is written.
    #[track_caller]
    pub fn refuses_film(&self, options: &str, rule: &str, words: &[&str]) -> Run {
        let code = if rule == "usage" { 2 } else { 1 };
        self.discard(&["out"])
            .refuses(&format!("{MASTER} --out out {options}"), code, rule)
            .says(rule, words)
    }

    /// A DCP's `picture`, `sound` or `subtitles` files, by reel.
    pub fn tracks(&self, dcp: &str, kind: &str) -> Vec<Mxf> {
        let names = self.names(dcp).into_iter().filter(|name| name.contains(&format!("_{kind}_")));
        names.map(|name| Mxf::read(&self.path(dcp).join(name)).unwrap()).collect()
    }

    /// The values of all their essence packets.
    pub fn essence(&self, dcp: &str, kind: &str) -> Vec<Vec<u8>> {
        let tracks = self.tracks(dcp, kind);
        tracks.iter().flat_map(Mxf::essence).map(|packet| packet.value.clone()).collect()
    }

    /// The text of a DCP's `CPL` or `PKL`.
    pub fn document(&self, dcp: &str, kind: &str) -> String {
        let name = self.names(dcp).into_iter().find(|name| name.starts_with(kind)).unwrap();
        self.read(&format!("{dcp}/{name}"))
    }
}

/// What follows each start tag of this name, up to its end tag.
pub fn values<'a>(xml: &'a str, name: &str) -> Vec<&'a str> {
    let (start, end) = (format!("<{name}>"), format!("</{name}>"));
    xml.split(&start).skip(1).map(|rest| rest.split(&end).next().unwrap()).collect()
}

/// Each reel's markers, such as `FFOC 1`.
pub fn markers(cpl: &str) -> Vec<Vec<String>> {
    let of_reel = |reel| {
        let pairs = values(reel, "Label").into_iter().zip(values(reel, "Offset"));
        pairs.map(|(label, offset)| format!("{label} {offset}")).collect()
    };
    values(cpl, "Reel").into_iter().map(of_reel).collect()
}
