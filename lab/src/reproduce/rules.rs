//! The rules that give verdicts. Each compares means, and says in its finding what it asks for.

use std::ops::RangeInclusive;

use super::plot::Series;
use super::{Finding, Verdict};

/// The share of a stated margin that counts as reaching it, since no two simulators agree exactly.
const ENOUGH: f64 = 0.75;
/// Under this share of the least stated margin, a lead is not the one that the paper means.
const TOO_LITTLE: f64 = 0.25;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Side {
    Lower,
    Higher,
}

impl Side {
    /// How far `value` lies on this side of `other`.
    fn lead(self, value: f64, other: f64) -> f64 {
        if self == Self::Lower { other - value } else { value - other }
    }

    fn word(self, lower: &'static str, higher: &'static str) -> &'static str {
        if self == Self::Lower { lower } else { higher }
    }
}

/// `ours` lies on one side of `baseline` by the `stated` shares of it, such as `0.12..=0.30`.
pub(crate) fn margin(
    ours: &Series,
    side: Side,
    baseline: &Series,
    stated: RangeInclusive<f64>,
) -> Finding {
    let margins = shares(ours, side, baseline);
    let Some((least, most)) = span(&margins) else { return no_points() };
    let mean = margins.iter().sum::<f64>() / margins.len() as f64;
    let (verdict, why) = if least >= stated.start() * ENOUGH && most >= stated.end() * ENOUGH {
        (Verdict::Reproduced, "The margin is at least three quarters of the paper's, at both ends.")
    } else if mean > (stated.start() * TOO_LITTLE).max(0.0) {
        (
            Verdict::Partly,
            "There is a margin on average, but under three quarters of the paper's at one end or both.",
        )
    } else if mean > 0.0 {
        (Verdict::NotReproduced, "On average the margin is under a quarter of the paper's least.")
    } else {
        (Verdict::NotReproduced, "On average there is no margin.")
    };
    Finding { measured: difference(ours, side, baseline), verdict, why: why.to_owned() }
}

/// `ours` lies on one side of all its rivals, at every point.
pub(crate) fn extreme(ours: &Series, side: Side, rivals: &[&Series]) -> Finding {
    let leads = |x: f64, y: f64| {
        rivals.iter().filter_map(|rival| rival.at(x)).all(|other| side.lead(y, other) > 0.0)
    };
    let held = ours.points.iter().filter(|point| leads(point.x, point.y)).count();
    let lead = |rival: &Series| shares(ours, side, rival).iter().sum::<f64>();
    let Some(nearest) = rivals.iter().min_by(|a, b| lead(a).total_cmp(&lead(b))) else {
        return no_points();
    };
    let (word, count) = (side.word("below", "above"), ours.points.len());
    let against = difference(ours, side, nearest);
    // The plot may have further curves, which the claim is not about.
    let names: Vec<_> = rivals.iter().map(|rival| rival.name.as_str()).collect();
    let names = match names.split_last() {
        Some((last, rest)) if !rest.is_empty() => format!("{} and {last}", rest.join(", ")),
        _ => nearest.name.clone(),
    };
    let name = &ours.name;
    let measured = format!("{name} is {word} {names} at {held} of {count} points. {against}");
    by_count(measured, held, count)
}

/// Each series lies on one side of the next, at every point.
pub(crate) fn ordering(side: Side, order: &[&Series]) -> Finding {
    let leads: Vec<_> = order.windows(2).flat_map(|pair| shares(pair[0], side, pair[1])).collect();
    let mean = |series: &Series| {
        series.points.iter().map(|point| point.y).sum::<f64>() / series.points.len() as f64
    };
    let mut found = order.to_vec();
    found.sort_by(|a, b| side.lead(mean(b), mean(a)).total_cmp(&0.0));
    let found: Vec<_> =
        found.iter().map(|series| format!("{} {}", series.name, number(mean(series)))).collect();
    let measured =
        format!("The means, {} first, are {}.", side.word("lowest", "highest"), found.join(", "));
    by_count(measured, leads.iter().filter(|&&lead| lead > 0.0).count(), leads.len())
}

