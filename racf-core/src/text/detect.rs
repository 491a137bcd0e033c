//! Tells a file's format from its first bytes.

use super::charset::{Charset, code_page_of};
use super::framing::{CARD, Framing};
use super::{Cause, Encoding};
use crate::ebcdic::CodePage;

/// How many bytes are looked at: two of the longest records that z/OS writes.
pub(super) const SAMPLE: usize = 64 * 1024;

const UNPACK: &str = "unpack it first";
const SAVE_AS_TEXT: &str = "save it as plain text in UTF-8";
const BINARY: Cause = Cause::Unreadable {
    kind: "not text",
    advice: "a RACF database must be unloaded with IRRDBU00 first",
};

/// The first bytes of files that are given by mistake.
const SIGNATURES: [(&[u8], &str, &str); 9] = [
    (b"\xFF\xFE\0\0", "UTF-32", SAVE_AS_TEXT),
    (b"\0\0\xFE\xFF", "UTF-32", SAVE_AS_TEXT),
    (b"\x1F\x8B", "compressed with gzip", UNPACK),
    (b"\x28\xB5\x2F\xFD", "compressed with zstd", UNPACK),
    (b"\xFD7zXZ", "compressed with xz", UNPACK),
    (b"PK\x03\x04", "a zip archive or an office document", "unpack it, or save it as plain text"),
    (b"%PDF-", "a PDF document", SAVE_AS_TEXT),
    (b"{\\rtf", "rich text", SAVE_AS_TEXT),
    (b"\x60\xE0\xC9\xD5\xD4\xD9\xF0\xF1", "in TSO TRANSMIT format", "RECEIVE it first"),
];

const BYTE_ORDER_MARKS: [(&[u8], Encoding); 3] = [
    (b"\xEF\xBB\xBF", Encoding::Utf8),
    (b"\xFF\xFE", Encoding::Utf16Le),
    (b"\xFE\xFF", Encoding::Utf16Be),
];

/// The format of a file that starts with `sample`, and the length of its byte order mark.
pub(super) fn detect(
    sample: &[u8],
    named: Option<Encoding>,
) -> Result<(Framing, Charset, usize), Cause> {
    if let Some(&(_, kind, advice)) = SIGNATURES.iter().find(|row| sample.starts_with(row.0)) {
        return Err(Cause::Unreadable { kind, advice });
    }
    let mark = BYTE_ORDER_MARKS.iter().find(|(mark, _)| sample.starts_with(mark));
    let described = described_records(sample);
    let content = described.as_ref().map_or(sample, |(_, content)| content);
    let shown = mark.map(|&(_, encoding)| encoding).or_else(|| unmarked_utf16(content));
    let charset = match (named, shown) {
        (Some(named), Some(found)) if named != found => {
            return Err(Cause::OtherEncoding { named, found });
        }
        (Some(known), _) | (_, Some(known)) => Charset::Known(known),
        (None, None) => single_byte_family(content)?,
    };
    let framing = described.map_or_else(|| line_ends(sample, charset), |(framing, _)| framing);
    Ok((framing, charset, mark.map_or(0, |(mark, _)| mark.len())))
}

/// The framing and the content of a file that starts with descriptor words.
fn described_records(sample: &[u8]) -> Option<(Framing, Vec<u8>)> {
    // A block reads as one long record too, so blocks are tried first.
    [Framing::Blocks { left: 0 }, Framing::Records].into_iter().find_map(|framing| {
        let (mut reader, mut rest, mut content) = (framing, sample, Vec::new());
        while let Ok(Some(record)) = reader.take(&mut rest, false) {
            content.extend_from_slice(record);
        }
        (rest.len() < sample.len()).then_some((framing, content))
    })
}

