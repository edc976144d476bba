//! Sample DCPs of any size. The same description always gives the same bytes.

pub mod essence;
mod header;
mod klv;
mod package;
mod track_file;

use std::fmt::Write;
use std::path::Path;

use anyhow::Result;
pub use package::{Asset, Package, id};
pub use track_file::{Essence, TrackFile};

/// A frame at 250 Mbit/s.
const FRAME_BYTES: u64 = 1_302_083;

#[derive(Clone)]
pub struct Sample {
    /// All ids and all essence follow from it.
    pub title: String,
    pub interop: bool,
    /// The size of each reel's picture file.
    pub pictures: Vec<u64>,
    /// The length of each reel, which the CPL then states as a Duration too. By default it
    /// follows from the size.
    pub frames: Option<u64>,
    /// Gives each reel an Interop subtitle folder with a font and this many images.
    pub images: Option<usize>,
    /// Pads each image to this size.
    pub image_bytes: usize,
    /// Labels the track files as encrypted. No key opens them.
    pub encrypted: bool,
    /// Makes a version file, which plays the pictures of the sample with this title.
    pub original: Option<String>,
    /// Lists the track files without writing them, which is all that a plan needs.
    pub absent: bool,
    /// Writes the track files with holes for essence.
    pub hollow: bool,
    /// Makes essence that deflate shrinks by an eighth, and so does not pass through as it is.
    pub compressible: bool,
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
            hollow: false,
            compressible: false,
        }
    }

    /// Half a megabyte: three volumes of 200 kB, with the first picture in chunks.
    pub fn small() -> Self {
        Self::new("Sample", &[300_000, 100_000])
    }

    pub fn write(&self, root: &Path) -> Result<Package> {
        let mut package = Package::new(root, &self.title, self.interop)?;
        let mut reels = String::new();
        for (reel, &bytes) in (1..).zip(&self.pictures) {
            let frames = self.frames.unwrap_or((bytes / FRAME_BYTES).max(4));
            let channels = if bytes / FRAME_BYTES < 24 { 2 } else { 6 };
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
                let subtitle = subtitles(&mut package, reel, images, self.image_bytes)?;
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
        let file = TrackFile {
            id,
            key_id,
            interop: self.interop,
            frames,
            essence,
            hollow: self.hollow,
            compressible: self.compressible,
        };
        let (size, hash) = (
            file.size()?,
            if self.absent { package::no_hash() } else { file.write(&package.root.join(name))? },
        );
        let key = key_id.map(|key| format!("<KeyId>{}</KeyId>", key.urn())).unwrap_or_default();
        Ok(self.entry(
            role,
            id,
            frames,
            &format!("{key}<Hash>{}</Hash>{more}", package.add(name, kind, size, hash).hash),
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
}

/// The font and the images are stand-ins: each has its format's first bytes and nothing to draw.
fn subtitles(package: &mut Package, reel: usize, images: usize, bytes: usize) -> Result<Asset> {
    let name = format!("subs{reel}/subtitles.xml");
    let mut body = format!(
        "<SubtitleID>{}</SubtitleID>\n<LoadFont Id=\"main\" URI=\"font.ttf\"/>\n",
        package.id(&name)
    );
    package.add_file(
        &format!("subs{reel}/font.ttf"),
        "Font",
        format!("\0\x01\0\0{name} of {}", package.title).as_bytes(),
    )?;
    for image in 1..=images {
        let mut content =
            [b"\x89PNG\r\n\x1a\n", format!("{image} in {name} of {}", package.title).as_bytes()]
                .concat();
        content.resize(content.len().max(bytes), 0);
        package.add_file(&format!("subs{reel}/{image}.png"), "Image", &content)?;
        writeln!(body, "<Subtitle SpotNumber=\"{image}\"><Image>{image}.png</Image></Subtitle>")?;
    }
    package.add_file(
        &name,
        "Subtitle",
        format!("<?xml version=\"1.0\"?>\n<DCSubtitle Version=\"1.0\">\n{body}</DCSubtitle>\n")
            .as_bytes(),
    )
}
