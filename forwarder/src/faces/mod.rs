//! The driver behind `cairn run`: sockets and the system's clock, on one thread.
//!
//! Each socket has a task that reads a batch, feeds it to the engine and sends what comes out.
//! Nothing is locked, spawned or timed per packet.

mod listen;
mod log;
mod node;
mod open;
mod stream;
mod transport;
mod udp;
#[allow(unsafe_code)]
mod udp_batch;

use std::cell::RefCell;
use std::rc::Rc;

use cairn_strategies::Registry;
use tokio::task::LocalSet;

use self::node::Node;
use crate::Config;

type Shared = Rc<RefCell<Node>>;

/// Why a forwarder could not start, with the remedy.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct StartError(String);

/// Runs a forwarder until `stop` completes. It needs a tokio runtime with I/O and time enabled.
pub async fn run(
    config: &Config,
    registry: Registry,
    stop: impl Future<Output = ()>,
) -> Result<(), StartError> {
    let engine = config.build_engine(&registry).map_err(StartError)?;
    if let (Some(spec), None) = (engine.controlled_strategy(), &config.controller.key) {
        tracing::warn!(
            "{spec} needs a controller, and stores everything without one; give --controller-key"
        );
    }
    let tasks = LocalSet::new();
    let serve = async {
        let node =
            Node::start(engine, registry).map_err(|refusal| StartError(refusal.to_string()))?;
        let _socket_file = listen::start(&node, &config.listen)?;
        node.borrow_mut().open_configured(config)?;
        stop.await;
        Ok(())
    };
    tasks.run_until(serve).await
}
