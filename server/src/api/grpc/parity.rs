//! `ParityService`. Its messages are decoded and made on the review's own thread.

use futures_util::{StreamExt, TryStreamExt};
use racf_core::review::parity::{
    Answer, Difference, DifferenceGroup, LoggedAccess, LoggedProfile, Parity, Summary, Tally,
};
use racf_core::{Session, StartedTask};
use saf_engine::ops::review::Review;
use saf_engine::{Error, ops};
use saf_proto::v1;
use saf_proto::v1::parity_service_server::ParityService;
use tonic::{Request, Streaming};

use super::fields::{self, optional, required, text_out};
use super::{Replies, Reply, Services, open, reply};
use crate::status;

/// The 255 columns that IRRADU00 has for a name, at up to four bytes each.
const LONGEST_NAME: usize = 1020;
/// Above the length of a time or a keyword. It limits what an error can quote.
const LONGEST_WORD: usize = 64;

#[tonic::async_trait]
impl ParityService for Services {
    type CompareStream = Replies<v1::CompareResponse>;

    async fn compare(
        &self,
        request: Request<Streaming<v1::CompareRequest>>,
    ) -> Reply<Self::CompareStream> {
        reply(async move {
            let (caller, requests) = open(request)?;
            let work = move |review: &mut Review<'_, _>| compare(review, requests);
            let responses = ops::review::start(&self.server.engine, caller, 0, work).await?;
            Ok(responses.map_err(status::of).boxed())
        })
        .await
    }
}

fn compare(
    review: &mut Review<'_, v1::CompareResponse>,
    mut requests: Streaming<v1::CompareRequest>,
) -> Result<v1::CompareResponse, Error> {
    review.concerns(None)?;
    let snapshot = review.context.snapshot;
    let mut parity = Parity::new(snapshot);
    let read_error = |status| status::from_body_error(&status);
    while let Some(request) = review.receive(requests.message())?.map_err(read_error)? {
        let mut differences = Vec::new();
        for record in request.records {
            review.budget.check()?;
            let difference = parity.compare(&logged_access(&record)?, &record);
            let listed = difference.filter(|_| request.list_differences);
            differences.extend(listed.map(|difference| difference_out(record, difference)));
        }
        review.send_all(differences, |differences| v1::CompareResponse {
            differences,
            summary: None,
        })?;
    }
    let summary = Some(summary_out(parity.finish(), snapshot.revision()));
    Ok(v1::CompareResponse { differences: Vec::new(), summary })
}

fn logged_access(record: &v1::LoggedAccess) -> Result<LoggedAccess, Error> {
    let word = |field, text| fields::bounded(field, text, LONGEST_WORD);
    let name = |field, text| fields::bounded(field, text, LONGEST_NAME).map(String::from);
    let answer = required("answer", word("answer", &record.answer)?)?;
    if answer == Answer::Error {
        return Err(Error::invalid("answer", "RACF logs no errors"));
    }
    let port = record.port_of_entry.as_ref().map(|port| fields::port("port_of_entry", port));
    let job = optional("started_task", &record.started_task)?;
    Ok(LoggedAccess {
        time: required("time", word("time", &record.time)?)?,
        system: optional("system", &record.system)?,
        session: Session {
            group: optional("group", &record.group)?,
            label: optional("security_label", &record.security_label)?,
            port: port.transpose()?,
            started_task: job.map(|job| StartedTask { member: job, job }),
            ..Session::new(required("user", &record.user)?)
        },
        class: required("class_name", &record.class_name)?,
        resource: name("resource", &record.resource)?,
        access: required("access", word("access", &record.access)?)?,
        volume: optional("volume", &record.volume)?,
        answer,
        profile: match (record.profile.is_empty(), record.discrete) {
            (false, None) => LoggedProfile::Named(name("profile", &record.profile)?),
            (false, Some(_)) => return Err(Error::invalid("discrete", "a profile is named too")),
            (true, Some(true)) => LoggedProfile::Discrete,
            (true, Some(false)) => LoggedProfile::Absent,
            (true, None) => LoggedProfile::NotGeneric,
        },
        held: optional("held", word("held", &record.held)?)?,
        basis: required("basis", word("basis", &record.basis)?)?,
    })
}

fn difference_out(record: v1::LoggedAccess, difference: Difference) -> v1::ParityDifference {
    v1::ParityDifference {
        record: Some(record),
        kind: difference.kind.to_string(),
        cause: difference.cause.to_string(),
        answer: difference.answer.to_string(),
        profile: difference.profile.unwrap_or_default(),
    }
}

fn summary_out(summary: Summary<v1::LoggedAccess>, revision: u64) -> v1::ParitySummary {
    let tally = |Tally { agree, differ }| Some(v1::ParityTally { agree, differ });
    let group = |group: DifferenceGroup<_>| v1::ParityGroup {
        class_name: text_out(group.class),
        count: group.count,
        kind_title: group.difference.kind.title().into(),
        cause_title: group.difference.cause.title().into(),
        fix: group.difference.cause.advice().into(),
        example: Some(difference_out(group.example, group.difference)),
        explanation: group.explanation,
        commands: group.commands,
    };
    let classes = summary.classes.into_iter().map(|(class, coverage)| v1::ParityCoverage {
        class_name: class.to_string(),
        records: coverage.records,
        profiles: coverage.profiles,
        profiles_used: coverage.profiles_used,
    });
    v1::ParitySummary {
        revision,
        granted: tally(summary.granted),
        denied: tally(summary.denied),
        groups: summary.groups.into_iter().map(group).collect(),
        classes: classes.collect(),
        users: summary.users,
        users_seen: summary.users_seen,
    }
}
