//! The names in a certificate, and their text in XML (RFC 2253).

use std::fmt::{self, Write};

use x509_cert::der::oid::ObjectIdentifier;
use x509_cert::der::oid::db::{rfc2256, rfc4519};
use x509_cert::der::{Any, Decode, Tag, Tagged};

use crate::value::hex;

/// The attributes that 430-2 asks of a name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Attribute {
    Organization,
    Unit,
    CommonName,
    Qualifier,
}

impl Attribute {
    /// In the order in which a certificate has them.
    pub const ALL: [Self; 4] = [Self::Organization, Self::Unit, Self::CommonName, Self::Qualifier];

    pub fn key(self) -> &'static str {
        match self {
            Self::Organization => "O",
            Self::Unit => "OU",
            Self::CommonName => "CN",
            Self::Qualifier => "dnQualifier",
        }
    }

    pub(super) fn id(self) -> ObjectIdentifier {
        match self {
            Self::Organization => rfc4519::O,
            Self::Unit => rfc4519::OU,
            Self::CommonName => rfc4519::CN,
            Self::Qualifier => rfc4519::DN_QUALIFIER,
        }
    }

    /// Java writes numbers for a key that RFC 2253 has no word for, and some systems DNQ.
    fn is_written(self, key: &str) -> bool {
        let key = key.to_ascii_uppercase();
        key.eq_ignore_ascii_case(self.key())
            || key.trim_start_matches("OID.") == self.id().to_string()
            || (self == Self::Qualifier && key == "DNQ")
    }
}

/// A subject or an issuer.
#[derive(Clone, Debug)]
pub struct Name {
    /// Keys and values, in the certificate's order.
    parts: Vec<(String, String)>,
    /// Every value is a PrintableString.
    pub is_printable: bool,
}

/// The type of a value does not count, as in OpenSSL.
impl PartialEq for Name {
    fn eq(&self, other: &Self) -> bool {
        self.parts == other.parts
    }
}

impl Eq for Name {}

impl Name {
    pub(super) fn of(name: &x509_cert::name::Name) -> Self {
        Self {
            parts: name.iter().map(|part| (key_of(part.oid), text_of(&part.value))).collect(),
            is_printable: name.iter().all(|part| part.value.tag() == Tag::PrintableString),
        }
    }

    /// Reads a name as any vendor writes it, with or without a backslash before a thumbprint's `+`.
    pub fn from_text(text: &str) -> Self {
        let mut parts = Vec::new();
        for part in split_at_commas(text).into_iter().rev() {
            let Some((key, value)) = part.split_once('=') else { continue };
            let key = key.trim();
            let known = Attribute::ALL.into_iter().find(|it| it.is_written(key));
            parts.push((known.map_or(key, |it| it.key()).to_owned(), unescaped(value.trim())));
        }
        Self { parts, is_printable: false }
    }

    pub fn values(&self, attribute: Attribute) -> Vec<&str> {
        let own = self.parts.iter().filter(|(key, _)| key == attribute.key());
        own.map(|(_, value)| value.as_str()).collect()
    }

    /// Empty when it has none.
    pub fn value(&self, attribute: Attribute) -> &str {
        self.values(attribute).first().copied().unwrap_or_default()
    }

    /// Compares the attributes of 430-2, in any order.
    pub fn agrees_with(&self, other: &Self) -> bool {
        Attribute::ALL.into_iter().all(|attribute| {
            let [own, other] = [self, other].map(|name| {
                let mut values: Vec<&str> =
                    name.values(attribute).into_iter().map(str::trim).collect();
                values.sort_unstable();
                values
            });
            own == other
        })
    }

    /// The words before the first dot of its common name, such as CS for a content signer.
    pub fn roles(&self) -> Vec<&str> {
        let common = self.value(Attribute::CommonName);
        common.split('.').next().unwrap_or_default().split_whitespace().collect()
    }

    /// Its common name and organization, for a person to read.
    pub fn short(&self) -> String {
        match (self.value(Attribute::CommonName), self.value(Attribute::Organization)) {
            ("", _) => self.to_string(),
            (common, "") => common.into(),
            (common, organization) => format!("{common} ({organization})"),
        }
    }
}

