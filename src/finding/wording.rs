//! A finding's message as data: the fixed words, and the names, figures and flags between them.

use std::cell::RefCell;
use std::fmt;
use std::path::Path;

use crate::value::{ByteSize, Digest, counted};

/// Like `format!`, but gives a [`Wording`], in which each argument stays a fragment of its own.
///
/// - `{}` takes a file, a drive or an id, or another `Wording`.
/// - `name = value` is a figure: a count, a `ByteSize`, a `Digest` or an [`Amount`].
/// - `--name` in the pattern is a flag of the command line.
/// - A `{variable}` that is only captured becomes part of the fixed words.
macro_rules! words {
    ($pattern:literal $($arguments:tt)*) => {{
        let writer = $crate::finding::WordingWriter::new($pattern);
        // Only a `Display` that breaks its contract can fail here.
        let _ = std::fmt::write(&mut &writer, words!(@ writer [$pattern] $($arguments)*));
        writer.finish()
    }};
    (@ $writer:ident [$($done:tt)*] $(,)?) => { format_args!($($done)*) };
    (@ $writer:ident [$($done:tt)*], $name:ident = $figure:expr $(, $($rest:tt)*)?) => {
        words!(@ $writer [$($done)*, $name = $writer.figure(stringify!($name), $figure)] $(, $($rest)*)?)
    };
    (@ $writer:ident [$($done:tt)*], $part:expr $(, $($rest:tt)*)?) => {
        words!(@ $writer [$($done)*, $writer.part(&$part)] $(, $($rest)*)?)
    };
}
pub(crate) use words;

/// A number or hash that a finding's message gives.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Figure {
    /// A number of things, such as frames or volumes.
    Count(u64),
    /// A size or an offset. It is exact, also where the message rounds it.
    Bytes(u64),
    /// A SHA-1 in base64, as a packing list has it.
    Hash(String),
}

/// A figure, and how a message shows it.
#[derive(Clone)]
pub struct Amount {
    figure: Figure,
    shown: String,
}

impl Amount {
    /// "1234567"
    pub fn bytes(bytes: u64) -> Self {
        Self { figure: Figure::Bytes(bytes), shown: bytes.to_string() }
    }

    /// "1.23 MB (1234567 bytes)"
    pub fn exact(bytes: u64) -> Self {
        Self { figure: Figure::Bytes(bytes), shown: ByteSize(bytes).exact() }
    }

    /// "2 files"
    pub fn counted(count: usize, noun: &str) -> Self {
        Self { figure: Figure::Count(count as u64), shown: counted(count, noun) }
    }
}

impl From<ByteSize> for Amount {
    fn from(size: ByteSize) -> Self {
        Self { figure: Figure::Bytes(size.0), shown: size.to_string() }
    }
}

impl From<Digest> for Amount {
    fn from(hash: Digest) -> Self {
        Self { figure: Figure::Hash(hash.to_string()), shown: hash.to_string() }
    }
}

macro_rules! counts {
    ($($integer:ty),*) => {$(
        impl From<$integer> for Amount {
            fn from(count: $integer) -> Self {
                Self { figure: Figure::Count(count as u64), shown: count.to_string() }
            }
        }
    )*};
}
counts!(u16, u32, u64, usize);

/// A stretch of a message. Two figures that are rounded alike are equal fragments.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Fragment {
    pub(super) text: String,
    kind: FragmentKind,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum FragmentKind {
    Words,
    Name,
    Figure,
    Flag,
}

/// A message, or part of one. It has no `Display`, so that `format!` cannot flatten it by accident.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Wording {
    fragments: Vec<Fragment>,
    figures: Vec<(&'static str, Figure)>,
    /// The fragments joined, as `Finding::message` lends them.
    text: String,
}

impl Wording {
    /// The key to sort by, and to tell repeats by.
    pub fn fragments(&self) -> &[Fragment] {
        &self.fragments
    }

