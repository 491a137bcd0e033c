//! VERIFY.

use std::cell::Cell;

use jiff::civil::{DateTime, date, time};
use racf_core::Access::{None as NoAccess, Read};
use racf_core::logging::{Log, Reasons};
use racf_core::password::{self, HashError, InsecureTestHasher, Kind, PasswordHasher, Setter};
use racf_core::*;

use crate::site::*;

const NOON: DateTime = TODAY.at(12, 0, 0, 0);

fn secret(current: &str) -> Proof {
    Proof::Secret { current: current.into(), new: None }
}

fn change(current: &str, new: &str) -> Proof {
    Proof::Secret { current: current.into(), new: Some(new.into()) }
}

fn asking(session: Session, proof: Proof) -> VerifyRequest {
    VerifyRequest { session, proof, extended: false, log: Log::AsIs }
}

impl Site {
    fn secret(&mut self, user: &str, secret: &str, setter: Setter) -> &mut Self {
        let options = self.snapshot().options().clone();
        self.alter_user(user, |user| {
            password::store(
                user,
                Kind::of(secret),
                secret,
                setter,
                &options,
                NOON,
                &InsecureTestHasher,
            )
            .unwrap();
        })
    }

    /// Signs on, and stores what that changes.
    fn verify(&mut self, request: &VerifyRequest) -> Verification {
        let answer = verify(self.snapshot(), request, NOON, &InsecureTestHasher).unwrap();
        answer.changed.iter().for_each(|user| self.0.put_user(user.clone()));
        answer
    }

    /// The codes and, of a failure, its name and its event's qualifier.
    fn sign_on(&mut self, session: Session, proof: Proof) -> String {
        let Verification { codes, result, event, .. } = self.verify(&asking(session, proof));
        match result {
            Ok(_) => codes.to_string(),
            Err(failure) => format!("{codes} {} {}", failure.name(), event.unwrap().qualifier),
        }
    }

    #[track_caller]
    fn expect_in_turn<const N: usize>(&mut self, user: &str, table: [(Proof, &str); N]) {
        for (turn, (proof, expected)) in table.into_iter().enumerate() {
            assert_eq!(self.sign_on(session(user), proof), expected, "turn {turn}");
        }
    }
}

fn site() -> Site {
    let mut site = Site::new();
    site.user("ANA CLERKS").secret("ANA", "RIGHT", Setter::User).user("STC");
    site
}

#[test]
fn a_password_set_by_an_administrator_is_expired_until_changed() {
    site().secret("ANA", "FIRST", Setter::Administrator).expect_in_turn(
        "ANA",
        [
            (secret("FIRST"), "8/C/0 password_expired 25"),
            (change("WRONG", "SECOND"), "8/8/0 wrong_password 1"),
            (change("FIRST", "first"), "8/10/0 new_password_refused 26"),
            (change("FIRST", "Tea at 5 pm"), "8/10/0 new_password_refused 26"),
            (Proof::Vouched, "0/0/0"),
            (change("FIRST", "SECOND"), "0/0/0"),
            (secret("FIRST"), "8/8/0 wrong_password 1"),
            (secret("second"), "0/0/0"),
        ],
    );
}

#[test]
fn a_phrase_has_its_own_qualifiers() {
    let mut site = site();
    site.options(|o| o.password.min_change = 1).secret("ANA", "Tea at 5 pm", Setter::Administrator);
    site.expect_in_turn(
        "ANA",
        [
            (secret("TEA AT 5 PM"), "8/8/0 wrong_password 36"),
            (secret("Tea at 5 pm"), "8/C/0 password_expired 38"),
            (change("Tea at 5 pm", "Tea at 6 pm"), "0/0/0"),
            (change("Tea at 6 pm", "Tea at 7 pm"), "8/10/4 new_password_refused 37"),
            (secret("RIGHT"), "0/0/0"),
        ],
    );
}

