//! A listing that is produced part by part after its command has run, so that it is never all in
//! memory at once.

use std::collections::VecDeque;
use std::fmt;
use std::sync::Arc;

use jiff::civil::{Date, DateTime};
use racf_core::password::{HashError, PasswordHasher};
use racf_core::{
    Acee, ClassName, Draft, Key, PasswordHash, Profile, ProfileKey, Session, ShortName, Snapshot,
};

use super::{Index, Report, Tso, carry_out, search};
use crate::authority::Guard;
use crate::listing::{self, Layout, Listing, View};
use crate::refusal::CONTINUED;
use crate::syntax::Command;
use crate::{Context, Issuer, Message, Outcome, Severity, Status, TraceSettings};

/// How many records are examined between two readings of the issuer's authority.
const BATCH: usize = 64;
/// What a name that SEARCH found adds to a part, beyond its own length.
const NAME_OVERHEAD: usize = 24;

/// What a command is to list.
pub(super) struct Plan {
    pub(super) form: Form,
    pub(super) selections: VecDeque<Selection>,
}

/// How the selected records are shown.
pub(super) enum Form {
    /// Each has a listing of its own.
    Records(View),
    /// SEARCH has one listing for all. Without `shows_names` they are only in its fields.
    Search { class: ClassName, found_any: bool, shows_names: bool },
    /// A short listing that the command has made already, such as that of SETROPTS LIST.
    Ready(Vec<Listing>),
}

/// Some records, which are looked up when their turn comes.
pub(super) enum Selection {
    /// A record that the command names.
    Named(Key),
    /// The profile that protects a resource which the command names.
    ProfileOf {
        key: ProfileKey,
        resource: String,
    },
    /// For RESGROUP, a resource that has no profile and is a member of grouping profiles.
    Member(ProfileKey),
    Users,
    Groups,
    Profiles(ProfileFilter),
    Found(VecDeque<Key>),
    /// Records for which SEARCH gives a command, as its CLIST operand asks.
    Commands(VecDeque<Key>),
}

/// Chooses profiles. An empty list allows anything.
pub(super) struct ProfileFilter {
    pub(super) class: ClassName,
    pub(super) generic: Option<bool>,
    pub(super) volumes: Vec<ShortName>,
    pub(super) prefixes: Vec<String>,
}

impl ProfileFilter {
    pub(super) fn is_on_volume(&self, profile: &Profile) -> bool {
        self.volumes.is_empty() || self.volumes.iter().any(|&volume| profile.is_on(volume))
    }

    fn keys(&self, snapshot: &Snapshot) -> VecDeque<Key> {
        let all = snapshot.class(self.class).into_iter().flat_map(|class| class.sorted_profiles());
        let has_prefix = |name: &str| self.prefixes.iter().any(|prefix| name.starts_with(prefix));
        let chosen = all.filter(|profile| {
            self.generic.is_none_or(|generic| generic == profile.key.generic)
                && self.is_on_volume(profile)
                && (self.prefixes.is_empty() || has_prefix(&profile.key.name))
        });
        chosen.map(|profile| Key::Profile(profile.key.clone())).collect()
    }
}

impl Plan {
    /// The plan of a SEARCH that has `found` these. Users and groups come as discrete keys.
    pub(super) fn search(
        class: ClassName,
        found: Vec<ProfileKey>,
        shows_names: bool,
        gives_commands: bool,
    ) -> Self {
        let key = |key: ProfileKey| match (class, key.name.parse()) {
            (ClassName::USER, Ok(id)) => Key::User(id),
            (ClassName::GROUP, Ok(id)) => Key::Group(id),
            _ => Key::Profile(key),
        };
        let keys: VecDeque<Key> = found.into_iter().map(key).collect();
        let form = Form::Search { class, found_any: !keys.is_empty(), shows_names };
        let commands = gives_commands.then(|| Selection::Commands(keys.clone()));
        Self { form, selections: [Selection::Found(keys)].into_iter().chain(commands).collect() }
    }
}

/// The rest of a command's listing. It shows the database as it was when the command ran.
pub struct PendingListing {
    command: Command,
    issuer: Issuer,
    now: DateTime,
    snapshot: Snapshot,
    plan: Plan,
    listed_any: bool,
    /// How much was left out because the issuer lost authority after the command ran.
    withheld: Withheld,
}

