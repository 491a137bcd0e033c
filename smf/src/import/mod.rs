//! Reads the ACCESS records of an IRRADU00 file, in any form that it arrives in, a line at a time.

mod access;

use std::fmt;
use std::io::{self, Cursor, Read};

use flate2::read::MultiGzDecoder;
use racf_core::review::parity::LoggedAccess;
use racf_core::text::{Decoder, Encoding, TextError};

const CHUNK: u64 = 256 * 1024;
const GZIP_SIGNATURE: &[u8] = b"\x1F\x8B";

/// One line of the file.
#[derive(Clone, Debug, Eq, PartialEq)]
pub struct Record {
    /// Its place in the file, from 1.
    pub line: u64,
    /// The check that it records, or why it cannot be replayed.
    pub access: Result<LoggedAccess, SkipReason>,
}

/// Why a line cannot be replayed.
#[derive(Clone, Copy, Debug, Eq, Ord, PartialEq, PartialOrd)]
pub enum SkipReason {
    /// It does not have IRRADU00's header.
    NotARecord,
    /// It is an ACCESS record that ends too early.
    CutShort,
    /// It is an ACCESS record whose fields are not in their columns.
    Shifted,
    /// It is an ACCESS record in which this field is blank or invalid.
    BadField(&'static str),
    /// Its event qualifier is not known.
    UnknownQualifier,
    /// RACF did not know the user, so the record has a job name in place of one.
    UndefinedUser,
    /// It asks about a generic name, not a resource.
    GenericName,
    /// It is a sign-on or a sign-off.
    SignOn,
    /// It is a RACF command.
    Command,
    /// It is any other event.
    OtherEvent,
}

impl SkipReason {
    /// Its stable name.
    pub fn name(self) -> &'static str {
        match self {
            Self::NotARecord => "not_a_record",
            Self::CutShort => "cut_short",
            Self::Shifted => "shifted",
            Self::BadField(_) => "bad_field",
            Self::UnknownQualifier => "unknown_qualifier",
            Self::UndefinedUser => "undefined_user",
            Self::GenericName => "generic_name",
            Self::SignOn => "sign_on",
            Self::Command => "command",
            Self::OtherEvent => "other_event",
        }
    }

    /// Whether it is a sign of damage, which an intact file never shows.
    pub fn is_damage(self) -> bool {
        matches!(self, Self::NotARecord | Self::CutShort | Self::Shifted | Self::BadField(_))
    }
}

impl fmt::Display for SkipReason {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::NotARecord => "the line is not an IRRADU00 record",
            Self::CutShort => "the record is cut short",
            Self::Shifted => "the fields are not in IRRADU00's columns",
            Self::BadField(name) => return write!(f, "{name} is blank or invalid"),
            Self::UnknownQualifier => "the event qualifier is not known",
            Self::UndefinedUser => "the user was not defined to RACF",
            Self::GenericName => "the check was of a generic name, not of a resource",
            Self::SignOn => "a sign-on or sign-off, not an access",
            Self::Command => "a RACF command, which may have changed the policy",
            Self::OtherEvent => "another event than ACCESS",
        })
    }
}

/// Why the rest of a file cannot be read.
#[derive(Debug, thiserror::Error)]
pub enum ReadError {
    /// It is not text, or its record descriptors are damaged.
    #[error(transparent)]
    Text(#[from] TextError),
    /// Its compressed data is damaged or incomplete.
    #[error("the gzip data is damaged or cut short ({0}); transfer the file again, in binary")]
    Gzip(io::Error),
    /// Reading it failed.
    #[error(transparent)]
    Io(#[from] io::Error),
}

/// The records of one file. It holds one chunk of the file at a time, and passes over blank lines.
pub struct Records<'a> {
    source: Box<dyn Read + 'a>,
    is_gzip: bool,
    decoder: Decoder,
    chunk: Vec<u8>,
    last_byte: u8,
    is_at_end: bool,
    /// The line that is returned next. It is held back until it is known whether it is the last.
    held: Option<Held>,
    /// An earlier ACCESS record went on as far as the user token.
    has_seen_token: bool,
}

struct Held {
    record: Record,
    is_shorter_than_usual: bool,
}

impl<'a> Records<'a> {
    /// Starts to read `source`, which may be compressed with gzip. Without an `encoding`, the
    /// content decides.
    pub fn new(mut source: impl Read + 'a, encoding: Option<Encoding>) -> Result<Self, ReadError> {
        let mut start = Vec::new();
        source.by_ref().take(GZIP_SIGNATURE.len() as u64).read_to_end(&mut start)?;
        let is_gzip = start == GZIP_SIGNATURE;
        let whole = Cursor::new(start).chain(source);
        Ok(Self {
            source: if is_gzip { Box::new(MultiGzDecoder::new(whole)) } else { Box::new(whole) },
            is_gzip,
            decoder: Decoder::new(encoding),
            chunk: Vec::new(),
            last_byte: b'\n',
            is_at_end: false,
            held: None,
            has_seen_token: false,
        })
    }

    /// The next record, or `None` at the end of the file.
    pub fn read(&mut self) -> Result<Option<Record>, ReadError> {
        loop {
            match self.decoder.next_line()? {
                Some(line) if line.text.trim_ascii().is_empty() => {}
                Some(line) => {
                    let record = Record { line: line.number, access: access::parse(line.text) };
                    let has_token = line.text.len() >= access::USER_TOKEN;
                    let is_shorter_than_usual = self.has_seen_token && !has_token;
                    self.has_seen_token |= has_token && record.access.is_ok();
                    let next = Held { record, is_shorter_than_usual };
                    if let Some(earlier) = self.held.replace(next) {
                        return Ok(Some(earlier.record));
                    }
                }
                None if self.is_at_end => return Ok(self.take_last()),
                None => self.fill()?,
            }
        }
    }

    /// A text file that was cut can end in a record that looks whole but has lost its profile.
    fn take_last(&mut self) -> Option<Record> {
        // These two are also EBCDIC's blank and line feed, in which a whole file may end.
        const EBCDIC_ENDS: [u8; 2] = [0x40, 0x25];
        let Held { mut record, is_shorter_than_usual } = self.held.take()?;
        let lacks_line_end =
            matches!(self.last_byte, b' '..=b'~') && !EBCDIC_ENDS.contains(&self.last_byte);
        if record.access.is_ok() && is_shorter_than_usual && lacks_line_end {
            record.access = Err(SkipReason::CutShort);
        }
        Some(record)
    }

    fn fill(&mut self) -> Result<(), ReadError> {
        self.chunk.clear();
        self.source.by_ref().take(CHUNK).read_to_end(&mut self.chunk).map_err(|error| {
            let is_damage = self.is_gzip && error.raw_os_error().is_none();
            if is_damage { ReadError::Gzip(error) } else { ReadError::Io(error) }
        })?;
        self.decoder.push(&self.chunk);
        match self.chunk.last() {
            Some(&byte) => self.last_byte = byte,
            None => {
                self.decoder.close();
                self.is_at_end = true;
            }
        }
        Ok(())
    }
}

impl fmt::Debug for Records<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Records").field("decoder", &self.decoder).finish_non_exhaustive()
    }
}
