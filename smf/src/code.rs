//! Event codes and their qualifiers (Macros and Interfaces, "Table of event codes and event code
//! qualifiers").

use std::fmt;

use serde::{Deserialize, Serialize};

/// What happened: SMF80EVT.
#[derive(Clone, Copy, Debug, Deserialize, Eq, Hash, PartialEq, Serialize)]
#[serde(transparent)]
pub struct EventCode(pub u8);

macro_rules! codes {
    ($($name:ident = $number:literal,)*) => {
        impl EventCode {
            $(#[doc = concat!("Event ", $number, ".")] pub const $name: Self = Self($number);)*

            /// IRRADU00's name for the event, if it is one that safd knows.
            pub fn name(self) -> Option<&'static str> {
                match self {
                    $(Self::$name => Some(stringify!($name)),)*
                    _ => None,
                }
            }
        }
    };
}

codes! {
    JOBINIT = 1, ACCESS = 2, ADDVOL = 3, RENAMEDS = 4, DELRES = 5, DELVOL = 6, DEFINE = 7,
    ADDSD = 8, ADDGROUP = 9, ADDUSER = 10, ALTDSD = 11, ALTGROUP = 12, ALTUSER = 13, CONNECT = 14,
    DELDSD = 15, DELGROUP = 16, DELUSER = 17, PASSWORD = 18, PERMIT = 19, RALTER = 20,
    RDEFINE = 21, RDELETE = 22, REMOVE = 23, SETROPTS = 24, RVARY = 25, APPCLU = 26, GENERAL = 27,
}

impl EventCode {
    /// Whether this is the event of a RACF command.
    pub fn is_command(self) -> bool {
        matches!(self.0, 8..=25)
    }

    /// IRRADU00's word for a qualifier of this event, where one is known.
    pub fn qualifier_name(self, qualifier: u8) -> Option<&'static str> {
        Some(match (self, qualifier) {
            (Self::JOBINIT, 0) => "SUCCESSI",
            (Self::JOBINIT, 1) => "INVPSWD",
            (Self::JOBINIT, 2) => "INVGRP",
            (Self::JOBINIT, 4) => "INVTERM",
            (Self::JOBINIT, 5) => "INVAPPL",
            (Self::JOBINIT, 6) => "REVKUSER",
            (Self::JOBINIT, 7) => "REVKAUTO",
            (Self::JOBINIT, 8) => "SUCCESST",
            (Self::JOBINIT, 9) => "UNDFUSER",
            (Self::JOBINIT, 12) => "RACINITI",
            (Self::JOBINIT, 13) => "RACINITD",
            (Self::JOBINIT, 25) => "PWDEXPR",
            (Self::JOBINIT, 26) => "INVNPWD",
            (Self::JOBINIT, 28) => "GRPARVKD",
            (Self::JOBINIT, 32) => "SUCCESSP",
            (Self::JOBINIT, 33) => "PTKTREPL",
            (Self::ACCESS, 0) => "SUCCESS",
            (Self::ACCESS, 1) => "INSAUTH",
            (Self::ACCESS, 2) => "PRFNFND",
            (Self::ACCESS, 3) => "WARNING",
            (Self::ACCESS, 4) => "FPROTALL",
            (Self::ACCESS, 5) => "WPROTALL",
            (Self::ACCESS, 6) => "INSCATG",
            (Self::ACCESS, 7) => "INSSECL",
            (Self::ACCESS, 12) => "PRFNFDAI",
            (_, 0) if self.is_command() => "SUCCESS",
            (_, 1) if self.is_command() => "INSAUTH",
            (_, 2) if self.is_command() => "KEYWVIOL",
            _ => return None,
        })
    }
}

impl Default for EventCode {
    fn default() -> Self {
        Self::ACCESS
    }
}

/// The name, or the number where there is none.
impl fmt::Display for EventCode {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.name() {
            Some(name) => f.pad(name),
            None => self.0.fmt(f),
        }
    }
}
