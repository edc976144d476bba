//! One run of `master`, for the command line and the library alike.

use std::path::PathBuf;

use super::{FilmRequest, Mastering, Placing, in_place};
use crate::command::outcome::Outcome;
use crate::command::pack::{self, Consent, Destination, PackRequest, PlanChoice};
use crate::command::signer::StoredSigner;
use crate::finding::AllowedRule;
use crate::plan::Layout;
use crate::transfer::{CopyOptions, Engine};

/// How a DCP is mastered.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct MasterOptions {
    /// How files are copied.
    pub copy: CopyOptions,
    /// Rules whose errors count as warnings.
    pub allow: Vec<AllowedRule>,
    /// Signs each new PKL and CPL.
    pub signer: Option<StoredSigner>,
    /// Loose files are a version file: its CPL may use files that are not given.
    pub version_file: bool,
    /// Check and plan, and write nothing.
    pub dry_run: bool,
}

/// What a DCP is made of, and where it goes.
#[derive(Clone, Copy)]
pub enum Material<'a> {
    Film(&'a FilmRequest, &'a Destination),
    Files(&'a [PathBuf], &'a Destination),
    /// A folder that gets the documents it lacks.
    InPlace(&'a [PathBuf]),
}

pub struct MasterRequest<'a> {
    pub material: Material<'a>,
    pub layout: &'a Layout,
    pub options: &'a MasterOptions,
    pub consent: Option<&'a dyn Consent>,
}

impl<'a> Material<'a> {
    pub fn destination(self) -> Option<&'a Destination> {
        match self {
            Self::Film(_, destination) | Self::Files(_, destination) => Some(destination),
            Self::InPlace(_) => None,
        }
    }

    /// All that is read.
    pub fn inputs(self) -> Vec<PathBuf> {
        match self {
            Self::Film(film, _) => film.paths(),
            Self::Files(paths, _) | Self::InPlace(paths) => paths.to_vec(),
        }
    }
}

pub fn master(request: MasterRequest, engine: &Engine) -> Outcome {
    let MasterRequest { material, layout, options, consent } = request;
    let (inputs, signer) = (material.inputs(), options.signer.as_ref());
    let own_folder = inputs.first().map(Destination::folder).unwrap_or_default();
    let destination = material.destination().unwrap_or(&own_folder);
    // A signer that is unfit is refused before hours of hashing.
    let warnings = match signer.map(|it| it.admit(destination, engine.storage)).transpose() {
        Ok(warnings) => warnings.unwrap_or_default(),
        Err(fault) => return Outcome::failed(fault),
    };
    let builds_on_original = matches!(material, Material::Film(film, _) if film.is_version_file());
    let mastering = Mastering {
        inputs: &inputs,
        layout,
        version_file: options.version_file || builds_on_original,
        allow: &options.allow,
        signer: signer.map(|stored| &stored.signer),
        engine,
    };
    let mut source = match material {
        Material::Files(..) => mastering.source(Placing::Copied),
        Material::Film(film, _) => match mastering.film(film, destination) {
            Ok(source) => source,
            Err(refusal) => return *refusal,
        },
        Material::InPlace(_) => {
            let outcome = in_place(&mastering, options.dry_run);
            return if signer.is_some() { outcome.with_signer(warnings) } else { outcome };
        }
    };
    source.signer = options.signer.clone();
    let (choice, dry_run) = (PlanChoice::New(layout), options.dry_run);
    pack::pack(PackRequest { source: &source, choice, destination, dry_run, consent }, engine)
}
