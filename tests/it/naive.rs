//! Each policy as its definition reads, on plain vectors whose front is the oldest.

use std::collections::HashMap;

/// A hit, or a miss with its victim.
pub type Step = Result<(), Option<u64>>;

/// The `n`th output of SplitMix64, from 1.
pub fn split_mix(seed: u64, n: u64) -> u64 {
    let mut z = seed.wrapping_add(0x9e3779b97f4a7c15u64.wrapping_mul(n));
    z = (z ^ (z >> 30)).wrapping_mul(0xbf58476d1ce4e5b9);
    z = (z ^ (z >> 27)).wrapping_mul(0x94d049bb133111eb);
    z ^ (z >> 31)
}

fn take(list: &mut Vec<u64>, page: u64) -> bool {
    list.iter().position(|&other| other == page).map(|at| list.remove(at)).is_some()
}

fn refresh(list: &mut Vec<u64>, page: u64) -> bool {
    let is_there = take(list, page);
    list.extend(is_there.then_some(page));
    is_there
}

/// Replays pages, each with its time in the whole trace.
pub fn replay(policy: &str, k: usize, seed: u64, references: &[(u64, u64)]) -> Vec<Step> {
    let pages: Vec<u64> = references.iter().map(|reference| reference.1).collect();
    match policy {
        "arc" => arc(k, &pages),
        "s3fifo" => s3fifo(k, &pages),
        "plru" | "srrip" => hardware(policy, k, &pages),
        "2q" => two_queue(k, &pages),
        "slru" => slru(k, &pages),
        "lirs" => lirs(k, &pages),
        "wtinylfu" => wtinylfu(k, &pages),
        "onlinemin" => onlinemin(k, seed, references).0,
        _ => one_list(policy, k, seed, &pages),
    }
}

/// The state of one set under a hardware policy.
pub struct Hardware {
    /// By the range of ways beneath a node: whether it points to its upper half.
    bits: HashMap<(usize, usize), bool>,
    values: Vec<u8>,
}

impl Hardware {
    pub fn new(ways: usize) -> Self {
        Self { bits: HashMap::new(), values: vec![0; ways] }
    }

    pub fn touch(&mut self, way: usize, is_hit: bool) {
        self.values[way] = if is_hit { 0 } else { 2 };
        let (mut low, mut high) = (0, self.values.len());
        while high - low > 1 {
            let middle = (low + high) / 2;
            self.bits.insert((low, high), way < middle);
            (low, high) = if way < middle { (low, middle) } else { (middle, high) };
        }
    }

    pub fn victim(&mut self, policy: &str) -> usize {
        if policy == "srrip" {
            while !self.values.contains(&3) {
                self.values.iter_mut().for_each(|value| *value += 1);
            }
            return self.values.iter().position(|&value| value == 3).unwrap();
        }
        let (mut low, mut high) = (0, self.values.len());
        while high - low > 1 {
            let middle = (low + high) / 2;
            (low, high) = if self.bits[&(low, high)] { (middle, high) } else { (low, middle) };
        }
        low
    }
}

fn hardware(policy: &str, k: usize, pages: &[u64]) -> Vec<Step> {
    let (mut ways, mut state) = (vec![None; k], Hardware::new(k));
    let step = |&page: &u64| {
        let find = |wanted| ways.iter().position(|&held| held == wanted);
        let (hit, empty) = (find(Some(page)), find(None));
        let way = hit.or(empty).unwrap_or_else(|| state.victim(policy));
        state.touch(way, hit.is_some());
        let victim = ways[way].replace(page);
        if hit.is_some() { Ok(()) } else { Err(victim) }
    };
    pages.iter().map(step).collect()
}

fn one_list(policy: &str, k: usize, seed: u64, pages: &[u64]) -> Vec<Step> {
    let (mut held, mut marked, mut unmarked) = (Vec::new(), Vec::new(), Vec::<u64>::new());
    let (mut last, mut hits, mut hand, mut draws) =
        (HashMap::new(), HashMap::<u64, u64>::new(), 0, 0);
    let mut step = |(now, &page): (usize, &u64)| {
        let mut below = |bound: usize| {
            draws += 1;
            ((split_mix(seed, draws) as u128 * bound as u128) >> 64) as usize
        };
        last.insert(page, now);
        if held.contains(&page) {
            *hits.get_mut(&page).unwrap() += 1;
            if let Some(at) = unmarked.iter().position(|&other| other == page) {
                marked.push(unmarked.swap_remove(at));
            }
            return Ok(());
        }
        let next_use =
            |page: u64| pages[now..].iter().position(|&other| other == page).unwrap_or(usize::MAX);
        let victim = (held.len() == k).then(|| match policy {
            "opt" => *held.iter().max_by_key(|&&page| (next_use(page), now - last[&page])).unwrap(),
            "lru" => *held.iter().min_by_key(|page| last[*page]).unwrap(),
            "mru" => *held.iter().max_by_key(|page| last[*page]).unwrap(),
            "lfu" => *held.iter().min_by_key(|page| (hits[*page], last[*page])).unwrap(),
            "fifo" => held[0],
            "lifo" => held[k - 1],
            "random" => held.swap_remove(below(k)),
            "marking" => {
                if unmarked.is_empty() {
                    unmarked = std::mem::take(&mut marked);
                }
                unmarked.swap_remove(below(unmarked.len()))
            }
            "clock" => {
                while hits.insert(held[0], 0) != Some(0) {
                    held.rotate_left(1);
                }
                held[0]
            }
            "sieve" => {
                while hits.insert(held[hand], 0) != Some(0) {
                    hand = (hand + 1) % k;
                }
                let victim = held[hand];
                hand = if hand + 1 == k { 0 } else { hand };
                victim
            }
            _ => panic!("{policy} has no naive model"),
        });
        victim.map(|victim| take(&mut held, victim));
        held.push(page);
        marked.push(page);
        hits.insert(page, u64::from(policy == "clock"));
        Err(victim)
    };
    pages.iter().enumerate().map(&mut step).collect()
}

