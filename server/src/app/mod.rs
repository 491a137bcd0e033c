//! The subcommands of `safd`.

pub(crate) mod check_config;
pub(crate) mod db;
pub(crate) mod serve;
