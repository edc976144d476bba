//! What a file's name or a track's name says of a speaker, such as `Mix_Ls` or `Left Surround`.

use crate::format::channels::Channel;

/// What is said of one channel of an input.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum ChannelName {
    Speaker(Channel),
    /// It holds a rear channel, which is the surround of a mix that has no sides.
    Back(Channel),
    /// A DCP has no such channel. The text is what the file calls it.
    NoPlace(String),
}

/// The name of a file or a track, as words in lower case.
#[derive(Clone)]
pub struct Words(Vec<String>);

/// No speaker takes more, as `top rear left surround` does.
const MOST_WORDS: usize = 4;

impl Words {
    /// `LeftSurround` is two words.
    fn of(name: &str) -> Self {
        let mut words = Vec::new();
        for word in name.split(|c: char| !c.is_alphanumeric()).filter(|it| !it.is_empty()) {
            words.extend(taken_apart(&word.to_lowercase()));
        }
        Self(words)
    }

    /// The names of files or tracks that go together. What most of them start with is the mix's
    /// title and is left off, so `Film_Surround_L` and `Film_Surround_R` are L and R.
    pub fn of_all<'a>(names: impl IntoIterator<Item = &'a str>) -> Vec<Self> {
        let all = Vec::from_iter(names.into_iter().map(Self::of));
        let is_title = |start: &[String]| {
            let sharing = all.iter().filter(|other| other.0.starts_with(start)).count();
            sharing > 1 && 2 * sharing > all.len()
        };
        let without_title = |Self(words): &Self| {
            let title = (1..words.len()).take_while(|&end| is_title(&words[..end])).count();
            Self(words[title..].to_vec())
        };
        all.iter().map(without_title).collect()
    }

    /// The speaker that the name ends in.
    pub fn last_speaker(&self) -> Option<ChannelName> {
        speaker_at_the_end(&self.0).map(|(name, _)| name)
    }

    /// Likewise, or else the only one that it has, as in `Mix_Ls_v2`.
    pub fn speaker(&self) -> Option<ChannelName> {
        let mut found = Vec::new();
        let mut rest = &self.0[..];
        while !rest.is_empty() {
            let (name, count) = speaker_at_the_end(rest).unzip();
            found.extend(name);
            rest = &rest[..rest.len() - count.unwrap_or(1)];
        }
        self.last_speaker().or(found.pop().filter(|_| found.is_empty()))
    }
}

/// A word that is made up of words for speakers comes apart into those.
fn taken_apart(word: &str) -> Vec<String> {
    const PARTS: [&str; 13] = [
        "left", "right", "center", "centre", "surround", "surr", "side", "rear", "back", "front",
        "top", "height", "wide",
    ];
    let mut parts = Vec::new();
    let mut rest = word;
    while let Some(part) = PARTS.into_iter().find(|part| rest.starts_with(part)) {
        parts.push(part.to_owned());
        rest = &rest[part.len()..];
    }
    match rest {
        "" => parts,
        "l" | "r" => [parts, vec![rest.into()]].concat(),
        _ => vec![word.into()],
    }
}

/// With the number of its words. The longest phrase counts.
fn speaker_at_the_end(words: &[String]) -> Option<(ChannelName, usize)> {
    let mut counts = (1..=words.len().min(MOST_WORDS)).rev();
    counts.find_map(|count| Some((speaker(&words[words.len() - count..])?, count)))
}

fn speaker(words: &[String]) -> Option<ChannelName> {
    let phrase = words.join(" ");
    if let Ok(channel) = phrase.parse() {
        return Some(ChannelName::Speaker(channel));
    }
    Some(match phrase.as_str() {
        "subwoofer" | "sw" | "low frequency" | "low frequency effects" => {
            ChannelName::Speaker(Channel::LowFrequency)
        }
        "hearing impaired" => ChannelName::Speaker(Channel::HearingImpaired),
        "vi n" | "visually impaired" | "audio description" => {
            ChannelName::Speaker(Channel::Narration)
        }
        "bl" | "lb" => ChannelName::Back(Channel::LeftRear),
        "br" | "rb" => ChannelName::Back(Channel::RightRear),
        "lc" | "rc" | "flc" | "frc" | "cs" | "bc" | "lw" | "rw" | "lfe2" | "lts" | "rts"
        | "ltf" | "rtf" | "ltm" | "rtm" | "ltr" | "rtr" | "ltb" | "rtb" | "tfl" | "tfr" | "tsl"
        | "tsr" | "tbl" | "tbr" => ChannelName::NoPlace(phrase),
        _ => return described(words),
    })
}

