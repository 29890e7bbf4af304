//! Products with the columns of [A B], which skip its structural zeros.

use crate::Real;
use crate::unroll::{is_wide, rolled};

/// A symmetric matrix over the states and inputs.
#[derive(Clone)]
pub(crate) struct Hessian<T, const NX: usize, const NU: usize> {
    pub xx: [[T; NX]; NX],
    pub xu: [[T; NU]; NX],
    pub uu: [[T; NU]; NU],
}

/// The dot products of `L` vectors with one sparse column.
#[inline(always)]
fn dots<T: Real, const NX: usize, const L: usize>(
    column: impl Fn(usize) -> Option<T>,
    vectors: &[[T; NX]; L],
) -> [T; L] {
    let mut sums = [T::NEGATIVE_ZERO; L];
    unroll!(NX, |i| if let Some(entry) = column(i) {
        let products = array!(L, |lane| entry * vectors[lane][i]);
        unroll!(L, |lane| sums[lane] += products[lane]);
    });
    sums
}

/// The sum of some rows, each times its entry of a column. A zero costs one test for its whole row.
#[inline(always)]
fn combination<T: Real, const NX: usize, const W: usize>(
    column: impl Fn(usize) -> Option<T>,
    rows: &[[T; W]; NX],
) -> [T; W] {
    let mut sums = array!(all W, |_j| T::ZERO);
    for i in rolled::<NX>() {
        if let Some(entry) = column(i).filter(|&entry| entry != T::ZERO) {
            unroll!(all W, |j| sums[j] += entry * rows[i][j]);
        }
    }
    sums
}

/// [`Columns::congruence`] for a model too wide to unroll, by loops that fit the flash's cache.
#[inline(never)]
fn rolled_congruence<T: Real, const NX: usize, const NU: usize>(
    plant: &(impl Columns<T, NX, NU> + ?Sized),
    h: &mut Hessian<T, NX, NU>,
) {
    let mut pa = [[T::ZERO; NX]; NX];
    let mut pb = [[T::ZERO; NU]; NX];
    for j in rolled::<NX>() {
        let column = combination(|i| plant.of_state(i, j), &h.xx);
        pa.iter_mut().zip(column).for_each(|(row, entry)| row[j] = entry);
    }
    for j in rolled::<NU>() {
        let column = combination(|i| plant.of_input(i, j), &h.xx);
        pb.iter_mut().zip(column).for_each(|(row, entry)| row[j] = entry);
    }
    for j in rolled::<NX>() {
        h.xx[j] = combination(|i| plant.of_state(i, j), &pa);
        h.xu[j] = combination(|i| plant.of_state(i, j), &pb);
    }
    for j in rolled::<NU>() {
        h.uu[j] = combination(|i| plant.of_input(i, j), &pb);
        for i in 0..j {
            h.uu[i][j] = h.uu[j][i];
        }
    }
}

/// [A B], an entry at a time.
pub(crate) trait Columns<T: Real, const NX: usize, const NU: usize> {
    /// A's entry in row `i` and column `j`, unless it is always zero.
    fn of_state(&self, i: usize, j: usize) -> Option<T>;

    /// The same for B.
    fn of_input(&self, i: usize, j: usize) -> Option<T>;

    /// Entry `j` of Aᵀ·v, for each v.
    #[inline(always)]
    fn state_column<const L: usize>(&self, j: usize, vectors: &[[T; NX]; L]) -> [T; L] {
        dots(inlined!(|i| self.of_state(i, j)), vectors)
    }

    /// Entry `j` of Bᵀ·v, for each v.
    #[inline(always)]
    fn input_column<const L: usize>(&self, j: usize, vectors: &[[T; NX]; L]) -> [T; L] {
        dots(inlined!(|i| self.of_input(i, j)), vectors)
    }

    /// Aᵀ·v and Bᵀ·v.
    #[inline(always)]
    fn pull_back(&self, v: &[T; NX]) -> ([T; NX], [T; NU]) {
        let v = core::array::from_ref(v);
        (array!(NX, |j| self.state_column(j, v)[0]), array!(NU, |j| self.input_column(j, v)[0]))
    }

    /// Whether A has more entries in its later columns, as it has where rates follow positions.
    #[inline(always)]
    fn is_fuller_at_the_end(&self) -> bool {
        let mut lean = 0;
        unroll!(NX, |j| unroll!(NX, |i| if self.of_state(i, j).is_some() {
            lean += 2 * j as isize + 1 - NX as isize
        }));
        lean > 0
    }

    /// Replaces P, found in `h.xx`, by [A B]ᵀ·P·[A B]. Of `xx`, only the lower triangle is right.
    ///
    /// It works in place. Each pass holds rows or a column in registers while the non-zeros of A
    /// or B stream past them.
    #[inline(always)]
    fn congruence(&self, h: &mut Hessian<T, NX, NU>) {
        if const { is_wide(NX, NU) } {
            return rolled_congruence(self, h);
        }
        row_pairs!(NX, |[a, b]| {
            let rows = [h.xx[a], h.xx[b]];
            unroll!(NU, |j| [h.xu[a][j], h.xu[b][j]] = self.input_column(j, &rows));
        });
        row_pairs!(NX, |[a, b]| {
            let rows = [h.xx[a], h.xx[b]];
            unroll!(NX, |j| [h.xx[a][j], h.xx[b][j]] = self.state_column(j, &rows));
        });
        // Either triangle will do, so take the one that uses A's fuller columns least.
        let is_upper = self.is_fuller_at_the_end();
        rows!(NX, |j| {
            let column = [array!(NX, |i| h.xx[i][j])];
            unroll!(NX, |i| if is_upper && i <= j {
                [h.xx[j][i]] = self.state_column(i, &column)
            } else if !is_upper && i >= j {
                [h.xx[i][j]] = self.state_column(i, &column)
            });
        });
        rows!(NU, NX, |j| {
            let column = [array!(NX, |i| h.xu[i][j])];
            unroll!(NX, |i| [h.xu[i][j]] = self.state_column(i, &column));
            unroll!(NU, |i| if i >= j {
                let [entry] = self.input_column(i, &column);
                (h.uu[i][j], h.uu[j][i]) = (entry, entry);
            });
        });
    }
}