/// In UTF-16, every other byte of a command or an unload is zero.
fn unmarked_utf16(bytes: &[u8]) -> Option<Encoding> {
    let units = bytes.as_chunks::<2>().0;
    let mostly = |test: fn(&&[u8; 2]) -> bool| units.iter().filter(test).count() * 2 > units.len();
    if mostly(|unit| matches!(unit, [1..=255, 0])) {
        Some(Encoding::Utf16Le)
    } else {
        mostly(|unit| matches!(unit, [0, 1..=255])).then_some(Encoding::Utf16Be)
    }
}

/// ASCII or EBCDIC: whichever reads more of `bytes` as letters, digits and blanks.
fn single_byte_family(bytes: &[u8]) -> Result<Charset, Cause> {
    let ascii: fn(u8) -> char = char::from;
    let ebcdic: fn(u8) -> char = |byte| CodePage::Ibm1047.decode(byte);
    let count = |read: fn(u8) -> char, test: fn(&char) -> bool| {
        bytes.iter().copied().map(read).filter(test).count()
    };
    let plain = |c: &char| c.is_ascii_alphanumeric() || " \n".contains(*c);
    let control = |c: &char| c.is_ascii_control() && !"\t\n\r\x0C\x1A\x1B".contains(*c);

    // EBCDIC's letters are never valid UTF-8, while those of other scripts can look like EBCDIC.
    let utf8 = str::from_utf8(bytes).err().is_none_or(|error| error.error_len().is_none());
    let (read, charset) = if !utf8 && count(ebcdic, plain) > count(ascii, plain) {
        (ebcdic, Charset::Ebcdic(code_page_of(bytes)))
    } else {
        (ascii, Charset::Ascii(None))
    };
    // A few control characters do not make a short file binary. Its reader names the line at fault.
    let controls = count(read, control);
    let binary = controls * 16 > bytes.len().max(256) || controls * 2 > bytes.len();
    if binary { Err(BINARY) } else { Ok(charset) }
}

/// The line end that `sample` uses. CR and NEL count only in a file that has no LF.
fn line_ends(sample: &[u8], charset: Charset) -> Framing {
    const LF: u8 = b'\n';
    const CR: u8 = b'\r';
    const NEL: u8 = 0x85;
    let unit = |of: fn(u16) -> [u8; 2]| {
        let mut ends = [LF, CR, NEL].into_iter().map(|end| of(end.into()));
        Framing::Unit(ends.find(|end| sample.as_chunks().0.contains(end)).unwrap_or(of(LF.into())))
    };
    let has = |byte| sample.contains(&byte);
    match charset {
        Charset::Known(Encoding::Utf16Le) => unit(u16::to_le_bytes),
        Charset::Known(Encoding::Utf16Be) => unit(u16::to_be_bytes),
        Charset::Known(Encoding::Ebcdic(_)) | Charset::Ebcdic(_) => {
            let lines = has(0x15) || has(0x25) || sample.len() < CARD;
            if lines { Framing::Byte(0x15, 0x25) } else { Framing::Cards }
        }
        _ if has(LF) => Framing::Byte(LF, LF),
        _ if has(CR) => Framing::Byte(CR, LF),
        _ if sample.utf8_chunks().any(|part| part.valid().contains('\u{85}')) => Framing::Utf8Nel,
        _ if sample.ends_with(&[NEL]) && str::from_utf8(sample).is_err() => Framing::Byte(NEL, LF),
        _ if are_cards(sample) => Framing::Cards,
        _ => Framing::Byte(LF, LF),
    }
}

/// Whether ASCII without line ends is cards: each ends in padding or a sequence number.
fn are_cards(sample: &[u8]) -> bool {
    let (cards, rest) = sample.as_chunks::<CARD>();
    let padded = |card: &[u8; CARD]| {
        card.ends_with(b"  ") || card.iter().rev().take(5).all(u8::is_ascii_digit)
    };
    let whole = matches!(rest, [] | [0x1A]) || sample.len() == SAMPLE;
    cards.len() > 1 && whole && cards.iter().all(padded)
}
