//! The tags of HTML and of SubStation Alpha that SRT files have in their text.

use unicode_normalization::UnicodeNormalization;

use super::cues::Cue;
use crate::format::document::subtitle_reel::dropped::Dropped;

/// No tag or entity is longer, so a stray bracket is not followed to the end of its line.
const LONGEST_TAG: usize = 200;

/// The text of one cue.
#[derive(Default)]
pub struct Passage {
    /// None is blank.
    pub lines: Vec<Vec<Run>>,
    pub anchor: Anchor,
}

/// Characters in one style.
pub struct Run {
    pub text: String,
    pub style: Style,
}

#[derive(Clone, Copy, Default, PartialEq)]
pub struct Style {
    is_italic: bool,
    is_bold: bool,
    is_underlined: bool,
}

/// Where on the screen a cue stands.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Anchor {
    pub row: Row,
    /// `left` or `right`. `None` for the centre.
    pub side: Option<&'static str>,
}

#[derive(Clone, Copy, Default, PartialEq)]
pub enum Row {
    #[default]
    Bottom,
    Middle,
    Top,
}

impl Style {
    /// Those of an Interop Font.
    pub fn attributes(self) -> Vec<(&'static str, &'static str)> {
        let all = [
            self.is_italic.then_some(("Italic", "yes")),
            self.is_bold.then_some(("Weight", "bold")),
            self.is_underlined.then_some(("Underlined", "yes")),
        ];
        all.into_iter().flatten().collect()
    }
}

struct PassageReader<'a> {
    passage: Passage,
    line: Vec<Run>,
    /// It runs on from line to line, and ends with its cue.
    style: Style,
    number: &'a str,
    dropped: &'a mut Dropped,
}

impl Passage {
    pub fn of(cue: &Cue, dropped: &mut Dropped) -> Self {
        let mut reader = PassageReader {
            passage: Self::default(),
            line: Vec::new(),
            style: Style::default(),
            number: &cue.number,
            dropped,
        };
        for line in &cue.lines {
            reader.read_line(&String::from_iter(line.nfc()));
        }
        reader.passage
    }
}

/// What stands between these marks at the start of the text, and what follows.
fn enclosed<'a>(text: &'a str, open: &str, close: u8) -> Option<(&'a str, &'a str)> {
    let text = text.strip_prefix(open)?;
    let end = text.bytes().take(LONGEST_TAG).position(|byte| byte == close)?;
    Some((&text[..end], &text[end + 1..]))
}

fn entity(name: &str) -> Option<char> {
    let code = |digits, radix| char::from_u32(u32::from_str_radix(digits, radix).ok()?);
    match name {
        "amp" => Some('&'),
        "lt" => Some('<'),
        "gt" => Some('>'),
        "quot" => Some('"'),
        "apos" => Some('\''),
        "nbsp" => Some('\u{a0}'),
        _ => match name.strip_prefix("#x") {
            Some(digits) => code(digits, 16),
            None => code(name.strip_prefix('#')?, 10),
        },
    }
}

impl PassageReader<'_> {
    fn read_line(&mut self, mut rest: &str) {
        while let Some(character) = rest.chars().next() {
            rest = self.take_markup(rest).unwrap_or_else(|| {
                self.push(character);
                &rest[character.len_utf8()..]
            });
        }
        self.end_line();
    }

    /// Gives what follows it. `None` if the text does not start with any, as `<sighs>` does not.
    fn take_markup<'t>(&mut self, text: &'t str) -> Option<&'t str> {
        if let Some(rest) = text.strip_prefix("\\N") {
            self.end_line();
            return Some(rest);
        }
        if let Some((_, rest)) = enclosed(text, "\x1b[", b'm') {
            self.drop("a terminal's colour codes");
            return Some(rest);
        }
        if let Some((name, rest)) = enclosed(text, "&", b';') {
            self.push(entity(name)?);
            return Some(rest);
        }
        if let Some((codes, rest)) = enclosed(text, "{\\", b'}') {
            codes.split('\\').for_each(|code| self.take_code(code.trim()));
            return Some(rest);
        }
        let (tag, rest) = enclosed(text, "<", b'>').or(enclosed(text, "{", b'}'))?;
        self.take_tag(&tag.to_ascii_lowercase()).map(|()| rest)
    }

    fn take_tag(&mut self, tag: &str) -> Option<()> {
        let is_on = !tag.trim_start().starts_with('/');
        let mut words = tag.split([' ', '/']).filter(|word| !word.is_empty());
        match (words.next()?, words.next()) {
            ("i" | "em", None) => self.style.is_italic = is_on,
            ("b" | "strong", None) => self.style.is_bold = is_on,
            ("u", None) => self.style.is_underlined = is_on,
            ("br", None) => self.end_line(),
            ("font" | "span", _) => self.drop("colours and typefaces (<font>)"),
            ("s", None) => self.drop("strike-through (<s>)"),
            _ => return None,
        }
        Some(())
    }

    fn take_code(&mut self, code: &str) {
        match code.as_bytes() {
            [b'i', on @ (b'0' | b'1')] => self.style.is_italic = *on == b'1',
            [b'b', on @ (b'0' | b'1')] => self.style.is_bold = *on == b'1',
            [b'u', on @ (b'0' | b'1')] => self.style.is_underlined = *on == b'1',
            // The places are those of the digits on a numeric keypad.
            [b'a', b'n', digit @ b'1'..=b'9'] => {
                let key = usize::from(digit - b'1');
                let row = [Row::Bottom, Row::Middle, Row::Top][key / 3];
                let side = [Some("left"), None, Some("right")][key % 3];
                self.passage.anchor = Anchor { row, side };
            }
            _ => {
                let name = code.chars().take_while(char::is_ascii_alphanumeric).take(8);
                self.drop(&format!("{{\\{}}}", String::from_iter(name)));
            }
        }
    }

    fn drop(&mut self, what: &str) {
        self.dropped.add(what, Some(self.number));
    }

    fn push(&mut self, character: char) {
        let character = if character == '\t' { ' ' } else { character };
        if character.is_control() || !xml::common::is_xml10_char(character) {
            return self.drop("control characters");
        }
        match self.line.last_mut() {
            None if character == ' ' => {}
            Some(run) if run.style == self.style => run.text.push(character),
            _ => self.line.push(Run { text: character.into(), style: self.style }),
        }
    }

    fn end_line(&mut self) {
        while let Some(last) = self.line.last_mut() {
            last.text.truncate(last.text.trim_end().len());
            if !last.text.is_empty() {
                return self.passage.lines.push(std::mem::take(&mut self.line));
            }
            self.line.pop();
        }
    }
}
