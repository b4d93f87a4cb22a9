//! Runs a controller as an application of the local forwarder.

use std::convert::Infallible;
use std::time::{Duration, Instant};

use cairn_client::{Connection, Error};
use cairn_strategies::Time;
use cairn_tlv::management::{self, Snapshots};
use cairn_tlv::{Interest, Packet, control};
use tokio::sync::mpsc;

use crate::{Controller, Status};

/// Under `/localhost`, so that only this host can read it.
pub const STATUS_PATH: &str = "cairn/control/status";

struct Server {
    controller: Controller,
    started: Instant,
    snapshots: Snapshots,
    last_work: Option<Duration>,
}

/// Serves until the connection fails. `ready` is called once routers can reach it.
pub async fn serve(
    controller: Controller,
    forwarder: &mut Connection,
    ready: impl FnOnce(),
) -> Result<Infallible, Error> {
    forwarder.register(&management::name(STATUS_PATH)).await?;
    forwarder.register(&control::prefix()).await?;
    ready();
    let mut server = Server {
        controller,
        started: Instant::now(),
        snapshots: Snapshots::default(),
        last_work: None,
    };
    let (done, mut outcomes) = mpsc::unbounded_channel();
    loop {
        while forwarder
            .next(|packet, _, out| out.extend(server.answer(packet).unwrap_or_default()))?
            .is_some()
        {}
        forwarder.flush().await?;
        if let Some(job) = server.controller.poll_job(server.now()) {
            let (done, started) = (done.clone(), Instant::now());
            // On a thread that nobody waits for, so that it holds up neither reports nor the end.
            std::thread::spawn(move || done.send((job.run(), started.elapsed())).is_ok());
        }
        tokio::select! {
            filled = forwarder.fill() => filled?,
            Some((outcome, took)) = outcomes.recv() => {
                server.controller.handle_outcome(outcome);
                server.last_work = Some(took);
                tracing::info!("epoch {} took {} ms", server.controller.epochs, took.as_millis());
            }
        }
    }
}

impl Server {
    fn now(&self) -> Time {
        Time::ZERO + self.started.elapsed()
    }

    fn answer(&mut self, packet: Packet) -> Option<Vec<u8>> {
        let Packet::Interest(interest) = packet else { return None };
        if control::is_control(interest.name) {
            self.controller.handle_interest(self.now(), &interest)
        } else {
            self.answer_status(&interest)
        }
    }

    fn answer_status(&mut self, interest: &Interest) -> Option<Vec<u8>> {
        if Snapshots::names_segment(interest.name) {
            return self.snapshots.segment(interest.name);
        }
        (interest.name == management::name(STATUS_PATH).as_name()).then_some(())?;
        let work_ms = self.last_work.map(|took| took.as_millis() as u64);
        let status = Status { work_ms, ..self.controller.status(self.now()) };
        self.snapshots.publish(interest.name, serde_json::to_vec(&status).ok()?, 0)
    }
}
