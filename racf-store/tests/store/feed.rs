//! The change feed, and the followers that take it.

use std::path::Path;
use std::time::Duration;

use racf_core::{ClassDescriptor, ClassName, Draft, Id, ProfileKey, SessionData};
use racf_store::utilities::{Existing, restore};
use racf_store::{Classes, Error, Store, Subscription};
use tempfile::TempDir;
use tokio::sync::mpsc;

use crate::backup::edit;
use crate::support::{Journal, change, content, define, define_many, has, open, profile};

fn follower(dir: &Path, classes: &[&str]) -> Store {
    let classes: Classes = classes.iter().map(|name| name.parse().unwrap()).collect();
    Store::open_follower(dir, Journal::default(), classes).unwrap()
}

fn dirs<const N: usize>() -> [TempDir; N] {
    [(); N].map(|()| TempDir::new().unwrap())
}

/// The frames of a feed up to its first heartbeat.
async fn frames(source: &Store, subscription: Subscription) -> Vec<Vec<u8>> {
    let (sender, mut receiver) = mpsc::channel(1);
    let mut frames: Vec<Vec<u8>> = Vec::new();
    let collect = async {
        while !frames.last().is_some_and(|frame| contains(frame, "Heartbeat")) {
            frames.push(receiver.recv().await.unwrap());
        }
    };
    tokio::select! {
        ended = source.feed(subscription, &sender) => panic!("the feed ended: {ended:?}"),
        () = collect => frames,
    }
}

/// Brings `follower` up to date, and returns all that was sent.
pub(crate) async fn sync(source: &Store, follower: &Store) -> Vec<u8> {
    let mut intake = follower.intake().unwrap();
    let frames = frames(source, intake.subscription()).await;
    for frame in &frames {
        intake.accept(frame).await.unwrap();
    }
    assert_eq!(follower.position(), source.position());
    frames.concat()
}

fn contains(bytes: &[u8], text: &str) -> bool {
    bytes.windows(text.len()).any(|window| window == text.as_bytes())
}

fn put(draft: &mut Draft, class: &str, name: &str) {
    let mut profile = profile(name);
    profile.key.class = class.parse().unwrap();
    draft.put_profile(profile);
}

#[tokio::test]
async fn a_follower_takes_a_snapshot_then_only_changes_and_restarts_from_its_copy() {
    let [from, to] = dirs();
    let (source, copy) = (open(from.path()), follower(to.path(), &[]));
    define_many(&source, 0..1000);
    assert_eq!(copy.lag(), None);
    assert!(contains(&sync(&source, &copy).await, "P999"));
    drop(copy);

    let copy = follower(to.path(), &[]);
    assert!(has(&copy, "P999") && copy.lag().is_some());
    for kind in [0, 4, 1, 2, 5, 3, 8, 9] {
        change(&source, move |draft| edit(draft, kind, "A", "text")).unwrap();
    }
    assert!(!contains(&sync(&source, &copy).await, "P999"));
    assert_eq!(content(&copy.snapshot()), content(&source.snapshot()));
}

#[tokio::test]
async fn an_open_feed_carries_each_new_revision() {
    let [from, to] = dirs();
    let (source, copy) = (open(from.path()), follower(to.path(), &[]));
    let (mut intake, (sender, mut receiver)) =
        (copy.intake().unwrap(), mpsc::channel::<Vec<u8>>(1));
    let subscription = intake.subscription();
    let follow = async {
        while copy.snapshot().revision() < 3 {
            if intake.accept(&receiver.recv().await.unwrap()).await.unwrap() {
                define(&source, &format!("R{}", copy.snapshot().revision() + 1)).unwrap();
            }
        }
        drop(receiver);
    };
    tokio::join!(source.feed(subscription, &sender), follow).0.unwrap();
    assert!(has(&copy, "R3"));
}

#[tokio::test]
async fn no_secret_is_sent_in_a_snapshot_or_a_change() {
    let [from, early, late] = dirs();
    let (source, early) = (open(from.path()), follower(early.path(), &[]));
    define(&source, "A").unwrap();
    sync(&source, &early).await;
    change(&source, |draft| {
        let mut link = profile("LINK");
        let key = Some(b"SECRET".into());
        link.details_mut().session = Some(SessionData { key, ..SessionData::default() });
        draft.put_profile(link.clone());
        [4, 6, 7].into_iter().for_each(|kind| edit(draft, kind, "A", "SECRET"));
        draft.put_profile(link);
    })
    .unwrap();
    for copy in [early, follower(late.path(), &[])] {
        let sent = sync(&source, &copy).await;
        // A session key is written as a list of numbers, which for ASCII are the same bytes.
        assert!(contains(&sent, "LINK") && !contains(&sent, "SECRET"));
        assert!(!copy.snapshot().user(Id::literal("A")).unwrap().is_protected());
        assert_eq!(copy.snapshot().signing_keys().next().unwrap().public, b"A");
    }
}

