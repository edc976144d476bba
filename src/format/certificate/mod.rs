//! X.509 certificates and RSA keys as D-Cinema uses them (SMPTE 430-2). Only this folder knows the
//! crates for them.

mod chain;
mod issuing;
mod key;
mod name;
pub mod pem;

use rsa::BoxedUint;
use sha1::Digest as _;
use x509_cert::Version;
use x509_cert::certificate::{CertificateInner, Raw};
use x509_cert::der::asn1::AnyRef;
use x509_cert::der::oid::db::{rfc5280, rfc5912};
use x509_cert::der::{self, Decode, Reader, SliceReader};
use x509_cert::ext::pkix::{BasicConstraints, KeyUsage, KeyUsages};
use x509_cert::time::Time;

pub use chain::{Chain, Trust};
pub use issuing::{NewSigner, Organization};
pub use key::{PrivateKey, PublicKey};
pub use name::{Attribute, Name};

use crate::value::{Digest, InvalidValue, Timestamp, limits};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum HashKind {
    Sha1,
    Sha256,
}

impl HashKind {
    pub fn digest(self, bytes: &[u8]) -> Vec<u8> {
        match self {
            Self::Sha1 => sha1::Sha1::digest(bytes).to_vec(),
            Self::Sha256 => sha2::Sha256::digest(bytes).to_vec(),
        }
    }
}

impl std::fmt::Display for HashKind {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(match self {
            Self::Sha1 => "SHA-1",
            Self::Sha256 => "SHA-256",
        })
    }
}

/// What 430-2 asks about a certificate. Reading one judges nothing.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Certificate {
    pub der: Vec<u8>,
    pub is_version_3: bool,
    /// In decimal, as XML has it.
    pub serial: String,
    pub subject: Name,
    pub issuer: Name,
    pub not_before: Timestamp,
    pub not_after: Timestamp,
    /// `None` for a key that is not RSA of 1,024 to 8,192 bits.
    pub key: Option<PublicKey>,
    /// What its dnQualifier should be.
    pub key_thumbprint: Digest,
    /// `None` when its issuer signed it in another way.
    pub hash: Option<HashKind>,
    pub extensions: Extensions,
    /// The TBSCertificate as it was written, which need not be as it would be written again.
    signed_part: Vec<u8>,
    signature: Vec<u8>,
}

/// An extension that cannot be read, or is there twice, counts as absent.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Extensions {
    pub constraints: Option<Constraints>,
    pub usage: Option<Usage>,
    pub has_subject_key_id: bool,
    pub has_authority_key_id: bool,
    /// It has a keyUsage that `usage` could not take in.
    pub has_unreadable_usage: bool,
    /// One is critical that is neither basicConstraints nor keyUsage, so nothing here enforces it.
    pub has_other_critical: bool,
}

/// basicConstraints.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Constraints {
    pub is_authority: bool,
    pub path_length: Option<u8>,
    pub is_critical: bool,
}

/// keyUsage.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Usage {
    pub signs_certificates: bool,
    pub signs_revocation_lists: bool,
    /// It has digitalSignature.
    pub signs_documents: bool,
    /// It has both digitalSignature and keyEncipherment.
    pub signs_and_enciphers: bool,
    /// It has a use besides the first two.
    pub has_other_uses: bool,
}

type Tbs = x509_cert::certificate::TbsCertificateInner<Raw>;

impl Certificate {
    /// The error completes "a certificate ...".
    pub fn parse(der: Vec<u8>) -> Result<Self, InvalidValue> {
        if der.len() > limits::CERTIFICATE_BYTES {
            let limit = limits::CERTIFICATE_BYTES;
            return Err(InvalidValue(format!("has more than {limit} bytes")));
        }
        Self::read(der).map_err(|error| InvalidValue(format!("cannot be read: {error}")))
    }

    fn read(der: Vec<u8>) -> der::Result<Self> {
        let parsed = CertificateInner::<Raw>::from_der(&der)?;
        let signed_part = SliceReader::new(AnyRef::from_der(&der)?.value())?.tlv_bytes()?.to_vec();
        let fields = parsed.tbs_certificate();
        let key = fields.subject_public_key_info();
        let key_bytes = key.subject_public_key.raw_bytes();
        let algorithm = parsed.signature_algorithm();
        Ok(Self {
            is_version_3: fields.version() == Version::V3,
            serial: decimal(fields.serial_number().as_bytes()),
            subject: Name::of(fields.subject()),
            issuer: Name::of(fields.issuer()),
            not_before: timestamp(fields.validity().not_before)?,
            not_after: timestamp(fields.validity().not_after)?,
            key: PublicKey::parse(key_bytes)
                .filter(|_| key.algorithm.oid == rfc5912::RSA_ENCRYPTION),
            key_thumbprint: Digest::of(key_bytes),
            hash: match algorithm.oid {
                _ if algorithm != fields.signature() => None,
                rfc5912::SHA_1_WITH_RSA_ENCRYPTION => Some(HashKind::Sha1),
                rfc5912::SHA_256_WITH_RSA_ENCRYPTION => Some(HashKind::Sha256),
                _ => None,
            },
            extensions: Extensions::of(fields),
            signed_part,
            signature: parsed.signature().as_bytes().unwrap_or_default().to_vec(),
            der,
        })
    }

