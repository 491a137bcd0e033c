//! Building blocks for stored formats.
//!
//! A stored format defines its own types, so that the model can change without a migration. Each of
//! them implements [`Stored`], usually through [`stored_struct!`](crate::stored_struct) or
//! [`stored_enum!`](crate::stored_enum). The conversions name every field and variant, so one that is
//! added to the model does not compile until the format says how it is stored.
//!
//! The formats themselves are in `racf-store` and `smf`. How the types here serialize is part of
//! both, and must not change.

use std::borrow::{Borrow, Cow};
use std::collections::{BTreeMap, BTreeSet};
use std::fmt;
use std::marker::PhantomData;
use std::sync::Arc;

use jiff::Timestamp;
use jiff::civil::{Date, DateTime, Time};
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use crate::{ClassName, Id, ShortName};

/// The stored form of a type of the model.
pub trait Stored<'a> {
    /// The type that it stores.
    type Model;

    /// Converts a value for writing. Text and lists are borrowed, not copied.
    fn from_model(model: &'a Self::Model) -> Self;

    /// Converts a value that was read.
    fn into_model(self) -> Self::Model;
}

/// Defines a stored struct that has the same fields as a struct of the model, in any order.
#[macro_export]
macro_rules! stored_struct {
    (
        $(#[$meta:meta])*
        struct $name:ident $(<$lifetime:lifetime>)? for $model:path {
            $($(#[$field_meta:meta])* $field:ident: $stored:ty,)*
        }
    ) => {
        #[derive(serde::Deserialize, serde::Serialize)]
        $(#[$meta])*
        pub(crate) struct $name $(<$lifetime>)? {
            $($(#[$field_meta])* pub(super) $field: $stored,)*
        }

        impl<'a> $crate::stored::Stored<'a> for $name $(<$lifetime>)? {
            type Model = $model;

            fn from_model(model: &'a $model) -> Self {
                let $model { $($field),* } = model;
                Self { $($field: $crate::stored::Stored::from_model($field)),* }
            }

            fn into_model(self) -> $model {
                $model { $($field: $crate::stored::Stored::into_model(self.$field)),* }
            }
        }
    };
}

/// Defines a stored enum that has the same variants as an enum of the model. A variant is stored
/// under its own name, or under the word after `=`.
#[macro_export]
macro_rules! stored_enum {
    (
        $(#[$meta:meta])*
        enum $name:ident $(<$lifetime:lifetime>)? for $model:path {
            $(
                $(#[$variant_meta:meta])*
                $variant:ident $(($value:ident: $stored:ty))? $(= $word:literal)?,
            )*
        }
    ) => {
        #[derive(serde::Deserialize, serde::Serialize)]
        $(#[$meta])*
        pub(crate) enum $name $(<$lifetime>)? {
            $($(#[$variant_meta])* $(#[serde(rename = $word)])? $variant $(($stored))?,)*
        }

        impl<'a> $crate::stored::Stored<'a> for $name $(<$lifetime>)? {
            type Model = $model;

            fn from_model(model: &'a $model) -> Self {
                type Model = $model;
                match model {
                    $(Model::$variant $(($value))? =>
                        Self::$variant $(($crate::stored::Stored::from_model($value)))?,)*
                }
            }

            fn into_model(self) -> $model {
                type Model = $model;
                match self {
                    $(Self::$variant $(($value))? =>
                        Model::$variant $(($crate::stored::Stored::into_model($value)))?,)*
                }
            }
        }
    };
}

/// Defines a set of flags that is stored as one number. It compiles only while the model has exactly
/// these flags with these bits.
#[macro_export]
macro_rules! stored_flags {
    (struct $name:ident($number:ty) for $model:ty { $($flag:ident = $bit:literal,)* }) => {
        #[derive(Default, serde::Deserialize, serde::Serialize)]
        #[serde(transparent)]
        pub(crate) struct $name($number);

        const _: () = {
            $(assert!(<$model>::$flag.bits() == $bit, "the model moved a stored flag");)*
            assert!(<$model>::all().bits() == $($bit)|*, "the model has a flag that is not stored");
        };

        impl $crate::stored::Stored<'_> for $name {
            type Model = $model;

            fn from_model(model: &$model) -> Self {
                Self(model.bits())
            }

            fn into_model(self) -> $model {
                <$model>::from_bits_retain(self.0)
            }
        }
    };
}

/// An [`Id`], a [`ClassName`] or a [`ShortName`], stored as its text.
#[derive(Debug, Eq, Ord, PartialEq, PartialOrd)]
pub struct Name<T>(T);

struct NameVisitor<T>(PhantomData<T>);

macro_rules! names {
    ($($name:ty),*) => {$(
        impl Stored<'_> for Name<$name> {
            type Model = $name;

            #[inline]
            fn from_model(model: &$name) -> Self {
                Self(*model)
            }

            #[inline]
            fn into_model(self) -> $name {
                self.0
            }
        }

        impl Serialize for Name<$name> {
            fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                serializer.serialize_str(self.0.as_str())
            }
        }

        impl<'de> Deserialize<'de> for Name<$name> {
            fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                deserializer.deserialize_str(NameVisitor::<$name>(PhantomData))
            }
        }

        impl de::Visitor<'_> for NameVisitor<$name> {
            type Value = Name<$name>;

            fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str("a string")
            }

            fn visit_str<E: de::Error>(self, text: &str) -> Result<Self::Value, E> {
                <$name>::verbatim(text).map(Name).map_err(E::custom)
            }
        }
    )*};
}

names!(Id, ClassName, ShortName);

/// A list whose entries are stored as `S`.
#[derive(Debug)]
pub enum List<'a, S: Stored<'a>> {
    /// The model's list. Each entry is converted as it is written.
    Borrowed(&'a [S::Model]),
    /// A list that was read.
    Owned(Vec<S>),
}

impl<'a, S: Stored<'a>> List<'a, S> {
    /// Whether it has no entries.
    pub fn is_empty(&self) -> bool {
        match self {
            Self::Borrowed(entries) => entries.is_empty(),
            Self::Owned(entries) => entries.is_empty(),
        }
    }
}

impl<'a, S: Stored<'a>> Default for List<'a, S> {
    fn default() -> Self {
        Self::Borrowed(&[])
    }
}

impl<'a, S: Stored<'a>> Stored<'a> for List<'a, S> {
    type Model = Vec<S::Model>;

    fn from_model(model: &'a Self::Model) -> Self {
        Self::Borrowed(model)
    }

    fn into_model(self) -> Self::Model {
        match self {
            Self::Borrowed(entries) => {
                entries.iter().map(|entry| S::from_model(entry).into_model()).collect()
            }
            Self::Owned(entries) => entries.into_iter().map(S::into_model).collect(),
        }
    }
}

impl<'a, S: Stored<'a> + Serialize> Serialize for List<'a, S> {
    fn serialize<To: Serializer>(&self, serializer: To) -> Result<To::Ok, To::Error> {
        match self {
            Self::Borrowed(entries) => serializer.collect_seq(entries.iter().map(S::from_model)),
            Self::Owned(entries) => entries.serialize(serializer),
        }
    }
}

impl<'a, 'de, S: Stored<'a> + Deserialize<'de>> Deserialize<'de> for List<'a, S> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Vec::deserialize(deserializer).map(Self::Owned)
    }
}

/// A value that the model holds in an [`Arc`], stored as `S`.
#[derive(Debug, Deserialize, Serialize)]
#[serde(transparent)]
pub struct Shared<S>(pub S);

impl<'a, S: Stored<'a>> Stored<'a> for Shared<S> {
    type Model = Arc<S::Model>;

    fn from_model(model: &'a Self::Model) -> Self {
        Self(S::from_model(model))
    }

    fn into_model(self) -> Self::Model {
        Arc::new(self.0.into_model())
    }
}

