//! `RacrouteService`.

use racf_core::{Access, ClassName, Codes, Id, Session};
use saf_engine::audit::trace::Racroute;
use saf_engine::identity::tokens::Kind;
use saf_engine::ops::profiles::{self, Definition};
use saf_engine::ops::racroute::{self, CallerEvent, traced};
use saf_engine::ops::sign_on;
use saf_engine::{Error, context};
use saf_proto::v1;
use saf_proto::v1::racroute_service_server::RacrouteService;
use tonic::{Request, Streaming};

use super::fields::{self, codes_out, text_out};
use super::{Replies, Reply, Services, checks, open, reply, sign_ons};

#[tonic::async_trait]
impl RacrouteService for Services {
    async fn auth(&self, request: Request<v1::AuthRequest>) -> Reply<v1::AuthResponse> {
        reply(async move {
            let (caller, message) = open(request)?;
            let answer = checks::one(
                &self.server,
                &caller,
                message.check.as_ref(),
                false,
                message.min_revision,
            )
            .await?;
            Ok(v1::AuthResponse { answer })
        })
        .await
    }

    async fn fast_auth(
        &self,
        request: Request<v1::FastAuthRequest>,
    ) -> Reply<v1::FastAuthResponse> {
        reply(async move {
            let (caller, message) = open(request)?;
            let answer = checks::one(
                &self.server,
                &caller,
                message.check.as_ref(),
                true,
                message.min_revision,
            )
            .await?;
            Ok(v1::FastAuthResponse { answer })
        })
        .await
    }

    async fn check_batch(
        &self,
        request: Request<v1::CheckBatchRequest>,
    ) -> Reply<v1::CheckBatchResponse> {
        reply(async move {
            let (caller, message) = open(request)?;
            let answers = checks::batch(&self.server, &caller, &message).await?;
            Ok(v1::CheckBatchResponse { answers })
        })
        .await
    }

    type CheckStreamStream = Replies<v1::CheckStreamResponse>;

    async fn check_stream(
        &self,
        request: Request<Streaming<v1::CheckStreamRequest>>,
    ) -> Reply<Self::CheckStreamStream> {
        reply(async move {
            let (caller, requests) = open(request)?;
            Ok(checks::stream(self.server.clone(), caller, requests))
        })
        .await
    }

    async fn verify(&self, request: Request<v1::VerifyRequest>) -> Reply<v1::VerifyResponse> {
        reply(async move {
            let (caller, v1::VerifyRequest { sign_on, min_revision }) = open(request)?;
            let result =
                sign_ons::verify(&self.server, &caller, sign_on, Kind::Acee, min_revision).await?;
            Ok(v1::VerifyResponse { result })
        })
        .await
    }

    async fn verify_delete(
        &self,
        request: Request<v1::VerifyDeleteRequest>,
    ) -> Reply<v1::VerifyDeleteResponse> {
        reply(async move {
            let (caller, message) = open(request)?;
            let revision = sign_on::sign_off(&self.server.engine, &caller, &message.token).await?;
            Ok(v1::VerifyDeleteResponse { revision })
        })
        .await
    }

    async fn verify_x(&self, request: Request<v1::VerifyXRequest>) -> Reply<v1::VerifyXResponse> {
        reply(async move {
            let (caller, v1::VerifyXRequest { sign_on, min_revision }) = open(request)?;
            let result =
                sign_ons::verify(&self.server, &caller, sign_on, Kind::UserToken, min_revision)
                    .await?;
            Ok(v1::VerifyXResponse { result })
        })
        .await
    }

