//! Keeps text that users chose from passing for a part of the listing.
//!
//! RACF's layout has no quoting, and programs find its fields by looking for labels and headings.
//! Ordinary text is printed as it is. Only what imitates the layout is changed, and the fields of
//! the listing always have the exact value.

use crate::grammar::{self, Need};

/// Programs take a line that holds one of these, anywhere, for the start of another record.
const RECORD_STARTS: [&str; 3] =
    ["INFORMATION FOR DATA", "INFORMATION FOR GROUP", "CLASS      NAME"];

/// The labels of base segments, or their last words, without blanks and punctuation.
const LABELS: &str = "ACCESS ATTRIBUTES AUDITING AUTH AUTHORIZATION AUTHORIZATIONS CLASS CONNECT \
    CONNECTS COUNT CREATED DATA DATASET DATE DAYS ERASE GROUP GROUPS INTERVAL LABEL LEVEL NAME \
    NOTIFY OWNER TIME UACC UNIVERSALACCESS USER USERS VOLUMES WARNING YOURACCESS";

/// How the lines start that programs look for in the listing of a profile.
const HEADINGS: &[&str] = &[
    "ALTER COUNT",
    "APPLICATION DATA",
    "AUDITING",
    "CATEGORIES",
    "CREATION DATE",
    "DATA SET NAME",
    "GLOBALAUDIT",
    "GROUP CLASS NAME",
    "ID ACCESS",
    "INSTALLATION DATA",
    "LEVEL OWNER",
    "MEMBER CLASS NAME",
    "NO ENTRIES IN",
    "NO USERS IN",
    "NOTIFY",
    "RESOURCE GROUPS",
    "RESOURCES IN GROUP",
    "SECLABEL",
    "SECLEVEL",
    "SECURITY LEVEL",
    "USER ACCESS",
    "VOLUMES ON WHICH",
    "YOUR ACCESS",
];

/// The name of a profile or a resource. It cannot add a line, or start another record.
pub(super) fn name(name: &str) -> String {
    let mut safe = String::with_capacity(name.len());
    for character in name.chars() {
        // Line separators and bidirectional overrides can rearrange lines as controls can.
        let rearranges = matches!(character, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
        if character.is_control() || rearranges {
            safe.extend(character.escape_default());
        } else {
            safe.push(character);
        }
    }
    for start in RECORD_STARTS {
        if safe.contains(start) {
            safe = safe.replace(start, &start.replacen(' ', r"\u{20}", 1));
        }
    }
    safe
}

/// Text that follows a label. An equals sign in it is escaped where it would make another label.
pub(super) fn value(text: &str) -> String {
    let text = name(text);
    let mut pieces = text.split('=');
    let mut before = pieces.next().unwrap_or_default();
    let mut safe = before.to_owned();
    for piece in pieces {
        let key = letters(before);
        let is_label = key.is_empty() || labels().any(|label| key.ends_with(label));
        safe.extend([if is_label { r"\u{3d}" } else { "=" }, piece]);
        before = piece;
    }
    safe
}

/// Text that has a line to itself. It is put in quotes if it looks like a heading or a rule.
pub(super) fn whole_line(text: &str) -> String {
    let safe = value(text);
    if looks_like_layout(&safe) { format!("'{safe}'") } else { safe }
}

fn looks_like_layout(line: &str) -> bool {
    let words = line.split_whitespace().collect::<Vec<_>>().join(" ");
    let starts_with = |heading: &&str| {
        words.strip_prefix(heading).is_some_and(|rest| rest.is_empty() || rest.starts_with(' '))
    };
    // `OWNER IS X` is how some segments write a field.
    let subject = words.split_once(" IS ").map(|(subject, _)| letters(subject));
    words.is_empty()
        || words.starts_with("--")
        || HEADINGS.iter().any(starts_with)
        || words.strip_suffix(" INFORMATION").is_some_and(is_profile_segment)
        || subject.is_some_and(|subject| labels().any(|label| label == subject))
}

fn labels() -> impl Iterator<Item = &'static str> {
    LABELS.split(' ').chain(super::segments::keywords())
}

fn is_profile_segment(name: &str) -> bool {
    let commands = ["LISTDSD", "RLIST"].into_iter().filter_map(grammar::command);
    let mut operands = commands.flat_map(|command| command.operands());
    operands.any(|operand| operand.need == Need::Fields && operand.name == name)
}

/// Programs ignore case, blanks and punctuation in a label.
fn letters(text: &str) -> String {
    text.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_uppercase).collect()
}
