//! DCPs and documents from other mastering systems. docs/development.md describes the folder.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use serde_json::Value;
use xtask::tree;

use super::clairmeta::ClairMeta;
use super::{Dcpspan, list, number, rewrapping, signed_corpus};

type Check<'a> = &'a dyn Fn(&Path, &Dcpspan) -> Result<()>;

pub fn check(corpus: &Path, dcpspan: &Dcpspan, clairmeta: &ClairMeta) -> Result<()> {
    rewrapping::check(corpus, dcpspan)?;
    super::parts::of_corpus(&corpus.join("track-files"), dcpspan)?;
    signed_corpus::check(corpus, dcpspan)?;
    dcpspan.expect(0, "signer new signer --organization example.org", &[])?;
    let whole = |dcp: &Path, dcpspan: &Dcpspan| {
        round_trip(dcp, dcpspan, clairmeta).and_then(|()| remaster(dcp, dcpspan, clairmeta))
    };
    let checks: [(&str, Check); 3] =
        [("whole", &whole), ("incomplete", &incomplete), ("documents", &document)];
    for (kind, check) in checks {
        let entries = children(&corpus.join(kind))?;
        ensure!(!entries.is_empty(), "the corpus has nothing in {kind}/");
        for (at, entry) in entries.iter().enumerate() {
            let folder = dcpspan.folder.join(format!("{kind}-{at}"));
            fs::create_dir(&folder)?;
            check(entry, &Dcpspan { folder, ..dcpspan.clone() })
                .with_context(|| entry.display().to_string())?;
        }
        println!("ok: corpus {kind}/: {} checked", entries.len());
    }
    track_files(&corpus.join("track-files"), dcpspan)
}

fn children(folder: &Path) -> Result<Vec<PathBuf>> {
    let paths: BTreeSet<PathBuf> =
        fs::read_dir(folder)?.map(|entry| Ok(entry?.path())).collect::<Result<_>>()?;
    Ok(paths.into_iter().collect())
}

fn findings<'a>(result: &'a Value, rule: &'a str) -> impl Iterator<Item = &'a Value> {
    list(&result["findings"])
        .iter()
        .filter(move |finding| finding["rule"].as_str().is_some_and(|name| name.starts_with(rule)))
}

fn ensure_clean_tracks(result: &Value) -> Result<()> {
    let faults: Vec<_> = findings(result, "mxf-")
        .chain(findings(result, "not-a-track"))
        .chain(findings(result, "track-id"))
        .collect();
    ensure!(faults.is_empty(), "{faults:#?}");
    Ok(())
}

/// The topics of the rules about what track files hold.
const ESSENCE: [&str; 4] = ["Picture", "Sound", "Subtitles and captions", "Bv2.1"];

fn rules_about(topics: &[&str], dcpspan: &Dcpspan) -> Result<Vec<Value>> {
    let catalogue = dcpspan.expect(0, "rules", &[])?;
    let is_about = |facts: &&Value| topics.iter().any(|topic| facts["topic"] == *topic);
    Ok(list(&catalogue["rules"]).iter().filter(is_about).map(|it| it["name"].clone()).collect())
}

/// Verifies our output, which may have no warning but those that it inherits from its source.
fn verify_copy(copy: &str, source: &Value, dcpspan: &Dcpspan) -> Result<Value> {
    let lasting = rules_about(&[&ESSENCE[..], &["Compositions", "Signatures"]].concat(), dcpspan)?;
    let is_inherited = |rule: &Value| {
        lasting.contains(rule) && list(&source["findings"]).iter().any(|it| it["rule"] == *rule)
    };
    let result = dcpspan.expect(0, &format!("verify {copy}"), &[])?;
    for finding in list(&result["findings"]) {
        let is_expected = is_inherited(&finding["rule"]);
        ensure!(finding["severity"] == "note" || is_expected, "{copy}: {finding:#}");
    }
    Ok(result)
}

