//! The operating systems, and the names that Windows keeps for itself.

/// The system that advice and examples have to fit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Platform {
    /// Also any Unix system but macOS.
    Linux,
    /// macOS.
    MacOs,
    /// Windows.
    Windows,
}

impl Platform {
    /// The one that this program was built for.
    pub const THIS: Self = if cfg!(windows) {
        Self::Windows
    } else if cfg!(target_vendor = "apple") {
        Self::MacOs
    } else {
        Self::Linux
    };

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Linux => "Linux",
            Self::MacOs => "macOS",
            Self::Windows => "Windows",
        }
    }

    /// What repairs a file system there.
    pub(crate) fn repair_tool(self) -> &'static str {
        match self {
            Self::Linux => "fsck",
            Self::MacOs => "Disk Utility's First Aid",
            Self::Windows => "chkdsk",
        }
    }
}

/// Windows takes such a name for a device, in any folder and with any ending.
pub fn is_device_name(name: &str) -> bool {
    let stem = name.split('.').next().unwrap_or_default().trim_end().to_ascii_lowercase();
    let port = stem.strip_prefix("com").or_else(|| stem.strip_prefix("lpt"));
    let is_digit =
        |text: &str| text.parse().is_ok_and(|c| matches!(c, '1'..='9' | '¹' | '²' | '³'));
    ["con", "prn", "aux", "nul", "conin$", "conout$"].contains(&&*stem)
        || port.is_some_and(is_digit)
}

/// The first character that no name can have on Windows. A colon would name a hidden stream of
/// another file.
pub fn forbidden_on_windows(name: &str) -> Option<char> {
    name.chars().find(|&c| c < ' ' || "<>:\"|?*".contains(c))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_device_name_is_one_with_any_ending_and_in_any_case() {
        for name in ["CON", "nul.tar.gz", "Aux .mxf", "COM1", "lpt³.xml", "CONOUT$"] {
            assert!(is_device_name(name), "{name}");
        }
        for name in ["CONTACT", "com", "com10", "_con", "a.con", ""] {
            assert!(!is_device_name(name), "{name}");
        }
    }
}
