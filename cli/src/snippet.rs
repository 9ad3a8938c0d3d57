//! A method in the words of the command line, of Rust and of C.

use crate::blocks::Blocks;
use crate::flags::WEIGHTS;
use crate::problem::precision_name;
use polystair::{Algorithm, Coefficients, Method, Scalar};
use serde::Serialize;

/// A method with Neumann or Chebyshev coefficients. What it does not use is `None`.
#[derive(Serialize)]
pub struct Choice {
    pub method: &'static str,
    pub weight: Option<f64>,
    pub order: Option<usize>,
    pub coefficients: Option<&'static str>,
    /// `None` for cyclic reduction too.
    pub levels: Option<usize>,
    /// For `polystair solve`, less the defaults.
    pub flags: String,
}

impl Choice {
    pub fn of(method: &Method) -> Self {
        let (name, iterates) = match method.algorithm() {
            Algorithm::Reduced => ("reduced", !is_cyclic(method)),
            Algorithm::Pcg => ("pcg", true),
            _ => ("cholesky", false),
        };
        let coefficients = if is_chebyshev(method) { "chebyshev" } else { "neumann" };
        let mut flags = format!("--method {name}");
        for (parameter, value) in changes(method) {
            flags += &format!(" --{parameter} {value}");
        }
        Self {
            method: name,
            weight: (method.algorithm() == Algorithm::Pcg).then_some(method.weight()),
            order: iterates.then_some(method.order()),
            coefficients: iterates.then_some(coefficients),
            levels: (method.algorithm() == Algorithm::Reduced && iterates)
                .then_some(method.levels()),
            flags,
        }
    }

    /// What follows `--method`.
    pub fn label(&self) -> &str {
        self.flags.trim_start_matches("--method ")
    }
}

fn is_cyclic(method: &Method) -> bool {
    *method == Method::cyclic_reduction()
}

fn is_chebyshev(method: &Method) -> bool {
    method.coefficients() == Coefficients::Chebyshev
}

/// The parameters that are not at their defaults, as flags name them.
fn changes(method: &Method) -> impl Iterator<Item = (&'static str, String)> {
    let named = WEIGHTS.iter().find(|&&(_, weight)| weight == method.weight());
    let weight = named.map_or(method.weight().to_string(), |(name, _)| name.to_string());
    let levels = if is_cyclic(method) { "all".into() } else { method.levels().to_string() };
    let default = Method::default();
    let changes = [
        (method.weight() != default.weight()).then_some(("weight", weight)),
        (method.order() != default.order()).then(|| ("order", method.order().to_string())),
        is_chebyshev(method).then(|| ("coefficients", "chebyshev".into())),
        (method.levels() != default.levels()).then_some(("levels", levels)),
    ];
    changes.into_iter().flatten()
}

/// A solver in static memory for `method` and `matrix`'s sizes.
pub fn rust<T: Scalar>(method: &Method, matrix: &Blocks<T>) -> String {
    let mut names = vec!["Method", "Solver"];
    let mut expression = format!("Method::{}()", Choice::of(method).method);
    for (parameter, value) in changes(method) {
        match parameter {
            "levels" if is_cyclic(method) => expression = "Method::cyclic_reduction()".into(),
            "weight" => {
                names.push("weight");
                let name = value.to_uppercase().replace('-', "_");
                expression += &format!(".with_weight(weight::{name})");
            }
            "coefficients" => {
                names.push("Coefficients");
                expression += ".with_coefficients(Coefficients::Chebyshev)";
            }
            _ => expression += &format!(".with_{parameter}({value})"),
        }
    }
    names.sort_unstable();
    let (names, scalar) = (names.join(", "), precision_name::<T>());
    let Blocks { block_size, blocks, .. } = matrix;
    format!(
        "use polystair::{{{names}, workspace_bytes}};\n\
         const METHOD: Method = {expression};\n\
         const BYTES: usize = workspace_bytes::<{scalar}>({block_size}, {blocks}, &METHOD);\n\
         let mut solver = Solver::<{scalar}, BYTES>::new();\n"
    )
}

