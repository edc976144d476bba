//! Signatures as xmlsec1, OpenSSL and ClairMeta see them: ours, and those of other systems.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use xtask::sample::Sample;
use xtask::tree;

use super::clairmeta::ClairMeta;
use super::{Dcpspan, command, list, output};

const CERTIFICATE_END: &str = "-----END CERTIFICATE-----\n";

/// By its exit code, as it prints errors on success too.
pub fn xmlsec_accepts(options: &str, file: &Path) -> Result<bool> {
    let mut xmlsec = command(&format!("xmlsec1 --verify {options}"), &[&file]);
    xmlsec.current_dir(file.parent().context("no folder")?);
    Ok(xmlsec.output().context("starting xmlsec1; is it installed?")?.status.success())
}

pub fn we_accept(dcpspan: &Dcpspan, file: &Path) -> Result<bool> {
    Ok(dcpspan.json("inspect", &[&file])?["documents"][0]["signature"]["state"] == "valid")
}

fn run_in(folder: &Path, line: &str) -> Result<()> {
    let mut command = command(line, &[]);
    command.current_dir(folder);
    output(command).map(drop)
}

pub fn of_ours(dcpspan: &Dcpspan, clairmeta: &ClairMeta) -> Result<()> {
    let dcpspan = &Dcpspan { folder: dcpspan.folder.join("signing"), ..dcpspan.clone() };
    fs::create_dir(&dcpspan.folder)?;
    new_signer(dcpspan)?;
    signer_of_openssl(&dcpspan.folder.join("openssl"))?;
    let interop = Sample { interop: true, images: Some(3), ..Sample::new("Interop", &[90_000]) };
    for (sample, signer) in [
        (Sample::small(), "own"),
        (interop.clone(), "own"),
        (Sample::small(), "openssl"),
        (interop, "openssl"),
    ] {
        let list = mastered(dcpspan, &sample, signer)?;
        let dcp = list.parent().context("no folder")?;
        let trust = format!("--trusted-pem ../{signer}/root.pem");
        ensure!(xmlsec_accepts(&trust, &list)?, "xmlsec1 refuses {}", list.display());
        let faults = output(clairmeta.command("signed", &[dcp]))?;
        ensure!(faults.is_empty(), "ClairMeta: {faults}");
        output(clairmeta.command("xsd", &[&list]))?;
        dcpspan.expect(0, &format!("verify --strict --trust {signer}/root.pem"), &[&dcp])?;

        // Each oracle must be able to fail.
        fs::write(&list, fs::read_to_string(&list)?.replace("<Creator>d", "<Creator>D"))?;
        ensure!(!xmlsec_accepts(&trust, &list)?, "xmlsec1 missed an edit");
        ensure!(output(clairmeta.command("signed", &[dcp])).is_err(), "ClairMeta missed an edit");
    }
    println!(
        "ok: xmlsec1, OpenSSL and ClairMeta accept our signer and what we sign, in both standards"
    );
    large_list(dcpspan)?;
    kdm_of_xmlsec(dcpspan)
}

/// Makes `own`, and puts each of its certificates in a file beside its chain.
fn new_signer(dcpspan: &Dcpspan) -> Result<()> {
    dcpspan.expect(0, "signer new own --organization", &[&"A+B (Post), Inc."])?;
    let folder = dcpspan.folder.join("own");
    let chain = fs::read_to_string(folder.join("chain.pem"))?;
    for (name, text) in
        ["leaf", "middle", "root"].iter().zip(chain.split_inclusive(CERTIFICATE_END))
    {
        fs::write(folder.join(format!("{name}.pem")), text)?;
    }
    run_in(
        &folder,
        "openssl verify -x509_strict -check_ss_sig -CAfile root.pem -untrusted middle.pem leaf.pem",
    )?;
    ensure!(
        run_in(&folder, "openssl verify -CAfile root.pem leaf.pem").is_err(),
        "OpenSSL missed a gap"
    );
    run_in(&folder, "openssl pkey -check -noout -in key.pem")
}

