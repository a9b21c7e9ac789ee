//! Standard error: messages and the progress bar.

use std::io::{IsTerminal, Write};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};

use crate::progress::Progress;
use crate::words::printable;

/// Work that is over sooner shows no bar.
const DELAY: Duration = Duration::from_millis(150);
const REFRESH: Duration = Duration::from_millis(80);

fn say(label: &str, colour: u8, message: &str) {
    // There is nowhere to report a failure to write this.
    writeln!(anstream::stderr(), "\x1b[1;{colour}m{label}:\x1b[0m {}", printable(message)).ok();
}

pub fn error(message: &str) {
    say("error", 31, message);
}

pub fn warn(message: &str) {
    say("warning", 33, message);
}

pub fn note(message: &str) {
    say("note", 36, message);
}

/// Shows a bar while `work` runs, if standard error is a terminal.
pub fn with_progress<T>(progress: &Progress, work: impl FnOnce() -> T) -> T {
    if !std::io::stderr().is_terminal() {
        return work();
    }
    let (running, finished) = mpsc::channel::<()>();
    std::thread::scope(|scope| {
        scope.spawn(move || {
            let bar = ProgressBar::no_length();
            let mut wait = DELAY;
            while finished.recv_timeout(wait) == Err(RecvTimeoutError::Timeout) {
                let (stage, done, total) = progress.now();
                let template = if total == 0 {
                    "{msg:9} {spinner} {binary_bytes}"
                } else {
                    "{msg:9} {bar:40} {percent:>3}% {elapsed}"
                };
                bar.set_style(
                    ProgressStyle::with_template(template)
                        .unwrap_or_else(|_| ProgressStyle::default_bar()),
                );
                bar.set_length(total);
                bar.set_position(done);
                bar.set_message(stage);
                wait = REFRESH;
            }
            bar.finish_and_clear();
        });
        let _running = running;
        work()
    })
}
