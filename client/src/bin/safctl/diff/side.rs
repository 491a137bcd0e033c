//! Reads the two policies that `safctl diff` compares.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::fs::File;
use std::io::Read;
use std::path::Path;

use jiff::civil::DateTime;
use racf_command::policy::Source;
use racf_core::text::{self, Decoder, Encoding};
use racf_core::{Change, ClassName, Draft, Loader, Snapshot};
use racf_unload::{Importer, Mode, Unload};
use saf_client::Error;
use saf_client::v1::ReadPolicyRequest;

use crate::outcome::Failure;
use crate::session::Session;
use crate::test::Unstored;

const PART: u64 = 256 << 10;

/// One policy as it was read.
enum Side {
    /// An unload has no SETROPTS options.
    Unload(Box<Unload>),
    Whole(Box<Snapshot>),
}

pub(super) struct Reader<'a> {
    pub(super) session: &'a Session,
    pub(super) encoding: Option<Encoding>,
    pub(super) symbols: BTreeMap<String, String>,
    pub(super) now: DateTime,
}

impl Reader<'_> {
    /// An unload gets the options of the other policy, so that they are no difference. Of two
    /// unloads, the first gets those that `import --activate` would guess, for the REFRESHes.
    pub(super) async fn read_both(&self, a: &Path, b: &Path) -> Result<[Snapshot; 2], Failure> {
        let (first, second) = (self.read(a).await?, self.read(b).await?);
        if matches!((&first, &second), (Side::Unload(_), _) | (_, Side::Unload(_))) {
            self.session.out.note("note: an unload has no SETROPTS options, so none are compared");
        }
        let before = match (first, &second) {
            (Side::Whole(policy), _) => *policy,
            (Side::Unload(unload), Side::Whole(other)) => self.load(a, &unload, Some(&**other))?,
            (Side::Unload(unload), Side::Unload(_)) => self.load(a, &unload, None)?,
        };
        let after = match second {
            Side::Whole(policy) => *policy,
            Side::Unload(unload) => {
                with_first_classes(self.load(b, &unload, Some(&before))?, &before)
            }
        };
        Ok([before, after])
    }

    async fn read(&self, path: &Path) -> Result<Side, Failure> {
        if path == "-" {
            Ok(Side::Whole(self.live().await?.into()))
        } else if path.is_dir() {
            let files = Source::read(path).map_err(|cause| Failure::new(cause.to_string()))?;
            self.build(files)
        } else {
            self.file(path)
        }
    }

    async fn live(&self) -> Result<Snapshot, Failure> {
        let session = self.session;
        let mut client = session.client()?.policy();
        let mut parts = session.long_call(client.read_policy(ReadPolicyRequest {})).await?;
        let (mut loader, mut line) = (Loader::from_nothing(), Vec::new());
        let unknown = |_| Failure::new("the server's policy has a form that needs a newer safctl");
        while let Some(part) = session.next(&mut parts).await? {
            for piece in part.data.split_inclusive(|&byte| byte == b'\n') {
                line.extend_from_slice(piece);
                if piece.ends_with(b"\n") {
                    loader.apply(Change::Put(serde_json::from_slice(&line).map_err(unknown)?));
                    line.clear();
                }
            }
        }
        if !line.is_empty() {
            return Err(Error::Malformed("the policy ends inside a record").into());
        }
        Ok(loader.finish(0))
    }

    /// The file is read only once, so it may be a pipe. An unload is never held as text.
    fn file(&self, path: &Path) -> Result<Side, Failure> {
        let mut file = File::open(path).map_err(Failure::io(path.display()))?;
        let mut read = |most: u64, into: &mut Vec<u8>| {
            (&mut file).take(most).read_to_end(into).map_err(Failure::io(path.display()))
        };
        let mut bytes = Vec::new();
        let is_whole = read(PART, &mut bytes)? < PART as usize;
        if bytes.is_empty() {
            return Err(in_file(path)("the file is empty"));
        }
        if !starts_an_unload(&bytes, is_whole, self.encoding) {
            read(u64::MAX, &mut bytes)?;
            return self.build([(path.to_owned(), bytes)].into_iter().collect());
        }
        let mut importer = Importer::new(self.encoding);
        while !bytes.is_empty() {
            importer.push(&bytes).map_err(in_file(path))?;
            bytes.clear();
            read(PART, &mut bytes)?;
        }
        importer.finish().map(|unload| Side::Unload(unload.into())).map_err(in_file(path))
    }

    /// Runs files of commands on a new database.
    fn build(&self, mut files: Source) -> Result<Side, Failure> {
        if self.encoding.is_some() {
            let decoded = files.into_files().into_iter().map(|(path, bytes)| {
                let text = text::decode(&bytes, self.encoding).map_err(in_file(&path))?;
                Ok((path, text.into_bytes()))
            });
            files = decoded.collect::<Result<_, Failure>>()?;
        }
        let warn = |warning| self.session.out.note(format_args!("warning: {warning}"));
        let draft = files.build(&self.symbols, self.now, &Unstored, warn);
        let draft = draft.map_err(|cause| Failure::new(cause.to_string()))?;
        Ok(Side::Whole(draft.finish(0).0.into()))
    }

    /// Imports an unload into a new database, which gets the options of `other`.
    fn load(
        &self,
        path: &Path,
        unload: &Unload,
        other: Option<&Snapshot>,
    ) -> Result<Snapshot, Failure> {
        let mut draft = Draft::new(&Snapshot::empty());
        draft.initialize(self.now.date());
        unload.apply(&mut draft, Mode::New, other.is_none()).map_err(in_file(path))?;
        if let Some(other) = other {
            // The first defines the dynamic classes, which may then inherit a relative's options.
            draft.set_options(other.options().clone());
            draft.set_options(other.options().clone());
        }
        Ok(draft.finish(0).0)
    }
}

/// Activates CDT if `after` has the first dynamic classes, whose profiles could not be defined
/// without that.
fn with_first_classes(after: Snapshot, before: &Snapshot) -> Snapshot {
    let has_some =
        |it: &Snapshot| it.class(ClassName::CDT).is_some_and(|it| it.profile_count() > 0);
    if has_some(before) || !has_some(&after) {
        return after;
    }
    let mut draft = Draft::new(&after);
    draft.change_class_options(ClassName::CDT, |cdt| (cdt.active, cdt.raclist) = (true, true));
    draft.finish(0).0
}

/// Whether the first line with any text starts with a record type such as 0100. No command does.
fn starts_an_unload(head: &[u8], is_whole: bool, encoding: Option<Encoding>) -> bool {
    let mut decoder = Decoder::new(encoding);
    decoder.push(head);
    if is_whole {
        decoder.close();
    }
    while let Ok(Some(line)) = decoder.next_line() {
        if !line.text.is_empty() {
            return matches!(line.text.as_bytes(), [b'0'..=b'9', b'0'..=b'9', _, _, b' ', ..]);
        }
    }
    false
}

fn in_file<E: Display>(path: &Path) -> impl FnOnce(E) -> Failure {
    move |cause| Failure::new(format!("{}: {cause}", path.display()))
}
