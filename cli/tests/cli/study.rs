//! `polystair spectrum` and `polystair study`.

use crate::support::{Folder, number};
use nalgebra::DMatrix;
use std::f64::consts::PI;

#[test]
fn the_spectrum_of_the_second_difference_is_the_known_one() {
    // For tridiag(−1, 2, −1) of size 8, H of block Jacobi has the eigenvalues cos(kπ/9).
    let a = DMatrix::from_fn(8, 8, |i, j| [2.0, -1.0, 0.0][i.abs_diff(j).min(2)]);
    let folder = Folder::new();
    for (sign, flags, power, distinct) in
        [(1.0, "--weight 0", 1, 8), (1.0, "", 2, 4), (-1.0, "--order 2", 4, 4)]
    {
        folder.save("A.txt", &(&a * sign));
        let json = folder.json(&format!("spectrum A.txt {flags}"), 0);
        let mut expected: Vec<_> =
            (1..=8).map(|k| 1.0 - (f64::from(k) * PI / 9.0).cos().powi(power)).collect();
        expected.sort_by(f64::total_cmp);
        expected.extend([expected[0], expected[7], expected[7] / expected[0]]);
        let extremes = ["smallest", "largest", "condition_number"].map(|field| &json[field]);
        let found: Vec<_> =
            json["eigenvalues"].as_array().unwrap().iter().chain(extremes).map(number).collect();
        assert_eq!(found.len(), expected.len());
        assert!(found.iter().zip(&expected).all(|(f, e)| (f - e).abs() < 1e-11), "{found:?}");
        assert_eq!(json["distinct"], distinct);
    }
    assert_eq!(folder.json("spectrum A.txt --gap 1", 0)["distinct"], 1);
}

#[test]
fn a_study_is_seeded_and_draws_six_panels() {
    let folder = Folder::new();
    let study = |seed| {
        let flags = format!("--block-size 3 --blocks 6 --matrices 2 --rhs 2 --seed {seed}");
        (folder.json(&format!("study {flags}"), 0), folder.read("study.svg"))
    };
    let ((json, figure), (_, same), (_, other)) = (study(1), study(1), study(2));
    let after_title = |svg: &str| svg.split_once("</text>").unwrap().1.to_owned();
    assert!(figure == same && after_title(&figure) != after_title(&other));
    assert_eq!(figure.matches("\nm = 4\n").count(), 6);

    let results = json["results"].as_array().unwrap();
    let of = |name: &str, order: usize, field: &str| {
        let wanted =
            |row: &&serde_json::Value| row["preconditioner"] == name && row["order"] == order;
        number(&results.iter().find(wanted).unwrap()[field])
    };
    assert_eq!(results.len(), 8 * 4);
    assert!(results.iter().all(|row| row["unconverged"] == 0));
    assert_eq!(of("block-jacobi", 1, "relative_condition_number"), 1.0);
    assert_eq!((of("block-jacobi", 1, "distinct"), of("optimal", 1, "distinct")), (18.0, 9.0));
    assert!((of("optimal", 2, "smallest") / of("block-jacobi", 4, "smallest") - 1.0).abs() < 1e-9);
    assert!(of("reduced", 1, "block_products") < of("optimal", 1, "block_products"));
    for (name, per_iteration) in
        [("block-jacobi", 8.0), ("equal", 16.0), ("optimal", 12.0), ("reduced", 4.5)]
    {
        let nominal = of(name, 3, "nominal_products_per_row");
        assert!((nominal / of(name, 3, "iterations") - per_iteration).abs() < 1e-9, "{name}");
    }
}

#[test]
fn a_study_too_large_for_a_dense_spectrum_is_refused() {
    assert_eq!(Folder::new().json("study --blocks 1000000000000", 2)["status"], "too-large");
}
