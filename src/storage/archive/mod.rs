//! Opens ZIP files in place, and says why any other archive cannot be read. Images and disks are
//! opened through the same calls.

mod drives;
mod index;
mod member;
mod parts;
mod tree;

use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

pub use tree::SourceTree;

use super::{ByteSource, Caching, Entry, FileKind, Tree, Window};
use crate::finding::{Finding, Rule, Severity};
use crate::format::archive_kind::{ArchiveKind, HEAD_BYTES};
use crate::format::zip::{self, EntryKind, Method, ZipEntry};
use crate::value::is_litter;
use index::Index;

const DIRECTORY_BLOCK_BYTES: usize = 256 << 10;

/// What came of looking into a file.
#[derive(Clone, PartialEq)]
pub enum Archive {
    /// It is none, or nothing in it is named like a file of a DCP.
    PlainFile,
    /// It can be listed as a folder now.
    Open,
    /// Likewise, but it is a disk or an image of one.
    Drive,
    /// It is a part of a download, whose files are all listed in the first part.
    LaterPart,
    Unread(Finding),
}

/// What a path on the command line is.
#[derive(Clone, Copy, PartialEq)]
pub enum Given {
    /// A folder, or an archive, an image or a disk that can be listed as one.
    Folder,
    File,
    /// A part of a download, whose files are all listed in another path that was given.
    LaterPart,
}

/// How a file was come upon.
#[derive(Clone, Copy, PartialEq)]
enum Reached {
    /// It is an archive if its content says so.
    ByName,
    /// It is one only if its name says so, as office documents are ZIP files too.
    InFolder,
}

/// The entries of one ZIP file.
struct Directory {
    archive: Arc<dyn ByteSource>,
    entries: Vec<ZipEntry>,
}

