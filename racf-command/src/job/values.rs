//! The values that `--set` gives, each of which must stay one value.
//!
//! While a file is read, a marker of one character stands for each value, so no value can affect
//! where a statement, a command, a comment or quoted text starts or ends. The values go in last, when
//! it is known what surrounds each marker.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::RangeInclusive;

use super::{Job, Line, Remark};
use crate::syntax::{is_continued, is_one_word, joined, word_spans};

/// These belong to RACF, which fills them in at each decision.
pub(super) const RACF_VARIABLES: [&str; 2] = ["RACGPID", "RACUID"];

/// Unicode's private use plane 15.
const MARKERS: RangeInclusive<char> = '\u{F0000}'..='\u{FFFFD}';

/// The most bytes that symbols may fill in, over a whole file. A short file could otherwise grow
/// until it filled memory.
const MOST_FILLED: usize = 64 << 20;

/// Whether `character` could stand for a value.
pub(super) fn is_marker(character: char) -> bool {
    MARKERS.contains(&character)
}

pub(super) struct Values<'a> {
    /// By name, in upper case.
    markers: BTreeMap<String, char>,
    /// The name and the value that each marker stands for.
    given: BTreeMap<char, (String, &'a str)>,
    used: BTreeSet<char>,
    /// The bytes that have been filled in so far.
    filled: usize,
}

impl<'a> Values<'a> {
    /// The values for the file that holds `text`.
    pub(super) fn new(given: &'a BTreeMap<String, String>, text: &str) -> Result<Self, Remark> {
        let (markers, used) = Default::default();
        let mut values = Self { markers, given: BTreeMap::new(), used, filled: 0 };
        let mut free = MARKERS;
        for (name, value) in given {
            let refuse = |why| Remark::new(1, format!("--set {}: {why}", name.escape_debug()));
            let key = name.trim_start_matches('&').to_ascii_uppercase();
            let marker = free.next().ok_or_else(|| refuse("at most 65,534 values can be given"))?;
            if RACF_VARIABLES.contains(&key.as_str()) {
                return Err(refuse("RACF itself fills in this variable"));
            }
            if value.contains(char::is_control) {
                return Err(refuse("the value holds a line end or another control character"));
            }
            if values.markers.insert(key.clone(), marker).is_some() {
                return Err(refuse("it is given twice"));
            }
            values.given.insert(marker, (key, value));
        }
        match (1..=u32::MAX).zip(text.lines()).find(|(_, line)| values.are_in(line)) {
            Some((line, _)) => {
                Err(Remark::new(line, "with --set, a file may not use Unicode's private plane 15"))
            }
            None => Ok(values),
        }
    }

    /// The marker of the value given for `name`, in any case.
    pub(super) fn marker(&mut self, name: &str) -> Option<String> {
        let marker = *self.markers.get(&name.to_ascii_uppercase())?;
        self.used.insert(marker);
        Some(marker.into())
    }

    /// The given names that nothing has asked for.
    pub(super) fn unused(&self) -> impl Iterator<Item = &String> {
        self.markers.iter().filter(|(_, marker)| !self.used.contains(marker)).map(|(name, _)| name)
    }

