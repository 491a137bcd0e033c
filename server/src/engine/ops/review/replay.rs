//! Decides the journal's checks again, under the policy as it is and as it would be.

use std::collections::BTreeMap;

use jiff::Timestamp;
use racf_core::review::{Case, Verdict};
use racf_core::{Mode, Outcome, Snapshot, Step};
use smf::{Event, EventCode, RequestKind};

use super::Review;
use super::what_if::Part;
use crate::engine::error::Error;

/// How many different checks are counted in memory before they are sent.
const MOST_HELD: usize = 100_000;

/// Journalled checks that are alike, and whose answer would change.
pub(crate) struct Replayed {
    pub(crate) case: Case,
    pub(crate) before: Verdict,
    pub(crate) after: Verdict,
    pub(crate) count: u64,
    pub(crate) last: Timestamp,
}

impl<T> Review<'_, T> {
    /// Goes through the events that the journal has now, and no later ones.
    pub(super) fn replay(
        &mut self,
        after: &Snapshot,
        since: Timestamp,
        out: &impl Fn(Part) -> T,
    ) -> Result<(), Error> {
        let (journal, before) = (&self.context.node.journal, self.context.snapshot);
        let (last, today) = (self.runtime.block_on(journal.flush())?, self.context.now.today);
        let mut reader = journal.reader(0)?;
        reader.skip_before(since)?;
        let (mut changed, mut replayed) = (BTreeMap::<Case, Replayed>::new(), 0);
        while reader.position() <= last {
            self.pause()?;
            let entries = match reader.read_blocking() {
                Err(gap @ (smf::Error::Expired { .. } | smf::Error::Damaged { .. })) => {
                    self.warn(format!("some events were not replayed: {gap}"));
                    continue;
                }
                read => read?,
            };
            for entry in entries.into_iter().filter(|e| e.sequence <= last && e.event.time >= since)
            {
                let time = entry.event.time;
                let Some(case) = case(entry.event, before) else { continue };
                self.pause()?;
                replayed += 1;
                let [before, after] = [before, after].map(|snapshot| {
                    // A name that the class table no longer allows is granted nothing.
                    let refused =
                        Verdict { outcome: Outcome::Denied, step: Step::Class, profile: None };
                    case.decide(snapshot, today, None).unwrap_or(refused)
                });
                if before.outcome != after.outcome {
                    let first =
                        Replayed { case: case.clone(), before, after, count: 0, last: time };
                    let alike = changed.entry(case).or_insert(first);
                    (alike.count, alike.last) = (alike.count + 1, alike.last.max(time));
                }
            }
            if changed.len() >= MOST_HELD {
                self.send_checks(std::mem::take(&mut changed), out)?;
            }
        }
        self.send_checks(changed, out)?;
        if replayed == 0 {
            let advice = "only what the policy audits is there: see AUDIT(ALL)";
            self.warnings.push(format!("the journal has no check to replay; {advice}"));
        }
        self.send(out(Part::Replayed(replayed)))
    }

    /// The door watches only REVIEW, and a long replay can outlast the caller's other authority.
    fn send_checks(
        &mut self,
        checks: BTreeMap<Case, Replayed>,
        out: &impl Fn(Part) -> T,
    ) -> Result<(), Error> {
        let (node, caller) = (self.context.node, self.context.caller);
        node.read_context(caller, &node.store.snapshot()).require("AUDIT.READ")?;
        self.send_all(checks.into_values(), |checks| out(Part::Checks(checks)))
    }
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
    // An event names the group and label even if they were defaults, which the change may move.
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
