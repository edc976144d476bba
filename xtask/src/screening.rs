//! What a server would play: it ingests packages by their CPLs, and follows one CPL frame by frame
//! through the track files' indexes.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use sha1::{Digest, Sha1};

use crate::mxf::Mxf;
use crate::tree;

/// What follows each start tag of this name and any prefix, up to its end tag.
pub fn elements<'a>(xml: &'a str, name: &str) -> Vec<&'a str> {
    let mut found = Vec::new();
    for (at, _) in xml.match_indices('<') {
        let tag = xml[at + 1..].split(['>', ' ']).next().unwrap_or_default();
        if tag.rsplit(':').next() == Some(name) && !tag.starts_with('/') {
            let inside = xml[at..].split_once('>').map_or("", |(_, inside)| inside);
            found.extend(inside.split_once(&format!("</{tag}>")).map(|(inside, _)| inside));
        }
    }
    found
}

fn value<'a>(xml: &'a str, name: &str) -> Result<&'a str> {
    elements(xml, name).first().copied().with_context(|| format!("there is no <{name}>"))
}

fn number(xml: &str, name: &str) -> Option<usize> {
    value(xml, name).ok()?.trim().parse().ok()
}

/// The files that a server has, by their ids.
#[derive(Default)]
pub struct Server {
    pub files: BTreeMap<String, PathBuf>,
    /// The text of each CPL, in the order of ingest.
    pub playlists: Vec<String>,
}

/// All that an audience would get, and the automation.
#[derive(Debug, Default, PartialEq)]
pub struct Screening {
    /// The hash of each edit unit's essence.
    pub picture: Vec<String>,
    pub sound: Vec<String>,
    /// What is shown, and on which frame of the film. An image stands by its bytes.
    pub subtitles: BTreeSet<(usize, String)>,
    pub markers: BTreeSet<(usize, String)>,
}

impl Server {
    /// With every package in or below these folders, in the order of their names.
    pub fn with(folders: &[PathBuf]) -> Result<Self> {
        let mut server = Self::default();
        for folder in folders {
            for map in tree::files(folder)?.keys().filter(|name| name.contains("ASSETMAP")) {
                server.ingest(&folder.join(map))?;
            }
        }
        Ok(server)
    }

    /// It takes only what a CPL of the package uses, and no file twice.
    fn ingest(&mut self, map: &Path) -> Result<()> {
        let (text, mut files) = (fs::read_to_string(map)?, BTreeMap::new());
        for asset in elements(&text, "Asset") {
            files.insert(value(asset, "Id")?, map.with_file_name(value(asset, "Path")?));
        }
        let mut own = String::new();
        for file in files.values().filter(|file| file.extension().is_some_and(|it| it == "xml")) {
            let xml = fs::read_to_string(file)?;
            if xml.contains("CompositionPlaylist") {
                own += &xml;
                self.playlists.push(xml);
            }
        }
        for (id, file) in files.into_iter().filter(|(id, _)| own.contains(id)) {
            ensure!(self.files.insert(id.into(), file).is_none(), "{id} travels twice");
        }
        Ok(())
    }

    pub fn titles(&self) -> Vec<&str> {
        self.playlists.iter().filter_map(|it| value(it, "ContentTitleText").ok()).collect()
    }

    pub fn playlist(&self, title: &str) -> Result<&str> {
        let at = self.titles().iter().position(|it| *it == title);
        Ok(&self.playlists
            [at.with_context(|| format!("{title} is not among {:?}", self.titles()))?])
    }

    /// The ids of the files that a CPL uses and the server lacks.
    pub fn lacks(&self, title: &str) -> Result<Vec<String>> {
        let kinds =
            ["MainPicture", "MainStereoscopicPicture", "MainSound", "MainSubtitle", "AuxData"];
        let mut lacking = Vec::new();
        for kind in kinds {
            for entry in elements(self.playlist(title)?, kind) {
                lacking
                    .extend(Some(value(entry, "Id")?).filter(|id| !self.files.contains_key(*id)));
            }
        }
        Ok(lacking.into_iter().map(String::from).collect())
    }

