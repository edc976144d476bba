//! The only place that knows chrono, so that it can be swapped.

use std::fmt;
use std::str::FromStr;

use chrono::{DateTime, Datelike, FixedOffset, SecondsFormat, Timelike, Utc};

use super::{InvalidValue, stored_as_text};

const CLOCK: &str = "%Y-%m-%d %H:%M:%S";

/// A date and time as `xs:dateTime` writes it, with a zone. Text without one is taken as UTC.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Timestamp(String);

impl Timestamp {
    pub(crate) fn now() -> Self {
        Self(Utc::now().to_rfc3339_opts(SecondsFormat::Secs, false))
    }

    pub(crate) fn epoch() -> Self {
        Self("1970-01-01T00:00:00+00:00".into())
    }

    /// The moment that `SOURCE_DATE_EPOCH` would name. `None` outside the years 1 to 9999.
    pub fn from_unix_seconds(seconds: i64) -> Option<Self> {
        DateTime::from_timestamp(seconds, 0)?
            .to_rfc3339_opts(SecondsFormat::Secs, false)
            .parse()
            .ok()
    }

    /// Also takes a time without seconds, as a person types that of a screening.
    pub fn as_typed(text: &str) -> Result<Self, InvalidValue> {
        let with_seconds = || {
            let (to_minutes, zone) = text.trim().split_at_checked("2026-03-01T09:30".len())?;
            format!("{to_minutes}:00{}", zone.trim()).parse().ok()
        };
        text.parse().or_else(|fault| with_seconds().ok_or(fault))
    }

    pub(crate) fn unix_seconds(&self) -> i64 {
        self.moment().timestamp()
    }

    pub(crate) fn is_before(&self, other: &Self) -> bool {
        self.moment() < other.moment()
    }

    /// By more than the day that a wrong or absent zone explains.
    pub(crate) fn is_in_the_future(&self) -> bool {
        self.unix_seconds() - Self::now().unix_seconds() > 24 * 3600
    }

    /// The same moment, for a person to read.
    pub(crate) fn in_utc(&self) -> String {
        format!("{} UTC", self.moment().to_utc().format(CLOCK))
    }

    /// Likewise in the zone that it was written in, and then in UTC if that is another.
    pub(crate) fn in_both_zones(&self) -> String {
        let moment = self.moment();
        match moment.offset().local_minus_utc() {
            0 => self.in_utc(),
            _ => format!("{} {} ({})", moment.format(CLOCK), moment.offset(), self.in_utc()),
        }
    }

    /// The date and the time on its own clock, to the second.
    pub(crate) fn without_zone(&self) -> &str {
        self.0.get(.."2026-03-01T09:30:00".len()).unwrap_or(&self.0)
    }

    pub(crate) fn to_utc(&self) -> Self {
        Self::from_unix_seconds(self.unix_seconds()).unwrap_or_else(|| self.clone())
    }

    /// Year, month, day, hour, minute and second in UTC.
    pub(crate) fn utc_fields(&self) -> [u32; 6] {
        let at = self.moment().to_utc();
        [at.year_ce().1, at.month(), at.day(), at.hour(), at.minute(), at.second()]
    }

    /// The text has been parsed before.
    fn moment(&self) -> DateTime<FixedOffset> {
        DateTime::parse_from_rfc3339(&self.0).unwrap_or_default()
    }
}

impl FromStr for Timestamp {
    type Err = InvalidValue;

    fn from_str(text: &str) -> Result<Self, InvalidValue> {
        // RFC 3339 allows a space, lower case, leap seconds and any offset. XML Schema does not.
        let upper = text.trim().to_ascii_uppercase().replacen(' ', "T", 1);
        let is_valid = |candidate: &String| {
            DateTime::parse_from_rfc3339(candidate).is_ok_and(|time| {
                time.year() >= 1
                    && time.nanosecond() < 1_000_000_000
                    && time.offset().local_minus_utc().abs() <= 14 * 3600
                    && candidate.is_ascii()
            })
        };
        let candidates = ["", "+00:00", "T00:00:00+00:00"].map(|ending| format!("{upper}{ending}"));
        candidates.into_iter().find(is_valid).map(Self).ok_or_else(|| {
            InvalidValue(format!("{text:?} is not a date such as 2026-03-01T09:30:00+01:00"))
        })
    }
}

impl fmt::Display for Timestamp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

stored_as_text!(Timestamp);

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn dates_come_out_as_xml_schema_wants_them() {
        for (text, written) in [
            ("2001-12-17T09:30:47-00:00", Some("2001-12-17T09:30:47-00:00")),
            ("2020-01-02 03:04:05.678z", Some("2020-01-02T03:04:05.678Z")),
            ("2020-01-02T03:04:05", Some("2020-01-02T03:04:05+00:00")),
            ("2020-01-02", Some("2020-01-02T00:00:00+00:00")),
            ("2016-12-31T23:59:60Z", None),
            ("2020-01-02T03:04:05+15:00", None),
            ("01/02/2020", None),
        ] {
            assert_eq!(text.parse::<Timestamp>().ok().map(|it| it.0).as_deref(), written, "{text}");
        }
        assert_eq!(Timestamp::from_unix_seconds(i64::MAX), None);
    }

    #[test]
    fn moments_are_compared_and_shown_across_zones() {
        let [early, late] = ["2020-01-02T00:30:00+01:00", "2020-01-01T23:45:00Z"]
            .map(|text| text.parse::<Timestamp>().unwrap());
        assert!(early.is_before(&late) && !late.is_before(&early) && !late.is_before(&late));
        assert_eq!(early.in_both_zones(), "2020-01-02 00:30:00 +01:00 (2020-01-01 23:30:00 UTC)");
        assert_eq!(late.in_both_zones(), "2020-01-01 23:45:00 UTC");
    }
}
