//! The link between a change and its audit events.

/// Why an [`AuditSink`] cannot take events.
pub type AuditSinkError = Box<dyn std::error::Error + Send + Sync>;

/// Takes the audit events of changes. The store does not look inside them.
///
/// Events are committed together with their change and handed over afterwards, so that a crash can
/// leave neither without the other. At most one batch is outstanding at a time.
pub trait AuditSink: Send + 'static {
    /// Whether events could be taken now. If not, a change that has any is refused.
    fn ready(&self) -> Result<(), AuditSinkError>;

    /// Makes `events` durable before it returns. After a crash or a failure the last batch comes
    /// again, and must then not be recorded twice.
    fn deliver(&self, events: &[u8]) -> Result<(), AuditSinkError>;
}
