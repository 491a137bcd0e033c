//! Reads the output of SETROPTS LIST.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::LazyLock;

use racf_core::{ClassName, PasswordRule, RuleContent, Snapshot};

use super::lines::Line;
use super::phrases::{self, Found, Meaning};
use super::settings::{ClassList, SYSTEM_OPTIONS};
use super::words::{self, Word};
use super::{SiteError, UnreadLines};

/// What a report says. An option that it does not state is unknown, not off.
#[derive(Debug, Default)]
pub(super) struct Stated {
    /// By the names of [`SYSTEM_OPTIONS`].
    pub(super) system: BTreeMap<&'static str, u8>,
    pub(super) rules: Option<BTreeMap<u8, PasswordRule>>,
    pub(super) lists: BTreeMap<ClassList, Listed>,
    /// The values of options that decide nothing. One that is off has none.
    pub(super) kept: BTreeMap<&'static str, Vec<String>>,
    /// The options that are on and that safd does not enforce, each with its line.
    pub(super) not_enforced: Vec<(u64, &'static str)>,
    pub(super) unread: UnreadLines,
    /// A line of a list ends in the middle of a class name, so any line may have lost its end.
    has_cut_lines: bool,
    /// The first and last line before the report, if there are any.
    pub(super) preamble: Option<(u64, u64)>,
}

#[derive(Debug, Default)]
pub(super) struct Listed {
    pub(super) classes: BTreeSet<ClassName>,
    /// A part was not understood, so a class that is not named may still belong.
    pub(super) is_damaged: bool,
}

pub(super) fn read(lines: &[Line]) -> Result<Stated, SiteError> {
    let words = words::split(lines);
    let (preamble, mut rest) = words.split_at(next_phrase(&words));
    if rest.is_empty() {
        return Err(SiteError::NoOptions);
    }
    let preamble = preamble.first().zip(preamble.last()).map(|(a, z)| (a.line, z.line));
    let (mut stated, mut has_ended) = (Stated { preamble, ..Stated::default() }, false);
    while let Some((first, found)) = rest.first().zip(phrases::find(rest)) {
        let Found { meaning, value, rest: after } = found;
        if has_ended && matches!(meaning, Meaning::Attributes | Meaning::List(_)) {
            return Err(SiteError::SecondReport(first.line));
        }
        has_ended |= matches!(meaning, Meaning::LastLine);
        let (operands, next) = after.split_at(next_phrase(after));
        let whole = rest.get(..rest.len() - next.len()).unwrap_or_default();
        let unread = stated.take(meaning, value, first.line, operands).unwrap_or(whole);
        stated.note_unread(unread);
        rest = next;
    }
    if stated.has_cut_lines {
        stated.lists.values_mut().for_each(|listed| listed.is_damaged = true);
    }
    match words.last() {
        Some(last) if !has_ended => Err(SiteError::CutShort(last.line)),
        _ => Ok(stated),
    }
}

/// How many words come before the next phrase.
fn next_phrase(words: &[Word]) -> usize {
    let starts_here = |&at: &usize| words.get(at..).and_then(phrases::find).is_some();
    (0..words.len()).find(starts_here).unwrap_or(words.len())
}

fn by_line(words: &[Word]) -> impl Iterator<Item = &[Word]> {
    words.chunk_by(|one, next| one.line == next.line)
}

impl Stated {
    /// Takes a phrase and the words up to the next. It returns the words that are left over, or
    /// `None` if the phrase itself cannot be used.
    fn take<'a>(
        &mut self,
        meaning: Meaning,
        value: u32,
        line: u64,
        operands: &'a [Word],
    ) -> Option<&'a [Word]> {
        let is_on = value > 0;
        match meaning {
            Meaning::Attributes => return Some(self.take_attributes(operands)),
            Meaning::List(list) => return Some(self.take_classes(list, operands)),
            Meaning::Sets(name) => self.set(name, value)?,
            Meaning::Clears(name) => self.set(name, 0)?,
            Meaning::Enforces(name) => self.set(name, 2 * value)?,
            Meaning::Kept(name) | Meaning::KeptNumber(name) => {
                let is_switch = matches!(meaning, Meaning::Kept(_));
                let text = if is_switch { "YES".into() } else { value.to_string() };
                self.kept.insert(name, is_on.then_some(text).into_iter().collect());
                self.not_enforced.extend(is_on.then_some((line, name)));
            }
            Meaning::Lacks(name) => self.not_enforced.extend(is_on.then_some((line, name))),
            Meaning::EnhancedGenericOwner => {
                self.set("GENERICOWNER", 1)?;
                self.not_enforced.push((line, "ENHANCEDGENERICOWNER"));
            }
            Meaning::NoRules => self.rules = Some(BTreeMap::new()),
            Meaning::Rule => {
                let ([length, mask], rest) = operands.split_first_chunk()?;
                let number = u8::try_from(value).ok().filter(|number| (1..=8).contains(number))?;
                let rule = rule(&length.text, &mask.spelling)?;
                self.rules.get_or_insert_default().insert(number, rule);
                return Some(rest);
            }
            Meaning::Legend => {
                return operands.get(operands.iter().take_while(|it| is_of_legend(it)).count()..);
            }
            Meaning::Nothing | Meaning::LastLine => {}
        }
        Some(operands)
    }

    fn set(&mut self, name: &'static str, value: u32) -> Option<()> {
        let option = SYSTEM_OPTIONS.iter().find(|option| option.name == name)?;
        let value = u8::try_from(value).ok().filter(|value| option.values.contains(value))?;
        self.system.insert(name, value);
        Some(())
    }

    fn take_attributes<'a>(&mut self, mut words: &'a [Word]) -> &'a [Word] {
        while let Some(word) = words.split_off_first() {
            let (name, value) = match word.text.as_str() {
                "TERMINAL(READ)" => ("TERMINAL", 1),
                "TERMINAL(NONE)" => ("TERMINAL", 0),
                "WHEN(PROGRAM" => ("WHEN(PROGRAM)", 1),
                "--" | "BASIC)" => continue,
                "ENHANCED)" | "ENHANCED" | "WARNING)" => {
                    self.not_enforced.push((word.line, "Enhanced program security"));
                    continue;
                }
                text => text.strip_prefix("NO").map_or((text, 1), |name| (name, 0)),
            };
            let switches = ["INITSTATS", "WHEN(PROGRAM)", "SAUDIT", "CMDVIOL", "OPERAUDIT"];
            let is_terminal = word.text.starts_with("TERMINAL(");
            let mut known = switches.into_iter().chain(is_terminal.then_some("TERMINAL"));
            if known.find(|known| *known == name).and_then(|name| self.set(name, value)).is_none() {
                self.note_unread(std::slice::from_ref(word));
            }
        }
        words
    }

    /// A list goes on over lines that are not understood, but not past an unknown heading.
    fn take_classes<'a>(&mut self, list: ClassList, mut words: &'a [Word]) -> &'a [Word] {
        let mut listed = self.lists.remove(&list).unwrap_or_default();
        let has = |line: &[Word], any: &[&str]| line.iter().any(|it| any.contains(&&*it.text));
        listed.is_damaged |= words.is_empty();
        while let Some(line) = by_line(words).next() {
            if has(line, &["="]) {
                // After re-wrapping, the list's last names may be on the heading's line.
                listed.is_damaged = true;
                break;
            }
            words = words.get(line.len()..).unwrap_or_default();
            let names: Vec<_> = line.iter().filter_map(|word| class_name(&word.text)).collect();
            let is_of_list = names.len() + 1 >= line.len() && !has(line, &["IS", "ARE", "NOT"]);
            if !is_of_list || names.len() < line.len() {
                listed.is_damaged = true;
                let unread = line.iter().filter(|it| !is_of_list || class_name(&it.text).is_none());
                self.note_line(unread);
            }
            if is_of_list && names.last().is_some_and(|&name| is_cut_name(name)) {
                self.has_cut_lines = true;
                self.note_line(line.iter());
            }
            if is_of_list {
                listed.classes.extend(names.into_iter().filter(|name| name.as_str() != "NONE"));
            }
        }
        self.lists.insert(list, listed);
        words
    }

    fn note_unread(&mut self, words: &[Word]) {
        by_line(words).for_each(|line| self.note_line(line.iter()));
    }

    fn note_line<'a>(&mut self, words: impl Iterator<Item = &'a Word> + Clone) {
        if let Some(first) = words.clone().next() {
            let text: Vec<_> = words.map(|word| word.spelling.as_str()).collect();
            self.unread.add(first.line, &text.join(" "));
        }
    }
}

