//! The keys for which Redis 7 counts a keyspace hit or miss.

use std::sync::LazyLock;

use foldhash::HashMap;

use crate::trace::digits::whole_decimal;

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

pub fn keys_read<'a, 'b>(words: &'a [&'b [u8]]) -> Option<&'a [&'b [u8]]> {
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