impl SourceTree<'_> {
    /// Opens the archive that `path` is or lies in. Its other parts may be among `all_given`.
    pub fn open_given(&self, path: &Path, all_given: &[PathBuf]) -> Result<Given, Finding> {
        if !self.exists(path) {
            for above in Vec::from_iter(path.ancestors().skip(1)).into_iter().rev() {
                if self
                    .describe(above)
                    .is_ok_and(|it| matches!(it.kind, FileKind::File | FileKind::Drive))
                    && let Archive::Unread(fault) = self.look_into(above, &[], Reached::ByName)
                {
                    return Err(fault);
                }
            }
        }
        match self.examine(path)?.kind {
            FileKind::Folder => Ok(Given::Folder),
            FileKind::File | FileKind::Drive => {
                match self.look_into(path, all_given, Reached::ByName) {
                    Archive::PlainFile => Ok(Given::File),
                    Archive::Open | Archive::Drive => Ok(Given::Folder),
                    Archive::LaterPart => Ok(Given::LaterPart),
                    Archive::Unread(fault) => Err(fault),
                }
            }
            _ => Ok(Given::File),
        }
    }

    /// Opens a file of a folder if it is an archive. `beside` is from [`Self::download_parts`].
    pub fn open_found(&self, file: &Path, beside: &[PathBuf]) -> Archive {
        self.look_into(file, beside, Reached::InFolder)
    }

    /// The files of a folder that are named like the parts that a cloud drive makes of one.
    pub fn download_parts(entries: &[Entry]) -> Vec<PathBuf> {
        let files =
            entries.iter().filter(|entry| entry.kind != FileKind::Folder).map(|entry| &entry.path);
        files.filter(|file| parts::download_of(file).is_some()).cloned().collect()
    }

    /// An archive's one top folder, if it has nothing else, and otherwise the path itself.
    pub fn top_folder(&self, path: &Path) -> PathBuf {
        if self.is_open_archive(path) {
            let mut entries = self.list(path).unwrap_or_default();
            entries.retain(|entry| !is_litter(&entry.name));
            if let [only] = &entries[..]
                && only.kind == FileKind::Folder
            {
                return only.path.clone();
            }
        }
        path.to_owned()
    }

    /// What a folder is really called. An archive is called as it would be once it is unpacked, an image
    /// without its ending, and a disk nothing.
    pub fn folder_name(&self, folder: &Path) -> Option<String> {
        let real = self.canonical(folder).ok()?;
        if self.storage.is_open(folder) {
            let stem = real.file_stem().filter(|_| self.is_file(folder))?;
            return Some(stem.to_string_lossy().into_owned());
        }
        match parts::folder_name(&real) {
            Some(name) if self.is_open_archive(folder) && !name.is_empty() => Some(name.into()),
            _ => Some(real.file_name()?.to_string_lossy().into_owned()),
        }
    }

    fn look_into(&self, file: &Path, beside: &[PathBuf], reached: Reached) -> Archive {
        let named = ArchiveKind::of_name(&file.file_name().unwrap_or_default().to_string_lossy());
        if named.is_none()
            && let Some(drive) = self.look_into_drive(file, reached)
        {
            return drive;
        }
        if named.is_none() && reached == Reached::InFolder {
            return Archive::PlainFile;
        }
        if let Some(known) = self.state_of(file) {
            return known;
        }
        let head = match self.read_start(file, HEAD_BYTES) {
            Ok(head) => head,
            // Whoever reads it as a document will say so.
            Err(_) if named.is_none() => return Archive::PlainFile,
            Err(error) => return Archive::Unread(Finding::io("read", file, &error)),
        };
        let by_content = ArchiveKind::of_head(&head);
        let is_readable_zip = |kind| kind == ArchiveKind::Zip && !self.file(file).is_compressed();
        let is_named_as_part = named == Some(ArchiveKind::SplitZip);
        let kind = if is_named_as_part && !by_content.is_some_and(is_readable_zip) {
            named
        } else {
            by_content.or(named)
        };
        let fault = match kind {
            None => return Archive::PlainFile,
            Some(kind) if is_readable_zip(kind) => {
                let opened = match self.read_directory(file) {
                    Ok(directory) => self.open_zip(file, directory, beside, reached),
                    // The first of several parts starts like the only one, and lacks its directory.
                    Err(_) if is_named_as_part => Err(unsupported(file, zip::SPLIT)),
                    Err(fault) => Err(fault),
                };
                return opened.unwrap_or_else(Archive::Unread);
            }
            Some(ArchiveKind::SplitZip) => return Archive::Unread(unsupported(file, zip::SPLIT)),
            Some(ArchiveKind::Zip) => {
                "is a ZIP file that is compressed inside another, which has to be unpacked first"
                    .into()
            }
            Some(ArchiveKind::Other(what)) => format!("is {what}, which has to be unpacked first"),
        };
        // Nothing shows that such a file holds a film, so only one that was asked for is an error.
        let most = if reached == Reached::ByName { Severity::Error } else { Severity::Warning };
        Archive::Unread(unsupported(file, &fault).at_most(most))
    }

    fn open_zip(
        &self,
        file: &Path,
        own: Directory,
        beside: &[PathBuf],
        reached: Reached,
    ) -> Result<Archive, Finding> {
        if let Err(fault) = own.check_methods() {
            let matters = reached == Reached::ByName || own.has_name(may_be_film);
            return if matters { Err(fault) } else { Ok(Archive::PlainFile) };
        }
        let mut parts = vec![own];
        parts.extend(self.other_parts(file, beside));
        if !parts::belong_together(&parts) {
            parts.truncate(1);
        }
        let may_matter = |name: &str| may_be_film(name) || name.ends_with(".xml");
        if reached == Reached::InFolder && !parts.iter().any(|part| part.has_name(may_matter)) {
            return Ok(Archive::PlainFile);
        }
        let later_parts = parts[1..].iter().map(|part| part.archive.path().to_owned()).collect();
        self.add(file, later_parts, Index::of(file, parts, &self.allowance)?);
        Ok(Archive::Open)
    }

    /// A part that cannot be read is left out, and has its finding when its own turn comes.
    fn other_parts(&self, file: &Path, beside: &[PathBuf]) -> Vec<Directory> {
        let Some(download) = parts::download_of(file) else { return Vec::new() };
        let mut others = Vec::new();
        for other in beside.iter().filter(|other| *other != file) {
            if parts::download_of(other).as_ref() == Some(&download)
                && self.state_of(other).is_none()
                && !self.file(other).is_compressed()
                && let Ok(directory) = self.read_directory(other)
                && directory.check_methods().is_ok()
            {
                others.push(directory);
            }
        }
        others
    }

    fn read_directory(&self, file: &Path) -> Result<Directory, Finding> {
        let archive = self.file(file);
        let read = || -> io::Result<Vec<ZipEntry>> {
            let whole = 0..self.describe(file)?.length;
            zip::read_directory(Window::new(
                archive.open(Caching::Allowed)?,
                whole,
                DIRECTORY_BLOCK_BYTES,
            )?)
        };
        let entries = read().map_err(|error| Finding::io("read", file, &error))?;
        Ok(Directory { archive, entries })
    }
}

impl Directory {
    fn files(&self) -> impl Iterator<Item = &ZipEntry> {
        let is_file = |entry: &&ZipEntry| entry.kind == EntryKind::File;
        self.entries.iter().filter(is_file).filter(|entry| !entry.path.segments().any(is_litter))
    }

    /// `test` gets each file's name in lower case.
    fn has_name(&self, test: impl Fn(&str) -> bool) -> bool {
        self.files().any(|entry| test(&entry.path.file_name().to_ascii_lowercase()))
    }

    fn check_methods(&self) -> Result<(), Finding> {
        for entry in self.files() {
            let fault = match entry.method {
                Method::Stored | Method::Deflate | Method::Deflate64 => continue,
                Method::Encrypted => "has a password".into(),
                Method::Other(method) => format!("holds {} compressed by {method}", entry.path),
            };
            let text = format!("is a ZIP file that {fault}, and has to be unpacked first");
            return Err(unsupported(self.archive.path(), &text));
        }
        Ok(())
    }
}

/// A map, a track file or a chunk of one, an image, or another archive.
fn may_be_film(name: &str) -> bool {
    name.contains("assetmap")
        || name.contains(".mxf")
        || drives::is_named_as_image(name)
        || ArchiveKind::of_name(name).is_some()
}

fn unsupported(file: &Path, text: &str) -> Finding {
    Rule::ArchiveUnsupported.says(text).said_of(file.display())
}