/// For text and collections that are stored as they are. `T` must hold no type of the model.
impl<'a, T: ToOwned + ?Sized> Stored<'a> for Cow<'a, T> {
    type Model = T::Owned;

    fn from_model(model: &'a T::Owned) -> Self {
        Self::Borrowed(model.borrow())
    }

    fn into_model(self) -> T::Owned {
        self.into_owned()
    }
}

impl<'a, S: Stored<'a>> Stored<'a> for Option<S> {
    type Model = Option<S::Model>;

    fn from_model(model: &'a Self::Model) -> Self {
        model.as_ref().map(S::from_model)
    }

    fn into_model(self) -> Self::Model {
        self.map(S::into_model)
    }
}

impl<'a, A: Stored<'a>, B: Stored<'a>> Stored<'a> for (A, B) {
    type Model = (A::Model, B::Model);

    fn from_model((a, b): &'a Self::Model) -> Self {
        (A::from_model(a), B::from_model(b))
    }

    fn into_model(self) -> Self::Model {
        (self.0.into_model(), self.1.into_model())
    }
}

impl<'a, S: Stored<'a>, const N: usize> Stored<'a> for [S; N] {
    type Model = [S::Model; N];

    fn from_model(model: &'a Self::Model) -> Self {
        model.each_ref().map(S::from_model)
    }

    fn into_model(self) -> Self::Model {
        self.map(S::into_model)
    }
}

impl<'a, S: Stored<'a, Model: Ord> + Ord> Stored<'a> for BTreeSet<S> {
    type Model = BTreeSet<S::Model>;

    fn from_model(model: &'a Self::Model) -> Self {
        model.iter().map(S::from_model).collect()
    }

    fn into_model(self) -> Self::Model {
        self.into_iter().map(S::into_model).collect()
    }
}

impl<'a, K: Stored<'a, Model: Ord> + Ord, V: Stored<'a>> Stored<'a> for BTreeMap<K, V> {
    type Model = BTreeMap<K::Model, V::Model>;

    fn from_model(model: &'a Self::Model) -> Self {
        model.iter().map(|(key, value)| (K::from_model(key), V::from_model(value))).collect()
    }

    fn into_model(self) -> Self::Model {
        self.into_iter().map(|(key, value)| (key.into_model(), value.into_model())).collect()
    }
}

macro_rules! stored_as_they_are {
    ($($plain:ty),*) => {$(
        impl Stored<'_> for $plain {
            type Model = Self;

            #[inline]
            fn from_model(model: &Self) -> Self {
                model.clone()
            }

            #[inline]
            fn into_model(self) -> Self {
                self
            }
        }
    )*};
}

stored_as_they_are!(bool, u8, u16, u32, u64, usize, i16, i64, Vec<u8>);
stored_as_they_are!(Date, DateTime, Time, Timestamp);