    pub fn play(&self, title: &str) -> Result<Screening> {
        let mut screening = Screening::default();
        for reel in elements(self.playlist(title)?, "Reel") {
            let start = screening.picture.len();
            for entry in
                [elements(reel, "MainPicture"), elements(reel, "MainStereoscopicPicture")].concat()
            {
                screening.picture.extend(self.edit_units(entry)?);
            }
            for entry in elements(reel, "MainSound") {
                screening.sound.extend(self.edit_units(entry)?);
            }
            for entry in elements(reel, "MainSubtitle") {
                screening.subtitles.extend(self.subtitles(entry, start)?);
            }
            for marker in elements(reel, "Marker") {
                let offset = number(marker, "Offset").context("a marker has no offset")?;
                screening.markers.insert((start + offset, value(marker, "Label")?.into()));
            }
        }
        Ok(screening)
    }

    /// The track file of a reel's entry, and the edit units of it that are played.
    fn open(&self, entry: &str) -> Result<(Mxf, std::ops::Range<usize>)> {
        let id = value(entry, "Id")?;
        let file = self.files.get(id).with_context(|| format!("{id} was not ingested"))?;
        if let Ok(hash) = value(entry, "Hash") {
            ensure!(hash == tree::hash_file(file)?, "the CPL has another hash for {id}");
        }
        let start = number(entry, "EntryPoint").unwrap_or(0);
        let whole = number(entry, "IntrinsicDuration").context("an entry has no duration")?;
        Ok((Mxf::read(file)?, start..start + number(entry, "Duration").unwrap_or(whole - start)))
    }

    fn edit_units(&self, entry: &str) -> Result<Vec<String>> {
        let (mxf, played) = self.open(entry)?;
        let (packets, starts) = (mxf.essence(), mxf.indexed_starts());
        ensure!(
            Some(starts.len()) == number(entry, "IntrinsicDuration"),
            "the index has another length"
        );
        let mut units = Vec::new();
        for start in &starts[played] {
            let first =
                packets.iter().position(|it| it.start == *start).context("the index is wrong")?;
            let mut hasher = Sha1::new();
            for packet in &packets[first..first + packets.len() / starts.len()] {
                hasher.update(&packet.value);
            }
            units.push(tree::base64(hasher));
        }
        Ok(units)
    }

    /// At 24 a second. A subtitle that shows nothing does not count.
    fn subtitles(&self, entry: &str, reel_start: usize) -> Result<Vec<(usize, String)>> {
        let (mxf, played) = self.open(entry)?;
        let xml = String::from_utf8(mxf.essence().first().context("no XML")?.value.clone())?;
        let mut shown = Vec::new();
        for subtitle in xml.split("<Subtitle ").skip(1) {
            let frame_of = |name: &str| {
                let time = subtitle.split_once(&format!("{name}=\""))?.1.get(..11)?;
                let fields = time.split(':').filter_map(|field| field.parse::<usize>().ok());
                Some(
                    fields
                        .zip([86_400, 1_440, 24, 1])
                        .map(|(field, frames)| field * frames)
                        .sum::<usize>(),
                )
            };
            let (from, to) = frame_of("TimeIn").zip(frame_of("TimeOut")).context("no times")?;
            let mut content = elements(subtitle, "Text").concat().trim().to_owned();
            for image in elements(subtitle, "Image") {
                let id = image.trim_start_matches("urn:uuid:").replace('-', "");
                let (_, bytes) =
                    mxf.resources().into_iter().find(|it| it.0 == id).context("no image")?;
                content += &tree::base64(Sha1::new_with_prefix(bytes));
            }
            let frames = (from..to).filter(|frame| played.contains(frame) && !content.is_empty());
            shown.extend(frames.map(|frame| (reel_start + frame - played.start, content.clone())));
        }
        Ok(shown)
    }
}
