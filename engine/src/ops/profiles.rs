//! The RACROUTE requests about classes and profiles: STAT, LIST, EXTRACT and DEFINE.

use std::sync::Arc;

use jiff::civil::Date;
use racf_command::edit::{Edit, ProfileName};
use racf_command::listing::{self, Fields, Listing, Segments, Value, View};
use racf_command::{Outcome, Script};
use racf_core::logging::{Authority, Reasons};
use racf_core::{Access, Class, ClassName, Codes, Id, Profile, ProfileKey, ShortName, Snapshot};
use smf::{Event, EventCode, RequestKind};
use tokio::sync::oneshot;

use super::scripts::{Job, Mode, Output};
use crate::audit::events;
use crate::context::{self, ReadContext, WriteContext, WriteKind};
use crate::identity::caller::Caller;
use crate::ops::review;
use crate::{Engine, Error};

const NO_PROFILE: Codes = Codes::new(4, 8, 0);
const NO_SEGMENT: Codes = Codes::new(4, 8, 8);
/// A listing with more entries than this is not built on a thread that answers checks.
const SHORT_LISTING: usize = 100;

/// REQUEST=STAT.
pub fn stat(snapshot: &Snapshot, class: ClassName) -> (Codes, Option<&Class>) {
    match snapshot.class(class).filter(|class| class.descriptor().is_some()) {
        None => (Codes::new(4, 8, 0), None),
        Some(class) if class.options().active => (Codes::SUCCESS, Some(class)),
        Some(class) => (Codes::new(4, 4, 0), Some(class)),
    }
}

/// What REQUEST=DEFINE is to do.
#[derive(Clone, Debug)]
pub struct Definition {
    /// The profile's class.
    pub class: ClassName,
    /// The profile's name.
    pub resource: String,
    /// The volume of a data set.
    pub volume: Option<ShortName>,
    /// The new profile's UACC and owner, or `None` to delete it.
    pub new: Option<(Option<Access>, Option<Id>)>,
}

/// REQUEST=LIST. As under GLOBAL=YES, an image that exists is shared, and not built again.
pub async fn list(
    engine: &Arc<Engine>,
    caller: &Caller,
    name: ClassName,
    create: bool,
) -> Result<(Codes, u64), Error> {
    let list = move |WriteContext { context, draft }: &mut WriteContext<'_>| {
        context.require(&["LIST.", name.as_str()].concat())?;
        let Some(class) = stat(context.snapshot, name).1 else {
            return Ok(Codes::new(4, 8, 0));
        };
        let grouping = context.snapshot.refreshed_by(name) != name;
        if grouping || [ClassName::DATASET, ClassName::SAFD].contains(&name) {
            let cause = format_args!("{name} has no image of its own; name a member class");
            return Err(Error::invalid("class_name", cause));
        }
        if create && !class.options().active {
            return Ok(Codes::new(4, 0x10, 0));
        }
        if class.options().listed_by_request != create {
            draft.change_class_options(name, |options| options.listed_by_request = create);
            context.events.push(Event {
                code: EventCode::SETROPTS,
                outcome: smf::Outcome::Success,
                reasons: Reasons::ALWAYS,
                authority: Authority::NORMAL,
                class: Some(name),
                command: format!(
                    "RACROUTE REQUEST=LIST,ENVIR={}",
                    if create { "CREATE" } else { "DELETE" }
                ),
                ..events::about(
                    context.event(RequestKind::List),
                    context.snapshot,
                    &context.caller.session,
                )
            });
        }
        let listed = draft.snapshot().class(name).into_iter().flat_map(Class::effective_profiles);
        Ok(Codes::new(0, 0, if create && listed.take(1).count() == 0 { 4 } else { 0 }))
    };
    context::write(engine, caller, WriteKind::Policy, list).await
}

