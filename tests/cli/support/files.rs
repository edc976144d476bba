//! Reading and changing the files on a desk, in ways that work on Windows too.
//!
//! A `pattern` is a path that may have `*`, `?` and `[..]`, as in a shell. It must match something,
//! and an edit must change something, so that a test cannot pass because its setup did nothing.

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::time::{Duration, UNIX_EPOCH};

use regex_lite::Regex;

use super::Desk;

/// Files and folders.
impl Desk {
    #[track_caller]
    fn matches(&self, pattern: &str) -> Vec<PathBuf> {
        let root = glob::Pattern::escape(self.0.path().to_str().unwrap());
        let options =
            glob::MatchOptions { require_literal_leading_dot: true, ..glob::MatchOptions::new() };
        let found = glob::glob_with(&format!("{root}/{pattern}"), options).unwrap();
        let paths = Vec::from_iter(found.map(Result::unwrap));
        assert!(!paths.is_empty(), "nothing matches {pattern}");
        paths
    }

    #[track_caller]
    fn only_match(&self, pattern: &str) -> PathBuf {
        let mut paths = self.matches(pattern);
        assert_eq!(paths.len(), 1, "{pattern} matches {paths:?}");
        paths.remove(0)
    }

    /// Makes folders, with their parents.
    #[track_caller]
    pub fn mkdirs(&self, folders: &[&str]) -> &Self {
        for folder in folders {
            fs::create_dir_all(self.path(folder)).unwrap();
        }
        self
    }

    /// Makes empty files.
    #[track_caller]
    pub fn touch(&self, files: &[&str]) -> &Self {
        for file in files {
            File::create_new(self.path(file)).unwrap();
        }
        self
    }

    /// Removes files and whole folders.
    #[track_caller]
    pub fn remove(&self, patterns: &[&str]) -> &Self {
        for pattern in patterns {
            for path in self.matches(pattern) {
                if path.is_dir() { fs::remove_dir_all(path) } else { fs::remove_file(path) }
                    .unwrap();
            }
        }
        self
    }

    /// Removes those of the files and folders that exist.
    #[track_caller]
    pub fn discard(&self, names: &[&str]) -> &Self {
        for name in names {
            if self.path(name).exists() {
                self.remove(&[name]);
            }
        }
        self
    }

    /// Gives the one match of `pattern` another path.
    #[track_caller]
    pub fn rename(&self, pattern: &str, to: &str) -> &Self {
        assert!(!self.path(to).is_dir(), "{to} is a folder: use move_into");
        fs::rename(self.only_match(pattern), self.path(to)).unwrap();
        self
    }

    #[track_caller]
    pub fn move_into(&self, patterns: &[&str], folder: &str) -> &Self {
        for pattern in patterns {
            for path in self.matches(pattern) {
                fs::rename(&path, self.path(folder).join(path.file_name().unwrap())).unwrap();
            }
        }
        self
    }

    /// Copies the one match of `pattern`, a file or a folder, to another path.
    #[track_caller]
    pub fn copy(&self, pattern: &str, to: &str) -> &Self {
        assert!(!self.path(to).is_dir(), "{to} is a folder: use copy_into");
        copy(&self.only_match(pattern), &self.path(to));
        self
    }

    #[track_caller]
    pub fn copy_into(&self, patterns: &[&str], folder: &str) -> &Self {
        assert!(self.path(folder).is_dir(), "{folder} is no folder");
        for pattern in patterns {
            for path in self.matches(pattern) {
                copy(&path, &self.path(folder).join(path.file_name().unwrap()));
            }
        }
        self
    }

    /// Gives the files one fixed modification time, long ago.
    #[track_caller]
    pub fn backdate(&self, patterns: &[&str]) -> &Self {
        let long_ago = UNIX_EPOCH + Duration::from_secs(1_000_000_000);
        for pattern in patterns {
            for path in self.matches(pattern) {
                open(&path).set_modified(long_ago).unwrap();
            }
        }
        self
    }

    /// Does nothing on Windows, which has no modes.
    #[track_caller]
    #[cfg_attr(windows, expect(unused_variables))]
    pub fn chmod(&self, pattern: &str, mode: u32) -> &Self {
        #[cfg(unix)]
        for path in self.matches(pattern) {
            fs::set_permissions(path, std::os::unix::fs::PermissionsExt::from_mode(mode)).unwrap();
        }
        self
    }

