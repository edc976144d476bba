//! Holds a signer's chain against SMPTE 430-2 and the calendar. No message names a document, so
//! that a chain's fault is said once however much it has signed.

use crate::finding::{Finding, Rule};
use crate::format::certificate::{Attribute, Certificate, Chain, HashKind};
use crate::value::{Standard, Timestamp, listed};

/// What a chain has signed, which decides some of the rules.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Purpose {
    /// A PKL or a CPL.
    Content(Standard),
    Kdm,
}

/// A certificate in its place.
struct Link<'a> {
    own: &'a Certificate,
    /// `None` at the top of the chain.
    issuer: Option<&'a Certificate>,
    /// The leaf's is 0.
    position: usize,
    is_root: bool,
}

pub fn departures(chain: &Chain, purpose: Purpose) -> Vec<Finding> {
    let certificates = chain.certificates();
    let mut faults: Vec<(&str, Vec<String>)> = Vec::new();
    for (position, own) in certificates.iter().enumerate() {
        let issuer = certificates.get(position + 1);
        let link = Link { own, issuer, position, is_root: issuer.is_none() && chain.is_complete() };
        for fault in link.faults(chain, purpose) {
            match faults.iter_mut().find(|(known, _)| *known == fault) {
                Some((_, places)) => places.push(link.place()),
                None => faults.push((fault, vec![link.place()])),
            }
        }
    }
    let finding = |(fault, places): (&str, Vec<String>)| {
        Rule::CertificateDeparture.says(format!("{}: {fault}, in {}", named(chain), listed(places)))
    };
    faults.into_iter().map(finding).collect()
}

/// DCI judges a chain at the IssueDate, and not at the time of the screening.
pub fn dates(chain: &Chain, issue_date: Option<&Timestamp>) -> Vec<Finding> {
    let (name, start, end) = (named(chain), chain.not_before(), chain.not_after());
    let fault = match issue_date {
        Some(date) if date.is_before(start) => format!("is valid only from {}", start.in_utc()),
        Some(date) if end.is_before(date) => format!("was valid only until {}", end.in_utc()),
        _ if end.is_before(&Timestamp::now()) => {
            let message =
                format!("{name} expired on {}, which some older servers mind", end.in_utc());
            return Rule::CertificateExpired.says(message).into();
        }
        _ => return Vec::new(),
    };
    let message = format!("{name} {fault}, and so not at the IssueDate of what it signed");
    Rule::CertificateDate.says(message).into()
}

/// What 430-2 allows, and some servers have failed on.
pub fn oddities(chain: &Chain) -> Vec<Finding> {
    let certificates = chain.certificates();
    let mut faults = Vec::new();
    if certificates.iter().any(|it| it.not_after.unix_seconds() > i32::MAX.into()) {
        faults.push("is valid beyond January 2038, where 32-bit clocks end");
    }
    if chain.is_complete() && certificates.len() < 3 {
        faults.push("has no intermediate certificate");
    }
    let finding = |fault| Rule::CertificateUnusual.says(format!("{} {fault}", named(chain)));
    faults.into_iter().map(finding).collect()
}

/// Many chains have one name, as every copy of DCP-o-matic makes its own.
fn named(chain: &Chain) -> String {
    let leaf = chain.leaf();
    format!("the chain of {} with the thumbprint {}", leaf.subject.short(), leaf.thumbprint())
}

