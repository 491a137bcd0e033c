//! `AdminService`.

use std::time::{Duration, SystemTime};

use futures_util::{StreamExt, TryStreamExt};
use racf_store::Role;
use racf_store::unload::{CutShort, ImportOptions, Message, Mode, Removal, Report};
use saf_engine::clock::Now;
use saf_engine::identity::caller::Peer;
use saf_engine::identity::tokens::keys;
use saf_engine::ops::transfer::{self, Import, Output};
use saf_engine::ops::{self, certificates};
use saf_engine::{Error, Reason};
use saf_proto::v1;
use saf_proto::v1::admin_service_server::AdminService;
use tonic::{Request, Streaming};

use super::{Replies, Reply, Services, fields, open, reply, scripts, sign_ons, upload};
use crate::status;
use crate::telemetry::HealthSource;

/// How long a client certificate lasts unless the request says otherwise.
const CERTIFICATE_DAYS: u32 = 90;

#[tonic::async_trait]
impl AdminService for Services {
    async fn status(&self, request: Request<v1::StatusRequest>) -> Reply<v1::StatusResponse> {
        reply(async move {
            let (caller, _) = open(request)?;
            let (snapshot, problems) =
                (self.server.engine.store.snapshot(), self.server.problems());
            let classes = snapshot.classes();
            let members =
                classes.iter().map(|class| class.name()).filter(|&c| snapshot.refreshed_by(c) == c);
            let pending = members.filter(|&class| snapshot.pending_refresh(class) > 0);
            Ok(v1::StatusResponse {
                ready: problems.is_empty(),
                problems,
                warnings: self.server.warnings(),
                version: env!("CARGO_PKG_VERSION").into(),
                revision: snapshot.revision(),
                caller: caller.user().to_string(),
                role: match self.server.engine.store.role() {
                    Role::Single if self.server.settings.policy.is_some() => "policy",
                    Role::Single => "single",
                    Role::Member => "cluster",
                    Role::Follower(_) => "follower",
                }
                .into(),
                lag_millis: self.server.engine.store.lag().map_or(0, |lag| lag.as_millis() as u64),
                users: snapshot.user_count() as u64,
                groups: snapshot.group_count() as u64,
                profiles: classes.iter().map(|class| class.profile_count() as u64).sum(),
                pending_refresh: pending.map(|class| class.to_string()).collect(),
            })
        })
        .await
    }

    async fn login(&self, request: Request<v1::LoginRequest>) -> Reply<v1::LoginResponse> {
        reply(async move {
            let peer = request.extensions().get::<Peer>().cloned();
            let peer = peer.ok_or_else(|| Error::internal("a login has no peer"))?;
            let result = sign_ons::login(&self.server, &peer, request.into_inner()).await?;
            Ok(v1::LoginResponse { result })
        })
        .await
    }

    type RunStream = Replies<v1::RunResponse>;

    async fn run(&self, request: Request<v1::RunRequest>) -> Reply<Self::RunStream> {
        reply(async move {
            let (caller, message) = open(request)?;
            scripts::run(self.server.clone(), caller, message).await
        })
        .await
    }

    async fn import(
        &self,
        request: Request<Streaming<v1::ImportRequest>>,
    ) -> Reply<v1::ImportResponse> {
        reply(async move {
            let ((caller, requests), engine) = (open(request)?, &self.server.engine);
            let split = |it: v1::ImportRequest| (it.data, it.options, it.last);
            let (options, chunks) = upload::open(engine, requests, split, |it| it.dry_run).await?;
            let (import, reports_loaded) = (import_options(&options)?, options.reports.is_some());
            let reports = upload::reports(options.reports);
            let (report, revision) =
                transfer::import(engine, &caller, import, reports, chunks).await?;
            Ok(v1::ImportResponse { reports_loaded, ..import_report(&report, import, revision) })
        })
        .await
    }

    type UnloadStream = Replies<v1::UnloadResponse>;

    async fn unload(&self, request: Request<v1::UnloadRequest>) -> Reply<Self::UnloadStream> {
        self.download(request, Output::Unload, |data| v1::UnloadResponse { data }).await
    }

    type ExportStream = Replies<v1::ExportResponse>;

    async fn export(&self, request: Request<v1::ExportRequest>) -> Reply<Self::ExportStream> {
        self.download(request, Output::Export, |data| v1::ExportResponse { data }).await
    }

    type BackupStream = Replies<v1::BackupResponse>;

    async fn backup(&self, request: Request<v1::BackupRequest>) -> Reply<Self::BackupStream> {
        self.download(request, Output::Backup, |data| v1::BackupResponse { data }).await
    }

