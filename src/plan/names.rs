//! Gives every file a name that the profile allows and that no other file has.

use std::collections::{BTreeMap, BTreeSet, HashSet};

use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::is_combining_mark;

use crate::format::document::checksums;
use crate::profile::{PathRules, Rules};
use crate::value::{AssetId, RelPath, is_device_name, is_litter};

/// Validators built on the 2014 edition refuse longer paths, so no new name is longer.
pub const VALIDATOR_PATH_LENGTH: usize = 100;

/// The names that are taken on a volume.
#[derive(Clone)]
pub struct Names<'a> {
    rules: &'a PathRules,
    documents: Vec<String>,
    files: BTreeSet<String>,
    /// By folded path, so that `Subs` and `subs` cannot both appear.
    folders: BTreeMap<String, RelPath>,
}

impl<'a> Names<'a> {
    pub fn new(rules: &'a Rules) -> Self {
        let known = rules
            .known_names()
            .into_iter()
            .flat_map(|names| [names.map.folded(), names.index.folded()]);
        let documents = known.chain([checksums::FILE_NAME.to_ascii_lowercase()]).collect();
        Self { rules: &rules.paths, documents, files: BTreeSet::new(), folders: BTreeMap::new() }
    }

    pub fn is_valid(&self, path: &RelPath) -> bool {
        self.fits(path, 0) && path.segments().all(|segment| self.clean(segment) == segment)
    }

    /// Whether the profile's lengths and depth hold, with `spare` characters to come.
    pub fn fits(&self, path: &RelPath, spare: usize) -> bool {
        path.segments().count() <= self.rules.max_segments
            && path.as_str().len() + spare <= self.rules.max_length
            && path.file_name().len() + spare <= self.rules.max_segment_length
            && path.segments().all(|segment| segment.len() <= self.rules.max_segment_length)
    }

    pub fn is_free(&self, path: &RelPath) -> bool {
        let is_file = |path: &RelPath| {
            self.files.contains(&path.folded())
                || self.documents.contains(&path.file_name().to_ascii_lowercase())
        };
        let is_usable = |folder: RelPath| {
            !is_file(&folder)
                && self.folders.get(&folder.folded()).is_none_or(|known| *known == folder)
        };
        !is_file(path)
            && !self.folders.contains_key(&path.folded())
            && path.folders().all(is_usable)
    }

    pub fn take(&mut self, path: &RelPath) {
        self.files.insert(path.folded());
        self.folders.extend(path.folders().map(|folder| (folder.folded(), folder)));
    }

    /// Takes the nearest free and valid name to `name` in `folder`.
    pub fn claim(&mut self, folder: Option<&RelPath>, name: &str, id: AssetId) -> RelPath {
        let wanted = RelPath::named(name).inside(folder);
        let is_kept = self.fits(&wanted, 0) && self.clean(name) == name && self.is_free(&wanted);
        let path = if is_kept {
            wanted
        } else {
            self.nearest(folder, name, id, 0, |path| self.is_free(path))
        };
        self.take(&path);
        path
    }

    /// The name that an asset's chunks start with: `cat NAME.*` must match them and nothing else.
    pub fn chunk_stem(
        &self,
        own: &RelPath,
        id: AssetId,
        count: usize,
        stems: &mut HashSet<String>,
    ) -> RelPath {
        let has_no_lookalike = |path: &RelPath| {
            let prefix = format!("{}.", path.folded());
            let next = [
                self.files.range(prefix.clone()..).next(),
                self.folders.range(prefix.clone()..).next().map(|(name, _)| name),
            ];
            !stems.contains(&path.folded())
                && !next.into_iter().flatten().any(|name| name.starts_with(&prefix))
        };
        let suffix = 1 + digits(count);
        let stem = if self.fits(own, suffix) && has_no_lookalike(own) {
            own.clone()
        } else {
            self.nearest(None, own.file_name(), id, suffix, |path| {
                self.is_free(path) && has_no_lookalike(path)
            })
        };
        stems.insert(stem.folded());
        stem
    }

    /// A valid spelling of a folder, however long.
    pub fn clean_folder(&self, folder: &RelPath) -> RelPath {
        let clean = |outer: Option<RelPath>, segment: &str| {
            Some(RelPath::named(&self.clean(segment)).inside(outer.as_ref()))
        };
        folder.segments().fold(None, clean).unwrap_or_else(|| folder.clone())
    }

    /// Whether a file could be put in `folder` under some name.
    pub fn has_room(&self, folder: &RelPath) -> bool {
        let probe = RelPath::named("0.00.00.000").inside(Some(folder));
        self.fits(&probe, 0) && self.is_free(&probe)
    }

