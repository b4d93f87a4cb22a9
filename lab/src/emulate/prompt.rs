//! Forwarders on Mininet's hosts with no workload, for the user to drive. Nothing is measured, so
//! they are each other's neighbours directly, on NDN's usual port.

use std::net::{Ipv4Addr, SocketAddr};
use std::path::Path;

use super::hosts::{self, Hosts};
use super::routers;
use crate::error::Result;
use crate::setup::{FIRST_LINK_PORT, Setup};
use crate::{Control, Network};

const NDN_PORT: u16 = 6363;

/// Returns when the script's prompt is closed.
pub(crate) async fn serve(
    setup: &Setup<'_>,
    binary: &Path,
    script: &Path,
    control: &Control,
) -> Result<()> {
    let (mut hosts, mut network) = (Hosts::build(setup, script).await?, Network::new(binary)?);
    let udp = (Ipv4Addr::UNSPECIFIED, NDN_PORT).into();
    let places = routers::start_all(&mut network, setup, Some(&hosts), udp, control).await?;
    let mut sockets = serde_json::Map::new();
    for (node, place) in places.iter().enumerate() {
        let Some(router) = place.map(|place| &mut network.routers[place]) else { continue };
        let mut faces = vec![None; FIRST_LINK_PORT];
        for &(link, end) in &setup.nodes[node].links {
            let neighbour = SocketAddr::from((hosts::address(link, 1 - end), NDN_PORT));
            faces.push(Some(routers::add_face(router, neighbour).await?));
        }
        routers::add_routes(router, setup, node, &faces).await?;
        let name = setup.topology.nodes[node].name.clone();
        sockets.insert(name, router.socket.to_string_lossy().into());
    }
    routers::start_controller(&mut network, setup, &places).await?;
    hosts.hand_over(sockets.into()).await?;
    hosts.gone().await;
    Ok(())
}
