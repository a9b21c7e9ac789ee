//! S3-FIFO (Yang, Zhang, Qiu, Yue and Rashmi, SOSP 2023). A small queue weeds out pages that are
//! used once, a main queue gives the others further chances, and a ghost queue recalls the weeded.

use std::collections::VecDeque;

use super::parts::Queue;
use super::{About, Evictor, FULL, Needs, View};
use crate::pages::PageId;

pub static ABOUT: About = About {
    title: "S3-FIFO",
    name: "s3fifo",
    evicts: "new pages that were not hit twice",
    ..About::PLAIN
};

const MAX_HITS: u8 = 3;

#[derive(Clone, Copy, Default)]
pub struct Note {
    /// A page is watched while this can rise.
    hits: u8,
    is_ghost: bool,
}

#[derive(Default)]
pub struct S3Fifo {
    small_size: usize,
    main_size: usize,
    ghost_size: usize,
    small: VecDeque<PageId>,
    main: VecDeque<PageId>,
    ghosts: Queue,
    has_evicted: bool,
}

impl S3Fifo {
    pub fn new(frames: usize, _seed: u64) -> Self {
        let small_size = (frames / 10).max(1);
        let ghost_size = (frames as u64 * 9 / 10) as usize;
        Self { small_size, main_size: frames - small_size, ghost_size, ..Self::default() }
    }

    #[inline(always)]
    fn evict_from_main(&mut self, view: &mut View<Note>) -> PageId {
        loop {
            let page = self.main.pop_front().expect(FULL);
            if view.note(page).hits == 0 {
                return page;
            }
            view.note(page).hits -= 1;
            view.watch(page);
            self.main.push_back(page);
        }
    }

    #[inline(always)]
    fn evict_from_small(&mut self, view: &mut View<Note>) -> Option<PageId> {
        loop {
            let page = self.small.pop_front()?;
            if view.note(page).hits < 2 {
                view.note(page).is_ghost = true;
                self.ghosts.push(page, view);
                if self.ghosts.len() > self.ghost_size {
                    view.note(self.ghosts.pop_oldest()).is_ghost = false;
                }
                return Some(page);
            }
            view.note(page).hits = 0;
            view.watch(page);
            self.main.push_back(page);
        }
    }
}

impl Evictor for S3Fifo {
    type Note = Note;
    const NEEDS: Needs = Needs::QUEUES;

    #[inline(always)]
    fn hit(&mut self, page: PageId, view: &mut View<Note>) {
        view.note(page).hits += 1;
        if view.note(page).hits < MAX_HITS {
            view.watch(page);
        }
    }

    #[inline(always)]
    fn evict(&mut self, incoming: PageId, view: &mut View<Note>) -> PageId {
        self.has_evicted = true;
        if view.note(incoming).is_ghost {
            self.ghosts.remove(incoming, view);
        }
        if self.main.len() <= self.main_size
            && let Some(victim) = self.evict_from_small(view)
        {
            return victim;
        }
        self.evict_from_main(view)
    }

    #[inline(always)]
    fn load(&mut self, page: PageId, view: &mut View<Note>) {
        let was_ghost = std::mem::take(view.note(page)).is_ghost;
        view.watch(page);
        if was_ghost || !self.has_evicted && self.small.len() >= self.small_size {
            self.main.push_back(page);
        } else {
            self.small.push_back(page);
        }
    }
}
