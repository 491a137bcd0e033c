//! Keeps a correction to the supplied class table from changing what a stored database grants.
//!
//! Options are stored by class name, and the first release read some of them differently:
//!
//! - It did not supply the [`ADDED`] classes. One is active there only if class CDT once defined it,
//!   and the profiles left from that time must not come into force by themselves.
//! - It let OPTAUDIT decide without a RACLIST image.
//!
//! So a stored activation keeps its first meaning unless it is marked. The mark is stored among the
//! uninterpreted options, which a node of the first release can read, and exists only in that form.

use std::sync::Arc;

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::{ClassName, Options};

const ADDED: [ClassName; 4] = [
    ClassName::literal("DIRECTRY"),
    ClassName::literal("FILE"),
    ClassName::literal("SFSCMD"),
    ClassName::literal("VMMAC"),
];

pub(super) const OPTAUDIT: ClassName = ClassName::literal("OPTAUDIT");

/// The uninterpreted option that lists the marked classes.
const MARK: &str = "REVISED_CLASSES";

/// The classes whose options mean one thing under the first class table and another under this one.
fn ambiguous(options: &Options) -> impl Iterator<Item = ClassName> {
    ADDED.into_iter().chain([OPTAUDIT]).filter(|&name| {
        let class = options.class(name);
        class.active && !(name == OPTAUDIT && class.has_image())
    })
}

/// Ends the first meaning for a class whose options have changed so that it no longer applies.
pub(super) fn settle(options: &mut Options) {
    let kept = ambiguous(options).filter(|name| options.activated_earlier.contains(name));
    options.activated_earlier = kept.collect();
}

impl Options {
    /// These options as they are stored, with the mark among the uninterpreted options.
    #[doc(hidden)]
    pub fn to_stored(&self) -> Self {
        let mut stored = self.clone();
        for name in ambiguous(self).filter(|name| !self.activated_earlier.contains(name)) {
            stored.uninterpreted.entry(MARK.into()).or_default().push(name.to_string());
            if name == OPTAUDIT {
                // A follower of the first release then answers "not protected" too.
                stored.classes.entry(name).or_default().active = false;
            }
        }
        stored
    }

    /// The options that were stored as `options`.
    #[doc(hidden)]
    pub fn from_stored(mut options: Self) -> Self {
        let marked = options.uninterpreted.remove(MARK).unwrap_or_default();
        let is_marked = |name: &ClassName| marked.iter().any(|text| text == name.as_str());
        if is_marked(&OPTAUDIT) {
            options.classes.entry(OPTAUDIT).or_default().active = true;
        }
        options.activated_earlier = ambiguous(&options).filter(|name| !is_marked(name)).collect();
        options
    }
}

pub(super) fn serialize<S: Serializer>(options: &Arc<Options>, to: S) -> Result<S::Ok, S::Error> {
    options.to_stored().serialize(to)
}

pub(super) fn deserialize<'de, D: Deserializer<'de>>(from: D) -> Result<Arc<Options>, D::Error> {
    Options::deserialize(from).map(Options::from_stored).map(Arc::new)
}
