//! RACF's eight-character names. They are parsed once, at the edge, and compare as one machine word.

use std::cmp::Ordering;
use std::fmt;
use std::hash::{Hash, Hasher};
use std::str::FromStr;

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

/// Why a text is not a name.
#[derive(Clone, Copy, Debug, Eq, PartialEq, thiserror::Error)]
pub enum NameError {
    /// It is empty or too long.
    #[error("it has {0} characters; a name has 1 to 8")]
    Length(usize),
    /// It holds a character that this kind of name may not.
    #[error("it may not contain {0:?}")]
    Character(char),
}

/// One to eight printable ASCII characters, padded with zero bytes.
#[derive(Clone, Copy, Eq, PartialEq)]
struct Packed([u8; 8]);

impl Packed {
    #[inline]
    fn new(text: &str, allowed: impl Fn(u8) -> bool) -> Result<Self, NameError> {
        if !(1..=8).contains(&text.len()) || !text.bytes().all(&allowed) {
            let bad = text.chars().find(|&c| !u8::try_from(c).is_ok_and(&allowed));
            return Err(bad.map_or(NameError::Length(text.len()), NameError::Character));
        }
        // Gathered in a register: reading a word that was stored byte by byte stalls the processor.
        let word = text.bytes().rfold(0, |word, byte| (word << 8) + u64::from(byte));
        Ok(Self(word.to_le_bytes()))
    }

    #[expect(clippy::indexing_slicing, reason = "the loop's condition bounds both indexes")]
    const fn literal(text: &str) -> Self {
        let (mut bytes, mut at) = ([0; 8], 0);
        while at < text.len() && at < 8 {
            bytes[at] = text.as_bytes()[at];
            at += 1;
        }
        Self(bytes)
    }

    fn folded(mut self) -> Self {
        self.0.make_ascii_uppercase();
        self
    }

    fn word(self) -> u64 {
        u64::from_be_bytes(self.0)
    }

    fn as_str(&self) -> &str {
        let length = 8 - self.word().trailing_zeros() as usize / 8;
        self.0.get(..length).and_then(|bytes| str::from_utf8(bytes).ok()).unwrap_or_default()
    }
}

impl Ord for Packed {
    fn cmp(&self, other: &Self) -> Ordering {
        self.word().cmp(&other.word())
    }
}

impl PartialOrd for Packed {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Hash for Packed {
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write_u64(self.word());
    }
}

/// Whether `byte` is a letter, a digit or one of the national characters `#`, `$` and `@`.
pub(crate) const fn is_alphanumeric(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || matches!(byte, b'#' | b'$' | b'@')
}

fn is_printable(byte: u8) -> bool {
    byte.is_ascii_graphic()
}

macro_rules! name {
    ($(#[$doc:meta])* $name:ident, $allowed:path) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Eq, Hash, Ord, PartialEq, PartialOrd)]
        pub struct $name(Packed);

        impl $name {
            /// A constant, spelled in the source. Use `parse` for input.
            pub const fn literal(text: &'static str) -> Self {
                Self(Packed::literal(text))
            }

            /// A name exactly as a database holds it: any printable characters, with their case kept.
            pub fn verbatim(text: &str) -> Result<Self, NameError> {
                Packed::new(text, is_printable).map(Self)
            }

            /// The name, without padding.
            pub fn as_str(&self) -> &str {
                self.0.as_str()
            }
        }

        /// Folds to upper case.
        impl FromStr for $name {
            type Err = NameError;

            fn from_str(text: &str) -> Result<Self, NameError> {
                Packed::new(text, $allowed).map(|name| Self(name.folded()))
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.pad(self.as_str())
            }
        }

        impl fmt::Debug for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.pad(self.as_str())
            }
        }

        impl Serialize for $name {
            fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                serializer.serialize_str(self.as_str())
            }
        }

        impl<'de> Deserialize<'de> for $name {
            fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                Self::verbatim(&String::deserialize(deserializer)?).map_err(de::Error::custom)
            }
        }
    };
}

name!(
    /// A user ID or a group name. RACF keeps both in one name space, and so do access lists.
    Id,
    is_alphanumeric
);

name!(
    /// The name of a resource class.
    ClassName,
    is_alphanumeric
);

name!(
    /// Any other short name: a volume, an application, a security label, a job.
    ShortName,
    is_printable
);

impl Id {
    /// `ID(*)` on an access list: every defined user who is not RESTRICTED.
    pub const EVERYONE: Self = Self::literal("*");
    /// The user that a new database starts with.
    pub const IBMUSER: Self = Self::literal("IBMUSER");
    /// The root of the group tree.
    pub const SYS1: Self = Self::literal("SYS1");
}

macro_rules! classes {
    ($($class:ident)*) => {
        impl ClassName {
            $(#[doc = concat!("Class ", stringify!($class), ".")]
            pub const $class: Self = Self::literal(stringify!($class));)*
        }
    };
}

// The classes that RACF's own rules single out.
classes!(
    APPCLU APPCPORT APPL CDT CONSOLE DATASET FACILITY FIELD GLOBAL GROUP IDIDMAP JESINPUT JESSPOOL
    NODES PROGRAM RACFVARS SAFD SECDATA SECLABEL SERVAUTH STARTED SURROGAT TERMINAL USER
);

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_fold_and_keep_their_order() {
        assert_eq!("pay#1".parse::<Id>().unwrap().as_str(), "PAY#1");
        assert_eq!("ABCDEFGH".parse::<Id>().unwrap().as_str(), "ABCDEFGH");
        assert!(Id::literal("A") < Id::literal("AA") && Id::literal("AA") < Id::literal("B"));
        assert_eq!(Id::verbatim("irrcerta").unwrap().as_str(), "irrcerta");
    }

    #[test]
    fn bad_names_say_why() {
        for (text, error) in [
            ("", NameError::Length(0)),
            ("NINECHARS", NameError::Length(9)),
            ("*", NameError::Character('*')),
            ("A\0", NameError::Character('\0')),
            ("É", NameError::Character('É')),
        ] {
            assert_eq!(text.parse::<Id>(), Err(error), "{text:?}");
        }
        assert_eq!("A B".parse::<ShortName>(), Err(NameError::Character(' ')));
    }
}
