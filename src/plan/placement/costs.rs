//! Turns a drive's limits into one room, and files into weights that add up.

use super::Unit;
use crate::format::document::checksums;
use crate::plan::capacity::{Drive, Limit, Meter};
use crate::plan::model::Contents;
use crate::plan::solver::NEVER;
use crate::profile::Rules;
use crate::value::{RelPath, first_true};

/// What each volume loses before any unit goes on it.
#[derive(Clone, Default)]
pub struct Reserve {
    /// The map, the index and the start of `SHA1SUMS`.
    documents: Vec<(RelPath, u64)>,
    journal: u64,
    margin: u64,
    /// Count against every limit, not only the tightest. That is safe, but proves nothing.
    strict: bool,
}

impl Reserve {
    pub fn of(volumes: &[Contents], one_map: bool) -> Self {
        // The last volume has the longest index.
        let Some(last) = volumes.last() else { return Self::default() };
        let mut documents = Vec::new();
        if one_map {
            documents
                .extend(last.documents().map(|(name, bytes)| (name.clone(), bytes.len() as u64)));
            let lines = documents.iter().map(|(name, _)| checksums::line_length(name)).sum();
            documents.push((RelPath::named(checksums::FILE_NAME), lines));
        }
        Self { documents, journal: last.journal_bound, ..Self::default() }
    }

    /// The reserve for another try, after a plan that needed `actual` went over by `excess`.
    pub fn widened(self, actual: Self, excess: u64) -> Self {
        let bytes = |reserve: &Self| reserve.documents.iter().map(|(_, size)| size).sum::<u64>();
        let explained = bytes(&actual).saturating_sub(bytes(&self));
        // Until the search was strict, a limit that it ignored may explain any excess.
        let margin =
            if self.strict { 2 * self.margin + excess.saturating_sub(explained) } else { 0 };
        Self { margin, strict: true, ..if explained > 0 { actual } else { self } }
    }

    fn cost(&self, meter: Meter) -> u64 {
        let margin = if meter == Meter::Inodes { 0 } else { self.margin };
        meter.files(self.documents.iter().map(|(name, size)| (name, *size)))
            + meter.working_room(self.journal)
            + margin
    }
}

/// The room of one kind of drive, and what each unit takes of it.
pub struct DriveCosts {
    /// The limits that count, less the reserve.
    limits: Vec<Limit>,
    pub room: u64,
    pub longest: FileLimits,
    has_checksums: bool,
}

/// The longest files that a drive takes under a profile.
#[derive(Clone, Copy)]
pub struct FileLimits {
    pub whole: u64,
    pub chunk: u64,
}

impl FileLimits {
    pub const NONE: Self = Self { whole: u64::MAX, chunk: u64::MAX };

    pub fn of(drive: &Drive, rules: &Rules) -> Self {
        let whole = drive.max_file.min(rules.max_file_size);
        Self { whole, chunk: (whole - whole % rules.alignment).max(1) }
    }
}

impl DriveCosts {
    pub fn new(drive: &Drive, rules: &Rules, reserve: &Reserve) -> Self {
        let mut limits = drive.limits();
        if !reserve.strict {
            limits.truncate(1);
        }
        for limit in &mut limits {
            limit.amount = limit.amount.saturating_sub(reserve.cost(limit.meter));
        }
        Self {
            room: limits.first().map_or(0, |limit| limit.amount),
            limits,
            longest: FileLimits::of(drive, rules),
            has_checksums: !reserve.documents.is_empty(),
        }
    }

    /// Whether no file of the unit is over the largest file size.
    pub fn takes_whole(&self, unit: &Unit) -> bool {
        unit.files.iter().all(|(_, size)| *size <= self.longest.whole)
    }

    pub fn has_room_for(&self, unit: &Unit) -> bool {
        self.weigh(unit) <= self.room
    }

    pub fn weigh(&self, unit: &Unit) -> u64 {
        if !self.takes_whole(unit) {
            return if unit.splittable { self.weigh_piece(unit, unit.size()) } else { NEVER };
        }
        self.heaviest(|meter| {
            let lines = unit.files.iter().map(|(path, _)| self.line(meter, path, 0)).sum();
            meter.files(unit.files.iter().map(|(path, size)| (path, *size))).saturating_add(lines)
        })
    }

    /// The least that documents take for growing by so many bytes in all.
    pub fn weigh_growth(&self, bytes: u64) -> u64 {
        self.heaviest(|meter| meter.growth(bytes))
    }

    pub fn files_in(&self, length: u64) -> u64 {
        length.div_ceil(self.longest.chunk).max(1)
    }

    /// `length` bytes of a splittable unit, in as many chunk files as this drive needs.
    pub fn weigh_piece(&self, unit: &Unit, length: u64) -> u64 {
        let Some((path, _)) = unit.files.first() else { return NEVER };
        let count = self.files_in(length);
        let suffix = ".001".len();
        self.heaviest(|meter| {
            let each =
                meter.file(0, path.file_name().len() + suffix) + self.line(meter, path, suffix);
            let data = meter.files([(path, length)]) - meter.file(0, path.file_name().len());
            each.saturating_mul(count).saturating_add(data)
        })
    }

    /// The most bytes of a unit that fit in `gap`.
    pub fn longest_piece(&self, unit: &Unit, gap: u64) -> u64 {
        let overhead = self.weigh_piece(unit, gap).saturating_sub(gap);
        let surely = Some(gap.saturating_sub(overhead))
            .filter(|&length| self.weigh_piece(unit, length) <= gap);
        first_true(surely.unwrap_or(0)..gap + 1, |length| self.weigh_piece(unit, length) > gap)
            .saturating_sub(1)
    }

    /// What a file adds to `SHA1SUMS`.
    fn line(&self, meter: Meter, path: &RelPath, suffix: usize) -> u64 {
        if self.has_checksums && meter != Meter::Inodes {
            checksums::line_length(path) + suffix as u64
        } else {
            0
        }
    }

    /// The largest share of any limit's room, in terms of the first. If these add up to no more
    /// than the room, every limit holds.
    fn heaviest(&self, cost: impl Fn(Meter) -> u64) -> u64 {
        let scaled = |&Limit { meter, amount: room }: &Limit| match room {
            _ if room == self.room => u128::from(cost(meter)),
            0 => u128::from(NEVER),
            _ => (u128::from(cost(meter)) * u128::from(self.room)).div_ceil(room.into()),
        };
        self.limits.iter().map(scaled).max().map_or(NEVER, |weight| weight.min(NEVER.into()) as u64)
    }
}
