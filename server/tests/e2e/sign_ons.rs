//! VERIFY, and the life of the tokens that it gives.

use base64::Engine;
use base64::prelude::BASE64_URL_SAFE_NO_PAD as BASE64;
use futures_util::future::join_all;
use saf_proto::v1::admin_service_client::AdminServiceClient;
use saf_proto::v1::check::Subject;
use saf_proto::v1::racroute_service_client::RacrouteServiceClient;
use saf_proto::v1::{self, Decision, ErrorReason};
use tonic::Status;
use tonic::transport::Channel;

use crate::harness::{Daemon, check, reason};

fn with_password(user: &str, password: &str) -> v1::SignOn {
    v1::SignOn { user: user.into(), password: password.into(), ..Default::default() }
}

fn teller() -> v1::SignOn {
    with_password("TELLER1", "DEMO1234")
}

async fn verify(channel: &Channel, sign_on: v1::SignOn) -> Result<v1::SignOnResult, Status> {
    let request = v1::VerifyRequest { sign_on: Some(sign_on), min_revision: 0 };
    let response = RacrouteServiceClient::new(channel.clone()).verify(request).await?;
    Ok(response.into_inner().result.unwrap())
}

/// May the token's user make a deposit?
async fn deposit(daemon: &Daemon, token: &str) -> Result<Decision, ErrorReason> {
    let subject = Some(Subject::Token(token.into()));
    let check = Some(v1::Check { subject, ..check("", "TCICSTRN", "DEPO") });
    let mut client = RacrouteServiceClient::new(daemon.channel("unix").await);
    let response = client.fast_auth(v1::FastAuthRequest { check, min_revision: 0 }).await;
    response.map(|r| r.into_inner().answer.unwrap().decision()).map_err(|status| reason(&status))
}

async fn tellers_token(daemon: &Daemon) -> String {
    verify(&daemon.channel("unix").await, teller()).await.unwrap().token
}

#[tokio::test]
async fn an_acee_outlives_a_restart_follows_the_live_policy_and_ends_at_sign_off() {
    let mut daemon = Daemon::bank(&[]);
    let token = tellers_token(&daemon).await;
    daemon.restart();
    assert_eq!(deposit(&daemon, &token).await, Ok(Decision::Allowed));
    daemon.run("ALTUSER TELLER1 REVOKE");
    assert_eq!(deposit(&daemon, &token).await, Ok(Decision::Denied));
    daemon.run("ALTUSER TELLER1 RESUME");

    let other = tellers_token(&daemon).await;
    let mut client = RacrouteServiceClient::new(daemon.channel("unix").await);
    client.verify_delete(v1::VerifyDeleteRequest { token: token.clone() }).await.unwrap();
    assert_eq!(deposit(&daemon, &token).await, Err(ErrorReason::InvalidToken));
    daemon.restart();
    assert_eq!(deposit(&daemon, &token).await, Err(ErrorReason::InvalidToken));
    assert_eq!(deposit(&daemon, &other).await, Ok(Decision::Allowed));
}

#[tokio::test]
async fn a_tampered_unsigned_foreign_or_expired_token_is_refused() {
    let daemon = Daemon::bank(&[]);
    let token = tellers_token(&daemon).await;
    let [header, claims, signature] = token.split('.').collect::<Vec<_>>()[..] else { panic!() };
    let edit = |part, from, to| {
        BASE64.encode(String::from_utf8(BASE64.decode(part).unwrap()).unwrap().replace(from, to))
    };
    let brief = v1::SignOn { lifetime_seconds: 1, ..teller() };
    let brief = verify(&daemon.channel("unix").await, brief).await.unwrap().token;
    tokio::time::sleep(std::time::Duration::from_millis(1100)).await;

    for (why, bad) in [
        ("tampered", format!("{header}.{}.{signature}", edit(claims, "TELLER1", "MANAGER1"))),
        ("unsigned", format!("{}.{claims}.", edit(header, "ES256", "none"))),
        ("another algorithm", format!("{}.{claims}.{signature}", edit(header, "ES256", "HS256"))),
        ("another database's", tellers_token(&Daemon::bank(&[])).await),
        ("expired", brief),
        ("not a JWT", "x".into()),
    ] {
        assert_eq!(deposit(&daemon, &bad).await, Err(ErrorReason::InvalidToken), "{why}");
    }
}

