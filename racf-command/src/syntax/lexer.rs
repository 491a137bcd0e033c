//! Cuts a statement into words and parentheses.

use std::ops::Range;

/// A word or a parenthesis.
pub(super) struct Token<'t> {
    /// As it was typed, quotes included.
    pub(super) raw: &'t str,
    pub(super) offset: usize,
    /// A separator or a comment came before it.
    pub(super) spaced: bool,
    /// Why it is not a well-formed word.
    pub(super) flaw: Option<&'static str>,
}

impl Token<'_> {
    pub(super) fn is_word(&self) -> bool {
        !matches!(self.raw, "(" | ")")
    }

    pub(super) fn has_quote(&self) -> bool {
        self.raw.contains('\'')
    }
}

#[derive(Default)]
pub(super) struct Scanned<'t> {
    pub(super) tokens: Vec<Token<'t>>,
    /// Where a comment starts that runs to the end of the statement.
    pub(super) open_comment: Option<usize>,
    /// Where text starts that a semicolon cuts off.
    pub(super) dropped: Option<usize>,
}

pub(super) fn is_separator(character: char) -> bool {
    character == ',' || character.is_whitespace()
}

fn ends_word(character: char) -> bool {
    is_separator(character) || "();".contains(character)
}

pub(super) fn scan(text: &str) -> Scanned<'_> {
    let mut scanned = Scanned::default();
    let (mut rest, mut spaced, mut cut) = (text, false, false);
    while let Some(first) = rest.chars().next() {
        let offset = text.len() - rest.len();
        // TSO sees a comment in the middle of a word too, which would cut `/orders/*` short.
        if let Some(comment) = rest.strip_prefix("/*") {
            let Some((_, after)) = comment.split_once("*/") else {
                scanned.open_comment = Some(offset);
                break;
            };
            (rest, spaced) = (after, true);
        } else if is_separator(first) || first == ';' {
            cut |= first == ';';
            (rest, spaced) = (rest.get(first.len_utf8()..).unwrap_or_default(), true);
        } else if cut {
            scanned.dropped = Some(offset);
            break;
        } else {
            let (length, flaw) =
                if ends_word(first) { (1, None) } else { measure_word(rest, drop) };
            let (raw, after) = rest.split_at_checked(length).unwrap_or((rest, ""));
            let control = raw.contains(char::is_control).then_some("holds a control character");
            scanned.tokens.push(Token { raw, offset, spaced, flaw: flaw.or(control) });
            (rest, spaced) = (after, false);
        }
    }
    scanned
}

/// Where a word or a parenthesis lies in a command, in bytes.
pub(crate) struct WordSpan {
    pub(crate) whole: Range<usize>,
    pub(crate) well_formed: bool,
    quotations: Vec<Range<usize>>,
}

impl WordSpan {
    /// Whether this byte of the command is inside the word's quotes.
    pub(crate) fn is_quoted_at(&self, offset: usize) -> bool {
        let next = self.quotations.partition_point(|quotation| quotation.end <= offset);
        self.quotations.get(next).is_some_and(|quotation| quotation.contains(&offset))
    }
}

/// The words of a command. What lies between them is separators and comments.
pub(crate) fn word_spans(command: &str) -> impl Iterator<Item = WordSpan> {
    scan(command).tokens.into_iter().map(|Token { raw, offset, flaw, .. }| {
        let mut quotations = Vec::new();
        measure_word(raw, |found| quotations.push(offset + found.start..offset + found.end));
        WordSpan { whole: offset..offset + raw.len(), well_formed: flaw.is_none(), quotations }
    })
}

/// Whether a command would read all of `text` as one well-formed word.
pub(crate) fn is_one_word(text: &str) -> bool {
    !text.is_empty() && !text.starts_with("/*") && measure_word(text, drop) == (text.len(), None)
}

/// The length of the word that `text` starts with. A quote opens at its start, after `X` and after a
/// slash, as in `'A.**'/READ`; elsewhere it is a plain character. `quoted` is told of each quotation.
fn measure_word(text: &str, mut quoted: impl FnMut(Range<usize>)) -> (usize, Option<&'static str>) {
    let mut length = 0;
    while let Some((before, rest)) = text.split_at_checked(length)
        && let Some(next) = rest.chars().next().filter(|&next| !ends_word(next))
    {
        if next == '\'' && (matches!(before, "" | "X" | "x") || before.ends_with('/')) {
            let Some(after) = after_quotation(rest) else {
                return (text.len(), Some("has no closing quote"));
            };
            if after.starts_with(|next| next != '/' && !ends_word(next)) {
                let flaw = "goes on after its closing quote; inside quotes, write '' for a quote";
                return (text.len(), Some(flaw));
            }
            quoted(length..text.len() - after.len());
            length = text.len() - after.len();
        } else {
            length += next.len_utf8();
        }
    }
    (length, None)
}

fn after_quotation(mut text: &str) -> Option<&str> {
    while let Some(inside) = text.strip_prefix('\'') {
        text = inside.split_once('\'')?.1;
    }
    Some(text)
}
