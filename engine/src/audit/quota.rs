//! Limits how much of the journal one caller can fill, so that it cannot push the earlier events out.
//!
//! Each account has a quota of bytes that refills over a day. A request whose events do not fit is
//! refused and has no effect, so nothing is granted or changed without its event. One event records
//! that, and for the next minute the account's requests are refused without any. Without that
//! pause, a caller could learn from the refusals which of many guesses would have been logged.

use std::collections::HashMap;
use std::fmt;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use metrics::{Counter, counter, describe_counter};
use racf_core::logging::Reasons;
use racf_core::{Access, Acee, Attributes, AuthRequest, ClassName, Id, Snapshot, authorize};
use smf::{Event, EventCode, RequestKind};

use crate::admission::QuotaKey;
use crate::clock::Now;
use crate::identity::caller::Caller;
use crate::{Error, Reason};

const REFUSALS: &str = "safd_audit_quota_refusals_total";
/// How long an empty quota takes to refill.
const REFILL: Duration = Duration::from_hours(24);
/// How long an account stays suspended or exempt before it is looked at again.
const REVIEW: Duration = Duration::from_mins(1);
/// How long `safctl status` tells of a refusal.
const WARNING_TIME: Duration = Duration::from_hours(1);
/// What an event costs apart from its texts, with its share of a block's header.
const EVENT_BYTES: u64 = 256;
/// Beyond this many accounts, new addresses share one, so that memory stays bounded.
const MAX_ACCOUNTS: usize = 65_536;

/// Whose quota a request's events count against.
#[derive(Clone, Copy, Debug, Eq, Hash, PartialEq)]
pub(crate) enum Account {
    User(Id),
    /// Logins from one address. They must not count against the user whom they name.
    Logins(QuotaKey),
    /// Calls from one address whose credential stands for no user, or for one who may not act.
    RefusedCredentials(QuotaKey),
    OtherAddresses,
}

#[derive(Debug)]
pub(crate) struct Quota {
    bytes_per_day: u64,
    state: Mutex<State>,
    refusals: Counter,
}

#[derive(Debug)]
struct State {
    accounts: HashMap<Account, Usage>,
    pruned: Instant,
    last_refusal: Option<(Account, Instant)>,
}

#[derive(Clone, Copy, Debug)]
struct Usage {
    /// When the quota will be whole again.
    refilled_at: Instant,
    suspended_until: Instant,
    exempt_until: Instant,
}

/// Why a charge failed.
#[derive(Debug, Eq, PartialEq)]
enum Refusal {
    /// It did not fit, and the account is suspended from now on.
    Exceeded,
    /// The account was suspended already.
    Suspended,
}

impl Quota {
    pub(crate) fn new(bytes_per_day: u64) -> Self {
        describe_counter!(
            REFUSALS,
            "Requests refused because their caller's audit quota is used up."
        );
        let state = State { accounts: HashMap::new(), pruned: Instant::now(), last_refusal: None };
        Self { bytes_per_day, state: Mutex::new(state), refusals: counter!(REFUSALS) }
    }

    /// Charges a request's `events` to its caller. If that fails, the request must have no effect,
    /// and `events` becomes what is to be logged in their place.
    pub(crate) fn charge_caller(
        &self,
        caller: &Caller,
        snapshot: &Snapshot,
        events: &mut Vec<Event>,
    ) -> Result<(), Error> {
        // A login was charged to its address before its password was looked at.
        if caller.is_operator() || caller.is_login() {
            return Ok(());
        }
        let (account, bytes) = (Account::User(caller.user()), size(events));
        let charged = self.take(account, bytes, Instant::now(), || is_exempt(caller, snapshot));
        charged.map_err(|refusal| self.refuse(account, &refusal, events))
    }

    /// The same for a caller who has no user, and for at least one event.
    pub(crate) fn charge(&self, account: Account, events: &mut Vec<Event>) -> Result<(), Error> {
        let charged = self.take(account, size(events).max(EVENT_BYTES), Instant::now(), || false);
        charged.map_err(|refusal| self.refuse(account, &refusal, events))
    }

    /// Takes back the charge for one event that was not needed.
    pub(crate) fn refund(&self, account: Account) {
        if let Some(usage) = self.state().accounts.get_mut(&account) {
            let earlier = usage.refilled_at.checked_sub(self.refill_time(EVENT_BYTES));
            usage.refilled_at = earlier.unwrap_or(usage.refilled_at);
        }
    }

    /// Names the account that was refused last, if that was recently.
    pub(crate) fn warning(&self) -> Option<String> {
        let (account, _) =
            self.state().last_refusal.filter(|(_, at)| at.elapsed() < WARNING_TIME)?;
        Some(format!("{} within the last hour (--audit-caller-quota)", exceeded(account)))
    }

    /// `is_exempt` may be slow. It is asked only when the bytes do not fit, and outside the lock.
    fn take(
        &self,
        account: Account,
        bytes: u64,
        now: Instant,
        is_exempt: impl FnOnce() -> bool,
    ) -> Result<(), Refusal> {
        {
            let mut state = self.state();
            let usage = state.usage(account, now);
            let refilled_at = usage.refilled_at.max(now) + self.refill_time(bytes);
            if usage.exempt_until > now {
                return Ok(());
            } else if usage.suspended_until > now {
                return Err(Refusal::Suspended);
            } else if refilled_at <= now + REFILL {
                usage.refilled_at = refilled_at;
                return Ok(());
            }
        }
        let is_exempt = is_exempt();
        let mut state = self.state();
        let usage = state.usage(account, now);
        if is_exempt {
            (usage.refilled_at, usage.exempt_until) = (now, now + REVIEW);
            return Ok(());
        }
        let was_suspended = usage.suspended_until > now;
        usage.suspended_until = now + REVIEW;
        state.last_refusal = Some((account, now));
        Err(if was_suspended { Refusal::Suspended } else { Refusal::Exceeded })
    }

