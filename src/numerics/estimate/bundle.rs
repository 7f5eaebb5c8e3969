//! Several fits that each get a row at the same time.
//!
//! Each rotation of a single fit waits for the division of the one before it. So fits of one shape are kept side by side
//! in the lanes of a vector, where four take the time of one. The results are those of single fits, to the bit.

use serde::{Deserialize, Serialize};

use super::{LeastSquares, stored};
use crate::numerics::kernel::factor;
use crate::numerics::kernel::factor::EMPTY;
use crate::numerics::kernel::{LANES, Lanes, Portable, Slot};

/// A transition for one of the fits.
pub(crate) struct WeightedRow<'a, R> {
    pub(crate) regressors: &'a [f64],
    pub(crate) response: R,
    pub(crate) weight: f64,
}

/// It is stored as a list of single fits.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(from = "Vec<Stored>", into = "Vec<Stored>")]
pub(crate) struct Bundle {
    groups: Vec<Group>,
    places: Vec<Place>,
}

#[derive(Serialize, Deserialize)]
struct Stored(#[serde(with = "stored")] LeastSquares);

/// Where one fit is kept.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Place {
    group: usize,
    lane: usize,
}

/// Fits of one shape. A spare lane holds an empty fit, and gets rows of zeros.
#[derive(Clone, Debug)]
struct Group {
    shape: Shape,
    transitions: Vec<u64>,
    factor: Vec<Portable>,
    residuals: Vec<Portable>,
    row: Vec<Portable>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Shape {
    states: usize,
    inputs: usize,
    intercept: bool,
}

impl Bundle {
    pub(crate) fn new(fits: impl IntoIterator<Item = LeastSquares>) -> Self {
        let mut groups: Vec<Group> = Vec::new();
        let place = |fit: LeastSquares| {
            let has_room = |group: &Group| group.shape == Shape::of(&fit) && group.transitions.len() < LANES;
            let group = groups.iter().position(has_room).unwrap_or_else(|| {
                groups.push(Group::like(&fit));
                groups.len() - 1
            });
            Place { group, lane: groups[group].add(&fit) }
        };
        let places = fits.into_iter().map(place).collect();
        Self { groups, places }
    }

    /// Whether its fits have the same columns as this one's.
    pub(crate) fn is_like(&self, other: &Self) -> bool {
        self.places == other.places
            && self.groups.iter().zip(&other.groups).all(|(own, other)| own.shape == other.shape)
    }

    /// A copy of one fit.
    pub(crate) fn fit(&self, index: usize) -> LeastSquares {
        let Place { group, lane } = self.places[index];
        let Group { shape: Shape { states, inputs, intercept }, transitions, factor, residuals, .. } =
            &self.groups[group];
        let of_lane = |values: &[Portable]| values.iter().map(|value| value.lane(lane)).collect();
        LeastSquares::from_sums(super::Sums {
            states: *states,
            inputs: *inputs,
            intercept: *intercept,
            transitions: transitions[lane],
            factor: of_lane(factor),
            residuals: of_lane(residuals),
        })
    }

    /// Adds to each fit the row that `row_of` gives for its index.
    pub(crate) fn absorb<'a, R: Iterator<Item = f64>>(
        &mut self,
        row_of: impl Fn(usize) -> WeightedRow<'a, R>,
    ) {
        for (index, &Place { group, lane }) in self.places.iter().enumerate() {
            let (WeightedRow { regressors, response, weight }, group) =
                (row_of(index), &mut self.groups[group]);
            let (scale, (left, right)) = (weight.sqrt(), group.row.split_at_mut(regressors.len()));
            left.iter_mut().zip(regressors).for_each(|(slot, value)| slot.0[lane] = scale * value);
            right.iter_mut().zip(response).for_each(|(slot, value)| slot.0[lane] = scale * value);
            group.transitions[lane] += 1;
        }
        // The compiler's own vector code for `Portable` takes over twice as long, so the instructions are asked for by name.
        #[cfg(all(target_arch = "x86_64", not(test)))]
        if let Some(like) = crate::numerics::kernel::Avx2::<false>::detect() {
            return self.groups.iter_mut().for_each(|group| group.rotate(like));
        }
        self.groups.iter_mut().for_each(|group| group.rotate(Portable::default()));
    }

    /// Multiplies the weight of every transition so far by this share.
    pub(crate) fn discount(&mut self, share: f64) {
        let [share, empty] = [share, EMPTY].map(|value| Portable([value; LANES]));
        for Group { factor, residuals, row, .. } in &mut self.groups {
            factor.iter_mut().step_by(row.len() + 1).for_each(|pivot| *pivot = (share * *pivot).max(empty));
            residuals.iter_mut().for_each(|sum| *sum = *sum * share);
        }
    }
}

