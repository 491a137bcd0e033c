//! Operands that users, connections and profiles have in common.

use std::collections::BTreeSet;

use jiff::civil::{Date, Time};
use racf_core::{Attributes, ClassName, Classification, ProfileKey, Revocation, Window};

use super::Execution;
use crate::refusal::Result;
use crate::syntax::Word;

const DAYS: [&str; 7] =
    ["SUNDAY", "MONDAY", "TUESDAY", "WEDNESDAY", "THURSDAY", "FRIDAY", "SATURDAY"];

impl Execution<'_, '_> {
    /// Each attribute's keyword is its name.
    pub(super) fn set_attributes(&self, attributes: &mut Attributes) {
        for (name, attribute) in Attributes::all().iter_names() {
            if let Some(on) = self.operands.switch(name) {
                attributes.set(attribute, on);
            }
        }
    }

    /// REVOKE and RESUME. Gives whether it was resumed now.
    pub(super) fn set_revocation(&mut self, revocation: &mut Revocation) -> Result<bool> {
        let mut resumed = false;
        let given: Vec<_> =
            self.operands.select(|given| matches!(&*given.name, "REVOKE" | "RESUME")).collect();
        if !given.is_empty() {
            revocation.settle(self.today);
        }
        for given in given {
            let revokes = given.name == "REVOKE";
            if given.on && given.values.is_empty() {
                (revocation.revoked, resumed) = (revokes, !revokes);
                continue;
            }
            let date = given.value().map(date).transpose()?;
            *(if revokes { &mut revocation.revoke_date } else { &mut revocation.resume_date }) =
                date;
            if let Some(date) = date.filter(|&date| date <= self.today) {
                self.warn(format!("{date} is not in the future, so {} acts at once", given.name));
            }
        }
        Ok(resumed)
    }

    /// WHEN(DAYS(...) TIME(...)).
    pub(super) fn set_window(&self, window: &mut Window) -> Result<()> {
        let Some(when) = self.operands.get("WHEN") else { return Ok(()) };
        if let Some(days) = when.nested.get("DAYS") {
            window.days = DAYS.map(|day| {
                days.values.iter().any(|word| match word.text.as_str() {
                    "ANYDAY" => true,
                    "WEEKDAYS" => !matches!(day, "SATURDAY" | "SUNDAY"),
                    named => named == day,
                })
            });
        }
        if let Some(word) = when.nested.word("TIME") {
            window.hours = if word.text == "ANYTIME" { None } else { Some(hours(word)?) };
        }
        Ok(())
    }

    /// SECLEVEL, ADDCATEGORY, DELCATEGORY and SECLABEL.
    pub(super) fn set_classification(&mut self, held: &mut Classification) -> Result<()> {
        if let Some(given) = self.operands.get("SECLEVEL") {
            held.level = given.value().map_or(Ok(0), |word| self.security_level(word))?;
        }
        // Without a name it deletes the categories that are no longer defined.
        if self.operands.get("DELCATEGORY").is_some_and(|given| given.values.is_empty()) {
            let defined = self.security_numbers("CATEGORY");
            held.categories.retain(|number| defined.contains(number));
        }
        for word in self.operands.words("DELCATEGORY") {
            if word.text == "*" {
                held.categories.clear();
            } else if !held.categories.remove(&self.security_number("CATEGORY", word)?) {
                self.warn(format!("there is no category {} to delete", word.text));
            }
        }
        for word in self.operands.words("ADDCATEGORY") {
            held.categories.insert(self.security_number("CATEGORY", word)?);
        }
        self.operands.set_option("SECLABEL", &mut held.label)?;
        if let Some(label) = self.operands.word("SECLABEL").map(|word| &word.text)
            && self.snapshot().profile(&ProfileKey::discrete(ClassName::SECLABEL, label)).is_none()
        {
            self.warn(format!("label {label} is not defined; it needs RDEFINE SECLABEL {label}"));
        }
        Ok(())
    }

    pub(super) fn security_level(&self, word: &Word) -> Result<u8> {
        let number = self.security_number("SECLEVEL", word)?;
        u8::try_from(number).map_err(|_| word.invalid("a level is at most 254"))
    }

    /// The numbers that the members of a SECDATA profile stand for.
    pub(super) fn security_numbers(&self, profile: &str) -> BTreeSet<u16> {
        let defined = self.snapshot().profile(&ProfileKey::discrete(ClassName::SECDATA, profile));
        let members = defined.into_iter().flat_map(|profile| &profile.details().members);
        members.filter_map(|member| member.number).collect()
    }

    /// The number that a member of a SECDATA profile stands for. A bare number stands for itself.
    pub(super) fn security_number(&self, profile: &str, word: &Word) -> Result<u16> {
        let defined = self.snapshot().profile(&ProfileKey::discrete(ClassName::SECDATA, profile));
        let mut members = defined.into_iter().flat_map(|profile| &profile.details().members);
        let named =
            members.find(|member| member.name == word.text).and_then(|member| member.number);
        named.or_else(|| word.text.parse().ok()).ok_or_else(|| {
            let command = if defined.is_some() { "RALTER" } else { "RDEFINE" };
            let number = if profile == "SECLEVEL" { "/number" } else { "" };
            word.refusal(format!("{profile} {} is not defined", word.text))
                .fix(format!("{command} SECDATA {profile} ADDMEM({}{number})", word.text))
        })
    }
}

/// `mm/dd/yy`, where 71 to 99 are in the 1900s, or `yyyy-mm-dd`.
fn date(word: &Word) -> Result<Date> {
    let american = || {
        let parts: Vec<i8> =
            word.text.split('/').map(|part| part.parse().ok()).collect::<Option<_>>()?;
        let &[month, day, year @ 0..=99] = parts.as_slice() else { return None };
        Date::new(i16::from(year) + if year > 70 { 1900 } else { 2000 }, month, day).ok()
    };
    let date = american().or_else(|| word.text.parse().ok());
    date.ok_or_else(|| word.invalid("a date is mm/dd/yy or yyyy-mm-dd"))
}

/// `hhmm:hhmm`. The day's last minute may be written 2400.
fn hours(word: &Word) -> Result<(Time, Time)> {
    let time = |text: &str| {
        let (hour, minute) = text.split_at_checked(2).filter(|_| text.len() == 4)?;
        Time::new(hour.parse().ok()?, minute.parse().ok()?, 0, 0).ok()
    };
    let both = word.text.split_once(':').and_then(|(start, end)| {
        Some((time(start)?, time(if end == "2400" { "2359" } else { end })?))
    });
    both.ok_or_else(|| word.invalid("a time is hhmm:hhmm, such as 0800:1730, or ANYTIME"))
}
