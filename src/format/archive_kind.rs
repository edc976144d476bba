//! Which kind of archive a file is, by its name or by its first bytes.

/// Enough for the mark of a tar file, which is at byte 257.
pub const HEAD_BYTES: u64 = 512;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ArchiveKind {
    Zip,
    /// It is named as one of several files that are a ZIP file only together.
    SplitZip,
    /// With what to call it, such as "a RAR archive".
    Other(&'static str),
}

const SEVEN_ZIP: ArchiveKind = ArchiveKind::Other("a 7z archive");
const RAR: ArchiveKind = ArchiveKind::Other("a RAR archive");
const TAR: ArchiveKind = ArchiveKind::Other("a tar archive");
const PACKED_TAR: ArchiveKind = ArchiveKind::Other("a compressed tar archive");

impl ArchiveKind {
    pub fn of_name(name: &str) -> Option<Self> {
        let name = name.to_ascii_lowercase();
        let (stem, ending) = name.rsplit_once('.')?;
        let inner_ending = stem.rsplit_once('.').map_or("", |(_, ending)| ending);
        let is_number = |text: &str| text.len() > 1 && text.bytes().all(|it| it.is_ascii_digit());
        match (inner_ending, ending) {
            // Browsers add to the name of a download that has not finished.
            (_, "zip" | "zipx") | ("zip", "crdownload" | "part" | "partial") => Some(Self::Zip),
            ("zip", number) if is_number(number) => Some(Self::SplitZip),
            _ if ending.strip_prefix('z').is_some_and(is_number) => Some(Self::SplitZip),
            (_, "7z") => Some(SEVEN_ZIP),
            ("7z", number) if is_number(number) => Some(SEVEN_ZIP),
            (_, "rar") => Some(RAR),
            (_, "tar") => Some(TAR),
            (_, "tgz" | "txz" | "tbz2") | ("tar", "gz" | "xz" | "bz2" | "zst") => Some(PACKED_TAR),
            _ => None,
        }
    }

    pub fn of_head(head: &[u8]) -> Option<Self> {
        match head {
            [b'P', b'K', 3, 4, ..] | [b'P', b'K', 5, 6, ..] => Some(Self::Zip),
            // It was to be split, but may have fitted one part. Only its end tells.
            [b'P', b'K', 7, 8, ..] | [b'P', b'K', b'0', b'0', ..] => Some(Self::Zip),
            [b'7', b'z', 0xbc, 0xaf, 0x27, 0x1c, ..] => Some(SEVEN_ZIP),
            [b'R', b'a', b'r', b'!', 0x1a, 7, ..] => Some(RAR),
            [0x1f, 0x8b, 8, ..] => Some(Self::Other("a gzip archive")),
            [0xfd, b'7', b'z', b'X', b'Z', 0, ..] => Some(Self::Other("an xz archive")),
            [b'B', b'Z', b'h', b'1'..=b'9', ..] => Some(Self::Other("a bzip2 archive")),
            [0x28, 0xb5, 0x2f, 0xfd, ..] => Some(Self::Other("a Zstandard archive")),
            _ if matches!(head.get(257..263), Some(b"ustar\0" | b"ustar ")) => Some(TAR),
            _ => None,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_of_archives_and_of_other_files() {
        for (name, kind) in [
            ("Film.ZIP", Some(ArchiveKind::Zip)),
            ("Film.zip.crdownload", Some(ArchiveKind::Zip)),
            ("Film.z01", Some(ArchiveKind::SplitZip)),
            ("Film.zip.002", Some(ArchiveKind::SplitZip)),
            ("Film.7z.001", Some(SEVEN_ZIP)),
            ("Film.tar.gz", Some(PACKED_TAR)),
            ("video.mxf.001", None),
            ("notes.docx", None),
            ("zip", None),
        ] {
            assert_eq!(ArchiveKind::of_name(name), kind, "{name}");
        }
    }
}
