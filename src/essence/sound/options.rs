//! What the user may say of a mix's channels.

use std::fmt;
use std::str::FromStr;

use crate::format::channels::{Channel, MOST_CHANNELS};
use crate::value::InvalidValue;

const SKIP: &str = "skip";

/// An even number of sound channels that a DCP can have.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ChannelCount(usize);

impl ChannelCount {
    /// The number.
    pub fn get(self) -> usize {
        self.0
    }
}

impl FromStr for ChannelCount {
    type Err = InvalidValue;

    fn from_str(text: &str) -> Result<Self, InvalidValue> {
        let count =
            text.parse().ok().filter(|count| (2..=MOST_CHANNELS).contains(count) && count % 2 == 0);
        let fault = || format!("a DCP has an even number of channels, from 2 to {MOST_CHANNELS}");
        count.map(Self).ok_or_else(|| InvalidValue(fault()))
    }
}

/// A name for each channel of a file, such as `L,C,R,Ls,Rs,LFE`. One that is `-` keeps its position,
/// and one that is `skip` is left out.
#[derive(Clone, Debug)]
pub struct ChannelOrder(pub(super) Vec<Route>);

/// What becomes of one channel of an input.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Route {
    To(Channel),
    /// It has the same position in the track file, and no name.
    InPlace,
    Skipped,
}

impl Route {
    pub fn channel(self) -> Option<Channel> {
        if let Self::To(channel) = self { Some(channel) } else { None }
    }
}

impl FromStr for ChannelOrder {
    type Err = InvalidValue;

    fn from_str(text: &str) -> Result<Self, InvalidValue> {
        let mut routes = Vec::new();
        for symbol in text.split(',') {
            routes.push(match symbol.trim().to_ascii_lowercase().as_str() {
                "-" => Route::InPlace,
                SKIP => Route::Skipped,
                _ => Route::To(symbol.parse().map_err(|InvalidValue(fault)| {
                    InvalidValue(format!("{fault}; `{SKIP}` leaves a channel out"))
                })?),
            });
        }
        Ok(Self(routes))
    }
}

impl fmt::Display for ChannelOrder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let symbols = self.0.iter().map(|route| match route {
            Route::To(channel) => channel.symbol(),
            Route::InPlace => "-",
            Route::Skipped => SKIP,
        });
        f.write_str(&Vec::from_iter(symbols).join(","))
    }
}
