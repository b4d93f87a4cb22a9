//! How services take part in the pipelines, and reach each other without knowing each other.

use std::any::Any;

use cairn_strategies::Time;
use cairn_tlv::coded::GenerationName;
use cairn_tlv::control::Step;
use cairn_tlv::{NackReason, Name, NameBuf, Packet};

use crate::engine::core::{
    Arrival, Core, DropReason, FaceId, IncomingData, IncomingInterest, MAX_SERVICES, Outbox,
    PitSlot, Scope, Timer,
};
use crate::engine::forwarding::ForwardingTable;

/// A part of the router that asks for Data or answers Interests by itself. It keeps track of the
/// Interests that it has expressed, and times them out with its own timer.
pub trait Service: Any + Send {
    /// While this is false, ordinary packets pass the service by, and cost nothing.
    fn is_active(&self, core: &Core) -> bool;

    /// When [`Service::on_timer`] is due. It is read after every call.
    fn deadline(&self) -> Time;

    fn on_timer(&mut self, cx: &mut Context);

    /// The names under which it talks to the same service on a neighbour.
    fn scope(&self) -> Option<Scope> {
        None
    }

    /// A packet of [`Service::scope`], which no other stage sees.
    fn on_packet(&mut self, _: &mut Context, _: &Arrival, _: &Packet) -> Result<(), DropReason> {
        Ok(())
    }

    /// An Interest has missed the cache, and would join the PIT entry given. A service that can
    /// answer it later calls `defer`, and returns true.
    fn claim(&mut self, _: &mut Context, _: &IncomingInterest, _: Option<PitSlot>) -> bool {
        false
    }

    /// Whether Data of this name is sure to come by then, so that nobody need ask for it.
    fn expects(&self, _now: Time, _: Name<'_>, _by: Time) -> bool {
        false
    }

    /// Data has satisfied its PIT entries, the service's own among them.
    fn on_data(&mut self, _: &mut Context, _: &IncomingData) {}

    fn on_unsolicited_data(&mut self, _: &IncomingData) {}

    /// An upstream has refused a pending Interest of this name.
    fn on_nack(&mut self, _: &mut Context, _: Name<'_>) {}

    fn on_no_route(&mut self, _: &Core, _: Name<'_>) {}

    fn on_face_removed(&mut self, _: FaceId) {}

    /// Returns whether the event was for this service.
    fn on_event(&mut self, _: &mut Context, _: &Event) -> bool {
        false
    }
}

/// What one service wants of whichever other can do it.
pub enum Event {
    /// In place of the last plan's: contents to fetch for their pins, and timed steps. `clock` is the
    /// steps' time in milliseconds and this router's at the same moment.
    Plan { pinned: Vec<(NameBuf, u8)>, steps: Vec<Step>, clock: (u64, Time) },
    /// Fill the pin of a part of this generation with coded packets.
    PinCoded(GenerationName),
    /// The packets that were pinned and the content's last segment, if it is known, or why not.
    CodedPinned(GenerationName, Result<(u64, Option<u64>), &'static str>),
}

/// Interests go down this list, and Data comes back up.
#[derive(Default)]
pub struct Services {
    /// A service is out of its place while it is being called, so no call reaches it twice.
    list: Vec<Option<Box<dyn Service>>>,
    /// A bit for each place.
    active: u8,
    undelivered: Vec<Event>,
}

impl Services {
    pub fn add(&mut self, core: &mut Core, service: impl Service) {
        assert!(self.list.len() < MAX_SERVICES, "each service needs a timer");
        self.list.reserve_exact(1);
        self.list.push(Some(Box::new(service)));
        self.refresh(core);
    }

    pub fn get<S: Service>(&self) -> Option<&S> {
        self.list.iter().flatten().find_map(|service| (&**service as &dyn Any).downcast_ref())
    }

    /// [`Services::refresh`] must follow.
    pub fn get_mut<S: Service>(&mut self) -> Option<&mut S> {
        self.list
            .iter_mut()
            .flatten()
            .find_map(|service| (&mut **service as &mut dyn Any).downcast_mut())
    }

    /// Reads anew when each is due, and whether it is active.
    pub fn refresh(&mut self, core: &mut Core) {
        for (place, service) in self.list.iter().enumerate() {
            let Some(service) = service else { continue };
            self.active = self.active & !(1 << place) | u8::from(service.is_active(core)) << place;
            core.timers_mut().set(Timer::Service(place), service.deadline());
        }
    }

    #[inline]
    pub fn any_active(&self) -> bool {
        self.active != 0
    }
}

/// All that a stage or a service works with.
pub struct Context<'a> {
    pub core: &'a mut Core,
    pub forwarding: &'a mut ForwardingTable,
    pub services: &'a mut Services,
    pub out: &'a mut Outbox,
}

impl Context<'_> {
    /// Calls the active services in order, until one returns true.
    #[inline]
    pub fn ask_services(
        &mut self,
        mut ask: impl FnMut(&mut dyn Service, &mut Context) -> bool,
    ) -> bool {
        self.services.any_active()
            && (0..self.services.list.len()).any(|place| {
                self.services.active & 1 << place != 0 && self.call(place, &mut ask) == Some(true)
            })
    }

    /// Calls all active services, the last first.
    #[inline]
    pub fn tell_services(&mut self, mut tell: impl FnMut(&mut dyn Service, &mut Context)) {
        if self.services.any_active() {
            for place in (0..self.services.list.len()).rev() {
                if self.services.active & 1 << place != 0 {
                    self.call(place, &mut tell);
                }
            }
        }
    }

    /// Gives a packet to the service of its scope. With none, this router answers as NFD would.
    pub fn give_to_service(
        &mut self,
        scope: Scope,
        arrival: &Arrival,
        packet: &Packet,
    ) -> Result<(), DropReason> {
        let serves = |service: &Option<Box<dyn Service>>| {
            service.as_ref().is_some_and(|service| service.scope() == Some(scope))
        };
        let place = self.services.list.iter().position(serves);
        let outcome = place.and_then(|place| {
            self.call(place, |service, cx| service.on_packet(cx, arrival, packet))
        });
        outcome.unwrap_or_else(|| match packet {
            Packet::Interest(interest) => {
                self.core.refuse(arrival, interest, NackReason::NoRoute, self.out);
                Err(DropReason::NoRoute)
            }
            Packet::Data(_) => Err(DropReason::UnsolicitedData),
            Packet::Nack(..) => Ok(()),
        })
    }

    pub fn run_service_timers(&mut self) {
        for place in 0..self.services.list.len() {
            if self.core.timers().get(Timer::Service(place)) <= self.core.now() {
                self.call(place, |service, cx| service.on_timer(cx));
            }
        }
    }

    /// Offers an event to the other services. One that is meant for a service further up the call
    /// stack waits for that service's [`Context::request`] to return.
    pub fn publish(&mut self, event: Event) {
        let mut places = 0..self.services.list.len();
        if !places
            .any(|place| self.call(place, |service, cx| service.on_event(cx, &event)) == Some(true))
        {
            self.services.undelivered.push(event);
        }
    }

    /// Publishes an event, and returns those that came in answer at once.
    pub fn request(&mut self, event: Event) -> Vec<Event> {
        self.publish(event);
        std::mem::take(&mut self.services.undelivered)
    }

    fn call<R>(
        &mut self,
        place: usize,
        call: impl FnOnce(&mut dyn Service, &mut Context) -> R,
    ) -> Option<R> {
        let mut service = self.services.list[place].take()?;
        let result = call(&mut *service, self);
        self.services.list[place] = Some(service);
        self.services.refresh(self.core);
        Some(result)
    }
}
