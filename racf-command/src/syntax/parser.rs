//! One parser for every command. It descends only where the grammar does, so input cannot make it
//! recurse deeply.

use std::borrow::Cow;

use super::echo::MASK;
use super::lexer::{Token, scan};
use super::look_alike::{self, Kind};
use super::spelling::announces_secret;
use super::value::{normalize, read_national_signs, unquote};
use super::{Command, Echo, Given, Operands, Statement, Word, nearest};
use crate::Message;
use crate::grammar::{self, Atom, Handling, NoForm, Operand, Shape, Syntax};
use crate::refusal::{Refusal, Result};

/// How deep parentheses may go inside a value that is kept as it is.
const OPAQUE_DEPTH: usize = 4;

/// What starts a comment in other languages.
const FOREIGN_COMMENTS: [&str; 4] = ["#", "//", "--", "*"];

pub(crate) struct Parsed {
    pub(crate) echo: Echo,
    pub(crate) warnings: Vec<Message>,
    pub(crate) reading: Result<Reading>,
}

pub(crate) enum Reading {
    Command(Command),
    /// A command of TSO or of another product, and why it is passed over.
    OutOfScope(String),
}

pub(crate) fn parse(statement: &Statement) -> Parsed {
    let tokens = scan(&statement.text).tokens;
    let hidden = vec![false; tokens.len()];
    let mut parser = Parser { tokens, hidden, next: 0, takes_secrets: true, warnings: Vec::new() };
    let reading = parser.command();

    // What was not understood might be a secret, so the echo stops where understanding did.
    let shown = match &reading {
        Ok(Reading::OutOfScope(_)) => 1,
        Err(refusal) if parser.is_sensitive() => refusal.at.map_or(1, |at| at + 1),
        _ => parser.tokens.len(),
    };
    let echo = Echo::new(statement, &parser.tokens, &parser.hidden, shown);
    Parsed { echo, warnings: parser.warnings, reading }
}

struct Parser<'t> {
    tokens: Vec<Token<'t>>,
    /// The tokens that are, or might be, secrets.
    hidden: Vec<bool>,
    next: usize,
    takes_secrets: bool,
    warnings: Vec<Message>,
}

