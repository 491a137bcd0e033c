//! The two paths, driven as a program that embeds the engine would drive them. No socket is opened.
#![cfg(test)]

use std::sync::{Arc, Mutex};

use racf_core::logging::Log;
use racf_core::{Access, AuthRequest, ClassName, Outcome, Snapshot};
use racf_store::Store;
use saf_engine::admission::{self, Authority, Requirement};
use saf_engine::identity::caller::{CallMetadata, Caller, Credential, Peer};
use saf_engine::identity::tokens::{Assertion, Kind, TokenError};
use saf_engine::ops::check::{self, Answer, CheckRequest};
use saf_engine::ops::profiles::{self, Definition};
use saf_engine::ops::sign_on::{self, Evidence, SignOn, Who};
use saf_engine::ops::subject::{Subject, SubjectOptions};
use saf_engine::ops::{keys, racroute, review, seed, transfer};
use saf_engine::{Engine, Error, Hooks, Observer, Options, Reason, TokenVerifier, context};
use smf::{Event, RequestKind};
use tempfile::TempDir;

const POLICY: &str = "\
ADDUSER (APP ANA)
ALTUSER ANA PASSWORD(SECRET12) NOEXPIRED
RDEFINE FACILITY PAY UACC(NONE)
PERMIT PAY CLASS(FACILITY) ID(ANA)
RDEFINE SAFD AUTH.FACILITY UACC(NONE)
PERMIT AUTH.FACILITY CLASS(SAFD) ID(APP)
RACMAP ID(ANA) MAP USERDIDFILTER(NAME('ana')) REGISTRY(NAME('issuer'))
SETROPTS CLASSACT(FACILITY IDIDMAP) RACLIST(IDIDMAP)
";

async fn open(folder: &TempDir, hooks: Hooks) -> Arc<Engine> {
    let (data, init) = (folder.path().join("data"), folder.path().join("policy"));
    std::fs::write(&init, POLICY).unwrap();
    let engine = Engine::open(Options::new(&data), hooks, |sink| Ok(Store::open(&data, sink)?));
    let engine = Arc::new(engine.unwrap());
    seed::prepare(&engine, Some(init)).await.unwrap();
    engine
}

fn admit(engine: &Engine, credential: Credential) -> Caller {
    let (peer, requirement) =
        (Peer { credential, address: None }, Requirement::of(Authority::User));
    let admitted =
        admission::admit(engine, requirement, &peer, CallMetadata::default(), &mut vec![]);
    admitted.unwrap().unwrap()
}

fn caller(engine: &Engine, user: &str) -> Caller {
    admit(engine, Credential::Local(user.parse().unwrap()))
}

fn user(name: &str) -> Subject<'_> {
    Subject::User(name.parse().unwrap())
}

/// Asks, as APP, for READ to a resource in class FACILITY.
async fn ask(engine: &Engine, subject: Subject<'_>, resource: &str) -> Result<Answer, Error> {
    let request = CheckRequest {
        subject,
        options: SubjectOptions::default(),
        request: AuthRequest::new(ClassName::FACILITY, resource, Access::Read),
        prefix: "",
        link_user: None,
        explain: false,
        log: Log::AsIs,
        log_string: "",
    };
    context::read(engine, &caller(engine, "APP"), |context| check::evaluate(context, &request))
        .await
}

fn anas_sign_on() -> SignOn {
    SignOn {
        who: Who::User("ANA".parse().unwrap()),
        evidence: Evidence::Password { current: "SECRET12".into(), new: None },
        options: SubjectOptions::default(),
        application: None,
        kind: Kind::Acee,
        lifetime: None,
        log: Log::AsIs,
        log_string: String::new(),
    }
}

#[derive(Debug, Default)]
struct Decisions(Mutex<Vec<smf::Outcome>>);

impl Observer for Decisions {
    fn decided(&self, _: RequestKind, _: ClassName, outcome: smf::Outcome, _: &Snapshot) {
        self.0.lock().unwrap().push(outcome);
    }

    fn audited(&self, _: &[Event]) {}
}

