//! What every analysis has in common.

use super::{Results, Settings};
use crate::context::Context;
use crate::error::Result;
use crate::pages::{ReadOptions, Trace, TraceSummary};

/// A question about a trace. It is plain data: start from its default, and set fields.
///
/// A request of your own can put other requests together, and a [`Study`](super::Study) can ask it.
pub trait Request {
    /// What it finds.
    type Answer: Answer;

    /// Turns on what the question needs of a reading. A [`Study`](super::Study) calls this.
    fn prepare(&self, _options: &mut ReadOptions) {}

    /// It fails if the trace was read without something that [`Self::prepare`] turns on.
    fn answer(&self, trace: &Trace, context: &Context) -> Result<Self::Answer>;

    /// Adds what can be said across the answers of more than one workload.
    fn summarise(_results: &mut Results<Self::Answer>) {}
}

/// What an analysis found. It serialises to one entry of its command's JSON.
pub trait Answer {
    /// What was read.
    fn trace(&self) -> &TraceSummary;

    /// All that shaped the counts, besides the policies and sizes.
    fn settings(&self) -> Settings;
}
