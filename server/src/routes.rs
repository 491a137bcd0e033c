//! The route table: every path that the daemon serves, who may call it, what it needs and its limits.

use saf_engine::admission::Authority::{self, Anyone, PerRequest, Resource, Special, User};
use saf_engine::admission::Contents::{self, EveryClass, Secrets};
use saf_engine::admission::Freshness::{self, AnyForOperator, LoadedForOperator};
use saf_engine::admission::Requirement;
use saf_engine::ops::racroute::{AUDIT, DIR_AUTH};
use saf_engine::ops::review::AUTHORITY as REVIEW;
use saf_engine::ops::sign_on::AUTHORITY as VERIFY;

use self::MessageSize::{Anonymous, Relay, Script};
use self::StreamKind::{Download, Endless, Unary, Upload};
use crate::api;
use crate::api::grpc::{
    admin, audit, health, parity, policy, racroute, reflection, reflection_alpha, replication,
    review, sync, trace,
};
use crate::layers::{MakeHandler, RepeatedField};
use crate::protocol::Protocol::{self, ExtAuthz, ForwardAuth, Grpc, Json};

/// A path that is not here is not served. Unless its row says otherwise, a route needs a current
/// policy and takes messages up to `--max-message`.
#[rustfmt::skip]
pub(crate) const ROUTES: &[Route] = &[
    rpc("/saf.v1.RacrouteService/Auth", racroute, PerRequest, Unary),
    rpc("/saf.v1.RacrouteService/FastAuth", racroute, PerRequest, Unary),
    rpc("/saf.v1.RacrouteService/CheckBatch", racroute, PerRequest, Unary).counts(RepeatedField::Checks).shed(),
    rpc("/saf.v1.RacrouteService/CheckStream", racroute, PerRequest, Endless),
    rpc("/saf.v1.RacrouteService/Verify", racroute, VERIFY, Unary),
    rpc("/saf.v1.RacrouteService/VerifyDelete", racroute, User, Unary),
    rpc("/saf.v1.RacrouteService/VerifyX", racroute, VERIFY, Unary),
    rpc("/saf.v1.RacrouteService/TokenMap", racroute, User, Unary),
    rpc("/saf.v1.RacrouteService/Stat", racroute, User, Unary),
    rpc("/saf.v1.RacrouteService/List", racroute, PerRequest, Unary),
    rpc("/saf.v1.RacrouteService/Extract", racroute, PerRequest, Unary),
    rpc("/saf.v1.RacrouteService/Encrypt", racroute, PerRequest, Unary).needs(Secrets),
    rpc("/saf.v1.RacrouteService/Define", racroute, PerRequest, Unary),
    rpc("/saf.v1.RacrouteService/Audit", racroute, AUDIT, Unary),
    rpc("/saf.v1.RacrouteService/DirAuth", racroute, DIR_AUTH, Unary),

    rpc("/saf.v1.AdminService/Status", admin, User, Unary).policy(Freshness::Any),
    rpc("/saf.v1.AdminService/Login", admin, Anyone, Unary).size(Anonymous),
    rpc("/saf.v1.AdminService/Run", admin, PerRequest, Download).needs(EveryClass).size(Script).counts(RepeatedField::Symbols),
    rpc("/saf.v1.AdminService/Import", admin, Special, Upload),
    rpc("/saf.v1.AdminService/Unload", admin, Special, Download).needs(EveryClass),
    rpc("/saf.v1.AdminService/Export", admin, Special, Download).needs(EveryClass),
    rpc("/saf.v1.AdminService/Backup", admin, Special, Download).needs(Secrets).policy(LoadedForOperator),
    rpc("/saf.v1.AdminService/IssueCertificate", admin, Special, Unary),
    rpc("/saf.v1.AdminService/GetKeys", admin, Anyone, Unary).size(Anonymous),
    rpc("/saf.v1.AdminService/RotateKey", admin, Special, Unary).needs(Secrets),

    rpc("/saf.v1.SyncService/Sync", sync, Special, Download),

    rpc("/saf.v1.AuditService/Subscribe", audit, Resource("AUDIT.READ"), Endless).policy(AnyForOperator),
    rpc("/saf.v1.AuditService/VerifyJournal", audit, Resource("AUDIT.READ"), Upload).policy(AnyForOperator),

    rpc("/saf.v1.PolicyService/CrossReference", policy, REVIEW, Download).needs(EveryClass),
    rpc("/saf.v1.PolicyService/ReadPolicy", policy, Special, Download).needs(EveryClass),

    rpc("/saf.v1.ReplicationService/Feed", replication, Resource("REPLICATE"), Endless),
    rpc("/saf.v1.ReplicationService/Relay", replication, Resource("REPLICATE"), Unary).size(Relay),

    rpc("/saf.v1.ReviewService/WhoCan", review, REVIEW, Download).needs(EveryClass),
    rpc("/saf.v1.ReviewService/WhatCan", review, REVIEW, Download).needs(EveryClass),
    rpc("/saf.v1.ReviewService/WhatIf", review, REVIEW, Download).needs(EveryClass).size(Script).counts(RepeatedField::SymbolsAndFiles),
    rpc("/saf.v1.ReviewService/Lint", review, REVIEW, Download).needs(EveryClass),

    rpc("/saf.v1.ParityService/Compare", parity, REVIEW, Download).needs(EveryClass).counts(RepeatedField::Records),

    rpc("/saf.v1.TraceService/SetTrace", trace, Resource("TRACE"), Unary).policy(AnyForOperator),
    rpc("/saf.v1.TraceService/GetTrace", trace, Resource("TRACE"), Unary).policy(AnyForOperator),
    rpc("/saf.v1.TraceService/Watch", trace, Resource("TRACE"), Endless).policy(AnyForOperator),

    http("/envoy.service.auth.v3.Authorization/Check", api::ext_authz, PerRequest, ExtAuthz),
    http("/forward-auth", api::forward_auth, PerRequest, ForwardAuth),
    http("/forward-auth/", api::forward_auth, PerRequest, ForwardAuth),
    http("/access/v1/evaluation", api::evaluation, PerRequest, Json("POST")),
    http("/access/v1/evaluations", api::evaluations, PerRequest, Json("POST")).shed(),
    http("/access/v1/search/subject", api::search_subject, REVIEW, Json("POST")),
    http("/access/v1/search/resource", api::search_resource, REVIEW, Json("POST")),
    http("/access/v1/search/action", api::search_action, REVIEW, Json("POST")),
    http("/.well-known/authzen-configuration", api::discovery, Anyone, Json("GET")).policy(Freshness::Any),
    http("/.well-known/jwks.json", api::jwks, Anyone, Json("GET")),

    rpc("/grpc.health.v1.Health/Check", health, Anyone, Unary).policy(Freshness::Any).size(Anonymous),
    rpc("/grpc.health.v1.Health/Watch", health, Anyone, Endless).policy(Freshness::Any).size(Anonymous),
    rpc("/grpc.reflection.v1.ServerReflection/ServerReflectionInfo", reflection, Anyone, Endless).policy(Freshness::Any).size(Anonymous),
    rpc("/grpc.reflection.v1alpha.ServerReflection/ServerReflectionInfo", reflection_alpha, Anyone, Endless).policy(Freshness::Any).size(Anonymous),
];