    /// Counts `text` as filled in. Past the limit it gives nothing, and [`Self::check_room`] fails.
    pub(super) fn counted<'t>(&mut self, text: &'t str) -> &'t str {
        self.filled = self.filled.saturating_add(text.len());
        if self.filled <= MOST_FILLED { text } else { "" }
    }

    /// Fails if values were left out for lack of room.
    pub(super) fn check_room(&self) -> Result<(), Remark> {
        if self.filled <= MOST_FILLED {
            return Ok(());
        }
        let most = MOST_FILLED >> 20;
        Err(Remark::new(1, format!("symbols and placeholders fill in more than {most} MiB")))
    }

    /// Fills in text that is used whole and not parsed again, such as the name of a DD.
    pub(super) fn fill_name(&mut self, text: &str) -> String {
        let mut filled = String::new();
        for character in text.chars() {
            match self.given.get(&character) {
                Some(&(_, value)) => filled.push_str(self.counted(value)),
                None => filled.push(character),
            }
        }
        filled
    }

    /// Fills in text that will be parsed. `None` unless each value in it is a plain name.
    pub(super) fn fill_words(&mut self, text: &str) -> Option<String> {
        let is_plain = |c: char| c.is_ascii_alphanumeric() || "#$@._".contains(c);
        let mut given = text.chars().filter_map(|character| self.given.get(&character));
        given.all(|(_, value)| value.chars().all(is_plain)).then(|| self.fill_name(text))
    }

    /// Fills in the test of an IF or a COND, to which no value may add a term.
    pub(super) fn fill_condition(&mut self, text: &str, line: u32) -> Result<String, Remark> {
        let filled = self.fill_name(text);
        self.check_room()?;
        let is_syntax = |c: char| c.is_whitespace() || "(),&|¬^!=<>".contains(c);
        let mut given = text.chars().filter_map(|character| self.given.get(&character));
        match given.find(|(_, value)| value.contains(is_syntax)) {
            Some((name, _)) => {
                let why =
                    "in IF and COND a value may hold no blank, comma, parenthesis or operator";
                Err(Remark::new(line, format!("--set {name}: {why}")))
            }
            None => Ok(filled),
        }
    }

    /// Replaces the markers in the commands of `job`.
    pub(super) fn fill_commands(&mut self, job: &mut Job) -> Result<(), Remark> {
        for stream in &mut job.streams {
            for command in stream.split_inclusive_mut(|line| !is_continued(&line.text)) {
                if command.iter().any(|line| self.are_in(&line.text)) {
                    self.fill_command(command)?;
                }
            }
        }
        Ok(())
    }

    fn fill_command(&mut self, lines: &mut [Line]) -> Result<(), Remark> {
        let text = joined(lines);
        let first_line = lines.first().map_or(1, |line| line.number);
        let fillings = self.fillings(&text, first_line)?;
        let expected = self.replace(&text, &mut fillings.iter());
        let mut remaining = fillings.iter();
        for line in lines.iter_mut() {
            line.text = self.replace(&line.text, &mut remaining);
        }
        // The two differ if a value made a continuation mark, or lost its start to a `+`.
        if joined(lines).trim_end() == expected.trim_end() {
            return Ok(());
        }
        let why = "a value would change how the lines of this command are continued";
        let advice = "put its placeholder in quotes, on one line";
        Err(Remark::new(first_line, format!("--set {}: {why}; {advice}", self.names_in(&text))))
    }

    /// The text that replaces each marker of one command, in order.
    fn fillings(&mut self, command: &str, line: u32) -> Result<Vec<String>, Remark> {
        let (mut fillings, mut done) = (Vec::new(), 0);
        let part = |start, end| command.get(start..end).unwrap_or_default();
        for word in word_spans(command) {
            fillings.extend(self.in_comments(part(done, word.whole.start)));
            done = word.whole.end;
            let (written, first) = (part(word.whole.start, done), fillings.len());
            for (at, character) in written.char_indices() {
                let Some(&(_, value)) = self.given.get(&character) else { continue };
                let value = self.counted(value);
                let quoted = word.is_quoted_at(word.whole.start + at);
                fillings.push(if quoted { value.replace('\'', "''") } else { value.into() });
            }
            self.check_room()?;
            let Some(own) = fillings.get(first..).filter(|own| !own.is_empty()) else { continue };
            let filled = self.replace(written, &mut own.iter());
            if !(word.well_formed && (filled.is_empty() || is_one_word(&filled))) {
                let names = self.names_in(written);
                let why = "the value would not stay one value, so nothing ran";
                let advice = if word.well_formed {
                    "put the whole word that holds its placeholder in quotes"
                } else {
                    "check the quotes before its placeholder"
                };
                return Err(Remark::new(line, format!("--set {names}: {why}; {advice}")));
            }
        }
        fillings.extend(self.in_comments(part(done, command.len())));
        Ok(fillings)
    }

    /// A comment does not get the value, which could end it.
    fn in_comments(&self, text: &str) -> impl Iterator<Item = String> {
        text.chars().filter(|character| self.given.contains_key(character)).map(|_| "?".into())
    }

    fn replace<'f>(&self, text: &str, fillings: &mut impl Iterator<Item = &'f String>) -> String {
        let mut pieces = text.split(|character| self.given.contains_key(&character));
        let mut filled = pieces.next().unwrap_or_default().to_owned();
        for (piece, filling) in pieces.zip(fillings) {
            filled.extend([filling.as_str(), piece]);
        }
        filled
    }

    fn are_in(&self, text: &str) -> bool {
        !text.is_ascii() && text.contains(|character| self.given.contains_key(&character))
    }

    /// The names of the values in `text`, for a message. The values themselves may be secret.
    pub(super) fn names_in(&self, text: &str) -> String {
        let given = text.chars().filter_map(|character| self.given.get(&character));
        let names: BTreeSet<_> = given.map(|(name, _)| name.as_str()).collect();
        Vec::from_iter(names).join(", ")
    }
}
