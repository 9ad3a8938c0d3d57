//! The commands that the manual shows.

use crate::support::Folder;
use std::fs;
use std::path::Path;

/// The figures that depend on the CPU aside, a line of output is its words.
fn words(line: &str) -> Vec<&str> {
    let varies =
        |word: &&str| word.contains(char::is_numeric) || ["neon", "portable"].contains(word);
    line.split_whitespace().filter(|word| !varies(word)).collect()
}

#[test]
fn the_commands_of_the_manual_print_what_it_shows() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let folder = Folder::new();
    for name in ["A.mtx", "b.mtx"] {
        fs::copy(root.join("samples").join(name), folder.path(name)).unwrap();
    }
    let page = fs::read_to_string(root.join("../docs/command-line.md")).unwrap();
    let examples: Vec<_> = page.split("\n$ polystair ").skip(1).collect();
    assert!(examples.len() >= 3);
    for example in examples {
        let mut lines = example.lines().take_while(|line| *line != "```");
        let command = lines.next().unwrap();
        let run = folder.run(command);
        assert_eq!(run.code, 0, "{command}: {}", run.stderr);
        // What follows an ellipsis depends on timings.
        for shown in lines.take_while(|line| *line != "...") {
            assert!(
                run.stdout.lines().any(|line| words(line) == words(shown)),
                "{command}: {shown}"
            );
        }
    }
}
