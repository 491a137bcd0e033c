//! A database to give commands to.

use std::collections::BTreeMap;

use jiff::civil::{DateTime, datetime};
use proptest::test_runner::{Config, RngSeed};
use racf_command::{Context, Issuer, Outcome, Run, Script, Status, Summary, TraceSettings};
use racf_core::password::InsecureTestHasher;
use racf_core::{
    Access, Acee, AuthRequest, Draft, Id, Profile, ProfileKey, Session, Snapshot, User, authorize,
    looks_generic,
};

pub(crate) const NOW: DateTime = datetime(2026, 3, 2, 9, 0, 0, 0);

#[derive(Clone)]
pub(crate) struct Site {
    pub(crate) snapshot: Snapshot,
    pub(crate) trace: TraceSettings,
}

pub(crate) fn id(name: &str) -> Id {
    name.parse().unwrap()
}

pub(crate) fn script(text: &str) -> Script {
    Script::read(text, &BTreeMap::new()).unwrap()
}

/// Every message of `outcome`, a line each.
pub(crate) fn said(outcome: &Outcome) -> String {
    outcome.messages.iter().map(|message| format!("{message}\n")).collect()
}

pub(crate) fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(80), failure_persistence: None, ..Config::default() }
}

impl Site {
    /// A new database after `setup`, none of which may be refused.
    pub(crate) fn new(setup: &str) -> Self {
        let snapshot = saf_testkit::database::initialized(NOW.date());
        let mut site = Self { snapshot, trace: TraceSettings::default() };
        site.must(setup);
        site
    }

    pub(crate) fn must(&mut self, text: &str) -> &mut Self {
        for outcome in self.job(Issuer::OPERATOR, text, false).0 {
            assert_ne!(outcome.status, Status::Refused, "{}: {}", outcome.command, said(&outcome));
        }
        self
    }

    /// One command by the operator.
    pub(crate) fn run(&mut self, text: &str) -> Outcome {
        self.job(Issuer::OPERATOR, text, false).0.remove(0)
    }

    /// One command by `user`, signed on under the default group.
    pub(crate) fn run_as(&mut self, user: &str, text: &str) -> Outcome {
        self.job(self.issuer(user), text, false).0.remove(0)
    }

    pub(crate) fn issuer(&self, user: &str) -> Issuer {
        Issuer { user: id(user), group: self.user(user).default_group.unwrap(), operator: false }
    }

    pub(crate) fn job(
        &mut self,
        issuer: Issuer,
        text: &str,
        atomic: bool,
    ) -> (Vec<Outcome>, Summary) {
        let mut run = Run::new(script(text), atomic);
        (self.slice(issuer, &mut run, usize::MAX), run.summary())
    }

    pub(crate) fn slice(&mut self, issuer: Issuer, run: &mut Run, at_most: usize) -> Vec<Outcome> {
        let mut draft = Draft::new(&self.snapshot);
        let mut context =
            Context { issuer, now: NOW, hasher: &InsecureTestHasher, trace: &mut self.trace };
        let outcomes = run.advance(&mut context, &mut draft, at_most);
        assert_eq!(outcomes.iter().any(|outcome| outcome.changed), !draft.changes().is_empty());
        self.snapshot = draft.finish(self.snapshot.revision() + 1).0;
        outcomes
    }

    /// Each command, run on a copy of the site, must end with `status` and say the text beside it.
    pub(crate) fn expect(&self, status: Status, cases: &[(&str, &str)]) {
        for &(command, words) in cases {
            let outcome = self.clone().run(command);
            assert_eq!(outcome.status, status, "{command}: {}", said(&outcome));
            assert!(said(&outcome).contains(words), "{command}: {}", said(&outcome));
            assert!(!(status == Status::Refused && outcome.changed), "{command}");
        }
    }

    pub(crate) fn user(&self, name: &str) -> &User {
        self.snapshot.user(id(name)).unwrap()
    }

    pub(crate) fn profile(&self, class: &str, name: &str) -> &Profile {
        let key = ProfileKey::discrete(class.parse().unwrap(), name);
        let generic = ProfileKey { generic: looks_generic(key.class, name), ..key.clone() };
        self.snapshot.profile(&generic).or(self.snapshot.profile(&key)).unwrap()
    }

    pub(crate) fn allows(&self, user: &str, class: &str, resource: &str, access: Access) -> bool {
        let session = Session::new(id(user));
        let request = AuthRequest::new(class.parse().unwrap(), resource, access);
        Acee::build(&self.snapshot, &session, NOW.date())
            .is_ok_and(|acee| authorize(&acee, &request, None).unwrap().is_allowed())
    }

    /// What a listing command by the operator prints.
    pub(crate) fn list(&mut self, command: &str) -> String {
        let outcome = self.run(command);
        assert_ne!(outcome.status, Status::Refused, "{command}: {}", said(&outcome));
        outcome.listings.into_iter().map(|listing| listing.text).collect()
    }
}