/// A side with where on that side, in any order, such as `left rear surround` or `surround L`.
fn described(words: &[String]) -> Option<ChannelName> {
    use Channel::{Centre, Left, LeftRear, LeftSurround, Right, RightRear, RightSurround};
    let count = |of: &[&str]| words.iter().filter(|it| of.contains(&it.as_str())).count();
    let left = count(&["left", "l"]);
    let right = count(&["right", "r"]);
    let centre = count(&["center", "centre"]);
    let front = count(&["front", "total"]);
    let surround = count(&["surround", "surr", "sur"]);
    let side = count(&["side"]);
    let rear = count(&["rear", "back"]);
    let elsewhere = count(&["top", "height", "overhead", "wide", "middle"]);
    if left + right + centre + front + surround + side + rear + elsewhere != words.len() {
        return None;
    }
    let own = |of_left, of_right| if left == 1 { of_left } else { of_right };
    Some(match (left + right, centre) {
        (0, 0) | (2.., _) => return None,
        (0, _) if surround + side + rear + elsewhere == 0 => ChannelName::Speaker(Centre),
        (1, 0) if elsewhere == 0 && rear > 0 => ChannelName::Back(own(LeftRear, RightRear)),
        (1, 0) if elsewhere == 0 && surround + side > 0 => {
            ChannelName::Speaker(own(LeftSurround, RightSurround))
        }
        (1, 0) if elsewhere == 0 => ChannelName::Speaker(own(Left, Right)),
        _ => ChannelName::NoPlace(words.join(" ")),
    })
}

/// An extensible file has its channels in the order of the bits that are set in its mask.
pub fn of_mask(mask: u32) -> Vec<ChannelName> {
    let name = |bit| match bit {
        0 => ChannelName::Speaker(Channel::Left),
        1 => ChannelName::Speaker(Channel::Right),
        2 => ChannelName::Speaker(Channel::Centre),
        3 => ChannelName::Speaker(Channel::LowFrequency),
        4 => ChannelName::Back(Channel::LeftRear),
        5 => ChannelName::Back(Channel::RightRear),
        6 => ChannelName::NoPlace("left centre".into()),
        7 => ChannelName::NoPlace("right centre".into()),
        8 => ChannelName::NoPlace("back centre".into()),
        9 => ChannelName::Speaker(Channel::LeftSurround),
        10 => ChannelName::Speaker(Channel::RightSurround),
        11..=17 => ChannelName::NoPlace("overhead".into()),
        _ => ChannelName::NoPlace("unknown".into()),
    };
    (0..u32::BITS).filter(|bit| mask >> bit & 1 == 1).map(name).collect()
}

impl ChannelName {
    pub fn is_side(&self) -> bool {
        matches!(self, Self::Speaker(Channel::LeftSurround | Channel::RightSurround))
    }

    /// In a mix that has side surrounds, or has none. The error is what the file calls it.
    pub fn channel(&self, has_sides: bool) -> Result<Channel, &str> {
        match *self {
            Self::Back(Channel::LeftRear) if !has_sides => Ok(Channel::LeftSurround),
            Self::Back(_) if !has_sides => Ok(Channel::RightSurround),
            Self::Speaker(channel) | Self::Back(channel) => Ok(channel),
            Self::NoPlace(ref text) => Err(text),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each name's symbol, `!` for one without a place, and `?` for none.
    fn read(names: &str) -> String {
        let all = Vec::from_iter(Words::of_all(names.split(',')).iter().map(Words::speaker));
        let has_sides = all.iter().flatten().any(ChannelName::is_side);
        let symbol = |name: &ChannelName| name.channel(has_sides).map_or("!", Channel::symbol);
        Vec::from_iter(all.iter().map(|it| it.as_ref().map_or("?", symbol))).join(" ")
    }

    #[test]
    fn names_are_read_as_mixing_systems_write_them() {
        for (names, symbols) in [
            ("Mix Left,Mix Right,Mix Center,Mix Left Surround,Mix Right Surround", "L R C Ls Rs"),
            ("FrontLeft,front_center,SurroundR,Left-Surr v2,Subwoofer", "L C Rs Ls LFE"),
            ("Left Side Surround,Left Rear Surround,Back Right,SR", "Ls Lrs Rrs Rs"),
            ("FL,FR,BL,BR", "L R Ls Rs"),
            ("Film_Surround_L,Film_Surround_C,Film_Surround_Ls,ad_VI-N", "L C Ls VIN"),
            ("Left Behind_R,Left Behind_L,Left Behind_Lsr_v2", "R L Lrs"),
            ("Rear Window_L,Top Gun_R_v2,Backlight,Leftover", "L R ? ?"),
            ("Top Front Left,Ltr,Left Center,Center Surround,Right Wide", "! ! ! ! !"),
            ("Track 1,Boom,L_and_R_v2,Surround,", "? ? ? ? ?"),
        ] {
            assert_eq!(read(names), symbols, "{names}");
        }
    }
}
