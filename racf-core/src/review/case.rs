//! A check that owns its parts, so that it can be put to more than one snapshot.

use jiff::civil::Date;

use crate::{
    Access, AuthRequest, ClassName, Condition, ConditionKind, Decision, Id, Mode, NameError,
    Outcome, Port, PortError, PortKind, ProfileKey, RequestError, Session, ShortName, Snapshot,
    StartedTask, Step, Trail, authorize_session,
};

/// Everything that a decision depends on, other than the database and the date.
#[derive(Clone, Debug, Eq, Ord, PartialEq, PartialOrd)]
pub struct Case {
    /// The class.
    pub class: ClassName,
    /// The resource.
    pub resource: String,
    /// The user.
    pub user: Id,
    /// The access wanted.
    pub access: Access,
    /// Which of RACF's checks to make.
    pub mode: Mode,
    /// The volume of a data set.
    pub volume: Option<ShortName>,
    /// The current connect group, if not the user's default.
    pub group: Option<Id>,
    /// The security label, if not the user's default.
    pub label: Option<ShortName>,
    /// The started task that the user runs as.
    pub started_task: Option<StartedTask>,
    /// At most one port of entry, and one condition of each other kind.
    pub conditions: Vec<Condition>,
    /// A second user who must be authorized too.
    pub link_user: Option<Id>,
}

/// A [`Decision`] in brief.
#[derive(Clone, Debug, Eq, PartialEq)]
pub struct Verdict {
    /// What was decided.
    pub outcome: Outcome,
    /// The step that decided.
    pub step: Step,
    /// The profile that was read.
    pub profile: Option<ProfileKey>,
}

/// Why a [`Case`] cannot be decided.
#[derive(Clone, Debug, Eq, PartialEq, thiserror::Error)]
pub enum CaseError {
    /// The request is not one that AUTH takes.
    #[error(transparent)]
    Request(#[from] RequestError),
    /// A port of entry is malformed.
    #[error(transparent)]
    Port(#[from] PortError),
    /// The name of a program or a system is.
    #[error("{0} is not valid: {1}")]
    Name(ConditionKind, NameError),
    /// Two conditions cannot hold together.
    #[error("a check has one port of entry, and one condition of each other kind")]
    Repeated,
}

impl Case {
    /// A plain AUTH.
    pub fn new(user: Id, class: ClassName, resource: &str, access: Access) -> Self {
        Self {
            class,
            resource: resource.into(),
            user,
            access,
            mode: Mode::Auth,
            volume: None,
            group: None,
            label: None,
            started_task: None,
            conditions: Vec::new(),
            link_user: None,
        }
    }

    /// Decides it. With a link user, the verdict is that of whichever of the two gets less.
    pub fn decide(
        &self,
        snapshot: &Snapshot,
        today: Date,
        mut trail: Option<&mut Trail>,
    ) -> Result<Verdict, CaseError> {
        let (session, request) = self.parts()?;
        let own = authorize_session(snapshot, &session, today, &request, trail.as_deref_mut())?;
        let link = self.link_user.filter(|&id| id != self.user && own.outcome != Outcome::Denied);
        let Some(link) = link.map(Session::new) else { return Ok(own.into()) };
        let other = authorize_session(snapshot, &link, today, &request, trail)?;
        let less = other.outcome == Outcome::Denied || (own.is_allowed() && !other.is_allowed());
        Ok(if less { other } else { own }.into())
    }

    fn parts(&self) -> Result<(Session, AuthRequest<'_>), CaseError> {
        let Self { group, label, started_task, mode, volume, .. } = *self;
        let mut session = Session { group, label, started_task, ..Session::new(self.user) };
        let plain = AuthRequest::new(self.class, &self.resource, self.access);
        let mut request = AuthRequest { mode, volume, ..plain };
        for Condition { kind, value } in &self.conditions {
            let name = || value.parse().map_err(|cause| CaseError::Name(*kind, cause));
            let repeated = match PortKind::ALL.iter().find(|port| port.condition() == *kind) {
                Some(&port) => session.port.replace(Port::new(port, value)?).is_some(),
                None if *kind == ConditionKind::Program => {
                    request.program.replace(name()?).is_some()
                }
                None if *kind == ConditionKind::SysId => request.system.replace(name()?).is_some(),
                None => request.restore_criterion(value),
            };
            if repeated {
                return Err(CaseError::Repeated);
            }
        }
        Ok((session, request))
    }
}

impl From<Decision<'_>> for Verdict {
    fn from(Decision { outcome, step, profile, .. }: Decision<'_>) -> Self {
        Self { outcome, step, profile: profile.map(|profile| profile.key.clone()) }
    }
}
