//! The PASSWORD command, and the secrets that ADDUSER and ALTUSER set. No text made here quotes one.

use racf_core::logging::Authority;
use racf_core::password::{self, Kind, Setter};
use racf_core::{ClassName, User};

use super::Execution;
use crate::refusal::{Refusal, Result};
use crate::syntax::{Given, Word};

const KINDS: [(&str, Kind); 2] = [("PASSWORD", Kind::Password), ("PHRASE", Kind::Phrase)];

impl Execution<'_, '_> {
    /// An administrator's PASSWORD, PHRASE and EXPIRED, and their NO forms.
    pub(super) fn set_secrets(&mut self, user: &mut User) -> Result<()> {
        let expired = self.operands.get("EXPIRED");
        let setter = match expired {
            Some(given) if !given.on => Setter::AdministratorNoExpired,
            _ => Setter::Administrator,
        };
        let mut any_set = false;
        for (keyword, kind) in KINDS {
            match (self.operands.get(keyword).map(Given::value), kind) {
                (None, _) => {}
                (Some(None), Kind::Password) => user.password = None,
                (Some(None), Kind::Phrase) => user.phrase = None,
                (Some(Some(secret)), _) => {
                    self.store_secret(user, kind, secret, setter)?;
                    any_set = true;
                }
            }
        }
        match expired.filter(|_| !any_set) {
            Some(given) if !given.on => {
                return Err(given.refusal("NOEXPIRED needs PASSWORD or PHRASE"));
            }
            Some(_) => {
                user.password.iter_mut().chain(&mut user.phrase).for_each(|one| one.changed = None)
            }
            None => {}
        }
        Ok(())
    }

    pub(super) fn password(&mut self) -> Result<()> {
        let own = [Word { text: self.context.issuer.user.to_string(), quoted: None, at: 0 }];
        let users = Some(self.operands.words("USER")).filter(|users| !users.is_empty());
        self.each_of(users.unwrap_or(&own), Self::password_of)
    }

    fn password_of(&mut self, name: &Word) -> Result<Authority> {
        self.aim_at(ClassName::USER, &name.text);
        let mut user = self.user(name)?.clone();
        let authority = self.guard.password(user.id)?;
        let reset = format!("to reset a password, use ALTUSER {} PASSWORD(new)", user.id);
        if self.operands.peek().all(|given| given.name == "USER") {
            return Err(Refusal::new("give PASSWORD, PHRASE, INTERVAL or NOINTERVAL").fix(reset));
        }
        for (keyword, kind) in KINDS {
            let Some(given) = self.operands.get(keyword) else { continue };
            if user.id != self.context.issuer.user {
                return Err(given.refusal(format!("{keyword} changes only your own")).fix(reset));
            }
            self.change_own_secret(&mut user, kind, given)?;
        }
        if let Some(given) = self.operands.get("INTERVAL") {
            let system = self.snapshot().options().password.interval;
            user.interval = given.parse()?.or(given.on.then_some(system));
            if user.interval > Some(system) {
                self.warn(format!("the system's interval, {system} days, is shorter and applies"));
            }
        }
        self.draft.put_user(user);
        Ok(authority)
    }

    fn change_own_secret(&self, user: &mut User, kind: Kind, given: &Given) -> Result<()> {
        let [current, new] = given.values.as_slice() else {
            return Err(
                given.refusal(format!("{} takes the current value and a new one", given.name))
            );
        };
        let options = self.snapshot().options();
        let is_right = match self.checker {
            Some(checker) => checker.check(user, &current.text, options).map_err(Refusal::new)?,
            None => password::matches(user, &current.text, options, self.context.hasher),
        };
        if !is_right || Kind::of(&current.text) != kind {
            return Err(Refusal::violation("the current value is wrong").at(current.at));
        }
        self.store_secret(user, kind, new, Setter::User)
    }

    fn store_secret(
        &self,
        user: &mut User,
        kind: Kind,
        secret: &Word,
        setter: Setter,
    ) -> Result<()> {
        let (options, hasher) = (self.snapshot().options(), self.context.hasher);
        password::check_new(user, kind, &secret.text, setter, options, self.today, hasher)
            .map_err(|why| secret.refusal(why.to_string()))?;
        password::store(user, kind, &secret.text, setter, options, self.context.now, hasher)
            .map_err(|why| Refusal::new(why.to_string()))
    }
}
