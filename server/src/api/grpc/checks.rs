//! `Check` in and `Answer` out: one at a time, in a batch, or on a stream.

use std::collections::VecDeque;
use std::slice;
use std::sync::Arc;

use futures_util::{StreamExt, stream};
use racf_core::{Access, AuthRequest, ConditionKind, Mode};
use saf_engine::Error;
use saf_engine::context::{self, ReadContext};
use saf_engine::identity::caller::Caller;
use saf_engine::ops::check::{self, CheckRequest};
use saf_engine::ops::subject::{Subject, SubjectOptions};
use saf_proto::v1;
use tonic::{Status, Streaming};

use super::{Replies, fields};
use crate::server::Server;
use crate::{request_headers, status};

/// The most checks of a stream that are answered from one snapshot, before others get a turn.
const STRIDE: usize = 256;

pub(super) async fn one(
    server: &Server,
    caller: &Caller,
    check: Option<&v1::Check>,
    fast: bool,
    min_revision: u64,
) -> Result<Option<v1::Answer>, Error> {
    let ask = |context: &mut ReadContext<'_>| {
        let question = question(check, fast);
        check::read_ahead(context, slice::from_ref(&question));
        answer(context, &question?).map(Some)
    };
    context::read_at(&server.engine, caller, min_revision, ask).await
}

/// `--max-batch` was applied while the message arrived.
pub(super) async fn batch(
    server: &Server,
    caller: &Caller,
    batch: &v1::CheckBatchRequest,
) -> Result<Vec<v1::Answer>, Error> {
    let answer_all = |context: &mut ReadContext<'_>| {
        let questions: Vec<_> =
            batch.checks.iter().map(|check| question(Some(check), batch.fast)).collect();
        check::read_ahead(context, &questions);
        Ok(questions.iter().map(|question| answer_or_failure(context, question)).collect())
    };
    context::read_at(&server.engine, caller, batch.min_revision, answer_all).await
}

/// Answers whatever has arrived together from one snapshot.
pub(super) fn stream(
    server: Arc<Server>,
    caller: Caller,
    requests: Streaming<v1::CheckStreamRequest>,
) -> Replies<v1::CheckStreamResponse> {
    let state = (server, caller, requests.ready_chunks(STRIDE), VecDeque::new());
    let strides = stream::unfold(state, |(server, caller, mut requests, mut waiting)| async move {
        if waiting.is_empty() {
            waiting = requests.next().await?.into();
        }
        let responses = stride(&server, &caller, &mut waiting).await;
        Some((stream::iter(responses), (server, caller, requests, waiting)))
    });
    strides.flatten().boxed()
}

/// Answers the first request that is waiting, and those after it that need no later revision.
async fn stride(
    server: &Server,
    caller: &Caller,
    waiting: &mut VecDeque<Result<v1::CheckStreamRequest, Status>>,
) -> Vec<Result<v1::CheckStreamResponse, Status>> {
    let min_revision = match waiting.front() {
        Some(Ok(first)) => first.min_revision,
        _ => {
            let broken = waiting.pop_front().and_then(Result::err);
            return Vec::from_iter(
                broken.map(|status| Err(status::of(status::from_body_error(&status)))),
            );
        }
    };
    let reached = min_revision.max(server.engine.store.snapshot().revision());
    let readable = waiting.iter().map_while(|next| next.as_ref().ok());
    let requests: Vec<_> = readable.take_while(|next| next.min_revision <= reached).collect();

    let answer_all = |context: &mut ReadContext<'_>| {
        let questions: Vec<_> =
            requests.iter().map(|request| question(request.check.as_ref(), request.fast)).collect();
        check::read_ahead(context, &questions);
        let each = |(request, question): (&v1::CheckStreamRequest, _)| {
            let earlier = context.events.len();
            let answer = Some(answer_or_failure(context, question));
            for event in context.events.iter_mut().skip(earlier) {
                event.trace_id = request_headers::trace_id(&request.traceparent).or(event.trace_id);
            }
            Ok(v1::CheckStreamResponse { answer, id: request.id })
        };
        Ok(requests.iter().copied().zip(&questions).map(each).collect())
    };
    let responses = context::read_at(&server.engine, caller, min_revision, answer_all)
        .await
        .unwrap_or_else(|error| {
            let failed =
                |id| Ok(v1::CheckStreamResponse { answer: Some(failure(error.clone())), id });
            requests.iter().map(|request| failed(request.id)).collect()
        });
    waiting.drain(..requests.len());
    responses
}

