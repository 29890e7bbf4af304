//! Functions that only models call, from `libm` in the precision of their argument.

use super::Real;

macro_rules! by_precision {
    ($($name:ident($($argument:ident),*) = $single:ident;)*) => {$(
        #[inline(always)]
        pub fn $name<T: Real>($($argument: T),*) -> T {
            if const { size_of::<T>() == size_of::<f32>() } {
                libm::$single($($argument.to_f32()),*).into()
            } else {
                T::from_f64(libm::$name($($argument.into()),*))
            }
        }
    )*};
}

by_precision! {
    erf(x) = erff;
    floor(x) = floorf;
    fmod(x, y) = fmodf;
}

#[cfg(test)]
mod tests {
    use crate::{Scalar, Value};

    #[test]
    fn both_precisions_match_the_tables() {
        // Abramowitz and Stegun, table 7.1.
        assert!((Value(0.5f64).erf().0 - 0.520_499_877_8).abs() < 1e-10);
        assert!((Value(0.5f32).erf().0 - 0.520_499_9).abs() < 1e-7);
        assert_eq!((Value(-2.5f32).floor().0, Value(1e10f64 + 0.5).floor().0), (-3.0, 1e10));
        assert_eq!(Value(-7.5f32).fmod(Value(2.0)).0, -1.5);
    }

    #[test]
    fn the_edges_of_each_domain_are_right() {
        let [zero, big] = [Value(0.0f32), Value(2f32.powi(100))];
        assert_eq!((big * 3.0).hypot(big * 4.0), big * 5.0);
        assert_eq!([zero.hypot(zero), zero.sign(), zero.pow(Value(2.0))], [zero; 3]);
        assert_eq!(zero.pow(zero).0, 1.0);
        assert!(Value(f32::NAN).sign().0.is_nan() && big.fmod(zero).0.is_nan());
    }
}
