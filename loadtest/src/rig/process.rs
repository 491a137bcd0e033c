//! A server as a child process, on a core of its own.

use std::io::{Read, Seek, SeekFrom};
use std::net::{Ipv4Addr, SocketAddr, TcpListener};
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::LazyLock;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail, ensure};
use core_affinity::CoreId;
use rustix::process::{Pid, Signal, kill_process};
use tempfile::NamedTempFile;
use tokio::time::sleep;

const POLL: Duration = Duration::from_millis(2);
const PATIENCE: Duration = Duration::from_secs(600);
const LOG_TAIL: u64 = 2000;

/// The cores that this program could use before it pinned itself.
static CORES: LazyLock<Vec<CoreId>> =
    LazyLock::new(|| core_affinity::get_core_ids().unwrap_or_default());

/// How many cores there are to share out.
pub(crate) fn core_count() -> usize {
    CORES.len()
}

/// A free port on loopback.
pub fn free_address() -> Result<SocketAddr> {
    Ok(TcpListener::bind((Ipv4Addr::LOCALHOST, 0))?.local_addr()?)
}

/// A running server. Dropping it kills it.
#[derive(Debug)]
pub struct Process {
    name: String,
    child: Child,
    log: NamedTempFile,
}

impl Process {
    /// Starts `command`. With `pin` and two cores or more, it gets the last and this thread the first.
    pub fn start(command: &mut Command, pin: bool) -> Result<Self> {
        let name = command.get_program().display().to_string();
        let log = NamedTempFile::new()?;
        let output = log.as_file().try_clone()?;
        command.stdin(Stdio::piped()).stdout(output.try_clone()?).stderr(output);
        let child = match CORES.as_slice() {
            // A child inherits its thread's core, so it sizes its own pools for one from the start.
            &[generator, .., server] if pin => {
                core_affinity::set_for_current(server);
                let child = command.spawn();
                core_affinity::set_for_current(generator);
                child
            }
            _ => command.spawn(),
        };
        Ok(Self { child: child.with_context(|| format!("starting {name}"))?, name, log })
    }

    /// Its process ID.
    pub fn id(&self) -> u32 {
        self.child.id()
    }

    /// Tries `probe` until it gives something. It fails, with the server's last words, if that ends.
    pub async fn wait_for<T>(&mut self, mut probe: impl AsyncFnMut() -> Option<T>) -> Result<T> {
        let start = Instant::now();
        while start.elapsed() < PATIENCE {
            if let Some(status) = self.child.try_wait()? {
                bail!("{} ended ({status}): {}", self.name, self.last_words()?);
            }
            if let Some(found) = probe().await {
                return Ok(found);
            }
            sleep(POLL).await;
        }
        bail!("{} did not become ready: {}", self.name, self.last_words()?)
    }

    /// Waits until it accepts connections at `address`.
    pub async fn wait_for_listener(&mut self, address: SocketAddr) -> Result<()> {
        self.wait_for(async || tokio::net::TcpStream::connect(address).await.ok().map(drop)).await
    }

    /// Asks it to stop, and waits until it has.
    pub(super) async fn stop(&mut self) -> Result<()> {
        kill_process(Pid::from_child(&self.child), Signal::TERM)?;
        self.finish().await
    }

    /// Waits until it has ended, which must be with exit code 0.
    pub(super) async fn finish(&mut self) -> Result<()> {
        let status = tokio::time::timeout(PATIENCE, self.exit()).await;
        let status = status.with_context(|| format!("{} did not stop", self.name))??;
        ensure!(status.success(), "{} stopped badly ({status}): {}", self.name, self.last_words()?);
        Ok(())
    }

    async fn exit(&mut self) -> Result<ExitStatus> {
        loop {
            match self.child.try_wait()? {
                Some(status) => return Ok(status),
                None => sleep(POLL).await,
            }
        }
    }

    fn last_words(&self) -> Result<String> {
        let (mut log, mut tail) = (self.log.reopen()?, Vec::new());
        log.seek(SeekFrom::Start(log.metadata()?.len().saturating_sub(LOG_TAIL)))?;
        log.read_to_end(&mut tail)?;
        Ok(String::from_utf8_lossy(&tail).trim().into())
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        // Both fail only if it has already ended.
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}
