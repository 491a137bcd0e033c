//! A change to a large record is stored and sent as a delta, and every copy ends up the same.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use racf_command::{Context, Issuer, Run, Script, Status, TraceSettings};
use racf_core::password::InsecureTestHasher;
use racf_core::{ClassName, Draft, Profile, ProfileKey, SessionData};
use racf_store::{Classes, Cluster, FEED_FORMAT, FeedReceiver, Store};
use tempfile::TempDir;
use tokio::sync::mpsc;

use crate::postgres::Postgres;
use crate::support::{Journal, TODAY, change, content, eventually, open};

/// Commands that each change one entry of a long list. `#` stands for a number.
const EDITS: [&str; 13] = [
    "PERMIT PAY CLASS(FACILITY) ID(G#) ACCESS(UPDATE)",
    "PERMIT PAY CLASS(FACILITY) ID(G#) DELETE",
    "PERMIT PAY CLASS(FACILITY) ID(G#) WHEN(TERMINAL(T1)) ACCESS(ALTER)",
    "PERMIT PAY CLASS(FACILITY) ID(G#) WHEN(TERMINAL(*)) DELETE",
    "RALTER GCICSTRN ALL ADDMEM(T#)",
    "RALTER GCICSTRN ALL DELMEM(T#)",
    "PERMIT ALL CLASS(GCICSTRN) ID(G#)",
    "RALTER RACFVARS &V ADDMEM(T#)",
    "CONNECT ANA GROUP(G#) AUTHORITY(CREATE)",
    "REMOVE ANA GROUP(G#)",
    "RALTER FACILITY PAY DATA('#')",
    "SETROPTS RACLIST(FACILITY) REFRESH",
    "SETROPTS RACLIST(TCICSTRN) REFRESH",
];

fn execute(draft: &mut Draft, text: &str) -> Vec<Status> {
    let (now, trace) = (TODAY.at(9, 0, 0, 0), &mut TraceSettings::default());
    let mut context = Context { issuer: Issuer::OPERATOR, now, hasher: &InsecureTestHasher, trace };
    let mut run = Run::new(Script::read(text, &BTreeMap::new()).unwrap(), false);
    run.advance(&mut context, draft, usize::MAX).iter().map(|outcome| outcome.status).collect()
}

/// Commits a script, and returns what became of each command.
fn run(store: &Store, text: String) -> Vec<Status> {
    store.commit_blocking(move |draft, _| (execute(draft, &text), Vec::new())).unwrap().0
}

/// Fills each list that [`EDITS`] changes with `size` entries.
fn fill(store: &Store, size: usize) {
    change(store, |draft| draft.initialize(TODAY)).unwrap();
    let mut text = String::from(
        "ADDUSER ANA\nRDEFINE FACILITY PAY\nRDEFINE GCICSTRN ALL\nRDEFINE RACFVARS &V\n",
    );
    for number in 0..size {
        for command in ["ADDGROUP G#", EDITS[0], EDITS[2], EDITS[4], EDITS[7], EDITS[8]] {
            text += &(command.replace('#', &number.to_string()) + "\n");
        }
    }
    text += "SETROPTS CLASSACT(FACILITY TCICSTRN) RACLIST(FACILITY TCICSTRN)";
    assert!(!run(store, text).contains(&Status::Refused));
}

/// Makes each of [`EDITS`] in a commit of its own.
fn edit_each_list(store: &Store) {
    for command in EDITS {
        assert_ne!(run(store, command.replace('#', "7")), [Status::Refused], "{command}");
    }
}

/// A follower with an open feed.
struct Follower {
    store: Store,
    intake: FeedReceiver,
    frames: mpsc::Receiver<Vec<u8>>,
    dir: TempDir,
}

impl Follower {
    fn new(source: &Store, format: u8, classes: Classes) -> Self {
        let dir = TempDir::new().unwrap();
        let store = Store::open_follower(dir.path(), Journal::default(), classes).unwrap();
        let (intake, frames) = subscribe(source, &store, format);
        Self { store, intake, frames, dir }
    }

