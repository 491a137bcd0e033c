//! Any bytes are read as a backup or refused, with their checksums as they are or made right.
#![no_main]

// `restore` is the public way in, but it spends its time syncing a new database.
#[path = "../../racf-store/src/backup.rs"]
mod backup;
#[path = "../../racf-store/src/chunk.rs"]
mod chunk;
#[allow(dead_code)]
#[path = "../../racf-store/src/error.rs"]
mod error;
#[allow(dead_code)]
#[path = "../../racf-store/src/format/mod.rs"]
mod format;

use error::Error;
use racf_store::AuditSinkError;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Ok(snapshot) = backup::read(bytes).or_else(|_| backup::read(&*resealed(bytes))) else {
        return;
    };
    saf_fuzz::exercise(&snapshot);
    let mut written = Vec::new();
    backup::write(&snapshot, &mut written).unwrap();
    assert_eq!(backup::read(&*written).unwrap().record_count(), snapshot.record_count());
});

/// Without this the fuzzer would never get past the first checksum.
fn resealed(bytes: &[u8]) -> Vec<u8> {
    let (mut bytes, mut at, mut digest) = (bytes.to_vec(), 12, chunk::Digest::default());
    while let Some(&length) = bytes.get(at..).and_then(<[u8]>::first_chunk)
        && let end = at + 4 + u32::from_be_bytes(length) as usize
        && end + digest.len() <= bytes.len()
    {
        digest = chunk::chain(&digest, &bytes[at + 4..end]);
        at = end + digest.len();
        bytes[end..at].copy_from_slice(&digest);
    }
    bytes
}
