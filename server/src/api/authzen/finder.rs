//! Finds a search's results. Who-can and what-can propose them, and each is then put to AUTH, since
//! the standard wants every result to be true as an evaluation, and a grant may have conditions.

use std::collections::BTreeMap;

use jiff::civil::Date;
use racf_core::review::{self, Budget, Reach, Target};
use racf_core::{
    Access, AuthRequest, ClassName, ProfileKey, Session, Snapshot, authorize_session,
    looks_generic, map_identity,
};
use saf_engine::Error;
use saf_engine::ops::subject::SubjectOptions;

/// One page's worth of searching.
pub(super) struct Finder<'a> {
    pub(super) budget: Budget<'a>,
    pub(super) snapshot: &'a Snapshot,
    pub(super) today: Date,
    /// A second user who must be authorized too.
    pub(super) link: Option<Session>,
    /// The last name on the previous page. It is empty for the first page.
    pub(super) after: &'a str,
    /// How many results are enough.
    pub(super) wanted: usize,
}

#[derive(Default)]
pub(super) struct Resources {
    /// Each name, and whether it is generic.
    pub(super) names: BTreeMap<String, bool>,
    /// An entry that may grant access is left out if no name makes a check of it succeed.
    pub(super) omits_patterns: bool,
}

impl Finder<'_> {
    pub(super) fn users(
        &self,
        options: &SubjectOptions,
        request: AuthRequest<'_>,
    ) -> Result<Vec<String>, Error> {
        let after = self.after.parse().ok();
        let users = review::who_can_within(self.budget, self.snapshot, request, self.today, after);
        let users = users.map_err(|cause| Error::invalid("the search", cause))?;
        let mut permitted = Vec::new();
        for found in users {
            let user = found?.user;
            if self.permits(&options.session(user), &request) {
                permitted.push(user.to_string());
            }
            if permitted.len() >= self.wanted {
                break;
            }
        }
        Ok(permitted)
    }

    /// The names that RACMAP knows. The filter `*` is no name.
    pub(super) fn identities(
        &self,
        registry: &str,
        options: &SubjectOptions,
        request: AuthRequest<'_>,
    ) -> Result<Vec<String>, Error> {
        let class = self.snapshot.class(ClassName::IDIDMAP);
        let names = class.iter().flat_map(|class| class.effective_profiles()).map(|p| &*p.key.name);
        let mut names: Vec<_> = names.filter(|&name| name > self.after && name != "*").collect();
        names.sort_unstable();
        let mut permitted = Vec::new();
        for name in names {
            self.budget.check()?;
            let mapping = map_identity(self.snapshot, name, registry);
            if mapping.is_some_and(|to| self.permits(&options.session(to.user), &request)) {
                permitted.push(name.into());
            }
            if permitted.len() >= self.wanted {
                break;
            }
        }
        Ok(permitted)
    }

    pub(super) fn actions(
        &self,
        session: &Session,
        request: AuthRequest<'_>,
        all: BTreeMap<String, Access>,
    ) -> impl Iterator<Item = String> {
        all.into_iter().filter_map(move |(name, access)| {
            let is_result =
                *name > *self.after && self.permits(session, &AuthRequest { access, ..request });
            is_result.then_some(name)
        })
    }

    /// RACF knows profiles and not resources, so these are the names of profiles and global entries.
    pub(super) fn resources(
        &self,
        session: &Session,
        class: ClassName,
        access: Access,
    ) -> Result<Resources, Error> {
        let reaches = |after: Target| {
            // A user who is unknown or revoked reaches nothing.
            let all = review::what_can_within(
                self.budget,
                self.snapshot,
                session.user,
                Some(class),
                self.today,
                Some(&after),
            );
            let enough =
                move |reach: &Reach| reach.grants.iter().any(|grant| grant.access >= access);
            let all = all.into_iter().flatten();
            all.filter(move |it| it.as_ref().map_or(true, enough)).map(|it| it.map(|it| it.target))
        };
        let mut found = Resources::default();
        let consider = |found: &mut Resources, name: &str, generic: bool| {
            if !self.permits(session, &AuthRequest::new(class, name, access)) {
                found.omits_patterns |= generic;
            } else if name > self.after {
                *found.names.entry(name.into()).or_default() |= generic;
            }
        };
        for target in reaches(Target::Profile(ProfileKey::discrete(class, self.after))) {
            match target? {
                Target::Profile(ProfileKey { name, generic, .. })
                    if found.names.len() < self.wanted =>
                {
                    consider(&mut found, &name, generic || looks_generic(class, &name));
                }
                _ => break,
            }
        }
        // What-can gives these last, and they are few. Here they take their places by name.
        for target in reaches(Target::GlobalEntry(class, String::new())) {
            if let Target::GlobalEntry(_, name) = target? {
                let name = name.replace("&RACUID", session.user.as_str());
                consider(&mut found, &name, looks_generic(class, &name) || name.contains('&'));
            } else {
                found.omits_patterns = true;
            }
        }
        Ok(found)
    }

    /// Whether an evaluation would permit this. Nothing is audited, because nobody asked for the
    /// access.
    fn permits(&self, session: &Session, request: &AuthRequest<'_>) -> bool {
        let link = self.link.iter().filter(|link| link.user != session.user);
        link.chain([session]).all(|session| {
            let decision = authorize_session(self.snapshot, session, self.today, request, None);
            decision.is_ok_and(|decision| decision.is_allowed())
        })
    }
}
