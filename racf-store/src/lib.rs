//! The durable RACF database: revisions on sled or PostgreSQL, the change feed and backups.
//!
//! A [`Store`] publishes one [`Snapshot`](racf_core::Snapshot) after another. Readers take no lock.
//! One thread makes every change, and publishes it only when it is on disk.

mod audit_sink;
mod backup;
mod chunk;
mod cluster;
pub mod consistency;
mod disk;
mod entry;
mod error;
mod feed;
mod format;
mod health;
mod lag;
mod position;
mod published;
mod role;
mod store;
pub mod utilities;
mod writer;

pub use audit_sink::{AuditSink, AuditSinkError};
pub use cluster::Cluster;
pub use error::Error;
pub use feed::{FEED_FORMAT, FeedReceiver, Subscription};
pub use health::Health;
pub use position::Position;
pub use racf_unload as unload;
pub use role::{Classes, Role};
pub use store::{SnapshotGuard, Store};

// The names of the first release.
pub use {AuditSink as Witness, AuditSinkError as WitnessError, FeedReceiver as Intake};
