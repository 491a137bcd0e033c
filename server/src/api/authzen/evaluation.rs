//! Access evaluations: one, or several from one snapshot.

use std::sync::Arc;

use racf_core::logging::Log;
use racf_core::{AuthRequest, Outcome};
use saf_engine::context::{self, ReadContext};
use saf_engine::ops::check::{self, Answer, CheckRequest};
use saf_engine::{Error, Reason};
use serde::Deserialize;
use serde_json::{Map, Value, json};

use super::vocabulary::{ActionEntity, Context, ResourceEntity, SubjectEntity, missing};
use super::{REQUESTOR, reply};
use crate::api::web;
use crate::config::gateway::Authzen;
use crate::protocol::{Request, Response, http_status, json_error};
use crate::server::Server;
use crate::status;

/// The parts are boxed, so that a body full of `{}` takes little memory before it is refused.
#[derive(Default, Deserialize)]
struct Evaluation {
    subject: Option<Box<SubjectEntity>>,
    resource: Option<Box<ResourceEntity>>,
    action: Option<Box<ActionEntity>>,
    context: Option<Box<Context>>,
}

#[derive(Deserialize)]
struct Batch {
    // The defaults. `flatten` would copy every unknown member into memory.
    subject: Option<Box<SubjectEntity>>,
    resource: Option<Box<ResourceEntity>>,
    action: Option<Box<ActionEntity>>,
    context: Option<Box<Context>>,
    evaluations: Option<Vec<Evaluation>>,
    options: Option<Options>,
}

#[derive(Default, Deserialize)]
struct Options {
    #[serde(default)]
    evaluations_semantic: Semantic,
}

#[derive(Clone, Copy, Default, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Semantic {
    #[default]
    ExecuteAll,
    DenyOnFirstDeny,
    PermitOnFirstPermit,
}

pub(crate) async fn one(server: Arc<Server>, mut request: Request) -> Result<Response, Error> {
    let caller = web::caller(request.extensions_mut(), REQUESTOR)?;
    let evaluation: Evaluation = web::read_json(request).await?;
    let config = &server.settings.tables.authzen;
    let answer = context::read(&server.engine, &caller, |context| {
        evaluation.answer(config, context, &Evaluation::default())
    });
    Ok(reply(&decision(Ok(answer.await?))))
}

pub(crate) async fn many(server: Arc<Server>, mut request: Request) -> Result<Response, Error> {
    let caller = web::caller(request.extensions_mut(), REQUESTOR)?;
    let Batch { subject, resource, action, context, evaluations, options } =
        web::read_json(request).await?;
    let defaults = Evaluation { subject, resource, action, context };
    let (evaluations, options) = (evaluations.unwrap_or_default(), options.unwrap_or_default());
    let (size, most) = (evaluations.len(), server.settings.limits.max_batch);
    if size > most.get() {
        let cause = format_args!("there are {size} evaluations; {most} is the limit (--max-batch)");
        return Err(Error::new(Reason::TooLarge, cause));
    }

    let config = &server.settings.tables.authzen;
    let answer_all = |context: &mut ReadContext<'_>| {
        if evaluations.is_empty() {
            return Ok(decision(Ok(Evaluation::default().answer(config, context, &defaults)?)));
        }
        let mut decisions = Vec::new();
        for evaluation in &evaluations {
            let answer = evaluation.answer(config, context, &defaults);
            let last = options.evaluations_semantic.stops_at(permits(&answer));
            decisions.push(decision(answer));
            if last {
                break;
            }
        }
        Ok(json!({ "evaluations": decisions }))
    };
    Ok(reply(&context::read(&server.engine, &caller, answer_all).await?))
}

impl Evaluation {
    fn answer(
        &self,
        config: &Authzen,
        context: &mut ReadContext<'_>,
        defaults: &Self,
    ) -> Result<Answer, Error> {
        let subject = self.subject.as_ref().or(defaults.subject.as_ref());
        let resource = self.resource.as_ref().or(defaults.resource.as_ref());
        let action = self.action.as_ref().or(defaults.action.as_ref());
        let given = self.context.as_ref().or(defaults.context.as_ref());

        let (subject, options) = config.subject(subject.ok_or_else(|| missing("subject"))?)?;
        let resource = resource.ok_or_else(|| missing("resource"))?;
        let access = config.access(action.ok_or_else(|| missing("action"))?)?;
        check::evaluate(
            context,
            &CheckRequest {
                subject,
                options,
                request: AuthRequest::new(config.class(resource)?, &resource.id, access),
                prefix: "",
                link_user: given.map_or(Ok(None), |given| given.link_user())?,
                explain: given.is_some_and(|given| given.explain),
                log: Log::AsIs,
                log_string: "",
            },
        )
    }
}

impl Semantic {
    fn stops_at(self, permitted: bool) -> bool {
        match self {
            Self::ExecuteAll => false,
            Self::DenyOnFirstDeny => !permitted,
            Self::PermitOnFirstPermit => permitted,
        }
    }
}

fn permits(answer: &Result<Answer, Error>) -> bool {
    answer.as_ref().is_ok_and(|answer| answer.outcome == Outcome::Allowed)
}

fn decision(answer: Result<Answer, Error>) -> Value {
    let permitted = permits(&answer);
    let context = answer.map_or_else(
        |error| json_error(http_status(&error), status::reason_name(error.reason), &error.message),
        context,
    );
    json!({ "decision": permitted, "context": context })
}

fn context(answer: Answer) -> Value {
    let explanation: Vec<_> = answer.explanation.iter().map(ToString::to_string).collect();
    let members: [(_, Option<Value>); _] = [
        ("saf_rc", Some(answer.codes.saf_rc.into())),
        ("racf_rc", Some(answer.codes.racf_rc.into())),
        ("reason_code", Some(answer.codes.reason.into())),
        ("step", Some(answer.step.keyword().into())),
        ("user", answer.user.map(|user| user.as_str().into())),
        ("profile", (!answer.profile.is_empty()).then(|| answer.profile.into())),
        ("held", answer.held.map(|held| held.keyword().into())),
        ("link_user_refused", answer.link_user_refused.then_some(true.into())),
        ("explanation", (!explanation.is_empty()).then(|| explanation.into())),
        ("revision", Some(answer.revision.into())),
    ];
    let given = members.into_iter().filter_map(|(name, value)| Some((name.into(), value?)));
    given.collect::<Map<_, _>>().into()
}