impl Shape {
    fn of(fit: &LeastSquares) -> Self {
        Self { states: fit.states(), inputs: fit.inputs(), intercept: fit.sums.intercept }
    }
}

impl Group {
    /// A group with no fits yet, for fits of this one's shape.
    fn like(fit: &LeastSquares) -> Self {
        let [mut factor, residuals, row] = [&fit.sums.factor, &fit.sums.residuals, &fit.row]
            .map(|values| vec![Portable::default(); values.len()]);
        factor::clear(fit.regressors(), fit.width(), &mut factor);
        Self { shape: Shape::of(fit), transitions: Vec::new(), factor, residuals, row }
    }

    /// Rotates the rows into the fits, with the arithmetic of `like`.
    fn rotate<V: Lanes>(&mut self, like: V)
    where
        Portable: Slot<V>,
    {
        let Self { shape, factor, residuals, row, .. } = self;
        let (regressors, width) = (row.len() - shape.states, row.len());
        like.vectorize(
            #[inline(always)]
            || {
                let weight = factor::update_slots(like, regressors, width, factor, row);
                factor::add_residual(residuals, &row[regressors..], Portable(weight.unpack()));
            },
        );
    }

    /// Returns the fit's lane.
    fn add(&mut self, fit: &LeastSquares) -> usize {
        let lane = self.transitions.len();
        for (slots, values) in
            [(&mut self.factor, &fit.sums.factor), (&mut self.residuals, &fit.sums.residuals)]
        {
            slots.iter_mut().zip(values).for_each(|(slot, value)| slot.0[lane] = *value);
        }
        self.transitions.push(fit.transitions());
        lane
    }
}

impl From<Vec<Stored>> for Bundle {
    fn from(fits: Vec<Stored>) -> Self {
        Self::new(fits.into_iter().map(|Stored(fit)| fit))
    }
}

impl From<Bundle> for Vec<Stored> {
    fn from(bundle: Bundle) -> Self {
        (0..bundle.places.len()).map(|index| Stored(bundle.fit(index))).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Five fits of one shape fill a group and start another, and those of the other shape come between them.
    const INPUTS: [usize; 7] = [1, 9, 1, 1, 9, 1, 1];

    fn empty() -> [LeastSquares; 7] {
        INPUTS.map(|inputs| LeastSquares::unchecked(2, inputs, false))
    }

    /// Adds 30 rows to each fit, both in the bundle and to the single fits, which get `share` of their weight.
    fn feed(bundle: &mut Bundle, singles: &mut [LeastSquares], share: f64) {
        for step in 0..30 {
            let entry = |index: usize, j: usize| (((1 + step) * (2 + index) * (3 + j)).pow(2) as f64).sin();
            let rows: Vec<Vec<f64>> = (0..INPUTS.len())
                .map(|index| (0..4 + INPUTS[index]).map(|j| entry(index, j)).collect())
                .collect();
            let weight = |index: usize| 1.0 / (1 + index + step) as f64;
            bundle.absorb(|index| {
                let (response, regressors) = rows[index].split_at(2);
                WeightedRow { regressors, response: response.iter().copied(), weight: weight(index) }
            });
            for (index, single) in singles.iter_mut().enumerate() {
                single.absorb_weighted(&rows[index][2..], &rows[index][..2], share * weight(index));
            }
        }
    }

    #[test]
    fn it_equals_single_fits_and_is_stored_as_they_are() {
        let (mut bundle, mut singles) = (Bundle::new(empty()), empty());
        feed(&mut bundle, &mut singles, 1.0);
        let text = serde_json::to_string(&bundle).unwrap();
        assert_eq!(text, serde_json::to_string(&singles.clone().map(Stored)).unwrap());

        let mut bundle: Bundle = serde_json::from_str(&text).unwrap();
        feed(&mut bundle, &mut singles, 1.0);
        assert!((0..INPUTS.len()).all(|index| bundle.fit(index).sums == singles[index].sums));
        assert!(
            bundle.is_like(&Bundle::new(empty())) && !bundle.is_like(&Bundle::new(empty().into_iter().rev()))
        );
    }

    #[test]
    fn a_discount_is_the_same_as_lighter_rows() {
        let (mut bundle, mut singles) = (Bundle::new(empty()), empty());
        feed(&mut bundle, &mut singles, 0.3);
        bundle.discount(0.3);
        for (index, single) in singles.iter().enumerate() {
            let fit = bundle.fit(index);
            approx::assert_relative_eq!(&fit.sums.factor[..], &single.sums.factor[..], max_relative = 1e-9);
            approx::assert_relative_eq!(fit.residuals(), single.residuals(), max_relative = 1e-9);
        }
    }
}
