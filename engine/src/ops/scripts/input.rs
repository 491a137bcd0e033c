//! Reads a caller's file of commands.

use std::collections::HashMap;

use racf_command::Script;
use racf_command::job::Remark;
use racf_core::text::{self, Encoding};

use crate::{Engine, Error, Reason};

/// Refuses a script that could change something, on a server that takes no changes.
pub fn check_writable(engine: &Engine, script: Script, dry_run: bool) -> Result<Script, Remark> {
    let refusal = engine.check_writable().err().filter(|_| !dry_run && !script.changes_nothing());
    refusal.map_or(Ok(script), |error| Err(Remark { line: 1, text: error.message }))
}

/// Returns the commands of a caller's file, or why none of them can run. Memory depends more on the
/// number of lines than on their size, so the number has a limit of its own.
pub fn read(
    engine: &Engine,
    bytes: &[u8],
    encoding: Option<Encoding>,
    symbols: HashMap<String, String>,
) -> Result<Result<Script, Remark>, Error> {
    let text = match text::decode(bytes, encoding) {
        Ok(text) => text,
        Err(error) => return Ok(Err(error.into())),
    };
    let (lines, most) = (text.lines().count(), engine.options.max_script_lines);
    if lines > most {
        let cause =
            format_args!("the file has {lines} lines; {most} is the limit (--max-script-lines)");
        return Err(Error::new(Reason::TooLarge, cause));
    }
    Ok(Script::read(&text, &symbols.into_iter().collect()))
}
