//! When each subtitle is shown: from a file's own clock to a film's frames, and on to a reel's.

use std::ops::Range;

use super::invalid;
use crate::finding::{Finding, Rule};
use crate::format::document::Node;
use crate::format::document::subtitle::{Clock, SubtitleDocument};
use crate::value::{FrameRate, Standard, examples, units_of_timecode};

const FADE_UP: &str = "FadeUpTime";
const FADE_DOWN: &str = "FadeDownTime";

/// Turns the times of a file's own clock into frames of a film.
pub struct Retimer {
    clock: Clock,
    rate: FrameRate,
}

/// The frames during which a subtitle is shown.
#[derive(Clone, Copy)]
pub struct Showing {
    pub start: u64,
    pub end: u64,
}

impl Retimer {
    /// For a film of so many frames.
    pub fn of(
        document: &SubtitleDocument,
        rate: FrameRate,
        frames: u64,
        findings: &mut Vec<Finding>,
    ) -> Result<Self, Finding> {
        let clock = document.clock.ok_or_else(|| invalid("has no usable <TimeCodeRate>"))?;
        if document.standard == Standard::Interop {
            let mut retimer = Self { clock, rate };
            findings.extend(retimer.start_at_the_hour(document, frames));
            return Ok(retimer);
        }
        let stated = document.edit_rate.ok_or_else(|| invalid("has no usable <EditRate>"))?;
        // Subtitles made for 25 on a film at 24 may be right by the clock or by the frame, and
        // one way they are minutes off.
        if !stated.has_speed_of(rate.as_rate()) {
            return Err(invalid(format!(
                "has the EditRate {stated}, but the film runs at {rate}; have it timed for that"
            )));
        }
        let retimer = Self { clock, rate };
        match &document.start_time {
            Some(start) => {
                retimer.units(start).map_err(|it| invalid(format!("starts {it}")))?;
            }
            None if clock.start > 0 && !document.spots.is_empty() => {
                let message = "has no <StartTime>, and is taken to count from 01:00:00:00";
                findings.push(Rule::SubtitleAdjusted.says(message));
            }
            None => {}
        }
        Ok(retimer)
    }

    /// SRT and Interop state no start, and an editor's timeline often has its first frame at
    /// 01:00:00:00 or 10:00:00:00. That is presumed only where the times fit in no other way.
    fn start_at_the_hour(&mut self, document: &SubtitleDocument, frames: u64) -> Option<Finding> {
        let starts = || document.spots.iter().filter_map(|spot| spot.time_in);
        let hour = 3_600 * u64::from(self.clock.per_second);
        let hours = starts().min()? / hour;
        let last = starts().max()?;
        if self.frames(last) < frames || self.frames(last - hours * hour) >= frames {
            return None;
        }
        self.clock.start = hours * hour;
        let message =
            format!("is timed past the picture's end, and is taken to count from {hours:02}:00:00");
        Some(Rule::SubtitleAdjusted.says(message))
    }

    fn units(&self, timecode: &str) -> Result<u64, String> {
        self.clock.units(timecode).ok_or_else(|| misfit(timecode))
    }

    fn frames(&self, units: u64) -> u64 {
        self.clock.frames(units, self.rate.as_rate())
    }

    /// Rewrites all times as frames from the start of a film of so many.
    pub fn retime(
        &self,
        root: &mut Node,
        frames: u64,
        findings: &mut Vec<Finding>,
    ) -> Result<(), Finding> {
        let (mut count, mut first_fault, mut cut_short) = (0, None, Vec::new());
        root.edit(&mut |node| {
            if node.name() == "Subtitle" {
                count += 1;
                let spot = node.attribute("SpotNumber").map_or(count.to_string(), String::from);
                node.set_attribute("SpotNumber", &spot);
                match self.retime_one(node, frames) {
                    Ok(showing) if showing.end > frames => cut_short.push(spot),
                    Ok(_) => {}
                    Err(fault) if first_fault.is_none() => {
                        first_fault = Some(invalid(format!("has subtitle {spot} {fault}")));
                    }
                    Err(_) => {}
                }
            }
            true
        });
        if !cut_short.is_empty() {
            let message = format!(
                "has subtitles that outlast the picture, and end with it: {}",
                examples(&cut_short)
            );
            findings.push(Rule::SubtitleAdjusted.says(message));
        }
        first_fault.map_or(Ok(()), Err)
    }

    fn retime_one(&self, subtitle: &mut Node, frames: u64) -> Result<Showing, String> {
        let since_start = |name: &str| {
            let timecode = subtitle.attribute(name).ok_or(format!("without a {name}"))?;
            self.units(timecode)?
                .checked_sub(self.clock.start)
                .ok_or("before its StartTime".to_owned())
        };
        let time_in = since_start("TimeIn")?;
        let time_out = since_start("TimeOut")?;
        if time_out <= time_in {
            return Err("shown for no time: it does not end after it starts".into());
        }
        let start = self.frames(time_in);
        let showing = Showing { start, end: self.frames(time_out).max(start + 1) };
        if showing.start >= frames {
            let [start, end] = [showing.start, frames].map(|it| self.rate.timecode(it));
            return Err(format!(
                "at {start}, but the picture ends at {end}; check where its times start"
            ));
        }
        Showing { end: showing.end.min(frames), ..showing }.write(subtitle, self.rate);
        for name in [FADE_UP, FADE_DOWN] {
            if let Some(fade) = subtitle.attribute(name) {
                let fade = self.clock.units_of_fade(fade).ok_or_else(|| misfit(fade))?;
                subtitle.set_attribute(name, self.rate.timecode(self.frames(fade).min(frames)));
            }
        }
        Ok(showing)
    }
}

impl Showing {
    /// Of a subtitle that has been retimed.
    pub fn of(subtitle: &Node, rate: FrameRate) -> Self {
        let [start, end] = ["TimeIn", "TimeOut"].map(|name| frames_of(subtitle, name, rate));
        Self { start: start.unwrap_or(0), end: end.unwrap_or(0) }
    }

    pub fn write(self, subtitle: &mut Node, rate: FrameRate) {
        subtitle.set_attribute("TimeIn", rate.timecode(self.start));
        subtitle.set_attribute("TimeOut", rate.timecode(self.end));
    }

    /// Times the subtitle from a reel's start. False if none of it is in that reel.
    pub fn move_into(self, reel: &Range<u64>, subtitle: &mut Node, rate: FrameRate) -> bool {
        let (start, end) = (self.start.max(reel.start), self.end.min(reel.end));
        if start >= end {
            return false;
        }
        Self { start: start - reel.start, end: end - reel.start }.write(subtitle, rate);
        // One that runs on across a cut must not blink there.
        for (name, is_cut) in [(FADE_UP, start > self.start), (FADE_DOWN, end < self.end)] {
            let fade = if is_cut { Some(0) } else { frames_of(subtitle, name, rate) };
            if let Some(fade) = fade {
                subtitle.set_attribute(name, rate.timecode(fade.min(end - start)));
            }
        }
        true
    }
}

fn frames_of(subtitle: &Node, attribute: &str, rate: FrameRate) -> Option<u64> {
    units_of_timecode(subtitle.attribute(attribute)?, rate.get())
}

fn misfit(timecode: &str) -> String {
    format!("at {timecode:?}, which is no time of this file's clock")
}
