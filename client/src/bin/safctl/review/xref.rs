//! `safctl xref`.

use saf_client::v1::{CrossReferenceRequest, IdReference};
use serde_json::{Value, json};

use super::{receive, warn};
use crate::outcome::{Exit, Outcome};
use crate::session::Session;
use crate::table::{Form, Table};
use crate::words::count;

/// List every place where a user ID or a group name appears; exit 4 if there is none
#[derive(Debug, clap::Args)]
pub(crate) struct Xref {
    /// A user ID, a group name or *; it need not be defined
    name: String,
    /// Wait until the server has this revision
    #[arg(long, value_name = "N")]
    min_revision: Option<u64>,
    #[command(flatten)]
    form: Form,
}

impl Xref {
    pub(crate) async fn run(self, session: &Session) -> Outcome {
        let columns = ["place", "class", "name", "generic", "volume", "detail", "until_refresh"];
        let mut table = Table::new(session.out, self.form, columns)?;
        let min_revision = self.min_revision.unwrap_or_default();
        let request = CrossReferenceRequest { id: self.name, min_revision };
        let mut client = session.client()?.policy();
        let responses = session.long_call(client.cross_reference(request)).await?;
        let mut places = 0;
        let end = receive(session, responses, |response| {
            places += response.references.len() as u64;
            table.extend(response.references.iter().map(row))?;
            Ok(response.end)
        });
        let end = end.await?;
        table.conclude(&format!("{}; revision {}", count(places, "place"), end.revision))?;
        Ok(warn(session.out, &end).max(if places == 0 { Exit::Warning } else { Exit::Done }))
    }
}

fn row(reference: &IdReference) -> [Value; 7] {
    let IdReference { place, class_name, name, generic, volume, detail, until_refresh } = reference;
    [
        json!(place),
        json!(class_name),
        json!(name),
        json!(generic),
        json!(volume),
        json!(detail),
        json!(until_refresh),
    ]
}
