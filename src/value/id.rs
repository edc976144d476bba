use std::fmt;
use std::str::FromStr;

use uuid::Uuid;

use super::{Digest, InvalidValue, stored_as_text};

/// The UUID of an asset, a packing list or an asset map. It prints as `urn:uuid:...`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct AssetId(Uuid);

impl AssetId {
    pub(crate) const NIL: Self = Self(Uuid::nil());

    pub(crate) fn random() -> Self {
        Self(Uuid::new_v4())
    }

    pub(crate) fn from_bytes(bytes: [u8; 16]) -> Self {
        Self(Uuid::from_bytes(bytes))
    }

    pub(crate) fn to_bytes(self) -> [u8; 16] {
        self.0.into_bytes()
    }

    /// The same id for the same `purpose`, every time.
    pub(crate) fn derive(self, purpose: &str) -> Self {
        Self(Uuid::new_v5(&self.0, purpose.as_bytes()))
    }

    /// Mixes `other` in, keeping version and variant. Doing it twice gives the first id back.
    pub(crate) fn masked_by(self, other: Self) -> Self {
        const VERSION_AND_VARIANT: u128 = 0xf000_c000 << 48;
        let mask = other.derive("mask").0.as_u128() & !VERSION_AND_VARIANT;
        Self(Uuid::from_u128(self.0.as_u128() ^ mask))
    }

    /// Whether it has the variant of RFC 4122, and one of its five versions.
    pub(crate) fn is_of_rfc_4122(self) -> bool {
        self.0.get_variant() == uuid::Variant::RFC4122
            && (1..=5).contains(&self.0.get_version_num())
    }

    /// The id without `urn:uuid:`.
    pub(crate) fn bare(self) -> String {
        self.0.to_string()
    }

    /// The first eight digits, to tell names apart.
    pub(crate) fn short(self) -> String {
        format!("{:08x}", self.0.as_fields().0)
    }

    /// The first hyphenated UUID in `text`.
    pub(crate) fn find_in(text: &str) -> Option<Self> {
        text.as_bytes().windows(36).find_map(|window| Uuid::try_parse_ascii(window).ok()).map(Self)
    }

    /// The same bytes always get the same id.
    pub(crate) fn of_content(bytes: &[u8]) -> Self {
        Self::NIL.derive(&Digest::of(bytes).hex())
    }
}

impl FromStr for AssetId {
    type Err = InvalidValue;

    fn from_str(text: &str) -> Result<Self, InvalidValue> {
        Uuid::try_parse(&text.trim().to_ascii_lowercase())
            .map(Self)
            .map_err(|_| InvalidValue(format!("{text:?} is not a UUID")))
    }
}

impl fmt::Display for AssetId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.urn().fmt(f)
    }
}

stored_as_text!(AssetId);

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn masking_is_its_own_inverse_and_keeps_the_version() {
        let set = AssetId::random();
        let other = AssetId::random();
        let masked = set.masked_by(other);
        assert_ne!(masked, set);
        assert_eq!(masked.masked_by(other), set);
        assert_eq!(
            (masked.0.get_version_num(), masked.0.get_variant()),
            (4, uuid::Variant::RFC4122)
        );
    }
}
