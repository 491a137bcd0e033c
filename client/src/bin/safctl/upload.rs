//! What `import` and `sync` send: an unload in parts, and the site's reports.

use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use futures_util::{Stream, stream};
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use saf_client::v1::SiteReports;
use tokio::io::{AsyncRead, AsyncReadExt};
use tokio::sync::oneshot;

use crate::outcome::Failure;
use crate::run::name_of;

const PART: usize = 256 * 1024;
/// One byte more than the server takes, so that it names the limit.
const LONGEST_REPORT: u64 = (1 << 20) + 1;

type Source = Box<dyn AsyncRead + Send + Unpin>;

/// The files that hold what an unload lacks.
#[derive(Debug, clap::Args)]
pub(crate) struct Reports {
    /// Set the options that this output of SETROPTS LIST states
    #[arg(long, value_name = "FILE")]
    pub(crate) setropts: Option<PathBuf>,
    /// Define the site's own classes from this class descriptor table report of DSMON
    #[arg(long, value_name = "FILE")]
    pub(crate) classes: Option<PathBuf>,
}

impl Reports {
    pub(crate) fn read(&self, unload: Option<&Path>) -> Result<Option<SiteReports>, Failure> {
        let (setropts, classes) = (self.setropts.as_deref(), self.classes.as_deref());
        if [unload, setropts, classes].into_iter().flatten().filter(|&it| it == "-").count() > 1 {
            return Err(Failure::new("only one file can come from standard input"));
        }
        let read = |path: &Path| read_report(path).map_err(Failure::io(name_of(path)));
        let (setropts, classes) = (setropts.map(read).transpose()?, classes.map(read).transpose()?);
        Ok((setropts.is_some() || classes.is_some()).then_some(SiteReports { setropts, classes }))
    }
}

fn read_report(path: &Path) -> io::Result<Vec<u8>> {
    let source: Box<dyn Read> =
        if path == "-" { Box::new(io::stdin()) } else { Box::new(std::fs::File::open(path)?) };
    let mut bytes = Vec::new();
    source.take(LONGEST_REPORT).read_to_end(&mut bytes)?;
    Ok(bytes)
}

/// An unload that is open for sending.
pub(crate) struct Upload {
    name: String,
    source: Source,
    size: Option<u64>,
    /// When it was last written, if it is a plain file.
    pub(crate) written: Option<SystemTime>,
}

impl Upload {
    pub(crate) async fn open(path: &Path) -> Result<Self, Failure> {
        let name = name_of(path);
        if path == "-" {
            return Ok(Self {
                name,
                source: Box::new(tokio::io::stdin()),
                size: None,
                written: None,
            });
        }
        let file = tokio::fs::File::open(path).await.map_err(Failure::io(&name))?;
        let metadata = file.metadata().await.map_err(Failure::io(&name))?;
        let plain = Some(metadata).filter(|metadata| metadata.is_file());
        let written = plain.as_ref().and_then(|metadata| metadata.modified().ok());
        Ok(Self { name, source: Box::new(file), size: plain.map(|it| it.len()), written })
    }

    /// No unload at all.
    pub(crate) fn empty() -> Self {
        let source = Box::new(tokio::io::empty());
        Self { name: String::new(), source, size: None, written: None }
    }

    /// Makes `call` with the parts of the file, and shows a progress bar meanwhile.
    pub(crate) async fn send<T, F: Future<Output = Result<T, Failure>>>(
        self,
        call: impl FnOnce(stream::BoxStream<'static, Vec<u8>>) -> F,
    ) -> Result<T, Failure> {
        let (failed, read_error) = oneshot::channel();
        let bar = progress_bar(self.size);
        let response = tokio::select! {
            response = call(Box::pin(parts(self.source, bar.clone(), failed))) => response,
            Ok(error) = read_error => Err(Failure::io(&self.name)(error)),
        };
        bar.finish_and_clear();
        response
    }
}

/// After a read error the stream never ends, so that this error is the one that the user sees.
fn parts(
    source: Source,
    bar: ProgressBar,
    failed: oneshot::Sender<io::Error>,
) -> impl Stream<Item = Vec<u8>> {
    stream::unfold((source, bar, failed), |(mut source, bar, failed)| async move {
        let mut data = Vec::with_capacity(PART);
        match source.read_buf(&mut data).await {
            Ok(0) => {
                bar.set_message("storing");
                None
            }
            Ok(length) => {
                bar.inc(length as u64);
                Some((data, (source, bar, failed)))
            }
            Err(error) => {
                failed.send(error).ok();
                std::future::pending().await
            }
        }
    })
}

/// It draws only if standard error is a terminal.
pub(crate) fn progress_bar(size: Option<u64>) -> ProgressBar {
    let (bar, template) = match size {
        Some(size) => (ProgressBar::new(size), "{msg} {wide_bar} {bytes}/{total_bytes} {elapsed}"),
        None => (ProgressBar::no_length(), "{msg} {bytes} {elapsed}"),
    };
    let style = ProgressStyle::with_template(template).unwrap_or_else(|_| bar.style());
    let bar = bar.with_style(style).with_message("loading").with_finish(ProgressFinish::AndClear);
    bar.enable_steady_tick(Duration::from_millis(200));
    bar
}
