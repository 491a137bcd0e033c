//! A client that gives the daemon work, keeps its own record of what was acknowledged, and afterwards
//! holds the daemon to that record.

use std::path::PathBuf;

use saf_proto::v1::admin_service_client::AdminServiceClient;
use saf_proto::v1::racroute_service_client::RacrouteServiceClient;
use saf_proto::v1::{self, Access, CommandStatus, Decision};
use tokio::runtime::{self, Runtime};
use tonic::Status;
use tonic::transport::Channel;

use super::Dice;
use crate::harness::{Daemon, check, finish, safctl};

/// FACILITY profiles P0, P1 and so on. A change writes its stamp into their DATA, where an unload
/// shows it, and gives them the stamp's level as UACC, where checks show it after a REFRESH.
const PROFILES: usize = 200;
const LEVELS: [(&str, Access); 5] = [
    ("NONE", Access::None),
    ("READ", Access::Read),
    ("UPDATE", Access::Update),
    ("CONTROL", Access::Control),
    ("ALTER", Access::Alter),
];
const REFRESH: &str = "SETROPTS RACLIST(FACILITY) REFRESH";

/// One request.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub(super) enum Work {
    /// A few commands, each of which changes several profiles.
    Commands,
    /// Many such commands, with `--atomic`.
    AtomicJob,
    /// An unload that changes every profile.
    Import,
    Refresh,
    /// `safctl backup backup`.
    Backup,
    /// A check that is denied and logged.
    Violation,
}

#[derive(Clone, Debug, Default, Eq, PartialEq)]
pub(super) struct Policy {
    stamps: Vec<usize>,
    in_force: Vec<Access>,
}

/// What the daemon holds.
#[derive(Clone, Debug, Default, Eq, PartialEq)]
struct State {
    policy: Policy,
    /// The command or the resource of each event since the last settlement.
    events: Vec<String>,
}

/// What must happen whole or not at all.
#[derive(Default)]
struct Step {
    commands: Vec<String>,
    stamped: Vec<(usize, usize)>,
    refreshes: bool,
    events: Vec<String>,
}

impl State {
    fn take(&mut self, step: &Step) {
        let Policy { stamps, in_force } = &mut self.policy;
        step.stamped.iter().for_each(|&(profile, stamp)| stamps[profile] = stamp);
        if step.refreshes {
            *in_force = stamps.iter().map(|&stamp| level(stamp).1).collect();
        }
        self.events.extend_from_slice(&step.events);
    }
}

pub(super) struct Ledger {
    channel: Channel,
    runtime: Runtime,
    folder: PathBuf,
    dice: Dice,
    stamp: usize,
    /// The first is what was acknowledged. The others add work whose answer never came.
    possible: Vec<State>,
    /// The end of the journal at the last settlement, as `SEQUENCE:HASH`.
    head: String,
}

impl Ledger {
    /// Defines the profiles in a new database.
    pub(super) fn open(daemon: &Daemon) -> Self {
        daemon.run(
            "ADDUSER ANA\nRDEFINE FACILITY CLOSED.** UACC(NONE)\n\
             SETROPTS CLASSACT(FACILITY) RACLIST(FACILITY)",
        );
        let runtime = runtime::Builder::new_multi_thread().worker_threads(1).enable_all().build();
        let runtime = runtime.unwrap();
        let policy = Policy { stamps: vec![0; PROFILES], in_force: Vec::new() };
        let mut ledger = Self {
            channel: runtime.block_on(daemon.channel("unix")),
            runtime,
            folder: daemon.folder().into(),
            dice: Dice::new(),
            stamp: 0,
            possible: vec![State { policy, events: Vec::new() }],
            head: verified_head(daemon, ""),
        };
        ledger.perform(Work::Import).unwrap();
        ledger
    }

    pub(super) fn perform(&mut self, work: Work) -> Result<(), Status> {
        let steps = self.plan(work);
        let mut acknowledged = 0;
        let result = self.runtime.block_on(self.send(work, &steps, &mut acknowledged));
        let certain = if result.is_ok() { steps.len() } else { acknowledged };
        let mut possible = Vec::new();
        for mut state in self.possible.drain(..) {
            steps[..certain].iter().for_each(|step| state.take(step));
            possible.push(state.clone());
            for step in &steps[certain..] {
                state.take(step);
                possible.push(state.clone());
            }
        }
        self.possible = possible;
        result
    }