/// REQUEST=EXTRACT: the base segment, or the one named, as JSON. It never holds a secret.
pub async fn extract(
    engine: &Engine,
    caller: &Caller,
    min_revision: u64,
    class: ClassName,
    name: &str,
    segment: Option<String>,
) -> Result<(Codes, String), Error> {
    let authorize = |context: &mut ReadContext<'_>| {
        context.require(&["EXTRACT.", class.as_str()].concat())?;
        engine.check_held(class)?;
        Ok((context.snapshot.clone(), context.now.today))
    };
    let (snapshot, today) = context::read_at(engine, caller, min_revision, authorize).await?;
    if segment.is_some() || listing_size(&snapshot, class, name) <= SHORT_LISTING {
        return extract_fields(&snapshot, class, name, segment, today);
    }
    let name = name.to_owned();
    review::compute(engine, move || extract_fields(&snapshot, class, &name, None, today)).await?
}

/// REQUEST=DEFINE, which is the matching command on the caller's own authority. The text says
/// why it was not done.
pub async fn define(
    engine: &Arc<Engine>,
    caller: &Caller,
    definition: Definition,
) -> Result<((Codes, String), u64), Error> {
    let script = Script::from_iter([definition.edit()?]);
    let (reply, result) = oneshot::channel();
    let _caller = Job::spawn(engine.clone(), caller.clone(), move |job| {
        let (layout, request) = (listing::Layout::Safd, RequestKind::Define);
        let mode = Mode { atomic: false, dry_run: false, layout, request };
        let mut violation = Violation(false);
        let ended = job.run(script, mode, &mut violation);
        reply.send(ended.map(|ended| (ended, violation.0))).ok();
    })
    .await?;
    let ((summary, revision), violation) = result.await.map_err(Error::internal)??;
    let Some(cause) = summary.first_cause else {
        return Ok(((Codes::SUCCESS, String::new()), revision));
    };
    let Definition { class, resource, new, .. } = definition;
    let exists = profile(&engine.store.snapshot(), class, &resource).is_some();
    let pointless = !violation && exists == new.is_some();
    Ok(((if pointless { Codes::new(4, 4, 0) } else { Codes::new(8, 8, 0) }, cause), revision))
}

/// Notes whether a command was refused for lack of authority.
struct Violation(bool);

impl Output for Violation {
    fn part(&mut self, _: &Outcome, _: Vec<Listing>, _: bool) -> Result<(), Error> {
        Ok(())
    }

    fn outcome(&mut self, outcome: Outcome) -> Result<(), Error> {
        self.0 |= outcome.audit.iter().any(|facts| facts.violation);
        Ok(())
    }

    fn flush(&mut self) -> Result<(), Error> {
        Ok(())
    }
}

impl Definition {
    fn edit(&self) -> Result<Edit, Error> {
        if self.resource.is_empty() || self.resource.contains(|c: char| c.is_control() || c == ' ')
        {
            return Err(Error::invalid(
                "resource",
                "it is empty, or has a blank or control character",
            ));
        }
        if racf_core::looks_generic(self.class, &self.resource) {
            return Err(Error::invalid("resource", "DEFINE makes only discrete profiles"));
        }
        let name = self.resource.clone();
        let profile = ProfileName { class: self.class, name, volume: self.volume };
        Ok(match self.new {
            Some((uacc, owner)) => Edit::Define { profile, uacc, owner },
            None => Edit::Delete(profile),
        })
    }
}

