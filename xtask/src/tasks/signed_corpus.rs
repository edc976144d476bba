//! On the corpus's signed documents, and on seeded edits of them, we must give xmlsec1's verdict.

use std::fs;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use xtask::tree;

use super::Dcpspan;
use super::signatures::{we_accept, xmlsec_accepts};

/// An edit gets a place to start from, and looks for the next that suits it.
type Edit = fn(&str, usize) -> Option<String>;

/// Some change the meaning and some do not. Which is which is left to xmlsec1.
const EDITS: [(&str, Edit); 14] = [
    ("a flipped bit", flip_a_bit),
    ("a changed digit", |text, from| replace_next(text, from, "1", "2")),
    ("a space between elements", |text, from| replace_next(text, from, "</", " </")),
    ("a space in a tag", |text, from| replace_next(text, from, ">", " >")),
    ("a comment", |text, from| replace_next(text, from, "</", "<!-- x --></")),
    ("a processing instruction", |text, from| replace_next(text, from, "</", "<?x y?></")),
    ("a character reference", |text, from| replace_next(text, from, ">urn", ">&#117;rn")),
    ("CDATA", |text, from| replace_next(text, from, ">urn", "><![CDATA[urn]]>")),
    ("a namespace", |text, from| replace_next(text, from, "<Id>", "<Id xmlns:x='urn:x'>")),
    ("an attribute", |text, from| replace_next(text, from, "<Id>", "<Id xml:lang='de'>")),
    ("an escaped return", |text, from| replace_next(text, from, "\n", "&#13;\n")),
    ("CRLF", |text, _| Some(text.replace("\r\n", "\n").replace('\n', "\r\n"))),
    ("single quotes", |text, _| Some(text.replace('"', "'"))),
    ("a byte-order mark", |text, _| Some(format!("\u{feff}{text}"))),
];
const ROUNDS: usize = 3;
/// xmlsec1 is to judge no chain, and to follow no reference out of the document.
const SIGNATURE_ALONE: &str = "--insecure --enabled-reference-uris empty";

fn replace_next(text: &str, from: usize, old: &str, new: &str) -> Option<String> {
    let at = from + text.get(from..)?.find(old)?;
    Some([&text[..at], new, &text[at + old.len()..]].concat())
}

/// Of a letter or digit.
fn flip_a_bit(text: &str, from: usize) -> Option<String> {
    let mut bytes = text.as_bytes().to_vec();
    *bytes[from..].iter_mut().find(|byte| byte.is_ascii_alphanumeric())? ^= 1;
    String::from_utf8(bytes).ok()
}

pub fn check(corpus: &Path, dcpspan: &Dcpspan) -> Result<()> {
    let (mut documents, mut held, mut broken) = (0, 0, 0);
    let mut seed = 430_u64;
    let edited_file = dcpspan.folder.join("edited.xml");
    for name in tree::files(corpus)?.keys().filter(|name| name.ends_with(".xml")) {
        let Ok(text) = fs::read_to_string(corpus.join(name)) else { continue };
        // No signature covers KeyInfo, nor the XML declaration.
        let Some(end) = text.rfind("SignatureValue>") else { continue };
        let start = text.find("<Id>").context("no Id")?;
        agree(dcpspan, &corpus.join(name)).with_context(|| name.clone())?;
        documents += 1;
        for (what, edit) in EDITS.iter().cycle().take(EDITS.len() * ROUNDS) {
            seed = seed
                .wrapping_mul(6_364_136_223_846_793_005)
                .wrapping_add(1_442_695_040_888_963_407);
            let from = start + (seed >> 33) as usize % (end - start);
            let Some(edited) = edit(&text, from) else { continue };
            fs::write(&edited_file, edited)?;
            match agree(dcpspan, &edited_file)
                .with_context(|| format!("{name} with {what} from byte {from}"))?
            {
                true => held += 1,
                false => broken += 1,
            }
        }
    }
    ensure!(held > 0 && broken > 0, "the corpus has no signed document");
    println!(
        "ok: xmlsec1 agrees on {documents} signed documents, {held} edits that leave a signature \
        valid and {broken} that do not"
    );
    Ok(())
}

/// By xmlsec1's verdict. It fails on an empty Signature element too, finding no signature there.
pub fn has_broken_signature(file: &Path) -> Result<bool> {
    let is_signed = String::from_utf8_lossy(&fs::read(file)?).contains("Signature");
    Ok(is_signed && !xmlsec_accepts(SIGNATURE_ALONE, file)?)
}

/// The verdict of both.
fn agree(dcpspan: &Dcpspan, file: &Path) -> Result<bool> {
    let theirs = xmlsec_accepts(SIGNATURE_ALONE, file)?;
    ensure!(
        we_accept(dcpspan, file)? == theirs,
        "xmlsec1 alone says {}",
        if theirs { "valid" } else { "invalid" }
    );
    Ok(theirs)
}
