//! Joins continued lines.

use std::fmt;

use super::lexer::{is_separator, scan};
use crate::job::{Line, Remark};

const CONTINUATION_MARKS: [char; 2] = ['-', '+'];

/// The text of one command, with its continuations joined.
#[derive(Clone)]
pub(crate) struct Statement {
    pub(super) text: String,
    /// Where in `text` each line starts, and its number.
    lines: Vec<(usize, u32)>,
}

/// The commands of one stream. What they drop, that their author may have meant to run, is remarked on.
pub(crate) fn statements(stream: Vec<Line>, warnings: &mut Vec<Remark>) -> Vec<Statement> {
    let mut all = Vec::<Statement>::new();
    let mut mark = None;
    for line in stream {
        let continued = mark.is_some();
        let text = content(&line.text, &mut mark);
        match all.last_mut().filter(|_| continued) {
            Some(statement) => statement.push(text, line.number),
            None => all.push(Statement::new(text, line.number)),
        }
    }
    all.retain(|statement| {
        let scanned = scan(&statement.text);
        warnings.extend(scanned.open_comment.and_then(|start| statement.swallowed_line(start)));
        warnings.extend(scanned.dropped.map(|start| Remark {
            line: statement.line_at(start),
            text: "TSO drops what follows a semicolon; give each command a line of its own".into(),
        }));
        !scanned.tokens.is_empty()
    });
    all
}

/// Whether the command goes on in the next line.
pub(crate) fn is_continued(line: &str) -> bool {
    line.trim_end().ends_with(CONTINUATION_MARKS)
}

/// The text of the command that `lines` hold.
pub(crate) fn joined(lines: &[Line]) -> String {
    let mut mark = None;
    lines.iter().map(|line| content(&line.text, &mut mark)).collect()
}

/// What a line adds to its command. `mark` is the continuation mark of the line before, and becomes
/// that of this line.
fn content<'t>(line: &'t str, mark: &mut Option<char>) -> &'t str {
    let mut text = line.trim_end();
    if *mark == Some('+') {
        text = text.trim_start_matches(is_separator);
    }
    *mark = text.chars().next_back().filter(|last| CONTINUATION_MARKS.contains(last));
    text.strip_suffix(CONTINUATION_MARKS).unwrap_or(text)
}

impl Statement {
    pub(crate) fn new(text: &str, line: u32) -> Self {
        Self { text: text.into(), lines: vec![(0, line)] }
    }

    /// It may hold a password.
    pub(crate) fn text(&self) -> &str {
        &self.text
    }

    fn push(&mut self, text: &str, line: u32) {
        self.lines.push((self.text.len(), line));
        self.text.push_str(text);
    }

    /// The line that holds this byte of the text.
    pub(super) fn line_at(&self, offset: usize) -> u32 {
        let later = self.lines.partition_point(|&(start, _)| start <= offset);
        self.lines.get(later.saturating_sub(1)).map_or(0, |&(_, line)| line)
    }

    /// A line that does not look like a comment, but is part of the one that opens at `comment`.
    fn swallowed_line(&self, comment: usize) -> Option<Remark> {
        let &(_, line) = self.lines.iter().find(|&&(start, _)| {
            let text = self.text.get(start..).unwrap_or_default().trim_start();
            start > comment && !text.is_empty() && !text.starts_with("/*")
        })?;
        let text = "this line is a comment, since the one above has no */ and ends in - or +";
        Some(Remark { line, text: text.into() })
    }
}

/// The text may hold a password.
impl fmt::Debug for Statement {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Statement").field("line", &self.line_at(0)).finish_non_exhaustive()
    }
}
