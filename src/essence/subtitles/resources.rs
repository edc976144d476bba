//! The fonts and images of the subtitle file that `master` is given.

use std::collections::HashMap;
use std::path::Path;

use super::Subtitles;
use super::neighbours::Neighbours;
use crate::catalog::folder_of;
use crate::essence::input::InputFile;
use crate::finding::{Finding, Rule, Severity, words};
use crate::format::font::{USUAL_FONT_BYTES, Uncut, cut_down};
use crate::format::mxf::writing::ResourceKind;
use crate::storage::Tree;
use crate::value::{AssetId, ByteSize, examples, limits};

fn resource_at(path: &Path, kind: ResourceKind, tree: &dyn Tree) -> Result<InputFile, Finding> {
    let file = InputFile::at(tree, path)?;
    match kind {
        ResourceKind::Font if file.length > limits::FONT_BYTES => {
            let message = words!("has over {limit}", limit = ByteSize(limits::FONT_BYTES));
            Err(file.blame(Rule::SubtitleTooLarge.says(message).with_severity(Severity::Error)))
        }
        ResourceKind::Font => Ok(file),
        ResourceKind::Image => super::check_size(&file).map(|()| file),
    }
}

/// For a font of this length. The caller prefixes its name.
fn tell_of_cut(length: u64, small: &Result<Vec<u8>, Uncut>) -> Finding {
    let (result, severity) = match small {
        Ok(bytes) => {
            let left = ByteSize(bytes.len() as u64);
            (format!("is cut down to the {left} that are used"), Severity::Note)
        }
        Err(Uncut::Licence) => {
            ("is not cut down, as its licence forbids that".into(), Severity::Note)
        }
        Err(Uncut::Script) => {
            ("is not cut down, as this script needs its layout tables".into(), Severity::Note)
        }
        Err(Uncut::MayBeDamaged) => (
            "could not be cut down, so it may be damaged; try another font".into(),
            Severity::Warning,
        ),
    };
    let message = words!("has {size}, and {result}", size = ByteSize(length));
    Rule::SubtitleAdjusted.says(message).at_most(severity)
}

impl Subtitles {
    /// The font that is to take the place of the file's own: the `given` one, or for text without
    /// any the only one beside it.
    pub(super) fn choose_font(
        &mut self,
        given: Option<&Path>,
        tree: &dyn Tree,
        findings: &mut Vec<Finding>,
    ) -> Result<Option<AssetId>, Finding> {
        let path = match given {
            Some(path) => path.to_owned(),
            None if self.text.loads_a_font() || self.text.characters().is_empty() => {
                return Ok(None);
            }
            None => match Neighbours::of(folder_of(self.file.path()), tree)?.only_font() {
                Some(font) => {
                    let message = format!("names no font, and {} is taken", font.display());
                    findings.push(self.file.blame(Rule::SubtitleAdjusted.says(message)));
                    font
                }
                // The checks warn of a SMPTE file that was made so.
                None if !self.text.is_foreign() => return Ok(None),
                None => {
                    let message =
                        words!("names no font; give a TrueType or OpenType file with --font");
                    return Err(self.file.blame(Rule::SubtitleResourceMissing.says(message)));
                }
            },
        };
        let file = resource_at(&path, ResourceKind::Font, tree)?;
        let id = AssetId::of_content(&file.bytes()?);
        self.resources.insert(id, file);
        Ok(Some(id))
    }

    pub(super) fn find_resources(
        &mut self,
        tree: &dyn Tree,
        findings: &mut Vec<Finding>,
    ) -> Result<(), Finding> {
        let mut references = self.text.references();
        references.retain(|(_, it)| !it.parse().is_ok_and(|id| self.resources.contains_key(&id)));
        if references.is_empty() {
            return Ok(());
        }
        let fonts = references.iter().filter(|(kind, _)| *kind == ResourceKind::Font).count();
        let mut neighbours = Neighbours::of(folder_of(self.file.path()), tree)?;
        let mut ids = HashMap::new();
        let mut missing = Vec::new();
        for (kind, reference) in references {
            let mut found = neighbours.named_by(&reference);
            if found.is_none() && (kind, fonts) == (ResourceKind::Font, 1) {
                found = neighbours.only_font();
                if let Some(font) = &found {
                    let message =
                        format!("loads {reference}, and {} is taken for that", font.display());
                    findings.push(self.file.blame(Rule::SubtitleAdjusted.says(message)));
                }
            }
            let Some(path) = found else {
                missing.push(reference);
                continue;
            };
            let file = resource_at(&path, kind, tree)?;
            let id = match reference.parse() {
                Ok(id) => id,
                Err(_) => AssetId::of_content(&file.bytes()?),
            };
            ids.insert(reference, id);
            self.resources.insert(id, file);
        }
        if !missing.is_empty() {
            let message = format!(
                "uses fonts or images that are not beside it, under that path or with that UUID in their names: {}",
                examples(&missing)
            );
            return Err(self.file.blame(Rule::SubtitleResourceMissing.says(message)));
        }
        self.text.name_resources(&ids);
        Ok(())
    }

    pub(super) fn fonts(&self) -> Vec<(AssetId, InputFile)> {
        let mut fonts = Vec::new();
        for (_, reference) in self.text.references().iter().filter(|it| it.0 == ResourceKind::Font)
        {
            let id = reference.parse().ok();
            fonts.extend(id.and_then(|id| Some((id, self.resources.get(&id)?.clone()))));
        }
        fonts
    }

    /// Cuts each font that validators would find too large down to the characters that are used.
    pub(super) fn shrink_fonts(&mut self, findings: &mut Vec<Finding>) -> Result<(), Finding> {
        for (id, file) in self.fonts().into_iter().filter(|it| it.1.length > USUAL_FONT_BYTES) {
            let mut characters = self.text.characters();
            // A blank subtitle has one.
            characters.insert(' ');
            let small = if self.text.has_vertical_text() {
                Err(Uncut::Script)
            } else {
                cut_down(&file.bytes()?, &characters)
            };
            findings.push(file.blame(tell_of_cut(file.length, &small)));
            if let Ok(bytes) = small {
                let new_id = AssetId::of_content(&bytes);
                self.resources.remove(&id);
                self.resources.insert(new_id, InputFile::in_memory(file.path(), bytes));
                self.text.name_resources(&HashMap::from([(id.to_string(), new_id)]));
            }
        }
        Ok(())
    }

    /// Each must fit one packet.
    pub(super) fn check_font_sizes(&self) -> Result<(), Finding> {
        self.fonts().iter().try_for_each(|(_, file)| super::check_size(file))
    }
}
