//! Another house's certificates, signatures and KDMs, with any fault that a test asks for. Nothing
//! here uses the library: the DER is built by hand, and the XML is written in canonical form.

use std::sync::OnceLock;

use base64::Engine as _;
use rsa::pkcs1::{EncodeRsaPrivateKey, EncodeRsaPublicKey};
use sha1::{Digest, Sha1};
use sha2::Sha256;

use crate::support::*;

pub const DS: &str = "http://www.w3.org/2000/09/xmldsig#";
pub const C14N: &str = "http://www.w3.org/TR/2001/REC-xml-c14n-20010315";
pub const RSA_SHA1: &str = "http://www.w3.org/2000/09/xmldsig#rsa-sha1";
pub const RSA_SHA256: &str = "http://www.w3.org/2001/04/xmldsig-more#rsa-sha256";
pub const SHA1: &str = "http://www.w3.org/2000/09/xmldsig#sha1";
pub const SHA256: &str = "http://www.w3.org/2001/04/xmlenc#sha256";

/// Four keys of 2,048 bits, and a longer one.
pub fn key(number: usize) -> &'static rsa::PrivateKey {
    static KEYS: [OnceLock<rsa::PrivateKey>; 5] = [const { OnceLock::new() }; 5];
    let bits = if number == 4 { 2056 } else { 2048 };
    KEYS[number].get_or_init(|| rsa::PrivateKey::new(&mut getrandom::SysRng, bits).unwrap())
}

pub fn base64(bytes: &[u8]) -> String {
    base64::engine::general_purpose::STANDARD.encode(bytes)
}

fn pem(label: &str, der: &[u8]) -> String {
    let lines: String = der.chunks(48).map(|line| base64(line) + "\n").collect();
    format!("-----BEGIN {label}-----\n{lines}-----END {label}-----\n")
}

/// In PKCS #1, as DCP-o-matic exports it.
pub fn key_pem(number: usize) -> String {
    pem("RSA PRIVATE KEY", key(number).to_pkcs1_der().unwrap().as_bytes())
}

fn der(tag: u8, parts: &[&[u8]]) -> Vec<u8> {
    let content = parts.concat();
    let length = match u16::try_from(content.len()).unwrap().to_be_bytes() {
        [0, low @ ..0x80] => vec![low],
        [0, low] => vec![0x81, low],
        [high, low] => vec![0x82, high, low],
    };
    [&[tag], &length[..], &content].concat()
}

fn sequence(parts: &[&[u8]]) -> Vec<u8> {
    der(0x30, parts)
}

/// One of PKCS #1's algorithms, by the last number of its id.
fn algorithm(number: u8) -> Vec<u8> {
    sequence(&[&der(6, &[b"\x2a\x86\x48\x86\xf7\x0d\x01\x01", &[number]]), b"\x05\x00"])
}

/// One of X.509's extensions, by the last number of its id.
pub fn extension(number: u8, is_critical: bool, value: &[u8]) -> Vec<u8> {
    let critical: &[u8] = if is_critical { b"\x01\x01\xff" } else { b"" };
    sequence(&[&der(6, &[&[0x55, 0x1d, number]]), critical, &der(4, &[value])])
}

pub const CONSTRAINTS: u8 = 19;
pub const USAGE: u8 = 15;

#[derive(Clone)]
pub struct Certificate {
    pub organization: &'static str,
    pub common_name: &'static str,
    /// By default the key's thumbprint.
    pub qualifier: Option<&'static str>,
    pub string_tag: u8,
    pub key: usize,
    pub serial: Vec<u8>,
    /// As YYMMDD.
    pub validity: [&'static str; 2],
    pub uses_sha1: bool,
    /// basicConstraints, keyUsage, and the two key identifiers.
    pub extensions: Vec<Vec<u8>>,
}

impl Certificate {
    fn new(common_name: &'static str, key: usize) -> Self {
        let (constraints, usage): (&[u8], &[u8]) = match common_name.starts_with('.') {
            true => (b"\x30\x06\x01\x01\xff\x02\x01\x03", b"\x03\x02\x02\x04"),
            false => (b"\x30\x00", b"\x03\x02\x05\xa0"),
        };
        Self {
            organization: "example.org",
            common_name,
            qualifier: None,
            string_tag: 0x13,
            key,
            serial: vec![key as u8 + 1],
            validity: ["200101", "491231"],
            uses_sha1: false,
            extensions: vec![
                extension(CONSTRAINTS, true, constraints),
                extension(USAGE, false, usage),
                extension(14, false, b"\x04\x01\x01"),
                extension(35, false, b"\x30\x03\x80\x01\x01"),
            ],
        }
    }

