//! Certificates in the order in which they vouch for each other.

use super::Certificate;
use crate::value::Timestamp;

/// A leaf, and each issuer above it that was found and whose signature holds.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Chain {
    /// Never empty.
    certificates: Vec<Certificate>,
    /// Its top is a root. Finding that out takes an RSA verification.
    is_complete: bool,
}

#[derive(PartialEq)]
pub enum Trust {
    Vouched,
    /// It leads to no trusted certificate.
    Stranger,
    /// It leads to one, but this is wrong on the way.
    Flawed(String),
}

impl Chain {
    /// A chain for each of `pool` that is no other's issuer. The pool may be in any order.
    pub fn all_among(pool: &[Certificate]) -> Vec<Self> {
        let mut chains: Vec<Self> = Vec::new();
        for leaf in pool {
            let is_known = chains.iter().any(|chain| chain.leaf() == leaf);
            let is_issuer = pool.iter().any(|other| other != leaf && other.is_issued_by(leaf));
            if !is_known && !is_issuer {
                chains.push(Self::above(leaf, pool));
            }
        }
        chains
    }

    fn above(leaf: &Certificate, pool: &[Certificate]) -> Self {
        let (mut certificates, mut top) = (vec![leaf.clone()], leaf);
        while !top.is_issued_by(top) {
            let mut unused = pool.iter().filter(|it| !certificates.contains(it));
            let Some(issuer) = unused.find(|issuer| top.is_issued_by(issuer)) else {
                return Self { certificates, is_complete: false };
            };
            certificates.push(issuer.clone());
            top = issuer;
        }
        Self { certificates, is_complete: true }
    }

    /// The leaf first.
    pub fn certificates(&self) -> &[Certificate] {
        &self.certificates
    }

    pub fn leaf(&self) -> &Certificate {
        &self.certificates[0]
    }

    /// Its root, if the chain is complete.
    pub fn top(&self) -> &Certificate {
        self.certificates.last().unwrap_or(self.leaf())
    }

    pub fn is_complete(&self) -> bool {
        self.is_complete
    }

    /// The first moment at which all its certificates are valid.
    pub fn not_before(&self) -> &Timestamp {
        let starts = self.certificates.iter().map(|it| &it.not_before);
        starts.max_by_key(|start| start.unix_seconds()).unwrap_or(&self.leaf().not_before)
    }

    /// The last such moment.
    pub fn not_after(&self) -> &Timestamp {
        let ends = self.certificates.iter().map(|it| &it.not_after);
        ends.min_by_key(|end| end.unix_seconds()).unwrap_or(&self.leaf().not_after)
    }

    /// Whether one of `trusted` is in the chain or has issued a certificate of it, by a path that has
    /// no flaw. Only an authority counts as an issuer, or else any leaf's owner could extend the chain.
    pub fn trust(&self, trusted: &[Certificate]) -> Trust {
        let mut trust = Trust::Stranger;
        for (position, own) in self.certificates.iter().enumerate() {
            for root in trusted.iter().filter(|root| *root == own || own.is_issued_by(root)) {
                let path =
                    self.certificates[..=position].iter().chain((root != own).then_some(root));
                match first_flaw(path) {
                    Some(flaw) => trust = Trust::Flawed(flaw),
                    None => return Trust::Vouched,
                }
            }
        }
        trust
    }
}

/// `path` starts with a leaf.
fn first_flaw<'a>(path: impl Iterator<Item = &'a Certificate>) -> Option<String> {
    path.enumerate().find_map(|(position, certificate)| {
        Some(format!("{} {}", certificate.subject.short(), certificate.flaw(position)?))
    })
}