#[test]
fn the_miss_after_the_limit_revokes_and_only_a_right_secret_clears_the_count() {
    let miss = || (secret("WRONG"), "8/8/0 wrong_password 1");
    site().options(|o| o.password.revoke = Some(2)).expect_in_turn(
        "ANA",
        [
            miss(),
            miss(),
            (secret("RIGHT"), "0/0/0"),
            miss(),
            miss(),
            (Proof::Vouched, "0/0/0"),
            (secret("WRONG"), "8/8/0 revoked_for_misses 7"),
            (secret("RIGHT"), "8/1C/0 revoked 6"),
            (Proof::Vouched, "8/1C/0 revoked 6"),
        ],
    );
}

#[test]
fn a_past_resume_date_does_not_undo_a_new_revoke() {
    let mut site = site();
    site.options(|o| o.password.revoke = Some(1)).alter_user("ANA", |user| {
        (user.failures, user.revocation.resume_date) = (1, Some(date(2020, 1, 1)));
    });
    site.expect_in_turn(
        "ANA",
        [(secret("WRONG"), "8/8/0 revoked_for_misses 7"), (secret("RIGHT"), "8/1C/0 revoked 6")],
    );
}

#[test]
fn a_special_user_is_slowed_and_a_protected_one_untouched() {
    let mut site = site();
    site.options(|o| o.password.revoke = Some(1)).give("ANA", Attributes::SPECIAL);
    let turns = ["WRONG", "WRONG", "WRONG", "RIGHT", "RIGHT"].map(|given| {
        assert!(site.verify(&asking(session("STC"), secret(given))).changed.is_none());
        let answer = site.verify(&asking(session("ANA"), secret(given)));
        (answer.result.is_ok(), answer.slow_down)
    });
    assert_eq!(turns, [(false, false), (false, true), (false, true), (true, true), (true, false)]);
    assert_eq!(site.sign_on(session("STC"), Proof::Vouched), "0/0/0");
}

#[test]
fn an_idle_user_is_revoked_at_its_next_attempt() {
    for (user, days, expected) in [
        ("ANA", 30, "0/0/0"),
        ("ANA", 31, "8/1C/0 revoked_for_inactivity 35"),
        ("STC", 31, "0/0/0"),
    ] {
        let mut site = site();
        site.options(|o| o.inactive = Some(30));
        site.alter_user(user, |user| user.last_access = Some(NOON - jiff::Span::new().days(days)));
        assert_eq!(site.sign_on(session(user), Proof::Vouched), expected);
        assert_eq!(site.snapshot().user(id(user)).unwrap().revocation.revoked, expected != "0/0/0");
    }
}

#[test]
fn last_access_is_stored_once_a_day() {
    let (yesterday, dawn) = (NOON - jiff::Span::new().days(1), TODAY.at(6, 0, 0, 0));
    for (before, after) in [(None, NOON), (Some(yesterday), NOON), (Some(dawn), dawn)] {
        let mut site = site();
        site.alter_user("STC", |user| user.last_access = before);
        let changed = site.verify(&asking(session("STC"), Proof::Vouched)).changed;
        assert_eq!(changed.is_some(), before != Some(after));
        assert_eq!(site.snapshot().user(id("STC")).unwrap().last_access, Some(after));
    }
}

#[test]
fn every_wrong_guess_costs_one_hash() {
    struct Counting(Cell<u32>);
    impl PasswordHasher for Counting {
        fn hash(&self, secret: &str) -> Result<PasswordHash, HashError> {
            self.0.update(|calls| calls + 1);
            InsecureTestHasher.hash(secret)
        }
        fn matches(&self, secret: &str, hash: &PasswordHash) -> bool {
            self.hash(secret).as_ref() == Ok(hash)
        }
    }
    let mut site = site();
    site.user("IMPORTED")
        .alter_user("IMPORTED", |user| user.password = Some(Credential::default()));
    site.user("REVOKED").alter_user("REVOKED", |user| user.revocation.revoked = true);
    for (user, codes) in [
        ("ANA", "8/8/0"),
        ("STC", "8/8/0"),
        ("IMPORTED", "8/8/0"),
        ("NOBODY", "4/4/0"),
        ("REVOKED", "8/1C/0"),
    ] {
        let hasher = Counting(Cell::new(0));
        let answer =
            verify(site.snapshot(), &asking(session(user), secret("guess")), NOON, &hasher)
                .unwrap();
        assert_eq!((answer.codes.to_string().as_str(), hasher.0.get()), (codes, 1), "{user}");
    }
}

