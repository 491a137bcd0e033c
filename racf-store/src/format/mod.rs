//! The stored form of records, keys, changes and deltas.

#[cfg(test)]
mod tests;
