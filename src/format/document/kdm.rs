//! The public part of a Key Delivery Message (SMPTE 430-1). Its keys are not read.

use std::collections::BTreeSet;

use super::Signature;
use super::tree::Element;
use crate::format::certificate::Name;
use crate::value::{AssetId, Digest, Standard, Timestamp};

/// What is `None` here is absent from the KDM, or cannot be read.
#[derive(Clone, Debug)]
pub struct Kdm {
    pub standard: Standard,
    pub id: Option<AssetId>,
    /// The id of the CPL that it opens.
    pub composition: Option<AssetId>,
    pub title: String,
    /// The subject of the certificate that its keys are encrypted for.
    pub recipient: Option<Name>,
    pub not_before: Option<Timestamp>,
    pub not_after: Option<Timestamp>,
    pub key_ids: BTreeSet<AssetId>,
    /// How many encrypted keys its private part has.
    pub keys: usize,
    /// The thumbprint of a certificate that must have signed the CPL.
    pub authenticator: Option<Digest>,
    pub signature: Signature,
}

impl Kdm {
    pub(super) fn read(root: &Element, signature: Signature) -> Self {
        let mut public = Vec::new();
        if let Some(part) = root.child("AuthenticatedPublic") {
            // Extensions that a server may ignore can hold anything.
            for child in part.children.iter().filter(|it| it.name() != "NonCriticalExtensions") {
                public.push(child);
                child.walk(&mut |element| public.push(element));
            }
        }
        let first = |name: &str| public.iter().copied().find(|element| element.name() == name);
        let text = |name: &str| first(name).map_or("", Element::text);
        let key_ids = public.iter().filter(|element| element.name() == "KeyId");
        let private = root.child("AuthenticatedPrivate").map_or(&[][..], |part| &part.children);

        Self {
            // An Interop KDM may have SMPTE's envelope.
            standard: match Standard::of_namespace(text("MessageType")) {
                Standard::Interop => Standard::Interop,
                Standard::Smpte => Standard::of_namespace(root.namespace()),
            },
            id: text("MessageId").parse().ok(),
            composition: text("CompositionPlaylistId").parse().ok(),
            title: text("ContentTitleText").into(),
            recipient: first("Recipient")
                .and_then(|recipient| recipient.child("X509SubjectName"))
                .map(|subject| Name::from_text(subject.text())),
            not_before: text("ContentKeysNotValidBefore").parse().ok(),
            not_after: text("ContentKeysNotValidAfter").parse().ok(),
            key_ids: key_ids.filter_map(|element| element.text().parse().ok()).collect(),
            keys: private.iter().filter(|element| element.name() == "EncryptedKey").count(),
            authenticator: text("ContentAuthenticator").parse().ok(),
            signature,
        }
    }
}
