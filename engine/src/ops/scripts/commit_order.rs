//! Decides which script commits next.
//!
//! Scripts take turns, so that at most one of their commits is ahead of a revoke or a sign-on in the
//! writer's queue. A script that has lost a conflict reserves what it read. Scripts of lower rank then
//! wait with their changes to those records, which lets it finish at its next attempt.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use racf_core::{Reads, Snapshot};
use tokio::time::Instant;
use tokio_util::sync::CancellationToken;

/// For how long the reservations of callers without SPECIAL can hold back one commit.
const ORDINARY_PATIENCE: Duration = Duration::from_secs(1);

#[derive(Debug, Default)]
pub(crate) struct CommitOrder {
    turn: tokio::sync::Mutex<()>,
    tickets: AtomicU64,
    reservations: Mutex<BTreeMap<Rank, Reservation>>,
}

/// Callers with SPECIAL rank above the others, and within each kind the earlier ranks higher.
#[derive(Clone, Copy, Debug, Eq, Ord, PartialEq, PartialOrd)]
struct Rank {
    special: bool,
    number: Reverse<u64>,
}

#[derive(Clone, Debug)]
struct Reservation {
    reads: Reads,
    ended: CancellationToken,
}

/// One commit's place in the order. Dropping it ends its reservation.
pub(super) struct Ticket<'a> {
    order: &'a CommitOrder,
    rank: Rank,
    ended: CancellationToken,
}

impl CommitOrder {
    pub(super) fn ticket(&self, special: bool) -> Ticket<'_> {
        let number = Reverse(self.tickets.fetch_add(1, Ordering::Relaxed));
        Ticket { order: self, rank: Rank { special, number }, ended: CancellationToken::new() }
    }

    fn reservations(&self) -> MutexGuard<'_, BTreeMap<Rank, Reservation>> {
        self.reservations.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl<'a> Ticket<'a> {
    /// Makes commits of lower rank wait if they would change anything in `reads`.
    pub(super) fn reserve(&mut self, reads: Reads) {
        let reservation = Reservation { reads, ended: self.ended.clone() };
        self.order.reservations().insert(self.rank, reservation);
    }

    /// Waits until the change from `before` to `after` may be committed. The turn lasts until the
    /// result is dropped.
    pub(super) async fn wait_for_turn(
        &self,
        before: &Snapshot,
        after: &Snapshot,
    ) -> tokio::sync::MutexGuard<'a, ()> {
        let deadline = Instant::now() + ORDINARY_PATIENCE;
        loop {
            let turn = self.order.turn.lock().await;
            let is_patient = Instant::now() < deadline;
            let reservations = self.order.reservations().clone();
            let blocker = reservations.range(self.rank..).find(|&(&rank, reservation)| {
                rank != self.rank
                    && (rank.special || is_patient)
                    && reservation.reads.differ(before, after)
            });
            let Some((rank, Reservation { ended, .. })) = blocker else { return turn };
            drop(turn);
            if rank.special {
                ended.cancelled().await;
            } else {
                tokio::time::timeout_at(deadline, ended.cancelled()).await.ok();
            }
        }
    }
}

impl Drop for Ticket<'_> {
    fn drop(&mut self) {
        self.order.reservations().remove(&self.rank);
        self.ended.cancel();
    }
}

#[cfg(test)]
mod tests {
    use futures_util::FutureExt;
    use racf_core::{Draft, Id, User};

    use super::*;

    #[tokio::test]
    async fn only_a_lower_rank_that_changes_what_was_reserved_waits() {
        let (before, today) = (Snapshot::empty(), jiff::civil::date(2026, 1, 1));
        let with_user = |name: &str| {
            let mut draft = Draft::new(&before);
            draft.put_user(User::new(name.parse().unwrap(), Id::IBMUSER, today));
            draft.finish(1).0
        };
        let passes = |ticket: &Ticket<'_>, name| {
            ticket.wait_for_turn(&before, &with_user(name)).now_or_never().is_some()
        };
        for (why, holder_is_special, is_special, name, expected) in [
            ("a later commit waits", true, true, "ANA", false),
            ("so it does among ordinary callers", false, false, "ANA", false),
            ("another record is free", true, false, "RAJ", true),
            ("SPECIAL never waits for an ordinary caller", false, true, "ANA", true),
        ] {
            let (order, reads) = (CommitOrder::default(), Reads::default());
            assert!(before.recording(Some(&reads)).user("ANA".parse().unwrap()).is_none());
            let mut holder = order.ticket(holder_is_special);
            holder.reserve(reads);
            let later = order.ticket(is_special);
            assert_eq!(passes(&later, name), expected, "{why}");
            assert!(passes(&holder, name), "{why}: the holder itself goes on");
            drop(holder);
            assert!(passes(&later, name), "{why}: the reservation has ended");
        }
    }
}
