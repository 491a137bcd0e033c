//! Decisions, counted by request, class and outcome.

use std::hash::BuildHasher;
use std::sync::OnceLock;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU64, AtomicUsize};

use foldhash::fast::FixedState;
use racf_core::ClassName;
use smf::{Outcome, RequestKind};

/// Twice as many as RACF's class descriptor table can hold.
const SLOTS: usize = 2048;
/// Threads beyond this many share counters, which costs them only speed.
const SHARDS: usize = 16;
const CELLS: usize = RequestKind::ALL.len() * Outcome::ALL.len();
/// Stands for every class that is not defined. No class can be named so.
const UNDEFINED: ClassName = ClassName::literal("?");

/// A hash table of classes that only grows, so that finding one takes no lock. Only a class that an
/// administrator has defined gets in: a caller cannot add a label by inventing a name.
pub(super) struct Decisions([OnceLock<Box<Row>>; SLOTS]);

struct Row {
    class: ClassName,
    shards: [Shard; SHARDS],
}

/// One thread's counts, on cache lines of their own.
#[repr(align(128))]
struct Shard([AtomicU64; CELLS]);

impl Decisions {
    pub(super) const fn new() -> Self {
        Self([const { OnceLock::new() }; SLOTS])
    }

    /// `is_defined` is asked only about a class that has not been counted before.
    pub(super) fn count(
        &self,
        request: RequestKind,
        class: ClassName,
        outcome: Outcome,
        is_defined: impl Fn() -> bool,
    ) {
        let row = self.row(class, is_defined).or_else(|| self.row(UNDEFINED, || true));
        let shard = row.and_then(|row| row.shards.get(this_threads_shard()));
        if let Some(count) = shard.and_then(|shard| shard.0.get(cell(request, outcome))) {
            count.fetch_add(1, Relaxed);
        }
    }

    /// The labels and the total of each count that is not zero.
    pub(super) fn totals(&self) -> Vec<([(&'static str, String); 3], u64)> {
        let mut totals = Vec::new();
        for row in self.0.iter().filter_map(OnceLock::get) {
            for &request in RequestKind::ALL {
                for &outcome in Outcome::ALL {
                    let counts = row.shards.iter().filter_map(|s| s.0.get(cell(request, outcome)));
                    let total = counts.map(|count| count.load(Relaxed)).sum();
                    if total > 0 {
                        let labels = [
                            ("request", request.to_string()),
                            ("class", row.class.to_string()),
                            ("outcome", outcome.to_string()),
                        ];
                        totals.push((labels, total));
                    }
                }
            }
        }
        totals
    }

    fn row(&self, class: ClassName, may_add: impl Fn() -> bool) -> Option<&Row> {
        let start = FixedState::default().hash_one(class) as usize % SLOTS;
        for slot in (start..start + SLOTS).filter_map(|at| self.0.get(at % SLOTS)) {
            let row = match slot.get() {
                Some(row) => row,
                None if may_add() => slot.get_or_init(|| Row::new(class)),
                None => return None,
            };
            if row.class == class {
                return Some(row);
            }
        }
        None
    }
}

impl Row {
    fn new(class: ClassName) -> Box<Self> {
        let shards = [const { Shard([const { AtomicU64::new(0) }; CELLS]) }; SHARDS];
        Box::new(Self { class, shards })
    }
}

fn cell(request: RequestKind, outcome: Outcome) -> usize {
    request as usize * Outcome::ALL.len() + outcome as usize
}

fn this_threads_shard() -> usize {
    static THREADS: AtomicUsize = AtomicUsize::new(0);
    thread_local!(static SHARD: usize = THREADS.fetch_add(1, Relaxed) % SHARDS);
    SHARD.with(|shard| *shard)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn threads_add_up_and_invented_classes_share_one_label() {
        let decisions = Decisions::new();
        std::thread::scope(|scope| {
            for _ in 0..4 {
                scope.spawn(|| {
                    for number in 0..100 {
                        let invented = format!("C{number}").parse().unwrap();
                        decisions
                            .count(RequestKind::Auth, invented, Outcome::NotProtected, || false);
                        decisions.count(
                            RequestKind::FastAuth,
                            ClassName::APPL,
                            Outcome::Success,
                            || true,
                        );
                    }
                });
            }
        });
        let totals = decisions.totals().into_iter();
        let mut totals: Vec<_> = totals
            .map(|(labels, total)| (labels.map(|(_, value)| value).join(" "), total))
            .collect();
        totals.sort();
        assert_eq!(
            totals,
            [("AUTH ? not_protected".into(), 400), ("FASTAUTH APPL success".into(), 400)]
        );
    }
}
