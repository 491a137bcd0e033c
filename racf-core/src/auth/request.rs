//! What a caller asks.

use std::borrow::Cow;

use super::data_set_name;
use crate::{Access, Class, ClassDescriptor, ClassName, Id, ShortName, Snapshot};

/// The longest name that any class can have. It is counted in bytes, as the generic index counts.
const LONGEST_NAME: usize = 246;

/// May the user have this access to this resource?
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub struct AuthRequest<'r> {
    /// CLASS.
    pub class: ClassName,
    /// ENTITY, as the caller spells it. `*` and `%` are plain characters here.
    pub resource: &'r str,
    /// ATTR. STATUS=ACCESS does not read it.
    pub access: Access,
    /// Which of RACF's checks to make.
    pub mode: Mode,
    /// VOLSER, for a data set.
    pub volume: Option<ShortName>,
    /// The controlled program that is running, for WHEN(PROGRAM).
    pub program: Option<ShortName>,
    /// The system's ID, for WHEN(SYSID).
    pub system: Option<ShortName>,
    /// FASTAUTH's CRITERIA, as `NAME=value`.
    pub criteria: Option<&'r str>,
    /// RACFIND, for a data set: whether it is marked as having a discrete profile. With `false` only
    /// generic profiles count. With `true` a data set without any profile is denied.
    pub racfind: Option<bool>,
    /// The user who created a spool file in class JESSPOOL, as RTOKEN names it.
    pub creator: Option<Id>,
}

/// The forms of the check.
#[derive(Clone, Copy, Debug, Eq, Ord, PartialEq, PartialOrd)]
pub enum Mode {
    /// REQUEST=AUTH.
    Auth,
    /// REQUEST=AUTH with STATUS=ACCESS: report the level held.
    StatusAccess,
    /// REQUEST=FASTAUTH: RACLISTed classes only, and no global access table.
    FastAuth,
    /// REQUEST=FASTAUTH with AUTHCHKS=CRITONLY: only WHEN(CRITERIA) entries grant.
    CriteriaOnly,
}

impl Mode {
    /// Whether it is a form of FASTAUTH.
    pub fn is_fast(self) -> bool {
        matches!(self, Self::FastAuth | Self::CriteriaOnly)
    }
}

/// Why a request cannot be decided. RACF abends where these are returned.
#[derive(Clone, Copy, Debug, Eq, PartialEq, thiserror::Error)]
pub enum RequestError {
    /// There is no resource name.
    #[error("the resource name is empty")]
    EmptyName,
    /// The name is longer than its class allows.
    #[error("the resource name is longer than the {longest} characters that class {class} allows")]
    NameTooLong {
        /// The class.
        class: ClassName,
        /// Its limit.
        longest: usize,
    },
    /// The name holds a blank or a control character. No profile can, so such a name would slip
    /// past its own profile to a less specific one.
    #[error("a resource name may not contain {0:?}")]
    Character(char),
    /// NONE was asked for.
    #[error("the access asked for must be EXECUTE, READ, UPDATE, CONTROL or ALTER")]
    AccessNone,
    /// A volume was given for a general resource.
    #[error("a volume can be given only in class DATASET")]
    VolumeOutsideDataSet,
    /// Criteria were given to AUTH.
    #[error("criteria can be given only to FASTAUTH")]
    CriteriaOutsideFastAuth,
    /// The criteria are malformed, or missing under AUTHCHKS=CRITONLY.
    #[error("criteria must be given as NAME=value")]
    CriteriaSyntax,
    /// A data set's name comes with a member, a generation, a volume, quotes or the like.
    #[error(
        "a data set name may not contain {0:?}; give the name alone, without quotes, a member, a \
         relative generation or a volume"
    )]
    DataSetCharacter(char),
    /// A data set's name starts or ends with a period, or has two in a row.
    #[error("a data set name may not have an empty qualifier")]
    EmptyQualifier,
    /// RACFIND was given for a general resource, or to FASTAUTH.
    #[error("RACFIND can be given only to AUTH, in class DATASET")]
    RacfindOutsideDataSet,
    /// A creator was given for something other than a spool file, or to FASTAUTH.
    #[error("a creator can be given only to AUTH, in class JESSPOOL")]
    CreatorOutsideSpool,
}

impl<'r> AuthRequest<'r> {
    /// A plain AUTH request.
    pub fn new(class: ClassName, resource: &'r str, access: Access) -> Self {
        let (volume, program, system, criteria) = (None, None, None, None);
        let (mode, racfind, creator) = (Mode::Auth, None, None);
        Self { class, resource, access, mode, volume, program, system, criteria, racfind, creator }
    }

    /// The name that is looked up and logged: upper-cased, unless the class is CASE(ASIS).
    pub fn resource_name(&self, snapshot: &Snapshot) -> Result<Cow<'r, str>, RequestError> {
        self.checked_name(snapshot.class(self.class))
    }

    pub(super) fn checked_name(&self, class: Option<&Class>) -> Result<Cow<'r, str>, RequestError> {
        self.check_operands()?;
        let (name, rules) = (self.resource, class.and_then(Class::descriptor));
        let longest = rules.map_or(LONGEST_NAME, ClassDescriptor::longest_name).min(LONGEST_NAME);
        if name.is_empty() {
            return Err(RequestError::EmptyName);
        }
        if name.len() > LONGEST_NAME || (name.len() > longest && name.chars().count() > longest) {
            return Err(RequestError::NameTooLong { class: self.class, longest });
        }
        // One pass with no early exit, which the compiler turns into vector instructions.
        let (unusual, lower) = name.bytes().fold((false, false), |(unusual, lower), byte| {
            (unusual | !byte.is_ascii_graphic(), lower | byte.is_ascii_lowercase())
        });
        if unusual && let Some(bad) = name.chars().find(|c| c.is_control() || c.is_whitespace()) {
            return Err(RequestError::Character(bad));
        }
        let folds = lower && !rules.is_some_and(|rules| rules.case_asis);
        let name = if folds { Cow::Owned(name.to_ascii_uppercase()) } else { Cow::Borrowed(name) };
        if self.class == ClassName::DATASET
            && let Err(error) = data_set_name::check(&name)
            && (self.racfind == Some(false)
                || !class.is_some_and(|class| has_own_profile(class, &name)))
        {
            return Err(error);
        }
        Ok(name)
    }

    fn check_operands(&self) -> Result<(), RequestError> {
        if self.access == Access::None && self.mode != Mode::StatusAccess {
            return Err(RequestError::AccessNone);
        }
        if self.volume.is_some() && self.class != ClassName::DATASET {
            return Err(RequestError::VolumeOutsideDataSet);
        }
        self.check_resource_facts()?;
        let well_formed = |text: &str| {
            text.split_once('=').is_some_and(|(name, value)| !name.is_empty() && !value.is_empty())
        };
        match self.criteria {
            Some(_) if !self.mode.is_fast() => Err(RequestError::CriteriaOutsideFastAuth),
            Some(text) if !well_formed(text) => Err(RequestError::CriteriaSyntax),
            None if self.mode == Mode::CriteriaOnly => Err(RequestError::CriteriaSyntax),
            _ => Ok(()),
        }
    }
}

/// An import can bring a discrete profile of any name, which shows that a data set has that name.
fn has_own_profile(class: &Class, name: &str) -> bool {
    let profiles = class.effective();
    profiles.discrete(name).is_some() || !profiles.on_volumes(name).is_empty()
}
