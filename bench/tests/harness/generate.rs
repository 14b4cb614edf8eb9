//! Generated programs are valid, of the size asked for, and depend on their input and on their code.

use clap::ValueEnum;
use tigerc::{Compiler, OptLevel, Source};
use tigerc_bench::{Shape, generate};

fn output(text: &str, level: OptLevel, input: &str) -> Vec<u8> {
    let mut compiler = Compiler::new();
    compiler.settings.level = level;
    let mut output = Vec::new();
    let mut compilation = compiler.load(&Source::new("generated.tig", text)).unwrap();
    assert_eq!(compilation.interpret(&mut input.as_bytes(), &mut output, &mut std::io::stderr()).unwrap(), 0);
    output
}

#[test]
fn the_output_depends_on_the_input_and_survives_optimization() {
    for &shape in Shape::value_variants() {
        for size in [1, 60] {
            let text = generate(shape, size, 0);
            assert_eq!(text, generate(shape, size, 0));
            assert_ne!(output(&text, OptLevel::O0, "5"), output(&text, OptLevel::O0, "6"), "{shape}");
            assert_eq!(output(&text, OptLevel::O0, "5"), output(&text, OptLevel::O2, "5"), "{shape}");
        }
    }
}

#[test]
fn no_line_of_a_long_function_is_dead() {
    for shape in [Shape::StraightLine, Shape::LiveVariables] {
        let text = generate(shape, 40, 0);
        let whole = output(&text, OptLevel::O0, "5");
        let statements: Vec<&str> =
            text.lines().filter(|line| line.starts_with("      ") && line.ends_with(';')).collect();
        assert!(statements.len() >= 20);
        for statement in statements.into_iter().filter(|statement| !statement.contains("while")) {
            assert_ne!(output(&text.replacen(statement, "", 1), OptLevel::O0, "5"), whole, "{statement}");
        }
    }
}

#[test]
fn the_size_is_about_the_number_of_lines() {
    let others = [Shape::NestedLoops, Shape::NestedFunctions, Shape::Classes];
    for &shape in Shape::value_variants().iter().filter(|shape| !others.contains(shape)) {
        let lines = generate(shape, 5000, 0).lines().count();
        assert!((5000..5050).contains(&lines), "{shape}: {lines}");
    }
}