/// The same as [`rust`], for `polystair.h`.
pub fn c<T: Scalar>(method: &Method, matrix: &Blocks<T>) -> String {
    let algorithm = format!("POLYSTAIR_{}", Choice::of(method).method.to_uppercase());
    let assign = |(parameter, value)| {
        let value = match parameter {
            "levels" if is_cyclic(method) => "POLYSTAIR_ALL_LEVELS".into(),
            "weight" => format!("{:?}", method.weight()),
            "coefficients" => "POLYSTAIR_COEFFICIENTS_CHEBYSHEV".into(),
            _ => value,
        };
        format!("method.{parameter} = {value};\n")
    };
    let assignments: String = changes(method).map(assign).collect();
    let (scalar, upper) = (precision_name::<T>(), precision_name::<T>().to_uppercase());
    let Blocks { block_size, blocks, .. } = matrix;
    format!(
        "static unsigned char memory[POLYSTAIR_WORKSPACE_BYTES_{upper}({algorithm}, {block_size}, {blocks})];\n\
         polystair_method method = POLYSTAIR_METHOD_INIT({algorithm});\n\
         {assignments}\
         polystair_solver solver;\n\
         polystair_status status = polystair_solver_init_{scalar}(&solver, memory, sizeof memory);\n\
         if (status == POLYSTAIR_OK) status = polystair_solver_setup_{scalar}(&solver, &matrix, &method);\n"
    )
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::process::Command;

    fn sizes<T>() -> Blocks<T> {
        Blocks { block_size: 3, blocks: 5, diagonal: Vec::new(), upper: Vec::new() }
    }

    /// Compiles the statements, and checks that they are the snippet of the method that they define.
    macro_rules! assert_is_snippet {
        ($method:ident, $solver:ident: $($statement:tt)*) => {{
            $($statement)*
            let squeeze = |text: &str| text.split_whitespace().collect::<String>();
            let snippet = rust(&$method, &sizes::<f32>());
            assert_eq!(squeeze(&snippet), squeeze(stringify!($($statement)*)));
            assert!($solver.solve(&[], &mut [], &polystair::Options::new()).is_err());
        }};
    }

    #[test]
    fn the_rust_compiles_to_the_same_method() {
        assert_is_snippet! { METHOD, solver:
            use polystair::{Coefficients, Method, Solver, weight, workspace_bytes};
            const METHOD: Method = Method::pcg()
                .with_weight(weight::STAIRS_ONLY)
                .with_order(3)
                .with_coefficients(Coefficients::Chebyshev);
            const BYTES: usize = workspace_bytes::<f32>(3, 5, &METHOD);
            let mut solver = Solver::<f32, BYTES>::new();
        }
        assert_is_snippet! { METHOD, solver:
            use polystair::{Method, Solver, workspace_bytes};
            const METHOD: Method = Method::cyclic_reduction();
            const BYTES: usize = workspace_bytes::<f32>(3, 5, &METHOD);
            let mut solver = Solver::<f32, BYTES>::new();
        }
    }

    #[test]
    fn the_c_compiles_against_the_header() {
        let tuned = Method::pcg().with_weight(0.5).with_coefficients(Coefficients::Chebyshev);
        let snippets = [
            ("f64", c(&Method::cholesky(), &sizes::<f64>())),
            ("f64", c(&Method::cyclic_reduction(), &sizes::<f64>())),
            ("f32", c(&Method::reduced().with_levels(2), &sizes::<f32>())),
            ("f32", c(&tuned.with_order(3), &sizes::<f32>())),
        ];
        assert!(snippets[3].1.contains("method.weight = 0.5;\nmethod.order = 3;\n"));
        let mut source = String::from("#include <polystair.h>\n");
        for (index, (scalar, body)) in snippets.iter().enumerate() {
            source += &format!(
                "int f{index}(polystair_matrix_{scalar} matrix) {{\n{body}return status;\n}}\n"
            );
        }
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("snippets.c");
        std::fs::write(&path, source).unwrap();
        let include = concat!(env!("CARGO_MANIFEST_DIR"), "/../ffi/include");
        let flags = ["-std=c99", "-Wall", "-Wextra", "-Werror", "-fsyntax-only", "-I", include];
        assert!(Command::new("cc").args(flags).arg(path).status().unwrap().success());
    }
}
