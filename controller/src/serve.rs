//! Runs a controller as an application of the local forwarder.

use std::convert::Infallible;
use std::time::{Duration, Instant};

use cairn_client::{Connection, Error};
use cairn_strategies::Time;
use cairn_tlv::management::{self, Snapshots};
use cairn_tlv::{Interest, Packet, control};
use tokio::sync::mpsc;
use tokio::time::{MissedTickBehavior, interval_at};

use crate::{Controller, Status};

/// Under `/localhost`, so that only this host can read it.
pub const STATUS_PATH: &str = "cairn/control/status";
/// Anyone can send a report, so warnings about them must not flood the log.
const WARNING_PAUSE: Duration = Duration::from_secs(10);
/// Routers take a moment to report and greet, so a mismatch is logged only if it lasts this long.
const CHECK_PERIOD: Duration = Duration::from_secs(2);

struct Server {
    controller: Controller,
    started: Instant,
    snapshots: Snapshots,
    last_work: Option<Duration>,
    next_warning: Time,
    /// Those of the last check, each with whether it has been logged.
    mismatches: Vec<(String, bool)>,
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
        next_warning: Time::ZERO,
        mismatches: Vec::new(),
    };
    let mut checks = interval_at(tokio::time::Instant::now() + CHECK_PERIOD, CHECK_PERIOD);
    checks.set_missed_tick_behavior(MissedTickBehavior::Delay);
    let (done, mut outcomes) = mpsc::unbounded_channel();
    loop {
        while forwarder
            .next(|packet, _, out| out.extend(server.answer(packet).unwrap_or_default()))?
            .is_some()
        {}
        forwarder.flush().await?;
        server.controller.expected.warnings.drain(..).for_each(|why| tracing::warn!("{why}"));
        let had_warning = server.controller.warning().is_some();
        if let Some(job) = server.controller.poll_job(server.now()) {
            server
                .controller
                .warning()
                .filter(|_| !had_warning)
                .inspect(|why| tracing::warn!("{why}"));
            let (done, started) = (done.clone(), Instant::now());
            // On a thread that nobody waits for, so that it holds up neither reports nor the end.
            std::thread::spawn(move || done.send((job.run(), started.elapsed())).is_ok());
        }
        tokio::select! {
            filled = forwarder.fill() => filled?,
            _ = checks.tick() => server.log_mismatches(),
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

    fn log_mismatches(&mut self) {
        let earlier = std::mem::take(&mut self.mismatches);
        for warning in self.controller.mismatches(self.now()) {
            let was_logged = earlier.iter().find(|seen| seen.0 == warning).map(|seen| seen.1);
            if was_logged == Some(false) {
                tracing::warn!("{warning}");
            }
            self.mismatches.push((warning, was_logged.is_some()));
        }
    }

    fn answer(&mut self, packet: Packet) -> Option<Vec<u8>> {
        let Packet::Interest(interest) = packet else { return None };
        if control::is_control(interest.name) {
            self.answer_router(&interest)
        } else {
            self.answer_status(&interest)
        }
    }

    fn answer_router(&mut self, interest: &Interest) -> Option<Vec<u8>> {
        let (now, forged) = (self.now(), self.controller.refused.forged);
        let answer = self.controller.handle_interest(now, interest);
        if self.controller.refused.forged > forged && now >= self.next_warning {
            self.next_warning = now + WARNING_PAUSE;
            let parts = interest.name.strip_prefix(control::prefix().as_name())?;
            if parts.components().next()?.value() == b"command" {
                tracing::warn!("refused a command that is not signed with this controller's key");
                return answer;
            }
            let router = parts.components().nth(1)?.value();
            let router =
                String::from_utf8_lossy(&router[..router.len().min(control::MAX_ROUTER_NAME)]);
            tracing::warn!(
                "refused a report from {router:?}, which is not signed with this controller's key; \
                 give that router the same key file"
            );
        }
        answer
    }

    fn answer_status(&mut self, interest: &Interest) -> Option<Vec<u8>> {
        if Snapshots::dataset_of(interest.name).is_some() {
            return self.snapshots.segment(interest.name);
        }
        (interest.name == management::name(STATUS_PATH).as_name()).then_some(())?;
        let work_ms = self.last_work.map(|took| took.as_millis() as u64);
        let status = Status { work_ms, ..self.controller.status(self.now()) };
        self.snapshots.publish(interest.name, serde_json::to_vec(&status).ok()?, 0)
    }
}
