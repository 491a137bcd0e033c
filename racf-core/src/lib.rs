//! RACF's rules, with no I/O and no clock: a request and a [`Snapshot`] go in, and a decision with its
//! reason comes out.

mod acee;
mod auth;
mod class_roles;
mod class_table;
mod codes;
mod database;
pub mod ebcdic;
mod fix;
mod generic;
mod identity;
mod keyword;
pub mod logging;
mod lookup;
mod model;
mod name;
pub mod password;
pub mod review;
mod scope;
mod session;
mod sign_on_failure;
mod spelling;
pub mod stored;
pub mod text;
mod verify;

pub use acee::{Acee, AceeError};
pub use auth::{
    AuthRequest, Cause, Decision, Entry, LabelComparison, Mode, Outcome, RequestError, Step, Trail,
    TrailLine, authorize, authorize_session, compare_labels,
};
pub use class_table::is_redefinable;
pub use codes::Codes;
pub use database::*;
pub use generic::{Pattern, ProfileNameError, check_profile_name, looks_generic};
pub use identity::{Aliases, identity_filter, map_identity, mappings_of_filter, x500};
pub use keyword::UnknownKeyword;
pub use model::*;
pub use name::{ClassName, Id, NameError, ShortName};
pub use scope::Scope;
pub use session::{Port, PortError, PortKind, Session, StartedTask};
pub use sign_on_failure::SignOnFailure;
pub use spelling::nearest;
pub use verify::{Proof, Verification, VerifyRequest, verify};
