//! What a RACF database holds.
//!
//! These types are not what is stored: `racf-store` converts them to and from a versioned format of
//! its own (see [`stored`](crate::stored)).

mod access;
mod class;
mod extras;
mod group;
mod options;
mod profile;
mod user;
mod window;

pub use access::{Access, AccessList, Condition, ConditionKind, ConditionalEntry};
pub use class::{Characters, ClassDescriptor, DefaultRc, LabelTest, RaclistRule};
pub use extras::{Extras, Segment};
pub use group::Group;
pub use options::{
    ClassOptions, Enforcement, LogOptions, Options, PasswordOptions, PasswordRule, RuleContent,
};
pub use profile::{
    Auditing, IdentityMap, Member, Profile, ProfileDetails, ProfileKey, SessionData, StartedData,
    StartedId,
};
pub use user::{
    Attributes, Classification, Connection, Credential, GroupAuthority, PasswordHash, Revocation,
    SignOnState, User,
};
pub use window::Window;

fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}