    async fn issue_certificate(
        &self,
        request: Request<v1::IssueCertificateRequest>,
    ) -> Reply<v1::IssueCertificateResponse> {
        reply(async move {
            let (caller, v1::IssueCertificateRequest { user, days }) = open(request)?;
            let days = if days == 0 { CERTIFICATE_DAYS } else { days };
            let user = fields::required("user", &user)?;
            let ca = self.server.tls.as_ref().and_then(|tls| tls.private_ca.as_ref()).ok_or_else(
                || {
                    let cause =
                        "this server has no private CA; it has one with --listen and no --tls-cert";
                    Error::new(Reason::Precondition, cause)
                },
            )?;
            let expires = SystemTime::now().checked_add(Duration::from_hours(24) * days);
            let expires = expires.filter(|&at| at <= ca.expires);
            let expires = expires.ok_or_else(|| Error::invalid("days", "the CA expires sooner"))?;
            let issued = ca.issue(user, expires).map_err(Error::internal)?;
            certificates::register(
                &self.server.engine,
                &caller,
                &issued.certificate,
                &issued.id,
                user,
                days,
            )
            .await?;
            Ok(v1::IssueCertificateResponse {
                certificate_pem: issued.pem,
                private_key_pem: issued.key_pem,
                ca_pem: ca.pem.clone(),
                identity: issued.certificate.name,
            })
        })
        .await
    }

    async fn get_keys(&self, _: Request<v1::GetKeysRequest>) -> Reply<v1::GetKeysResponse> {
        reply(async move {
            Ok(v1::GetKeysResponse { jwks_json: keys::jwks(&self.server.engine.store.snapshot()) })
        })
        .await
    }

    async fn rotate_key(
        &self,
        request: Request<v1::RotateKeyRequest>,
    ) -> Reply<v1::RotateKeyResponse> {
        reply(async move {
            let (caller, v1::RotateKeyRequest { drop_old }) = open(request)?;
            let (key_id, revision) =
                ops::keys::rotate(&self.server.engine, &caller, drop_old).await?;
            Ok(v1::RotateKeyResponse { key_id, revision })
        })
        .await
    }
}

impl Services {
    pub(super) async fn download<Q, A: 'static>(
        &self,
        request: Request<Q>,
        output: Output,
        wrap: fn(Vec<u8>) -> A,
    ) -> Reply<Replies<A>> {
        reply(async move {
            let (caller, _) = open(request)?;
            let chunks = transfer::download(&self.server.engine, &caller, output).await?;
            Ok(chunks.map_ok(wrap).map_err(status::of).boxed())
        })
        .await
    }
}

fn import_options(options: &v1::ImportOptions) -> Result<Import, Error> {
    let mode = match fields::known("mode", options.mode)? {
        v1::ImportMode::Unspecified if options.without_unload => Mode::Merge,
        v1::ImportMode::Unspecified => Mode::New,
        v1::ImportMode::Merge => Mode::Merge,
        v1::ImportMode::Replace => Mode::Replace,
    };
    let encoding = fields::optional("encoding", &options.encoding)?;
    let v1::ImportOptions { activate, dry_run, force, resume, without_unload, .. } = *options;
    if without_unload && (mode == Mode::Replace || options.reports.is_none()) {
        return Err(Error::invalid("without_unload", "it needs reports, and cannot replace"));
    }
    if activate && options.reports.as_ref().is_some_and(|reports| reports.setropts.is_some()) {
        return Err(Error::invalid("activate", "SETROPTS LIST says which classes are active"));
    }
    if force && mode != Mode::Replace {
        return Err(Error::invalid("force", "it applies only to a replace"));
    }
    let options = ImportOptions { mode, activate, force, resume, today: Now::read().today };
    Ok(Import { options, encoding, dry_run, has_unload: !without_unload })
}

fn import_report(report: &Report, import: Import, revision: u64) -> v1::ImportResponse {
    let mut messages: Vec<_> = (report.messages().into_iter())
        .map(|message| match message {
            Message::Note(text) => (v1::Severity::Note, text),
            Message::Warning(warning) => (v1::Severity::Warning, warning.to_string()),
        })
        .collect();
    // Only a dry run gets this far with such a file.
    if !report.cut_short.is_empty() && !import.options.force {
        messages.push((v1::Severity::Error, CutShort::of(report).to_string()));
    }
    let removal =
        |it: &Removal| v1::ImportRemoval { class_name: it.class().to_string(), name: it.name() };
    v1::ImportResponse {
        users: report.users as u64,
        groups: report.groups as u64,
        profiles: report.profiles.iter().map(|(class, &n)| (class.to_string(), n as u64)).collect(),
        messages: messages.into_iter().map(upload::message).collect(),
        revision,
        removed: report.removed as u64,
        removals: report.removals.iter().map(removal).collect(),
        reports_loaded: false,
    }
}
