use std::fmt;
use std::str::FromStr;

use super::{InvalidValue, limits};

/// A number of bytes. It prints in decimal units, as drives are sold.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct ByteSize(pub u64);

impl ByteSize {
    /// For messages in which the last byte matters.
    pub(crate) fn exact(self) -> String {
        if self.0 < 1000 { self.to_string() } else { format!("{self} ({} bytes)", self.0) }
    }
}

/// A sum that stops at the largest number, as sizes from a document may be anything.
pub fn total(sizes: impl IntoIterator<Item = u64>) -> u64 {
    sizes.into_iter().fold(0, u64::saturating_add)
}

impl FromStr for ByteSize {
    type Err = InvalidValue;

    fn from_str(text: &str) -> Result<Self, InvalidValue> {
        match parse_size::parse_size(text) {
            Ok(bytes @ 1..=limits::BYTES) => Ok(Self(bytes)),
            Ok(_) => Err(InvalidValue(format!("the size {text:?} is not between 1 byte and 1 PB"))),
            Err(_) => {
                Err(InvalidValue(format!("{text:?} is not a size such as 500GB, 1.5TB or 64GiB")))
            }
        }
    }
}

impl fmt::Display for ByteSize {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut text = format!("{} {}", self.0, if self.0 == 1 { "byte" } else { "bytes" });
        let mut amount = self.0 as f64;
        for unit in ["kB", "MB", "GB", "TB", "PB"] {
            if amount < 999.995 {
                break;
            }
            amount /= 1000.0;
            let digits = format!("{amount:.2}");
            text = format!("{} {unit}", digits.trim_end_matches('0').trim_end_matches('.'));
        }
        f.pad(&text)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_read_as_drives_are_sold() {
        for (text, bytes) in [
            ("500GB", 500_000_000_000),
            ("500 gb", 500_000_000_000),
            ("500G", 500_000_000_000),
            ("1.5TB", 1_500_000_000_000),
            ("2GiB", 2 << 30),
            ("123", 123),
        ] {
            assert_eq!(text.parse(), Ok(ByteSize(bytes)), "{text}");
        }
        for text in ["", "0", "-1GB", "1,5TB", "GB", "5XB", "99999999999999999999999"] {
            assert!(text.parse::<ByteSize>().is_err(), "{text}");
        }
    }

    #[test]
    fn sizes_print_short() {
        let shown =
            [999, 1000, 999_999, 500_000_000_000, 1_234_567].map(|n| ByteSize(n).to_string());
        assert_eq!(shown, ["999 bytes", "1 kB", "1 MB", "500 GB", "1.23 MB"]);
    }
}