    fn public_key(&self) -> Vec<u8> {
        key(self.key).as_public_key().to_pkcs1_der().unwrap().into_vec()
    }

    fn qualifier(&self) -> String {
        self.qualifier.map_or_else(|| base64(&Sha1::digest(self.public_key())), String::from)
    }

    fn name(&self) -> Vec<u8> {
        let qualifier = self.qualifier();
        let parts =
            [(10, self.organization), (11, "post"), (3, self.common_name), (46, &qualifier)];
        let parts = parts.map(|(id, value)| {
            let value = der(self.string_tag, &[value.as_bytes()]);
            der(0x31, &[&sequence(&[&der(6, &[&[0x55, 4, id]]), &value])])
        });
        sequence(&[&parts.concat()])
    }

    fn signed_part(&self, issuer: &Self) -> Vec<u8> {
        let validity = self.validity.map(|day| der(0x17, &[day.as_bytes(), b"000000Z"]));
        sequence(&[
            b"\xa0\x03\x02\x01\x02",
            &der(2, &[&self.serial]),
            &self.algorithm(),
            &issuer.name(),
            &sequence(&[&validity.concat()]),
            &self.name(),
            &sequence(&[&algorithm(1), &der(3, &[&[0], &self.public_key()])]),
            &der(0xa3, &[&sequence(&[&self.extensions.concat()])]),
        ])
    }

    fn algorithm(&self) -> Vec<u8> {
        algorithm(if self.uses_sha1 { 5 } else { 11 })
    }

    fn issued_by(&self, issuer: &Self) -> Vec<u8> {
        let signed = self.signed_part(issuer);
        let signature = sign(issuer.key, self.uses_sha1, &signed);
        sequence(&[&signed, &self.algorithm(), &der(3, &[&[0], &signature])])
    }
}

fn sign(number: usize, uses_sha1: bool, message: &[u8]) -> Vec<u8> {
    match uses_sha1 {
        true => key(number).pkcs1v15_sign::<Sha1>(message).unwrap(),
        false => key(number).pkcs1v15_sign::<Sha256>(message).unwrap(),
    }
}

/// A chain, with its leaf first.
#[derive(Clone)]
pub struct House(pub Vec<Certificate>);

impl House {
    pub fn new() -> Self {
        let names = [("CS.leaf", 0), (".middle", 1), (".root", 2)];
        Self(names.map(|(name, key)| Certificate::new(name, key)).into())
    }

    pub fn with(change: impl FnOnce(&mut Vec<Certificate>)) -> Self {
        let mut house = Self::new();
        change(&mut house.0);
        house
    }

    pub fn valid(validity: [&'static str; 2]) -> Self {
        Self::with(|chain| chain[0].validity = validity)
    }

    /// Its certificates have the same names, under another root's key.
    pub fn impostor() -> Self {
        Self::with(|chain| chain[2].key = 3)
    }

    pub fn der(&self, position: usize) -> Vec<u8> {
        self.0[position].issued_by(self.0.get(position + 1).unwrap_or(&self.0[position]))
    }

    pub fn pem(&self, positions: &[usize]) -> String {
        positions.iter().map(|&position| pem("CERTIFICATE", &self.der(position))).collect()
    }

    pub fn thumbprint(&self) -> String {
        base64(&Sha1::digest(self.0[0].signed_part(&self.0[1])))
    }

    /// Writes a signer's folder, with the root first as DCP-o-matic has it.
    pub fn export<'a>(&self, desk: &'a Desk, folder: &str) -> &'a Desk {
        desk.mkdirs(&[folder])
            .write(&format!("{folder}/certificate_chain.pem"), self.pem(&[2, 1, 0]))
            .write(&format!("{folder}/private_key.pem"), key_pem(self.0[0].key))
            .chmod(&format!("{folder}/private_key.pem"), 0o600)
    }

