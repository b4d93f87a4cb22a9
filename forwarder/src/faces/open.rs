//! Opens the faces that the configuration and commands ask for.

use std::io;

use cairn_tlv::management::Persistency;
use cairn_tlv::{NameBuf, Protocol};
use tokio::task::spawn_local;

use super::node::Node;
use super::transport::Watched;
use super::{StartError, stream};
use crate::engine::{FaceId, FaceSettings};
use crate::management::{FaceRequest, Failure, already_exists, describe_created};
use crate::{Config, FaceConfig};

const MAX_CONNECTING: usize = 64;

impl Node {
    pub(super) fn open_configured(&mut self, config: &Config) -> Result<(), StartError> {
        for face in &config.faces {
            self.open_permanent(face)?;
        }
        for route in &config.routes {
            let face = self.open_permanent(&route.face())?;
            self.engine
                .add_route(&route.prefix, route.over(face), &mut self.outbox)
                .map_err(|refusal| StartError(format!("route {}: {refusal}", route.prefix)))?;
        }
        self.flush();
        Ok(())
    }

    /// A TCP neighbour need not be up yet.
    fn open_permanent(&mut self, config: &FaceConfig) -> Result<FaceId, StartError> {
        let remote = config.uri.resolve().map_err(|error| StartError(error.to_string()))?;
        if let Some(face) = self.engine.face_by_uri(&remote.to_string()) {
            return Ok(face.id);
        }
        let mut settings = FaceSettings::to(remote, Persistency::Permanent);
        config.apply(&mut settings);
        let opened = self.open(FaceRequest { remote, settings }, None);
        opened.map_err(|error| StartError(format!("cannot make a face to {remote}: {error}")))
    }

    /// Opens a face for `faces/create`, and replies once that is settled.
    pub(super) fn open_requested(&mut self, command: NameBuf, request: FaceRequest) {
        if request.remote.protocol == Protocol::Udp {
            return self.finish_request(&command, request, Ok(None));
        }
        if self.connecting >= MAX_CONNECTING {
            let error = io::Error::other("64 connections are being made already; try again");
            return self.finish_request(&command, request, Err(error));
        }
        self.connecting += 1;
        let node = self.share();
        spawn_local(async move {
            let socket = stream::connect(request.remote.address).await;
            let mut node = node.borrow_mut();
            node.connecting -= 1;
            node.finish_request(&command, request, socket.map(Some));
            node.flush();
        });
    }

    fn finish_request(
        &mut self,
        command: &NameBuf,
        request: FaceRequest,
        socket: io::Result<Option<Watched>>,
    ) {
        let remote = request.remote;
        // Another command may have made the face while this one was connecting.
        let outcome = match self.engine.face_by_uri(&remote.to_string()) {
            Some(face) => Err(already_exists(face)),
            None => socket
                .and_then(|socket| self.open(request, socket))
                .map(|face| self.engine.face(face).map(describe_created).unwrap_or_default())
                .map_err(|error| {
                    Failure::new(504, format!("cannot make a face to {remote}: {error}"))
                }),
        };
        self.management.reply(&mut self.engine, command.as_name(), outcome, &mut self.outbox);
    }

    fn open(&mut self, request: FaceRequest, socket: Option<Watched>) -> io::Result<FaceId> {
        let FaceRequest { remote, settings } = request;
        match remote.protocol {
            Protocol::Udp => self.connect_udp(remote.address, settings),
            Protocol::Tcp => self
                .add_stream_face(socket, Some(remote.address), settings)
                .map_err(io::Error::other),
        }
    }
}
