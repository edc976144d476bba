//! Folders as values, to compare them.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::Read;
use std::path::Path;

use anyhow::{Context, Result};
use base64::Engine;
use sha1::{Digest, Sha1};

pub type Tree = BTreeMap<String, String>;

pub fn base64(hasher: Sha1) -> String {
    base64::engine::general_purpose::STANDARD.encode(hasher.finalize())
}

pub fn hash_file(file: &Path) -> Result<String> {
    let (mut reader, mut hasher, mut buffer) = (File::open(file)?, Sha1::new(), vec![0; 1 << 16]);
    while let count @ 1.. = reader.read(&mut buffer)? {
        hasher.update(&buffer[..count]);
    }
    Ok(base64(hasher))
}

/// Every regular file below `root`, with its SHA-1.
pub fn files(root: &Path) -> Result<Tree> {
    let mut tree = Tree::new();
    for entry in fs::read_dir(root).with_context(|| format!("listing {}", root.display()))? {
        let (entry, kind) = entry.and_then(|entry| entry.file_type().map(|kind| (entry, kind)))?;
        let name = entry.file_name().to_string_lossy().into_owned();
        if kind.is_dir() {
            tree.extend(
                files(&entry.path())?
                    .into_iter()
                    .map(|(below, hash)| (format!("{name}/{below}"), hash)),
            );
        } else if kind.is_file() {
            tree.insert(name, hash_file(&entry.path())?);
        }
    }
    Ok(tree)
}

/// A DCP's files without map and index, which every delivery writes anew.
pub fn assets(root: &Path) -> Result<Tree> {
    let mut tree = files(root)?;
    tree.retain(|name, _| !name.starts_with("ASSETMAP") && !name.starts_with("VOLINDEX"));
    Ok(tree)
}

pub fn copy(from: &Path, to: &Path) -> Result<()> {
    fs::create_dir_all(to)?;
    fs_extra::dir::copy(from, to, &fs_extra::dir::CopyOptions::new().content_only(true))?;
    Ok(())
}
