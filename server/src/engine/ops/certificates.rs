//! Issues a client certificate from the private CA, and maps it to its user.

use std::sync::Arc;
use std::time::{Duration, SystemTime};

use racf_command::{DatabaseCall, Run, Script, quote};
use racf_core::{ClassName, Id, Snapshot};
use saf_proto::v1::ErrorReason;

use crate::engine::Engine;
use crate::engine::context::WriteContext;
use crate::engine::error::Error;
use crate::engine::identity::caller::{Caller, racmap};
use crate::net::tls::{Certificate, Issued, PrivateCa};

const IDIDMAP: ClassName = ClassName::IDIDMAP;

impl Engine {
    /// The CA that signs clients' certificates.
    pub(crate) fn private_ca(&self) -> Result<&PrivateCa, Error> {
        self.tls.as_ref().and_then(|tls| tls.private_ca.as_ref()).ok_or_else(|| {
            let cause = "this server has no private CA; it has one with --listen and no --tls-cert";
            Error::new(ErrorReason::Precondition, cause)
        })
    }

    /// A certificate whose holder acts as `user`. It gets a mapping of its own, by which it can be
    /// revoked alone, unless a wider one gives it to that user already.
    pub(crate) async fn issue_certificate(
        self: &Arc<Self>,
        caller: &Caller,
        user: Id,
        days: u32,
    ) -> Result<Issued, Error> {
        let ca = self.private_ca()?;
        let expires = SystemTime::now().checked_add(Duration::from_hours(24) * days);
        let expires = expires.filter(|&at| at <= ca.expires);
        let expires = expires.ok_or_else(|| Error::invalid("days", "the CA expires sooner"))?;
        let snapshot = self.store.snapshot_owned();
        if snapshot.user(user).is_none() {
            return Err(Error::invalid("user", format_args!("{user} is not defined")));
        }
        let issued = ca.issue(user, expires).map_err(Error::internal)?;
        let name = issued.certificate.name.clone();
        let what = format!("ISSUE CERTIFICATE({}) ID({user}) DAYS({days})", quote(&name));
        if issued.certificate.user(&snapshot) == Some(user) {
            self.record_utility(caller, &what).await?;
            return Ok(issued);
        }

        self.check_writable().map_err(|Error { reason, message }| {
            let wider = name.split_once(',').map_or(&*name, |(_, rest)| rest);
            let fix = racmap(user.as_str(), wider, Certificate::REGISTRY);
            let fix = format!("{fix} and SETROPTS CLASSACT(IDIDMAP) RACLIST(IDIDMAP)");
            Error::new(reason, format_args!("{message}; it needs {fix}"))
        })?;
        let map = racmap(user.as_str(), &name, Certificate::REGISTRY);
        let map = format!("{map} WITHLABEL({})", quote(&issued.id));
        let change = move |edit: &mut WriteContext<'_>| {
            edit.context.require_special()?;
            let commands = format!("{map}\n{}", activation(edit.context.snapshot)?);
            let script = Script::read(&commands, &Default::default());
            let script = script.map_err(|remark| Error::internal(remark.text))?;
            if let Some(cause) = edit.run_to_end(Run::new(script, true))?.1.first_cause {
                return Err(Error::new(ErrorReason::Precondition, cause));
            }
            edit.context.note_utility(&what);
            Ok(())
        };
        self.edit(caller, DatabaseCall::Alter, change).await?;
        Ok(issued)
    }
}

/// The command that puts a new mapping in force, provided that it would put no other in force.
fn activation(snapshot: &Snapshot) -> Result<&'static str, Error> {
    let (command, waiting) = match snapshot.class(IDIDMAP) {
        Some(class) if class.options().active && class.options().has_image() => {
            ("SETROPTS RACLIST(IDIDMAP) REFRESH", snapshot.pending_refresh(IDIDMAP))
        }
        Some(class) if class.options().has_image() => (
            "SETROPTS CLASSACT(IDIDMAP) RACLIST(IDIDMAP) REFRESH",
            class.profile_count() + snapshot.pending_refresh(IDIDMAP),
        ),
        class => (
            "SETROPTS CLASSACT(IDIDMAP) RACLIST(IDIDMAP)",
            class.map_or(0, |class| class.profile_count()),
        ),
    };
    if waiting > 0 {
        let cause = format_args!(
            "other RACMAP changes are not yet in force, and would be with this one; first issue \
             {command}"
        );
        return Err(Error::new(ErrorReason::Precondition, cause));
    }
    Ok(command)
}