#[test]
fn verifyx_fails_an_unknown_user() {
    let request = VerifyRequest { extended: true, ..asking(session("NOBODY"), Proof::Vouched) };
    assert_eq!(site().verify(&request).codes.to_string(), "8/4/0");
}

#[test]
fn a_card_cannot_be_presented() {
    site()
        .give("ANA", Attributes::OIDCARD)
        .expect_in_turn("ANA", [(secret("RIGHT"), "8/28/0 card_required 3")]);
}

#[test]
fn a_new_password_is_kept_only_if_the_whole_sign_on_succeeds() {
    let mut site = site();
    let elsewhere = Session { group: Some(Id::SYS1), ..session("ANA") };
    assert_eq!(site.sign_on(elsewhere, change("RIGHT", "NEWER")), "8/14/0 not_connected 2");
    let signed_on = site.verify(&asking(session("ANA"), secret("RIGHT"))).result;
    assert_eq!(signed_on.unwrap().group, Some(id("CLERKS")));
}

#[test]
fn a_warning_comes_before_expiry() {
    for (warning, expected) in [(None, None), (Some(29), None), (Some(30), Some(30))] {
        let answer = site()
            .options(|o| o.password.warning = warning)
            .verify(&asking(session("ANA"), secret("RIGHT")));
        assert_eq!(answer.expires_in_days, expected);
    }
}

#[test]
fn an_application_with_a_profile_needs_read_and_the_global_table_does_not_help() {
    let mut site = site();
    site.permit("APPL PAYAPP", "ANA", Read).members("GLOBAL APPL", "PAYAPP/READ");
    site.class("APPL", |o| (o.active, o.global) = (true, true));
    for (user, appl, expected) in [
        ("ANA", "PAYAPP", "0/0/0"),
        ("STC", "PAYAPP", "8/34/0 application 5"),
        ("STC", "OTHER", "0/0/0"),
    ] {
        assert_eq!(
            site.sign_on(Session { appl: Some(short(appl)), ..session(user) }, Proof::Vouched),
            expected
        );
    }
}

#[test]
fn a_terminal_without_a_profile_follows_setropts_and_any_other_port_is_refused() {
    use PortKind::{AppcPort, Console, Terminal};
    let admits = |site: &mut Site, kind, port| match &*site
        .sign_on(session_at("ANA", kind, port), Proof::Vouched)
    {
        "0/0/0" => true,
        refusal => {
            assert_eq!(refusal, "8/30/0 port_of_entry 4");
            false
        }
    };
    let mut site = site();
    site.uacc("TERMINAL OPEN", Read).uacc("TERMINAL SHUT", NoAccess).permit(
        "TERMINAL OURS",
        "CLERKS",
        Read,
    );
    assert!(admits(&mut site, Terminal, "SHUT") && admits(&mut site, Console, "C1"), "inactive");
    site.activate("TERMINAL").activate("CONSOLE").activate("APPCPORT");
    assert!(!admits(&mut site, Console, "C1") && !admits(&mut site, AppcPort, "LU1"));

    let terminals =
        |site: &mut Site| ["OPEN", "SHUT", "OURS", "NEW"].map(|name| admits(site, Terminal, name));
    assert_eq!(terminals(&mut site), [true, false, true, true]);
    assert_eq!(
        terminals(site.clone().options(|o| o.terminal_uacc = NoAccess)),
        [true, false, true, false]
    );
    site.0.put_group(Group {
        no_terminal_uacc: true,
        ..Group::new(id("CLERKS"), None, Id::SYS1, TODAY)
    });
    assert_eq!(terminals(&mut site), [false, false, true, false]);
}

