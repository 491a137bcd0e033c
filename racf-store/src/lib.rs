//! The durable RACF database: revisions on sled or PostgreSQL, the change feed and backups.
//!
//! A [`Store`] publishes one [`Snapshot`](racf_core::Snapshot) after another. Readers take no lock.
//! One thread makes every change, and publishes it only when it is on disk.

mod backup;
mod chunk;
mod cluster;
pub mod consistency;
mod disk;
mod entry;
mod error;
mod feed;
mod health;
mod lag;
mod position;
mod published;
mod role;
mod store;
pub mod utilities;
mod witness;
mod writer;

pub use cluster::Cluster;
pub use error::Error;
pub use feed::{FEED_FORMAT, Intake, Subscription};
pub use health::Health;
pub use position::Position;
pub use racf_unload as unload;
pub use role::{Classes, Role};
pub use store::{SnapshotGuard, Store};
pub use witness::{Witness, WitnessError};
