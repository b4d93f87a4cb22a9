//! Linear classifiers over a few standardised features: a support vector machine, and S4VM, which also learns from
//! unlabelled samples (Li and Zhou, "Towards Making Unlabeled Data Never Hurt", ICML 2011 and TPAMI 2015).

mod assignment;
mod hinge;
mod s4vm;
mod separators;
mod simplex;
mod svm;
#[cfg(test)]
mod tests;

pub(crate) use self::s4vm::s4vm;
pub(crate) use self::svm::svm;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Sample<const N: usize> {
    pub features: [f64; N],
    pub positive: bool,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Linear<const N: usize> {
    pub weights: [f64; N],
    pub bias: f64,
}

impl<const N: usize> Linear<N> {
    const ZERO: Self = Self { weights: [0.0; N], bias: 0.0 };

    /// Above zero for the positive class. The margins lie at ±1.
    pub fn score(&self, features: &[f64; N]) -> f64 {
        dot(&self.weights, features) + self.bias
    }

    fn predict(&self, samples: &[[f64; N]]) -> Vec<bool> {
        samples.iter().map(|features| self.score(features) > 0.0).collect()
    }
}

fn dot(left: &[f64], right: &[f64]) -> f64 {
    left.iter().zip(right).map(|(left, right)| left * right).sum()
}