#[tokio::test]
async fn a_token_is_no_good_to_a_later_user_with_the_same_id() {
    let daemon = Daemon::bank(&[]);
    let old = tellers_token(&daemon).await;
    daemon.run("DELUSER TELLER1\nADDUSER TELLER1 DFLTGRP(TELLERS)\nALTUSER TELLER1 PASSWORD(DEMO1234) NOEXPIRED");
    assert_eq!(deposit(&daemon, &old).await, Err(ErrorReason::InvalidToken));
    assert_eq!(deposit(&daemon, &tellers_token(&daemon).await).await, Ok(Decision::Allowed));
}

#[tokio::test]
async fn the_published_keys_verify_tokens_through_one_rotation() {
    let daemon = Daemon::bank(&[]);
    let token = tellers_token(&daemon).await;
    let mut admin = AdminServiceClient::new(daemon.channel("unix").await);
    admin.rotate_key(v1::RotateKeyRequest { drop_old: false }).await.unwrap();
    assert_eq!(deposit(&daemon, &token).await, Ok(Decision::Allowed));

    let jwks = admin.get_keys(v1::GetKeysRequest {}).await.unwrap().into_inner().jwks_json;
    assert_eq!(crate::oidc::verified_claims(&jwks, &token).unwrap()["sub"], "TELLER1");

    admin.rotate_key(v1::RotateKeyRequest { drop_old: false }).await.unwrap();
    assert_eq!(deposit(&daemon, &token).await, Err(ErrorReason::InvalidToken));
}

#[tokio::test]
async fn parallel_guesses_get_no_further_than_the_revoke_count() {
    let daemon = Daemon::bank(&["--hash-threads", "4"]);
    let channel = daemon.channel("unix").await;
    let guesses = (0..20).map(|n| verify(&channel, with_password("TELLER1", &format!("WRONG{n}"))));
    let results = join_all(guesses).await;
    let tried =
        results.iter().filter(|result| result.as_ref().unwrap().codes.unwrap().racf_rc == 8);
    assert_eq!(tried.count(), 4, "REVOKE(3) lets the fourth miss revoke");
    assert_eq!(verify(&channel, teller()).await.unwrap().step, "revoked");
}

#[tokio::test]
async fn a_special_user_at_the_limit_is_slowed_and_not_revoked() {
    let daemon = Daemon::bank(&[]);
    daemon.run("ALTUSER TELLER1 SPECIAL");
    let channel = daemon.channel("unix").await;
    let results =
        join_all((0..20).map(|_| verify(&channel, with_password("TELLER1", "WRONG")))).await;
    let slowed = results.iter().filter_map(|result| result.as_ref().err());
    assert!(
        slowed.inspect(|status| assert_eq!(reason(status), ErrorReason::Overloaded)).count() > 0
    );
    assert_eq!(daemon.codes("verify TELLER1 --no-password", ""), "0/0/0");
}

#[tokio::test]
async fn a_flood_of_sign_ons_is_refused_at_each_limit() {
    for (flag, other) in [("--sign-on-rate", "--hash-queue"), ("--hash-queue", "--sign-on-rate")] {
        let daemon = Daemon::bank(&[flag, "1", other, "1000", "--hash-threads", "1"]);
        let channel = daemon.channel("unix").await;
        let results = join_all((0..40).map(|_| verify(&channel, teller()))).await;
        assert!(results.iter().any(Result::is_ok));
        let status = results.into_iter().find_map(Result::err).unwrap();
        assert_eq!(reason(&status), ErrorReason::Overloaded);
        assert!(status.message().contains(flag), "{status:?}");
    }
}

#[tokio::test]
async fn signing_on_without_a_password_needs_nopass_or_surrogat() {
    let daemon = Daemon::bank(&["--local", "127.0.0.1:0", "--local-caller", "GATEWAY"]);
    let channel = daemon.channel("http").await;
    let vouched = v1::SignOn { no_password: true, ..with_password("BATCH", "") };
    let surrogate = v1::SignOn { surrogate: true, ..with_password("BATCH", "") };
    let refused = verify(&channel, vouched.clone()).await.unwrap_err();
    assert!(refused.message().contains("VERIFY.NOPASS.BATCH"), "{refused:?}");
    assert_eq!(verify(&channel, surrogate.clone()).await.unwrap().step, "surrogat_inactive");
    let neither = verify(&channel, with_password("BATCH", "")).await.unwrap_err();
    assert_eq!(reason(&neither), ErrorReason::InvalidRequest);

    daemon.run(
        "RDEFINE SAFD VERIFY.NOPASS.BATCH\nPERMIT VERIFY.NOPASS.BATCH CLASS(SAFD) ID(GATEWAY)
         SETROPTS CLASSACT(SURROGAT)
         RDEFINE SURROGAT BATCH.SUBMIT\nPERMIT BATCH.SUBMIT CLASS(SURROGAT) ID(GATEWAY)",
    );
    for sign_on in [vouched, surrogate] {
        assert_eq!(verify(&channel, sign_on).await.unwrap().decision(), Decision::Allowed);
    }
}

