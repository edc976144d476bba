//! Gives a film the ids and the date of its delivery, and has the result checked like any package.

use super::{Film, FilmTrack, Mastering, TrackKind, timeline};
use crate::catalog::{AssetKind, Item, NewPlaylist, Origin, read_track};
use crate::command::film_summary::FilmSummary;
use crate::command::keys::FilmSeed;
use crate::command::master::inventory::{Identified, IdentifiedFile, Inventory};
use crate::command::source::Source;
use crate::finding::{Finding, Rule};
use crate::format::channels::ChannelLayout;
use crate::format::document::new_playlist::{DraftPlaylist, Entry, SoundMetadata};
use crate::format::document::{self, Document, Encoding, Signature};
use crate::format::mxf::{Depth, Reading};
use crate::plan::{Header, Layout};
use crate::value::{AssetId, Digest, Language, RelPath};

impl Film<'_> {
    pub fn source(&self, mastering: &Mastering, header: &Header) -> Result<Source, Finding> {
        let seed = FilmSeed::of(header);
        let mut playlist = DraftPlaylist {
            title: self.title(&header.issue_date)?,
            date: header.issue_date.clone(),
            creator: header.creator.clone(),
            ..self.playlist.clone()
        };
        let mut identified = Vec::new();
        for track in &self.tracks {
            let id = seed.track_id(track.reel, track.identity());
            self.enter(track, id, &mut playlist);
            identified.push(self.track_file(track, id, header)?);
        }
        playlist.id = seed.playlist_id(Digest::of(&playlist.preview()), mastering.signer());
        let mut findings = Vec::new();
        identified.insert(0, playlist_file(&playlist, &mut findings)?);

        // Bv2.1 wants the title as the PKL's AnnotationText, whatever the map's is.
        let layout = Layout { annotation: None, ..mastering.layout.clone() };
        let inventory = Inventory { identified, lists: Vec::new() };
        let mut source =
            Mastering { layout: &layout, ..*mastering }.source_of(&inventory, findings);
        for dcp in &mut source.dcps {
            dcp.playlists.push(NewPlaylist::Mastered(Box::new(playlist.clone())));
            dcp.issue_draft(header.id, &header.issue_date, &header.creator);
            for item in &mut dcp.items {
                item.origin = Origin::Made;
            }
        }
        source.film = Some(self.summary());
        Ok(source)
    }

    /// Lists a track file in its reel.
    fn enter(&self, track: &FilmTrack, id: AssetId, playlist: &mut DraftPlaylist) {
        let rate = playlist.rate;
        let metadata = &mut playlist.metadata;
        let reel = &mut playlist.reels[track.reel];
        let frames = reel.frames;
        let spoken = self.spoken.as_ref();
        reel.entries.push(match track.kind {
            TrackKind::Picture => {
                Entry::picture(id, rate, frames, metadata.stored_area, self.is_stereoscopic)
            }
            TrackKind::Sound => Entry::in_language("MainSound", id, rate, frames, spoken),
            TrackKind::Subtitles => Entry::in_language(
                "MainSubtitle",
                id,
                rate,
                frames,
                metadata.subtitle_language.as_ref(),
            ),
        });
        if track.kind == TrackKind::Sound && track.reel == 0 {
            let layout = ChannelLayout::of_configuration(&metadata.sound.configuration);
            let spoken = spoken.cloned().unwrap_or_else(Language::undetermined);
            metadata.sound = SoundMetadata::new(&layout, metadata.sound.sample_rate, id, &spoken);
        }
    }

    /// The one reader goes over its head and tail, as over those of any other maker's.
    fn track_file(
        &self,
        track: &FilmTrack,
        id: AssetId,
        header: &Header,
    ) -> Result<IdentifiedFile, Finding> {
        let name = track.essence.kind().file_name(track.reel + 1, id);
        let made = (&header.issue_date, header.creator.text());
        let file = track.essence.wrapped(&name, id, self.playlist.rate, made);
        let mut item = Item::new(id, AssetKind::TrackFile, RelPath::named(&name), file.length);
        item.segments = vec![file];
        let Reading { track, findings, .. } =
            read_track(&item.segments, &name, Depth::HeadAndTail)?;
        let track = track.ok_or_else(|| unreadable(&name))?;
        Ok(IdentifiedFile { item, content: Identified::Track(track, findings) })
    }

    fn summary(&self) -> FilmSummary {
        let DraftPlaylist { rate, reels, metadata, .. } = &self.playlist;
        let frames = timeline::length(reels);
        FilmSummary {
            width: metadata.stored_area.width,
            height: metadata.stored_area.height,
            stereoscopic: self.is_stereoscopic,
            rate: rate.get(),
            frames,
            running_time: rate.timecode(frames),
            reels: reels.iter().map(|reel| reel.frames).collect(),
            channels: metadata.sound.configuration.clone(),
            inputs: self.sound_inputs.clone(),
            sample_rate: metadata.sound.sample_rate,
            language: self.spoken.as_ref().map(ToString::to_string),
            subtitle_language: metadata.subtitle_language.as_ref().map(ToString::to_string),
            bv21: metadata.claims_bv21,
        }
    }
}

fn playlist_file(
    playlist: &DraftPlaylist,
    findings: &mut Vec<Finding>,
) -> Result<IdentifiedFile, Finding> {
    let name = format!("CPL_{}.xml", playlist.id.bare());
    let parsed = document::parse(playlist.preview(), Encoding::Utf8);
    findings.extend(parsed.findings.into_iter().map(|finding| finding.in_file(&name)));
    let Some(Document::Composition(mut composition)) = parsed.document else {
        return Err(unreadable(&name));
    };
    let signer = playlist.signer.as_ref();
    composition.signature =
        signer.map_or(Signature::Absent, |it| it.signature_to_be(Some(playlist.date.clone())));
    let item =
        Item::new(playlist.id, AssetKind::Composition, RelPath::named(&name), playlist.length());
    Ok(IdentifiedFile { item, content: Identified::Composition(Box::new(composition)) })
}

fn unreadable(name: &str) -> Finding {
    Rule::LimitExceeded.says(format!("{name} would be beyond what can be read again"))
}
