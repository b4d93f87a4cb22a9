//! Ctrl-C and SIGTERM, turned into an orderly end.

use std::{fmt, io};

use anyhow::Result;
use tokio::signal::unix::{SignalKind, signal};
use tokio::sync::oneshot;

#[derive(Debug)]
pub struct Interrupted;

impl fmt::Display for Interrupted {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("interrupted")
    }
}

/// Completes when the process is told to stop. Signals are caught from this call on.
pub fn stop_requested() -> Result<impl Future<Output = ()>> {
    let (mut interrupt, mut terminate) =
        (signal(SignalKind::interrupt())?, signal(SignalKind::terminate())?);
    Ok(async move {
        tokio::select! {
            _ = interrupt.recv() => {}
            _ = terminate.recv() => {}
        }
    })
}

/// Runs `work` until it ends or the process is told to stop, which gives `None`. Either way all
/// that `work` owns is dropped, and so cleaned up.
pub async fn until_stopped<T>(work: impl Future<Output = T>) -> Result<Option<T>> {
    let stop = stop_requested()?;
    Ok(tokio::select! {
        result = work => Some(result),
        () = stop => None,
    })
}

/// As [`until_stopped`], for work that has failed if it is stopped.
pub async fn unless_interrupted<T>(work: impl Future<Output = Result<T>>) -> Result<T> {
    until_stopped(work).await?.unwrap_or_else(|| Err(anyhow::Error::msg(Interrupted)))
}

pub async fn stdin_ended() {
    let (alive, ended) = oneshot::channel::<()>();
    std::thread::spawn(move || {
        let _ = io::copy(&mut io::stdin(), &mut io::sink());
        drop(alive);
    });
    let _ = ended.await;
}