fn arc(c: usize, pages: &[u64]) -> Vec<Step> {
    let ([mut t1, mut t2, mut b1, mut b2], mut p) = ([const { Vec::new() }; 4], 0f64);
    let step = |&x: &u64| {
        if take(&mut t1, x) || take(&mut t2, x) {
            t2.push(x);
            return Ok(());
        }
        let (in_b1, in_b2, total) =
            (b1.contains(&x), b2.contains(&x), t1.len() + t2.len() + b1.len() + b2.len());
        let (mut victim, mut replaces) = (None, total >= c);
        if in_b1 {
            p = (p + (b2.len() as f64 / b1.len() as f64).max(1.0)).min(c as f64);
        } else if in_b2 {
            p = (p - (b1.len() as f64 / b2.len() as f64).max(1.0)).max(0.0);
        } else if t1.len() == c {
            (victim, replaces) = (Some(t1.remove(0)), false);
        } else if t1.len() + b1.len() == c {
            b1.remove(0);
        } else if total == 2 * c {
            b2.remove(0);
        }
        if replaces {
            let from_t1 = t2.is_empty()
                || !t1.is_empty() && (t1.len() as f64 > p || in_b2 && t1.len() as f64 == p);
            let (from, to) = if from_t1 { (&mut t1, &mut b1) } else { (&mut t2, &mut b2) };
            victim = Some(from.remove(0));
            to.extend(victim);
        }
        if take(&mut b1, x) || take(&mut b2, x) {
            t2.push(x)
        } else {
            t1.push(x)
        }
        Err(victim)
    };
    pages.iter().map(step).collect()
}

fn s3fifo(k: usize, pages: &[u64]) -> Vec<Step> {
    let ([mut small, mut main, mut ghost], s) = ([const { Vec::new() }; 3], (k / 10).max(1));
    let (mut count, mut has_evicted) = (HashMap::<u64, u8>::new(), false);
    let step = |&page: &u64| {
        if small.contains(&page) || main.contains(&page) {
            count.insert(page, 3.min(count[&page] + 1));
            return Ok(());
        }
        let (was_ghost, mut victim) = (take(&mut ghost, page), None);
        while small.len() + main.len() == k {
            has_evicted = true;
            if main.len() > k - s || small.is_empty() {
                while count[&main[0]] > 0 {
                    count.insert(main[0], count[&main[0]] - 1);
                    main.rotate_left(1);
                }
                victim = Some(main.remove(0));
                continue;
            }
            while !small.is_empty() && count[&small[0]] >= 2 {
                count.insert(small[0], 0);
                main.push(small.remove(0));
            }
            victim = (!small.is_empty()).then(|| small.remove(0));
            ghost.extend(victim);
            ghost.drain(..ghost.len().saturating_sub(9 * k / 10));
        }
        count.insert(page, 0);
        if was_ghost || !has_evicted && small.len() >= s {
            main.push(page)
        } else {
            small.push(page)
        }
        Err(victim)
    };
    pages.iter().map(step).collect()
}

fn two_queue(k: usize, pages: &[u64]) -> Vec<Step> {
    let [mut a1_in, mut a1_out, mut am] = [const { Vec::new() }; 3];
    let step = |&page: &u64| {
        if refresh(&mut am, page) || a1_in.contains(&page) {
            return Ok(());
        }
        let returns = take(&mut a1_out, page);
        let victim = (a1_in.len() + am.len() == k).then(|| {
            if a1_in.len() <= (k / 4).max(1) && !am.is_empty() {
                return am.remove(0);
            }
            a1_out.push(a1_in[0]);
            a1_out.drain(..a1_out.len().saturating_sub((k / 2).max(1)));
            a1_in.remove(0)
        });
        if returns {
            am.push(page)
        } else {
            a1_in.push(page)
        }
        Err(victim)
    };
    pages.iter().map(step).collect()
}

