//! Work on several threads.

use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};

use crate::error::{At, Result};

/// As much as a main thread has, since the solvers recurse.
const STACK: usize = 8 << 20;

/// Does `work` for each item on `jobs` threads, and gives the results in the items' order.
/// `progress` takes the finished items and all of them. The first failure stops the rest.
pub(crate) fn in_parallel<I: Sync, T: Send>(
    items: &[I],
    jobs: usize,
    progress: impl Fn(usize, usize) + Sync,
    work: impl Fn(&I) -> Result<T> + Sync,
) -> Result<Vec<T>> {
    let (next, finished) = (AtomicUsize::new(0), Mutex::new(Vec::new()));
    progress(0, items.len());
    let worker = || {
        loop {
            let index = next.fetch_add(1, Ordering::Relaxed);
            let Some(result) = items.get(index).map(&work) else { return };
            if result.is_err() {
                next.store(items.len(), Ordering::Relaxed);
            }
            let mut finished = finished.lock().expect("no worker panics");
            finished.push((index, result));
            progress(finished.len(), items.len());
        }
    };
    std::thread::scope(|scope| {
        let start = |_| std::thread::Builder::new().stack_size(STACK).spawn_scoped(scope, worker);
        (0..jobs.min(items.len())).try_for_each(|job| start(job).map(drop)).at("--jobs")
    })?;
    let mut finished = finished.into_inner().expect("no worker panics");
    finished.sort_by_key(|(index, _)| *index);
    finished.into_iter().map(|(_, result)| result).collect()
}
