//! What `redis-cli monitor` prints: `1700000000.013700 [0 192.0.2.9:41000] "GET" "item:77"`.
//!
//! A key is referenced wherever Redis 7 counts a keyspace hit or miss for it.

use std::collections::HashMap;
use std::sync::LazyLock;

use super::{Class, Format, Layout, Opened};
use crate::trace::Kind;
use crate::trace::batch::{Batch, Fault};
use crate::trace::digits::{is_number, whole_decimal};
use crate::trace::text::LineFormat;

pub static FORMAT: Format = Format {
    name: "redis-monitor",
    class: Class::Columns,
    fits: |sample| {
        sample.texts().any(|line| command(line).is_some())
            && sample.mostly(|line| line == b"OK" || command(line).is_some())
    },
    open: |_, _| {
        Ok(Opened::new(Monitor, Layout { passed_over: Some("that read no key"), ..Layout::keys() }))
    },
};

/// Which words of a command are the keys that it reads. The command's name is word 0.
#[derive(Clone, Copy)]
enum Reads {
    One(usize),
    FirstTwo,
    From(usize),
    /// This word says how many follow.
    Counted(usize),
    /// The first half of what follows `STREAMS`.
    Streams,
    /// Word 1, if `GET` is among the options.
    SetWithGet,
    /// Word 1, if nothing is changed.
    Bitfield,
}

const COMMANDS: [(Reads, &str); 11] = [
    (
        Reads::One(1),
        "get getex getdel getset getrange substr strlen getbit bitcount bitpos bitfield_ro type ttl \
         pttl expiretime pexpiretime dump copy sort sort_ro hget hmget hgetall hkeys hvals hlen \
         hstrlen hexists hscan hrandfield llen lindex lrange lpos sismember smismember scard \
         smembers srandmember sscan zcard zscore zmscore zrank zrevrank zcount zlexcount zrange \
         zrevrange zrangebyscore zrevrangebyscore zrangebylex zrevrangebylex zscan zrandmember \
         geopos geohash geodist geosearch georadius georadius_ro georadiusbymember \
         georadiusbymember_ro xlen xrange xrevrange xpending xack xclaim xautoclaim",
    ),
    (Reads::One(2), "object xinfo zrangestore geosearchstore"),
    (Reads::FirstTwo, "lcs"),
    (Reads::From(1), "mget exists touch sinter sunion sdiff pfcount pfmerge"),
    (Reads::From(2), "sinterstore sunionstore sdiffstore"),
    (Reads::From(3), "bitop"),
    (Reads::Counted(1), "sintercard zunion zinter zdiff zintercard"),
    (Reads::Counted(2), "zunionstore zinterstore zdiffstore"),
    (Reads::Streams, "xread xreadgroup"),
    (Reads::SetWithGet, "set"),
    (Reads::Bitfield, "bitfield"),
];

/// The database, and the words as Redis escapes them, which keeps distinct keys distinct.
fn command(line: &[u8]) -> Option<(&[u8], Vec<&[u8]>)> {
    let bracket = memchr::memchr(b'[', line)?;
    let mut client = line[bracket + 1..].split(u8::is_ascii_whitespace);
    let database = client.next().filter(|database| whole_decimal(database).is_some())?;
    let mut rest = &line[memchr::memchr(b'"', line)?..];
    let mut words = Vec::new();
    while !rest.is_empty() {
        let text = rest.strip_prefix(b"\"")?;
        let mut end = 0;
        while *text.get(end)? != b'"' {
            end += if text[end] == b'\\' { 2 } else { 1 };
        }
        words.push(&text[..end]);
        rest = text[end + 1..].trim_ascii_start();
    }
    is_number(line[..bracket].trim_ascii_end()).then_some((database, words))
}

fn keys_read<'a, 'b>(words: &'a [&'b [u8]]) -> Option<&'a [&'b [u8]]> {
    static BY_NAME: LazyLock<HashMap<&[u8], Reads>> = LazyLock::new(|| {
        let each = |&(reads, names): &(Reads, &'static str)| {
            names.split(' ').map(move |name| (name.as_bytes(), reads))
        };
        COMMANDS.iter().flat_map(each).collect()
    });
    let find = |from: usize, option: &str| {
        let found =
            words.iter().skip(from).position(|word| word.eq_ignore_ascii_case(option.as_bytes()));
        found.map(|at| from + at)
    };
    match *BY_NAME.get(&words[0].to_ascii_lowercase()[..])? {
        Reads::One(at) => words.get(at..=at),
        Reads::FirstTwo => words.get(1..=2),
        Reads::From(at) => words.get(at..),
        Reads::Counted(at) => words.get(at + 1..)?.get(..whole_decimal(words[at])? as usize),
        Reads::Streams => {
            let keys_and_ids = &words[find(1, "streams")? + 1..];
            keys_and_ids.get(..keys_and_ids.len() / 2)
        }
        Reads::SetWithGet => find(3, "get").and(words.get(1..=1)),
        Reads::Bitfield => {
            words.get(1..=1).filter(|_| find(2, "set").or(find(2, "incrby")).is_none())
        }
    }
}

struct Monitor;

impl LineFormat for Monitor {
    fn line(&self, line: &[u8], batch: &mut Batch) -> Result<(), Fault> {
        let Some((database, words)) = command(line) else {
            if !line[0].is_ascii_alphabetic() && line != b"+OK" {
                return Err(Fault::Expected(
                    "a time, a client in brackets and a command in quotes",
                ));
            }
            // What the client itself says.
            batch.foreign += u64::from(!line.ends_with(b"OK"));
            return Ok(());
        };
        let keys = keys_read(&words).unwrap_or_default();
        batch.ignored += u64::from(keys.is_empty());
        for key in keys {
            match database {
                b"0" => batch.push_key(Kind::Load, key),
                _ => batch.push_name(Kind::Load, [database, key]),
            }
        }
        Ok(())
    }
}
