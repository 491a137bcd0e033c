//! What a comparison found, in the terms that every form of the report shares.

use saf_client::v1::{ParityCoverage, ParityDifference, ParityGroup, ParitySummary, ParityTally};
use serde_json::{Value, json};
use smf::import::SkipReason;

use super::input::{Input, SkippedLines};
use crate::outcome::Exit;
use crate::words::count;

/// The fields of a difference, in CSV and in JSON.
pub(super) const COLUMNS: [&str; 14] = [
    "kind",
    "cause",
    "user",
    "class",
    "resource",
    "access",
    "racf",
    "racf_profile",
    "safd",
    "safd_profile",
    "time",
    "system",
    "file",
    "line",
];

pub(super) struct Findings {
    /// The names of the files, by number.
    pub(super) files: Vec<String>,
    pub(super) input: Input,
    pub(super) summary: ParitySummary,
}

/// The example of a group, as three lines for people.
pub(super) struct Example {
    pub(super) question: String,
    pub(super) racf: String,
    pub(super) safd: String,
}

impl Findings {
    /// The records that RACF let through, and those that it denied.
    pub(super) fn tallies(&self) -> [(&'static str, ParityTally); 2] {
        let ParitySummary { granted, denied, .. } = self.summary;
        [("RACF let through", granted), ("RACF denied", denied)]
            .map(|(title, tally)| (title, tally.unwrap_or_default()))
    }

    pub(super) fn agree(&self) -> u64 {
        self.tallies().iter().map(|(_, tally)| tally.agree).sum()
    }

    pub(super) fn differ(&self) -> u64 {
        self.tallies().iter().map(|(_, tally)| tally.differ).sum()
    }

    pub(super) fn skipped(&self) -> u64 {
        self.input.skipped.values().map(|lines| lines.count).sum()
    }

    pub(super) fn exit(&self) -> Exit {
        match (self.agree(), self.differ()) {
            (0, 0) => Exit::Warning,
            (_, 0) => Exit::Done,
            _ => Exit::Refused,
        }
    }

    /// How many profiles decided a record, and how many there are.
    pub(super) fn profiles(&self) -> (u64, u64) {
        let sum = |field: fn(&ParityCoverage) -> u64| self.summary.classes.iter().map(field).sum();
        (sum(|class| class.profiles_used), sum(|class| class.profiles))
    }

    pub(super) fn coverage(&self) -> String {
        let ((used, profiles), ParitySummary { users, users_seen, .. }) =
            (self.profiles(), &self.summary);
        format!(
            "The records cover {used} of {} ({}) and {users_seen} of {} ({})",
            count(profiles, "profile"),
            percent(used, profiles),
            count(*users, "user"),
            percent(*users_seen, *users),
        )
    }

    /// When and where the records were written, if there are any.
    pub(super) fn period(&self) -> Option<String> {
        let (first, last) = self.input.period?;
        let systems = self.systems().join(", ");
        let on = if systems.is_empty() { "" } else { " on " };
        Some(format!("Logged from {first} to {last}{on}{systems}"))
    }

    fn systems(&self) -> Vec<&str> {
        self.input.systems.iter().map(|system| system.as_str()).collect()
    }

    /// Why the numbers may prove less than they seem to.
    pub(super) fn warnings(&self) -> Vec<String> {
        let skipped = |test: fn(SkipReason) -> bool| -> u64 {
            let reasons = self.input.skipped.iter().filter(|(reason, _)| test(**reason));
            reasons.map(|(_, lines)| lines.count).sum()
        };
        let (damaged, commands) =
            (skipped(SkipReason::is_damage), skipped(|it| it == SkipReason::Command));
        let [granted, _] = self.tallies().map(|(_, tally)| tally.agree + tally.differ);
        let mut warnings = Vec::new();
        if self.input.sent == 0 {
            warnings.push("nothing could be compared: there is no usable ACCESS record".into());
        } else if granted == 0 {
            warnings.push(
                "every record is a denial, so nothing shows that safd grants what RACF grants; \
                 log successes for a while with SETROPTS LOGOPTIONS(ALWAYS(class))"
                    .into(),
            );
        }
        if damaged > 0 {
            let lines = count(damaged, "line");
            warnings.push(format!("{lines} could not be read; check how the file was transferred"));
        }
        if self.differ() > 0 && commands > 0 {
            let commands = count(commands, "RACF command");
            warnings.push(format!("the log has {commands}, so the policy may have changed"));
        }
        if self.differ() > 0 && self.input.systems.len() > 1 {
            warnings.push("the records are from several systems, whose options may differ".into());
        }
        warnings
    }

    /// The groups of each kind, with the kind's title and its number of records.
    pub(super) fn kinds(&self) -> impl Iterator<Item = (&str, u64, &[ParityGroup])> {
        let kinds = self.summary.groups.chunk_by(|a, b| a.kind_title == b.kind_title);
        kinds.filter_map(|groups| {
            let records = groups.iter().map(|group| group.count).sum();
            Some((groups.first()?.kind_title.as_str(), records, groups))
        })
    }

    pub(super) fn place(&self, file: u32, line: u64) -> String {
        format!("{}:{line}", file_name(&self.files, file))
    }

    pub(super) fn example(&self, group: &ParityGroup) -> Option<Example> {
        let difference = group.example.as_ref()?;
        let it = difference.record.as_ref()?;
        let by = |answer: &str, profile: &str| {
            let answer = answer.replace('_', " ");
            if profile.is_empty() { answer } else { format!("{answer}, by profile {profile}") }
        };
        let held = if it.held.is_empty() { String::new() } else { format!("; {} held", it.held) };
        Some(Example {
            question: format!(
                "{} asked for {} to {} {} at {} ({})",
                it.user,
                it.access,
                it.class_name,
                it.resource,
                it.time,
                self.place(it.file, it.line),
            ),
            racf: by(&it.answer, racf_profile(it)) + &held,
            safd: by(&difference.answer, &difference.profile),
        })
    }

    pub(super) fn json(&self) -> Value {
        let Self { files, input, summary } = self;
        let group = |group: &ParityGroup| {
            let example = group.example.clone().unwrap_or_default();
            let fields = COLUMNS.into_iter().zip(row(files, &example));
            json!({
                "kind": example.kind, "cause": example.cause, "description": group.cause_title,
                "class": group.class_name, "count": group.count,
                "example": fields.collect::<Value>(), "explanation": group.explanation,
                "fix": group.fix, "commands": group.commands,
            })
        };
        let skipped = |(reason, lines): (&SkipReason, &SkippedLines)| {
            json!({
                "reason": reason.name(), "description": reason.to_string(), "count": lines.count,
                "file": file_name(files, lines.file), "line": lines.line,
            })
        };
        let class = |it: &ParityCoverage| {
            json!({
                "class": it.class_name, "records": it.records,
                "profiles": it.profiles, "profiles_used": it.profiles_used,
            })
        };
        let [granted, denied] =
            self.tallies().map(|(_, it)| json!({ "agree": it.agree, "differ": it.differ }));
        let (profiles_used, profiles) = self.profiles();
        json!({
            "agree": self.agree(), "differ": self.differ(), "skipped": self.skipped(),
            "revision": summary.revision, "racf_granted": granted, "racf_denied": denied,
            "first": input.period.map(|(first, _)| first.to_string()),
            "last": input.period.map(|(_, last)| last.to_string()),
            "systems": self.systems(),
            "groups": summary.groups.iter().map(group).collect::<Value>(),
            "skipped_reasons": input.skipped.iter().map(skipped).collect::<Value>(),
            "coverage": {
                "profiles": profiles, "profiles_used": profiles_used,
                "users": summary.users, "users_seen": summary.users_seen,
                "classes": summary.classes.iter().map(class).collect::<Value>(),
            },
            "warnings": self.warnings(),
        })
    }
}

/// A difference, in the order of `COLUMNS`.
pub(super) fn row(files: &[String], difference: &ParityDifference) -> [Value; COLUMNS.len()] {
    let ParityDifference { record, kind, cause, answer, profile } = difference;
    let blank = Default::default();
    let it = record.as_ref().unwrap_or(&blank);
    [
        json!(kind),
        json!(cause),
        json!(it.user),
        json!(it.class_name),
        json!(it.resource),
        json!(it.access),
        json!(it.answer),
        json!(racf_profile(it)),
        json!(answer),
        json!(profile),
        json!(it.time),
        json!(it.system),
        json!(file_name(files, it.file)),
        json!(it.line),
    ]
}

/// Where a group's records are.
pub(super) fn class_of(group: &ParityGroup) -> String {
    match group.class_name.as_str() {
        "" => "other classes".into(),
        name => format!("class {name}"),
    }
}

/// Rounded down, so that only the whole is 100%.
pub(super) fn percent(part: u64, whole: u64) -> String {
    let tenths = part.saturating_mul(1000).checked_div(whole).unwrap_or(0);
    format!("{}.{}%", tenths / 10, tenths % 10)
}

/// A discrete profile has the name of its resource.
fn racf_profile(record: &saf_client::v1::LoggedAccess) -> &str {
    if record.discrete == Some(true) { &record.resource } else { &record.profile }
}

fn file_name(files: &[String], number: u32) -> &str {
    files.get(number as usize).map_or("", String::as_str)
}
