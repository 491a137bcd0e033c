//! Puts a command together so that whatever its values hold, they stay values.

use std::fmt;

use racf_core::{ClassName, Condition, ConditionKind, IdentityMap, ProfileKey, looks_generic};

use crate::syntax::{Statement, parse};

/// The columns that TSO reads, less a blank and the continuation mark.
const WIDTH: usize = 70;

/// A command, as words between which a line may end. It displays on one line.
#[derive(Clone)]
pub(crate) struct Command {
    words: Vec<String>,
    /// How many of them are its name and what it acts on.
    head: usize,
}

impl Command {
    /// `head` is the command's name and its positional operands.
    pub(crate) fn new(head: impl fmt::Display) -> Self {
        Self { words: vec![head.to_string()], head: 1 }
    }

    /// The command for `key`, which has one name for data sets and another for general resources.
    pub(crate) fn for_profile([data_set, general]: [&str; 2], key: &ProfileKey) -> Self {
        let head = match key.class {
            ClassName::DATASET => format!("{data_set} {}", quoted(&key.name)),
            class => format!("{general} {class} {}", value(&key.name)),
        };
        Self::new(head).of_kind(key)
    }

    pub(crate) fn alter(key: &ProfileKey) -> Self {
        Self::for_profile(["ALTDSD", "RALTER"], key).maybe("VOLUME", key.volume).end_head()
    }

    pub(crate) fn delete(key: &ProfileKey) -> Self {
        Self::for_profile(["DELDSD", "RDELETE"], key).maybe("VOLUME", key.volume)
    }

    pub(crate) fn permit(key: &ProfileKey) -> Self {
        let permit = match key.class {
            ClassName::DATASET => Self::new(format_args!("PERMIT {}", quoted(&key.name))),
            class => Self::new(format_args!("PERMIT {}", value(&key.name))).with("CLASS", class),
        };
        permit.of_kind(key).maybe("VOLUME", key.volume)
    }

    pub(crate) fn map(filter: &str, mapping: &IdentityMap) -> Self {
        let name = |text: &str| [format!("NAME({})", quoted(text))];
        Self::new(format_args!("RACMAP ID({}) MAP", value(mapping.user.as_str())))
            .nested("USERDIDFILTER", name(filter))
            .nested("REGISTRY", name(&mapping.registry))
            .nested("WITHLABEL", [quoted(&mapping.label)])
    }

    pub(crate) fn unmap(mapping: &IdentityMap) -> Self {
        let label = format!("LABEL({})", quoted(&mapping.label));
        Self::new("RACMAP").with("ID", mapping.user).nested("DELMAP", [label])
    }

    /// Says which kind of profile is meant, where its name does not.
    fn of_kind(self, key: &ProfileKey) -> Self {
        let kind = if key.generic { "GENERIC" } else { "NOGENERIC" };
        let has_generics = ![ClassName::PROGRAM, ClassName::RACFVARS].contains(&key.class);
        let seems_generic = has_generics && looks_generic(key.class, &key.name);
        self.flag(kind, key.generic != seems_generic).end_head()
    }

    fn end_head(self) -> Self {
        Self { head: self.words.len(), ..self }
    }

    /// Adds words as they are.
    pub(crate) fn words(mut self, words: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.words.extend(words.into_iter().map(Into::into));
        self
    }

    pub(crate) fn flag(self, keyword: &str, wanted: bool) -> Self {
        self.words(wanted.then_some(keyword))
    }

    pub(crate) fn with(self, keyword: &str, one: impl fmt::Display) -> Self {
        self.maybe(keyword, [one])
    }

    /// Adds `keyword` with its values, if it has any.
    pub(crate) fn maybe(
        self,
        keyword: &str,
        values: impl IntoIterator<Item = impl fmt::Display>,
    ) -> Self {
        self.words(operand(keyword, values.into_iter().map(|each| value(&each.to_string()))))
    }

    /// The same for words that are written already, such as other operands.
    pub(crate) fn nested(self, keyword: &str, words: impl IntoIterator<Item = String>) -> Self {
        self.words(operand(keyword, words))
    }

    pub(crate) fn when(self, condition: &Condition) -> Self {
        let inside = match condition.value.split_once('=') {
            Some((name, text)) if condition.kind == ConditionKind::Criteria => {
                format!("{}({})", value(name), quoted(text))
            }
            _ => value(&condition.value),
        };
        self.words([format!("WHEN({}({inside}))", condition.kind)])
    }

    pub(crate) fn has_operands(&self) -> bool {
        self.words.len() > self.head
    }

    /// The command without its operands.
    pub(crate) fn head(&self) -> Self {
        Self { words: self.words.iter().take(self.head).cloned().collect(), head: self.head }
    }

    /// Whether the parser takes these operands on this command, without a warning.
    pub(crate) fn accepts(&self, operands: Vec<String>) -> bool {
        let parsed = parse(&Statement::new(&self.head().words(operands).to_string(), 1));
        parsed.reading.is_ok() && parsed.warnings.is_empty()
    }

    /// The command on continued lines. A word is never split, so a long value makes a long line.
    pub(crate) fn on_cards(&self) -> String {
        let (mut text, mut column) = (String::new(), 0);
        for word in &self.words {
            let width = word.chars().count();
            if column > 0 && column + 1 + width > WIDTH {
                text.push_str(" -\n  ");
                column = 2;
            } else if column > 0 {
                text.push(' ');
                column += 1;
            }
            text.push_str(word);
            column += width;
        }
        text
    }
}

impl fmt::Display for Command {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.words.join(" "))
    }
}

/// `KEYWORD(a b)` as the words `KEYWORD(a` and `b)`; nothing if there are no values.
pub(crate) fn operand(keyword: &str, words: impl IntoIterator<Item = String>) -> Vec<String> {
    let mut words: Vec<_> = words.into_iter().collect();
    words.first_mut().into_iter().for_each(|first| *first = format!("{keyword}({first}"));
    words.last_mut().into_iter().for_each(|last| last.push(')'));
    words
}

/// `text` as one value: in quotes, unless nothing in it could be read as anything else.
pub(crate) fn value(text: &str) -> String {
    let plain = |c: char| c.is_ascii_uppercase() || c.is_ascii_digit() || "#$@.*%&=_:".contains(c);
    if !text.is_empty() && text.chars().all(plain) { text.into() } else { quoted(text) }
}

/// No command can hold a control character, so each becomes a blank.
pub(crate) fn quoted(text: &str) -> String {
    crate::quote(&text.replace(char::is_control, " "))
}