    /// How a KDM, and tools such as DCP-o-matic, name a certificate.
    pub fn thumbprint(&self) -> Digest {
        Digest::of(&self.signed_part)
    }

    /// Whether `issuer` is named in it, and has made its signature.
    pub fn is_issued_by(&self, issuer: &Self) -> bool {
        let (Some(key), Some(hash)) = (&issuer.key, self.hash) else { return false };
        self.issuer == issuer.subject && key.has_signed(hash, &self.signed_part, &self.signature)
    }

    /// Why nothing that rests on it can be trusted, at this position in a chain whose leaf is at 0
    /// (RFC 5280 §6.1.4). The caller prefixes the certificate's name.
    fn flaw(&self, position: usize) -> Option<&'static str> {
        let Extensions { constraints, usage, has_unreadable_usage, has_other_critical, .. } =
            self.extensions;
        let allows_the_chain = |length: u8| usize::from(length) + 1 >= position;
        let may_issue = constraints
            .is_some_and(|it| it.is_authority && it.path_length.is_none_or(allows_the_chain))
            && usage.is_none_or(|usage| usage.signs_certificates);
        if has_other_critical {
            Some("has a critical extension that we do not enforce")
        } else if has_unreadable_usage {
            Some("has a keyUsage that cannot be read")
        } else if position == 0 && usage.is_some_and(|usage| !usage.signs_documents) {
            Some("has a keyUsage that does not allow signing")
        } else if position > 0 && !may_issue {
            Some("may not issue the certificates below it")
        } else {
            None
        }
    }
}

impl Extensions {
    fn of(fields: &Tbs) -> Self {
        let all = fields.extensions().map_or(&[][..], Vec::as_slice);
        let has = |id| all.iter().any(|extension| extension.extn_id == id);
        let enforced = [rfc5280::ID_CE_BASIC_CONSTRAINTS, rfc5280::ID_CE_KEY_USAGE];
        let constraints = fields.get_extension::<BasicConstraints>().ok().flatten();
        let usage = fields.get_extension::<KeyUsage>().ok().flatten();
        Self {
            constraints: constraints.map(|(is_critical, it)| Constraints {
                is_authority: it.ca,
                path_length: it.path_len_constraint,
                is_critical,
            }),
            usage: usage.map(|(_, it)| Usage {
                signs_certificates: it.key_cert_sign(),
                signs_revocation_lists: it.crl_sign(),
                signs_documents: it.digital_signature(),
                signs_and_enciphers: it.digital_signature() && it.key_encipherment(),
                has_other_uses: !(it.0 - KeyUsages::KeyCertSign - KeyUsages::CRLSign).is_empty(),
            }),
            has_subject_key_id: has(rfc5280::ID_CE_SUBJECT_KEY_IDENTIFIER),
            has_authority_key_id: has(rfc5280::ID_CE_AUTHORITY_KEY_IDENTIFIER),
            has_unreadable_usage: usage.is_none() && has(rfc5280::ID_CE_KEY_USAGE),
            has_other_critical: all.iter().any(|it| it.critical && !enforced.contains(&it.extn_id)),
        }
    }
}

fn timestamp(time: Time) -> der::Result<Timestamp> {
    let seconds = i64::try_from(time.to_unix_duration().as_secs()).ok();
    Ok(seconds.and_then(Timestamp::from_unix_seconds).ok_or(der::ErrorKind::DateTime)?)
}

/// An integer in two's complement.
fn decimal(bytes: &[u8]) -> String {
    let digits = |bytes: &[u8]| BoxedUint::from_be_slice_vartime(bytes);
    if bytes.first().is_none_or(|first| *first < 0x80) {
        return digits(bytes).to_string_radix_vartime(10);
    }
    let inverted: Vec<u8> = bytes.iter().map(|byte| !byte).collect();
    format!("-{}", digits(&inverted).wrapping_add(BoxedUint::one()).to_string_radix_vartime(10))
}

#[cfg(test)]
mod tests {
    #[test]
    fn serial_numbers_in_decimal() {
        for (bytes, text) in [
            (&[0][..], "0"),
            (&[0, 0x8a, 0x8b], "35467"),
            (&[0xff], "-1"),
            (&[0x80, 0], "-32768"),
            (&[1, 0, 0, 0, 0, 0, 0, 0, 0], "18446744073709551616"),
        ] {
            assert_eq!(super::decimal(bytes), text);
        }
    }
}
