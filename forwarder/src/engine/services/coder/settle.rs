//! Gives what the cache has taken of a generation its lasting form: plain if whole, else coded.

use cairn_coding::Span;
use cairn_strategies::{Cache, Verdict};

use super::Coder;
use super::cached::{entries_of, form_of_coded, store_digests, vector_of, wrap};
use super::generation::Generation;
use super::held::unit_vector;
use crate::engine::core::{Core, Form, Found, Rewrite};

impl Coder {
    pub(super) fn settle(&mut self, core: &mut Core, generation: &mut Generation) {
        if std::mem::replace(&mut generation.is_settled, true) {
            return;
        }
        // A whole generation can be checked when it is next used; a part, only now.
        let stored = generation.places.iter().filter(|place| place.stored).count();
        if generation.held.as_ref().is_some_and(|held| (1..held.count()).contains(&stored)) {
            self.check_decoded(core, generation);
        }
        self.settle_cached(core, generation);
    }

    /// Leaves a whole generation plain where it is wanted plain, and a part of one as fresh coded
    /// packets of all that is held, so that no other cache has the same.
    fn settle_cached(&mut self, core: &mut Core, generation: &mut Generation) {
        let Some(held) = generation.held.as_ref().filter(|held| !held.is_borrowed) else { return };
        let entries = entries_of(core, generation, held);
        // A pin keeps the form that it was given.
        if entries
            .iter()
            .any(|(_, found)| core.store().entry(found.id).is_some_and(|entry| entry.pinned))
        {
            return;
        }
        let is_whole = (0..held.count()).all(|place| entries.iter().any(|entry| entry.0 == place));
        let mut coded = entries.iter().filter(|entry| entry.1.form != Form::Plain).peekable();
        let was_read = generation.places.iter().any(|place| place.delivered);
        if entries.is_empty() || (is_whole && held.checked && (was_read || coded.peek().is_none()))
        {
            let decoded = coded.filter_map(|&(place, found)| {
                Some((
                    found.id,
                    held.segment(place)?.wire.to_vec(),
                    (Form::Plain, held.fresh_until),
                ))
            });
            return core.store_mut().rewrite(decoded.collect());
        }
        if is_whole && !held.checked {
            return store_digests(core, generation, Verdict::Store);
        }
        // A consumer that reads single segments would have to draw the rest to get one back.
        let codes_plain =
            held.checked && (generation.is_delivered() || !generation.requesters.is_empty());
        let (renewed, kept): (Vec<_>, Vec<_>) =
            entries.into_iter().partition(|&(place, found)| match found.form {
                Form::Plain => codes_plain,
                _ => {
                    generation.places[place].stored
                        || (held.checked && found.form == Form::Unchecked)
                }
            });
        let has_coded = !renewed.is_empty() || kept.iter().any(|entry| entry.1.form != Form::Plain);
        let changes = self.recode_entries(core, generation, &renewed, &kept);
        core.store_mut().rewrite(changes.unwrap_or_default());
        if has_coded {
            store_digests(core, generation, Verdict::Store);
        }
    }

    /// New bytes for the `renewed` entries, independent of each other and of the `kept` ones.
    fn recode_entries(
        &mut self,
        core: &mut Core,
        generation: &mut Generation,
        renewed: &[(usize, Found)],
        kept: &[(usize, Found)],
    ) -> Option<Vec<Rewrite>> {
        let kept_as = form_of_coded(core, generation);
        let held = generation.held.as_mut()?;
        let mut span = Span::new(held.count()).ok()?;
        for &(place, found) in kept {
            let unit = unit_vector(place);
            span.insert(vector_of(core, held, found).unwrap_or(&unit[..held.count()]));
        }
        let known = span.clone();
        let coded = renewed.iter().filter_map(|&(place, found)| {
            let content = &mut self.spare_content;
            content.clear();
            held.innovative_packet(&known, &mut span, &mut self.random, content)?;
            let segment = generation.name.segment(place);
            Some((found.id, wrap(segment.as_name(), generation.name.size, content, 0), kept_as))
        });
        Some(coded.collect())
    }
}
