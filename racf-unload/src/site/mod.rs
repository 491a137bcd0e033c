//! The rules of a site that an unload lacks: the output of SETROPTS LIST, and DSMON's class table.

mod apply;
mod classes;
mod dsmon;
mod lines;
mod phrases;
mod setropts;
mod settings;
mod words;

use racf_core::text::{Encoding, TextError};

pub(crate) use apply::Setting;

use crate::report::{Concern, Report};

/// The reports of one system, read and ready to apply with an [`Unload`](crate::Unload).
#[derive(Debug, Default)]
pub struct Site {
    options: Option<setropts::Stated>,
    classes: Option<dsmon::ClassTable>,
}

/// Why a report is refused.
#[derive(Clone, Debug, Eq, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum SiteError {
    /// The bytes are not text.
    #[error(transparent)]
    Encoding(#[from] TextError),
    /// It is larger than [`Site::LIMIT`].
    #[error("the file is over {} bytes; keep only the report", Site::LIMIT)]
    TooLarge,
    /// No line of it is one of SETROPTS LIST.
    #[error("the file holds no line of SETROPTS LIST, such as ACTIVE CLASSES =")]
    NoOptions,
    /// Its end is missing, so a list of classes may be incomplete.
    #[error(
        "the report stops at line {0}, before its last line, SECONDARY LANGUAGE DEFAULT; it was \
         cut short, so save it again"
    )]
    CutShort(u64),
    /// It holds two reports.
    #[error("line {0}: a second report starts here; keep only one in the file")]
    SecondReport(u64),
    /// It has no row of a class table.
    #[error("the file holds no class descriptor table report; run DSMON with FUNCTION RACCDT")]
    NoClasses,
}

impl Site {
    /// The most bytes that a report may have.
    pub const LIMIT: usize = 1 << 20;

    /// Reads the output of SETROPTS LIST. `encoding` is used if the content does not tell.
    pub fn read_options(
        &mut self,
        bytes: &[u8],
        encoding: Option<Encoding>,
    ) -> Result<(), SiteError> {
        self.options = Some(setropts::read(&lines::read(bytes, encoding)?)?);
        Ok(())
    }

    /// Reads the class descriptor table report of DSMON. Other reports in the file are skipped.
    pub fn read_classes(
        &mut self,
        bytes: &[u8],
        encoding: Option<Encoding>,
    ) -> Result<(), SiteError> {
        self.classes = Some(dsmon::read(&lines::read(bytes, encoding)?)?);
        Ok(())
    }

    /// Whether it has the output of SETROPTS LIST.
    pub fn has_options(&self) -> bool {
        self.options.is_some()
    }
}

/// The lines of a report that were not understood.
#[derive(Debug, Default)]
struct UnreadLines {
    listed: Vec<(u64, String)>,
    more: usize,
}

impl UnreadLines {
    const LIMIT: usize = 200;
    const QUOTED_CHARACTERS: usize = 100;

    fn add(&mut self, line: u64, text: &str) {
        if self.listed.len() < Self::LIMIT {
            self.listed.push((line, text.chars().take(Self::QUOTED_CHARACTERS).collect()));
        } else {
            self.more += 1;
        }
    }

    fn report(&self, source: &str, report: &mut Report) {
        let listed = self.listed.iter().map(|(line, text)| {
            format!("{source}, line {line}: {text:?} is not understood, and sets nothing")
        });
        let more = (self.more > 0)
            .then(|| format!("{source}: {} more lines are not understood", self.more));
        listed.chain(more).for_each(|text| report.warnings.list(Concern::UnknownValue, text));
    }
}

fn joined(all: impl IntoIterator<Item = impl ToString>) -> String {
    all.into_iter().map(|each| each.to_string()).collect::<Vec<_>>().join(", ")
}
