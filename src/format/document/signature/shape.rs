//! Reads the one shape of signature that DCPs use, and that of a KDM. A URI is compared with what
//! that shape has in its place, and is never followed.

use super::{CANONICAL, ENVELOPED, NAMESPACE};
use crate::format::certificate::{Certificate, HashKind, Name};
use crate::format::document::tree::Element;
use crate::value::{base64, limits, listed};

/// What a signature claims.
pub struct Shape {
    /// Its position among the root's children.
    pub position: usize,
    pub with_comments: bool,
    pub hash: HashKind,
    pub references: Vec<Reference>,
    pub value: Vec<u8>,
    pub certificates: Vec<Certificate>,
    /// No signature covers KeyInfo, so damage there shows only in this and in the chain.
    pub has_sound_key_info: bool,
}

pub struct Reference {
    /// The position of the root's child that it covers. `None` for the whole document.
    pub child: Option<usize>,
    pub hash: HashKind,
    pub digest: Vec<u8>,
}

impl Shape {
    /// The caller prefixes the document's name to the error.
    pub fn read(root: &Element, is_kdm: bool) -> Result<Self, String> {
        let shape = Self::read_last_child(root, is_kdm);
        shape.map_err(|fault| format!("has a signature that cannot be accepted: {fault}"))
    }

    fn read_last_child(root: &Element, is_kdm: bool) -> Result<Self, String> {
        let position = root.children.iter().take_while(|it| it.name() != "Signature").count();
        let [signature] = &root.children[position..] else {
            return Err("<Signature> is not the last element of the document".into());
        };
        if signature.namespace() != NAMESPACE {
            return Err("<Signature> is not in the namespace of XML Signature".into());
        }
        if !signature.text().is_empty() {
            return Err("<Signature> holds text".into());
        }
        let [info, value, key_info] =
            children(signature, ["SignedInfo", "SignatureValue", "KeyInfo"])?;
        let (canonical, method, references) = if is_kdm {
            let [canonical, method, first, second] = children(
                info,
                ["CanonicalizationMethod", "SignatureMethod", "Reference", "Reference"],
            )?;
            (canonical, method, references_of_kdm(root, [first, second])?)
        } else {
            let [canonical, method, reference] =
                children(info, ["CanonicalizationMethod", "SignatureMethod", "Reference"])?;
            (canonical, method, vec![reference_to_all(reference)?])
        };
        let certificates = certificates(key_info)?;
        Ok(Self {
            position,
            with_comments: match algorithm(canonical)?.strip_prefix(CANONICAL) {
                Some("") => false,
                Some("#WithComments") => true,
                _ => return Err(unknown_algorithm(canonical)),
            },
            hash: hash_named(method, HashKind::signature_method)?,
            references,
            value: bytes(value)?,
            has_sound_key_info: is_sound(key_info, &certificates),
            certificates,
        })
    }
}

fn reference_to_all(reference: &Element) -> Result<Reference, String> {
    if reference.attribute("URI") != Some("") {
        return Err("its <Reference> is not to the whole document, and is not followed".into());
    }
    let [transforms, method, value] =
        children(reference, ["Transforms", "DigestMethod", "DigestValue"])?;
    let [transform] = children(transforms, ["Transform"])?;
    if algorithm(transform)? != ENVELOPED {
        return Err(unknown_algorithm(transform));
    }
    let hash = hash_named(method, HashKind::digest_method)?;
    Ok(Reference { child: None, hash, digest: bytes(value)? })
}

/// A KDM has two parts and nothing else, so that all that is read of it is signed (430-3).
fn references_of_kdm(root: &Element, references: [&Element; 2]) -> Result<Vec<Reference>, String> {
    let parts = ["AuthenticatedPublic", "AuthenticatedPrivate", "Signature"];
    if !root.children.iter().map(Element::name).eq(parts) {
        return Err(not_just(root, &parts));
    }
    let mut read = Vec::new();
    for (position, part) in root.children[..2].iter().enumerate() {
        let is_to_it = |reference: &&Element| {
            let id = reference.attribute("URI").and_then(|uri| uri.strip_prefix('#'));
            id.is_some() && id == part.attribute("Id")
        };
        let Some(reference) = references.into_iter().find(is_to_it) else {
            return Err(format!("no <Reference> is to <{}>", part.name()));
        };
        let [method, value] = children(reference, ["DigestMethod", "DigestValue"])?;
        let hash = hash_named(method, HashKind::digest_method)?;
        read.push(Reference { child: Some(position), hash, digest: bytes(value)? });
    }
    Ok(read)
}

