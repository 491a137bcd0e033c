//! What a review finds, as messages.

use racf_core::review::{
    AccessChange, Case, Circumstances, Grant, Reach, Severity, Standing, Target, UserGrants,
    Verdict,
};
use racf_core::{Condition, Group, Id, Mode, ProfileKey, ShortName, StartedTask};
use saf_engine::ops::review::Replayed;
use saf_engine::ops::review::lint::Finding;
use saf_engine::ops::review::what_if::Part;
use saf_proto::v1;

use crate::api::grpc::fields::{self, access_out, text_out};
use crate::api::grpc::scripts;

pub(super) fn user_grants(UserGrants { user, grants }: UserGrants) -> v1::UserGrants {
    v1::UserGrants { user: user.to_string(), grants: grants.into_iter().map(grant).collect() }
}

pub(super) fn reach(Reach { target, grants }: Reach) -> v1::Reach {
    let (kind, key) = match target {
        Target::Profile(key) => (v1::TargetKind::Profile, key),
        Target::GlobalEntry(class, name) => {
            (v1::TargetKind::GlobalEntry, ProfileKey::discrete(class, &name))
        }
        Target::ClassDefault(class) => {
            (v1::TargetKind::ClassDefault, ProfileKey::discrete(class, ""))
        }
    };
    v1::Reach {
        kind: kind.into(),
        class_name: key.class.to_string(),
        name: key.name.to_string(),
        generic: key.generic,
        volume: text_out(key.volume),
        grants: grants.into_iter().map(grant).collect(),
    }
}

pub(super) fn what_if(part: Part, revision: u64) -> v1::WhatIfResponse {
    let mut response = v1::WhatIfResponse::default();
    match part {
        Part::Outcomes(all) => response.results = all.into_iter().map(scripts::result).collect(),
        Part::Summary(summary) => {
            let ending = scripts::ending(summary, revision);
            (response.results, response.summary) = (ending.results, ending.summary);
        }
        Part::Refreshed(all) => response.refreshed = all.iter().map(ToString::to_string).collect(),
        Part::Changes(all) => response.changes = all.into_iter().map(change).collect(),
        Part::Checks(all) => response.checks = all.into_iter().map(check).collect(),
        Part::Replayed(count) => response.replayed = Some(count),
    }
    response
}

pub(super) fn finding(finding: Finding) -> v1::Finding {
    let severity = match finding.severity {
        Severity::Low => v1::FindingSeverity::Low,
        Severity::Medium => v1::FindingSeverity::Medium,
        Severity::High => v1::FindingSeverity::High,
    };
    v1::Finding {
        rule: finding.rule.into(),
        severity: severity.into(),
        class_name: text_out(finding.class),
        name: finding.name,
        text: finding.text,
        fix: finding.fix.unwrap_or_default(),
        caution: text_out(finding.caution),
    }
}

pub(super) fn group((group, users): (&Group, u64)) -> v1::GroupSummary {
    v1::GroupSummary {
        name: group.id.to_string(),
        superior: text_out(group.superior),
        owner: group.owner.to_string(),
        users,
    }
}

fn grant(Grant { access, step, through, circumstances }: Grant) -> v1::Grant {
    v1::Grant {
        access: access_out(Some(access)),
        step: step.keyword().into(),
        entry: text_out(through),
        circumstances: way(&circumstances),
    }
}

fn change(change: AccessChange) -> v1::AccessChange {
    let standing = |Standing { access, not_protected, step, profile }| v1::Standing {
        access: access_out(Some(access)),
        not_protected,
        step: step.keyword().into(),
        profile: text_out(profile.map(|key| key.name)),
    };
    v1::AccessChange {
        user: change.user.to_string(),
        class_name: change.class.to_string(),
        resource: change.resource,
        volume: text_out(change.volume),
        circumstances: way(&change.circumstances),
        before: Some(standing(change.before)),
        after: Some(standing(change.after)),
    }
}

fn check(Replayed { case, before, after, count, last }: Replayed) -> v1::ReplayedCheck {
    let verdict = |Verdict { outcome, step, profile }| v1::Verdict {
        decision: fields::decision_out(outcome),
        step: step.keyword().into(),
        profile: text_out(profile.map(|key| key.name)),
    };
    let Case { group, label, started_task, link_user, .. } = case;
    v1::ReplayedCheck {
        user: case.user.to_string(),
        class_name: case.class.to_string(),
        resource: case.resource,
        volume: text_out(case.volume),
        access: access_out(Some(case.access)),
        fast: case.mode.is_fast(),
        criteria_only: case.mode == Mode::CriteriaOnly,
        circumstances: circumstances(group, label, &case.conditions, started_task, link_user),
        before: Some(verdict(before)),
        after: Some(verdict(after)),
        count,
        last_unix_micros: last.as_microsecond(),
    }
}

fn way(way: &Circumstances) -> Option<v1::Circumstances> {
    circumstances(way.group, way.label, way.when.as_slice(), way.started_task, None)
}

fn circumstances(
    group: Option<Id>,
    label: Option<ShortName>,
    conditions: &[Condition],
    task: Option<StartedTask>,
    link_user: Option<Id>,
) -> Option<v1::Circumstances> {
    let message = v1::Circumstances {
        group: text_out(group),
        security_label: text_out(label),
        conditions: conditions.iter().map(|it| fields::condition_out(it.kind, &it.value)).collect(),
        started_task: task.map(|task| v1::StartedTask {
            member: task.member.to_string(),
            job_name: task.job.to_string(),
        }),
        link_user: text_out(link_user),
    };
    (message != v1::Circumstances::default()).then_some(message)
}
