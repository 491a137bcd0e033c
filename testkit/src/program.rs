//! Runs a program to its end.

use std::io::Write;
use std::process::{Command, Stdio};

use serde_json::Value;

/// The exit code and the output of a program that has ended.
#[derive(Debug)]
pub struct Ended {
    /// Its exit code, or -1 if a signal ended it.
    pub code: i32,
    /// Its standard output.
    pub bytes: Vec<u8>,
    /// Its standard output, as text.
    pub out: String,
    /// Its standard error, as text.
    pub err: String,
}

impl Ended {
    /// Its standard output, which must be JSON.
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.out).unwrap_or_else(|_| panic!("not JSON: {self:#?}"))
    }
}

/// Runs `command` with `input` as its standard input.
pub fn finish(command: &mut Command, input: &[u8]) -> Ended {
    let piped = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut child = piped.spawn().unwrap();
    let mut stdin = child.stdin.take().unwrap();
    let output = std::thread::scope(|scope| {
        scope.spawn(move || stdin.write_all(input));
        child.wait_with_output().unwrap()
    });
    let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
    let (out, err) = (text(&output.stdout), text(&output.stderr));
    Ended { code: output.status.code().unwrap_or(-1), bytes: output.stdout, out, err }
}