#[derive(Clone, Copy, Eq, Ord, PartialEq, PartialOrd)]
enum Withheld {
    Nothing,
    SomeRecords,
    WhatWasNamed,
}

/// The part of a listing that is being filled.
#[derive(Default)]
struct Part {
    listings: Vec<Listing>,
    names: Vec<ProfileKey>,
    commands: String,
    bytes: usize,
}

impl PendingListing {
    pub(super) fn new(
        command: Command,
        context: &Context,
        snapshot: &Snapshot,
        plan: Plan,
    ) -> Self {
        Self {
            command,
            issuer: context.issuer,
            now: context.now,
            snapshot: snapshot.recording(None),
            plan,
            listed_any: false,
            withheld: Withheld::Nothing,
        }
    }

    /// The next listings, with about `bytes` of text. Call it at least once, and then until it
    /// [`is_finished`](Self::is_finished).
    ///
    /// `newest` is asked for the shared database every few records, and its error stops the work.
    /// `settled` is that database as the run last knew it, with those of its own changes that were
    /// kept. What the issuer may list in `settled` but not in the newest one is left out.
    pub fn next_part<E>(
        &mut self,
        bytes: usize,
        settled: &Snapshot,
        mut newest: impl FnMut() -> Result<Arc<Snapshot>, E>,
    ) -> Result<Vec<Listing>, E> {
        let mut part = Part::default();
        if let Form::Ready(listings) = &mut self.plan.form {
            part.listings = std::mem::take(listings);
            if self.is_violation_in(&*newest()?) && !self.is_violation_in(settled) {
                part.listings.clear();
                self.withheld = Withheld::WhatWasNamed;
            }
        }
        while !self.is_finished() && part.bytes < bytes {
            self.add_batch(&mut part, bytes, settled, &*newest()?);
        }
        if let Form::Search { class, found_any, shows_names } = self.plan.form {
            let has_text = shows_names && (!part.names.is_empty() || !found_any);
            let mut listing = listing::search(class, part.names);
            if !has_text {
                listing.text.clear();
            }
            listing.text.push_str(&part.commands);
            part.listings.push(listing);
        }
        self.listed_any |= !part.listings.is_empty();
        Ok(part.listings)
    }

    /// Whether there is no further part.
    pub fn is_finished(&self) -> bool {
        self.plan.selections.is_empty()
    }

    /// Whether it will list nothing. Call it before the first part; it may read a whole class.
    pub(crate) fn finds_nothing(&self) -> bool {
        let Self { command, issuer, snapshot, plan, now, .. } = self;
        let Form::Records(view) = &plan.form else { return false };
        let session = Session { group: Some(issuer.group), ..Session::new(issuer.user) };
        let guard = Guard::new(snapshot, command, *issuer, &session, now.date()).ok();
        let access_list = view.access_list;
        let own = Permission { guard, database: snapshot, listed: snapshot, access_list };
        plan.selections.iter().all(|selection| {
            matches!(selection, Selection::Profiles(filter)
                if filter.keys(snapshot).iter().all(|key| own.allows(key).is_none()))
        })
    }

    /// Whether each part is a piece of one and the same listing, as with SEARCH.
    pub fn is_one_listing(&self) -> bool {
        matches!(self.plan.form, Form::Search { .. })
    }

    /// Adds to the command's `outcome` what is known only at the end of its listing.
    pub fn finish(self, outcome: &mut Outcome) {
        let user = self.issuer.user;
        let lost = format!("{user} lost the authority for this listing while the script ran");
        let (status, message) = match self.withheld {
            Withheld::WhatWasNamed => {
                (Status::Refused, Message { severity: Severity::Error, id: None, text: lost })
            }
            Withheld::SomeRecords => {
                (Status::Warned, Message::warning(format!("{lost}, so it is incomplete")))
            }
            Withheld::Nothing if self.listed_any => return,
            Withheld::Nothing => {
                (Status::Warned, Message::warning("nothing matches that you may list"))
            }
        };
        if outcome.status != Status::Refused {
            outcome.status = status;
        }
        outcome.return_code = outcome.return_code.max(CONTINUED);
        outcome.messages.push(message);
    }

