//! What a copy may not answer: anything once it is too old, a class that it lacks, and what only its
//! upstream can do.

use std::time::Duration;

use racf_core::ClassName;
use saf_proto::v1::ErrorReason;

use super::Engine;
use crate::engine::error::Error;

impl Engine {
    /// Fails if this server's copy may be older than `--max-lag`.
    #[inline]
    pub(super) fn check_fresh(&self) -> Result<(), Error> {
        let limit = self.settings.replication.max_lag;
        let cause = match self.store.lag() {
            Some(lag) if lag <= limit => return Ok(()),
            Some(lag) => format!(
                "this server's copy was last known to be up to date {} ago; the limit is {} (--max-lag)",
                humantime::format_duration(Duration::from_secs(lag.as_secs())),
                humantime::format_duration(limit),
            ),
            None => "this server has no up-to-date copy of the database yet; see its log".into(),
        };
        Err(Error::new(ErrorReason::NotReady, cause))
    }

    /// Fails unless this server has the profiles of `class`.
    pub(crate) fn check_held(&self, class: ClassName) -> Result<(), Error> {
        if !self.store.holds(class) {
            let cause = format!("does not hold class {class} (--follow-classes)");
            return Err(self.refer_upstream(ErrorReason::Precondition, &cause));
        }
        Ok(())
    }

    /// Fails on a follower.
    pub(crate) fn check_not_following(&self) -> Result<(), Error> {
        if self.settings.replication.is_follower() {
            return Err(self.refer_upstream(ErrorReason::ReadOnly, "takes no changes"));
        }
        Ok(())
    }

    /// A follower's refusal, with the address to use.
    pub(crate) fn refer_upstream(&self, reason: ErrorReason, cause: &str) -> Error {
        let upstreams = self.settings.replication.follow.iter().map(ToString::to_string);
        let upstreams = upstreams.collect::<Vec<_>>().join(" or ");
        Error::new(
            reason,
            format_args!("this server is a follower, which {cause}; use {upstreams}"),
        )
    }
}
