//! Finds the most specific pattern that matches a name.
//!
//! The patterns form a radix tree whose branches are in order of specificity, so the first match of a
//! depth-first walk is the answer. Every token but an inner `**` fits in only one way, so the walk
//! carries one place in the name; past such a `**` it carries the *set* of places that it can have
//! reached. It therefore visits a node at most once, and no pattern can make it backtrack.

use std::sync::Arc;

use super::pattern::{Pattern, Token};
use crate::ShortName;

/// Gives `&NAME` its values.
pub(crate) trait Variables {
    /// The length of the first value of `variable` that `text` starts with. Later values are never tried.
    fn fit(&self, variable: ShortName, text: &str) -> Option<usize>;
}

/// A name to look up, and the rules to match it by.
pub(crate) struct Matching<'a> {
    pub(crate) name: &'a str,
    /// A final `*` stops at a period, as it does for data sets under EGN.
    pub(crate) final_star_stops: bool,
    pub(crate) variables: &'a dyn Variables,
}

/// A map from patterns to values. Cloning it is cheap, and a change copies one path.
#[derive(Clone, Debug)]
pub(crate) struct GenericIndex<T>(Arc<Node<T>>);

#[derive(Clone, Debug)]
struct Node<T> {
    /// The tokens between the parent and here. Empty only at the root.
    label: Box<[Token]>,
    value: Option<T>,
    /// Sorted by the first token of each label.
    children: Vec<(Token, Arc<Node<T>>)>,
}

impl<T> Default for GenericIndex<T> {
    fn default() -> Self {
        Self(Arc::new(Node { label: Box::default(), value: None, children: Vec::new() }))
    }
}

impl<T: Clone> GenericIndex<T> {
    /// The value of the most specific pattern that matches.
    pub(crate) fn best(&self, matching: &Matching<'_>) -> Option<&T> {
        if matching.name.len() > Places::LONGEST_NAME {
            return None;
        }
        self.0.best(matching, 0)
    }

    /// The value stored for exactly this pattern.
    pub(crate) fn get(&self, pattern: &Pattern) -> Option<&T> {
        let (mut node, mut rest) = (&*self.0, pattern.0.as_slice());
        while let Some(&first) = rest.first() {
            node = node.child(first)?;
            rest = rest.strip_prefix(&*node.label)?;
        }
        node.value.as_ref()
    }

    /// Stores `value` for `pattern` or, given `None`, removes the pattern. Returns what was there.
    pub(crate) fn set(&mut self, pattern: &Pattern, value: Option<T>) -> Option<T> {
        Arc::make_mut(&mut self.0).set(&pattern.0, value)
    }

    /// The values in the nodes that it does not share with `other`. All that differ are among them.
    pub(crate) fn unshared<'a>(&'a self, other: &'a Self) -> impl Iterator<Item = &'a T> {
        let mut ahead = vec![(&*self.0, Some(&*other.0))];
        std::iter::from_fn(move || {
            let (ours, theirs) = ahead.pop()?;
            if theirs.is_some_and(|theirs| std::ptr::eq(ours, theirs)) {
                return Some(None);
            }
            for (first, child) in &ours.children {
                ahead.push((child, theirs.and_then(|theirs| theirs.child(*first))));
            }
            Some(ours.value.as_ref())
        })
        .flatten()
    }

    /// Every value, most specific pattern first.
    pub(crate) fn values(&self) -> impl Iterator<Item = &T> {
        let mut ahead = vec![&*self.0];
        std::iter::from_fn(move || {
            let node = ahead.pop()?;
            ahead.extend(node.children.iter().rev().map(|(_, child)| &**child));
            Some(node.value.as_ref())
        })
        .flatten()
    }
}

impl<T: Clone> Node<T> {
    fn best(&self, matching: &Matching<'_>, start: usize) -> Option<&T> {
        let mut at = start;
        for &token in &self.label {
            if token == Token::Qualifiers {
                return self.best_of_many(matching, Places::only(start));
            }
            at = matching.after(at, token)?;
        }
        if self.value.is_some() && at == matching.name.len() {
            return self.value.as_ref();
        }
        // Of the children that start with a period or a literal, only one can fit.
        let exact = match matching.name.get(at..).and_then(|rest| rest.chars().next()) {
            None | Some('.') => Token::Period,
            Some(character) => Token::literal(character),
        };
        self.child(exact).and_then(|child| child.best(matching, at)).or_else(|| {
            let generic = self.children.iter().rev().take_while(|(first, _)| first.is_generic());
            let generic = self.children.get(self.children.len() - generic.count()..)?;
            generic.iter().find_map(|(_, child)| child.best(matching, at))
        })
    }

    fn best_of_many(&self, matching: &Matching<'_>, mut places: Places) -> Option<&T> {
        for &token in &self.label {
            places = matching.advance(places, token)?;
        }
        if self.value.is_some() && places.contains(matching.name.len()) {
            return self.value.as_ref();
        }
        self.children
            .iter()
            .filter(|(first, _)| matching.may_start(places, *first))
            .find_map(|(_, child)| child.best_of_many(matching, places))
    }

    fn place(&self, first: Token) -> Result<usize, usize> {
        self.children.binary_search_by_key(&first, |&(token, _)| token)
    }

