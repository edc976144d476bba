//! The paths that people type, and that the shells of Windows hand over.

use std::ffi::OsString;
use std::path::PathBuf;

use crate::storage::{Disk, Tree};
use crate::value::{InvalidValue, Platform, forbidden_on_windows, is_device_name};

/// A path as its user meant it. On Windows `E:` is the drive's root, and a name that no file can
/// have is refused. Elsewhere it is taken as it is.
pub fn typed_path(typed: OsString) -> Result<PathBuf, InvalidValue> {
    match Platform::THIS {
        Platform::Windows => windows_path(typed).map_err(InvalidValue),
        Platform::Linux | Platform::MacOs => Ok(typed.into()),
    }
}

fn windows_path(typed: OsString) -> Result<PathBuf, String> {
    let Some(text) = typed.to_str() else { return Ok(typed.into()) };
    // In `"E:\My Film\"` the backslash escapes the quote, which then arrives in its place.
    let text = text.strip_suffix('"').unwrap_or(text);
    if text.contains('"') {
        return Err("a backslash before a closing quote has joined it to what follows; leave that backslash out".into());
    }
    let (start, names) = text.split_at(length_of_start(text));
    // To Windows `E:` is the folder that was last current there, but people mean the drive.
    if start.len() == 2 && names.is_empty() {
        return Ok(format!(r"{start}\").into());
    }
    for name in names.split(['\\', '/']).filter(|name| !matches!(*name, "." | "..")) {
        let fault = match forbidden_on_windows(name) {
            Some('*' | '?') => {
                "Windows does not expand * and ?; give the folder, or each name".into()
            }
            Some(c) => format!("no name can have {c:?} on Windows"),
            // Another system may have written such a name. We only make none.
            None if Disk.exists(text.as_ref()) => break,
            None if is_device_name(name) => format!("Windows keeps the name {name} for a device"),
            None if name.ends_with(['.', ' ']) => {
                "Windows drops a dot or a blank at the end of a name".into()
            }
            None => continue,
        };
        return Err(fault);
    }
    Ok(text.into())
}

/// The bytes of `\\?\` and of a drive letter with its colon, as far as a path has them.
fn length_of_start(path: &str) -> usize {
    let namespace =
        if let [b'\\' | b'/', b'\\' | b'/', b'?' | b'.', b'\\' | b'/', ..] = path.as_bytes() {
            4
        } else {
            0
        };
    match path.as_bytes()[namespace..] {
        [letter, b':', ..] if letter.is_ascii_alphabetic() => namespace + 2,
        _ => namespace,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_path_is_taken_as_a_user_of_windows_means_it() {
        for (typed, meant) in [
            ("E:", r"E:\"),
            (r#"e:""#, r"e:\"),
            (r#".\My Film""#, r".\My Film"),
            (r"E:Film\..", r"E:Film\.."),
            (r"\\?\E:\Größe", r"\\?\E:\Größe"),
            (r"\\.\PhysicalDrive99", r"\\.\PhysicalDrive99"),
        ] {
            assert_eq!(windows_path(typed.into()).unwrap().as_os_str(), meant);
        }
        for (typed, fault) in [
            (r#"My Film" --to E:"#, "closing quote"),
            (r"absent\con\a", "device"),
            ("absent.", "dot"),
            (r"STEMS\*.wav", "expand"),
            ("19:30.html", "':'"),
        ] {
            assert!(windows_path(typed.into()).unwrap_err().contains(fault), "{typed}");
        }
    }
}