    fn add_batch(&mut self, part: &mut Part, bytes: usize, settled: &Snapshot, newest: &Snapshot) {
        let Self { command, issuer, snapshot, plan, withheld, now, listed_any, .. } = self;
        let session = Session { group: Some(issuer.group), ..Session::new(issuer.user) };
        let today = now.date();
        let access_list = matches!(&plan.form, Form::Records(view) if view.access_list);
        let layout = if let Form::Records(view) = &plan.form { view.layout } else { Layout::Safd };
        let [own, settled_guard, newest_guard] = [&*snapshot, settled, newest].map(|database| {
            let guard = Guard::new(database, command, *issuer, &session, today).ok();
            Permission { guard, database, listed: snapshot, access_list }
        });
        let issuer_changed = !issuer.operator && !settled.has_same_user(newest, issuer.user);

        for _ in 0..BATCH {
            let Some(selection) = plan.selections.front_mut() else { return };
            let mut resource = None;
            let (key, if_lost, as_command) = match selection {
                Selection::ProfileOf { key, resource: asked } => {
                    resource = Some(std::mem::take(asked));
                    (Some(Key::Profile(key.clone())), Withheld::WhatWasNamed, false)
                }
                Selection::Member(member) => {
                    let mut groups = listing::groups_of(snapshot, member.class, &member.name);
                    groups.retain(|group| {
                        let key = Key::Profile(group.key.clone());
                        let is_private = !issuer_changed && settled_guard.allows(&key).is_none();
                        own.allows(&key).is_some()
                            && (is_private || newest_guard.allows(&key).is_some())
                    });
                    if groups.is_empty() {
                        *withheld = Withheld::WhatWasNamed;
                    } else {
                        let listing = listing::member_without_profile(member, &groups, layout);
                        let before = layout.lines_before(&Key::Profile(member.clone()));
                        part.add(Some(listing), before, *listed_any);
                    }
                    return drop(plan.selections.pop_front());
                }
                Selection::Named(key) => (Some(key.clone()), Withheld::WhatWasNamed, false),
                Selection::Found(keys) => (keys.pop_front(), Withheld::SomeRecords, false),
                Selection::Commands(keys) => (keys.pop_front(), Withheld::SomeRecords, true),
                Selection::Users => {
                    return *selection = sorted(snapshot.users().map(|user| Key::User(user.id)));
                }
                Selection::Groups => {
                    return *selection = sorted(snapshot.groups().map(|it| Key::Group(it.id)));
                }
                Selection::Profiles(filter) => {
                    return *selection = Selection::Found(filter.keys(snapshot));
                }
            };
            if !matches!(selection, Selection::Found(it) | Selection::Commands(it) if !it.is_empty())
            {
                plan.selections.pop_front();
            }
            let Some((auditor, key)) = key.and_then(|key| Some((own.allows(&key)?, key))) else {
                continue;
            };
            let auditor = match newest_guard.allows(&key) {
                Some(still_auditor) => auditor && still_auditor,
                // The authority comes from a change that is only in this run's private copy.
                None if !issuer_changed && settled_guard.allows(&key).is_none() => auditor,
                None => {
                    *withheld = if_lost.max(*withheld);
                    continue;
                }
            };
            match &plan.form {
                Form::Records(view) => {
                    let listing = own.list(&key, View { auditor, resource, ..view.clone() }, today);
                    part.add(listing, layout.lines_before(&key), *listed_any);
                }
                _ => part.add_found(key, as_command.then_some(&*command)),
            }
            if part.bytes >= bytes {
                return;
            }
        }
    }

    /// Whether the issuer lacks the authority for the command in `snapshot`.
    fn is_violation_in(&self, snapshot: &Snapshot) -> bool {
        let (trace, draft) = (&mut TraceSettings::default(), &mut Draft::new(snapshot));
        let context = &mut Context { issuer: self.issuer, now: self.now, hasher: &NoHasher, trace };
        let (index, report) = (&mut Index::default(), &mut Report::default());
        let done =
            carry_out(&self.command, context, None, draft, index, &mut Tso::default(), report);
        done.is_err_and(|refusal| refusal.violation)
    }
}

/// The command may hold a password.
impl fmt::Debug for PendingListing {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("PendingListing").field("issuer", &self.issuer).finish_non_exhaustive()
    }
}

