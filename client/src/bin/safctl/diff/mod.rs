//! `safctl diff`.

mod side;

use std::io::{self, BufWriter, Write};
use std::path::PathBuf;

use jiff::ZonedDateTime;
use racf_command::diff;
use racf_core::text::Encoding;
use racf_core::{Change, Class, ClassName, Draft, Key, Record, Snapshot};

use self::side::Reader;
use crate::outcome::{Exit, Failure, Outcome};
use crate::output::Output;
use crate::run;
use crate::session::Session;
use crate::words::count;

/// Print the RACF commands that turn policy A into policy B; exit 4 if the two differ
#[derive(Debug, clap::Args)]
pub(crate) struct Diff {
    /// An IRRDBU00 unload, a file or a folder of RACF commands, or - for the server's policy
    a: PathBuf,
    /// The same, for the policy that the commands lead to
    b: PathBuf,
    /// Leave out these classes, such as SAFD for commands that go to z/OS
    #[arg(long, value_name = "CLASS", value_delimiter = ',')]
    skip_class: Vec<ClassName>,
    /// The files' encoding, such as utf-8 or ibm-1047 [default: told by content]
    #[arg(long, value_name = "NAME")]
    encoding: Option<Encoding>,
    /// Give a JCL symbol or a placeholder a value
    #[arg(long, value_name = "NAME=VALUE", value_parser = run::symbol)]
    set: Vec<(String, String)>,
}

impl Diff {
    pub(crate) async fn run(self, session: &Session) -> Outcome {
        let (out, now) = (session.out, ZonedDateTime::now().datetime());
        out.refuse_json("diff")?;
        let symbols = self.set.into_iter().collect();
        let reader = Reader { session, encoding: self.encoding, symbols, now };
        let [before, after] = reader.read_both(&self.a, &self.b).await?;
        let before = with_classes_of(before, &after, &self.skip_class);

        let mut text = BufWriter::with_capacity(64 << 10, Printer { out, failure: None });
        let written = diff::write(&before, &after, now.date(), &mut text);
        let written = written.and_then(|totals| text.flush().map(|()| totals));
        let failure = text.get_mut().failure.take();
        let totals =
            written.map_err(|cause| failure.unwrap_or(Failure::io("standard output")(cause)))?;
        if totals.comments > 0 {
            let left = count(totals.comments as u64, "difference");
            out.note(format_args!("warning: no command can express {left}; see the comments"));
        }
        Ok(if totals.is_empty() { Exit::Done } else { Exit::Warning })
    }
}

/// `policy` with the profiles and the options that `classes` have in `other`. They are copied, not
/// removed from both, so that the classes of a skipped CDT are still defined.
fn with_classes_of(policy: Snapshot, other: &Snapshot, classes: &[ClassName]) -> Snapshot {
    let mut draft = Draft::new(&policy);
    for &class in classes {
        let [own, theirs] =
            [&policy, other].map(|it| it.class(class).into_iter().flat_map(Class::profiles));
        let deleted = own.map(|profile| Change::Delete(Key::Profile(profile.key.clone())));
        draft.apply(deleted.chain(theirs.cloned().map(Record::Profile).map(Change::Put)));
        draft.change_class_options(class, |options| *options = other.options().class(class));
        draft.refresh(class);
    }
    draft.finish(policy.revision()).0
}

/// Standard output as a writer. It keeps the cause of a failure, which `io::Error` cannot carry.
struct Printer {
    out: Output,
    failure: Option<Failure>,
}

impl Write for Printer {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.out.data(bytes).map(|()| bytes.len()).map_err(|failure| {
            self.failure = Some(failure);
            io::ErrorKind::Other.into()
        })
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
