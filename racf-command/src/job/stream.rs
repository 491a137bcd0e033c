//! A rough reading of a stream, enough to tell its commands from its comments and quoted text.

use super::Line;
use super::tso::first_word;
use crate::grammar;
use crate::syntax::is_continued;

/// A line without its comments.
pub(super) struct Scanned {
    pub(super) number: u32,
    /// What stands outside quotes, in its columns, and the quotes themselves.
    pub(super) bare: String,
    /// What stands inside them.
    pub(super) quoted: String,
}

#[derive(Clone, Copy, PartialEq)]
enum Within {
    Command,
    Quotes,
    Comment,
}

/// The lines of a stream, in one group for each command.
pub(super) fn commands(lines: &[Line]) -> impl Iterator<Item = Vec<Scanned>> {
    lines.split_inclusive(|line| !line.text.ends_with(['-', '+'])).map(|command| {
        let mut within = Within::Command;
        command.iter().map(|line| scan(line, &mut within)).collect()
    })
}

fn scan(line: &Line, within: &mut Within) -> Scanned {
    let (mut bare, mut quoted) = (String::new(), String::new());
    let mut characters = line.text.chars().peekable();
    while let Some(character) = characters.next() {
        let starts_word = || bare.chars().next_back().is_none_or(ends_word);
        match (*within, character) {
            (Within::Command, '/') if starts_word() && characters.next_if_eq(&'*').is_some() => {
                *within = Within::Comment;
                bare.push_str("  ");
            }
            (Within::Comment, '*') if characters.next_if_eq(&'/').is_some() => {
                *within = Within::Command;
                bare.push_str("  ");
            }
            (Within::Comment, _) => bare.push(' '),
            (Within::Command | Within::Quotes, '\'') => {
                *within = if *within == Within::Quotes { Within::Command } else { Within::Quotes };
                bare.push(character);
                quoted.push(character);
            }
            (Within::Quotes, _) => {
                bare.push(' ');
                quoted.push(character);
            }
            (Within::Command, _) => bare.push(character),
        }
    }
    Scanned { number: line.number, bare, quoted }
}

pub(super) fn ends_word(character: char) -> bool {
    character.is_whitespace() || ",()".contains(character)
}

fn words(command: &[Scanned]) -> impl Iterator<Item = String> {
    let words = command.iter().flat_map(|line| line.bare.split(ends_word));
    words.filter(|word| !word.is_empty()).map(str::to_ascii_uppercase)
}

/// Whether a remark must not repeat any part of `command`.
pub(super) fn may_hold_password(command: &[Scanned]) -> bool {
    words(command).any(|word| announces_password(&word))
}

pub(super) fn announces_password(word: &str) -> bool {
    let word = word.to_ascii_uppercase();
    word == "PW" || (word.len() > 1 && "PASSWORD".starts_with(&word))
}

/// Whether any line starts with the name of a RACF command.
pub(super) fn has_racf_command(lines: &[Line]) -> bool {
    lines.iter().any(|line| grammar::command(&first_word(&line.text).0).is_some())
}

/// The line of an EXIT that has commands after it.
pub(super) fn early_exit(lines: &[Line]) -> Option<u32> {
    let mut starts = lines.split_inclusive(|line| !is_continued(&line.text)).flat_map(<[_]>::first);
    let exit = starts.find(|line| first_word(&line.text).0 == "EXIT")?;
    starts.any(|line| has_racf_command(std::slice::from_ref(line))).then_some(exit.number)
}

/// The other security product that a stream is for, and the line that shows it.
pub(super) fn other_product(lines: &[Line]) -> Option<(u32, &'static str)> {
    let verbs = commands(lines).filter_map(|command| {
        let verb = words(&command).next().filter(|verb| verb != "PROFILE")?;
        Some((command.first()?.number, verb))
    });
    // ACF starts a mode that lasts. Each Top Secret command starts with TSS, and a stray one is
    // refused like any unknown command.
    verbs.enumerate().find_map(|(place, (line, verb))| match (place, verb.as_str()) {
        (_, "ACF") => Some((line, "ACF2")),
        (0, "TSS") => Some((line, "Top Secret")),
        _ => None,
    })
}
