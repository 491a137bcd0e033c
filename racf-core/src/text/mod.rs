//! Turns the bytes of a file, in whichever encoding it arrives, into lines.
//!
//! Line ends, record descriptors, byte order marks, trailing blanks and an end-of-file mark are
//! removed, so that every form of a file gives the same lines. What could be read in two ways is an
//! error, which naming the [`Encoding`] settles. A [`RecordEncoder`] goes the other way.

mod charset;
mod decoder;
mod detect;
mod encoder;
mod encoding;
mod framing;
mod national;
#[cfg(test)]
mod tests;

pub use decoder::{Decoder, Line};
pub use encoder::{EncodeError, RecordEncoder};
pub use encoding::{Encoding, UnknownEncoding};
pub use national::with_national_characters;

/// The most bytes that a line may have, so that a file without line ends cannot fill memory.
pub const LONGEST_LINE: usize = 256 * 1024;

/// Decodes a whole file. Every line of the result ends in `\n`.
pub fn decode(bytes: &[u8], encoding: Option<Encoding>) -> Result<String, TextError> {
    let mut decoder = Decoder::new(encoding);
    decoder.push(bytes);
    decoder.close();
    let mut text = String::with_capacity(bytes.len());
    while let Some(line) = decoder.next_line()? {
        text.extend([line.text, "\n"]);
    }
    Ok(text)
}

/// Why a file cannot be read as text. It never quotes the file, which may hold passwords.
#[derive(Clone, Copy, Debug, Eq, PartialEq, thiserror::Error)]
#[error("line {line}: {cause}")]
pub struct TextError {
    /// The line or record, from 1.
    pub line: u64,
    /// What is wrong there.
    pub cause: Cause,
}

/// What is wrong with a file.
#[derive(Clone, Copy, Debug, Eq, PartialEq, thiserror::Error)]
pub enum Cause {
    /// It is of a kind that is not read.
    #[error("the file is {kind}; {advice}")]
    Unreadable {
        /// What it seems to be.
        kind: &'static str,
        /// What to do with it.
        advice: &'static str,
    },
    /// Its content contradicts the encoding that was named.
    #[error("the file is in {found}, not {named}; correct --encoding or leave it out")]
    OtherEncoding {
        /// What the caller said.
        named: Encoding,
        /// What the file shows.
        found: Encoding,
    },
    /// The bytes are no text in the file's encoding.
    #[error("this is not valid {0}; the file is damaged or in another encoding")]
    Invalid(Encoding),
    /// Two lines are in different encodings.
    #[error(
        "this line is in {here} and an earlier one in {earlier}; save the file in one encoding, \
         or name it with --encoding"
    )]
    Mixed {
        /// The encoding of this line.
        here: Encoding,
        /// That of the lines before it.
        earlier: Encoding,
    },
    /// The two EBCDIC code pages read the line differently, and nothing tells which is meant.
    #[error(
        "EBCDIC code pages differ on the ^, ¬, [ or ] in this line; give --encoding ibm-1047 or \
         --encoding ibm-037"
    )]
    UnknownCodePage,
    /// A line is longer than [`LONGEST_LINE`].
    #[error("the line is longer than {LONGEST_LINE} bytes; were the line ends lost in transfer?")]
    LineTooLong,
    /// A record descriptor word is not one, or describes a spanned record.
    #[error("the record descriptor word is damaged, or the record is spanned; transfer it again")]
    BadDescriptor,
    /// The file ends inside a record.
    #[error("the file ends inside this record; it was cut short in transfer")]
    CutShort,
    /// EBCDIC with nothing that shows where its records end.
    #[error(
        "the file is EBCDIC without line ends or record descriptor words, and is not whole \
         80-byte cards; transfer it as text, or in binary after SITE RDW"
    )]
    NoRecordBounds,
}
