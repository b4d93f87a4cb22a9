//! The pipelines, one function to each of NFD's stages. A packet starts at `on_interest`, `on_data`
//! or `on_nack`. Services take part through the trait in `service`, and none is named here.

mod data;
mod forward;
mod interest;
mod nack;
mod next_hops;
mod originate;
mod planned;
mod service;

pub(super) use self::data::on_data;
pub(super) use self::interest::on_interest;
pub(super) use self::nack::on_nack;
pub(super) use self::next_hops::{add_route, on_lost_faces};
pub(super) use self::originate::{answer_deferred, defer, express, forward_deferred, release};
pub(super) use self::service::{Context, Event, Service, Services};
