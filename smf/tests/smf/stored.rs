//! Pins the stored bytes of events. Each line of `stored_v1.txt` is the name of a sample and its
//! escaped bytes.
//!
//! Existing journals hold these bytes, so a line never changes. A new variant gets a new line.

use racf_core::logging::{Authority, Reasons};
use racf_core::{Access, ClassName, Codes, Condition, ConditionKind, Id, ShortName, StartedTask};
use smf::{Event, EventCode, Identity, Link, Origin, Outcome, Party, RequestKind, TraceId};

use crate::support::{durable, open};

/// A staged batch has its preamble, its ID and its count before the events.
const STAGED_HEADER_BYTES: usize = 24;

fn assert_pinned(name: &str, bytes: &[u8]) {
    let line = format!("{name}: {}", bytes.escape_ascii());
    let is_pinned = include_str!("stored_v1.txt").lines().any(|pinned| pinned == line);
    assert!(is_pinned, "stored_v1.txt lacks this line:\n{line}");
}

#[test]
fn every_journalled_event_keeps_its_bytes_and_is_read_back() {
    let (_directory, journal) = open(durable());
    let (names, events): (Vec<_>, Vec<_>) = samples().into_iter().unzip();
    for (name, event) in names.iter().zip(events.chunks(1)) {
        assert_pinned(name, &smf::stage(event)[STAGED_HEADER_BYTES..]);
    }
    journal.append_blocking(&events).unwrap();
    let read = journal.reader(0).unwrap().read_blocking().unwrap();
    assert_eq!(read.into_iter().map(|entry| entry.event).collect::<Vec<_>>(), events);
}

#[test]
fn a_relayed_event_keeps_its_bytes_and_is_read_back() {
    for (name, event) in [("relayed full", full()), ("relayed empty", Event::default())] {
        let bytes = smf::encode_relayed(&event).unwrap();
        assert_pinned(name, &bytes);
        assert_eq!(smf::decode_relayed(&bytes).unwrap(), event);
    }
}

#[test]
fn a_relayed_event_may_lack_fields_or_have_unknown_ones() {
    let only_an_unknown_field = b"\x81\xa5later\x01";
    assert_eq!(smf::decode_relayed(only_an_unknown_field).unwrap(), Event::default());
}

/// Events that between them set every field and use every variant.
fn samples() -> Vec<(String, Event)> {
    let empty = Event::default;
    let mut samples = vec![("full".into(), full()), ("empty".into(), empty())];
    let mut add = |field, word, event| samples.push((format!("{field} {word}"), event));
    for &outcome in Outcome::ALL {
        add("outcome", outcome.word(), Event { outcome, ..empty() });
    }
    for &request in RequestKind::ALL {
        add("request", request.word(), Event { request, ..empty() });
    }
    for &access in Access::ALL {
        add("held", access.keyword(), Event { held: Some(access), ..empty() });
    }
    for &party in Party::ALL {
        let link = Some(Link { user: Id::SYS1, failed: Some(party) });
        add("failed", party.word(), Event { link, ..empty() });
    }
    samples
}

fn full() -> Event {
    let condition = |&kind| Condition { kind, value: "V".into() };
    let (member, job) = (ShortName::literal("PROC"), ShortName::literal("JOB"));
    Event {
        time: "2026-02-03T04:05:06.789012345Z".parse().unwrap(),
        code: EventCode::PERMIT,
        qualifier: 200,
        outcome: Outcome::Warning,
        request: RequestKind::Command,
        user: Some(Id::literal("ANA")),
        user_undefined: true,
        group: Some(Id::literal("PAY")),
        user_name: "Zoë".into(),
        security_label: Some(ShortName::literal("INNER")),
        started_task: Some(StartedTask { member, job }),
        trusted: true,
        privileged: false,
        class: Some(ClassName::DATASET),
        resource: "PAY.RUN".into(),
        profile: "PAY.**".into(),
        generic: true,
        owner: Some(Id::SYS1),
        level: 7,
        requested: Some(Access::Update),
        held: Some(Access::Read),
        volume: Some(ShortName::literal("VOL001")),
        criteria_only: true,
        application: Some(ShortName::literal("CICSA")),
        conditions: ConditionKind::ALL.iter().map(condition).collect(),
        logstr: "pay run".into(),
        command: "PERMIT 'PAY.**' ID(ANA)".into(),
        reasons: Reasons::all(),
        authority: Authority::all(),
        codes: Some(Codes::new(8, 0x10, 0x200)),
        caller: Some(Id::literal("PAYAPP")),
        link: Some(Link { user: Id::literal("LINK"), failed: None }),
        identity: Some(Identity { name: "ana@example.com".into(), registry: "*".into() }),
        revision: 70_000,
        trace_id: Some(TraceId([0xAB; 16])),
        origin: Some(Origin { node: "PAYAPP@edge".into(), sequence: 9 }),
    }
}