    /// Sends work that must fail, and leave no trace.
    pub(super) fn refusal_of(&mut self, work: Work) -> Status {
        let steps = self.plan(work);
        self.runtime.block_on(self.send(work, &steps, &mut 0)).expect_err("a refusal")
    }

    /// The policy that was acknowledged.
    pub(super) fn policy(&self) -> Policy {
        self.possible[0].policy.clone()
    }

    /// Notes a restore of `policy`, which may not have `finished`. The journal is no part of it.
    pub(super) fn restored(&mut self, policy: Policy, finished: bool) {
        let restored = State { policy, ..self.possible[0].clone() };
        self.possible.retain(|_| !finished);
        self.possible.push(restored);
    }

    /// The last event that has been settled.
    pub(super) fn settled(&self) -> u64 {
        self.head.split(':').next().unwrap().parse().unwrap()
    }

    /// Checks that decisions follow what was acknowledged. It needs no new connection and no write.
    pub(super) fn assert_in_force(&self) {
        assert_eq!(self.in_force(), self.possible[0].policy.in_force);
    }

    /// Connects anew, and reads the policy.
    pub(super) fn policy_of(&mut self, daemon: &Daemon) -> Policy {
        self.channel = self.runtime.block_on(daemon.channel("unix"));
        let mut stamps = vec![0; PROFILES];
        let unload = daemon.ctl("unload", "");
        assert_eq!(unload.code, 0, "{}", unload.err);
        for line in unload.out.lines().filter_map(|line| line.strip_prefix("0500 P")) {
            let profile: usize = line.split(' ').next().unwrap().parse().unwrap();
            stamps[profile] = line.split_once("STAMP").unwrap().1.split_at(9).0.parse().unwrap();
        }
        Policy { stamps, in_force: self.in_force() }
    }

    /// Checks that the policy and the journal together are one of the possible states, and goes on
    /// from that one. Returns whether it holds work that was never acknowledged.
    pub(super) fn settle(&mut self, daemon: &Daemon) -> bool {
        let found = State { policy: self.policy_of(daemon), events: self.events_of(daemon) };
        let place = self.possible.iter().position(|state| *state == found);
        let place = place.unwrap_or_else(|| {
            let State { policy, events } = &self.possible[0];
            assert_eq!(found.policy, *policy, "{}", daemon.log());
            let same = found.events.iter().zip(events).take_while(|(a, b)| a == b).count();
            let (found, acknowledged) = (&found.events[same..], &events[same..]);
            panic!("after {same} events, found {found:?}, not {acknowledged:?}\n{}", daemon.log())
        });
        self.head = verified_head(daemon, &format!("--head {}", self.head));
        self.possible = vec![State { policy: found.policy, events: Vec::new() }];
        place > 0
    }

    fn events_of(&self, daemon: &Daemon) -> Vec<String> {
        let events = daemon.events(&format!("--from {}", self.settled() + 1));
        let texts = events.iter().map(|event| event.get("command").unwrap_or(&event["resource"]));
        let texts = texts.map(|text| text.as_str().unwrap().to_owned());
        // That one is `policy_of`'s own.
        texts.filter(|text| text != "UNLOAD").collect()
    }

    fn in_force(&self) -> Vec<Access> {
        let ask = |profile| {
            let check = check("ANA", "FACILITY", &format!("P{profile}"));
            v1::Check { status_access: true, ..check }
        };
        let checks = (0..PROFILES).map(ask).collect();
        let mut client = RacrouteServiceClient::new(self.channel.clone());
        let batch = client.check_batch(v1::CheckBatchRequest { checks, ..Default::default() });
        let answers = self.runtime.block_on(batch).unwrap().into_inner().answers;
        answers.iter().map(v1::Answer::held).collect()
    }

