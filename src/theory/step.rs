//! One reference, and the cache after it.

use serde::Serialize;

/// One reference, and the cache after it. Pages are named as the trace names them.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Step {
    /// Counted from 1.
    pub step: u64,
    /// The page referenced.
    pub page: String,
    /// Whether it was held.
    pub hit: bool,
    /// The victim, if there was one.
    pub evicted: Option<String>,
    /// By frame: a new page takes its victim's place.
    pub cache: Vec<String>,
    /// Counted from 1.
    pub phase: u64,
    /// Marking's marked pages, or those whose reference bit CLOCK or SIEVE has set.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub marked: Option<Vec<String>>,
}

/// Puts a missed page in its victim's frame, or in a free one.
pub fn take_frame<T: PartialEq>(frames: &mut Vec<T>, page: T, victim: Option<&T>) {
    match frames.iter_mut().find(|held| Some(&**held) == victim) {
        Some(frame) => *frame = page,
        None => frames.push(page),
    }
}
