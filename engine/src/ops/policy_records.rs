//! The policy as lines of JSON, from which a client builds a snapshot to compare with a file.

use std::io::{self, Write};
use std::sync::Arc;

use racf_core::{Credential, Profile, Record, Snapshot};

pub(super) fn write(snapshot: &Snapshot, out: &mut dyn Write) -> io::Result<()> {
    for record in snapshot.records().filter_map(without_secrets) {
        serde_json::to_writer(&mut *out, &record)?;
        out.write_all(b"\n")?;
    }
    Ok(())
}

/// The record if it is policy. It still shows whether there is a password, a phrase or a key.
fn without_secrets(mut record: Record) -> Option<Record> {
    if record.key().is_of_sync() {
        return None;
    }
    if record.key().is_of_sync() {
        return None;
    }
    match &mut record {
        Record::User(user) => {
            let user = Arc::make_mut(user);
            user.password
                .iter_mut()
                .chain(&mut user.phrase)
                .for_each(|it| *it = Credential::default());
        }
        Record::Profile(profile) => forget_session_key(profile),
        Record::Unrefreshed(old) => old.was.iter_mut().for_each(forget_session_key),
        Record::Options(_) | Record::Group(_) | Record::Foreign(_) => {}
        Record::SigningKey(_) | Record::SignOff(_) => return None,
    }
    Some(record)
}

fn forget_session_key(profile: &mut Arc<Profile>) {
    if profile.details().session.is_some() {
        Arc::make_mut(profile).details_mut().session.iter_mut().for_each(|it| it.key = None);
    }
}
