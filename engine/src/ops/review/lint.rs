//! Lint: the findings of `racf_core` and the references to deleted IDs, as one list.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use racf_command::residue::{self, Residue};
use racf_core::review::{self, Rule, Severity};
use racf_core::{ClassName, Group, Id, Snapshot};

use super::Review;
use crate::Error;

const LEFTOVER_REFERENCE: &str = "leftover_reference";

/// Something in the policy that deserves a look.
#[derive(Debug)]
pub struct Finding {
    /// The name of the rule that found it.
    pub rule: &'static str,
    /// How much it matters.
    pub severity: Severity,
    /// The class of what it is about, if that is a profile or a class.
    pub class: Option<ClassName>,
    /// The name of what it is about.
    pub name: String,
    /// What is wrong, for people.
    pub text: String,
    /// The commands that would put it right.
    pub fix: Option<String>,
    /// What to make sure of before running those commands.
    pub caution: Option<&'static str>,
}

/// The findings of `rules`, or of all if there are none, the most severe first.
pub fn lint<T>(
    review: &Review<'_, T>,
    rules: &[String],
    least: Severity,
) -> Result<Vec<Finding>, Error> {
    review.check_held(None)?;
    let known = [Rule::KEYWORDS, &[LEFTOVER_REFERENCE]].concat();
    if let Some(rule) = rules.iter().find(|rule| !known.contains(&rule.as_str())) {
        let cause = format_args!("{rule:?} is not one of {}", known.join(", "));
        return Err(Error::invalid("the rule", cause));
    }
    let snapshot = review.context.snapshot;
    let wanted = |rule: &str, severity| {
        severity >= least && (rules.is_empty() || rules.iter().any(|name| name == rule))
    };
    let own = review::lint_within(review.budget, snapshot, review.context.now.today)?;
    let mut all: Vec<_> = own.into_iter().map(Finding::from).collect();
    all.retain(|finding| wanted(finding.rule, finding.severity));
    if wanted(LEFTOVER_REFERENCE, Severity::Medium) {
        all.extend(residue::find(snapshot).into_iter().map(Finding::from));
    }
    // The sort is stable, because the commands that remove references must run in their order.
    all.sort_by_key(|finding| Reverse(finding.severity));
    Ok(all)
}

/// Every group by name, with the number of its users.
pub fn groups(snapshot: &Snapshot) -> impl Iterator<Item = (&Group, u64)> {
    let mut groups: BTreeMap<Id, _> = snapshot.groups().map(|g| (g.id, (g, 0))).collect();
    for connection in snapshot.users().flat_map(|user| &user.connections) {
        groups.entry(connection.group).and_modify(|(_, users)| *users += 1);
    }
    groups.into_values()
}

impl From<review::Finding> for Finding {
    fn from(review::Finding { rule, severity, class, name, text, fix }: review::Finding) -> Self {
        Self { rule: rule.keyword(), severity, class: Some(class), name, text, fix, caution: None }
    }
}

impl From<Residue> for Finding {
    fn from(residue: Residue) -> Self {
        Self {
            rule: LEFTOVER_REFERENCE,
            severity: Severity::Medium,
            class: None,
            name: residue.id.to_string(),
            text: residue.to_string(),
            caution: residue.place.caution(),
            fix: Some(residue.command),
        }
    }
}
