//! The three searches: what is asked, and the pages of the answer.

use std::pin::pin;
use std::sync::Arc;

use futures_util::StreamExt;
use racf_core::{Access, AuthRequest, Session};
use saf_engine::Error;
use saf_engine::ops::review::pages::Cursor;
use saf_engine::ops::review::question::{optional, quoted};
use saf_engine::ops::review::{self, Review};
use serde::Deserialize;
use serde_json::{Value, json};

use super::finder::Finder;
use super::vocabulary::{
    ActionEntity, Context, ResourceEntity, SubjectEntity, SubjectKind, Text, missing,
};
use super::{REQUESTOR, reply};
use crate::api::web;
use crate::config::Settings;
use crate::config::gateway::Authzen;
use crate::protocol::{Request, Response};
use crate::server::Server;

/// The part of an evaluation that a search leaves open.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub(crate) enum Sought {
    Subject,
    Resource,
    Action,
}

#[derive(Debug, Deserialize)]
struct Search {
    #[serde(default)]
    subject: SubjectEntity,
    #[serde(default)]
    resource: ResourceEntity,
    action: Option<ActionEntity>,
    context: Option<Context>,
    page: Option<Page>,
}

#[derive(Debug, Default, Deserialize)]
#[serde(expecting = "a page, which is an object")]
struct Page {
    /// Drafts of the standard used the other name. If it were ignored, a client would get the first
    /// page for ever.
    #[serde(alias = "next_token")]
    token: Option<Text>,
    limit: Option<usize>,
}

/// A result, and the name by which it is ordered.
type Found = (String, Value);

pub(crate) async fn answer(
    server: Arc<Server>,
    mut request: Request,
    sought: Sought,
) -> Result<Response, Error> {
    let caller = web::caller(request.extensions_mut(), REQUESTOR)?;
    let search: Search = web::read_json(request).await?;
    search.check_complete(sought)?;
    let engine = server.engine.clone();
    let page = move |review: &mut Review<'_, Value>| search.page(&server.settings, review, sought);
    let pages = review::start(&engine, caller, 0, page).await?;
    let page = pin!(pages).next().await.ok_or_else(|| Error::internal("a search gave no page"))?;
    Ok(reply(&page?))
}

impl Search {
    fn check_complete(&self, sought: Sought) -> Result<(), Error> {
        let action = self.action.as_ref().map_or("", |action| &action.name);
        let members: [(_, &str, _); _] = [
            ("subject.type", &*self.subject.kind, None),
            ("subject.id", &*self.subject.id, Some(Sought::Subject)),
            ("resource.type", &*self.resource.kind, None),
            ("resource.id", &*self.resource.id, Some(Sought::Resource)),
            ("action.name", action, Some(Sought::Action)),
        ];
        let lacking =
            members.iter().find(|(_, text, open)| text.is_empty() && *open != Some(sought));
        lacking.map_or(Ok(()), |(member, ..)| Err(missing(member)))
    }

    fn page(
        mut self,
        settings: &Settings,
        review: &mut Review<'_, Value>,
        sought: Sought,
    ) -> Result<Value, Error> {
        let Page { token, limit } = self.page.take().unwrap_or_default();
        let most = settings.limits.max_batch.get();
        let limit = limit.filter(|&limit| limit > 0).map_or(most, |limit| limit.min(most));
        let revision = review.context.snapshot.revision();
        let question = self.question(sought);
        let mut cursor = Cursor::<String>::read(&token.unwrap_or_default(), &question, revision)?;

        // One more than fits shows whether there is another page.
        let after = cursor.after.clone().unwrap_or_default();
        let found =
            self.find(&settings.tables.authzen, review, sought, &after, limit.saturating_add(1))?;
        let (found, next_token) =
            cursor.take(&mut found.into_iter().peekable(), limit, |(name, _)| name.clone())?;
        let results: Vec<_> = found.into_iter().map(|(_, entity)| entity).collect();
        Ok(json!({
            "page": { "next_token": next_token, "count": results.len() },
            "context": {
                "revision": revision,
                "first_revision": cursor.first_revision,
                "warnings": review.warnings,
            },
            "results": results,
        }))
    }

