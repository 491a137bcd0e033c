//! Logs the requests that proxies are told to refuse.
//!
//! Anyone can send such a request, so the number of lines and their length are limited. Each reason
//! has a limit of its own, so that a flood of one kind hides no other.

use racf_core::Id;

use super::{ProxiedRequest, ProxyError};
use crate::api::fields::LONGEST_LOG_STRING;
use crate::telemetry::line_limit::{self, LINES_A_MINUTE};

/// A dry run is made to find every refusal.
const DRY_RUN_LINES_A_MINUTE: u32 = 6000;

const TARGET: &str = "safd::gateway::proxy";

/// The method and the path, for the log and for an audit event's LOGSTR.
pub(super) fn label(held: &ProxiedRequest<'_>, dry_run: bool) -> String {
    // A query, a fragment, a parameter such as `;jsessionid` and a whole URL may hold a secret.
    let path = held.uri.split(['?', '#', ';']).next().filter(|path| path.starts_with('/'));
    let prefix = if dry_run { "DRY RUN " } else { "" };
    let mut label = [prefix, held.method, " ", path.unwrap_or("(not a path)")].concat();
    label.truncate(label.floor_char_boundary(LONGEST_LOG_STRING));
    label
}

/// Logs one refusal, unless its reason has had its share of this minute's lines.
pub(super) fn write(held: &ProxiedRequest<'_>, request: &str, error: &ProxyError, dry_run: bool) {
    if !tracing::enabled!(target: TARGET, tracing::Level::WARN) {
        return;
    }
    let (reason, most) =
        (error.reason(), if dry_run { DRY_RUN_LINES_A_MINUTE } else { LINES_A_MINUTE });
    let Some(skipped) = line_limit::admit(reason, most) else { return };

    let status = error.status().as_u16();
    // A password may come before an `@`.
    let host = held.host.rsplit('@').next().and_then(|host| host.split(['/', '?']).next());
    let (user, cause) = (error.user(), error.to_string());
    tracing::warn!(
        target: TARGET,
        status,
        host = host.map(shorten),
        request,
        user = user.as_ref().map(Id::as_str),
        cause = shorten(&cause),
        reason,
        skipped = (skipped > 0).then_some(skipped),
        "{}",
        if dry_run { "would refuse" } else { "refused" }
    );
}

fn shorten(text: &str) -> &str {
    text.get(..text.floor_char_boundary(500)).unwrap_or_default()
}