    pub(super) fn figures(&self) -> &[(&'static str, Figure)] {
        &self.figures
    }

    pub(super) fn text(&self) -> &str {
        &self.text
    }

    pub(super) fn text_with(&self, label: impl Fn(&str) -> Option<String>) -> String {
        let mut text = String::new();
        for fragment in &self.fragments {
            let own =
                if fragment.kind == FragmentKind::Flag { label(&fragment.text) } else { None };
            text.push_str(own.as_ref().unwrap_or(&fragment.text));
        }
        text
    }

    /// The first fragment that names this file. `path` may be relative to the file's volume.
    pub(super) fn position_of(&self, path: &str) -> Option<usize> {
        let is_it =
            |it: &Fragment| it.kind == FragmentKind::Name && Path::new(&it.text).ends_with(path);
        self.fragments.iter().position(is_it).filter(|_| !path.is_empty())
    }

    pub(super) fn first_name(&self) -> Option<usize> {
        self.fragments.iter().position(|it| it.kind == FragmentKind::Name)
    }

    fn push(&mut self, kind: FragmentKind, text: &str) {
        self.text.push_str(text);
        match self.fragments.last_mut() {
            _ if text.is_empty() => {}
            Some(last) if last.kind == FragmentKind::Words && kind == FragmentKind::Words => {
                last.text += text
            }
            _ => self.fragments.push(Fragment { text: text.into(), kind }),
        }
    }

    /// Adds a stretch of a pattern, in which each `--name` is a flag.
    fn push_pattern(&mut self, mut rest: &str) {
        while let Some(start) = rest.find("--") {
            let (words, from_flag) = rest.split_at(start);
            let end = from_flag.find(|c: char| c != '-' && !c.is_ascii_alphanumeric());
            let (flag, after) = from_flag.split_at(end.unwrap_or(from_flag.len()));
            self.push(FragmentKind::Words, words);
            self.push(FragmentKind::Flag, flag);
            rest = after;
        }
        self.push(FragmentKind::Words, rest);
    }
}

impl<T: Into<String>> From<T> for Wording {
    fn from(text: T) -> Self {
        let mut wording = Self::default();
        wording.push(FragmentKind::Words, &text.into());
        wording
    }
}

/// What a `{}` of `words!` takes.
pub trait Insertable {
    fn add_to(&self, wording: &mut Wording);
}

impl<T: fmt::Display> Insertable for T {
    fn add_to(&self, wording: &mut Wording) {
        wording.push(FragmentKind::Name, &self.to_string());
    }
}

impl Insertable for Wording {
    fn add_to(&self, wording: &mut Wording) {
        for fragment in &self.fragments {
            wording.push(fragment.kind, &fragment.text);
        }
        wording.figures.extend_from_slice(&self.figures);
    }
}

/// The inside of `words!`. The formatter writes the fixed words, and each argument adds its own
/// fragment when its turn comes.
pub struct WordingWriter {
    pattern: &'static str,
    wording: RefCell<Wording>,
}

impl WordingWriter {
    pub fn new(pattern: &'static str) -> Self {
        Self { pattern, wording: RefCell::default() }
    }

    pub fn part(&self, part: &impl Insertable) -> impl fmt::Display {
        fmt::from_fn(move |_| {
            part.add_to(&mut self.wording.borrow_mut());
            Ok(())
        })
    }

    pub fn figure(&self, name: &'static str, amount: impl Into<Amount>) -> impl fmt::Display {
        let Amount { figure, shown } = amount.into();
        fmt::from_fn(move |_| {
            let mut wording = self.wording.borrow_mut();
            wording.push(FragmentKind::Figure, &shown);
            wording.figures.push((name, figure.clone()));
            Ok(())
        })
    }

    pub fn finish(self) -> Wording {
        self.wording.into_inner()
    }
}

impl fmt::Write for &WordingWriter {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        let mut wording = self.wording.borrow_mut();
        // A captured title may look like a flag, but is none.
        if self.pattern.contains(text) {
            wording.push_pattern(text);
        } else {
            wording.push(FragmentKind::Words, text);
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::finding::Rule;

    #[test]
    fn subject_figures_and_flags_survive_nesting() {
        let title = "A --sign B";
        let lack =
            words!("lacks {missing} for {title}; drop --sign", missing = ByteSize(1_234_567));
        let finding = Rule::NoRoom.says(words!("{} ({files})", lack, files = 2_u32));
        let finding = finding.said_of("vol/a --sign").at("a --sign");
        assert_eq!(finding.message(), "vol/a --sign lacks 1.23 MB for A --sign B; drop --sign (2)");
        assert_eq!(finding.subject(), Some("vol/a --sign"));
        assert_eq!(
            finding.figures(),
            [("missing", Figure::Bytes(1_234_567)), ("files", Figure::Count(2))]
        );
        assert_eq!(
            finding.message_with_labels(|flag| (flag == "--sign").then(|| "Signer".into())),
            "vol/a --sign lacks 1.23 MB for A --sign B; drop Signer (2)"
        );
        assert_eq!(finding.message_with_labels(|_| None), finding.message());
        assert_eq!(finding.at("sign").subject(), None);
    }
}