    pub fn certificate_element(&self, position: usize) -> String {
        let text = base64(&self.der(position));
        format!("<X509Data><X509Certificate>{text}</X509Certificate></X509Data>")
    }

    fn signature(&self, canonicalization: &str, method: &str, references: &str) -> String {
        let info = format!(
            "<SignedInfo xmlns=\"{DS}\"><CanonicalizationMethod Algorithm=\"{canonicalization}\">\
            </CanonicalizationMethod><SignatureMethod Algorithm=\"{method}\"></SignatureMethod>\
            {references}</SignedInfo>"
        );
        let value = base64(&sign(self.0[0].key, method == RSA_SHA1, info.as_bytes()));
        let certificates: String =
            (0..self.0.len()).map(|at| self.certificate_element(at)).collect();
        format!(
            "<Signature xmlns=\"{DS}\">{info}<SignatureValue>{value}</SignatureValue>\
            <KeyInfo>{certificates}</KeyInfo></Signature>"
        )
    }

    /// Signs a PKL or CPL of the sample generator.
    pub fn signed(&self, document: &str, style: &Style) -> String {
        let (body, end) = document.trim_end().rsplit_once('\n').unwrap();
        let body = format!("{body}\n{}", style.signer.clone().unwrap_or_else(|| self.signer()));
        let root = body.split_once('\n').unwrap().1;
        let canonical = root.replace("<RatingList/>", "<RatingList></RatingList>") + end;
        let transforms = format!(
            "<Transforms><Transform Algorithm=\"{DS}enveloped-signature\"></Transform></Transforms>"
        );
        let reference = reference("", &transforms, style.digest, &canonical);
        let own_method = if document.contains("digicine") { RSA_SHA1 } else { RSA_SHA256 };
        let method = style.method.unwrap_or(own_method);
        format!("{body}{}{end}\n", self.signature(&style.canonicalization, method, &reference))
    }

    fn signer(&self) -> String {
        let issuer = self.0.get(1).unwrap_or(&self.0[0]);
        let Certificate { organization, common_name, .. } = issuer;
        let serial = self.0[0].serial.iter().fold(0, |all, &byte| all << 8 | u128::from(byte));
        format!(
            "<Signer><X509Data xmlns=\"{DS}\"><X509IssuerSerial><X509IssuerName>\
            O={organization}, OU=post, CN={common_name}, dnQualifier={}</X509IssuerName>\
            <X509SerialNumber>{serial}</X509SerialNumber></X509IssuerSerial></X509Data></Signer>",
            issuer.qualifier()
        )
    }

    /// Writes the sample to `dcp` anew, with its CPL and PKL signed.
    pub fn delivers<'a>(&self, desk: &'a Desk, sample: &Sample) -> &'a Desk {
        let mut package = desk.discard(&["dcp"]).sample("dcp", sample);
        desk.write("dcp/cpl.xml", self.signed(&desk.read("dcp/cpl.xml"), &Style::usual()));
        package.relist("cpl.xml").unwrap();
        rewrite_list(desk, |list| self.signed(list, &Style::usual()))
    }
}

/// Changes the PKL in `dcp`, and its Length in the map.
pub fn rewrite_list(desk: &Desk, change: impl FnOnce(&str) -> String) -> &Desk {
    let map = if desk.path(MAP).exists() { MAP } else { "dcp/ASSETMAP" };
    let old = desk.read("dcp/pkl.xml");
    let new = change(&old);
    assert_ne!(new, old);
    let [before, after] = [&old, &new].map(|text| format!("<Length>{}<", text.len()));
    desk.write("dcp/pkl.xml", new).edit(map, &before, &after)
}

