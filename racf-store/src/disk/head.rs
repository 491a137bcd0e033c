//! The file `head`, which gives the database's format and names its current generation.
//!
//! In every format it is [`MAGIC`], the format's number, some 8-byte numbers and a BLAKE3 hash of all
//! that, so every release can tell a newer database from a damaged one.

use std::fs::{self, File};
use std::io::Write;
use std::path::Path;

use super::progress::Progress;
use super::{folder, is_generation};
use crate::Error;

const NAME: &str = "head";
const MAGIC: [u8; 8] = *b"SAFDHEAD";
/// The format of the whole database: of its files, and of the chunks in them.
const FORMAT: u32 = 2;

pub(super) enum Head {
    /// Nothing has been written yet.
    Empty,
    /// One sled database holds everything, and `head` says how far it had got.
    Format1(Progress),
    Generation(u64),
}

/// `head` is made before anything else, so a folder that has data and lacks this file has lost it.
pub(super) fn read(dir: &Path) -> Result<Head, Error> {
    let path = dir.join(NAME);
    if folder::exists(&path)? {
        decode(&fs::read(&path).map_err(Error::io("read", &path))?, dir)
    } else if folder::names(dir)?.iter().any(|name| name == "db" || is_generation(name)) {
        Err(Error::damaged(dir, "its file `head` is missing"))
    } else {
        Ok(Head::Empty)
    }
}

pub(super) fn create_if_missing(dir: &Path) -> Result<(), Error> {
    if folder::exists(&dir.join(NAME))? { Ok(()) } else { write(dir, 0) }
}

/// Replaces the file, durably and all at once. Generation 0 stands for none.
pub(super) fn write(dir: &Path, generation: u64) -> Result<(), Error> {
    let mut bytes = [&MAGIC[..], &FORMAT.to_be_bytes(), &generation.to_be_bytes()].concat();
    bytes.extend(blake3::hash(&bytes).as_bytes());
    let (unfinished, path) = (dir.join("head.new"), dir.join(NAME));
    let replace = || {
        let mut file = File::create(&unfinished)?;
        file.write_all(&bytes)?;
        file.sync_all()?;
        fs::rename(&unfinished, &path)?;
        folder::sync(dir)
    };
    replace().map_err(Error::io("write", &path))
}

fn decode(bytes: &[u8], dir: &Path) -> Result<Head, Error> {
    let damaged = || Error::damaged(dir, "its file `head` fails its checksum");
    let (content, _) = bytes
        .split_last_chunk::<32>()
        .filter(|(content, checksum)| blake3::hash(content) == **checksum)
        .ok_or_else(damaged)?;
    let (format, numbers) =
        content.strip_prefix(&MAGIC).and_then(<[u8]>::split_first_chunk).ok_or_else(damaged)?;
    let format = u32::from_be_bytes(*format);
    Error::check_format("the database", format, FORMAT)?;
    let (numbers, []) = numbers.as_chunks() else { return Err(damaged()) };
    let numbers: Vec<_> = numbers.iter().copied().map(u64::from_be_bytes).collect();
    match (format, numbers.as_slice()) {
        (1, &[writes, revision, current_at]) => {
            Ok(Head::Format1(Progress { writes, revision, current_at }))
        }
        (2, &[0]) => Ok(Head::Empty),
        (2, &[generation]) => Ok(Head::Generation(generation)),
        _ => Err(damaged()),
    }
}
