//! Reads the class descriptor table report of DSMON.
//!
//! A row is the class, its status, auditing, statistics, default UACC and whether OPERATIONS applies.
//! Rows are found by their words and not by column, so spacing and wrapping do not matter.

use std::collections::BTreeMap;

use racf_core::{Access, ClassName};

use super::lines::{Line, is_control, without_control};
use super::setropts::class_name;
use super::{SiteError, UnreadLines};

const TITLE: &str = "CLASSDESCRIPTOR";
const HEADINGS: &str = "CLASS NAME STATUS AUDITING STATISTICS DEFAULT UACC OPERATIONS ALLOWED";

#[derive(Debug, Default)]
pub(super) struct ClassTable {
    pub(super) rows: BTreeMap<ClassName, Row>,
    pub(super) unread: UnreadLines,
}

#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub(super) struct Row {
    pub(super) active: bool,
    pub(super) audit: bool,
    /// `None` is ACEE: the UACC of the issuer's connection.
    pub(super) default_uacc: Option<Access>,
    pub(super) operations: bool,
}

pub(super) fn read(lines: &[Line]) -> Result<ClassTable, SiteError> {
    let words = words_of_table(lines);
    let (mut table, mut rest) = (ClassTable::default(), words.as_slice());
    let mut unread = BTreeMap::<u64, Vec<&str>>::new();
    while let Some(((line, first), after_first)) = rest.split_first() {
        let found = rest.split_first_chunk().and_then(|(six, after)| Some((row(six)?, after)));
        match found {
            Some(((name, row), after)) if *table.rows.entry(name).or_insert(row) == row => {
                rest = after;
            }
            _ => {
                unread.entry(*line).or_default().push(first);
                rest = after_first;
            }
        }
    }
    for (line, words) in unread {
        if !words.iter().all(|word| HEADINGS.split(' ').any(|heading| heading == *word)) {
            table.unread.add(line, &words.join(" "));
        }
    }
    if table.rows.is_empty() { Err(SiteError::NoClasses) } else { Ok(table) }
}

/// The words of the class table, each with its line. A file without titles is all class table.
fn words_of_table(lines: &[Line]) -> Vec<(u64, String)> {
    let squeezed = |line: &Line| line.text.to_ascii_uppercase().replace(' ', "");
    let mut is_inside = !lines.iter().any(|line| squeezed(line).contains(TITLE));
    let (mut words, mut follows_title) = (Vec::new(), false);
    for line in lines {
        let text = without_control(&line.text).to_ascii_uppercase().replace("(D)", " ");
        let own: Vec<_> = text.split_whitespace().filter(|word| !is_control(word)).collect();
        let squeezed = squeezed(line);
        let is_spaced =
            own.len() > usize::from(!follows_title) * 3 && own.iter().all(|word| word.len() == 1);
        let is_title = is_spaced || squeezed.contains(TITLE);
        if is_title {
            // A title that was wrapped goes on in the next line.
            is_inside = squeezed.contains(TITLE) || is_inside && follows_title;
        } else if is_inside && !squeezed.contains("DATASECURITYMONITOR") && !is_note(&squeezed) {
            let own = own.into_iter().filter(|word| !word.chars().all(|c| c == '-'));
            words.extend(own.map(|word| (line.number, word.to_owned())));
        }
        follows_title = is_title;
    }
    words
}

/// The note that explains the mark `(D)`.
fn is_note(squeezed: &str) -> bool {
    squeezed.contains("(D)") && squeezed.contains("DYNAMIC") && !squeezed.contains("ACTIVE")
}

fn row(words: &[(u64, String); 6]) -> Option<(ClassName, Row)> {
    let [name, status, audit, statistics, uacc, operations] =
        words.each_ref().map(|(_, word)| word.as_str());
    let either = |word, on, off| (word == on || word == off).then_some(word == on);
    either(statistics, "YES", "NO")?;
    let row = Row {
        active: either(status, "ACTIVE", "INACTIVE")?,
        audit: either(audit, "YES", "NO")?,
        default_uacc: if uacc == "ACEE" { None } else { Some(uacc.parse().ok()?) },
        operations: either(operations, "YES", "NO")?,
    };
    Some((class_name(name)?, row))
}
