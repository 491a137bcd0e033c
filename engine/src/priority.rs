//! Keeps heavy work from delaying checks on a core that they share.

/// Lowers the priority of the calling thread for good. Only Linux has one for each thread.
pub(crate) fn yield_to_checks() {
    #[cfg(target_os = "linux")]
    if let Err(error) = rustix::process::nice(10) {
        tracing::debug!(target: "safd::priority", %error, "cannot lower a thread's priority");
    }
}
