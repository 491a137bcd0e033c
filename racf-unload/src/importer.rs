//! Sorts the records of a file by subject as they arrive, in whatever order.

use std::collections::hash_map::Entry;
use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;

use racf_core::text::{Decoder, Encoding};

use super::Unload;
use super::assemble::{Base, Bundle, assemble};
use super::error::{ImportError, Result};
use super::layout::Layout;
use super::layouts;
use super::records::{Findings, group, permit, profile, user};
use super::report::{Concern, Report};
use super::row::{Detail, Row};
use super::subject::Subject;

/// Reads an unload from chunks of bytes, which may end anywhere.
#[derive(Debug)]
pub struct Importer {
    decoder: Decoder,
    sorter: Sorter,
    /// The first error. It is kept so that `finish` fails even if the caller ignored it.
    failure: Option<ImportError>,
    first_and_last_byte: Option<(u8, u8)>,
}

impl Importer {
    /// Starts a file. Without an `encoding`, it is detected from the bytes.
    pub fn new(encoding: Option<Encoding>) -> Self {
        let (decoder, sorter) = (Decoder::new(encoding), Sorter::default());
        Self { decoder, sorter, failure: None, first_and_last_byte: None }
    }

    /// Takes the next bytes. After an error, every call returns that error.
    pub fn push(&mut self, bytes: &[u8]) -> Result<()> {
        if self.failure.is_none() {
            self.decoder.push(bytes);
            if let Some((&first, &last)) = bytes.first().zip(bytes.last()) {
                self.first_and_last_byte.get_or_insert((first, last)).1 = last;
            }
            self.failure = self.drain().err();
        }
        self.failure.clone().map_or(Ok(()), Err)
    }

    /// Ends the file, and puts each group, user and profile together.
    pub fn finish(mut self) -> Result<Unload> {
        self.failure.take().map_or(Ok(()), Err)?;
        self.decoder.close();
        self.drain()?;
        // A file of lines starts with a digit, in ASCII or EBCDIC. Descriptor words show their own end.
        let ends_inside_line = match self.first_and_last_byte {
            Some((b'0', last)) => !matches!(last, 0 | b'\n' | b'\r' | 0x1A | 0x85),
            Some((0xF0, last)) => !matches!(last, 0x15 | 0x25 | 0x1A | 0x3F),
            _ => false,
        };
        Ok(Unload { ends_inside_line, ..self.sorter.finish()? })
    }

    fn drain(&mut self) -> Result<()> {
        while let Some(line) = self.decoder.next_line()? {
            self.sorter.line = line.number;
            self.sorter.take(line.text.trim_ascii_end())?;
        }
        Ok(())
    }
}

#[derive(Debug, Default)]
struct Sorter {
    line: u64,
    /// The subjects are in file order, so that errors and warnings come in that order too.
    bundles: Vec<Bundle>,
    index: HashMap<Subject, usize>,
    previous: Option<usize>,
    foreign: BTreeSet<Arc<str>>,
    findings: Findings,
    report: Report,
}

impl Sorter {
    fn take(&mut self, text: &str) -> Result<()> {
        if text.is_empty() {
            return Ok(());
        }
        self.report.records += 1;
        let code = record_type(text).ok_or(ImportError::NotARecord { line: self.line })?;
        let row = Row::new(self.line, text, 0);
        let subject = Subject::read(code, &row);
        match layouts::find(code) {
            Some(layout) => {
                row.check_separators(layout)?;
                match subject? {
                    Some(subject) if permit::is_understood(layout, &row, &mut self.findings) => {
                        self.interpret(subject, layout, &row)?;
                    }
                    subject => self.keep_whole(subject, code, text),
                }
            }
            None => {
                self.warn_of_type(code);
                self.keep_whole(subject.ok().flatten(), code, text);
            }
        }
        Ok(())
    }

    fn interpret(
        &mut self,
        subject: Subject,
        layout: &'static Layout,
        row: &Row<'_>,
    ) -> Result<()> {
        if layout.code != subject.base_code() {
            let skipped = subject.last_column();
            let text = row.after(skipped).into();
            let detail = Detail { line: row.line, layout: Some(layout), text, skipped };
            self.file(subject, |bundle| bundle.details.push(detail));
            return Ok(());
        }
        let findings = &mut self.findings;
        let base = match &subject {
            Subject::Group(id) => Base::Group(group::read(*id, row, findings)?.into()),
            Subject::User(id) => Base::User(user::read(*id, row, findings)?.into()),
            Subject::Profile(key) => Base::Profile(profile::read(key, row, findings)?),
        };
        self.file(subject, |bundle| {
            bundle.bases.reserve_exact(usize::from(bundle.bases.is_empty()));
            bundle.bases.push((row.line, base));
        });
        Ok(())
    }

    fn keep_whole(&mut self, subject: Option<Subject>, code: &str, text: &str) {
        *self.report.uninterpreted.entry(code.into()).or_default() += 1;
        let detail = Detail { line: self.line, layout: None, text: text.into(), skipped: 0 };
        match subject {
            Some(subject) => self.file(subject, |bundle| bundle.details.push(detail)),
            None => drop(self.foreign.insert(text.into())),
        }
    }

    /// Warns at the first record of a type that may matter and is not interpreted.
    fn warn_of_type(&mut self, code: &str) {
        let (concern, what) = match code {
            _ if self.report.uninterpreted.contains_key(code) => return,
            "020A" => {
                (Concern::NotEnforced, "holds MFA factors, which sign-on here does not ask for")
            }
            "0406" => {
                (Concern::NotEnforced, "holds permits to members, which no request here names")
            }
            _ if layouts::is_documented(code) => return,
            _ => (Concern::UnknownRecord, "is not known; its records are kept and decide nothing"),
        };
        self.findings.warn(concern, self.line, format_args!("record type {code} {what}"));
    }

    fn file(&mut self, subject: Subject, add: impl FnOnce(&mut Bundle)) {
        let at = match self.index.entry(subject) {
            Entry::Occupied(known) => *known.get(),
            Entry::Vacant(new) => {
                self.previous = Some(self.bundles.len());
                self.bundles.push(Bundle {
                    subject: new.key().clone(),
                    first_line: self.line,
                    scattered: false,
                    bases: Vec::new(),
                    details: Vec::new(),
                });
                *new.insert(self.bundles.len() - 1)
            }
        };
        if let Some(bundle) = self.bundles.get_mut(at) {
            bundle.scattered |= self.previous.replace(at) != Some(at);
            add(bundle);
        }
    }

    fn finish(self) -> Result<Unload> {
        drop(self.index);
        assemble(self.bundles, self.foreign, self.findings, self.report)
    }
}

/// A record type is the first four columns: two digits, then two digits or capitals.
fn record_type(text: &str) -> Option<&str> {
    let (code, rest) = text.split_at_checked(4)?;
    let fits =
        |(at, byte): (usize, u8)| byte.is_ascii_digit() || at > 1 && byte.is_ascii_uppercase();
    (code.bytes().enumerate().all(fits) && (rest.is_empty() || rest.starts_with(' ')))
        .then_some(code)
}