    /// Lets every user read all that is in the folder, whatever the umask was.
    #[track_caller]
    pub fn make_readable(&self, folder: &str) -> &Self {
        if cfg!(unix) { self.sh(&format!("chmod -R a+rX {folder}")) } else { self }
    }
}

/// The bytes of a file.
impl Desk {
    #[track_caller]
    pub fn bytes(&self, file: &str) -> Vec<u8> {
        fs::read(self.path(file)).unwrap()
    }

    #[track_caller]
    pub fn write(&self, file: &str, bytes: impl AsRef<[u8]>) -> &Self {
        fs::write(self.path(file), bytes).unwrap();
        self
    }

    #[track_caller]
    pub fn append(&self, file: &str, text: &str) -> &Self {
        self.write(file, [&self.bytes(file), text.as_bytes()].concat())
    }

    /// Overwrites bytes, and keeps the length.
    #[track_caller]
    pub fn patch(&self, pattern: &str, offset: usize, new: &[u8]) -> &Self {
        self.rewrite(pattern, |mut bytes| {
            bytes[offset..offset + new.len()].copy_from_slice(new);
            bytes
        })
    }

    /// Flips a bit in the middle.
    #[track_caller]
    pub fn damage(&self, file: &str) -> &Self {
        self.rewrite(file, |mut bytes| {
            let middle = bytes.len() / 2;
            bytes[middle] ^= 1;
            bytes
        })
    }

    #[track_caller]
    pub fn truncate(&self, pattern: &str, length: u64) -> &Self {
        for path in self.matches(pattern) {
            open(&path).set_len(length).unwrap();
        }
        self
    }

    /// Cuts so many bytes off the end.
    #[track_caller]
    pub fn shorten(&self, file: &str, count: u64) -> &Self {
        self.truncate(file, self.path(file).metadata().unwrap().len() - count)
    }

    /// Replaces each line feed, in binary files too, as FTP's text mode does.
    #[track_caller]
    pub fn change_line_ends(&self, patterns: &[&str], line_end: &[u8]) -> &Self {
        for pattern in patterns {
            self.rewrite(pattern, |bytes| {
                Vec::from_iter(bytes.split(|byte| *byte == b'\n')).join(line_end)
            });
        }
        self
    }

    /// Passes each file through `change`, which must alter at least one.
    #[track_caller]
    pub fn rewrite(&self, pattern: &str, change: impl Fn(Vec<u8>) -> Vec<u8>) -> &Self {
        let mut has_changed = false;
        for path in self.matches(pattern) {
            let old = fs::read(&path).unwrap();
            let new = change(old.clone());
            has_changed |= new != old;
            fs::write(path, new).unwrap();
        }
        assert!(has_changed, "the edit left {pattern} as it was");
        self
    }
}

/// The text of a file.
impl Desk {
    #[track_caller]
    pub fn read(&self, file: &str) -> String {
        fs::read_to_string(self.path(file)).unwrap()
    }

    /// Replaces the first `old`, which must be there.
    #[track_caller]
    pub fn edit(&self, file: &str, old: &str, new: &str) -> &Self {
        let text = self.read(file);
        assert!(text.contains(old), "{file} has no {old:?}");
        self.write(file, text.replacen(old, new, 1))
    }

    /// Replaces every match of a regular expression. In `new`, `$0` stands for the match.
    #[track_caller]
    pub fn replace(&self, pattern: &str, regex: &str, new: &str) -> &Self {
        let regex = Regex::new(regex).unwrap();
        self.rewrite(pattern, |bytes| {
            regex.replace_all(str::from_utf8(&bytes).unwrap(), new).into_owned().into_bytes()
        })
    }

    /// Removes every line that has this text.
    #[track_caller]
    pub fn remove_lines(&self, file: &str, text: &str) -> &Self {
        self.replace(file, &format!(".*{}.*\n", regex_lite::escape(text)), "")
    }

    /// Removes every XML element of this name. They must have no attributes and no children.
    #[track_caller]
    pub fn remove_elements(&self, file: &str, name: &str) -> &Self {
        self.replace(file, &format!("<{name}>[^<]*</{name}>"), "")
    }
}

#[track_caller]
fn open(file: &Path) -> File {
    File::options().write(true).open(file).unwrap()
}

#[track_caller]
fn copy(from: &Path, to: &Path) {
    if from.is_dir() {
        xtask::tree::copy(from, to).unwrap();
    } else {
        fs::copy(from, to).unwrap();
    }
}
