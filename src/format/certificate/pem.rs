//! PEM files as tools and editors leave them: any encoding and line length, with text between the
//! blocks. No message quotes a file, as it may hold a key.

use super::{Certificate, PrivateKey};
use crate::format::document::decode_text;
use crate::value::{InvalidValue, base64, limits};

/// What one file holds.
#[derive(Default)]
pub struct PemFile {
    pub certificates: Vec<Certificate>,
    pub keys: Vec<PrivateKey>,
    /// Why a key in it cannot be used. The caller prefixes the file's name.
    pub key_fault: Option<&'static str>,
}

/// Also takes a lone certificate in DER. The caller prefixes the file's name to the error.
pub fn parse(bytes: Vec<u8>) -> Result<PemFile, InvalidValue> {
    let mut file = PemFile::default();
    if let Ok(only) = Certificate::parse(bytes.clone()) {
        file.certificates.push(only);
        return Ok(file);
    }
    for block in decode_text(bytes).split("-----BEGIN ").skip(1) {
        let (label, rest) = block.split_once("-----").unwrap_or((block, ""));
        let der = rest.split_once("-----END ").and_then(|(body, _)| base64::decode(body));
        if label.ends_with("PRIVATE KEY") {
            file.add_key(der, block.contains("ENCRYPTED"));
        } else if ["CERTIFICATE", "X509 CERTIFICATE"].contains(&label) {
            file.add_certificate(der)?;
        }
    }
    Ok(file)
}

impl PemFile {
    fn add_key(&mut self, der: Option<Vec<u8>>, may_have_passphrase: bool) {
        match der.and_then(|der| PrivateKey::parse(&der)) {
            Some(key) => self.keys.push(key),
            None if may_have_passphrase => {
                self.key_fault =
                    Some("has a key with a passphrase; `openssl pkey` writes a copy without one");
            }
            None => self.key_fault = Some("has a key that is damaged, or is not an RSA key"),
        }
    }

    fn add_certificate(&mut self, der: Option<Vec<u8>>) -> Result<(), InvalidValue> {
        let limit = limits::PEM_CERTIFICATES;
        if self.certificates.len() == limit {
            return Err(InvalidValue(format!("has more than {limit} certificates")));
        }
        let der = der.ok_or_else(|| InvalidValue("is cut off or garbled".into()));
        let certificate = der.and_then(Certificate::parse);
        self.certificates.push(
            certificate.map_err(|fault| InvalidValue(format!("has a certificate that {fault}")))?,
        );
        Ok(())
    }
}

pub(super) fn block(label: &str, der: &[u8]) -> String {
    format!("-----BEGIN {label}-----\n{}\n-----END {label}-----\n", base64::encode_in_lines(der))
}