#[tokio::test]
async fn only_a_token_for_a_password_and_no_application_authenticates_a_caller() {
    let daemon = Daemon::bank(&[]);
    let channel = daemon.channel("unix").await;
    for (sign_on, expected) in [
        (teller(), Ok("TELLER1".to_owned())),
        (v1::SignOn { application: "SHOP".into(), ..teller() }, Err(ErrorReason::UnknownCaller)),
        (
            v1::SignOn { no_password: true, ..with_password("TELLER1", "") },
            Err(ErrorReason::UnknownCaller),
        ),
    ] {
        let token = verify(&channel, sign_on).await.unwrap().token;
        let mut request = tonic::Request::new(v1::StatusRequest {});
        request.metadata_mut().insert("authorization", format!("Bearer {token}").parse().unwrap());
        let status = AdminServiceClient::new(channel.clone()).status(request).await;
        assert_eq!(status.map(|s| s.into_inner().caller).map_err(|s| reason(&s)), expected);
    }
}

#[tokio::test]
async fn a_failed_login_does_not_tell_which_users_exist() {
    let daemon = Daemon::bank(&[]);
    daemon.run("ALTUSER MANAGER1 REVOKE");
    let mut admin = AdminServiceClient::new(daemon.channel("unix").await);
    let mut results = Vec::new();
    for user in ["TELLER1", "NOBODY", "MANAGER1", "BATCH"] {
        let login =
            v1::LoginRequest { user: user.into(), password: "WRONG".into(), ..Default::default() };
        let result = admin.login(login).await.unwrap().into_inner().result.unwrap();
        results.push((result.codes, result.step, result.message, result.revision));
    }
    results.dedup();
    assert_eq!(results.len(), 1, "{results:?}");
}

#[tokio::test]
async fn a_user_token_from_verifyx_is_mapped_and_becomes_an_acee_but_is_not_one() {
    let daemon = Daemon::bank(&[]);
    let channel = daemon.channel("unix").await;
    let mut client = RacrouteServiceClient::new(channel.clone());
    let sign_on = Some(v1::SignOn { application: "SHOP".into(), explain: true, ..teller() });
    let response = client.verify_x(v1::VerifyXRequest { sign_on, min_revision: 0 }).await.unwrap();
    let v1::SignOnResult { token, explanation, .. } = response.into_inner().result.unwrap();
    let steps: Vec<_> = explanation.iter().map(|step| &*step.step).collect();
    assert_eq!(
        steps,
        ["user", "revocation", "password", "expiry", "group", "application", "signed_on"]
    );

    let map =
        client.token_map(v1::TokenMapRequest { token: token.clone() }).await.unwrap().into_inner();
    assert_eq!(
        [&map.user, &map.group, &map.application, &map.method],
        ["TELLER1", "TELLERS", "SHOP", "password"]
    );
    assert_eq!(
        (map.acee, deposit(&daemon, &token).await),
        (false, Err(ErrorReason::InvalidRequest))
    );

    let acee = verify(&channel, v1::SignOn { token, ..Default::default() }).await.unwrap();
    assert!(acee.expires_unix <= map.expires_unix);
    assert_eq!(deposit(&daemon, &acee.token).await, Ok(Decision::Allowed));
}

#[tokio::test]
async fn a_trusted_started_task_passes_while_its_profile_says_so() {
    let daemon = Daemon::bank(&[]);
    daemon.run("RDEFINE STARTED BATCH.* STDATA(USER(=MEMBER) TRUSTED(YES))\nSETROPTS CLASSACT(STARTED) RACLIST(STARTED)");
    let started_task = Some(v1::StartedTask { member: "BATCH".into(), job_name: String::new() });
    let sign_on = v1::SignOn { started_task, no_password: true, ..Default::default() };
    let token = verify(&daemon.channel("unix").await, sign_on).await.unwrap().token;
    assert_eq!(deposit(&daemon, &token).await, Ok(Decision::Allowed));
    daemon.run("RALTER STARTED BATCH.* STDATA(TRUSTED(NO))\nSETROPTS RACLIST(STARTED) REFRESH");
    assert_eq!(deposit(&daemon, &token).await, Ok(Decision::Denied));
}
