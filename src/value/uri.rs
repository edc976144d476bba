//! A URI, as a CPL names a rating agency with.

use std::fmt;
use std::str::FromStr;

use super::InvalidValue;

/// A URI, such as `http://www.fsk.de`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Uri(String);

impl FromStr for Uri {
    type Err = InvalidValue;

    fn from_str(text: &str) -> Result<Self, InvalidValue> {
        if text.contains(':') && text.chars().all(|c| c.is_ascii_graphic()) {
            Ok(Self(text.into()))
        } else {
            Err(InvalidValue("it is not a URI such as http://www.fsk.de".into()))
        }
    }
}

impl fmt::Display for Uri {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.0)
    }
}