#[test]
fn days_and_times_bind_terminal_sign_ons_on_the_terminals_clock() {
    let hours = |from, to| Window {
        hours: Some((time(from, 0, 0, 0), time(to, 0, 0, 0))),
        ..Window::ALWAYS
    };
    let weekend = Window { days: [true, false, false, false, false, false, true], hours: None };
    for (user, terminal, zone_minutes, expected) in [
        (hours(9, 17), hours(9, 17), 0, "0/0/0"),
        (weekend, Window::ALWAYS, 0, "8/30/4 user_window 4"),
        (weekend, hours(22, 6), 0, "8/30/8 terminal_window 4"),
        (hours(9, 17), hours(22, 6), 660, "8/30/4 user_window 4"),
    ] {
        let mut site = site();
        site.activate("TERMINAL").uacc("TERMINAL T1", Read).alter_user("ANA", |u| u.window = user);
        site.profile("TERMINAL T1", |p| {
            let details = p.details_mut();
            (details.window, details.zone_minutes) = (terminal, zone_minutes);
        });
        assert_eq!(
            site.sign_on(session_at("ANA", PortKind::Terminal, "T1"), Proof::Vouched),
            expected
        );
        assert_eq!(site.sign_on(session("ANA"), Proof::Vouched), "0/0/0");
    }
}

#[test]
fn a_submitter_needs_surrogat_and_the_label() {
    let mut site = crate::labels::site();
    let by_lee = |site: &mut Site| site.sign_on(session("ANA"), Proof::Submitter(session("LEE")));
    assert_eq!(by_lee(&mut site), "8/50/4 surrogat_inactive 16");
    assert_eq!(by_lee(site.activate("SURROGAT")), "8/50/8 submitter_not_permitted 17");
    assert_eq!(
        by_lee(site.permit("SURROGAT ANA.SUBMIT", "LEE", Read)),
        "8/50/C submitter_lacks_label 11"
    );
    assert_eq!(by_lee(site.permit("SECLABEL SECRET", "LEE", Read).raclist("SECLABEL")), "0/0/0");
    assert_eq!(
        by_lee(site.alter_user("LEE", |u| u.revocation.revoked = true)),
        "8/50/8 submitter_not_permitted 17"
    );
}

#[test]
fn log_decides_which_sign_ons_are_written() {
    for (log, proof, expected) in [
        (Log::AsIs, secret("RIGHT"), None),
        (Log::All, secret("RIGHT"), Some((12, Reasons::VERIFY))),
        (Log::None, secret("WRONG"), None),
        (Log::None, change("RIGHT", "NEWER"), Some((12, Reasons::CLASS))),
    ] {
        let request = VerifyRequest { log, ..asking(session("ANA"), proof) };
        let event = site().class("USER", |o| o.audit = true).verify(&request).event;
        assert_eq!(event.map(|due| (due.qualifier, due.reasons)), expected, "{log}");
    }
}

#[test]
fn a_phrase_cannot_be_changed_to_a_password() {
    let mut site = site();
    site.secret("ANA", "Tea at 5 pm", Setter::User);
    let answer = site.verify(&asking(session("ANA"), change("Tea at 5 pm", "SECOND")));
    let refusal = SignOnFailure::NewSecret(Kind::Phrase, password::Refusal::OtherKind);
    assert_eq!(answer.result, Err(refusal));
}

#[test]
fn a_session_keeps_the_label_that_it_signed_on_with() {
    let signed_on = crate::labels::site().verify(&asking(session("ANA"), Proof::Vouched)).result;
    assert_eq!(signed_on.unwrap().label, Some(short("SECRET")));
}

#[test]
fn settling_a_revocation_drops_only_the_dates_that_have_come() {
    let later = date(2030, 1, 1);
    let mut revocation =
        Revocation { revoked: false, revoke_date: Some(TODAY), resume_date: Some(later) };
    revocation.settle(TODAY);
    assert_eq!(
        revocation,
        Revocation { revoked: true, revoke_date: None, resume_date: Some(later) }
    );
}
