//! The solver from outside: the public interface against dense algebra, the paper and the contract.

/// Makes two tests, one for each precision, of each generic function named.
macro_rules! in_both_precisions {
    ($($name:ident),+ $(,)?) => {
        mod single {
            $(#[test] fn $name() { super::$name::<f32>() })+
        }
        mod double {
            $(#[test] fn $name() { super::$name::<f64>() })+
        }
    };
}

mod methods;
mod system;

mod accuracy;
mod allocation;
#[cfg(unix)]
mod bounds;
mod conditioning;
mod edges;
mod errors;
mod iterates;
mod layouts;
mod outcomes;
mod owners;
mod preconditioner;
mod work;
mod workspace;
