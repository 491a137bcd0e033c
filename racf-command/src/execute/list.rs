//! LISTUSER, LISTGRP, LISTDSD and RLIST.
//!
//! What is named must exist and be the issuer's to see. `*`, ID and PREFIX list only what is.
//! These commands only choose the records. A [`PendingListing`](super::PendingListing) prints them.

use std::collections::VecDeque;
use std::sync::Arc;

use racf_core::{Class, ClassName, Key, Profile, ProfileKey};

use super::Execution;
use super::locate::Which;
use super::pending::{Form, Plan, ProfileFilter, Selection};
use crate::grammar::Need;
use crate::listing::{Segments, View, groups_of};
use crate::refusal::Result;
use crate::syntax::Word;

impl Execution<'_, '_> {
    pub(super) fn list_users(&mut self) -> Result<()> {
        let select = |this: &mut Self, name: &Word| {
            if name.text == "*" {
                this.guard.note_listing_of_all_users();
                return Ok(Selection::Users);
            }
            let user = this.user(name)?;
            this.guard.list_user(user).map(|_| Selection::Named(Key::User(user.id)))
        };
        let names = self.names_or(self.context.issuer.user.as_str());
        let selections = self.accepted(&names, false, select)?.into();
        self.list_later(self.view(), selections)
    }

    pub(super) fn list_groups(&mut self) -> Result<()> {
        let select = |this: &mut Self, name: &Word| {
            if name.text == "*" {
                return Ok(Selection::Groups);
            }
            let group = this.group(name)?;
            this.guard.list_group(group).map(|()| Selection::Named(Key::Group(group.id)))
        };
        let names = self.names_or(self.context.issuer.group.as_str());
        let selections = self.accepted(&names, false, select)?.into();
        self.list_later(self.view(), selections)
    }

    pub(super) fn list_data_sets(&mut self) -> Result<()> {
        let (class, view) = (self.profile_class()?, self.view());
        let volumes = self.operands.words("VOLUME").iter().map(Word::parse);
        let filter =
            ProfileFilter { volumes: volumes.collect::<Result<_>>()?, ..self.filter(class) };
        let prefixes: Vec<_> = match self.operands.last_of(&["DATASET", "ID", "PREFIX"]) {
            Some(given) if given.name == "DATASET" => {
                let found = self.accepted(&given.values, false, |this, name| {
                    this.select_named(class, name, &view, |profile| filter.is_on_volume(profile))
                })?;
                return self.list_later(view, found.into_iter().flatten().collect());
            }
            Some(given) => {
                let end = if given.name == "ID" { "." } else { "" };
                given.values.iter().map(|word| format!("{}{end}", word.text)).collect()
            }
            None => vec![format!("{}.", self.context.issuer.user)],
        };
        self.list_later(view, [Selection::Profiles(ProfileFilter { prefixes, ..filter })].into())
    }

    pub(super) fn list_resources(&mut self) -> Result<()> {
        let (class, view) = (self.profile_class()?, self.view());
        let found = self.accepted(&self.command.names, false, |this, name| {
            if name.text == "*" && name.quoted.is_none() {
                return Ok(vec![Selection::Profiles(this.filter(class))]);
            }
            this.select_named(class, name, &view, |_| true)
        })?;
        self.list_later(view, found.into_iter().flatten().collect())
    }

    /// Every profile of `class`, or those that GENERIC or NOGENERIC asks for.
    fn filter(&self, class: &Class) -> ProfileFilter {
        let generic = self.operands.switch("GENERIC");
        ProfileFilter { class: class.name(), generic, volumes: Vec::new(), prefixes: Vec::new() }
    }

    /// The profile of this name or else the generic one that covers it. LISTDSD does the second only
    /// with GENERIC, as in RACF.
    fn select_named(
        &mut self,
        class: &Class,
        word: &Word,
        view: &View,
        wanted: impl Fn(&Profile) -> bool,
    ) -> Result<Vec<Selection>> {
        let name = self.resource_name(class, &word.text, word.quoted.is_some());
        let (class, generic) = (class.name(), self.operands.switch("GENERIC"));
        let named = self.profiles_named(class, &name, Which { generic, volume: None });
        let mut found: Vec<_> =
            named.iter().map(Arc::as_ref).filter(|profile| wanted(profile)).collect();
        let cover = self.before.covering_generic(class, &name);
        if found.is_empty() && generic.unwrap_or(class != ClassName::DATASET) {
            found.extend(cover);
        }
        if found.is_empty() && view.resource_groups {
            let may_list = |group| self.guard.list_profile(group, view.access_list).is_ok();
            if groups_of(self.before, class, &name).into_iter().any(may_list) {
                return Ok(vec![Selection::Member(ProfileKey::discrete(class, &name))]);
            }
        }
        if found.is_empty() {
            let refusal = self.no_profile(class, &name, word);
            return Err(if cover.is_some() {
                refusal.fix("GENERIC lists the profile that covers it")
            } else {
                refusal
            });
        }
        let select = |profile: &Profile| {
            let allowed = self.guard.list_profile(profile, view.access_list);
            allowed.map_err(|refusal| refusal.at(word.at))?;
            Ok(Selection::ProfileOf { key: profile.key.clone(), resource: name.clone() })
        };
        found.into_iter().map(select).collect()
    }

    /// What the operands ask to see. What the issuer may see is filled in for each record.
    fn view(&self) -> View {
        let operands = self.operands;
        let segments = operands.select(|given| given.operand.need == Need::Fields && given.on);
        View {
            no_racf: operands.has("NORACF"),
            segments: Segments::Named(segments.map(|given| given.name.to_string()).collect()),
            access_list: operands.last_of(&["ALL", "AUTHUSER"]).is_some(),
            history: operands.last_of(&["ALL", "HISTORY", "STATISTICS"]).is_some(),
            statistics: operands.last_of(&["ALL", "STATISTICS"]).is_some(),
            resource_groups: operands.has("RESGROUP"),
            resource: None,
            auditor: false,
            your_access: (!operands.has("NOYOURACC")).then(Default::default),
            layout: self.report.layout,
        }
    }

    fn names_or(&self, default: &str) -> Vec<Word> {
        match self.command.names.as_slice() {
            [] => vec![Word { text: default.into(), quoted: None, at: 0 }],
            names => names.to_vec(),
        }
    }

    fn list_later(&mut self, view: View, selections: VecDeque<Selection>) -> Result<()> {
        self.report.plan = Some(Plan { form: Form::Records(view), selections });
        Ok(())
    }
}
