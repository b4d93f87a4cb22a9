mod reference;

use cairn_coding::{Error, MAX_GENERATION, Span};
use proptest::collection::vec;
use proptest::prelude::{any, prop_assert, prop_assert_eq, proptest};
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;

fn span_of(symbols: usize, vectors: &[Vec<u8>]) -> Span {
    let mut span = Span::new(symbols).unwrap();
    let innovative = vectors.iter().filter(|vector| span.insert(vector)).count();
    assert_eq!(span.rank(), innovative);
    span
}

/// From none to more than enough for full rank.
fn some_vectors(symbols: usize, random: &mut Pcg64) -> Vec<Vec<u8>> {
    let count = random.random_range(..=symbols * 5 / 4 + 1);
    (0..count).map(|_| reference::vector(symbols, random)).collect()
}

fn written(span: &Span) -> Vec<u8> {
    let mut bytes = Vec::new();
    span.write(&mut bytes);
    bytes
}

/// The rows that a compact form stands for.
fn rows_of(symbols: usize, bytes: &[u8]) -> Vec<Vec<u8>> {
    let is_pivot =
        |column: usize| bytes.get(column / 8).is_some_and(|b| b >> (column % 8) & 1 == 1);
    let mut entries = bytes.iter().skip(symbols.div_ceil(8));
    let mut entry = |pivot, column| {
        if is_pivot(column) { u8::from(column == pivot) } else { *entries.next().unwrap() }
    };
    let pivots = (0..symbols).filter(|&column| is_pivot(column));
    pivots.map(|pivot| (0..symbols).map(|column| entry(pivot, column)).collect()).collect()
}

proptest! {
    #![proptest_config(reference::config(96))]

    #[test]
    fn gain_is_the_rank_that_a_union_adds(symbols in 1..=MAX_GENERATION, seed: u64) {
        let random = &mut Pcg64::seed_from_u64(seed);
        let all = some_vectors(symbols, random);
        let (start, end) = (random.random_range(..=all.len()), random.random_range(..=all.len()));
        let (ours, theirs) = (&all[..start.max(end)], &all[start.min(end)..]);
        let (our_span, their_span) = (span_of(symbols, ours), span_of(symbols, theirs));
        let union = reference::rank(&all);
        prop_assert_eq!(our_span.gain(&their_span), union - reference::rank(theirs));
        prop_assert_eq!(their_span.gain(&our_span), union - reference::rank(ours));
        prop_assert_eq!(our_span.gain(&our_span), 0);
    }

    #[test]
    fn a_span_contains_just_the_combinations(symbols in 1..=MAX_GENERATION, seed: u64) {
        let random = &mut Pcg64::seed_from_u64(seed);
        let mut vectors = some_vectors(symbols, random);
        let span = span_of(symbols, &vectors);
        let weights = reference::bytes(vectors.len(), random);
        prop_assert!(span.contains(&reference::weighted_sum(&weights, &vectors, symbols)));
        let other = reference::vector(symbols, random);
        vectors.push(other.clone());
        prop_assert_eq!(span.contains(&other), reference::rank(&vectors) == span.rank());
    }

    #[test]
    fn spans_survive_their_compact_form(symbols in 1..=MAX_GENERATION, seed: u64) {
        let mut vectors = some_vectors(symbols, &mut Pcg64::seed_from_u64(seed));
        let span = span_of(symbols, &vectors);
        let bytes = written(&span);
        prop_assert_eq!(&span_of(symbols, &rows_of(symbols, &bytes)), &span);
        prop_assert_eq!(Span::read(symbols, &bytes), Ok(span));
        vectors.reverse();
        prop_assert_eq!(written(&span_of(symbols, &vectors)), bytes);
    }

    #[test]
    fn a_damaged_form_is_refused_or_valid(symbols in 1..=MAX_GENERATION, seed: u64) {
        let random = &mut Pcg64::seed_from_u64(seed);
        let vectors = [some_vectors(symbols, random), vec![vec![1; symbols]]].concat();
        let original = written(&span_of(symbols, &vectors));
        for _ in 0..8 {
            let mut bytes = original.clone();
            let reach = if random.random() { symbols.div_ceil(8) } else { bytes.len() };
            let byte = &mut bytes[random.random_range(..reach)];
            *byte = if random.random() { byte.rotate_left(1) } else { random.random() };
            assert_refused_or_valid(symbols, &bytes);
        }
    }
}

proptest! {
    #![proptest_config(reference::config(4096))]

    #[test]
    fn arbitrary_bytes_are_refused_or_valid(
        symbols in 0..=130usize, bytes in vec(any::<u8>(), 0..200),
    ) {
        assert_refused_or_valid(symbols, &bytes);
        // Small generations, where chance often gives a fitting length.
        let small: Vec<_> = bytes.iter().take(8).map(|byte| byte % 16).collect();
        for length in 0..small.len() {
            assert_refused_or_valid(symbols % 6, &small[..length]);
        }
    }
}

fn assert_refused_or_valid(symbols: usize, bytes: &[u8]) {
    if let Ok(span) = Span::read(symbols, bytes) {
        assert_eq!(span, span_of(symbols, &rows_of(symbols, bytes)));
        assert_eq!(written(&span), bytes);
    }
}

#[test]
fn the_compact_form_is_a_bitmap_and_the_free_entries() {
    let span = span_of(4, &[vec![0, 0, 2, 6], vec![1, 5, 1, 0]]);
    assert_eq!(written(&span), [0b0101, 5, 3, 0, 3]);
    assert_eq!(written(&span_of(4, &[])), []);
    assert_eq!(Span::read(9, &[0xFF, 1]).unwrap().rank(), 9);
}

#[test]
fn malformed_forms_are_refused() {
    let cases: [(&str, &[u8]); 5] = [
        ("no pivot", &[0]),
        ("a pivot beyond the generation", &[0b1_0001, 0, 0, 0, 0]),
        ("an entry before its pivot", &[0b0101, 5, 3, 1, 3]),
        ("too short", &[0b0101, 5, 3, 0]),
        ("too long", &[0b0101, 5, 3, 0, 3, 0]),
    ];
    for (flaw, bytes) in cases {
        assert_eq!(Span::read(4, bytes), Err(Error::MalformedSpan), "{flaw}");
    }
    assert_eq!(Span::read(9, &[0xFF]), Err(Error::MalformedSpan));
}

#[test]
fn other_generation_sizes_never_mix() {
    let mut span = span_of(2, &[vec![1, 2]]);
    assert!(!span.insert(&[1]) && !span.insert(&[1, 0, 0]) && !span.contains(&[1, 2, 0]));
    assert_eq!(span.gain(&span_of(3, &[])), 0);
    assert_eq!(Span::new(0), Err(Error::GenerationSize));
    assert_eq!(Span::new(MAX_GENERATION + 1), Err(Error::GenerationSize));
}