/// One row of the table.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Route {
    /// The exact path. One that ends in `/` also stands for every path below it.
    pub(crate) path: &'static str,
    pub(crate) handler: MakeHandler,
    pub(crate) protocol: Protocol,
    pub(crate) requirement: Requirement,
    pub(crate) stream: StreamKind,
    pub(crate) size: MessageSize,
    /// A repeated field whose length has a limit of its own.
    pub(crate) repeated: Option<RepeatedField>,
    /// Whether it is refused past `--max-backlog`. That helps only with batches, because refusing a
    /// single check costs nearly as much as answering it.
    pub(crate) is_shed: bool,
}

/// How long a call lasts.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub(crate) enum StreamKind {
    /// One answer, within `--max-deadline`.
    Unary,
    /// One answer with no deadline, because the time depends on the size of the input.
    Upload,
    /// A stream that has an end. It is ended early if its caller loses authority.
    Download,
    /// A stream that has no end. It is also ended when the daemon stops.
    Endless,
}

/// Which limit applies to each message of a request.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub(crate) enum MessageSize {
    /// `--max-message`.
    Default,
    /// `--max-script`.
    Script,
    /// A batch of a follower's events, one of which may quote a whole script.
    Relay,
    /// A small fixed limit, for a call that anyone may make.
    Anonymous,
}

const fn rpc(
    path: &'static str,
    handler: MakeHandler,
    authority: Authority,
    stream: StreamKind,
) -> Route {
    let (requirement, size) = (Requirement::of(authority), MessageSize::Default);
    Route {
        path,
        handler,
        protocol: Grpc,
        requirement,
        stream,
        size,
        repeated: None,
        is_shed: false,
    }
}

const fn http(
    path: &'static str,
    handler: MakeHandler,
    authority: Authority,
    protocol: Protocol,
) -> Route {
    Route { protocol, ..rpc(path, handler, authority, Unary) }
}

impl Route {
    pub(crate) fn is_prefix(&self) -> bool {
        self.path.ends_with('/')
    }

    const fn policy(self, freshness: Freshness) -> Self {
        Self { requirement: self.requirement.with_freshness(freshness), ..self }
    }

    const fn needs(self, contents: Contents) -> Self {
        Self { requirement: self.requirement.with_contents(contents), ..self }
    }

    const fn size(self, size: MessageSize) -> Self {
        Self { size, ..self }
    }

    const fn counts(self, field: RepeatedField) -> Self {
        Self { repeated: Some(field), ..self }
    }

    const fn shed(self) -> Self {
        Self { is_shed: true, ..self }
    }
}

#[cfg(test)]
mod tests {
    use prost::Message;

    use super::*;

    #[test]
    fn every_rpc_has_one_route_that_fits_its_shape() {
        let api = prost_types::FileDescriptorSet::decode(saf_proto::DESCRIPTORS).unwrap();
        let mut methods = 0;
        for service in api.file.iter().flat_map(|file| &file.service) {
            for method in &service.method {
                let path = format!("/saf.v1.{}/{}", service.name(), method.name());
                let routes: Vec<_> = ROUTES.iter().filter(|route| route.path == path).collect();
                assert_eq!(routes.len(), 1, "{path} needs exactly one route");
                let streams = matches!(routes[0].stream, Download | Endless);
                assert_eq!(streams, method.server_streaming(), "{path}");
                methods += 1;
            }
        }
        let ours = ROUTES.iter().filter(|route| route.path.starts_with("/saf.v1."));
        assert_eq!(ours.count(), methods);
    }

    #[test]
    fn a_message_that_anyone_may_send_is_small() {
        let open = ROUTES.iter().filter(|route| route.requirement.authority == Anyone);
        for route in open.filter(|route| route.protocol != Json("GET")) {
            assert_eq!(route.size, Anonymous, "{}", route.path);
        }
    }
}