fn failure(error: Error) -> v1::Answer {
    v1::Answer { failure: Some(Box::new(status::failure(error))), ..Default::default() }
}

fn answer_or_failure(
    context: &mut ReadContext<'_>,
    question: &Result<CheckRequest<'_>, Error>,
) -> v1::Answer {
    let question = question.as_ref().map_err(Error::clone);
    question.and_then(|question| answer(context, question)).unwrap_or_else(failure)
}

fn answer(context: &mut ReadContext<'_>, question: &CheckRequest<'_>) -> Result<v1::Answer, Error> {
    let answer = check::evaluate(context, question)?;
    let step = |line: racf_core::TrailLine| v1::ExplanationStep {
        step: line.step.keyword().into(),
        text: match line.result {
            Some(result) => format!("{} => {result}", line.text),
            None => line.text,
        },
        fix: line.fix.unwrap_or_default(),
    };
    let name = |id: Option<racf_core::Id>| id.map(|id| id.as_str().into()).unwrap_or_default();
    Ok(v1::Answer {
        decision: fields::decision_out(answer.outcome),
        codes: fields::codes_out(answer.codes),
        profile: answer.profile,
        generic: answer.generic,
        step: answer.step.keyword().into(),
        entry: name(answer.entry),
        held: fields::access_out(answer.held),
        revision: answer.revision,
        cause: answer.cause.map(|cause| cause.keyword().into()).unwrap_or_default(),
        user: name(answer.user.filter(|_| question.subject.user().is_none())),
        link_user_refused: answer.link_user_refused,
        explanation: answer.explanation.into_iter().map(step).collect(),
        failure: None,
    })
}

fn question(check: Option<&v1::Check>, fast: bool) -> Result<CheckRequest<'_>, Error> {
    let check = check.ok_or_else(|| Error::invalid("check", "it is missing"))?;
    let subject = match &check.subject {
        Some(v1::check::Subject::User(user)) => Subject::User(fields::required("user", user)?),
        Some(v1::check::Subject::Token(token)) => Subject::Token(token),
        Some(v1::check::Subject::Identity(identity)) => {
            let (name, registry) = fields::identity(identity)?;
            Subject::Identity { name, registry }
        }
        None => Subject::Default,
    };
    let mode = match (fast, check.status_access, check.criteria_only) {
        (false, false, false) => Mode::Auth,
        (false, true, false) => Mode::StatusAccess,
        (true, false, false) => Mode::FastAuth,
        (true, false, true) => Mode::CriteriaOnly,
        (true, true, _) => {
            return Err(Error::invalid("status_access", "FASTAUTH does not take it"));
        }
        (false, _, true) => return Err(Error::invalid("criteria_only", "AUTH does not take it")),
    };
    let class = fields::required("class_name", &check.class_name)?;
    let access = fields::access("access", check.access)?.unwrap_or(Access::Read);
    let volume = fields::optional("volume", &check.volume)?;
    let mut request =
        AuthRequest { mode, volume, ..AuthRequest::new(class, &check.resource, access) };
    (request.racfind, request.creator) =
        (check.racfind, fields::optional("creator", &check.creator)?);
    let mut options = SubjectOptions {
        group: fields::optional("group", &check.group)?,
        label: fields::optional("security_label", &check.security_label)?,
        port: None,
    };

    const FIELD: &str = "conditions";
    for condition in &check.conditions {
        let value = fields::bounded(FIELD, &condition.value, 255)?;
        let repeated = match fields::condition_kind(FIELD, condition.kind)? {
            ConditionKind::Program => {
                request.program.replace(fields::required(FIELD, value)?).is_some()
            }
            ConditionKind::SysId => {
                request.system.replace(fields::required(FIELD, value)?).is_some()
            }
            ConditionKind::Criteria => request.criteria.replace(value).is_some(),
            _ => options.port.replace(fields::port(FIELD, condition)?).is_some(),
        };
        if repeated {
            return Err(Error::invalid(
                FIELD,
                "a check has one port of entry, and one of each other kind",
            ));
        }
    }
    Ok(CheckRequest {
        subject,
        options,
        request,
        prefix: &check.resource_prefix,
        link_user: fields::optional("link_user", &check.link_user)?,
        explain: check.explain,
        log: fields::log(check.log)?,
        log_string: fields::log_string(&check.log_string)?,
    })
}