    /// The text that binds a page token to this search. A change to it makes issued tokens invalid.
    fn question(&self, sought: Sought) -> String {
        let Self { subject, resource, action, context, page: _ } = self;
        let text = |text: &Text| format!("Text({})", quoted(text));
        let maybe = |value: &Option<Text>| optional(value.as_ref().map(text));
        let sought = match sought {
            Sought::Subject => "Subject",
            Sought::Resource => "Resource",
            Sought::Action => "Action",
        };
        let properties = optional(subject.properties.as_ref().map(|properties| {
            let (registry, group) = (maybe(&properties.registry), maybe(&properties.group));
            format!("SubjectProperties {{ registry: {registry}, group: {group} }}")
        }));
        let (kind, id) = (text(&subject.kind), text(&subject.id));
        let subject =
            format!("SubjectEntity {{ kind: {kind}, id: {id}, properties: {properties} }}");
        let (kind, id) = (text(&resource.kind), text(&resource.id));
        let resource = format!("ResourceEntity {{ kind: {kind}, id: {id} }}");
        let action = action.as_ref().map(|action| text(&action.name));
        let action = optional(action.map(|name| format!("ActionEntity {{ name: {name} }}")));
        let context = optional(context.as_ref().map(|Context { link_user, explain }| {
            format!("Context {{ link_user: {}, explain: {explain} }}", maybe(link_user))
        }));
        format!(
            "({sought}, Search {{ subject: {subject}, resource: {resource}, action: {action}, \
             context: {context}, page: None }})"
        )
    }

    /// At least the `wanted` results that follow the one named `after`, or all if there are fewer.
    fn find(
        &self,
        config: &Authzen,
        review: &mut Review<'_, Value>,
        sought: Sought,
        after: &str,
        wanted: usize,
    ) -> Result<Vec<Found>, Error> {
        let snapshot = review.context.snapshot;
        let access = match &self.action {
            Some(action) if sought != Sought::Action => config.access(action)?,
            _ => Access::Read,
        };
        // The standard wants no results for an unknown type, and no error.
        let Some(kind) = config.subject_kind(&self.subject)? else {
            review.warnings.push("subject.type is unknown".into());
            return Ok(Vec::new());
        };
        let class = config.class(&self.resource).ok();
        let Some(class) = class.filter(|&class| snapshot.is_active(class)) else {
            review.warnings.push("resource.type is no active class".into());
            return Ok(Vec::new());
        };
        review.concerns(Some(class))?;
        let request = AuthRequest::new(class, &self.resource.id, access);
        if sought != Sought::Resource {
            request
                .resource_name(snapshot)
                .map_err(|cause| Error::invalid("resource.id", cause))?;
        }
        let link = self.context.as_ref().map_or(Ok(None), Context::link_user)?.map(Session::new);
        let (budget, today) = (review.budget, review.context.now.today);
        let finder = Finder { budget, snapshot, today, link, after, wanted };
        if sought == Sought::Subject {
            return self.subjects(&finder, kind, request);
        }

        let (subject, options) = config.subject(&self.subject)?;
        let subject = subject.resolve(&review.context, &options)?;
        let Some(session) = subject.session() else { return Ok(Vec::new()) };
        if sought == Sought::Action {
            let action = |name: String| (name.clone(), json!({ "name": name }));
            return Ok(finder.actions(session, request, config.actions()).map(action).collect());
        }
        let resources = finder.resources(session, class, access)?;
        if resources.omits_patterns {
            let warning = "more may be granted, by a generic name or a class default that cannot be \
                           listed as a resource; ask what-can";
            review.warnings.push(warning.into());
        }
        Ok(resources.names.into_iter().map(|(id, generic)| self.resource(id, generic)).collect())
    }

    fn subjects(
        &self,
        finder: &Finder<'_>,
        kind: SubjectKind<'_>,
        request: AuthRequest<'_>,
    ) -> Result<Vec<Found>, Error> {
        let options = self.subject.setting()?;
        let ids = match kind {
            SubjectKind::User => finder.users(&options, request)?,
            SubjectKind::Identity(registry) => finder.identities(registry, &options, request)?,
            SubjectKind::Token => {
                return Err(Error::invalid("subject.type", "tokens cannot be listed"));
            }
        };
        let kind = &self.subject.kind;
        let entity = |id: &str| match &self.subject.properties {
            Some(properties) => json!({ "type": kind, "id": id, "properties": properties }),
            None => json!({ "type": kind, "id": id }),
        };
        Ok(ids.into_iter().map(|id| (id.clone(), entity(&id))).collect())
    }

    fn resource(&self, id: String, generic: bool) -> Found {
        let (kind, properties) = (&self.resource.kind, json!({ "generic": generic }));
        (id.clone(), json!({ "type": kind, "id": id, "properties": properties }))
    }
}
