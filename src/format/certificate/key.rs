//! RSA keys, and the PKCS #1 v1.5 signatures that they make. Equal bytes get equal signatures.

use rsa::BoxedUint;
use rsa::pkcs1::{DecodeRsaPrivateKey, DecodeRsaPublicKey};
use rsa::pkcs8::DecodePrivateKey;
use rsa::traits::PublicKeyParts;
use sha1::Sha1;
use sha2::Sha256;

use super::HashKind;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct PublicKey(rsa::PublicKey);

impl PublicKey {
    pub(super) fn parse(der: &[u8]) -> Option<Self> {
        rsa::PublicKey::from_pkcs1_der(der).ok().map(Self)
    }

    pub fn has_signed(&self, hash: HashKind, message: &[u8], signature: &[u8]) -> bool {
        match hash {
            HashKind::Sha1 => self.0.pkcs1v15_verify::<Sha1>(message, signature).is_ok(),
            HashKind::Sha256 => self.0.pkcs1v15_verify::<Sha256>(message, signature).is_ok(),
        }
    }

    /// Whether it has the 2,048 bits and the exponent 65,537 of 430-2.
    pub fn is_standard(&self) -> bool {
        self.0.n().bit_width_vartime() == 2048 && *self.0.e() == BoxedUint::from(65_537_u32)
    }
}

/// It can be neither printed nor serialised, so it cannot reach a report or a journal.
pub struct PrivateKey(rsa::PrivateKey);

impl PrivateKey {
    /// Reads PKCS #8 or PKCS #1, whatever the PEM label says.
    pub(super) fn parse(der: &[u8]) -> Option<Self> {
        let key = rsa::PrivateKey::from_pkcs8_der(der).ok();
        key.or_else(|| rsa::PrivateKey::from_pkcs1_der(der).ok()).map(Self)
    }

    pub fn belongs_to(&self, key: &PublicKey) -> bool {
        *self.0.as_public_key() == key.0
    }

    /// The length of each of its signatures.
    pub fn signature_length(&self) -> usize {
        self.0.size()
    }

    /// It fails only if the system gives no random numbers, which hide the key's timing.
    pub fn sign(&self, hash: HashKind, message: &[u8]) -> Result<Vec<u8>, String> {
        let signed = match hash {
            HashKind::Sha1 => self.0.pkcs1v15_sign::<Sha1>(message),
            HashKind::Sha256 => self.0.pkcs1v15_sign::<Sha256>(message),
        };
        signed.map_err(|error| error.to_string())
    }
}
