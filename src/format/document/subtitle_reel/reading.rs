//! From the bytes of a subtitle file to its subtitles on the frames of a film.

use super::dropped::Dropped;
use super::timing::Retimer;
use super::{Form, SubtitleReel, invalid, srt};
use crate::finding::{Finding, Rule};
use crate::format::document::subtitle::SubtitleDocument;
use crate::format::document::{Node, code_page, decode_text, looks_like_xml};
use crate::value::{FrameRate, Language, Standard, as_title};

impl SubtitleReel {
    /// For a film of so many frames. `expected` is the language that it is likely in. What is not
    /// fatal goes to `findings`.
    pub fn read(
        mut bytes: Vec<u8>,
        rate: FrameRate,
        frames: u64,
        expected: Option<&Language>,
        findings: &mut Vec<Finding>,
    ) -> Result<Self, Finding> {
        let mut guessed_page = None;
        if let Some(text) = code_page::decode_utf32(&bytes) {
            bytes = text.into();
        } else if let Some(guessed) = code_page::guess(&bytes, expected) {
            guessed_page = Some(guessed.code_page);
            bytes = guessed.text.into();
        }
        if !looks_like_xml(&bytes) {
            let mut dropped = Dropped::default();
            bytes = srt::to_interop(&decode_text(bytes), &mut dropped)?.to_document();
            findings.extend(dropped.finding());
        }
        let reel = Self::retimed(bytes, rate, frames, findings)?;
        if reel.root.all_named("Subtitle").is_empty() {
            return Err(invalid("has no subtitle"));
        }
        findings.extend(guessed_page.map(|name| reel.show_guess(name)));
        Ok(reel)
    }

    /// From a track file, which may be empty or go on after its reel.
    pub fn of_track_file(bytes: Vec<u8>, rate: FrameRate) -> Result<Self, Finding> {
        let reel = Self::retimed(bytes, rate, u32::MAX.into(), &mut Vec::new())?;
        if reel.is_foreign() { Err(invalid("does not hold SMPTE subtitles")) } else { Ok(reel) }
    }

    fn retimed(
        bytes: Vec<u8>,
        rate: FrameRate,
        frames: u64,
        findings: &mut Vec<Finding>,
    ) -> Result<Self, Finding> {
        let document =
            SubtitleDocument::parse(bytes.clone()).map_err(|it| invalid(it.message()))?;
        let (mut root, repairs) = Node::parse(bytes)?;
        let form = form_of(&document, &root)?;
        if root.text().contains(char::REPLACEMENT_CHARACTER) {
            return Err(invalid("has bytes that are no characters; save it again as UTF-8"));
        }
        for repair in repairs.into_iter().filter(|it| it.rule == Rule::XmlEncoding) {
            findings
                .push(Rule::SubtitleAdjusted.says(format!("{repair}, and is written as UTF-8")));
        }
        if let Some(number @ 2..) = document.reel_number {
            let message = format!("has the ReelNumber {number}, and is taken for the whole film");
            findings.push(Rule::SubtitleAdjusted.says(message));
        }
        Retimer::of(&document, rate, frames, findings)?.retime(&mut root, frames, findings)?;
        let language = document.language.and_then(|it| it.parse().ok());
        Ok(Self { root, rate, form, language })
    }

    /// What the file calls its language, which in Interop is often a name such as `French`.
    pub fn stated_language(&self) -> Option<String> {
        Some(as_title(&self.root.child("Language")?.text())).filter(|it| !it.is_empty())
    }

    /// With the line that shows best whether the guess is right.
    fn show_guess(&self, code_page: &str) -> Finding {
        let lines = self.root.all_named("Text").into_iter().map(Node::text);
        let accents = |line: &String| line.chars().filter(|it| !it.is_ascii()).count();
        let line = as_title(&lines.max_by_key(accents).unwrap_or_default());
        Rule::SubtitleAdjusted.says(format!(
            "is not Unicode, and its code page is a guess. As {code_page}, a line reads \"{line}\""
        ))
    }
}

fn form_of(document: &SubtitleDocument, root: &Node) -> Result<Form, Finding> {
    if document.standard == Standard::Interop {
        return Ok(Form::Foreign);
    }
    let subtitles = root.all_named("Subtitle").len();
    if root.child("SubtitleList").is_none_or(|it| it.all_named("Subtitle").len() != subtitles) {
        return Err(invalid("does not have its subtitles in one <SubtitleList>"));
    }
    match root.binding() {
        _ if document.has_known_namespace => Ok(Form::AsGiven),
        (_, "") => Ok(Form::Foreign),
        _ => Err(invalid("is no <SubtitleReel> in a namespace of SMPTE 428-7")),
    }
}