/// An empty file is no asset.
fn assets(dcp: &Path) -> Result<tree::Tree> {
    let mut assets = tree::assets(dcp)?;
    assets.retain(|name, _| dcp.join(name).metadata().is_ok_and(|metadata| metadata.len() > 0));
    Ok(assets)
}

fn round_trip(dcp: &Path, dcpspan: &Dcpspan, clairmeta: &ClairMeta) -> Result<()> {
    let verified = dcpspan.expect(0, "verify", &[&dcp])?;
    ensure!(findings(&verified, "cpl-schema").next().is_none(), "{verified:#}");
    ensure_clean_tracks(&dcpspan.expect(0, "inspect --deep", &[&dcp])?)?;
    let size = number(&dcpspan.expect(0, "plan", &[&dcp])?["volumes"][0]["used"])?;
    // A third forces chunks. Subtitles and their images cannot be cut, so they need nearly all.
    let mut layouts = [size / 3 + 20_000, size - 1]
        .map(|volume| format!("--volume {volume} --profile chunked"))
        .into_iter();
    let spans = |layout: &String| {
        dcpspan
            .json(&format!("plan {layout}"), &[&dcp])
            .is_ok_and(|plan| list(&plan["volumes"]).len() > 1)
    };
    let layout = layouts.find(spans).context("no layout has several volumes")?;
    dcpspan.expect(0, &format!("pack --out set {layout}"), &[&dcp])?;
    verify_copy("set", &verified, dcpspan)?;
    dcpspan.expect(0, "ingest set --out joined", &[])?;
    dcpspan.expect(0, "pack --out single", &[&dcp])?;
    let before = clairmeta.faults(dcp)?;
    for result in ["joined", "single"].map(|name| dcpspan.folder.join(name)) {
        ensure!(assets(&result)? == assets(dcp)?, "{} differs", result.display());
        let new_faults: Vec<_> = clairmeta
            .faults(&result)?
            .into_iter()
            .filter(|fault| !before.contains(fault))
            .collect();
        ensure!(new_faults.is_empty(), "ClairMeta: {new_faults:#?}");
    }
    Ok(())
}

fn remaster(dcp: &Path, dcpspan: &Dcpspan, clairmeta: &ClairMeta) -> Result<()> {
    let loose = dcpspan.folder.join("loose");
    let before = dcpspan.expect(0, "verify", &[&dcp])?;
    for (at, name) in tree::assets(dcp)?
        .keys()
        .enumerate()
        .filter(|(_, name)| !name.to_lowercase().starts_with("pkl"))
    {
        let file = loose.join(if name.ends_with(".mxf") {
            format!("renamed{at}.mxf")
        } else {
            name.clone()
        });
        file.parent().map(fs::create_dir_all).transpose()?;
        fs::write(file, fs::read(dcp.join(name))?)?;
    }
    let is_version_file = findings(&before, "cpl-external").next().is_some();
    if is_version_file {
        dcpspan.expect(1, "master loose --out mastered", &[])?;
    }
    dcpspan.expect(
        0,
        &format!(
            "master loose --out mastered --sign ../signer {}",
            if is_version_file { "--vf" } else { "" }
        ),
        &[],
    )?;
    let listed = |result: &Value| -> BTreeSet<String> {
        let files = list(&result["volumes"][0]["files"])
            .iter()
            .filter(|file| file["checked"] == "packing-list");
        files.map(|file| format!("{} {}", file["asset"], file["hash"])).collect()
    };
    let (old, new) = (listed(&before), listed(&verify_copy("mastered", &before, dcpspan)?));
    ensure!(old == new && !old.is_empty(), "ids and hashes were {old:#?} and are {new:#?}");
    let mut faults = clairmeta.faults(&dcpspan.folder.join("mastered"))?;
    // A CPL that lacks its signature is copied as it is.
    let of_source = clairmeta.faults(dcp)?;
    faults.retain(|fault| !(fault.starts_with("check_dcp_signed") && of_source.contains(fault)));
    ensure!(faults.is_empty(), "ClairMeta: {faults:#?}");
    Ok(())
}