fn sorted(keys: impl Iterator<Item = Key>) -> Selection {
    let mut keys: Vec<_> = keys.collect();
    keys.sort();
    Selection::Found(keys.into())
}

impl Part {
    /// `separator` goes before every listing of a command but the first.
    fn add(&mut self, listing: Option<Listing>, separator: &str, follows_a_part: bool) {
        let Some(mut listing) = listing else { return };
        if follows_a_part || !self.listings.is_empty() {
            listing.text.insert_str(0, separator);
        }
        self.bytes += listing.text.len();
        self.listings.push(listing);
    }

    /// Adds a name that SEARCH found or, given that SEARCH, the command that it makes of the name.
    fn add_found(&mut self, key: Key, search: Option<&Command>) {
        let key = match key {
            Key::User(id) => ProfileKey::discrete(ClassName::USER, id.as_str()),
            Key::Group(id) => ProfileKey::discrete(ClassName::GROUP, id.as_str()),
            Key::Profile(key) => key,
            _ => return,
        };
        if let Some(clist) = search.and_then(|search| search.operands.get("CLIST")) {
            // The operand was checked when the command ran.
            let line = search::commands(clist, &[key]).unwrap_or_default();
            self.bytes += line.len();
            self.commands.push_str(&line);
        } else {
            self.bytes += key.name.len() + NAME_OVERHEAD;
            self.names.push(key);
        }
    }
}

/// What the issuer may list, according to one version of the database.
struct Permission<'a> {
    /// `None` if the issuer may give no command there.
    guard: Option<Guard<'a>>,
    database: &'a Snapshot,
    /// The version that is being listed. It supplies a record that `database` lacks.
    listed: &'a Snapshot,
    access_list: bool,
}

impl Permission<'_> {
    /// `None` if the record may not be listed; otherwise whether the auditor's fields may be shown.
    fn allows(&self, key: &Key) -> Option<bool> {
        let (guard, versions) = (self.guard.as_ref()?, [self.database, self.listed]);
        match key {
            Key::User(id) => guard.list_user(versions.iter().find_map(|it| it.user(*id))?).ok(),
            Key::Group(id) => {
                guard.list_group(versions.iter().find_map(|it| it.group(*id))?).ok().map(|()| false)
            }
            Key::Profile(key) => {
                let profile = versions.iter().find_map(|it| it.profile(key))?;
                guard.list_profile(profile, self.access_list).ok()
            }
            _ => None,
        }
    }

    fn list(&self, key: &Key, view: View, today: Date) -> Option<Listing> {
        let snapshot = self.listed;
        Some(match key {
            Key::User(id) => listing::user(snapshot, snapshot.user(*id)?, &view, today),
            Key::Group(id) => listing::group(snapshot, snapshot.group(*id)?, &view, today),
            Key::Profile(key) => {
                let (guard, profile) = (self.guard.as_ref()?, snapshot.profile(key)?);
                let your_access = view.your_access.and_then(|_| guard.access_to(profile));
                if your_access.is_none()
                    && view.your_access.is_some()
                    && view.layout == Layout::Racf
                {
                    return Some(listing_for_operator(snapshot, profile, view, today));
                }
                listing::profile(snapshot, profile, &View { your_access, ..view })
            }
            _ => return None,
        })
    }
}

/// RACF's layout always has the column YOUR ACCESS. The operator has no ACEE, so the text shows
/// what its user ID holds. The fields leave that out, as they do in safd's layout.
fn listing_for_operator(
    snapshot: &Snapshot,
    profile: &Profile,
    view: View,
    today: Date,
) -> Listing {
    let session = Session::new(Issuer::OPERATOR.user);
    let your_access = Acee::build(snapshot, &session, today).ok().map(|it| it.access_to(profile));
    let mut listing = listing::profile(snapshot, profile, &View { your_access, ..view });
    listing.fields.0.retain(|(name, _)| name != "your_access");
    listing
}

/// The hasher for a command that only lists.
struct NoHasher;

impl PasswordHasher for NoHasher {
    fn hash(&self, _: &str) -> Result<PasswordHash, HashError> {
        Err(HashError("a listing sets no password".into()))
    }

    fn matches(&self, _: &str, _: &PasswordHash) -> bool {
        false
    }
}
