//! Sample DCPs of any size. The same description always gives the same bytes.

pub mod essence;
mod filling;
mod header;
mod klv;
mod package;
pub mod resources;
mod track_file;

use std::fmt::Write;
use std::path::Path;

use anyhow::Result;
pub use filling::Filling;
pub use package::{Asset, Package, id};
pub use track_file::{Essence, TrackFile};

/// A frame at just under 200 Mbit/s, which is the limit of the one component that has its noise.
const FRAME_BYTES: u64 = 1_040_000;
/// Frames in a second, which is the least that a reel should last.
const SECOND: u64 = 24;
/// Interop subtitles count time in these.
const TICKS_PER_SECOND: u64 = 250;

#[derive(Clone)]
pub struct Sample {
    /// All ids and all essence follow from it.
    pub title: String,
    pub interop: bool,
    /// The size of each reel's picture file.
    pub pictures: Vec<u64>,
    /// The length of each reel, which the CPL then states as a Duration too. By default it
    /// follows from the size, and is at least a second.
    pub frames: Option<u64>,
    /// Gives each reel an Interop subtitle folder with a font, a line of text and this many images.
    pub images: Option<usize>,
    /// Pads each image to this size.
    pub image_bytes: usize,
    /// Makes the track files encrypted ones. No key opens them.
    pub encrypted: bool,
    /// Makes a version file, which plays the pictures of the sample with this title.
    pub original: Option<String>,
    /// Lists the track files without writing them, which is all that a plan needs.
    pub absent: bool,
    pub filling: Filling,
}

impl Sample {
    pub fn new(title: &str, pictures: &[u64]) -> Self {
        Self {
            title: title.into(),
            interop: false,
            pictures: pictures.into(),
            frames: None,
            images: None,
            image_bytes: 0,
            encrypted: false,
            original: None,
            absent: false,
            filling: Filling::Noise,
        }
    }

    /// Two seconds and 3 MB: three volumes of 1,150 kB, with the first picture in chunks.
    pub fn small() -> Self {
        Self::new("Sample", &[1_800_000, 600_000])
    }

    pub fn write(&self, root: &Path) -> Result<Package> {
        let mut package = Package::new(root, &self.title, self.interop)?;
        let mut reels = String::new();
        let is_large = self.pictures.iter().any(|bytes| *bytes >= SECOND * FRAME_BYTES);
        let channels = if is_large { 6 } else { 2 };
        // Each subtitle needs a tick of its own, and a frame lasts ten.
        let shortest = SECOND.max(self.images.unwrap_or(0) as u64 / 10 + 1);
        for (reel, &bytes) in (1..).zip(&self.pictures) {
            let frames = self.frames.unwrap_or(bytes.div_ceil(FRAME_BYTES).max(shortest));
            let mut entries = self.track(
                &mut package,
                &format!("reel{reel}_picture.mxf"),
                frames,
                Essence::Picture { bytes },
            )?;
            entries += &self.track(
                &mut package,
                &format!("reel{reel}_sound.mxf"),
                frames,
                Essence::Sound { channels },
            )?;
            if let Some(images) = self.images {
                let subtitle = self.subtitles(&mut package, reel, frames, images)?;
                entries += &self.entry(
                    "MainSubtitle",
                    subtitle.id,
                    frames,
                    &format!("<Hash>{}</Hash>", subtitle.hash),
                );
            }
            let id = package.id(&format!("reel {reel}")).urn();
            write!(reels, "<Reel>\n<Id>{id}</Id>\n<AssetList>\n{entries}</AssetList>\n</Reel>\n")?;
        }
        package.add_file("cpl.xml", "CPL", self.playlist(&package, &reels).as_bytes())?;
        package.finish()?;
        Ok(package)
    }

