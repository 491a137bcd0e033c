//! Work in the background: following an upstream, and reloading the policy and key sets.

pub(crate) mod oidc;
pub(crate) mod policy;
pub(crate) mod replication;
