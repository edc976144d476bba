//! Which files and devices are opened as drives.

use std::path::Path;

use super::{Archive, Reached, SourceTree, unsupported};
use crate::finding::{Finding, Rule, Severity};
use crate::storage::{FileKind, Tree};

/// `name` is in lower case.
pub fn is_named_as_image(name: &str) -> bool {
    name.ends_with(".img")
}

impl SourceTree<'_> {
    /// `None` for a file that may be anything else. One that was given is an image if its content
    /// says so, and one in a folder if its name does too.
    pub(super) fn look_into_drive(&self, path: &Path, reached: Reached) -> Option<Archive> {
        let is_named = is_named_as_image(&path.to_string_lossy().to_ascii_lowercase());
        if reached == Reached::InFolder && !is_named {
            return None;
        }
        let is_meant = is_named || self.describe(path).is_ok_and(|it| it.kind == FileKind::Drive);
        let opened = if self.is_in_archive(path) || self.storage.is_on_a_drive(path) {
            Err(is_named.then(|| {
                unsupported(
                    path,
                    "is an image in a ZIP file or on a drive, and has to be copied out first",
                )
            })?)
        } else {
            self.storage.open(path)
        };
        let fault: Finding = match opened {
            Ok(true) => return Some(Archive::Drive),
            Ok(false) if is_meant && reached == Reached::ByName => {
                let text = "has no partition table and no file system that we know";
                Rule::DriveUnreadable.says(text).said_of(path.display())
            }
            Ok(false) => return None,
            // Whoever reads it as a document will say so.
            Err(fault) if fault.rule == Rule::IoError && !is_meant => return None,
            Err(fault) => fault,
        };
        // Nothing shows that such an image holds a film, so only one that was asked for is an error.
        let may_be_other = reached == Reached::InFolder
            && matches!(fault.rule, Rule::DriveUnreadable | Rule::ArchiveUnsupported);
        Some(Archive::Unread(if may_be_other { fault.at_most(Severity::Warning) } else { fault }))
    }
}
