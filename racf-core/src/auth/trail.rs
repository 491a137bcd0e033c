//! The explanation of a decision, written only on request.

use std::fmt;

use super::{Check, Decision, Mode, Outcome, Step};
use crate::{Class, ClassName, Profile, fix};

/// The steps that a check took, in order.
#[derive(Clone, Debug, Default, Eq, PartialEq)]
pub struct Trail {
    /// One line for each finding.
    pub lines: Vec<TrailLine>,
}

/// What one step found.
#[derive(Clone, Debug, Eq, PartialEq)]
pub struct TrailLine {
    /// The step.
    pub step: Step,
    /// What it found, in words.
    pub text: String,
    /// What it decided; `None` if it passed the request on.
    pub result: Option<Outcome>,
    /// A command that would change what it found.
    pub fix: Option<String>,
}

impl Trail {
    pub(super) fn push(&mut self, step: Step, text: String, result: Option<Outcome>) {
        self.lines.push(TrailLine { step, text, result, fix: None });
    }

    /// Adds a command to the last line.
    pub(super) fn suggest(&mut self, command: Option<String>) {
        if let Some(line) = self.lines.last_mut() {
            line.fix = command;
        }
    }

    /// Adds a line with a command that must run before that of the last line.
    pub(super) fn suggest_first(&mut self, step: Step, text: String, command: String) {
        let line = TrailLine { step, text, result: None, fix: Some(command) };
        self.lines.insert(self.lines.len().saturating_sub(1), line);
    }

    /// Adds a command that changes a profile of `class`, and the REFRESH that it may need.
    pub(super) fn suggest_change(&mut self, class: &Class, command: Option<String>) {
        let needs_refresh = command.is_some() && class.options().has_image();
        self.suggest(command);
        if needs_refresh {
            let text = format!("{} is RACLISTed, so that change needs a REFRESH", class.name());
            self.push(Step::Class, text, None);
            self.suggest(Some(fix::refresh(class.name())));
        }
    }
}

impl fmt::Display for TrailLine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.step, self.text)?;
        self.result.iter().try_for_each(|result| write!(f, " => {result}"))?;
        self.fix.iter().try_for_each(|command| write!(f, " [{command}]"))
    }
}

/// The lines that give context, and point at the classic traps.
impl Check<'_, '_> {
    pub(super) fn note_class(&mut self, class: &Class) {
        let Some(trail) = &mut self.trail else { return };
        let (snapshot, name) = (self.acee.snapshot(), class.name());
        let imaged = class.options().has_image();
        let state = if imaged { "active and RACLISTed" } else { "active" };
        trail.push(Step::Class, format!("class {name} is {state}"), None);

        let mut warn = |text, command| {
            trail.push(Step::Class, text, None);
            trail.suggest(Some(command));
        };
        let pending = snapshot.pending_refresh(name);
        if pending > 0 {
            let text = format!("changed profiles that do not count until a REFRESH: {pending}");
            warn(text, fix::refresh(name));
        }
        let grouping = snapshot.grouping_class_of(name).filter(|g| g.profile_count() > 0);
        if let Some(grouping) = grouping.filter(|_| !imaged).map(Class::name) {
            let text = format!("the profiles of {grouping} count only while {name} is RACLISTed");
            warn(text, format!("SETROPTS RACLIST({name})"));
        }
        let variables = snapshot.class(ClassName::RACFVARS).filter(|c| c.profile_count() > 0);
        if name != ClassName::DATASET && variables.is_some_and(|class| class.in_force().is_none()) {
            let text = "variables match nothing until RACFVARS is active and RACLISTed".into();
            warn(text, "SETROPTS CLASSACT(RACFVARS) RACLIST(RACFVARS)".into());
        }
    }

    pub(super) fn note_profile(&mut self, class: &Class, profile: &Profile) {
        self.note(Step::Profile, || {
            let key = &profile.key;
            let mut text = if key.generic {
                format!("{key} is the most specific match")
            } else {
                format!("{key} is a discrete profile")
            };
            text.extend(key.volume.map(|volume| format!(" on volume {volume}")));
            let sources = class.merged_from(key);
            text.extend(
                (!sources.is_empty()).then(|| format!(", merged from {}", sources.join(", "))),
            );
            text
        });
    }

    /// No PERMIT is offered where a label denied, or where it would open a whole grouping profile.
    pub(super) fn suggest_permit(
        &mut self,
        class: &Class,
        profile: &Profile,
        denial: &Decision<'_>,
    ) {
        if let Some(trail) = &mut self.trail
            && denial.held.is_some()
            && matches!(self.request.mode, Mode::Auth | Mode::FastAuth)
            && class.merged_from(&profile.key).is_empty()
        {
            let access = format!("ACCESS({})", self.wanted);
            trail.suggest_change(class, fix::permit(&profile.key, self.acee.user().id, &access));
        }
    }
}