impl Parser<'_> {
    fn command(&mut self) -> Result<Reading> {
        self.refuse_foreign_comment()?;
        let name = self.word()?.ok_or_else(|| self.stray())?.text.to_ascii_uppercase();
        let Some(syntax) = grammar::command(&name) else {
            let why = grammar::out_of_scope(&name).ok_or_else(|| self.unknown_command(&name))?;
            return Ok(Reading::OutOfScope(format!("{name} is skipped: {why}")));
        };
        self.takes_secrets = syntax.operands().any(|one| one.atom() == Some(Atom::Secret));
        let class = if syntax.class { Some(self.positional("class", Atom::Class)?) } else { None };
        let names = self.names(syntax)?;
        let operands = self.operands(syntax.tables, syntax.name)?;
        if self.peek().is_some() {
            return Err(self.stray());
        }
        Ok(Reading::Command(Command { syntax, class, names, operands }))
    }

    fn refuse_foreign_comment(&mut self) -> Result<()> {
        let first = self.peek().map_or("", |token| token.raw);
        let Some(mark) = FOREIGN_COMMENTS.iter().find(|&mark| first.starts_with(mark)) else {
            return Ok(());
        };
        // Anything more than the mark could be the tail of a password.
        if first.contains(|character| !mark.contains(character)) {
            self.hide(0);
        }
        let refusal = self.refuse(0, "this line is neither a command nor a comment");
        Err(refusal.id("IKJ56500I").fix(
            "write a comment as /* ... */; if the line belongs to the one above, end that with -",
        ))
    }

    fn names(&mut self, syntax: &Syntax) -> Result<Vec<Word>> {
        let Some(names) = syntax.names.filter(|names| !names.optional || self.peek().is_some())
        else {
            return Ok(Vec::new());
        };
        if self.eat("(") {
            return self.values(names.what, names.atom, usize::MAX);
        }
        if self.tokens.get(self.next + 1).is_some_and(|token| token.raw == "(") {
            let text = format!("the {} must come before the keywords", names.what);
            return Err(self.refuse(self.next, text).id("IKJ56701I"));
        }
        Ok(vec![self.positional(names.what, names.atom)?])
    }

    fn positional(&mut self, what: &str, atom: Atom) -> Result<Word> {
        let missing = || Refusal::new(format!("the {what} is missing")).id("IKJ56701I");
        let word = self.word()?.ok_or_else(|| missing().at(self.next - 1))?;
        self.checked(word, what, atom)
    }

    /// Keywords, up to a closing parenthesis or the end.
    fn operands(&mut self, tables: &[&'static [Operand]], within: &str) -> Result<Operands> {
        let mut all = Vec::<Given>::new();
        while let Some(word) = self.word()? {
            let (operand, on) = self.keyword(&word, tables, within)?;
            let given = self.operand(operand, Cow::Borrowed(operand.name), on, word.at)?;
            // `CLAUTH(A) NOCLAUTH(B)` are two operands, and `DATA(A) NODATA` is one given twice.
            let both_count =
                |old: &Given| old.on != on && !old.values.is_empty() && !given.values.is_empty();
            let replaced = |old: &Given| old.name == given.name && !both_count(old);
            if let Some(earlier) = all.iter().position(replaced) {
                let text = format!("{} is given twice, and only the last counts", operand.name);
                self.warnings.push(Message::warning(text));
                all.remove(earlier);
            }
            all.push(given);
        }
        Ok(Operands(all))
    }

    /// The keyword that `word` spells or shortens, and whether it is free of a NO.
    fn keyword(
        &mut self,
        word: &Word,
        tables: &[&'static [Operand]],
        within: &str,
    ) -> Result<(&'static Operand, bool)> {
        let typed = word.text.to_ascii_uppercase();
        let all = || tables.iter().copied().flatten();
        let fitting = grammar::keywords_starting(&typed, all());
        if let [one] = fitting.as_slice() {
            return Ok(*one);
        }
        let spell = |one: &Operand, on| format!("{}{}", if on { "" } else { "NO" }, one.name);
        if fitting.len() > 1 && !typed.is_empty() {
            let choices: Vec<_> = fitting.iter().map(|&(one, on)| spell(one, on)).collect();
            let refusal = self.refuse(word.at, format!("{typed} is short for several keywords"));
            return Err(refusal.id("IKJ56704I").fix(format!("write {}", choices.join(" or "))));
        }
        let negated = all().filter(|one| one.no_form != NoForm::None).map(|one| spell(one, false));
        let meant = nearest(&typed, all().map(|one| spell(one, true)).chain(negated));
        // A bare word may be a secret that lost its keyword, and one hard behind a secret its tail.
        let bare = self.peek().is_none_or(|next| next.raw != "(");
        let joined = self.tokens.get(word.at).is_some_and(|token| !token.spaced);
        if meant.is_none() && (bare || joined && self.hidden.contains(&true)) {
            self.suspect(word.at);
        }
        let text = format!("{} is not an operand of {within}", self.shown(word.at));
        let supported = all().filter(|one| !matches!(one.handling, Handling::Unsupported(_)));
        let names: Vec<_> = supported.map(|one| one.name).collect();
        let fix = match meant {
            Some(meant) => format!("did you mean {meant}?"),
            None if names.is_empty() => "leave it out".into(),
            None => format!("{within} takes {}", names.join(", ")),
        };
        Err(self.refuse(word.at, text).id("IKJ56712I").fix(fix))
    }

    /// What follows a keyword.
    fn operand(
        &mut self,
        operand: &'static Operand,
        name: Cow<'static, str>,
        mut on: bool,
        at: usize,
    ) -> Result<Given> {
        if let (Handling::Unsupported(why), true) = (operand.handling, on) {
            if !operand.off_value.is_some_and(|value| self.eat_value(value)) {
                return Err(self.refuse(at, format!("{name} is not supported: {why}")));
            }
            on = false;
        }
        let (values, nested, read) = Default::default();
        let mut given = Given { operand, name, on, at, values, nested, read };
        let bare = operand.shape == Shape::Flag || (!on && operand.no_form == NoForm::Bare);
        let keyword = given.keyword();
        match (self.eat("("), bare) {
            (true, true) => return Err(self.refuse(at, format!("{keyword} takes no value"))),
            (false, false) if !on && operand.no_form == NoForm::WithOrWithoutValues => {}
            (false, false) if matches!(operand.name, "UACC" | "AUTHORITY") => {
                let text = format!("{keyword} has no value, so the present or default one stays");
                self.warnings.push(Message::warning(text));
            }
            (false, false) if !operand.optional => {
                let refusal = self.refuse(at, format!("{keyword} needs a value")).id("IKJ56701I");
                return Err(refusal.fix(format!("write {keyword}(...)")));
            }
            (false, _) => {}
            (true, false) => match operand.shape {
                Shape::Flag => {}
                Shape::One(atom) => given.values = self.values(&keyword, atom, 1)?,
                Shape::List(atom) => given.values = self.values(&keyword, atom, usize::MAX)?,
                Shape::Opaque(atom) => given.values = self.opaque(&keyword, atom)?,
                Shape::FreeFields => given.nested = self.free_fields(&keyword)?,
                Shape::Nested(table) => {
                    given.nested = self.operands(&[table], &keyword)?;
                    self.close()?;
                }
            },
        }
        Ok(given)
    }

    /// One to `most` values, and their closing parenthesis.
    fn values(&mut self, what: &str, atom: Atom, most: usize) -> Result<Vec<Word>> {
        let open = self.next - 1;
        let mut values = Vec::new();
        while let Some(word) = self.word()? {
            if atom == Atom::Secret {
                self.hide(word.at);
            }
            if values.len() == most {
                self.suspect(word.at);
                let refusal = self.refuse(word.at, format!("{what} takes one value"));
                return Err(refusal.fix("put text with blanks in quotes, or add the missing )"));
            }
            values.push(self.checked(word, what, atom)?);
        }
        self.close()?;
        if values.is_empty() && !matches!(atom, Atom::Name(_)) {
            return Err(self.refuse(open, format!("{what} needs a value")).id("IKJ56701I"));
        }
        Ok(values)
    }

    /// Values that may have parentheses of their own, each kept as one text: `NJEUSERID(X)`.
    fn opaque(&mut self, what: &str, atom: Atom) -> Result<Vec<Word>> {
        let mut values = Vec::<Word>::new();
        let mut depth = 0;
        while depth > 0 || !self.eat(")") {
            let at = self.next;
            let (text, inner) = match self.word()? {
                Some(word) => {
                    if atom == Atom::Secret {
                        self.hide(at);
                    }
                    (self.checked(word, what, atom)?, depth > 0)
                }
                None if depth < OPAQUE_DEPTH && !values.is_empty() && self.eat("(") => {
                    depth += 1;
                    (unquote("(", at), true)
                }
                None if self.eat(")") => {
                    depth -= 1;
                    (unquote(")", at), true)
                }
                None => return Err(self.unclosed(what)),
            };
            match values.last_mut().filter(|_| inner) {
                Some(last) if last.text.ends_with('(') || ["(", ")"].contains(&&*text.text) => {
                    last.text.push_str(&text.text);
                }
                Some(last) => last.text.extend([" ", &text.text]),
                None => values.push(text),
            }
        }
        Ok(values)
    }

    /// The fields of a segment that has no table.
    fn free_fields(&mut self, segment: &str) -> Result<Operands> {
        let mut all = Vec::new();
        while let Some(word) = self.word()? {
            let Word { text, at, .. } = self.checked(word, segment, Atom::Upper(24))?;
            let bare = self.peek().is_none_or(|next| next.raw != "(");
            let removed = text.strip_prefix("NO").filter(|_| bare);
            let (name, on) = (removed.unwrap_or(&text).to_owned(), removed.is_none());
            all.push(self.operand(grammar::free_field(&name), Cow::Owned(name), on, at)?);
        }
        if self.eat(")") { Ok(Operands(all)) } else { Err(self.unclosed(segment)) }
    }

    fn checked(&mut self, mut word: Word, what: &str, atom: Atom) -> Result<Word> {
        self.check_look_alikes(&word, what, atom)?;
        if matches!(atom, Atom::Id | Atom::Class | Atom::Upper(8)) {
            let warning = read_national_signs(&mut word.text);
            self.warnings.extend(warning.filter(|it| self.warnings.last() != Some(it)));
        }
        if let (Atom::Name(most), Some(_)) = (atom, word.quoted)
            && let Some((end, _)) = word.text.char_indices().nth(most)
        {
            word.text.truncate(end);
            let text = format!("{what} is cut to its first {most} characters, as in RACF");
            self.warnings.push(Message::warning(text));
        }
        let Err(why) = normalize(&mut word, atom) else { return Ok(word) };
        let refusal = self.refuse(word.at, "").id("IKJ56702I");
        let subject = if word.text.len() > 64 { "this" } else { self.shown(word.at) };
        Err(Refusal { text: format!("{subject} is not a valid {what}: {why}"), ..refusal })
    }

    /// Refuses a name that holds a pasted character. In quotes it only draws a warning, so that a
    /// profile which has such a name can still be listed, exported and deleted.
    fn check_look_alikes(&mut self, word: &Word, what: &str, atom: Atom) -> Result<()> {
        let suspect = match atom {
            Atom::Secret => None,
            // Free text may hold anything, but a quote at its start was meant to open it.
            Atom::Text(_) | Atom::Name(_) => {
                look_alike::find(word.text.split_inclusive(|_| true).next().unwrap_or(""))
                    .filter(|found| found.kind == Kind::Quote && word.quoted.is_none())
            }
            _ => look_alike::find(&word.text),
        };
        let Some(found) = suspect else { return Ok(()) };
        let text = format!("the {what} holds {found}");
        if word.quoted.is_none() && found.kind != Kind::Letter {
            let refusal = self.refuse(word.at, text).id("IKJ56702I");
            return Err(
                refusal.fix("type it again; if the character is meant, put it all in '...'")
            );
        }
        let warning = Message::warning(format!("{text}; it is kept as written"));
        if !self.warnings.contains(&warning) {
            self.warnings.push(warning);
        }
        Ok(())
    }

    fn peek(&self) -> Option<&Token<'_>> {
        self.tokens.get(self.next)
    }

    fn eat(&mut self, parenthesis: &str) -> bool {
        let found = self.peek().is_some_and(|token| token.raw == parenthesis);
        self.next += usize::from(found);
        found
    }

    /// Takes `(value)`, or a shorter spelling of it, if that comes next.
    fn eat_value(&mut self, value: &str) -> bool {
        let raw = |ahead: usize| self.tokens.get(self.next + ahead).map(|token| token.raw);
        let found = raw(0) == Some("(")
            && raw(1).is_some_and(|word| value.starts_with(&word.to_ascii_uppercase()))
            && raw(2).is_none_or(|close| close == ")");
        if found {
            self.next = self.tokens.len().min(self.next + 3);
        }
        found
    }

    /// Takes the next token if it is a word.
    fn word(&mut self) -> Result<Option<Word>> {
        let at = self.next;
        let Some(token) = self.peek().filter(|token| token.is_word()) else { return Ok(None) };
        if let Some(flaw) = token.flaw {
            self.suspect(at);
            return Err(self.refuse(at, format!("this text {flaw}")).id("IKJ56702I"));
        }
        let word = unquote(token.raw, at);
        self.next += 1;
        Ok(Some(word))
    }

    /// As in TSO, the end of the command closes whatever is open.
    fn close(&mut self) -> Result<()> {
        if self.eat(")") || self.peek().is_none() { Ok(()) } else { Err(self.stray()) }
    }

    /// Where any word is welcome, a missing parenthesis would swallow the operands that follow.
    fn unclosed(&mut self, what: &str) -> Refusal {
        if self.peek().is_some() {
            return self.stray();
        }
        let keyword = self.tokens.iter().position(|token| token.raw == "(").unwrap_or_default();
        self.refuse(keyword, format!("{what} has no closing parenthesis"))
    }

    fn stray(&mut self) -> Refusal {
        self.refuse(self.next, "this parenthesis is out of place").fix(
            "check that each ( before it has its ), and put any that is part of a value in quotes",
        )
    }

    fn unknown_command(&mut self, name: &str) -> Refusal {
        let count = |raw| self.tokens.iter().filter(|token| token.raw == raw).count();
        let quotes = self.tokens.iter().map(|token| token.raw.matches('\'').count()).sum::<usize>();
        let meant = nearest(name, grammar::command_names());
        // The tail of an operand that lost its continuation mark could be the tail of a phrase.
        let is_tail = count(")") > count("(") || quotes % 2 == 1;
        if meant.is_none() && (is_tail || !name.chars().all(|c| c.is_ascii_alphabetic())) {
            self.hide(0);
        }
        let fix = match meant {
            Some(meant) => format!("did you mean {meant}?"),
            None => "if it belongs to the line above, end that line with -".into(),
        };
        let text = format!("{} is not a command", self.shown(0));
        self.refuse(0, text).id("IKJ56500I").fix(fix)
    }

    fn is_sensitive(&self) -> bool {
        self.takes_secrets
            || self.hidden.contains(&true)
            || self.tokens.iter().any(|token| announces_secret(token.raw))
    }

    fn hide(&mut self, at: usize) {
        if let Some(hidden) = self.hidden.get_mut(at) {
            *hidden = true;
        }
    }

    /// Hides a token that was not understood, if the command could hold a secret.
    fn suspect(&mut self, at: usize) {
        if self.is_sensitive() {
            self.hide(at);
        }
    }

    /// A misplaced quote can take a secret into any quoted text, so one at fault is a suspect.
    fn refuse(&mut self, at: usize, text: impl Into<String>) -> Refusal {
        self.shown(at);
        Refusal::new(text).at(at)
    }

    fn shown(&mut self, at: usize) -> &str {
        if self.tokens.get(at).is_some_and(Token::has_quote) {
            self.suspect(at);
        }
        match (self.tokens.get(at), self.hidden.get(at)) {
            (Some(token), Some(false)) => token.raw,
            _ => MASK,
        }
    }
}
