//! The routes of a controller's plan, which lead to a pinned copy rather than to the origin.

use std::time::Duration;

use cairn_strategies::Time;
use cairn_tlv::NameBuf;
use cairn_tlv::control::{Directive, GivenRoute};
use hashbrown::HashMap;

use super::PrefixTable;
use crate::engine::core::name_hash::{HashedName, NameHasher};
use crate::engine::core::{Face, FaceId, check_prefix};

/// A face that has been silent for this long since it was asked gets another chance.
const RETRY_SILENT_AFTER: Duration = Duration::from_secs(10);

pub struct PlannedRoutes {
    /// False until the first plan, so that other routers pay nothing.
    pub in_use: bool,
    /// Whether any route has ever been coded.
    pub has_coded: bool,
    table: PrefixTable<Directive>,
    /// The neighbours that lead to a prefix's servers, for contents that no plan covers.
    to_servers: PrefixTable<Vec<String>>,
    /// The names that directives refer to by number.
    neighbours: Vec<String>,
    /// When each face was first asked since it was last heard.
    asked: HashMap<FaceId, Time>,
}

impl PlannedRoutes {
    pub fn new(hasher: NameHasher) -> Self {
        let (neighbours, asked) = Default::default();
        let (table, to_servers) = (PrefixTable::new(hasher.clone()), PrefixTable::new(hasher));
        Self { in_use: false, has_coded: false, table, to_servers, neighbours, asked }
    }

    pub fn replace(&mut self, neighbours: Vec<String>, routes: Vec<(NameBuf, Directive)>) {
        (self.in_use, self.neighbours) = (true, neighbours);
        self.asked.clear();
        self.table.clear();
        for (prefix, directive) in routes.into_iter().filter(|route| !route.1.hops.is_empty()) {
            self.has_coded |= directive.hops.iter().any(|hop| hop.share > 0);
            self.table.insert(prefix, directive);
        }
    }

    /// The routes of one prefix follow each other.
    pub fn replace_server_routes(&mut self, routes: &[GivenRoute]) {
        self.to_servers.clear();
        self.has_coded |= !routes.is_empty();
        for routes in routes.chunk_by(|one, other| one.prefix == other.prefix) {
            let neighbours = routes.iter().map(|route| route.via.clone());
            if check_prefix(&routes[0].prefix).is_ok() {
                self.to_servers.insert(routes[0].prefix.clone(), neighbours.collect());
            }
        }
    }

    pub fn towards_servers(&self, name: &HashedName) -> &[String] {
        self.to_servers.longest(name).map_or(&[], |row| &self.to_servers[row])
    }

    pub fn len(&self) -> usize {
        self.table.len()
    }

    pub fn directive(&self, name: &HashedName) -> Option<&Directive> {
        self.table.longest(name).map(|row| &self.table[row])
    }

    pub fn neighbour(&self, number: u16) -> Option<&str> {
        self.neighbours.get(usize::from(number)).map(String::as_str)
    }

    pub fn unanswered_since(&self, now: Time, face: &Face) -> Option<Time> {
        let asked = *self.asked.get(&face.id)?;
        (face.last_heard < asked && now < asked + RETRY_SILENT_AFTER).then_some(asked)
    }

    pub fn note_asked(&mut self, face: FaceId, since: Time) {
        self.asked.insert(face, since);
    }
}
