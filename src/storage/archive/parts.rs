//! A cloud drive hands out a large folder as `Film-20260301T093000Z-1-001.zip`, `…-002.zip` and
//! so on. Each part is a whole ZIP file with some of the folder's files.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use super::Directory;
use crate::format::zip::EntryKind;
use crate::value::is_litter;

fn is_number(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

/// A file's name without `.zip`, and without the ` (1)` that a browser adds to a second download.
fn stem(file: &Path) -> Option<&str> {
    let name = file.file_name()?.to_str()?;
    let (stem, _) =
        name.rsplit_once('.').filter(|(_, ending)| ending.eq_ignore_ascii_case("zip"))?;
    match stem.strip_suffix(')').and_then(|open| open.rsplit_once('(')) {
        Some((first_name, number)) if is_number(number) => Some(first_name.trim_end()),
        _ => Some(stem),
    }
}

/// What the parts of one download have in common, if this file is named like one.
pub fn download_of(file: &Path) -> Option<PathBuf> {
    let (common, number) = stem(file)?.rsplit_once('-')?;
    (number.len() == 3 && is_number(number)).then(|| file.with_file_name(common))
}

/// What the folder would be called that an archive is unpacked into.
pub fn folder_name(archive: &Path) -> Option<&str> {
    let stem = stem(archive)?;
    let is_time = |field: &str| match field.strip_suffix('Z').and_then(|it| it.split_once('T')) {
        Some((day, time)) => is_number(day) && is_number(time),
        None => false,
    };
    let fields: Vec<&str> = stem.split('-').collect();
    match fields.iter().rposition(|field| is_time(field)) {
        Some(time @ 1..) => stem.get(..fields[..time].join("-").len()),
        _ => Some(stem),
    }
}

/// Archives that are merely numbered alike have a file in common, or no folder at all.
pub fn belong_together(parts: &[Directory]) -> bool {
    let mut files = HashSet::new();
    let mut top_folders = HashSet::new();
    let mut share_a_folder = false;
    for part in parts {
        let mut own_files = HashSet::new();
        let mut own_folders = HashSet::new();
        for entry in part.entries.iter().filter(|entry| !entry.path.segments().any(is_litter)) {
            if entry.kind != EntryKind::Folder {
                own_files.insert(&entry.path);
                own_folders.extend(entry.path.folders().next());
                share_a_folder |= entry.path.parent().is_none();
            }
        }
        if !files.is_disjoint(&own_files) {
            return false;
        }
        share_a_folder |= !top_folders.is_disjoint(&own_folders);
        files.extend(own_files);
        top_folders.extend(own_folders);
    }
    share_a_folder
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_of_downloads() {
        for (file, download, folder) in [
            ("My-Film-20260301T093000Z-001.zip", Some("My-Film-20260301T093000Z"), "My-Film"),
            ("Film-20260301T093000Z-1-002 (1).zip", Some("Film-20260301T093000Z-1"), "Film"),
            ("Short-001.ZIP", Some("Short"), "Short-001"),
            ("Film_FTR-1.zip", None, "Film_FTR-1"),
        ] {
            assert_eq!(download_of(file.as_ref()), download.map(PathBuf::from));
            assert_eq!(folder_name(file.as_ref()), Some(folder));
        }
    }
}