    fn refuse(&self, account: Account, refusal: &Refusal, events: &mut Vec<Event>) -> Error {
        let message = format!(
            "{} (--audit-caller-quota, {} a day); requests that may be logged are refused for a \
             minute",
            exceeded(account),
            bytesize::ByteSize(self.bytes_per_day)
        );
        let revision = events.first().map_or(0, |event| event.revision);
        events.clear();
        if *refusal == Refusal::Exceeded {
            tracing::warn!(target: "safd::audit::quota", "{message}");
            let user = if let Account::User(user) = account { Some(user) } else { None };
            events.push(Event {
                time: Now::read().timestamp,
                code: EventCode::RVARY,
                qualifier: 1,
                outcome: smf::Outcome::Violation,
                request: RequestKind::Call,
                reasons: Reasons::ALWAYS,
                command: message.clone(),
                user,
                caller: user,
                revision,
                ..Event::default()
            });
        }
        self.refusals.increment(1);
        Error::new(Reason::Overloaded, message)
    }

    /// How long the quota takes to regain `bytes`. More than a whole quota counts as two.
    fn refill_time(&self, bytes: u64) -> Duration {
        REFILL.mul_f64((bytes as f64 / self.bytes_per_day as f64).min(2.0))
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl State {
    fn usage(&mut self, account: Account, now: Instant) -> &mut Usage {
        if now.saturating_duration_since(self.pruned) >= REVIEW {
            self.pruned = now;
            self.accounts.retain(|_, usage| {
                usage.refilled_at.max(usage.suspended_until).max(usage.exempt_until) > now
            });
        }
        let has_room = self.accounts.len() < MAX_ACCOUNTS
            || matches!(account, Account::User(_))
            || self.accounts.contains_key(&account);
        let unused = Usage { refilled_at: now, suspended_until: now, exempt_until: now };
        self.accounts
            .entry(if has_room { account } else { Account::OtherAddresses })
            .or_insert(unused)
    }
}

/// Whether the caller is an administrator or a service. A service writes events for other users at
/// the rate of their requests, and no quota could tell that from a flood.
fn is_exempt(caller: &Caller, snapshot: &Snapshot) -> bool {
    let Ok(acee) = Acee::build(snapshot, &caller.session, Now::read().today) else { return false };
    let may = |resource: &str| {
        let request = AuthRequest::new(ClassName::SAFD, resource, Access::Read);
        authorize(&acee, &request, None).is_ok_and(|decision| decision.is_allowed())
    };
    acee.has(Attributes::SPECIAL)
        || ["VERIFY", "AUDIT.WRITE", "REPLICATE"].into_iter().any(may)
        || snapshot.classes().iter().any(|class| may(&format!("AUTH.{}", class.name())))
}

/// About how many bytes `events` take in the journal, and no fewer.
fn size(events: &[Event]) -> u64 {
    let size = |event: &Event| {
        let Event { user_name, resource, profile, logstr, command, .. } = event;
        let texts = [user_name, resource, profile, logstr, command].map(String::len);
        let identity = event.identity.iter().map(|id| id.name.len() + id.registry.len());
        let conditions = event.conditions.iter().map(|condition| condition.value.len());
        EVENT_BYTES + texts.into_iter().chain(identity).chain(conditions).sum::<usize>() as u64
    };
    events.iter().map(size).sum()
}

fn exceeded(account: Account) -> String {
    format!("the audit quota of {account} was exceeded")
}

impl fmt::Display for Account {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::User(user) => user.fmt(f),
            Self::Logins(source) => write!(f, "logins from {source}"),
            Self::RefusedCredentials(source) => write!(f, "refused credentials from {source}"),
            Self::OtherAddresses => f.write_str("all other addresses"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::Refusal::{Exceeded, Suspended};
    use super::*;

    #[test]
    fn an_account_gets_its_quota_at_once_and_then_as_it_refills() {
        let (quota, start) = (Quota::new(86_400), Instant::now());
        for (why, user, second, bytes, expected) in [
            ("nearly all of it", "ANA", 0, 86_000, Ok(())),
            ("more than is left", "ANA", 0, 500, Err(Exceeded)),
            ("even nothing, while suspended", "ANA", 59, 0, Err(Suspended)),
            ("another account", "RAJ", 59, 86_000, Ok(())),
            ("what was left and a minute's refill", "ANA", 61, 460, Ok(())),
            ("but no more", "ANA", 61, 10, Err(Exceeded)),
            ("more than a whole quota", "LEE", 61, u64::MAX, Err(Exceeded)),
            ("which is not charged", "LEE", 122, 86_000, Ok(())),
            ("a day later", "ANA", 86_500, 86_000, Ok(())),
        ] {
            let (account, now) =
                (Account::User(Id::literal(user)), start + Duration::from_secs(second));
            assert_eq!(quota.take(account, bytes, now, || false), expected, "{why}");
        }
    }

    #[test]
    fn an_exemption_is_checked_once_a_minute() {
        let (quota, start) = (Quota::new(100), Instant::now());
        let take =
            |after, exempt| quota.take(Account::User(Id::IBMUSER), 1000, start + after, || exempt);
        assert_eq!(take(Duration::ZERO, true), Ok(()));
        assert_eq!(take(REVIEW / 2, false), Ok(()));
        assert_eq!(take(REVIEW, false), Err(Exceeded));
    }
}
