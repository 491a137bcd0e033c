//! Tells the name of a data set from the other ways of referring to one.
//!
//! z/OS removes a member, a relative generation, a volume and quotes before it calls RACF. A name that
//! still has one would miss its own profile and match a less specific one, so it is refused.

use super::RequestError;
use crate::name::is_alphanumeric;

/// Checks the resource name of a request in class DATASET.
///
/// The number and length of qualifiers are not checked: tape and system data sets break those rules.
#[expect(clippy::indexing_slicing, reason = "the table has an entry for every byte")]
pub(super) fn check(name: &str) -> Result<(), RequestError> {
    // One pass with no early exit. Starting after a period makes a leading period count as a second.
    let (unusual, last) = name.bytes().fold((false, b'.'), |(unusual, previous), byte| {
        (unusual | !USUAL[usize::from(byte)] | ((previous == b'.') & (byte == b'.')), byte)
    });
    if unusual || last == b'.' { find_fault(name) } else { Ok(()) }
}

/// The bytes that need no closer look.
#[expect(clippy::indexing_slicing, reason = "the loop's condition bounds the index")]
const USUAL: [bool; 256] = {
    let (mut usual, mut byte) = ([false; 256], 0_u8);
    while byte < 128 {
        usual[byte as usize] = byte != b'%' && (byte == b'.' || may_be_in_qualifier(byte));
        byte += 1;
    }
    usual
};

/// Besides the characters of real names, these include the generic ones with which a caller asks about
/// a whole profile, and the `?` that reports put in the names they make up.
const fn may_be_in_qualifier(byte: u8) -> bool {
    is_alphanumeric(byte) || matches!(byte, b'-' | b'{' | b'_' | b'*' | b'%' | b'&' | b'?')
}

#[cold]
fn find_fault(name: &str) -> Result<(), RequestError> {
    let is_allowed = |c: char| c == '.' || u8::try_from(c).is_ok_and(may_be_in_qualifier);
    if let Some(character) = name.chars().find(|&c| !is_allowed(c)) {
        return Err(RequestError::DataSetCharacter(character));
    }
    if name.split('.').any(str::is_empty) {
        return Err(RequestError::EmptyQualifier);
    }
    // A caller that forgot to decode a URL sends `PAY.SALARY%28JAN%29`.
    let decode = |after: &str| u8::from_str_radix(after.get(..2)?, 16).ok();
    let mut escaped = name.split('%').skip(1).filter_map(decode);
    if escaped.any(|byte| b" \"'(),./:".contains(&byte)) {
        return Err(RequestError::DataSetCharacter('%'));
    }
    Ok(())
}