/// Each series ends lower or higher than it starts, by more than 1%.
pub(crate) fn trend(series: &[&Series], side: Side) -> Finding {
    let ends: Vec<_> = series.iter().filter_map(|one| Some((&one.name, one.ends()?))).collect();
    let moves = |(first, last): (f64, f64)| side.lead(last, first) > first.abs() * 0.01;
    let held = ends.iter().filter(|(_, ends)| moves(*ends)).count();
    let each: Vec<_> = ends
        .iter()
        .map(|(name, (first, last))| format!("{name} {} to {}", number(*first), number(*last)))
        .collect();
    let (verb, count) = (side.word("fall", "rise"), ends.len());
    let measured = format!("{held} of {count} curves {verb} by over 1%: {}.", each.join(", "));
    by_count(measured, held, count)
}

/// Each value `(measured, stated)` is within the share `tolerance` of the paper's.
pub(crate) fn near(measured: String, values: &[(f64, f64)], tolerance: f64) -> Finding {
    let errors: Vec<_> = values.iter().map(|(own, stated)| (own / stated - 1.0).abs()).collect();
    let Some((_, worst)) = span(&errors) else { return no_points() };
    let verdict = match worst / tolerance {
        ..=1.0 => Verdict::Reproduced,
        ..=2.0 => Verdict::Partly,
        _ => Verdict::NotReproduced,
    };
    let [worst, close, far] = [worst, tolerance, 2.0 * tolerance].map(percent);
    let why = format!(
        "The largest difference from the paper is {worst}; up to {close} counts as reproduced, and up to {far} as partly."
    );
    Finding { measured, verdict, why }
}

/// A claim holds in `held` of `count` comparisons.
pub(crate) fn by_count(measured: String, held: usize, count: usize) -> Finding {
    let (verdict, why) = match held {
        _ if count == 0 => return no_points(),
        _ if held == count => (Verdict::Reproduced, "It holds in every comparison.".to_owned()),
        _ if 2 * held >= count => {
            (Verdict::Partly, format!("It holds in {held} of {count} comparisons."))
        }
        0 => (Verdict::NotReproduced, "It holds in no comparison.".to_owned()),
        _ => (
            Verdict::NotReproduced,
            format!("It holds in {held} of {count} comparisons, which is under half."),
        ),
    };
    Finding { measured, verdict, why }
}

/// At each point that both have, how far `ours` lies on one side of `other`, as a share of `other`.
pub(crate) fn shares(ours: &Series, side: Side, other: &Series) -> Vec<f64> {
    let share =
        |y: f64, other: f64| if y == other { 0.0 } else { side.lead(y, other) / other.abs() };
    ours.points.iter().filter_map(|point| Some(share(point.y, other.at(point.x)?))).collect()
}

/// A sentence such as "lcd is 6.1% to 12% below lce."
pub(crate) fn difference(ours: &Series, side: Side, other: &Series) -> String {
    let Some((least, most)) = span(&shares(ours, side, other)) else { return no_points().measured };
    let range = |from: f64, to: f64| match [from.abs(), to.abs()].map(percent) {
        [from, to] if from == to => from,
        [from, to] => format!("{from} to {to}"),
    };
    let (toward, away) = (side.word("below", "above"), side.word("above", "below"));
    let how = if least == 0.0 && most == 0.0 {
        "equal to".to_owned()
    } else if least >= 0.0 {
        format!("{} {toward}", range(least, most))
    } else if most <= 0.0 {
        format!("{} {away}", range(most, least))
    } else {
        format!("from {} {away} to {} {toward}", percent(-least), percent(most))
    };
    format!("{} is {how} {}.", ours.name, other.name)
}

