//! `safctl auth`.

use saf_client::v1::{Check, ConditionKind, Identity, Log};
use saf_client::{Access, Answer, Decision, Question, Subject};
use serde_json::json;

use crate::credentials::{FROM_TOKEN, Token};
use crate::outcome::{Exit, Failure, Outcome, required};
use crate::output::{Output, field};
use crate::session::Session;
use crate::words::{self, PortOfEntry, one_of};

const LOG: &[(&str, Log)] = &[("ASIS", Log::Asis), ("NOFAIL", Log::Nofail), ("NONE", Log::None)];

/// Ask whether a user may access a resource (RACROUTE AUTH); exit with the SAF RC
#[derive(Debug, clap::Args)]
pub(crate) struct Auth {
    /// A user ID, or - for the holder of a token
    user: String,
    /// The resource's class, such as DATASET or FACILITY
    class: String,
    /// The resource
    resource: String,
    /// The access wanted [default: READ]
    #[arg(ignore_case = true, value_parser = one_of(words::ACCESS))]
    access: Option<Access>,
    /// Ask as FASTAUTH does
    #[arg(long)]
    fast: bool,
    /// Show the steps that led to the answer
    #[arg(long)]
    explain: bool,
    /// Report the access held, and decide nothing
    #[arg(long, conflicts_with_all = ["fast", "access"])]
    status_access: bool,
    #[command(flatten)]
    token: Token,
    /// USER is an outside name that RACMAP maps
    #[arg(long, conflicts_with = "token_file")]
    identity: bool,
    /// Who vouches for the outside name
    #[arg(long, value_name = "NAME", requires = "identity")]
    registry: Option<String>,
    /// Ask about the server's default user; give - for USER
    #[arg(long, conflicts_with_all = ["identity", "token_file"])]
    default_user: bool,
    /// The current connect group
    #[arg(long)]
    group: Option<String>,
    /// The data set's volume
    #[arg(long)]
    volume: Option<String>,
    /// Whether the data set is marked as having a discrete profile (RACFIND)
    #[arg(long, value_name = "yes|no", conflicts_with = "fast", hide_possible_values = true)]
    #[arg(value_parser = clap::builder::BoolishValueParser::new())]
    racfind: Option<bool>,
    /// The user who created the spool file, in class JESSPOOL
    #[arg(long, value_name = "USER", conflicts_with = "fast")]
    creator: Option<String>,
    #[command(flatten)]
    port_of_entry: PortOfEntry,
    /// The program that is running
    #[arg(long, value_name = "NAME")]
    program: Option<String>,
    /// The system that the request is made on
    #[arg(long, value_name = "NAME")]
    sysid: Option<String>,
    /// A criterion for WHEN(CRITERIA)
    #[arg(long, value_name = "NAME=VALUE", requires = "fast")]
    criteria: Option<String>,
    /// Let nothing but a WHEN(CRITERIA) entry grant (AUTHCHKS=CRITONLY)
    #[arg(long, requires = "criteria")]
    criteria_only: bool,
    /// The user's security label
    #[arg(long, value_name = "LABEL")]
    seclabel: Option<String>,
    /// A second user who must also be authorized
    #[arg(long, value_name = "USER")]
    link_user: Option<String>,
    /// A first qualifier for the resource, as CICS's SECPRFX
    #[arg(long)]
    prefix: Option<String>,
    /// What to audit
    #[arg(long, ignore_case = true, value_parser = one_of(LOG))]
    log: Option<Log>,
    /// Text for the audit event
    #[arg(long, value_name = "TEXT")]
    logstr: Option<String>,
    /// Wait until the server has this revision
    #[arg(long, value_name = "N")]
    min_revision: Option<u64>,
}

impl Auth {
    pub(crate) async fn run(self, session: &Session) -> Outcome {
        let answer = session.client()?.check(self.question()?).await?;
        report(session.out, &answer)
    }

    fn question(self) -> Result<Question, Failure> {
        let subject = self.subject()?;
        let conditions = words::conditions([
            (ConditionKind::Program, self.program),
            (ConditionKind::Sysid, self.sysid),
            (ConditionKind::Criteria, self.criteria),
        ]);
        let question = Question::from(Check {
            subject,
            class_name: self.class,
            resource: self.resource,
            access: self.access.unwrap_or_default().into(),
            explain: self.explain,
            status_access: self.status_access,
            group: self.group.unwrap_or_default(),
            volume: self.volume.unwrap_or_default(),
            conditions: self.port_of_entry.condition().into_iter().chain(conditions).collect(),
            security_label: self.seclabel.unwrap_or_default(),
            link_user: self.link_user.unwrap_or_default(),
            resource_prefix: self.prefix.unwrap_or_default(),
            log: self.log.unwrap_or_default().into(),
            log_string: self.logstr.unwrap_or_default(),
            criteria_only: self.criteria_only,
            racfind: self.racfind,
            creator: self.creator.unwrap_or_default(),
        })
        .min_revision(self.min_revision.unwrap_or_default());
        Ok(if self.fast { question.fast() } else { question })
    }

    fn subject(&self) -> Result<Option<Subject>, Failure> {
        let name = self.user.clone();
        if self.default_user {
            return match name.as_str() {
                FROM_TOKEN => Ok(None),
                _ => Err(Failure::new("the server names the default user, so give - for USER")),
            };
        }
        if self.identity {
            let registry = self.registry.clone().unwrap_or_default();
            return Ok(Some(Subject::Identity(Identity { name, registry })));
        }
        Ok(Some(self.token.in_place_of(&name)?.map_or(Subject::User(name), Subject::Token)))
    }
}

fn report(out: Output, answer: &Answer) -> Outcome {
    let (decision, codes) = (answer.decision(), required(answer.codes)?);
    let exit = Exit::from_decision(decision, codes)?;
    let held = words::access(answer.held());
    let object = json!({
        "decision": words::decision(decision), "user": answer.user, "profile": answer.profile,
        "generic": (!answer.profile.is_empty()).then_some(answer.generic),
        "step": answer.step, "entry": answer.entry, "held": held, "cause": answer.cause,
        "link_user_refused": answer.link_user_refused.then_some(true),
        "revision": answer.revision, "explanation": words::explanation_json(&answer.explanation),
    });
    let verdict = match (decision, held) {
        (Decision::Reported, Some(held)) => format!("HOLDS {held}"),
        _ => words::decision(decision).replace('_', " "),
    };
    let whom = if answer.link_user_refused { " to the link user" } else { "" };
    let generic = if answer.generic { " (generic)" } else { "" };
    let lines = [
        Some(format!("{verdict}{whom} ({})", words::codes(codes))),
        field("user", &answer.user),
        field("profile", format!("{}{generic}", answer.profile)),
        field("step", answer.step.replace('_', " ")),
        field("entry", &answer.entry),
        field("holds", held.unwrap_or_default()),
        field("cause", answer.cause.replace('_', " ")),
    ];
    let lines = lines.into_iter().flatten().chain(words::explanation_lines(&answer.explanation));
    out.report(&words::coded(codes, object), lines)?;
    Ok(exit)
}
