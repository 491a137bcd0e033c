//! The shapes: for each, the database that it needs and the work that is measured.

use std::fmt;

use clap::ValueEnum;
use saf_proto::v1::{Condition, ConditionKind};

use super::work::{BYSTANDER, Probe, Work, read_check};
use crate::workload::CALLER;

/// Names to a line of a list, and to a command of a set-up.
const NAMES_PER_LINE: usize = 1000;

/// A kind of request whose cost could grow faster than its size, N.
#[derive(Clone, Copy, Debug, Eq, PartialEq, ValueEnum)]
pub(super) enum Shape {
    /// One CONNECT of N users
    ConnectList,
    /// An ordinary user's audited ALTUSER that names that user N times
    RepeatedNames,
    /// lint of N generic profiles, of which one in a hundred starts with **
    LintGenerics,
    /// what-if of one RDEFINE beside N profiles that start with **
    WhatIfGenerics,
    /// An ordinary user's RLIST that has * N times
    RepeatedListing,
    /// LISTUSER * over N users
    ListUsers,
    /// 100 DELUSERs beside N data set profiles
    DeleteUsers,
    /// N audit subscribers that never read
    StalledSubscribers,
    /// An ordinary user's atomic script of one ALTUSER and N LISTUSERs
    AtomicScript,
    /// A REFRESH of N grouping profiles that share a member
    SharedMember,
    /// what-can for a user in N groups, under SETROPTS GLOBAL
    ManyGroups,
    /// 200 checks of a user in N groups against N conditional entries
    ConditionalEntries,
    /// RACLIST and REFRESH of a grouping profile with N members and a long access list
    GroupingMembers,
    /// 100 ADDMEM calls to a profile that has N members
    LongMemberList,
    /// safd db verify on a chain of N groups
    GroupChain,
    /// A search by time that finds nothing among N audit events
    AuditSince,
    /// 10 EXTRACTs of a group of N users
    ExtractGroup,
    /// N PERMITs on one profile, in one script
    PermitScript,
    /// N PERMITs on one profile, a call each
    PermitCalls,
    /// N CONNECTs to one group, in one script
    ConnectScript,
    /// N CONNECTs to one group, a call each
    ConnectCalls,
    /// N CONNECTs of one user, in one script
    ConnectUserScript,
    /// N CONNECTs of one user, a call each
    ConnectUserCalls,
    /// N ADDMEMs to one profile, in one script
    AddMemberScript,
    /// N ADDMEMs to one profile, a call each
    AddMemberCalls,
}

/// One shape at one size.
pub(super) struct Plan {
    /// The operator's commands, which are not measured.
    pub(super) setup: String,
    /// What [`CALLER`] then does.
    pub(super) work: Work,
    pub(super) probe: Option<Probe>,
    /// The work is abusive, so the daemon may refuse it.
    pub(super) may_refuse: bool,
}

impl Shape {
    pub(super) fn usual_size(self) -> u32 {
        match self {
            Self::StalledSubscribers => 20,
            Self::RepeatedListing => 40,
            Self::ManyGroups | Self::ConditionalEntries => 200,
            Self::RepeatedNames | Self::SharedMember => 500,
            Self::LintGenerics | Self::WhatIfGenerics | Self::GroupingMembers => 2000,
            Self::ExtractGroup => 3000,
            Self::ListUsers | Self::LongMemberList => 10_000,
            Self::AtomicScript | Self::AuditSince => 20_000,
            Self::DeleteUsers => 25_000,
            _ => 1000,
        }
    }