#[tokio::test]
async fn a_follower_of_some_classes_holds_what_they_need_and_disowns_the_rest() {
    let [from, to] = dirs();
    let (source, copy) = (open(from.path()), follower(to.path(), &["TCICSTRN", "$ITEM"]));
    let classes = ["TCICSTRN", "GCICSTRN", "RACFVARS", "FACILITY", "$BUNDLE"];
    change(&source, move |draft| classes.iter().for_each(|class| put(draft, class, "A"))).unwrap();
    let held = |copy: &Store| {
        let key = |class: &str| ProfileKey::discrete(class.parse().unwrap(), "A");
        classes.map(|class| copy.snapshot().profile(&key(class)).is_some())
    };
    sync(&source, &copy).await;
    assert_eq!(held(&copy), [true, true, true, false, false]);
    assert!(copy.holds(ClassName::literal("TCICSTRN")) && !copy.holds(ClassName::FACILITY));

    change(&source, |draft| {
        let mut bundle = profile("$BUNDLE");
        bundle.key.class = ClassName::CDT;
        let member_class = Some(ClassName::literal("$ITEM"));
        bundle.details_mut().class_info =
            Some(ClassDescriptor { member_class, ..Default::default() });
        draft.put_profile(bundle);
        draft.change_class_options(ClassName::CDT, |cdt| (cdt.active, cdt.raclist) = (true, true));
    })
    .unwrap();
    sync(&source, &copy).await;
    assert_eq!(held(&copy), [true, true, true, false, true], "a new grouping class comes whole");
    let wider = copy.feed(Subscription::default(), &mpsc::channel(1).0).await;
    assert!(matches!(wider, Err(Error::Follower(_))));

    drop(copy);
    let copy = follower(to.path(), &["FACILITY"]);
    assert!(copy.is_new() && copy.lag().is_none(), "a copy of other classes is discarded");
}

#[tokio::test]
async fn a_follower_reloads_from_a_source_that_was_restored() {
    let ([from, to], mut backup) = (dirs(), Vec::new());
    let (source, copy) = (open(from.path()), follower(to.path(), &[]));
    define(&source, "KEPT").unwrap();
    source.backup(&mut backup).unwrap();
    define(&source, "LOST").unwrap();
    sync(&source, &copy).await;
    drop(source);
    restore(from.path(), &backup[..], Existing::Replace).unwrap();
    let source = open(from.path());
    define(&source, "SAME.NUMBER").unwrap();
    sync(&source, &copy).await;
    assert_eq!(content(&copy.snapshot()), content(&source.snapshot()));
}

#[tokio::test]
async fn a_source_that_is_behind_does_not_take_a_follower_back() {
    let [from, behind, ahead] = dirs();
    let source = open(from.path());
    let (behind, ahead) = (follower(behind.path(), &[]), follower(ahead.path(), &[]));
    for (name, copy) in [("A", &behind), ("B", &ahead)] {
        define(&source, name).unwrap();
        sync(&source, copy).await;
    }
    tokio::time::sleep(Duration::from_millis(5)).await;
    let offered = frames(&behind, ahead.intake().unwrap().subscription());
    assert!(tokio::time::timeout(Duration::from_millis(50), offered).await.is_err());
}

#[tokio::test]
async fn a_heartbeat_that_was_held_up_does_not_hide_the_lag() {
    let [from, to] = dirs();
    let (source, copy) = (open(from.path()), follower(to.path(), &[]));
    let mut intake = copy.intake().unwrap();
    let frames = frames(&source, intake.subscription()).await;
    tokio::time::sleep(Duration::from_millis(60)).await;
    for frame in frames {
        intake.accept(&frame).await.unwrap();
    }
    assert!(copy.lag().unwrap() >= Duration::from_millis(50));
}

#[tokio::test]
async fn frames_that_do_not_fit_change_nothing() {
    let [from, to] = dirs();
    let (source, copy) = (open(from.path()), follower(to.path(), &[]));
    define(&source, "A").unwrap();
    sync(&source, &copy).await;
    define(&source, "B").unwrap();
    define(&source, "C").unwrap();
    let sent = frames(&source, copy.intake().unwrap().subscription()).await;
    for (cause, frames) in [
        ("does not follow", &sent[2..]),
        ("outside a revision", &sent[1..2]),
        ("was left out", &sent[4..]),
        ("has format 3", &[vec![3]]),
        ("does not decode", &[vec![1, 0xc1]]),
    ] {
        let mut intake = copy.intake().unwrap();
        let (last, others) = frames.split_last().unwrap();
        for frame in others {
            intake.accept(frame).await.unwrap();
        }
        let error = intake.accept(last).await.unwrap_err().to_string();
        assert!(error.contains(cause) && copy.snapshot().revision() == 1, "{cause}: {error}");
    }
}

#[test]
fn a_followers_folder_never_passes_for_a_database() {
    let [own, copied] = dirs();
    let copy = follower(copied.path(), &[]);
    assert!(matches!(define(&copy, "A"), Err(Error::Follower(_))));
    assert!(matches!(copy.backup(Vec::new()), Err(Error::Follower(_))));
    drop(copy);
    assert!(matches!(Store::open(&copied, Journal::default()), Err(Error::OtherRole(..))));

    define(&open(own.path()), "A").unwrap();
    let overwritten = Store::open_follower(&own, Journal::default(), Classes::All);
    assert!(matches!(overwritten, Err(Error::OtherRole(..))));
}
