//! Signs a document that we write. It is the last step: nothing may be reformatted after it.

use std::fmt;
use std::sync::Arc;

use super::{CANONICAL, ENVELOPED, NAMESPACE, Signature, ValidSignature};
use crate::finding::{Finding, Rule};
use crate::format::certificate::{Certificate, Chain, HashKind, PrivateKey};
use crate::format::document::canonical::{self, Part};
use crate::format::document::tree;
use crate::format::document::writer::XmlWriter;
use crate::value::{Digest, Standard, Timestamp, base64};

/// A chain, and the key of its leaf.
#[derive(Clone)]
pub struct Signer {
    chain: Chain,
    key: Arc<PrivateKey>,
}

impl fmt::Debug for Signer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Signer({})", self.chain.leaf().subject)
    }
}

impl Signer {
    /// `None` unless the key is that of the chain's leaf.
    pub fn new(chain: &Chain, key: &Arc<PrivateKey>) -> Option<Self> {
        let matches = key.belongs_to(chain.leaf().key.as_ref()?);
        matches.then(|| Self { chain: chain.clone(), key: Arc::clone(key) })
    }

    pub fn chain(&self) -> &Chain {
        &self.chain
    }

    /// What checking a document will give once it has been signed.
    pub fn signature_to_be(&self, issue_date: Option<Timestamp>) -> Signature {
        let (chain, departures) = (self.chain.clone(), Vec::new());
        Signature::Valid(Arc::new(ValidSignature { chain, issue_date, departures }))
    }

    /// The length that [`Self::sign`] will give, which depends on no value in the document.
    fn signed_length(&self, xml: &XmlWriter, standard: Standard) -> usize {
        let blank = vec![0; self.key.signature_length()];
        self.text_with(xml, standard, Digest::default(), &blank).len()
    }

    /// Ends a document whose root is still open with a Signer and a Signature.
    fn sign(&self, xml: &XmlWriter, standard: Standard) -> Result<Vec<u8>, Finding> {
        self.signed_text(xml, standard).map(String::into_bytes).map_err(|fault| {
            Rule::IoError.says(format!("a new document could not be signed: {fault}"))
        })
    }

    fn signed_text(&self, xml: &XmlWriter, standard: Standard) -> Result<String, String> {
        let canonical = |text: &str, part: Part| {
            canonical::of(text, &[part]).and_then(|mut forms| forms.pop()).ok_or("it is not XML")
        };
        let blank = self.text_with(xml, standard, Digest::default(), &[]);
        let position = xml.children_of_root() + 1;
        let digest = Digest::of(canonical(&blank, Part::AllBut(&[position]))?.as_bytes());
        let signed_info = canonical(
            &self.text_with(xml, standard, digest, &[]),
            Part::Element { path: &[position, 0], with_comments: false },
        )?;
        let value = self.key.sign(HashKind::of_standard(standard), signed_info.as_bytes())?;
        let text = self.text_with(xml, standard, digest, &value);
        // No signature leaves unchecked.
        let root = tree::parse(&text).map_err(|fault| fault.to_string())?;
        match Signature::check(&text, &root) {
            Signature::Valid(_) => Ok(text),
            other => Err(format!("it {}", other.fault().unwrap_or("has no signature"))),
        }
    }

    fn text_with(
        &self,
        xml: &XmlWriter,
        standard: Standard,
        digest: Digest,
        value: &[u8],
    ) -> String {
        let mut xml = xml.clone();
        let leaf = self.chain.leaf();
        let prefix = Some(("xmlns:ds", NAMESPACE));
        xml.group_with("Signer", prefix, |xml| {
            xml.group("ds:X509Data", |xml| {
                write_issuer_serial(xml, leaf);
                xml.value("ds:X509SubjectName", &leaf.subject);
            });
        });
        xml.group_with("ds:Signature", prefix, |xml| {
            write_signed_info(xml, standard, digest);
            xml.value("ds:SignatureValue", base64::encode_in_lines(value));
            xml.group("ds:KeyInfo", |xml| {
                for certificate in self.chain.certificates() {
                    xml.group("ds:X509Data", |xml| {
                        write_issuer_serial(xml, certificate);
                        xml.value("ds:X509Certificate", base64::encode_in_lines(&certificate.der));
                    });
                }
            });
        });
        xml.into_text()
    }
}

/// Ends a document whose root is still open, with a signature if there is a signer.
pub fn finish(
    xml: XmlWriter,
    standard: Standard,
    signer: Option<&Signer>,
) -> Result<Vec<u8>, Finding> {
    match signer {
        Some(signer) => signer.sign(&xml, standard),
        None => Ok(xml.finish()),
    }
}

/// The length that [`finish`] will give.
pub fn finished_length(xml: XmlWriter, standard: Standard, signer: Option<&Signer>) -> u64 {
    match signer {
        Some(signer) => signer.signed_length(&xml, standard) as u64,
        None => xml.finish().len() as u64,
    }
}

fn write_signed_info(xml: &mut XmlWriter, standard: Standard, digest: Digest) {
    let method = HashKind::of_standard(standard).signature_method();
    xml.group("ds:SignedInfo", |xml| {
        xml.empty("ds:CanonicalizationMethod", ("Algorithm", CANONICAL));
        xml.empty("ds:SignatureMethod", ("Algorithm", method));
        xml.group_with("ds:Reference", Some(("URI", "")), |xml| {
            xml.group("ds:Transforms", |xml| xml.empty("ds:Transform", ("Algorithm", ENVELOPED)));
            xml.empty("ds:DigestMethod", ("Algorithm", HashKind::Sha1.digest_method()));
            xml.value("ds:DigestValue", digest);
        });
    });
}

fn write_issuer_serial(xml: &mut XmlWriter, certificate: &Certificate) {
    xml.group("ds:X509IssuerSerial", |xml| {
        xml.value("ds:X509IssuerName", &certificate.issuer);
        xml.value("ds:X509SerialNumber", &certificate.serial);
    });
}
