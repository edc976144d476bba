//! Holds the reels' pictures against each other, and against what the CPL says of them.

use crate::check::composition::{Resolved, Track};
use crate::check::reels::reel_numbers;
use crate::finding::{Finding, Rule, Severity, words};
use crate::format::document::Role;
use crate::format::mxf::EssenceKind;
use crate::value::{PictureSize, Standard};

pub fn check(resolved: &Resolved) -> Vec<Finding> {
    let pictures = Vec::from_iter(resolved.pictures().copied());
    let mut findings = check_alike(&pictures);
    findings.extend(first_of(&pictures, frame_rate));
    findings.extend(first_of(&pictures, |picture| aspect_ratio(resolved, picture)));
    findings.extend(first_of(&pictures, |picture| stored_area(resolved, picture)));
    findings.extend(active_area(resolved, &pictures));
    findings
}

/// A server sets up its decoder and the projector once for a composition.
fn check_alike(pictures: &[Track]) -> Vec<Finding> {
    let size = differing(pictures, PartialEq::eq, |it| it.size());
    // The stated shape stands in for the size where a file is absent.
    let ratio = differing(pictures, |a, b| is_same_shape(*a, *b), |it| it.used.aspect_ratio);
    let rate = differing(pictures, PartialEq::eq, |it| it.used.edit_rate);
    let eyes = differing(pictures, PartialEq::eq, |it| {
        Some(if it.used.role() == Role::StereoscopicPicture { "3D" } else { "2D" })
    });
    let shape = match size {
        Some(size) => ("size", Some(size)),
        None => ("aspect ratio", ratio),
    };
    let mut findings = Vec::new();
    for (what, difference) in [shape, ("rate", rate), ("kind", eyes)] {
        findings.extend(difference.map(|difference| {
            Rule::ReelPicturesDiffer
                .says(format!("changes the {what} of its picture: {difference}"))
        }));
    }
    findings
}

/// The first known value and the first that is unlike it, each with its reel.
fn differing<T: std::fmt::Display>(
    pictures: &[Track],
    is_alike: impl Fn(&T, &T) -> bool,
    value_of: impl Fn(&Track) -> Option<T>,
) -> Option<String> {
    let mut values = pictures.iter().filter_map(|it| Some((it.reel_number, value_of(it)?)));
    let (first_reel, first) = values.next()?;
    let (reel, other) = values.find(|(_, other)| !is_alike(&first, other))?;
    Some(format!("{first} in reel {first_reel}, but {other} in reel {reel}"))
}

/// The first picture's fault, with all reels that have one of its kind.
fn first_of(pictures: &[Track], fault_of: impl Fn(&Track) -> Option<Finding>) -> Option<Finding> {
    let mut faulty = pictures.iter().filter_map(|it| Some((it.reel_number, fault_of(it)?)));
    let (first, fault) = faulty.next()?;
    let numbers = Vec::from_iter([first].into_iter().chain(faulty.map(|(number, _)| number)));
    let place = reel_numbers(&numbers);
    Some(fault.reworded(|fault| words!("{}, in {place}", fault)))
}

fn frame_rate(picture: &Track) -> Option<Finding> {
    let (stated, edit_rate) = picture.used.frame_rate.zip(picture.used.edit_rate)?;
    let is_3d = picture.used.role() == Role::StereoscopicPicture;
    // A 3D file that is entered as 2D has its finding.
    let holds_3d = picture.header().is_some_and(|file| file.kind == EssenceKind::Stereoscopic);
    let is_right = match stated.is_times(2, edit_rate) {
        true => is_3d || holds_3d,
        false => stated == edit_rate && !is_3d,
    };
    let kind = if is_3d { "3D picture, which needs twice its" } else { "2D picture with the" };
    let message = format!("gives the FrameRate {stated} for a {kind} edit rate {edit_rate}");
    (!is_right).then(|| Rule::CplPictureMismatch.says(message))
}

fn aspect_ratio(resolved: &Resolved, picture: &Track) -> Option<Finding> {
    let stated = picture.used.aspect_ratio?;
    // MPEG-2 is stretched to its shape by the lens.
    let size = picture.size().filter(|_| picture.header().is_some_and(|file| file.is_jpeg_2000))?;
    let active = resolved.composition.metadata.as_ref().and_then(|it| it.active_area);
    if [size].into_iter().chain(active).any(|it| is_same_shape(it.aspect_ratio(), stated)) {
        return None;
    }
    // Interop has no active area, so makers state that of a padded image here.
    let is_scope = |ratio: f64| ratio > 2.1;
    let is_harmless = resolved.composition.standard == Standard::Interop
        && is_scope(stated) == is_scope(size.aspect_ratio());
    let message = format!("gives the ScreenAspectRatio {stated:.2} for a picture of {size}");
    let severity = if is_harmless { Severity::Note } else { Severity::Warning };
    Some(Rule::CplPictureMismatch.says(message).with_severity(severity))
}

/// Interop has only a few ratios to choose from, and scope is often called 2.35.
fn is_same_shape(one: f64, other: f64) -> bool {
    (one - other).abs() <= 0.03 * one.max(other)
}

fn stored_area(resolved: &Resolved, picture: &Track) -> Option<Finding> {
    let stated = resolved.composition.metadata.as_ref()?.stored_area?;
    let size = picture.size().filter(|&size| size != stated)?;
    Some(
        Rule::CplPictureMismatch
            .says(format!("gives the stored area {stated} for a picture of {size}")),
    )
}

fn active_area(resolved: &Resolved, pictures: &[Track]) -> Option<Finding> {
    let metadata = resolved.composition.metadata.as_ref()?;
    let active = metadata.active_area?;
    let stored = pictures.first().and_then(Track::size).or(metadata.stored_area);
    let fault = match stored.filter(|&stored| !active.fits_in(stored)) {
        Some(stored) => format!("is larger than its picture, {stored}"),
        None if is_odd(active) => "is not even".into(),
        None => return None,
    };
    Some(Rule::CplPictureMismatch.says(format!("gives the active area {active}, which {fault}")))
}

fn is_odd(size: PictureSize) -> bool {
    size.width % 2 == 1 || size.height % 2 == 1
}
