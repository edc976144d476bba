//! `[COUNTx]SIZE[:FILESYSTEM]`.

use std::fmt;
use std::str::FromStr;

use super::{Drive, FileSystem};
use crate::finding::{Finding, Rule, words};
use crate::format::drive::cinema::MBR_LIMIT;
use crate::value::{ByteSize, InvalidValue, limits, listed, stored_as_text};

/// Drives of one size, parsed from `[COUNTx]SIZE[:FILESYSTEM]`, such as `2x500GB:isdcf`.
///
/// Without a count there are as many as needed. A bare size bounds the sum of the files'
/// lengths; with a file system it is the drive as sold, freshly formatted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct VolumeSpec {
    count: Option<u32>,
    size: u64,
    system: Option<FileSystem>,
}

impl VolumeSpec {
    /// One drive of this size, as `--erase` formats it.
    pub(crate) fn of_cinema_drive(size: u64) -> Self {
        Self { count: Some(1), size, system: Some(FileSystem::Cinema) }
    }

    /// The same drives for images. `None` if it names another file system.
    pub(crate) fn as_cinema(self) -> Option<Self> {
        let system = Some(FileSystem::Cinema);
        (self.system.is_none() || self.system == system).then_some(Self { system, ..self })
    }

    pub(crate) fn size(self) -> u64 {
        self.size
    }

    pub(crate) fn drive(self) -> Drive {
        let drive =
            self.system.map_or_else(|| Drive::bare(self.size), |system| system.drive(self.size));
        Drive { count: self.count.unwrap_or(limits::VOLUMES) as usize, ..drive }
    }

    pub(crate) fn warning(self) -> Option<Finding> {
        let consequence = match self.system.filter(|_| self.size > MBR_LIMIT)? {
            FileSystem::Isdcf => {
                "isdcf needs an MBR partition, which ends at 2 TiB; the plan assumes the whole drive"
            }
            FileSystem::Cinema | FileSystem::Fat32 | FileSystem::Udf => {
                "this file system can use only 2 TiB of it"
            }
            _ => return None,
        };
        let message =
            words!("a {size} drive is over 2 TiB: {consequence}", size = ByteSize(self.size));
        Some(Rule::DriveUnexpected.says(message))
    }
}

impl FromStr for VolumeSpec {
    type Err = InvalidValue;

    fn from_str(text: &str) -> Result<Self, InvalidValue> {
        let (drives, system) = match text.split_once(':') {
            Some((drives, system)) => (drives, Some(system)),
            None => (text, None),
        };
        let (count, size) = match drives.split_once(['x', 'X', '×']) {
            Some((count, size)) => (Some(count), size),
            None => (None, drives),
        };
        let count = count.map(|count| {
            let number =
                count.trim().parse().ok().filter(|number| (1..=limits::VOLUMES).contains(number));
            number.ok_or_else(|| {
                InvalidValue(format!("the count {count:?} is not from 1 to {}", limits::VOLUMES))
            })
        });
        let system = system.map(|name| {
            let known = FileSystem::ALL
                .into_iter()
                .find(|known| known.to_string().eq_ignore_ascii_case(name.trim()));
            known.ok_or_else(|| {
                InvalidValue(format!(
                    "the file system {name:?} is not one of {}",
                    listed(FileSystem::ALL)
                ))
            })
        });
        let ByteSize(size) = size.trim().parse()?;
        Ok(Self { count: count.transpose()?, size, system: system.transpose()? })
    }
}

impl fmt::Display for VolumeSpec {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(count) = self.count {
            write!(f, "{count}x")?;
        }
        write!(f, "{}", self.size)?;
        self.system.map_or(Ok(()), |system| write!(f, ":{system}"))
    }
}

stored_as_text!(VolumeSpec);
