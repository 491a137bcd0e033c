//! RACFIND and the creator of a spool file: what a caller knows about the resource itself.

use std::borrow::Cow;

use super::{AuthRequest, RequestError};
use crate::ClassName;

impl<'r> AuthRequest<'r> {
    /// What an audit event records as the request's criterion.
    ///
    /// Only FASTAUTH takes criteria, and only AUTH takes RACFIND or a creator, each in its own class.
    /// So the three share one place, as `NAME=value`, `RACFIND=YES` or `CREATOR=user`.
    pub fn recorded_criterion(&self) -> Option<Cow<'r, str>> {
        match (self.racfind, self.creator) {
            (Some(true), _) => Some("RACFIND=YES".into()),
            (Some(false), _) => Some("RACFIND=NO".into()),
            (None, Some(creator)) => Some(format!("CREATOR={creator}").into()),
            (None, None) => self.criteria.map(Cow::Borrowed),
        }
    }

    /// Sets what [`recorded_criterion`](Self::recorded_criterion) gave. Returns whether the request
    /// had such a value already.
    pub(crate) fn restore_criterion(&mut self, text: &'r str) -> bool {
        let repeated = self.recorded_criterion().is_some();
        let creator = text.strip_prefix("CREATOR=").and_then(|user| user.parse().ok());
        match text {
            _ if self.mode.is_fast() => self.criteria = Some(text),
            "RACFIND=YES" => self.racfind = Some(true),
            "RACFIND=NO" => self.racfind = Some(false),
            _ if creator.is_some() => self.creator = creator,
            _ => self.criteria = Some(text),
        }
        repeated
    }

    pub(super) fn check_resource_facts(&self) -> Result<(), RequestError> {
        let fits = |class| self.class == class && !self.mode.is_fast();
        if self.racfind.is_some() && !fits(ClassName::DATASET) {
            return Err(RequestError::RacfindOutsideDataSet);
        }
        if self.creator.is_some() && !fits(ClassName::JESSPOOL) {
            return Err(RequestError::CreatorOutsideSpool);
        }
        Ok(())
    }
}
