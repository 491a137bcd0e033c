//! `RacrouteService`.

use racf_core::logging::{Authority, Reasons};
use racf_core::{Access, ClassName, Codes, Id, LabelTest, Session, compare_labels};
use saf_proto::v1;
use saf_proto::v1::racroute_service_server::RacrouteService;
use smf::{Event, EventCode, RequestKind};
use tonic::{Request, Response, Streaming};

use super::fields::{self, codes_out, text_out};
use super::{Replies, Reply, Services, checks, open, sign_ons};
use crate::engine::audit::events;
use crate::engine::audit::trace::Racroute;
use crate::engine::error::Error;
use crate::engine::identity::caller::Caller;
use crate::engine::identity::tokens::{self, Kind};
use crate::engine::ops::profiles::{self, Definition};

#[tonic::async_trait]
impl RacrouteService for Services {
    async fn auth(&self, request: Request<v1::AuthRequest>) -> Reply<v1::AuthResponse> {
        let (caller, message) = open(request)?;
        let answer =
            checks::one(&self.node, &caller, message.check.as_ref(), false, message.min_revision)
                .await?;
        Ok(Response::new(v1::AuthResponse { answer }))
    }

    async fn fast_auth(
        &self,
        request: Request<v1::FastAuthRequest>,
    ) -> Reply<v1::FastAuthResponse> {
        let (caller, message) = open(request)?;
        let answer =
            checks::one(&self.node, &caller, message.check.as_ref(), true, message.min_revision)
                .await?;
        Ok(Response::new(v1::FastAuthResponse { answer }))
    }

    async fn check_batch(
        &self,
        request: Request<v1::CheckBatchRequest>,
    ) -> Reply<v1::CheckBatchResponse> {
        let (caller, message) = open(request)?;
        let answers = checks::batch(&self.node, &caller, &message).await?;
        Ok(Response::new(v1::CheckBatchResponse { answers }))
    }

    type CheckStreamStream = Replies<v1::CheckStreamResponse>;

    async fn check_stream(
        &self,
        request: Request<Streaming<v1::CheckStreamRequest>>,
    ) -> Reply<Self::CheckStreamStream> {
        let (caller, requests) = open(request)?;
        Ok(Response::new(checks::stream(self.node.clone(), caller, requests)))
    }

    async fn verify(&self, request: Request<v1::VerifyRequest>) -> Reply<v1::VerifyResponse> {
        let (caller, v1::VerifyRequest { sign_on, min_revision }) = open(request)?;
        let result =
            sign_ons::verify(&self.node, &caller, sign_on, Kind::Acee, min_revision).await?;
        Ok(Response::new(v1::VerifyResponse { result }))
    }

    async fn verify_delete(
        &self,
        request: Request<v1::VerifyDeleteRequest>,
    ) -> Reply<v1::VerifyDeleteResponse> {
        let (caller, message) = open(request)?;
        let revision = self.node.sign_off(&caller, &message.token).await?;
        Ok(Response::new(v1::VerifyDeleteResponse { revision }))
    }

    async fn verify_x(&self, request: Request<v1::VerifyXRequest>) -> Reply<v1::VerifyXResponse> {
        let (caller, v1::VerifyXRequest { sign_on, min_revision }) = open(request)?;
        let result =
            sign_ons::verify(&self.node, &caller, sign_on, Kind::UserToken, min_revision).await?;
        Ok(Response::new(v1::VerifyXResponse { result }))
    }

