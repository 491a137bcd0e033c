//! Reads one value as the grammar describes it.

use racf_core::text::with_national_characters;
use racf_core::{ClassName, Id};

use super::{Word, nearest};
use crate::Message;
use crate::grammar::Atom;

/// `text` as one value of a command, whatever it holds. A control character becomes one that cannot
/// end the line, and for which the command is refused.
pub fn quote(text: &str) -> String {
    format!("'{}'", text.replace('\'', "''").replace(char::is_control, "\u{7F}"))
}

/// Removes a word's quotes. Inside them `''` is one quote.
pub(super) fn unquote(raw: &str, at: usize) -> Word {
    let mut word = Word { text: String::new(), quoted: None, at };
    let mut characters = raw.chars().peekable();
    let mut inside = false;
    while let Some(character) = characters.next() {
        let may_open = word.text.is_empty() || word.text.ends_with('/');
        if character != '\'' || !(inside || may_open) {
            word.text.push(character);
        } else if inside && characters.next_if_eq(&'\'').is_some() {
            word.text.push('\'');
        } else {
            if inside && raw.starts_with('\'') {
                word.quoted.get_or_insert(word.text.len());
            }
            inside = !inside;
        }
    }
    word
}

/// Reads `£`, `¥` and `§` in a name as the national characters that they show, and warns if it does.
/// A letter such as `Ä` is left to be refused, since a person who types one means a letter.
pub(crate) fn read_national_signs(name: &mut String) -> Option<Message> {
    if name.is_ascii() || !name.chars().all(|c| c.is_ascii() || "£¥§".contains(c)) {
        return None;
    }
    *name = with_national_characters(name).into_owned();
    Some(Message::warning("in a name, £ and ¥ are read as $, and § as @"))
}

/// Checks `word` and puts it in its normal form. The error never quotes it.
pub(super) fn normalize(word: &mut Word, atom: Atom) -> Result<(), String> {
    let folds = match atom {
        Atom::Exact(_) | Atom::Secret => false,
        Atom::Text(_) | Atom::Name(_) => word.quoted.is_none(),
        _ => true,
    };
    if folds {
        word.text.make_ascii_uppercase();
    }
    match atom {
        Atom::Secret => {}
        Atom::Id => drop(word.text.parse::<Id>().map_err(|why| why.to_string())?),
        Atom::Class => drop(word.text.parse::<ClassName>().map_err(|why| why.to_string())?),
        Atom::Upper(most) | Atom::Text(most) | Atom::Name(most) | Atom::Exact(most) => {
            let length = word.text.chars().count();
            if length > most {
                return Err(format!("it has {length} characters, and the most is {most}"));
            }
        }
        Atom::Number(least, most) => {
            let number = word.text.parse().ok().filter(|number| (least..=most).contains(number));
            let number: u32 = number.ok_or(format!("it is not a number from {least} to {most}"))?;
            word.text = number.to_string();
        }
        Atom::Choice(choices) => word.text = choose(&word.text, choices)?.into(),
    }
    Ok(())
}

/// The one choice that `word` is, or starts.
pub(crate) fn choose(word: &str, choices: &[&'static str]) -> Result<&'static str, String> {
    let fitting: Vec<_> = choices.iter().copied().filter(|one| one.starts_with(word)).collect();
    match (fitting.iter().find(|&&one| one == word), fitting.as_slice()) {
        (Some(one), _) | (None, [one]) if !word.is_empty() => Ok(one),
        _ => Err(match nearest(word, choices) {
            Some(meant) => format!("did you mean {meant}?"),
            None => format!("the choices are {}", choices.join(", ")),
        }),
    }
}
