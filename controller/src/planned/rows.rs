//! Deterministic coding vectors (NCCM, section 3.2.2). Each router that pins a part of a content
//! gets rows of one Vandermonde matrix that no other has, so any packets that add up to a
//! generation decode it.

use std::collections::{BTreeMap, HashMap};
use std::ops::Range;

use cairn_tlv::NameBuf;
use cairn_tlv::control::{self, Directive, ROWS_IN_WHOLE, WHOLE};

use crate::policy::Epoch;

struct Holder<'a> {
    router: usize,
    rows: u64,
    /// Its share and its first row in the orders that stand.
    standing: Option<&'a (u8, u64)>,
    share: u8,
}

/// [`Orders::first_rows`](control::Orders) for each of the epoch's routers, given their directives.
pub(super) fn assign<'a>(
    epoch: &Epoch,
    directives_of: impl Fn(&str) -> Option<&'a BTreeMap<NameBuf, Directive>>,
) -> Vec<Vec<u64>> {
    let standing: Vec<_> = epoch.routers.iter().map(|router| rows_in(&router.orders)).collect();
    let mut contents = BTreeMap::<_, Vec<_>>::new();
    for (router, known) in epoch.routers.iter().enumerate() {
        let directives = directives_of(&known.name).into_iter().flatten();
        for (content, directive) in directives.filter(|row| row.1.pins_part()) {
            let (share, standing) = (directive.pin, standing[router].get(content));
            let rows = (u64::from(share) * ROWS_IN_WHOLE).div_ceil(WHOLE.into());
            contents.entry(content).or_default().push(Holder { router, rows, standing, share });
        }
    }
    let mut first_rows = vec![Vec::new(); epoch.routers.len()];
    for holders in contents.values() {
        for (holder, first) in holders.iter().zip(share_out(holders)) {
            first_rows[holder.router].push(first);
        }
    }
    first_rows
}

fn rows_in(orders: &control::Orders) -> HashMap<NameBuf, (u8, u64)> {
    let (mut rows, mut firsts) = (HashMap::new(), orders.first_rows.iter());
    // The controller has written the list itself.
    let _ = control::read_directives(&orders.directives, |content, directive| {
        if directive.pins_part() {
            rows.extend(firsts.next().map(|&first| (content.to_buf(), (directive.pin, first))));
        }
    });
    rows
}

/// Each holder's first row. Other rows would make a holder fetch the content again, so one whose
/// share stays keeps its own. The rest get the lowest that are free.
fn share_out(holders: &[Holder]) -> Vec<u64> {
    let mut taken = Vec::<Range<u64>>::new();
    let mut claim = |rows: Range<u64>| {
        let place = taken.partition_point(|other| other.end <= rows.start);
        match taken.get(place).filter(|other| other.start < rows.end) {
            Some(other) => Err(other.end),
            None => {
                taken.insert(place, rows);
                Ok(())
            }
        }
    };
    let keep = |holder: &Holder| {
        let &(_, first) = holder.standing.filter(|standing| standing.0 == holder.share)?;
        claim(first..first + holder.rows).ok().map(|()| first)
    };
    let kept: Vec<_> = holders.iter().map(keep).collect();
    let first_rows = holders.iter().zip(kept).map(|(holder, kept)| {
        kept.unwrap_or_else(|| {
            let mut first = 0;
            while let Err(next) = claim(first..first + holder.rows) {
                first = next;
            }
            first
        })
    });
    first_rows.collect()
}

#[cfg(test)]
mod tests {
    use cairn_tlv::control::Orders;

    use super::super::builder::OrdersBuilder;
    use super::*;
    use crate::policy::RouterEpoch;

    /// Gives `/a` to holders with these shares, and returns the first rows of each router.
    fn plan(epoch: &mut Epoch, shares: &[(&str, u8)]) -> Vec<Vec<u64>> {
        let (mut builder, content) = (OrdersBuilder::default(), "/a".parse().unwrap());
        shares.iter().for_each(|(router, share)| builder.pin(router, &content, *share));
        let orders: Vec<Orders> = builder.into_orders(epoch, &[]).into_iter().flatten().collect();
        for (router, orders) in epoch.routers.iter_mut().zip(&orders) {
            router.orders = orders.clone();
        }
        orders.into_iter().map(|orders| orders.first_rows).collect()
    }

    #[test]
    fn holders_get_distinct_rows_and_keep_them_while_others_come_and_go() {
        let router = |name: &str| RouterEpoch { name: name.to_owned(), ..RouterEpoch::default() };
        let mut epoch =
            Epoch { routers: ["a", "b", "c", "d"].map(router).into(), ..Epoch::default() };
        let rows = plan(&mut epoch, &[("a", WHOLE), ("b", 43), ("c", 64), ("d", 64)]);
        assert_eq!(rows, [vec![], vec![0], vec![11], vec![27]]);
        let rows = plan(&mut epoch, &[("a", 64), ("c", 64), ("d", 64)]);
        assert_eq!(rows, [vec![43], vec![], vec![11], vec![27]]);
        let rows = plan(&mut epoch, &[("a", 64), ("b", 32), ("c", 96), ("d", 64)]);
        assert_eq!(rows, [vec![43], vec![0], vec![59], vec![27]]);

        // A router that was away comes back with rows that another has been given since.
        epoch.routers[3].orders.first_rows = vec![43];
        let rows = plan(&mut epoch, &[("a", 64), ("d", 64)]);
        assert_eq!(rows, [vec![43], vec![], vec![], vec![0]]);
    }
}
