//! Stands in for `asdcp-info` and `asdcp-unwrap`, without which ClairMeta checks no essence.

use std::fs;
use std::path::Path;

use anyhow::{Context, Result};
use serde_json::{Value, json};
use uuid::Uuid;
use xtask::mxf::{Mxf, Set, hex, number, text};
use xtask::tree;

/// For each track file `NAME.mxf`, writes `NAME.json` and, for timed text, the folder `NAME`.
pub fn unwrap_all(dcp: &Path, into: &Path) -> Result<()> {
    for name in tree::files(dcp)?.keys() {
        let Some(stem) = name.strip_suffix(".mxf") else { continue };
        let (mxf, folder) = (Mxf::read(&dcp.join(name))?, into.join(stem));
        fs::create_dir_all(&folder)?;
        fs::write(into.join(format!("{stem}.json")), describe(&mxf)?.to_string())?;
        if !mxf.sets_of(0x64).is_empty() {
            fs::write(folder.join(stem), &mxf.essence().first().context("no XML")?.value)?;
            for (id, bytes) in mxf.resources() {
                fs::write(folder.join(Uuid::parse_str(&id)?.to_string()), bytes)?;
            }
        }
    }
    Ok(())
}

fn ratio(rational: &[u8]) -> String {
    format!("{}/{}", number(&rational[..4]), number(&rational[4..]))
}

/// The fields that ClairMeta takes from `asdcp-info`, as that prints them.
fn describe(mxf: &Mxf) -> Result<Value> {
    let first = |kinds: &[u8]| -> Result<&Set> {
        kinds.iter().flat_map(|&kind| mxf.sets_of(kind)).next().context("a set is missing")
    };
    let (descriptor, edit_rate) = (first(&[0x29, 0x48, 0x64])?, first(&[0x3b])?.tagged(0x4b01));
    let item = |tag| number(descriptor.tagged(tag)).to_string();
    let is_smpte = hex(first(&[0x2f])?.tagged(0x3b09)).starts_with("060e2b3404010102");
    let mut fields = json!({
        "AssetUUID": Uuid::from_slice(&first(&[0x37])?.tagged(0x4401)[16..])?.to_string(),
        "LabelSetType": if is_smpte { "SMPTE" } else { "MXFInterop" },
        "EncryptedEssence": "No",
        "EditRate": ratio(edit_rate),
        "ContainerDuration": item(0x3002),
    });
    let own = if let Ok(coding) = first(&[0x5a]) {
        let (frames, duration) = (mxf.essence(), number(descriptor.tagged(0x3002)) as usize);
        let units = frames.chunks(frames.len() / duration);
        let sizes =
            Vec::from_iter(units.map(|unit| unit.iter().map(|it| it.value.len()).sum::<usize>()));
        let megabits =
            |bytes: usize| (bytes as f64 * 8e-6 * number(&edit_rate[..4]) as f64).to_string();
        json!({
            "SampleRate": ratio(descriptor.tagged(0x3001)),
            "AspectRatio": ratio(descriptor.tagged(0x320e)),
            "StoredWidth": item(0x3203),
            "StoredHeight": item(0x3202),
            "DecompositionLevels": coding.labelled("0101010a040106030c000000")[5].to_string(),
            "MaxBitRate": megabits(sizes.iter().copied().max().unwrap_or(0)),
            "AverageBitRate": megabits(sizes.iter().sum::<usize>() / duration),
        })
    } else if first(&[0x48]).is_ok() {
        json!({
            "AudioSamplingRate": ratio(descriptor.tagged(0x3d03)),
            "ChannelCount": item(0x3d07),
            "QuantizationBits": item(0x3d01),
            "BlockAlign": item(0x3d0a),
            "ChannelFormat": descriptor.tagged(0x3d32)[14].to_string(),
        })
    } else {
        json!({
            "AssetID": Uuid::from_slice(descriptor.labelled("0101010c0101151200000000"))?.to_string(),
            "NamespaceName": text(descriptor.labelled("010101080102010501000000")),
        })
    };
    for (name, value) in own.as_object().into_iter().flatten() {
        fields[name] = value.clone();
    }
    Ok(fields)
}
