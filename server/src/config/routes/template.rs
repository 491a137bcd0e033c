//! A route's two templates, and the values that pass from the path to the resource name.

use std::borrow::Cow;
use std::fmt;
use std::str::FromStr;

use serde::Deserialize;

use super::{Unroutable, target};

/// Such as `/accounts/{id}/**`.
#[derive(Clone, Debug)]
pub(super) struct PathTemplate {
    text: String,
    segments: Vec<Segment>,
    /// It ends in `**`, which stands for any more segments, or none.
    open: bool,
}

#[derive(Clone, Debug, PartialEq)]
enum Segment {
    Literal(String),
    Variable(String),
}

pub(super) enum Fit {
    Yes,
    ButForCase,
    No,
}

impl FromStr for PathTemplate {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let mut template = Self { text: text.into(), segments: Vec::new(), open: false };
        for part in target::split(text).map_err(|cause| cause.to_string())? {
            match variable_in(part) {
                _ if template.open => return Err("** may only end a path".into()),
                _ if part == "**" => template.open = true,
                Some(("", name, "")) if template.binds(name) => {
                    return Err(format!("{{{name}}} is there twice"));
                }
                Some(("", name, "")) => template.segments.push(Segment::Variable(name.into())),
                _ if part.contains(['{', '}', '*']) => {
                    return Err("a segment is plain text, one {name}, or a final **".into());
                }
                _ => {
                    let literal = target::decode(part).map_err(|cause| cause.to_string())?;
                    template.segments.push(Segment::Literal(literal.into()));
                }
            }
        }
        Ok(template)
    }
}

impl fmt::Display for PathTemplate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)
    }
}

impl PathTemplate {
    pub(super) fn fit(&self, path: &[Cow<'_, str>]) -> Fit {
        let all = |same: fn(&str, &str) -> bool| {
            self.segments.iter().zip(path).all(|(own, given)| match own {
                Segment::Literal(literal) => same(literal, given),
                Segment::Variable(_) => true,
            })
        };
        if !self.takes(path.len()) || !all(same_but_for_case) {
            Fit::No
        } else if all(|literal, given| literal == given) {
            Fit::Yes
        } else {
            Fit::ButForCase
        }
    }

    /// What stands for `{name}` in a path that fits.
    pub(super) fn value<'a>(&self, name: &str, path: &'a [Cow<'_, str>]) -> Option<&'a str> {
        Some(path.get(self.position(name)?)?)
    }

    pub(super) fn binds(&self, name: &str) -> bool {
        self.position(name).is_some()
    }

    pub(super) fn covers(&self, other: &Self) -> bool {
        let wider = |pair: (&Segment, &Segment)| match pair {
            (Segment::Variable(_), _) => true,
            (Segment::Literal(own), Segment::Literal(other)) => same_but_for_case(own, other),
            (Segment::Literal(_), _) => false,
        };
        self.takes(other.segments.len())
            && (self.open || !other.open)
            && self.segments.iter().zip(&other.segments).all(wider)
    }

    fn takes(&self, length: usize) -> bool {
        length == self.segments.len() || (self.open && length > self.segments.len())
    }

    fn position(&self, name: &str) -> Option<usize> {
        self.segments.iter().position(|own| matches!(own, Segment::Variable(own) if own == name))
    }
}

/// Both ways round, since a dotless `ı` is `I` in upper case and the Kelvin sign `k` in lower.
fn same_but_for_case(one: &str, other: &str) -> bool {
    fn folded(text: &str) -> impl Iterator<Item = char> {
        text.chars().flat_map(char::to_lowercase).flat_map(char::to_uppercase)
    }
    folded(one).eq(folded(other))
}

/// Such as `ACCOUNTS.{id}`. A qualifier holds one variable at most, so that two different sets of
/// values never give one name.
#[derive(Clone, Debug)]
pub(super) struct ResourceTemplate(String);

impl FromStr for ResourceTemplate {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        for qualifier in text.split('.') {
            let (before, _, after) = variable_in(qualifier).unwrap_or((qualifier, "", ""));
            let mut fixed = before.chars().chain(after.chars());
            if qualifier.is_empty() || fixed.clone().any(|c| c.is_whitespace() || c.is_control()) {
                return Err("it has a blank, or an empty qualifier");
            }
            if fixed.clone().any(|c| "{}".contains(c)) {
                return Err("a qualifier holds at most one {name}");
            }
            if fixed.any(|c| "*%".contains(c)) {
                return Err("it names a resource, not a generic profile");
            }
        }
        Ok(Self(text.into()))
    }
}

impl ResourceTemplate {
    pub(super) fn variables(&self) -> impl Iterator<Item = &str> {
        self.0.split('.').filter_map(variable_in).map(|(_, name, _)| name)
    }