pub(super) fn class_name(word: &str) -> Option<ClassName> {
    word.parse().ok().filter(|_| !word.starts_with(|c: char| c.is_ascii_digit()))
}

/// Whether `name` is no supplied class, but is the start of one.
fn is_cut_name(name: ClassName) -> bool {
    static SUPPLIED: LazyLock<Vec<ClassName>> =
        LazyLock::new(|| Snapshot::empty().classes().iter().map(|class| class.name()).collect());
    !SUPPLIED.contains(&name) && SUPPLIED.iter().any(|it| it.as_str().starts_with(name.as_str()))
}

fn is_of_legend(word: &Word) -> bool {
    word.text.chars().nth(1) == Some('-')
        || matches!(word.text.as_str(), "CONSONANT" | "NUMERIC" | "VOWEL" | "ALL")
}

/// Reads `LENGTH(6:8)` and a mask with one letter for each position.
fn rule(length: &str, mask: &str) -> Option<PasswordRule> {
    let length = length.strip_prefix("LENGTH(")?.strip_suffix(')')?;
    let (least, most) = length.split_once(':').unwrap_or((length, length));
    let (min_length @ 1..=8, max_length @ 1..=8) = (least.parse().ok()?, most.parse().ok()?) else {
        return None;
    };
    let mut positions = [None; 8];
    let used = usize::from(max_length);
    for (position, letter) in positions.iter_mut().zip(mask.chars()).take(used) {
        *position = match letter {
            '*' => None,
            'A' => Some(RuleContent::Alpha),
            'C' => Some(RuleContent::Consonant),
            'L' => Some(RuleContent::AlphaNum),
            'N' => Some(RuleContent::Numeric),
            'V' => Some(RuleContent::Vowel),
            'W' => Some(RuleContent::NoVowel),
            '$' => Some(RuleContent::National),
            's' => Some(RuleContent::Special),
            'c' => Some(RuleContent::MixedConsonant),
            'm' => Some(RuleContent::MixedNum),
            'v' => Some(RuleContent::MixedVowel),
            'x' => Some(RuleContent::MixedAll),
            _ => return None,
        };
    }
    (min_length <= max_length && (used..=8).contains(&mask.len())).then_some(PasswordRule {
        min_length,
        max_length,
        positions,
    })
}
