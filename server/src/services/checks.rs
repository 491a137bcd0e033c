//! `Check` in and `Answer` out: one at a time, in a batch, or on a stream.

use std::collections::VecDeque;
use std::slice;
use std::sync::Arc;

use futures_util::{StreamExt, stream};
use racf_core::{Access, AuthRequest, ConditionKind, Mode};
use saf_proto::v1;
use tonic::{Status, Streaming};

use super::{Replies, fields};
use crate::caller::{self, Call};
use crate::fault::Fault;
use crate::node::{Inquiry, Node};
use crate::requests::check::Question;
use crate::requests::subject::{Setting, Subject};

/// The most checks of a stream that are answered from one snapshot, before others get a turn.
const STRIDE: usize = 256;

pub(super) async fn one(
    node: &Node,
    call: &Call,
    check: Option<&v1::Check>,
    fast: bool,
    min_revision: u64,
) -> Result<Option<v1::Answer>, Fault> {
    let ask = |inquiry: &mut Inquiry<'_>| {
        let question = question(check, fast);
        inquiry.read_ahead(slice::from_ref(&question));
        answer(inquiry, &question?).map(Some)
    };
    node.inquire(call, min_revision, ask).await
}

/// `--max-batch` was applied while the message arrived.
pub(super) async fn batch(
    node: &Node,
    call: &Call,
    batch: &v1::CheckBatchRequest,
) -> Result<Vec<v1::Answer>, Fault> {
    let answer_all = |inquiry: &mut Inquiry<'_>| {
        let questions: Vec<_> =
            batch.checks.iter().map(|check| question(Some(check), batch.fast)).collect();
        inquiry.read_ahead(&questions);
        Ok(questions.iter().map(|question| answer_or_failure(inquiry, question)).collect())
    };
    node.inquire(call, batch.min_revision, answer_all).await
}

/// Answers whatever has arrived together from one snapshot.
pub(super) fn stream(
    node: Arc<Node>,
    call: Call,
    requests: Streaming<v1::CheckStreamRequest>,
) -> Replies<v1::CheckStreamResponse> {
    let state = (node, call, requests.ready_chunks(STRIDE), VecDeque::new());
    let strides = stream::unfold(state, |(node, call, mut requests, mut waiting)| async move {
        if waiting.is_empty() {
            waiting = requests.next().await?.into();
        }
        let responses = stride(&node, &call, &mut waiting).await;
        Some((stream::iter(responses), (node, call, requests, waiting)))
    });
    strides.flatten().boxed()
}

/// Answers the first request that is waiting, and those after it that need no later revision.
async fn stride(
    node: &Node,
    call: &Call,
    waiting: &mut VecDeque<Result<v1::CheckStreamRequest, Status>>,
) -> Vec<Result<v1::CheckStreamResponse, Status>> {
    let min_revision = match waiting.front() {
        Some(Ok(first)) => first.min_revision,
        _ => {
            let broken = waiting.pop_front().and_then(Result::err);
            return Vec::from_iter(broken.map(|status| Err(Fault::unreadable(&status).into())));
        }
    };
    let reached = min_revision.max(node.store.snapshot().revision());
    let readable = waiting.iter().map_while(|next| next.as_ref().ok());
    let requests: Vec<_> = readable.take_while(|next| next.min_revision <= reached).collect();

    let answer_all = |inquiry: &mut Inquiry<'_>| {
        let questions: Vec<_> =
            requests.iter().map(|request| question(request.check.as_ref(), request.fast)).collect();
        inquiry.read_ahead(&questions);
        let each = |(request, question): (&v1::CheckStreamRequest, _)| {
            let earlier = inquiry.events.len();
            let answer = Some(answer_or_failure(inquiry, question));
            for event in inquiry.events.iter_mut().skip(earlier) {
                event.trace_id = caller::trace_id(&request.traceparent).or(event.trace_id);
            }
            Ok(v1::CheckStreamResponse { answer, id: request.id })
        };
        Ok(requests.iter().copied().zip(&questions).map(each).collect())
    };
    let responses = node.inquire(call, min_revision, answer_all).await.unwrap_or_else(|fault| {
        let failed = |id| Ok(v1::CheckStreamResponse { answer: Some(failure(fault.clone())), id });
        requests.iter().map(|request| failed(request.id)).collect()
    });
    waiting.drain(..requests.len());
    responses
}

fn failure(fault: Fault) -> v1::Answer {
    v1::Answer { failure: Some(Box::new(fault.into())), ..Default::default() }
}

fn answer_or_failure(
    inquiry: &mut Inquiry<'_>,
    question: &Result<Question<'_>, Fault>,
) -> v1::Answer {
    let question = question.as_ref().map_err(Fault::clone);
    question.and_then(|question| answer(inquiry, question)).unwrap_or_else(failure)
}

fn answer(inquiry: &mut Inquiry<'_>, question: &Question<'_>) -> Result<v1::Answer, Fault> {
    let answer = inquiry.check(question)?;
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

fn question(check: Option<&v1::Check>, fast: bool) -> Result<Question<'_>, Fault> {
    let check = check.ok_or_else(|| Fault::invalid("check", "it is missing"))?;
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
            return Err(Fault::invalid("status_access", "FASTAUTH does not take it"));
        }
        (false, _, true) => return Err(Fault::invalid("criteria_only", "AUTH does not take it")),
    };
    let class = fields::required("class_name", &check.class_name)?;
    let access = fields::access("access", check.access)?.unwrap_or(Access::Read);
    let volume = fields::optional("volume", &check.volume)?;
    let mut request =
        AuthRequest { mode, volume, ..AuthRequest::new(class, &check.resource, access) };
    (request.racfind, request.creator) =
        (check.racfind, fields::optional("creator", &check.creator)?);
    let mut setting = Setting {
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
            _ => setting.port.replace(fields::port(FIELD, condition)?).is_some(),
        };
        if repeated {
            return Err(Fault::invalid(
                FIELD,
                "a check has one port of entry, and one of each other kind",
            ));
        }
    }
    Ok(Question {
        subject,
        setting,
        request,
        prefix: &check.resource_prefix,
        link_user: fields::optional("link_user", &check.link_user)?,
        explain: check.explain,
        log: fields::log(check.log)?,
        log_string: fields::log_string(&check.log_string)?,
    })
}
