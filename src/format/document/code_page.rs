//! The encodings that subtitle files have and no document of a DCP does: UTF-32, and a code page
//! that nothing names.

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};

use super::encoding::has_unknown_code_page;
use crate::value::Language;

pub struct GuessedText {
    pub text: String,
    /// Such as `windows-1250`.
    pub code_page: &'static str,
}

/// `None` without the byte order mark of UTF-32.
pub fn decode_utf32(bytes: &[u8]) -> Option<String> {
    let (mark, units) = bytes.as_chunks::<4>().0.split_first()?;
    let number = match mark {
        [0xff, 0xfe, 0, 0] => u32::from_le_bytes,
        [0, 0, 0xfe, 0xff] => u32::from_be_bytes,
        _ => return None,
    };
    let character = |unit: &[u8; 4]| char::from_u32(number(*unit));
    Some(units.iter().map(|it| character(it).unwrap_or(char::REPLACEMENT_CHARACTER)).collect())
}

/// `None` for bytes whose encoding is known. The language tells code pages apart that look alike.
pub fn guess(bytes: &[u8], language: Option<&Language>) -> Option<GuessedText> {
    if !has_unknown_code_page(bytes) {
        return None;
    }
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(bytes, true);
    // It takes its hint as a country's top-level domain.
    let country = language.map(|it| it.home_country().as_bytes());
    let charset = detector.guess(country, Utf8Detection::Deny);
    let text = charset.decode_without_bom_handling(bytes).0.into_owned();
    Some(GuessedText { text, code_page: charset.name() })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn usual_code_pages_are_told_apart() {
        for (line, code_page, language) in [
            ("Grüße & Dank", "windows-1252", Some("de")),
            ("Příliš žluťoučký kůň", "windows-1250", Some("cs")),
            ("Доброе утро, как дела?", "windows-1251", None),
            ("Καλημέρα, τι κάνεις;", "windows-1253", Some("el")),
            ("Günaydın, nasılsınız?", "windows-1254", Some("tr")),
            ("おはようございます", "Shift_JIS", Some("ja")),
            ("早上好，你今天怎么样", "GBK", Some("zh-Hans")),
            ("早安，你今天怎麼樣", "Big5", Some("zh-Hant")),
            ("안녕하세요", "EUC-KR", Some("ko")),
        ] {
            let charset = encoding_rs::Encoding::for_label(code_page.as_bytes()).unwrap();
            let language = language.map(|it| it.parse().unwrap());
            let guessed = guess(&charset.encode(line).0, language.as_ref()).expect(line);
            assert_eq!(guessed.text, line);
            assert!(guess(line.as_bytes(), language.as_ref()).is_none());
        }
    }
}
