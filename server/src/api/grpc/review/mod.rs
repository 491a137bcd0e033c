//! `ReviewService`. Its messages are made on the review's own thread.

mod messages;

use std::iter;

use futures_util::{StreamExt, TryStreamExt};
use jiff::Timestamp;
use racf_command::policy::Source;
use racf_core::review::{self, Coverage, Reach, ReviewError, Severity, Target, UserGrants};
use racf_core::{Access, AceeError, AuthRequest, ClassName, Id, Mode, text};
use saf_engine::ops::review::pages::Cursor;
use saf_engine::ops::review::what_if::{self, Proposal, ProposedEdit};
use saf_engine::ops::review::{BATCH, Review, lint, question};
use saf_engine::{Engine, Error, Reason, ops};
use saf_proto::v1;
use saf_proto::v1::review_service_server::ReviewService;
use serde::Serialize;
use serde::de::DeserializeOwned;
use tonic::Request;

use super::{Replies, Reply, Services, fields, open, reply};
use crate::status;

/// A response takes no further item once it has this many grants.
const GRANTS_PER_RESPONSE: usize = 4096;
const LONGEST_FILE_NAME: usize = 4096;

#[tonic::async_trait]
impl ReviewService for Services {
    type WhoCanStream = Replies<v1::WhoCanResponse>;

    async fn who_can(&self, request: Request<v1::WhoCanRequest>) -> Reply<Self::WhoCanStream> {
        self.review(request.get_ref().min_revision, request, who_can).await
    }

    type WhatCanStream = Replies<v1::WhatCanResponse>;

    async fn what_can(&self, request: Request<v1::WhatCanRequest>) -> Reply<Self::WhatCanStream> {
        self.review(request.get_ref().min_revision, request, what_can).await
    }

    type WhatIfStream = Replies<v1::WhatIfResponse>;

    async fn what_if(&self, request: Request<v1::WhatIfRequest>) -> Reply<Self::WhatIfStream> {
        self.review(request.get_ref().min_revision, request, what_if).await
    }

    type LintStream = Replies<v1::LintResponse>;

    async fn lint(&self, request: Request<v1::LintRequest>) -> Reply<Self::LintStream> {
        self.review(request.get_ref().min_revision, request, lint).await
    }
}

