//! Puts tests to a policy, and finds the profiles that none of them reaches.

use std::collections::BTreeSet;

use jiff::civil::Date;
use racf_core::review::{CaseError, Verdict};
use racf_core::{ClassName, ProfileKey, Snapshot, Step, Trail};

use super::file::PolicyTest;

/// A test that has been run.
#[derive(Debug)]
pub(super) struct Judged {
    pub(super) test: PolicyTest,
    pub(super) verdict: Verdict,
    /// What was not as expected. `None` if it passed.
    pub(super) failure: Option<String>,
    /// The steps that led to a failure.
    pub(super) explanation: Vec<String>,
}

pub(super) fn judge(test: PolicyTest, policy: &Snapshot, today: Date) -> Result<Judged, CaseError> {
    let mut trail = Trail::default();
    let verdict = test.case.decide(policy, today, Some(&mut trail))?;
    let failure = failure(&test, &verdict, policy);
    let lines = trail.lines.iter().filter(|_| failure.is_some());
    Ok(Judged { explanation: lines.map(ToString::to_string).collect(), test, verdict, failure })
}

fn failure(test: &PolicyTest, verdict: &Verdict, policy: &Snapshot) -> Option<String> {
    let Verdict { outcome, step, profile } = verdict;
    if *outcome != test.outcome {
        return Some(format!("expected {}, got {outcome}", test.outcome));
    }
    // Otherwise a misspelt user or group would pass every test that expects a denial.
    if *step == Step::Identity && test.step.is_none() {
        let advice = "add STEP(identity) if that is meant";
        return Some(format!("denied only because the user cannot sign on; {advice}"));
    }
    if let Some(expected) = test.step.filter(|expected| expected != step) {
        return Some(format!("expected step {expected}, got {step}"));
    }
    let names: Vec<_> = profile.iter().flat_map(|key| sources(policy, key)).map(|k| k.1).collect();
    let expected = test.profile.as_ref()?;
    let is_expected = |name: &&str| *name == expected || *name == expected.to_ascii_uppercase();
    let found = if names.is_empty() { "none".into() } else { names.join(", ") };
    (!names.iter().any(is_expected)).then(|| format!("expected profile {expected}, got {found}"))
}

/// The profiles that decided no test, by class and name.
pub(super) fn unreached<'a>(policy: &'a Snapshot, results: &[Judged]) -> Vec<&'a ProfileKey> {
    let keys: BTreeSet<_> = results.iter().filter_map(|it| it.verdict.profile.as_ref()).collect();
    let merged = keys.iter().flat_map(|key| sources(policy, key).skip(1));
    let merged: BTreeSet<_> = merged.collect();
    let classes = policy.classes().into_iter().filter(|it| !it.name().holds_definitions());
    let all = classes.flat_map(|class| class.profiles()).map(|profile| &profile.key);
    let mut left: Vec<_> = all
        .filter(|key| !keys.contains(key) && !merged.contains(&(key.class, &*key.name)))
        .collect();
    left.sort();
    left
}

/// The class and name of a profile that decided, then of the grouping profiles merged into it.
fn sources<'a>(
    policy: &'a Snapshot,
    key: &'a ProfileKey,
) -> impl Iterator<Item = (ClassName, &'a str)> {
    let class = policy.class(key.class);
    let grouping = class.and_then(|class| class.descriptor()?.grouping_class);
    let merged = class.into_iter().flat_map(|class| class.merged_from(key));
    let merged = merged.filter_map(move |name| Some((grouping?, name)));
    [(key.class, &*key.name)].into_iter().chain(merged)
}
