//! Whether a store can take changes.

/// What is wrong with a [`Store`](crate::Store). Its last snapshot stays readable in any case.
#[derive(Clone, Debug, Default, Eq, PartialEq)]
#[non_exhaustive]
pub struct Health {
    /// Why the data folder cannot be written. No change reaches this store until it is opened again.
    pub disk: Option<String>,
    /// Why the cluster's PostgreSQL takes no changes from this store. It may pass by itself.
    pub cluster: Option<String>,
}

impl Health {
    /// Whether nothing is known to be wrong.
    pub fn is_writable(&self) -> bool {
        self.disk.is_none() && self.cluster.is_none()
    }
}