    pub(super) fn fill(
        &self,
        value: impl Fn(&str) -> Result<String, Unroutable>,
    ) -> Result<String, Unroutable> {
        let (mut resource, mut rest) = (String::new(), self.0.as_str());
        while let Some((before, name, after)) = variable_in(rest) {
            resource.extend([before, &value(name)?]);
            rest = after;
        }
        Ok(resource + rest)
    }
}

/// The text before the first `{name}`, the name, and the text after it.
fn variable_in(text: &str) -> Option<(&str, &str, &str)> {
    let (before, rest) = text.split_once('{')?;
    let (name, after) = rest.split_once('}')?;
    let sound = !name.is_empty() && name.bytes().all(|b| b.is_ascii_alphanumeric() || b == b'_');
    sound.then_some((before, name, after))
}

/// The character that stands for a period of a path value. A period itself would add a qualifier to
/// the resource name, and so could reach the profile of another resource.
#[derive(Clone, Copy, Debug)]
pub(super) struct Period(char);

impl FromStr for Period {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let character = text.parse().ok().filter(|&character| "+~-_@#$".contains(character));
        character.map(Self).ok_or("write one of + ~ - _ @ # $")
    }
}

/// Checks a path value's characters, and replaces its periods. No two values get one spelling.
pub(super) fn spell(value: &str, period: Option<Period>) -> Result<String, Unroutable> {
    let plain = |byte: u8| byte.is_ascii_alphanumeric() || b"-_@#$.".contains(&byte);
    match period {
        _ if value.is_empty() || !value.bytes().all(plain) => Err(Unroutable::ValueCharacter),
        None if value.contains('.') => Err(Unroutable::ValuePeriod),
        None => Ok(value.into()),
        // Windows takes `name.` for `name`.
        Some(Period(own)) if value.contains(own) || value.ends_with('.') => {
            Err(Unroutable::AmbiguousPeriod)
        }
        Some(Period(own)) => Ok(value.chars().map(|c| if c == '.' { own } else { c }).collect()),
    }
}

/// How the service spells the values in its paths. RACF folds names in most classes, so `vip1`
/// would be checked as `VIP1`, which to the service may be another thing with other readers.
#[derive(Clone, Copy, Debug, Default, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(super) enum Case {
    #[default]
    Upper,
    Lower,
    /// The service ignores case, so every spelling is checked in upper case.
    Any,
    /// The service tells spellings apart, and so must the class, by CASE(ASIS).
    Exact,
}

impl Case {
    /// The value as it goes into a resource name.
    pub(super) fn admit(self, value: String, class_keeps_case: bool) -> Result<String, Unroutable> {
        let has = |kind: fn(&u8) -> bool| value.as_bytes().iter().any(kind);
        let sound = match self {
            Self::Any => return Ok(value.to_ascii_uppercase()),
            Self::Exact if class_keeps_case => true,
            Self::Upper | Self::Exact => !has(u8::is_ascii_lowercase),
            Self::Lower => !has(u8::is_ascii_uppercase),
        };
        if sound { Ok(value) } else { Err(Unroutable::ValueCase) }
    }
}
