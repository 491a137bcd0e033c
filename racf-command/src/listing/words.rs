//! Values in RACF's words, as listings print them and commands take them.

use racf_core::{
    Attributes, Auditing, ClassName, Classification, Member, PasswordRule, ProfileKey, Snapshot,
    Window,
};

/// `text` with its control characters escaped, so that it stays on its line and moves no cursor.
pub(crate) fn printable(text: &str) -> String {
    let mut safe = String::with_capacity(text.len());
    for character in text.chars() {
        if character.is_control() {
            safe.extend(character.escape_default());
        } else {
            safe.push(character);
        }
    }
    safe
}

pub(crate) fn switch(keyword: &str, on: bool) -> String {
    format!("{}{keyword}", if on { "" } else { "NO" })
}

pub(crate) fn attributes(attributes: Attributes) -> impl Iterator<Item = &'static str> {
    attributes.iter_names().map(|(name, _)| name)
}

/// The operands of AUDIT; none stands for NONE.
pub(crate) fn auditing(audit: Auditing) -> Vec<String> {
    match (audit.successes, audit.failures) {
        (Some(level), failures) if failures == Some(level) => vec![format!("ALL({level})")],
        (successes, failures) => [("SUCCESS", successes), ("FAILURES", failures)]
            .into_iter()
            .filter_map(|(outcome, level)| Some(format!("{outcome}({})", level?)))
            .collect(),
    }
}

/// The operands of DAYS.
pub(crate) fn days(window: &Window) -> Vec<&'static str> {
    const DAYS: [&str; 7] =
        ["SUNDAY", "MONDAY", "TUESDAY", "WEDNESDAY", "THURSDAY", "FRIDAY", "SATURDAY"];
    match window.days {
        [true, true, true, true, true, true, true] => vec!["ANYDAY"],
        [false, true, true, true, true, true, false] => vec!["WEEKDAYS"],
        days => DAYS.into_iter().zip(days).filter_map(|(day, on)| on.then_some(day)).collect(),
    }
}

/// The operand of TIME.
pub(crate) fn hours(window: &Window) -> String {
    let Some((start, end)) = window.hours else { return "ANYTIME".into() };
    format!("{}:{}", start.strftime("%H%M"), end.strftime("%H%M"))
}

/// The operands of TIMEZONE, for a zone other than the server's.
pub(crate) fn time_zone(minutes_east: i16) -> Option<String> {
    let (side, minutes) = (if minutes_east < 0 { 'W' } else { 'E' }, minutes_east.unsigned_abs());
    (minutes != 0).then(|| format!("{side} {:02}.{:02}", minutes / 60, minutes % 60))
}

/// What follows a member's name: a slash and its level, number or volume, or nothing.
pub(crate) fn member_suffix(member: &Member) -> String {
    match (member.access, member.number) {
        (Some(access), _) => format!("/{access}"),
        (_, Some(number)) => format!("/{number}"),
        _ if member.suffix.is_empty() => String::new(),
        _ => format!("/{}", member.suffix),
    }
}

/// The operands of RULEn.
pub(crate) fn password_rule(rule: &PasswordRule) -> String {
    let mut text = format!("LENGTH({}:{})", rule.min_length, rule.max_length);
    for &content in racf_core::RuleContent::ALL {
        let places = (1..).zip(rule.positions).filter(|&(_, asked)| asked == Some(content));
        let places: Vec<_> = places.map(|(place, _): (u8, _)| place.to_string()).collect();
        if !places.is_empty() {
            text += &format!(" {content}({})", places.join(" "));
        }
    }
    text
}

pub(super) fn level_name(snapshot: &Snapshot, held: &Classification) -> Option<String> {
    (held.level > 0).then(|| security_name(snapshot, "SECLEVEL", held.level.into()))
}

pub(super) fn category_names(
    snapshot: &Snapshot,
    held: &Classification,
) -> impl Iterator<Item = String> {
    held.categories.iter().map(|&number| security_name(snapshot, "CATEGORY", number))
}

/// The name that SECDATA's `profile`, SECLEVEL or CATEGORY, gives `number`; else the number.
pub(crate) fn security_name(snapshot: &Snapshot, profile: &str, number: u16) -> String {
    let profile = snapshot.profile(&ProfileKey::discrete(ClassName::SECDATA, profile));
    let mut members = profile.into_iter().flat_map(|profile| &profile.details().members);
    let member = members.find(|member| member.number == Some(number));
    member.map_or_else(|| number.to_string(), |member| member.name.clone())
}
