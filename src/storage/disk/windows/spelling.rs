//! The two spellings of a path: the usual one, for people, and the verbatim one, for the system.
//!
//! In a usual path Windows takes `CON.mxf` for a device, drops a final dot or blank, and stops at
//! 260 characters. A drive that another system wrote may have any of these.

use std::ffi::OsString;
use std::io;
use std::path::{Component, Path, PathBuf, Prefix};

use crate::value::forbidden_on_windows;

/// The usual spelling from the root, without `.` and `..`, and with every name as it is.
pub fn absolute(path: &Path) -> io::Result<PathBuf> {
    let is_start = |part: &Component| matches!(part, Component::Prefix(_) | Component::RootDir);
    let start: PathBuf = path.components().take_while(is_start).collect();
    // Only the system knows the current folder, of which each drive has its own.
    let start = match start.as_os_str().is_empty() {
        true => std::env::current_dir()?,
        false => std::path::absolute(start)?,
    };
    let mut names = Vec::new();
    for part in start.components().chain(path.components()) {
        match part {
            Component::Normal(name) => names.push(name),
            Component::ParentDir => drop(names.pop()),
            _ => {}
        }
    }
    let mut text = match start.components().next() {
        Some(Component::Prefix(prefix)) => match prefix.kind() {
            Prefix::Disk(letter) | Prefix::VerbatimDisk(letter) => {
                format!("{}:", char::from(letter)).into()
            }
            Prefix::UNC(server, share) | Prefix::VerbatimUNC(server, share) => {
                OsString::from_iter([r"\\".as_ref(), server, r"\".as_ref(), share])
            }
            Prefix::Verbatim(_) | Prefix::DeviceNS(_) => prefix.as_os_str().to_owned(),
        },
        _ => OsString::new(),
    };
    // `PathBuf::push` would take a name such as `a:b` for a new drive.
    text.push(r"\");
    text.push(names.join(r"\".as_ref()));
    Ok(text.into())
}

/// The verbatim spelling. A name that Windows cannot have is refused as one that is not there.
pub fn native(path: &Path) -> io::Result<PathBuf> {
    if path.as_os_str().is_empty() {
        return Err(io::ErrorKind::NotFound.into());
    }
    let absolute = absolute(path)?;
    let mut parts = absolute.components();
    let start = match parts.next() {
        Some(Component::Prefix(prefix)) => match prefix.kind() {
            Prefix::Disk(letter) => format!(r"\\?\{}:", char::from(letter)).into(),
            Prefix::UNC(server, share) => {
                OsString::from_iter([r"\\?\UNC\".as_ref(), server, r"\".as_ref(), share])
            }
            _ => prefix.as_os_str().to_owned(),
        },
        _ => OsString::new(),
    };
    let names = Vec::from_iter(parts.skip(1).map(Component::as_os_str));
    if let Some(c) = names.iter().find_map(|name| forbidden_on_windows(&name.to_string_lossy())) {
        let fault = format!("no name can have {c:?} on Windows");
        return Err(io::Error::new(io::ErrorKind::NotFound, fault));
    }
    Ok(OsString::from_iter([&*start, r"\".as_ref(), &names.join(r"\".as_ref())]).into())
}

/// For the calls that take only Unicode.
pub fn native_text(path: &Path) -> io::Result<String> {
    native(path)?.into_os_string().into_string().map_err(|_| io::ErrorKind::InvalidFilename.into())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_kind_of_path_has_both_spellings() {
        for (given, usual, verbatim) in [
            (r"e:\", r"E:\", r"\\?\E:\"),
            (r"E:/a/./b/../CON", r"E:\a\CON", r"\\?\E:\a\CON"),
            (r"E:\..\end.", r"E:\end.", r"\\?\E:\end."),
            (r"\\?\E:\Größe", r"E:\Größe", r"\\?\E:\Größe"),
            (r"\\nas\dcp", r"\\nas\dcp\", r"\\?\UNC\nas\dcp\"),
            (r"//nas/dcp/a/../..", r"\\nas\dcp\", r"\\?\UNC\nas\dcp\"),
            (r"\\?\UNC\nas\dcp\nul.xml", r"\\nas\dcp\nul.xml", r"\\?\UNC\nas\dcp\nul.xml"),
            (r"\\?\Volume{1}\a", r"\\?\Volume{1}\a", r"\\?\Volume{1}\a"),
        ] {
            assert_eq!(absolute(given.as_ref()).unwrap().as_os_str(), usual);
            assert_eq!(native_text(given.as_ref()).unwrap(), verbatim);
        }
    }

    #[test]
    fn no_name_becomes_a_stream_or_a_pattern() {
        for given in [r"E:\a:b", r"E:\film\font.ttf:x", r"E:\*", r"E:\what?\a"] {
            assert_eq!(native(given.as_ref()).unwrap_err().kind(), io::ErrorKind::NotFound);
        }
    }
}
