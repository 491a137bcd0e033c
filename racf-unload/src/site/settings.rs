//! The options that SETROPTS LIST can set, each as a name and a small number.

use std::ops::RangeInclusive;

use racf_core::{Access, Enforcement, LogOptions, Options};

/// A list of classes in the report.
#[derive(Clone, Copy, Debug, Eq, Ord, PartialEq, PartialOrd)]
pub(super) enum ClassList {
    Active,
    Generic,
    GenericCommands,
    Global,
    Raclist,
    ListedByRequest,
    Audit,
    Log(LogOptions),
    Genlist,
    Statistics,
}

impl ClassList {
    pub(super) fn keyword(self) -> &'static str {
        match self {
            Self::Active => "CLASSACT",
            Self::Generic => "GENERIC",
            Self::GenericCommands => "GENCMD",
            Self::Global => "GLOBAL",
            Self::Raclist => "RACLIST",
            Self::ListedByRequest => "RACLIST ONLY",
            Self::Audit => "AUDIT",
            Self::Log(_) => "LOGOPTIONS",
            Self::Genlist => "GENLIST",
            Self::Statistics => "STATISTICS",
        }
    }
}

/// A system-wide option.
pub(super) struct SystemOption {
    pub(super) name: &'static str,
    pub(super) values: RangeInclusive<u8>,
    pub(super) get: fn(&Options) -> u8,
    pub(super) set: fn(&mut Options, u8),
    /// Whether a change from the first value to the second can allow what was refused.
    pub(super) widens: fn(u8, u8) -> bool,
}

const LOWERED: fn(u8, u8) -> bool = |old, new| new < old;
const RAISED: fn(u8, u8) -> bool = |old, new| new > old;
const CHANGED: fn(u8, u8) -> bool = |old, new| new != old;
const RELAXED: fn(u8, u8) -> bool = |old, new| old > 0 && (new == 0 || new > old);
const NEVER: fn(u8, u8) -> bool = |_, _| false;

macro_rules! option {
    ($name:literal, $($field:ident).+, $values:expr, $widens:expr) => {
        SystemOption {
            name: $name,
            values: $values,
            get: |options| options.$($field).+.number(),
            set: |options, number| options.$($field).+ = Numbered::from_number(number),
            widens: $widens,
        }
    };
}

pub(super) const SYSTEM_OPTIONS: &[SystemOption] = &[
    option!("EGN", egn, 0..=1, CHANGED),
    option!("GRPLIST", group_list, 0..=1, CHANGED),
    option!("ADDCREATOR", add_creator, 0..=1, NEVER),
    option!("GENERICOWNER", generic_owner, 0..=1, LOWERED),
    option!("PROTECTALL", protect_all, 0..=2, LOWERED),
    option!("TERMINAL", terminal_uacc, 0..=1, RAISED),
    option!("WHEN(PROGRAM)", program_control, 0..=1, LOWERED),
    option!("MLS", mls, 0..=2, LOWERED),
    option!("MLACTIVE", ml_active, 0..=2, LOWERED),
    option!("INITSTATS", init_stats, 0..=1, LOWERED),
    option!("INACTIVE", inactive, 0..=255, RELAXED),
    option!("SAUDIT", audit_special, 0..=1, NEVER),
    option!("OPERAUDIT", audit_operations, 0..=1, NEVER),
    option!("CMDVIOL", audit_violations, 0..=1, NEVER),
    option!("PASSWORD(INTERVAL)", password.interval, 1..=254, NEVER),
    option!("PASSWORD(MINCHANGE)", password.min_change, 0..=254, NEVER),
    option!("PASSWORD(HISTORY)", password.history, 0..=32, NEVER),
    option!("PASSWORD(REVOKE)", password.revoke, 0..=255, RELAXED),
    option!("PASSWORD(WARNING)", password.warning, 0..=255, NEVER),
    option!("PASSWORD(MIXEDCASE)", password.mixed_case, 0..=1, NEVER),
    option!("PASSWORD(SPECIALCHARS)", password.special_characters, 0..=1, NEVER),
];

/// The value of an option as a number, where 0 is off.
trait Numbered {
    fn number(self) -> u8;
    fn from_number(number: u8) -> Self;
}

impl Numbered for u8 {
    fn number(self) -> u8 {
        self
    }

    fn from_number(number: u8) -> Self {
        number
    }
}

impl Numbered for bool {
    fn number(self) -> u8 {
        self.into()
    }

    fn from_number(number: u8) -> Self {
        number > 0
    }
}

impl Numbered for Option<u8> {
    fn number(self) -> u8 {
        self.unwrap_or(0)
    }

    fn from_number(number: u8) -> Self {
        (number > 0).then_some(number)
    }
}

impl Numbered for Option<Enforcement> {
    fn number(self) -> u8 {
        match self {
            None => 0,
            Some(Enforcement::Warning) => 1,
            Some(Enforcement::Failures) => 2,
        }
    }

    fn from_number(number: u8) -> Self {
        match number {
            0 => None,
            1 => Some(Enforcement::Warning),
            _ => Some(Enforcement::Failures),
        }
    }
}

/// TERMINAL takes only READ and NONE.
impl Numbered for Access {
    fn number(self) -> u8 {
        (self != Self::None).into()
    }

    fn from_number(number: u8) -> Self {
        if number > 0 { Self::Read } else { Self::None }
    }
}