fn reference(uri: &str, transforms: &str, method: &str, canonical: &str) -> String {
    let digest = match method {
        SHA1 => base64(&Sha1::digest(canonical)),
        _ => base64(&Sha256::digest(canonical)),
    };
    format!(
        "<Reference URI=\"{uri}\">{transforms}<DigestMethod Algorithm=\"{method}\"></DigestMethod>\
        <DigestValue>{digest}</DigestValue></Reference>"
    )
}

/// How a document is signed.
pub struct Style {
    pub canonicalization: String,
    /// By default that of the document's standard.
    pub method: Option<&'static str>,
    pub digest: &'static str,
    /// By default one that names the leaf.
    pub signer: Option<String>,
}

impl Style {
    pub fn usual() -> Self {
        Self { canonicalization: C14N.into(), method: None, digest: SHA1, signer: None }
    }
}

/// A KDM for the encrypted sample.
#[derive(Clone)]
pub struct Kdm {
    pub composition: String,
    /// Of its recipient.
    pub roles: &'static str,
    pub screen: u32,
    pub window: [&'static str; 2],
    pub key_ids: Vec<String>,
    pub keys: usize,
    pub authenticator: Option<String>,
}

impl Kdm {
    pub fn new() -> Self {
        let files = ["reel1_picture", "reel1_sound", "reel2_picture", "reel2_sound"];
        Self {
            composition: id("cpl.xml"),
            roles: "SM",
            screen: 1,
            window: ["2024-06-01T10:00:00+02:00", "2049-06-08T23:30:00-05:00"],
            key_ids: files.map(|file| id(&format!("key of {file}.mxf"))).into(),
            keys: 4,
            authenticator: None,
        }
    }

    pub fn closed() -> Self {
        Self { window: ["2024-06-01T10:00:00+02:00", "2024-06-08T23:30:00+02:00"], ..Self::new() }
    }

    pub fn text(&self) -> String {
        const ETM: &str = "xmlns=\"http://www.smpte-ra.org/schemas/430-3/2006/ETM\"";
        let Self { composition, roles, screen, window: [start, end], .. } = self;
        let typed = |id| {
            format!("<TypedKeyId><KeyType>MDIK</KeyType><KeyId>urn:uuid:{id}</KeyId></TypedKeyId>")
        };
        let key_ids: String = self.key_ids.iter().map(typed).collect();
        let authenticator = self
            .authenticator
            .as_ref()
            .map(|it| format!("<ContentAuthenticator>{it}</ContentAuthenticator>"));
        let public = format!(
            "<AuthenticatedPublic {ETM} Id=\"public\"><MessageId>urn:uuid:{}</MessageId>\
            <IssueDate>2024-05-01T00:00:00Z</IssueDate><RequiredExtensions>\
            <KDMRequiredExtensions xmlns=\"http://www.smpte-ra.org/schemas/430-1/2006/KDM\"><Recipient>\
            <X509SubjectName>dnQualifier=a\\+b=,CN={roles}.screen{screen},OU=x,O=cinema</X509SubjectName>\
            </Recipient><CompositionPlaylistId>urn:uuid:{composition}</CompositionPlaylistId>\
            <ContentTitleText>Sample</ContentTitleText>{}\
            <ContentKeysNotValidBefore>{start}</ContentKeysNotValidBefore>\
            <ContentKeysNotValidAfter>{end}</ContentKeysNotValidAfter><KeyIdList>{key_ids}</KeyIdList>\
            </KDMRequiredExtensions></RequiredExtensions></AuthenticatedPublic>",
            id("kdm"),
            authenticator.unwrap_or_default(),
        );
        let keys =
            "<EncryptedKey xmlns=\"http://www.w3.org/2001/04/xmlenc#\">secret</EncryptedKey>";
        let private = format!(
            "<AuthenticatedPrivate {ETM} Id=\"private\">{}</AuthenticatedPrivate>",
            keys.repeat(self.keys)
        );
        let references = reference("#public", "", SHA256, &public)
            + &reference("#private", "", SHA256, &private);
        let signature =
            House::new().signature(&format!("{C14N}#WithComments"), RSA_SHA256, &references);
        format!(
            "<DCinemaSecurityMessage {ETM}>\n{public}\n{private}\n{signature}\n</DCinemaSecurityMessage>\n"
        )
    }
}
