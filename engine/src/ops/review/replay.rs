//! Decides the journal's checks again, under the policy as it is and as it would be.

use std::collections::BTreeMap;

use jiff::Timestamp;
use racf_core::review::{Case, Verdict};
use racf_core::{Mode, Outcome, Snapshot, Step};
use smf::{Event, EventCode, RequestKind};

use super::Review;
use super::what_if::Part;
use crate::Error;
use crate::context::ReadContext;

/// How many different checks are counted in memory before they are sent.
const MOST_HELD: usize = 100_000;

/// Journalled checks that are alike, and whose answer would change.
#[derive(Debug)]
pub struct Replayed {
    /// The check.
    pub case: Case,
    /// Its answer under the live policy.
    pub before: Verdict,
    /// Its answer under the proposed one.
    pub after: Verdict,
    /// How often the journal has it.
    pub count: u64,
    /// When it was last asked.
    pub last: Timestamp,
}

/// Goes through the events that the journal has now, and no later ones.
pub(super) fn replay<T>(
    review: &mut Review<'_, T>,
    after: &Snapshot,
    since: Timestamp,
    out: &impl Fn(Part) -> T,
) -> Result<(), Error> {
    let (journal, before) = (&review.context.engine.journal, review.context.snapshot);
    let (last, today) = (review.runtime.block_on(journal.flush())?, review.context.now.today);
    let mut reader = journal.reader(0)?;
    reader.skip_before(since)?;
    let (mut changed, mut replayed) = (BTreeMap::<Case, Replayed>::new(), 0);
    while reader.position() <= last {
        review.pause()?;
        let entries = match reader.read_blocking() {
            Err(gap @ (smf::Error::Expired { .. } | smf::Error::Damaged { .. })) => {
                review.warn(format!("some events were not replayed: {gap}"));
                continue;
            }
            read => read?,
        };
        for entry in entries.into_iter().filter(|e| e.sequence <= last && e.event.time >= since) {
            let time = entry.event.time;
            let Some(case) = case(entry.event, before) else { continue };
            review.pause()?;
            replayed += 1;
            let [before, after] = [before, after].map(|snapshot| {
                // A name that the class table no longer allows is granted nothing.
                let refused =
                    Verdict { outcome: Outcome::Denied, step: Step::Class, profile: None };
                case.decide(snapshot, today, None).unwrap_or(refused)
            });
            if before.outcome != after.outcome {
                let first = Replayed { case: case.clone(), before, after, count: 0, last: time };
                let alike = changed.entry(case).or_insert(first);
                (alike.count, alike.last) = (alike.count + 1, alike.last.max(time));
            }
        }
        if changed.len() >= MOST_HELD {
            send_checks(review, std::mem::take(&mut changed), out)?;
        }
    }
    send_checks(review, changed, out)?;
    if replayed == 0 {
        let advice = "only what the policy audits is there: see AUDIT(ALL)";
        review.warnings.push(format!("the journal has no check to replay; {advice}"));
    }
    review.send(out(Part::Replayed(replayed)))
}

/// A stream is watched only for REVIEW, and a long replay can outlast the caller's other authority.
fn send_checks<T>(
    review: &mut Review<'_, T>,
    checks: BTreeMap<Case, Replayed>,
    out: &impl Fn(Part) -> T,
) -> Result<(), Error> {
    let (engine, caller) = (review.context.engine, review.context.caller);
    ReadContext::new(engine, caller, &engine.store.snapshot()).require("AUDIT.READ")?;
    review.send_all(checks.into_values(), |checks| out(Part::Checks(checks)))
}

/// The check that an event records, if it records one.
fn case(event: Event, snapshot: &Snapshot) -> Option<Case> {
    let mode = match event.request {
        _ if event.code != EventCode::ACCESS => return None,
        RequestKind::Auth | RequestKind::Call => Mode::Auth,
        RequestKind::FastAuth if event.criteria_only => Mode::CriteriaOnly,
        RequestKind::FastAuth => Mode::FastAuth,
        _ => return None,
    };
    // An event names the group and label even if they were the defaults, and the change may alter
    // those.
    let user = snapshot.user(event.user?);
    Some(Case {
        class: event.class?,
        resource: event.resource,
        user: event.user?,
        access: event.requested?,
        mode,
        volume: event.volume,
        group: event.group.filter(|&group| Some(group) != user.and_then(|u| u.default_group)),
        label: event
            .security_label
            .filter(|&l| Some(l) != user.and_then(|u| u.classification.label)),
        started_task: event.started_task,
        conditions: event.conditions,
        link_user: event.link.map(|link| link.user),
    })
}
