//! The gaps in templates: `{{ NAME }}`, `${NAME}`, `{a.name}`, `<name>` and `@name@`.

use std::collections::BTreeSet;

use super::{Job, Line, Remark, Symbols, stream};

/// What opens and closes each kind, with the longer of two that start alike first.
const MARKS: [(&str, &str); 5] = [("{{", "}}"), ("${", "}"), ("{", "}"), ("<", ">"), ("@", "@")];

struct Placeholder<'a> {
    /// As it is written.
    whole: &'a str,
    name: &'a str,
}

impl Placeholder<'_> {
    fn is_in_at_signs(&self) -> bool {
        self.whole.starts_with('@')
    }

    /// What to call `@name@` in a message, unless it is more likely meant as written. `@` may be part
    /// of a name, but rarely around lower case. Where a password stands, anything that fits is one.
    fn name_in_at_signs(&self, may_be_password: bool) -> Option<&str> {
        const LONGEST_PASSWORD: usize = 8;
        if !self.is_in_at_signs() || self.name.contains(|c: char| c.is_ascii_uppercase()) {
            None
        } else if may_be_password {
            (self.whole.len() > LONGEST_PASSWORD).then_some("the one for a password")
        } else {
            Some(self.name)
        }
    }
}

/// Fills in the placeholders that have a given value.
pub(super) fn fill(line: &mut Line, symbols: &mut Symbols) -> Result<(), Remark> {
    if line.text.trim_start().starts_with("{%") {
        let text = "this template has {% ... %} logic, which is not evaluated; render it first";
        return Err(Remark::new(line.number, text));
    }
    line.text = replace(&line.text, |found| symbols.given(found.name));
    Ok(())
}

/// Takes the blanks out of placeholders, where they would end a field of a JCL statement.
pub(super) fn close_up(text: &str) -> String {
    replace(text, |found| Some(found.whole.replace(' ', "")))
}

/// `text` in upper case, except for its placeholders.
pub(super) fn upper_case_around(text: &str) -> String {
    let mut written = Vec::new();
    replace(text, |found| {
        written.push(found.whole.to_owned());
        None
    });
    let mut written = written.into_iter();
    replace(&text.to_ascii_uppercase(), |_| written.next())
}

/// Refuses a job whose commands still hold placeholders, and names them all. Were only those
/// commands refused, the rest would define profiles without their permits.
pub(super) fn refuse_unfilled(job: &mut Job) -> Result<(), Remark> {
    let (mut unfilled, mut first, mut first_quoted) = (BTreeSet::new(), None, None);
    for command in job.streams.iter().flat_map(|lines| stream::commands(lines)) {
        let mut secret = false;
        for line in &command {
            let mut note = |name: Option<&str>| {
                first = first.or(name.map(|_| line.number));
                unfilled.extend(name.map(String::from));
                None
            };
            // Only the `@` form can be a password, and it has no blank or parenthesis in it.
            replace(&line.bare, |found| note(Some(found.name).filter(|_| !found.is_in_at_signs())));
            for piece in line.bare.split_inclusive(stream::ends_word) {
                secret |= stream::announces_password(piece.trim_end_matches(stream::ends_word));
                replace(piece, |found| note(found.name_in_at_signs(secret)));
                secret &= !piece.ends_with(')');
            }
            replace(&line.quoted, |found| {
                let dotted = found.whole.starts_with('{') && found.name.contains('.');
                if dotted || found.whole.starts_with("{{") || found.whole.starts_with('$') {
                    first_quoted.get_or_insert(line.number);
                }
                None
            });
        }
    }
    if let Some(line) = first_quoted {
        job.warn(line, "quoted text looks like an unfilled placeholder; it is kept as written");
    }
    let Some(line) = first else { return Ok(()) };
    let names = Vec::from_iter(unfilled).join(", ");
    let advice = "give each with --set NAME=VALUE, or quote a name that is meant as written";
    Err(Remark::new(line, format!("placeholders are unfilled, so nothing ran: {names}; {advice}")))
}

fn replace(text: &str, mut value_of: impl FnMut(&Placeholder<'_>) -> Option<String>) -> String {
    let (mut filled, mut rest) = (String::with_capacity(text.len()), text);
    while let Some(at) = rest.find(['{', '$', '<', '@']) {
        let (before, from_mark) = rest.split_at(at);
        filled.push_str(before);
        let found = at_start(from_mark);
        let (written, after) = from_mark.split_at(found.as_ref().map_or(1, |it| it.whole.len()));
        filled.push_str(found.as_ref().and_then(&mut value_of).as_deref().unwrap_or(written));
        rest = after;
    }
    filled + rest
}

fn at_start(text: &str) -> Option<Placeholder<'_>> {
    MARKS.iter().find_map(|&(open, close)| {
        let spaced = open == "{{";
        let inside = text.strip_prefix(open)?;
        let in_name = |c: char| {
            c.is_ascii_alphanumeric() || "._-".contains(c) || (spaced && " |()".contains(c))
        };
        let (name, after) = inside.split_at(inside.find(|c| !in_name(c))?);
        let whole = text.strip_suffix(after.strip_prefix(close)?)?;
        let name = name.trim();
        name.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_')
            .then_some(Placeholder { whole, name })
    })
}