/// A root and a leaf, with every key left in the folder as the usual scripts do.
fn signer_of_openssl(folder: &Path) -> Result<()> {
    const SETTINGS: &str = "[req]\ndistinguished_name = none\nstring_mask = nombstr\n[none]\n\
        [root]\nbasicConstraints = critical,CA:true,pathlen:1\nkeyUsage = keyCertSign,cRLSign\n\
        subjectKeyIdentifier = hash\nauthorityKeyIdentifier = keyid:always,issuer:always\n\
        [leaf]\nbasicConstraints = critical,CA:false\nkeyUsage = digitalSignature,keyEncipherment\n\
        subjectKeyIdentifier = hash\nauthorityKeyIdentifier = keyid,issuer:always\n";
    fs::create_dir(folder)?;
    fs::write(folder.join("settings"), SETTINGS)?;
    for (name, common, issuer) in [
        ("root", ".root", "-set_serial 5"),
        ("leaf", "CS.leaf", "-set_serial 6 -CA root.pem -CAkey root.key"),
    ] {
        run_in(folder, &format!("openssl genrsa -out {name}.key 2048"))?;
        run_in(
            folder,
            &format!("openssl rsa -in {name}.key -RSAPublicKey_out -outform DER -out public"),
        )?;
        let thumbprint =
            tree::hash_file(&folder.join("public"))?.replace('/', "\\/").replace('+', "\\+");
        let subject = format!("/O=example.org/OU=post/CN={common}/dnQualifier={thumbprint}");
        let days = if name == "root" { 30 } else { 29 };
        run_in(
            folder,
            &format!(
                "openssl req -x509 -sha256 -config settings -extensions {name} -days {days} \
                -key {name}.key -subj {subject} {issuer} -text -out {name}.pem"
            ),
        )?;
    }
    Ok(())
}

/// Gives the new PKL.
fn mastered(dcpspan: &Dcpspan, sample: &Sample, signer: &str) -> Result<PathBuf> {
    let name = format!("{}-{signer}", sample.title);
    let loose = dcpspan.folder.join(format!("loose-{name}"));
    sample.write(&loose)?;
    fs::remove_file(loose.join("pkl.xml"))?;
    let line = format!("master --out {name} --sign {signer} --annotation Ünï<&>\"code");
    let result = dcpspan.expect(0, &line, &[&loose])?;
    let list = result["volumes"][0]["files"][0]["path"].as_str().context("no PKL")?;
    Ok(dcpspan.folder.join(name).join(list))
}

fn large_list(dcpspan: &Dcpspan) -> Result<()> {
    let sample = Sample { interop: true, images: Some(8_000), ..Sample::new("Images", &[90_000]) };
    let list = mastered(dcpspan, &sample, "own")?;
    ensure!(xmlsec_accepts("--trusted-pem ../own/root.pem", &list)? && we_accept(dcpspan, &list)?);
    println!("ok: xmlsec1 accepts our signature on a PKL with 8,000 images");
    Ok(())
}

fn kdm_of_xmlsec(dcpspan: &Dcpspan) -> Result<()> {
    let package = Sample { encrypted: true, ..Sample::new("Locked", &[90_000]) }
        .write(&dcpspan.folder.join("locked"))?;
    let key = |file: &str| package.id(&format!("key of reel1_{file}.mxf")).to_string();
    let template = include_str!("kdm_template.xml")
        .replace("CPL_ID", &package.id("cpl.xml").to_string())
        .replace("PICTURE_KEY_ID", &key("picture"))
        .replace("SOUND_KEY_ID", &key("sound"));
    fs::write(dcpspan.folder.join("template.xml"), template)?;
    run_in(
        &dcpspan.folder,
        "xmlsec1 --sign --id-attr:Id AuthenticatedPublic --id-attr:Id AuthenticatedPrivate \
        --privkey-pem own/key.pem,own/leaf.pem,own/middle.pem,own/root.pem --output kdm.xml template.xml",
    )?;
    let line = "verify locked --kdm kdm.xml --at 2030-01-05";
    dcpspan.expect(0, line, &[])?;
    let file = dcpspan.folder.join("kdm.xml");
    fs::write(&file, fs::read_to_string(&file)?.replace("2030-01-08", "2030-01-09"))?;
    let edited = dcpspan.expect(1, line, &[])?;
    ensure!(list(&edited["compositions"][0]["kdms"]).iter().any(|kdm| kdm["signed"] == false));
    println!("ok: a KDM that xmlsec1 signed is usable until it is edited");
    Ok(())
}
