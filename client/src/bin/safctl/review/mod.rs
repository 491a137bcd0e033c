//! The commands of `ReviewService`.

mod lint;
mod reach;
mod report;
mod violations;
mod what_if;
mod xref;

use saf_client::Error;
use saf_client::v1::{Circumstances, ReviewEnd};
use tonic::Streaming;

pub(crate) use self::lint::Lint;
pub(crate) use self::reach::{WhatCan, WhoCan};
pub(crate) use self::what_if::WhatIf;
pub(crate) use self::xref::Xref;
use crate::outcome::{Exit, Failure};
use crate::output::Output;
use crate::session::Session;
use crate::words;

/// Hands each response to `take`, until that finds the end. A stream without one is a failure.
async fn receive<T>(
    session: &Session,
    mut responses: Streaming<T>,
    mut take: impl FnMut(T) -> Result<Option<ReviewEnd>, Failure>,
) -> Result<ReviewEnd, Failure> {
    while let Some(response) = session.next(&mut responses).await? {
        if let Some(end) = take(response)? {
            return Ok(end);
        }
    }
    Err(Error::Interrupted("the list is not complete".into()).into())
}

/// Prints the warnings of a review, and gives the exit code that they call for.
fn warn(out: Output, end: &ReviewEnd) -> Exit {
    let ReviewEnd { revision, first_revision, .. } = end;
    let moved = (revision != first_revision).then(|| {
        format!("the list was begun at revision {first_revision}, and this part is from {revision}")
    });
    let warnings: Vec<_> = end.warnings.iter().chain(&moved).collect();
    warnings.iter().for_each(|warning| out.note(format_args!("warning: {warning}")));
    if warnings.is_empty() && end.complete { Exit::Done } else { Exit::Warning }
}

/// As RACF's keywords, such as `GROUP(PAY) WHEN(TERMINAL(T1))`; empty for a plain request.
fn circumstances(circumstances: Option<&Circumstances>) -> String {
    let Some(it) = circumstances else { return String::new() };
    let task = it.started_task.as_ref().map(|task| format!("{}.{}", task.member, task.job_name));
    let named = [
        ("GROUP", it.group.clone()),
        ("SECLABEL", it.security_label.clone()),
        ("STARTED", task.unwrap_or_default()),
        ("LINKUSER", it.link_user.clone()),
    ];
    let parts =
        named.into_iter().chain(it.conditions.iter().map(|c| ("WHEN", words::condition(c))));
    let given = parts.filter(|(_, value)| !value.is_empty());
    given.map(|(keyword, value)| format!("{keyword}({value})")).collect::<Vec<_>>().join(" ")
}
