//! What the daemon asks of the operating system.

pub(crate) mod descriptors;
pub(crate) mod memory;
