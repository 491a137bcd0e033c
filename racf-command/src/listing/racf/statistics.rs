//! Counts and dates of use. safd keeps none of its own, so these are the values that an import
//! brought, or else what RACF shows while it keeps no statistics.

use std::str::FromStr;

use jiff::civil::{Date, DateTime};
use racf_core::{ClassName, ConditionalEntry, Extras, Id, Profile, User};

/// A column of an unload, by the key that an import gives it in [`Extras::columns`].
fn column<T: FromStr>(extras: &Extras, key: impl FnOnce() -> String) -> Option<T> {
    if extras.columns.is_empty() {
        return None;
    }
    extras.columns.get(&key())?.trim().parse().ok()
}

/// How often `user` has signed on under `group`.
pub(super) fn connects(user: &User, group: Id) -> u16 {
    column(&user.extras, || format!("USCON_INIT_CNT({group})")).unwrap_or(0)
}

pub(super) fn last_connect(user: &User, group: Id) -> Option<DateTime> {
    let date: Date = column(&user.extras, || format!("USCON_LASTCON_DATE({group})"))?;
    let time = column(&user.extras, || format!("USCON_LASTCON_TIME({group})"));
    Some(date.to_datetime(time.unwrap_or_default()))
}

/// A column whose name goes on after `DS` for a data set, and after `GR` for a general resource.
pub(super) fn profile_column<T: FromStr>(profile: &Profile, rest: &str) -> Option<T> {
    let kind = if profile.key.class == ClassName::DATASET { "DS" } else { "GR" };
    column(&profile.details().extras, || format!("{kind}{rest}"))
}

/// The days of creation, last reference and last change, each as `034    26`.
pub(super) fn dates(profile: &Profile) -> [String; 3] {
    let date = |name| profile_column(profile, name).unwrap_or(profile.created);
    let dates = [profile.created, date("BD_LASTREF_DATE"), date("BD_LASTCHG_DATE")];
    dates.map(|date| date.strftime("%j    %y").to_string())
}

/// The counts of ALTER, CONTROL, UPDATE and READ accesses.
pub(super) fn counts(profile: &Profile) -> [u16; 4] {
    ["BD_ALTER_CNT", "BD_CONTROL_CNT", "BD_UPDATE_CNT", "BD_READ_CNT"]
        .map(|name| profile_column(profile, name).unwrap_or(0))
}

pub(super) fn entry_count(profile: &Profile, id: Id) -> u16 {
    profile_column(profile, &format!("ACC_ACCESS_CNT({id})")).unwrap_or(0)
}

pub(super) fn conditional_count(profile: &Profile, entry: &ConditionalEntry) -> u16 {
    let ConditionalEntry { id, when, .. } = entry;
    profile_column(profile, &format!("CACC_ACCESS_CNT({id} WHEN({when}))")).unwrap_or(0)
}
