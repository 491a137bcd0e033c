//! Writes lines of UTF-8 as records with one byte to a character, for tools that count bytes.

use super::Encoding;
use crate::ebcdic::CodePage;

/// The most characters in a record, so that with its descriptor word it is within z/OS's limit.
const LONGEST_RECORD: usize = 32_756;

/// Takes UTF-8 lines in chunks of any size. In Latin-1 each record ends in a line feed. In EBCDIC
/// each starts with a record descriptor word (RDW), as in a binary transfer of a RECFM=VB data set.
///
/// A character that the encoding lacks is written as `?`, so that no column moves.
#[derive(Debug)]
pub struct RecordEncoder {
    /// `None` is Latin-1.
    page: Option<CodePage>,
    unfinished_line: Vec<u8>,
    lines: u64,
    replaced: Option<(u64, u64)>,
}

/// Why a file cannot be encoded.
#[derive(Clone, Copy, Debug, Eq, PartialEq, thiserror::Error)]
pub enum EncodeError {
    /// Records are not written in this encoding.
    #[error("records are not written in {0}; choose utf-8, latin-1, ibm-1047 or ibm-037")]
    Unsupported(Encoding),
    /// This line is not UTF-8, or lacks its line end.
    #[error("line {0} is damaged or incomplete")]
    Damaged(u64),
    /// This line does not fit in a record.
    #[error("line {0} is longer than the {LONGEST_RECORD} characters of a record")]
    TooLong(u64),
}

impl RecordEncoder {
    /// An encoder for Latin-1 or EBCDIC.
    pub fn new(encoding: Encoding) -> Result<Self, EncodeError> {
        let page = match encoding {
            Encoding::Latin1 => None,
            Encoding::Ebcdic(page) => Some(page),
            other => return Err(EncodeError::Unsupported(other)),
        };
        Ok(Self { page, unfinished_line: Vec::new(), lines: 0, replaced: None })
    }

    /// Takes the next bytes, and returns the records that they complete.
    pub fn push(&mut self, chunk: &[u8]) -> Result<Vec<u8>, EncodeError> {
        let mut records = Vec::with_capacity(chunk.len());
        for part in chunk.split_inclusive(|&byte| byte == b'\n') {
            self.unfinished_line.extend_from_slice(part);
            if self.unfinished_line.pop_if(|byte| *byte == b'\n').is_some() {
                self.write_line(&mut records)?;
            } else if self.unfinished_line.len() > 4 * LONGEST_RECORD {
                return Err(EncodeError::TooLong(self.lines + 1));
            }
        }
        Ok(records)
    }

    /// Ends the file. If characters were written as `?`, it returns how many, and the first line.
    pub fn finish(self) -> Result<Option<(u64, u64)>, EncodeError> {
        if self.unfinished_line.is_empty() {
            Ok(self.replaced)
        } else {
            Err(EncodeError::Damaged(self.lines + 1))
        }
    }

    fn write_line(&mut self, records: &mut Vec<u8>) -> Result<(), EncodeError> {
        self.lines += 1;
        let line = str::from_utf8(&self.unfinished_line);
        let line = line.map_err(|_| EncodeError::Damaged(self.lines))?;
        let length = Some(line.chars().count()).filter(|&length| length <= LONGEST_RECORD);
        let length = length.and_then(|length| u16::try_from(length + 4).ok());
        let [high, low] = length.ok_or(EncodeError::TooLong(self.lines))?.to_be_bytes();
        let encode = |character: char| match self.page {
            Some(page) => page.encode(character),
            None => u8::try_from(character).ok(),
        };
        if self.page.is_some() {
            records.extend([high, low, 0, 0]);
        }
        for character in line.chars() {
            records.extend(encode(character).or_else(|| {
                self.replaced.get_or_insert((0, self.lines)).0 += 1;
                encode('?')
            }));
        }
        records.extend(self.page.is_none().then_some(b'\n'));
        self.unfinished_line.clear();
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::text::decode;

    #[test]
    fn each_character_is_one_byte_wherever_the_chunks_end() {
        let text = "JOSÉ ½[^] X\nŁ€ Y\n";
        let pages = [CodePage::Ibm1047, CodePage::Ibm037].map(|page| (Encoding::Ebcdic(page), 23));
        for (encoding, length) in [(Encoding::Latin1, 17)].into_iter().chain(pages) {
            for size in [1, 2, 5, 99] {
                let mut encoder = RecordEncoder::new(encoding).unwrap();
                let chunks = text.as_bytes().chunks(size);
                let bytes: Vec<_> = chunks.flat_map(|it| encoder.push(it).unwrap()).collect();
                assert_eq!((bytes.len(), encoder.finish()), (length, Ok(Some((2, 2)))));
                assert_eq!(decode(&bytes, Some(encoding)).unwrap(), "JOSÉ ½[^] X\n?? Y\n");
            }
        }
    }

    #[test]
    fn a_line_that_is_damaged_unfinished_or_too_long_is_an_error() {
        let encode = |bytes: &[u8]| {
            let mut encoder = RecordEncoder::new(Encoding::Latin1)?;
            encoder.push(bytes)?;
            encoder.finish()
        };
        assert_eq!(encode(b"A\n\xFF\n"), Err(EncodeError::Damaged(2)));
        assert_eq!(encode(b"A\nB"), Err(EncodeError::Damaged(2)));
        let line = |length| "A".repeat(length) + "\n";
        assert_eq!(encode(line(LONGEST_RECORD).as_bytes()), Ok(None));
        assert_eq!(encode(line(LONGEST_RECORD + 1).as_bytes()), Err(EncodeError::TooLong(1)));
    }
}
