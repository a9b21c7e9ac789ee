//! What a command does to keys. The monitor shows no replies, so a condition is taken to hold.

use crate::trace::digits::whole_decimal;
use crate::trace::{Action, Item, SECOND};

const MILLISECOND: u64 = SECOND / 1000;

/// They create or change their first key, whose size is then not known, and keep its deadline.
const UPDATES: &[&str] = &[
    "append",
    "incr",
    "incrby",
    "incrbyfloat",
    "decr",
    "decrby",
    "setbit",
    "setrange",
    "hset",
    "hsetnx",
    "hmset",
    "hincrby",
    "hincrbyfloat",
    "lpush",
    "rpush",
    "sadd",
    "zadd",
    "zincrby",
    "pfadd",
    "pfmerge",
    "geoadd",
    "xadd",
];
/// They replace it.
const STORES: &[&str] = &[
    "sinterstore",
    "sunionstore",
    "sdiffstore",
    "zunionstore",
    "zinterstore",
    "zdiffstore",
    "zrangestore",
    "geosearchstore",
    "restore",
];

/// The bytes that a word stands for.
pub fn length(word: &[u8]) -> u64 {
    let mut rest = word;
    let mut length = 0;
    while !rest.is_empty() {
        let spelled = match rest {
            [b'\\', b'x', _, _, ..] => 4,
            [b'\\', _, ..] => 2,
            _ => 1,
        };
        rest = &rest[spelled..];
        length += 1;
    }
    length
}

fn plain(action: Action) -> Item {
    Item { action, ..Item::default() }
}

/// `item` with the TTL that an option such as `EX` and its number give. One that is over deletes.
fn timed(item: Item, option: &str, number: &[u8], now: u64) -> Option<Item> {
    let unit = if option.starts_with('p') { MILLISECOND } else { SECOND };
    let count = if number.starts_with(b"-") { 0 } else { whole_decimal(number)? };
    let ttl =
        count.saturating_mul(unit).saturating_sub(if option.ends_with("at") { now } else { 0 });
    Some(if ttl == 0 { plain(Action::Delete) } else { Item { ttl, ..item } })
}

/// `item` under the options of `SET` or `GETEX`, if any is about its TTL.
fn with_options(item: Item, options: &[&[u8]], now: u64) -> Option<Item> {
    options.iter().enumerate().find_map(|(at, word)| {
        match str::from_utf8(word).ok()?.to_ascii_lowercase().as_str() {
            option @ ("ex" | "px" | "exat" | "pxat") => {
                timed(item, option, options.get(at + 1)?, now)
            }
            "keepttl" => Some(Item { action: Action::Update, ..item }),
            "persist" => Some(item),
            _ => None,
        }
    })
}

pub fn of<'a>(words: &[&'a [u8]], now: u64, database: u16) -> Option<Vec<(&'a [u8], Item)>> {
    let name = str::from_utf8(words[0]).ok()?.to_ascii_lowercase();
    let set = |key, value| Item { size: Some(length(key) + length(value)), ..plain(Action::Set) };
    Some(match (name.as_str(), &words[1..]) {
        ("set", &[key, value, ref options @ ..]) => {
            vec![(key, with_options(set(key, value), options, now).unwrap_or(set(key, value)))]
        }
        ("setex" | "psetex", &[key, ttl, value]) => {
            vec![(key, timed(set(key, value), &name, ttl, now)?)]
        }
        ("setnx" | "getset" | "mset" | "msetnx", pairs) => {
            pairs.as_chunks().0.iter().map(|&[key, value]| (key, set(key, value))).collect()
        }
        ("del" | "unlink" | "getdel", keys) => {
            keys.iter().map(|&key| (key, plain(Action::Delete))).collect()
        }
        ("expire" | "pexpire" | "expireat" | "pexpireat", &[key, ttl, ..]) => {
            vec![(key, timed(plain(Action::Retime), &name, ttl, now)?)]
        }
        ("getex", &[key, ref options @ ..]) => {
            vec![(key, with_options(plain(Action::Retime), options, now)?)]
        }
        ("persist", &[key]) => vec![(key, plain(Action::Retime))],
        ("rename" | "renamenx", &[old, new]) => {
            vec![(old, plain(Action::Delete)), (new, plain(Action::Set))]
        }
        ("lmove" | "blmove" | "rpoplpush" | "brpoplpush" | "smove", &[_, new, ..]) => {
            vec![(new, plain(Action::Update))]
        }
        ("restore", &[key, ttl, ..]) if ttl != b"0" => {
            let is_absolute = words[3..].iter().any(|word| word.eq_ignore_ascii_case(b"absttl"));
            vec![(
                key,
                timed(plain(Action::Set), if is_absolute { "pxat" } else { "px" }, ttl, now)?,
            )]
        }
        ("move", &[key, _]) => vec![(key, plain(Action::Delete))],
        ("copy" | "bitop", &[_, new, ..]) => vec![(new, plain(Action::Set))],
        ("flushdb", _) => vec![(b"0", plain(Action::Flush(Some(database))))],
        ("flushall", _) => vec![(b"0", plain(Action::Flush(None)))],
        (name, &[key, ..]) if STORES.contains(&name) => vec![(key, plain(Action::Set))],
        (name, &[key, ..]) if UPDATES.contains(&name) => vec![(key, plain(Action::Update))],
        _ => return None,
    })
}