    /// The shape at size `n`. What is the same in both runs is in proportion to `base`, the first's size.
    pub(super) fn plan(self, n: u32, base: u32) -> Plan {
        let users = |count| in_parts("U", count, |names| format!("ADDUSER ({names})"));
        let groups = || in_parts("G", n, |names| format!("ADDGROUP ({names})"));
        let connect_ana = || lines(n, |i| format!("CONNECT ANA GROUP(G{i})"));
        let ana_in_groups = || format!("ADDUSER ANA\n{}{}", groups(), connect_ana());
        let events = |count| lines(count, |i| format!("ALTUSER {BYSTANDER} NAME(N{i})"));
        let members = || {
            let added = in_parts("M", n, |names| format!("RALTER GXFACILI BIG ADDMEM({names})"));
            format!("RDEFINE GXFACILI BIG\n{added}")
        };
        let add_members = |count| lines(count, |i| format!("RALTER GXFACILI BIG ADDMEM(NEW{i})"));
        let each_line = match self {
            Self::PermitCalls
            | Self::ConnectCalls
            | Self::ConnectUserCalls
            | Self::AddMemberCalls => Work::Calls,
            _ => Work::Script,
        };
        match self {
            Self::ConnectList => {
                let command = format!("CONNECT ({}) GROUP(BIG)", list(n, |i| format!("U{i}")));
                Plan::change(users(n) + "ADDGROUP BIG", Work::Script(command))
            }
            Self::RepeatedNames => {
                let command = format!("ALTUSER ({}) NAME(X)", list(n, |_| CALLER.into()));
                Plan::abuse("SETROPTS AUDIT(USER)".into(), Work::Script(command))
            }
            Self::LintGenerics => {
                let name = |i| if i % 100 == 0 { format!("**.P{i}") } else { format!("APP{i}.**") };
                Plan::query(lines(n, |i| format!("RDEFINE FACILITY {}", name(i))), Work::Lint)
            }
            Self::WhatIfGenerics => Plan::query(
                lines(n, |i| format!("RDEFINE FACILITY **.P{i}")),
                Work::WhatIf("RDEFINE FACILITY NEW.** UACC(READ)".into()),
            ),
            Self::RepeatedListing => Plan::abuse(
                lines((base * 25 / 2).min(500), |i| format!("RDEFINE FACILITY P{i} UACC(READ)")),
                Work::Script(format!("RLIST FACILITY ({})", list(n, |_| "*".into()))),
            ),
            Self::ListUsers => Plan::query(users(n), Work::Script("LISTUSER *".into())),
            Self::DeleteUsers => {
                let profiles = lines(n, |i| format!("ADDSD 'SYS1.D{i}'"));
                let deletions = lines(100, |i| format!("DELUSER U{i}"));
                Plan::change(users(100) + &profiles, Work::Script(deletions))
            }
            Self::StalledSubscribers => {
                let count = base.saturating_pow(2).saturating_mul(125).min(50_000);
                Plan::abuse(events(count), Work::StalledSubscribers(n))
            }
            Self::AtomicScript => {
                let script = format!("ALTUSER {CALLER} NAME(X)\n{}", lines(n, |_| "LU".into()));
                Plan::abuse(String::new(), Work::AtomicScript(script))
            }
            Self::SharedMember => {
                let profile = |i| {
                    format!(
                        "RDEFINE GXFACILI P{i} ADDMEM(SHARED)\nPERMIT P{i} CLASS(GXFACILI) ID(U{i})"
                    )
                };
                let changes = lines(n, |i| format!("RALTER GXFACILI P{i} UACC(READ)"));
                let setup = format!("{}{}{RACLIST}\n{changes}", users(n), lines(n, profile));
                Plan::change(setup, Work::Script(format!("{RACLIST} REFRESH")))
            }
            Self::ManyGroups => {
                let profiles = lines(200, |i| format!("ADDSD 'SYS1.D{i}.**' UACC(READ)"));
                let global =
                    "RDEFINE GLOBAL DATASET ADDMEM('&RACGPID.**'/READ)\nSETROPTS GLOBAL(DATASET)";
                Plan::query(ana_in_groups() + &profiles + global, Work::WhatCan("ANA"))
            }
            Self::ConditionalEntries => {
                let entries = lines(n, |i| {
                    format!("PERMIT BIG CLASS(FACILITY) ID(G{i}) WHEN(TERMINAL(T{i}))")
                });
                let profile = "SETROPTS CLASSACT(TERMINAL)\nRDEFINE FACILITY BIG\n";
                let mut check = Box::new(read_check("ANA", "BIG"));
                check
                    .conditions
                    .push(Condition { kind: ConditionKind::Terminal.into(), value: "T0".into() });
                Plan::query(ana_in_groups() + profile + &entries, Work::Checks(check, 200))
            }
            Self::GroupingMembers => {
                let permits =
                    in_parts("U", base, |ids| format!("PERMIT BIG CLASS(GXFACILI) ID({ids})"));
                let script =
                    format!("{RACLIST}\nRALTER GXFACILI BIG UACC(READ)\n{RACLIST} REFRESH");
                Plan::change(users(base) + &members() + &permits, Work::Script(script))
            }
            Self::LongMemberList => {
                Plan::change(members(), Work::Calls(add_members(base.min(100))))
            }
            Self::GroupChain => {
                let chain = lines(n, |i| format!("ADDGROUP G{} SUPGROUP(G{i})", i + 1));
                Plan::query(format!("ADDGROUP G0\n{chain}"), Work::VerifyDatabase)
            }
            Self::AuditSince => Plan::query(events(n), Work::AuditSince),
            Self::ExtractGroup => {
                let users = in_parts("U", n, |names| format!("ADDUSER ({names}) DFLTGRP(BIG)"));
                let plan = Plan::query(format!("ADDGROUP BIG\n{users}"), Work::ExtractGroup("BIG"));
                Plan { probe: Some(Probe::Check), ..plan }
            }
            Self::PermitScript | Self::PermitCalls => {
                let permits = lines(n, |i| format!("PERMIT BIG CLASS(FACILITY) ID(U{i})"));
                Plan::change(users(n) + "RDEFINE FACILITY BIG", each_line(permits))
            }
            Self::ConnectScript | Self::ConnectCalls => {
                let connects = lines(n, |i| format!("CONNECT U{i} GROUP(BIG)"));
                Plan::change(users(n) + "ADDGROUP BIG", each_line(connects))
            }
            Self::ConnectUserScript | Self::ConnectUserCalls => {
                Plan::change(groups() + "ADDUSER ANA", each_line(connect_ana()))
            }
            Self::AddMemberScript | Self::AddMemberCalls => {
                Plan::change("RDEFINE GXFACILI BIG".into(), each_line(add_members(n)))
            }
        }
    }
}

