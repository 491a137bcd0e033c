//! Generic profile names: what they match, and which is the most specific.
//!
//! The rules are those of the Command Language Reference, "Naming considerations for resource profiles".

mod automaton;
mod examples;
mod index;
mod pattern;
mod syntax;

pub(crate) use automaton::{Automaton, TooIntricate};
pub(crate) use examples::Examples;
pub(crate) use index::{GenericIndex, Matching, Variables};
pub use pattern::{Pattern, looks_generic};
pub use syntax::{ProfileNameError, check_profile_name};