fn incomplete(dcp: &Path, dcpspan: &Dcpspan) -> Result<()> {
    ensure_clean_tracks(&dcpspan.expect(0, "inspect --deep", &[&dcp])?)?;
    let plan = dcpspan.expect(0, "plan", &[&dcp])?;
    let paths = list(&plan["volumes"][0]["files"]).iter().filter_map(|file| file["path"].as_str());
    let absent: BTreeSet<&str> = paths.filter(|path| !dcp.join(path).exists()).collect();
    for line in ["verify", "pack --out single"] {
        let result = dcpspan.expect(1, line, &[&dcp])?;
        let errors =
            list(&result["findings"]).iter().filter(|finding| finding["severity"] == "error");
        ensure!(
            errors.filter_map(|error| error["path"].as_str()).collect::<BTreeSet<_>>() == absent,
            "{line} should name just {absent:#?}"
        );
    }
    ensure!(!dcpspan.folder.join("single").exists(), "pack wrote something");
    Ok(())
}

fn document(file: &Path, dcpspan: &Dcpspan) -> Result<()> {
    let is =
        |mark: &str| file.file_name().is_some_and(|name| name.to_string_lossy().contains(mark));
    let must_fail = is("_BAD_XML") || signed_corpus::has_broken_signature(file)?;
    let result = dcpspan.expect(must_fail.into(), "inspect", &[&file])?;
    ensure!(list(&result["documents"]).is_empty() == is("_BAD_XML"), "{result:#}");
    ensure!(
        !(is("_BAD_") || is("_HEADER_ORDER")) || !list(&result["findings"]).is_empty(),
        "no finding"
    );
    Ok(())
}

fn track_files(folder: &Path, dcpspan: &Dcpspan) -> Result<()> {
    let manifest = fs::read_to_string(folder.join("manifest.tsv"))?;
    let mut of_essence = rules_about(&ESSENCE, dcpspan)?;
    of_essence.push("essence-unseen".into());
    for row in manifest.lines().skip(1) {
        let [file, id, essence, rate, duration, encrypted, key, labels, ..] =
            row.split('\t').collect::<Vec<_>>()[..]
        else {
            anyhow::bail!("a short row in the manifest: {row}");
        };
        for line in ["inspect", "inspect --deep"] {
            let result = dcpspan.expect((id == "-").into(), line, &[&folder.join(file)])?;
            if id == "-" {
                ensure!(
                    findings(&result, "not-a-track-file").count() == 1
                        && list(&result["track_files"]).is_empty(),
                    "{file}: {result:#}"
                );
                continue;
            }
            let kinds = [
                ("stereoscopic", "stereoscopic"),
                ("pictures", "picture"),
                ("audio", "sound"),
                ("Text", "timed-text"),
            ];
            let expected = serde_json::json!({
                "id": format!("urn:uuid:{id}"),
                "kind": kinds.iter().find(|(word, _)| essence.contains(word)).map(|(_, kind)| kind),
                "standard": if labels == "SMPTE" { "smpte" } else { "interop" },
                "edit_rate": rate,
                "duration": duration.parse::<u64>()?,
                "encrypted": encrypted == "Yes",
                "key_id": (key != "-").then(|| format!("urn:uuid:{key}")),
            });
            let agrees = expected
                .as_object()
                .into_iter()
                .flatten()
                .all(|(field, value)| result["track_files"][0][field] == *value);
            let is_well_wrapped =
                list(&result["findings"]).iter().all(|it| of_essence.contains(&it["rule"]));
            ensure!(agrees && is_well_wrapped, "{file}: {result:#}");
        }
    }
    println!("ok: corpus track-files/: {} checked", manifest.lines().count() - 1);
    Ok(())
}
