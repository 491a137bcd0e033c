//! An unload that arrives as a stream of requests.

use futures_util::stream::BoxStream;
use futures_util::{StreamExt, TryStreamExt, stream};
use saf_engine::ops::transfer::{self, SiteReports};
use saf_engine::{Engine, Error};
use saf_proto::v1;
use tonic::Streaming;

use crate::os::memory;
use crate::status;

/// The data, the options and the `last` flag of one request.
type Part<O> = (Vec<u8>, Option<O>, bool);

/// The options of the first request, and the file. The file must be marked as ended, unless
/// `needs_no_end` says otherwise of the options.
pub(super) async fn open<R: Send + 'static, O: Default + Send + 'static>(
    engine: &Engine,
    requests: Streaming<R>,
    split: fn(R) -> Part<O>,
    needs_no_end: fn(&O) -> bool,
) -> Result<(O, BoxStream<'static, Result<Vec<u8>, Error>>), Error> {
    let mut parts = requests.map_ok(split).map_err(|status| status::from_body_error(&status));
    let first = transfer::unless_stalled(engine, parts.try_next()).await??;
    let (data, options, last) = first.unwrap_or_default();
    let options = options.unwrap_or_default();
    let may_stop = needs_no_end(&options);
    let rest = stream::try_unfold((parts, last), move |(mut parts, ended)| async move {
        match (parts.try_next().await?, ended) {
            (None, ended) if ended || may_stop => Ok(None),
            (None, _) => Err(Error::invalid("the upload", "it ended before its last part")),
            (Some(_), true) => Err(Error::invalid("the upload", "it goes on after its last part")),
            (Some((data, None, last)), false) => Ok(Some((data, (parts, last)))),
            _ => Err(Error::invalid("options", "only the first request may have them")),
        }
    });
    let mut size = 0;
    let chunks = stream::iter([Ok(data)]).chain(rest).inspect_ok(move |chunk| {
        size += chunk.len() as u64;
        memory::expect_policy(size);
    });
    Ok((options, chunks.boxed()))
}

pub(super) fn reports(reports: Option<v1::SiteReports>) -> SiteReports {
    let v1::SiteReports { setropts, classes } = reports.unwrap_or_default();
    SiteReports { setropts, classes }
}

pub(super) fn message((severity, text): (v1::Severity, String)) -> v1::CommandMessage {
    v1::CommandMessage { severity: severity.into(), id: String::new(), text }
}
