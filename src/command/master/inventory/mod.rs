//! Tells loose files apart by what is in them (429-3 §8.1).

mod line_ends;
mod resources;

use std::collections::{HashMap, HashSet};
use std::path::PathBuf;

use super::Placing;
use crate::catalog::{AssetKind, Expectation, Item, read_document, read_head, read_track};
use crate::check::Fate;
use crate::command::loose_files::{self, Archives, LooseFile, loose};
use crate::finding::{Finding, Rule, Severity, any_error, words};
use crate::format::document::{
    self, Composition, Document, DocumentKind, Encoding, Glance, PackingList, Subtitle,
};
use crate::format::mxf::{self, Depth, Reading, TrackFile};
use crate::storage::{Segment, SourceTree, Tree};
use crate::transfer::{Engine, Job};
use crate::value::{AssetId, Digest, RelPath, Standard, total};

/// What a loose file turned out to be.
pub enum Identified {
    /// With what reading it found.
    Track(TrackFile, Vec<Finding>),
    Composition(Box<Composition>),
    /// A CPL that is not well-formed. It travels only if that is allowed.
    UnreadComposition {
        title: String,
    },
    Subtitle {
        own_id: Option<AssetId>,
    },
    /// A font, an image, or whatever else a PKL lists.
    Resource,
}

pub struct IdentifiedFile {
    pub item: Item,
    pub content: Identified,
}

impl IdentifiedFile {
    pub fn standard(&self) -> Option<Standard> {
        match &self.content {
            Identified::Track(track, _) => Some(track.standard),
            Identified::Composition(composition) => Some(composition.standard),
            Identified::Subtitle { .. } => Some(Standard::Interop),
            Identified::UnreadComposition { .. } | Identified::Resource => None,
        }
    }
}

/// The files that `master` was given, and the PKLs among them.
#[derive(Default)]
pub struct Inventory {
    pub identified: Vec<IdentifiedFile>,
    pub lists: Vec<(Item, PackingList)>,
}

struct InventoryBuilder<'a> {
    tree: &'a dyn Tree,
    engine: &'a Engine<'a>,
    /// The bytes of progress that will follow the inventory.
    later_work: u64,
    placing: Placing,
    inventory: Inventory,
    /// What an old map among the files gives as the size of each asset.
    mapped_sizes: HashMap<AssetId, u64>,
    subtitles: Vec<(usize, LooseFile, Subtitle)>,
    unknown: Vec<LooseFile>,
    findings: &'a mut Vec<Finding>,
}

pub fn take(
    inputs: &[PathBuf],
    placing: Placing,
    engine: &Engine,
    passes: u64,
    findings: &mut Vec<Finding>,
) -> Inventory {
    let tree = &SourceTree::new(engine.storage);
    let archives = match placing {
        Placing::Copied => Archives::OpenedOutsideDcps,
        // A map cannot name what lies in an archive.
        Placing::InPlace => Archives::Closed,
    };
    let files = loose_files::list(tree, inputs, archives, findings);
    let mut builder = InventoryBuilder {
        tree,
        engine,
        later_work: total(files.iter().map(|it| it.file.length)).saturating_mul(passes),
        placing,
        mapped_sizes: HashMap::new(),
        inventory: Inventory::default(),
        subtitles: Vec::new(),
        unknown: Vec::new(),
        findings,
    };
    for file in files {
        let result = builder.identify(file);
        builder.findings.extend(result.err());
    }
    let expectations = builder.expectations();
    builder.restore_documents(&expectations);
    builder.settle_subtitle_ids(&expectations);
    builder.add_resources();
    builder.drop_copies();
    builder.inventory
}

fn item(file: &LooseFile, id: AssetId, kind: AssetKind, hash: Option<Digest>) -> Item {
    Item {
        hash,
        segments: vec![file.file.clone()],
        ..Item::new(id, kind, file.name.clone(), file.file.length)
    }
}