    fn child(&self, first: Token) -> Option<&Self> {
        self.children.get(self.place(first).ok()?).map(|(_, child)| &**child)
    }

    /// `tokens` are what follows this node's label.
    fn set(&mut self, tokens: &[Token], value: Option<T>) -> Option<T> {
        let Some(&first) = tokens.first() else {
            return std::mem::replace(&mut self.value, value);
        };
        let at = self.place(first).unwrap_or_else(|free| {
            let leaf = Self { label: tokens.into(), value: None, children: Vec::new() };
            self.children.insert(free, (first, Arc::new(leaf)));
            free
        });
        let child = Arc::make_mut(&mut self.children.get_mut(at)?.1);
        let shared =
            child.label.iter().zip(tokens).take_while(|(ours, theirs)| ours == theirs).count();
        child.split(shared);
        let before = child.set(tokens.get(shared..)?, value);
        child.join();
        if child.value.is_none() && child.children.is_empty() {
            self.children.remove(at);
        }
        before
    }

    /// Cuts the label after `length` tokens, moving the rest into a new only child.
    fn split(&mut self, length: usize) {
        if let Some((head, tail @ &[first, ..])) = self.label.split_at_checked(length) {
            let children = std::mem::take(&mut self.children);
            let lower = Self { label: tail.into(), value: self.value.take(), children };
            *self =
                Self { label: head.into(), value: None, children: vec![(first, Arc::new(lower))] };
        }
    }

    /// Undoes a split that no longer separates anything.
    fn join(&mut self) {
        if let (None, [(_, only)]) = (&self.value, self.children.as_slice()) {
            let label = [&*self.label, &*only.label].concat().into();
            *self = Self { label, value: only.value.clone(), children: only.children.clone() };
        }
    }
}

impl Matching<'_> {
    /// A quick test that spares the walk a visit to a child whose first literal cannot match.
    fn may_start(&self, places: Places, first: Token) -> bool {
        let Token::Literal { character, .. } = first else { return true };
        places.iter().any(|at| self.name.get(at..).is_some_and(|rest| rest.starts_with(character)))
    }

    /// The places after `token`, or `None` if it fits at none of `places`.
    fn advance(&self, places: Places, token: Token) -> Option<Places> {
        let mut next = Places::NONE;
        for at in places.iter() {
            if let (Token::Qualifiers, Some(rest)) = (token, self.name.get(at..)) {
                next.insert(at);
                rest.match_indices('.').for_each(|(period, _)| next.insert(at + period + 1));
            } else if let Some(after) = self.after(at, token) {
                next.insert(after);
            }
        }
        (next != Places::NONE).then_some(next)
    }

    /// The place after a token that can fit in only one way.
    ///
    /// A name is read as if a period closed it, so that `A.**` matches `A`. Past that period there is
    /// no text, and only a final `**` fits.
    #[inline]
    fn after(&self, at: usize, token: Token) -> Option<usize> {
        let (byte, end) = (self.name.as_bytes().get(at).copied(), self.name.len());
        let rest = || self.name.get(at..);
        let qualifier = || rest().map(|rest| rest.bytes().take_while(|&b| b != b'.').count());
        let width = match token {
            Token::Literal { character, .. } if character.is_ascii() => {
                (byte.map(char::from) == Some(character)).then_some(1)
            }
            Token::Literal { character, .. } => {
                rest()?.starts_with(character).then(|| character.len_utf8())
            }
            Token::Period => (byte == Some(b'.') || at == end).then_some(1),
            Token::Variable(variable) => self.variables.fit(variable, rest()?),
            Token::OneCharacter => rest()?.chars().next().filter(|&c| c != '.').map(char::len_utf8),
            Token::Star => qualifier(),
            Token::FinalStar if self.final_star_stops => qualifier(),
            Token::FinalStar => rest().map(str::len),
            Token::FinalQualifiers => return Some(end),
            Token::Qualifiers => None,
        };
        Some(at + width?)
    }
}

/// A set of byte offsets into a name.
#[derive(Clone, Copy, Eq, PartialEq)]
struct Places([u128; 2]);

impl Places {
    const NONE: Self = Self([0; 2]);
    /// The end of the name and the place past its closing period must both fit in 256 bits.
    const LONGEST_NAME: usize = 254;

    fn only(at: usize) -> Self {
        let mut places = Self::NONE;
        places.insert(at);
        places
    }

    fn insert(&mut self, at: usize) {
        if let Some(word) = self.0.get_mut(at / 128) {
            *word |= 1 << (at % 128);
        }
    }

    fn contains(self, at: usize) -> bool {
        self.0.get(at / 128).is_some_and(|word| word >> (at % 128) & 1 == 1)
    }

    fn iter(self) -> impl Iterator<Item = usize> {
        let [mut low, mut high] = self.0;
        std::iter::from_fn(move || {
            let (word, base) = if low != 0 { (&mut low, 0) } else { (&mut high, 128) };
            let lowest = (*word != 0).then(|| word.trailing_zeros() as usize)?;
            *word &= *word - 1;
            Some(base + lowest)
        })
    }
}

#[cfg(test)]
mod tests;
