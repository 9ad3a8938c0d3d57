//! `polystair compare`.

use crate::support::{Folder, number, system};

#[test]
fn each_row_is_what_solve_gives_for_its_flags() {
    let (a, b) = system();
    let folder = Folder::with(&a, &b);
    let json = folder.json("compare A.txt b.txt --repeat 1", 0);
    let rows = json["results"].as_array().unwrap();
    for method in ["cholesky", "reduced", "pcg"] {
        assert!(rows.iter().any(|row| row["method"] == method));
    }
    for row in rows {
        let solved =
            folder.json(&format!("solve A.txt b.txt {}", row["flags"].as_str().unwrap()), 0);
        for field in ["status", "iterations", "residual", "block_products", "workspace_bytes"] {
            assert_eq!(row[field], solved[field], "{field} of {}", row["flags"]);
        }
    }
    assert!(rows.is_sorted_by_key(|row| number(&row["total_us"])));
    assert_eq!(json["fastest"]["flags"], rows[0]["flags"]);
}

#[test]
fn only_a_choice_that_converged_is_the_fastest() {
    let (a, b) = system();
    let folder = Folder::with(&a, &b);
    let json = folder.json("compare A.txt b.txt --repeat 1 --max-iterations 1", 0);
    let rows = json["results"].as_array().unwrap();
    assert!(rows[0]["status"] == "converged" && rows[0]["order"].is_null());
    assert_eq!(rows[rows.len() - 1]["status"], "iteration-limit");

    let json = folder.json("compare A.txt b.txt --repeat 1 --precision f32 --rtol 1e-12", 1);
    assert!(json["fastest"].is_null());
}

#[cfg(unix)]
#[test]
fn a_file_name_in_the_plot_stays_text() {
    let (a, b) = system();
    let folder = Folder::with(&a, &b);
    folder.save("<b>R&D\x01.txt", &a);
    folder.json("compare <b>R&D\x01.txt b.txt --repeat 1 --plot plot.svg", 0);
    let svg = folder.read("plot.svg");
    assert!(svg.contains("&lt;b&gt;R&amp;D\u{fffd}.txt") && !svg.contains("<b>"));
    assert!(svg.contains("block-jacobi") && svg.contains("estimate"));
}

#[test]
fn a_system_with_nothing_to_iterate_on_can_be_plotted() {
    let folder = Folder::new();
    folder.write("A.txt", "2\n");
    for b in ["0\n", "1\n"] {
        folder.write("b.txt", b);
        folder.json("compare A.txt b.txt --repeat 1 --rtol 0 --atol 1e-9 --plot plot.svg", 0);
        assert!(folder.read("plot.svg").trim_end().ends_with("</svg>"));
    }
}

#[test]
fn an_indefinite_matrix_is_an_error_and_spares_the_plot() {
    let folder = Folder::new();
    folder.write("A.txt", "1 2\n2 1\n");
    folder.write("b.txt", "1 1\n");
    folder.write("plot.svg", "precious");
    for command in ["compare A.txt b.txt --plot plot.svg", "spectrum A.txt"] {
        assert_eq!(folder.json(command, 1)["status"], "not-positive-definite");
    }
    assert_eq!(folder.read("plot.svg"), "precious");
}
