//! A memory-mapped file that survives being truncated.
//!
//! Touching a mapped page past the end of a file raises SIGBUS. The handler here puts zeros in
//! that page's place and sets a flag, and the read that was under way returns an error.

use std::cell::Cell;
use std::ffi::{c_int, c_void};
use std::fs::File;
use std::io::{self, Read};
use std::sync::OnceLock;
use std::sync::atomic::{Ordering::SeqCst, compiler_fence};

use memmap2::{Mmap, UncheckedAdvice};

/// Pages that have been read are given back in steps of this size, to keep the process small.
const RELEASE_STEP: usize = 8 << 20;

thread_local! {
    /// The addresses that this thread is copying from.
    static COPYING: Cell<(usize, usize)> = const { Cell::new((0, 0)) };
    static FAULTED: Cell<bool> = const { Cell::new(false) };
}

/// The handler that ours replaced, and the system's page size.
static INSTALLED: OnceLock<(libc::sigaction, usize)> = OnceLock::new();

extern "C" fn on_bus_error(signal: c_int, info: *mut libc::siginfo_t, context: *mut c_void) {
    let Some((previous, page_size)) = INSTALLED.get() else { return };
    let (start, end) = COPYING.get();
    // SAFETY: the kernel passes a valid `info`. The page that is replaced lies in a map of ours.
    unsafe {
        let is_fault = (libc::BUS_ADRALN..=libc::BUS_OBJERR).contains(&(*info).si_code);
        let address = (*info).si_addr() as usize;
        let page = (address & !(page_size - 1)) as *mut c_void;
        let flags = libc::MAP_FIXED | libc::MAP_PRIVATE | libc::MAP_ANON;
        if is_fault
            && (start..end).contains(&address)
            && libc::mmap(page, *page_size, libc::PROT_READ, flags, -1, 0) != libc::MAP_FAILED
        {
            FAULTED.set(true);
        } else {
            pass_on(previous, is_fault, signal, info, context);
        }
    }
}

/// Gives a signal that is not ours to the previous handler, and stays installed if the process
/// lives on.
///
/// # Safety
///
/// The last three arguments must be those that the kernel gave to a handler.
unsafe fn pass_on(
    previous: &libc::sigaction,
    is_fault: bool,
    signal: c_int,
    info: *mut libc::siginfo_t,
    context: *mut c_void,
) {
    type Plain = extern "C" fn(c_int);
    type WithInfo = extern "C" fn(c_int, *mut libc::siginfo_t, *mut c_void);
    // SAFETY: SA_SIGINFO says which of the two signatures the previous handler has.
    unsafe {
        match previous.sa_sigaction {
            libc::SIG_IGN if !is_fault => {}
            libc::SIG_IGN | libc::SIG_DFL => {
                libc::signal(signal, libc::SIG_DFL);
                libc::raise(signal);
                return;
            }
            handler if previous.sa_flags & libc::SA_SIGINFO != 0 => {
                std::mem::transmute::<libc::sighandler_t, WithInfo>(handler)(signal, info, context);
            }
            handler => std::mem::transmute::<libc::sighandler_t, Plain>(handler)(signal),
        }
    }
    // Rust's own handler restores the default, so that a fault kills when its access repeats. A
    // signal that was sent does not repeat.
    if !is_fault {
        install_handler();
    }
}

/// Returns the handler that it replaced.
fn install_handler() -> libc::sigaction {
    // SAFETY: zeroed `sigaction`s are valid, and the handler has the signature of SA_SIGINFO.
    unsafe {
        let (mut action, mut previous): (libc::sigaction, libc::sigaction) = std::mem::zeroed();
        action.sa_sigaction = on_bus_error as extern "C" fn(_, _, _) as libc::sighandler_t;
        action.sa_flags = libc::SA_SIGINFO | libc::SA_ONSTACK;
        libc::sigaction(libc::SIGBUS, &action, &mut previous);
        previous
    }
}

/// Reads a file from front to back through a memory map.
pub struct MappedFile {
    file: File,
    map: Mmap,
    position: usize,
    released: usize,
}

impl MappedFile {
    pub fn open(file: &File) -> io::Result<Self> {
        INSTALLED.get_or_init(|| (install_handler(), rustix::param::page_size()));
        // SAFETY: another process may change the file. Its bytes are only ever copied out, never
        // interpreted in place, and the handler above covers the pages that vanish.
        let map = unsafe { Mmap::map(file)? };
        Ok(Self { file: file.try_clone()?, map, position: 0, released: 0 })
    }
}

impl Read for MappedFile {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = buffer.len().min(self.map.len() - self.position);
        let source = &self.map[self.position..][..length];
        COPYING.set((source.as_ptr() as usize, source.as_ptr() as usize + length));
        compiler_fence(SeqCst);
        buffer[..length].copy_from_slice(source);
        compiler_fence(SeqCst);
        COPYING.set((0, 0));
        self.position += length;

        // A file cut within its last page reads as zeros, with no fault.
        let at_end = self.position == self.map.len();
        if FAULTED.replace(false) || at_end && self.file.metadata()?.len() < self.position as u64 {
            return Err(io::Error::other("the file shrank while it was being read"));
        }
        if self.position - self.released >= RELEASE_STEP {
            // SAFETY: the map is read-only and backed by the file, so nothing is lost.
            unsafe {
                let advice = UncheckedAdvice::DontNeed;
                self.map.unchecked_advise_range(advice, self.released, RELEASE_STEP).ok();
            }
            self.released += RELEASE_STEP;
        }
        Ok(length)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::io::Write;

    #[test]
    fn a_file_that_shrinks_gives_an_error_even_after_a_foreign_signal() {
        for kept in [0, 5000, (1 << 20) - 1] {
            let mut file = tempfile::tempfile().unwrap();
            file.write_all(&vec![b'x'; 1 << 20]).unwrap();
            let mut mapped = MappedFile::open(&file).unwrap();
            file.set_len(kept).unwrap();
            // SAFETY: the handler returns from a signal that was sent.
            unsafe { libc::raise(libc::SIGBUS) };
            let error = mapped.read_to_end(&mut Vec::new()).unwrap_err();
            assert!(error.to_string().contains("shrank"));
        }
    }
}
