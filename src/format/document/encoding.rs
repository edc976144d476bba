//! The one place that turns bytes into text and back.

use std::fmt;

use encoding_rs::{UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use serde::Deserialize;

use crate::finding::{Finding, Rule};

/// An encoding that a profile may ask for (429-9 §9.4).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
pub enum Encoding {
    #[default]
    #[serde(rename = "UTF-8", alias = "utf-8")]
    Utf8,
    #[serde(rename = "UTF-16", alias = "utf-16")]
    Utf16,
    #[serde(rename = "ISO-8859-1", alias = "iso-8859-1")]
    Latin1,
}

impl Encoding {
    pub(super) fn encode(self, text: String) -> Vec<u8> {
        match self {
            Self::Utf8 => text.into_bytes(),
            Self::Utf16 => "\u{feff}"
                .encode_utf16()
                .chain(text.encode_utf16())
                .flat_map(u16::to_le_bytes)
                .collect(),
            Self::Latin1 => text.chars().fold(Vec::new(), |mut bytes, c| {
                match u8::try_from(c) {
                    // Readers take 0x80 to 0x9f for windows-1252, so those are spelled out too.
                    Ok(byte) if !(0x80..0xa0).contains(&byte) => bytes.push(byte),
                    _ => bytes.extend(format!("&#{};", u32::from(c)).bytes()),
                }
                bytes
            }),
        }
    }
}

impl fmt::Display for Encoding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Utf8 => "UTF-8",
            Self::Utf16 => "UTF-16",
            Self::Latin1 => "ISO-8859-1",
        })
    }
}

type Charset = &'static encoding_rs::Encoding;

/// What decoding had to go by, and what it repaired.
pub(super) struct Decoding {
    actual: Charset,
    declared: Option<String>,
    repairs: Vec<&'static str>,
    /// Why a parser that keeps to XML 1.0 stops at this document.
    pub fatal: Option<&'static str>,
    /// The text as such a parser reads it, where that may differ from ours. A signature covers this.
    pub strict_text: Option<String>,
}

impl Decoding {
    pub fn findings(&self, expected: Encoding) -> Vec<Finding> {
        let is_actual = |label: &str| {
            let wide = |charset: Charset| charset == UTF_16LE || charset == UTF_16BE;
            charset_of(label).is_some_and(|it| it == self.actual || (wide(it) && wide(self.actual)))
        };
        let actual = self.actual.name();
        let encoding = match &self.declared {
            Some(label) if !is_actual(label) => {
                Some(format!("declares {label}, but was read as {actual}"))
            }
            _ if is_actual(&expected.to_string()) => None,
            declared => {
                Some(format!("is in {}, not {expected}", declared.as_deref().unwrap_or(actual)))
            }
        };
        let repairs = self.repairs.iter().map(|repair| Rule::XmlRepaired.says(*repair));
        encoding.map(|message| Rule::XmlEncoding.says(message)).into_iter().chain(repairs).collect()
    }

    /// A CPL travels as it is, so a server meets what was repaired here.
    pub fn composition_findings(&self) -> Vec<Finding> {
        if let Some(cause) = self.fatal {
            return vec![Rule::CplMalformed.says(cause)];
        }
        let findings = self.findings(Encoding::Utf8).into_iter();
        findings.map(|finding| Finding { rule: Rule::CplSchema, ..finding }).collect()
    }
}

fn charset_of(label: &str) -> Option<Charset> {
    encoding_rs::Encoding::for_label_no_replacement(label.as_bytes())
}

/// Decodes a text file that declares no encoding, as any editor may have saved it.
pub fn decode_text(bytes: Vec<u8>) -> String {
    let (mut text, _) = decode(bytes, None);
    text.truncate(text.trim_end_matches(PADDING).len());
    text.replace("\r\n", "\n").replace('\r', "\n")
}

/// NULs from a preallocated file, and the end-of-file mark of DOS.
const PADDING: [char; 2] = ['\0', '\x1a'];

/// The encoding that a byte order mark or the zeros of UTF-16 show, and the length of the mark.
fn marked_charset(bytes: &[u8]) -> Option<(Charset, usize)> {
    encoding_rs::Encoding::for_bom(bytes).or(match bytes {
        [1..=255, 0, 1..=255, 0, ..] => Some((UTF_16LE, 0)),
        [0, 1..=255, 0, 1..=255, ..] => Some((UTF_16BE, 0)),
        _ => None,
    })
}

fn is_legacy(charset: &Charset) -> bool {
    charset.is_ascii_compatible() && *charset != UTF_8
}

/// Accents in a code page hardly ever form UTF-8, so where some do, the rest is damage.
fn is_mostly_utf8(bytes: &[u8]) -> bool {
    let runs = || bytes.utf8_chunks();
    let sound = runs().flat_map(|run| run.valid().chars()).filter(|c| !c.is_ascii()).count();
    sound >= runs().filter(|run| !run.invalid().is_empty()).count()
}

/// Whether it is not Unicode, and has no XML declaration that says what it is.
pub(super) fn has_unknown_code_page(bytes: &[u8]) -> bool {
    let is_declared =
        declared_label(bytes).and_then(|it| charset_of(&it)).is_some_and(|it| is_legacy(&it));
    marked_charset(bytes).is_none() && !is_declared && !is_mostly_utf8(bytes)
}

