//! Makes a root, an intermediate and a content signer's leaf that meet 430-2.

use std::error::Error;
use std::str::FromStr;
use std::time::Duration;

use rsa::pkcs1v15::{Signature, SigningKey};
use rsa::pkcs8::EncodePrivateKey;
use sha1::{Digest as _, Sha1};
use sha2::Sha256;
use x509_cert::attr::AttributeTypeAndValue;
use x509_cert::builder::profile::BuilderProfile;
use x509_cert::builder::{self, Builder, CertificateBuilder};
use x509_cert::der::asn1::{OctetString, PrintableStringRef};
use x509_cert::der::{self, Any, DateTime, Encode};
use x509_cert::ext::pkix::{
    AuthorityKeyIdentifier, BasicConstraints, KeyUsage, KeyUsages, SubjectKeyIdentifier,
};
use x509_cert::ext::{Extension, ToExtension};
use x509_cert::name::{Name, RdnSequence};
use x509_cert::spki::SubjectPublicKeyInfoRef;
use x509_cert::time::{Time, Validity};
use x509_cert::{SubjectPublicKeyInfo, TbsCertificate};

use super::{Attribute, pem};
use crate::value::{Digest, InvalidValue, Timestamp};

const DAY: i64 = 24 * 60 * 60;
/// X.520's bound on an organization and on a common name.
const NAME_LENGTH: usize = 64;
const KEY_BITS: usize = 2048;

/// A name that a certificate of 430-2 can hold.
#[derive(Clone, Debug)]
pub struct Organization(String);

impl FromStr for Organization {
    type Err = InvalidValue;

    fn from_str(text: &str) -> Result<Self, InvalidValue> {
        let text = text.trim();
        if PrintableStringRef::new(text).is_err() {
            let allowed = "letters without accents, digits, spaces and ' ( ) + , - . / : = ?";
            return Err(InvalidValue(format!("a cinema's certificate allows only {allowed}")));
        }
        if !(1..=NAME_LENGTH).contains(&text.len()) {
            return Err(InvalidValue(format!("it must have 1 to {NAME_LENGTH} characters")));
        }
        Ok(Self(text.into()))
    }
}

/// The text of a signer's two files. The keys of its root and intermediate are not kept.
pub struct NewSigner {
    /// The leaf first.
    pub chain: String,
    pub key: String,
}

#[derive(Clone, Copy)]
enum Rank {
    Root,
    Intermediate,
    Leaf,
}

impl NewSigner {
    pub fn make(organization: &Organization, now: &Timestamp) -> Result<Self, Box<dyn Error>> {
        let (start, end) = validity(now.unix_seconds());
        let validity = Validity::new(time(start)?, time(end)?);
        let mut made = Self { chain: String::new(), key: String::new() };
        let mut issuer: Option<(Name, rsa::PrivateKey)> = None;
        for rank in [Rank::Root, Rank::Intermediate, Rank::Leaf] {
            let key = rsa::PrivateKey::new(&mut getrandom::SysRng, KEY_BITS)?;
            let public = SubjectPublicKeyInfo::from_key(key.as_public_key())?;
            let thumbprint = Digest::of(public.subject_public_key.raw_bytes());
            let subject = name(organization, rank, thumbprint)?;
            let (issuer_name, issuer_key) = issuer.unwrap_or((subject.clone(), key.clone()));
            let fields = Fields { rank, subject: subject.clone(), issuer: issuer_name };
            // Old Dolby servers take no serial number of more than 32 bits.
            let serial = (getrandom::u32()? >> 1).max(1);
            let certificate = CertificateBuilder::new(fields, serial.into(), validity, public)?
                .build::<_, Signature>(&SigningKey::<Sha256>::new(issuer_key))?;
            made.chain.insert_str(0, &pem::block("CERTIFICATE", &certificate.to_der()?));
            if let Rank::Leaf = rank {
                made.key = pem::block("PRIVATE KEY", key.to_pkcs8_der()?.as_bytes());
            }
            issuer = Some((subject, key));
        }
        Ok(made)
    }
}

