//! Pins the stored bytes. Each line of `v1.txt` is the name of a sample and its escaped bytes.
//!
//! Existing databases hold these bytes, so a line never changes. A new field or variant gets a new
//! sample and a new line.

mod samples;

use racf_core::{Change, Snapshot};

use crate::entry::Entry;
use crate::feed::filter::Filter;
use crate::{Classes, chunk};

fn pinned(name: &str) -> Option<&'static str> {
    include_str!("v1.txt").lines().find_map(|line| line.strip_prefix(name)?.strip_prefix(": "))
}

fn only_chunk(mut chunks: impl Iterator<Item = Result<Vec<u8>, crate::Error>>) -> Vec<u8> {
    chunks.next().unwrap().unwrap()
}

fn assert_pinned(name: &str, bytes: &[u8]) {
    let found = bytes.escape_ascii().to_string();
    assert!(pinned(name) == Some(&found), "v1.txt lacks this line:\n{name}: {found}");
}

#[test]
fn every_change_keeps_its_bytes_and_is_read_back() {
    for (name, change) in samples::changes() {
        let bytes = only_chunk(chunk::pack([&change], chunk::LARGE));
        assert_pinned(name, &bytes);
        assert_eq!(only_chunk(chunk::pack([Entry::from(change.clone())], chunk::LARGE)), bytes);
        assert_eq!(chunk::unpack::<Entry>(&bytes).unwrap(), [change.clone().into()], "{name}");
        assert_eq!(chunk::unpack::<Change>(&bytes).unwrap(), [change], "{name}");
    }
}

#[test]
fn every_delta_keeps_its_bytes_and_is_refused_in_a_whole_copy() {
    for (name, entry) in samples::deltas() {
        let bytes = only_chunk(chunk::pack([&entry], chunk::LARGE));
        assert_pinned(name, &bytes);
        assert_eq!(chunk::unpack::<Entry>(&bytes).unwrap(), [entry], "{name}");
        assert!(chunk::unpack::<Change>(&bytes).is_err(), "{name}");
    }
}

#[test]
fn a_follower_is_sent_everything_but_the_secrets() {
    let snapshot: Snapshot = racf_core::Loader::from_nothing().finish(0);
    let filter = Filter { classes: &Classes::All, snapshot: &snapshot };
    let changes = samples::changes().into_iter().map(|(name, change)| (name, change.into()));
    for (name, entry) in changes.chain(samples::deltas()) {
        let whole = only_chunk(chunk::pack([&entry], chunk::LARGE));
        let sent = only_chunk(chunk::pack(filter.apply(entry), chunk::LARGE));
        if has_secret(&whole) {
            assert!(!has_secret(&sent), "{name}");
            assert_pinned(&format!("{name}, for a follower"), &sent);
        } else {
            assert_eq!(sent, whole, "{name}");
        }
    }
}

fn has_secret(bytes: &[u8]) -> bool {
    bytes.windows(samples::SECRET.len()).any(|window| window == samples::SECRET.as_bytes())
}
