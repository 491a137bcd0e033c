//! Maps a client certificate from the private CA to its user.

use std::sync::Arc;

use racf_command::edit::Edit;
use racf_command::{Run, Script, quote};
use racf_core::{ClassName, Id, Snapshot};

use crate::admission::{self, Authority};
use crate::context::{self, WriteContext, WriteKind};
use crate::identity::caller::{Caller, racmap};
use crate::identity::certificate::Certificate;
use crate::ops::commands;
use crate::{Engine, Error, Reason};

const IDIDMAP: ClassName = ClassName::IDIDMAP;

/// Makes the holder of a newly issued certificate act as `user`. The certificate gets a mapping
/// of its own, with this label, unless a wider one gives it to that user already. Deleting that
/// mapping revokes this certificate alone.
pub async fn register(
    engine: &Arc<Engine>,
    caller: &Caller,
    certificate: &Certificate,
    label: &str,
    user: Id,
    days: u32,
) -> Result<(), Error> {
    admission::require(engine, caller, Authority::Special).await?;
    let (snapshot, name) = (engine.store.snapshot_owned(), certificate.name.clone());
    if snapshot.user(user).is_none() {
        return Err(Error::invalid("user", format_args!("{user} is not defined")));
    }
    let what = format!("ISSUE CERTIFICATE({}) ID({user}) DAYS({days})", quote(&name));
    if certificate.user(&snapshot) == Some(user) {
        return context::record_utility(engine, caller, &what).await;
    }

    engine.check_writable().map_err(|Error { reason, message }| {
        let wider = name.split_once(',').map_or(&*name, |(_, rest)| rest);
        let fix = racmap(user.as_str(), wider, Certificate::REGISTRY);
        let fix = format!("{fix} and SETROPTS CLASSACT(IDIDMAP) RACLIST(IDIDMAP)");
        Error::new(reason, format_args!("{message}; it needs {fix}"))
    })?;
    let map = Edit::Map { user, name, registry: Certificate::REGISTRY.into(), label: label.into() };
    let change = move |edit: &mut WriteContext<'_>| {
        edit.context.require_special()?;
        let script = Script::from_iter([map.clone(), activation(edit.context.snapshot)?]);
        if let Some(cause) = commands::run_to_end(edit, Run::new(script, true))?.1.first_cause {
            return Err(Error::new(Reason::Precondition, cause));
        }
        edit.context.note_utility(&what);
        Ok(())
    };
    context::write(engine, caller, WriteKind::Policy, change).await?;
    Ok(())
}

/// The command that puts a new mapping in force. It fails if that would put other mappings in force
/// too.
fn activation(snapshot: &Snapshot) -> Result<Edit, Error> {
    let class = snapshot.class(IDIDMAP);
    let refresh = class.is_some_and(|class| class.options().has_image());
    let in_force = refresh && class.is_some_and(|class| class.options().active);
    let command = Edit::Raclist { class: IDIDMAP, activate: !in_force, refresh };

    let unused = class.filter(|_| !in_force).map_or(0, |class| class.profile_count());
    let waiting = unused + if refresh { snapshot.pending_refresh(IDIDMAP) } else { 0 };
    if waiting > 0 {
        let cause = format_args!(
            "other RACMAP changes are not yet in force, and would be with this one; first issue \
             {command}"
        );
        return Err(Error::new(Reason::Precondition, cause));
    }
    Ok(command)
}
