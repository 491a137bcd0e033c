//! The stored form of records, keys, changes and deltas. The database, backups, the cluster's log and
//! the feed all hold these types, never those of the model.

#[cfg(test)]
mod tests;
pub(crate) mod v1;
