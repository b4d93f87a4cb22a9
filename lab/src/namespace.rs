//! Network namespaces that another program has made.

use std::fs::File;
use std::io;
use std::os::fd::AsFd;

use rustix::thread::{LinkNameSpaceType, move_into_link_name_space};

pub(crate) struct Namespace(File);

impl Namespace {
    pub fn of_process(id: u32) -> io::Result<Self> {
        File::open(format!("/proc/{id}/ns/net")).map(Self)
    }

    /// The sockets and the processes that `work` makes belong to this namespace.
    pub fn within<T: Send>(&self, work: impl FnOnce() -> io::Result<T> + Send) -> io::Result<T> {
        // On a thread of its own, which need not find its way back.
        std::thread::scope(|scope| {
            let visitor = std::thread::Builder::new().spawn_scoped(scope, || {
                move_into_link_name_space(self.0.as_fd(), Some(LinkNameSpaceType::Network))?;
                work()
            });
            visitor?.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
        })
    }
}