impl fmt::Display for Name {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (position, (key, value)) in self.parts.iter().rev().enumerate() {
            write!(f, "{}{key}=", if position > 0 { "," } else { "" })?;
            for (at, c) in value.char_indices() {
                let is_at_an_end = at == 0 || at + 1 == value.len();
                if c.is_ascii_control() {
                    write!(f, "\\{:02X}", u32::from(c))?;
                    continue;
                }
                if ",+\"\\<>;".contains(c) || (c == '#' && at == 0) || (c == ' ' && is_at_an_end) {
                    f.write_char('\\')?;
                }
                f.write_char(c)?;
            }
        }
        Ok(())
    }
}

fn key_of(id: ObjectIdentifier) -> String {
    if let Some(known) = Attribute::ALL.into_iter().find(|attribute| attribute.id() == id) {
        return known.key().into();
    }
    match id {
        rfc4519::C => "C".into(),
        rfc2256::STATE_OR_PROVINCE_NAME => "ST".into(),
        rfc4519::L => "L".into(),
        rfc4519::STREET => "STREET".into(),
        rfc4519::DC => "DC".into(),
        rfc4519::UID => "UID".into(),
        _ => id.to_string(),
    }
}

fn text_of(value: &Any) -> String {
    let charset =
        if value.tag() == Tag::BmpString { encoding_rs::UTF_16BE } else { encoding_rs::UTF_8 };
    charset.decode_without_bom_handling(value.value()).0.into_owned()
}

fn split_at_commas(text: &str) -> Vec<&str> {
    let mut is_escaped = false;
    let mut is_quoted = false;
    let ends_a_part = |c: char| {
        let was_escaped = std::mem::replace(&mut is_escaped, false);
        if !was_escaped {
            is_escaped = c == '\\';
            is_quoted ^= c == '"';
        }
        c == ',' && !was_escaped && !is_quoted
    };
    text.split(ends_a_part).collect()
}

fn unescaped(value: &str) -> String {
    let der = value.strip_prefix('#').and_then(|digits| hex::decode(digits.as_bytes()));
    if let Some(value) = der.and_then(|der| Any::from_der(&der).ok()) {
        return text_of(&value);
    }
    let mut bytes = Vec::new();
    let mut rest = value.as_bytes();
    loop {
        rest = match rest {
            [b'\\', high, low, after @ ..] if let Some(byte) = hex::byte([*high, *low]) => {
                bytes.push(byte);
                after
            }
            // The last is what trimming leaves of an escaped space.
            [] | [b'\\'] => return String::from_utf8_lossy(&bytes).into_owned(),
            [b'"', after @ ..] => after,
            [b'\\', byte, after @ ..] | [byte, after @ ..] => {
                bytes.push(*byte);
                after
            }
        };
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const WRITTEN: &str = r"dnQualifier=a\+b=,CN=CS SM.x,OU=Post,O=Haus\, Inc.";

    #[test]
    fn a_name_is_the_same_in_each_vendors_spelling() {
        let name = Name::from_text(WRITTEN);
        assert_eq!(name.to_string(), WRITTEN);
        assert_eq!((name.roles(), &*name.short()), (vec!["CS", "SM"], "CS SM.x (Haus, Inc.)"));
        for other in [
            r#"O="Haus, Inc.", OU=Post, CN=CS SM.x, DNQ=a+b="#,
            r"2.5.4.46=#1304612b623d,cn=CS SM.x,OU=Post,O=Haus\2C Inc.",
            r"OID.2.5.4.46=a\2Bb=,CN=CS SM.x,OU=Post,O=Haus\, Inc.,C=DE",
        ] {
            assert!(name.agrees_with(&Name::from_text(other)), "{other}");
        }
        for other in [&WRITTEN.replace("Post", "Past"), &WRITTEN.replace("OU=Post,", ""), "\\"] {
            assert!(!name.agrees_with(&Name::from_text(other)), "{other}");
        }
    }
}
