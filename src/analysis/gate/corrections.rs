//! Counts that a release has corrected, and which an older baseline therefore holds wrong.

use crate::analysis::Run;

/// Why this policy's counts in `baseline` may differ from those in `run` with no change at all to
/// the workload.
pub fn correction(baseline: &Run, run: &Run, policy: &str) -> Option<String> {
    let is_older = baseline.revision < run.revision;
    // A recording states its recorder at its end, which `run --limit` does not reach.
    let would_state_it =
        baseline.trace.format == run.trace.format && baseline.trace.limit.is_none();
    let has_newer_recorder =
        baseline.trace.recorder < run.trace.recorder && (is_older || would_state_it);
    let what = if has_newer_recorder {
        "the recorder, which now keeps unused loads and leaves out skipped instructions"
    } else if let Some(reading) = run.trace.correction.filter(|_| is_older) {
        reading
    } else if is_older && policy == "lirs" {
        "LIRS, which now ignores immediate repeats"
    } else {
        return None;
    };
    Some(format!(
        "The baseline is older than a correction to {what}. Run with --update on an unchanged \
         workload to renew it"
    ))
}
