//! Parsers for flags and for the same settings in `missrate.toml`.

use crate::analysis::Metric;
use crate::collections::distinct;
use crate::pages::{PageSize, is_grouped_in_thousands, scale_decimal, split_list};
use crate::words::unknown;

/// `1000000`, `1_000_000`, `1,000,000` or `1e6`.
pub fn count(text: &str) -> Result<u64, String> {
    let text = text.trim();
    if text.contains(',') && !is_grouped_in_thousands(text) {
        return Err("expected one number, in which a comma may only group thousands".into());
    }
    let digits = text.replace(['_', ','], "").to_ascii_lowercase();
    let (number, exponent) = digits.split_once('e').unwrap_or((&digits, "0"));
    let exponent: Option<u32> = exponent.parse().ok();
    let decimals =
        number.split_once('.').map_or(0, |(_, decimals)| decimals.trim_end_matches('0').len());
    let is_whole = |&exponent: &u32| decimals <= exponent as usize;
    let factor = exponent.filter(is_whole).and_then(|exponent| 10u64.checked_pow(exponent));
    let count = factor.and_then(|factor| scale_decimal(number, factor, 1));
    count.ok_or("expected a whole number, such as 1000000 or 1e6".into())
}

pub fn positive(text: &str) -> Result<u64, String> {
    Some(count(text)?).filter(|&count| count > 0).ok_or("it must be at least 1".into())
}

/// A list that clap takes for one value.
#[derive(Clone, Debug, PartialEq)]
pub struct List<T>(pub Vec<T>);

impl<T: Clone + PartialEq> List<T> {
    /// The items of all the lists, each once.
    pub fn join(lists: &[Self]) -> Vec<T> {
        distinct(lists.iter().flat_map(|list| list.0.clone()))
    }
}

pub fn page_sizes(text: &str) -> Result<List<PageSize>, String> {
    let sizes = split_list(text).and_then(|items| items.iter().map(|item| item.parse()).collect());
    sizes.map(List).map_err(|error| error.to_string())
}

/// `4,8` and `64,128` are lists, and `1,024` and `8,192` are numbers.
pub fn ways(text: &str) -> Result<List<u64>, String> {
    let items = split_list(text).map_err(|error| error.to_string())?;
    let items: Vec<u64> = items.iter().map(|item| positive(item)).collect::<Result<_, _>>()?;
    let could_be_one = items.len() > 1 && is_grouped_in_thousands(text.trim());
    if !could_be_one || items.iter().all(|item| item.is_power_of_two()) {
        return Ok(List(items));
    }
    match positive(text)? {
        one if one.is_power_of_two() => Ok(List(vec![one])),
        one => Err(format!(
            "write {one} for one number, or \"{}\" for a list",
            text.replace(',', ", ")
        )),
    }
}

pub fn not_negative(text: &str) -> Result<f64, String> {
    let number =
        text.trim().parse().ok().filter(|number: &f64| number.is_finite() && *number >= 0.0);
    number.ok_or("expected a number that is not negative".into())
}

/// `0.02` or `2%`. A bare `2` could be either, and a gate must not guess.
pub fn fraction(text: &str) -> Result<f64, String> {
    let shape = |_| "expected a fraction such as 0.02, or a percentage such as 2%".to_string();
    match text.trim().strip_suffix('%') {
        // Moving the point in the text keeps 0.1% equal to 0.001.
        Some(digits) => not_negative(&format!("{}e-2", digits.trim())).map_err(shape),
        None => match not_negative(text).map_err(shape)? {
            number if number < 1.0 => Ok(number),
            number => Err(format!("write {number}% or {}%, whichever you mean", number * 100.0)),
        },
    }
}

pub fn rate(text: &str) -> Result<f64, String> {
    Some(fraction(text)?).filter(|&rate| rate <= 1.0).ok_or("a miss rate is at most 100%".into())
}

/// `1.5` or `1.5x`.
pub fn multiple(text: &str) -> Result<f64, String> {
    not_negative(text.trim_end_matches(['x', 'X', '×']))
}

pub fn metric(text: &str) -> Result<Metric, String> {
    let one = |name: &str| match name.trim().to_ascii_lowercase().replace('_', "-").as_str() {
        "miss-rate" => Ok(Metric::MissRate),
        "misses" => Ok(Metric::Misses),
        _ => Err(unknown("metric", name.trim(), &["miss-rate", "misses"])),
    };
    let metrics: Vec<Metric> = text.split(',').map(one).collect::<Result<_, _>>()?;
    let is_one = metrics.iter().all(|&metric| metric == metrics[0]);
    Ok(if is_one { metrics[0] } else { Metric::Both })
}

pub fn variable(text: &str) -> Result<(String, String), String> {
    let (name, value) =
        text.split_once('=').filter(|(name, _)| !name.is_empty()).ok_or("expected NAME=VALUE")?;
    Ok((name.into(), value.into()))
}

pub fn address(text: &str) -> Result<u64, String> {
    u64::from_str_radix(text.trim_start_matches("0x"), 16)
        .map_err(|_| "expected a hex address".into())
}
