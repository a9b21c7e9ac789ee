//! A pipe or socket that ends when its process does, even if a child in the background still holds it open.

use std::fs::File;
use std::io::{self, Read};

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::process::{Pid, WaitId, WaitIdOptions, waitid};

use crate::context::Context;

const PATIENCE: Timespec = Timespec { tv_sec: 0, tv_nsec: 50_000_000 };
const AT_ONCE: Timespec = Timespec { tv_sec: 0, tv_nsec: 0 };

pub struct UntilExit {
    pub pipe: File,
    pub writer: Pid,
    pub context: Context,
}

impl UntilExit {
    fn is_ready(&self, within: &Timespec) -> io::Result<bool> {
        Ok(poll(&mut [PollFd::new(&self.pipe, PollFlags::IN)], Some(within))? > 0)
    }

    /// It leaves the exit status for whoever waits for the process.
    fn has_exited(&self) -> io::Result<bool> {
        let options = WaitIdOptions::EXITED | WaitIdOptions::NOHANG | WaitIdOptions::NOWAIT;
        Ok(waitid(WaitId::Pid(self.writer), options)?.is_some())
    }
}

impl Read for UntilExit {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            self.context.check_cancelled().map_err(io::Error::other)?;
            if self.is_ready(&PATIENCE)? {
                return self.pipe.read(buffer);
            }
            if self.has_exited()? && !self.is_ready(&AT_ONCE)? {
                return Ok(0);
            }
        }
    }
}