/// EXTRACT TYPE=ENCRYPT: proves to a partner that the caller's side has the session key.
pub fn encrypt(
    context: &mut ReadContext<'_>,
    name: &str,
    challenge: &[u8],
) -> Result<(Codes, Vec<u8>), Error> {
    context.require(&["ENCRYPT.", &name.to_ascii_uppercase()].concat())?;
    if !(8..=256).contains(&challenge.len()) {
        return Err(Error::invalid("challenge", "it must have 8 to 256 bytes"));
    }
    let found = profile(context.snapshot, ClassName::APPCLU, name);
    let Some(profile) = found.filter(|_| context.snapshot.is_active(ClassName::APPCLU)) else {
        return Ok((NO_PROFILE, Vec::new()));
    };
    let Some((session, key)) =
        profile.details().session.as_ref().and_then(|s| Some((s, s.key.as_ref()?)))
    else {
        return Ok((NO_SEGMENT, Vec::new()));
    };
    let age = session.key_date.map(|set| (context.now.today - set).get_days());
    let expired = session.interval.is_some_and(|days| age.is_none_or(|age| age >= days.into()));
    if session.locked || expired {
        return Ok((Codes::new(8, 8, 0), Vec::new()));
    }
    let key = ring::hmac::Key::new(ring::hmac::HMAC_SHA256, key);
    Ok((Codes::SUCCESS, ring::hmac::sign(&key, challenge).as_ref().into()))
}

/// The fields that [`extract`] finds, as JSON.
fn extract_fields(
    snapshot: &Snapshot,
    class: ClassName,
    name: &str,
    segment: Option<String>,
    today: Date,
) -> Result<(Codes, String), Error> {
    let view = View {
        no_racf: segment.is_some(),
        segments: Segments::Named(Vec::from_iter(segment.clone())),
        access_list: segment.is_none(),
        history: segment.is_none(),
        ..View::default()
    };
    let id = name.parse().ok();
    let listing = match class {
        ClassName::USER => id
            .and_then(|id| snapshot.user(id))
            .map(|user| listing::user(snapshot, user, &view, today)),
        ClassName::GROUP => id
            .and_then(|id| snapshot.group(id))
            .map(|group| listing::group(snapshot, group, &view, today)),
        _ => {
            profile(snapshot, class, name).map(|profile| listing::profile(snapshot, profile, &view))
        }
    };
    let (codes, fields) = match (listing, segment) {
        (None, _) => (NO_PROFILE, Fields::default()),
        (Some(listing), None) => (Codes::SUCCESS, listing.fields),
        (Some(listing), Some(segment)) => {
            match part(&listing.fields, "segments").and_then(|all| part(all, &segment)) {
                Some(fields) => (Codes::SUCCESS, fields.clone()),
                None => (NO_SEGMENT, Fields::default()),
            }
        }
    };
    Ok((codes, serde_json::to_string(&fields).map_err(Error::internal)?))
}

/// How many entries the base segment's listing has to go through.
fn listing_size(snapshot: &Snapshot, class: ClassName, name: &str) -> usize {
    match class {
        ClassName::USER => {
            let user = name.parse().ok().and_then(|id| snapshot.user(id));
            user.map_or(0, |user| user.connections.len())
        }
        // Members and subgroups are found by a scan.
        ClassName::GROUP => snapshot.user_count() + snapshot.group_count(),
        _ => profile(snapshot, class, name).map_or(0, |profile| {
            let details = profile.details();
            let lists = profile.access_list.entries().len() + details.conditional.len();
            lists + details.members.len() + details.identities.len()
        }),
    }
}

fn part<'a>(fields: &'a Fields, name: &str) -> Option<&'a Fields> {
    if let Value::Fields(part) = fields.get(name)? { Some(part) } else { None }
}

/// The profile with exactly this name, as commands have left it.
fn profile<'a>(snapshot: &'a Snapshot, class: ClassName, name: &str) -> Option<&'a Arc<Profile>> {
    let in_class = snapshot.class(class)?;
    let keeps_case = in_class.descriptor().is_some_and(|descriptor| descriptor.case_asis);
    let name = if keeps_case { name.into() } else { name.to_ascii_uppercase() };
    snapshot
        .profile(&ProfileKey::discrete(class, &name))
        .or_else(|| in_class.profiles_on_volumes(&name).first())
        .or_else(|| snapshot.profile(&ProfileKey::generic(class, &name)))
}