#[tokio::test]
async fn a_question_is_answered_observed_and_audited() {
    let (folder, decisions) = (TempDir::new().unwrap(), Arc::new(Decisions::default()));
    let mut hooks = Hooks::default();
    hooks.observer = Some(decisions.clone());
    let engine = open(&folder, hooks).await;
    let before = engine.journal.flush().await.unwrap();

    assert_eq!(ask(&engine, user("ANA"), "PAY").await.unwrap().outcome, Outcome::Allowed);
    assert_eq!(ask(&engine, user("IBMUSER"), "PAY").await.unwrap().outcome, Outcome::Denied);
    assert_eq!(*decisions.0.lock().unwrap(), [smf::Outcome::Success, smf::Outcome::Violation]);
    assert_eq!(engine.journal.flush().await.unwrap(), before + 1, "only the denial is logged");
}

#[tokio::test]
async fn a_change_decides_the_next_question_and_outlasts_the_engine() {
    let folder = TempDir::new().unwrap();
    let engine = open(&folder, Hooks::default()).await;
    assert_eq!(ask(&engine, user("ANA"), "NEW").await.unwrap().outcome, Outcome::NotProtected);

    let new = Some((Some(Access::Read), None));
    let profile =
        Definition { class: ClassName::FACILITY, resource: "NEW".into(), volume: None, new };
    let operator = admit(&engine, Credential::Operator);
    let (_, revision) = profiles::define(&engine, &operator, profile).await.unwrap();
    let answer = ask(&engine, user("ANA"), "NEW").await.unwrap();
    assert_eq!((answer.outcome, answer.revision), (Outcome::Allowed, revision));

    engine.close().unwrap();
    drop(engine);
    let reopened = open(&folder, Hooks::default()).await;
    assert_eq!(ask(&reopened, user("ANA"), "NEW").await.unwrap().outcome, Outcome::Allowed);
}

#[tokio::test]
async fn a_sign_on_gives_a_token_that_is_a_subject_until_it_is_signed_off() {
    let folder = TempDir::new().unwrap();
    let engine = open(&folder, Hooks::default()).await;
    let operator = admit(&engine, Credential::Operator);
    let verdict = sign_on::verify(&engine, &operator, anas_sign_on(), 0).await.unwrap();
    let token = verdict.token.unwrap().text;
    assert_eq!(
        ask(&engine, Subject::Token(&token), "PAY").await.unwrap().outcome,
        Outcome::Allowed
    );

    sign_on::sign_off(&engine, &operator, &token).await.unwrap();
    let refused = ask(&engine, Subject::Token(&token), "PAY").await.unwrap_err();
    assert_eq!(refused.reason, Reason::InvalidToken);
}

#[tokio::test]
async fn an_operation_checks_its_own_authority_whatever_its_call_was_admitted_with() {
    let folder = TempDir::new().unwrap();
    let engine = open(&folder, Hooks::default()).await;
    let (app, label) = (caller(&engine, "APP"), "SYSLOW".parse().unwrap());
    let refusals = [
        sign_on::verify(&engine, &app, anas_sign_on(), 0).await.err(),
        transfer::download(&engine, &app, transfer::Output::Backup).await.err(),
        review::start(&engine, app.clone(), 0, |_| Ok(())).await.err(),
        keys::rotate(&engine, &app, false).await.err(),
        racroute::dir_auth(&engine, &app, label, label, Access::Read, None).await.err(),
    ];
    let reasons = refusals.map(|refusal| refusal.map(|error| error.reason));
    assert_eq!(reasons, [Some(Reason::CallerNotAuthorized); 5]);
}

/// Takes every token for Ana's.
#[derive(Debug)]
struct TrustsAll;

impl TokenVerifier for TrustsAll {
    fn verify(&self, _: &str) -> Option<Result<Assertion, TokenError>> {
        Some(Ok(Assertion {
            identity: smf::Identity { name: "ana".into(), registry: "issuer".into() },
            authenticates_a_caller: false,
            not_before: 0,
            expires: i64::MAX,
            is_key_current: Box::new(|| true),
        }))
    }
}

#[tokio::test]
async fn one_engine_does_not_trust_a_token_because_another_did() {
    let (folders, mut hooks) = ([(); 2].map(|()| TempDir::new().unwrap()), Hooks::default());
    hooks.verifier = Some(Arc::new(TrustsAll));
    let trusting = open(&folders[0], hooks).await;
    let strict = open(&folders[1], Hooks::default()).await;
    let token = Subject::Token("outside");
    assert_eq!(ask(&trusting, token, "PAY").await.unwrap().outcome, Outcome::Allowed);
    assert_eq!(ask(&strict, token, "PAY").await.unwrap_err().reason, Reason::InvalidToken);
}
