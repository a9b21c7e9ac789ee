//! Sizes at which to replay, where none were asked for.

use super::size_list::{ascending, round_to_ways};

/// Sizes from `first` to `last`, evenly spaced on a log scale, with every power of two among them
/// where there is room.
pub fn log_grid(first: u64, last: u64, most: usize) -> Vec<u64> {
    // Square roots are exact to the last bit on every machine, and powers are not.
    let factors = std::iter::successors(Some(16f64), |factor| Some(factor.sqrt())).take(9);
    let grid = |factor: f64| {
        let sizes = std::iter::successors(Some(1.0), move |size| Some(size * factor));
        let sizes = sizes.map(|size: f64| size.round() as u64).take_while(|&size| size < last);
        ascending(sizes.filter(|&size| size > first).chain([first.min(last), last]))
    };
    factors.map(grid).take_while(|sizes| sizes.len() <= most).last().unwrap_or(vec![last])
}

/// With sets: every power of two of them, until the frames are `times` the footprint.
pub fn set_grid(pages: u64, ways: u64, times: u64) -> Vec<u64> {
    let doubled = |&size: &u64| size.checked_mul(2).filter(|_| size < pages * times);
    std::iter::successors(Some(round_to_ways(1, ways)), doubled).collect()
}
