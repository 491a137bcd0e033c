//! The trait through which the store hands the audit events of a commit to the journal.

/// Why an [`AuditSink`] cannot take events.
pub type AuditSinkError = Box<dyn std::error::Error + Send + Sync>;

/// Takes the audit events of changes. The store does not look inside them.
///
/// Events are committed together with their change and handed over afterwards, so a crash keeps
/// both or loses both. At most one batch is outstanding at a time.
pub trait AuditSink: Send + 'static {
    /// Whether events could be taken now. If not, a change that has events is refused.
    fn ready(&self) -> Result<(), AuditSinkError>;

    /// Makes `events` durable before it returns. After a crash or a failure the store delivers
    /// the last batch again, and the sink must not record it twice.
    fn deliver(&self, events: &[u8]) -> Result<(), AuditSinkError>;
}