    /// Writes a track file, and gives its entry in the CPL.
    fn track(
        &self,
        package: &mut Package,
        name: &str,
        frames: u64,
        essence: Essence,
    ) -> Result<String> {
        let (role, kind, more) = match (essence, self.interop) {
            (Essence::Sound { .. }, _) => ("MainSound", "Sound", ""),
            (_, true) => (
                "MainPicture",
                "Picture",
                "<FrameRate>24 1</FrameRate><ScreenAspectRatio>1.85</ScreenAspectRatio>",
            ),
            (_, false) => (
                "MainPicture",
                "Picture",
                "<FrameRate>24 1</FrameRate><ScreenAspectRatio>1998 1080</ScreenAspectRatio>",
            ),
        };
        if let Some(original) = self.original.as_ref().filter(|_| kind == "Picture") {
            return Ok(self.entry(role, package::id(original, name), frames, more));
        }
        let (id, key_id) =
            (package.id(name), self.encrypted.then(|| package.id(&format!("key of {name}"))));
        let file =
            TrackFile { id, key_id, interop: self.interop, frames, essence, filling: self.filling };
        let hash =
            if self.absent { package::no_hash() } else { file.write(&package.root.join(name))? };
        let key = key_id.map(|key| format!("<KeyId>{}</KeyId>", key.urn())).unwrap_or_default();
        Ok(self.entry(
            role,
            id,
            frames,
            &format!("{key}<Hash>{}</Hash>{more}", package.add(name, kind, file.size(), hash).hash),
        ))
    }

    fn playlist(&self, package: &Package, reels: &str) -> String {
        let (title, id) = (package.escaped_title(), package.id("cpl.xml").urn());
        let (namespace, version) = match self.interop {
            true => ("http://www.digicine.com/PROTO-ASDCP-CPL-20040511#", String::new()),
            false => (
                "http://www.smpte-ra.org/schemas/429-7/2006/CPL",
                format!(
                    "<ContentVersion><Id>{}</Id><LabelText>1</LabelText></ContentVersion>\n",
                    package.id("version").urn()
                ),
            ),
        };
        let body = format!(
            "<Id>{id}</Id>\n{}<ContentTitleText>{title}</ContentTitleText>\n<ContentKind>test</ContentKind>\n{version}<RatingList/>\n<ReelList>\n{reels}</ReelList>\n",
            package::CREDITS
        );
        package::document("CompositionPlaylist", namespace, &body)
    }
    fn entry(&self, role: &str, id: uuid::Uuid, frames: u64, more: &str) -> String {
        let played = match self.frames {
            Some(_) => format!("<EntryPoint>0</EntryPoint><Duration>{frames}</Duration>"),
            None => String::new(),
        };
        format!(
            "<{role}><Id>{}</Id><EditRate>24 1</EditRate><IntrinsicDuration>{frames}</IntrinsicDuration>{played}{more}</{role}>\n",
            id.urn()
        )
    }

    /// A line of text and then the images, which share the reel's time equally.
    fn subtitles(
        &self,
        package: &mut Package,
        reel: usize,
        frames: u64,
        images: usize,
    ) -> Result<Asset> {
        let name = format!("subs{reel}/subtitles.xml");
        let owner = format!("{name} of {}", self.title);
        package.add_file(&format!("subs{reel}/font.ttf"), "Font", &resources::font(&owner))?;
        let mut contents = vec!["<Text VAlign=\"bottom\" VPosition=\"10\">Hello</Text>".to_owned()];
        for image in 1..=images {
            let png = resources::padded_png(&format!("{image} in {owner}"), self.image_bytes);
            package.add_file(&format!("subs{reel}/{image}.png"), "Image", &png)?;
            contents.push(format!("<Image VAlign=\"bottom\" VPosition=\"10\">{image}.png</Image>"));
        }
        let ticks = frames * TICKS_PER_SECOND / SECOND / contents.len() as u64;
        let mut list = String::new();
        for (spot, content) in (1..).zip(contents) {
            writeln!(
                list,
                "<Subtitle SpotNumber=\"{spot}\" TimeIn=\"{}\" TimeOut=\"{}\" FadeUpTime=\"0\" FadeDownTime=\"0\">{content}</Subtitle>",
                interop_time((spot - 1) * ticks),
                interop_time(spot * ticks)
            )?;
        }
        let document = format!(
            "<?xml version=\"1.0\" encoding=\"UTF-8\"?>
<DCSubtitle Version=\"1.0\">
<SubtitleID>{}</SubtitleID>
<MovieTitle>{}</MovieTitle>
<ReelNumber>{reel}</ReelNumber>
<Language>en</Language>
<LoadFont Id=\"main\" URI=\"font.ttf\"/>
<Font Id=\"main\" Size=\"42\">
{list}</Font>
</DCSubtitle>
",
            package.id(&name),
            package.escaped_title()
        );
        package.add_file(&name, "Subtitle", document.as_bytes())
    }
}

fn interop_time(ticks: u64) -> String {
    let seconds = ticks / TICKS_PER_SECOND;
    let rest = ticks % TICKS_PER_SECOND;
    format!("{:02}:{:02}:{:02}:{rest:03}", seconds / 3600, seconds / 60 % 60, seconds % 60)
}
