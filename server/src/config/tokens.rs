//! The settings of ACEEs.

use std::time::Duration;

use saf_engine::identity::tokens::LONGEST_LIFE;

use super::units;

/// How tokens are issued.
#[derive(Clone, Debug, clap::Args)]
#[group(id = "tokens")]
pub(crate) struct Settings {
    /// How long an ACEE lasts, up to 7 days
    #[arg(long, value_name = "TIME", default_value = "1h", value_parser = units::period)]
    pub(crate) acee_lifetime: Duration,
}

impl Settings {
    pub(crate) fn check(&self) -> anyhow::Result<()> {
        let allowed = Duration::from_secs(1)..=LONGEST_LIFE;
        anyhow::ensure!(allowed.contains(&self.acee_lifetime), "--acee-lifetime is from 1s to 7d");
        Ok(())
    }
}
