//! A memory-mapped file that survives being truncated.
//!
//! Touching a mapped page past the end of a file raises SIGBUS. The handler here puts zeros in
//! that page's place and sets a flag, by which the reader learns that what it read is worthless.

use std::ffi::{c_int, c_void};
use std::fs::File;
use std::io;
use std::ops::Range;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};

use memmap2::{Mmap, UncheckedAdvice};

/// The addresses of one map. A signal handler may take no lock, so there is a fixed table of these.
struct Guard {
    is_taken: AtomicBool,
    start: AtomicUsize,
    end: AtomicUsize,
    has_faulted: AtomicBool,
}

static GUARDS: [Guard; 256] = [const {
    Guard {
        is_taken: AtomicBool::new(false),
        start: AtomicUsize::new(usize::MAX),
        end: AtomicUsize::new(0),
        has_faulted: AtomicBool::new(false),
    }
}; 256];

/// The handler that ours replaced, and the system's page size.
static INSTALLED: OnceLock<(libc::sigaction, usize)> = OnceLock::new();

extern "C" fn on_bus_error(signal: c_int, info: *mut libc::siginfo_t, context: *mut c_void) {
    let Some((previous, page_size)) = INSTALLED.get() else { return };
    // SAFETY: the kernel passes a valid `info`. The page that is replaced lies in a map of ours.
    unsafe {
        let is_fault = (libc::BUS_ADRALN..=libc::BUS_OBJERR).contains(&(*info).si_code);
        let address = (*info).si_addr() as usize;
        let page = (address & !(page_size - 1)) as *mut c_void;
        let flags = libc::MAP_FIXED | libc::MAP_PRIVATE | libc::MAP_ANON;
        let covers =
            |guard: &&Guard| (guard.start.load(SeqCst)..guard.end.load(SeqCst)).contains(&address);
        if is_fault
            && let Some(guard) = GUARDS.iter().find(covers)
            && libc::mmap(page, *page_size, libc::PROT_READ, flags, -1, 0) != libc::MAP_FAILED
        {
            guard.has_faulted.store(true, SeqCst);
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

pub struct MappedFile {
    file: File,
    map: Mmap,
    guard: &'static Guard,
}

impl MappedFile {
    /// `None` if the file cannot be mapped, or too many are.
    pub fn open(file: &File) -> Option<Self> {
        INSTALLED.get_or_init(|| (install_handler(), rustix::param::page_size()));
        let file = file.try_clone().ok()?;
        // SAFETY: the handler above covers the pages that vanish. If another process rewrites the
        // file, bytes may change between two looks. No unsafe code relies on their values.
        let map = unsafe { Mmap::map(&file).ok()? };
        let guard = GUARDS.iter().find(|guard| !guard.is_taken.swap(true, SeqCst))?;
        guard.has_faulted.store(false, SeqCst);
        guard.start.store(map.as_ptr() as usize, SeqCst);
        guard.end.store(map.as_ptr() as usize + map.len(), SeqCst);
        Some(Self { file, map, guard })
    }

    pub fn bytes(&self) -> &[u8] {
        &self.map
    }

    /// Fails if some of the bytes that were read may not have been the file's.
    pub fn check(&self) -> io::Result<()> {
        // A file cut within its last page reads as zeros, with no fault.
        if self.guard.has_faulted.load(SeqCst)
            || self.file.metadata()?.len() < self.map.len() as u64
        {
            return Err(io::Error::other("the file shrank while it was being read"));
        }
        Ok(())
    }

    /// Gives back the memory of some bytes. They can still be read.
    pub fn release(&self, bytes: Range<usize>) {
        // SAFETY: the map is read-only and backed by the file, so nothing is lost.
        unsafe {
            self.map
                .unchecked_advise_range(UncheckedAdvice::DontNeed, bytes.start, bytes.len())
                .ok();
        }
    }
}

impl Drop for MappedFile {
    fn drop(&mut self) {
        self.guard.end.store(0, SeqCst);
        self.guard.start.store(usize::MAX, SeqCst);
        self.guard.is_taken.store(false, SeqCst);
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
            let mapped = MappedFile::open(&file).unwrap();
            assert!(mapped.check().is_ok());
            file.set_len(kept).unwrap();
            // SAFETY: the handler returns from a signal that was sent.
            unsafe { libc::raise(libc::SIGBUS) };
            let count = || mapped.bytes().iter().filter(|&&byte| byte == b'x').count() as u64;
            assert_eq!(std::thread::scope(|scope| scope.spawn(count).join().unwrap()), kept);
            assert!(mapped.check().unwrap_err().to_string().contains("shrank"));
        }
    }
}
