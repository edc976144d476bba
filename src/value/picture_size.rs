use std::fmt;
use std::str::FromStr;

use serde::Serialize;

use super::InvalidValue;

/// A width and a height in pixels.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
pub struct PictureSize {
    pub(crate) width: u32,
    pub(crate) height: u32,
}

impl PictureSize {
    pub(crate) const FLAT: Self = Self { width: 1998, height: 1080 };
    pub(crate) const SCOPE: Self = Self { width: 2048, height: 858 };
    /// All that a 2K projector shows.
    pub(crate) const FULL: Self = Self { width: 2048, height: 1080 };

    pub(crate) fn is_4k(self) -> bool {
        !self.fits_in(Self::FULL)
    }

    pub(crate) fn aspect_ratio(self) -> f64 {
        f64::from(self.width) / f64::from(self.height)
    }

    /// The same shape in 4K.
    pub(crate) fn doubled(self) -> Self {
        Self { width: 2 * self.width, height: 2 * self.height }
    }

    /// Whether it is this 2K size, in 2K or in 4K.
    pub(crate) fn has_shape(self, shape: Self) -> bool {
        self == shape || self == shape.doubled()
    }

    pub(crate) fn fits_in(self, other: Self) -> bool {
        self.width <= other.width && self.height <= other.height
    }
}

impl FromStr for PictureSize {
    type Err = InvalidValue;

    /// 429-16 wants an active area to be even.
    fn from_str(text: &str) -> Result<Self, InvalidValue> {
        let even = |digits: &str| digits.trim().parse().ok().filter(|it| it % 2 == 0 && *it > 0);
        let sides = text.split_once(['x', 'X', '×']);
        let size = sides.and_then(|(a, b)| Some(Self { width: even(a)?, height: even(b)? }));
        size.ok_or_else(|| {
            InvalidValue(format!("{text:?} is not two even numbers such as 1920x1080"))
        })
    }
}

impl fmt::Display for PictureSize {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}x{}", self.width, self.height)
    }
}
