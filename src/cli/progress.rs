//! A progress bar, on a terminal and for long runs only.

use std::io::{IsTerminal, stderr};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};

use crate::input::Input;
use crate::run::Progress;

const PATIENCE: Duration = Duration::from_millis(500);

/// `None` for a pipe.
fn size(input: &Input) -> Option<u64> {
    match input {
        Input::File(path) => path
            .metadata()
            .ok()
            .filter(|metadata| metadata.is_file())
            .map(|metadata| metadata.len()),
        Input::Member(member) => Some(member.packed_bytes()),
        Input::Stdin => None,
        Input::Merged(inputs) => inputs.iter().map(size).sum(),
    }
}

fn new_bar(inputs: &[Input]) -> ProgressBar {
    let (bar, template) = match inputs.iter().map(size).sum() {
        Some(total) => (ProgressBar::new(total), "{wide_bar} {bytes} of {total_bytes}, {eta} left"),
        None => (ProgressBar::new_spinner(), "{spinner} {bytes} read"),
    };
    bar.with_style(
        ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar()),
    )
}

pub(super) fn with_progress<T>(inputs: &[Input], work: impl FnOnce(Progress<'_>) -> T) -> T {
    if !stderr().is_terminal() {
        return work(&|_| {});
    }
    let (start, done, bar) = (Instant::now(), AtomicU64::new(0), OnceLock::new());
    let result = work(&|bytes| {
        let so_far = done.fetch_add(bytes, Ordering::Relaxed) + bytes;
        if start.elapsed() > PATIENCE {
            bar.get_or_init(|| new_bar(inputs)).set_position(so_far);
        }
    });
    bar.get().inspect(|bar| bar.finish_and_clear());
    result
}
