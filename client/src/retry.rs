//! Deadlines, and what is safe to repeat.

use std::time::Duration;

use backon::{BackoffBuilder, ExponentialBuilder};
use tokio::time::{Instant, sleep, timeout};

use crate::{Error, ErrorReason};

/// The pauses between the attempts of one call.
const BACKOFF: ExponentialBuilder = ExponentialBuilder::new()
    .with_min_delay(Duration::from_millis(20))
    .with_factor(4.0)
    .with_max_delay(Duration::from_secs(1));
/// tonic panics on a deadline that `grpc-timeout` cannot express.
const LONGEST_TIMEOUT: Duration = Duration::from_secs(365 * 24 * 60 * 60);

/// What happens if a request is carried out twice.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub(crate) enum Repeat {
    /// At worst, it is audited twice.
    Harmless,
    /// It changes something: a repeated wrong password counts twice towards a revoke.
    Harmful,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Retry {
    pub(crate) timeout: Duration,
    pub(crate) retries: u32,
}

impl Retry {
    /// Runs `attempt`, which is told how much time is left, until it is answered or may not be
    /// repeated.
    pub(crate) async fn run<T, F>(
        self,
        repeat: Repeat,
        mut attempt: impl FnMut(Duration) -> F,
    ) -> Result<T, Error>
    where
        F: Future<Output = Result<T, Error>>,
    {
        let start = Instant::now();
        let left = || self.timeout.min(LONGEST_TIMEOUT).saturating_sub(start.elapsed());
        let mut pauses = self.pauses();
        loop {
            let error = match timeout(left(), attempt(left())).await {
                Ok(Ok(answer)) => return Ok(answer),
                // The server cancels a call at its deadline, and may get there first.
                Ok(Err(Error::Interrupted(_))) if left().is_zero() => Error::Deadline,
                Ok(Err(error)) => error,
                Err(_) => Error::Deadline,
            };
            match pauses.next() {
                Some(pause) if pause < left() && repeat.allows(&error) => sleep(pause).await,
                _ => return Err(error),
            }
        }
    }

    /// The pause before each retry.
    fn pauses(self) -> impl Iterator<Item = Duration> {
        BACKOFF.with_max_times(self.retries as usize).build()
    }
}

impl Repeat {
    fn allows(self, error: &Error) -> bool {
        match error {
            Error::Unreachable(_) => true,
            Error::Interrupted(_)
            | Error::Server { reason: ErrorReason::NotReady | ErrorReason::Overloaded, .. } => {
                self == Self::Harmless
            }
            _ => false,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_retry_waits_four_times_as_long_up_to_a_second() {
        let millis = |retries| {
            let pauses = Retry { timeout: Duration::MAX, retries }.pauses();
            pauses.map(|pause| (pause.as_secs_f64() * 1e3).round()).collect::<Vec<_>>()
        };
        assert_eq!(millis(5), [20.0, 80.0, 320.0, 1000.0, 1000.0]);
        assert!(millis(0).is_empty());
    }
}