    async fn token_map(
        &self,
        request: Request<v1::TokenMapRequest>,
    ) -> Reply<v1::TokenMapResponse> {
        let (caller, message) = open(request)?;
        let map = self.node.read(&caller, |context| {
            let claims = tokens::read(&message.token, context.snapshot, context.now)?;
            let Session { user, group, appl, port, label, started_task } = &claims.session;
            let response = v1::TokenMapResponse {
                user: user.to_string(),
                group: text_out(*group),
                application: text_out(*appl),
                port_of_entry: port
                    .as_ref()
                    .map(|p| fields::condition_out(p.kind().condition(), p.name())),
                security_label: text_out(*label),
                started_task: started_task.map(|task| v1::StartedTask {
                    member: task.member.to_string(),
                    job_name: task.job.to_string(),
                }),
                method: claims.method.name().into(),
                expires_unix: claims.exp,
                acee: claims.kind == Kind::Acee,
            };
            Ok((Codes::SUCCESS, response))
        });
        let (_, response) = self.traced(&caller, Racroute::TokenMap, None, "", map).await?;
        Ok(Response::new(response))
    }

    async fn stat(&self, request: Request<v1::StatRequest>) -> Reply<v1::StatResponse> {
        let (caller, message) = open(request)?;
        let name = fields::optional("class_name", &message.class_name)?;
        let stat = self.node.read_at(&caller, message.min_revision, |context| {
            let (codes, class) =
                name.map_or((Codes::SUCCESS, None), |name| profiles::stat(context.snapshot, name));
            let descriptor = class.and_then(|class| class.descriptor());
            let response = v1::StatResponse {
                codes: codes_out(codes),
                raclisted: class.is_some_and(|class| class.options().has_image()),
                generic: class.is_some_and(|class| class.options().generic),
                max_length: descriptor.map_or(0, |class| class.longest_name() as u32),
                default_rc: descriptor
                    .and_then(|class| class.default_rc.keyword().parse().ok())
                    .unwrap_or(0),
            };
            Ok((codes, response))
        });
        Ok(Response::new(self.traced(&caller, Racroute::Stat, name, "", stat).await?.1))
    }

    async fn list(&self, request: Request<v1::ListRequest>) -> Reply<v1::ListResponse> {
        let (caller, message) = open(request)?;
        let class = fields::required("class_name", &message.class_name)?;
        let list = self.node.list(&caller, class, !message.delete);
        let (codes, revision) = self.traced(&caller, Racroute::List, Some(class), "", list).await?;
        Ok(Response::new(v1::ListResponse { codes: codes_out(codes), revision }))
    }

    async fn extract(&self, request: Request<v1::ExtractRequest>) -> Reply<v1::ExtractResponse> {
        let (caller, message) = open(request)?;
        let class = fields::required("class_name", &message.class_name)?;
        let name = fields::bounded("name", &message.name, LONGEST_NAME)?;
        let segment =
            Some(message.segment.to_ascii_uppercase()).filter(|s| !s.is_empty() && s != "BASE");
        let extract = self.node.extract(&caller, message.min_revision, class, name, segment);
        let (codes, fields_json) =
            self.traced(&caller, Racroute::Extract, Some(class), name, extract).await?;
        Ok(Response::new(v1::ExtractResponse { codes: codes_out(codes), fields_json }))
    }

    async fn encrypt(&self, request: Request<v1::EncryptRequest>) -> Reply<v1::EncryptResponse> {
        let (caller, message) = open(request)?;
        let (class, name) =
            (Some(ClassName::APPCLU), fields::bounded("profile", &message.profile, 35)?);
        let encrypt = self.node.read(&caller, |context| context.encrypt(name, &message.challenge));
        let (codes, response) =
            self.traced(&caller, Racroute::Extract, class, name, encrypt).await?;
        Ok(Response::new(v1::EncryptResponse { codes: codes_out(codes), response }))
    }

    async fn define(&self, request: Request<v1::DefineRequest>) -> Reply<v1::DefineResponse> {
        let (caller, message) = open(request)?;
        let class = fields::required("class_name", &message.class_name)?;
        let name = fields::bounded("resource", &message.resource, LONGEST_NAME)?;
        let new =
            (fields::access("uacc", message.uacc)?, fields::optional("owner", &message.owner)?);
        if message.delete && new != (None, None) {
            return Err(Error::invalid("delete", "it takes no uacc and no owner").into());
        }
        let volume = fields::optional("volume", &message.volume)?;
        let new = (!message.delete).then_some(new);
        let definition = Definition { class, resource: name.into(), volume, new };
        let define = async {
            let ((codes, message), revision) = self.node.define(&caller, definition).await?;
            Ok((codes, v1::DefineResponse { codes: codes_out(codes), message, revision }))
        };
        Ok(Response::new(
            self.traced(&caller, Racroute::Define, Some(class), name, define).await?.1,
        ))
    }

