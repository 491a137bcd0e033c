//! Turns a saved report into lines, without what the printer, TSO or the terminal added.

use std::borrow::Cow;

use racf_core::text::{self, Cause, Encoding, TextError};

use super::{Site, SiteError};

/// The record lengths of print files, which a binary transfer leaves without line ends.
const RECORD_LENGTHS: [usize; 5] = [133, 121, 132, 120, 81];

#[derive(Clone, Debug)]
pub(super) struct Line {
    /// Its place in the file, from 1.
    pub(super) number: u64,
    pub(super) text: String,
}

/// The lines that hold something. Carriage control is still in column 1.
pub(super) fn read(bytes: &[u8], encoding: Option<Encoding>) -> Result<Vec<Line>, SiteError> {
    if bytes.len() > Site::LIMIT {
        return Err(SiteError::TooLarge);
    }
    let text = decode(&with_line_ends(bytes), encoding)?;
    let blank = |c: char| if c.is_control() || c.is_whitespace() { ' ' } else { c };
    let lines = (1..).zip(text.lines()).map(|(number, line)| {
        let line = without_colours(line);
        let text: String = line.chars().filter(|&c| !is_invisible(c)).map(blank).collect();
        Line { number, text: text.trim_end().into() }
    });
    Ok(lines.filter(|line| !line.text.is_empty() && !is_decoration(&line.text)).collect())
}

/// `text` without an ASA control character that stands directly before a word.
pub(super) fn without_control(text: &str) -> &str {
    let starts_word =
        |rest: &&str| rest.starts_with(|c: char| c.is_alphabetic() || "$#@\"".contains(c));
    text.strip_prefix(['0', '1', '+', '-']).filter(starts_word).unwrap_or(text)
}

pub(super) fn is_control(word: &str) -> bool {
    matches!(word, "0" | "1" | "+" | "-")
}

fn decode(bytes: &[u8], encoding: Option<Encoding>) -> Result<String, TextError> {
    text::decode(bytes, None).or_else(|error| {
        // The code pages differ only in characters that mean nothing in these reports.
        let either = (error.cause == Cause::UnknownCodePage).then(|| "ibm-1047".parse().ok());
        encoding.or(either.flatten()).map_or(Err(error), |named| text::decode(bytes, Some(named)))
    })
}

fn with_line_ends(bytes: &[u8]) -> Cow<'_, [u8]> {
    let has_bounds = bytes.iter().any(|byte| matches!(byte, 0 | b'\n' | b'\r' | 0x15));
    let padded = |length: usize, blank: u8| {
        bytes.len().is_multiple_of(length) && bytes.chunks(length).all(|it| it.ends_with(&[blank]))
    };
    let mut formats = RECORD_LENGTHS.into_iter().flat_map(|n| [(n, b' ', b'\n'), (n, 0x40, 0x15)]);
    match formats.find(|&(length, blank, _)| !has_bounds && padded(length, blank)) {
        Some((length, _, end)) => {
            bytes.chunks(length).flat_map(|record| record.iter().copied().chain([end])).collect()
        }
        None => bytes.into(),
    }
}

/// Removes the escape sequences that a log of a terminal session holds.
fn without_colours(line: &str) -> String {
    let mut parts = line.split("\u{1B}[");
    let first = parts.next();
    let rest = parts.filter_map(|part| Some(part.split_once(|c: char| c.is_ascii_alphabetic())?.1));
    first.into_iter().chain(rest).collect()
}

fn is_invisible(character: char) -> bool {
    matches!(character, '\u{FEFF}' | '\u{200B}'..='\u{200F}' | '\u{2060}')
}

/// Whether a line is a page header, a rule, a prompt or the echo of the command.
fn is_decoration(text: &str) -> bool {
    let upper = without_control(text).to_ascii_uppercase();
    let mut words: Vec<_> = upper.split_whitespace().collect();
    if words.len() > 1 && words.first().is_some_and(|word| is_control(word)) {
        words.remove(0);
    }
    let is_number = |word: &str| word.bytes().all(|byte| byte.is_ascii_digit());
    let numbers_a_page =
        |[one, next]: &[&str; 2]| one.trim_end_matches(':') == "PAGE" && is_number(next);
    let is_rule = upper.len() > 16 && upper.chars().all(|c| "01-=*_ ".contains(c));
    let is_of_a_screen = ["===>", "SDSF OUTPUT DISPLAY", "TOP OF DATA", "BOTTOM OF DATA"];
    matches!(
        words.as_slice(),
        ["READY" | "END" | "***"]
            | ["SETROPTS" | "SETR", "LIST"]
            | ["READY", "SETROPTS" | "SETR", "LIST"]
    ) || is_rule
        || words.array_windows().any(numbers_a_page)
        || is_of_a_screen.iter().any(|mark| upper.contains(mark))
}
