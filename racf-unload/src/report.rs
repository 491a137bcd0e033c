//! What an import did, and what its user should know.

use std::collections::BTreeMap;
use std::fmt;

use racf_core::{ClassName, Id, ProfileKey};

/// The outcome of an import. It prints as the summary that an administrator reads.
#[derive(Clone, Debug, Default, Eq, PartialEq)]
pub struct Report {
    /// The records in the file.
    pub records: u64,
    /// The groups loaded.
    pub groups: usize,
    /// The users loaded.
    pub users: usize,
    /// Their connections.
    pub connections: usize,
    /// The profiles loaded, by class.
    pub profiles: BTreeMap<ClassName, usize>,
    /// Their access list entries, conditional ones included.
    pub permits: usize,
    /// The records that are kept and not interpreted, by record type.
    pub uninterpreted: BTreeMap<String, usize>,
    /// The users, groups and profiles that a replace removed.
    pub removed: usize,
    /// The first [`Removal::LIMIT`] of them: users, then groups, then profiles, each by name.
    pub removals: Vec<Removal>,
    /// The classes whose CDT profiles a replace kept although the file lacks them.
    pub kept_classes: Vec<String>,
    /// The signs that the file of a replace was cut short, a phrase each.
    pub cut_short: Vec<String>,
    /// The classes that were activated.
    pub activated: Vec<ClassName>,
    /// The classes that have profiles and are left inactive.
    pub inactive: Vec<ClassName>,
    /// The users who are not PROTECTED and have no password or phrase that is known here.
    pub without_password: usize,
    /// What was read from SETROPTS LIST, a sentence each. It is empty without that report.
    pub options: Vec<String>,
    /// The warnings.
    pub warnings: Warnings,
}

impl Report {
    /// What the file could not bring, and what to do about it: a sentence each.
    pub fn not_in_an_unload(&self) -> Vec<String> {
        let mut notes = Vec::new();
        if self.options.is_empty() && self.records > 0 {
            notes.push(
                "SETROPTS options are not in an unload. Load the output of SETROPTS LIST with \
                 --setropts."
                    .to_owned(),
            );
        }
        if self.without_password > 0 {
            notes.push(format!(
                "Passwords are not in an unload. Users who cannot sign on until ALTUSER gives \
                 them one: {}.",
                self.without_password
            ));
        }
        notes
    }

    /// The summary that an administrator reads, in order.
    pub fn messages(&self) -> Vec<Message<'_>> {
        let profiles: usize = self.profiles.values().sum();
        let loaded = format!(
            "Loaded {} records: {} groups, {} users, {} connections, {profiles} profiles, {} permits.",
            self.records, self.groups, self.users, self.connections, self.permits
        );
        let kept = self.uninterpreted.iter().map(|(code, n)| format!("{code} ({n})"));
        let removed = (self.removed > 0).then(|| {
            format!("Removed {} users, groups and profiles that the file lacks.", self.removed)
        });
        let summary = [
            (self.records > 0).then_some(loaded),
            list("Profiles", self.profiles.iter().map(|(class, n)| format!("{class} {n}"))),
            list("Record types kept without being interpreted", kept),
            removed,
            list(
                "Classes that stay defined in CDT, though the file lacks them",
                &self.kept_classes,
            ),
            list("Signs that the file was cut short", &self.cut_short),
            list("Activated", &self.activated),
        ];
        (summary.into_iter().flatten().map(Message::Note))
            .chain(self.findings())
            .chain(self.not_in_an_unload().into_iter().map(Message::Note))
            .collect()
    }

    /// The messages that a sync gives too.
    pub(super) fn findings(&self) -> impl Iterator<Item = Message<'_>> {
        let inactive = list("Inactive, so their profiles protect nothing yet", &self.inactive);
        let unlisted = self.warnings.count() - self.warnings.listed().len();
        let unlisted = (unlisted > 0)
            .then(|| format!("{unlisted} more warnings of the same kinds are not listed."));
        (self.options.iter().cloned().chain(inactive).map(Message::Note))
            .chain(self.warnings.listed().iter().map(Message::Warning))
            .chain(unlisted.map(Message::Note))
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.messages().iter().try_for_each(|message| match message {
            Message::Note(text) => writeln!(f, "{text}"),
            Message::Warning(warning) => writeln!(f, "Warning: {warning}"),
        })
    }
}

