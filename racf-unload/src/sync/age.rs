//! When the last sync ran, and whether a file is older than the last one.
//!
//! An unload does not say when it was made. But the dates in it only move forward, and the job that
//! makes it is itself a sign-on.

use std::cmp::Reverse;

use jiff::civil::{Date, DateTime};
use jiff::{SignedDuration, Timestamp};
use racf_core::{Change, Snapshot};

use super::table::{Entries, Name, Table};
use super::{SyncOptions, digest, profiles};
use crate::Unload;
use crate::error::Result;

/// How many of a file's latest records are remembered. Some may be deleted before the next file.
const REMEMBERED: usize = 16;
const EPOCH: DateTime = DateTime::constant(1900, 1, 1, 0, 0, 0, 0);
/// Copying may round a file's time by this much.
const FILE_TIME_PRECISION: SignedDuration = SignedDuration::from_secs(2);
/// A sync that changes nothing is recorded only if the last was at least this long ago.
const RECORDING_INTERVAL: SignedDuration = SignedDuration::from_hours(1);

/// The keys of [`Name::LastSync`].
const RAN: u64 = 1;
const FILE_WRITTEN: u64 = 2;

/// When `database` was last brought up to date by a sync.
pub fn last_sync(database: &Snapshot) -> Option<Timestamp> {
    time_of(&Table::load(database, Name::LastSync).ok()?, RAN)
}

fn time_of(last: &Table, key: u64) -> Option<Timestamp> {
    Timestamp::from_microsecond(last.get(key)?.try_into().ok()?).ok()
}

/// The changes that record this sync. The file of the last sync does not count again unless it
/// changes something, so the age also grows when no new files arrive.
pub(super) fn record(
    database: &Snapshot,
    options: SyncOptions,
    has_changes: bool,
) -> Result<Vec<Change>> {
    let last = Table::load(database, Name::LastSync)?;
    let is_new_file = options.written.is_none() || options.written > time_of(&last, FILE_WRITTEN);
    let is_due = |ran| is_new_file && options.now.duration_since(ran) >= RECORDING_INTERVAL;
    if !has_changes && !time_of(&last, RAN).is_none_or(is_due) {
        return Ok(Vec::new());
    }
    let times = [(RAN, Some(options.now)), (FILE_WRITTEN, options.written)].into_iter();
    let entries =
        times.filter_map(|(key, time)| Some((key, time?.as_microsecond().try_into().ok()?)));
    Ok(last.changes_to(&entries.collect()))
}

/// The latest records of a file, each with the time of its last sign-on or of its creation.
pub(super) struct Newest {
    pub(super) entries: Entries,
    /// The time in this file of each record that the last file had among its latest.
    then_and_now: Vec<(u64, u64)>,
}

impl Newest {
    pub(super) fn of(unload: &Unload, last: &Table, today: Date) -> Self {
        let seconds = |time: DateTime| time.duration_since(EPOCH).as_secs().try_into().unwrap_or(0);
        // A date that has not come is a mistake. The mainframe's time zone may be a day ahead.
        let limit = seconds(today.into()) + 2 * 86_400;
        let users = unload.users.values().map(|user| {
            (user.last_access.unwrap_or(EPOCH).max(user.created.into()), digest::user_key(user.id))
        });
        let groups = unload.groups.values().map(|it| (it.created.into(), digest::group_key(it.id)));
        let mut profiles: Vec<_> = profiles::of_mainframe(unload).collect();
        profiles.retain(|profile| profile.created <= today);
        // Only the profiles that can be among the latest, then or now, are worth hashing.
        if let Some(day) = profiles.iter().map(|profile| profile.created).max() {
            profiles.retain(|profile| profile.created == day);
            profiles.truncate(REMEMBERED);
        }
        let profiles = profiles.iter().map(|it| (it.created.into(), digest::profile_key(&it.key)));
        let all = users.chain(groups).chain(profiles).map(|(time, key)| (seconds(time), key));
        let mut all: Vec<_> = all.filter(|&(time, _)| time < limit).collect();
        let then_and_now =
            all.iter().filter_map(|&(now, key)| Some((last.get(key)?, now))).collect();
        all.sort_unstable_by_key(|&record| Reverse(record));
        let entries = all.into_iter().take(REMEMBERED).map(|(time, key)| (key, time)).collect();
        Self { entries, then_and_now }
    }

    /// Whether the file's latest date is earlier than the last file's. That alone does not prove it
    /// older, because the mainframe may have deleted the latest records.
    pub(super) fn ends_before(&self, last: &Table) -> bool {
        self.entries.values().max() < last.entries.values().max()
    }

    /// Why the file is older than the last one, if it is.
    pub(super) fn sign_of_age(
        &self,
        (last, last_sync): (&Table, &Table),
        written: Option<Timestamp>,
        differs: bool,
    ) -> Option<String> {
        let (then, now) = (*last.entries.values().max()?, *self.entries.values().max()?);
        if now > then {
            return None;
        }
        let went_back = self.then_and_now.iter().any(|(then, now)| now < then);
        if went_back || now < then && self.then_and_now.is_empty() {
            let time = |seconds: u64| EPOCH.saturating_add(std::time::Duration::from_secs(seconds));
            let [now, then] = [now, then].map(|it| time(it).strftime("%F %T").to_string());
            return Some(format!(
                "its sign-ons and creation dates go back in time (its latest is {now}, and that of \
                 the last was {then})"
            ));
        }
        let (written, before) = written.zip(time_of(last_sync, FILE_WRITTEN))?;
        let margin = if now < then { SignedDuration::ZERO } else { FILE_TIME_PRECISION };
        (differs && before.duration_since(written) > margin)
            .then(|| format!("it was written at {written:.0}, and the last at {before:.0}"))
    }
}
