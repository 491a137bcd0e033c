//! What a follower is sent of each record.
//!
//! Each function rebuilds a record from a list of the fields that are sent, and replaces the secret
//! ones. A new field of any of these structs does not compile until it is put on one side or the other.

use racf_core::stored::{List, Shared};

use super::delta::Delta;
use super::options::Options;
use super::profile::{Profile, ProfileDetails, SessionData};
use super::user::{Credential, Group, User};
use super::{Entry, Record, SignOff, SigningKey, Unrefreshed};

/// Builds a struct from the `send` fields of `$from`, unchanged, and the `replace` values.
macro_rules! rebuild {
    (
        $name:ident from $from:ident,
        send { $($sent:ident),* $(,)? }
        $(replace { $($replaced:ident: $value:expr),* $(,)? })?
    ) => {
        $name { $($sent: $from.$sent,)* $($($replaced: $value,)*)? }
    };
}

impl Entry<'_> {
    /// The entry without password hashes, private keys and session keys.
    pub(crate) fn for_follower(self) -> Self {
        match self {
            Self::Put(put) => Self::Put(record(put)),
            Self::Delete(key) => Self::Delete(key),
            Self::Patch(patch) => Self::Patch(delta(patch)),
            Self::PatchUnrefreshed(patch) => Self::PatchUnrefreshed(delta(patch)),
        }
    }
}

fn delta(delta: Delta<'_>) -> Delta<'_> {
    rebuild! {
        Delta from delta,
        send { entries, access_list, conditional, members, connections }
        replace { fields: record(delta.fields) }
    }
}

fn record(record: Record<'_>) -> Record<'_> {
    match record {
        Record::Options(Shared(it)) => Record::Options(Shared(options(it))),
        Record::User(Shared(it)) => Record::User(Shared(user(it))),
        Record::Group(Shared(it)) => Record::Group(Shared(group(it))),
        Record::Profile(Shared(it)) => Record::Profile(Shared(profile(it))),
        Record::Unrefreshed(it) => Record::Unrefreshed(unrefreshed(it)),
        Record::SigningKey(Shared(it)) => Record::SigningKey(Shared(signing_key(it))),
        Record::SignOff(it) => Record::SignOff(sign_off(it)),
        Record::Foreign(text) => Record::Foreign(text),
    }
}

fn options(options: Options<'_>) -> Options<'_> {
    rebuild! {
        Options from options,
        send {
            egn, group_list, add_creator, generic_owner, protect_all, terminal_uacc, program_control,
            mls, ml_active, init_stats, inactive, password, audit_special, audit_operations,
            audit_violations, classes, uninterpreted,
        }
    }
}

fn user(user: User<'_>) -> User<'_> {
    rebuild! {
        User from user,
        send {
            id, name, owner, created, default_group, attributes, revocation, connections,
            class_authority, interval, window, classification, data, extras,
            // Sign-on state.
            failures, last_access,
        }
        replace { password: user.password.map(credential), phrase: user.phrase.map(credential) }
    }
}

/// The credential itself is sent, because a user without one would look PROTECTED.
fn credential(credential: Credential<'_>) -> Credential<'_> {
    rebuild! {
        Credential from credential,
        send { changed }
        replace { hash: None, mixed_case: false, history: List::default() }
    }
}

fn group(group: Group<'_>) -> Group<'_> {
    rebuild! {
        Group from group,
        send { id, superior, owner, created, no_terminal_uacc, universal, data, extras }
    }
}

fn profile(profile: Profile<'_>) -> Profile<'_> {
    rebuild! {
        Profile from profile,
        send { key, owner, created, uacc, access_list, warning, audit, global_audit }
        replace { details: profile.details.map(|Shared(it)| Shared(details(it))) }
    }
}

fn details(details: ProfileDetails<'_>) -> ProfileDetails<'_> {
    rebuild! {
        ProfileDetails from details,
        send {
            conditional, members, classification, more_volumes, window, zone_minutes, level, notify,
            data, application_data, started, class_info, identities, extras,
        }
        replace { session: details.session.map(session) }
    }
}

fn session(session: SessionData<'_>) -> SessionData<'_> {
    rebuild! { SessionData from session, send { key_date, interval, locked } replace { key: None } }
}

fn unrefreshed(old: Unrefreshed<'_>) -> Unrefreshed<'_> {
    rebuild! {
        Unrefreshed from old,
        send { key }
        replace { was: old.was.map(|Shared(it)| Shared(profile(it))) }
    }
}

fn signing_key(key: SigningKey<'_>) -> SigningKey<'_> {
    rebuild! { SigningKey from key, send { id, generation, public } replace { private: None } }
}

fn sign_off(sign_off: SignOff<'_>) -> SignOff<'_> {
    rebuild! { SignOff from sign_off, send { token_id, expires } }
}