/// A hit in a segmented cache of `k` frames, if it is one.
fn segmented_hit(k: usize, probation: &mut Vec<u64>, protected: &mut Vec<u64>, page: u64) -> bool {
    let is_hit = take(probation, page) || take(protected, page);
    protected.extend(is_hit.then_some(page));
    if protected.len() > k * 4 / 5 {
        probation.push(protected.remove(0));
    }
    is_hit
}

fn slru(k: usize, pages: &[u64]) -> Vec<Step> {
    let [mut probation, mut protected] = [const { Vec::new() }; 2];
    let step = |&page: &u64| {
        if segmented_hit(k, &mut probation, &mut protected, page) {
            return Ok(());
        }
        let victim = (probation.len() + protected.len() == k).then(|| probation.remove(0));
        probation.push(page);
        Err(victim)
    };
    pages.iter().map(step).collect()
}

fn lirs(k: usize, pages: &[u64]) -> Vec<Step> {
    let ([mut stack, mut lir, mut queue], lir_size) =
        ([const { Vec::new() }; 3], k.saturating_sub((k / 100).max(2)));
    let mut previous = None;
    let prune = |stack: &mut Vec<u64>, lir: &[u64]| {
        _ = stack.drain(..stack.iter().take_while(|page| !lir.contains(page)).count())
    };
    let step = |&page: &u64| {
        if previous.replace(page) == Some(page) {
            return Ok(());
        }
        let is_hit = lir.contains(&page) || take(&mut queue, page);
        let victim = (!is_hit && lir.len() + queue.len() == k).then(|| queue.remove(0));
        let was_in_stack = take(&mut stack, page);
        stack.push(page);
        if !lir.contains(&page) {
            if lir.len() < lir_size || was_in_stack { lir.push(page) } else { queue.push(page) }
        }
        if lir.len() > lir_size {
            take(&mut lir, stack[0]);
            queue.push(stack[0]);
        }
        prune(&mut stack, &lir);
        if is_hit { Ok(()) } else { Err(victim) }
    };
    pages.iter().map(step).collect()
}

fn wtinylfu(k: usize, pages: &[u64]) -> Vec<Step> {
    let ([mut window, mut probation, mut protected], window_size) =
        ([const { Vec::new() }; 3], (k / 100).max(1));
    let (mut counts, mut sample) = (HashMap::<u64, u8>::new(), 0);
    let step = |&page: &u64| {
        let is_hit = refresh(&mut window, page)
            || segmented_hit(k - window_size, &mut probation, &mut protected, page);
        let mut victim = None;
        window.extend((!is_hit).then_some(page));
        if window.len() > window_size {
            let candidate = window.remove(0);
            probation.push(candidate);
            if probation.len() + protected.len() > k - window_size {
                victim = if counts[&candidate] > counts[&probation[0]] {
                    Some(probation.remove(0))
                } else {
                    probation.pop()
                };
            }
        }
        let count = counts.entry(page).or_default();
        if *count < 15 {
            (*count, sample) = (*count + 1, sample + 1);
        }
        if sample == 10 * k {
            counts.values_mut().for_each(|count| *count /= 2);
            sample /= 2;
        }
        if is_hit { Ok(()) } else { Err(victim) }
    };
    pages.iter().map(step).collect()
}

/// Also returns how many references found their page in L0.
pub fn onlinemin(k: usize, seed: u64, references: &[(u64, u64)]) -> (Vec<Step>, u64) {
    let (mut layers, mut held, mut priority, mut in_l0) =
        (Vec::<Vec<u64>>::new(), Vec::new(), HashMap::new(), 0);
    let step = |&(time, page): &(u64, u64)| {
        let (layer, is_hit) =
            (layers.iter().position(|layer| layer.contains(&page)), held.contains(&page));
        let cached_in = |j: usize| {
            layers[..j].concat().into_iter().filter(|page| held.contains(page)).collect::<Vec<_>>()
        };
        let victim = (!is_hit && held.len() == k).then(|| {
            let among = layer.map_or(held.clone(), |i| {
                (i + 1..=k)
                    .map(|j| (j, cached_in(j)))
                    .find(|(j, cached)| cached.len() == *j)
                    .unwrap()
                    .1
            });
            among.into_iter().min_by_key(|page| priority[page]).unwrap()
        });
        in_l0 += u64::from(layer.is_none());
        if let Some(at) = layer.or((layers.len() == k).then_some(k - 1)) {
            let mut rest = layers.remove(at);
            take(&mut rest, page);
            at.checked_sub(1).into_iter().for_each(|below| layers[below].append(&mut rest));
        }
        layers.push(vec![page]);
        priority.insert(page, split_mix(seed, time));
        victim.map(|victim| take(&mut held, victim));
        held.extend((!is_hit).then_some(page));
        if is_hit { Ok(()) } else { Err(victim) }
    };
    (references.iter().map(step).collect(), in_l0)
}

pub fn timed(pages: &[u64]) -> Vec<(u64, u64)> {
    (1..).zip(pages.iter().copied()).collect()
}

pub fn misses(policy: &str, k: u64, pages: &[u64]) -> u64 {
    replay(policy, k as usize, 0, &timed(pages)).iter().filter(|step| step.is_err()).count() as u64
}