    /// Takes frames until it is level with `source`, and returns them.
    async fn catch_up(&mut self, source: &Store) -> Vec<u8> {
        let mut sent = Vec::new();
        while self.store.position() != source.position() {
            let frame = self.frames.recv().await.unwrap();
            self.intake.accept(&frame).await.unwrap();
            sent.extend(frame);
        }
        sent
    }
}

fn subscribe(source: &Store, copy: &Store, format: u8) -> (FeedReceiver, mpsc::Receiver<Vec<u8>>) {
    let (intake, (sender, frames)) = (copy.intake().unwrap(), mpsc::channel(1));
    let (source, subscription) = (source.clone(), intake.subscription());
    tokio::spawn(
        async move { source.feed_up_to_format(subscription, format.into(), &sender).await },
    );
    (intake, frames)
}

fn contains(bytes: &[u8], text: &str) -> bool {
    bytes.windows(text.len()).any(|window| window == text.as_bytes())
}

/// The profiles that decide, which are derived from the records and not stored.
fn images(store: &Store) -> BTreeMap<ProfileKey, Profile> {
    let snapshot = store.snapshot_owned();
    let profiles = snapshot.classes().into_iter().flat_map(|class| class.effective_profiles());
    profiles.map(|profile| (profile.key.clone(), Profile::clone(profile))).collect()
}

fn assert_same(one: &Store, other: &Store) {
    assert_eq!(content(&one.snapshot()), content(&other.snapshot()));
    assert_eq!(images(one), images(other));
}

/// Every file under `dir`, with its length.
fn files(dir: &Path) -> BTreeMap<String, u64> {
    let entries = fs::read_dir(dir).unwrap().map(|entry| entry.unwrap().path());
    let list = |path: std::path::PathBuf| match path.metadata().unwrap() {
        folder if folder.is_dir() => files(&path),
        file => [(path.display().to_string(), file.len())].into(),
    };
    entries.flat_map(list).collect()
}

/// The bytes of files that are new since `before`, and those by which the others have grown.
fn written(before: &BTreeMap<String, u64>, dir: &Path) -> u64 {
    let grown = |(name, size): (String, u64)| size.saturating_sub(*before.get(&name).unwrap_or(&0));
    files(dir).into_iter().map(grown).sum()
}

proptest! {
    #![proptest_config(Config { cases: 6, rng_seed: RngSeed::Fixed(13), failure_persistence: None, max_shrink_iters: 0, ..Config::default() })]

    #[test]
    fn every_copy_has_exactly_the_records_and_images_of_its_source(
        commits in prop::collection::vec(
            (prop::collection::vec((0..EDITS.len(), 0..40_u8), 1..12), any::<bool>()),
            12,
        ),
    ) {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_time().build().unwrap();
        let dir = TempDir::new().unwrap();
        let source = open(dir.path());
        fill(&source, 36);
        let copy = runtime.block_on(async {
            let mut copy = Follower::new(&source, FEED_FORMAT, Classes::All);
            copy.catch_up(&source).await;
            let mut old = Follower::new(&copy.store, 1, Classes::All);
            for (commands, is_followed) in commits {
                let lines = commands.iter().map(|(at, n)| EDITS[*at].replace('#', &n.to_string()));
                run(&source, lines.collect::<Vec<_>>().join("\n"));
                if is_followed {
                    copy.catch_up(&source).await;
                    assert!(!contains(&old.catch_up(&copy.store).await, "Patch"));
                    assert_same(&copy.store, &source);
                    assert_same(&old.store, &source);
                }
            }
            copy.catch_up(&source).await;
            copy
        });
        source.close();
        copy.store.close();
        assert_same(&open(dir.path()), &source);
        let reopened = Store::open_follower(copy.dir.path(), Journal::default(), Classes::All);
        assert_same(&reopened.unwrap(), &source);
    }
}

