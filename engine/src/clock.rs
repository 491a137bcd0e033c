//! The time, as RACF's rules want it: in the daemon's own time zone.

use std::cell::Cell;
use std::env;
use std::sync::LazyLock;
use std::time::{Duration, Instant};

use jiff::Timestamp;
use jiff::civil::{Date, DateTime};
use jiff::tz::TimeZone;

static START: LazyLock<Start> = LazyLock::new(|| Start {
    zone: TimeZone::system(),
    instant: Instant::now(),
    timestamp: Timestamp::now(),
});

/// The clock as the daemon found it.
struct Start {
    /// Read once. jiff would read it again now and then, and take UTC if it could not open the file.
    zone: TimeZone,
    instant: Instant,
    timestamp: Timestamp,
}

/// Refuses a `TZ` that names no zone, since day and time limits would then follow UTC.
pub fn check_zone() -> anyhow::Result<()> {
    match env::var_os("TZ") {
        Some(name) if TimeZone::try_system().is_err() => {
            anyhow::bail!(
                "TZ is \"{}\", which is no time zone that this system has",
                name.display()
            )
        }
        _ => Ok(()),
    }
}

/// Reads the time zone, and starts the monotonic clock.
pub fn start() {
    LazyLock::force(&START);
}

/// The seconds since 1970 by the monotonic clock, which ignores any change to the system's time.
pub fn steady_second() -> i64 {
    START.timestamp.checked_add(START.instant.elapsed()).unwrap_or(Timestamp::MAX).as_second()
}

/// One reading of the clock, which serves a whole request.
#[derive(Clone, Copy, Debug)]
pub struct Now {
    /// The instant.
    pub timestamp: Timestamp,
    /// The date in the daemon's time zone.
    pub today: Date,
}

impl Now {
    /// Reads the clock.
    pub fn read() -> Self {
        thread_local! {
            /// Finding the date costs as much as a decision, so it is reused for the whole second.
            static LAST: Cell<Option<(i64, Date)>> = const { Cell::new(None) };
        }
        let timestamp = Timestamp::now();
        let second = timestamp.as_second();
        let today = match LAST.get() {
            Some((then, date)) if then == second => date,
            _ => {
                let date = START.zone.to_datetime(timestamp).date();
                LAST.set(Some((second, date)));
                date
            }
        };
        Self { timestamp, today }
    }

    /// The whole seconds that are left until `second`, counted from 1970.
    pub(crate) fn until(self, second: i64) -> Duration {
        let left = second.saturating_sub(self.timestamp.as_second());
        Duration::from_secs(left.try_into().unwrap_or_default())
    }

    /// The date and time in the daemon's time zone.
    pub fn local(self) -> DateTime {
        START.zone.to_datetime(self.timestamp)
    }
}
