use std::fmt;
use std::path::{Component, Path, PathBuf};
use std::str::FromStr;

use unicode_normalization::UnicodeNormalization;

use super::{InvalidValue, limits, stored_as_text};

/// Where an unfinished pack or ingest keeps its journal and the files in flight.
pub const WORK_FOLDER: &str = ".dcpspan";

/// A path that cannot leave its root: names joined by `/`, none of them empty, `.` or `..`.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct RelPath(String);

impl RelPath {
    /// A single name that is safe whatever `name` holds.
    pub fn named(name: &str) -> Self {
        let name = name.replace(['/', '\\', '\0'], "_");
        if is_plain(&name) { Self(name) } else { Self("_".into()) }
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }

    pub fn segments(&self) -> impl Iterator<Item = &str> {
        self.0.split('/')
    }

    pub fn file_name(&self) -> &str {
        self.0.rsplit_once('/').map_or(&self.0, |(_, name)| name)
    }

    /// The file name's ending in lower case, without the dot.
    pub fn extension(&self) -> String {
        self.file_name().rsplit_once('.').map_or("", |(_, ending)| ending).to_ascii_lowercase()
    }

    pub fn parent(&self) -> Option<Self> {
        self.0.rsplit_once('/').map(|(parent, _)| Self(parent.into()))
    }

    /// The folders above this path, outermost first.
    pub fn folders(&self) -> impl Iterator<Item = Self> {
        self.0.match_indices('/').map(|(end, _)| Self(self.0[..end].into()))
    }

    /// This path below `folder`, where `None` is the root.
    pub fn inside(&self, folder: Option<&Self>) -> Self {
        folder.map_or_else(|| self.clone(), |folder| Self(format!("{folder}/{self}")))
    }

    pub fn relative_to(&self, folder: Option<&Self>) -> Option<Self> {
        let Some(folder) = folder else {
            return Some(self.clone());
        };
        Some(Self(self.0.strip_prefix(&folder.0)?.strip_prefix('/')?.into()))
    }

    pub fn with_file_name(&self, name: &str) -> Self {
        Self::named(name).inside(self.parent().as_ref())
    }

    /// Follows a reference that this file makes to another, unless it leaves the root.
    pub fn follow(&self, reference: &str) -> Option<Self> {
        let mut segments: Vec<&str> = self.segments().collect();
        segments.pop();
        for segment in reference.split(['/', '\\']).filter(|segment| !matches!(*segment, "" | "."))
        {
            if segment == ".." {
                segments.pop()?;
            } else {
                segments.push(segment);
            }
        }
        segments.join("/").parse().ok()
    }

    pub fn under(&self, root: &Path) -> PathBuf {
        let mut path = root.to_owned();
        path.extend(self.segments());
        path
    }

    pub fn folded(&self) -> String {
        fold_name(&self.0)
    }
}

/// A name as file systems that ignore case and Unicode composition see it.
pub fn fold_name(name: &str) -> String {
    if name.is_ascii() { name.to_ascii_lowercase() } else { name.to_lowercase().nfc().collect() }
}

/// What operating systems and editors leave on a drive. It is never read and never copied.
pub fn is_litter(name: &str) -> bool {
    const NAMES: [&str; 16] = [
        "lost+found",
        ".ds_store",
        ".fseventsd",
        ".spotlight-v100",
        ".temporaryitems",
        ".documentrevisions-v100",
        ".volumeicon.icns",
        ".apdisk",
        ".metadata_never_index",
        "__macosx",
        "thumbs.db",
        "desktop.ini",
        "system volume information",
        "$recycle.bin",
        "recycler",
        "found.000",
    ];
    let name = name.to_ascii_lowercase();
    NAMES.contains(&name.as_str())
        || name.ends_with('~')
        || ["._", ".trash", ".com.apple."].iter().any(|start| name.starts_with(start))
}

/// Asks the platform too, so that `C:` is no plain name on Windows.
fn is_plain(segment: &str) -> bool {
    let mut components = Path::new(segment).components();
    matches!((components.next(), components.next()), (Some(Component::Normal(_)), None))
        && !segment.contains(['\\', '\0'])
}

impl FromStr for RelPath {
    type Err = InvalidValue;

    fn from_str(text: &str) -> Result<Self, InvalidValue> {
        if text.len() <= limits::PATH_BYTES && text.split('/').all(is_plain) {
            Ok(Self(text.into()))
        } else {
            Err(InvalidValue(format!("{text:?} is not a path inside the volume")))
        }
    }
}

impl fmt::Display for RelPath {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.0)
    }
}

stored_as_text!(RelPath);

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn nothing_that_leaves_the_root_is_a_path() {
        for text in ["", "/a", "a/", "a//b", ".", "..", "a/../b", "a\\b", "a\0"] {
            assert!(text.parse::<RelPath>().is_err(), "{text:?}");
        }
        assert_eq!(RelPath::named("..").as_str(), "_");
        assert_eq!(RelPath::named("../a").as_str(), ".._a");
    }

    #[test]
    fn references_resolve_beside_the_file() {
        let subtitle: RelPath = "reel/subs.xml".parse().unwrap();
        assert_eq!(subtitle.follow("./img\\1.png").unwrap().as_str(), "reel/img/1.png");
        assert_eq!(subtitle.follow("../font.ttf").unwrap().as_str(), "font.ttf");
        assert_eq!(subtitle.follow("../../font.ttf"), None);
    }
}
