//! `safd check-config`, and the same checks when `safd serve` starts.
//!
//! What would stop the daemon is an error. A setting that does not fit the policy is a warning,
//! since the policy can change.

use std::collections::BTreeSet;
use std::fs;
use std::io::{self, Write};
use std::net::SocketAddr;
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{bail, ensure};
use racf_command::policy::Source;
use racf_command::{Context, Issuer, Run, Severity, TraceSettings};
use racf_core::{
    Access, Acee, Attributes, AuthRequest, ClassName, Draft, Session, Snapshot, authorize,
};
use saf_engine::clock::Now;
use saf_engine::identity::hashing::Argon2id;
use saf_engine::ops::seed;

use crate::config::Settings;
use crate::net;
use crate::server::Server;
use crate::tasks::oidc::Issuers;

/// How often a daemon that has no policy yet is looked at again.
const POLL: Duration = Duration::from_millis(250);

/// Checks all that can be checked without a listener or a database, and prints the result.
pub(crate) fn run(settings: &Settings) -> anyhow::Result<()> {
    check_listeners(settings)?;
    let mut warnings: Vec<_> = Issuers::new(&settings.tables.oidc)?.unusable().collect();
    // A config file is often checked on another machine than the one that has the group.
    if let Some(Err(error)) = settings.transport.socket_group.as_deref().map(net::group_id) {
        warnings.push(format!("--socket-group: {error:#} here, so `safd serve` would not start"));
    }

    let policy = match (&settings.policy, &settings.init) {
        (Some(path), _) => Some(build_policy(path, settings, &mut warnings)?),
        (None, Some(file)) => match build_init(file, settings, &mut warnings) {
            Ok(draft) => Some(draft),
            Err(error) if has_files(&settings.data) => {
                warnings.push(format!("{error:#}; --init is run only if the database is new"));
                None
            }
            Err(error) => return Err(error),
        },
        (None, None) => None,
    };
    warnings.extend(policy.iter().flat_map(|draft| mismatches(settings, draft.snapshot())));

    for warning in &warnings {
        writeln!(io::stderr(), "safd: warning: {warning}")?;
    }
    match warnings.len() {
        0 => writeln!(io::stdout(), "The configuration is valid.")?,
        1 => writeln!(io::stdout(), "The configuration is valid, with 1 warning.")?,
        count => writeln!(io::stdout(), "The configuration is valid, with {count} warnings.")?,
    }
    Ok(())
}

/// Fails if the listeners could not all be opened, whatever else is running.
pub(crate) fn check_listeners(settings: &Settings) -> anyhow::Result<()> {
    let transport = &settings.transport;
    let [local, listen] = [("--local", transport.local), ("--listen", transport.listen)];
    let metrics = ("--metrics", settings.telemetry.metrics);
    for ((flag, address), (other_flag, other)) in
        [(local, listen), (local, metrics), (listen, metrics)]
    {
        if let Some((address, other)) = address.zip(other).filter(|&(a, b)| overlap(a, b)) {
            bail!("{flag} {address} and {other_flag} {other} need a port each");
        }
    }
    let socket = transport.socket_path(&settings.data);
    ensure!(
        std::os::unix::net::SocketAddr::from_pathname(&socket).is_ok(),
        "cannot listen on {}: the path is too long for a socket; choose a shorter one with --socket",
        socket.display()
    );
    Ok(())
}

/// Logs the settings that do not fit the policy, as soon as there is one.
pub(crate) async fn warn_at_start(server: Arc<Server>) {
    while server.engine.check_serving().is_err() {
        tokio::time::sleep(POLL).await;
    }
    let settings = &server.settings;
    let not_held = classes(settings).filter_map(|(place, class)| {
        server.engine.check_held(class).err().map(|error| format!("{place}: {error}"))
    });
    for warning in mismatches(settings, &server.engine.store.snapshot()).into_iter().chain(not_held)
    {
        tracing::warn!(target: "safd::check_config", "{warning}");
    }
}

/// `0.0.0.0` takes a port on every IPv4 address, and `[::]` on every address.
fn overlap(one: SocketAddr, other: SocketAddr) -> bool {
    let covers = |wide: SocketAddr, narrow: SocketAddr| {
        wide.ip() == narrow.ip()
            || wide.ip().is_unspecified() && (wide.is_ipv6() || narrow.is_ipv4())
    };
    one.port() != 0 && one.port() == other.port() && (covers(one, other) || covers(other, one))
}

