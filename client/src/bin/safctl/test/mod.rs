//! `safctl test`: the one command that needs no server, and so the one that uses the engine.

mod file;
mod judge;
mod junit;

use std::path::PathBuf;

use jiff::ZonedDateTime;
use racf_command::policy::Source;
use racf_core::password::{HashError, PasswordHasher};
use racf_core::{PasswordHash, ProfileKey};
use serde_json::{Value, json};

use self::judge::Judged;
use crate::outcome::{Exit, Failure, Outcome};
use crate::run;
use crate::session::Session;
use crate::table::{Form, Table};
use crate::words::count;

const COLUMNS: [&str; 8] =
    ["result", "line", "test", "answer", "class", "profile", "failure", "explanation"];

/// Test a policy's files against a file of requests and answers, with no server; exit 8 if one fails
#[derive(Debug, clap::Args)]
pub(crate) struct Test {
    /// A file of RACF commands, or a folder of them, as for `safd serve --policy`
    policy: PathBuf,
    /// Lines of USER CLASS RESOURCE ACCESS allowed|denied|not_protected, or - for standard input
    tests: PathBuf,
    /// Also write the results as JUnit XML
    #[arg(long, value_name = "FILE")]
    junit: Option<PathBuf>,
    /// Give a JCL symbol or a placeholder a value
    #[arg(long, value_name = "NAME=VALUE", value_parser = run::symbol)]
    set: Vec<(String, String)>,
    #[command(flatten)]
    form: Form,
}

impl Test {
    pub(crate) async fn run(self, session: &Session) -> Outcome {
        let (out, name, now) =
            (session.out, run::name_of(&self.tests), ZonedDateTime::now().datetime());
        let mut table = Table::new(out, self.form, COLUMNS)?;
        let at = |line, cause| Failure::new(format!("{name}:{line}: {cause}"));
        let tests =
            file::read(&run::read(&self.tests)?).map_err(|(line, cause)| at(line, cause))?;
        let warn = |warning| out.note(format_args!("warning: {warning}"));
        let symbols = self.set.into_iter().collect();
        let draft =
            Source::read(&self.policy).and_then(|it| it.build(&symbols, now, &Unstored, warn));
        let draft = draft.map_err(|cause| Failure::new(cause.to_string()))?;

        let judge = |test: file::PolicyTest| {
            let line = test.line;
            judge::judge(test, draft.snapshot(), now.date()).map_err(|e| at(line, e.to_string()))
        };
        let results = tests.into_iter().map(judge).collect::<Result<Vec<_>, _>>()?;
        let unreached = judge::unreached(draft.snapshot(), &results);
        let names: Vec<_> = unreached.iter().map(|key| format!("{} {key}", key.class)).collect();
        if let Some(path) = &self.junit {
            let suite = junit::Suite { name: &name, results: &results, unreached: &names };
            std::fs::write(path, suite.to_string()).map_err(Failure::io(path.display()))?;
        }
        if table.is_for_people() {
            out.report(&Value::Null, story(&name, &results, &names))?;
        } else {
            table
                .extend(results.iter().map(row).chain(unreached.into_iter().map(unreached_row)))?;
        }
        Ok(if results.iter().all(|it| it.failure.is_none()) { Exit::Done } else { Exit::Refused })
    }
}

/// For people: the failures, what no test reached, and the count.
fn story(file: &str, results: &[Judged], unreached: &[String]) -> Vec<String> {
    let (mut lines, mut failed) = (Vec::new(), 0);
    for Judged { test, failure, explanation, .. } in results {
        if let Some(failure) = failure {
            failed += 1;
            lines.extend([format!("{file}:{}: {failure}", test.line), format!("  {}", test.text)]);
            lines.extend(
                (1..).zip(explanation).map(|(n, step): (u32, _)| format!("  {n:>2}. {step}")),
            );
        }
    }
    if !unreached.is_empty() {
        lines.push(format!("No test reached {}:", count(unreached.len() as u64, "profile")));
        lines.extend(unreached.iter().map(|name| format!("  {name}")));
    }
    lines.push(format!("{} passed, {failed} failed", results.len() - failed));
    lines
}

fn row(Judged { test, verdict, failure, explanation }: &Judged) -> [Value; COLUMNS.len()] {
    [
        json!(if failure.is_some() { "failed" } else { "passed" }),
        json!(test.line),
        json!(test.text),
        json!(verdict.outcome),
        json!(test.case.class),
        json!(verdict.profile.as_ref().map(|key| &*key.name)),
        json!(failure),
        json!(explanation.join(" | ")),
    ]
}

fn unreached_row(key: &ProfileKey) -> [Value; COLUMNS.len()] {
    ["unreached", "", "", "", key.class.as_str(), &key.name, "", ""].map(Value::from)
}

/// For passwords that are never stored and never tried. It is quick, and has no salt.
pub(crate) struct Unstored;

impl PasswordHasher for Unstored {
    fn hash(&self, secret: &str) -> Result<PasswordHash, HashError> {
        Ok(PasswordHash(blake3::hash(secret.as_bytes()).to_string()))
    }

    fn matches(&self, secret: &str, hash: &PasswordHash) -> bool {
        self.hash(secret).as_ref() == Ok(hash)
    }
}