/// With three significant digits, or all of those before the point.
pub(crate) fn number(value: f64) -> String {
    let decimals = if value == 0.0 { 0.0 } else { 2.0 - value.abs().log10().floor() };
    format!("{value:.*}", decimals.clamp(0.0, 6.0) as usize)
}

pub(crate) fn percent(share: f64) -> String {
    format!("{:.*}%", usize::from(share.abs() < 0.0995), share * 100.0)
}

fn span(values: &[f64]) -> Option<(f64, f64)> {
    let values = || values.iter().copied();
    values().reduce(f64::min).zip(values().reduce(f64::max))
}

fn no_points() -> Finding {
    let (measured, why) =
        ("The runs gave no figure.".into(), "There is nothing to compare.".into());
    Finding { measured, verdict: Verdict::NotReproduced, why }
}

#[cfg(test)]
mod tests {
    use super::Side::{Higher, Lower};
    use super::Verdict::{NotReproduced, Partly, Reproduced};
    use super::*;

    fn series(name: &str, values: &[f64]) -> Series {
        Series::new(name, values.iter().enumerate().map(|(x, &y)| (x as f64, y)))
    }

    #[test]
    fn a_margin_must_come_near_both_ends_of_the_stated_range() {
        let judge = |values| {
            margin(&series("a", values), Lower, &series("b", &[100.0, 100.0]), 0.12..=0.30)
        };
        assert_eq!(judge(&[90.0, 75.0]).verdict, Reproduced);
        assert_eq!(judge(&[90.0, 75.0]).measured, "a is 10% to 25% below b.");
        assert_eq!(judge(&[86.0, 84.0]).verdict, Partly);
        assert_eq!(judge(&[98.0, 60.0]).verdict, Partly);
        assert_eq!(judge(&[99.0, 97.0]).verdict, NotReproduced);
        assert_eq!(judge(&[110.0, 95.0]).verdict, NotReproduced);
        assert_eq!(judge(&[110.0, 95.0]).measured, "a is from 10% above to 5.0% below b.");
        assert_eq!(judge(&[]).verdict, NotReproduced);
    }

    #[test]
    fn a_tie_is_no_lead() {
        let (a, b) = (series("a", &[1.0, 2.0, 3.0]), series("b", &[2.0, 3.0, 3.0]));
        let c = series("c", &[5.0, 5.0, 5.0]);
        assert_eq!(extreme(&c, Higher, &[&a, &b]).verdict, Reproduced);
        assert_eq!(extreme(&a, Lower, &[&c, &b]).verdict, Partly);
        assert!(extreme(&a, Lower, &[&c, &b]).measured.ends_with("below b."));
        assert_eq!(extreme(&b, Lower, &[&a, &c]).verdict, NotReproduced);
        assert_eq!(ordering(Lower, &[&a, &c]).verdict, Reproduced);
        assert_eq!(ordering(Lower, &[&a, &b, &c]).verdict, Partly);
        let reversed = ordering(Higher, &[&a, &c]);
        assert_eq!(reversed.verdict, NotReproduced);
        assert_eq!(reversed.measured, "The means, highest first, are c 5.00, a 2.00.");
    }

    #[test]
    fn a_flat_curve_has_no_trend() {
        let (falling, flat) = (series("a", &[5.0, 4.0]), series("b", &[5.0, 4.99]));
        assert_eq!(trend(&[&falling], Lower).verdict, Reproduced);
        assert_eq!(trend(&[&falling, &flat], Lower).verdict, Partly);
        assert_eq!(trend(&[&falling, &flat], Higher).verdict, NotReproduced);
    }

    #[test]
    fn the_worst_value_decides_how_near_the_paper_is() {
        let judge = |second| near(String::new(), &[(1.0, 1.0), (second, 10.0)], 0.1).verdict;
        assert_eq!([10.5, 8.5, 13.0].map(judge), [Reproduced, Partly, NotReproduced]);
    }
}
