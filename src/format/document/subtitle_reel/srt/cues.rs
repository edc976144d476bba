//! The numbers, times and lines of an SRT file. It has no standard, so a cue is known by its times
//! alone, with or without a number and blank lines.

use crate::format::document::subtitle_reel::dropped::Dropped;
use crate::value::limits;

pub struct Cue<'a> {
    /// As the file has it, or else its position.
    pub number: String,
    /// In milliseconds.
    pub start: u64,
    pub end: u64,
    pub lines: Vec<&'a str>,
}

/// The error goes on from the file's name.
pub fn all<'a>(text: &'a str, dropped: &mut Dropped) -> Result<Vec<Cue<'a>>, String> {
    // Files that were joined have a byte order mark in the middle.
    let trimmed = |line: &'a str| line.trim_matches(|c: char| c.is_whitespace() || c == '\u{feff}');
    let lines = Vec::from_iter(text.lines().map(trimmed));
    if let Some(format) = other_format(&lines) {
        return Err(format!("is {format}; save it as SRT with a subtitling tool"));
    }
    let mut cues: Vec<Cue> = Vec::new();
    let mut pending: Vec<&str> = Vec::new();
    for (line_number, &line) in (1..).zip(&lines) {
        if !is_meant_as_times(line) {
            pending.push(line);
            continue;
        }
        let Some((start, end, rest)) = times(line) else {
            return Err(format!(
                "has {:?} in line {line_number}, which are no times such as 00:01:02,500 --> 00:01:04,000",
                String::from_iter(line.chars().take(60))
            ));
        };
        if cues.len() == limits::SRT_SUBTITLES {
            return Err(format!("has over {} subtitles", cues.len()));
        }
        let number = take_number(&mut pending, cues.last());
        let number = number.unwrap_or_else(|| (cues.len() + 1).to_string());
        pending.retain(|line| !line.is_empty());
        match cues.last_mut() {
            Some(last) => last.lines = std::mem::take(&mut pending),
            None if pending.is_empty() => {}
            None => dropped.add("text before the first subtitle", None),
        }
        pending.clear();
        if !rest.is_empty() {
            dropped.add("coordinates", Some(&number));
        }
        cues.push(Cue { number, start, end, lines: Vec::new() });
    }
    pending.retain(|line| !line.is_empty());
    let last = cues
        .last_mut()
        .ok_or("is neither XML nor SRT, which has lines such as 00:01:02,500 --> 00:01:04,000")?;
    last.lines = pending;
    Ok(cues)
}

fn other_format(lines: &[&str]) -> Option<&'static str> {
    let first = lines.iter().find(|line| !line.is_empty())?;
    if first.starts_with("WEBVTT") {
        Some("WebVTT")
    } else if first.starts_with("[Script Info]") {
        Some("SubStation Alpha")
    } else if first.get(3..6) == Some("STL") {
        Some("EBU STL")
    } else {
        first.starts_with("{\\rtf").then_some("Rich Text")
    }
}

/// The number that stands before a cue's times. A line of the cue before may be a number too.
fn take_number(pending: &mut Vec<&str>, last: Option<&Cue>) -> Option<String> {
    let at = pending.iter().rposition(|line| !line.is_empty())?;
    let number: u64 = pending[at].parse().ok()?;
    let follows_a_gap = at > 0 && pending[at - 1].is_empty() && at + 1 == pending.len();
    let is_next = last.is_none_or(|last| last.number.parse() == Ok(number.saturating_sub(1)));
    (follows_a_gap || is_next).then(|| {
        pending.truncate(at);
        number.to_string()
    })
}

/// A mistyped line of times must not pass for text, and show on the screen.
fn is_meant_as_times(line: &str) -> bool {
    let starts_with_a_digit =
        line.trim_start_matches('-').starts_with(|c: char| c.is_ascii_digit());
    let colons = line.matches(':').count();
    let has_no_words = line.chars().filter(|c| c.is_alphabetic()).count() <= 4;
    starts_with_a_digit && colons >= 2 && (line.contains("->") || (colons >= 4 && has_no_words))
}

/// With what follows them on their line.
fn times(line: &str) -> Option<(u64, u64, &str)> {
    let (start, rest) = line.split_once('>')?;
    let start = start.trim_end_matches(|c: char| c.is_whitespace() || "-–—".contains(c));
    let rest = rest.trim_start();
    let (end, rest) = rest.split_once(char::is_whitespace).unwrap_or((rest, ""));
    Some((milliseconds(start)?, milliseconds(end)?, rest))
}

fn milliseconds(time: &str) -> Option<u64> {
    let (clock, decimals) = match time.split_once([',', '.']) {
        Some(parts) => parts,
        // With two digits after a third colon, they would be frames.
        None if time.matches(':').count() == 3 => {
            time.rsplit_once(':').filter(|it| it.1.len() == 3)?
        }
        None => (time, "0"),
    };
    let number = |digits: &str| digits.parse::<u32>().ok().map(u64::from);
    let fields = clock.split(':').map(number).collect::<Option<Vec<u64>>>()?;
    let seconds = match fields[..] {
        [hours @ 0..100, minutes @ 0..60, seconds @ 0..60] => (hours * 60 + minutes) * 60 + seconds,
        [minutes @ 0..60, seconds @ 0..60] if clock != time => minutes * 60 + seconds,
        _ => return None,
    };
    let is_decimal = (1..=3).contains(&decimals.len()) && number(decimals).is_some();
    Some(seconds * 1_000 + number(&format!("{decimals:0<3}")).filter(|_| is_decimal)?)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(text: &str) -> Result<Vec<String>, String> {
        let cues = all(text, &mut Dropped::default())?;
        let shown =
            |it: Cue| format!("{} {}-{} {}", it.number, it.start, it.end, it.lines.join("|"));
        Ok(cues.into_iter().map(shown).collect())
    }

    #[test]
    fn a_cue_is_known_by_its_times() {
        for text in [
            "1\n00:00:01,500 --> 00:00:02,000\n1984\nb\n\n2\n00:00:03,000 --> 00:00:04,000\n7\n",
            "\n\n1 \n0:0:1.5-->0:0:2\n1984\n\nb\n2\n00:03,000 -> 00:00:04:000\n7\n\n\n",
            "00:00:01,500 –> 00:00:02,000 X1:1\n1984\nb\n\u{feff}00:00:03,000 --> 00:00:04,000\n7",
        ] {
            assert_eq!(read(text).unwrap(), ["1 1500-2000 1984|b", "2 3000-4000 7"], "{text}");
        }
        let unnumbered = "00:00:01,000 --> 00:00:02,000\n1984\n\n00:00:03,000 --> 00:00:04,000\nb";
        assert_eq!(read(unnumbered).unwrap()[0], "1 1000-2000 1984");
    }

    #[test]
    fn mistyped_times_are_never_text() {
        for times in [
            "00:00:03,000 --> 00:00:64,000",
            "00:00:03:12 --> 00:00:04:00",
            "00:00:03,000 - 00:00:04,000",
            "00:00:03,000 -->",
            "-00:00:03,000 --> 00:00:04,000",
            "00:00:O3,000 --> 00:00:04,0000",
        ] {
            let text = format!("1\n00:00:01,000 --> 00:00:02,000\na\n\n2\n{times}\nb\n");
            assert!(read(&text).unwrap_err().contains("line 6"), "{times}");
        }
    }
}
