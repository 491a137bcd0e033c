//! Splits SETROPTS LIST into words, so that it reads the same however its lines were wrapped.

use std::collections::BTreeSet;

use racf_core::Snapshot;

use super::lines::{Line, is_control, without_control};
use super::phrases::PHRASES;

#[derive(Debug)]
pub(super) struct Word {
    pub(super) line: u64,
    /// In upper case, without quotes or final punctuation.
    pub(super) text: String,
    /// The same with its case kept, which counts in a password rule.
    pub(super) spelling: String,
    in_column_one: bool,
}

pub(super) fn split(lines: &[Line]) -> Vec<Word> {
    let mut words = Vec::new();
    for line in rejoined(lines) {
        let text = without_control(&line.text).replace('=', " = ");
        for (place, word) in text.split(' ').enumerate() {
            let spelling = bare(word).to_owned();
            if !spelling.is_empty() {
                let text = spelling.to_ascii_uppercase();
                words.push(Word { line: line.number, text, spelling, in_column_one: place == 0 });
            }
        }
    }
    let controls: Vec<_> = (0..words.len()).map(|at| is_carriage_control(&words, at)).collect();
    words.into_iter().zip(controls).filter(|(_, control)| !control).map(|(word, _)| word).collect()
}

fn bare(word: &str) -> &str {
    word.trim_end_matches(['.', ',', ':']).trim_matches(['"', '\'', '“', '”'])
}

/// A 0 or 1 in column 1 is a value only where the words around it ask for a number.
fn is_carriage_control(words: &[Word], at: usize) -> bool {
    let text = |at: Option<usize>| at.and_then(|at| words.get(at)).map_or("", |word| &word.text);
    let next = text(Some(at + 1));
    let is_value = matches!(next, "DAYS" | "GENERATIONS" | "CONSECUTIVE")
        || next.starts_with("LENGTH(")
        || text(at.checked_sub(2)) == "KERBLVL";
    words.get(at).is_some_and(|word| word.in_column_one && is_control(&word.text)) && !is_value
}

/// Joins the lines that a narrow screen broke inside a word. Such lines all have the greatest
/// length, and are joined only if that mends a word that the report is known to have.
fn rejoined(lines: &[Line]) -> Vec<Line> {
    let width = lines.iter().map(|line| line.text.chars().count()).max().unwrap_or(0);
    let supplied = Snapshot::empty();
    let classes: Vec<_> = supplied.classes().into_iter().map(|class| class.name()).collect();
    let known: BTreeSet<&str> = (PHRASES.iter().flat_map(|(phrase, _)| phrase.split([' ', '|'])))
        .chain(["ACTIVE", "INACTIVE", "EFFECT", "OPTION"])
        .chain(classes.iter().map(|class| class.as_str()))
        .collect();
    let halves = |[one, next]: &[Line; 2]| {
        let (end, start) = (one.text.rsplit(' ').next()?, next.text.split(' ').next()?);
        let is_full = one.text.chars().count() == width && !start.is_empty();
        is_full.then(|| (end.to_owned(), start.to_owned(), format!("{end}{start}")))
    };
    let is_known = |word: &str| known.contains(bare(word));
    let mends = |(end, start, whole): &(String, String, String)| {
        is_known(whole) && !(is_known(end) && is_known(start))
    };
    let breaks: Vec<_> = lines.array_windows().map(halves).collect();
    if !breaks.iter().flatten().any(mends) {
        return lines.to_vec();
    }
    let continues = breaks.iter().zip(lines.iter().skip(1)).map(|(halves, next)| {
        halves.as_ref().is_some_and(|(_, _, whole)| is_known(whole) || !starts_phrase(&next.text))
    });
    let mut joined: Vec<Line> = Vec::new();
    for (line, continues) in lines.iter().zip([false].into_iter().chain(continues)) {
        match joined.last_mut().filter(|_| continues) {
            Some(last) => last.text.push_str(&line.text),
            None => joined.push(line.clone()),
        }
    }
    joined
}

/// Whether the first two words of `line` can be those of a phrase.
fn starts_phrase(line: &str) -> bool {
    let line = without_control(line).replace('=', " = ");
    let mut words = line.split_whitespace().map(bare);
    let (first, second) = (words.next(), words.next());
    PHRASES.iter().any(|(phrase, _)| {
        let mut parts = phrase.split(' ');
        parts.next() == first
            && parts
                .next()
                .is_none_or(|part| matches!(part, "~" | "#" | "%") || Some(part) == second)
    })
}