/// Whatever else KeyInfo offers, such as a bare key or an address to fetch one from, is ignored.
fn certificates(key_info: &Element) -> Result<Vec<Certificate>, String> {
    let is = |element: &Element, name| element.name() == name && element.namespace() == NAMESPACE;
    let mut certificates = Vec::new();
    for data in key_info.children.iter().filter(|it| is(it, "X509Data")) {
        for element in data.children.iter().filter(|it| is(it, "X509Certificate")) {
            if certificates.len() == limits::CHAIN_CERTIFICATES {
                return Err(format!("it has more than {} certificates", certificates.len()));
            }
            let certificate = Certificate::parse(bytes(element)?);
            certificates.push(certificate.map_err(|fault| format!("a certificate {fault}"))?);
        }
    }
    if certificates.is_empty() { Err("it has no certificate".into()) } else { Ok(certificates) }
}

fn is_sound(key_info: &Element, certificates: &[Certificate]) -> bool {
    let mut has_stray_text = !key_info.text().is_empty();
    key_info.walk(&mut |it| has_stray_text |= !it.children.is_empty() && !it.text().is_empty());
    !has_stray_text
        && issuer_serials(key_info).all(|named| certificates.iter().any(|it| names(named, it)))
}

/// Each X509IssuerSerial of a Signer or a KeyInfo.
pub fn issuer_serials(parent: &Element) -> impl Iterator<Item = &Element> {
    let parts = parent.children.iter().flat_map(|data| &data.children);
    parts.filter(|part| part.name() == "X509IssuerSerial")
}

pub fn names(issuer_serial: &Element, certificate: &Certificate) -> bool {
    let text_of = |name: &str| issuer_serial.child(name).map_or("", Element::text);
    let serial = text_of("X509SerialNumber");
    !serial.is_empty()
        && serial.trim_start_matches(['+', '0']) == certificate.serial.trim_start_matches('0')
        && Name::from_text(text_of("X509IssuerName")).agrees_with(&certificate.issuer)
}

/// The children of `parent`, which must be just these.
fn children<'a, const N: usize>(
    parent: &'a Element,
    names: [&str; N],
) -> Result<&'a [Element; N], String> {
    let are_right = parent.children.iter().map(Element::name).eq(names)
        && parent.children.iter().all(|child| child.namespace() == NAMESPACE);
    let children = <&[Element; N]>::try_from(&*parent.children).ok();
    children.filter(|_| are_right).ok_or_else(|| not_just(parent, &names))
}

fn not_just(parent: &Element, names: &[&str]) -> String {
    match names {
        [] => format!("<{}> holds an element", parent.name()),
        _ => {
            let names = listed(names.iter().map(|name| format!("<{name}>")));
            format!("<{}> does not hold just {names}", parent.name())
        }
    }
}

/// No algorithm of a DCP takes parameters.
fn algorithm(method: &Element) -> Result<&str, String> {
    children(method, [])?;
    Ok(method.attribute("Algorithm").unwrap_or_default())
}

fn unknown_algorithm(method: &Element) -> String {
    let named: String =
        method.attribute("Algorithm").unwrap_or_default().chars().take(80).collect();
    format!("DCPs do not use the <{}> {named:?}", method.name())
}

fn hash_named(method: &Element, uri_of: fn(HashKind) -> &'static str) -> Result<HashKind, String> {
    let uri = algorithm(method)?;
    let named = [HashKind::Sha1, HashKind::Sha256].into_iter().find(|&hash| uri_of(hash) == uri);
    named.ok_or_else(|| unknown_algorithm(method))
}

fn bytes(element: &Element) -> Result<Vec<u8>, String> {
    children(element, [])?;
    base64::decode(element.text()).ok_or_else(|| format!("<{}> is not base64", element.name()))
}
