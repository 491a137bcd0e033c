//! What the writer does in a cluster, where PostgreSQL's log is the database.

use std::time::Instant;

use super::Writer;
use crate::cluster::{Log, Pulled};
use crate::{Error, Role};

impl Writer {
    /// Makes this store a member. A folder that has been one before starts from its copy if
    /// PostgreSQL is down, or has lost the tables: that copy may then be all there is to back up.
    pub(crate) fn join(&mut self, mut log: Log) -> Result<(), Error> {
        let was_member = *self.disk.role() == Role::Member;
        if !was_member {
            let (snapshot, position) = (self.published.snapshot.load_full(), self.disk.position());
            if !log.found(&snapshot, position)? && position.revision > 0 {
                return Err(Error::ClusterOccupied);
            }
            self.disk.set_role(Role::Member)?;
        }
        self.log = Some(log);
        match self.catch_up() {
            Err(Error::Unavailable(_) | Error::ClusterEmpty) if was_member => Ok(()),
            caught_up => caught_up,
        }
    }

    /// Runs when another server may have committed. The log itself reports an outage.
    pub(super) fn poll(&mut self) {
        let problem = self.catch_up().err().filter(|it| !matches!(it, Error::Unavailable(_)));
        let problem = problem.map(|error| error.to_string());
        if let Some(error) = problem.as_ref().filter(|_| problem != self.poll_problem) {
            tracing::error!(
                error,
                "cannot follow the cluster; checks go on from the last revision"
            );
        }
        self.poll_problem = problem;
        self.report_health();
    }

    /// Applies what other servers have committed. Outside a cluster there is nothing to do.
    pub(super) fn catch_up(&mut self) -> Result<(), Error> {
        let Some(log) = &mut self.log else { return Ok(()) };
        let asked = Instant::now();
        if let Some(Pulled { steps, records, events }) = log.pull(self.disk.position())? {
            self.advance(steps, Some(records), events)?;
        }
        self.confirm(asked, 0)
    }
}
