//! The fields that many messages share, in and out. An error names its field.

use racf_core::logging::Log;
use racf_core::{Access, Codes, ConditionKind, Outcome, Port, PortKind};
use saf_engine::Error;
use saf_proto::v1;

pub(crate) use crate::api::fields::{
    LONGEST_IDENTITY, LONGEST_LOG_STRING, bounded, optional, required, text_out,
};

/// A value that a later release has added is refused, and not taken for the default.
pub(crate) fn known<T: TryFrom<i32>>(field: &str, number: i32) -> Result<T, Error> {
    T::try_from(number).map_err(|_| Error::invalid(field, format_args!("{number} is unknown here")))
}

pub(crate) fn access(field: &str, number: i32) -> Result<Option<Access>, Error> {
    Ok(match known(field, number)? {
        v1::Access::Unspecified => None,
        v1::Access::None => Some(Access::None),
        v1::Access::Execute => Some(Access::Execute),
        v1::Access::Read => Some(Access::Read),
        v1::Access::Update => Some(Access::Update),
        v1::Access::Control => Some(Access::Control),
        v1::Access::Alter => Some(Access::Alter),
    })
}

pub(crate) fn access_out(access: Option<Access>) -> i32 {
    i32::from(match access {
        None => v1::Access::Unspecified,
        Some(Access::None) => v1::Access::None,
        Some(Access::Execute) => v1::Access::Execute,
        Some(Access::Read) => v1::Access::Read,
        Some(Access::Update) => v1::Access::Update,
        Some(Access::Control) => v1::Access::Control,
        Some(Access::Alter) => v1::Access::Alter,
    })
}

pub(crate) fn log(number: i32) -> Result<Log, Error> {
    Ok(match known("log", number)? {
        v1::Log::Unspecified | v1::Log::Asis => Log::AsIs,
        v1::Log::Nofail => Log::NoFail,
        v1::Log::None => Log::None,
        v1::Log::All => Log::All,
    })
}

pub(crate) fn log_out(log: Log) -> i32 {
    i32::from(match log {
        Log::AsIs => v1::Log::Asis,
        Log::NoFail => v1::Log::Nofail,
        Log::None => v1::Log::None,
        Log::All => v1::Log::All,
    })
}

pub(crate) fn log_string(text: &str) -> Result<&str, Error> {
    bounded("log_string", text, LONGEST_LOG_STRING)
}

/// The name and the registry.
pub(crate) fn identity(identity: &v1::Identity) -> Result<(&str, &str), Error> {
    if identity.name.is_empty() {
        return Err(Error::invalid("identity.name", "it is empty"));
    }
    let name = bounded("identity.name", &identity.name, LONGEST_IDENTITY)?;
    Ok((name, bounded("identity.registry", &identity.registry, LONGEST_IDENTITY)?))
}

const CONDITION_KINDS: [(v1::ConditionKind, ConditionKind); 8] = [
    (v1::ConditionKind::Terminal, ConditionKind::Terminal),
    (v1::ConditionKind::Console, ConditionKind::Console),
    (v1::ConditionKind::Jesinput, ConditionKind::JesInput),
    (v1::ConditionKind::Appcport, ConditionKind::AppcPort),
    (v1::ConditionKind::Servauth, ConditionKind::ServAuth),
    (v1::ConditionKind::Program, ConditionKind::Program),
    (v1::ConditionKind::Sysid, ConditionKind::SysId),
    (v1::ConditionKind::Criteria, ConditionKind::Criteria),
];

pub(crate) fn condition_kind(field: &str, number: i32) -> Result<ConditionKind, Error> {
    let found = CONDITION_KINDS.into_iter().find(|&(wire, _)| i32::from(wire) == number);
    found
        .map(|(_, kind)| kind)
        .ok_or_else(|| Error::invalid(field, "its kind is missing or unknown"))
}

pub(crate) fn condition_out(kind: ConditionKind, value: &str) -> v1::Condition {
    let found = CONDITION_KINDS.into_iter().find(|&(_, own)| own == kind);
    v1::Condition {
        kind: found.map(|(wire, _)| wire).unwrap_or_default().into(),
        value: value.into(),
    }
}

pub(crate) fn port(field: &str, condition: &v1::Condition) -> Result<Port, Error> {
    let kind = condition_kind(field, condition.kind)?;
    let kind = kind.keyword().parse::<PortKind>();
    let kind = kind.map_err(|_| Error::invalid(field, "that kind is not a port of entry"))?;
    Port::new(kind, &condition.value).map_err(|cause| Error::invalid(field, cause))
}

pub(crate) fn codes_out(Codes { saf_rc, racf_rc, reason }: Codes) -> Option<v1::Codes> {
    Some(v1::Codes { saf_rc, racf_rc, reason_code: reason })
}

pub(crate) fn decision_out(outcome: Outcome) -> i32 {
    i32::from(match outcome {
        Outcome::Allowed => v1::Decision::Allowed,
        Outcome::Denied => v1::Decision::Denied,
        Outcome::NotProtected => v1::Decision::NotProtected,
        Outcome::Reported => v1::Decision::Reported,
    })
}

/// The decision for a request whose only result is its SAF RC.
pub(crate) fn verdict_out(codes: Codes) -> i32 {
    decision_out(match codes.saf_rc {
        0 => Outcome::Allowed,
        4 => Outcome::NotProtected,
        _ => Outcome::Denied,
    })
}