const RACLIST: &str = "SETROPTS RACLIST(XFACILIT)";

impl fmt::Display for Shape {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.to_possible_value().ok_or(fmt::Error)?.get_name())
    }
}

impl Plan {
    /// An administrator's work that changes nothing.
    fn query(setup: String, work: Work) -> Self {
        Self { setup: with_caller("SPECIAL", &setup), work, probe: None, may_refuse: false }
    }

    /// An administrator's work that needs the writer.
    fn change(setup: String, work: Work) -> Self {
        Self { probe: Some(Probe::Revoke), ..Self::query(setup, work) }
    }

    /// An ordinary user's work that has no honest purpose.
    fn abuse(setup: String, work: Work) -> Self {
        Self { setup: with_caller("", &setup), work, probe: Some(Probe::Revoke), may_refuse: true }
    }
}

/// What every shape's database has, and then `setup`.
fn with_caller(attributes: &str, setup: &str) -> String {
    let resources = ["REVIEW", "AUDIT.READ", "AUTH.FACILITY", "EXTRACT.GROUP"];
    let permits = resources
        .map(|name| format!("RDEFINE SAFD {name}\nPERMIT {name} CLASS(SAFD) ID({CALLER})\n"));
    format!(
        "SETROPTS CLASSACT(FACILITY XFACILIT GXFACILI) GENERIC(FACILITY DATASET)\n\
         ADDUSER {BYSTANDER}\nADDUSER {CALLER} {attributes}\n{}{setup}",
        permits.concat()
    )
}

fn lines(count: u32, line: impl Fn(u32) -> String) -> String {
    (0..count).map(|number| line(number) + "\n").collect()
}

/// The names of one command, on continued lines.
fn list(count: u32, name: impl Fn(u32) -> String) -> String {
    name_lines(count, name).join(" -\n")
}

/// As many commands as it takes to name `count` things that start with `prefix`.
fn in_parts(prefix: &str, count: u32, command: impl Fn(&str) -> String) -> String {
    let parts = name_lines(count, |number| format!("{prefix}{number}"));
    parts.iter().map(|names| command(names) + "\n").collect()
}

fn name_lines(count: u32, name: impl Fn(u32) -> String) -> Vec<String> {
    let names: Vec<_> = (0..count).map(name).collect();
    names.chunks(NAMES_PER_LINE).map(|names| names.join(" ")).collect()
}
