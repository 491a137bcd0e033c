//! Guesses what a misspelt word was meant to be.

/// No keyword is longer, and comparing long words is slow.
const LONGEST_KEYWORD: usize = 24;

/// The candidate that `word`, in upper case, differs from by one or two typing mistakes.
pub fn nearest<T: AsRef<str>>(word: &str, all: impl IntoIterator<Item = T>) -> Option<T> {
    let slips = match word.len() {
        3..=5 => 1,
        6..=LONGEST_KEYWORD => 2,
        _ => return None,
    };
    let measured = all.into_iter().map(|one| (strsim::osa_distance(word, one.as_ref()), one));
    let (distance, best) = measured.min_by_key(|&(distance, _)| distance)?;
    (distance <= slips).then_some(best)
}
