//! Checks the method, `Content-Type`, `Host` and `Origin`, so that a web page cannot make a call.
//!
//! A browser lends a page its place on the loopback interface and its client certificates. A page
//! can send another origin only a form's content types without asking first, so every route that
//! reads a body insists on its own type. A page can also point its own DNS name at the loopback
//! address, and then send anything. Such a request carries the page's `Host` or `Origin`, so
//! `--local` refuses those that it does not know.

use std::future::{Ready, ready};
use std::net::IpAddr;
use std::sync::Arc;
use std::task::{Context, Poll};

use futures_util::future::Either;
use http::header::{ALLOW, CONTENT_TYPE, HOST, ORIGIN};
use http::uri::Authority;
use http::{HeaderValue, StatusCode, Uri, Version};
use saf_engine::{Error, Reason};
use tower::Service;

use super::{Inner, RouteRequest};
use crate::protocol::{Protocol, Request, Response, error_reply};
use crate::routes::Route;

#[derive(Clone)]
pub(crate) struct CheckHeaders<S> {
    route: &'static Route,
    /// The host names of `--local-host`.
    hosts: Arc<[String]>,
    inner: S,
}

impl<S> CheckHeaders<S> {
    pub(super) fn new(route: &'static Route, hosts: Arc<[String]>, inner: S) -> Self {
        Self { route, hosts, inner }
    }

    /// The reply to a method or a content type that the route does not take.
    fn refuse_form(&self, request: &Request) -> Option<Response> {
        let method = match self.route.protocol {
            Protocol::Grpc | Protocol::ExtAuthz => "POST",
            Protocol::Json(method) => method,
            Protocol::ForwardAuth => return None,
        };
        if request.method() != method {
            let error = Error::invalid("the method", format_args!("this path takes {method}"));
            let mut response = error_reply(StatusCode::METHOD_NOT_ALLOWED, &error);
            response.headers_mut().insert(ALLOW, HeaderValue::from_static(method));
            return Some(response);
        }
        let (wanted, status) = match self.route.protocol {
            Protocol::Json("GET") => return None,
            Protocol::Json(_) => ("application/json", StatusCode::BAD_REQUEST),
            _ => ("application/grpc", StatusCode::UNSUPPORTED_MEDIA_TYPE),
        };
        let mut given = request.headers().get_all(CONTENT_TYPE).iter();
        if given.next().is_some_and(|it| is_media_type(it, wanted)) && given.next().is_none() {
            return None;
        }
        let error = Error::invalid("Content-Type", format_args!("it must be {wanted}"));
        Some(error_reply(status, &error))
    }

    /// Fails if a request to `--local`, which listens on `port`, may come from a web page.
    fn check_local(&self, request: &Request, port: u16) -> Result<(), Error> {
        // A proxy passes its end user's Origin on to forward auth.
        let origin = request.headers().get(ORIGIN);
        if let Some(origin) = origin.filter(|_| self.route.protocol != Protocol::ForwardAuth) {
            let uri = Uri::try_from(origin.as_bytes()).ok().filter(|uri| uri.scheme().is_some());
            if !uri.as_ref().and_then(Uri::host).is_some_and(|host| self.is_listed(host)) {
                return Err(refusal("Origin", origin));
            }
        }
        // Browsers speak HTTP/2 only over TLS, and gRPC clients use all kinds of names.
        if request.version() == Version::HTTP_2 {
            return Ok(());
        }
        for header in request.headers().get_all(HOST) {
            let host = Authority::try_from(header.as_bytes()).ok();
            if !host.is_some_and(|host| self.accepts_host(request, &host, port)) {
                return Err(refusal("Host", header));
            }
        }
        Ok(())
    }

    fn accepts_host(&self, request: &Request, host: &Authority, port: u16) -> bool {
        let is_known = is_private_name(host.host()) || self.is_listed(host.host());
        if !self.route.is_prefix() {
            return is_known;
        }
        // Envoy sends its end user's Host here, with the port on which Envoy listens. A browser that
        // comes straight here names this listener's port. It needs no header of its own to reach
        // this route, but it marks each request to a loopback address with Sec-Fetch-Site.
        let names_this_listener = host.port_u16().unwrap_or(80) == port;
        !names_this_listener || is_known && !request.headers().contains_key("sec-fetch-site")
    }

    fn is_listed(&self, host: &str) -> bool {
        self.hosts.iter().any(|listed| listed.eq_ignore_ascii_case(host))
    }
}

impl<S: Inner> Service<RouteRequest> for CheckHeaders<S> {
    type Response = Response;
    type Error = Error;
    type Future = Either<S::Future, Ready<Result<Response, Error>>>;

    fn poll_ready(&mut self, context: &mut Context<'_>) -> Poll<Result<(), Error>> {
        self.inner.poll_ready(context)
    }

    fn call(&mut self, request: RouteRequest) -> Self::Future {
        if let Some(response) = self.refuse_form(&request.http) {
            return Either::Right(ready(Ok(response)));
        }
        let port = request.connection.local_port;
        match port.map_or(Ok(()), |port| self.check_local(&request.http, port)) {
            Ok(()) => Either::Left(self.inner.call(request)),
            Err(error) => Either::Right(ready(Err(error))),
        }
    }
}

/// Whether `header` is `wanted`, perhaps with parameters or, as gRPC allows, a `+` suffix.
fn is_media_type(header: &HeaderValue, wanted: &str) -> bool {
    let Some((start, rest)) = header.as_bytes().split_at_checked(wanted.len()) else {
        return false;
    };
    // A browser reads a list as its last type, so a list could pass for a form's type.
    start.eq_ignore_ascii_case(wanted.as_bytes())
        && matches!(rest.trim_ascii_start().first(), None | Some(b';' | b'+'))
        && !rest.contains(&b',')
}

/// Whether nobody on the internet can own `host`: an IP address, a name below `localhost`, or a name
/// without a dot, such as that of an nginx upstream.
fn is_private_name(host: &str) -> bool {
    let is_address = host.trim_matches(['[', ']']).parse::<IpAddr>().is_ok();
    let name = host.strip_suffix('.').unwrap_or(host);
    is_address || name.rsplit_once('.').is_none_or(|(_, top)| top.eq_ignore_ascii_case("localhost"))
}

fn refusal(name: &str, value: &HeaderValue) -> Error {
    let cause = format_args!(
        "--local takes no request from a web page, and this one has the {name} {value:?}; if that \
         is your own proxy or site, name its host with --local-host"
    );
    Error::new(Reason::CallerNotAuthorized, cause)
}
