//! `safctl unload`, `export` and `backup`: the database as a file.

use std::path::PathBuf;

use racf_core::text::{Encoding, RecordEncoder};
use saf_client::v1::{BackupRequest, ExportRequest, UnloadRequest};
use serde_json::json;

use crate::outcome::{Exit, Failure, Outcome};
use crate::private_file::PrivateFile;
use crate::session::Session;
use crate::words::count;

/// Write the database to standard output as an IRRDBU00 unload
#[derive(Debug, clap::Args)]
pub(crate) struct Unload {
    /// utf-8, or for one byte to a column latin-1, ibm-1047 or ibm-037; EBCDIC is written with RDWs
    #[arg(long, value_name = "NAME", default_value = "utf-8")]
    encoding: Encoding,
}

impl Unload {
    pub(crate) async fn run(self, session: &Session) -> Outcome {
        session.out.refuse_json("unload")?;
        let failure = |cause| Failure::new(format!("--encoding: {cause}"));
        let encoder = (self.encoding != Encoding::Utf8).then(|| RecordEncoder::new(self.encoding));
        let mut encoder = encoder.transpose().map_err(failure)?;
        let mut parts =
            session.long_call(session.client()?.admin().unload(UnloadRequest {})).await?;
        while let Some(part) = session.next(&mut parts).await? {
            match &mut encoder {
                Some(encoder) => session.out.data(&encoder.push(&part.data).map_err(failure)?)?,
                None => session.out.data(&part.data)?,
            }
        }
        let replaced = encoder.map_or(Ok(None), RecordEncoder::finish).map_err(failure)?;
        let Some((characters, record)) = replaced else { return Ok(Exit::Done) };
        session.out.note(format_args!(
            "warning: ? stands for {} that {} lacks, first in record {record}",
            count(characters, "character"),
            self.encoding
        ));
        Ok(Exit::Warning)
    }
}

/// Write the policy to standard output as RACF commands
#[derive(Debug, clap::Args)]
pub(crate) struct Export {}

impl Export {
    pub(crate) async fn run(self, session: &Session) -> Outcome {
        session.out.refuse_json("export")?;
        let mut parts =
            session.long_call(session.client()?.admin().export(ExportRequest {})).await?;
        while let Some(part) = session.next(&mut parts).await? {
            session.out.data(&part.data)?;
        }
        Ok(Exit::Done)
    }
}

/// Save a backup, with its secrets, in a file that only you can read
#[derive(Debug, clap::Args)]
pub(crate) struct Backup {
    /// The file, or - for standard output; a file that exists is replaced only by a whole backup
    file: PathBuf,
}

impl Backup {
    pub(crate) async fn run(self, session: &Session) -> Outcome {
        if self.file.as_os_str() == "-" {
            return Self::print(session).await;
        }
        let mut file = PrivateFile::create(&self.file)?;
        let mut parts =
            session.long_call(session.client()?.admin().backup(BackupRequest {})).await?;
        let mut bytes = 0;
        while let Some(part) = session.next(&mut parts).await? {
            file.write(&part.data)?;
            bytes += part.data.len() as u64;
        }
        file.commit()?;
        let file = self.file.display().to_string();
        let line = format!("Saved {} in {file}", count(bytes, "byte"));
        session.out.report(&json!({ "file": file, "bytes": bytes }), [line])?;
        Ok(Exit::Done)
    }

    async fn print(session: &Session) -> Outcome {
        session.out.refuse_json("backup -")?;
        session.out.refuse_terminal("a backup")?;
        let mut parts =
            session.long_call(session.client()?.admin().backup(BackupRequest {})).await?;
        while let Some(part) = session.next(&mut parts).await? {
            session.out.data(&part.data)?;
        }
        Ok(Exit::Done)
    }
}
