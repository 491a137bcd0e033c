//! Takes a command through its list of names, and works out its return code (RACF Command Language
//! Reference, "Return codes from RACF commands").
//!
//! Each name is done wholly or not at all. After a refusal with code 4 the other names are
//! processed. One with code 8 ends the command there, and the names before it stay done.

use racf_core::logging::Authority;

use super::{Execution, first_target};
use crate::Message;
use crate::grammar::Verb;
use crate::refusal::{CONTINUED, ENDED, Refusal, Result};
use crate::syntax::{Echo, Word};

/// How many refusals of one command are explained. The rest are only counted.
const MOST_EXPLAINED: usize = 20;

/// What has become of a command's names so far.
#[derive(Default)]
pub(super) struct Tally {
    /// How many names, or whole commands that have no list, were done.
    pub(super) done: usize,
    pub(super) return_code: u8,
    refusals: Vec<Refusal>,
    unexplained: usize,
    /// How many names an error kept from having their turn.
    not_reached: usize,
}

impl Tally {
    pub(super) fn refuse(&mut self, refusal: Refusal) {
        self.return_code = self.return_code.max(refusal.return_code());
        // A fault in an operand is found again for every name.
        if self.refusals.iter().any(|known| known.at == refusal.at && known.text == refusal.text) {
            return;
        }
        if self.refusals.len() < MOST_EXPLAINED {
            self.refusals.push(refusal);
        } else {
            self.unexplained += 1;
        }
    }

    pub(super) fn has_refusals(&self) -> bool {
        !self.refusals.is_empty()
    }

    /// An error for each refusal, and notes on the other names.
    pub(super) fn explain(self, echo: &Echo) -> Vec<Message> {
        let Self { done, refusals, unexplained, not_reached, .. } = self;
        let is_partial = done > 0 && !refusals.is_empty();
        let notes = [
            (unexplained > 0).then(|| format!("{unexplained} more names were refused")),
            (not_reached > 0)
                .then(|| format!("the command ended there; names not processed: {not_reached}")),
            is_partial.then(|| match not_reached {
                0 => "the command was done for the other names".into(),
                _ => "the command was done for the earlier names that were not refused".into(),
            }),
        ];
        let errors = refusals.into_iter().map(|refusal| echo.explain(refusal));
        errors.chain(notes.into_iter().flatten().map(Message::note)).collect()
    }
}

impl Execution<'_, '_> {
    /// Runs `act` for each name of the command. The refusals go to the tally.
    pub(super) fn each_name(
        &mut self,
        act: fn(&mut Self, &Word) -> Result<Authority>,
    ) -> Result<()> {
        self.each_of(&self.command.names, act)
    }

    /// The same for `names`, which are the command's names or stand in for them.
    pub(super) fn each_of(
        &mut self,
        names: &[Word],
        act: fn(&mut Self, &Word) -> Result<Authority>,
    ) -> Result<()> {
        let (class, _) = first_target(self.command);
        for (position, name) in names.iter().enumerate() {
            let (savepoint, said) = (self.draft.savepoint(), self.report.messages.len());
            self.report.target = (class, name.text.clone());
            self.report.position = position;
            let Err(refusal) = self.once(|this| act(this, name)) else { continue };
            self.draft.roll_back(savepoint);
            self.report.messages.truncate(said);
            if refusal.violation {
                self.report.record(self.command, Authority::empty(), true);
            }
            let code = refusal.code.unwrap_or_else(|| self.code_for_name(&refusal, name));
            let at = refusal.at.or(Some(name.at));
            self.report.tally.refuse(Refusal { at, ..refusal.code(code) });
            if code > CONTINUED {
                self.report.tally.not_reached = names.len() - position - 1;
                break;
            }
        }
        if self.command.syntax.verb == Verb::Connect && self.report.tally.done == 0 {
            self.report.tally.return_code = ENDED;
        }
        Ok(())
    }

    /// Looks up each of `words`, and leaves out those that are refused with code 4. It fails if that
    /// leaves none, unless the command `has_other_work`.
    pub(super) fn accepted<T>(
        &mut self,
        words: &[Word],
        has_other_work: bool,
        mut look_up: impl FnMut(&mut Self, &Word) -> Result<T>,
    ) -> Result<Vec<T>> {
        let mut found = Vec::new();
        for (position, word) in words.iter().enumerate() {
            let refusal = match look_up(self, word) {
                Ok(value) => {
                    found.push(value);
                    continue;
                }
                Err(refusal) if refusal.is_syntax_error() => return Err(refusal),
                Err(refusal) => refusal.code(CONTINUED),
            };
            if found.is_empty() && !has_other_work && position + 1 == words.len() {
                return Err(refusal);
            }
            self.report.tally.refuse(refusal);
        }
        Ok(found)
    }

    /// Gives the command return code 4, though it refuses nothing.
    pub(super) fn note_minor_error(&mut self) {
        self.report.tally.return_code = self.report.tally.return_code.max(CONTINUED);
    }

    fn code_for_name(&self, refusal: &Refusal, name: &Word) -> u8 {
        let (snapshot, id) = (self.snapshot(), name.text.parse().ok());
        let ends = match self.command.syntax.verb {
            Verb::AddUser | Verb::AddGroup => true,
            Verb::DeleteUser => id.and_then(|id| snapshot.user(id)).is_none(),
            Verb::DeleteGroup => id.and_then(|id| snapshot.group(id)).is_none(),
            // One command must not try a password more than once.
            Verb::Password => refusal.violation,
            _ => false,
        };
        if ends || refusal.is_syntax_error() { ENDED } else { CONTINUED }
    }
}