fn declared_label(bytes: &[u8]) -> Option<String> {
    let head = String::from_utf8_lossy(&bytes[..bytes.len().min(1024)]);
    encoding_label(&head[declaration(&head)?]).map(String::from)
}

/// The bytes are trusted over the declaration, which editors leave as it was.
fn decode(bytes: Vec<u8>, declared: Option<Charset>) -> (String, Charset) {
    if let Some((charset, mark)) = marked_charset(&bytes) {
        let padding = bytes.iter().rev().take_while(|&&byte| byte == 0).count();
        let odd_padding = usize::from(charset != UTF_8 && padding > 0 && bytes.len() % 2 == 1);
        let body = &bytes[mark..bytes.len() - odd_padding];
        return (charset.decode_without_bom_handling(body).0.into_owned(), charset);
    }
    let legacy = declared.filter(is_legacy);
    match String::from_utf8(bytes) {
        Ok(text) if text.is_ascii() => (text, legacy.unwrap_or(UTF_8)),
        Ok(text) => (text, UTF_8),
        Err(error) => {
            let bytes = error.as_bytes();
            let charset =
                legacy.unwrap_or(if is_mostly_utf8(bytes) { UTF_8 } else { WINDOWS_1252 });
            (charset.decode_without_bom_handling(bytes).0.into_owned(), charset)
        }
    }
}

/// Reads a code page of single bytes just as its label says, whatever the bytes look like.
fn decode_strictly(bytes: &[u8], label: &str) -> Option<String> {
    let charset = charset_of(label).filter(|it| it.is_single_byte() && !bytes.is_ascii())?;
    // encoding_rs takes ISO-8859-1, -9 and -11 for their twins from Windows, as browsers do. Those
    // have letters from 0x80 to 0x9f, where ISO has control characters.
    let is_iso = charset.name().strip_prefix("windows-").is_some_and(|page| !label.contains(page));
    let (text, _) = charset.decode_without_bom_handling(bytes);
    let strict = |(c, &byte): (char, &u8)| match byte {
        0x80..0xa0 if is_iso => char::from(byte),
        _ => c,
    };
    Some(text.chars().zip(bytes).map(strict).collect())
}

/// Gives text that starts with no declaration, with lines and columns where they were.
pub(super) fn decode_xml(bytes: Vec<u8>) -> (String, Decoding) {
    let label = declared_label(&bytes);
    let label = label.as_deref();
    let declared = label.and_then(charset_of);
    let has_mark = encoding_rs::Encoding::for_bom(&bytes).is_some();
    let strict_text = label.filter(|_| !has_mark).and_then(|label| decode_strictly(&bytes, label));
    let is_utf8 = std::str::from_utf8(&bytes).is_ok();
    let (text, actual) = decode(bytes, declared);
    let (text, mut found) = without_wrapping(text, actual);
    if !is_utf8 && actual.is_ascii_compatible() && declared.is_none_or(|it| it == UTF_8) {
        found
            .fatal
            .get_or_insert("it has bytes that are not UTF-8, and declares no other encoding");
    }
    found.strict_text = strict_text.map(|strict| without_wrapping(strict, actual).0);
    (text, found)
}

/// Blanks out the declaration, and cuts off any padding.
fn without_wrapping(mut text: String, actual: Charset) -> (String, Decoding) {
    let mut found =
        Decoding { actual, declared: None, repairs: Vec::new(), fatal: None, strict_text: None };
    if text.contains(char::REPLACEMENT_CHARACTER) {
        found.repairs.push("some bytes are no characters, and were read as U+FFFD");
    }
    let end =
        text.trim_end_matches(|c: char| PADDING.contains(&c) || c.is_ascii_whitespace()).len();
    if text[end..].contains(PADDING) {
        found.repairs.push("padding after the end of the document was ignored");
        text.truncate(end);
    }
    if let Some(span) = declaration(&text) {
        found.declared = encoding_label(&text[span.clone()]).map(Into::into);
        if !is_well_formed(&text[span.clone()]) {
            found.repairs.push("a garbled XML declaration was ignored");
            found.fatal = Some("its XML declaration is garbled");
        }
        if span.start > 0 {
            found.repairs.push("blanks before the XML declaration were ignored");
            found.fatal = Some("something stands before its XML declaration");
        }
        let blanks: String =
            text[..span.end].chars().map(|c| if c == '\n' { c } else { ' ' }).collect();
        text.replace_range(..span.end, &blanks);
    }
    (text, found)
}

fn declaration(text: &str) -> Option<std::ops::Range<usize>> {
    let rest = text.trim_start_matches(|c: char| c.is_whitespace() || c == '\u{feff}');
    let start = text.len() - rest.len();
    rest.strip_prefix("<?xml").filter(|after| after.starts_with(char::is_whitespace))?;
    Some(start..start + rest.find("?>")? + 2)
}

/// The parser never sees the declaration otherwise, and no signature covers it.
fn is_well_formed(declaration: &str) -> bool {
    let parser = super::tree::parser()
        .override_encoding(Some(xml::Encoding::Utf8))
        .ignore_invalid_encoding_declarations(true);
    parser.create_reader(declaration.as_bytes()).next().is_ok()
}

fn encoding_label(declaration: &str) -> Option<&str> {
    declaration.split_once("encoding")?.1.split(['"', '\'']).nth(1)
}
