//! Edits lines as `sed -E` does, with its commands `s`, `d` and `p`.

use regex_lite::Regex;

/// Each byte counts as one character, so any file can be edited.
pub fn as_text(bytes: &[u8]) -> String {
    bytes.iter().copied().map(char::from).collect()
}

pub fn as_bytes(text: &str) -> Vec<u8> {
    text.chars().map(|c| u8::try_from(c).unwrap()).collect()
}

pub fn edited(bytes: &[u8], script: &str) -> Vec<u8> {
    let mut lines = Vec::from_iter(as_text(bytes).split_inclusive('\n').map(String::from));
    for command in script.split("; ") {
        let (chosen, command) = choose(&lines, command);
        let substitution = command.strip_prefix('s').map(Substitution::parse);
        for (line, _) in lines.iter_mut().zip(chosen).filter(|(_, is_chosen)| *is_chosen) {
            *line = match (command, &substitution) {
                (_, Some(substitution)) => substitution.apply(line),
                ("d", _) => String::new(),
                ("p", _) => line.repeat(2),
                _ => panic!("{command} is no command"),
            };
        }
    }
    as_bytes(&lines.concat())
}

/// The lines that a command's address means, and the rest of the command.
fn choose<'a>(lines: &[String], command: &'a str) -> (Vec<bool>, &'a str) {
    let only = |position: usize| Vec::from_iter((0..lines.len()).map(|at| at == position));
    match command.split_at(1) {
        ("1", rest) => (only(0), rest),
        ("$", rest) => (only(lines.len() - 1), rest),
        ("/", rest) => {
            let (pattern, rest) = rest.split_once('/').unwrap();
            let pattern = Regex::new(pattern).unwrap();
            (lines.iter().map(|line| pattern.is_match(line)).collect(), rest)
        }
        _ => (vec![true; lines.len()], command),
    }
}

struct Substitution {
    pattern: Regex,
    replacement: String,
    /// How many matches of a line are replaced; 0 for all.
    limit: usize,
}

impl Substitution {
    fn parse(text: &str) -> Self {
        let (separator, rest) = text.split_at(1);
        let [pattern, replacement, flags] = Vec::from_iter(rest.split(separator))[..] else {
            panic!("s{text} is no substitution");
        };
        Self {
            pattern: Regex::new(pattern).unwrap(),
            replacement: replacement.replace('&', "${0}").replace(r"\${0}", "&"),
            limit: usize::from(flags != "g"),
        }
    }

    fn apply(&self, line: &str) -> String {
        let text = line.strip_suffix('\n').unwrap_or(line);
        self.pattern.replacen(text, self.limit, &self.replacement).into_owned()
            + &line[text.len()..]
    }
}

#[test]
fn lines_are_edited_as_sed_edits_them() {
    for (script, expected) in
        [("s/a/<&>/", "<a>a\nb\n"), (r"s|a|\&|g; $p", "&&\nb\nb\n"), ("/b/s/$/\r/; 1d", "b\r\n")]
    {
        assert_eq!(edited(b"aa\nb\n", script), expected.as_bytes(), "{script}");
    }
}