impl InventoryBuilder<'_> {
    fn identify(&mut self, mut file: LooseFile) -> Result<(), Finding> {
        let segments = [file.file.clone()];
        let head = read_head(&segments)?;
        let shown = file.file.path().display().to_string();
        if mxf::looks_like_mxf(&head)
            || (file.name.extension() == "mxf"
                && !head.is_empty()
                && !document::looks_like_xml(&head))
        {
            let Reading { track, findings, .. } =
                read_track(&segments, &shown, Depth::HeadAndTail)?;
            // A new PKL must not vouch for a broken file, whether a CPL uses it or not.
            let faults = findings.into_iter().map(Reading::raised);
            let Some(track) = track else {
                self.findings.extend(faults);
                return Ok(());
            };
            if self.placing == Placing::Copied {
                file.name = RelPath::named(file.name.file_name());
            }
            let item = item(&file, track.id, AssetKind::TrackFile, None);
            let faults = faults.map(|fault| fault.of_asset(item.id)).collect();
            self.inventory
                .identified
                .push(IdentifiedFile { item, content: Identified::Track(track, faults) });
            return Ok(());
        }
        if !document::looks_like_xml(&head) {
            self.unknown.push(file);
            return Ok(());
        }
        let (parsed, digest) =
            read_document(self.tree, file.file.path(), file.file.length, Encoding::Utf8)?;
        let identified = |id, kind, content| IdentifiedFile {
            item: item(&file, id, kind, Some(digest)),
            content,
        };
        match parsed.document {
            Some(Document::Map(map)) => {
                for asset in &map.assets {
                    if let [only] = &asset.chunks[..] {
                        self.mapped_sizes.extend(only.length.map(|length| (asset.id, length)));
                    }
                }
            }
            Some(Document::Index(_)) => {}
            Some(Document::Kdm(kdm)) => {
                self.findings.push(Fate::NotCopied.of_kdm(file.file.path(), &kdm.title));
            }
            Some(Document::PackingList(_)) if any_error(&parsed.findings) => {
                self.unknown.push(file)
            }
            Some(Document::PackingList(list)) => {
                let own = item(&file, list.id, AssetKind::PackingList, Some(digest));
                let is_signed_list = list.signature.valid().is_some();
                self.inventory.lists.push((Item { is_signed_list, ..own }, list));
            }
            Some(Document::Composition(composition)) => {
                let id = composition.id;
                self.findings.extend(parsed.findings.into_iter().map(|it| it.of_asset(id)));
                self.inventory.identified.push(identified(
                    composition.id,
                    AssetKind::Composition,
                    Identified::Composition(Box::new(composition)),
                ));
            }
            Some(Document::Subtitle(subtitle)) => {
                let id = subtitle.id.ok_or_else(|| {
                    Rule::SchemaInvalid.says("has no readable <SubtitleID>").in_file(&shown)
                })?;
                self.inventory.identified.push(identified(
                    id,
                    AssetKind::Subtitle,
                    Identified::Subtitle { own_id: subtitle.id },
                ));
                self.subtitles.push((self.inventory.identified.len() - 1, file, subtitle));
            }
            Some(Document::Other(_)) => self.unknown.push(file),
            None => self.add_unread(&file, Glance::of(&head), digest, parsed.findings),
        }
        Ok(())
    }

    /// For XML that could not be parsed.
    fn add_unread(
        &mut self,
        file: &LooseFile,
        glance: Option<Glance>,
        digest: Digest,
        faults: Vec<Finding>,
    ) {
        let playlist = glance.filter(|glance| glance.kind == DocumentKind::Composition);
        let id = playlist.as_ref().and_then(|glance| glance.id);
        for mut fault in faults {
            // Without an id it cannot be listed, so there is nothing that could be allowed.
            if fault.rule == Rule::CplMalformed && id.is_none() {
                fault.rule = Rule::XmlMalformed;
            }
            let is_needed = file.is_named || playlist.is_some();
            let most = if is_needed { Severity::Error } else { Severity::Warning };
            self.findings.push(Finding { asset: id, ..fault }.at_most(most));
        }
        if let Some((id, glance)) = id.zip(playlist) {
            let item = item(file, id, AssetKind::Composition, Some(digest));
            let content = Identified::UnreadComposition { title: glance.title.unwrap_or_default() };
            self.inventory.identified.push(IdentifiedFile { item, content });
        }
    }

    /// A subtitle file that no document names by its SubtitleID may be named by its hash.
    fn settle_subtitle_ids(&mut self, expectations: &HashMap<AssetId, Vec<Expectation>>) {
        let mut taken: HashSet<AssetId> =
            self.inventory.identified.iter().map(|it| it.item.id).collect();
        for (at, ..) in &self.subtitles {
            let item = &mut self.inventory.identified[*at].item;
            if expectations.contains_key(&item.id) {
                continue;
            }
            let by_hash = expectations.iter().filter(|(id, expectations)| {
                !taken.contains(id)
                    && expectations.iter().any(|expectation| expectation.hash == item.hash)
            });
            if let Some(&id) = by_hash.map(|(id, _)| id).min() {
                item.id = id;
                taken.insert(id);
            }
        }
    }

    /// `None` for a file that could not be read, which is reported.
    fn hash<'f>(&mut self, files: impl Iterator<Item = &'f Segment>) -> Vec<Option<Digest>> {
        let jobs: Vec<Job> =
            files.map(|file| Job::check(AssetId::NIL, vec![file.clone()])).collect();
        self.engine.progress.estimate_with(&jobs, self.later_work);
        let mut digests = Vec::new();
        for result in self.engine.run(&jobs) {
            match result {
                Ok(read) => digests.push(Some(read.whole)),
                Err(error) => {
                    self.findings
                        .extend(error.into_finding().map(|fault| Finding { asset: None, ..fault }));
                    digests.push(None);
                }
            }
        }
        digests
    }

    /// A second file with one id is dropped if it is a true copy, and refused if not.
    fn drop_copies(&mut self) {
        let mut first: HashMap<AssetId, Item> = HashMap::new();
        let mut twins = Vec::new();
        let mut is_first = |item: &Item| match first.get(&item.id) {
            Some(earlier) => {
                twins.push([earlier.clone(), item.clone()]);
                false
            }
            None => first.insert(item.id, item.clone()).is_none(),
        };
        self.inventory.identified.retain(|identified| is_first(&identified.item));
        self.inventory.lists.retain(|(item, _)| is_first(item));
        for [a, b] in twins {
            if a.size != b.size
                || self
                    .hash(a.segments.iter().chain(&b.segments))
                    .windows(2)
                    .any(|pair| pair[0] != pair[1])
            {
                self.findings.push(
                    Rule::IdConflict
                        .says(words!(
                            "{} and {} differ, but both have the id {}",
                            a.shown(),
                            b.shown(),
                            a.id
                        ))
                        .of_asset(a.id)
                        .at(b.shown()),
                );
            }
        }
    }
}
