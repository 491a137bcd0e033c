//! The operands by which SEARCH selects on a record's classification or on a data set's type.

use std::collections::BTreeSet;

use racf_core::{Class, ClassName, Classification, Extras, Profile, ProfileKey, ShortName};

use super::Execution;
use crate::refusal::Result;

/// The labels that need no profile.
const SYSTEM_LABELS: [&str; 4] = ["SYSHIGH", "SYSLOW", "SYSMULTI", "SYSNONE"];

impl<'a> Execution<'a, '_> {
    /// SECLEVEL, CATEGORY and SECLABEL. Without a name, each finds those that are not defined.
    pub(super) fn classification_test(&self) -> Result<impl Fn(&Classification) -> bool + use<'a>> {
        let (operands, snapshot) = (self.operands, self.before);
        let level = operands.word("SECLEVEL").map(|word| self.security_level(word)).transpose()?;
        let category = operands.word("CATEGORY").map(|word| self.security_number("CATEGORY", word));
        let (category, label) = (category.transpose()?, operands.parse::<ShortName>("SECLABEL")?);

        let is_bare = |keyword| operands.has(keyword) && operands.word(keyword).is_none();
        let levels = is_bare("SECLEVEL").then(|| self.security_numbers("SECLEVEL"));
        let categories = is_bare("CATEGORY").then(|| self.security_numbers("CATEGORY"));
        let wants_undefined_label = is_bare("SECLABEL");
        let is_undefined = move |label: ShortName| {
            let key = ProfileKey::discrete(ClassName::SECLABEL, label.as_str());
            !SYSTEM_LABELS.contains(&label.as_str()) && snapshot.profile(&key).is_none()
        };
        Ok(move |held: &Classification| {
            let lacks_level = |all: &BTreeSet<u16>| !all.contains(&held.level.into());
            level.is_none_or(|level| level == held.level)
                && category.is_none_or(|category| held.categories.contains(&category))
                && (label.is_none() || label == held.label)
                && levels.as_ref().is_none_or(|all| held.level > 0 && lacks_level(all))
                && categories.as_ref().is_none_or(|all| !held.categories.is_subset(all))
                && (!wants_undefined_label || held.label.is_some_and(is_undefined))
        })
    }

    /// ALL, GENERIC and NOGENERIC and, for data sets, MODEL, TAPE, VSAM and NONVSAM. The last counts.
    pub(super) fn kind_test(&self, class: &Class) -> impl Fn(&Profile) -> bool + use<'a> {
        let kinds: &[&str] = match class.name() {
            ClassName::DATASET => &["ALL", "GENERIC", "MODEL", "TAPE", "VSAM", "NONVSAM"],
            _ => &["ALL", "GENERIC"],
        };
        let wanted = self.operands.last_of(kinds).map(|given| (given.operand.name, given.on));
        move |profile: &Profile| match wanted {
            None | Some(("ALL", _)) => true,
            Some(("GENERIC", on)) => profile.key.generic == on,
            Some((kind, _)) => !profile.key.generic && data_set_type(profile) == kind,
        }
    }
}

/// ADDSD gives the first two types. Only an unload can say that a data set is VSAM.
fn data_set_type(profile: &Profile) -> &'static str {
    let extras = &profile.details().extras;
    let imported = extras.columns.get("DSBD_DS_TYPE").map(|text| text.trim());
    let is = |kind: &&str| imported == Some(kind) || extras.field(Extras::BASE, kind).is_some();
    ["MODEL", "TAPE", "VSAM"].into_iter().find(is).unwrap_or("NONVSAM")
}