#[tokio::test]
async fn the_bytes_stored_and_sent_do_not_grow_with_the_lists() {
    let mut costs = Vec::new();
    for size in [40, 800] {
        let dir = TempDir::new().unwrap();
        let source = open(dir.path());
        fill(&source, size);
        let mut copy = Follower::new(&source, FEED_FORMAT, Classes::All);
        copy.catch_up(&source).await;
        let before = [files(dir.path()), files(copy.dir.path())];
        edit_each_list(&source);
        let sent = copy.catch_up(&source).await.len() as u64;
        costs.push([sent, written(&before[0], dir.path()), written(&before[1], copy.dir.path())]);
    }
    // The disk's log is written in pages.
    let room = [500, 8192, 8192];
    assert!((0..3).all(|at| costs[1][at] <= costs[0][at] + room[at]), "{costs:?}");
}

#[tokio::test]
async fn a_follower_of_format_1_that_missed_a_delta_takes_a_snapshot() {
    let dir = TempDir::new().unwrap();
    let source = open(dir.path());
    fill(&source, 40);
    let mut copy = Follower::new(&source, 1, Classes::All);
    copy.catch_up(&source).await;
    edit_each_list(&source);
    (copy.intake, copy.frames) = subscribe(&source, &copy.store, 1);
    let sent = copy.catch_up(&source).await;
    assert!(sent[0] == 1 && contains(&sent, "IBMUSER") && !contains(&sent, "Patch"));
    assert_same(&copy.store, &source);
}

#[tokio::test]
async fn a_delta_carries_no_secret_and_no_other_class() {
    let dir = TempDir::new().unwrap();
    let source = open(dir.path());
    fill(&source, 40);
    let classes = || [ClassName::FACILITY].into_iter().collect();
    let mut copies = [1, FEED_FORMAT].map(|format| Follower::new(&source, format, classes()));
    for copy in &mut copies {
        copy.catch_up(&source).await;
    }
    change(&source, |draft| {
        let mut profile =
            Profile::clone(draft.snapshot().profile(&crate::support::key("PAY")).unwrap());
        let key = Some(b"SECRET".into());
        profile.details_mut().session = Some(SessionData { key, ..SessionData::default() });
        draft.put_profile(profile);
        draft.refresh(ClassName::FACILITY);
        let mut user = draft.snapshot().user("ANA".parse().unwrap()).unwrap().clone();
        user.password.get_or_insert_default().hash = Some(racf_core::PasswordHash("SECRET".into()));
        draft.put_user(user);
    })
    .unwrap();
    edit_each_list(&source);
    for (copy, has_deltas) in copies.iter_mut().zip([false, true]) {
        let sent = copy.catch_up(&source).await;
        let found = ["PatchUnrefreshed", "SECRET", "GCICSTRN"].map(|text| contains(&sent, text));
        assert_eq!(found, [has_deltas, false, false]);
    }
    assert_same(&copies[0].store, &copies[1].store);
}

#[test]
#[ignore = "needs PostgreSQL"]
fn a_cluster_logs_deltas_only_once_its_schema_allows_them() {
    let postgres = Postgres::new();
    let dirs = [(); 3].map(|()| TempDir::new().unwrap());
    let join = |dir: &TempDir| {
        let cluster = Cluster::parse(&postgres.url()).unwrap();
        Store::open_member(dir.path(), Journal::default(), cluster).unwrap()
    };
    let (one, other) = (join(&dirs[0]), join(&dirs[1]));
    assert_eq!(postgres.sql("SELECT version FROM safd_schema"), "2");
    postgres.sql("UPDATE safd_schema SET version = 1");
    fill(&one, 200);
    let log_of = |store: &Store, column: &str| {
        let before = store.position().revision;
        edit_each_list(store);
        let sql = format!("SELECT {column} FROM safd_log WHERE revision > {before}");
        postgres.sql(&sql).parse::<u64>().unwrap()
    };
    assert_eq!(log_of(&one, "max(position('Patch'::bytea IN chunk))"), 0);
    postgres.sql("UPDATE safd_schema SET version = 2");
    assert!(log_of(&one, "max(length(chunk))") < 1000);
    eventually(|| one.position() == other.position());
    assert_same(&one, &other);
    assert_same(&one, &join(&dirs[2]));
}
