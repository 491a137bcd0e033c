//! Lists that can be cut at a limit and resumed from a cursor.

use base64::Engine as _;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::Error;

const VERSION: u8 = 1;

/// A position in the answer to one question. It gives no authority, so it is not signed.
#[derive(Debug, Deserialize, Serialize)]
pub struct Cursor<P> {
    version: u8,
    /// A hash of the question.
    question: u32,
    /// The revision at which the list was begun.
    pub first_revision: u64,
    /// The last item that has been given.
    pub after: Option<P>,
}

impl<P: Serialize + DeserializeOwned> Cursor<P> {
    /// The place that `text` stands for. An empty one is the start of a list at `revision`.
    /// See [`question`](super::question) for the text that says what was asked.
    pub fn read(text: &str, question: &str, revision: u64) -> Result<Self, Error> {
        let hash = blake3::hash(question.as_bytes());
        let [a, b, c, d, ..] = *hash.as_bytes();
        let question = u32::from_be_bytes([a, b, c, d]);
        if text.is_empty() {
            return Ok(Self { version: VERSION, question, first_revision: revision, after: None });
        }
        let bytes = URL_SAFE_NO_PAD.decode(text).unwrap_or_default();
        let found = serde_json::from_slice::<Self>(&bytes).ok();
        found.filter(|cursor| (cursor.version, cursor.question) == (VERSION, question)).ok_or_else(
            || Error::invalid("the cursor", "it is not from an answer to this question"),
        )
    }

    /// Takes up to `most` items, and gives the text that resumes after them: empty if none follows.
    pub fn take<I>(
        &mut self,
        items: &mut std::iter::Peekable<impl Iterator<Item = I>>,
        most: usize,
        position: impl Fn(&I) -> P,
    ) -> Result<(Vec<I>, String), Error> {
        let page: Vec<_> = items.take(most).collect();
        let next = self.advance(page.last().map(position), items.peek().is_some())?;
        Ok((page, next))
    }

    /// Moves past `last`, and gives the text that resumes there: empty unless there is `more`.
    pub fn advance(&mut self, last: Option<P>, more: bool) -> Result<String, Error> {
        self.after = last.or(self.after.take());
        if !more {
            return Ok(String::new());
        }
        Ok(URL_SAFE_NO_PAD.encode(serde_json::to_vec(self).map_err(Error::internal)?))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cursor_resumes_its_own_question_and_no_other() {
        let mut cursor = Cursor::<u8>::read("", "who", 7).unwrap();
        let items = &mut [1, 2, 3].into_iter().peekable();
        let (page, text) = cursor.take(items, 2, |&item| item).unwrap();
        assert_eq!(page, [1, 2]);

        let resumed = Cursor::<u8>::read(&text, "who", 9).unwrap();
        assert_eq!((resumed.after, resumed.first_revision), (Some(2), 7));
        for (text, question) in [(text.as_str(), "what"), ("e30", "who"), ("not base64", "who")] {
            assert!(Cursor::<u8>::read(text, question, 9).is_err(), "{text} {question}");
        }
        assert_eq!(cursor.take(items, 1, |&item| item).unwrap(), (vec![3], String::new()));
    }
}
