//! Sorts identified files into packages.

use std::collections::HashSet;

use super::Mastering;
use super::inventory::{Identified, IdentifiedFile, Inventory};
use super::old_lists::listed_ids;
use super::playlists::{compositions, used_ids};
use crate::catalog::{Dcp, Item, NewPackage, read_head};
use crate::command::keys::draft_id;
use crate::finding::{Finding, Rule, Severity};
use crate::format::document::{ListedAsset, PackingList};
use crate::format::mxf::EssenceKind;
use crate::plan::Header;
use crate::value::{AssetId, Standard, UserText, listed};

pub fn dcps(
    mastering: &Mastering,
    Inventory { identified, lists }: &Inventory,
    findings: &mut Vec<Finding>,
) -> Vec<Dcp> {
    let is_unread_archive =
        |it: &Finding| matches!(it.rule, Rule::ArchiveDamaged | Rule::ArchiveUnsupported);
    if identified.is_empty() && findings.iter().any(is_unread_archive) {
        // That is why there is nothing to master.
        for finding in findings.iter_mut().filter(|it| is_unread_archive(it)) {
            finding.severity = Severity::Error;
        }
        return Vec::new();
    }
    let standard = match one_standard(identified, mastering) {
        Ok(standard) => standard,
        Err(fault) => {
            findings.push(fault);
            return Vec::new();
        }
    };
    let kept = |(own, list): &(Item, PackingList)| {
        let mut dcp = package(
            identified,
            &list.assets.iter().map(|entry| entry.id).collect(),
            list.standard,
            list.id,
        );
        dcp.items.insert(0, own.clone());
        Dcp { issuer: list.issuer.clone().unless_blank(), ..dcp }
    };
    let mut dcps: Vec<Dcp> = lists.iter().map(kept).collect();
    let covered = listed_ids(lists);
    let mut rest: HashSet<AssetId> =
        identified.iter().map(|it| it.item.id).filter(|id| !covered.contains(id)).collect();
    if !rest.is_empty() {
        // A new CPL's package holds all that it plays, even what an old PKL lists too.
        let played: Vec<AssetId> = compositions(identified)
            .filter(|(own, _)| rest.contains(&own.item.id))
            .flat_map(|(_, it)| it.assets())
            .map(|used| used.id)
            .collect();
        rest.extend(played);
        dcps.push(drafted(mastering, identified, &rest, standard));
    }
    dcps
}

/// A mix that the CPLs themselves make is a warning of the checks. Any other is a wrong choice
/// of files.
fn one_standard(identified: &[IdentifiedFile], mastering: &Mastering) -> Result<Standard, Finding> {
    let of = |standard| {
        identified
            .iter()
            .filter(move |it| it.standard() == Some(standard))
            .map(|it| it.item.shown())
    };
    match (of(Standard::Smpte).next(), of(Standard::Interop).next()) {
        (Some(_), None) => Ok(Standard::Smpte),
        (None, Some(_)) => Ok(Standard::Interop),
        (Some(_), Some(_)) => {
            let used = used_ids(identified);
            let mut unused = identified.iter().filter(|it| !used.contains(&it.item.id));
            if let Some((_, first)) = compositions(identified).next()
                && unused.all(|it| it.standard().is_none_or(|own| own == first.standard))
            {
                return Ok(first.standard);
            }
            let smpte = listed(of(Standard::Smpte));
            let interop = listed(of(Standard::Interop));
            Err(Rule::StandardsMixed.says(format!(
                "one package cannot mix standards. SMPTE: {smpte}. Interop: {interop}"
            )))
        }
        (None, None) => {
            let inputs = listed(mastering.inputs.iter().map(|input| input.display()));
            Err(Rule::FileMissing
                .says(format!("there is no track file, CPL or subtitle file in {inputs}")))
        }
    }
}

/// These files, with the fonts and images of the subtitles among them.
fn members<'a>(
    identified: &'a [IdentifiedFile],
    ids: &HashSet<AssetId>,
) -> Vec<&'a IdentifiedFile> {
    let resources: HashSet<AssetId> = identified
        .iter()
        .filter(|it| ids.contains(&it.item.id))
        .flat_map(|it| it.item.resources.clone())
        .collect();
    identified
        .iter()
        .filter(|it| ids.contains(&it.item.id) || resources.contains(&it.item.id))
        .collect()
}

fn package(
    identified: &[IdentifiedFile],
    ids: &HashSet<AssetId>,
    standard: Standard,
    id: AssetId,
) -> Dcp {
    let own = || {
        compositions(identified)
            .filter(|(own, _)| ids.contains(&own.item.id))
            .map(|(_, composition)| composition)
    };
    let title = own().map(|composition| composition.title.clone()).find(|title| !title.is_empty());
    let item = |it: &IdentifiedFile| Item {
        media_type: Some(media_type(it, standard).into()),
        ..it.item.clone()
    };
    Dcp {
        id,
        annotation: title.as_ref().map(|title| UserText::cleaned(title, None)),
        folder: title.clone().unwrap_or_else(|| "DCP".into()),
        title: title.unwrap_or_else(|| "Untitled".into()),
        standard,
        issuer: None,
        items: members(identified, ids).into_iter().map(item).collect(),
        compositions: own().cloned().collect(),
        draft: None,
        playlists: Vec::new(),
    }
}

fn drafted(
    mastering: &Mastering,
    identified: &[IdentifiedFile],
    ids: &HashSet<AssetId>,
    standard: Standard,
) -> Dcp {
    let dcp = package(identified, ids, standard, AssetId::NIL);
    let layout = mastering.layout;
    let signer = mastering.signer();
    // A new PKL vouches only for what this run has hashed.
    let unhashed = |entry| ListedAsset { hash: None, ..entry };
    let new = NewPackage {
        id: draft_id(&dcp.items, signer),
        title: dcp.title,
        standard,
        annotation: layout.annotation.clone().or(dcp.annotation.clone()),
        issuer: layout.issuer.clone().unwrap_or_else(Header::default_issuer),
        entries: dcp.items.iter().filter_map(Item::listing).map(unhashed).collect(),
        items: dcp.items,
        signer,
    };
    Dcp {
        folder: dcp.folder,
        issuer: None,
        annotation: dcp.annotation,
        compositions: dcp.compositions,
        ..new.draft(layout.issue_date.as_ref())
    }
}

fn media_type(identified: &IdentifiedFile, standard: Standard) -> &'static str {
    match (&identified.content, standard) {
        (Identified::Track(..), Standard::Smpte) => ListedAsset::TRACK_FILE_TYPE,
        (Identified::Track(track, _), Standard::Interop) => match track.kind {
            EssenceKind::Picture | EssenceKind::Stereoscopic => {
                "application/x-smpte-mxf;asdcpKind=Picture"
            }
            EssenceKind::Sound => "application/x-smpte-mxf;asdcpKind=Sound",
            EssenceKind::TimedText | EssenceKind::Data => "application/x-smpte-mxf",
        },
        (Identified::Composition(_) | Identified::UnreadComposition { .. }, _) => {
            ListedAsset::playlist_type(standard)
        }
        (Identified::Subtitle { .. }, _) => "text/xml;asdcpKind=Subtitle",
        (Identified::Resource, _)
            if read_head(&identified.item.segments)
                .is_ok_and(|head| head.starts_with(b"\x89PNG")) =>
        {
            "image/png"
        }
        (Identified::Resource, _) => "application/ttf",
    }
}