fn list(title: &str, all: impl IntoIterator<Item = impl ToString>) -> Option<String> {
    let all: Vec<_> = all.into_iter().map(|each| each.to_string()).collect();
    (!all.is_empty()).then(|| format!("{title}: {}.", all.join(", ")))
}

/// One line of a [`Report`].
#[derive(Clone, Debug, Eq, PartialEq)]
pub enum Message<'a> {
    /// What was done, or what is left to do.
    Note(String),
    /// A warning.
    Warning(&'a Warning),
}

/// Something that a replace removes.
#[derive(Clone, Debug, Eq, PartialEq)]
pub enum Removal {
    /// A user.
    User(Id),
    /// A group.
    Group(Id),
    /// A data set or general resource profile.
    Profile(ProfileKey),
}

impl Removal {
    /// How many a [`Report`] lists.
    pub const LIMIT: usize = 10_000;

    /// Its class. USER and GROUP count as classes.
    pub fn class(&self) -> ClassName {
        match self {
            Self::User(_) => ClassName::USER,
            Self::Group(_) => ClassName::GROUP,
            Self::Profile(key) => key.class,
        }
    }

    /// Its name in that class.
    pub fn name(&self) -> String {
        match self {
            Self::User(id) | Self::Group(id) => id.to_string(),
            Self::Profile(key) => key.to_string(),
        }
    }
}

/// The kinds of warning.
#[derive(Clone, Copy, Debug, Eq, Ord, PartialEq, PartialOrd)]
pub enum Concern {
    /// Something is defined twice.
    Duplicate,
    /// A value is not understood, and was loaded in its safest reading.
    UnknownValue,
    /// A record type is not one of z/OS 3.1.
    UnknownRecord,
    /// A class is not in the class table.
    UnknownClass,
    /// A user or group is named and not defined.
    UndefinedId,
    /// Something is kept or left out that z/OS would act on.
    NotEnforced,
    /// A user ID belongs to another person than before, so its password and tokens were ended.
    ReusedId,
    /// A user or a connection is revoked here and not in the file.
    Revoked,
    /// An option or a class definition can allow what was refused before, or is on z/OS.
    Widened,
}

/// Something in an import that an administrator should check.
#[derive(Clone, Debug, Eq, PartialEq)]
pub struct Warning {
    /// Its kind.
    pub concern: Concern,
    /// The first line that it is about, if it is about the file.
    pub line: Option<u64>,
    /// What was found, and what was done about it.
    pub text: String,
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.line {
            Some(line) => write!(f, "line {line}: {}", self.text),
            None => f.write_str(&self.text),
        }
    }
}

/// The warnings of an import. Each kind has its own limit, so that a common one hides no rare one.
#[derive(Clone, Debug, Default, Eq, PartialEq)]
pub struct Warnings {
    listed: Vec<Warning>,
    counts: BTreeMap<Concern, usize>,
    /// How many were listed without regard to the limit.
    unlimited: usize,
}

impl Warnings {
    /// How many warnings of one kind are listed.
    pub const LIMIT: usize = 25;

    /// The first of each kind, by line.
    pub fn listed(&self) -> &[Warning] {
        &self.listed
    }

    /// How many there are, listed or not.
    pub fn count(&self) -> usize {
        self.unlimited + self.counts.values().sum::<usize>()
    }

    /// Adds a warning that is always listed. The caller limits how many there can be.
    pub(super) fn list(&mut self, concern: Concern, text: String) {
        self.unlimited += 1;
        let place = self.listed.partition_point(|earlier| earlier.line.is_none());
        self.listed.insert(place, Warning { concern, line: None, text });
    }

    pub(super) fn add(&mut self, concern: Concern, line: Option<u64>, text: fmt::Arguments<'_>) {
        let count = self.counts.entry(concern).or_default();
        *count += 1;
        if *count <= Self::LIMIT {
            let place = self.listed.partition_point(|earlier| earlier.line <= line);
            self.listed.insert(place, Warning { concern, line, text: text.to_string() });
        }
    }
}