    async fn token_map(
        &self,
        request: Request<v1::TokenMapRequest>,
    ) -> Reply<v1::TokenMapResponse> {
        reply(async move {
            let (caller, message) = open(request)?;
            let map = context::read(&self.server.engine, &caller, |context| {
                let claims = context.claims(&message.token)?;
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
            let (_, response) =
                traced(&self.server.engine, &caller, Racroute::TokenMap, None, "", map).await?;
            Ok(response)
        })
        .await
    }

    async fn stat(&self, request: Request<v1::StatRequest>) -> Reply<v1::StatResponse> {
        reply(async move {
            let (caller, message) = open(request)?;
            let name = fields::optional("class_name", &message.class_name)?;
            let stat =
                context::read_at(&self.server.engine, &caller, message.min_revision, |context| {
                    let (codes, class) = name.map_or((Codes::SUCCESS, None), |name| {
                        profiles::stat(context.snapshot, name)
                    });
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
            Ok(traced(&self.server.engine, &caller, Racroute::Stat, name, "", stat).await?.1)
        })
        .await
    }

    async fn list(&self, request: Request<v1::ListRequest>) -> Reply<v1::ListResponse> {
        reply(async move {
            let (caller, message) = open(request)?;
            let class = fields::required("class_name", &message.class_name)?;
            let list = profiles::list(&self.server.engine, &caller, class, !message.delete);
            let (codes, revision) =
                traced(&self.server.engine, &caller, Racroute::List, Some(class), "", list).await?;
            Ok(v1::ListResponse { codes: codes_out(codes), revision })
        })
        .await
    }

    async fn extract(&self, request: Request<v1::ExtractRequest>) -> Reply<v1::ExtractResponse> {
        reply(async move {
            let (caller, message) = open(request)?;
            let class = fields::required("class_name", &message.class_name)?;
            let name = fields::bounded("name", &message.name, LONGEST_NAME)?;
            let segment =
                Some(message.segment.to_ascii_uppercase()).filter(|s| !s.is_empty() && s != "BASE");
            let extract = profiles::extract(
                &self.server.engine,
                &caller,
                message.min_revision,
                class,
                name,
                segment,
            );
            let (codes, fields_json) =
                traced(&self.server.engine, &caller, Racroute::Extract, Some(class), name, extract)
                    .await?;
            Ok(v1::ExtractResponse { codes: codes_out(codes), fields_json })
        })
        .await
    }

    async fn encrypt(&self, request: Request<v1::EncryptRequest>) -> Reply<v1::EncryptResponse> {
        reply(async move {
            let (caller, message) = open(request)?;
            let (class, name) =
                (Some(ClassName::APPCLU), fields::bounded("profile", &message.profile, 35)?);
            let encrypt = context::read(&self.server.engine, &caller, |context| {
                profiles::encrypt(context, name, &message.challenge)
            });
            let (codes, response) =
                traced(&self.server.engine, &caller, Racroute::Extract, class, name, encrypt)
                    .await?;
            Ok(v1::EncryptResponse { codes: codes_out(codes), response })
        })
        .await
    }

    async fn define(&self, request: Request<v1::DefineRequest>) -> Reply<v1::DefineResponse> {
        reply(async move {
            let (caller, message) = open(request)?;
            let class = fields::required("class_name", &message.class_name)?;
            let name = fields::bounded("resource", &message.resource, LONGEST_NAME)?;
            let new =
                (fields::access("uacc", message.uacc)?, fields::optional("owner", &message.owner)?);
            if message.delete && new != (None, None) {
                return Err(Error::invalid("delete", "it takes no uacc and no owner"));
            }
            let volume = fields::optional("volume", &message.volume)?;
            let new = (!message.delete).then_some(new);
            let definition = Definition { class, resource: name.into(), volume, new };
            let define = async {
                let ((codes, message), revision) =
                    profiles::define(&self.server.engine, &caller, definition).await?;
                Ok((codes, v1::DefineResponse { codes: codes_out(codes), message, revision }))
            };
            Ok(traced(&self.server.engine, &caller, Racroute::Define, Some(class), name, define)
                .await?
                .1)
        })
        .await
    }

    async fn audit(&self, request: Request<v1::AuditRequest>) -> Reply<v1::AuditResponse> {
        reply(async move {
            let (caller, message) = open(request)?;
            let qualifier =
                u8::try_from(message.qualifier).ok().filter(|&qualifier| qualifier <= 99);
            let qualifier =
                qualifier.ok_or_else(|| Error::invalid("qualifier", "it is from 0 to 99"))?;
            let user: Id = fields::optional("user", &message.user)?.unwrap_or(caller.user());
            let class = fields::optional("class_name", &message.class_name)?;
            let name = fields::bounded("resource", &message.resource, LONGEST_NAME)?;
            let logstr = fields::log_string(&message.log_string)?.into();
            let event = CallerEvent { user, qualifier, class, resource: name.into(), logstr };
            let write =
                async { Ok((racroute::audit(&self.server.engine, &caller, event).await?, ())) };
            let (codes, ()) =
                traced(&self.server.engine, &caller, Racroute::Audit, class, name, write).await?;
            Ok(v1::AuditResponse { codes: codes_out(codes) })
        })
        .await
    }

    async fn dir_auth(&self, request: Request<v1::DirAuthRequest>) -> Reply<v1::DirAuthResponse> {
        reply(async move {
            let (caller, message) = open(request)?;
            let user = fields::required("user_label", &message.user_label)?;
            let resource = fields::required("resource_label", &message.resource_label)?;
            let access = fields::access("access", message.access)?.unwrap_or(Access::Read);
            let class = fields::optional("class_name", &message.class_name)?;
            let compare =
                racroute::dir_auth(&self.server.engine, &caller, user, resource, access, class);
            let compare = async { Ok((compare.await?, ())) };
            let (codes, ()) = traced(
                &self.server.engine,
                &caller,
                Racroute::DirAuth,
                class,
                resource.as_str(),
                compare,
            )
            .await?;
            let decision = fields::verdict_out(codes);
            Ok(v1::DirAuthResponse { decision, codes: codes_out(codes) })
        })
        .await
    }
}

/// No class has longer names.
const LONGEST_NAME: usize = 246;
