//! ZIP files as real tools write them.

use anyhow::{Result, ensure};
use xtask::sample::{Filling, Sample};
use xtask::tree;
use xtask::zip::{DEFLATE, DEFLATE64, STORED, Zip};

use super::{Dcpspan, list, scratch};

/// Each makes `film.zip` of the folder `Amélie`.
const READ: [&str; 10] = [
    "zip -qr film.zip Amélie",
    "zip -qr -0 -fz film.zip Amélie",
    "cd Amélie; zip -qr ../film.zip .",
    "mkdir -p up; cd up; zip -qr ../film.zip ../Amélie",
    "zip -qr - Amélie | cat > film.zip",
    "7zz a -tzip film.zip Amélie",
    "7zz a -tzip -mm=Deflate64 film.zip Amélie",
    "bsdtar --format zip -cf - Amélie | cat > film.zip",
    "bsdtar --format zip --options zip:zip64,zip:compression=store -cf film.zip Amélie",
    "python3 -m zipfile -c film.zip Amélie",
];

/// Each script, the file to give, and what its refusal must say.
const REFUSED: [(&str, &str, &str); 13] = [
    ("zip -qr -P secret film.zip Amélie", "film.zip", "password"),
    ("7zz a -tzip -psecret -mem=AES256 film.zip Amélie", "film.zip", "password"),
    ("zip -qr -s 1m film.zip Amélie", "film.zip", "split"),
    ("zip -qr -s 1m film.zip Amélie", "film.z01", "split"),
    ("zip -qr -s 1m -fz film.zip Amélie", "film.zip", "split"),
    ("7zz a -tzip -v1m film.zip Amélie", "film.zip.001", "split"),
    ("zip -qr -Z bzip2 film.zip Amélie", "film.zip", "BZIP2"),
    ("zip -qr film.zip Amélie; truncate -s 1M film.zip", "film.zip", "cut short"),
    ("7zz a -mx1 film.7z Amélie", "film.7z", "7z"),
    ("7zz a -mx1 film.7z Amélie; mv film.7z film.zip", "film.zip", "7z"),
    ("tar cf film.tar Amélie; mv film.tar film.bin", "film.bin", "tar"),
    ("bsdtar cf film.tar Amélie; mv film.tar film.bin", "film.bin", "tar"),
    ("tar czf film.tgz Amélie", "film.tgz", "unpacked"),
];

pub fn of_real_tools(dcpspan: &Dcpspan) -> Result<()> {
    let dcpspan = &Dcpspan { folder: dcpspan.folder.join("archives"), ..dcpspan.clone() };
    let sample = dcpspan.folder.join("Amélie");
    Sample {
        interop: true,
        images: Some(3),
        filling: Filling::Compressible,
        ..Sample::new("Zipped", &[3_000_000, 100_000])
    }
    .write(&sample)?;
    for script in READ {
        dcpspan.shell(&format!("rm -rf film.* out; {script}"))?;
        dcpspan.expect(0, "verify --strict film.zip", &[])?;
        dcpspan.expect(0, "pack film.zip --out out", &[])?;
        ensure!(tree::assets(&dcpspan.folder.join("out"))? == tree::assets(&sample)?, "{script}");
    }
    for (script, file, words) in REFUSED {
        dcpspan.shell(&format!("rm -f film.*; {script}"))?;
        let findings = &dcpspan.expect(1, "verify", &[&file])?["findings"];
        let says_so =
            matches!(list(findings), [only] if only["message"].to_string().contains(words));
        ensure!(says_so, "{script}: {findings:#}");
    }
    // The tests' own archives are sound only if another tool reads them too.
    for (method, streamed, zip64) in
        [(STORED, true, true), (DEFLATE, true, false), (DEFLATE64, false, true)]
    {
        let zip = Zip { streamed, zip64, ..Zip::of(&sample, "Film/", method)? };
        std::fs::write(dcpspan.folder.join("film.zip"), zip.to_bytes()?)?;
        dcpspan.shell("unzip -tq film.zip")?;
    }
    println!(
        "ok: {} kinds of ZIP file are read, and {} archives refused",
        READ.len(),
        REFUSED.len()
    );
    Ok(())
}

/// An entry of over 4 GiB, and entries that start beyond that.
pub fn large() -> Result<()> {
    let scratch = scratch()?;
    let dcpspan = &Dcpspan::build(scratch.path())?;
    let sample = scratch.path().join("dcp");
    Sample { filling: Filling::Hollow, ..Sample::new("Large", &[4_400_000_000]) }.write(&sample)?;
    dcpspan.shell(
        "zip -q -0 film.zip dcp/*_picture.mxf; zip -qr -0 -g film.zip dcp -x '*_picture.mxf'",
    )?;
    dcpspan.expect(0, "verify --strict film.zip", &[])?;
    dcpspan.shell("rm film.zip; zip -qr -1 - dcp | cat > film.zip")?;
    dcpspan.expect(0, "pack film.zip --out out", &[])?;
    dcpspan.expect(0, "verify --strict out", &[])?;
    println!("An entry of over 4 GiB is read, stored and deflated.");
    Ok(())
}