impl Link<'_> {
    fn place(&self) -> String {
        match self.position {
            0 => "the leaf".into(),
            _ if self.is_root => "the root".into(),
            position => format!("intermediate {position}"),
        }
    }

    fn faults(&self, chain: &Chain, purpose: Purpose) -> Vec<&'static str> {
        let mut rules = self.general_rules(chain, purpose);
        rules.extend(match self.position {
            0 => self.rules_of_a_leaf(purpose),
            _ => self.rules_of_an_authority(),
        });
        rules.into_iter().filter(|(holds, _)| !holds).map(|(_, fault)| fault).collect()
    }

    /// Whether each rule holds, and what to say if not.
    #[rustfmt::skip]
    fn general_rules(&self, chain: &Chain, purpose: Purpose) -> Vec<(bool, &'static str)> {
        let Self { own, issuer, .. } = *self;
        let (subject, extensions) = (&own.subject, &own.extensions);
        let may_be_sha1 = purpose != Purpose::Content(Standard::Smpte);
        let has_allowed_hash = own.hash == Some(HashKind::Sha256) || (own.hash.is_some() && may_be_sha1);
        let has_one_of_each = Attribute::ALL.iter().all(|&it| subject.values(it).len() == 1);
        let qualifiers = subject.values(Attribute::Qualifier);
        let [organization, issuers] = [subject, &own.issuer].map(|it| it.value(Attribute::Organization));
        let is_within = |issuer: &Certificate| {
            !own.not_before.is_before(&issuer.not_before) && !issuer.not_after.is_before(&own.not_after)
        };
        vec![
            (issuer.is_some() || self.is_root, "it reaches no root, as an issuer is absent or its signature does not hold"),
            (own.is_version_3, "the version is not 3"),
            (own.key.as_ref().is_some_and(|key| key.is_standard()), "the key is not RSA of 2,048 bits with the exponent 65,537"),
            (has_allowed_hash, "the issuer's signature is not RSA with SHA-256"),
            (!has_allowed_hash || own.hash == chain.leaf().hash, "the issuer's signature uses another hash than the leaf's"),
            (has_one_of_each, "the name has not one each of O, OU, CN and dnQualifier"),
            (subject.is_printable && own.issuer.is_printable, "names are not of the type PrintableString"),
            (organization == issuers, "the organization is not the issuer's"),
            (qualifiers.iter().all(|it| *it == own.key_thumbprint.to_string()), "the dnQualifier is not the thumbprint of the key"),
            (own.serial.parse::<u64>().is_ok(), "the serial number is negative or has more than 64 bits"),
            (extensions.has_authority_key_id && extensions.has_subject_key_id, "a key identifier is absent"),
            (!extensions.has_other_critical, "an extension is critical that is neither basicConstraints nor keyUsage"),
            (issuer.is_none_or(is_within), "the validity goes beyond the issuer's"),
        ]
    }

    #[rustfmt::skip]
    fn rules_of_a_leaf(&self, purpose: Purpose) -> Vec<(bool, &'static str)> {
        let (extensions, roles) = (&self.own.extensions, self.own.subject.roles());
        let needs_role = purpose == Purpose::Content(Standard::Smpte);
        let is_no_authority = extensions.constraints.is_some_and(|it| !it.is_authority && it.path_length.unwrap_or(0) == 0);
        let has_its_uses = extensions.usage.is_some_and(|it| {
            it.signs_and_enciphers && !it.signs_certificates && !it.signs_revocation_lists
        });
        vec![
            (is_no_authority, "basicConstraints do not say that it is no authority"),
            (has_its_uses, "keyUsage is not for signing and enciphering"),
            (!needs_role || roles.contains(&"CS"), "the common name lacks the role CS of a content signer"),
            (!needs_role || roles.len() < 2, "the common name has several roles"),
        ]
    }

    #[rustfmt::skip]
    fn rules_of_an_authority(&self) -> Vec<(bool, &'static str)> {
        let extensions = &self.own.extensions;
        let authority = extensions.constraints.filter(|it| it.is_authority);
        let allows_the_chain = |length: u8| usize::from(length) + 1 >= self.position;
        vec![
            (authority.is_some(), "basicConstraints do not say that it is an authority"),
            (authority.is_none_or(|it| it.path_length.is_some_and(allows_the_chain)), "the path length is absent or too short"),
            (authority.is_none_or(|it| it.is_critical), "basicConstraints are not critical"),
            (extensions.usage.is_some_and(|it| it.signs_certificates && !it.has_other_uses), "keyUsage is not just for signing certificates"),
            (self.own.subject.roles().is_empty(), "an authority's common name has a role"),
        ]
    }
}
