//! The second step of S4VM: the labels that maximise the worst case, over the separators, of gain − λ · loss
//! against the plain SVM. Changing a label gains one under a separator that agrees, and loses one under the others.

use std::collections::BTreeMap;

use super::{dot, simplex};

/// The paper's λ: how many gains it takes to make up for a loss.
pub(super) const RISK_AVERSION: f64 = 3.0;

/// Solves the linear relaxation and rounds it, as the paper does, then improves the result one label at a time.
///
/// Never worse than `baseline`, and short of the optimum by less than the number of separators: the relaxation
/// leaves fewer counts than that fractional, and rounding one down forgoes less than one gain.
pub(super) fn safest(baseline: &[bool], separators: &[Vec<bool>]) -> Vec<bool> {
    // Samples that the same separators dispute are interchangeable, so only the number changed in a group matters.
    let mut groups = BTreeMap::<Vec<bool>, Vec<usize>>::new();
    for (index, &label) in baseline.iter().enumerate() {
        let disputed: Vec<_> = separators.iter().map(|labels| labels[index] != label).collect();
        if disputed.contains(&true) {
            groups.entry(disputed).or_default().push(index);
        }
    }
    let payoffs: Vec<Vec<f64>> = (0..separators.len())
        .map(|separator| {
            groups
                .keys()
                .map(|disputed| if disputed[separator] { 1.0 } else { -RISK_AVERSION })
                .collect()
        })
        .collect();
    let sizes: Vec<_> = groups.values().map(|members| members.len() as f64).collect();

    // The nudge keeps a whole number from being rounded down for an error in its last bits.
    let mut changes: Vec<_> =
        simplex::maximin(&payoffs, &sizes).iter().map(|count| (count + 1e-4).floor()).collect();
    let mut labels = baseline.to_vec();
    if climb(&mut changes, &payoffs, &sizes) > 0.0 {
        for (members, count) in groups.values().zip(changes) {
            members.iter().take(count as usize).for_each(|&index| labels[index] = !labels[index]);
        }
    }
    labels
}

/// Changes or restores single labels while that raises the worst case, which it returns. Ends because each move
/// raises it by at least one.
fn climb(changes: &mut [f64], payoffs: &[Vec<f64>], sizes: &[f64]) -> f64 {
    loop {
        let totals: Vec<_> = payoffs.iter().map(|row| dot(row, changes)).collect();
        let worst = totals.iter().copied().fold(f64::INFINITY, f64::min);
        let better = (0..changes.len()).flat_map(|group| [(group, 1.0), (group, -1.0)]).find(
            |&(group, step)| {
                (0.0..=sizes[group]).contains(&(changes[group] + step))
                    && payoffs
                        .iter()
                        .zip(&totals)
                        .all(|(row, total)| total + step * row[group] > worst)
            },
        );
        let Some((group, step)) = better else { return worst };
        changes[group] += step;
    }
}