/// It starts two days early, as ClairMeta drops an IssueDate's zone. It ends within 3,650 days and,
/// while that leaves a year, before 32-bit clocks run out in 2038: servers have failed on both.
fn validity(now: i64) -> (i64, i64) {
    let (longest, last_safe) = (now + 3_645 * DAY, i64::from(i32::MAX) - DAY);
    let end = if last_safe - now >= 365 * DAY { longest.min(last_safe) } else { longest };
    (now - 2 * DAY, end)
}

fn time(unix_seconds: i64) -> Result<Time, Box<dyn Error>> {
    Ok(DateTime::from_unix_duration(Duration::from_secs(unix_seconds.try_into()?))?.into())
}

fn name(Organization(organization): &Organization, rank: Rank, key: Digest) -> der::Result<Name> {
    let lead = match rank {
        Rank::Root => ".ROOT",
        Rank::Intermediate => ".INTERMEDIATE",
        Rank::Leaf => "CS.SIGNER",
    };
    let common: String = format!("{lead}.{organization}").chars().take(NAME_LENGTH).collect();
    let values = [organization, organization, common.trim_end(), &key.to_string()];
    let mut sequence = RdnSequence::default();
    // `Name::from_str` would make UTF8Strings.
    for (attribute, value) in Attribute::ALL.into_iter().zip(values) {
        let value = Any::encode_from(&PrintableStringRef::new(value)?)?;
        sequence.push(vec![AttributeTypeAndValue { oid: attribute.id(), value }].try_into()?);
    }
    Ok(Name::hazmat_from_rdn_sequence(sequence))
}

/// What the builder asks of us.
struct Fields {
    rank: Rank,
    subject: Name,
    issuer: Name,
}

impl BuilderProfile for Fields {
    fn get_issuer(&self, _: &Name) -> Name {
        self.issuer.clone()
    }

    fn get_subject(&self) -> Name {
        self.subject.clone()
    }

    fn build_extensions(
        &self,
        key: SubjectPublicKeyInfoRef<'_>,
        issuer_key: SubjectPublicKeyInfoRef<'_>,
        _: &TbsCertificate,
    ) -> builder::Result<Vec<Extension>> {
        let id_of = |key: SubjectPublicKeyInfoRef| {
            OctetString::new(Sha1::digest(key.subject_public_key.raw_bytes()).to_vec())
        };
        let (path_len_constraint, usage) = match self.rank {
            Rank::Root => (Some(1), KeyUsages::KeyCertSign.into()),
            Rank::Intermediate => (Some(0), KeyUsages::KeyCertSign.into()),
            Rank::Leaf => (None, KeyUsages::DigitalSignature | KeyUsages::KeyEncipherment),
        };
        let constraints =
            BasicConstraints { ca: path_len_constraint.is_some(), path_len_constraint };
        let authority = AuthorityKeyIdentifier {
            key_identifier: Some(id_of(issuer_key)?),
            ..AuthorityKeyIdentifier::default()
        };
        let subject = &self.subject;
        Ok(vec![
            (true, &constraints).to_extension(subject, &[])?,
            (false, &KeyUsage(usage)).to_extension(subject, &[])?,
            (false, &SubjectKeyIdentifier(id_of(key)?)).to_extension(subject, &[])?,
            (false, &authority).to_extension(subject, &[])?,
        ])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_chain_ends_before_2038_while_that_leaves_it_a_year() {
        let end = |now: &str| {
            let (_, end) = validity(now.parse::<Timestamp>().unwrap().unix_seconds());
            Timestamp::from_unix_seconds(end).unwrap().to_string()[..10].to_owned()
        };
        assert_eq!(end("2026-01-01"), "2035-12-25");
        assert_eq!(end("2030-01-01"), "2038-01-18");
        assert_eq!(end("2037-06-01"), "2047-05-25");
    }
}
