//! Who is signed on, and from where: what an ACEE token carries.

use std::fmt;
use std::io::Write;

use serde::{Deserialize, Serialize};

use crate::keyword::keywords;
use crate::lookup::Lookup;
use crate::{ClassName, ConditionKind, Id, ShortName, Snapshot, StartedData, StartedId};

/// A sign-on. It holds only names: what they are worth is read from the snapshot at each request.
#[derive(Clone, Debug, Deserialize, Eq, PartialEq, Serialize)]
#[serde(deny_unknown_fields)]
pub struct Session {
    /// The user.
    pub user: Id,
    /// The current connect group; the user's default group when absent.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub group: Option<Id>,
    /// The application signed on to.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub appl: Option<ShortName>,
    /// Where the user came in.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub port: Option<Port>,
    /// The security label; the user's default label when absent.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub label: Option<ShortName>,
    /// The started task that this is. Its STARTED profile can make it trusted or privileged.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub started_task: Option<StartedTask>,
}

impl Session {
    /// A session of `user` with every default.
    pub fn new(user: Id) -> Self {
        Self { user, group: None, appl: None, port: None, label: None, started_task: None }
    }

    /// The session that class STARTED gives to `task`; `None` if no profile names a user for it.
    pub fn of_started_task(snapshot: &Snapshot, task: StartedTask) -> Option<Self> {
        let data = task.data(snapshot)?;
        let group = match data.group {
            Some(group) => Some(task.resolve(group)?),
            None => None,
        };
        Some(Self { group, started_task: Some(task), ..Self::new(task.resolve(data.user?)?) })
    }
}

keywords! {
    /// The ways in. Each is guarded by the class of the same name.
    PortKind {
        Terminal = "TERMINAL",
        Console = "CONSOLE",
        JesInput = "JESINPUT",
        AppcPort = "APPCPORT",
        ServAuth = "SERVAUTH",
    }
}

impl PortKind {
    /// The class that guards it.
    pub fn class(self) -> ClassName {
        ClassName::literal(self.keyword())
    }

    /// The `WHEN(...)` keyword that asks for it.
    pub fn condition(self) -> ConditionKind {
        match self {
            Self::Terminal => ConditionKind::Terminal,
            Self::Console => ConditionKind::Console,
            Self::JesInput => ConditionKind::JesInput,
            Self::AppcPort => ConditionKind::AppcPort,
            Self::ServAuth => ConditionKind::ServAuth,
        }
    }

    fn longest_name(self) -> usize {
        match self {
            Self::Terminal | Self::Console | Self::JesInput => 8,
            Self::AppcPort => 17,
            Self::ServAuth => 64,
        }
    }
}

/// A port of entry.
#[derive(Clone, Debug, Deserialize, Eq, PartialEq, Serialize)]
#[serde(try_from = "(PortKind, String)")]
pub struct Port(PortKind, String);

/// A text that cannot name a port of entry.
#[derive(Clone, Copy, Debug, Eq, PartialEq, thiserror::Error)]
#[error("a {} name has 1 to {} printable ASCII characters, and no blank", .0, .0.longest_name())]
pub struct PortError(PortKind);

impl Port {
    /// The port of this name, folded to upper case.
    pub fn new(kind: PortKind, name: &str) -> Result<Self, PortError> {
        let printable = name.bytes().all(|byte| byte.is_ascii_graphic());
        if printable && (1..=kind.longest_name()).contains(&name.len()) {
            Ok(Self(kind, name.to_ascii_uppercase()))
        } else {
            Err(PortError(kind))
        }
    }

    /// Its kind.
    pub fn kind(&self) -> PortKind {
        self.0
    }

    /// Its name.
    pub fn name(&self) -> &str {
        &self.1
    }
}

impl TryFrom<(PortKind, String)> for Port {
    type Error = PortError;

    fn try_from((kind, name): (PortKind, String)) -> Result<Self, PortError> {
        Self::new(kind, &name)
    }
}

impl fmt::Display for Port {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}({})", self.0, self.1)
    }
}

/// A started task, which class STARTED knows as `member.job`.
#[derive(Clone, Copy, Debug, Deserialize, Eq, Ord, PartialEq, PartialOrd, Serialize)]
#[serde(deny_unknown_fields)]
pub struct StartedTask {
    /// The name of its procedure.
    pub member: ShortName,
    /// Its job name. A task started without one has the member's name.
    pub job: ShortName,
}

impl StartedTask {
    /// Its STDATA, if that still has it run as `user`.
    pub(crate) fn data_for(self, snapshot: &Snapshot, user: Id) -> Option<StartedData> {
        self.data(snapshot).filter(|data| data.user.and_then(|id| self.resolve(id)) == Some(user))
    }

    fn data(self, snapshot: &Snapshot) -> Option<StartedData> {
        // On the stack, since a started task's every request comes here.
        let mut buffer = [0; 17];
        write!(buffer.as_mut_slice(), "{}.{}", self.member, self.job).ok()?;
        let name = str::from_utf8(&buffer).ok()?.trim_end_matches('\0');
        let profile = Lookup::in_force(snapshot, ClassName::STARTED)?.profile(name)?;
        snapshot.class(ClassName::STARTED)?.started_data(profile)
    }

    fn resolve(self, id: StartedId) -> Option<Id> {
        match id {
            StartedId::Member => self.member.as_str().parse().ok(),
            StartedId::Named(id) => Some(id),
        }
    }
}
