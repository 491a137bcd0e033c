//! Version 1 of an event.
//!
//! The journal stores the fields by position, and a relayed event by name. So never rename, reorder
//! or remove a field or a variant. Add a field only at the end of [`Event`], and raise the journal's
//! version with it. If the model changes shape, write that type's conversion by hand.

use std::borrow::Cow;

use jiff::Timestamp;
use racf_core::stored::{List, Name, Stored};
use racf_core::{ClassName, Id, ShortName, logging, stored_enum, stored_flags, stored_struct};
use serde::{Deserialize, Serialize};

stored_struct! {
    #[derive(Default)]
    #[serde(default)]
    struct Event<'a> for crate::Event {
        #[serde(with = "jiff::fmt::serde::timestamp::nanosecond::required")]
        time: Timestamp,
        code: EventCode,
        qualifier: u8,
        outcome: Outcome,
        request: RequestKind,
        user: Option<Name<Id>>,
        user_undefined: bool,
        group: Option<Name<Id>>,
        user_name: Cow<'a, str>,
        security_label: Option<Name<ShortName>>,
        started_task: Option<StartedTask>,
        trusted: bool,
        privileged: bool,
        class: Option<Name<ClassName>>,
        resource: Cow<'a, str>,
        profile: Cow<'a, str>,
        generic: bool,
        owner: Option<Name<Id>>,
        level: u8,
        requested: Option<Access>,
        held: Option<Access>,
        volume: Option<Name<ShortName>>,
        criteria_only: bool,
        application: Option<Name<ShortName>>,
        conditions: List<'a, Condition<'a>>,
        logstr: Cow<'a, str>,
        command: Cow<'a, str>,
        reasons: Reasons,
        authority: Authority,
        codes: Option<Codes>,
        caller: Option<Name<Id>>,
        link: Option<Link>,
        identity: Option<Identity<'a>>,
        revision: u64,
        trace_id: Option<TraceId>,
        origin: Option<Origin<'a>>,
    }
}

#[derive(Deserialize, Serialize)]
#[serde(transparent)]
pub(crate) struct EventCode(u8);

impl Stored<'_> for EventCode {
    type Model = crate::EventCode;

    fn from_model(&crate::EventCode(number): &Self::Model) -> Self {
        Self(number)
    }

    fn into_model(self) -> Self::Model {
        crate::EventCode(self.0)
    }
}

/// ACCESS.
impl Default for EventCode {
    fn default() -> Self {
        Self(2)
    }
}

stored_enum! {
    #[derive(Default)]
    enum Outcome for crate::Outcome {
        Success = "success",
        Warning = "warning",
        #[default]
        Violation = "violation",
        NotProtected = "not_protected",
    }
}

stored_enum! {
    #[derive(Default)]
    enum RequestKind for crate::RequestKind {
        #[default]
        Auth = "AUTH",
        FastAuth = "FASTAUTH",
        Verify = "VERIFY",
        VerifyX = "VERIFYX",
        List = "LIST",
        Define = "DEFINE",
        Extract = "EXTRACT",
        DirAuth = "DIRAUTH",
        Audit = "AUDIT",
        Command = "COMMAND",
        Utility = "UTILITY",
        Call = "CALL",
    }
}

stored_struct! {
    #[serde(deny_unknown_fields)]
    struct StartedTask for racf_core::StartedTask {
        member: Name<ShortName>,
        job: Name<ShortName>,
    }
}

stored_enum! {
    enum Access for racf_core::Access {
        None = "NONE",
        Execute = "EXECUTE",
        Read = "READ",
        Update = "UPDATE",
        Control = "CONTROL",
        Alter = "ALTER",
    }
}

stored_struct! {
    #[serde(deny_unknown_fields)]
    struct Condition<'a> for racf_core::Condition {
        kind: ConditionKind,
        value: Cow<'a, str>,
    }
}

stored_enum! {
    enum ConditionKind for racf_core::ConditionKind {
        Terminal = "TERMINAL",
        Console = "CONSOLE",
        JesInput = "JESINPUT",
        AppcPort = "APPCPORT",
        ServAuth = "SERVAUTH",
        Program = "PROGRAM",
        SysId = "SYSID",
        Criteria = "CRITERIA",
    }
}

stored_flags! {
    struct Reasons(u16) for logging::Reasons {
        CLASS = 0x8000,
        USER = 0x4000,
        SPECIAL = 0x2000,
        ACCESS = 0x1000,
        VERIFY = 0x0800,
        ALWAYS = 0x0400,
        CMDVIOL = 0x0200,
        GLOBALAUDIT = 0x0100,
        LOGOPTIONS = 0x0020,
    }
}

stored_flags! {
    struct Authority(u8) for logging::Authority {
        NORMAL = 0x80,
        SPECIAL = 0x40,
        OPERATIONS = 0x20,
        AUDITOR = 0x10,
        TRUSTED = 0x01,
    }
}

stored_struct! {
    struct Codes for racf_core::Codes {
        saf_rc: u32,
        racf_rc: u32,
        reason: u32,
    }
}

stored_struct! {
    struct Link for crate::Link {
        user: Name<Id>,
        failed: Option<Party>,
    }
}

stored_enum! {
    enum Party for crate::Party {
        User = "user",
        Link = "link",
    }
}

stored_struct! {
    struct Identity<'a> for crate::Identity {
        name: Cow<'a, str>,
        registry: Cow<'a, str>,
    }
}

stored_struct! {
    struct Origin<'a> for crate::Origin {
        node: Cow<'a, str>,
        sequence: u64,
    }
}

#[derive(Deserialize, Serialize)]
#[serde(transparent)]
pub(crate) struct TraceId(#[serde(with = "serde_bytes")] [u8; 16]);

impl Stored<'_> for TraceId {
    type Model = crate::TraceId;

    fn from_model(&crate::TraceId(bytes): &Self::Model) -> Self {
        Self(bytes)
    }

    fn into_model(self) -> Self::Model {
        crate::TraceId(self.0)
    }
}
