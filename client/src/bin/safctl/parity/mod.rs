//! `safctl parity`. The files are read here, and only the fields of each question go to the server.

mod findings;
mod html;
mod input;
mod text;

use std::fs;
use std::path::{Path, PathBuf};

use indicatif::ProgressBar;
use jiff::Timestamp;
use racf_core::text::Encoding;
use saf_client::Error;
use saf_client::v1::ParitySummary;
use tokio::sync::mpsc;
use tokio_stream::wrappers::ReceiverStream;

use self::findings::{COLUMNS, Findings, row};
use self::html::Page;
use self::input::{Input, Reader};
use crate::outcome::{Failure, Outcome};
use crate::private_file::PrivateFile;
use crate::run::name_of;
use crate::session::Session;
use crate::table::{Form, Table};
use crate::upload::progress_bar;

/// How many requests may wait between the thread that reads and the connection.
const QUEUED_REQUESTS: usize = 4;

/// Compare this server's answers with those in RACF's log; exit 8 if any differ, 4 if none compare
#[derive(Debug, clap::Args)]
#[command(mut_arg("csv", |csv| csv.help("Print every difference as CSV, in place of the report")))]
pub(crate) struct Parity {
    /// IRRADU00 output, as text or in EBCDIC with RDWs, with or without gzip; - for standard input
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// The files' encoding, such as utf-8 or ibm-1047 [default: told by content]
    #[arg(long, value_name = "NAME")]
    encoding: Option<Encoding>,
    /// Also write a report for an auditor, with charts
    #[arg(long, value_name = "FILE")]
    html: Option<PathBuf>,
    #[command(flatten)]
    form: Form,
}

impl Parity {
    pub(crate) async fn run(self, session: &Session) -> Outcome {
        let table = Table::new(session.out, self.form, COLUMNS)?;
        let mut table = self.form.csv.then_some(table);
        let bar = progress_bar(self.total_size()?).with_message("comparing");
        let page = self.html.as_deref().map(|path| self.create_page(path)).transpose()?;
        let files: Vec<_> = self.files.iter().map(|path| name_of(path)).collect();

        let compared = self.compare(session, &bar, &files, table.as_mut()).await;
        bar.finish_and_clear();
        let (input, summary) = compared?;
        let findings = Findings { files, input, summary };
        if findings.agree() + findings.differ() != findings.input.sent {
            return Err(Error::Malformed("it does not count every record").into());
        }

        if let Some(page) = page {
            let (server, time) = (session.server().to_string(), Timestamp::now());
            page.fill(&Page { server, time, findings: &findings }.to_string())?;
        }
        match &mut table {
            Some(table) => {
                table.flush()?;
                session.out.note(text::totals(&findings));
            }
            None => session.out.report(&findings.json(), text::report(&findings))?,
        }
        if !session.out.json {
            findings.warnings().iter().for_each(|it| session.out.note(format!("warning: {it}")));
        }
        Ok(findings.exit())
    }

    /// Sends every record, and puts the differences in `table` as they come back.
    async fn compare(
        &self,
        session: &Session,
        bar: &ProgressBar,
        files: &[String],
        mut table: Option<&mut Table<{ COLUMNS.len() }>>,
    ) -> Result<(Input, ParitySummary), Failure> {
        let mut client = session.client()?.parity();
        let (sender, requests) = mpsc::channel(QUEUED_REQUESTS);
        let reader = Reader::new(sender, bar.clone(), self.encoding, table.is_some());
        let paths = self.files.clone();
        let reading = async {
            let read = tokio::task::spawn_blocking(move || reader.read(&paths)).await;
            read.map_err(|cause| Failure::new(cause.to_string()))?
        };
        let receiving = async {
            let call = client.compare(ReceiverStream::new(requests));
            let mut responses = session.long_call(call).await?;
            while let Some(response) = session.next(&mut responses).await? {
                if let Some(table) = &mut table {
                    let rows = response.differences.iter().map(|it| row(files, it));
                    bar.suspend(|| table.extend(rows))?;
                }
                if let Some(summary) = response.summary {
                    return Ok(summary);
                }
            }
            Err(Failure::from(Error::Interrupted("the comparison is not complete".into())))
        };
        tokio::try_join!(reading, receiving)
    }

    /// The bytes to read, if they are known. It finds a mistyped name before a long run.
    fn total_size(&self) -> Result<Option<u64>, Failure> {
        let size = |path: &PathBuf| {
            if path == "-" {
                return Ok(None);
            }
            let metadata = fs::metadata(path).map_err(Failure::io(path.display()))?;
            Ok(metadata.is_file().then_some(metadata.len()))
        };
        let sizes = self.files.iter().map(size).collect::<Result<Vec<_>, Failure>>()?;
        Ok(sizes.into_iter().sum())
    }

    fn create_page(&self, path: &Path) -> Result<PrivateFile, Failure> {
        let is_input = |page: PathBuf| {
            self.files.iter().any(|file| fs::canonicalize(file).is_ok_and(|file| file == page))
        };
        if fs::canonicalize(path).is_ok_and(is_input) {
            let path = path.display();
            return Err(Failure::new(format!("--html would overwrite {path}, which is an input")));
        }
        PrivateFile::create(path)
    }
}
