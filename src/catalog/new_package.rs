//! Builds a new PKL and the DCP around it, for `master`, for each part of a title, and for the
//! title that `ingest` joins from parts.

use super::{AssetKind, Dcp, Item};
use crate::format::document::{DraftList, ListedAsset, PackingList, Signature, Signer};
use crate::value::{AssetId, RelPath, Standard, Timestamp, UserText};

/// What a new PKL is made from.
pub struct NewPackage<'a> {
    /// Each caller has its own recipe, which is a stored format.
    pub id: AssetId,
    pub title: String,
    pub standard: Standard,
    pub annotation: Option<UserText>,
    pub issuer: UserText,
    /// What the PKL lists. An entry without a hash gets it once the asset has been read.
    pub entries: Vec<ListedAsset>,
    /// What travels with the PKL.
    pub items: Vec<Item>,
    pub signer: Option<&'a Signer>,
}

impl NewPackage<'_> {
    /// A DCP whose first item is its new PKL.
    pub fn issue(self, date: &Timestamp, creator: &UserText) -> Dcp {
        let mut dcp = self.draft(Some(date));
        dcp.add_list(date, creator);
        dcp
    }

    /// A DCP whose delivery is not known yet, so its PKL is no item until [`Dcp::issue_draft`].
    /// The signer's validity is checked against `date`.
    pub fn draft(self, date: Option<&Timestamp>) -> Dcp {
        let Self { id, title, standard, annotation, issuer, entries, items, signer } = self;
        let list = PackingList {
            standard,
            is_imf: false,
            id,
            annotation: annotation.clone(),
            issue_date: None,
            issuer: issuer.clone(),
            creator: UserText::default(),
            assets: entries,
            signature: signer.map_or(Signature::Absent, |it| it.signature_to_be(date.cloned())),
        };
        Dcp {
            id,
            folder: title.clone(),
            title,
            standard,
            issuer: Some(issuer),
            annotation,
            items,
            compositions: Vec::new(),
            draft: Some(DraftList { list, signer: signer.cloned() }),
            playlists: Vec::new(),
        }
    }

    /// The id that a drafted PKL gets in a set. This recipe is a stored format.
    pub fn id_in_set(draft: AssetId, set: AssetId) -> AssetId {
        set.derive(&format!("packing list of {draft}"))
    }
}

impl Dcp {
    /// Gives a draft the id and date of the delivery, and with that its name and size.
    pub fn issue_draft(&mut self, set: AssetId, date: &Timestamp, creator: &UserText) {
        if self.draft.is_some() {
            self.id = NewPackage::id_in_set(self.id, set);
            self.add_list(date, creator);
        }
    }

    fn add_list(&mut self, date: &Timestamp, creator: &UserText) {
        let Some(draft) = &mut self.draft else { return };
        draft.list.id = self.id;
        draft.list.issue_date = Some(date.clone());
        draft.list.creator = creator.clone();
        let name = RelPath::named(&format!("PKL_{}.xml", self.id.bare()));
        let own = Item::new(self.id, AssetKind::PackingList, name, draft.length());
        self.items.insert(0, Item { is_signed_list: draft.signer.is_some(), ..own });
    }
}
