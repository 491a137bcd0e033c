//! Reads JCL statements with their continuations and in-stream data (MVS JCL Reference, "Format of
//! statements").

use std::collections::VecDeque;

use super::cards::{self, LAST_COLUMN};
use super::{Line, Remark, Values, placeholder};

/// A statement, with its symbols not yet filled in.
#[derive(Clone)]
pub(super) struct Statement {
    pub(super) line: u32,
    /// In upper case; empty when it has none.
    pub(super) name: String,
    /// In upper case; empty for the null statement.
    pub(super) operation: String,
    /// Without comments. For IF, the expression.
    pub(super) operands: String,
    /// What follows DD * or DD DATA.
    pub(super) data: Option<Vec<Line>>,
    /// The parameters that the call of its procedure gives it. They come before its own.
    pub(super) overrides: Vec<(String, String)>,
}

impl Statement {
    /// Each parameter's keyword, which is empty for a positional one, and its value without quotes.
    pub(super) fn parameters(&self) -> impl Iterator<Item = (String, String)> {
        let (mut depth, mut quoted) = (0_usize, false);
        let separates = move |character| {
            match character {
                '\'' => quoted = !quoted,
                '(' if !quoted => depth += 1,
                ')' if !quoted => depth = depth.saturating_sub(1),
                _ => {}
            }
            character == ',' && depth == 0 && !quoted
        };
        let own = self.operands.split(separates).map(|parameter| {
            let (keyword, value) = parameter.split_once('=').unwrap_or(("", parameter));
            let inside = value.strip_prefix('\'').and_then(|value| value.strip_suffix('\''));
            let value = inside.map_or_else(|| value.into(), |inside| inside.replace("''", "'"));
            (keyword.to_ascii_uppercase(), value)
        });
        self.overrides.iter().cloned().chain(own)
    }

    /// About how many bytes a copy of it takes.
    pub(super) fn size(&self) -> usize {
        let data = self.data.iter().flatten().map(|line| size_of::<Line>() + line.text.len());
        size_of::<Self>() + self.operands.len() + data.sum::<usize>()
    }

    /// The value of `keyword` or, given `""`, of the first positional parameter.
    pub(super) fn parameter(&self, keyword: &str) -> Option<String> {
        self.parameters().find(|(own, _)| own == keyword).map(|(_, value)| value)
    }
}

/// If `lines` are a job, the number of blanks before its statements.
pub(super) fn margin(lines: &[Line]) -> Option<usize> {
    let is_statement = |line: &&Line| {
        let text = line.text.trim_start();
        text.starts_with("//")
            && fields(&placeholder::close_up(text))
                .is_some_and(|(_, operation, _)| ["JOB", "EXEC", "DD"].contains(&&*operation))
    };
    lines.iter().find(is_statement).map(|line| cards::indent(&line.text))
}

pub(super) fn read_all(
    lines: Vec<Line>,
    values: &mut Values,
    warnings: &mut Vec<Remark>,
) -> Result<Vec<Statement>, Remark> {
    let mut reader = Reader { lines: lines.into(), values, warnings };
    let (mut statements, mut stray) = (Vec::new(), false);
    while let Some(line) = reader.lines.pop_front() {
        if let Some(statement) = reader.statement(&line)? {
            statements.push(statement);
            stray = false;
        } else if !stray && !is_blank_or_comment(&line.text) && !line.text.starts_with("/*") {
            let text = "the text from here to the next JCL statement is in no DD and did not run";
            reader.warnings.push(Remark::new(line.number, text));
            stray = true;
        }
    }
    Ok(statements)
}

fn is_blank_or_comment(text: &str) -> bool {
    text.is_empty() || text.starts_with("//*")
}

/// The name, the operation and the rest of a statement's first line.
fn fields(text: &str) -> Option<(String, String, &str)> {
    let text = text.strip_prefix("//").filter(|text| !text.starts_with('*'))?;
    let (name, rest) = text.split_once(char::is_whitespace).unwrap_or((text, ""));
    let rest = rest.trim_start();
    let (operation, rest) =
        rest.split_at(rest.find(|c: char| c.is_whitespace() || c == '(').unwrap_or(rest.len()));
    // A name alone is not the null statement: it stands as its own, unknown, operation.
    let operation = if operation.is_empty() { name } else { operation };
    Some((name.to_ascii_uppercase(), operation.to_ascii_uppercase(), rest.trim_start()))
}

struct Reader<'a, 'v> {
    values: &'a mut Values<'v>,
    lines: VecDeque<Line>,
    warnings: &'a mut Vec<Remark>,
}

