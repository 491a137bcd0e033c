//! The protocols: gRPC, Envoy's external authorization, forward auth, AuthZEN and JWKS. Each
//! translates its messages into the engine's operations.

mod authzen;
pub(crate) mod fields;
pub(crate) mod grpc;
pub(crate) mod proxy;
mod web;

use http::StatusCode;
use saf_engine::identity::tokens::keys;

use self::authzen::search::{self, Sought};
use crate::layers::{Handler, HandlerContext};
use crate::protocol::json_reply;

type Built = anyhow::Result<Handler>;

pub(crate) fn ext_authz(context: &HandlerContext) -> Built {
    proxy::describe_metrics();
    Ok(Handler::grpc(proxy::envoy::service(&context.server)))
}

pub(crate) fn forward_auth(context: &HandlerContext) -> Built {
    Ok(Handler::http(&context.server, proxy::forward_auth::answer))
}

pub(crate) fn evaluation(context: &HandlerContext) -> Built {
    Ok(Handler::http(&context.server, authzen::evaluation::one))
}

pub(crate) fn evaluations(context: &HandlerContext) -> Built {
    Ok(Handler::http(&context.server, authzen::evaluation::many))
}

pub(crate) fn search_subject(context: &HandlerContext) -> Built {
    Ok(Handler::http(&context.server, |server, asked| {
        search::answer(server, asked, Sought::Subject)
    }))
}

pub(crate) fn search_resource(context: &HandlerContext) -> Built {
    Ok(Handler::http(&context.server, |server, asked| {
        search::answer(server, asked, Sought::Resource)
    }))
}

pub(crate) fn search_action(context: &HandlerContext) -> Built {
    Ok(Handler::http(&context.server, |server, asked| {
        search::answer(server, asked, Sought::Action)
    }))
}

pub(crate) fn discovery(context: &HandlerContext) -> Built {
    Ok(Handler::http(&context.server, authzen::discover))
}

pub(crate) fn jwks(context: &HandlerContext) -> Built {
    Ok(Handler::http(&context.server, |server, _| async move {
        Ok(json_reply(StatusCode::OK, keys::jwks(&server.engine.store.snapshot())))
    }))
}
