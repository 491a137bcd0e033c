//! The only form in which a command's text leaves this crate: on one line, with secrets masked.

use std::fmt::Write;
use std::ops::Range;

use super::Statement;
use super::lexer::Token;
use crate::refusal::Refusal;
use crate::{Message, Severity};

/// Stands for a secret of any length.
pub(super) const MASK: &str = "********";

/// How many characters an excerpt shows on either side of the caret.
const REACH: usize = 60;

pub(crate) struct Echo {
    pub(crate) text: String,
    /// The line that the command starts on.
    pub(crate) line: u32,
    /// For each token shown, its bytes in `text` and its line in the file.
    places: Vec<(Range<usize>, u32)>,
}

impl Echo {
    /// Shows the first `count` tokens, and masks those that `hidden` marks.
    pub(super) fn new(from: &Statement, tokens: &[Token], hidden: &[bool], count: usize) -> Self {
        let (mut text, mut places) = (String::new(), Vec::new());
        let mut masking = None;
        for (token, &hide) in tokens.iter().zip(hidden).take(count) {
            // One mask for a run of secret words, or it would tell how many there are.
            let start = masking.filter(|_| hide).unwrap_or_else(|| {
                if token.spaced && !text.is_empty() {
                    text.push(' ');
                }
                let start = text.len();
                let shown = if hide { MASK } else { token.raw };
                text.extend(shown.chars().map(|c| if c.is_control() { '\u{FFFD}' } else { c }));
                start
            });
            masking = hide.then_some(start);
            places.push((start..text.len(), from.line_at(token.offset)));
        }
        if count < tokens.len() {
            text.push_str(" ...");
        }
        let line = from.line_at(tokens.first().map_or(0, |first| first.offset));
        Self { text, line, places }
    }

    /// The bytes of `text` that show the token at position `at`.
    pub(crate) fn span(&self, at: usize) -> Option<Range<usize>> {
        self.places.get(at).map(|(span, _)| span.clone())
    }

    /// The cause, the command with a caret under it, and the likely fix.
    pub(crate) fn explain(&self, refusal: Refusal) -> Message {
        let refusal = self.blame_symbol(refusal);
        let mut text = refusal.text;
        if let Some((span, line)) = refusal.at.and_then(|at| self.places.get(at)) {
            let count = |range: Range<usize>| self.text.get(range).map_or(0, |t| t.chars().count());
            let (column, width) = (count(0..span.start), count(span.clone()).min(REACH));
            let skipped = column.saturating_sub(REACH);
            let mut rest = self.text.chars().skip(skipped);
            let excerpt: String = rest.by_ref().take(column - skipped + width + REACH).collect();
            let before = format!("{line:>5} | {}", if skipped > 0 { "..." } else { "" });
            let after = if rest.next().is_some() { "..." } else { "" };
            let indent = " ".repeat(before.len() + column - skipped);
            let _ = write!(text, "\n{before}{excerpt}{after}\n{indent}{}", "^".repeat(width));
        }
        if let Some(fix) = refusal.fix {
            let _ = write!(text, "\n  fix: {fix}");
        }
        Message { severity: Severity::Error, id: refusal.id, text }
    }

    /// A JCL symbol cannot be told from a RACF variable until a name that holds it is refused.
    fn blame_symbol(&self, refusal: Refusal) -> Refusal {
        let place = refusal.at.and_then(|at| self.places.get(at));
        let word = place.and_then(|(span, _)| self.text.get(span.clone())).unwrap_or_default();
        let after = word.split_once('&').filter(|_| refusal.id == Some("IKJ56702I"));
        match after.and_then(|(_, after)| after.split(|c: char| !c.is_ascii_alphanumeric()).next())
        {
            None | Some("") => refusal,
            Some(name) => refusal.fix(format!("if &{name} is a symbol, use --set {name}=VALUE")),
        }
    }
}