    fn plan(&mut self, work: Work) -> Vec<Step> {
        let logged = |event: String| Step { events: vec![event], ..Step::default() };
        match work {
            Work::Commands => (0..=self.dice.below(20)).map(|_| self.command()).collect(),
            Work::AtomicJob => {
                let mut job = Step::default();
                for _ in 0..=self.dice.below(40) {
                    let Step { commands, stamped, events, .. } = self.command();
                    job.commands.extend(commands);
                    job.stamped.extend(stamped);
                    job.events.extend(events);
                }
                vec![job]
            }
            Work::Import => {
                self.stamp += 1;
                let stamped = (0..PROFILES).map(|profile| (profile, self.stamp)).collect();
                let event = format!("IMPORT MODE(MERGE) RECORDS({PROFILES})");
                vec![Step { stamped, refreshes: true, ..logged(event) }]
            }
            Work::Refresh => vec![Step {
                commands: vec![REFRESH.into()],
                refreshes: true,
                ..logged(REFRESH.into())
            }],
            Work::Backup => vec![logged("BACKUP".into())],
            Work::Violation => vec![logged(format!("CLOSED.R{}", self.dice.below(1 << 30)))],
        }
    }

    /// A command that changes two profiles, and so has two events.
    fn command(&mut self) -> Step {
        self.stamp += 1;
        let (one, stamp) = (self.dice.below(PROFILES - 1), self.stamp);
        let (other, uacc, data) = (one + 1, level(stamp).0, data(stamp));
        let text = |names| format!("RALTER FACILITY ({names}) UACC({uacc}) DATA('{data}')");
        Step {
            commands: vec![text(format!("P{one} P{other}"))],
            stamped: vec![(one, stamp), (other, stamp)],
            refreshes: false,
            events: vec![text(format!("P{one}")), text(format!("P{other}"))],
        }
    }

    /// Counts in `acknowledged` the steps that are, where that may be only some.
    async fn send(
        &self,
        work: Work,
        steps: &[Step],
        acknowledged: &mut usize,
    ) -> Result<(), Status> {
        let mut admin = AdminServiceClient::new(self.channel.clone());
        let lines: Vec<_> = steps.iter().flat_map(|step| step.commands.clone()).collect();
        match work {
            Work::Commands | Work::AtomicJob | Work::Refresh => {
                let (script, atomic) = (lines.join("\n").into(), work == Work::AtomicJob);
                let request = v1::RunRequest { script, atomic, ..Default::default() };
                let mut responses = admin.run(request).await?.into_inner();
                while *acknowledged < steps.len() {
                    let response = responses.message().await?;
                    let results = response.ok_or(Status::unknown("it was cut short"))?.results;
                    assert!(
                        results.iter().all(|it| it.status() == CommandStatus::Done),
                        "{results:?}"
                    );
                    *acknowledged += if atomic { 1 } else { results.len() };
                }
            }
            Work::Import => {
                let data = steps[0].stamped.iter().flat_map(unload_record).collect();
                let mode = v1::ImportMode::Merge.into();
                let options = Some(v1::ImportOptions { mode, ..Default::default() });
                admin
                    .import(tokio_stream::once(v1::ImportRequest { data, options, last: true }))
                    .await?;
            }
            Work::Backup => {
                let ended = finish(safctl(&self.folder).args(["backup", "backup"]), b"");
                (ended.code == 0).then_some(()).ok_or(Status::unknown(ended.err))?;
            }
            Work::Violation => {
                let check = Some(check("ANA", "FACILITY", &steps[0].events[0]));
                let mut client = RacrouteServiceClient::new(self.channel.clone());
                let answer = client.auth(v1::AuthRequest { check, min_revision: 0 }).await?;
                assert_eq!(answer.into_inner().answer.unwrap().decision(), Decision::Denied);
            }
        }
        Ok(())
    }
}

fn level(stamp: usize) -> (&'static str, Access) {
    LEVELS[stamp % LEVELS.len()]
}

fn data(stamp: usize) -> String {
    format!("STAMP{stamp:09}")
}

fn unload_record(&(profile, stamp): &(usize, usize)) -> Vec<u8> {
    let (uacc, data) = (level(stamp).0, data(stamp));
    let start = format!("0500 P{profile:<246}FACILITY NO       2026-01-02 SYS1");
    format!("{start:336}{uacc:31}{data}\n").into()
}

/// The end of a journal that `safctl audit verify` finds intact.
fn verified_head(daemon: &Daemon, flags: &str) -> String {
    let verified = daemon.ctl(&format!("--json audit verify {flags}"), "");
    assert_eq!(verified.code, 0, "{}{}", verified.out, verified.err);
    verified.json()["head"].as_str().unwrap().into()
}
