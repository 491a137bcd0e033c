//! The group, user or profile that a record is part of.

use std::fmt;

use racf_core::text::with_national_characters;
use racf_core::{ClassName, Id, ProfileKey};

use super::error::Result;
use super::layout::Column;
use super::layouts::{dsbd, gpbd, grbd, usbd};
use super::line::Line;
use super::row::Row;

const ID: Column = Column { name: "NAME", start: 6, end: 13 };
const DATA_SET: Column = Column { name: "NAME", start: 6, end: 49 };
const VOLUME: Column = Column { name: "VOL", start: 51, end: 56 };
const RESOURCE: Column = Column { name: "NAME", start: 6, end: 251 };
const CLASS: Column = Column { name: "CLASS_NAME", start: 253, end: 260 };

/// What the columns after the record type name.
#[derive(Clone, Debug, Eq, Hash, PartialEq)]
pub(super) enum Subject {
    Group(Id),
    User(Id),
    /// Only a base record says whether its profile is generic, so that flag means nothing here.
    Profile(ProfileKey),
}

impl Subject {
    /// The second character of a record's type says which kind of subject it has, if any.
    pub(super) fn read(code: &str, row: &Row<'_>) -> Result<Option<Self>> {
        Ok(Some(match code.as_bytes().get(1) {
            Some(b'1') => Self::Group(row.required(ID, Row::name)?),
            Some(b'2') => Self::User(row.required(ID, Row::name)?),
            Some(b'4') => {
                let name = with_national_characters(row.required_text(DATA_SET)?);
                let key = ProfileKey::discrete(ClassName::DATASET, &name);
                row.check_separator(VOLUME)?;
                Self::Profile(ProfileKey { volume: row.name(VOLUME)?, ..key })
            }
            Some(b'5') => {
                row.check_separator(CLASS)?;
                let class = row.required(CLASS, Row::name)?;
                if [ClassName::DATASET, ClassName::GROUP, ClassName::USER].contains(&class) {
                    return Err(row.unexpected(CLASS, "a general resource class"));
                }
                let name = row.required_text(RESOURCE)?;
                // These names are made of IDs and job names. Others may hold any character.
                let is_of_ids = [ClassName::STARTED, ClassName::SURROGAT].contains(&class);
                let name = if is_of_ids { with_national_characters(name) } else { name.into() };
                Self::Profile(ProfileKey::discrete(class, &name))
            }
            _ => return Ok(None),
        }))
    }

    pub(super) fn write(&self, line: &mut Line) {
        match self {
            Self::Group(id) | Self::User(id) => line.put(ID, id),
            Self::Profile(key) if key.class == ClassName::DATASET => {
                line.put(DATA_SET, &key.name);
                line.optional(VOLUME, key.volume);
            }
            Self::Profile(key) => {
                line.put(RESOURCE, &key.name);
                line.put(CLASS, key.class);
            }
        }
    }

    /// The last of the columns that name it.
    pub(super) fn last_column(&self) -> usize {
        match self {
            Self::Group(_) | Self::User(_) => ID.end,
            Self::Profile(key) if key.class == ClassName::DATASET => VOLUME.end,
            Self::Profile(_) => CLASS.end,
        }
    }

    /// The type of the record that defines it.
    pub(super) fn base_code(&self) -> &'static str {
        match self {
            Self::Group(_) => gpbd::CODE,
            Self::User(_) => usbd::CODE,
            Self::Profile(key) if key.class == ClassName::DATASET => dsbd::CODE,
            Self::Profile(_) => grbd::CODE,
        }
    }
}

impl fmt::Display for Subject {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Group(id) => write!(f, "group {id}"),
            Self::User(id) => write!(f, "user {id}"),
            Self::Profile(key) => write!(f, "{} profile {}", key.class, key.name.escape_debug()),
        }
    }
}