fn has_files(folder: &Path) -> bool {
    fs::read_dir(folder).is_ok_and(|mut entries| entries.next().is_some())
}

fn build_policy(
    path: &Path,
    settings: &Settings,
    warnings: &mut Vec<String>,
) -> anyhow::Result<Draft> {
    let (symbols, now) = (settings.set.iter().cloned().collect(), Now::read().local());
    Ok(Source::read(path)?.build(&symbols, now, &Argon2id, |warning| warnings.push(warning))?)
}

/// The database that `--init` would make. As in `serve`, the job goes on after a refused command.
fn build_init(
    file: &Path,
    settings: &Settings,
    warnings: &mut Vec<String>,
) -> anyhow::Result<Draft> {
    let mut run = Run::new(seed::read(file, &settings.set.iter().cloned().collect())?, false);
    let (file, now, trace) = (file.display(), Now::read().local(), &mut TraceSettings::default());
    let mut draft = Draft::new(&Snapshot::empty());
    draft.initialize(now.date());
    let mut context = Context { issuer: Issuer::OPERATOR, now, hasher: &Argon2id, trace };
    let outcomes = run.advance(&mut context, &mut draft, usize::MAX);

    let mut refusals = outcomes.iter().flat_map(|outcome| {
        let errors = outcome.messages.iter().filter(|message| message.severity == Severity::Error);
        errors.map(|message| format!("{file}:{}: {message}", outcome.line))
    });
    if !outcomes.iter().any(|outcome| outcome.changed) {
        let cause = refusals.next().unwrap_or_else(|| run.summary().to_string());
        bail!("{file} would apply nothing, so no database would be made: {cause}");
    }
    warnings.extend(refusals);
    Ok(draft)
}

/// Each class that the config file names, and where it does.
fn classes(settings: &Settings) -> impl Iterator<Item = (String, ClassName)> {
    let routes = settings.tables.route.classes().map(|(n, class)| (format!("route {n}"), class));
    let aliases = settings.tables.authzen.resources.iter();
    routes.chain(aliases.map(|(alias, class)| (format!("authzen.resources {alias:?}"), class.0)))
}

/// The settings that cannot work with this policy.
fn mismatches(settings: &Settings, snapshot: &Snapshot) -> Vec<String> {
    let (mut warnings, mut needed) = (Vec::new(), BTreeSet::new());
    for (place, class) in classes(settings) {
        if snapshot.class(class).and_then(|class| class.descriptor()).is_none() {
            warnings.push(format!("{place}: class {class} is not defined, so nothing is allowed"));
            continue;
        }
        if !snapshot.is_active(class) {
            warnings.push(format!(
                "{place}: class {class} is not active, so nothing is allowed; \
                 activate it with SETROPTS CLASSACT({class})"
            ));
        }
        needed.insert(class);
    }

    let today = Now::read().today;
    if let Some(user) = settings.default_user
        && let Err(cause) = Acee::build(snapshot, &Session::new(user), today)
    {
        warnings.push(format!("--default-user {user} is denied everything: {cause}"));
    }
    if let Some(user) = settings.transport.local_caller {
        let lacks = match Acee::build(snapshot, &Session::new(user), today) {
            Ok(caller) => missing_authority(&caller, &needed, snapshot),
            Err(cause) => vec![format!("is refused at every call: {cause}")],
        };
        warnings.extend(lacks.iter().map(|lack| format!("--local-caller {user} {lack}")));
    }
    warnings
}

/// What `caller` lacks in class SAFD to ask about the `needed` classes. If there are none, it should
/// at least be able to do something.
fn missing_authority(
    caller: &Acee<'_>,
    needed: &BTreeSet<ClassName>,
    snapshot: &Snapshot,
) -> Vec<String> {
    let may = |resource: &str| {
        let request = AuthRequest::new(ClassName::SAFD, resource, Access::Read);
        authorize(caller, &request, None).is_ok_and(|decision| decision.is_allowed())
    };
    let may_ask = |class: ClassName| may(&format!("AUTH.{class}"));
    let is_idle = needed.is_empty()
        && !caller.has(Attributes::SPECIAL)
        && !may("REPLICATE")
        && !snapshot.classes().iter().any(|class| may_ask(class.name()));
    let idle =
        is_idle.then(|| "has READ to no AUTH.<class> in class SAFD, so it can ask no check".into());
    let refused = needed.iter().filter(|&&class| !may_ask(class)).map(|class| {
        format!("lacks READ to AUTH.{class} in class SAFD, so it gets no answer about that class")
    });
    refused.chain(idle).collect()
}
