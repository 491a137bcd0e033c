//! Tells apart the records of a discrete and a generic profile that share a name.
//!
//! Only a base record says which of the two it is, so the others go by their place. IRRDBU00 writes
//! a profile's lists, then its base record, then its segments. Other programs write the base first.

use super::assemble::{Base, Bundle};
use super::error::{ImportError, Result};

/// Whether this file puts a profile's list records before its base record, after it, or both.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Order {
    before_base: bool,
    after_base: bool,
}

impl Order {
    pub(super) fn of(bundles: &[Bundle]) -> Self {
        let mut order = Self::default();
        for bundle in bundles {
            let Some(((first, _), (last, _))) = bundle.bases.first().zip(bundle.bases.last())
            else {
                continue;
            };
            for list in bundle.details.iter().filter(|detail| detail.is_list()) {
                order.before_base |= list.line < *first;
                order.after_base |= list.line > *last;
            }
        }
        order
    }
}

/// One bundle for each profile in `bundle`. If the order leaves a doubt the file is refused, since
/// a wrong guess would move permits from one profile to the other.
pub(super) fn separate(bundle: Bundle, order: Order) -> Result<Vec<Bundle>> {
    let is_generic = |base: &Base| matches!(base, Base::Profile(profile) if profile.key.generic);
    let kinds: Vec<_> = bundle.bases.iter().map(|(line, base)| (*line, is_generic(base))).collect();
    if kinds.array_windows().all(|[(_, one), (_, other)]| one == other) {
        return Ok(vec![bundle]);
    }
    let Bundle { subject, first_line, scattered, bases, details } = bundle;
    let ambiguous = || ImportError::Ambiguous { line: first_line, subject: subject.to_string() };
    let with = |bases| Bundle {
        subject: subject.clone(),
        first_line,
        scattered,
        bases,
        details: Vec::new(),
    };
    let (generic, discrete) = bases.into_iter().partition(|(_, base)| is_generic(base));
    let (mut generic, mut discrete) = (with(generic), with(discrete));
    for detail in details {
        if scattered || order.before_base && order.after_base {
            return Err(ambiguous());
        }
        let next = kinds.partition_point(|&(line, _)| line < detail.line);
        let base =
            if detail.is_list() && !order.after_base { Some(next) } else { next.checked_sub(1) };
        match base.and_then(|base| kinds.get(base)).ok_or_else(ambiguous)? {
            (_, true) => generic.details.push(detail),
            (_, false) => discrete.details.push(detail),
        }
    }
    Ok(vec![discrete, generic])
}
