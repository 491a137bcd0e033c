//! Limits a repeated field while its message arrives. Two bytes of it can decode to hundreds, so
//! a count after decoding would come too late.

use saf_engine::{Error, Reason};

use crate::config::limits::Limits;

/// The most symbols that may be given with a file.
const MOST_SYMBOLS: usize = 10_000;
/// The most records in one request of a comparison with RACF's log.
const MOST_RECORDS: usize = 10_000;

/// A repeated field of a request that has a limit on its length.
#[derive(Clone, Copy, Debug)]
pub(crate) enum RepeatedField {
    /// The checks of a `CheckBatchRequest`.
    Checks,
    /// The symbols of a `RunRequest`.
    Symbols,
    /// The symbols and the policy files of a `WhatIfRequest`, counted together.
    SymbolsAndFiles,
    /// The records of a `CompareRequest`.
    Records,
}

impl RepeatedField {
    /// Whether it has this number in the .proto file.
    fn has_number(self, number: u64) -> bool {
        match self {
            Self::Checks | Self::Records => number == 1,
            Self::Symbols => number == 3,
            Self::SymbolsAndFiles => number == 3 || number == 7,
        }
    }

    fn name(self) -> &'static str {
        match self {
            Self::Checks => "checks (--max-batch)",
            Self::Symbols => "symbols",
            Self::SymbolsAndFiles => "symbols and policy files",
            Self::Records => "records",
        }
    }
}

/// Counts one outermost field of protobuf messages that come in pieces of any size. It may miscount
/// after a malformed field, but the decoder refuses the message at that field.
#[derive(Clone, Copy)]
pub(super) struct FieldCounter {
    field: RepeatedField,
    most: usize,
    count: usize,
    next: Part,
    /// The varint so far, and how many bits it has.
    varint: (u64, u32),
}

#[derive(Clone, Copy)]
enum Part {
    Key,
    Number,
    Length,
    Bytes(u64),
}

impl FieldCounter {
    pub(super) fn new(field: RepeatedField, limits: &Limits) -> Self {
        let most = match field {
            RepeatedField::Checks => limits.max_batch.get(),
            RepeatedField::Symbols | RepeatedField::SymbolsAndFiles => MOST_SYMBOLS,
            RepeatedField::Records => MOST_RECORDS,
        };
        Self { field, most, count: 0, next: Part::Key, varint: (0, 0) }
    }

    /// Reads the next bytes of a message, and fails once the field has come too often.
    pub(super) fn read(&mut self, mut bytes: &[u8]) -> Result<(), Error> {
        while let Some(&byte) = bytes.first() {
            let mut used = 1;
            if let Part::Bytes(wanted) = self.next {
                used = wanted.min(bytes.len() as u64);
                self.next = Part::bytes(wanted - used);
            } else if let Some(value) = self.add_to_varint(byte) {
                self.next = match self.next {
                    Part::Key => {
                        self.count += usize::from(self.field.has_number(value >> 3));
                        Part::after_key(value)
                    }
                    Part::Length => Part::bytes(value),
                    Part::Number | Part::Bytes(_) => Part::Key,
                };
            }
            bytes = bytes.get(used as usize..).unwrap_or_default();
        }
        if self.count > self.most {
            let (most, name) = (self.most, self.field.name());
            let cause = format_args!("the request has more than {most} {name}");
            return Err(Error::new(Reason::TooLarge, cause));
        }
        Ok(())
    }

    pub(super) fn end_message(&mut self) {
        (self.next, self.varint) = (Part::Key, (0, 0));
        // Records come in a stream of any length, so their limit is for each message.
        if matches!(self.field, RepeatedField::Records) {
            self.count = 0;
        }
    }

    /// Its value, if this byte is its last.
    fn add_to_varint(&mut self, byte: u8) -> Option<u64> {
        let (value, bits) = std::mem::take(&mut self.varint);
        let value = value | u64::from(byte & 0x7F).unbounded_shl(bits);
        if byte < 0x80 {
            return Some(value);
        }
        self.varint = (value, bits.saturating_add(7));
        None
    }
}

impl Part {
    fn after_key(key: u64) -> Self {
        match key & 7 {
            0 => Self::Number,
            1 => Self::Bytes(8),
            2 => Self::Length,
            5 => Self::Bytes(4),
            // The start or the end of a group.
            _ => Self::Key,
        }
    }

    fn bytes(length: u64) -> Self {
        if length == 0 { Self::Key } else { Self::Bytes(length) }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use prost::Message;
    use saf_proto::v1;

    use super::{FieldCounter, Part, RepeatedField};

    fn counter() -> FieldCounter {
        let field = RepeatedField::Checks;
        FieldCounter { field, most: usize::MAX, count: 0, next: Part::Key, varint: (0, 0) }
    }

    /// Fields 4 to 7, which no release has: of eight bytes, of four, a group and a padded number.
    const UNKNOWN: &[u8] =
        b"\x21\x0a\x0a\x0a\x0a\x0a\x0a\x0a\x0a\x2d\x0a\x0a\x0a\x0a\x33\x34\xb8\x00\x8a\x00";

    proptest! {
        #[test]
        fn it_finds_the_checks_that_the_decoder_does_however_the_bytes_are_cut(
            batches in prop::collection::vec((prop::collection::vec(0..300_usize, 0..9), any::<u64>()), 0..4),
            piece in 1..400_usize,
        ) {
            let (mut counter, mut expected) = (counter(), 0);
            for (lengths, min_revision) in batches {
                let check = |length| v1::Check { resource: "\n".repeat(length), ..Default::default() };
                let checks = lengths.into_iter().map(check).collect();
                let batch = v1::CheckBatchRequest { checks, min_revision, fast: true }.encode_to_vec();
                let message = [&batch, UNKNOWN, &batch].concat();
                expected += v1::CheckBatchRequest::decode(&*message).unwrap().checks.len();
                message.chunks(piece).try_for_each(|bytes| counter.read(bytes)).unwrap();
                counter.end_message();
            }
            prop_assert_eq!(counter.count, expected);
        }

        #[test]
        fn no_bytes_make_it_panic(bytes in prop::collection::vec(any::<u8>(), 0..200)) {
            prop_assert!(counter().read(&bytes).is_ok());
        }
    }
}