impl Services {
    pub(super) async fn review<Q: Send + 'static, A: Send + 'static>(
        &self,
        min_revision: u64,
        request: Request<Q>,
        answer: fn(&mut Review<'_, A>, Q) -> Result<A, Error>,
    ) -> Reply<Replies<A>> {
        reply(async move {
            let (caller, request) = open(request)?;
            let responses =
                ops::review::start(&self.server.engine, caller, min_revision, move |review| {
                    answer(review, request)
                });
            Ok(responses.await?.map_err(status::of).boxed())
        })
        .await
    }
}

fn who_can(
    review: &mut Review<'_, v1::WhoCanResponse>,
    message: v1::WhoCanRequest,
) -> Result<v1::WhoCanResponse, Error> {
    let (snapshot, today) = (review.context.snapshot, review.context.now.today);
    let class = fields::required("class_name", &message.class_name)?;
    let access = fields::access("access", message.access)?.unwrap_or(Access::Read);
    let request = AuthRequest {
        mode: if message.fast { Mode::FastAuth } else { Mode::Auth },
        volume: fields::optional("volume", &message.volume)?,
        ..AuthRequest::new(class, &message.resource, access)
    };
    review.concerns(Some(class))?;
    let cursor = Cursor::read(&message.cursor, &question::who_can(&request), snapshot.revision())?;
    let users = review::who_can_within(review.budget, snapshot, request, today, cursor.after);
    let users = users.map_err(|cause| Error::invalid("the check", cause))?;

    let Coverage { profile, cause } = review::coverage(snapshot, &request, today);
    review.warnings.extend(cause.map(|cause| {
        format!(
            "no profile covers the resource ({cause}), so others may get SAF RC 4, not a denial"
        )
    }));
    let page = |users: Vec<_>, cursor, end| {
        let users = users.into_iter().map(messages::user_grants).collect();
        v1::WhoCanResponse { users, cursor, end, ..Default::default() }
    };
    let last = list(review, users, cursor, message.limit, page)?;
    let profile = fields::text_out(profile.map(|key| key.name));
    Ok(v1::WhoCanResponse { profile, cause: fields::text_out(cause), ..last })
}

fn what_can(
    review: &mut Review<'_, v1::WhatCanResponse>,
    message: v1::WhatCanRequest,
) -> Result<v1::WhatCanResponse, Error> {
    let (snapshot, today) = (review.context.snapshot, review.context.now.today);
    let user: Id = fields::required("user", &message.user)?;
    let class: Option<ClassName> = fields::optional("class_name", &message.class_name)?;
    review.concerns(class)?;
    let cursor =
        Cursor::read(&message.cursor, &question::what_can(user, class), snapshot.revision())?;
    let reaches = match review::what_can_within(
        review.budget,
        snapshot,
        user,
        class,
        today,
        cursor.after.as_ref(),
    ) {
        Ok(reaches) => Some(reaches),
        Err(cause @ AceeError::UnknownUser) => return Err(Error::invalid("user", cause)),
        Err(cause) => {
            review.warnings.push(format!("{user} reaches nothing: {cause}"));
            None
        }
    };
    if let Some(class) = class {
        let member = snapshot.refreshed_by(class);
        if !snapshot.is_active(class) {
            review.warnings.push(format!("class {class} is not active, so it protects nothing"));
        } else if member != class {
            review.warnings.push(format!("the members of {class} are listed in class {member}"));
        }
    }
    let page = |reaches: Vec<_>, cursor, end| v1::WhatCanResponse {
        reaches: reaches.into_iter().map(messages::reach).collect(),
        cursor,
        end,
    };
    list(review, reaches.into_iter().flatten(), cursor, message.limit, page)
}

fn what_if(
    review: &mut Review<'_, v1::WhatIfResponse>,
    message: v1::WhatIfRequest,
) -> Result<v1::WhatIfResponse, Error> {
    let v1::WhatIfRequest { script, encoding, symbols, refresh, replay, policy, .. } = message;
    let (server, encoding) = (review.context.engine, fields::optional("encoding", &encoding)?);
    let edit = if !policy.is_empty() {
        if !script.is_empty() || encoding.is_some() || refresh {
            let cause = "it takes no script, no encoding and no refresh";
            return Err(Error::invalid("the policy", cause));
        }
        Some(ProposedEdit::Policy(policy_source(server, policy)?, symbols.into_iter().collect()))
    } else if !script.is_empty() {
        let script = ops::scripts::read(server, &script, encoding, symbols)?;
        Some(ProposedEdit::Commands(script.map_err(|cause| Error::invalid("the script", cause))?))
    } else if refresh {
        None
    } else {
        return Err(Error::invalid("the script", "it is empty"));
    };
    let since = |replay: v1::Replay| {
        let since =
            replay.since_unix_micros.map_or(Ok(Timestamp::MIN), Timestamp::from_microsecond);
        since.map_err(|cause| Error::invalid("since_unix_micros", cause))
    };
    let compare = !replay.is_some_and(|replay| replay.only);
    let proposal = Proposal { edit, refresh, compare, replay: replay.map(since).transpose()? };

    let revision = review.context.snapshot.revision();
    what_if::what_if(review, proposal, &|part| messages::what_if(part, revision))?;
    Ok(v1::WhatIfResponse { end: Some(end(review)), ..Default::default() })
}

/// The files of a policy, which together may have as many lines as one script.
fn policy_source(engine: &Engine, files: Vec<v1::PolicyFile>) -> Result<Source, Error> {
    // A file that is not text is refused, by name, when the policy is built.
    let texts = files.iter().filter_map(|file| text::decode(&file.content, None).ok());
    let lines: usize = texts.map(|text| text.lines().count()).sum();
    let most = engine.options.max_script_lines;
    if lines > most {
        let cause =
            format_args!("the policy has {lines} lines; {most} is the limit (--max-script-lines)");
        return Err(Error::new(Reason::TooLarge, cause));
    }
    for file in &files {
        fields::bounded("a policy file's name", &file.name, LONGEST_FILE_NAME)?;
    }
    Ok(files.into_iter().map(|file| (file.name.into(), file.content)).collect())
}

fn lint(
    review: &mut Review<'_, v1::LintResponse>,
    message: v1::LintRequest,
) -> Result<v1::LintResponse, Error> {
    let least = match fields::known("min_severity", message.min_severity)? {
        v1::FindingSeverity::Unspecified | v1::FindingSeverity::Low => Severity::Low,
        v1::FindingSeverity::Medium => Severity::Medium,
        v1::FindingSeverity::High => Severity::High,
    };
    let findings = lint::lint(review, &message.rules, least)?.into_iter().map(messages::finding);
    review.send_all(findings, |findings| v1::LintResponse { findings, ..Default::default() })?;
    if message.groups {
        let groups = lint::groups(review.context.snapshot).map(messages::group);
        review.send_all(groups, |groups| v1::LintResponse { groups, ..Default::default() })?;
    }
    Ok(v1::LintResponse { end: Some(end(review)), ..Default::default() })
}

/// An item of a list that a cursor can resume.
trait Listed {
    type Position: Serialize + DeserializeOwned;

    fn position(&self) -> Self::Position;

    fn grant_count(&self) -> usize;
}

impl Listed for UserGrants {
    type Position = Id;

    fn position(&self) -> Id {
        self.user
    }

    fn grant_count(&self) -> usize {
        self.grants.len()
    }
}

impl Listed for Reach {
    type Position = Target;

    fn position(&self) -> Target {
        self.target.clone()
    }

    fn grant_count(&self) -> usize {
        self.grants.len()
    }
}

/// Sends `items` up to `limit`, and returns the last response.
fn list<I: Listed, A>(
    review: &mut Review<'_, A>,
    items: impl Iterator<Item = Result<I, ReviewError>>,
    mut cursor: Cursor<I::Position>,
    limit: u32,
    response: impl Fn(Vec<I>, String, Option<v1::ReviewEnd>) -> A,
) -> Result<A, Error> {
    let mut items = items.peekable();
    let mut left = if limit == 0 { usize::MAX } else { limit as usize };
    loop {
        let mut grants = 0;
        let fitting = iter::from_fn(|| {
            let item = items.next_if(|_| grants < GRANTS_PER_RESPONSE)?;
            grants += item.as_ref().map_or(0, I::grant_count);
            Some(item)
        });
        let page = fitting.take(left.min(BATCH)).collect::<Result<Vec<_>, _>>()?;
        let next = cursor.advance(page.last().map(I::position), items.peek().is_some())?;
        left -= page.len();
        if next.is_empty() || left == 0 {
            let (complete, first_revision) = (next.is_empty(), cursor.first_revision);
            let end = v1::ReviewEnd { complete, first_revision, ..end(review) };
            return Ok(response(page, next, Some(end)));
        }
        review.send(response(page, next, None))?;
    }
}

pub(super) fn end<A>(review: &mut Review<'_, A>) -> v1::ReviewEnd {
    let (revision, warnings) = (review.context.snapshot.revision(), review.warnings.split_off(0));
    v1::ReviewEnd { complete: true, revision, first_revision: revision, warnings }
}