impl Reader<'_, '_> {
    fn statement(&mut self, first: &Line) -> Result<Option<Statement>, Remark> {
        let (line, text) = (first.number, placeholder::close_up(&first.text));
        let Some((name, operation, rest)) = fields(&text) else { return Ok(None) };
        let operands = match operation.as_str() {
            "IF" => self.expression(rest).ok_or_else(|| Remark::new(line, "IF has no THEN"))?,
            "" | "ELSE" | "ENDIF" | "PEND" => String::new(),
            // Job cards are often half filled in, and nothing in one must be exact.
            "JOB" => self.operands(rest).unwrap_or_default(),
            _ => self.operands(rest).ok_or_else(|| {
                Remark::new(line, "the statement ends in a comma or in quotes but is not continued")
            })?,
        };
        let name = self.values.fill_name(&name).to_ascii_uppercase();
        let mut statement =
            Statement { line, name, operation, operands, data: None, overrides: Vec::new() };
        self.refuse_given_parameters(&statement)?;
        if statement.operation == "DD" {
            statement.data = self.data(&statement)?;
        }
        Ok(Some(statement))
    }

    /// A value such as `TYPRUN=SCAN` does not become a parameter, and must not be passed over either.
    fn refuse_given_parameters(&mut self, statement: &Statement) -> Result<(), Remark> {
        let is_parameter = |text: &str| {
            let keyword = text.split_once('=').map(|(before, _)| before.rsplit(',').next());
            keyword.flatten().is_some_and(|word| word.chars().all(|c| c.is_ascii_alphabetic()))
        };
        for (keyword, value) in statement.parameters().filter(|_| statement.operation != "IF") {
            let names = self.values.names_in(&value);
            if keyword.is_empty()
                && !names.is_empty()
                && is_parameter(&self.values.fill_name(&value))
            {
                let text = format!("--set {names}: a value cannot add a parameter to a statement");
                return Err(Remark::new(statement.line, text));
            }
        }
        Ok(())
    }

    /// What follows the `//` of the next line, if that line continues a statement.
    fn continuation(&mut self) -> Option<String> {
        while self.lines.pop_front_if(|line| is_blank_or_comment(&line.text)).is_some() {}
        let line = self.lines.pop_front_if(|line| line.text.starts_with("// "))?;
        Some(placeholder::close_up(line.text.strip_prefix("//")?))
    }

    fn expression(&mut self, first: &str) -> Option<String> {
        let (mut expression, mut text) = (String::new(), first.to_owned());
        loop {
            for word in text.replace(')', ") ").split_whitespace() {
                if word.eq_ignore_ascii_case("THEN") {
                    return Some(expression);
                }
                expression.extend([word, " "]);
            }
            text = self.continuation()?;
        }
    }

    fn operands(&mut self, first: &str) -> Option<String> {
        let (mut operands, mut text, mut quoted) = (String::new(), first.to_owned(), false);
        loop {
            operands.extend(text.chars().take_while(|&character| {
                quoted ^= character == '\'';
                quoted || !character.is_whitespace()
            }));
            if !quoted && !operands.ends_with(',') {
                return Some(operands);
            }
            let next = self.continuation()?;
            // Quoted text goes on in column 16, and may start with blanks.
            let skipped = cards::indent(&next).min(if quoted { 13 } else { LAST_COLUMN });
            text = next.get(skipped..)?.to_owned();
        }
    }

    /// The in-stream data of a DD statement that has some.
    fn data(&mut self, dd: &Statement) -> Result<Option<Vec<Line>>, Remark> {
        let ends_at_statement = match dd.parameter("").map(|p| p.to_ascii_uppercase()).as_deref() {
            Some("*") => true,
            Some("DATA") => false,
            _ => return Ok(None),
        };
        let delimiter = dd.parameter("DLM");
        // The closing line may repeat the placeholder of DLM=, or spell out its value.
        let spelled = delimiter.as_ref().map(|written| self.values.fill_name(written));
        if spelled.as_ref().is_some_and(String::is_empty) {
            return Err(Remark::new(dd.line, "DLM= names no delimiter"));
        }
        let (mut data, mut comment) = (Vec::new(), None);
        let mut closed = false;
        while !closed
            && let Some(line) =
                self.lines.pop_front_if(|line| !(ends_at_statement && line.text.starts_with("//")))
        {
            let ends = [&delimiter, &spelled].map(|end| end.as_deref().unwrap_or("/*"));
            closed = ends.iter().any(|end| line.text.starts_with(end));
            if closed && delimiter.is_none() && self.is_comment_within_data(&line) {
                comment.get_or_insert(line.number);
                closed = false;
            }
            data.extend((!closed).then_some(line));
        }
        if let Some(line) = comment {
            let text =
                "/* in column 1 is read as a comment; z/OS would end the data here, so indent it";
            self.warnings.push(Remark::new(line, text));
        }
        if !closed && !ends_at_statement && margin(&data).is_some() {
            let text = "this data has no closing delimiter and runs on into other JCL statements";
            return Err(Remark::new(dd.line, text));
        }
        Ok(Some(data))
    }

    /// Whether a line that starts with `/*` is a whole TSO comment, with more data after it.
    fn is_comment_within_data(&self, line: &Line) -> bool {
        let next = self.lines.iter().find(|line| !line.text.is_empty());
        line.text.contains("*/") && next.is_some_and(|next| !next.text.starts_with("//"))
    }
}
