//! Tells the issuer about each operand that has less effect here than on z/OS.

use super::Execution;
use crate::Message;
use crate::grammar::Handling;
use crate::syntax::{Given, Operands};

impl Execution<'_, '_> {
    /// Takes out the operands that have no effect here, and says so of those that ask for one. Those
    /// that are only stored get one note.
    pub(super) fn drop_operands(&mut self, operands: &Operands) {
        self.warn_of_dropped(operands);
        let is_listing = self.command.syntax.event.is_none();
        let mut stored = Vec::new();
        find_unenforced(operands, &mut stored);
        if !is_listing && !stored.is_empty() {
            let names = stored.join(", ");
            self.say(Message::note(format!("stored and listed, but not enforced: {names}")));
        }
    }

    fn warn_of_dropped(&mut self, operands: &Operands) {
        for given in operands.select(Given::has_no_effect) {
            if let (Handling::Dropped(why), true) = (given.operand.handling, given.on) {
                self.warn(format!("{} is ignored: {why}", given.name));
            }
        }
        operands.peek().for_each(|given| self.warn_of_dropped(&given.nested));
    }

    /// Takes an operand that RACF, too, ignores in this place.
    pub(super) fn ignore(&mut self, keyword: &str, why: &str) {
        if self.operands.has(keyword) {
            self.say(Message::note(format!("{keyword} is ignored, as in RACF: {why}")));
        }
    }
}

fn find_unenforced(operands: &Operands, names: &mut Vec<String>) {
    for given in operands.peek().filter(|given| given.on) {
        if !given.operand.enforced && given.value().is_none_or(|word| word.text != "NO") {
            names.push(given.name.to_string());
        } else if given.operand.handling != Handling::Kept {
            find_unenforced(&given.nested, names);
        }
    }
}