    async fn audit(&self, request: Request<v1::AuditRequest>) -> Reply<v1::AuditResponse> {
        let (caller, message) = open(request)?;
        let qualifier = u8::try_from(message.qualifier).ok().filter(|&qualifier| qualifier <= 99);
        let qualifier =
            qualifier.ok_or_else(|| Error::invalid("qualifier", "it is from 0 to 99"))?;
        let user: Id = fields::optional("user", &message.user)?.unwrap_or(caller.user());
        let class = fields::optional("class_name", &message.class_name)?;
        let name = fields::bounded("resource", &message.resource, LONGEST_NAME)?;
        let logstr = fields::log_string(&message.log_string)?.into();
        let write = self.node.read(&caller, |context| {
            // GENERAL is what marks the event as the caller's in every format.
            context.events.push(Event {
                code: EventCode::GENERAL,
                qualifier,
                outcome: if qualifier == 0 {
                    smf::Outcome::Success
                } else {
                    smf::Outcome::Violation
                },
                reasons: Reasons::ALWAYS,
                authority: Authority::NORMAL,
                class,
                resource: name.into(),
                logstr,
                ..events::about(
                    context.event(RequestKind::Audit),
                    context.snapshot,
                    &Session::new(user),
                )
            });
            Ok((Codes::SUCCESS, ()))
        });
        let (codes, ()) = self.traced(&caller, Racroute::Audit, class, name, write).await?;
        Ok(Response::new(v1::AuditResponse { codes: codes_out(codes) }))
    }

    async fn dir_auth(&self, request: Request<v1::DirAuthRequest>) -> Reply<v1::DirAuthResponse> {
        let (caller, message) = open(request)?;
        let user = fields::required("user_label", &message.user_label)?;
        let resource = fields::required("resource_label", &message.resource_label)?;
        let access = fields::access("access", message.access)?.unwrap_or(Access::Read);
        let class = fields::optional("class_name", &message.class_name)?;
        let compare = self.node.read(&caller, |context| {
            let test = match class.map(|class| context.snapshot.class(class)?.descriptor()) {
                None => LabelTest::Normal,
                Some(Some(descriptor)) => descriptor.label_test,
                Some(None) => return Err(Error::invalid("class_name", "it is not defined")),
            };
            Ok((compare_labels(context.snapshot, user, resource, test, access).codes(), ()))
        });
        let (codes, ()) =
            self.traced(&caller, Racroute::DirAuth, class, resource.as_str(), compare).await?;
        let decision = fields::verdict_out(codes);
        Ok(Response::new(v1::DirAuthResponse { decision, codes: codes_out(codes) }))
    }
}

/// No class has longer names.
const LONGEST_NAME: usize = 246;

impl Services {
    /// Does `work` between the two trace records of a request about the caller itself.
    async fn traced<T>(
        &self,
        caller: &Caller,
        request: Racroute,
        class: Option<ClassName>,
        entity: &str,
        work: impl Future<Output = Result<(Codes, T), Error>>,
    ) -> Result<(Codes, T), Error> {
        let traced = self.node.tracer.begin(caller, request, || {
            let mut parameters = vec![("CLASS", text_out(class)), ("ENTITY", entity.into())];
            parameters.retain(|(_, value)| !value.is_empty());
            (caller.user().to_string(), text_out(class), parameters)
        });
        let (codes, result) = work.await?;
        traced.into_iter().for_each(|traced| traced.end(codes, Vec::new()));
        Ok((codes, result))
    }
}
