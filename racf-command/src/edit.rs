//! Changes that a program asks for with values, and not with command text.
//!
//! An [`Edit`] runs as the RACF command that it displays as, which is also the text that is audited.
//! It has the same checks, authority and messages as that command. The rules for files do not apply
//! to it, so no value is taken for a symbol, a placeholder, a comment or another operand.

use std::fmt::{self, Display, Formatter};

use racf_core::{Access, ClassName, Id, ShortName};

use crate::job::Instruction;
use crate::syntax::Statement;
use crate::{Script, quote};

/// One change to the database.
#[derive(Clone, Debug, Eq, PartialEq)]
#[non_exhaustive]
pub enum Edit {
    /// ADDSD or RDEFINE.
    Define {
        /// The new profile.
        profile: ProfileName,
        /// Its UACC, or the command's default.
        uacc: Option<Access>,
        /// Its owner, or the command's default.
        owner: Option<Id>,
    },
    /// DELDSD or RDELETE.
    Delete(ProfileName),
    /// RACMAP MAP.
    Map {
        /// The user that the identity acts as.
        user: Id,
        /// The identity's name in its registry.
        name: String,
        /// The registry.
        registry: String,
        /// The label by which the mapping is listed and deleted.
        label: String,
    },
    /// SETROPTS RACLIST.
    Raclist {
        /// The class.
        class: ClassName,
        /// Whether to activate the class too, with CLASSACT.
        activate: bool,
        /// Whether to rebuild an image that exists, with REFRESH.
        refresh: bool,
    },
}

/// Names a data set profile or a general resource profile.
#[derive(Clone, Debug, Eq, PartialEq)]
pub struct ProfileName {
    /// Its class.
    pub class: ClassName,
    /// Its whole name. A data set's name gets no prefix.
    pub name: String,
    /// The volume of a discrete data set profile.
    pub volume: Option<ShortName>,
}

/// The edits as a script. Messages number them from 1, as they do the lines of a file.
impl FromIterator<Edit> for Script {
    fn from_iter<I: IntoIterator<Item = Edit>>(edits: I) -> Self {
        let statement = |(edit, line): (Edit, u32)| Statement::new(&edit.to_string(), line);
        let statements = edits.into_iter().zip(1..=u32::MAX).map(statement).collect();
        Self::new(vec![statements], vec![Instruction::Commands(0)], Vec::new())
    }
}

impl Display for Edit {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Self::Define { profile, uacc, owner } => {
                profile.write(f, "ADDSD", "RDEFINE")?;
                write_operand(f, "UACC", *uacc)?;
                write_operand(f, "OWNER", *owner)
            }
            Self::Delete(profile) => profile.write(f, "DELDSD", "RDELETE"),
            Self::Map { user, name, registry, label } => {
                let [name, registry, label] = [name, registry, label].map(|text| quote(text));
                write!(f, "RACMAP ID({user}) MAP USERDIDFILTER(NAME({name}))")?;
                write!(f, " REGISTRY(NAME({registry})) WITHLABEL({label})")
            }
            Self::Raclist { class, activate, refresh } => {
                f.write_str("SETROPTS")?;
                write_operand(f, "CLASSACT", activate.then_some(class))?;
                write!(f, " RACLIST({class}){}", if *refresh { " REFRESH" } else { "" })
            }
        }
    }
}

impl ProfileName {
    /// Writes the one of two commands that suits the class, with this profile as its target.
    fn write(&self, f: &mut Formatter<'_>, for_data_sets: &str, for_others: &str) -> fmt::Result {
        let name = quote(&self.name);
        match self.class {
            ClassName::DATASET => write!(f, "{for_data_sets} {name}")?,
            class => write!(f, "{for_others} {class} {name}")?,
        }
        write_operand(f, "VOLUME", self.volume.map(|volume| quote(volume.as_str())))
    }
}

fn write_operand(f: &mut Formatter<'_>, keyword: &str, value: Option<impl Display>) -> fmt::Result {
    value.map_or(Ok(()), |value| write!(f, " {keyword}({value})"))
}