    /// The first accepted of: the cleaned name, that with the id's start, that with a number.
    fn nearest(
        &self,
        folder: Option<&RelPath>,
        name: &str,
        id: AssetId,
        spare: usize,
        accept: impl Fn(&RelPath) -> bool,
    ) -> RelPath {
        let taken = folder.map_or(0, |folder| folder.as_str().len() + 1);
        let whole = self.rules.max_length.min(VALIDATOR_PATH_LENGTH.max(taken + 32));
        let budget =
            whole.saturating_sub(taken).min(self.rules.max_segment_length).saturating_sub(spare);
        let clean = self.clean(name);
        let mut attempt = 0;
        loop {
            let tag = match attempt {
                0 => String::new(),
                1 => self.clean(&format!("_{}", id.short())),
                _ => self.clean(&format!("_{attempt}")),
            };
            let candidate =
                RelPath::named(&self.clean(&shortened(&clean, &tag, budget))).inside(folder);
            // Once numbers no longer fit the budget, an overlong name beats an endless loop.
            if (candidate.file_name().len() <= budget || tag.len() > budget && attempt > 1)
                && accept(&candidate)
            {
                return candidate;
            }
            attempt += 1;
        }
    }

    /// The segment in characters that the profile allows and every system takes.
    fn clean(&self, segment: &str) -> String {
        let filler = ['_', '-', '0'].into_iter().find(|&c| self.rules.can_write(c)).unwrap_or('0');
        let writable = |c: char| {
            [c, c.to_ascii_uppercase(), c.to_ascii_lowercase()]
                .into_iter()
                .find(|&it| self.rules.can_write(it))
        };
        let mut name: String = segment
            .nfkd()
            .filter(|&c| !is_combining_mark(c))
            .map(|c| writable(c).unwrap_or(filler))
            .collect();
        // Validators refuse hidden files, FAT drops a final dot, and Windows keeps some names.
        if name.starts_with('.') {
            name.replace_range(..1, &filler.to_string());
        }
        if name.is_empty() || name.ends_with('.') || is_litter(&name) {
            name.push(filler);
        }
        if is_device_name(&name) {
            name.insert(0, filler);
        }
        name
    }
}

/// All chunks of an asset have numbers of one width, so that they sort in order.
fn digits(count: usize) -> usize {
    count.to_string().len().max(3)
}

pub fn chunk_name(stem: &RelPath, position: usize, count: usize) -> RelPath {
    let width = digits(count);
    stem.with_file_name(&format!("{}.{:0width$}", stem.file_name(), position + 1))
}

/// `stem`, `tag` and the ending within `budget`, as far as the tag allows. `name` is ASCII.
fn shortened(name: &str, tag: &str, budget: usize) -> String {
    let dot = name
        .rfind('.')
        .filter(|&dot| name.len() - dot <= 5 && name.len() - dot + tag.len() < budget);
    let (stem, ending) = name.split_at(dot.unwrap_or(name.len()));
    let kept = stem.len().min(budget.saturating_sub(tag.len() + ending.len()));
    // An XML file must keep its ending, or validators do not find it: let a shorter tag be tried.
    let ending =
        if dot.is_none() && name.to_ascii_lowercase().ends_with(".xml") { ".xml" } else { ending };
    format!("{}{tag}{ending}", &stem[..kept])
}

/// What `claim` makes of a valid name that another asset has.
pub fn told_apart(name: &str, id: AssetId) -> String {
    shortened(name, &format!("_{}", id.short()), VALIDATOR_PATH_LENGTH)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::profile::Profile;
    use crate::test_support::seeded;

    #[test]
    fn names_change_only_as_far_as_they_must() {
        let rules = Rules::default();
        let mut names = Names::new(&rules);
        let id = AssetId::from_bytes([0xab; 16]);
        for (wanted, given) in [
            ("video.mxf", "video.mxf"),
            ("VIDEO.mxf", "VIDEO_abababab.mxf"),
            ("video.MXF", "video_2.MXF"),
            ("Amélie (1).mxf", "Amelie__1_.mxf"),
            (".hidden", "_hidden"),
            ("assetmap.xml", "assetmap_abababab.xml"),
            ("aux.mxf", "_aux.mxf"),
            ("Thumbs.db", "Thumbs.db_"),
        ] {
            assert_eq!(names.claim(None, wanted, id).as_str(), given);
        }
        names.claim(None, "video.mxf.001", id);
        assert_eq!(
            names.chunk_stem(&RelPath::named("video.mxf"), id, 2, &mut HashSet::new()).as_str(),
            "video_3.mxf"
        );
    }

    proptest! {
        #![proptest_config(seeded(100))]

        #[test]
        fn any_names_come_out_valid_and_distinct(wanted in proptest::collection::vec("[aA.é 日~]{0,3}x{0,140}(\\.xml)?", 1..30), tight: bool) {
            let tight_paths = "[paths]\ncharacters = 'A-Z0-9.'\nmax_segment_length = 12";
            let profile: Profile = format!("version = 1\n{}", if tight { tight_paths } else { "" }).parse().unwrap();
            let mut names = Names::new(&profile.rules);
            let mut seen = BTreeSet::new();
            for name in wanted {
                let path = names.claim(None, &name, AssetId::NIL);
                prop_assert_eq!(profile.rules.paths.check(&path), []);
                prop_assert!(seen.insert(path.folded()));
                prop_assert!(name.len() < 5 || !name.ends_with(".xml") || path.extension() == "xml", "{}", path);
            }
        }
    }
}
