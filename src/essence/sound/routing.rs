//! Decides which channel of the track file each channel of a sound file becomes. The caller
//! prefixes the file's name to a finding.

use super::channel_names::{self, ChannelName, Words};
use super::options::{ChannelOrder, Route};
use crate::finding::{Finding, Remedy, Rule, Wording, words};
use crate::format::channels::{Channel, ChannelLayout};
use crate::format::sound_file::{Container, SoundFile, TrackList};
use crate::value::{as_title, listed};

/// What is said of each channel of one file. `None` for a channel of which nothing is.
pub struct StatedChannels(Vec<Option<ChannelName>>);

impl StatedChannels {
    /// `file_name` counts for a mono file, and `is_alone` says that no other file was given.
    pub fn of(sound: &SoundFile, file_name: &Words, is_alone: bool) -> Result<Self, Finding> {
        let by_list = Self::of_track_list(sound);
        let mut by_mask = channel_names::of_mask(sound.speakers);
        if sound.channels == 1 {
            // Many programs give every mono file the mask of the centre.
            let is_centre = by_mask == [ChannelName::Speaker(Channel::Centre)];
            let is_telling = by_mask.len() == 1 && (is_alone || !is_centre);
            let by_name = if is_alone { file_name.last_speaker() } else { file_name.speaker() };
            let listed = by_list.0.into_iter().next().flatten();
            return Ok(Self(vec![by_name.or(listed).or(by_mask.pop().filter(|_| is_telling))]));
        }
        let by_mask = Self((0..sound.channels).map(|at| by_mask.get(at).cloned()).collect());
        by_list.merged_with(by_mask)
    }

    fn of_track_list(sound: &SoundFile) -> Self {
        let TrackList::Names(names) = &sound.track_list else {
            return Self(vec![None; sound.channels]);
        };
        let names = Vec::from_iter(names.iter().map(|name| as_title(name)));
        Self(Words::of_all(names.iter().map(String::as_str)).iter().map(Words::speaker).collect())
    }

    /// A track list with the speaker mask of its file.
    fn merged_with(self, mask: Self) -> Result<Self, Finding> {
        let [of_list, of_mask] = [&self, &mask].map(|it| it.order(it.has_sides()));
        let is_contradiction = |at: usize| {
            self.0[at].is_some() && mask.0[at].is_some() && of_list.0[at] != of_mask.0[at]
        };
        if (0..self.0.len()).any(is_contradiction) {
            return Err(needs_an_order(words!(
                "is {of_list} by its track list, and {of_mask} by its speaker mask; give the true one as --channel-order"
            )));
        }
        if self.0.iter().all(Option::is_some) {
            return Ok(self);
        }
        Ok(Self(mask.0.into_iter().zip(self.0).map(|(masked, own)| masked.or(own)).collect()))
    }

    pub fn has_sides(&self) -> bool {
        self.0.iter().flatten().any(ChannelName::is_side)
    }

    /// It skips each channel that has no name or no place, or whose speaker an earlier one has.
    fn order(&self, has_sides: bool) -> ChannelOrder {
        let mut routes = Vec::new();
        for name in &self.0 {
            let route = name.as_ref().and_then(|it| it.channel(has_sides).ok()).map(Route::To);
            routes.push(route.filter(|it| !routes.contains(it)).unwrap_or(Route::Skipped));
        }
        ChannelOrder(routes)
    }

    /// `None` if no channel is named. `has_sides` holds for the whole mix.
    pub fn routes(&self, has_sides: bool) -> Result<Option<Vec<Route>>, Finding> {
        if self.0.iter().all(Option::is_none) {
            return Ok(None);
        }
        let order = self.order(has_sides);
        let mut homeless = Vec::new();
        for (number, (name, route)) in (1..).zip(self.0.iter().zip(&order.0)) {
            let what = match name.as_ref().map(|it| it.channel(has_sides)) {
                _ if *route != Route::Skipped => continue,
                None => "unnamed".into(),
                Some(Ok(channel)) => format!("a second {}", channel.symbol()),
                Some(Err(text)) => text.to_owned(),
            };
            homeless.push(format!("{number} ({what})"));
        }
        let numbers = listed(&homeless);
        match homeless.len() {
            0 => Ok(Some(order.0)),
            _ if self.0.len() == 1 => Err(needs_an_order(words!(
                "has no place in a DCP for its channel {numbers}; leave the file out, or name it for a speaker"
            ))),
            _ => Err(needs_an_order(words!(
                "has channels for which a DCP has no place: {numbers}. --channel-order {order} would leave them out, and play the others"
            ))),
        }
    }
}

fn needs_an_order(message: Wording) -> Finding {
    Rule::SoundChannels.says(message).with_remedy(Remedy::MixForCinema)
}

/// For a file whose channels the user has named.
pub fn as_ordered(sound: &SoundFile, order: &ChannelOrder) -> Result<Vec<Route>, Finding> {
    if order.0.len() == sound.channels {
        return Ok(order.0.clone());
    }
    Err(Rule::SoundChannels.says(words!(
        "has {found} channels, but --channel-order names {expected}",
        found = sound.channels,
        expected = order.0.len()
    )))
}

/// For a file that names no channel. Where custom leaves a doubt, that goes to `findings`.
pub fn by_custom(
    sound: &SoundFile,
    is_alone: bool,
    findings: &mut Vec<Finding>,
) -> Result<Vec<Route>, Finding> {
    let count = sound.channels;
    let mut channels = ChannelLayout::customary(count).0;
    match count {
        1 if !is_alone => {
            let message = "is mono, and its name does not end in a channel such as _L, _C or _Ls";
            return Err(Rule::SoundChannels.says(message));
        }
        1 => channels = vec![Some(Channel::Centre)],
        5 => {
            channels = ChannelLayout::customary(6).0;
            channels.remove(Channel::LowFrequency.place());
        }
        _ => {}
    }
    let order =
        ChannelOrder(channels.iter().map(|it| it.map_or(Route::InPlace, Route::To)).collect());
    let doubt = match count {
        1 => "is mono, names no speaker, and is taken as the centre".into(),
        _ if sound.track_list == TrackList::Unreadable => {
            format!("has a track list that cannot be read, and its channels are taken as {order}")
        }
        2 => return Ok(order.0),
        // Six channels of AIFF have no usual order.
        6 if sound.container == Container::Wave => return Ok(order.0),
        _ => format!("does not name its {count} channels, which are taken as {order}"),
    };
    findings.push(Rule::SoundRouting.says(doubt));
    Ok(order.0)
}

/// The channels that a mix with those that it has would be expected to have too.
pub fn lacking(layout: &ChannelLayout) -> Vec<Channel> {
    use Channel::{Centre, Left, LeftRear, LeftSurround, Right, RightRear, RightSurround};
    if ![Left, Right, Centre].into_iter().any(|channel| layout.has(channel)) {
        return vec![Left, Right, Centre];
    }
    let mut expected = Vec::new();
    let groups: [(&[Channel], &[Channel]); 3] = [
        (&[Left, Right], &[Left, Right]),
        (&[LeftSurround, RightSurround], &[Left, Right, Centre, LeftSurround, RightSurround]),
        (&[LeftRear, RightRear], &[LeftSurround, RightSurround, LeftRear, RightRear]),
    ];
    for (signs, needs) in groups {
        for &channel in needs {
            let is_implied = signs.iter().any(|&sign| layout.has(sign));
            if is_implied && !layout.has(channel) && !expected.contains(&channel) {
                expected.push(channel);
            }
        }
    }
    expected
}
